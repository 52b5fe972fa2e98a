"""The sum of sums.pyx for many states and few shells, as small matrix products along the states.

sums.pyx explains the names of the spins, and the four products. The **rows** of the products are the pairs (r, c), and
are taken a few at a time so that they stay in the cache. A **sheet** is a pair (w, m), and the sheets are numbered with
m moving fastest. One sheet has few y, which the third product sums over. So consecutive sheets make a **stack**, which
that product sums in one call. The loops are:

    add_all           makes the right arm for each sheet. Then, for each v, it makes the left arm for each m
      add_spins       for each few r
        add_rows      for each a, truncation and few c: adds up the stacks, and does the last product
          add_stack   for each stack: does the first two products on each sheet, and then the third

Each truncation is summed by itself, but they all share the arms and the rungs. Every boosted face has equally many
spins, so `rs.count` also serves as the number of v and of w.
"""

cimport cython
from libc.string cimport memset

from ..base.spans cimport Span, View, between, couple, last, meet, partners, place
from ..base.workspace cimport Mark
from ..simd.kernels cimport PackedProduct, even_share, packed_product_in
from ..symbols.recurrence cimport narrow_recoupling_block
from .arms cimport Arm, Target, extend, first_rungs, live_nears, live_ys, up_to
from .numbers cimport clear_numbers, new_numbers, new_zeros, number_at, read_number, zeros

cdef enum:
    STACK_DEPTH = 32  # the number of (sheet, y) that a stack should have
    CACHED_DOUBLES = 60000  # the most entries of `crossed` that should stay in the cache
    TILE_ROWS = 6  # the rows of a product that the kernel sums at once, as in simd/narrow.h


# U_2 for one r and one sheet.
cdef struct Rung:
    const void *at
    Py_ssize_t row, column  # the strides of k3 and k2
    Span rows, columns  # its k3, and its k2

# The rows that are summed together: some r, each with the same few c.
cdef struct Rows:
    Span rs
    int first_state, states  # the first c, and the number of c


