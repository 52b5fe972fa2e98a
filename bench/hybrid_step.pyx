# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The hybrid BC step of arXiv:0809.3190: the dense matrix, filled from the Biedenharn-Elliott factors.

It loses to those factors, so the library does not have it. The benchmark that shows this compiles it.
"""

cimport cython
from libc.string cimport memcpy

from spinfoam._core.base.spans cimport PAD, moved
from spinfoam._core.base.workspace cimport Workspace
from spinfoam._core.contraction.dense_step cimport Matrix, apply_matrix, open_matrix
from spinfoam._core.contraction.elliott_step cimport ElliottStep
from spinfoam._core.contraction.step cimport Flop, Pair, set_units
from spinfoam._core.simd.kernels cimport LANES, PANEL_ROW

cdef double COPYING_SHARE = 0.25  # of a dense product that writing its matrix costs


@cython.final
cdef class HybridStep(ElliottStep):
    cdef Flop flop(self, const Pair *pair) noexcept nogil:
        cdef Flop filling = ElliottStep.flop(self, pair)
        cdef double applying = 4.0 * PANEL_ROW * pair.source.size * pair.target.size
        filling.preparing += filling.on_units * ((pair.source.size + LANES - 1) // LANES) + COPYING_SHARE * applying
        return Flop(filling.preparing, applying, applying * min(1.0, <double>LANES / pair.source.size))

    cdef double scratch_bytes(self, const Pair *pair) noexcept nogil:
        return ElliottStep.scratch_bytes(self, pair) + 16.0 * pair.target.size * (pair.source.size + 2 * PAD)

    cdef int prepare(self, Pair *pair, Workspace work) except -1 nogil:
        cdef Pair factored = pair[0]
        cdef size_t rows = <size_t>pair.source.size + pair.target.size
        cdef double *units = <double *>work.take(rows * PANEL_ROW * sizeof(double))
        cdef double *out = units + <Py_ssize_t>pair.source.size * PANEL_ROW
        cdef Matrix *matrix
        cdef int n, first = 0, count
        cdef double *to
        ElliottStep.prepare(self, &factored, work)
        open_matrix(self, pair, work)
        matrix = <Matrix *>pair.prepared
        for n in range(self.target.crossing.count):
            matrix.columns[2 * n], matrix.columns[2 * n + 1] = 0, pair.source.size
        while first < pair.source.size:
            count = min(<int>LANES, pair.source.size - first)
            set_units(units, first, count)
            ElliottStep.apply(self, &factored, units, first, first + count, out, work)
            for n in range(pair.target.size):
                to = moved(&matrix.entries, n, first).at
                memcpy(to, out + <Py_ssize_t>n * PANEL_ROW, count * sizeof(double))
                memcpy(to + matrix.entries.plane, out + <Py_ssize_t>n * PANEL_ROW + LANES, count * sizeof(double))
            first += count
        return 0

    cdef int apply(
        self, const Pair *pair, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        return apply_matrix(self, pair, panel, first, stop, out, work)
