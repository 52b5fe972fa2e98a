cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t

from ..base.workspace cimport Workspace
from ..foam.sources cimport MOST_SPINS, MOST_STATES, Cache


# The logarithm of a number's size, and its sign.
cdef struct Logged:
    double log
    int sign

# A complex number of modulus 1.
cdef struct Phase:
    double real, imaginary

# One entry of a leaf of the network: the one at the chain's present spins and states.
cdef struct Factor:
    PyObject *source
    Logged value, trial  # at the present labelling, and at the proposed one
    bint is_complex  # then its tensor has a last axis (real, imaginary), and its value is the modulus
    Phase phase, trial_phase
    int face_count, state_count
    int faces[MOST_SPINS]
    int states[MOST_STATES]

# What goes with one spin on one face.
cdef struct SpinRow:
    Logged weight
    double reference  # the logarithm of its probability at β = 0
    double rise  # the probability that a guided step from it goes up
    double hastings  # the logarithm of a guided step's odds, back over forth, is the fall in this number

# A state: an index of the network that is not a face. The saved fields let a move be undone.
cdef struct Index:
    int tetrahedron, factor  # as in `State` of foam/network.pxd
    int value, length, saved_value, saved_length

cdef struct Listing:
    const int *at
    int count

# What a move changes, and what that touches.
cdef struct Move:
    Listing faces, states, tetrahedra, factors
    bint is_cycle


@cython.final
cdef class Chain:
    cdef Workspace memory, work
    cdef Cache cache
    cdef list sources
    cdef int top, factor_count, state_count, move_count
    cdef Factor *factors
    cdef Index *states
    cdef Move *moves
    cdef SpinRow *rows  # [face, spin]
    cdef const int[::1] menu  # the moves, each as often as it is to be tried
    cdef const int[::1] summed  # the faces whose spins the chain changes
    cdef const int[:, ::1] tetrahedra
    cdef int largest_sum  # of three twice-spins that couple
    cdef int[::1] spins, saved_spins, channels, trial_channels  # `channels` counts each tetrahedron's intertwiners
    cdef uint64_t chance  # the state of the random numbers
    cdef long total, least, most  # the total spin of the summed faces, and its bounds
    cdef double energy  # the logarithm of the term over the reference
    cdef double penalty  # minus the logarithm that stands for a factor of zero
    cdef int zeros, negatives  # how many of the term's factors are zero, and how many negative
    cdef bint has_phase  # whether some factor is complex

    cdef Listing listing(self, values) except *
    cdef int evaluate(self, Factor *factor) except -1 nogil
    cdef int count_channels(self, int tetrahedron) noexcept nogil
    cdef int length_of(self, const Index *state, const int *counts) noexcept nogil
    cdef void replace_sign(self, int old, int new) noexcept nogil
    cdef int settle(self) except -1 nogil
    cdef int step_size(self, int least) noexcept nogil
    cdef bint shift_spins(self, const Move *move, double *hastings) noexcept nogil
    cdef bint may_go_on(self, const Move *move, double beta, double *penalty) noexcept nogil
    cdef double redraw_states(self, const Move *move) noexcept nogil
    cdef void keep(self, const Move *move) noexcept nogil
    cdef void undo(self, const Move *move, bint with_states) noexcept nogil
    cdef int attempt(self, double beta) except -1 nogil
    cdef double log_term(self) noexcept nogil
    cdef Phase phase(self) noexcept nogil
