"""Plans one vertex at fixed spins: its selection rules, its algorithm, and the tables that it needs.

Every model is a `Graph` with its own weights. The order of work is `make_plan`, `find_tables`, filling
those, the weights of weights.pyx, and the sums and bounds of sums.pyx.
"""

from libc.string cimport memcmp, memcpy, memset

from ..base.spans cimport Span, between, couple, couples, meet, padded, partners
from ..simd.kernels cimport arithmetic
from .graph cimport band
from .ladder cimport SMALL, before, find_rungs, lay_out, open_windows
from .slices cimport TILE, slice_bytes, tile_count

from ..._costs import KernelTimes

# The times of `KernelTimes`, as C numbers.
cdef double RECURRENCE_STEP, PAIR_OVERHEAD, DIAGONAL_ENTRY, GATHERED_ENTRY, PRODUCT_TERM, UNIFORM_PRODUCT_TERM
cdef double SLICE_TERM, SLICE_OVERHEAD, SLICE_CALL, LEVEL_CALL

cdef double PRODUCT_OVERHEAD = 4  # of one entry of a product, counted in terms
cdef double SYMMETRIC_SHARE = 0.7  # of the slices' work that is left when minus and plus are alike

cdef double TABLE_OVERHEAD = 256  # bytes
cdef double NODE_ENTRY_BYTES = 72  # for each (a, b): two petals of three planes, the weights and their sizes
cdef double RING_ENTRY_BYTES = 24  # three matrices at a time


def read_times():
    """Copy `KernelTimes` into C. That is done at import, and by bench/calibrate.py whenever it changes one."""
    global RECURRENCE_STEP, PAIR_OVERHEAD, DIAGONAL_ENTRY, GATHERED_ENTRY, PRODUCT_TERM, UNIFORM_PRODUCT_TERM
    global SLICE_TERM, SLICE_OVERHEAD, SLICE_CALL, LEVEL_CALL
    RECURRENCE_STEP = KernelTimes.RECURRENCE_STEP
    PAIR_OVERHEAD = KernelTimes.PAIR_OVERHEAD
    DIAGONAL_ENTRY = KernelTimes.DIAGONAL_ENTRY
    GATHERED_ENTRY = KernelTimes.GATHERED_ENTRY
    PRODUCT_TERM = KernelTimes.PRODUCT_TERM
    UNIFORM_PRODUCT_TERM = KernelTimes.UNIFORM_PRODUCT_TERM
    SLICE_TERM = KernelTimes.SLICE_TERM
    SLICE_OVERHEAD = KernelTimes.SLICE_OVERHEAD
    SLICE_CALL = KernelTimes.SLICE_CALL
    LEVEL_CALL = KernelTimes.LEVEL_CALL


read_times()


cdef inline void petal_spins(const int *row, int n, int *spins) noexcept nogil:
    """Write the seven spins of a petal: that of the P pair (n even) or of the Q pair (n odd) of node n // 2."""
    cdef int e = n >> 1
    cdef int first = e, second = 5 + e, first_k = FIRST_K
    if n & 1:
        first = 5 + before(before(e))
        second = before(e)
        first_k += 10
    spins[0], spins[1] = row[first], row[second]
    spins[2], spins[3] = row[FIRST_PLUS + first], row[FIRST_PLUS + second]
    spins[4], spins[5] = row[first_k + first], row[first_k + second]
    spins[6] = row[FIRST_I + e]


cdef bint fuse_windows(Plan *plan) noexcept nogil:
    """Narrow both ladders' windows to the support of the fusion coefficients. Returns False if the vertex is zero."""
    cdef int s[7]
    cdef int n, e, i, k_sum = 0
    for n in range(10):
        petal_spins(plan.row, n, s)
        if s[6] >= 0 and not (couples(s[0], s[2], s[4]) and couples(s[1], s[3], s[5]) and couples(s[4], s[5], s[6])):
            return False
        k_sum += s[4] + s[5]
    if plan.graph.symmetric and k_sum & 2:  # the swap of minus and plus changes every term's sign
        return False
    for e in range(5):
        i = plan.row[FIRST_I + e]
        if not plan.minus.windows[e].count or not plan.plus.windows[e].count:
            return False
        if i >= 0:
            plan.minus.windows[e] = partners(plan.plus.windows[e], i, plan.minus.windows[e])
            if not plan.minus.windows[e].count:
                return False
            plan.plus.windows[e] = partners(plan.minus.windows[e], i, plan.plus.windows[e])
    return True


