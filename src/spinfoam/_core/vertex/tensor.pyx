"""The vertex for many intertwiners at once, as a tensor with one axis for each node.

For BF that is the 15j tensor. For the fused models it is the sum of W_minus[a] W_plus[b] times the
weights of five nodes, in O(j^10) time and O(j^6) memory.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from ..base.doubled cimport parity_sign
from ..base.spans cimport channels, couple, last, moved, place, view
from ..base.workspace cimport Mark, Table, window
from ..simd.kernels cimport Arithmetic, arithmetic, multiply
from ..symbols.petals cimport UNIT, fill_petal, scratch_petal
from .ladder cimport Ladder, after, fill_level, find_rungs, lay_out, rung
from .plan cimport FIRST_PLUS
from .slices cimport tile_count, write_slices

cdef enum:
    SHARED_SPIN = 24  # up to this twice-spin, rungs and petals are kept whole, so that many tensors can share them
    FEW_ENTRIES = 3000  # with at most this many entries for each a_0, plain loops beat slices


cdef void add_level(const Ladder *ladder, int level, const View *weights, double *out) noexcept nogil:
    """Add the term of one m to the 15j tensor `out`, entry by entry. Rung 3 must be stored transposed."""
    cdef const Span *live = &ladder.levels[level].live[0]
    cdef const Span *windows = &ladder.windows[0]
    cdef View rungs[5]
    cdef int first[5]
    cdef int e, a0, a1, a2, a3, a4
    cdef double up_to_0, up_to_1, up_to_2, up_to_3
    cdef const double *closing
    cdef const double *last_rung
    cdef const double *last_weights
    cdef double *to
    cdef Py_ssize_t at
    for e in range(5):
        first[e] = place(windows[e], live[e].first)
        if e == 3:
            rungs[e] = rung(ladder, level, e, live[3].first, live[4].first)
        else:
            rungs[e] = rung(ladder, level, e, live[(e + 1) % 5].first, live[e].first)
    last_weights = weights[4].at + first[4]
    for a0 in range(live[0].count):
        up_to_0 = (ladder.ms.first + 2 * level + 1) * weights[0].at[first[0] + a0]
        closing = rungs[4].at + a0 * rungs[4].stride
        for a1 in range(live[1].count):
            up_to_1 = up_to_0 * rungs[0].at[a1 * rungs[0].stride + a0] * weights[1].at[first[1] + a1]
            for a2 in range(live[2].count):
                up_to_2 = up_to_1 * rungs[1].at[a2 * rungs[1].stride + a1] * weights[2].at[first[2] + a2]
                at = (<Py_ssize_t>(first[0] + a0) * windows[1].count + first[1] + a1) * windows[2].count + first[2] + a2
                to = out + (at * windows[3].count + first[3]) * windows[4].count + first[4]
                for a3 in range(live[3].count):
                    up_to_3 = up_to_2 * rungs[2].at[a3 * rungs[2].stride + a2] * weights[3].at[first[3] + a3]
                    last_rung = rungs[3].at + a3 * rungs[3].stride
                    for a4 in range(live[4].count):
                        to[a4] += up_to_3 * last_rung[a4] * closing[a4] * last_weights[a4]
                    to += windows[4].count


cdef double largest_entry(const View *x, int rows, int columns) noexcept nogil:
    cdef double largest = 0
    cdef int p, q
    for p in range(rows):
        for q in range(columns):
            largest = max(largest, fabs(x.at[p * x.stride + q]))
    return largest


cdef double term_bound(const Ladder *ladder, const View *weights) noexcept nogil:
    """A bound on the sum of the magnitudes of any entry's terms, from the largest entry of each rung and weight."""
    cdef const Span *live
    cdef View entries
    cdef double total = 0, term
    cdef int level, e, row, column
    for level in range(ladder.ms.count):
        live = &ladder.levels[level].live[0]
        term = ladder.ms.first + 2 * level + 1
        for e in range(5):
            row, column = (e, after(e)) if e == ladder.transposed else (after(e), e)
            entries = rung(ladder, level, e, live[row].first, live[column].first)
            term *= largest_entry(&entries, live[row].count, live[column].count)
        total += term
    for e in range(5):
        total *= largest_entry(weights + e, 1, ladder.windows[e].count)
    return total


cdef double write_symbol(
    const int *j, const Span *windows, const View *weights, double *out, Workspace work
) except -1 nogil:
    """out[a0, ..., a4] = W times sqrt(a + 1) weights[e][a] on each axis, on windows that couple and are not empty.

    Returns a bound on the sum of the magnitudes of any entry's terms.
    """
    cdef Mark mark = work.scratch.top
    cdef Ladder ladder
    cdef int n, m, largest = 0
    ladder.j, ladder.q = j, NULL
    for n in range(5):
        ladder.windows[n] = windows[n]
        largest = max(largest, j[n], j[5 + n])
    lay_out(&ladder, work)
    find_rungs(&ladder, 3, largest <= SHARED_SPIN, False, work)  # in doubles, and with rung 3 transposed
    for m in range(ladder.ms.first, last(ladder.ms) + 1, 2):
        fill_level(&ladder, m, work)
    if ladder.ms.count and volume(windows, 1) > FEW_ENTRIES:
        for n in range(tile_count(&ladder)):
            write_slices(&ladder, weights, n, out, work)
    else:
        memset(out, 0, volume(windows, 0) * sizeof(double))
        for n in range(ladder.ms.count):
            add_level(&ladder, n, weights, out)
    cdef double terms = term_bound(&ladder, weights)
    work.scratch.top = mark
    return terms


