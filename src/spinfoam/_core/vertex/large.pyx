"""One large vertex, as lists of tasks that threads can share."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint64_t

from ..base.doubled cimport DD, Scaled, whole
from ..base.spans cimport Span, View, between, last, meet
from ..base.workspace cimport Mark, Table, Workspace
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from ..symbols.deformed cimport RootOfUnity, tables_of
from ..symbols.petals cimport Scale, fill_petal
from .graph cimport band
from .ladder cimport fill_level
from .plan cimport BC, WIDTH, Kind, Plan, find_tables, has_two_ladders, make_plan, table_bytes, thread_bytes
from .slices cimport TILE, slice_terms, tile_count
from .sums cimport bound, bound_level, rounding, sum_levels, total
from .weights cimport set_margins, set_weights

cdef enum Action:
    FILL_RUNGS  # the subject is a value of m
    FILL_PETAL  # the subject is the index of one of the ten petals
    BOUND_MINUS  # the subject is a level of the minus ladder
    BOUND_PLUS  # the subject is a level of the plus ladder
    SUM_RING  # sums the levels first to stop - 1
    SUM_SLICES  # the subject is a tile, which is summed over the channels first to stop - 1 of node 0

cdef enum:
    TASKS_PER_THREAD = 5  # so that threads finish together
    CACHED_BYTES = 400_000  # the rungs of the levels in one task of the ring should fit in this much cache
    MOST_CHANNELS = 20  # of node 0 in one task of slices


cdef struct Order:
    Action action
    int subject  # what the action is done to; see Action
    int first, stop


@cython.final
cdef class Task:
    """One piece of a large vertex's work, and its cost relative to the other tasks of its list."""

    cdef readonly double cost
    cdef Order order


cdef Task new_task(Action action, int subject, double cost=1, int first=0, int stop=0):
    cdef Task task = Task.__new__(Task)
    task.order = Order(action, subject, first, stop)
    task.cost = cost
    return task


cdef int carry_out(const Order *order, Plan *plan, Workspace work) except -1 nogil:
    cdef DD *parts
    if order.action == FILL_RUNGS:
        fill_level(&plan.minus, order.subject, work)
        if has_two_ladders(plan):
            fill_level(&plan.plus, order.subject, work)
    elif order.action == FILL_PETAL:
        fill_petal(plan.petals[order.subject], work)
    elif order.action == SUM_RING:
        sum_levels(plan, order.first, order.stop, work)
    elif order.action == SUM_SLICES:
        parts = plan.parts + order.subject * plan.minus.windows[0].count + order.first
        slice_terms(&plan.graph, order.subject, order.first, order.stop, parts, work)
    else:
        bound_level(plan, order.action == BOUND_PLUS, order.subject, work)
    return 0


cdef void shake(const View *x, const View *sizes, int rows, int columns, uint64_t *state) noexcept nogil:
    """Move each entry of x at random, by a few units in the last place of its entry in `sizes`.

    `state` is that of a linear congruential generator, whose top three bits make each move.
    """
    cdef Py_ssize_t p, q
    for p in range(rows):
        for q in range(columns):
            state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
            x.at[p * x.stride + q] += sizes.at[p * sizes.stride + q] * (<int>(state[0] >> 61) - 3.5) * 2.0**-51


cdef object spins(Span span):
    return range(span.first, last(span) + 1, 2)