cdef double bond_size(const Plan *plan, int e) noexcept nogil:
    """The number of pairs (a, b) that have a weight at node e."""
    cdef Span rows = plan.minus.windows[e]
    cdef double size = 0
    cdef int a
    if plan.graph.diagonal:
        return rows.count
    for a in range(rows.first, rows.first + 2 * rows.count, 2):
        size += band(&plan.graph, e, between(a, a), plan.plus.windows[e]).count
    return size


cdef double live_share(const Ladder *ladder) noexcept nogil:
    """The mean fraction of the channels that couple to a given m."""
    cdef int level, e
    cdef double live = 0, every = 0
    for e in range(5):
        every += ladder.windows[e].count
        for level in range(ladder.ms.count):
            live += ladder.levels[level].live[e].count
    return live / (every * ladder.ms.count)


cdef double filling_time(const Plan *plan, double live) noexcept nogil:
    """The nanoseconds to fill the rungs, eight columns at a time. `live` is the result of `live_share`."""
    cdef double levels = plan.minus.ms.count + plan.plus.ms.count, time = 0, strips
    cdef int e
    for e in range(5):
        strips = 1 + plan.minus.windows[e].count / 8.0
        time += RECURRENCE_STEP * levels * live * strips * (1 + min(plan.row[e], plan.row[5 + e]))
    return time


cdef double ring_time(const Plan *plan, double live) noexcept nogil:
    """The nanoseconds to sum the vertex by ring.pyx. `live` is the result of `live_share`."""
    cdef const Graph *graph = &plan.graph
    cdef double size = 0, pairs = plan.minus.ms.count, entry
    cdef int e
    for e in range(5):
        size += bond_size(plan, e) / 5
    size *= live if graph.diagonal else live * live
    if graph.plus:
        pairs *= (plan.plus.ms.count + 1) / 2.0 if graph.symmetric else plan.plus.ms.count
    entry = DIAGONAL_ENTRY if graph.diagonal else GATHERED_ENTRY
    entry += (size + PRODUCT_OVERHEAD) * (UNIFORM_PRODUCT_TERM if graph.uniform else PRODUCT_TERM)
    return pairs * (PAIR_OVERHEAD + size * size * entry)


cdef double slices_time(const Plan *plan, double live) noexcept nogil:
    """The nanoseconds to sum the vertex by slices.pyx. `live` is the result of `live_share`."""
    cdef const Span *minus = &plan.minus.windows[0]
    cdef const Span *plus = &plan.plus.windows[0]
    cdef double levels = plan.minus.ms.count + plan.plus.ms.count
    cdef double heads = minus[0].count * (SYMMETRIC_SHARE if plan.graph.symmetric else 1)
    cdef double tiles = minus[2].count / <double>TILE + 0.5
    cdef double products = (plus[1].count + minus[1].count) / 2.0 * plus[3].count  # in one slice
    cdef double entry = (levels * live + plus[4].count + minus[3].count + minus[1].count) * SLICE_TERM
    return (
        heads * tiles * (SLICE_CALL * products + LEVEL_CALL * levels + SLICE_OVERHEAD)
        + heads * minus[2].count * products * padded(minus[4].count) * entry
        + minus[2].count * levels * (LEVEL_CALL + products * live)
    )


cdef void choose_algorithm(Plan *plan) noexcept nogil:
    cdef double live = live_share(&plan.minus), by_slices
    plan.filling_time = filling_time(plan, live)
    plan.summing_time = ring_time(plan, live)
    plan.sliced = False
    if not plan.graph.diagonal:
        by_slices = slices_time(plan, live)
        plan.sliced = by_slices < plan.summing_time
        plan.summing_time = min(plan.summing_time, by_slices)


cdef bint is_uniform(const int *row) noexcept nogil:
    """Whether a turn of the pent graph leaves a row as it is, and no node's weights are left to the caller."""
    cdef int n
    for n in range(WIDTH):
        if row[n] != row[n - n % 5] or row[n] < 0:
            return False
    return True


