"""The sum over shells of the Lorentzian vertex, with node 0 gauge-fixed. All spins are twice-spins.

Six faces have a spin l that runs upwards from their j: q, r and s for the faces 1, 2 and 3, and v, w and y for
6, 7 and 9. The shell of such a spin is the number of its steps above j, and a term's shell is the largest of the six.
A truncation is the sum of the terms up to some shell.

The intertwiner of node 0 is a. The states of the nodes 1 to 4 are b, c, d and e: each is an intertwiner, or one of some
given vectors. A booster B_n leads from such a state to the channel k_n of the ladder. The ladder's sum over m and its
rungs U are those of vertex/ladder.pyx. Then, with the two arms of arms.pyx, and for each v and a,

    boosted(k2; r, c, y, b) = sum over q of B_2(c, k2; r, w, q) left(k2, q, y, b)          for each m and w
    crossed(k3; r, c, y, b) = sum over k2 of U_2(k3, k2; r, v, w) boosted
    joined(r, c, b; k3, s, e) = sum over w, m and y of crossed right(k3, s, y, e)
    vertex(b, c, d, e) += sum over r, k3 and s of B_3(d, k3; s, v, r) joined.

bundles.pyx and stacks.pyx are two ways to arrange those products.

One or two v are summed a second time, as a check: with boosters from the other rule of quadrature, with other roundings
in the 6j symbols, and with each node's states added up with random signs. The differences between the two sums show the
error of quadrature and rounding together.

The four large products may run in single precision. The arms and the rungs are made in doubles in any case.

The plain twin of this kernel is examples/plain/lorentzian_vertex.py.
"""

cimport cython
from libc.math cimport fabs, hypot

import numpy as np

from ..base.spans cimport Span, between, last
from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from .bundles cimport add_in_bundles
from .layouts cimport Layout, Node, Part, Vertex, lay_out
from .numbers cimport zeros
from .stacks cimport add_in_stacks

cdef double SAFETY = 8  # the claimed error, over the difference between the sum and its check
cdef double SINGLE_SAFETY = 1.5  # SAFETY in single precision, whose differences are all rounding, and mostly cancel
cdef double LEAST_ERROR = 3e-14  # of a part, relative to its largest entry
cdef double LEAST_SINGLE_ERROR = 3e-7  # of a part in single precision, relative to its largest entry
cdef double SINGLE_UNDERFLOW = 1e-28  # more than floats can lose to underflow, in units of a layout's scale
cdef double LARGEST_WEIGHT = 4  # the most v that one sampled v stands for, since the first v have the largest terms
cdef double PART_BYTES = 48e6  # the most that the arms and `joined` take in a part, unless one a and one m need more

cdef enum:
    FEW_SHELLS = 3  # with fewer shells than this, the check takes one v and not two
    FEWEST_PARTS = 3  # of a sum with 0 or 1 shells, since each part is a further sample of the error


cdef inline Py_ssize_t entries_of(const Vertex *vertex) noexcept nogil:
    """The number of values [b, c, d, e], for one a and one truncation."""
    cdef const Node *nodes = &vertex.nodes[0]
    return <Py_ssize_t>nodes[0].states * nodes[1].states * nodes[2].states * nodes[3].states


