"""Lays out the four boosters of a vertex, with their signs and vectors, in the order in which a kernel reads them.

sums.pyx explains the names. A vertex has two layouts: one for the sum, and one for its check. The check takes the
second rule of quadrature, and adds up each node's states with random signs, which are the node's **probe**.

An argument `number`, or an integer `node`, counts the boosted nodes from 0. So it is 0 for node 1, and 3 for node 4.
"""

from libc.math cimport fabs, frexp, ldexp, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcmp

from ..base.chance cimport random_bits
from ..base.doubled cimport parity_sign
from ..base.spans cimport between, couple, meet, place
from ..base.workspace cimport Mark
from ..simd.kernels cimport simd
from .numbers cimport new_numbers, zeros

cdef double CHECK_GAIN = 0.77  # on each factor of the check, so that its floats are rounded differently
cdef int MOST_GAIN_BITS = 200  # `normalize` multiplies a booster by at most 2 to this power

# The bounds by which `suits_bundles` chooses. `joined` is counted in bundles, for one a and one truncation.
cdef enum:
    MOST_JOINED = 12000  # the largest `joined` that should stay in the cache
    MOST_JOINED_IF_MANY = 40000  # the bound for a sum with many truncations, which bundles give in one pass
    FEW_STATES = 27  # of b, c and e together, up to which even a bundle with one r is the better way

# Of the nodes 1 to 4: the places in j of l1, l2, l3 and the face that they share with node 0.
cdef int[4][4] FACES = [[1, 6, 9, 0], [2, 7, 1, 5], [6, 2, 3, 8], [7, 3, 9, 4]]
cdef int[4][3] SIGNED = [[1, 1, 1], [1, 1, 0], [0, 0, 1], [0, 0, 0]]  # whether each l carries its (-1)^(l-j) here
cdef int[4] SWAPPED = [0, 1, 0, 1]  # whether the order in FACES swaps the two faces of one of the node's pairs

NODE_FACES = FACES


# Where an axis puts its n-th entry: at n // lanes * bundle + n % lanes * step.
cdef struct Axis:
    Py_ssize_t step, bundle
    int lanes

# Where a layout puts the entries of a booster, along each of its axes.
cdef struct Strides:
    Axis l1, l2
    Py_ssize_t k, l3, state


cdef inline Axis plain(Py_ssize_t stride) noexcept nogil:
    """An axis that has one stride, and no bundles."""
    return Axis(0, stride, 1)


cdef inline Py_ssize_t offset(Axis axis, int n) noexcept nogil:
    return n // axis.lanes * axis.bundle + n % axis.lanes * axis.step


cdef Span channels_of(const int *j, int node, int shells) noexcept nogil:
    """Every channel k that a boosted node can have, with its spins l up to so many shells."""
    cdef int a = j[FACES[node][0]], b = j[FACES[node][1]], c = j[FACES[node][2]], d = j[FACES[node][3]]
    cdef int reach = 2 * shells
    cdef int low = max(a - b - reach, b - a - reach, (a + b) & 1, c - d, d - c - reach, (c + d) & 1)
    return between(low, min(a + b + 2 * reach, c + d + reach))


cdef inline int band_of(const Vertex *vertex, int node) noexcept nogil:
    """The most l3 of a boosted node that couple to one channel k."""
    return min(vertex.shells, vertex.j[FACES[node][3]]) + 1


cdef bint suits_bundles(const Vertex *vertex) noexcept nogil:
    """Whether bundles are quicker than stacks for this vertex. They are if it has few states, or many shells."""
    cdef double states = <double>vertex.nodes[0].states * vertex.nodes[1].states * vertex.nodes[3].states
    cdef double joined = states * channels_of(vertex.j, 2, vertex.shells).count * band_of(vertex, 2)
    if vertex.shells < 2:
        return states <= FEW_STATES and joined <= MOST_JOINED / 10
    return joined <= (MOST_JOINED_IF_MANY if vertex.shells - vertex.fewest > 4 else MOST_JOINED)


cdef bint same_states(const Node *one, const Node *other) noexcept nogil:
    """Whether two nodes have the same intertwiners, and neither has vectors."""
    if one.vectors or other.vectors or one.count != other.count:
        return False
    return not memcmp(one.spins, other.spins, one.count * sizeof(int))


cdef bint is_own_mirror_image(const Vertex *vertex) noexcept nogil:
    """Whether the vertex is unchanged by the reflection of the pent graph that keeps node 0. That brings no sign."""
    cdef const int *j = &vertex.j[0]
    if j[0] != j[4] or j[1] != j[3] or j[5] != j[8] or j[6] != j[7]:
        return False
    return same_states(vertex.nodes, vertex.nodes + 3) and same_states(vertex.nodes + 1, vertex.nodes + 2)


cdef double *probe_of(int node, int states, Workspace memory) except NULL nogil:
    """A node's probe: a random sign for each of its states, the first of which is +."""
    cdef double *signs = zeros(states, memory)
    cdef uint64_t seed = node
    cdef int n
    for n in range(states):
        signs[n] = -1 if n and random_bits(&seed) & 1 else 1
    return signs


