"""Factorials in double-double with a separate exponent, and the closed forms made of them.

The tables are filled at import and never change, so threads need no lock.
"""

from ..base.doubled cimport dd, dd_div, dd_times, scaled, scaled_mul, whole

cdef enum:
    SIZE = 2 * MAX_TWO_J + 2

LARGEST_TWO_J = MAX_TWO_J

cdef Scaled direct[SIZE]
cdef Scaled inverse[SIZE]

cdef int n
direct[0] = inverse[0] = whole(1)
for n in range(1, SIZE):
    direct[n] = scaled(dd_times(direct[n - 1].x, n), direct[n - 1].exponent)
    inverse[n] = scaled(dd_div(dd(1, 0), direct[n].x), -direct[n].exponent)


cdef Scaled factorial(int n) noexcept nogil:
    return direct[n]


cdef Scaled inverse_factorial(int n) noexcept nogil:
    return inverse[n]


cdef Scaled theta_size(int a, int b, int c) noexcept nogil:
    """|theta| = (s+1)! (s-a)! (s-b)! (s-c)! / (a! b! c!), with s = (a+b+c)/2."""
    cdef int s = (a + b + c) // 2
    cdef Scaled above = scaled_mul(scaled_mul(direct[s + 1], direct[s - a]), scaled_mul(direct[s - b], direct[s - c]))
    return scaled_mul(above, scaled_mul(scaled_mul(inverse[a], inverse[b]), inverse[c]))


cdef Scaled damping(int j, int k) noexcept nogil:
    """The FK weight C_jk = (j+1)!^2 / ((j-k)! (j+k+1)!), in the paper's labels.

    Here j is the twice-spin of the minus or the plus side, and k is half the twice-spin that the two sides couple to.
    """
    return scaled_mul(scaled_mul(direct[j + 1], direct[j + 1]), scaled_mul(inverse[j - k], inverse[j + k + 1]))
