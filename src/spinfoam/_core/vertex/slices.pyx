"""The O(j^6) algorithm: both 15j symbols, one slice at a time, in O(j^3) memory.

Nodes 0 and 2 are not neighbours, so a vector on each can be absorbed into the ladder:

    head_m(a1, a4) = (m+1) sum over a0 of U_0(a1, a0) u(a0) U_4(a0, a4)
    pair_m(a3, a1) = sum over a2 of U_2(a3, a2) v(a2) U_1(a2, a1)
    slice(a1, a3, a4) = sum over m of pair_m(a3, a1) head_m(a1, a4) U_3(a4, a3).

The minus slice takes unit vectors, and the plus slice the matching rows of the weights. The three
other weights are then applied to the plus slice, and the two are multiplied. Taking TILE vectors v
at once makes the sum over m a matrix product.

The plain twin of this kernel is examples/plain/epr_vertex.py.
"""

from libc.string cimport memcpy, memset

from ..base.doubled cimport dd, dd_add
from ..base.spans cimport PAD, Span, View, between, last, meet, moved, padded, partners, place, view
from ..base.workspace cimport Mark
from ..simd.kernels cimport Arithmetic, arithmetic, multiply
from .graph cimport band
from .ladder cimport after, before, crossing, rung

cdef enum:
    STRIP = 128  # columns that the weight of node 1 takes at a time
    BAND_ROWS = 6  # rows of a weight that are multiplied at a time
    FEWEST_ROWS = 4  # a remainder of fewer rows than this joins the product before it


# What is contracted into one node: a u or a v.
cdef struct Vector:
    View entries  # over the node's window
    Span support  # the channels outside which it counts as zero

# Where pair_m(a3, a1) is kept for one (a1, a3).
cdef struct PairRange:
    Span ms  # the m at which pair_m is not zero
    Py_ssize_t start  # of its matrix [v, m] in `pairs`

# One of the two 15j symbols, while it is being sliced.
cdef struct Side:
    const Ladder *ladder
    const Arithmetic *ops
    bint wide
    int v_count  # how many vectors v are taken at once
    int width  # the number of channels of node 4, padded
    View ones  # the entries of every unit vector
    View scaled_vector, scaled_rung, one_pair  # scratch
    View head  # [a1, m, a4]
    Span head_ms  # the m at which the head is not zero
    View tail  # U_3, as [a3, m, a4]
    View pairs  # see PairRange
    PairRange *ranges  # [a1, a3]


cdef inline void clear(const View *x, Py_ssize_t count) noexcept nogil:
    memset(x.at, 0, count * sizeof(double))
    if x.plane:
        memset(x.at + x.plane, 0, count * sizeof(double))


cdef inline void copy(const View *to, Py_ssize_t p, const View *source, Py_ssize_t q) noexcept nogil:
    """Copy entry q of `source` to entry p of `to`, with its low word if there is one."""
    to.at[p] = source.at[q]
    if to.plane:
        to.at[p + to.plane] = source.at[q + source.plane]


cdef inline Span coupled_ms(const Ladder *ladder, int e, Span channels, Span among) noexcept nogil:
    """The m that are live at some of the given channels of node e."""
    return partners(channels, crossing(ladder, e), among) if channels.count else channels


cdef inline Span channel(const Ladder *ladder, int e, int index) noexcept nogil:
    """The span that holds just one channel of node e, given by its index in the window."""
    return between(ladder.windows[e].first + 2 * index, ladder.windows[e].first + 2 * index)


