cimport cython

from ..base.workspace cimport Table, Workspace
from .products cimport Entry


cdef enum:
    MOST_SPINS = 10
    MOST_STATES = 5  # axes of a source's tensor

# A source's tensor at given spins. `at` is NULL if it is zero.
cdef struct Value:
    Entry *at
    const int *shape


@cython.final
cdef class Cache:
    cdef Workspace memory
    cdef size_t held

    cdef Table *find(self, const int *spins, int owner, int family) except NULL nogil
    cdef Entry *fill(self, Table *table, const int *shape, int axes) except NULL nogil
    cdef bint trim(self) noexcept nogil


cdef class Source:
    cdef int number
    cdef object function

    cdef int look_up(self, const int *spins, Value *out, Cache cache, Workspace work) except -1 nogil
    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil
