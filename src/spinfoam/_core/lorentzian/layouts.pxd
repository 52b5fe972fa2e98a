from ..base.spans cimport Span
from ..base.workspace cimport Workspace
from ..simd.kernels cimport BundleKernels
from .arms cimport Arm


# A boosted tetrahedron.
cdef struct Node:
    const double *booster  # [rule, i, k, l1, l2, l3] as boosters.pyx gives it, for the smaller of j1 and j2 first
    int count  # the number of its intertwiners i
    const int *spins  # the twice-spins of its i
    const double *vectors  # [i, state]; NULL if its states are the i
    int states  # the number of its vectors, or of its i if it has none

# A vertex whose node 0 is gauge-fixed. The names of its spins and states are explained in sums.pyx.
cdef struct Vertex:
    int j[10]
    int fewest, shells  # the vertex is summed up to each number of shells from fewest to shells
    Node nodes[4]  # the nodes 1 to 4
    bint is_complex  # whether the two states of nodes 1 and 2 are the parts of complex vectors
    bint is_single  # whether the large products run in single precision

# The boosters by one rule of quadrature, as a kernel takes them.
cdef struct Layout:
    Arm left, right
    Span rs  # the spins of face 2. Each of the six boosted faces has as many
    int fewest, shells
    int c_count, d_count  # the numbers of states of the nodes 2 and 3
    const void *second  # B_2, as [w, k2, r, c, q] for the stacks, or [bundle of r, w, k2, q, c] for the bundles
    const void *third  # B_3, as [v, r, d, k3, s] for the stacks, or [v, bundle of r, d, k3, s] for the bundles
    const BundleKernels *bundles  # NULL for the stacks
    bint is_single
    double rung_gain  # multiplies U_2
    double scale  # undoes the rungs' gain, and the factors that keep the boosters in the range of a float
    bint mirrored  # whether the vertex is its own mirror image, so that only the terms with w ≥ v are summed
    bint merges  # whether b and c are multiplied as complex numbers, into b = 0 and the two c
    const double *probes[4]  # for each boosted node, the signs with which the check adds up its states

# The terms of a sum that have some a and some m, and the arrays that they are added to.
cdef struct Part:
    Span gauged, ms  # the a, and the m
    const int *samples  # [v]: its number among those that are checked, or -1
    double *values  # [truncation, a, b, c, d, e]; NULL for the check, which skips the other v
    Py_ssize_t stride, entries  # the strides of the first two axes of the values
    double *probed  # [sample, r, truncation, a, (real, imaginary)]: the values, added up with the probes

cdef Span channels_of(const int *j, int node, int shells) noexcept nogil
cdef int lay_out(const Vertex *vertex, bint is_check, Layout *out, Workspace memory) except -1 nogil