cdef int open_side(Side *side, const Ladder *ladder, int v_count, bint wide, Workspace work) except -1 nogil:
    """Make room for slicing one ladder, and copy its rungs U_3 into `tail`."""
    cdef const Span *windows = &ladder.windows[0]
    cdef int count = ladder.ms.count, level, p
    cdef int longest = max(windows[0].count, windows[1].count, windows[2].count, windows[3].count, windows[4].count)
    cdef const Span *live
    cdef View source, to
    side.ladder = ladder
    side.ops = arithmetic(wide)
    side.wide = wide
    side.v_count = v_count
    side.width = padded(windows[4].count)
    work.matrix(&side.ones, 1, longest, wide)
    work.matrix(&side.scaled_vector, 1, longest, wide)
    work.matrix(&side.scaled_rung, longest, longest + 2 * PAD, wide)
    work.matrix(&side.one_pair, longest, longest, wide)
    work.matrix(&side.head, <size_t>windows[1].count * count, side.width, wide)
    work.matrix(&side.tail, <size_t>windows[3].count * count, side.width, wide)
    side.ranges = <PairRange *>work.take(<size_t>windows[1].count * windows[3].count * sizeof(PairRange))
    clear(&side.ones, side.ones.stride)
    for p in range(longest):
        side.ones.at[p] = 1
    for level in range(count):
        live = ladder.levels[level].live
        for p in range(live[3].count):
            source = rung(ladder, level, 3, live[3].first + 2 * p, live[4].first)
            to = moved(&side.tail, <Py_ssize_t>(place(windows[3], live[3].first) + p) * count + level, 0)
            clear(&to, side.width)
            to.at += place(windows[4], live[4].first)
            memcpy(to.at, source.at, live[4].count * sizeof(double))
            if wide:
                memcpy(to.at + to.plane, source.at + source.plane, live[4].count * sizeof(double))
    return 0


cdef inline Vector unit(const Side *side, int e, int index) noexcept nogil:
    """The unit vector on one channel of node e."""
    cdef Vector vector
    vector.entries = side.ones
    vector.support = channel(side.ladder, e, index)
    return vector


cdef inline Vector weight_row(const Graph *graph, int e, int index) noexcept nogil:
    """The row of the weights of node e for one minus channel, as a vector over the plus channels."""
    cdef Vector vector
    vector.entries = moved(&graph.weights[e], index, 0)
    vector.support = band(graph, e, channel(graph.minus, e, index), graph.plus.windows[e])
    return vector


cdef int absorb(
    Side *side, int e, int level, const Vector *vector, double factor, int offset, int width, const View *out,
    Workspace work
) except -1 nogil:
    """Set `out` to factor U_e diag(vector) U_{e-1}, on the live channels of one level.

    A row of `out` has `width` entries. The product starts at column `offset`, and the other entries are zero.
    """
    cdef const Span *live = side.ladder.levels[level].live
    cdef Span inner = meet(live[e], vector.support), rows = live[after(e)], columns = live[before(e)]
    cdef View left = side.scaled_rung, right, part = moved(&side.scaled_rung, 0, offset)
    cdef double[2] words = [factor, 0]
    cdef View scalar = view(words, 1, 1)
    cdef int p
    if inner.count:
        right = moved(&vector.entries, 0, place(side.ladder.windows[e], inner.first))
        side.ops.hadamard(1, inner.count, &right, NULL, &scalar, True, &side.scaled_vector)
        right = rung(side.ladder, level, before(e), inner.first, columns.first)
        if width > columns.count:
            clear(&side.scaled_rung, inner.count * side.scaled_rung.stride)
        side.ops.hadamard(inner.count, columns.count, &right, NULL, &side.scaled_vector, True, &part)
        if width > columns.count:
            for p in range(inner.count):
                right = moved(&part, p, columns.count)
                clear(&right, PAD)
        left = rung(side.ladder, level, e, rows.first, inner.first)
    return multiply(side.ops, rows.count, width, inner.count, &left, &side.scaled_rung, out, work)


