"""Tensors as users ask for them: in batches, on chosen intertwiners, and in either normalisation."""

from libc.math cimport frexp, ldexp
from libc.stdlib cimport labs

from ..base.doubled cimport Scaled, scaled_div, scaled_mul, scaled_sqrt, whole
from ..base.spans cimport Span, View, channels, moved, place, within
from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from ..symbols.factorials cimport theta_size
from .plan cimport FIRST_K, FIRST_PLUS, FUSED, Kind
from .tensor cimport Node, fuse_node, node_faces, volume, write_fused, write_symbol

cdef enum:
    WIDEST_SCALE = 800  # the most binary orders of magnitude that the rational normalisation may span


# One axis of the result, or the part of it that is being written.
cdef struct Axis:
    int low, high  # the range of its twice-spins
    int *places  # for each twice-spin from `low` on, its index; -1 if it is not there
    int length  # of the whole axis

# The twice-spins of the four faces of one node, with the P pair first.
cdef struct Faces:
    int minus[4]
    int plus[4]
    int k[4]  # the SU(2) spins


cdef Scaled axis_scale(const Faces *faces, Kind kind, bint normalized, int i) noexcept nogil:
    """What multiplies one intertwiner's entries: 1 / sqrt(A_e) unless normalized, and for BF 1 / sqrt(i + 1)."""
    cdef const int *k = &faces.k[0]
    cdef Scaled square = whole(1)
    cdef int n
    if not normalized:
        square = scaled_div(scaled_mul(theta_size(k[0], k[1], i), theta_size(k[2], k[3], i)), whole(i + 1))
        for n in range(4 if kind == FUSED else 0):
            square = scaled_mul(square, scaled_div(theta_size(faces.minus[n], faces.plus[n], k[n]), whole(k[n] + 1)))
    return scaled_sqrt(square if kind == FUSED else scaled_div(square, whole(i + 1)))


cdef void scatter(const double *values, const Span *spins, const Axis *axes, int e, double *out) noexcept nogil:
    """Put the entries of a tensor over `spins` in their places along the axes from e on."""
    cdef Py_ssize_t stride = 1, size = volume(spins, e + 1)
    cdef int n, index
    for n in range(e + 1, 5):
        stride *= axes[n].length
    for n in range(spins[e].count):
        index = axes[e].places[spins[e].first + 2 * n - axes[e].low]
        if index >= 0 and e == 4:
            out[index] = values[n]
        elif index >= 0:
            scatter(values + n * size, spins, axes, e + 1, out + index * stride)


cdef double *place_in(const Span *spins, const Axis *axes, double *out) noexcept nogil:
    """The place in `out` for a tensor over `spins`, or NULL if its entries would not be adjacent there."""
    cdef int e, n, first = axes[0].places[spins[0].first - axes[0].low]
    for e in range(5):
        if first < 0 or (e and spins[e].count != axes[e].length):
            return NULL
        for n in range(spins[e].count):
            if axes[e].places[spins[e].first + 2 * n - axes[e].low] != (n if e else first + n):
                return NULL
    return out + first * volume(spins, 1)


cdef int write_one(
    const int *row, Kind kind, bint normalized, const Axis *axes, double *out, long *overflow, Workspace work
) except -1 nogil:
    """Write the tensor of one row into its places in `out`, which stays as it is where nothing couples.

    If the normalisation is beyond a double's range, nothing is written, and `overflow` gets its binary exponent.
    """
    cdef Faces faces
    cdef Span spins[5]
    cdef Span every
    cdef View scales[5]
    cdef Node nodes[5]
    cdef View weights
    cdef Scaled scale
    # `widest` is the binary exponent of an axis's most extreme scale. `total` adds them, and `width` their moduli.
    cdef long power, widest, width = 0, total = 0
    cdef int e, n, p, shift, cells
    for e in range(5):
        node_faces(row, e, faces.minus)
        node_faces(row + FIRST_PLUS, e, faces.plus)
        node_faces(row + FIRST_K if kind == FUSED else row, e, faces.k)
        every = channels(faces.k[0], faces.k[1], faces.k[2], faces.k[3])
        spins[e] = within(every, axes[e].low, axes[e].high)
        if not spins[e].count or (kind == FUSED and not fuse_node(faces.minus, faces.plus, faces.k, nodes + e, work)):
            return 0
        work.matrix(scales + e, 1, spins[e].count, False)
        widest = 0
        for n in range(spins[e].count):
            scale = axis_scale(&faces, kind, normalized, spins[e].first + 2 * n)
            frexp(scale.x.hi, &shift)
            power = scale.exponent + shift
            widest = power if labs(power) > labs(widest) else widest
            scales[e].at[n] = ldexp(scale.x.hi, scale.exponent)
        width += labs(widest)
        total += widest
        if kind == FUSED:
            weights = moved(&nodes[e].weights, place(every, spins[e].first), 0)
            cells = nodes[e].minus.count * nodes[e].plus.count
            nodes[e].count = spins[e].count
            work.matrix(&nodes[e].weights, spins[e].count, cells, False)
            for n in range(spins[e].count):
                for p in range(cells):
                    nodes[e].weights.at[n * weights.stride + p] = scales[e].at[n] * weights.at[n * weights.stride + p]
    if width > WIDEST_SCALE:
        overflow[0] = width if total > 0 else -width
        return 0

    cdef double *direct = place_in(spins, axes, out)
    cdef double *values = direct if direct else <double *>work.take(volume(spins, 0) * sizeof(double))
    if kind == FUSED:
        write_fused(row, nodes, values, work)
    else:
        write_symbol(row, spins, scales, values, work)
    if not direct:
        scatter(values, spins, axes, 0, out)
    return 0


def write_tensors(
    const int[:, ::1] rows, Kind kind, bint normalized, axes, part, double[:, ::1] out, Workspace work
):
    """Fill the entries of out[row, (p0, ..., p4)] that have p0 in `part`. The other entries stay as they are.

    Each of the five `axes` lists twice-spins, with none repeated. Returns None, or the binary exponent of a
    normalisation that is beyond a double's range.
    """
    cdef Mark start = work.scratch.top, mark
    cdef Axis c_axes[5]
    cdef long overflow = 0
    cdef Py_ssize_t n
    cdef int e
    for e in range(5):
        indices = part if e == 0 else range(len(axes[e]))
        spins = [axes[e][n] for n in indices]
        c_axes[e].low, c_axes[e].high = min(spins), max(spins)
        c_axes[e].length = len(axes[e])
        c_axes[e].places = <int *>work.take((c_axes[e].high - c_axes[e].low + 1) * sizeof(int))
        for n in range(c_axes[e].high - c_axes[e].low + 1):
            c_axes[e].places[n] = -1
        for n in indices:
            c_axes[e].places[<int>axes[e][n] - c_axes[e].low] = n
    mark = work.scratch.top
    cdef unsigned mode = flush_subnormals()
    try:
        with nogil:
            for n in range(rows.shape[0]):
                work.check()
                work.trim()
                write_one(&rows[n, 0], kind, normalized, c_axes, &out[n, 0], &overflow, work)
                work.scratch.top = mark
    finally:
        restore_subnormals(mode)
        work.scratch.top = start
    return overflow or None
