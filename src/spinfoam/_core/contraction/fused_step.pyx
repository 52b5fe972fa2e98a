"""The step in factored form: the P petal, the two rungs, the Q petal.

    source[c, a, b, i]
      -> for each x, by the P petals:   [j1, a, b]      summed over i
      -> by the two rungs:              [j1, a', b']    summed over a and b
      -> by the Q petals:               target[x, a', b', i'], summed over c and j1

The first two make the first half of the step, and the last its second half. A whole trace costs
O(j^12), in products of only a few rows each. So `prepare` lists them all, and each panel only plays
the list.

BF has no plus ladder, so b = 0 and there is one rung. BC is laid out in the same way, and its one rung is the
entrywise product of those for m and m'.

In single precision, the panels between the steps are still doubles. A step rounds its source, scaled to unit norm.

The plain twin of this kernel is examples/plain/contraction.py.
"""

cimport cython
from libc.math cimport frexp, ldexp
from libc.string cimport memset

from ..base.spans cimport Span, View, last, place
from ..base.workspace cimport Mark, Table, Workspace, window
from ..simd.kernels cimport (
    PANEL_ROW, ListedProduct, PanelArrays, Rung, RungPair, SmallProduct, StepProducts, Term, simd,
)
from ..symbols.recurrence cimport whole_matrix
from .bonds cimport SpinList, cell_of, rank
from .step cimport Flop, Pair, Step, reached, weight_of


cdef enum:
    MIDDLE_ROWS = 1200  # panel rows of doubles that the Q petals take at once; a third of a second-level cache

cdef double PREPARING_SHARE = 0.5  # listing the products costs about this much of playing them
cdef double CELL_BYTES = 28  # of the lists, for each (x, j1) and each cell of the source
cdef double RUNG_BYTES = 300  # of the lists, for each (c, x, j1)

# A table [the other face, cell (a, b), slot of j1, row of the cell].
cdef struct Petals:
    const double *at
    const float *singles  # the petals in single precision, if the step has them
    Py_ssize_t face_stride, cell_stride, slot_stride
    Py_ssize_t imaginary  # from an entry to its imaginary part; 0 if the table is real

# The channels that the two rungs of one (c, x, j1) lead from and to.
cdef struct RungSpans:
    Span old_minus, old_plus, new_minus, new_plus
    bint used  # whether those rungs add anything

# Where the rows that one RungPair gives belong.
cdef struct RungPlace:
    int slot  # of its j1
    int first_cell  # the target's cell for its first (a', b')

# The P petals and the rungs of one (c, x).
cdef struct FirstHalf:
    SmallProduct *petals  # one for each cell
    int petal_count
    RungPair *rungs  # one for each j1
    RungPlace *places
    int rung_count
    int rows_per_slot  # the panel rows that the P petals give for each j1
    int rows  # the panel rows that the rungs give in all
    double flop

# The Q petals for one x, and the c from `first` to `stop - 1`.
cdef struct SecondHalf:
    ListedProduct *petals  # one for each cell
    int petal_count
    Term *terms
    int first, stop
    double flop

# All the products of a step at one pair (m, m'), as `prepare` lists them.
cdef struct Lists:
    FirstHalf *first_halves  # [x, c]
    SecondHalf *for_units  # [x, c]: one c at a time, since unit vectors have few
    SecondHalf *for_full  # [x, the first c of a group]
    Py_ssize_t rectangle_rows  # the most panel rows in an array [a, b] or [a, b']
    Py_ssize_t middle_rows  # the most panel rows that a second half takes in


cdef Petals read_petals(const double[:, :, :, :, ::1] table) except *:
    """Read petals from an array whose first axis holds the real part, and the imaginary part if there is one."""
    cdef Petals petals
    if table.size >= 2**32:  # the offsets in a Term have 32 bits
        raise MemoryError(f"a table of petals needs {table.nbytes / 1e9:,.0f} GB, past the limit; use a narrower state")
    petals.at = &table[0, 0, 0, 0, 0]
    petals.slot_stride = table.shape[4]
    petals.cell_stride = petals.slot_stride * table.shape[3]
    petals.face_stride = petals.cell_stride * table.shape[2]
    petals.imaginary = petals.face_stride * table.shape[1] if table.shape[0] == 2 else 0
    return petals