cdef int write_weights(
    const int *minus, const int *plus, const int *k, int i, const Node *node, double *out, Workspace work
) except -1 nogil:
    """out[a, b] = (-1)^((a+b)/2) f(a, b) / sqrt((a+1)(b+1)), for the unit intertwiner i on the spins k."""
    cdef Mark mark = work.scratch.top
    cdef Table scratch[2]
    cdef Table *petal
    cdef View entries[2]
    cdef int spins[7]
    cdef int side, n, p, q
    cdef double factor = 1
    for side in range(2):
        n = 2 * side
        spins = [minus[n], minus[n + 1], plus[n], plus[n + 1], k[n], k[n + 1], i]
        if max(plus[n], plus[n + 1]) <= SHARED_SPIN:
            petal = work.table(spins, couple(spins[0], spins[1]), couple(spins[2], spins[3]), 3)
            fill_petal(petal, work)
        else:
            petal = scratch + side
            scratch_petal(petal, spins, node.minus, node.plus, False, work)
        entries[side] = window(petal, node.minus, node.plus)
        factor *= petal.factors[<int>UNIT].x.hi
    for p in range(node.minus.count):
        for q in range(node.plus.count):
            out[p * node.plus.count + q] = (
                parity_sign(((node.minus.first + node.plus.first) >> 1) + p + q) * factor
                * entries[0].at[p * entries[0].stride + q] * entries[1].at[p * entries[1].stride + q]
            )
    work.scratch.top = mark
    return 0


cdef int fuse_node(const int *minus, const int *plus, const int *k, Node *node, Workspace work) except -1 nogil:
    """Set up a node whose states are the intertwiners of four spins k. Returns the number of those states.

    The node's weights are kept in the cache.
    """
    cdef Span spins = channels(k[0], k[1], k[2], k[3])
    cdef Table *table
    cdef int labels[12]
    cdef int n
    node.minus = channels(minus[0], minus[1], minus[2], minus[3])
    node.plus = channels(plus[0], plus[1], plus[2], plus[3])
    node.count = spins.count if node.minus.count and node.plus.count else 0
    if not node.count:
        return 0
    for n in range(4):
        labels[n], labels[4 + n], labels[8 + n] = minus[n], plus[n], k[n]
    table = work.array(labels, node.count, node.minus.count * node.plus.count)
    node.weights = table.entries
    if not table.filled:
        for n in range(node.count):
            write_weights(minus, plus, k, spins.first + 2 * n, node, moved(&table.entries, n, 0).at, work)
        table.filled = True
    return node.count


cdef double unweighted_symbol(const int *j, const Span *windows, double **out, Workspace work) except -1 nogil:
    """Point `out` at the 15j tensor with weights of 1, in new scratch memory. Returns the bound of `write_symbol`."""
    cdef View ones[5]
    cdef int e, n
    for e in range(5):
        work.matrix(ones + e, 1, windows[e].count, False)
        for n in range(windows[e].count):
            ones[e].at[n] = 1
    out[0] = <double *>work.take(volume(windows, 0) * sizeof(double))
    return write_symbol(j, windows, ones, out[0], work)


cdef double typical_entry(const double *x, Py_ssize_t size) noexcept nogil:
    """The root mean square of an array."""
    cdef double square = 0
    cdef Py_ssize_t n
    for n in range(size):
        square += x[n] * x[n]
    return sqrt(square / size)


cdef double longest_row(const View *x, int rows, int columns) noexcept nogil:
    """The largest Euclidean norm of a row."""
    cdef double largest = 0, square
    cdef int p, q
    for p in range(rows):
        square = 0
        for q in range(columns):
            square += x.at[p * x.stride + q] * x.at[p * x.stride + q]
        largest = max(largest, square)
    return sqrt(largest)


cdef void transpose(const View *x, Py_ssize_t rows, Py_ssize_t columns, const View *out) noexcept nogil:
    cdef Py_ssize_t p, q
    for q in range(columns):
        for p in range(rows):
            out.at[q * out.stride + p] = x.at[p * x.stride + q]


cdef void pair_up(const View *x, const Span *a, const Span *b, const View *out) noexcept nogil:
    """Rearrange x[(a2, a3, a4), (b2, b3, b4)] into out[(a2, b2, a3, b3), (a4, b4)]."""
    cdef int a2, a3, a4, b2, b3, b4
    cdef const double *source
    cdef double *to
    cdef Py_ssize_t row = 0
    for a2 in range(a[2].count):
        for b2 in range(b[2].count):
            for a3 in range(a[3].count):
                for b3 in range(b[3].count):
                    source = x.at + <Py_ssize_t>(a2 * a[3].count + a3) * a[4].count * x.stride
                    source += (b2 * b[3].count + b3) * b[4].count
                    to = out.at + row * out.stride
                    for a4 in range(a[4].count):
                        for b4 in range(b[4].count):
                            to[a4 * b[4].count + b4] = source[a4 * x.stride + b4]
                    row += 1


