"""The step of EPR and FK in factored form: the P petal, the two rungs, the Q petal.

For each (c, x), the P petals turn the intertwiner i into j_{1,e}, and the rungs turn (a, b) into
(a', b'). The Q petals then take j_{1,e} and several c at once into the next intertwiner. A whole
trace costs O(j^12), in products of only a few rows each. So `prepare` lists them all, and each
panel only plays the list.
"""

cimport cython
from libc.string cimport memset

from .bonds cimport Bond, List, first_intertwiner, rank
from .kernels cimport ROW, PanelProduct, Piece, RungPair, Term, simd
from .recurrence cimport whole_matrix
from .spans cimport Span, last, place
from .step cimport Effort, Site, Step, reached, weight_of, window
from .workspace cimport Mark, Workspace


cdef enum:
    MIDDLE_ROWS = 1200  # what the Q petals take at once; a third of a second-level cache

# petals[crossing spin][a][b / 2][j1 among those of its parity][i], in one plane or two
cdef struct Petals:
    const double *at
    Py_ssize_t strides[4]
    Py_ssize_t imaginary

cdef struct Rungs:
    Span old_minus, old_plus, new_minus, new_plus
    bint used

# The P petals and the rungs of one (c, x).
cdef struct Passage:
    Piece *pieces
    RungPair *pairs
    Term *places  # for each pair: its slot among the j1, and the cell of its first (a', b')
    int piece_count, pair_count
    int stride, rows  # in panel rows: from one j1 to the next after P, and all that the rungs give
    double flop

# The Q petals for one x and the crossing spins first to stop - 1.
cdef struct Exit:
    Piece *pieces
    Term *terms
    int piece_count, first, stop
    double flop

cdef struct Tables:
    Passage *passages  # [x][c]
    Exit *singles  # [x][c], for starting panels
    Exit *groups  # [x][the group's first c]
    Py_ssize_t area, middle  # the most panel rows in one (a, b) rectangle, and that the Q petals take


cdef Petals read_petals(const double[:, :, :, :, :, ::1] table) except *:
    cdef Petals petals
    cdef int n
    if table.size >= 2**32:
        raise MemoryError(f"a table of petals needs {table.nbytes / 1e9:,.0f} GB, past the limit; use a narrower state")
    petals.at = &table[0, 0, 0, 0, 0, 0]
    petals.strides[3] = table.shape[5]
    for n in range(2, -1, -1):
        petals.strides[n] = petals.strides[n + 1] * table.shape[n + 2]
    petals.imaginary = petals.strides[0] * table.shape[1] if table.shape[0] == 2 else 0
    return petals


cdef inline Py_ssize_t offset(const Petals *petals, Bond bond, int n, int a, int b, int slot) noexcept nogil:
    return (
        n * petals.strides[0] + (a - bond.low) * petals.strides[1]
        + ((b - bond.low) >> 1) * petals.strides[2] + slot * petals.strides[3] + first_intertwiner(&bond.spins, a, b)
    )


cdef inline double flop_each(const Petals *petals) noexcept nogil:
    return (4.0 if petals.imaginary else 2.0) * ROW


cdef inline void slots_for(const List *summed, int other, int a, int b, int *first, int *stop) noexcept nogil:
    """Narrow a range of j1 to those that couple with `other` to both a and b."""
    first[0] = max(first[0], rank(summed, max(other - min(a, b), max(a, b) - other)))
    stop[0] = min(stop[0], rank(summed, other + min(a, b) + 1))


