cimport cython
from libc.stdint cimport uint64_t

from ..base.doubled cimport Scaled
from ..foam.labellings cimport Labellings


cdef enum:
    BINS = 12  # of spins: the columns of the table
    MOST_TETRAHEDRA = 8  # of one face, that its spin takes into account
    MOST_ROWS = 2 * MOST_TETRAHEDRA + 4

# The state of one draw, at its next face. The Proposal's `allowed` and `odds` list the spins that the face can have.
cdef struct Choice:
    int count  # of the allowed spins
    double total  # of their odds
    int sum  # of the earlier faces' spins
    int tops  # how many of the earlier faces have the largest spin
    int led  # the total size of the orbits whose leaders have the largest spin so far
    int row_count
    int rows[MOST_ROWS]  # the rows of the table that apply to this face


@cython.final
cdef class Proposal:
    cdef readonly object table
    cdef double[:, ::1] factors  # the table, as [row, bin]
    cdef const int[::1] bins  # [spin]
    cdef const int[::1] order
    cdef const int[::1] orbits  # [depth]: the size of the orbit that this face leads, or 0
    cdef const int[::1] later  # [depth]: the number of leaders after this face
    cdef const int[:, :, ::1] neighbours  # [depth, tetrahedron, (count, the faces that have their spins by then)]
    cdef const int[::1] neighbour_counts  # [depth]
    cdef int[::1] allowed
    cdef double[::1] odds

    cdef int bin_of(self, int spin) noexcept nogil
    cdef void find_rows(self, const int *spins, int depth, int top, Choice *choice) noexcept nogil
    cdef void weigh(self, Labellings labellings, int *spins, int depth, Choice *choice) noexcept nogil
    cdef void advance(self, Choice *choice, int *spins, int depth, int spin, int top) noexcept nogil
    cdef bint draw(self, Labellings labellings, int *spins, uint64_t state, Scaled *weight) noexcept nogil
    cdef void step_towards(self, int spin, int top, const Choice *choice, double[:, ::1] information) noexcept nogil
