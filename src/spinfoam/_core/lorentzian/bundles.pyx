"""The sum of sums.pyx with a bundle of spins r side by side, which keeps the vectors full however few the states are.

sums.pyx explains the names of the spins, and the four products. A **bundle** is one vector of the processor, with a
**lane** for each of a few consecutive r. The entries of `boosted`, `crossed`, `joined` and `ended` are bundles. The
arms do not depend on r, so their entries are plain numbers. A **sheet** is the terms of one v, one bundle of r, one m
and one w. Its `boosted` and `crossed` have a column for each (a, y, b, c). The loops are:

    add_in_bundles    makes the right arm for each m and w. Then, for each v, it makes the left arm for each m
      add_bundle      for each bundle of r
        add_sheet     for each m and w: makes the rungs U_2, and does the first three products
        end           for each a and truncation: does the last product, which `hand_over` adds to the values

Every truncation comes from one pass. `joined` has a slice for each, which gets the terms whose largest shell, of v, w,
y and q, is that one. The first slice also gets all lower shells, and a truncation is the sum of the slices up to its
own. The r and the s are still axes of `joined`, so the last product leaves out those of higher shells.

A bundle has 32 bytes, or 64 with AVX-512. Both widths add the same terms in the same order, and so give the same bits.
"""

from libc.math cimport sqrt

from ..base.spans cimport Span, View, between, couple, last, meet, partners, place
from ..base.workspace cimport Mark
from ..simd.kernels cimport BundleRungs, BundleScalings, PackedProduct, sixj_work
from ..symbols.recurrence cimport recoupling_block
from .arms cimport Arm, Target, extend, first_rungs, live_nears, live_ys, up_to
from .numbers cimport bytes_of, clear_numbers, doubles, new_numbers, new_zeros, number_at, read_number, write_number

cdef enum:
    NARROW_BAND = 3  # an arm's band up to which the products take all its slots, zeros too, since that spares calls
    WIDEST_BUNDLE = 64  # bytes
    LANES_AT_ONCE = 4  # the lanes that are added up before they join a value, whatever the width of a bundle

cdef double CHECK_STRETCH = 3  # multiplies the recurrence of the check's rungs, so that it rounds differently


# The y that couple to one a and one m. The groups of all a follow each other along one axis (a, y).
cdef struct Group:
    int first_shell, count  # the shell of its first y, and the number of its y
    int start  # the place of its first y along the axis (a, y)

# The two arms at one m, and what else depends on m but not on r.
cdef struct AtM:
    int m
    Group *groups  # [a]
    int ys  # the length of the axis (a, y)
    int lowest  # the lowest shell of any y
    const double *first_rungs  # U_0 of the left arm, which serves every v
    void *left  # [k2, q, (a, y), b] at the current v; if b and c merge, [k2, q, b, (a, y)]
    void *right  # [w, k3, (a, y), s, e]
    double *links  # [w, k3, 3]: see `fill_shared_links`

# The state of one call of `add_in_bundles`.
cdef struct Pass:
    const Layout *layout
    const Part *part
    AtM *ms  # [m]
    int lanes  # in a bundle
    bint is_single
    int states  # the number of (b, c)
    Py_ssize_t slot, row, plane, whole  # the strides in `joined` of s, k3, a and truncation
    double stretch  # CHECK_STRETCH in the check, and otherwise 1
    int longest  # the most k3 that couple to one m and one w
    int v  # the current one
    Span rs  # the r of the current bundle
    double *links  # [k3, 2, lane]: see `fill_own_links`
    int first_link  # the first k3 in `links`
    void *rungs  # U_2[k2, k3] of the current sheet
    double *recurrence  # scratch for the recurrence that makes the rungs
    void *boosted  # [k2, column]
    void *crossed  # [k3, column]
    void *joined  # [truncation, a, k3, s, e, (b, c)]
    void *ended  # [d, e, (b, c)]: the result of the last product


cdef inline void *at_place(const Pass *p, const void *array, Py_ssize_t index) noexcept nogil:
    return number_at(array, index, p.is_single)


cdef inline void scale(const Pass *p, const BundleScalings *x, Workspace work) noexcept nogil:
    """A product of plain numbers with bundles, as `BundleScalings` in simd.h describes it."""
    work.flop += 2.0 * p.lanes * x.count * x.depth * x.height * x.width
    p.layout.bundles.scalings(x)


