"""The step of BC in three factors, by the Biedenharn-Elliott identity (arXiv:0809.3190). A trace costs O(j^7):

    U U' = (-1)^((m-m')/2) sum over s of sqrt(a'+1) G_x(s, a') B_s(x, a) G_a(s, c) / sqrt(c+1)
    G_x(s, y) = (-1)^((x+y+m)/2) sqrt((s+1)(y+1)) {x x s; m' m y}
    B_s(x, a) = (a+1) sum over j1 of (-1)^((j1+a+x+s)/2) weight {x x s; a a j1}.

B does not depend on m, but the weight may not depend on c.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy

import numpy as np

from ..base.doubled cimport parity_sign
from ..base.spans cimport Span, View, between, couple, last, meet, place, within
from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport PANEL_ROW, PanelProduct
from ..symbols.recurrence cimport recoupling_block
from .bonds cimport rank
from .step cimport Flop, Pair, Step, multiply_panel, plain_product, weight_of

# The cost model, in flop at the speed of a large product, from fits to timings.
cdef double LIVE_S_SHARE = 0.75  # the share of the values of s that a typical row has
cdef double PRODUCT_OVERHEAD = 3  # of one row of a product, counted in terms
cdef double ENTRY_FLOP = 400  # to fill one entry of a G
cdef double ROW_FLOP = 6000  # for each row of a bond, besides its entries
cdef double UNITS_SHARE = 0.8  # the share of the product with B that unit vectors need


cdef inline Span s_values(const Factors *factors, int x) noexcept nogil:
    """The values of s that the pair (m, m') allows, and that x can couple to with itself."""
    return meet(factors.ss, couple(x, x))


cdef inline bint holds(Span span, int spin) noexcept nogil:
    return meet(span, between(spin, spin)).count


cdef inline void copy_row(double *to, const double *row) noexcept nogil:
    memcpy(to, row, PANEL_ROW * sizeof(double))


cdef class ElliottStep(Step):
    def load(self, Workspace work):
        """Compute the middle factor B, which serves every pair (m, m'). Call this before the step is applied."""
        cdef int count = self.target.crossing.count, x, a, n, slot, spin, j1, odd
        cdef int low = self.source.low, high = self.source.high
        cdef int s_count = min(self.target.crossing.largest, high) + 1
        cdef double[:, :, :, ::1] table = np.zeros((2, s_count, count, high - low + 1))
        cdef Mark mark = work.scratch.top
        cdef Span ss, js
        cdef View matrix
        cdef const double *weight
        cdef double entry
        with nogil:
            for x in range(count):
                spin = self.target.crossing.spins[x]
                for a in range(low, high + 1):
                    odd = (a + spin) & 1
                    ss = meet(couple(a, a), couple(spin, spin))
                    js = couple(a, spin)
                    if self.summed[odd].count:
                        js = meet(js, between(self.summed[odd].spins[0], self.summed[odd].largest))
                    if not self.summed[odd].count or not js.count:
                        continue
                    work.matrix(&matrix, ss.count, js.count, False)
                    recoupling_block(spin, spin, a, a, ss, js, &matrix, work)
                    for slot in range(rank(&self.summed[odd], js.first), rank(&self.summed[odd], last(js) + 1)):
                        j1 = self.summed[odd].spins[slot]
                        weight = weight_of(self, 0, x, odd, slot)
                        for n in range(ss.count):
                            entry = matrix.at[n * matrix.stride + place(js, j1)] * (a + 1)
                            entry /= sqrt((2 * n + 1.0) * (j1 + 1))
                            entry *= parity_sign((j1 + a + spin) // 2 + n)
                            table[0, n, x, a - low] += weight[0] * entry
                            table[1, n, x, a - low] += weight[1] * entry
                    work.scratch.top = mark
        self.buffers.append(table)
        self.middle = &table[0, 0, 0, 0]
        self.x_stride = table.shape[3]
        self.s_stride = count * self.x_stride
        self.imaginary = table.shape[1] * self.s_stride

    cdef void find_ranges(self, const Pair *pair, int first, int stop, Factors *factors) noexcept nogil:
        """Find the range of a in rows first to stop - 1, and the range of s."""
        cdef int c, begin, end
        factors.low, factors.high = self.source.high + 1, -1
        for c in range(self.source.crossing.count):
            begin, end = max(first, pair.source.starts[c]), min(stop, pair.source.starts[c + 1])
            if begin < end:
                factors.low = min(factors.low, pair.source.minus[c].first + 2 * (begin - pair.source.starts[c]))
                factors.high = max(factors.high, pair.source.minus[c].first + 2 * (end - 1 - pair.source.starts[c]))
        factors.ss = meet(couple(pair.m, pair.m2), between(0, 2 * min(factors.high, self.target.crossing.largest)))

    cdef Flop flop(self, const Pair *pair) noexcept nogil:
        cdef Factors factors
        cdef double middle, outer, live_s, preparing
        self.find_ranges(pair, 0, pair.source.size, &factors)
        live_s = LIVE_S_SHARE * factors.ss.count + 1
        middle = 4 * PANEL_ROW * live_s * self.target.crossing.count * (factors.high - factors.low + 1)
        outer = 2 * PANEL_ROW * (live_s + PRODUCT_OVERHEAD) * pair.target.size
        preparing = (ENTRY_FLOP * live_s + ROW_FLOP) * (pair.source.size + pair.target.size) / 2.0
        return Flop(preparing, middle + 2 * outer, UNITS_SHARE * middle + outer)

    cdef double scratch_bytes(self, const Pair *pair) noexcept nogil:
        cdef double per_s = pair.source.size + pair.target.size + PANEL_ROW * self.source.high
        return 8.0 * (self.target.crossing.largest + 1) * per_s

    cdef int prepare(self, Pair *pair, Workspace work) except -1 nogil:
        cdef Factors *factors = <Factors *>work.take(sizeof(Factors))
        cdef int a, c, x, n, column, spin
        cdef Span ss, ys
        cdef View *to
        cdef double factor
        pair.prepared = factors
        self.find_ranges(pair, 0, pair.source.size, factors)
        factors.entering = <View *>work.take((factors.high - factors.low + 1) * sizeof(View))
        factors.leaving = <View *>work.take(self.target.crossing.count * sizeof(View))
        for a in range(factors.low, factors.high + 1):
            ss = s_values(factors, a)
            to = factors.entering + a - factors.low
            ys = meet(couple(a, pair.m), couple(a, pair.m2))
            ys = within(ys, self.source.crossing.spins[0], self.source.crossing.largest)
            if not ss.count or not ys.count:
                continue
            work.matrix(to, ss.count, ys.count, False)
            recoupling_block(a, a, pair.m2, pair.m, ss, ys, to, work)
            column = 0
            for c in range(self.source.crossing.count):
                if holds(pair.source.minus[c], a):
                    spin = self.source.crossing.spins[c]
                    factor = parity_sign((a + spin + pair.m) // 2) / sqrt(spin + 1)
                    for n in range(ss.count):
                        to.at[n * to.stride + column] = to.at[n * to.stride + place(ys, spin)] * factor
                    column += 1
        for x in range(self.target.crossing.count):
            spin = self.target.crossing.spins[x]
            ss = s_values(factors, spin)
            ys = pair.target.minus[x]
            to = factors.leaving + x
            if not ss.count or not ys.count:
                continue
            work.matrix(to, ss.count, ys.count, False)
            recoupling_block(spin, spin, pair.m2, pair.m, ss, ys, to, work)
            for column in range(ys.count):
                a = ys.first + 2 * column
                factor = parity_sign((spin + a + pair.m2) // 2) * sqrt(a + 1)  # the sign holds (-1)^((m-m')/2)
                for n in range(ss.count):
                    to.at[n * to.stride + column] *= factor
        return 0

    cdef int apply(
        self, const Pair *pair, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        cdef const Factors *factors = <Factors *>pair.prepared
        cdef Factors part
        cdef Mark mark = work.scratch.top
        cdef PanelProduct product
        cdef int x_count = self.target.crossing.count, a, c, x, n, half_s, row, skipped
        cdef int a_rows, x_rows = x_count | 1  # the rows for each s; odd, so that the s do not share cache sets
        cdef size_t rows
        cdef double *gathered  # [c], for one a
        cdef double *before_b  # [s, a]
        cdef double *after_b  # [s, x]
        self.find_ranges(pair, first, stop, &part)
        a_rows = (part.high - part.low + 1) | 1
        rows = self.source.crossing.count + <size_t>part.ss.count * (a_rows + x_rows)
        gathered = <double *>work.take(rows * PANEL_ROW * sizeof(double))
        before_b = gathered + self.source.crossing.count * PANEL_ROW
        after_b = before_b + <Py_ssize_t>part.ss.count * a_rows * PANEL_ROW

        # G_a, summed over c.
        plain_product(&product)
        product.source = gathered
        product.target_stride = a_rows * PANEL_ROW
        for a in range(max(part.low, part.ss.first // 2), part.high + 1):
            product.rows = s_values(&part, a).count
            product.depth = skipped = 0
            for c in range(self.source.crossing.count):
                if holds(pair.source.minus[c], a):
                    row = pair.source.starts[c] + place(pair.source.minus[c], a)
                    if row < first:
                        skipped += 1
                    elif row < stop:
                        copy_row(gathered + product.depth * PANEL_ROW, panel + <Py_ssize_t>row * PANEL_ROW)
                        product.depth += 1
            product.matrix = factors.entering[a - factors.low].at + skipped
            product.row_stride = factors.entering[a - factors.low].stride
            product.target = before_b + (a - part.low) * PANEL_ROW
            multiply_panel(&product, work)

        # B_s, summed over a.
        plain_product(&product)
        product.row_stride = self.x_stride
        product.imaginary = self.imaginary
        for n in range(part.ss.count):
            work.check()
            half_s = part.ss.first // 2 + n
            a = max(part.low, half_s)
            x = rank(&self.target.crossing, half_s)
            product.rows = x_count - x
            product.depth = part.high - a + 1
            product.matrix = self.middle + half_s * self.s_stride + x * self.x_stride + a - self.source.low
            product.source = before_b + (<Py_ssize_t>n * a_rows + a - part.low) * PANEL_ROW
            product.target = after_b + (<Py_ssize_t>n * x_rows + x) * PANEL_ROW
            multiply_panel(&product, work)

        # G_x, summed over s.
        plain_product(&product)
        product.row_stride = 1
        product.source_stride = x_rows * PANEL_ROW
        for x in range(x_count):
            product.rows = pair.target.minus[x].count
            product.depth = s_values(&part, self.target.crossing.spins[x]).count
            product.matrix = factors.leaving[x].at
            product.column_stride = factors.leaving[x].stride
            product.source = after_b + x * PANEL_ROW
            product.target = out + <Py_ssize_t>pair.target.starts[x] * PANEL_ROW
            multiply_panel(&product, work)
        work.scratch.top = mark
        return 0