cdef inline PanelArrays arrays_of(const Petals *petals, bint single, const void *source, void *target) noexcept nogil:
    cdef const void *matrix = <const void *>petals.singles if single else <const void *>petals.at
    return PanelArrays(matrix, source, target, petals.slot_stride, petals.imaginary, PANEL_ROW)


cdef inline double flop_per_term(const Petals *petals) noexcept nogil:
    return (4.0 if petals.imaginary else 2.0) * PANEL_ROW


cdef inline void narrow_slots(
    const SpinList *summed, int other, int channel, int side, int *first, int *stop
) noexcept nogil:
    """Narrow the slots from `first` to `stop` - 1 to the j1 that can couple with the face `other` to a channel.

    The faces are labels, and the channel is a twice-spin. `side` is the twice-spin of the label 1 on this ladder.
    """
    if not side:
        return
    cdef int below = channel if side == 1 else channel // side
    cdef int above = below + (below * side < channel)
    first[0] = max(first[0], rank(summed, max(other - below, above - other)))
    stop[0] = min(stop[0], rank(summed, other + below + 1))


cdef int multiply_rungs(View *rung, const View *other, int rows, int columns, Workspace work) except -1 nogil:
    """Replace a rung by its entrywise product with another, in scratch memory."""
    cdef double *product = <double *>work.take(<size_t>rows * columns * sizeof(double))
    cdef Py_ssize_t p, q
    for p in range(rows):
        for q in range(columns):
            product[p * columns + q] = rung.at[p * rung.stride + q] * other.at[p * other.stride + q]
    rung.at = product
    rung.stride = columns
    return 0


cdef int set_rung(Rung *rung, View matrix, int rows, int columns, bint single, Workspace work) except -1 nogil:
    """Point a rung at a matrix; or in single precision, at a copy in scratch memory."""
    if not single:
        rung[0] = Rung(matrix.at, matrix.stride)
        return 0
    cdef float *copy = <float *>work.take(<size_t>rows * columns * sizeof(float))
    cdef Py_ssize_t p, q
    for p in range(rows):
        for q in range(columns):
            copy[p * columns + q] = <float>matrix.at[p * matrix.stride + q]
    rung[0] = Rung(copy, columns)
    return 0