cdef inline void multiply(const Pass *p, PackedProduct x, Workspace work) noexcept nogil:
    """A product of two matrices of bundles, lane by lane."""
    work.flop += 2.0 * p.lanes * x.rows * x.columns * x.depth
    p.layout.bundles.product(&x)


cdef inline double triangle(double x, double a, double b) noexcept nogil:
    """Heron's product for a triad of twice-spins, as the recurrence of the 6j symbols has it; 0 if it is negative."""
    return max(0.0, (x * x - (a - b) * (a - b)) * ((a + b + 2) * (a + b + 2) - x * x))


cdef void fill_shared_links(int m, int w, double stretch, double *out) noexcept nogil:
    """Fill out[k3, 3] with the factors of the rungs' recurrence that depend on m and w, and so serve every r.

    A **link** is the coefficient between two neighbouring k3 in that recurrence. The three numbers are this factor of
    the link, its inverse, and 1 / (k3 (k3 + 2)). `BundleRungs` takes them as `shared`.
    """
    cdef Span k3s = couple(m, w)
    cdef double x, link
    cdef int n
    for n in range(k3s.count):
        x = k3s.first + 2 * n
        link = sqrt(stretch * triangle(x, m, w) / (4 * x * x * (x * x - 1))) if n else 0
        out[3 * n], out[3 * n + 1], out[3 * n + 2] = link, 1 / link if n else 0, 1 / (x * (x + 2)) if x else 0


cdef inline Span reached(Span spins, int other) noexcept nogil:
    """The spins that `other` can couple to with at least one of `spins`."""
    cdef int parity = (spins.first + other) & 1
    return between(max(spins.first - other, other - last(spins), parity), last(spins) + other)


cdef void fill_own_links(Pass *p) noexcept nogil:
    """Fill `p.links` with the factor of each link that depends on r and v, and with its inverse.

    `BundleRungs` takes them as `own`. They serve every m and w.
    """
    cdef Span k3s = reached(p.rs, p.v)
    cdef double link
    cdef int n, lane
    p.first_link = k3s.first
    for n in range(k3s.count):
        for lane in range(p.lanes):
            link = sqrt(p.stretch * triangle(k3s.first + 2 * n, p.rs.first + 2 * lane, p.v))
            p.links[2 * p.lanes * n + lane] = link
            p.links[2 * p.lanes * n + p.lanes + lane] = 1 / link if link else 0


cdef int fill_rungs_widely(
    const Pass *p, int m, int w, Span k2s, Span k3s, double gain, Workspace work
) except -1 nogil:
    """Fill the rungs in wider arithmetic, for spins at which the recurrence in doubles overflows."""
    cdef Mark mark = work.scratch.top
    cdef Span rows, columns
    cdef View block
    cdef Py_ssize_t corner
    cdef double entry
    cdef int lane, r, k2, k3
    work.matrix(&block, k3s.count, k2s.count, False)
    clear_numbers(p.rungs, 0, p.lanes * k2s.count * k3s.count, p.is_single)
    for lane in range(p.rs.count):
        r = p.rs.first + 2 * lane
        rows, columns = meet(k3s, couple(r, p.v)), meet(k2s, couple(r, w))
        if rows.count and columns.count:
            recoupling_block(r, p.v, m, w, rows, columns, &block, work)
            corner = p.lanes * (place(k2s, columns.first) * k3s.count + place(k3s, rows.first)) + lane
            for k2 in range(columns.count):
                for k3 in range(rows.count):
                    entry = gain * block.at[k3 * block.stride + k2]
                    write_number(p.rungs, corner + p.lanes * (k2 * k3s.count + k3), entry, p.is_single)
    work.scratch.top = mark
    return 0


cdef inline int slots(const Arm *arm, int end, int shell, int shells) noexcept nogil:
    """How many slots of an arm a product takes at one end, to have the near spins up to `shell`.

    An arm has `band` **slots** for each end. They hold the near spins that couple to it, and then zeros. A narrow band
    is taken whole, unless it may hold a spin of a higher shell. `shells` is the highest shell of the sum.
    """
    if arm.band <= NARROW_BAND and (shell == shells or end + arm.crossing <= arm.nears.first + 2 * shell):
        return arm.band
    return live_nears(arm, end, shell).count


