"""The O(j^6) algorithm: both 15j symbols, one slice at a time, in O(j^3) memory.

Nodes 0 and 2 are not neighbours, so a vector on each can be absorbed into the ladder:

    head_m(a1, a4) = (m+1) sum over a0 of U_0(a1, a0) u(a0) U_4(a0, a4)
    pair_m(a3, a1) = sum over a2 of U_2(a3, a2) v(a2) U_1(a2, a1)
    slice(a1, a3, a4) = sum over m of pair_m(a3, a1) head_m(a1, a4) U_3(a4, a3).

The minus slice takes unit vectors, and the plus slice the matching rows of the weights. The three
other weights are then applied to the plus slice, and the two are multiplied. Taking TILE vectors v
at once makes the sum over m a matrix product.
"""

from libc.string cimport memcpy, memset

from .doubled cimport dd, dd_add
from .graph cimport band
from .kernels cimport Arithmetic, arithmetic, multiply
from .ladder cimport after, before, crossing, rung
from .spans cimport PAD, Span, View, between, last, meet, moved, padded, partners, place, view
from .workspace cimport Mark

cdef enum:
    STRIP = 128  # columns that the weight of node 1 takes at a time


cdef struct Leg:
    View vector  # indexed by the node's window
    Span support

cdef struct Run:
    Span ms
    Py_ssize_t start

cdef struct Side:
    const Ladder *ladder
    const Arithmetic *ops
    bint wide
    int tile, width  # how many v there are, and the padded number of channels of node 4
    View ones, weighted, scaled, spare
    View head  # [a1, m][a4]
    View tail  # U_3, as [a3, m][a4]
    View pairs  # for each (a1, a3), the matrix [v][m] over its run of m
    Run *runs
    Span ms  # where the head is not zero


cdef inline void clear(const View *x, Py_ssize_t count) noexcept nogil:
    memset(x.at, 0, count * sizeof(double))
    if x.plane:
        memset(x.at + x.plane, 0, count * sizeof(double))


cdef inline void copy(const View *to, Py_ssize_t p, const View *source, Py_ssize_t q) noexcept nogil:
    to.at[p] = source.at[q]
    if to.plane:
        to.at[p + to.plane] = source.at[q + source.plane]


cdef inline Span levels(const Ladder *ladder, int e, Span channels, Span among) noexcept nogil:
    return partners(channels, crossing(ladder, e), among) if channels.count else channels


cdef inline Span channel(const Ladder *ladder, int e, int index) noexcept nogil:
    return between(ladder.windows[e].first + 2 * index, ladder.windows[e].first + 2 * index)


cdef int open_side(Side *side, const Ladder *ladder, int tile, bint wide, Workspace work) except -1 nogil:
    cdef const Span *n = &ladder.windows[0]
    cdef int count = ladder.ms.count, longest = max(n[0].count, n[1].count, n[2].count, n[3].count, n[4].count), x, p
    cdef const Span *live
    cdef View source, to
    side.ladder = ladder
    side.ops = arithmetic(wide)
    side.wide = wide
    side.tile = tile
    side.width = padded(n[4].count)
    work.matrix(&side.ones, 1, longest, wide)
    work.matrix(&side.weighted, 1, longest, wide)
    work.matrix(&side.scaled, longest, longest + 2 * PAD, wide)
    work.matrix(&side.spare, longest, longest, wide)
    work.matrix(&side.head, <size_t>n[1].count * count, side.width, wide)
    work.matrix(&side.tail, <size_t>n[3].count * count, side.width, wide)
    side.runs = <Run *>work.take(<size_t>n[1].count * n[3].count * sizeof(Run))
    clear(&side.ones, side.ones.row)
    for p in range(longest):
        side.ones.at[p] = 1
    for x in range(count):
        live = ladder.levels[x].live
        for p in range(live[3].count):
            source = rung(ladder, x, 3, live[3].first + 2 * p, live[4].first)
            to = moved(&side.tail, <Py_ssize_t>(place(n[3], live[3].first) + p) * count + x, 0)
            clear(&to, side.width)
            to.at += place(n[4], live[4].first)
            memcpy(to.at, source.at, live[4].count * sizeof(double))
            if wide:
                memcpy(to.at + to.plane, source.at + source.plane, live[4].count * sizeof(double))
    return 0