cdef int add_part(const Layout *layouts, Part part, double *errors, Py_ssize_t stride, Workspace work) except -1 nogil:
    """Sum one part and its check. Add its terms to `part.values`, and their error to errors[truncation, a].

    `layouts` has the layout of the sum and then that of the check. `stride` is that of the truncations in `errors`.
    """
    cdef Mark mark = work.scratch.top
    cdef int l_count = layouts.rs.count  # the number of r, and also of v
    cdef int truncations = layouts.shells - layouts.fewest + 1, n, truncation, a
    cdef int sampled = 1 if layouts.shells < FEW_SHELLS else 2
    cdef int *samples = <int *>work.take(l_count * sizeof(int))
    cdef Py_ssize_t per_r = 2 * truncations * part.gauged.count, per_sum = sampled * l_count * per_r, index
    cdef double *probed = zeros(2 * per_sum, work)  # `Part.probed` of the sum, and then of the check
    cdef double *values = part.values
    cdef const double *pair
    cdef double difference, largest, safety = SINGLE_SAFETY if layouts.is_single else SAFETY
    # The check takes the first v. If it takes a second, that is two thirds of the way up.
    for n in range(l_count):
        samples[n] = 0 if not n else 1 if sampled > 1 and n == 2 * l_count // 3 else -1
    part.samples = samples
    for n in range(2):
        part.probed = probed + n * per_sum
        if layouts.bundles:
            add_in_bundles(layouts + n, &part, work)
        else:
            add_in_stacks(layouts + n, &part, work)
        part.values = NULL  # the check fills only `probed`
    for truncation in range(truncations):
        for a in range(part.gauged.count):
            difference = largest = 0
            for n in range(sampled * l_count):
                pair = probed + n * per_r + 2 * (truncation * part.gauged.count + a)
                difference += hypot(pair[0] - pair[per_sum], pair[1] - pair[per_sum + 1])
            for index in range(part.entries):
                largest = max(largest, fabs(values[truncation * part.stride + a * part.entries + index]))
            difference *= safety * min(LARGEST_WEIGHT, <double>l_count / sampled) * (1 + layouts.mirrored)
            if layouts.is_single:
                difference += LEAST_SINGLE_ERROR * largest + SINGLE_UNDERFLOW * layouts.scale
            errors[truncation * stride + a] += difference + LEAST_ERROR * largest
    work.scratch.top = mark
    return 0


cdef inline Span ms_of(const Layout *layout, Span gauged) noexcept nogil:
    """The values of m that some y couples to some of the a in `gauged`."""
    cdef Span ys = layout.left.ys
    cdef int low = max((gauged.first + ys.first) & 1, ys.first - last(gauged), gauged.first - last(ys))
    return between(low, last(gauged) + last(ys))


cdef int add_whole(
    const Layout *layouts, const int *gauged, int count, Py_ssize_t entries, double *out, Workspace work
) except -1 nogil:
    """Sum a whole vertex, in as few parts as memory allows. `gauged` has `count` values of a, in increasing order.

    `out` gets values[truncation, a, entry], and after those errors[truncation, a].
    """
    cdef const Layout *layout = layouts
    cdef int truncations = layout.shells - layout.fewest + 1, first = 0, parts, n, start, stop
    # The sizes are for one a, and that of the arms also for one m. A double takes 8 bytes, and a bundle 32.
    cdef double right_row = <double>layout.right.ends.count * layout.right.band * layout.right.width
    cdef double arm_bytes = 8 * right_row * layout.rs.count * min(layout.rs.count, gauged[count - 1] + 1)
    cdef double joined_bytes = truncations * (32 * right_row * entries / layout.d_count / layout.right.width)
    cdef int most_gauged = <int>max(1.0, PART_BYTES / (arm_bytes + (joined_bytes if layout.bundles else 8 * entries)))
    cdef Span ms
    cdef Part part
    part.entries, part.stride = entries, count * entries
    while first < count:
        part.gauged = Span(gauged[first], 1)
        while part.gauged.count < min(most_gauged, count - first):  # the a of a part must have no gap
            if gauged[first + part.gauged.count] != last(part.gauged) + 2:
                break
            part.gauged.count += 1
        part.values = out + first * entries
        ms = ms_of(layout, part.gauged)
        parts = <int>(ms.count * part.gauged.count * arm_bytes / PART_BYTES) + 1
        parts = min(ms.count, max(parts, FEWEST_PARTS if layout.shells < FEW_SHELLS - 1 else 1))
        for n in range(parts):
            start, stop = ms.count * n // parts, ms.count * (n + 1) // parts
            part.ms = Span(ms.first + 2 * start, stop - start)
            add_part(layouts, part, out + truncations * part.stride + first, count, work)
        first += part.gauged.count
    return 0


