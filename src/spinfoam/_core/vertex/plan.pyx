"""One vertex at fixed spins: its plan, its weights, and a bound on the size of its terms.

Every model is a `Graph` with its own weights. The steps are `plan`, `find_tables`, filling those,
`set_weights`, and then sums and bounds level by level, in any order and on any threads.

Rounding errors are proportional to the sum of the terms' magnitudes. By the Cauchy-Schwarz
inequality that sum is at most B = (sum over m of |w_m|_r) (sum over m of |w_m|_c), where w_m is the
share of m in W, and the norms are weighted by the row sums r and column sums c of |weights|.
B costs only O(j^4).
"""

from libc.math cimport fabs, frexp, ldexp, sqrt
from libc.string cimport memcmp, memcpy, memset

from .doubled cimport dd, dd_add, dd_div, dd_mul, dd_shift, parity_sign, scaled_mul, scaled_sqrt, whole
from .factorials cimport theta_size
from .fusion cimport RAW
from .graph cimport band
from .kernels cimport arithmetic
from .ladder cimport SMALL, before, find_rungs, lay_out, open_windows
from .ring cimport ring_row
from .slices cimport TILE, slice_bytes
from .spans cimport Span, between, couple, couples, meet, moved, padded, partners, place
from .workspace cimport Mark

KINDS = {"squared": SQUARED, "single": SINGLE, "fused": FUSED}

cdef size_t SIDE_BYTES = 10 * sizeof(int)
cdef double NARROW_UNIT = 2.0**-53
cdef double WIDE_UNIT = 2.0**-91  # far above 2^-104, to cover the recurrence and entries near a node
cdef double WIDE_NOISE = 2.0**-80  # the unit of the petals' errors in B; a smaller one would compound over five nodes


cdef inline void petal_spins(const int *row, int n, int *spins) noexcept nogil:
    """The labels of the P pair (n even) or the Q pair (n odd) of node n // 2."""
    cdef int e = n >> 1, first = e, second = 5 + e, side = 0
    if n & 1:
        first, second, side = 5 + before(before(e)), before(e), 10
    spins[0], spins[1] = row[first], row[second]
    spins[2], spins[3] = row[PLUS + first], row[PLUS + second]
    spins[4], spins[5] = row[K + side + first], row[K + side + second]
    spins[6] = row[NODE + e]


cdef bint fuse_windows(Network *net) noexcept nogil:
    """Narrow both ladders' windows to the support of the fusion coefficients, if there is any."""
    cdef int s[7]
    cdef int n, e, k_sum = 0
    for n in range(10):
        petal_spins(net.row, n, s)
        if s[6] >= 0 and not (couples(s[0], s[2], s[4]) and couples(s[1], s[3], s[5]) and couples(s[4], s[5], s[6])):
            return False
        k_sum += s[4] + s[5]
    if net.graph.symmetric and k_sum & 2:  # the swap of minus and plus changes every term's sign
        return False
    for e in range(5):
        if not net.minus.windows[e].count or not net.plus.windows[e].count:
            return False
        if net.row[NODE + e] >= 0:
            net.minus.windows[e] = partners(net.plus.windows[e], net.row[NODE + e], net.minus.windows[e])
            if not net.minus.windows[e].count:
                return False
            net.plus.windows[e] = partners(net.minus.windows[e], net.row[NODE + e], net.plus.windows[e])
    return True


cdef double bond_size(const Network *net, int e) noexcept nogil:
    cdef Span rows = net.minus.windows[e]
    cdef double size = 0
    cdef int a
    if net.graph.diagonal:
        return rows.count
    for a in range(rows.first, rows.first + 2 * rows.count, 2):
        size += band(&net.graph, e, between(a, a), net.plus.windows[e]).count
    return size


cdef double live_share(const Ladder *ladder) noexcept nogil:
    """The mean fraction of the channels that couple to a given m."""
    cdef int x, e
    cdef double live = 0, every = 0
    for e in range(5):
        every += ladder.windows[e].count
        for x in range(ladder.ms.count):
            live += ladder.levels[x].live[e].count
    return live / (every * ladder.ms.count)


