"""The two arms of the shell sum: from the gauge-fixed node, across one boosted node, to the channel of the next.

In the names of sums.pyx, with the rungs U of vertex/ladder.pyx,

    left(a; k2, q, y, b) = sum over k1 of U_0(k1, a; y) U_1(k2, k1; q, v) B_1(b, k1; q, v, y),

and the right arm is its mirror image.
"""

from libc.math cimport sqrt
from libc.string cimport memset

from ..base.spans cimport View, place
from ..base.workspace cimport Mark, window
from ..simd.kernels cimport PackedProduct, packed_product
from ..symbols.recurrence cimport narrow_recoupling_block, recoupling_block, whole_matrix
from .numbers cimport doubles, number_at, write_number, zeros

cdef enum:
    LARGEST_KEPT = 8  # the crossing twice-spin up to which the rungs are small enough to be kept between vertices


cdef double *first_rungs(const Arm *arm, int m, Span gauged, bint weighted, Workspace work) except NULL nogil:
    """The rungs U_0 of one m as [a, channel, y], for the a in `gauged`, in new scratch memory.

    If `weighted`, they are multiplied by the ladder's (m + 1) / sqrt(a + 1), which only one of the two arms must carry.
    """
    cdef Py_ssize_t size = <Py_ssize_t>arm.channels.count * arm.ys.count
    cdef double *rungs = zeros(gauged.count * size, work)
    cdef Mark mark = work.scratch.top
    cdef Span rows, columns
    cdef View block
    cdef double *out
    cdef double factor
    cdef int n, y, a, k
    work.matrix(&block, arm.channels.count, gauged.count, False)
    for n in range(arm.ys.count):
        y = arm.ys.first + 2 * n
        rows = meet(arm.channels, meet(couple(arm.joining, y), couple(m, arm.crossing)))
        columns = meet(gauged, couple(m, y))
        if rows.count and columns.count:
            recoupling_block(arm.joining, y, m, arm.crossing, rows, columns, &block, work)
            for a in range(columns.count):
                factor = (m + 1) / sqrt(columns.first + 2 * a + 1) if weighted else 1
                out = rungs + (place(gauged, columns.first) + a) * size + place(arm.channels, rows.first) * arm.ys.count
                for k in range(rows.count):
                    out[k * arm.ys.count + n] = factor * block.at[k * block.stride + a]
    work.scratch.top = mark
    return rungs


cdef inline int second_rung(
    const Arm *arm, int m, int far, int near, Span ends, Span channels, View *space, PackedProduct *out, Workspace work
) except -1 nogil:
    """Make the rung U_1[end, channel] the left factor of the product `out`.

    A small rung comes from the cache, and a large one is written to `space`. The check makes a large one as its
    transpose, whose recurrence rounds differently.
    """
    cdef View block = space[0]
    if arm.crossing <= LARGEST_KEPT:
        block = window(whole_matrix(near, arm.crossing, m, far, work), ends, channels)
    elif arm.is_check:
        narrow_recoupling_block(near, far, m, arm.crossing, channels, ends, space, work)
        out.a, out.a_row, out.a_column = block.at, 1, block.stride
        return 0
    else:
        narrow_recoupling_block(near, arm.crossing, m, far, ends, channels, space, work)
    out.a, out.a_row, out.a_column = block.at, block.stride, 1
    return 0


cdef inline void scale_rows(
    const double *factors, const double *rows, int count, int width, double *out
) noexcept nogil:
    cdef Py_ssize_t row, n
    cdef double factor
    for row in range(count):
        factor = factors[row]
        for n in range(width):
            out[row * width + n] = factor * rows[row * width + n]


cdef inline void weigh(
    const Arm *arm, const double *booster, const double *rung, int channel, Span ys, double *out
) noexcept nogil:
    """Fill out[y, state] with U_0 times the booster, at one a and one channel. A y that does not couple gets zeros."""
    cdef Span coupled = meet(arm.ys, couple(channel, arm.joining)), both = meet(coupled, ys)
    cdef int width = arm.width
    if both.count < ys.count:
        memset(out, 0, ys.count * width * sizeof(double))
    out += place(ys, both.first) * width
    booster += place(coupled, both.first) * width
    rung += place(arm.ys, both.first)
    if width == 1:  # the usual widths are constants, so that the compiler unrolls their loops
        scale_rows(rung, booster, both.count, 1, out)
    elif width == 2:
        scale_rows(rung, booster, both.count, 2, out)
    else:
        scale_rows(rung, booster, both.count, width, out)