cdef const double *probed(const Node *node, const double *probe, Workspace memory) except NULL nogil:
    """The sum of a node's states with the signs of its probe, as one vector over its intertwiners."""
    if not node.vectors:
        return probe
    cdef double *vector = zeros(node.count, memory)
    cdef int i, state
    for i in range(node.count):
        for state in range(node.states):
            vector[i] += node.vectors[i * node.states + state] * probe[state]
    return vector


cdef const double *as_matrices(const Node *node, Workspace memory) except NULL nogil:
    """A node's complex vector as real 2 by 2 matrices, which multiply a row (real, imaginary) from the right."""
    cdef double *matrices = zeros(4 * node.count, memory)
    cdef int i
    for i in range(node.count):
        matrices[4 * i] = matrices[4 * i + 3] = node.vectors[2 * i]
        matrices[4 * i + 1] = node.vectors[2 * i + 1]
        matrices[4 * i + 2] = -node.vectors[2 * i + 1]
    return matrices


cdef double *written(
    const Vertex *vertex, int number, const Node *node, int rule, Strides to, Py_ssize_t size, Workspace memory
) except NULL nogil:
    """A new array of `size` doubles that has a node's booster, by one rule of quadrature, at the strides `to`.

    The booster is multiplied by the ladder's 1 / sqrt(k + 1) and by its signs. If the node has vectors, the sum over
    its intertwiners is done here.
    """
    cdef const int *faces = FACES[number]
    cdef int j1 = vertex.j[faces[0]], j2 = vertex.j[faces[1]], count = vertex.shells + 1, band = band_of(vertex, number)
    cdef bint exchanged = j1 > j2  # then the stored booster has these two faces in the other order
    cdef Span ks = channels_of(vertex.j, number, vertex.shells), thirds = Span(vertex.j[faces[2]], count), l2s, l3s
    cdef Py_ssize_t plane = <Py_ssize_t>ks.count * count * count * band
    cdef double *out = zeros(size, memory)
    cdef double *signs = zeros(node.count, memory)
    cdef double *corner
    cdef const double *row
    cdef double root, factor, entry
    # l1, l2 and l3 are places on their axes, not spins. `turns` is a power of -1.
    cdef int i, k, spin, l1, l2, l3, state, turns, third_turns = SIGNED[number][2] + SWAPPED[number]
    for i in range(node.count):
        signs[i] = parity_sign(SWAPPED[number] * (node.spins[i] // 2) + exchanged * (j1 + j2 - node.spins[i]) // 2)
    for k in range(ks.count):
        spin = ks.first + 2 * k
        root = 1 / sqrt(spin + 1)
        l3s = meet(thirds, couple(spin, vertex.j[faces[3]]))
        for l1 in range(count):
            l2s = meet(Span(j2, count), couple(spin, j1 + 2 * l1))
            for l2 in range((l2s.first - j2) // 2, (l2s.first - j2) // 2 + l2s.count):
                turns = SIGNED[number][0] * l1 + SIGNED[number][1] * l2 + SWAPPED[number] * (spin // 2)
                turns += third_turns * place(thirds, l3s.first) + exchanged * ((j1 + j2 - spin) // 2 + l1 + l2)
                row = node.booster + rule * node.count * plane
                row += ((k * count + (l2 if exchanged else l1)) * count + (l1 if exchanged else l2)) * band
                corner = out + k * to.k + offset(to.l1, l1) + offset(to.l2, l2)
                for l3 in range(l3s.count):
                    factor = parity_sign(turns + third_turns * l3) * root
                    for i in range(node.count):
                        entry = factor * signs[i] * row[i * plane + l3]
                        if not node.vectors:
                            corner[i * to.state] = entry
                        for state in range(node.states if node.vectors else 0):
                            corner[state * to.state] += entry * node.vectors[i * node.states + state]
                    corner += to.l3
    return out


cdef double normalize(double *booster, Py_ssize_t size, bint is_check) noexcept nogil:
    """Bring a booster's largest entry near 1, for single precision. Returns the factor that it was multiplied by."""
    cdef double largest = 0, factor
    cdef Py_ssize_t n
    cdef int exponent
    for n in range(size):
        largest = max(largest, fabs(booster[n]))
    frexp(largest, &exponent)
    factor = ldexp(CHECK_GAIN if is_check else 1, min(-exponent, MOST_GAIN_BITS))
    for n in range(size):
        booster[n] *= factor
    return factor


cdef const void *middle_booster(
    const Vertex *vertex, int number, const Node *node, Strides to, Py_ssize_t size, Layout *layout, Workspace memory
) except NULL nogil:
    """B_2 or B_3 as `written` gives it, but in the layout's precision. Floats are normalized, which changes `scale`."""
    cdef bint is_check = layout.left.is_check
    if not layout.is_single:
        return written(vertex, number, node, is_check, to, size, memory)
    cdef float *floats = <float *>new_numbers(size, True, memory)
    cdef Mark mark = memory.scratch.top
    cdef double *booster = written(vertex, number, node, is_check, to, size, memory)
    cdef Py_ssize_t n
    layout.scale /= normalize(booster, size, is_check)
    for n in range(size):
        floats[n] = <float>booster[n]
    memory.scratch.top = mark
    return floats


cdef int lay_out_arm(
    const Vertex *vertex, int number, const Node *node, bint is_check, Arm *arm, Layout *layout, Workspace memory
) except -1 nogil:
    """Fill the left arm if `number` is 0, or the right arm if it is 3.

    In FACES, node 1 has its near face first, and node 4 its far one. Both boosters get the axes that `Arm` describes.
    """
    cdef const int *j = &vertex.j[0]
    cdef int count = vertex.shells + 1, next_node = 2 if number else 1
    arm.joining, arm.crossing = j[FACES[number][3]], j[FACES[next_node][3]]
    arm.nears, arm.fars = Span(j[FACES[next_node][2]], count), Span(j[7 if number else 6], count)
    arm.ys = Span(j[9], count)
    arm.channels, arm.ends = channels_of(j, number, vertex.shells), channels_of(j, next_node, vertex.shells)
    arm.width, arm.band, arm.y_band = node.states, band_of(vertex, next_node), band_of(vertex, number)
    arm.is_check, arm.is_single = is_check, vertex.is_single
    cdef Py_ssize_t k_step = arm.y_band * arm.width, near_step = k_step * arm.channels.count
    cdef Py_ssize_t far_step = near_step * count
    cdef Strides to = Strides(
        plain(far_step if number else near_step), plain(near_step if number else far_step), k_step, arm.width, 1
    )
    cdef double *booster = written(vertex, number, node, is_check, to, far_step * count, memory)
    if vertex.is_single:
        layout.scale /= normalize(booster, far_step * count, is_check)
    arm.booster = booster
    return 0


cdef int lay_out(const Vertex *vertex, bint is_check, Layout *out, Workspace memory) except -1 nogil:
    """Fill the layout of a sum or of its check, for bundles or for stacks. The arrays go in the scratch of `memory`."""
    cdef Node nodes[4]
    cdef Py_ssize_t count = vertex.shells + 1, lanes, bundles, q, k, w, s, d, r
    cdef Strides to
    cdef int n
    out.rs, out.fewest, out.shells = Span(vertex.j[2], count), vertex.fewest, vertex.shells
    out.is_single = vertex.is_single
    out.rung_gain = CHECK_GAIN if is_check and vertex.is_single else 1
    out.scale = 1 / out.rung_gain
    out.bundles = NULL
    if suits_bundles(vertex):
        out.bundles = simd.narrow_bundles + vertex.is_single
        if count > out.bundles.lanes:
            out.bundles = &simd.bundles[vertex.is_single]
    out.mirrored = is_own_mirror_image(vertex)
    out.merges = out.bundles != NULL and vertex.is_complex
    for n in range(4):
        nodes[n] = vertex.nodes[n]
        out.probes[n] = probe_of(n, nodes[n].states, memory)
        if is_check and not (out.merges and n < 2):
            nodes[n].vectors = probed(nodes + n, out.probes[n], memory)
            nodes[n].states = 1
    out.c_count, out.d_count = nodes[1].states, nodes[2].states
    if out.merges:
        nodes[1].vectors = as_matrices(nodes + 1, memory)
        nodes[1].states = 4
    lay_out_arm(vertex, 0, nodes, is_check, &out.left, out, memory)
    lay_out_arm(vertex, 3, nodes + 3, is_check, &out.right, out, memory)

    # Below, each of q, k, w, s, d and r is the stride of the axis of that name.
    if out.bundles:
        lanes = out.bundles.lanes
        bundles = (count + lanes - 1) // lanes
        q = nodes[1].states * lanes
        k = q * out.left.band
        w = k * out.left.ends.count
        to = Strides(Axis(1, w * count, lanes), plain(w), k, q, lanes)
        out.second = middle_booster(vertex, 1, nodes + 1, to, w * count * bundles, out, memory)
        k = lanes * out.right.band
        d = k * out.right.ends.count
        r = d * out.d_count
        to = Strides(plain(r * bundles), Axis(1, r, lanes), k, lanes, d)
        out.third = middle_booster(vertex, 2, nodes + 2, to, r * bundles * count, out, memory)
    else:
        r = out.c_count * out.left.band
        w = r * count * out.left.ends.count
        to = Strides(plain(r), plain(w), r * count, 1, out.left.band)
        out.second = middle_booster(vertex, 1, nodes + 1, to, w * count, out, memory)
        s = out.right.band
        d = s * out.right.ends.count
        r = d * out.d_count
        to = Strides(plain(r * count), plain(r), s, 1, d)
        out.third = middle_booster(vertex, 2, nodes + 2, to, r * count * count, out, memory)
    return 0
