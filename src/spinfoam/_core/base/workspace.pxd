cimport cython
from libc.stdint cimport uint64_t

from .doubled cimport Scaled
from .spans cimport Span, View


cdef struct Chunk:
    Chunk *next
    char *start
    size_t size

cdef struct Mark:
    Chunk *chunk
    size_t used

cdef struct Arena:
    Chunk *first
    Mark top
    size_t held

cdef struct Table:
    uint64_t key[3]
    View entries
    Span rows, columns
    bint filled
    int spins[7]
    Scaled factors[3]


@cython.final
cdef class Workspace:
    cdef Arena scratch, store
    cdef Table **slots
    cdef size_t capacity, tables
    cdef public bint stopped
    cdef public double flop

    cdef void *take(self, size_t size) except NULL nogil
    cdef int matrix(self, View *out, size_t rows, size_t columns, bint planes) except -1 nogil
    cdef Table *table(self, const int *spins, Span rows, Span columns, int planes) except NULL nogil
    cdef int check(self) except -1 nogil
    cdef void trim(self) noexcept nogil
    cdef void forget(self) noexcept nogil