cdef double write_fused(const int *row, const Node *nodes, double *out, Workspace work) except -1 nogil:
    """out[n0, ..., n4] = the vertex with state n_e at node e. No node may be empty.

    Returns the size of an entry's terms. That size times one rounding is the entry's error, if each term of the 15j
    symbols is off by one rounding and the errors of different symbols add at random.

    Below, A stands for (a2, a3, a4), B for (b2, b3, b4), and c_e for (a_e, b_e).
    """
    cdef Mark mark = work.scratch.top
    cdef const Arithmetic *ops = arithmetic(False)
    cdef Span a[5]
    cdef Span b[5]
    cdef int c[5]
    cdef int e, n0, n1, n, ends = nodes[2].count * nodes[3].count  # the number of pairs (n2, n3)
    cdef bint equal_sides = True
    cdef double terms, minus_terms, plus_terms
    cdef double *minus
    cdef double *plus
    cdef View left  # W_minus, as [A, (a0, a1)]
    cdef View right  # W_plus, as [b0, (b1, B)]
    cdef View last_weights  # [c4, n4]
    # Each after_e is a partial sum, once the weights of node e are in.
    cdef View after_0  # [a0, (b1, B)]
    cdef View after_1  # [(a0, a1), B]
    cdef View joined  # [A, B]
    cdef View paired  # [(c2, c3), c4]
    cdef View after_2  # [(n2, c3), c4]
    cdef View after_3  # [(n2, n3), c4]
    cdef View after_4  # [(n2, n3), n4]
    cdef View weights, source, to
    for e in range(5):
        a[e], b[e] = nodes[e].minus, nodes[e].plus
        c[e] = a[e].count * b[e].count
        equal_sides &= row[e] == row[FIRST_PLUS + e] and row[5 + e] == row[FIRST_PLUS + 5 + e]
    minus_terms = plus_terms = unweighted_symbol(row, a, &minus, work)
    plus = minus
    if not equal_sides:
        plus_terms = unweighted_symbol(row + FIRST_PLUS, b, &plus, work)
    terms = minus_terms * typical_entry(plus, volume(b, 0)) + plus_terms * typical_entry(minus, volume(a, 0))
    for e in range(5):
        terms *= longest_row(&nodes[e].weights, nodes[e].count, c[e])

    cdef int a_size = volume(a, 2), b_size = volume(b, 2), front = a[0].count * a[1].count
    work.matrix(&left, a_size, front, False)
    source = view(minus, a_size, 0)
    transpose(&source, front, a_size, &left)
    right = view(plus, volume(b, 1), 0)
    work.matrix(&last_weights, c[4], nodes[4].count, False)
    transpose(&nodes[4].weights, nodes[4].count, c[4], &last_weights)
    work.matrix(&after_0, a[0].count, right.stride, False)
    work.matrix(&after_1, front, b_size, False)
    work.matrix(&joined, a_size, b_size, False)
    work.matrix(&paired, <size_t>c[2] * c[3], c[4], False)
    work.matrix(&after_2, <size_t>nodes[2].count * c[3], c[4], False)
    work.matrix(&after_3, ends, c[4], False)
    work.matrix(&after_4, ends, nodes[4].count, False)

    for n0 in range(nodes[0].count):
        weights = view(moved(&nodes[0].weights, n0, 0).at, b[0].count, 0)
        multiply(ops, a[0].count, right.stride, b[0].count, &weights, &right, &after_0, work)
        for n1 in range(nodes[1].count):
            work.check()
            weights = view(moved(&nodes[1].weights, n1, 0).at, b[1].count, 0)
            for n in range(a[0].count):
                source = view(moved(&after_0, n, 0).at, b_size, 0)
                to = moved(&after_1, n * a[1].count, 0)
                multiply(ops, a[1].count, b_size, b[1].count, &weights, &source, &to, work)
            multiply(ops, a_size, b_size, front, &left, &after_1, &joined, work)
            pair_up(&joined, a, b, &paired)
            source = view(paired.at, c[3] * paired.stride, 0)
            to = view(after_2.at, source.stride, 0)
            multiply(ops, nodes[2].count, source.stride, c[2], &nodes[2].weights, &source, &to, work)
            for n in range(nodes[2].count):
                source = moved(&after_2, <Py_ssize_t>n * c[3], 0)
                to = moved(&after_3, n * nodes[3].count, 0)
                multiply(ops, nodes[3].count, c[4], c[3], &nodes[3].weights, &source, &to, work)
            multiply(ops, ends, nodes[4].count, c[4], &after_3, &last_weights, &after_4, work)
            for n in range(ends):
                memcpy(out, moved(&after_4, n, 0).at, nodes[4].count * sizeof(double))
                out += nodes[4].count
    work.scratch.top = mark
    return terms