cdef void boost(const Pass *p, const AtM *at, int w, Span k2s, int shell, bint alone, Workspace work) noexcept nogil:
    """The first product of a sheet: fill `boosted` with B_2 times the left arm, for the k2 in `k2s`.

    The sum runs over the q up to `shell`. If `alone`, it has only the q of that shell. Consecutive k2 that take equally
    many slots share one call.
    """
    cdef const Layout *layout = p.layout
    cdef const Arm *left = &layout.left
    cdef int parts = 1 + layout.merges  # if b and c merge, the sum also runs over the real and imaginary part of b
    cdef int done = 0, slot = 0, k2
    cdef Py_ssize_t bundle_of_r = place(layout.rs, p.rs.first) // p.lanes, first, start
    cdef BundleScalings x
    x.height, x.width, x.add = at.ys * left.width // parts, layout.c_count, False
    x.numbers_row, x.bundles_row, x.c_row = x.height, p.lanes * x.width, p.lanes * x.width
    x.next_numbers, x.next_bundles = parts * left.band * x.numbers_row, parts * left.band * x.bundles_row
    x.next_c = x.height * x.c_row
    first = (bundle_of_r * layout.rs.count + place(layout.right.fars, w)) * left.ends.count  # in B_2
    while done < k2s.count:
        k2 = k2s.first + 2 * done
        x.count = 1
        if alone:
            x.depth, slot = 1, live_nears(left, k2, shell).count - 1
        else:
            x.depth = slots(left, k2, shell, layout.shells)
            while done + x.count < k2s.count and slots(left, k2 + 2 * x.count, shell, layout.shells) == x.depth:
                x.count += 1
        x.depth *= parts
        x.numbers = at_place(p, at.left, place(left.ends, k2) * x.next_numbers + parts * slot * x.numbers_row)
        start = (first + place(left.ends, k2)) * x.next_bundles + parts * slot * x.bundles_row
        x.bundles = at_place(p, layout.second, start)
        x.c = at_place(p, p.boosted, done * x.next_c)
        scale(p, &x, work)
        done += x.count


cdef void join(const Pass *p, const AtM *at, int w, Span k3s, int shell, Workspace work) noexcept nogil:
    """The third product of a sheet: add `crossed` times the right arm to `joined`.

    The y up to `shell` go to the slice of that shell, in one call. Each higher y goes to the slice of its own shell.
    """
    cdef const Layout *layout = p.layout
    cdef const Arm *right = &layout.right
    cdef Py_ssize_t first = <Py_ssize_t>place(right.fars, w) * right.ends.count, k3, k3_at
    cdef int done = 0, taken, a, y, truncation
    cdef Group group
    cdef BundleScalings x
    x.width, x.add = p.states, True
    x.numbers_row, x.bundles_row, x.c_row = right.band * right.width, p.lanes * p.states, p.lanes * p.states
    x.next_numbers, x.next_bundles, x.next_c = at.ys * x.numbers_row, at.ys * x.bundles_row, p.row
    while done < k3s.count:
        k3 = k3s.first + 2 * done
        taken = slots(right, k3, layout.shells, layout.shells)
        x.count = k3s.count if right.band <= NARROW_BAND else 1
        x.height = taken * right.width
        k3_at = place(right.ends, k3)
        for a in range(p.part.gauged.count):
            group = at.groups[a]
            y = 0
            while y < group.count:
                truncation = max(shell, group.first_shell + y)
                x.depth = min(group.count, truncation - group.first_shell + 1) - y
                x.numbers = at_place(p, at.right, (first + k3_at) * x.next_numbers + (group.start + y) * x.numbers_row)
                x.bundles = at_place(p, p.crossed, done * x.next_bundles + (group.start + y) * x.bundles_row)
                x.c = at_place(p, p.joined, (truncation - layout.fewest) * p.whole + a * p.plane + k3_at * p.row)
                scale(p, &x, work)
                y += x.depth
        done += x.count