cdef inline void copy_rows(
    const double *rows, int count, int width, Py_ssize_t row_stride, Py_ssize_t stride, bint is_single, void *out
) noexcept nogil:
    cdef Py_ssize_t row, n
    for row in range(count):
        for n in range(width):
            write_number(out, row * row_stride + n * stride, rows[row * width + n], is_single)


cdef inline void deliver(const Arm *arm, const double *row, int ys, const Target *target, void *out) noexcept nogil:
    """Copy row[y, state] to the strides of a target. The usual cases have constants, as in `weigh`."""
    if arm.width == 1 and arm.is_single:
        copy_rows(row, ys, 1, target.y, 0, True, out)
    elif arm.width == 1:
        copy_rows(row, ys, 1, target.y, 0, False, out)
    elif arm.width == 2 and arm.is_single:
        copy_rows(row, ys, 2, target.y, target.state, True, out)
    elif arm.width == 2:
        copy_rows(row, ys, 2, target.y, target.state, False, out)
    else:
        copy_rows(row, ys, arm.width, target.y, target.state, arm.is_single, out)


cdef int extend(
    const Arm *arm, int m, int far, Span gauged, const double *rungs, const Target *out, Workspace work
) except -1 nogil:
    """Compute an arm at one m and one far spin, and write it to the target out[a] for each a in `gauged`.

    `rungs` comes from `first_rungs`. Only the live ys and nears are written, and only for the ends that couple to m and
    `far`.
    """
    cdef Mark mark = work.scratch.top
    cdef Span *ys = <Span *>work.take(gauged.count * sizeof(Span))
    cdef Py_ssize_t width = arm.width, columns = 0, plane = arm.y_band * width, start
    cdef int n, near, a, k, end, slot, side = min(arm.crossing + 1, max(arm.ends.count, arm.channels.count))
    for a in range(gauged.count):
        ys[a] = live_ys(arm, m, gauged.first + 2 * a)
        columns += ys[a].count * width
    cdef double *weighted = doubles(side * columns, work)  # [channel, a, y, state]
    cdef double *summed = doubles(side * columns, work)  # [end, a, y, state]
    cdef double *to
    cdef const double *booster
    cdef const double *row
    cdef Span channels, ends
    cdef View space
    cdef PackedProduct product = PackedProduct(0, columns, 0, NULL, 0, 0, weighted, columns, summed, columns, False)
    work.matrix(&space, side, side, False)
    work.check()
    work.trim()
    for n in range(arm.nears.count if columns else 0):
        near = arm.nears.first + 2 * n
        ends = meet(arm.ends, meet(couple(near, arm.crossing), couple(m, far)))
        channels = meet(arm.channels, meet(couple(near, far), couple(m, arm.crossing)))
        if not ends.count:
            continue
        if channels.count:
            second_rung(arm, m, far, near, ends, channels, &space, &product, work)
        booster = arm.booster + (place(arm.fars, far) * arm.nears.count + n) * plane * arm.channels.count
        to = weighted
        for k in range(place(arm.channels, channels.first), place(arm.channels, channels.first) + channels.count):
            for a in range(gauged.count):
                row = rungs + (a * arm.channels.count + k) * arm.ys.count
                weigh(arm, booster + k * plane, row, arm.channels.first + 2 * k, ys[a], to)
                to += ys[a].count * width
        product.rows, product.depth = ends.count, channels.count
        packed_product(product, work)
        row = summed
        for end in range(ends.count):
            slot = place(live_nears(arm, ends.first + 2 * end, n), near)
            for a in range(gauged.count):
                start = (place(arm.ends, ends.first) + end) * out[a].end + slot * out[a].near
                deliver(arm, row, ys[a].count, out + a, number_at(out[a].at, start, arm.is_single))
                row += ys[a].count * width
    work.scratch.top = mark
    return 0
