"""Recoupling matrices U[x, y] = sqrt((x+1)(y+1)) {a b x; c d y}, at O(1) an entry.

x couples (a, b) and (c, d); y couples (a, d) and (c, b). The recurrence is in simd/recurrence.h.
"""

from ..base.spans cimport between, channels, moved, place, view
from ..base.workspace cimport Mark
from ..simd.kernels cimport simd, sixj_work


cdef int recoupling_block(
    int a, int b, int c, int d, Span rows, Span columns, const View *out, Workspace work
) except -1 nogil:
    """Fill `out` with some rows and columns of U, which must exist; in double-double if `out` has two planes."""
    cdef Span every = channels(a, b, c, d), some
    cdef Mark mark = work.scratch.top
    cdef double *space = <double *>work.take(sixj_work(every.count) * sizeof(double))
    cdef View part
    cdef int done = 0
    while done < columns.count:
        work.check()
        some.first = columns.first + 2 * done
        some.count = min(<int>MOST_COLUMNS, columns.count - done)
        part = moved(out, 0, done)
        simd.sixj_block(a, b, c, d, every, rows, some, &part, space)
        done += some.count
    work.scratch.top = mark
    return 0


cdef int narrow_recoupling_block(
    int a, int b, int c, int d, Span rows, Span columns, const View *out, Workspace work
) except -1 nogil:
    """A `recoupling_block` on padded rows, several times faster, but with errors of some tens of roundings."""
    cdef Span every = channels(a, b, c, d)
    cdef Mark mark = work.scratch.top
    cdef double *space = <double *>work.take(sixj_work(every.count) * sizeof(double))
    cdef bint done = simd.narrow_sixj_block(a, b, c, d, every, rows, columns, out, space)
    work.scratch.top = mark
    return 0 if done else recoupling_block(a, b, c, d, rows, columns, out, work)


cdef int clebsch_block(int a, int b, int m, Span rows, Span columns, const View *out, Workspace work) except -1 nogil:
    """Fill some rows and columns of the matrix of Clebsch-Gordan coefficients, C[p, c] = <a p, b m-p | c m>."""
    cdef Span every = between(max(-a, m - b), min(a, m + b))
    cdef Mark mark = work.scratch.top
    simd.clebsch_block(a, b, m, every, rows, columns, out, <double *>work.take(sixj_work(every.count) * sizeof(double)))
    work.scratch.top = mark
    return 0


cdef Table *find_matrix(
    int a, int b, int c, int d, Span rows, Span columns, bint wide, Workspace work
) except NULL nogil:
    """The cache's table for some rows and columns of U, in double-double if `wide`. It may not be filled yet."""
    cdef int[7] spins = [a, b, c, d, 0, 0, 0]
    return work.table(spins, rows, columns, 1 + wide)


cdef int fill_matrix(Table *table, Workspace work) except -1 nogil:
    """Compute the entries of a table from `find_matrix`, unless it has them already."""
    cdef const int *s = table.spins
    if not table.filled:
        recoupling_block(s[0], s[1], s[2], s[3], table.rows, table.columns, &table.entries, work)
        table.filled = True
    return 0


cdef int cached_block(
    int a, int b, int c, int d, Span rows, Span columns, const View *out, Workspace work
) except -1 nogil:
    """A `recoupling_block` in double-double, copied from the cache, which keeps all rows of these columns."""
    cdef Table *table = find_matrix(a, b, c, d, channels(a, b, c, d), columns, True, work)
    cdef View part = moved(&table.entries, place(table.rows, rows.first), 0)
    cdef Py_ssize_t p, q
    fill_matrix(table, work)
    for p in range(rows.count):
        for q in range(columns.count):
            out.at[p * out.stride + q] = part.at[p * part.stride + q]
            out.at[p * out.stride + q + out.plane] = part.at[p * part.stride + q + part.plane]
    return 0


cdef const Table *whole_matrix(int a, int b, int c, int d, Workspace work) except NULL nogil:
    """The filled table of the whole matrix U, in doubles, from the cache. The matrix must not be empty."""
    cdef Span rows = channels(a, b, c, d), columns = channels(a, d, c, b)
    cdef Table *table = find_matrix(a, b, c, d, rows, columns, False, work)
    fill_matrix(table, work)
    return table


def fill_columns(int a, int b, int c, int d, double[:, ::1] out, int start, int stop, Workspace work):
    """Fill columns start to stop - 1 of `out`, which has the shape of the whole matrix U."""
    cdef int first = channels(a, d, c, b).first
    cdef View part = view(&out[0, start], out.shape[1], 0)
    with nogil:
        recoupling_block(
            a, b, c, d, channels(a, b, c, d), between(first + 2 * start, first + 2 * stop - 2), &part, work
        )