cdef int set_pairs(Side *side, const Vector *vectors, Workspace work) except -1 nogil:
    """Fill `pairs` from the vectors v."""
    cdef const Ladder *ladder = side.ladder
    cdef const Span *windows = &ladder.windows[0]
    cdef const Span *live
    cdef Span support = between(last(windows[2]), -2), ms, row
    cdef PairRange *pair = side.ranges
    cdef Py_ssize_t size = 0, at
    cdef int p, q, v, level, m
    for v in range(side.v_count):  # widen the empty span until it holds the supports of all the vectors
        support = between(
            min(support.first, vectors[v].support.first), max(last(support) if v else 0, last(vectors[v].support))
        )
    ms = coupled_ms(ladder, 2, support, ladder.ms)
    for p in range(windows[1].count):
        row = coupled_ms(ladder, 1, channel(ladder, 1, p), ms)
        for q in range(windows[3].count):
            pair.ms = coupled_ms(ladder, 3, channel(ladder, 3, q), row)
            pair.start = size
            size += side.v_count * pair.ms.count
            pair += 1
    work.matrix(&side.pairs, 1, size, side.wide)
    for m in range(ms.first, last(ms) + 1, 2):
        work.check()
        level = place(ladder.ms, m)
        live = ladder.levels[level].live
        for v in range(side.v_count):
            absorb(side, 2, level, vectors + v, 1, 0, live[1].count, &side.one_pair, work)
            for p in range(live[1].count):
                pair = side.ranges + <Py_ssize_t>(place(windows[1], live[1].first) + p) * windows[3].count
                pair += place(windows[3], live[3].first)
                for q in range(live[3].count):
                    at = pair[q].start + v * pair[q].ms.count + place(pair[q].ms, m)
                    copy(&side.pairs, at, &side.one_pair, q * side.one_pair.stride + p)
    return 0


cdef int set_head(Side *side, const Vector *vector, Workspace work) except -1 nogil:
    """Fill `head` from the vector u."""
    cdef const Ladder *ladder = side.ladder
    cdef const Span *live
    cdef View out
    cdef int m, level
    side.head_ms = coupled_ms(ladder, 0, vector.support, ladder.ms)
    for m in range(side.head_ms.first, last(side.head_ms) + 1, 2):
        level = place(ladder.ms, m)
        live = ladder.levels[level].live
        out = moved(&side.head, <Py_ssize_t>place(ladder.windows[1], live[1].first) * ladder.ms.count + level, 0)
        out.stride *= ladder.ms.count
        absorb(side, 0, level, vector, m + 1, place(ladder.windows[4], live[4].first), side.width, &out, work)
    return 0


cdef int write_slice(const Side *side, int p, double *plane, Py_ssize_t low, Workspace work) except -1 nogil:
    """Write the slice at the p-th channel of node 1 into `plane`, as [a3, v, a4].

    In double-double, the low words are `low` doubles further on.
    """
    cdef const Ladder *ladder = side.ladder
    cdef int count = ladder.windows[3].count, q, level
    cdef const PairRange *pair = side.ranges + <Py_ssize_t>p * count
    cdef View left, head, tail, out = view(plane, side.width, low)
    cdef Span ms
    cdef Py_ssize_t terms = 0
    work.check()
    for q in range(count):
        ms = meet(pair[q].ms, side.head_ms)
        if ms.count:
            level = place(ladder.ms, ms.first)
            left = view(side.pairs.at + pair[q].start, pair[q].ms.count, side.pairs.plane)
            left.at += place(pair[q].ms, ms.first)
            head = moved(&side.head, <Py_ssize_t>p * ladder.ms.count + level, 0)
            tail = moved(&side.tail, <Py_ssize_t>q * ladder.ms.count + level, 0)
            side.ops.gemm(side.v_count, side.width, ms.count, &left, &head, &tail, &out, False)
            terms += ms.count
        else:
            clear(&out, side.v_count * side.width)
        out.at += side.v_count * side.width
    work.flop += 2.0 * terms * side.v_count * ladder.windows[4].count
    return 0


