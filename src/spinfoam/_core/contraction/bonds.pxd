cimport cython

from ..base.spans cimport Span
from ..base.workspace cimport Workspace


# An increasing list of labels, which may have gaps.
cdef struct SpinList:
    int count
    int largest
    const int *spins
    const int *ranks  # ranks[x] counts the members below x, for x up to `largest`

# The rows of a panel for one pair (m, m'): by crossing spin, then by a, by b, and by the node's own index.
# The rows of one crossing spin and one (a, b) make a cell.
cdef struct Layout:
    int size
    int *starts  # the first row of each crossing spin, and one past the last
    Span *minus  # the a of each crossing spin
    Span *plus  # the b of each crossing spin
    int **cells  # for each crossing spin, the first row of each cell [a, b], and one past the last


@cython.final
cdef class Bond:
    cdef SpinList crossing
    cdef int low, high  # the range of the channels, in labels
    cdef int minus, plus  # the twice-spins j⁻ and j⁺ of a face with the label 1
    cdef bint diagonal  # whether b = a, as in BC; then `plus` is 0, and a couples to both m and m'
    cdef bint fused  # whether it has cells; if not, each a is one row
    cdef bint trims  # whether empty cells at the edges are left out
    cdef int cells_per_a
    cdef const int[::1] firsts, depths  # for each cell: where its rows are in `kinds`, and how many
    cdef const int[::1] kinds  # for each row of a cell, the column of the weights that it takes
    cdef list buffers  # keeps alive the arrays that `crossing` points into

    cdef bint is_empty(self, Span minus, Span plus) noexcept nogil
    cdef void trim(self, Span *minus, Span *plus) noexcept nogil
    cdef int lay_out(self, int m, int m2, Layout *layout, Workspace work) except -1 nogil
    cdef void spread(self, const Layout *layout, const double *weights, int columns, double *out) noexcept nogil


cdef SpinList make_list(spins, list buffers) except *


cdef inline int rank(const SpinList *some, int x) noexcept nogil:
    # The number of members below x.
    return some.count if x > some.largest else some.ranks[x] if x > 0 else 0


cdef inline Py_ssize_t cell_of(Bond bond, int a, int b) noexcept nogil:
    # The index of the cell (a, b) in a bond's `firsts` and `depths`. One of the two channels settles the parity of the
    # other, whose index is therefore halved.
    cdef int odd = bond.minus & 1
    cdef Py_ssize_t row = (a - bond.minus * bond.low) >> (1 - odd)
    return row * bond.cells_per_a + ((b - bond.plus * bond.low) >> odd)
