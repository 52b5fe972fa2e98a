from ..base.spans cimport Span, View
from .step cimport Pair, Step


# The two outer factors G of the step, at one pair (m, m'). elliott_step.pyx defines G and B.
cdef struct Factors:
    Span ss  # the values of s
    int low, high  # the range of a
    View *entering  # for each a, G_a as [s, the c that reach it]
    View *leaving  # for each x, G_x as [s, a']


cdef class ElliottStep(Step):
    cdef const double *middle  # B, complex [s / 2, x, a - low]
    cdef Py_ssize_t x_stride, s_stride, imaginary  # the strides of B, and the distance to its imaginary parts

    cdef void find_ranges(self, const Pair *pair, int first, int stop, Factors *factors) noexcept nogil