cdef void choose_algorithm(Network *net) noexcept nogil:
    """By operation counts, at 30 flop to a nanosecond, with allowances for calls and for scalar work."""
    cdef const Span *n = net.minus.windows
    cdef const Span *k = net.plus.windows
    cdef double share = live_share(&net.minus), size = 0, pairs = net.minus.ms.count, ring, plane, steps, entry
    cdef double levels = net.minus.ms.count + net.plus.ms.count, filling = 0
    cdef int e
    for e in range(5):
        size += bond_size(net, e) / 5
        filling += 40 * levels * share * (1 + n[e].count / 8.0) * (1 + min(net.row[e], net.row[5 + e]))
    size *= share if net.graph.diagonal else share * share
    if net.graph.plus:
        pairs *= (net.plus.ms.count + 1) / 2.0 if net.graph.symmetric else net.plus.ms.count
    entry = (1 if net.graph.diagonal else 7) + (size + 4) * (0.2 if net.graph.uniform else 0.3)
    ring = pairs * (200 + size * size * entry)
    net.sliced = False
    if not net.graph.diagonal:
        steps = n[0].count * (0.7 if net.graph.symmetric else 1)
        plane = (k[1].count + n[1].count) / 2.0 * k[3].count
        entry = (levels * share + k[4].count + n[3].count + n[1].count) / 15
        steps = (
            steps * (n[2].count / <double>TILE + 0.5) * (50 * plane + 60 * levels + 200)
            + steps * n[2].count * plane * padded(n[4].count) * entry
            + n[2].count * levels * (60 + plane * share)
        )
        net.sliced = steps < ring
        ring = min(ring, steps)
    net.filling, net.summing = filling, ring


cdef int plan(Network *net, const int *row, Kind kind, Scale scale, Workspace work) except -1 nogil:
    """Returns 0 if the vertex vanishes by a selection rule."""
    cdef int e, n, largest = 0
    cdef Graph *graph = &net.graph
    memcpy(net.row, row, sizeof(net.row))
    row = net.row
    net.kind = kind
    net.scale = scale
    graph.minus = &net.minus
    graph.plus = NULL if kind == SINGLE else &net.minus
    graph.bands = row + NODE
    graph.symmetric = kind == SQUARED or (kind == FUSED and row[NODE] >= 0 and not memcmp(row, row + PLUS, SIDE_BYTES))
    graph.diagonal = graph.uniform = True
    for n in range(20):
        largest = max(largest, row[n])
    net.small = largest <= SMALL
    for n in range(WIDTH):
        if row[n] != row[n - n % 5] or row[n] < 0:
            graph.uniform = False
            break

    open_windows(&net.minus, row)
    if kind == FUSED:
        open_windows(&net.plus, row + PLUS)
        if not fuse_windows(net):
            return 0
    for e in range(5):
        if kind == SINGLE and row[NODE + e] >= 0:
            net.minus.windows[e] = meet(net.minus.windows[e], between(row[NODE + e], row[NODE + e]))
        if not net.minus.windows[e].count:
            return 0
        if kind == FUSED and row[NODE + e]:
            graph.diagonal = False
    lay_out(&net.minus, work)
    if kind == FUSED and not graph.symmetric:
        graph.plus = &net.plus
        lay_out(&net.plus, work)
    else:
        net.plus = net.minus
    if not net.minus.ms.count or not net.plus.ms.count:
        return 0
    choose_algorithm(net)
    return 1


cdef double ladder_bytes(const Ladder *ladder) noexcept nogil:
    cdef double size = 0
    cdef int x, e
    for x in range(ladder.ms.count):
        for e in range(5):
            size += 8.0 * ladder.levels[x].live[before(e)].count * padded(ladder.levels[x].live[e].count) + 256
    return size


cdef double table_bytes(const Network *net) noexcept nogil:
    """In double precision; double-double takes up to twice as much, here and in `thread_bytes`."""
    cdef double size = ladder_bytes(&net.minus) + (ladder_bytes(&net.plus) if net.graph.plus == &net.plus else 0)
    cdef int e
    if net.graph.uniform:
        size /= 5
    if net.kind == FUSED:
        for e in range(5):
            size += 72.0 * net.minus.windows[e].count * padded(net.plus.windows[e].count)
    return size


cdef double thread_bytes(const Network *net) noexcept nogil:
    cdef double largest = 0, channels = 0
    cdef int e
    for e in range(5):
        channels = max(channels, <double>net.minus.windows[e].count, <double>net.plus.windows[e].count)
        if not net.sliced:
            largest = max(largest, bond_size(net, e))
    return 24 * max(largest, channels) ** 2 + (slice_bytes(&net.minus, &net.plus) if net.sliced else 0)


