"""The bonds of the ring when spins are summed over.

For fixed (m, m'), the bond at node e carries (j_{2,e-1}, a) for BC, and (j_{2,e-1}, a, b, i) for
the fused models. The face j_{2,e-1} is its crossing spin: it passes the node by, and so rides on the bond.
"""

cimport cython

from array import array
from bisect import bisect_left

from ..base.spans cimport couple, last, meet, within

cdef enum:
    MOST_ROWS = 50_000_000  # of a bond, each of which takes about a kilobyte


cdef const int *keep(values, list buffers) except NULL:
    cdef const int[::1] kept = array("i", [*values, 0])
    buffers.append(kept)
    return &kept[0]


cdef SpinList make_list(spins, list buffers) except *:
    """`buffers` must outlive the result."""
    cdef SpinList result
    result.count = len(spins)
    result.largest = max(spins, default=0)
    result.spins = keep(spins, buffers)
    result.ranks = keep([bisect_left(spins, x) for x in range(result.largest + 1)], buffers)
    return result


@cython.final
cdef class Bond:
    def __init__(self, crossing, intertwiners, int low, int high):
        """`intertwiners` is empty for BC. Channels run from `low` to `high`."""
        self.buffers = []
        self.crossing = make_list(crossing, self.buffers)
        self.intertwiners = make_list(intertwiners, self.buffers)
        self.fused = len(intertwiners) > 0
        self.low = low
        self.high = high

    cdef int lay_out(self, int m, int m2, Layout *layout, Workspace work) except -1 nogil:
        """Returns the number of rows."""
        cdef int count = self.crossing.count, n, c, a, b
        cdef long long size = 0
        cdef Span minus, plus
        cdef int *row
        layout.starts = <int *>work.take((count + 1) * sizeof(int))
        layout.minus = <Span *>work.take(2 * count * sizeof(Span))
        layout.plus = layout.minus + count
        layout.cells = <int **>work.take(count * sizeof(void *))
        for n in range(count):
            c = self.crossing.spins[n]
            minus = within(couple(c, m), self.low, self.high)
            plus = within(couple(c, m2), self.low, self.high)
            layout.starts[n] = size
            if self.fused:
                row = layout.cells[n] = <int *>work.take((<size_t>minus.count * plus.count + 1) * sizeof(int))
                for a in range(minus.first, last(minus) + 1, 2):
                    for b in range(plus.first, last(plus) + 1, 2):
                        row[0] = size
                        row += 1
                        size += rank(&self.intertwiners, a + b + 1) - first_intertwiner(&self.intertwiners, a, b)
                row[0] = size
            else:
                minus = plus = meet(minus, plus)
                size += minus.count
            layout.minus[n], layout.plus[n] = minus, plus
        if size > MOST_ROWS:
            with gil:
                raise MemoryError(f"this contraction needs over {size / 1e6:,.0f} GB of memory; use a narrower state")
        layout.starts[count] = layout.size = size
        return size

    cdef void spread(self, const Layout *layout, const double *weights, double *out) noexcept nogil:
        """The complex weight of each row, from weights[crossing spin, intertwiner]."""
        cdef int n, a, b, s
        for n in range(self.crossing.count):
            for a in range(layout.minus[n].first, last(layout.minus[n]) + 1, 2):
                if not self.fused:
                    out[0], out[1] = weights[2 * n] / (a + 1), weights[2 * n + 1] / (a + 1)
                    out += 2
                    continue
                for b in range(layout.plus[n].first, last(layout.plus[n]) + 1, 2):
                    for s in range(first_intertwiner(&self.intertwiners, a, b), rank(&self.intertwiners, a + b + 1)):
                        out[0] = weights[2 * (n * self.intertwiners.count + s)]
                        out[1] = weights[2 * (n * self.intertwiners.count + s) + 1]
                        out += 2