cdef inline Leg unit(const Side *side, int e, int index) noexcept nogil:
    cdef Leg leg
    leg.vector = side.ones
    leg.support = channel(side.ladder, e, index)
    return leg


cdef inline Leg weight_row(const Graph *graph, int e, int index) noexcept nogil:
    cdef Leg leg
    leg.vector = moved(&graph.weights[e], index, 0)
    leg.support = band(graph, e, channel(graph.minus, e, index), graph.plus.windows[e])
    return leg


cdef int absorb(
    Side *side, int e, int x, const Leg *leg, double factor, int offset, int width, const View *out, Workspace work
) except -1 nogil:
    """factor U_e diag(leg) U_{e-1} at level x, from column `offset` on in rows of `width` zeros."""
    cdef const Span *live = side.ladder.levels[x].live
    cdef Span inner = meet(live[e], leg.support), rows = live[after(e)], columns = live[before(e)]
    cdef View left = side.scaled, right, part = moved(&side.scaled, 0, offset)
    cdef double[2] words = [factor, 0]
    cdef View scalar = view(words, 1, 1)
    cdef int p
    if inner.count:
        right = moved(&leg.vector, 0, place(side.ladder.windows[e], inner.first))
        side.ops.hadamard(1, inner.count, &right, NULL, &scalar, True, &side.weighted)
        right = rung(side.ladder, x, before(e), inner.first, columns.first)
        if width > columns.count:
            clear(&side.scaled, inner.count * side.scaled.row)
        side.ops.hadamard(inner.count, columns.count, &right, NULL, &side.weighted, True, &part)
        if width > columns.count:
            for p in range(inner.count):
                right = moved(&part, p, columns.count)
                clear(&right, PAD)
        left = rung(side.ladder, x, e, rows.first, inner.first)
    return multiply(side.ops, rows.count, width, inner.count, &left, &side.scaled, out, work)


cdef int set_pairs(Side *side, const Leg *legs, Workspace work) except -1 nogil:
    cdef const Ladder *ladder = side.ladder
    cdef const Span *n = &ladder.windows[0]
    cdef const Span *live
    cdef Span ms = between(last(n[2]), -2), row
    cdef Run *run = side.runs
    cdef Py_ssize_t size = 0
    cdef int p, q, v, x, m
    for v in range(side.tile):
        ms = between(min(ms.first, legs[v].support.first), max(last(ms) if v else 0, last(legs[v].support)))
    ms = levels(ladder, 2, ms, ladder.ms)
    for p in range(n[1].count):
        row = levels(ladder, 1, channel(ladder, 1, p), ms)
        for q in range(n[3].count):
            run.ms = levels(ladder, 3, channel(ladder, 3, q), row)
            run.start = size
            size += side.tile * run.ms.count
            run += 1
    work.matrix(&side.pairs, 1, size, side.wide)
    for m in range(ms.first, last(ms) + 1, 2):
        work.check()
        x = place(ladder.ms, m)
        live = ladder.levels[x].live
        for v in range(side.tile):
            absorb(side, 2, x, legs + v, 1, 0, live[1].count, &side.spare, work)
            for p in range(live[1].count):
                run = side.runs + <Py_ssize_t>(place(n[1], live[1].first) + p) * n[3].count + place(n[3], live[3].first)
                for q in range(live[3].count):
                    size = run[q].start + v * run[q].ms.count + place(run[q].ms, m)
                    copy(&side.pairs, size, &side.spare, q * side.spare.row + p)
    return 0


cdef int set_head(Side *side, const Leg *leg, Workspace work) except -1 nogil:
    cdef const Ladder *ladder = side.ladder
    cdef const Span *live
    cdef View out
    cdef int m, x
    side.ms = levels(ladder, 0, leg.support, ladder.ms)
    for m in range(side.ms.first, last(side.ms) + 1, 2):
        x = place(ladder.ms, m)
        live = ladder.levels[x].live
        out = moved(&side.head, <Py_ssize_t>place(ladder.windows[1], live[1].first) * ladder.ms.count + x, 0)
        out.row *= ladder.ms.count
        absorb(side, 0, x, leg, m + 1, place(ladder.windows[4], live[4].first), side.width, &out, work)
    return 0


