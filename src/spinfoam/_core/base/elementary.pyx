"""Logarithms and exponentials of arrays, from plain arithmetic alone.

NumPy's own differ in the last bit between AVX2 and AVX-512, and those of C libraries differ too.
"""

from libc.math cimport INFINITY, NAN, floor, ldexp

from .chance cimport logarithm

cdef double LOG_2_HEAD = 0.6931471803691238  # the first 32 bits of log 2, whose multiples are therefore exact
cdef double LOG_2_TAIL = 1.9082149292705877e-10  # the rest of log 2
cdef double WIDEST = 800  # an exponent beyond this gives zero or infinity

cdef enum:
    TAYLOR_TERMS = 14


cdef inline double exponential(double x) noexcept nogil:
    """exp(x) as a power of two, times the Taylor series of what remains."""
    if not -WIDEST < x < WIDEST:
        return 0 if x < 0 else x * INFINITY
    cdef double doublings = floor(x / LOG_2_HEAD + 0.5)
    cdef double rest = (x - doublings * LOG_2_HEAD) - doublings * LOG_2_TAIL
    cdef double series = 1
    cdef int n
    for n in range(TAYLOR_TERMS, 0, -1):
        series = 1 + series * rest / n
    return ldexp(series, <int>doublings)


def take_logarithms(double[::1] values):
    """Replace each value by its natural logarithm. Zero gives -inf."""
    cdef Py_ssize_t n
    with nogil:
        for n in range(values.shape[0]):
            if 0 < values[n] < INFINITY:
                values[n] = logarithm(values[n])
            elif values[n] <= 0:
                values[n] = -INFINITY if values[n] == 0 else NAN


def take_exponentials(double[::1] values):
    """Replace each value by its exponential."""
    cdef Py_ssize_t n
    with nogil:
        for n in range(values.shape[0]):
            values[n] = exponential(values[n])
