# What the fixed-spin algorithms evaluate:
#
#     the sum over a and b of W_minus(a) W_plus(b) prod over e of weights[e](a_e, b_e).

from ..base.spans cimport Span, View, partners
from ..simd.kernels cimport Arithmetic
from .ladder cimport Ladder


cdef struct Graph:
    const Ladder *minus
    const Ladder *plus  # NULL for a single 15j symbol
    View weights[5]  # [a, b], over the ladders' windows
    const int *intertwiners  # weights[e] is zero unless a and b couple to the e-th of these, if that is not negative
    bint diagonal  # a = b, and each of the weights is a single row
    bint symmetric  # swapping minus and plus changes no term
    bint uniform  # all five nodes and rungs are alike
    bint wide  # in double-double
    const Arithmetic *ops  # the matrix operations in that precision


cdef inline Span band(const Graph *graph, int e, Span minus, Span among) noexcept nogil:
    # The plus channels in `among` that have a weight with some of the given minus channels.
    return among if graph.intertwiners[e] < 0 else partners(minus, graph.intertwiners[e], among)
