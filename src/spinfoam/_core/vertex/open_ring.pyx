"""The 15j symbol with complex weights on some nodes, as a tensor over the two or more others, which stay open.

For each m, the open nodes cut the ladder of ladder.pyx into arcs. An arc is the product of its rungs and weights, a
matrix from one open node to the next, and an entry of the tensor takes one entry of each arc. With two open nodes
that costs O(j^4), and needs O(j^2) memory.

Beside each number goes its square size: its squared modulus, plus that of the terms which cancelled in it. Its rounding
error is a few roundings of that size. The rungs are orthogonal, so they spread the errors evenly over their rows.
"""

from libc.string cimport memset

import numpy as np

from ..base.spans cimport Span, View, padded, place
from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport arithmetic, flush_subnormals, multiply, restore_subnormals
from ..symbols.recurrence cimport recoupling_block
from .ladder cimport Ladder, after, crossing, lay_out


# A complex number, and its square size.
cdef struct Sized:
    double real, imaginary, square_size

cdef struct OpenRing:
    Ladder ladder
    const Sized *weights[5]  # NULL on an open node
    int count  # of open nodes
    int nodes[5]  # the open nodes, in increasing order
    const Span *live  # the channels of each node that couple to the present m
    Sized *arcs[5]  # the arc from each open node, as [channel of the next open node, channel of this one]


cdef inline Sized times(Sized x, Sized y) noexcept nogil:
    return Sized(
        x.real * y.real - x.imaginary * y.imaginary,
        x.real * y.imaginary + x.imaginary * y.real,
        x.square_size * y.square_size,
    )


cdef int make_rung(const OpenRing *ring, int e, int m, View *out, Workspace work) except -1 nogil:
    """Make rung e of one m, in new scratch memory."""
    cdef const int *j = ring.ladder.j
    cdef Span rows = ring.live[after(e)], columns = ring.live[e]
    work.matrix(out, rows.count, columns.count, False)
    return recoupling_block(j[e], crossing(&ring.ladder, e), m, j[5 + e], rows, columns, out, work)


cdef void weigh_rows(const View *x, int rows, int columns, const Sized *weights, double *hidden) noexcept nogil:
    """Multiply each row of x by its complex weight. A row has its real parts first, and then its imaginary ones.

    On entry, hidden[q] is the square size of what has cancelled in one entry of column q. On return, it is the sum of
    the square sizes of that column's weighed entries.
    """
    cdef Py_ssize_t half = x.stride // 2, p, q
    cdef double total = 0, real, imaginary
    cdef double *row
    for p in range(rows):
        total += weights[p].square_size
    for q in range(columns):
        hidden[q] *= total
    for p in range(rows):
        row = x.at + p * x.stride
        for q in range(columns):
            real, imaginary = row[q], row[half + q]
            row[q] = weights[p].real * real - weights[p].imaginary * imaginary
            row[half + q] = weights[p].real * imaginary + weights[p].imaginary * real
            hidden[q] += weights[p].square_size * (real * real + imaginary * imaginary)


cdef int make_arc(OpenRing *ring, int n, int m, Workspace work) except -1 nogil:
    """Make the arc from the n-th open node to the next one, at one m, in new scratch memory."""
    cdef int start = ring.nodes[n], e = after(start), columns = ring.live[start].count, rows = ring.live[e].count
    cdef Py_ssize_t half = padded(columns), p, q
    ring.arcs[n] = <Sized *>work.take(ring.live[ring.nodes[(n + 1) % ring.count]].count * half * sizeof(Sized))
    cdef Mark mark = work.scratch.top
    cdef double *hidden = <double *>memset(work.take(columns * sizeof(double)), 0, columns * sizeof(double))
    cdef const Sized *weights
    cdef double real, imaginary
    cdef View rung, product, source
    make_rung(ring, start, m, &rung, work)
    work.matrix(&product, rows, 2 * half, False)
    memset(product.at, 0, rows * product.stride * sizeof(double))
    for p in range(rows):
        for q in range(columns):
            product.at[p * product.stride + q] = rung.at[p * rung.stride + q]
    while ring.weights[e]:
        weights = ring.weights[e] + place(ring.ladder.windows[e], ring.live[e].first)
        weigh_rows(&product, rows, columns, weights, hidden)
        make_rung(ring, e, m, &rung, work)
        source = product
        work.matrix(&product, ring.live[after(e)].count, 2 * half, False)
        multiply(arithmetic(False), ring.live[after(e)].count, 2 * half, rows, &rung, &source, &product, work)
        for q in range(columns):
            hidden[q] /= max(rows, ring.live[after(e)].count)
        e = after(e)
        rows = ring.live[e].count
    for p in range(rows):
        for q in range(columns):
            real, imaginary = product.at[p * product.stride + q], product.at[p * product.stride + half + q]
            ring.arcs[n][p * columns + q] = Sized(real, imaginary, real * real + imaginary * imaginary + hidden[q])
    work.scratch.top = mark
    return 0


