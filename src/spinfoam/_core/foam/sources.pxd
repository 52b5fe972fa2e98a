cimport cython

from ..base.spans cimport channels
from ..base.workspace cimport Table, Workspace
from ..vertex.tensor cimport node_faces
from .products cimport Entry


cdef enum:
    MOST_SPINS = 10
    MOST_STATES = 6  # axes of a source's tensor
    EXPONENT = 6  # the place in a shape, after the lengths, of the power of two that the tensor leaves out

# A source's tensor at given spins. `at` is NULL if it is zero.
cdef struct Value:
    Entry *at
    const int *shape
    Entry single  # where `at` points for a number that is quicker to make again than to look up


@cython.final
cdef class Cache:
    cdef Workspace memory
    cdef size_t held, limit  # bytes
    cdef Cache passing  # for tensors that are quick to make again, and would crowd the others out

    cdef Table *find(self, const int *spins, int owner, int family) except NULL nogil
    cdef Entry *fill(self, Table *table, const int *shape, int axes) except NULL nogil
    cdef bint trim(self) noexcept nogil


cdef class Source:
    cdef int number, family  # under which a cache keeps its tensors
    cdef object function

    cdef int look_up(self, const int *spins, Value *out, Cache cache, Workspace work) except -1 nogil
    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil


@cython.final
cdef class LongSource(Source):
    pass


cdef inline bint all_couple(const int *spins) noexcept nogil:
    # Whether each of the five tetrahedra of a vertex has an intertwiner.
    cdef int faces[4]
    cdef int e
    for e in range(5):
        node_faces(spins, e, faces)
        if not channels(faces[0], faces[1], faces[2], faces[3]).count:
            return False
    return True


cdef inline int face_between(int e, int other) noexcept nogil:
    # The place among the ten spins of the face that two nodes share.
    cdef int gap = (other - e + 5) % 5
    return 5 * (gap - 1) + e if gap <= 2 else 5 * (4 - gap) + other


cdef inline void relabel(const int *spins, const int *order, int *out) noexcept nogil:
    # The ten spins of the vertex whose node e is node order[e] of the given one.
    cdef int e
    for e in range(5):
        out[e] = spins[face_between(order[e], order[(e + 1) % 5])]
        out[5 + e] = spins[face_between(order[e], order[(e + 2) % 5])]


cdef void sort_nodes(const int *spins, int *order) noexcept nogil