cdef int cut(const Side *side, int p, double *plane, Py_ssize_t low, Workspace work) except -1 nogil:
    """The slice at the p-th channel of node 1, as [a3][v][a4]. Its low words are `low` further on."""
    cdef const Ladder *ladder = side.ladder
    cdef int count = ladder.windows[3].count, q, x
    cdef const Run *run = side.runs + <Py_ssize_t>p * count
    cdef View left, head, tail, out = view(plane, side.width, low)
    cdef Span ms
    cdef Py_ssize_t terms = 0
    work.check()
    for q in range(count):
        ms = meet(run[q].ms, side.ms)
        if ms.count:
            x = place(ladder.ms, ms.first)
            left = view(side.pairs.at + run[q].start + place(run[q].ms, ms.first), run[q].ms.count, side.pairs.plane)
            head = moved(&side.head, <Py_ssize_t>p * ladder.ms.count + x, 0)
            tail = moved(&side.tail, <Py_ssize_t>q * ladder.ms.count + x, 0)
            side.ops.gemm(side.tile, side.width, ms.count, &left, &head, &tail, &out, False)
            terms += ms.count
        else:
            clear(&out, side.tile * side.width)
        out.at += side.tile * side.width
    work.flop += 2.0 * terms * side.tile * ladder.windows[4].count
    return 0


cdef int weigh(const Graph *graph, int e, int width, const View *x, const View *out, Workspace work) except -1 nogil:
    """out = weights[e] x, skipping what lies outside the band."""
    cdef Span rows = graph.minus.windows[e], columns = graph.plus.windows[e], some, inner
    cdef View left, right, to
    cdef int p = 0
    while p < rows.count:
        some.first = rows.first + 2 * p
        some.count = rows.count - p if rows.count - p < 10 else 6
        inner = band(graph, e, some, columns)
        left = moved(&graph.weights[e], p, place(columns, inner.first))
        right = moved(x, place(columns, inner.first), 0)
        to = moved(out, p, 0)
        multiply(graph.ops, some.count, width, inner.count, &left, &right, &to, work)
        p += some.count
    return 0


cdef double side_bytes(const Ladder *ladder) noexcept nogil:
    cdef const Span *n = &ladder.windows[0]
    cdef double area = <double>n[1].count * n[3].count
    return 8.0 * ladder.ms.count * ((n[1].count + n[3].count) * padded(n[4].count) + area * TILE / 2) + 16 * area


cdef double slice_bytes(const Ladder *minus, const Ladder *plus) noexcept nogil:
    """About the scratch memory of one thread, in double precision."""
    cdef double rows = max(minus.windows[1].count, plus.windows[1].count) + 2
    cdef double block = 8.0 * rows * minus.windows[3].count * TILE * padded(minus.windows[4].count)
    return side_bytes(minus) + side_bytes(plus) + block


