"""A vertex as a sum of traces of products of five matrices (due to Christensen and Egan; see arXiv:0809.3190).

For each pair (m, m') the term is (m+1)(m'+1) tr[M_4 M_3 M_2 M_1 M_0]. The bond at node e lists the
pairs (a, b) with a weight, and M_e = weight(a', b') U_e(a', a; m) U_e(b', b; m'). With diagonal
weights this is O(j^5). Below, `level` counts the m of the minus ladder, and `other` the m' of the plus ladder.

The plain twin of this kernel is examples/plain/bc_vertex.py.
"""

from ..base.doubled cimport dd, dd_mul, dd_times
from ..base.spans cimport PAD, Span, View, between, meet, moved, padded, place
from ..base.workspace cimport Mark
from ..simd.kernels cimport multiply
from ..symbols.deformed cimport Deformation, crossing_cosine
from .graph cimport band
from .ladder cimport after, rung

cdef enum:
    SHORT_ROW = 32  # rows with at most this many columns do not evict each other from the cache


# The pairs (a, b) of one node that have a weight, and that couple to m and m'.
cdef struct Bond:
    int size
    int first_minus, first_plus  # the channels that `pairs` count from
    int *pairs  # [entry, 2]: the indices of its a and b; not set for diagonal weights
    View weights  # [entry]


cdef inline int open_bond(const Graph *graph, int e, int level, int other, Bond *bond, Workspace work) except -1 nogil:
    """Set up bond e for one pair (m, m'). Returns its size."""
    cdef Span rows = graph.minus.levels[level].live[e], columns, some
    cdef const View *weights = &graph.weights[e]
    cdef const double *row
    cdef int p, q, a, n = 0
    if graph.diagonal:
        if graph.plus:
            rows = meet(rows, graph.plus.levels[other].live[e])
        bond.size = rows.count
        bond.first_minus = bond.first_plus = rows.first
        bond.weights = moved(weights, 0, place(graph.minus.windows[e], rows.first))
        return bond.size
    columns = graph.plus.levels[other].live[e]
    bond.first_minus, bond.first_plus = rows.first, columns.first
    bond.weights.plane = padded(rows.count * columns.count)
    # Two planes of weights, and one more for the pairs.
    bond.weights.at = <double *>work.take(3 * bond.weights.plane * sizeof(double))
    bond.pairs = <int *>(bond.weights.at + 2 * bond.weights.plane)
    for p in range(rows.count):
        a = rows.first + 2 * p
        some = band(graph, e, between(a, a), columns)
        row = moved(weights, place(graph.minus.windows[e], a), place(graph.plus.windows[e], some.first)).at
        for q in range(some.count):
            if row[q] != 0:
                bond.pairs[2 * n] = p
                bond.pairs[2 * n + 1] = place(columns, some.first) + q
                bond.weights.at[n] = row[q]
                if graph.wide:
                    bond.weights.at[n + bond.weights.plane] = row[q + weights.plane]
                n += 1
    bond.size = n
    return n


cdef inline int node(const Graph *graph, int n) noexcept nogil:
    """The node of the trace's n-th bond. The trace starts just after the transposed rung, and so ends with it."""
    n += graph.minus.transposed + 1
    return n - 5 if n >= 5 else n


cdef inline void ring_matrix(
    const Graph *graph, int n, int level, int other, const Bond *bonds, View *out
) noexcept nogil:
    """Write the n-th matrix of the trace into `out`, and set its stride. The last matrix is transposed."""
    cdef const Bond *rows = bonds + (4 if n == 4 else n + 1)
    cdef const Bond *columns = bonds + (0 if n == 4 else n)
    cdef const View *weights = &bonds[after(n)].weights
    cdef int e = node(graph, n)
    cdef View minus = rung(graph.minus, level, e, rows.first_minus, columns.first_minus), plus
    out.stride = pitch(columns.size)
    if graph.plus:
        plus = rung(graph.plus, other, e, rows.first_plus, columns.first_plus)
    if graph.diagonal:
        graph.ops.hadamard(rows.size, columns.size, &minus, &plus if graph.plus else NULL, weights, n < 4, out)
    else:
        graph.ops.gather(rows.size, columns.size, &minus, &plus, rows.pairs, columns.pairs, weights, n < 4, out)