@cython.final
cdef class FusedStep(Step):
    cdef Petals entry, exit
    cdef public bint complex_petals

    def load(self, entry, exit):
        """The P petals, by x and the source's labels, and the Q petals, by c and the target's."""
        self.entry = read_petals(entry)
        self.exit = read_petals(exit)
        self.buffers += [entry, exit]

    cdef void find_spans(self, const Site *site, int c, int x, int odd, int slot, Rungs *rungs) noexcept nogil:
        cdef int j1 = self.summed[odd].spins[slot]
        cdef const double *weight = weight_of(self, c, x, odd, slot)
        rungs.old_minus = reached(j1, self.target.crossing.spins[x], site.source.minus[c])
        rungs.old_plus = reached(j1, self.target.crossing.spins[x], site.source.plus[c])
        rungs.new_minus = reached(j1, self.source.crossing.spins[c], site.target.minus[x])
        rungs.new_plus = reached(j1, self.source.crossing.spins[c], site.target.plus[x])
        rungs.used = (
            (weight[0] != 0 or weight[1] != 0)
            and min(rungs.old_minus.count, rungs.old_plus.count, rungs.new_minus.count, rungs.new_plus.count) > 0
        )

    cdef inline int parity(self, const Site *site, int c, int x) noexcept nogil:
        return (self.source.crossing.spins[c] + self.target.crossing.spins[x] + site.m) & 1

    cdef Effort effort(self, const Site *site) noexcept nogil:
        cdef Effort effort = Effort(0, 0, 0)
        cdef Rungs r
        cdef int c, x, odd, slot
        cdef double old, new, size, count
        for c in range(self.source.crossing.count):
            size = site.source.starts[c + 1] - site.source.starts[c]
            for x in range(self.target.crossing.count if size else 0):
                odd = self.parity(site, c, x)
                for slot in range(self.summed[odd].count):
                    self.find_spans(site, c, x, odd, slot, &r)
                    if r.used:
                        old = size / (site.source.minus[c].count * site.source.plus[c].count)
                        new = site.target.starts[x + 1] - site.target.starts[x]
                        new /= site.target.minus[x].count * site.target.plus[x].count
                        count = (
                            (old * r.old_minus.count * r.old_plus.count + new * r.new_minus.count * r.new_plus.count)
                            * (1 + self.complex_petals)
                            + <double>r.old_minus.count * r.new_plus.count * (r.old_plus.count + r.new_minus.count)
                        )
                        effort.applying += 2 * ROW * count
                        effort.starting += 2 * ROW * count * min(1.0, (size + ROW / 2) / site.source.size)
        effort.preparing = effort.applying / 2
        return effort

    cdef inline int slots(self) noexcept nogil:
        return max(self.summed[0].count, self.summed[1].count)

    cdef double scratch_bytes(self, const Site *site) noexcept nogil:
        cdef double cells = 0
        cdef int c
        for c in range(self.source.crossing.count):
            cells += site.source.minus[c].count * site.source.plus[c].count
        return (cells * 20 + self.source.crossing.count * 300) * self.target.crossing.count * self.slots()

    cdef int list_passage(self, const Site *site, int c, int x, Passage *out, Workspace work) except -1 nogil:
        cdef int odd = self.parity(site, c, x), lowest = -1, highest = -1, slot, first, stop, j1, a, b, cell = 0
        cdef int old = self.source.crossing.spins[c], new = self.target.crossing.spins[x]
        cdef const List *summed = &self.summed[odd]
        cdef const int *row = site.source.rows[c]
        cdef Span minus = site.source.minus[c], plus = site.source.plus[c]
        cdef RungPair *pair
        cdef Rungs r
        memset(out, 0, sizeof(Passage))
        out.stride = minus.count * plus.count | 1
        out.pairs = <RungPair *>work.take(summed.count * (sizeof(RungPair) + sizeof(Term)))
        out.places = <Term *>(out.pairs + summed.count)
        for slot in range(summed.count):
            self.find_spans(site, c, x, odd, slot, &r)
            if not r.used:
                continue
            lowest, highest, j1 = slot if lowest < 0 else lowest, slot, summed.spins[slot]
            pair = out.pairs + out.pair_count
            pair.minus = window(whole_matrix(j1, old, site.m, new, work), r.new_minus, r.old_minus)
            pair.plus = window(whole_matrix(j1, old, site.m2, new, work), r.new_plus, r.old_plus)
            pair.old_minus, pair.old_plus = r.old_minus.count, r.old_plus.count
            pair.new_minus, pair.new_plus = r.new_minus.count, r.new_plus.count
            pair.source = (slot - lowest) * out.stride + place(minus, r.old_minus.first) * plus.count
            pair.source += place(plus, r.old_plus.first)
            pair.source_row, pair.out = plus.count, out.rows
            pair.weight[0], pair.weight[1] = weight_of(self, c, x, odd, slot)[0], weight_of(self, c, x, odd, slot)[1]
            out.places[out.pair_count].a = slot
            out.places[out.pair_count].b = (
                place(site.target.minus[x], r.new_minus.first) * site.target.plus[x].count
                + place(site.target.plus[x], r.new_plus.first)
            )
            out.pair_count += 1
            out.rows += pair.new_minus * pair.new_plus
            out.flop += 2.0 * ROW * pair.old_minus * pair.new_plus * (pair.old_plus + pair.new_minus)
        if not out.pair_count:
            return 0
        out.pieces = <Piece *>work.take(out.stride * sizeof(Piece))
        for a in range(minus.first, last(minus) + 1, 2):
            for b in range(plus.first, last(plus) + 1, 2):
                first, stop = lowest, highest + 1
                slots_for(summed, new, a, b, &first, &stop)
                if first < stop:
                    out.pieces[out.piece_count] = Piece(
                        stop - first,
                        row[cell + 1] - row[cell],
                        row[cell],
                        (first - lowest) * out.stride + cell,
                        offset(&self.entry, self.source, x, a, b, first),
                    )
                    out.piece_count += 1
                    out.flop += flop_each(&self.entry) * (stop - first) * (row[cell + 1] - row[cell])
                cell += 1
        return 0

    cdef int list_exit(
        self, const Site *site, const Passage *passages, int x, int first, int stop, Exit *out, Workspace work
    ) except -1 nogil:
        """Sorts the rows that the rungs give by their (a', b'): one pass to count them, and one to place them."""
        cdef Span minus = site.target.minus[x], plus = site.target.plus[x]
        cdef const int *row = site.target.rows[x]
        cdef const RungPair *pair
        cdef Piece *piece
        cdef Term *term
        cdef int cells = minus.count * plus.count, rows = 0, placing, c, n, p, q, cell
        cdef Py_ssize_t start
        for c in range(first, stop):
            rows += passages[c].rows
        out.first, out.stop, out.piece_count, out.flop = first, stop, cells if rows else 0, 0
        if not rows:
            return 0
        out.pieces = <Piece *>memset(work.take(cells * sizeof(Piece)), 0, cells * sizeof(Piece))
        out.terms = <Term *>work.take(rows * sizeof(Term))
        for placing in range(2):
            rows = 0
            for c in range(first, stop):
                for n in range(passages[c].pair_count):
                    pair = passages[c].pairs + n
                    start = c * self.exit.strides[0] + passages[c].places[n].a * self.exit.strides[3]
                    for p in range(pair.new_minus):
                        piece = out.pieces + passages[c].places[n].b + p * plus.count
                        for q in range(pair.new_plus):
                            if placing:
                                term = out.terms + piece[q].c + piece[q].b
                                term.a, term.b = start, rows * ROW
                            piece[q].b += 1
                            rows += 1
            rows = 0
            for cell in range(0 if placing else cells):  # until the end, c is the first term of a piece
                out.pieces[cell].c = rows
                rows += out.pieces[cell].b
                out.pieces[cell].b = 0
        for p in range(minus.count):
            for q in range(plus.count):
                cell = p * plus.count + q
                piece = out.pieces + cell
                piece.m, piece.c = row[cell + 1] - row[cell], row[cell]
                piece.a = offset(&self.exit, self.target, 0, minus.first + 2 * p, plus.first + 2 * q, 0)
                out.flop += flop_each(&self.exit) * piece.m * piece.b
        return 0

    cdef int prepare(self, Site *site, Workspace work) except -1 nogil:
        cdef int count = self.source.crossing.count, x, c, first, rows, n
        cdef size_t pairs = <size_t>count * self.target.crossing.count, at
        cdef Tables *tables = <Tables *>work.take(sizeof(Tables))
        cdef Passage *passages
        site.tables = tables
        tables.passages = <Passage *>work.take(pairs * sizeof(Passage))
        tables.singles = <Exit *>work.take(2 * pairs * sizeof(Exit))
        tables.groups = tables.singles + pairs
        tables.area, tables.middle = 0, 0
        for x in range(self.target.crossing.count):
            work.check()
            at = <size_t>x * count
            passages = tables.passages + at
            first = rows = 0
            for c in range(count):
                self.list_passage(site, c, x, passages + c, work)
                for n in range(passages[c].pair_count):
                    tables.area = max(
                        tables.area, passages[c].stride, passages[c].pairs[n].old_minus * passages[c].pairs[n].new_plus
                    )
                if site.starts:
                    self.list_exit(site, passages, x, c, c + 1, tables.singles + at + c, work)
                rows += passages[c].rows
                tables.middle = max(tables.middle, rows)
                if site.continues and (rows > MIDDLE_ROWS or c == count - 1):
                    self.list_exit(site, passages, x, first, c + 1, tables.groups + at + first, work)
                    first, rows = c + 1, 0
                elif not site.continues:
                    rows = 0
        if tables.middle * ROW >= 2.0**32:
            with gil:
                raise MemoryError(f"a step needs {tables.middle * ROW * 8 / 1e9:,.0f} GB; use a narrower state")
        return 0

    cdef int apply(
        self, const Site *site, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        cdef const Tables *tables = <Tables *>site.tables
        cdef Mark mark = work.scratch.top
        cdef int count = self.source.crossing.count, x, c, begin = 0, end = count, done
        cdef const Exit *exits = tables.groups
        cdef const Exit *exit
        cdef const Passage *passage
        cdef double *half = <double *>work.take((self.slots() + 1) * tables.area * ROW * sizeof(double))
        cdef double *middle = <double *>work.take(tables.middle * ROW * sizeof(double))
        cdef double *to
        cdef bint written
        cdef PanelProduct entering, leaving
        entering.a, entering.a_row, entering.a_imaginary = self.entry.at, self.entry.strides[3], self.entry.imaginary
        entering.b, entering.c = panel, half + tables.area * ROW
        leaving.a, leaving.a_imaginary, leaving.b, leaving.c = self.exit.at, self.exit.imaginary, middle, out
        if not site.continues or stop - first < site.source.size:
            exits = tables.singles
            while site.source.starts[begin + 1] <= first:
                begin += 1
            while site.source.starts[end - 1] >= stop:
                end -= 1
        for x in range(self.target.crossing.count):
            done, written = begin, False
            while done < end:
                work.check()
                exit, to = exits + <size_t>x * count + done, middle
                for c in range(exit.first, exit.stop):
                    passage = tables.passages + <size_t>x * count + c
                    if passage.pair_count:
                        entering.c_row = <Py_ssize_t>passage.stride * ROW
                        simd.panel_pieces(&entering, passage.pieces, passage.piece_count)
                        simd.panel_rungs(passage.pairs, passage.pair_count, entering.c, half, to)
                        to += <Py_ssize_t>passage.rows * ROW
                        work.flop += passage.flop
                if exit.piece_count:
                    simd.panel_terms(&leaving, exit.pieces, exit.piece_count, exit.terms, written)
                    work.flop += exit.flop
                    written = True
                done = exit.stop
            if not written:
                c = site.target.starts[x + 1] - site.target.starts[x]
                memset(out + <Py_ssize_t>site.target.starts[x] * ROW, 0, <size_t>c * ROW * sizeof(double))
        work.scratch.top = mark
        return 0
