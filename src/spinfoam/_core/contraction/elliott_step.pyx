"""The step of BC, whose matrix is the sum over j1 of weight * U(a', a; m) U(a', a; m').

DenseStep builds that matrix, and a trace costs O(j^8). ElliottStep splits it in three by the
Biedenharn-Elliott identity (arXiv:0809.3190), and a trace costs O(j^7):

    U U' = (-1)^((m-m')/2) sum over s of sqrt(a'+1) G_x(s, a') B_s(x, a) G_a(s, c) / sqrt(c+1)
    G_x(s, y) = (-1)^((x+y+m)/2) sqrt((s+1)(y+1)) {x x s; m' m y}
    B_s(x, a) = (a+1) sum over j1 of (-1)^((j1+a+x+s)/2) weight {x x s; a a j1}.

B does not depend on m, but the weight may not depend on c. The hybrid fills the dense matrix that way.
"""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memset

import numpy as np

from .bonds cimport rank
from .doubled cimport parity_sign
from .kernels cimport LANES, ROW, PanelProduct, simd
from .recurrence cimport recoupling_block, whole_matrix
from .spans cimport PAD, Span, View, between, couple, last, meet, moved, place, within
from .step cimport Effort, Site, Step, plain_product, reached, run, set_units, weight_of, window
from .workspace cimport Mark, Workspace


cdef struct Matrix:
    View entries
    int *columns  # for each x, the first column that is not zero, and one past the last


cdef int open_matrix(Step step, Site *site, Workspace work) except -1 nogil:
    cdef Matrix *matrix = <Matrix *>work.take(sizeof(Matrix))
    site.tables = matrix
    work.matrix(&matrix.entries, site.target.size, site.source.size + PAD, True)
    memset(matrix.entries.at, 0, 2 * matrix.entries.plane * sizeof(double))
    matrix.columns = <int *>work.take(2 * step.target.crossing.count * sizeof(int))
    return 0


cdef int apply_matrix(
    Step step, const Site *site, const double *panel, int first, int stop, double *out, Workspace work
) except -1 nogil:
    cdef const Matrix *matrix = <Matrix *>site.tables
    cdef PanelProduct product
    cdef int x, column
    plain_product(&product)
    product.a_row, product.a_imaginary = matrix.entries.row, matrix.entries.plane
    for x in range(step.target.crossing.count):
        work.check()
        column = max(first, matrix.columns[2 * x])
        product.m = site.target.starts[x + 1] - site.target.starts[x]
        product.k = max(0, min(stop, matrix.columns[2 * x + 1]) - column)
        product.a = moved(&matrix.entries, site.target.starts[x], column).at
        product.b = panel + <Py_ssize_t>column * ROW
        product.c = out + <Py_ssize_t>site.target.starts[x] * ROW
        run(&product, work)
    return 0


