cimport cython


# How a face takes part in a sum.
cpdef enum Role:
    KNOWN = 0  # it is fixed, or the walk gives it a spin
    PARITY = 1  # the walk gives it a parity, and the network sums over the spins that have it
    FREE = 2  # the network sums over all its spins


cdef class Visitor:
    cdef int visit(self, const int *spins) except -1 nogil
    cdef int step_back(self) except -1 nogil


@cython.final
cdef class Labellings:
    cdef readonly int top  # the largest spin
    cdef int known  # how many faces of `order` get a spin; the others get a parity
    cdef const int[::1] order  # the faces that the walk labels, in turn
    cdef const int[::1] start  # [face]: the fixed spins
    cdef const int[::1] roles  # [face]
    cdef const int[:, ::1] tetrahedra  # [tetrahedron, its four faces]
    cdef const unsigned char[:, ::1] is_allowed  # [face, spin]; it has no rows if every spin is
    cdef int largest_sum  # of three twice-spins that couple
    cdef int largest_fixed  # of the fixed spins
    cdef const int[::1] checks  # tetrahedra, in the order in which they can be checked
    cdef const int[::1] check_starts  # [depth]: the place in `checks` of the tetrahedra that this depth completes
    cdef const int[::1] rules  # for each depth that has a parity rule: a constant, and then the rule's faces
    cdef const int[::1] rule_starts  # [depth]: the place in `rules` of this depth's rule
    cdef const int[:, ::1] symmetries  # [symmetry, depth]: the depth that it takes each known face from
    cdef int[:, :, ::1] undecided  # [count of known faces, n, (symmetry, depth)]; see is_first
    cdef int[::1] undecided_counts  # [count of known faces]

    cdef int last_value(self, int depth) noexcept nogil
    cdef bint can_couple(self, const int *spins, int depth) noexcept nogil
    cdef int list_spins(self, int *spins, int depth, int least, int *out) noexcept nogil
    cdef bint is_first(self, const int *spins, int count) noexcept nogil
    cdef void follow(self, const int *spins, int depth) noexcept nogil
    cdef int orbit(self) noexcept nogil
    cdef int walk(self, int *spins, int depth, int stop, Visitor visitor) except -1 nogil