cdef int find_tables(Network *net, bint wide, Workspace work) except -1 nogil:
    cdef int s[7]
    cdef int n, flipped = 3 if net.sliced else 4
    cdef Span rows, columns
    net.graph.wide = wide
    net.graph.ops = arithmetic(wide)
    find_rungs(&net.minus, flipped, net.small, wide, work)
    if net.graph.plus == &net.plus:
        find_rungs(&net.plus, flipped, net.small, wide, work)
    for n in range(10):
        net.petals[n] = NULL
        if net.kind == FUSED and net.row[NODE] >= 0:
            petal_spins(net.row, n, s)
            rows = couple(s[0], s[1]) if net.small else net.minus.windows[n >> 1]
            columns = couple(s[2], s[3]) if net.small else net.plus.windows[n >> 1]
            net.petals[n] = work.table(s, rows, columns, 3)
    net.part_count = net.minus.ms.count
    if net.sliced:
        net.part_count = net.minus.windows[0].count * ((net.minus.windows[2].count + TILE - 1) // TILE)
    net.parts = <DD *>work.take(net.part_count * sizeof(DD) + (net.minus.ms.count + net.plus.ms.count) * sizeof(double))
    memset(net.parts, 0, net.part_count * sizeof(DD))
    net.norms[0] = <double *>(net.parts + net.part_count)
    net.norms[1] = net.norms[0] + (net.minus.ms.count if net.graph.plus == &net.plus else 0)
    return 0


cdef int set_margins(Network *net, int e, const View *sizes, Workspace work) except -1 nogil:
    """From upper bounds on |weights[e]|, laid out like the weights."""
    cdef int rows = net.minus.windows[e].count, columns = net.plus.windows[e].count, p, q
    cdef double *down
    cdef double *across
    net.sizes[e] = sizes[0]
    if net.graph.diagonal:
        net.margins[0][e] = net.margins[1][e] = sizes[0]
        return 0
    work.matrix(&net.margins[0][e], 1, padded(rows) + columns, False)
    net.margins[1][e] = moved(&net.margins[0][e], 0, padded(rows))
    across, down = net.margins[0][e].at, net.margins[1][e].at
    memset(across, 0, net.margins[0][e].row * sizeof(double))
    for p in range(rows):
        for q in range(columns):
            across[p] += sizes.at[p * sizes.row + q]
            down[q] += sizes.at[p * sizes.row + q]
    return 0


cdef int fuse(Network *net, int e, Workspace work) except -1 nogil:
    """weights(a, b) = (-1)^((a+b)/2) P(a, b) Q(a, b), scaled so that large spins cannot underflow."""
    cdef Span rows = net.minus.windows[e], columns = net.plus.windows[e]
    cdef const Table *first = net.petals[2 * e]
    cdef const Table *second = net.petals[2 * e + 1]
    cdef View p = moved(&first.entries, place(first.rows, rows.first), place(first.columns, columns.first))
    cdef View q = moved(&second.entries, place(second.rows, rows.first), place(second.columns, columns.first))
    cdef View *weights = &net.graph.weights[e]
    cdef View sizes
    cdef bint diagonal = net.graph.diagonal, wide = net.graph.wide
    cdef int r, c, shift = 0, height = 1 if diagonal else rows.count
    cdef Py_ssize_t u, v, at
    cdef double largest = 0, noise, sign, unit = 1 / (WIDE_NOISE if wide else NARROW_UNIT)
    cdef DD value
    work.matrix(weights, height, columns.count, wide)
    work.matrix(&sizes, height, columns.count, False)
    for r in range(height):
        for c in range(columns.count):
            u, v, at = (c if diagonal else r) * p.row + c, (c if diagonal else r) * q.row + c, r * sizes.row + c
            sign = parity_sign(((rows.first + columns.first) >> 1) + (c if diagonal else r) + c)
            if wide:
                value = dd_shift(dd_mul(dd(p.at[u], p.at[u + p.plane]), dd(q.at[v], q.at[v + q.plane])), sign)
                weights.at[at], weights.at[at + weights.plane] = value.hi, value.lo
            else:
                weights.at[at] = sign * p.at[u] * q.at[v]
            noise = p.at[u + 2 * p.plane] * (fabs(q.at[v]) + q.at[v + 2 * q.plane])
            noise += fabs(p.at[u]) * q.at[v + 2 * q.plane]
            if not net.small and p.at[u + 2 * p.plane] and q.at[v + 2 * q.plane]:
                noise += 1e-290
            sizes.at[at] = fabs(weights.at[at]) + noise * unit
            largest = max(largest, sizes.at[at])
    if not net.small:
        frexp(largest, &shift)
        unit = ldexp(1, -shift)
        for r in range(height):
            for at in range(r * sizes.row, r * sizes.row + columns.count):
                sizes.at[at] *= unit
                weights.at[at] *= unit
                if wide:
                    weights.at[at + weights.plane] *= unit
    net.factor = scaled_mul(net.factor, scaled_mul(first.factors[<int>net.scale], second.factors[<int>net.scale]))
    net.factor.exponent += shift
    return set_margins(net, e, &sizes, work)


cdef int set_weights(Network *net, Workspace work) except -1 nogil:
    """The node weights and the common factor, once the petals are filled."""
    cdef const int *j = net.row
    cdef View *weights
    cdef Span channels
    cdef int e, n, parity = 0
    cdef DD value
    cdef Scaled square = whole(1)
    net.factor = square
    for e in range(5):
        if net.kind == FUSED:
            fuse(net, e, work)
            continue
        channels = net.minus.windows[e]
        weights = &net.graph.weights[e]
        work.matrix(weights, 1, channels.count, net.graph.wide)
        for n in range(channels.count):
            if net.graph.wide:
                value = dd_div(dd(1, 0), dd(channels.first + 2 * n + 1, 0))
                weights.at[n], weights.at[n + weights.plane] = value.hi, value.lo
            else:
                weights.at[n] = 1.0 / (channels.first + 2 * n + 1)
        set_margins(net, e, weights, work)
        parity += j[e] + j[5 + e]
        if net.kind == SINGLE and net.scale == RAW:
            square = scaled_mul(square, theta_size(j[e], j[5 + e], j[NODE + e]))
            square = scaled_mul(square, theta_size(j[5 + before(before(e))], j[before(e)], j[NODE + e]))
        elif net.kind == SINGLE:
            square = scaled_mul(square, whole(j[NODE + e] + 1))
    if net.kind == SINGLE:
        net.factor = scaled_sqrt(square)
    elif net.kind == SQUARED:
        net.factor = whole(parity_sign(parity))
    return 0


cdef int bound_level(Network *net, int side, int x, Workspace work) except -1 nogil:
    cdef Graph square = net.graph
    cdef DD term
    cdef int e
    square.minus = square.plus = &net.plus if side else &net.minus
    square.diagonal = True
    square.wide = False
    square.ops = arithmetic(False)
    for e in range(5):
        square.weights[e] = net.margins[side][e]
    ring_row(&square, x, x, x + 1, &term, work)
    net.norms[side][x] = sqrt(term.hi)
    return 0


cdef int sum_level(Network *net, int x, Workspace work) except -1 nogil:
    """The ring's terms for one m of the minus ladder. For SQUARED, this is `bound_level` too."""
    cdef Mark mark = work.scratch.top
    cdef int y, count = x + 1 if net.graph.symmetric else net.plus.ms.count if net.graph.plus else 1
    cdef DD *terms = <DD *>work.take(count * sizeof(DD))
    cdef DD part = dd(0, 0)
    ring_row(&net.graph, x, 0, count, terms, work)
    for y in range(count):
        part = dd_add(part, dd_shift(terms[y], 2 if net.graph.symmetric and y < x else 1))
    net.parts[x] = part
    if net.kind == SQUARED:
        net.norms[0][x] = sqrt(terms[x].hi)
    work.scratch.top = mark
    return 0


cdef DD total(const Network *net) noexcept nogil:
    cdef DD result = dd(0, 0)
    cdef int n
    for n in range(net.part_count):
        result = dd_add(result, net.parts[n])
    return result


cdef double bound(const Network *net) noexcept nogil:
    """B, in the same units as `total`."""
    cdef double minus = 0, plus = 0, margin
    cdef int x, e
    for x in range(net.minus.ms.count):
        minus += net.norms[0][x]
    if net.graph.plus:
        for x in range(net.plus.ms.count):
            plus += net.norms[1][x]
        return minus * plus
    for e in range(5):
        margin = 0
        for x in range(net.minus.windows[e].count):
            margin += net.margins[0][e].at[x]
        minus *= sqrt(margin)
    return minus


cdef double rounding(const Network *net) noexcept nogil:
    """The rounding error per unit of B: some thirty roundings in a term, and sums of n terms."""
    cdef int e, n = 0
    for e in range(5):
        n = max(n, net.minus.windows[e].count, net.plus.windows[e].count)
    if net.graph.wide:
        return (32 + 4 * sqrt(n)) * WIDE_UNIT + (WIDE_NOISE if net.kind == FUSED else 0)
    return (32 + 4 * sqrt(n)) * NARROW_UNIT
