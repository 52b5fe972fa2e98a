"""Racah's alternating sums for the 3j and 6j symbols."""

from libc.math cimport fabs, ldexp
from libc.stdint cimport uint64_t

from ..base.doubled cimport dd, dd_add, dd_mul, dd_product, dd_shift, parity_sign, scaled, scaled_div, scaled_mul, whole
from .factorials cimport factorial, inverse_factorial

cdef enum:
    LONGEST_SUM = 100  # a sum with more terms than this nearly always cancels too far
    RESCALING_BITS = 300  # the power of two by which a sum is scaled down
    FIRST_PRIME = 2147483647
    SECOND_PRIME = 2147483629
    THIRD_PRIME = 2147483587

cdef double MOST_CANCELLATION = 2e14  # a sum in double-double that cancels by this factor still has 15 digits
cdef double TOO_LARGE = 1e200  # a sum is scaled down when its terms pass this
cdef double SMALLEST_DENOMINATOR = 1e-200  # a sum whose denominator was scaled down below this is declined

cdef int64_t binomials[LARGEST_BINOMIAL + 1][LARGEST_BINOMIAL + 1]


cdef void fill_binomials() noexcept:
    cdef int n, k
    for n in range(LARGEST_BINOMIAL + 1):
        binomials[n][0] = 1
        for k in range(1, n + 1):
            binomials[n][k] = binomials[n - 1][k - 1] + binomials[n - 1][k]


fill_binomials()


cdef int64_t binomial(int n, int k) noexcept nogil:
    return binomials[n][k]


cdef Series sixj_series(int a, int b, int c, int d, int e, int f) noexcept nogil:
    """Racah's sum for {a b c; d e f}. Its lows are half the sums of the triads, and its highs of the quadrilaterals."""
    cdef Series series
    series.lows = [(a + b + c) >> 1, (a + e + f) >> 1, (d + b + f) >> 1, (d + e + c) >> 1]
    series.highs = [(a + b + d + e) >> 1, (b + c + e + f) >> 1, (a + c + d + f) >> 1]
    series.is_sixj = True
    series.first = max(series.lows[0], series.lows[1], series.lows[2], series.lows[3])
    series.last = min(series.highs[0], series.highs[1], series.highs[2])
    return series


cdef Series threej_series(int a, int b, int c, int p, int q) noexcept nogil:
    """Racah's sum for the 3j symbol (a b c; p q -p-q)."""
    cdef Series series
    series.lows = [0, (b - c - p) >> 1, (a - c + q) >> 1, 0]
    series.highs = [(a + b - c) >> 1, (a - p) >> 1, (b + q) >> 1]
    series.is_sixj = False
    series.first = max(0, series.lows[1], series.lows[2])
    series.last = min(series.highs[0], series.highs[1], series.highs[2])
    return series


cdef int64_t whole_sixj_sum(const Series *series) noexcept nogil:
    """Racah's sum for a 6j symbol in 64-bit integers, which is exact if z stays below 25.

    Each term is z + 1 times a multinomial coefficient of z.
    """
    cdef int64_t total = 0, term
    cdef int z, n, left
    for z in range(series.first, series.last + 1):
        term = z + 1
        left = z
        for n in range(4):
            term *= binomials[left][z - series.lows[n]]
            left -= z - series.lows[n]
        for n in range(2):
            term *= binomials[left][series.highs[n] - z]
            left -= series.highs[n] - z
        total += -term if z & 1 else term
    return total


cdef struct Ratio:
    # Term z over term z - 1 is -above[0] above[1] / (below[0] below[1]).
    int64_t above[2]
    int64_t below[2]


cdef inline Ratio ratio_at(const Series *series, int64_t z) noexcept nogil:
    cdef Ratio ratio
    ratio.above[0] = (z + 1 if series.is_sixj else 1) * (series.highs[0] - z + 1)
    ratio.above[1] = (series.highs[1] - z + 1) * (series.highs[2] - z + 1)
    ratio.below[0] = (z - series.lows[0]) * (z - series.lows[1])
    ratio.below[1] = (z - series.lows[2]) * (z - series.lows[3] if series.is_sixj else 1)
    return ratio


cdef inline bint divides(uint64_t prime, const Series *series) noexcept nogil:
    """Whether a prime divides the numerator of Racah's sum.

    This is Horner's rule as in `sum_doubled`, modulo the prime, which is too large to divide any one factor of a term.
    """
    cdef uint64_t total = 1, below = 1
    cdef Ratio ratio
    cdef int z
    for z in range(series.last, series.first, -1):
        ratio = ratio_at(series, z)
        below = below * <uint64_t>ratio.below[0] % prime * <uint64_t>ratio.below[1] % prime
        total = total * <uint64_t>ratio.above[0] % prime * <uint64_t>ratio.above[1] % prime
        total = (below + prime - total) % prime
    return total == 0


cdef bint sum_doubled(const Series *series, Scaled *out) noexcept nogil:
    """Racah's sum in double-double, divided by the modulus of its first term. Returns False to decline.

    Horner's rule on the ratios of the terms builds it up as the fraction total / below.
    """
    cdef DD total = dd(1, 0), below = dd(1, 0), up
    cdef double size = 1  # what `total` would be if nothing cancelled
    cdef Ratio ratio
    cdef int z
    for z in range(series.last, series.first, -1):
        ratio = ratio_at(series, z)
        up = dd_product(-ratio.above[0], ratio.above[1])
        below = dd_mul(below, dd_product(ratio.below[0], ratio.below[1]))
        total = dd_add(below, dd_mul(total, up))
        size = below.hi - size * up.hi
        if size > TOO_LARGE:
            below = dd_shift(below, ldexp(1, -RESCALING_BITS))
            total = dd_shift(total, ldexp(1, -RESCALING_BITS))
            size = ldexp(size, -RESCALING_BITS)
    if size > MOST_CANCELLATION * fabs(total.hi) or below.hi < SMALLEST_DENOMINATOR:
        return False
    out[0] = scaled_div(scaled(dd_shift(total, parity_sign(series.first)), 0), scaled(below, 0))
    return True


cdef bint sum_series(const Series *series, Scaled *out) noexcept nogil:
    """Add up Racah's sum to 15 digits. Returns False to decline.

    A sum that is too long or cancels too far is taken as zero if three primes of 31 bits divide it. For a sum that is
    not zero, that has a chance of 1e-28.
    """
    cdef Scaled factors[4]
    cdef int n, z = series.first
    if series.last - z > LONGEST_SUM or not sum_doubled(series, out):
        out[0] = whole(0)
        return divides(FIRST_PRIME, series) and divides(SECOND_PRIME, series) and divides(THIRD_PRIME, series)
    for n in range(3):
        factors[n] = scaled_mul(inverse_factorial(series.highs[n] - z), inverse_factorial(z - series.lows[n]))
    factors[3] = scaled_mul(factorial(z + 1), inverse_factorial(z - series.lows[3])) if series.is_sixj else whole(1)
    out[0] = scaled_mul(out[0], scaled_mul(scaled_mul(factors[0], factors[1]), scaled_mul(factors[2], factors[3])))
    return True
