"""One small vertex, straight from Python numbers, for calls in a loop."""

cimport cython
from libc.math cimport isfinite
from libc.stdlib cimport abs
from libc.string cimport memset

from ..base.doubled cimport dd, scaled, scaled_fits
from ..base.reading cimport read_spins
from ..base.workspace cimport Workspace
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from ..symbols.deformed cimport RootOfUnity, tables_of
from ..symbols.factorials cimport MAX_TWO_J
from ..symbols.petals cimport Scale
from .batch cimport Result, small_vertex
from .plan cimport FIRST_I, FIRST_K, FIRST_PLUS, FUSED, WIDTH, Kind


@cython.final
cdef class QuickCalls:
    """Fills a model's row of twice-spins as its Recipe does, but in C.

    The plus spin of a face is j times the fraction `plus_share`. Each doubled label must be a multiple of its step. A
    call gives None unless its spins are plain numbers, are valid, and make one row.
    """

    cdef Kind kind
    cdef int plus_numerator, plus_denominator
    cdef int j_step, j_most
    cdef int i_step, k_step  # 0 for a label that the model lacks
    cdef RootOfUnity root

    def __init__(self, Kind kind, plus_share, int j_step, int j_most, int i_step, int k_step, RootOfUnity root):
        self.root = root
        self.kind = kind
        self.plus_numerator, self.plus_denominator = plus_share
        self.j_step, self.j_most = j_step, j_most
        self.i_step, self.k_step = i_step, k_step

    cdef bint read_faces(self, object given, int *row) noexcept:
        """Fill a row from the ten faces. Each i is zero, and a fused model's k are its j. Returns False to decline."""
        cdef int j[10]
        cdef int n
        if not read_spins(given, 10, self.j_step, self.j_most, j):
            return False
        memset(row, 0, WIDTH * sizeof(int))
        for n in range(10):
            row[FIRST_PLUS + n] = j[n] // self.plus_denominator * self.plus_numerator
            row[n] = abs(j[n] - row[FIRST_PLUS + n])
            if self.kind == FUSED:
                row[FIRST_K + n] = row[FIRST_K + 10 + n] = j[n]
        return True

    def row(self, j):
        """The row of twice-spins for the faces j, as `read_faces` fills it, or None."""
        cdef int row[WIDTH]
        if not self.read_faces(j, row):
            return None
        return [row[n] for n in range(WIDTH)]

    def vertex(self, j, i, k, Scale scale, double rtol, Workspace work):
        """The vertex and its relative error.

        Returns None if the spins are declined, or if the vertex takes long, cancels too far, or does not fit a double.
        """
        cdef int row[WIDTH]
        cdef Result result
        cdef double value = 0
        cdef unsigned mode
        if not (
            self.read_faces(j, row)
            and (read_spins(i, 5, self.i_step, MAX_TWO_J, row + FIRST_I) if self.i_step else i is None)
            and (read_spins(k, 20, self.k_step, MAX_TWO_J, row + FIRST_K) if self.k_step else k is None)
        ):
            return None
        mode = flush_subnormals()
        try:
            with nogil:
                work.trim()
                small_vertex(row, self.kind, scale, tables_of(self.root), rtol, &result, work)
        finally:
            restore_subnormals(mode)
        if not isfinite(result.error) or not scaled_fits(scaled(dd(result.high, 0), <long>result.exponent), &value):
            return None
        return value, result.error