cdef int add_sheet(const Pass *p, const AtM *at, int w, int lowest, Workspace work) except -1 nogil:
    """Add the terms of one m and one w to `joined`, at the current v and bundle of r.

    `lowest` is the first shell whose slice is in use. The first round of products takes every q up to the lowest shell
    that the sheet has, and each later round takes one more q.
    """
    cdef const Layout *layout = p.layout
    cdef const Arm *left = &layout.left
    cdef Span rs = meet(p.rs, between(max(abs(at.m - w) - p.v, abs(at.m - p.v) - w), at.m + p.v + w))
    if not rs.count:
        return 0
    # The recurrence runs over `every` k3 that couples, but the rungs keep only those that the right arm reaches.
    cdef Span every = meet(reached(rs, p.v), couple(at.m, w)), k3s = meet(every, layout.right.ends)
    cdef Span k2s = meet(meet(reached(rs, w), couple(at.m, p.v)), left.ends), live_k2s
    if not (k2s.count and k3s.count):
        return 0
    cdef double gain = layout.rung_gain
    if layout.mirrored and w == p.v:  # the mirror image has these terms too
        gain /= 2
    cdef BundleRungs rungs = BundleRungs(
        a=p.rs.first, b=p.v, c=at.m, d=w, wanted=p.rs.count, all=every, rows=k3s, columns=k2s, stretch=p.stretch,
        gain=gain, own=p.links + p.lanes * (every.first - p.first_link), out=p.rungs,
        shared=at.links + 3 * (place(layout.right.fars, w) * p.longest + place(couple(at.m, w), every.first)),
    )
    if not layout.bundles.rungs(&rungs, p.recurrence):
        fill_rungs_widely(p, at.m, w, k2s, k3s, gain, work)
    cdef int shell, columns = at.ys * p.states
    lowest = max(lowest, place(layout.right.fars, w), at.lowest)
    for shell in range(lowest, layout.shells + 1):
        if shell == lowest:
            live_k2s = partners(up_to(left.nears, shell), left.crossing, k2s)
        else:
            live_k2s = meet(k2s, couple(left.nears.first + 2 * shell, left.crossing))
        if live_k2s.count:
            boost(p, at, w, live_k2s, shell, shell > lowest, work)
            multiply(p, PackedProduct(  # the second product, which fills `crossed`
                rows=k3s.count, columns=columns, depth=live_k2s.count, a_row=p.lanes, a_column=p.lanes * k3s.count,
                a=at_place(p, p.rungs, p.lanes * k3s.count * place(k2s, live_k2s.first)), b=p.boosted,
                b_row=p.lanes * columns, c=p.crossed, c_row=p.lanes * columns, add=False,
            ), work)
            join(p, at, w, k3s, shell, work)
    return 0


cdef void end(const Pass *p, const void *joined, Span k3s, int shell, Workspace work) noexcept nogil:
    """The last product: fill `ended` with B_3 times one a's part of `joined`, summed over k3 and the s up to a shell.

    One call takes several consecutive k3, for as long as it takes all their slots.
    """
    cdef const Layout *layout = p.layout
    cdef const Arm *right = &layout.right
    cdef Py_ssize_t length = p.lanes * right.ends.count * right.band, start
    cdef Py_ssize_t bundles = (layout.rs.count + p.lanes - 1) // p.lanes
    cdef Py_ssize_t v_and_bundle = place(layout.left.fars, p.v) * bundles + place(layout.rs, p.rs.first) // p.lanes
    cdef int done = 0, count, depth, k3
    clear_numbers(p.ended, 0, layout.d_count * p.slot, p.is_single)
    while done < k3s.count:
        k3 = k3s.first + 2 * done
        count = 1
        depth = slots(right, k3, shell, layout.shells)
        while depth == count * right.band and done + count < k3s.count:
            depth += slots(right, k3 + 2 * count, shell, layout.shells)
            count += 1
        start = place(right.ends, k3) * right.band
        multiply(p, PackedProduct(
            rows=layout.d_count, columns=p.slot // p.lanes, depth=depth, a_row=length, a_column=p.lanes,
            a=at_place(p, layout.third, v_and_bundle * layout.d_count * length + p.lanes * start),
            b=at_place(p, joined, start * p.slot), b_row=p.slot, c=p.ended, c_row=p.slot, add=True,
        ), work)
        done += count