@cython.final
cdef class LargeVertex:
    """One vertex whose work is cut into tasks. It `vanishes` if a selection rule says so, and then has no work.

    Call `allocate`, run the `filling` tasks, call `weigh`, and run the `bounding` and `summing` tasks. The tasks of one
    list may run at once.
    """

    cdef Plan plan
    cdef Workspace memory
    cdef RootOfUnity root  # whose tables the plan points to
    cdef readonly bint vanishes

    def __init__(self, row, Kind kind, Scale scale, RootOfUnity root=None):
        cdef int[WIDTH] labels = row
        self.memory, self.root = Workspace(), root
        self.vanishes = not make_plan(&self.plan, labels, kind, scale, tables_of(root), self.memory)

    @property
    def filling_seconds(self):
        """A rough time for the `filling` tasks on one thread."""
        return self.plan.filling_time * 1e-9

    @property
    def summing_seconds(self):
        return self.plan.summing_time * 1e-9

    @property
    def windows(self):
        """The channels of each node, minus and plus."""
        return [(spins(self.plan.minus.windows[e]), spins(self.plan.plus.windows[e])) for e in range(5)]

    def bytes_needed(self, int threads):
        """About the memory that the sum takes in doubles. Double-doubles take up to twice as much."""
        return table_bytes(&self.plan) + threads * thread_bytes(&self.plan)

    def allocate(self, bint wide):
        """Drop any earlier tables, and make room for new ones; in double-double if `wide`."""
        self.memory.forget()
        self.memory.reserve(<size_t>(table_bytes(&self.plan) * (1 + wide)))
        find_tables(&self.plan, wide, self.memory)

    def filling(self):
        """The tasks that compute the petals and the rungs. Equal petals share a table, and so a task."""
        cdef Plan *plan = &self.plan
        ms = sorted({*spins(plan.minus.ms), *spins(plan.plus.ms)})
        petals = {<size_t>plan.petals[n]: n for n in range(10) if plan.petals[n]}
        return [new_task(FILL_PETAL, n) for n in petals.values()] + [new_task(FILL_RUNGS, m) for m in ms]

    def weigh(self):
        """Set the model's own weights on the nodes, once the `filling` tasks have run."""
        set_weights(&self.plan, self.memory)

    def weigh_with(self, weights):
        """Take the weights from five arrays [word, minus channel, plus channel], with largest entry near 1."""
        cdef const double[:, :, :] given
        cdef View *to
        cdef View sizes
        cdef Py_ssize_t e, p, q
        self.plan.factor = whole(1)
        for e in range(5):
            given = weights[e]
            to = &self.plan.graph.weights[e]
            self.memory.matrix(to, given.shape[1], given.shape[2], self.plan.graph.wide)
            self.memory.matrix(&sizes, given.shape[1], given.shape[2], False)
            for p in range(given.shape[1]):
                for q in range(given.shape[2]):
                    # The low word goes first, since in doubles there is one plane, and the high word must stay in it.
                    to.at[p * to.stride + q + to.plane] = given[1, p, q]
                    to.at[p * to.stride + q] = given[0, p, q]
                    sizes.at[p * sizes.stride + q] = fabs(given[0, p, q])
            set_margins(&self.plan, e, &sizes, self.memory)

    def bounding(self, bint summed=True):
        """The tasks that bound the rounding error.

        `summed` says that the `summing` tasks will run as well. For BC those give the bound too, so the list is then
        empty.
        """
        cdef Plan *plan = &self.plan
        if summed and plan.kind == BC:
            return []
        tasks = [new_task(BOUND_MINUS, level) for level in range(plan.minus.ms.count)]
        if has_two_ladders(plan):
            tasks += [new_task(BOUND_PLUS, level) for level in range(plan.plus.ms.count)]
        return tasks

    def summing(self, int threads):
        """The tasks that add up the vertex, cut finely enough for this many threads."""
        return self.slice_tasks(threads) if self.plan.sliced else self.ring_tasks(threads)

    cdef list ring_tasks(self, int threads):
        cdef const Plan *plan = &self.plan
        cdef int count = plan.minus.ms.count, first, stop, level, e
        cdef double fitting = CACHED_BYTES / table_bytes(plan) * count  # how many levels fit in the cache
        cdef int together = max(1, <int>min(fitting, count // (TASKS_PER_THREAD * threads)))
        cdef double size, cost
        tasks = []
        for first in range(0, count, together):
            stop = min(count, first + together)
            cost = 0
            for level in range(first, stop):
                size = 0
                for e in range(5):
                    size += plan.minus.levels[level].live[e].count
                cost += size**3 * (level + 1 if plan.graph.symmetric else 1)
            tasks.append(new_task(SUM_RING, 0, cost, first, stop))
        return tasks

    cdef list slice_tasks(self, int threads):
        cdef const Plan *plan = &self.plan
        cdef Span window = plan.minus.windows[0]
        cdef int tiles = tile_count(&plan.minus), skipped = 0, a, tile, n, count, pieces, first, stop
        cdef double cost
        # A symmetric sum takes only b <= a at node 0, so skip the first a if they have no weight there.
        while plan.graph.symmetric and skipped < window.count - 1:
            a = window.first + 2 * skipped
            if meet(band(&plan.graph, 0, between(a, a), window), between(window.first, a)).count:
                break
            skipped += 1
        count = window.count - skipped
        pieces = max(TASKS_PER_THREAD * (threads - 1) // tiles + 1, (count + MOST_CHANNELS - 1) // MOST_CHANNELS)
        pieces = min(count, pieces)
        tasks = []
        for tile in range(tiles):
            cost = min(<int>TILE, plan.minus.windows[2].count - tile * TILE) + 1
            for n in range(pieces):
                first = skipped + count * n // pieces
                stop = skipped + count * (n + 1) // pieces
                tasks.append(new_task(SUM_SLICES, tile, cost * (stop - first), first, stop))
        return tasks

    def run(self, list tasks, Workspace work):
        """Carry out some tasks on the calling thread, with its own workspace for scratch memory."""
        cdef Mark mark = work.scratch.top
        cdef Order *orders = <Order *>work.take(len(tasks) * sizeof(Order))
        cdef Py_ssize_t n, count = len(tasks)
        for n in range(count):
            orders[n] = (<Task?>tasks[n]).order
        cdef unsigned mode = flush_subnormals()
        try:
            with nogil:
                for n in range(count):
                    carry_out(orders + n, &self.plan, work)
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark

    def shake(self):
        """Move every table entry by a few units in the last place, the same way on every run."""
        cdef Plan *plan = &self.plan
        cdef uint64_t state = 1
        cdef const Table *table
        cdef size_t n
        cdef int e
        with nogil:
            for n in range(self.memory.capacity):
                table = self.memory.slots[n]
                if table:
                    shake(&table.entries, &table.entries, table.rows.count, table.columns.count, &state)
            for e in range(5):
                shake(
                    &plan.graph.weights[e],
                    &plan.sizes[e],
                    1 if plan.graph.diagonal else plan.minus.windows[e].count,
                    plan.plus.windows[e].count,
                    &state,
                )

    @property
    def parts(self):
        """The pieces whose sum is `total`, each rounded to a double."""
        return [self.plan.parts[n].hi for n in range(self.plan.part_count)]

    @property
    def total(self):
        """The vertex without its `factor`, as the high and low words of a double-double."""
        cdef DD value = total(&self.plan)
        return value.hi, value.lo

    @property
    def factor(self):
        """What multiplies `total`, `parts` and `bound`, as (high, low, exponent)."""
        cdef Scaled factor = self.plan.factor
        return factor.x.hi, factor.x.lo, factor.exponent

    @property
    def bound(self):
        """A bound on the sum of the terms' magnitudes, once the `bounding` tasks have run."""
        return bound(&self.plan)

    @property
    def rounding(self):
        """The rounding error of `total`, per unit of `bound`."""
        return rounding(&self.plan)
