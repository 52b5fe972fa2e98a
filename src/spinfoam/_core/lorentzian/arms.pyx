"""The two arms of the shell sum: from the gauge-fixed node, across one boosted node, to the channel of the next.

In the names of shells.pyx, with the rungs U of vertex/ladder.pyx,

    left(a; k2, q, y, b) = sum over k1 of U_0(k1, a; y) U_1(k2, k1; q, v) B_1(b, k1; q, v, y),

and the right arm is its mirror image.
"""

from libc.math cimport sqrt
from libc.string cimport memset

from ..base.spans cimport View, place
from ..base.workspace cimport Mark
from ..simd.kernels cimport PackedProduct, packed_product
from ..symbols.recurrence cimport recoupling_block


cdef double *first_rungs(const Arm *arm, int m, Span gauged, bint weighted, Workspace work) except NULL nogil:
    """U_0 as [a, channel, y], in new scratch memory; if `weighted`, times the ladder's (m + 1) / sqrt(a + 1)."""
    cdef Py_ssize_t size = <Py_ssize_t>arm.channels.count * arm.ys.count
    cdef double *rungs = <double *>memset(
        work.take(gauged.count * size * sizeof(double)), 0, gauged.count * size * sizeof(double)
    )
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


cdef int extend(
    const Arm *arm, int m, int far, Span gauged, const double *rungs, const Target *out, Workspace work
) except -1 nogil:
    """Fill out[a] on the live ys and nears, for the ends that couple m and `far`."""
    cdef Mark mark = work.scratch.top
    cdef Py_ssize_t width = arm.width, row = arm.ys.count * width, columns, state
    cdef double *weighted = <double *>work.take(arm.channels.count * row * sizeof(double))
    cdef double *summed = <double *>work.take(arm.ends.count * row * sizeof(double))
    cdef double *to
    cdef const double *booster
    cdef const double *rung
    cdef Span channels, ends, ys
    cdef View block
    cdef int n, near, a, k, y, end, slot
    work.matrix(&block, arm.ends.count, arm.channels.count, False)
    for n in range(arm.nears.count):
        work.check()
        near = arm.nears.first + 2 * n
        ends = meet(arm.ends, meet(couple(near, arm.crossing), couple(m, far)))
        channels = meet(arm.channels, meet(couple(near, far), couple(m, arm.crossing)))
        if ends.count and channels.count:
            recoupling_block(near, arm.crossing, m, far, ends, channels, &block, work)
        for a in range(gauged.count if ends.count else 0):
            ys = live_ys(arm, m, gauged.first + 2 * a)
            columns = ys.count * width
            for k in range(channels.count if columns else 0):
                slot = place(arm.channels, channels.first) + k
                rung = rungs + (a * arm.channels.count + slot) * arm.ys.count + place(arm.ys, ys.first)
                booster = arm.booster + place(arm.ys, ys.first) * width
                booster += ((place(arm.fars, far) * arm.nears.count + n) * <Py_ssize_t>arm.channels.count + slot) * row
                for y in range(ys.count):
                    for state in range(width):
                        weighted[k * columns + y * width + state] = rung[y] * booster[y * width + state]
            packed_product(PackedProduct(
                rows=ends.count, columns=columns, depth=channels.count, a=block.at, a_row=block.stride, a_column=1,
                b=weighted, b_row=columns, c=summed, c_row=columns, add=False,
            ), work)
            for end in range(ends.count):
                slot = place(live_nears(arm, ends.first + 2 * end, n), near)
                to = out[a].at + (place(arm.ends, ends.first) + end) * out[a].end + slot * out[a].near
                for y in range(ys.count):
                    for state in range(width):
                        to[y * out[a].y + state] = summed[end * columns + y * width + state]
    work.scratch.top = mark
    return 0