@cython.final
cdef class Boosted:
    """A vertex with its boosters laid out. Several threads may sum its parts at once."""

    cdef Layout layouts[2]  # of the sum, and of the check
    cdef Workspace memory
    cdef Mark before  # the top of the scratch memory, before the layouts were put there
    cdef const int[::1] gauged  # the intertwiners a of node 0
    cdef Py_ssize_t entries  # the number of [b, c, d, e]
    cdef int truncations

    def __init__(self, j, truncations, axes, boosters, vectors, bint is_complex, bint is_single, Workspace memory):
        """Lay out the boosters, for the sum and for its check, in the scratch of `memory`.

        `axes` has the intertwiners of the five nodes. `boosters` and `vectors` are for the nodes 1 to 4, and a member
        of `vectors` is an array [i, state] or None. The two flags are those of `Vertex` in layouts.pxd.
        """
        cdef Vertex vertex
        cdef const int[::1] spins
        cdef const double[:, :, :, :, :, ::1] booster
        cdef const double[:, ::1] states
        cdef int n
        axis_arrays = [np.array(axis, np.intc) for axis in axes]
        self.gauged, self.memory, self.truncations = axis_arrays[0], memory, len(truncations)
        self.before = memory.scratch.top
        vertex.j, vertex.fewest, vertex.shells = j, truncations[0], truncations[0] + len(truncations) - 1
        vertex.is_complex, vertex.is_single = is_complex, is_single
        for n in range(4):
            spins, booster = axis_arrays[n + 1], boosters[n]
            vertex.nodes[n] = Node(&booster[0, 0, 0, 0, 0, 0], spins.shape[0], &spins[0], NULL, spins.shape[0])
            if vectors[n] is not None:
                states = vectors[n]
                vertex.nodes[n].vectors, vertex.nodes[n].states = &states[0, 0], states.shape[1]
        self.entries = entries_of(&vertex)
        with nogil:
            lay_out(&vertex, False, self.layouts, memory)
            lay_out(&vertex, True, self.layouts + 1, memory)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        """Give the scratch back."""
        self.memory.scratch.top = self.before

    def add_up(self, part, Workspace work):
        """The values [truncation, a, b, c, d, e] and then their absolute errors [truncation, a], all in one row.

        `part` is None for the whole sum. Otherwise it is a `Part` of _lorentzian/shell_sums.py: the start and stop of
        some consecutive a on their axis, and the first and last m.
        """
        cdef int first = part[0] if part else 0, count = part[1] - first if part else self.gauged.shape[0]
        row = np.zeros(self.truncations * count * (self.entries + 1))
        cdef double[::1] out = row
        cdef Py_ssize_t stride = count * self.entries
        cdef Span ms = between(part[2], part[3]) if part else Span(0, 0)
        cdef Part some = Part(Span(self.gauged[first], count), ms, NULL, &out[0], stride, self.entries, NULL)
        cdef Mark mark = work.scratch.top
        cdef unsigned mode = flush_subnormals()
        try:
            with nogil:
                if ms.count:
                    add_part(self.layouts, some, &out[self.truncations * stride], count, work)
                else:
                    add_whole(self.layouts, &self.gauged[0], count, self.entries, &out[0], work)
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
        return row


def sum_entries(
    const int[:, ::1] j, const int[:, ::1] i, truncations, boosters, const int[:, ::1] chosen, bint is_single,
    Workspace work
):
    """Sum one entry of a vertex for each row of j and i. Returns [row, value or error, truncation].

    Node n + 1 of a row has the booster boosters[chosen[row, n]].
    """
    cdef Mark mark = work.scratch.top, after
    cdef const double **starts = <const double **>work.take(len(boosters) * sizeof(double *))
    cdef const double[:, :, :, :, :, ::1] booster
    cdef Layout layouts[2]
    cdef Vertex vertex
    cdef int row, n
    for n, booster in enumerate(boosters):
        starts[n] = &booster[0, 0, 0, 0, 0, 0]
    results = np.zeros((j.shape[0], 2, len(truncations)))
    cdef double[:, :, ::1] out = results
    vertex.fewest, vertex.shells, vertex.is_complex = truncations[0], truncations[0] + len(truncations) - 1, False
    vertex.is_single = is_single
    after = work.scratch.top
    cdef unsigned mode = flush_subnormals()
    try:
        with nogil:
            for row in range(j.shape[0]):
                for n in range(10):
                    vertex.j[n] = j[row, n]
                for n in range(4):
                    vertex.nodes[n] = Node(starts[chosen[row, n]], 1, &i[row, n + 1], NULL, 1)
                lay_out(&vertex, False, layouts, work)
                lay_out(&vertex, True, layouts + 1, work)
                add_whole(layouts, &i[row, 0], 1, 1, &out[row, 0, 0], work)
                work.scratch.top = after
    finally:
        restore_subnormals(mode)
        work.scratch.top = mark
    return results