@cython.final
cdef class Stacks:
    """The state of one call of `add_in_stacks`. An instance belongs to one thread."""

    cdef Arm left, right
    cdef Span rs
    cdef int c_count, d_count
    cdef const void *second  # B_2[w, k2, r, c, live q]
    cdef const void *third  # B_3[v, r, d, k3, live s]
    cdef const Layout *layout
    cdef bint is_single
    cdef bint transposed  # whether U_2 comes from its other recurrence, which rounds differently

    # The part that is being summed.
    cdef const Part *part
    cdef Workspace work
    cdef Span gauged, ms
    cdef int v, shell  # the current v, and the highest shell of the current truncation
    cdef int a  # the current a, by its place in `gauged`
    cdef int *starts  # [a, m]: the number of live y for all earlier m. A last entry has their total
    cdef Target *lefts  # [m, a]: the left arm at the current v
    cdef void **rights  # [a][k3, (w, m, y), s, e]: the right arm
    cdef Rung *rungs  # [r, sheet] for the current few r; NULL if each rung is used only once
    cdef double *spare_rung  # room for a rung in doubles that is not kept
    cdef float *single_rung  # room for a rung in floats that is not kept
    cdef int depth  # the most (sheet, y) that a stack holds
    cdef int most_rows  # the most rows that are summed together
    cdef void *boosted  # [row, k2, y, b]
    cdef void *crossed  # [k3, row, (sheet, y), b]
    cdef void *joined  # [row, b, k3, s, e]
    cdef Span *reach  # [k3]: the places (sheet, y) in the stack that the k3 needs; a span in steps of one

    cdef void take(self, const Layout *layout, const Part *part, Workspace work) noexcept:
        """Copy what the loops read most from the layout and the part."""
        self.layout, self.part, self.work = layout, part, work
        self.left, self.right, self.rs = layout.left, layout.right, layout.rs
        self.c_count, self.d_count = layout.c_count, layout.d_count
        self.second, self.third = layout.second, layout.third
        self.is_single, self.transposed = layout.is_single, layout.left.is_check
        self.gauged, self.ms = part.gauged, part.ms

    cdef inline void *at(self, const void *array, Py_ssize_t index) noexcept nogil:
        return number_at(array, index, self.is_single)

    cdef inline void multiply(self, PackedProduct product) noexcept nogil:
        packed_product_in(self.is_single, product, self.work)

    cdef inline Py_ssize_t entries(self) noexcept nogil:
        """The number of values [b, c, d, e], for one a and one truncation."""
        return <Py_ssize_t>self.left.width * self.c_count * self.d_count * self.right.width

    cdef inline int m_of(self, int sheet) noexcept nogil:
        return self.ms.first + 2 * (sheet % self.ms.count)

    cdef inline int w_of(self, int sheet) noexcept nogil:
        return self.right.fars.first + 2 * (sheet // self.ms.count)

    cdef inline int start_of(self, int sheet) noexcept nogil:
        """The place of a sheet's first y along the axis (w, m, y), at the current a."""
        cdef const int *starts = self.starts + self.a * (self.ms.count + 1)
        return sheet // self.ms.count * starts[self.ms.count] + starts[sheet % self.ms.count]

    cdef inline Span ends_of(self, const Arm *arm) noexcept nogil:
        """The channels at the end of an arm that the current shells reach."""
        return partners(up_to(arm.nears, self.shell), arm.crossing, arm.ends)

    cdef int find_rung(self, Rows rows, int r, int sheet, Rung *out) except -1 nogil:
        """Set `out` to the rung U_2 of one r and one sheet. It is computed, unless `rungs` has kept it."""
        cdef Rung *kept = NULL
        if self.rungs:
            kept = self.rungs + place(rows.rs, r) * self.rs.count * self.ms.count + sheet
            if kept.at:
                out[0] = kept[0]
                return 0
        cdef int m = self.m_of(sheet), w = self.w_of(sheet)
        cdef Span k3s = meet(self.right.ends, meet(couple(r, self.v), couple(m, w)))
        cdef Span k2s = meet(self.left.ends, meet(couple(r, w), couple(m, self.v)))
        cdef Span down = k2s if self.transposed else k3s, across = k3s if self.transposed else k2s
        cdef View block = View(self.spare_rung, (across.count + 7) & -8, 0)  # rows are padded to a multiple of 8
        cdef Py_ssize_t size = down.count * block.stride, n
        cdef float *floats = self.single_rung
        cdef double gain = self.layout.rung_gain
        if self.layout.mirrored and w == self.v:  # the mirror image has these terms too
            gain /= 2
        if kept and self.is_single:
            floats = <float *>new_numbers(size, True, self.work)
        elif kept:
            self.work.matrix(&block, down.count, across.count, False)
            size = down.count * block.stride
        out[0] = Rung(block.at, block.stride, 1, k3s, k2s)
        if self.is_single:
            out.at = floats
        if self.transposed:
            out.row, out.column = 1, block.stride
        if k2s.count and k3s.count:
            if self.transposed:
                narrow_recoupling_block(r, w, m, self.v, k2s, k3s, &block, self.work)
            else:
                narrow_recoupling_block(r, self.v, m, w, k3s, k2s, &block, self.work)
            for n in range(size if self.is_single else 0):
                floats[n] = <float>(gain * block.at[n])
            for n in range(size if gain != 1 and not self.is_single else 0):
                block.at[n] *= gain
        if kept:
            kept[0] = out[0]
        return 0

    cdef void boost(self, Rows rows, int sheet, Span ends, int columns) noexcept nogil:
        """The first product of a sheet: fill `boosted` with B_2 times the left arm, for the k2 in `ends`.

        `columns` is the number of (y, b) within the current truncation.
        """
        cdef const Target *left = self.lefts + sheet % self.ms.count * self.gauged.count + self.a
        cdef Py_ssize_t r_count = self.rs.count, row = <Py_ssize_t>self.left.ends.count * columns, start
        cdef int w = self.w_of(sheet), n, k2
        cdef Span rs, qs
        for n in range(ends.count):
            k2 = place(self.left.ends, ends.first) + n
            rs = meet(rows.rs, couple(ends.first + 2 * n, w))
            qs = live_nears(&self.left, ends.first + 2 * n, self.shell)
            if rs.count:
                start = (place(self.right.fars, w) * self.left.ends.count + k2) * r_count + place(self.rs, rs.first)
                start = (start * self.c_count + rows.first_state) * self.left.band
                self.multiply(PackedProduct(
                    rows=rs.count * rows.states, columns=columns, depth=qs.count,
                    a=self.at(self.second, start), a_row=self.left.band, a_column=1,
                    b=self.at(left.at, k2 * left.end), b_row=left.near, c_row=row, add=False,
                    c=self.at(self.boosted, place(rows.rs, rs.first) * rows.states * row + k2 * columns),
                ))

    cdef int cross(self, Rows rows, int sheet, int start, Span stacked) except -1 nogil:
        """The first two products of a sheet, which fill its part of `crossed`.

        The sheet begins at the place `start` in the stack, and `stacked` has the stack's k3. The third product reads
        all the `reach` of each k3, so whatever the sheet does not fill there is set to zero.
        """
        cdef int m = self.m_of(sheet), width = self.left.width, n, state, k3, filled
        cdef Span ys = live_ys(&self.left, m, self.gauged.first + 2 * self.a), k2s, k3s, needed
        cdef int columns = meet(ys, up_to(self.left.ys, self.shell)).count * width
        cdef Span ends = meet(self.ends_of(&self.left), couple(m, self.v))
        cdef Py_ssize_t row_step = <Py_ssize_t>self.depth * width, k3_step = self.most_rows * row_step, row
        cdef Py_ssize_t corner, first
        cdef void *out
        cdef Rung rung = Rung(NULL, 0, 0, between(0, -2), between(0, -2))  # an empty one
        if columns:
            self.boost(rows, sheet, ends, columns)
        for n in range(rows.rs.count):
            if columns:
                self.find_rung(rows, rows.rs.first + 2 * n, sheet, &rung)
            k2s = meet(rung.columns, ends)
            k3s = meet(rung.rows, stacked)
            corner = place(rung.rows, k3s.first) * rung.row + place(rung.columns, k2s.first) * rung.column
            needed = meet(stacked, couple(rows.rs.first + 2 * n, self.v))
            for state in range(rows.states):
                row = n * rows.states + state
                out = self.at(self.crossed, row * row_step + start * width)
                first = (row * self.left.ends.count + place(self.left.ends, k2s.first)) * columns
                if k3s.count:
                    self.multiply(PackedProduct(
                        rows=k3s.count, columns=columns, depth=k2s.count, a_row=rung.row, a_column=rung.column,
                        a=self.at(rung.at, corner), b=self.at(self.boosted, first), b_row=columns,
                        c=self.at(out, place(stacked, k3s.first) * k3_step), c_row=k3_step, add=False,
                    ))
                for k3 in range(place(stacked, needed.first), place(stacked, needed.first) + needed.count):
                    if self.reach[k3].first <= start < self.reach[k3].first + self.reach[k3].count:
                        filled = columns if 0 <= k3 - place(stacked, k3s.first) < k3s.count else 0
                        if filled < ys.count * width:
                            clear_numbers(out, k3 * k3_step + filled, ys.count * width - filled, self.is_single)
        return 0

    cdef void join(self, Rows rows, int first_sheet, Span stacked) noexcept nogil:
        """The third product: add `crossed` times the right arm to `joined`, summed over the sheets and y of a stack."""
        cdef int width = self.left.width, n, k3, count, _
        cdef Py_ssize_t row = <Py_ssize_t>self.depth * width, columns = self.right.band * self.right.width, first
        cdef Py_ssize_t plane = self.right.ends.count * columns
        cdef Py_ssize_t length = self.start_of(self.rs.count * self.ms.count), start
        cdef Span rs
        cdef PackedProduct product
        for n in range(stacked.count):
            k3 = stacked.first + 2 * n
            rs = meet(rows.rs, couple(k3, self.v))
            if not (rs.count and self.reach[n].count):
                continue
            first = place(rows.rs, rs.first) * rows.states
            count = rs.count * rows.states
            start = self.start_of(first_sheet) + self.reach[n].first
            product = PackedProduct(
                rows=count, columns=live_nears(&self.right, k3, self.shell).count * self.right.width,
                depth=self.reach[n].count,
                a=self.at(self.crossed, (n * self.most_rows + first) * row + self.reach[n].first * width),
                a_row=row, a_column=width, b_row=columns, c_row=width * plane, add=True,
                b=self.at(self.rights[self.a], columns * (place(self.right.ends, k3) * length + start)),
                c=self.at(self.joined, first * width * plane + place(self.right.ends, k3) * columns),
            )
            if width >= min(count, TILE_ROWS):  # then b gives the rows, and (r, c) the loop
                product.rows = width
                product.a_row = 1
                product.c_row = plane
                for _ in range(count):
                    self.multiply(product)
                    product.a = self.at(product.a, row)
                    product.c = self.at(product.c, width * plane)
            else:
                for _ in range(width):
                    self.multiply(product)
                    product.a = self.at(product.a, 1)
                    product.c = self.at(product.c, plane)

    cdef int add_stack(self, Rows rows, int first_sheet, int stop) except -1 nogil:
        """Add the terms of the sheets from `first_sheet` to `stop` - 1 to `joined`."""
        cdef Span stacked = partners(rows.rs, self.v, self.ends_of(&self.right)), k3s, ys
        cdef int origin = self.start_of(first_sheet), sheet, start, k3
        # The reach of a k3 runs from the first sheet that it couples to, to the end of the last.
        memset(self.reach, 0, stacked.count * sizeof(Span))
        for sheet in range(first_sheet, stop):
            start = self.start_of(sheet) - origin
            ys = live_ys(&self.left, self.m_of(sheet), self.gauged.first + 2 * self.a)
            ys = meet(ys, up_to(self.left.ys, self.shell))
            k3s = meet(stacked, couple(self.m_of(sheet), self.w_of(sheet)))
            for k3 in range(place(stacked, k3s.first), place(stacked, k3s.first) + (k3s.count if ys.count else 0)):
                if not self.reach[k3].count:
                    self.reach[k3].first = start
                self.reach[k3].count = start + ys.count - self.reach[k3].first
        for sheet in range(first_sheet, stop):
            if self.start_of(sheet + 1) > self.start_of(sheet):
                self.cross(rows, sheet, self.start_of(sheet) - origin, stacked)
        self.join(rows, first_sheet, stacked)
        return self.work.check()

    cdef int add_rows(self, Rows rows, void *out) except -1 nogil:
        """Add the terms of some rows to out[b, c, d, e], at the current v, a and truncation."""
        cdef int sheets = (self.shell + 1) * self.ms.count, stop, n, state, b
        # A vertex that is its own mirror image skips the w below v.
        cdef int sheet = place(self.right.fars, self.v) * self.ms.count if self.layout.mirrored else 0
        cdef Py_ssize_t band = self.right.band, width = self.right.width, length = self.right.ends.count * band
        cdef Py_ssize_t start, v_and_r, first
        cdef Span k3s
        clear_numbers(self.joined, 0, rows.rs.count * rows.states * self.left.width * length * width, self.is_single)
        while sheet < sheets:
            stop = sheet + 1
            while stop < sheets and self.start_of(stop + 1) - self.start_of(sheet) <= self.depth:
                stop += 1
            self.add_stack(rows, sheet, stop)
            sheet = stop
        for n in range(rows.rs.count):  # the last product, of B_3 with `joined`
            k3s = meet(self.ends_of(&self.right), couple(rows.rs.first + 2 * n, self.v))
            start = place(self.right.ends, k3s.first) * band
            v_and_r = place(self.left.fars, self.v) * self.rs.count + place(self.rs, rows.rs.first) + n
            for state in range(rows.states if k3s.count else 0):
                for b in range(self.left.width):
                    first = (((n * rows.states + state) * self.left.width + b) * length + start) * width
                    self.multiply(PackedProduct(
                        rows=self.d_count, columns=width, depth=k3s.count * band,
                        a=self.at(self.third, v_and_r * self.d_count * length + start), a_row=length, a_column=1,
                        b=self.at(self.joined, first), b_row=width, c_row=width, add=True,
                        c=self.at(out, (b * self.c_count + rows.first_state + state) * width * self.d_count),
                    ))
        return 0

    cdef int lay_out(self, Workspace work) except -1 nogil:
        """Choose the depth of a stack and the number of rows, and allocate all the arrays but the right arm."""
        cdef Py_ssize_t columns, width = self.left.width, ends = self.right.ends.count
        cdef bint is_single = self.is_single
        cdef int a, n, count
        cdef int *starts
        self.starts = <int *>work.take(self.gauged.count * (self.ms.count + 1) * sizeof(int))
        self.lefts = <Target *>work.take(self.ms.count * self.gauged.count * sizeof(Target))
        self.depth = 1
        for a in range(self.gauged.count):
            starts = self.starts + a * (self.ms.count + 1)
            starts[0] = 0
            for n in range(self.ms.count):
                count = live_ys(&self.left, self.ms.first + 2 * n, self.gauged.first + 2 * a).count
                starts[n + 1] = starts[n] + count
                columns = count * width
                self.lefts[n * self.gauged.count + a] = Target(
                    new_numbers(self.left.ends.count * self.left.band * columns, is_single, work),
                    self.left.band * columns, columns, width, 1,
                )
                self.depth = max(self.depth, count, min(STACK_DEPTH, starts[n + 1] * self.rs.count))
        self.most_rows = max(CACHED_DOUBLES // (ends * self.depth * width), min(TILE_ROWS, self.left.band))
        self.most_rows = min(self.most_rows, self.rs.count * self.c_count)
        self.boosted = new_numbers(self.most_rows * width * self.left.ends.count * self.rs.count, is_single, work)
        self.crossed = new_numbers(ends * self.most_rows * self.depth * width, is_single, work)
        self.joined = new_numbers(self.most_rows * width * ends * self.right.band * self.right.width, is_single, work)
        self.spare_rung = zeros((ends + 8) * (self.left.ends.count + 8), work)
        self.single_rung = <float *>new_numbers((ends + 8) * (self.left.ends.count + 8), True, work)
        self.reach = <Span *>work.take(ends * sizeof(Span))
        return 0

    cdef int extend_right(self, Workspace work) except -1 nogil:
        """Allocate and fill the right arm, for every a and sheet. It does not depend on v."""
        cdef Py_ssize_t columns = self.right.band * self.right.width, size
        cdef int sheets = self.rs.count * self.ms.count, a, n, sheet
        cdef Target *targets = <Target *>work.take(self.gauged.count * sizeof(Target))
        cdef const double *rungs
        cdef Mark mark
        self.rights = <void **>work.take(self.gauged.count * sizeof(void *))
        for a in range(self.gauged.count):
            self.a = a
            targets[a] = Target(NULL, self.start_of(sheets) * columns, self.right.width, columns, 1)
            size = self.right.ends.count * targets[a].end
            self.rights[a] = new_zeros(size, self.is_single, work)
        mark = work.scratch.top
        for n in range(self.ms.count):
            rungs = first_rungs(&self.right, self.m_of(n), self.gauged, True, work)
            sheet = n
            while sheet < sheets:
                for a in range(self.gauged.count):
                    self.a = a
                    targets[a].at = self.at(self.rights[a], self.start_of(sheet) * columns)
                extend(&self.right, self.m_of(n), self.w_of(sheet), self.gauged, rungs, targets, work)
                sheet += self.ms.count
            work.scratch.top = mark
        return 0

    cdef int add_spins(self, Span rs, void *out) except -1 nogil:
        """Add the terms of some r to out[truncation, a, b, c, d, e], at the current v."""
        cdef Mark mark = self.work.scratch.top
        cdef size_t size = <size_t>rs.count * self.rs.count * self.ms.count * sizeof(Rung)
        cdef int states = even_share(self.c_count, self.most_rows), a, truncation
        cdef Rows rows
        self.rungs = NULL
        # The rungs are kept if several a, truncations or groups of c will use them.
        if self.gauged.count > 1 or self.layout.shells > self.layout.fewest or states < self.c_count:
            self.rungs = <Rung *>memset(self.work.take(size), 0, size)
        for a in range(self.gauged.count):
            self.a = a
            for truncation in range(self.layout.shells - self.layout.fewest + 1):
                self.shell = self.layout.fewest + truncation
                rows = Rows(meet(rs, up_to(self.rs, self.shell)), 0, 0)
                if not (rows.rs.count and place(self.left.fars, self.v) <= self.shell and self.start_of(self.ms.count)):
                    continue
                while rows.first_state < self.c_count:
                    rows.states = min(states, self.c_count - rows.first_state)
                    self.add_rows(rows, self.at(out, (truncation * self.gauged.count + a) * self.entries()))
                    rows.first_state += states
        self.work.scratch.top = mark
        return 0

    cdef void add_terms(self, const void *terms, double *values) noexcept nogil:
        """Add terms[b, c, d, e] to the values, and also their mirror image if the sum has left that out."""
        cdef Py_ssize_t e_count = self.right.width, d_count = self.d_count, entry = 0, b, c, d, e
        cdef double term
        for b in range(self.left.width):
            for c in range(self.c_count):
                for d in range(d_count):
                    for e in range(e_count):
                        term = self.layout.scale * read_number(terms, entry, self.is_single)
                        values[entry] += term
                        if self.layout.mirrored:
                            values[((e * d_count + d) * d_count + c) * e_count + b] += term
                        entry += 1

    cdef double probed_sum(self, const void *terms) noexcept nogil:
        """The sum of terms[b, c, d, e] with the signs of the four probes."""
        cdef const double *const *probes = &self.layout.probes[0]
        cdef Py_ssize_t entry = 0, b, c, d, e
        cdef double total = 0, row
        for b in range(self.left.width):
            for c in range(self.c_count):
                for d in range(self.d_count):
                    row = 0
                    for e in range(self.right.width):
                        row += probes[3][e] * read_number(terms, entry + e, self.is_single)
                    total += probes[0][b] * probes[1][c] * probes[2][d] * row
                    entry += self.right.width
        return self.layout.scale * total

    cdef void hand_over(self, void *terms, int sample) noexcept nogil:
        """Add terms[truncation, a, b, c, d, e] to the part's values, and set them to zero.

        They also go to the probed sum with the number `sample`, unless that is negative.
        """
        cdef const Part *part = self.part
        cdef int count = self.gauged.count, truncations = self.layout.shells - self.layout.fewest + 1, n
        for n in range(truncations * count):
            if part.values:
                self.add_terms(terms, part.values + n // count * part.stride + n % count * part.entries)
            if sample >= 0:
                part.probed[2 * (sample * self.rs.count * truncations * count + n)] += self.probed_sum(terms)
            clear_numbers(terms, 0, self.entries(), self.is_single)
            terms = self.at(terms, self.entries())

    cdef int add_all(self) except -1 nogil:
        """Add the terms of the part to its values and to its probed sums. The check, with no values, skips most v."""
        cdef const double **rungs = <const double **>self.work.take(self.ms.count * sizeof(double *))
        cdef Py_ssize_t size = (self.layout.shells - self.layout.fewest + 1) * self.gauged.count * self.entries()
        cdef void *terms = new_zeros(size, self.is_single, self.work)
        cdef const Target *targets
        cdef int n, v, most_rs
        cdef Span rs
        self.lay_out(self.work)
        self.extend_right(self.work)
        most_rs = even_share(self.rs.count, max(1, self.most_rows // self.c_count))
        for n in range(self.ms.count):
            rungs[n] = first_rungs(&self.left, self.m_of(n), self.gauged, False, self.work)
        for v in range(self.rs.count):
            if not self.part.values and self.part.samples[v] < 0:
                continue
            self.v = self.left.fars.first + 2 * v
            for n in range(self.ms.count):
                targets = self.lefts + n * self.gauged.count
                extend(&self.left, self.m_of(n), self.v, self.gauged, rungs[n], targets, self.work)
            rs = Span(self.rs.first, most_rs)
            while rs.first <= last(self.rs):
                self.add_spins(meet(rs, self.rs), terms)
                rs.first += 2 * most_rs
            # The terms of several v pile up, but those of a sampled v must be handed over alone.
            if self.part.samples[v] >= 0 or v + 1 == self.rs.count or self.part.samples[v + 1] >= 0:
                self.hand_over(terms, self.part.samples[v])
        return 0


cdef int add_in_stacks(const Layout *layout, const Part *part, Workspace work) except -1 with gil:
    """Add the terms of a part to its values and to its probed sums. The GIL is held only to make the `Stacks`."""
    cdef Mark mark = work.scratch.top
    cdef Stacks stacks = Stacks()
    stacks.take(layout, part, work)
    with nogil:
        stacks.add_all()
    work.scratch.top = mark
    return 0
