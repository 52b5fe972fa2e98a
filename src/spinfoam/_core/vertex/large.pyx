"""One large vertex, as lists of tasks that threads can share."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport uint64_t

from .doubled cimport DD, Scaled, whole
from .fusion cimport Scale, fill_petal
from .graph cimport band
from .kernels cimport flush_subnormals, restore_subnormals
from .ladder cimport fill_level
from .network cimport (
    SQUARED,
    WIDTH,
    Kind,
    Network,
    bound,
    bound_level,
    find_tables,
    plan,
    rounding,
    set_margins,
    set_weights,
    sum_level,
    table_bytes,
    thread_bytes,
    total,
)
from .slices cimport TILE, slice_bytes, slice_terms, write_symbol
from .spans cimport Span, View, between, last, meet
from .workspace cimport Table, Workspace

cdef enum:
    RUNGS, PETAL, BOUND, RING, SLICES


cdef void shake(const View *x, const View *sizes, int rows, int columns, uint64_t *state) noexcept nogil:
    cdef Py_ssize_t p, q
    for p in range(rows):
        for q in range(columns):
            state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
            x.at[p * x.row + q] += sizes.at[p * sizes.row + q] * (<int>(state[0] >> 61) - 3.5) * 2.0**-51


cdef object spins(Span span):
    return range(span.first, last(span) + 1, 2)


@cython.final
cdef class Vertex:
    """Call `allocate`, run the `filling` tasks, call `weigh`, and run the `bounding` and `summing` tasks.

    A task is a tuple that starts with its relative cost. The tasks of one list may run at once.
    """

    cdef Network net
    cdef Workspace memory
    cdef readonly bint vanishes

    def __init__(self, row, int kind, int scale):
        cdef int[WIDTH] labels = row
        self.memory = Workspace()
        self.vanishes = not plan(&self.net, labels, <Kind>kind, <Scale>scale, self.memory)

    @property
    def seconds(self):
        """Rough times on one thread, to fill the tables and to sum."""
        return self.net.filling * 1e-9, self.net.summing * 1e-9

    @property
    def sliced(self):
        return self.net.sliced

    @property
    def windows(self):
        """The channels of each node, minus and plus."""
        return [(spins(self.net.minus.windows[e]), spins(self.net.plus.windows[e])) for e in range(5)]

    def bytes_needed(self, int threads):
        return table_bytes(&self.net) + threads * thread_bytes(&self.net)

    def allocate(self, bint wide):
        self.memory.forget()
        find_tables(&self.net, wide, self.memory)

    def filling(self):
        cdef Network *net = &self.net
        ms = sorted({*spins(net.minus.ms), *spins(net.plus.ms)})
        petals = {<size_t>net.petals[n]: n for n in range(10) if net.petals[n]}
        return [(1, PETAL, n, 0, 0) for n in petals.values()] + [(1, RUNGS, m, 0, 0) for m in ms]

    def weigh(self):
        set_weights(&self.net, self.memory)

    def weigh_with(self, weights):
        """Take the weights from five arrays [word, minus channel, plus channel], with largest entry near 1."""
        cdef const double[:, :, :] given
        cdef View *to
        cdef View sizes
        cdef Py_ssize_t e, p, q
        self.net.factor = whole(1)
        for e in range(5):
            given = weights[e]
            to = &self.net.graph.weights[e]
            self.memory.matrix(to, given.shape[1], given.shape[2], self.net.graph.wide)
            self.memory.matrix(&sizes, given.shape[1], given.shape[2], False)
            for p in range(given.shape[1]):
                for q in range(given.shape[2]):
                    to.at[p * to.row + q + to.plane] = given[1, p, q]
                    to.at[p * to.row + q] = given[0, p, q]
                    sizes.at[p * sizes.row + q] = fabs(given[0, p, q])
            set_margins(&self.net, e, &sizes, self.memory)

    def bounding(self, bint summed=True):
        """If the `summing` tasks run as well, they may leave nothing to do here."""
        cdef Network *net = &self.net
        if summed and net.kind == SQUARED:
            return []
        counts = [net.minus.ms.count] + [net.plus.ms.count] * (net.graph.plus == &net.plus)
        return [(1, BOUND, side, x, 0) for side, count in enumerate(counts) for x in range(count)]

    def summing(self, int threads):
        cdef Network *net = &self.net
        cdef Span nodes = net.minus.windows[0], support
        cdef int x, e, first = 0, tiles = (net.minus.windows[2].count + TILE - 1) // TILE, pieces
        cdef double cost
        tasks = []
        if not net.sliced:
            for x in range(net.minus.ms.count):
                cost = 0
                for e in range(5):
                    cost += net.minus.levels[x].live[e].count
                tasks.append((cost**3 * (x + 1 if net.graph.symmetric else 1), RING, x, 0, 0))
            return tasks
        while net.graph.symmetric and first < nodes.count - 1:
            support = band(&net.graph, 0, between(nodes.first + 2 * first, nodes.first + 2 * first), nodes)
            if meet(support, between(nodes.first, nodes.first + 2 * first)).count:
                break
            first += 1
        pieces = min(nodes.count - first, max((5 * threads - 5) // tiles + 1, (nodes.count - first + 19) // 20))
        edges = [first + (nodes.count - first) * x // pieces for x in range(pieces + 1)]
        for x in range(tiles):
            cost = min(<int>TILE, net.minus.windows[2].count - x * TILE) + 1
            tasks += [(cost * (edges[e + 1] - edges[e]), SLICES, x, edges[e], edges[e + 1]) for e in range(pieces)]
        return tasks

    def run(self, task, Workspace work):
        cdef Network *net = &self.net
        cdef int what = task[1], x = task[2], first = task[3], stop = task[4]
        cdef unsigned mode = flush_subnormals()
        try:
            with nogil:
                if what == RUNGS:
                    fill_level(&net.minus, x, work)
                    if net.graph.plus == &net.plus:
                        fill_level(&net.plus, x, work)
                elif what == PETAL:
                    fill_petal(net.petals[x], work)
                elif what == BOUND:
                    bound_level(net, x, first, work)
                elif what == RING:
                    sum_level(net, x, work)
                else:
                    slice_terms(&net.graph, x, first, stop, net.parts + x * net.minus.windows[0].count + first, work)
        finally:
            restore_subnormals(mode)

    def shake(self):
        """Move every table entry by a few units in the last place, the same way on every run."""
        cdef Network *net = &self.net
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
                    &net.graph.weights[e],
                    &net.sizes[e],
                    1 if net.graph.diagonal else net.minus.windows[e].count,
                    net.plus.windows[e].count,
                    &state,
                )

    @property
    def parts(self):
        return [self.net.parts[n].hi for n in range(self.net.part_count)]

    @property
    def total(self):
        cdef DD value = total(&self.net)
        return value.hi, value.lo

    @property
    def factor(self):
        """What multiplies `total`, `parts` and `bound`, as (high, low, exponent)."""
        cdef Scaled factor = self.net.factor
        return factor.x.hi, factor.x.lo, factor.exponent

    @property
    def bound(self):
        return bound(&self.net)

    @property
    def rounding(self):
        return rounding(&self.net)

    def allocate_symbol(self):
        """Make ready to write the minus ladder's whole 15j tensor. Returns the number of tiles."""
        self.net.sliced = True
        self.allocate(False)
        return (self.net.minus.windows[2].count + TILE - 1) // TILE

    def symbol_bytes(self, int threads):
        return table_bytes(&self.net) + threads * slice_bytes(&self.net.minus, &self.net.minus)

    def write_symbol(self, int tile, int first, int stop, double[:, :, :, :, ::1] out, Workspace work):
        cdef unsigned mode = flush_subnormals()
        try:
            with nogil:
                write_symbol(&self.net.minus, self.net.graph.weights, tile, first, stop, &out[0, 0, 0, 0, 0], work)
        finally:
            restore_subnormals(mode)