cdef int weigh(const Graph *graph, int e, int width, const View *x, const View *out, Workspace work) except -1 nogil:
    """out = weights[e] x, skipping what lies outside the band."""
    cdef Span rows = graph.minus.windows[e], columns = graph.plus.windows[e], some, inner
    cdef View left, right, to
    cdef int p = 0
    while p < rows.count:
        some.first = rows.first + 2 * p
        some.count = rows.count - p if rows.count - p < BAND_ROWS + FEWEST_ROWS else BAND_ROWS
        inner = band(graph, e, some, columns)
        left = moved(&graph.weights[e], p, place(columns, inner.first))
        right = moved(x, place(columns, inner.first), 0)
        to = moved(out, p, 0)
        multiply(graph.ops, some.count, width, inner.count, &left, &right, &to, work)
        p += some.count
    return 0


cdef double side_bytes(const Ladder *ladder) noexcept nogil:
    cdef const Span *windows = &ladder.windows[0]
    cdef double area = <double>windows[1].count * windows[3].count
    cdef double head_and_tail = (windows[1].count + windows[3].count) * padded(windows[4].count)
    return 8.0 * ladder.ms.count * (head_and_tail + area * TILE / 2) + sizeof(PairRange) * area


cdef double slice_bytes(const Ladder *minus, const Ladder *plus) noexcept nogil:
    """About the scratch memory of one thread, in double precision."""
    cdef double rows = max(minus.windows[1].count, plus.windows[1].count) + 2
    cdef double block = 8.0 * rows * minus.windows[3].count * TILE * padded(minus.windows[4].count)
    return side_bytes(minus) + side_bytes(plus) + block


cdef Vector lower_triangle(Vector row, Span window, int diagonal, const View *out) noexcept nogil:
    """Fold a row of weights for a sum that is symmetric in (a, b): take each b < a twice, and no b > a.

    `diagonal` is the index of the row's a in the window. The entries of the result are kept in `out`.
    """
    cdef int p
    row.support = meet(row.support, between(window.first, window.first + 2 * diagonal))
    for p in range(diagonal + 1):
        out.at[p] = row.entries.at[p] * (2 if p < diagonal else 1)
        if out.plane:
            out.at[p + out.plane] = row.entries.at[p + row.entries.plane] * (2 if p < diagonal else 1)
    row.entries = out[0]
    return row