cdef void add_arcs(const OpenRing *ring, int n, int first, int previous, Sized factor, Sized *out) noexcept nogil:
    """Add the terms of one m to `out`, for all the live channels of the open nodes from the n-th on.

    `first` and `previous` are indices into the live channels of open nodes 0 and n - 1. `factor` is m + 1 times the
    entries of the arcs that lead up to open node n - 1.
    """
    cdef int e = ring.nodes[n], width = ring.live[ring.nodes[n - 1]].count, count = ring.live[e].count, a, later
    cdef const Sized *arc = ring.arcs[n - 1] + previous
    cdef const Sized *closing = ring.arcs[n] + <Py_ssize_t>first * count
    cdef Py_ssize_t stride = 1
    cdef Sized term
    for later in range(n + 1, ring.count):
        stride *= ring.ladder.windows[ring.nodes[later]].count
    out += place(ring.ladder.windows[e], ring.live[e].first) * stride
    if n + 1 < ring.count:
        for a in range(count):
            add_arcs(ring, n + 1, first, a, times(factor, arc[<Py_ssize_t>a * width]), out + a * stride)
        return
    for a in range(count):
        term = times(times(factor, arc[<Py_ssize_t>a * width]), closing[a])
        out[a].real += term.real
        out[a].imaginary += term.imaginary
        out[a].square_size += term.square_size


cdef int add_levels(OpenRing *ring, Sized *out, Py_ssize_t stride, Workspace work) except -1 nogil:
    """Add the terms of every m to the tensor `out`, whose first axis has the given stride."""
    cdef int level, m, n, a, skipped, e = ring.nodes[0]
    lay_out(&ring.ladder, work)
    cdef Mark mark = work.scratch.top
    for level in range(ring.ladder.ms.count):
        m = ring.ladder.ms.first + 2 * level
        ring.live = ring.ladder.levels[level].live
        for n in range(ring.count):
            make_arc(ring, n, m, work)
        skipped = place(ring.ladder.windows[e], ring.live[e].first)
        for a in range(ring.live[e].count):
            work.check()
            add_arcs(ring, 1, a, a, Sized(m + 1, 0, (m + 1.0) * (m + 1.0)), out + (skipped + a) * stride)
        work.scratch.top = mark
    return 0


def open_symbol(j, windows, weights, Workspace work):
    """W times sqrt(a + 1) on each node, as [open nodes, (real part, imaginary part, square size)].

    The windows are ranges of channels that couple, and are not empty. A node's weights are None if it is open, and
    else have those three numbers for each channel of its window.
    """
    cdef int[10] faces = j
    cdef const double[:, ::1] given
    cdef OpenRing ring
    cdef int e
    ring.ladder.j, ring.ladder.q, ring.count = faces, NULL, 0
    for e in range(5):
        ring.ladder.windows[e] = Span(windows[e][0], len(windows[e]))
        ring.weights[e] = NULL
        if weights[e] is None:
            ring.nodes[ring.count] = e
            ring.count += 1
        else:
            given = weights[e]
            ring.weights[e] = <const Sized *>&given[0, 0]
    result = np.zeros([len(window) for window, some in zip(windows, weights) if some is None] + [3])
    cdef double[:, ::1] out = result.reshape(len(result), -1)
    cdef Mark mark = work.scratch.top
    cdef unsigned mode = flush_subnormals()
    try:
        with nogil:
            add_levels(&ring, <Sized *>&out[0, 0], out.shape[1] // 3, work)
    finally:
        restore_subnormals(mode)
        work.scratch.top = mark
    return result
