"""An SU(2) 15j symbol as a ladder of five recoupling matrices for each m:

    W(a_0 ... a_4) = sum over m of (m+1) prod over e of U_e(a_{e+1}, a_e; m) / sqrt(a_e + 1)
    U_e(a', a; m) = sqrt((a+1)(a'+1)) {a j_{1,e} j_{2,e};  a' m j_{2,e-1}}

The a are the channels of the five nodes. The matrices U are the rungs, and those of one m make a level.
The rungs are orthogonal. The factors 1 / sqrt(a + 1) are left to the weights on the nodes.

At a root of unity each number n becomes [n], and the term of m has the phase q^(m (m + 2) / 4), since the ladder
crosses itself once (Khavkine and Christensen, arXiv:0704.0278).

The plain twin of this kernel is examples/plain/ladder.py.
"""

from ..base.spans cimport between, couple, last, meet, partners, within
from ..symbols.deformed cimport channels_at, deformed_block, largest_sum_of
from ..symbols.recurrence cimport fill_matrix, find_matrix


cdef void open_windows(Ladder *ladder, const int *j, const Deformation *q) noexcept nogil:
    """Start a ladder on the ten faces j. Each node's window gets all the channels that its four faces allow."""
    cdef int e
    ladder.j, ladder.q = j, q
    for e in range(5):
        ladder.windows[e] = channels_at(q, j[e], j[5 + e], j[5 + before(before(e))], j[before(e)])


cdef int lay_out(Ladder *ladder, Workspace work) except -1 nogil:
    """Find the values of m, and the live channels of each node at each m. No window may be empty."""
    cdef int e, n, m, top = last(ladder.windows[0]) + crossing(ladder, 0), most = largest_sum_of(ladder.q)
    cdef Span live
    ladder.ms = between(top & 1, top)
    for e in range(5):
        ladder.ms = partners(ladder.windows[e], crossing(ladder, e), ladder.ms)
        if ladder.q:
            ladder.ms = within(ladder.ms, 0, min(most // 2, most - crossing(ladder, e) - ladder.windows[e].first))
    ladder.levels = <Level *>work.take(ladder.ms.count * sizeof(Level))
    for n in range(ladder.ms.count):
        m = ladder.ms.first + 2 * n
        for e in range(5):
            live = meet(ladder.windows[e], couple(crossing(ladder, e), m))
            ladder.levels[n].live[e] = within(live, 0, most - crossing(ladder, e) - m) if ladder.q else live
    return 0


cdef int find_rungs(Ladder *ladder, int transposed, bint whole, bint wide, Workspace work) except -1 nogil:
    """Look up or make room for every rung, in double-double if `wide`. `fill_level` computes their entries.

    The rung with the index `transposed` is stored transposed. With `whole`, the rungs are not cut to the live channels,
    so that other vertices can share them.
    """
    cdef int e, n, m, j1, b, d  # a rung is the matrix of {j1 b x; m d y}
    cdef int labels[7]
    cdef Span rows, columns
    cdef Level *level
    ladder.transposed = transposed
    for n in range(ladder.ms.count):
        level = ladder.levels + n
        m = ladder.ms.first + 2 * n
        for e in range(5):
            j1 = ladder.j[e]
            b, d = crossing(ladder, e), ladder.j[5 + e]
            rows, columns = level.live[after(e)], level.live[e]
            if e == transposed:
                b, d = d, b
                rows, columns = columns, rows
            if whole:
                rows, columns = channels_at(ladder.q, j1, b, m, d), channels_at(ladder.q, j1, d, m, b)
            if ladder.q:
                labels = [j1, b, m, d, ladder.q.r & 0xffff, ladder.q.r >> 16, 0]  # a label has only 16 bits
                level.rungs[e] = work.table(labels, rows, columns, 1 + wide)
            else:
                level.rungs[e] = find_matrix(j1, b, m, d, rows, columns, wide, work)
    return 0


cdef int fill_level(const Ladder *ladder, int m, Workspace work) except -1 nogil:
    """Fill the rungs for m, if the ladder has it. No two values of m share a table."""
    cdef int e
    cdef Table *table
    cdef const int *s
    if meet(ladder.ms, between(m, m)).count:
        for e in range(5):
            table = ladder.levels[place(ladder.ms, m)].rungs[e]
            if table.filled:
                continue
            if ladder.q:
                s = table.spins
                deformed_block(ladder.q, s[0], s[1], s[2], s[3], table.rows, table.columns, &table.entries, work)
                table.filled = True
            else:
                fill_matrix(table, work)
    return 0
