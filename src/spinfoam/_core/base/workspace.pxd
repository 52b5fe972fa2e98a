cimport cython
from libc.stdint cimport uint64_t

from .doubled cimport Scaled
from .spans cimport Span, View, moved, place

cdef enum:
    CACHE_LINE = 64  # bytes


# One allocation from the system.
cdef struct Chunk:
    Chunk *next
    char *start
    size_t size

# A position in an arena. Going back to it frees all that was taken since.
cdef struct Mark:
    Chunk *chunk
    size_t used

# Memory that is handed out like a stack.
cdef struct Arena:
    Chunk *first
    Mark top
    size_t held  # bytes, in all its chunks

# A cached matrix of symbols: a rung, a petal, or the weights of a node.
cdef struct Table:
    uint64_t key[3]
    View entries  # [row, column]
    Span rows, columns
    bint filled  # whether the entries have been computed
    int spins[7]  # the fixed labels; a rung has four
    Scaled factors[3]  # for a petal: what multiplies its entries, in each Scale


@cython.final
cdef class Workspace:
    cdef Arena scratch  # for one kernel's temporary arrays
    cdef Arena store  # for the tables
    cdef Arena headers  # for the structs of large tables, so that listing them touches none of their pages
    cdef Table **slots  # a hash table with linear probing
    cdef size_t capacity  # the number of slots
    cdef size_t tables  # the number of slots in use
    cdef public bint stopped
    cdef public double flop  # counted for the benchmarks

    cdef void *take(self, size_t size) except NULL nogil
    cdef int matrix(self, View *out, size_t rows, size_t columns, bint planes) except -1 nogil
    cdef Table *table(self, const int *spins, Span rows, Span columns, int planes) except NULL nogil
    cdef Table *array(self, const int *labels, size_t rows, size_t columns) except NULL nogil
    cdef Table *find_or_add(self, const uint64_t *key, size_t rows, size_t columns, int planes) except NULL nogil
    cdef int reserve(self, size_t size) except -1 nogil
    cdef int check(self) except -1 nogil
    cdef void trim(self) noexcept nogil
    cdef void forget(self) noexcept nogil


cdef inline View window(const Table *table, Span rows, Span columns) noexcept nogil:
    # The part of a table that starts at the first of the given rows and columns.
    return moved(&table.entries, place(table.rows, rows.first), place(table.columns, columns.first))
