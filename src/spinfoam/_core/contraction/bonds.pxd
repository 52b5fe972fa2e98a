cimport cython

from ..base.spans cimport Span
from ..base.workspace cimport Workspace


# An increasing list of twice-spins, which may have gaps.
cdef struct SpinList:
    int count
    int largest
    const int *spins
    const int *ranks  # ranks[x] counts the members below x, for x up to `largest`

# The rows of a panel for one pair (m, m'): by crossing spin, then by a, by b, and by i.
# The rows of one crossing spin and one (a, b) make a cell.
cdef struct Layout:
    int size
    int *starts  # the first row of each crossing spin, and one past the last
    Span *minus  # the a of each crossing spin
    Span *plus  # and its b
    int **cells  # for each crossing spin, the first row of each cell [a, b], and one past the last


@cython.final
cdef class Bond:
    cdef SpinList crossing, intertwiners
    cdef int low, high  # the range of the channels
    cdef bint fused  # whether it carries b and i
    cdef list buffers

    cdef int lay_out(self, int m, int m2, Layout *layout, Workspace work) except -1 nogil
    cdef void spread(self, const Layout *layout, const double *weights, double *out) noexcept nogil


cdef SpinList make_list(spins, list buffers) except *


cdef inline int rank(const SpinList *some, int x) noexcept nogil:
    # The number of members below x.
    return some.count if x > some.largest else some.ranks[x] if x > 0 else 0


cdef inline int first_intertwiner(const SpinList *intertwiners, int a, int b) noexcept nogil:
    return rank(intertwiners, a - b if a > b else b - a)