@cython.final
cdef class FusedStep(Step):
    cdef Petals p_petals, q_petals
    cdef public bint complex_petals

    def load(self, p_petals, q_petals):
        """Load the two tables of petals.

        The P petals are indexed by x and the source's cells, and the Q petals by c and the target's cells.
        """
        self.p_petals = read_petals(p_petals)
        self.q_petals = read_petals(q_petals)
        self.buffers += [p_petals, q_petals]

    def load_singles(self, const float[::1] p_petals, const float[::1] q_petals):
        """Load flat copies of the two tables of petals, in single precision."""
        self.p_petals.singles = &p_petals[0]
        self.q_petals.singles = &q_petals[0]
        self.buffers += [p_petals, q_petals]
        self.has_singles = True

    cdef void find_spans(self, const Pair *pair, int c, int x, int odd, int slot, RungSpans *spans) noexcept nogil:
        """Find the channels that the rungs of one term join. c, x, `odd` and `slot` are as in `weight_of`."""
        cdef int j1 = self.summed[odd].spins[slot]
        cdef const double *weight = weight_of(self, c, x, odd, slot)
        cdef int old = self.source.crossing.spins[c], new = self.target.crossing.spins[x]
        cdef int minus = self.source.minus, plus = self.source.plus
        spans.old_minus = reached(minus * j1, minus * new, pair.source.minus[c])
        spans.old_plus = reached(plus * j1, plus * new, pair.source.plus[c])
        spans.new_minus = reached(minus * j1, minus * old, pair.target.minus[x])
        spans.new_plus = reached(plus * j1, plus * old, pair.target.plus[x])
        spans.used = (
            (weight[0] != 0 or weight[1] != 0)
            and min(spans.old_minus.count, spans.old_plus.count, spans.new_minus.count, spans.new_plus.count) > 0
        )

    cdef inline int parity(self, const Pair *pair, int c, int x) noexcept nogil:
        """The parity of the j1 that can couple to the crossing spins c and x."""
        cdef int m = pair.m if self.source.minus & 1 else pair.m2
        return (self.source.crossing.spins[c] + self.target.crossing.spins[x] + m) & 1

    cdef inline int most_slots(self) noexcept nogil:
        return max(self.summed[0].count, self.summed[1].count)

    cdef Flop flop(self, const Pair *pair) noexcept nogil:
        cdef Flop flop = Flop(0, 0, 0)
        cdef RungSpans spans
        cdef int c, x, odd, slot
        cdef double rows, old_per_cell, new_per_cell, petal_terms, rung_terms, cost
        for c in range(self.source.crossing.count):
            rows = pair.source.starts[c + 1] - pair.source.starts[c]
            for x in range(self.target.crossing.count if rows else 0):
                odd = self.parity(pair, c, x)
                for slot in range(self.summed[odd].count):
                    self.find_spans(pair, c, x, odd, slot, &spans)
                    if not spans.used:
                        continue
                    old_per_cell = rows / (pair.source.minus[c].count * pair.source.plus[c].count)
                    new_per_cell = pair.target.starts[x + 1] - pair.target.starts[x]
                    new_per_cell /= pair.target.minus[x].count * pair.target.plus[x].count
                    petal_terms = old_per_cell * spans.old_minus.count * spans.old_plus.count
                    petal_terms += new_per_cell * spans.new_minus.count * spans.new_plus.count
                    rung_terms = <double>spans.old_minus.count * spans.new_plus.count
                    rung_terms *= spans.old_plus.count * (self.source.plus > 0) + spans.new_minus.count
                    cost = 2 * PANEL_ROW * (petal_terms * (1 + self.complex_petals) + rung_terms)
                    flop.on_full += cost
                    flop.on_units += cost * min(1.0, (rows + PANEL_ROW / 2) / pair.source.size)
        flop.preparing = PREPARING_SHARE * flop.on_full
        return flop

    cdef double scratch_bytes(self, const Pair *pair) noexcept nogil:
        cdef double cells = 0, squares = 0, per_x_and_j1
        cdef int c
        for c in range(self.source.crossing.count):
            cells += pair.source.minus[c].count * pair.source.plus[c].count
            squares += <double>pair.source.minus[c].count * pair.source.minus[c].count
        per_x_and_j1 = cells * CELL_BYTES + self.source.crossing.count * RUNG_BYTES
        if self.source.diagonal:
            per_x_and_j1 += squares * sizeof(double)
        return per_x_and_j1 * self.target.crossing.count * self.most_slots()

    cdef int find_rungs(
        self, const Pair *pair, int c, int x, int j1, const RungSpans *spans, RungPair *rungs, Workspace work
    ) except -1 nogil:
        """Set the two matrices of a RungPair, from the cache. Without a plus ladder, the plus matrix is NULL."""
        cdef int old = self.source.crossing.spins[c], new = self.target.crossing.spins[x]
        cdef int minus = self.source.minus, plus = self.source.plus
        cdef const Table *table = whole_matrix(minus * j1, minus * old, pair.m, minus * new, work)
        cdef View first = window(table, spans.new_minus, spans.old_minus), second
        rungs.plus.at = NULL
        if plus:
            table = whole_matrix(plus * j1, plus * old, pair.m2, plus * new, work)
            second = window(table, spans.new_plus, spans.old_plus)
            set_rung(&rungs.plus, second, spans.new_plus.count, spans.old_plus.count, pair.single, work)
        elif self.source.diagonal:
            second = window(whole_matrix(j1, old, pair.m2, new, work), spans.new_minus, spans.old_minus)
            multiply_rungs(&first, &second, spans.new_minus.count, spans.old_minus.count, work)
        set_rung(&rungs.minus, first, spans.new_minus.count, spans.old_minus.count, pair.single, work)
        return 0

    cdef int list_rungs(self, const Pair *pair, int c, int x, FirstHalf *half, Workspace work) except -1 nogil:
        """List the pairs of rungs of one (c, x) in `half`: one pair for each j1 that adds anything."""
        cdef int odd = self.parity(pair, c, x), slot
        cdef Span minus = pair.source.minus[c], plus = pair.source.plus[c]
        cdef const double *weight
        cdef RungPair *rungs
        cdef RungPlace *where
        cdef RungSpans spans
        half.rungs = <RungPair *>work.take(self.summed[odd].count * (sizeof(RungPair) + sizeof(RungPlace)))
        half.places = <RungPlace *>(half.rungs + self.summed[odd].count)
        for slot in range(self.summed[odd].count):
            self.find_spans(pair, c, x, odd, slot, &spans)
            if not spans.used:
                continue
            where = half.places + half.rung_count
            where.slot = slot
            where.first_cell = place(pair.target.minus[x], spans.new_minus.first) * pair.target.plus[x].count
            where.first_cell += place(pair.target.plus[x], spans.new_plus.first)

            weight = weight_of(self, c, x, odd, slot)
            rungs = half.rungs + half.rung_count
            self.find_rungs(pair, c, x, self.summed[odd].spins[slot], &spans, rungs, work)
            rungs.old_minus, rungs.old_plus = spans.old_minus.count, spans.old_plus.count
            rungs.new_minus, rungs.new_plus = spans.new_minus.count, spans.new_plus.count
            rungs.first_source_row = (slot - half.places[0].slot) * half.rows_per_slot
            rungs.first_source_row += place(minus, spans.old_minus.first) * plus.count
            rungs.first_source_row += place(plus, spans.old_plus.first)
            rungs.source_rows_per_a = plus.count
            rungs.first_target_row = half.rows
            rungs.weight[0], rungs.weight[1] = weight[0], weight[1]

            half.rung_count += 1
            half.rows += rungs.new_minus * rungs.new_plus
            half.flop += 2.0 * PANEL_ROW * rungs.old_minus * rungs.new_plus * (rungs.old_plus + rungs.new_minus)
        return 0

    cdef int list_first_half(self, const Pair *pair, int c, int x, FirstHalf *half, Workspace work) except -1 nogil:
        """List the products with the rungs and with the P petals, for one (c, x)."""
        cdef const SpinList *summed = &self.summed[self.parity(pair, c, x)]
        cdef const int *cell_rows = pair.source.cells[c]
        cdef Span minus = pair.source.minus[c], plus = pair.source.plus[c]
        cdef SmallProduct *petal
        cdef int first, stop, a, b, cell = 0
        memset(half, 0, sizeof(FirstHalf))
        half.rows_per_slot = minus.count * plus.count | 1  # odd, so that the slots do not share cache sets
        self.list_rungs(pair, c, x, half, work)
        if not half.rung_count:
            return 0
        half.petals = <SmallProduct *>work.take(half.rows_per_slot * sizeof(SmallProduct))
        for a in range(minus.first, last(minus) + 1, 2):
            for b in range(plus.first, last(plus) + 1, 2):
                first, stop = half.places[0].slot, half.places[half.rung_count - 1].slot + 1
                narrow_slots(summed, self.target.crossing.spins[x], a, self.source.minus, &first, &stop)
                narrow_slots(summed, self.target.crossing.spins[x], b, self.source.plus, &first, &stop)
                if first < stop:
                    petal = half.petals + half.petal_count
                    petal.rows = stop - first
                    petal.depth = cell_rows[cell + 1] - cell_rows[cell]
                    petal.first_source_row = cell_rows[cell]
                    petal.first_target_row = (first - half.places[0].slot) * half.rows_per_slot + cell
                    petal.matrix_offset = x * self.p_petals.face_stride + first * self.p_petals.slot_stride
                    petal.matrix_offset += cell_of(self.source, a, b) * self.p_petals.cell_stride
                    half.petal_count += 1
                    half.flop += flop_per_term(&self.p_petals) * petal.rows * petal.depth
                cell += 1
        return 0

    cdef void sort_terms(
        self, const FirstHalf *halves, int first, int stop, int cells_per_a, int *cursors, Term *terms
    ) noexcept nogil:
        """Make one pass of the counting sort in `list_second_half`, over the c from first to stop - 1.

        Each row that the rungs give advances the cursor of its cell in the target. Unless `terms` is NULL, the row's
        Term is first written at that cursor.
        """
        cdef const RungPair *rungs
        cdef const RungPlace *where
        cdef int *cursor
        cdef int c, n, p, q
        cdef unsigned column_offset, source_offset = 0
        for c in range(first, stop):
            for n in range(halves[c].rung_count):
                rungs = halves[c].rungs + n
                where = halves[c].places + n
                column_offset = c * self.q_petals.face_stride + where.slot * self.q_petals.slot_stride
                for p in range(rungs.new_minus):
                    cursor = cursors + where.first_cell + p * cells_per_a
                    for q in range(rungs.new_plus):
                        if terms:
                            terms[cursor[q]] = Term(column_offset, source_offset)
                        cursor[q] += 1
                        source_offset += PANEL_ROW

    cdef int list_second_half(
        self, const Pair *pair, const FirstHalf *halves, int x, int first, int stop, SecondHalf *half, Workspace work
    ) except -1 nogil:
        """List the products with the Q petals, for one x and the c from first to stop - 1.

        Their terms are the rows that the rungs give, which a counting sort groups by their cell in the target.
        """
        cdef Span minus = pair.target.minus[x], plus = pair.target.plus[x]
        cdef const int *cell_rows = pair.target.cells[x]
        cdef ListedProduct *petal
        cdef int *cursors
        cdef int cells = minus.count * plus.count, term_count = 0, c, a, b, cell = 0, first_term = 0
        cdef Mark mark
        for c in range(first, stop):
            term_count += halves[c].rows
        half.first, half.stop = first, stop
        half.petal_count = cells if term_count else 0
        half.flop = 0
        if not term_count:
            return 0
        half.petals = <ListedProduct *>work.take(cells * sizeof(ListedProduct))
        half.terms = <Term *>work.take(term_count * sizeof(Term))
        mark = work.scratch.top
        cursors = <int *>memset(work.take(cells * sizeof(int)), 0, cells * sizeof(int))
        self.sort_terms(halves, first, stop, plus.count, cursors, NULL)
        for a in range(minus.first, last(minus) + 1, 2):
            for b in range(plus.first, last(plus) + 1, 2):
                petal = half.petals + cell
                petal.rows = cell_rows[cell + 1] - cell_rows[cell]
                petal.term_count = cursors[cell]
                petal.first_target_row = cell_rows[cell]
                petal.matrix_offset = cell_of(self.target, a, b) * self.q_petals.cell_stride
                half.flop += flop_per_term(&self.q_petals) * petal.rows * petal.term_count
                cursors[cell] = first_term
                first_term += petal.term_count
                cell += 1
        self.sort_terms(halves, first, stop, plus.count, cursors, half.terms)
        work.scratch.top = mark
        return 0

    cdef int prepare(self, Pair *pair, Workspace work) except -1 nogil:
        cdef int count = self.source.crossing.count, x, c, first, rows, n
        cdef size_t size = <size_t>count * self.target.crossing.count, at
        cdef Lists *lists = <Lists *>work.take(sizeof(Lists))
        cdef FirstHalf *halves
        cdef const RungPair *rungs
        pair.prepared = lists
        lists.first_halves = <FirstHalf *>work.take(size * sizeof(FirstHalf))
        lists.for_units = <SecondHalf *>work.take(2 * size * sizeof(SecondHalf))
        lists.for_full = lists.for_units + size
        lists.rectangle_rows = lists.middle_rows = 0
        for x in range(self.target.crossing.count):
            work.check()
            at = <size_t>x * count
            halves = lists.first_halves + at
            first = rows = 0
            for c in range(count):
                self.list_first_half(pair, c, x, halves + c, work)
                for n in range(halves[c].rung_count):
                    rungs = halves[c].rungs + n
                    lists.rectangle_rows = max(
                        lists.rectangle_rows, halves[c].rows_per_slot, rungs.old_minus * rungs.new_plus
                    )
                if pair.takes_units:
                    self.list_second_half(pair, halves, x, c, c + 1, lists.for_units + at + c, work)
                rows += halves[c].rows
                lists.middle_rows = max(lists.middle_rows, rows)
                if not pair.takes_full:
                    rows = 0
                elif rows > MIDDLE_ROWS * (1 + pair.single) or c == count - 1:
                    self.list_second_half(pair, halves, x, first, c + 1, lists.for_full + at + first, work)
                    first = c + 1
                    rows = 0
        if lists.middle_rows * PANEL_ROW >= 2.0**32:  # the offsets in a Term have 32 bits
            with gil:
                raise MemoryError(
                    f"a step needs {lists.middle_rows * PANEL_ROW * 8 / 1e9:,.0f} GB; use a narrower state"
                )
        return 0

    cdef int play(
        self, const Pair *pair, const void *panel, int x, int first_c, int stop_c, const SecondHalf *second_halves,
        void *out, Workspace work
    ) except -1 nogil:
        """Carry out the listed products for one x, and the c from first_c to stop_c - 1, in the pair's precision.

        `out` points to the target's row 0, and only the rows of this x are written.
        """
        cdef const Lists *lists = <Lists *>pair.prepared
        cdef const StepProducts *products = &simd.in_singles if pair.single else &simd.in_doubles
        cdef Mark mark = work.scratch.top
        cdef size_t row_bytes = PANEL_ROW * (sizeof(float) if pair.single else sizeof(double))
        cdef size_t at = <size_t>x * self.source.crossing.count
        cdef char *between_rungs = <char *>work.take((self.most_slots() + 1) * lists.rectangle_rows * row_bytes)
        cdef char *middle = <char *>work.take(lists.middle_rows * row_bytes)
        cdef const SecondHalf *second
        cdef const FirstHalf *half
        cdef char *to
        cdef bint written = False
        cdef int c, rows = pair.target.starts[x + 1] - pair.target.starts[x]
        cdef PanelArrays p_arrays = arrays_of(&self.p_petals, pair.single, panel, NULL)
        cdef PanelArrays q_arrays = arrays_of(&self.q_petals, pair.single, middle, out)
        p_arrays.target = between_rungs + lists.rectangle_rows * row_bytes
        while first_c < stop_c:
            work.check()
            second = second_halves + at + first_c
            to = middle
            for c in range(second.first, second.stop):
                half = lists.first_halves + at + c
                if half.rung_count:
                    p_arrays.target_stride = <Py_ssize_t>half.rows_per_slot * PANEL_ROW
                    products.small_products(&p_arrays, half.petals, half.petal_count)
                    products.panel_rungs(half.rungs, half.rung_count, p_arrays.target, between_rungs, to)
                    to += half.rows * row_bytes
                    work.flop += half.flop
            if second.petal_count:
                products.listed_products(&q_arrays, second.petals, second.petal_count, second.terms, written)
                work.flop += second.flop
                written = True
            first_c = second.stop
        if not written:
            memset(<char *>out + pair.target.starts[x] * row_bytes, 0, rows * row_bytes)
        work.scratch.top = mark
        return 0

    cdef int apply_in_singles(self, const Pair *pair, const double *panel, double *out, Workspace work) except -1 nogil:
        cdef const Lists *lists = <Lists *>pair.prepared
        cdef Mark mark = work.scratch.top
        cdef float *source = <float *>work.take(<size_t>pair.source.size * PANEL_ROW * sizeof(float))
        cdef float *target = <float *>work.take(<size_t>pair.target.size * PANEL_ROW * sizeof(float))
        cdef Py_ssize_t start
        cdef int exponent, x, rows
        frexp(pair.norm, &exponent)
        simd.panel_to_singles(pair.source.size, panel, ldexp(1, -exponent), source)
        for x in range(self.target.crossing.count):
            self.play(pair, source, x, 0, self.source.crossing.count, lists.for_full, target, work)
            start = <Py_ssize_t>pair.target.starts[x] * PANEL_ROW
            rows = pair.target.starts[x + 1] - pair.target.starts[x]
            simd.panel_from_singles(rows, target + start, ldexp(1, exponent), out + start)
        work.scratch.top = mark
        return 0

    cdef int apply(
        self, const Pair *pair, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        if pair.single:
            return self.apply_in_singles(pair, panel, out, work)
        cdef const Lists *lists = <Lists *>pair.prepared
        cdef const SecondHalf *second_halves = lists.for_full
        cdef int x, first_c = 0, stop_c = self.source.crossing.count
        if not pair.takes_full or stop - first < pair.source.size:
            second_halves = lists.for_units
            while pair.source.starts[first_c + 1] <= first:
                first_c += 1
            while pair.source.starts[stop_c - 1] >= stop:
                stop_c -= 1
        for x in range(self.target.crossing.count):
            self.play(pair, panel, x, first_c, stop_c, second_halves, out, work)
        return 0