cdef int make_plan(
    Plan *plan, const int *row, Kind kind, Scale scale, const Deformation *q, Workspace work
) except -1 nogil:
    """Find the windows, the levels and the algorithm for one row. Returns 0 if a selection rule makes it zero.

    Only the BC vertex may have a `q` that is not NULL.
    """
    cdef int e, n, i, largest = 0
    cdef Graph *graph = &plan.graph
    cdef bint equal_sides = not memcmp(row, row + FIRST_PLUS, 10 * sizeof(int))
    memcpy(plan.row, row, sizeof(plan.row))
    row = plan.row
    plan.kind = kind
    plan.scale = scale
    graph.minus = &plan.minus
    graph.plus = NULL if kind == BF else &plan.minus
    graph.intertwiners = row + FIRST_I
    graph.symmetric = kind == BC or (kind == FUSED and row[FIRST_I] >= 0 and equal_sides)
    graph.diagonal = True
    graph.uniform = is_uniform(row)
    for n in range(FIRST_K):
        largest = max(largest, row[n])
    plan.small = largest <= SMALL

    open_windows(&plan.minus, row, q)
    if kind == FUSED:
        open_windows(&plan.plus, row + FIRST_PLUS, q)
        if not fuse_windows(plan):
            return 0
    for e in range(5):
        i = row[FIRST_I + e]
        if kind == BF and i >= 0:
            plan.minus.windows[e] = meet(plan.minus.windows[e], between(i, i))
        if not plan.minus.windows[e].count:
            return 0
        if kind == FUSED and i:
            graph.diagonal = False
    lay_out(&plan.minus, work)
    if kind == FUSED and not graph.symmetric:
        graph.plus = &plan.plus
        lay_out(&plan.plus, work)
    else:
        plan.plus = plan.minus
    if not plan.minus.ms.count or not plan.plus.ms.count:
        return 0
    choose_algorithm(plan)
    return 1


cdef double ladder_bytes(const Ladder *ladder) noexcept nogil:
    cdef double size = 0
    cdef const Span *live
    cdef int level, e
    for level in range(ladder.ms.count):
        live = &ladder.levels[level].live[0]
        for e in range(5):
            size += 8.0 * live[before(e)].count * padded(live[e].count) + TABLE_OVERHEAD
    return size


cdef double table_bytes(const Plan *plan) noexcept nogil:
    """The bytes of the tables in doubles. Double-doubles take up to twice as much, here and in `thread_bytes`."""
    cdef double size = ladder_bytes(&plan.minus) + (ladder_bytes(&plan.plus) if has_two_ladders(plan) else 0)
    cdef int e
    if plan.graph.uniform:
        size /= 5
    if plan.kind == FUSED:
        for e in range(5):
            size += NODE_ENTRY_BYTES * plan.minus.windows[e].count * padded(plan.plus.windows[e].count)
    return size


cdef double thread_bytes(const Plan *plan) noexcept nogil:
    """About the scratch memory that one thread needs for the sum, in doubles."""
    cdef double largest = 0
    cdef int e
    for e in range(5):
        largest = max(largest, <double>plan.minus.windows[e].count, <double>plan.plus.windows[e].count)
        if not plan.sliced:
            largest = max(largest, bond_size(plan, e))
    return RING_ENTRY_BYTES * largest**2 + (slice_bytes(&plan.minus, &plan.plus) if plan.sliced else 0)


cdef int find_tables(Plan *plan, bint wide, Workspace work) except -1 nogil:
    """Look up or make room for the rungs and petals, and for the results."""
    cdef int s[7]
    cdef int n, transposed = 3 if plan.sliced else 4  # the rung that each algorithm reads transposed
    cdef int levels = plan.minus.ms.count + plan.plus.ms.count
    cdef Span rows, columns
    plan.graph.wide = wide
    plan.graph.ops = arithmetic(wide)
    find_rungs(&plan.minus, transposed, plan.small, wide or plan.small, work)
    if has_two_ladders(plan):
        find_rungs(&plan.plus, transposed, plan.small, wide or plan.small, work)
    for n in range(10):
        plan.petals[n] = NULL
        if plan.kind == FUSED and plan.row[FIRST_I] >= 0:
            petal_spins(plan.row, n, s)
            rows = couple(s[0], s[1]) if plan.small else plan.minus.windows[n >> 1]
            columns = couple(s[2], s[3]) if plan.small else plan.plus.windows[n >> 1]
            plan.petals[n] = work.table(s, rows, columns, 3)
    plan.part_count = plan.minus.windows[0].count * tile_count(&plan.minus) if plan.sliced else plan.minus.ms.count
    plan.parts = <DD *>work.take(plan.part_count * sizeof(DD) + levels * sizeof(double))
    memset(plan.parts, 0, plan.part_count * sizeof(DD))
    plan.norms[0] = <double *>(plan.parts + plan.part_count)
    plan.norms[1] = plan.norms[0] + (plan.minus.ms.count if has_two_ladders(plan) else 0)
    return 0
