"""The bonds of the ring when spins are summed over.

For fixed (m, m'), the bond at node e carries the face j_{2,e-1}, the channels a and b, and an index of the node's own:
its intertwiner, or one that counts the terms of a factorised node. BC has b = a, and often no further index.
The face j_{2,e-1} is the crossing spin: it passes the node by, and so rides on the bond.

A face is given by a whole number, its label, of which its twice-spins j⁻ and j⁺ are multiples.
"""

cimport cython

from array import array
from bisect import bisect_left

from ..base.spans cimport between, couple, last, meet, within

cdef enum:
    MOST_ROWS = 50_000_000  # of a bond, each of which takes about a kilobyte


cdef const int *keep(values, list buffers) except NULL:
    """Copy whole numbers into a C array, which lives as long as `buffers` does."""
    cdef const int[::1] kept = array("i", [*values, 0])
    buffers.append(kept)
    return &kept[0]


cdef SpinList make_list(spins, list buffers) except *:
    """Make a SpinList of increasing labels. Its arrays are added to `buffers`, which must outlive it."""
    cdef SpinList result
    result.count = len(spins)
    result.largest = max(spins, default=0)
    result.spins = keep(spins, buffers)
    result.ranks = keep([bisect_left(spins, x) for x in range(result.largest + 1)], buffers)
    return result


@cython.final
cdef class Bond:
    """The labels that one bond carries, from which it lays out the rows of a panel for any pair (m, m')."""

    def __init__(self, crossing, int low, int high, sides, cells, bint diagonal, bint trims):
        """`cells` is None, or the arrays firsts[a, b], depths[a, b] and kinds. The rest is described in bonds.pxd."""
        self.buffers = []
        self.crossing = make_list(crossing, self.buffers)
        self.low = low
        self.high = high
        self.minus, self.plus = sides
        self.diagonal = diagonal
        self.trims = trims
        self.fused = cells is not None
        if self.fused:
            firsts, depths, self.kinds = cells
            self.cells_per_a = depths.shape[1]
            self.firsts = firsts.reshape(-1)
            self.depths = depths.reshape(-1)

    cdef bint is_empty(self, Span minus, Span plus) noexcept nogil:
        """Whether no cell in this rectangle of channels has any rows."""
        cdef int a, b
        for a in range(minus.first, last(minus) + 1, 2):
            for b in range(plus.first, last(plus) + 1, 2):
                if self.depths[cell_of(self, a, b)]:
                    return False
        return True

    cdef void trim(self, Span *minus, Span *plus) noexcept nogil:
        """Shrink two ranges of channels to the smallest rectangle that holds all the bond's rows."""
        while minus.count and self.is_empty(Span(minus.first, 1), plus[0]):
            minus[0] = between(minus.first + 2, last(minus[0]))
        while minus.count and self.is_empty(Span(last(minus[0]), 1), plus[0]):
            minus.count -= 1
        while plus.count and self.is_empty(minus[0], Span(plus.first, 1)):
            plus[0] = between(plus.first + 2, last(plus[0]))
        while plus.count and self.is_empty(minus[0], Span(last(plus[0]), 1)):
            plus.count -= 1

    cdef int lay_out(self, int m, int m2, Layout *layout, Workspace work) except -1 nogil:
        """Fill `layout` for the pair (m, m') = (m, m2), in scratch memory. Returns the number of rows."""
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
            minus = within(couple(self.minus * c, m), self.minus * self.low, self.minus * self.high)
            if self.diagonal:
                minus = meet(minus, couple(c, m2))
                plus = Span(0, 1)
            else:
                plus = within(couple(self.plus * c, m2), self.plus * self.low, self.plus * self.high)
            if self.trims:
                self.trim(&minus, &plus)
            layout.starts[n] = size
            if self.fused:
                row = layout.cells[n] = <int *>work.take((<size_t>minus.count * plus.count + 1) * sizeof(int))
                for a in range(minus.first, last(minus) + 1, 2):
                    for b in range(plus.first, last(plus) + 1, 2):
                        row[0] = size
                        row += 1
                        size += self.depths[cell_of(self, a, b)]
                row[0] = size
            else:
                size += minus.count
            layout.minus[n], layout.plus[n] = minus, plus
        if size > MOST_ROWS:
            with gil:
                raise MemoryError(f"this contraction needs over {size / 1e6:,.0f} GB of memory; use a narrower state")
        layout.starts[count] = layout.size = size
        return size

    cdef void spread(self, const Layout *layout, const double *weights, int columns, double *out) noexcept nogil:
        """Write the complex weight of each row into `out`, from weights[crossing spin, kind] with `columns` kinds.

        A bond without cells has one kind, and each of its rows also gets BC's measure 1 / (a + 1).
        """
        cdef int n, a, b, row
        cdef Py_ssize_t cell
        cdef const double *weight
        for n in range(self.crossing.count):
            for a in range(layout.minus[n].first, last(layout.minus[n]) + 1, 2):
                if not self.fused:
                    out[0], out[1] = weights[2 * n] / (a + 1), weights[2 * n + 1] / (a + 1)
                    out += 2
                    continue
                for b in range(layout.plus[n].first, last(layout.plus[n]) + 1, 2):
                    cell = cell_of(self, a, b)
                    for row in range(self.firsts[cell], self.firsts[cell] + self.depths[cell]):
                        weight = weights + 2 * (<Py_ssize_t>n * columns + self.kinds[row])
                        out[0], out[1] = weight[0], weight[1]
                        out += 2