cdef void hand_over(const Pass *p, int truncation, int a, int first_lane, int lanes) noexcept nogil:
    """Add some lanes of `ended` to the part's values, and to its probed sums if the check takes the current v.

    `truncation` and `a` are places on their axes. If the sum has left out the mirror image of each term, that is added
    to the values too.
    """
    cdef const Layout *layout = p.layout
    cdef const Part *part = p.part
    cdef int c_count = layout.c_count, d_count = layout.d_count, e_count = layout.right.width
    cdef int sample = part.samples[place(layout.left.fars, p.v)], state, d, e, lane
    cdef Py_ssize_t per_r = 2 * (layout.shells - layout.fewest + 1) * part.gauged.count, start = first_lane
    cdef double *probed = part.probed + 2 * (truncation * part.gauged.count + a)
    cdef double *values = part.values + truncation * part.stride + a * part.entries if part.values else NULL
    cdef double entry[LANES_AT_ONCE]
    cdef double total, sign
    probed += (sample * layout.rs.count + place(layout.rs, p.rs.first) + first_lane) * per_r
    for d in range(d_count):
        for e in range(e_count):
            for state in range(p.states):
                total = 0
                for lane in range(lanes):
                    entry[lane] = layout.scale * read_number(p.ended, start + lane, p.is_single)
                    total += entry[lane]
                if part.values:
                    values[(state * d_count + d) * e_count + e] += total
                if part.values and layout.mirrored:
                    values[((e * c_count + d) * d_count + state % c_count) * e_count + state // c_count] += total
                if sample >= 0:
                    sign = layout.probes[2][d] * layout.probes[3][e]
                    if not layout.merges:
                        sign *= layout.probes[0][state // c_count] * layout.probes[1][state % c_count]
                    for lane in range(lanes):
                        probed[lane * per_r + layout.merges * state] += sign * entry[lane]
                start += p.lanes


cdef void move_numbers(const Pass *p, void *source, void *target, Py_ssize_t count) noexcept nogil:
    """Add the source to the target, and leave it zero."""
    cdef double one = 1
    cdef float single_one = 1
    cdef BundleScalings x = BundleScalings(
        count=count // p.lanes, depth=1, height=1, width=1, numbers=&one, next_numbers=0, numbers_row=0,
        bundles=source, next_bundles=p.lanes, bundles_row=0, c=target, next_c=p.lanes, c_row=0, add=True,
    )
    if p.is_single:
        x.numbers = &single_one
    p.layout.bundles.scalings(&x)
    clear_numbers(source, 0, count, p.is_single)


cdef int add_bundle(Pass *p, Workspace work) except -1 nogil:
    """Add the terms of the current v and bundle of r to the part's values. `joined` is zero before and after."""
    cdef const Layout *layout = p.layout
    cdef const Arm *right = &layout.right
    cdef int first_r = place(layout.rs, p.rs.first), n, w, a, shell
    cdef int first_w = place(right.fars, p.v) if layout.mirrored else 0
    cdef int widest = WIDEST_BUNDLE // bytes_of(1, p.is_single), lanes, lane
    # The first r is rounded down to the start of the widest bundle, so that every width fills the same slices.
    cdef int lowest = max(layout.fewest, first_r - first_r % widest, place(layout.left.fars, p.v))
    cdef Span k3s = meet(right.ends, reached(p.rs, p.v))
    cdef Py_ssize_t start = place(right.ends, k3s.first) * p.row, size = k3s.count * p.row
    cdef void *total
    if not k3s.count:
        return 0
    fill_own_links(p)
    for n in range(p.part.ms.count):
        work.check()
        for w in range(first_w, right.fars.count if p.ms[n].ys else 0):
            add_sheet(p, p.ms + n, right.fars.first + 2 * w, lowest, work)
    for a in range(p.part.gauged.count):
        # The lowest slice takes in each higher one in turn, and so becomes each truncation.
        total = at_place(p, p.joined, (lowest - layout.fewest) * p.whole + a * p.plane)
        for shell in range(lowest, layout.shells + 1):
            if shell > lowest:
                move_numbers(p, at_place(p, total, (shell - lowest) * p.whole + start), at_place(p, total, start), size)
            lanes = min(p.rs.count, shell - first_r + 1)  # those whose r is within this shell
            if lanes > 0:
                end(p, total, partners(up_to(right.nears, shell), right.crossing, k3s), shell, work)
            lane = 0
            while lane < lanes:
                hand_over(p, shell - layout.fewest, a, lane, min(<int>LANES_AT_ONCE, lanes - lane))
                lane += LANES_AT_ONCE
        clear_numbers(total, start, size, p.is_single)
    return 0


cdef int open_m(const Pass *p, AtM *at, Target *targets, Workspace work) except -1 nogil:
    """Fill all of an `AtM` but the entries of its left arm, which depend on v.

    `targets` is scratch, with room for one for each a.
    """
    cdef const Arm *left = &p.layout.left
    cdef const Arm *right = &p.layout.right
    cdef Span gauged = p.part.gauged, ys
    cdef int a, n
    at.groups = <Group *>work.take(gauged.count * sizeof(Group))
    at.ys, at.lowest = 0, p.layout.shells
    for a in range(gauged.count):
        ys = live_ys(left, at.m, gauged.first + 2 * a)
        at.groups[a] = Group(place(left.ys, ys.first), ys.count, at.ys)
        at.ys += ys.count
        if ys.count:
            at.lowest = min(at.lowest, at.groups[a].first_shell)
    if not at.ys:
        return 0
    cdef Py_ssize_t y_step = right.band * right.width, w_step = right.ends.count * at.ys * y_step
    at.first_rungs = first_rungs(left, at.m, gauged, False, work)
    at.left = new_zeros(<Py_ssize_t>left.ends.count * left.band * at.ys * left.width, p.is_single, work)
    at.right = new_zeros(right.fars.count * w_step, p.is_single, work)
    at.links = doubles(3 * right.fars.count * p.longest, work)
    cdef Mark mark = work.scratch.top
    cdef const double *rungs = first_rungs(right, at.m, gauged, True, work)
    for n in range(right.fars.count):
        for a in range(gauged.count):
            targets[a] = Target(
                at_place(p, at.right, n * w_step + at.groups[a].start * y_step), at.ys * y_step, right.width, y_step, 1
            )
        extend(right, at.m, right.fars.first + 2 * n, gauged, rungs, targets, work)
        fill_shared_links(at.m, right.fars.first + 2 * n, p.stretch, at.links + 3 * n * p.longest)
    work.scratch.top = mark
    return 0


cdef int extend_left(const Pass *p, const AtM *at, Target *targets, Workspace work) except -1 nogil:
    """Fill the left arm of one m, at the current v."""
    cdef const Arm *left = &p.layout.left
    cdef Py_ssize_t q_step = at.ys * left.width, y_step = 1 if p.layout.merges else left.width
    cdef int a
    for a in range(p.part.gauged.count):
        targets[a] = Target(at_place(p, at.left, at.groups[a].start * y_step), left.band * q_step, q_step, y_step, 1)
        if p.layout.merges:
            targets[a].state = at.ys
    return extend(left, at.m, p.v, p.part.gauged, at.first_rungs, targets, work)


cdef int add_in_bundles(const Layout *layout, const Part *part, Workspace work) except -1 nogil:
    """Add the terms of a part to its values and to its probed sums. The check, which has no values, skips most v."""
    cdef Mark mark = work.scratch.top
    cdef const Arm *left = &layout.left
    cdef const Arm *right = &layout.right
    cdef Target *targets = <Target *>work.take(part.gauged.count * sizeof(Target))
    cdef Py_ssize_t columns = 0
    cdef int n, v, bundle
    cdef Pass p
    p.layout, p.part = layout, part
    p.lanes, p.is_single = layout.bundles.lanes, layout.is_single
    p.states = layout.c_count * (1 if layout.merges else left.width)
    p.slot = p.lanes * p.states * right.width
    p.row = p.slot * right.band
    p.plane = p.row * right.ends.count
    p.whole = p.plane * part.gauged.count
    p.stretch = CHECK_STRETCH if left.is_check else 1
    p.longest = min(last(part.ms), last(right.fars)) + 1
    p.ms = <AtM *>work.take(part.ms.count * sizeof(AtM))
    for n in range(part.ms.count):
        p.ms[n].m = part.ms.first + 2 * n
        open_m(&p, p.ms + n, targets, work)
        columns = max(columns, p.ms[n].ys * p.states)
    p.links = doubles(2 * p.lanes * (last(left.fars) + p.lanes), work)
    p.rungs = new_numbers(p.lanes * left.ends.count * right.ends.count, p.is_single, work)
    p.recurrence = doubles(sixj_work(p.longest), work)
    p.boosted = new_numbers(p.lanes * left.ends.count * columns, p.is_single, work)
    p.crossed = new_numbers(p.lanes * right.ends.count * columns, p.is_single, work)
    p.joined = new_zeros((layout.shells - layout.fewest + 1) * p.whole, p.is_single, work)
    p.ended = new_numbers(layout.d_count * p.slot, p.is_single, work)
    for v in range(left.fars.count):
        if not part.values and part.samples[v] < 0:
            continue
        p.v = left.fars.first + 2 * v
        for n in range(part.ms.count):
            if p.ms[n].ys:
                extend_left(&p, p.ms + n, targets, work)
        for bundle in range((layout.rs.count + p.lanes - 1) // p.lanes):
            p.rs = meet(layout.rs, Span(layout.rs.first + 2 * p.lanes * bundle, p.lanes))
            add_bundle(&p, work)
    work.scratch.top = mark
    return 0
