from libc.stdint cimport int64_t

from ..base.doubled cimport DD, Scaled


cdef enum:
    LARGEST_BINOMIAL = 62  # the largest n in the table of binomial coefficients

# The sum over z of (-1)^z [(z+1)!] / (prod (z - lows)! prod (highs - z)!).
cdef struct Series:
    int lows[4]
    int highs[3]
    bint is_sixj  # with the factor (z+1)!, and four lows; a 3j symbol has neither that nor the fourth
    int first, last  # the range of z

cdef int64_t binomial(int n, int k) noexcept nogil
cdef Series sixj_series(int a, int b, int c, int d, int e, int f) noexcept nogil
cdef Series threej_series(int a, int b, int c, int p, int q) noexcept nogil
cdef int64_t whole_sixj_sum(const Series *series) noexcept nogil
cdef bint sum_series(const Series *series, Scaled *out) noexcept nogil


cdef inline DD from_whole(int64_t n) noexcept nogil:
    # A 64-bit integer as a double-double, exactly.
    cdef DD value
    value.hi = <double>n
    value.lo = <double>(n - <int64_t>value.hi)
    return value
