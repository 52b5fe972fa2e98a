# Random numbers that are the same on every machine: SplitMix64, by Steele, Lea and Flood.

from libc.stdint cimport uint64_t


cdef inline uint64_t random_bits(uint64_t *state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t mixed = state[0]
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9ULL
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBULL
    return mixed ^ mixed >> 31


cdef inline double uniform(uint64_t *state) noexcept nogil:
    # Between 0 and 1, and neither of those.
    return ((random_bits(state) >> 12) + 0.5) / 4503599627370496.0
