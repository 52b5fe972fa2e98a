# Random numbers that are the same on every machine: SplitMix64, by Steele, Lea and Flood.

from libc.math cimport frexp
from libc.stdint cimport uint64_t

cdef extern from * nogil:
    const double LOG_2 "0.6931471805599453"


cdef inline uint64_t random_bits(uint64_t *state) noexcept nogil:
    # Advance the generator's state, and return 64 random bits.
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t mixed = state[0]
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9ULL
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBULL
    return mixed ^ mixed >> 31


cdef inline double uniform(uint64_t *state) noexcept nogil:
    # A random number strictly between 0 and 1: the middle of one of 2^52 equal intervals.
    return ((random_bits(state) >> 12) + 0.5) / 4503599627370496.0


cdef inline int below(int count, uint64_t *state) noexcept nogil:
    # A random whole number from 0 to count - 1.
    return <int>((random_bits(state) >> 32) * <uint64_t>count >> 32)


cdef inline uint64_t stream(uint64_t seed, uint64_t label) noexcept nogil:
    # A state of the generator that depends only on a seed and a label.
    seed ^= random_bits(&label)
    return random_bits(&seed)


cdef inline double logarithm(double x) noexcept nogil:
    # The natural logarithm of a positive number, by the series of artanh. The log of a C library would differ in the
    # last bit from one machine to the next.
    cdef int exponent
    cdef double mantissa = frexp(x, &exponent)
    if mantissa < 0.7071067811865476:  # 1 / sqrt(2), which centres the mantissa on 1
        mantissa *= 2
        exponent -= 1
    cdef double ratio = (mantissa - 1) / (mantissa + 1)
    cdef double z = ratio * ratio
    cdef double tail = 1 / 11.0 + z * (1 / 13.0 + z * (1 / 15.0 + z * (1 / 17.0 + z * (1 / 19.0))))
    cdef double series = 1 + z * (1 / 3.0 + z * (1 / 5.0 + z * (1 / 7.0 + z * (1 / 9.0 + z * tail))))
    return exponent * LOG_2 + 2 * ratio * series
