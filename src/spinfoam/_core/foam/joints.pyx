"""The change of basis between two ways to pair the faces of a tetrahedron. _recipes/bases.py is its slow twin."""

cimport cython
from libc.math cimport fabs

from ..base.doubled cimport parity_sign
from ..base.spans cimport View, channels
from ..base.workspace cimport Mark, Table
from ..symbols.recurrence cimport whole_matrix
from .products cimport Entry
from .sources cimport Cache, Source

cdef double ROUNDINGS = 4 * 2.0**-53  # the relative error of an entry


cdef inline void swap(int *order, int pair, const int *spins, int *turns) noexcept nogil:
    """Swap the legs at the places `pair` and `pair` + 1, which couple to the intertwiner i, and record the sign.

    The sign is (-1)^(t / 2), for the twice-spin t = turns[0] + turns[1] * i.
    """
    order[pair], order[pair + 1] = order[pair + 1], order[pair]
    turns[0] += spins[order[pair]] + spins[order[pair + 1]]
    turns[1] -= 1


cdef int basis_change(const int *spins, const int *legs, Span xs, double *out, Workspace work) except -1 nogil:
    """Fill out[x, y], which changes a vertex's basis for the legs (0, 1, 2, 3) to that for the order `legs`.

    `xs` has the channels of the first basis.
    """
    cdef Span ys = channels(spins[legs[0]], spins[legs[1]], spins[legs[2]], spins[legs[3]])
    cdef int[4] first = [0, 1, 2, 3]
    cdef int[4] second = [legs[0], legs[1], legs[2], legs[3]]
    cdef int[2] row_turns = [spins[2] - spins[3] - 2 * spins[1], 1]
    cdef int[2] column_turns = [spins[legs[2]] - spins[legs[3]] - 2 * spins[legs[1]], 1]
    cdef const View *recoupling = NULL
    cdef int x, y, turns
    cdef double entry
    # Swaps bring the two orders to a standard form. There they are equal, or differ by one recoupling matrix.
    if second[2] == 0 or second[3] == 0:
        second[0], second[1], second[2], second[3] = second[2], second[3], second[0], second[1]
        column_turns[1] += 2
    if second[0] != 0:
        swap(second, 0, spins, column_turns)
    if second[1] == 3:
        swap(first, 2, spins, row_turns)
    if second[2] != (2 if second[1] == 1 else 1):
        swap(second, 2, spins, column_turns)
    if second[1] != 1:
        row_turns[0] += spins[1] + spins[first[2]]
        row_turns[1] += 1
        column_turns[1] += 1
        recoupling = &whole_matrix(spins[0], spins[1], spins[first[3]], spins[first[2]], work).entries
    for x in range(xs.count):
        for y in range(ys.count):
            turns = row_turns[0] + row_turns[1] * (xs.first + 2 * x)
            turns += column_turns[0] + column_turns[1] * (ys.first + 2 * y)
            entry = recoupling.at[x * recoupling.stride + y] if recoupling else <double>(x == y)
            out[x * xs.count + y] = parity_sign(turns >> 1) * entry
    return 0


@cython.final
cdef class JointSource(Source):
    """The joint of an inner tetrahedron, in the basis of BF. The second vertex has its faces in the order `legs`."""

    cdef int legs[4]

    def __init__(self, int number, legs):
        self.number, self.legs = number, legs

    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil:
        cdef Span xs = channels(spins[0], spins[1], spins[2], spins[3])
        cdef int n
        if not xs.count:
            return 0
        cdef int[2] shape = [xs.count, xs.count]
        cdef Mark mark = work.scratch.top
        cdef double *matrix = <double *>work.take(xs.count * xs.count * sizeof(double))
        cdef Entry *entries = cache.fill(table, shape, 2)
        work.trim()
        basis_change(spins, self.legs, xs, matrix, work)
        for n in range(xs.count * xs.count):
            entries[n] = Entry(matrix[n], ROUNDINGS * fabs(matrix[n]))
        work.scratch.top = mark
        return 0