@cython.final
cdef class DenseStep(Step):
    cdef public double density  # the share of the weights that is not zero
    cdef public double spread  # the share of the matrix that `apply` goes through

    cdef Effort effort(self, const Site *site) noexcept nogil:
        cdef double entries = <double>site.source.size * site.target.size
        cdef double blocks = <double>self.source.crossing.count * self.target.crossing.count
        cdef double summed = (self.summed[0].count + self.summed[1].count) * self.density / 2
        cdef double applying = 4 * ROW * entries * self.spread
        cdef double preparing = summed * (15 * entries + 1500 * blocks)
        return Effort(preparing, applying, applying * min(1.0, <double>LANES / site.source.size))

    cdef double scratch_bytes(self, const Site *site) noexcept nogil:
        return 16.0 * site.target.size * (site.source.size + 2 * PAD)

    cdef int prepare(self, Site *site, Workspace work) except -1 nogil:
        cdef Matrix *matrix
        cdef int c, x, odd, slot, j1, old, new
        cdef const double *weight
        cdef Span rows, columns
        cdef View minus, plus, to
        open_matrix(self, site, work)
        matrix = <Matrix *>site.tables
        for x in range(self.target.crossing.count):
            work.check()
            work.trim()
            matrix.columns[2 * x], matrix.columns[2 * x + 1] = site.source.size, 0
            for c in range(self.source.crossing.count if site.target.minus[x].count else 0):
                old, new = self.source.crossing.spins[c], self.target.crossing.spins[x]
                odd = (old + new + site.m) & 1
                for slot in range(self.summed[odd].count if site.source.minus[c].count else 0):
                    j1, weight = self.summed[odd].spins[slot], weight_of(self, c, x, odd, slot)
                    rows, columns = reached(j1, old, site.target.minus[x]), reached(j1, new, site.source.minus[c])
                    if not rows.count or not columns.count or weight[0] == weight[1] == 0:
                        continue
                    minus = window(whole_matrix(j1, old, site.m, new, work), rows, columns)
                    plus = window(whole_matrix(j1, old, site.m2, new, work), rows, columns)
                    to = moved(
                        &matrix.entries,
                        site.target.starts[x] + place(site.target.minus[x], rows.first),
                        site.source.starts[c] + place(site.source.minus[c], columns.first),
                    )
                    simd.add_hadamard(rows.count, columns.count, &minus, &plus, weight[0], weight[1], &to)
                    work.flop += 5.0 * rows.count * columns.count
                    matrix.columns[2 * x] = min(matrix.columns[2 * x], site.source.starts[c])
                    matrix.columns[2 * x + 1] = site.source.starts[c + 1]
        return 0

    cdef int apply(
        self, const Site *site, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        return apply_matrix(self, site, panel, first, stop, out, work)


cdef struct Factors:
    Span ss
    int low, high  # the range of a
    View *entering  # for each a, [s][the c that reach it]
    View *leaving  # for each x, [s][a']


cdef inline Span s_values(const Factors *factors, int x) noexcept nogil:
    return meet(factors.ss, couple(x, x))


cdef inline bint holds(Span span, int spin) noexcept nogil:
    return meet(span, between(spin, spin)).count


cdef class ElliottStep(Step):
    cdef const double *middle  # B[plane][s / 2][x][a - low]
    cdef Py_ssize_t width, s_stride, imaginary

    def load(self, Workspace work):
        cdef int count = self.target.crossing.count, x, a, n, slot, spin, j1, odd
        cdef int low = self.source.low, high = self.source.high
        cdef double[:, :, :, ::1] table = np.zeros((2, min(self.target.crossing.top, high) + 1, count, high - low + 1))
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
                    ss, js = meet(couple(a, a), couple(spin, spin)), couple(a, spin)
                    if self.summed[odd].count:
                        js = meet(js, between(self.summed[odd].spins[0], self.summed[odd].top))
                    if not self.summed[odd].count or not js.count:
                        continue
                    work.matrix(&matrix, ss.count, js.count, False)
                    recoupling_block(spin, spin, a, a, ss, js, &matrix, work)
                    for slot in range(rank(&self.summed[odd], js.first), rank(&self.summed[odd], last(js) + 1)):
                        j1, weight = self.summed[odd].spins[slot], weight_of(self, 0, x, odd, slot)
                        for n in range(ss.count):
                            entry = matrix.at[n * matrix.row + place(js, j1)] * (a + 1) / sqrt((2 * n + 1.0) * (j1 + 1))
                            entry *= parity_sign((j1 + a + spin) // 2 + n)
                            table[0, n, x, a - low] += weight[0] * entry
                            table[1, n, x, a - low] += weight[1] * entry
                    work.scratch.top = mark
        self.buffers.append(table)
        self.middle = &table[0, 0, 0, 0]
        self.width = table.shape[3]
        self.s_stride = count * self.width
        self.imaginary = table.shape[1] * self.s_stride

    cdef void find_ranges(self, const Site *site, int first, int stop, Factors *factors) noexcept nogil:
        """The values of a in rows first to stop - 1, and those of s."""
        cdef int c, begin, end
        factors.low, factors.high = self.source.high + 1, -1
        for c in range(self.source.crossing.count):
            begin, end = max(first, site.source.starts[c]), min(stop, site.source.starts[c + 1])
            if begin < end:
                factors.low = min(factors.low, site.source.minus[c].first + 2 * (begin - site.source.starts[c]))
                factors.high = max(factors.high, site.source.minus[c].first + 2 * (end - 1 - site.source.starts[c]))
        factors.ss = meet(couple(site.m, site.m2), between(0, 2 * min(factors.high, self.target.crossing.top)))

    cdef Effort effort(self, const Site *site) noexcept nogil:
        cdef Factors factors
        cdef double middle, outer, ss
        self.find_ranges(site, 0, site.source.size, &factors)
        ss = 0.75 * factors.ss.count + 1
        middle = 4 * ROW * ss * self.target.crossing.count * (factors.high - factors.low + 1)
        outer = 2 * ROW * (ss + 3) * site.target.size
        return Effort(
            (400 * ss + 6000) * (site.source.size + site.target.size) / 2.0, middle + 2 * outer, 0.8 * middle + outer
        )

    cdef double scratch_bytes(self, const Site *site) noexcept nogil:
        return 8.0 * (self.target.crossing.top + 1) * (site.source.size + site.target.size + ROW * self.source.high)

    cdef int prepare(self, Site *site, Workspace work) except -1 nogil:
        cdef Factors *factors = <Factors *>work.take(sizeof(Factors))
        cdef int a, c, x, n, column, spin
        cdef Span ss, ys
        cdef View *to
        cdef double factor
        site.tables = factors
        self.find_ranges(site, 0, site.source.size, factors)
        factors.entering = <View *>work.take((factors.high - factors.low + 1) * sizeof(View))
        factors.leaving = <View *>work.take(self.target.crossing.count * sizeof(View))
        for a in range(factors.low, factors.high + 1):
            ss, to = s_values(factors, a), factors.entering + a - factors.low
            ys = meet(couple(a, site.m), couple(a, site.m2))
            ys = within(ys, self.source.crossing.spins[0], self.source.crossing.top)
            if not ss.count or not ys.count:
                continue
            work.matrix(to, ss.count, ys.count, False)
            recoupling_block(a, a, site.m2, site.m, ss, ys, to, work)
            column = 0
            for c in range(self.source.crossing.count):
                if holds(site.source.minus[c], a):
                    spin = self.source.crossing.spins[c]
                    factor = parity_sign((a + spin + site.m) // 2) / sqrt(spin + 1)
                    for n in range(ss.count):
                        to.at[n * to.row + column] = to.at[n * to.row + place(ys, spin)] * factor
                    column += 1
        for x in range(self.target.crossing.count):
            spin = self.target.crossing.spins[x]
            ss, ys, to = s_values(factors, spin), site.target.minus[x], factors.leaving + x
            if not ss.count or not ys.count:
                continue
            work.matrix(to, ss.count, ys.count, False)
            recoupling_block(spin, spin, site.m2, site.m, ss, ys, to, work)
            for column in range(ys.count):
                a = ys.first + 2 * column
                factor = parity_sign((spin + a + site.m2) // 2) * sqrt(a + 1)  # the sign holds (-1)^((m-m')/2)
                for n in range(ss.count):
                    to.at[n * to.row + column] *= factor
        return 0

    cdef int apply(
        self, const Site *site, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        cdef const Factors *factors = <Factors *>site.tables
        cdef Factors part
        cdef Mark mark = work.scratch.top
        cdef PanelProduct product
        cdef int count = self.target.crossing.count, a, c, x, n, half, width, row
        cdef double *gathered
        cdef double *entered  # [s][a]
        cdef double *leaving  # [s][x]
        self.find_ranges(site, first, stop, &part)
        width = (part.high - part.low + 1) | 1
        gathered = <double *>work.take(
            (self.source.crossing.count + <size_t>part.ss.count * (width + (count | 1))) * ROW * sizeof(double)
        )
        entered = gathered + self.source.crossing.count * ROW
        leaving = entered + <Py_ssize_t>part.ss.count * width * ROW

        plain_product(&product)
        product.b, product.c_row = gathered, width * ROW
        for a in range(max(part.low, part.ss.first // 2), part.high + 1):
            product.m, product.k, n = s_values(&part, a).count, 0, 0
            for c in range(self.source.crossing.count):
                if holds(site.source.minus[c], a):
                    row = site.source.starts[c] + place(site.source.minus[c], a)
                    if row < first:
                        n += 1
                    elif row < stop:
                        memcpy(gathered + product.k * ROW, panel + <Py_ssize_t>row * ROW, ROW * sizeof(double))
                        product.k += 1
            product.a, product.a_row = factors.entering[a - factors.low].at + n, factors.entering[a - factors.low].row
            product.c = entered + (a - part.low) * ROW
            run(&product, work)

        plain_product(&product)
        product.a_row, product.a_imaginary = self.width, self.imaginary
        for n in range(part.ss.count):
            work.check()
            half = part.ss.first // 2 + n
            a, x = max(part.low, half), rank(&self.target.crossing, half)
            product.m, product.k = count - x, part.high - a + 1
            product.a = self.middle + half * self.s_stride + x * self.width + a - self.source.low
            product.b = entered + (<Py_ssize_t>n * width + a - part.low) * ROW
            product.c = leaving + (<Py_ssize_t>n * (count | 1) + x) * ROW
            run(&product, work)

        plain_product(&product)
        product.a_row, product.b_row = 1, (count | 1) * ROW
        for x in range(count):
            product.m, product.k = site.target.minus[x].count, s_values(&part, self.target.crossing.spins[x]).count
            product.a, product.a_column = factors.leaving[x].at, factors.leaving[x].row
            product.b, product.c = leaving + x * ROW, out + <Py_ssize_t>site.target.starts[x] * ROW
            run(&product, work)
        work.scratch.top = mark
        return 0


@cython.final
cdef class HybridStep(ElliottStep):
    cdef Effort effort(self, const Site *site) noexcept nogil:
        cdef Effort filling = ElliottStep.effort(self, site)
        cdef double applying = 4.0 * ROW * site.source.size * site.target.size
        filling.preparing += filling.starting * ((site.source.size + LANES - 1) // LANES) + applying / 4
        return Effort(filling.preparing, applying, applying * min(1.0, <double>LANES / site.source.size))

    cdef double scratch_bytes(self, const Site *site) noexcept nogil:
        return ElliottStep.scratch_bytes(self, site) + 16.0 * site.target.size * (site.source.size + 2 * PAD)

    cdef int prepare(self, Site *site, Workspace work) except -1 nogil:
        cdef Site factored = site[0]
        cdef double *units = <double *>work.take((<size_t>site.source.size + site.target.size) * ROW * sizeof(double))
        cdef double *out = units + <Py_ssize_t>site.source.size * ROW
        cdef Matrix *matrix
        cdef int n, first = 0, count
        cdef double *to
        ElliottStep.prepare(self, &factored, work)
        open_matrix(self, site, work)
        matrix = <Matrix *>site.tables
        for n in range(self.target.crossing.count):
            matrix.columns[2 * n], matrix.columns[2 * n + 1] = 0, site.source.size
        while first < site.source.size:
            count = min(<int>LANES, site.source.size - first)
            set_units(units, first, count)
            ElliottStep.apply(self, &factored, units, first, first + count, out, work)
            for n in range(site.target.size):
                to = moved(&matrix.entries, n, first).at
                memcpy(to, out + <Py_ssize_t>n * ROW, count * sizeof(double))
                memcpy(to + matrix.entries.plane, out + <Py_ssize_t>n * ROW + LANES, count * sizeof(double))
            first += count
        return 0

    cdef int apply(
        self, const Site *site, const double *panel, int first, int stop, double *out, Workspace work
    ) except -1 nogil:
        return apply_matrix(self, site, panel, first, stop, out, work)