cdef inline Py_ssize_t pitch(int columns) noexcept nogil:
    """The stride for rows of this length. Long rows take an odd number of cache lines, lest they evict each other."""
    return padded(columns) | PAD if columns > SHORT_ROW else padded(columns)


cdef inline double single_term(const Graph *graph, int level, int other, Bond *bonds) noexcept nogil:
    """The trace when every bond has one entry, as many of the smallest vertices' do."""
    cdef const Bond *row
    cdef const Bond *column
    cdef double term = 1
    cdef int n, e
    for n in range(0 if graph.diagonal else 5):
        bonds[n].first_minus += 2 * bonds[n].pairs[0]
        bonds[n].first_plus += 2 * bonds[n].pairs[1]
    for n in range(5):
        row = bonds + (4 if n == 4 else n + 1)
        column = bonds + (0 if n == 4 else n)
        e = node(graph, n)
        term *= bonds[n].weights.at[0] * rung(graph.minus, level, e, row.first_minus, column.first_minus).at[0]
        if graph.plus:
            term *= rung(graph.plus, other, e, row.first_plus, column.first_plus).at[0]
    return term


cdef int trace(const Graph *graph, int level, int other, DD *out, Workspace work) except -1 nogil:
    """Set `out` to tr[M_4 M_3 M_2 M_1 M_0] for one pair (m, m')."""
    cdef Bond bonds[5]
    cdef View step, product, spare
    cdef int n, width, largest = 0
    out[0] = dd(0, 0)
    for n in range(5):
        if not open_bond(graph, node(graph, n), level, other, bonds + n, work):
            return 0
        largest = max(largest, bonds[n].size)
    if largest == 1 and not graph.wide:
        out.hi = single_term(graph, level, other, bonds)
        return 0
    width = bonds[0].size
    work.matrix(&step, 3 * largest, pitch(largest), graph.wide)
    product, spare = moved(&step, largest, 0), moved(&step, 2 * largest, 0)
    spare.stride = pitch(width)
    ring_matrix(graph, 0, level, other, bonds, &product)
    if graph.uniform:  # the matrices are equal, so two squarings give the product of four
        multiply(graph.ops, width, width, width, &product, &product, &spare, work)
        multiply(graph.ops, width, width, width, &spare, &spare, &product, work)
    else:
        for n in range(1, 4):
            ring_matrix(graph, n, level, other, bonds, &step)
            multiply(graph.ops, bonds[n + 1].size, width, bonds[n].size, &step, &product, &spare, work)
            product, spare = spare, product
    ring_matrix(graph, 4, level, other, bonds, &step)
    out[0] = graph.ops.dot(bonds[4].size, width, &product, &step)
    return 0


cdef int ring_term(const Graph *graph, int level, int other, DD *term, Workspace work) except -1 nogil:
    """The trace times (m+1)(m'+1); or at a root of unity, times [m+1] [m'+1] and the real part of their phases."""
    cdef Mark mark = work.scratch.top
    cdef const Deformation *q = graph.minus.q
    cdef int m = graph.minus.ms.first + 2 * level
    cdef int other_m = graph.plus.ms.first + 2 * other if graph.plus else 0
    if work.stopped:
        work.check()
    trace(graph, level, other, term, work)
    if q:
        term[0] = dd_mul(term[0], dd_mul(q.numbers[m + 1], q.numbers[other_m + 1]))
        term[0] = dd_mul(term[0], crossing_cosine(q, m, other_m))
    else:
        term[0] = dd_times(term[0], (m + 1.0) * (other_m + 1))
    work.scratch.top = mark
    return 0