cdef int slice_terms(const Graph *graph, int tile, int first, int stop, DD *terms, Workspace work) except -1 nogil:
    """Write into `terms` one part of the vertex for each minus channel of node 0, from index first to stop - 1.

    Each part is summed over one tile of the minus channels of node 2, and over all the other channels.
    """
    cdef Mark mark = work.scratch.top
    cdef const Span *a = &graph.minus.windows[0]
    cdef const Span *b = &graph.plus.windows[0]
    cdef int v_count = min(<int>TILE, a[2].count - tile * TILE), a0, p, q
    cdef Py_ssize_t size, column
    cdef Side minus, plus
    cdef Vector vectors[TILE]
    cdef Vector u
    cdef View last_weight  # [b4, a4]: the weights of node 4, transposed
    cdef View one_slice  # [a3 or b3, v, a4 or b4]
    cdef View weighed  # [b3, v, a4]
    cdef View block  # [b1, STRIP + (a3, v, a4)], and then [a1, (a3, v, a4)]
    cdef View triangle, source, to
    memset(vectors, 0, sizeof(vectors))

    open_side(&minus, graph.minus, v_count, graph.wide, work)
    open_side(&plus, graph.plus, v_count, graph.wide, work)
    for p in range(v_count):
        vectors[p] = unit(&minus, 2, tile * TILE + p)
    set_pairs(&minus, vectors, work)
    for p in range(v_count):
        vectors[p] = weight_row(graph, 2, tile * TILE + p)
    set_pairs(&plus, vectors, work)

    size = <Py_ssize_t>a[3].count * v_count * minus.width
    work.matrix(&one_slice, max(a[3].count, b[3].count) * v_count, max(minus.width, plus.width), graph.wide)
    work.matrix(&weighed, b[3].count * v_count, minus.width, graph.wide)
    work.matrix(&block, max(a[1].count, b[1].count), (STRIP + size) | PAD, graph.wide)
    work.matrix(&triangle, 1, b[0].count, graph.wide)
    work.matrix(&last_weight, b[4].count, minus.width, graph.wide)
    clear(&last_weight, b[4].count * last_weight.stride)
    for p in range(a[4].count):
        for q in range(b[4].count):
            copy(&last_weight, q * last_weight.stride + p, &graph.weights[4], p * graph.weights[4].stride + q)

    for a0 in range(first, stop):
        terms[a0 - first] = dd(0, 0)
        u = weight_row(graph, 0, a0)
        if graph.symmetric:
            u = lower_triangle(u, b[0], a0, &triangle)
        if not u.support.count:
            continue

        # Make the plus slices, and apply the weights of nodes 4, 3 and 1 to them.
        set_head(&plus, &u, work)
        one_slice.stride = plus.width
        for p in range(b[1].count):
            write_slice(&plus, p, one_slice.at, one_slice.plane, work)
            multiply(graph.ops, b[3].count * v_count, minus.width, b[4].count, &one_slice, &last_weight, &weighed, work)
            source = view(weighed.at, v_count * minus.width, weighed.plane)
            to = view(block.at + p * block.stride + STRIP, v_count * minus.width, block.plane)
            weigh(graph, 3, v_count * minus.width, &source, &to, work)
        for q in range((size + STRIP - 1) // STRIP):  # each strip lands on the one before it, which is done with
            column = <Py_ssize_t>q * STRIP
            source = moved(&block, 0, column + STRIP)
            to = moved(&block, 0, column)
            weigh(graph, 1, min(<Py_ssize_t>STRIP, size - column), &source, &to, work)

        # Make the minus slices, and take their inner product with that.
        u = unit(&minus, 0, a0)
        set_head(&minus, &u, work)
        one_slice.stride = minus.width
        for p in range(a[1].count):
            write_slice(&minus, p, one_slice.at, one_slice.plane, work)
            source = view(block.at + p * block.stride, minus.width, block.plane)
            terms[a0 - first] = dd_add(
                terms[a0 - first], graph.ops.dot(a[3].count * v_count, minus.width, &one_slice, &source)
            )
    work.scratch.top = mark
    return 0


cdef int write_slices(const Ladder *ladder, const View *weights, int tile, double *out, Workspace work) except -1 nogil:
    """One tile's share of the whole tensor out[a0, a1, a2, a3, a4], in doubles, with a row of weights for each node."""
    cdef Mark mark = work.scratch.top
    cdef const Span *a = &ladder.windows[0]
    cdef int v_count = min(<int>TILE, a[2].count - tile * TILE), a0, a1, v, a3, a4
    cdef Side side
    cdef Vector vectors[TILE]
    cdef Vector u
    cdef View one_slice
    cdef double *to
    cdef const double *source
    cdef double factor
    open_side(&side, ladder, v_count, False, work)
    for v in range(v_count):
        vectors[v] = unit(&side, 2, tile * TILE + v)
    set_pairs(&side, vectors, work)
    work.matrix(&one_slice, a[3].count * v_count, side.width, False)
    for a0 in range(a[0].count):
        u = unit(&side, 0, a0)
        set_head(&side, &u, work)
        for a1 in range(a[1].count):
            write_slice(&side, a1, one_slice.at, 0, work)
            to = out + ((<Py_ssize_t>a0 * a[1].count + a1) * a[2].count + tile * TILE) * a[3].count * a[4].count
            for v in range(v_count):
                for a3 in range(a[3].count):
                    factor = weights[0].at[a0] * weights[1].at[a1] * weights[2].at[tile * TILE + v] * weights[3].at[a3]
                    source = one_slice.at + (a3 * v_count + v) * one_slice.stride
                    for a4 in range(a[4].count):
                        to[a4] = source[a4] * weights[4].at[a4] * factor
                    to += a[4].count
    work.scratch.top = mark
    return 0
