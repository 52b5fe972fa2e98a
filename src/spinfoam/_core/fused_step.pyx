"""The step of EPR and FK in factored form: the P petal, the two rungs, the Q petal.

For each (c, x), the P petals turn the intertwiner i into j_{1,e}, and the Q petals turn that into
the next intertwiner; both are small matrix products. A whole trace costs O(j^12).
"""

cimport cython
from libc.string cimport memset

from .bonds cimport Bond, List, first_intertwiner, rank
from .kernels cimport ROW, PanelProduct
from .recurrence cimport whole_matrix
from .spans cimport Span, View, place
from .step cimport Effort, Site, Step, plain_product, reached, run, weight_of, window
from .workspace cimport Mark, Workspace


# petals[crossing spin][a][b / 2][j1 among those of its parity][i], in one plane or two
cdef struct Petals:
    const double *at
    Py_ssize_t strides[4]
    Py_ssize_t imaginary

cdef struct Rungs:
    View minus, plus
    Span old_minus, old_plus, new_minus, new_plus
    bint found, used

cdef struct Tables:
    Rungs *rungs
    double *middle  # [j1][a][b], before the rungs and after
    double *half  # between the two rungs


cdef Petals read_petals(const double[:, :, :, :, :, ::1] table) except *:
    cdef Petals petals
    cdef int n
    petals.at = &table[0, 0, 0, 0, 0, 0]
    petals.strides[3] = table.shape[5]
    for n in range(2, -1, -1):
        petals.strides[n] = petals.strides[n + 1] * table.shape[n + 2]
    petals.imaginary = petals.strides[0] * table.shape[1] if table.shape[0] == 2 else 0
    return petals