cdef int slice_terms(const Graph *graph, int tile, int first, int stop, DD *terms, Workspace work) except -1 nogil:
    """For one tile of node 2, the sums with minus channels first to stop - 1 at node 0."""
    cdef Mark mark = work.scratch.top
    cdef const Span *n = &graph.minus.windows[0]
    cdef const Span *k = &graph.plus.windows[0]
    cdef int count = min(<int>TILE, n[2].count - tile * TILE), c, p, q, size
    cdef Side minus, plus
    cdef Leg legs[TILE]
    cdef Leg leg
    cdef View turned, plane, weighed, block, doubled, source, to
    memset(legs, 0, sizeof(legs))

    open_side(&minus, graph.minus, count, graph.wide, work)
    open_side(&plus, graph.plus, count, graph.wide, work)
    for p in range(count):
        legs[p] = unit(&minus, 2, tile * TILE + p)
    set_pairs(&minus, legs, work)
    for p in range(count):
        legs[p] = weight_row(graph, 2, tile * TILE + p)
    set_pairs(&plus, legs, work)

    size = n[3].count * count * minus.width
    work.matrix(&plane, max(n[3].count, k[3].count) * count, max(minus.width, plus.width), graph.wide)
    work.matrix(&weighed, k[3].count * count, minus.width, graph.wide)
    work.matrix(&block, max(n[1].count, k[1].count), (STRIP + size) | PAD, graph.wide)
    work.matrix(&doubled, 1, k[0].count, graph.wide)
    work.matrix(&turned, k[4].count, minus.width, graph.wide)
    clear(&turned, k[4].count * turned.row)
    for p in range(n[4].count):
        for q in range(k[4].count):
            copy(&turned, q * turned.row + p, &graph.weights[4], p * graph.weights[4].row + q)

    for c in range(first, stop):
        terms[c - first] = dd(0, 0)
        leg = weight_row(graph, 0, c)
        if graph.symmetric:  # take b0 < a0 twice, and b0 > a0 not at all
            leg.support = meet(leg.support, between(k[0].first, k[0].first + 2 * c))
            for p in range(c + 1):
                doubled.at[p] = leg.vector.at[p] * (2 if p < c else 1)
                if graph.wide:
                    doubled.at[p + doubled.plane] = leg.vector.at[p + leg.vector.plane] * (2 if p < c else 1)
            leg.vector = doubled
        if not leg.support.count:
            continue
        set_head(&plus, &leg, work)
        plane.row = plus.width
        for p in range(k[1].count):
            cut(&plus, p, plane.at, plane.plane, work)
            multiply(graph.ops, k[3].count * count, minus.width, k[4].count, &plane, &turned, &weighed, work)
            source = view(weighed.at, count * minus.width, weighed.plane)
            to = view(block.at + p * block.row + STRIP, count * minus.width, block.plane)
            weigh(graph, 3, count * minus.width, &source, &to, work)
        for q in range((size + STRIP - 1) // STRIP):  # each strip lands on the one before it, which is done with
            p = q * STRIP
            source, to = moved(&block, 0, p + STRIP), moved(&block, 0, p)
            weigh(graph, 1, min(<int>STRIP, size - p), &source, &to, work)
        leg = unit(&minus, 0, c)
        set_head(&minus, &leg, work)
        plane.row = minus.width
        for p in range(n[1].count):
            cut(&minus, p, plane.at, plane.plane, work)
            source = view(block.at + p * block.row, minus.width, block.plane)
            terms[c - first] = dd_add(
                terms[c - first], graph.ops.dot(n[3].count * count, minus.width, &plane, &source)
            )
    work.scratch.top = mark
    return 0


cdef int write_symbol(
    const Ladder *ladder, const View *weights, int tile, int first, int stop, double *out, Workspace work
) except -1 nogil:
    """The same share of the whole tensor [a0, a1, a2, a3, a4], in doubles, with a row of weights for each node."""
    cdef Mark mark = work.scratch.top
    cdef const Span *n = &ladder.windows[0]
    cdef int count = min(<int>TILE, n[2].count - tile * TILE), c, p, v, q, r
    cdef Side side
    cdef Leg legs[TILE]
    cdef View plane
    cdef double *to
    cdef const double *source
    cdef double factor
    open_side(&side, ladder, count, False, work)
    for v in range(count):
        legs[v] = unit(&side, 2, tile * TILE + v)
    set_pairs(&side, legs, work)
    work.matrix(&plane, n[3].count * count, side.width, False)
    for c in range(first, stop):
        legs[0] = unit(&side, 0, c)
        set_head(&side, legs, work)
        for p in range(n[1].count):
            cut(&side, p, plane.at, 0, work)
            to = out + ((<Py_ssize_t>c * n[1].count + p) * n[2].count + tile * TILE) * n[3].count * n[4].count
            for v in range(count):
                for q in range(n[3].count):
                    factor = weights[0].at[c] * weights[1].at[p] * weights[2].at[tile * TILE + v] * weights[3].at[q]
                    source = plane.at + (q * count + v) * plane.row
                    for r in range(n[4].count):
                        to[r] = source[r] * weights[4].at[r] * factor
                    to += n[4].count
    work.scratch.top = mark
    return 0
