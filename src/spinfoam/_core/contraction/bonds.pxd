cimport cython

from .spans cimport Span
from .workspace cimport Workspace


# An increasing list of twice-spins. `ranks[x]` counts its members below x, for x up to `top`.
cdef struct List:
    int count, top
    const int *spins
    const int *ranks

# The rows of a panel for one pair (m, m'): by crossing spin, then by a, by b, and by i.
cdef struct Layout:
    int size
    int *starts  # for each crossing spin, and one past the last
    Span *minus
    Span *plus
    int **rows  # for each crossing spin, the first row of each (a, b), and one past the last


@cython.final
cdef class Bond:
    cdef List crossing, spins
    cdef int low, high
    cdef bint fused
    cdef list buffers

    cdef int lay_out(self, int m, int m2, Layout *layout, Workspace work) except -1 nogil
    cdef void spread(self, const Layout *layout, const double *weights, double *out) noexcept nogil


cdef List make_list(spins, list buffers) except *


cdef inline int rank(const List *some, int x) noexcept nogil:
    return some.count if x > some.top else some.ranks[x] if x > 0 else 0


cdef inline int first_intertwiner(const List *spins, int a, int b) noexcept nogil:
    return rank(spins, a - b if a > b else b - a)