cdef inline const double *petals_at(const Petals *petals, Bond bond, int n, int a, int b, int slot) noexcept nogil:
    return (
        petals.at + n * petals.strides[0] + (a - bond.low) * petals.strides[1]
        + ((b - bond.low) >> 1) * petals.strides[2] + slot * petals.strides[3] + first_intertwiner(&bond.spins, a, b)
    )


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
        return effort

    cdef Py_ssize_t area(self, const Site *site) noexcept nogil:
        cdef int n, minus = 0, plus = 0
        for n in range(self.source.crossing.count):
            minus, plus = max(minus, site.source.minus[n].count), max(plus, site.source.plus[n].count)
        for n in range(self.target.crossing.count):
            minus, plus = max(minus, site.target.minus[n].count), max(plus, site.target.plus[n].count)
        return <Py_ssize_t>minus * plus * ROW

    cdef inline int slots(self) noexcept nogil:
        return max(self.summed[0].count, self.summed[1].count)

    cdef double scratch_bytes(self, const Site *site) noexcept nogil:
        return self.slots() * (<double>self.source.crossing.count * self.target.crossing.count * sizeof(Rungs))

    cdef int prepare(self, Site *site, Workspace work) except -1 nogil:
        cdef size_t size = <size_t>self.scratch_bytes(site)
        site.tables = memset(work.take(size), 0, size)
        return 0

    cdef int find_rungs(self, const Site *site, int c, int x, int odd, int slot, Rungs *r, Workspace work) except -1 nogil:
        cdef int j1 = self.summed[odd].spins[slot], old = self.source.crossing.spins[c], new = self.target.crossing.spins[x]
        self.find_spans(site, c, x, odd, slot, r)
        if r.used:
            r.minus = window(whole_matrix(j1, old, site.m, new, work), r.new_minus, r.old_minus)
            r.plus = window(whole_matrix(j1, old, site.m2, new, work), r.new_plus, r.old_plus)
        r.found = True
        return 0

    cdef int apply(
        self, const Site *site, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        cdef Mark mark = work.scratch.top
        cdef Py_ssize_t area = self.area(site)
        cdef Tables tables
        cdef int c, x
        tables.half = <double *>work.take((self.slots() + 1) * (area + ROW) * sizeof(double))
        tables.middle = tables.half + area
        memset(out, 0, <size_t>site.target.size * ROW * sizeof(double))
        for x in range(self.target.crossing.count):
            if site.target.starts[x] == site.target.starts[x + 1]:
                continue
            for c in range(self.source.crossing.count):
                if max(first, site.source.starts[c]) < min(stop, site.source.starts[c + 1]):
                    work.check()
                    tables.rungs = <Rungs *>site.tables + (<Py_ssize_t>c * self.target.crossing.count + x) * self.slots()
                    self.apply_block(site, c, x, &tables, panel, out, work)
        work.scratch.top = mark
        return 0

    cdef int apply_block(
        self, const Site *site, int c, int x, const Tables *tables, const double *panel, double *out, Workspace work
    ) except -1 nogil:
        cdef int odd = self.parity(site, c, x), lowest = self.slots(), highest = -1, slot, first, stop, p, q, a, b
        cdef const List *summed = &self.summed[odd]
        cdef Span minus = site.source.minus[c], plus = site.source.plus[c]
        cdef Span new_minus = site.target.minus[x], new_plus = site.target.plus[x]
        cdef Py_ssize_t stride = (max(minus.count * plus.count, new_minus.count * new_plus.count) | 1) * <Py_ssize_t>ROW
        cdef const int *row
        cdef const Rungs *r
        cdef double *middle
        cdef PanelProduct product
        for slot in range(summed.count):
            if not tables.rungs[slot].found:
                self.find_rungs(site, c, x, odd, slot, tables.rungs + slot, work)
            if tables.rungs[slot].used:
                lowest, highest = min(lowest, slot), slot
        if highest < 0:
            return 0

        plain_product(&product)
        product.a_row, product.a_imaginary, product.c_row = self.entry.strides[3], self.entry.imaginary, stride
        row = site.source.rows[c]
        for p in range(minus.count):
            for q in range(plus.count):
                a, b, first, stop = minus.first + 2 * p, plus.first + 2 * q, lowest, highest + 1
                slots_for(summed, self.target.crossing.spins[x], a, b, &first, &stop)
                if first < stop:
                    product.m, product.k = stop - first, row[1] - row[0]
                    product.a = petals_at(&self.entry, self.source, x, a, b, first)
                    product.b = panel + <Py_ssize_t>row[0] * ROW
                    product.c = tables.middle + (first - lowest) * stride + (p * plus.count + q) * ROW
                    run(&product, work)
                row += 1

        product.a_imaginary = 0
        for slot in range(lowest, highest + 1):
            r = tables.rungs + slot
            middle = tables.middle + (slot - lowest) * stride
            if not r.used:
                memset(middle, 0, stride * sizeof(double))
                continue
            product.m, product.k, product.batch = r.new_plus.count, r.old_plus.count, r.old_minus.count
            product.a, product.a_row, product.scale = r.plus.at, r.plus.row, NULL
            product.b = middle + (place(minus, r.old_minus.first) * plus.count + place(plus, r.old_plus.first)) * ROW
            product.b_row, product.b_batch = ROW, plus.count * ROW
            product.c, product.c_row, product.c_batch = tables.half, ROW, r.new_plus.count * ROW
            run(&product, work)
            product.m, product.k, product.batch = r.new_minus.count, r.old_minus.count, r.new_plus.count
            product.a, product.a_row, product.scale = r.minus.at, r.minus.row, weight_of(self, c, x, odd, slot)
            product.b, product.b_row, product.b_batch = tables.half, r.new_plus.count * ROW, ROW
            product.c = middle + (
                place(new_minus, r.new_minus.first) * new_plus.count + place(new_plus, r.new_plus.first)
            ) * ROW
            product.c_row, product.c_batch = new_plus.count * ROW, ROW
            run(&product, work)

        plain_product(&product)
        product.a_row, product.a_column, product.a_imaginary = 1, self.exit.strides[3], self.exit.imaginary
        product.b_row, product.add = stride, True
        row = site.target.rows[x]
        for p in range(new_minus.count):
            for q in range(new_plus.count):
                a, b, first, stop = new_minus.first + 2 * p, new_plus.first + 2 * q, lowest, highest + 1
                slots_for(summed, self.source.crossing.spins[c], a, b, &first, &stop)
                if first < stop and row[0] < row[1]:
                    product.m, product.k = row[1] - row[0], stop - first
                    product.a = petals_at(&self.exit, self.target, c, a, b, first)
                    product.b = tables.middle + (first - lowest) * stride + (p * new_plus.count + q) * ROW
                    product.c = out + <Py_ssize_t>row[0] * ROW
                    run(&product, work)
                row += 1
        return 0
