cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport uint64_t

from ..base.doubled cimport DD, Scaled
from ..base.spans cimport Span
from ..base.workspace cimport Workspace
from .labellings cimport Labellings, Visitor
from .products cimport Entry, Step, Tensor
from .sources cimport MOST_SPINS, MOST_STATES, Cache


# An index of the network that is not a face, such as an intertwiner.
cdef struct State:
    int tetrahedron  # whose channels it counts; negative if its length is fixed
    int factor  # how much longer it gets with each further channel, or else its fixed length

cdef struct Leaf:
    PyObject *source
    int depth
    int family  # leaves that share this number are equal whenever their spins are
    int face_count, open_count, state_count
    int faces[MOST_SPINS]  # the faces whose spins are the source's arguments
    int axes[MOST_SPINS + MOST_STATES]  # the index of each axis: first its open faces, and then its states

cdef struct Sum:
    DD value
    double error


@cython.final
cdef class Network(Visitor):
    cdef Labellings labellings
    cdef const double[:, ::1] face_weights  # [depth, spin], of the walk's known faces
    cdef const int[:, ::1] bounds  # [n, (a face that gets a parity, two known faces that make a triad with it)]
    cdef list sources  # keeps alive the sources that the leaves point to
    cdef Cache cache
    cdef Workspace memory, work
    cdef int face_count, state_count, leaf_count, step_count
    cdef int cutoff_count  # the number of cutoffs that get a sum, up to the largest
    cdef int samples  # how many samples of the error are taken at each labelling
    cdef uint64_t seed  # of the samples of the error
    cdef bint has_open_faces
    cdef int *previous  # [depth]: the spins of the last labelling
    cdef int fresh_leaves, fresh_steps  # the leaves and products up to these depths are still valid
    cdef bint has_underflowed  # whether any product has underflowed since `begin`
    cdef int done_steps  # how many products are in the scratch memory
    cdef State *states
    cdef Leaf *leaves
    cdef Step *steps
    cdef Tensor *tensors
    cdef int *lengths  # of each index
    cdef Span *windows  # [face]: the spins that `bounds` leave it
    cdef Sum *sums  # [cutoff, entry]
    cdef Py_ssize_t size  # entries at one cutoff
    cdef long *exponents  # [cutoff]: the power of two that multiplies its sums

    # For other kernels, which want the term of one labelling at a time.
    cdef void begin(self, Workspace work) noexcept
    cdef int find_leaves(self, const int *spins, Scaled *weight) except -1 nogil
    cdef const Tensor *product(self) except NULL nogil

    cdef int spin_count(self, const int *spins, int face, int cutoff) noexcept nogil
    cdef int state_length(self, const int *spins, const State *state) noexcept nogil
    cdef bint find_windows(self, const int *spins) noexcept nogil
    cdef int gather(
        self, const Leaf *leaf, const int *spins, int *trial, int axis, Entry *out, Tensor *tensor
    ) except -1 nogil
    cdef int find_leaf(self, const Leaf *leaf, const int *spins, Tensor *tensor) except -1 nogil
    cdef bint set_cutoff(self, const int *spins, int cutoff) noexcept nogil
    cdef int multiply(self, int first, double floor) except -1 nogil
    cdef int run_moved(self, Tensor *moved) except -1 nogil
    cdef int sample_errors(self) except -1 nogil
    cdef void move_to(self, const int *spins) noexcept nogil
