from ..base.spans cimport Span, View
from ..base.workspace cimport Table, Workspace

cdef enum:
    MOST_COLUMNS = 512  # that are filled between two checks for Ctrl-C


cdef int recoupling_block(
    int a, int b, int c, int d, Span rows, Span columns, const View *out, Workspace work
) except -1 nogil
cdef int narrow_recoupling_block(
    int a, int b, int c, int d, Span rows, Span columns, const View *out, Workspace work
) except -1 nogil
cdef int clebsch_block(int a, int b, int m, Span rows, Span columns, const View *out, Workspace work) except -1 nogil
cdef Table *find_matrix(
    int a, int b, int c, int d, Span rows, Span columns, bint wide, Workspace work
) except NULL nogil
cdef int fill_matrix(Table *table, Workspace work) except -1 nogil
cdef int cached_block(
    int a, int b, int c, int d, Span rows, Span columns, const View *out, Workspace work
) except -1 nogil
cdef const Table *whole_matrix(int a, int b, int c, int d, Workspace work) except NULL nogil


cdef inline double recurrence_error(int length) noexcept nogil:
    # The relative error of an entry in double-double, from a recurrence of this length. It is some hundred times a
    # rounding, to cover the entries near a zero of their column.
    return 2.0**-97 * (1 + length / 16.0)
