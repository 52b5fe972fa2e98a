"""The vertex of a foam in three dimensions: a 6j symbol, with the signs of some of its triangles."""

cimport cython
from libc.math cimport fabs, ldexp, sqrt

from ..base.doubled cimport Scaled, parity_sign
from ..base.workspace cimport Table, Workspace
from ..symbols.deformed cimport Deformation, RootOfUnity, is_tetrahedron_at, largest_sum_of, tables_of
from ..symbols.deformed_scalars cimport deformed_sixj
from ..symbols.factorials cimport factorial, inverse_factorial
from ..symbols.racah cimport Series, sixj_series
from ..symbols.scalars cimport scaled_sixj
from .products cimport Entry
from .sources cimport EXPONENT, Cache, Source, Value

cdef enum:
    TABLE = 100  # the number of factorials in doubles, whose products then stay within range

cdef double ROUNDING = 2.0**-53
cdef double TERM_ROUNDINGS = 6  # of each term of Racah's sum in doubles
cdef double MOST_CANCELLATION = 30  # the most by which the terms of Racah's sum in doubles may exceed their total
cdef double FAINTEST = 1e-280  # more than a symbol can lose to underflow
cdef double NEAR_A_ZERO = 1e-26  # the absolute error of a symbol that `deformed_sixj` declines

cdef int[EXPONENT + 1] NO_SHAPE = [0, 0, 0, 0, 0, 0, 0]


cdef inline double as_double(Scaled x) noexcept nogil:
    return ldexp(x.x.hi, <int>max(x.exponent, -2000))


@cython.final
cdef class SixJSource(Source):
    """{s0 s1 s2; s3 s4 s5}, at q = 1 or at a root of unity. Only the symbols whose sums cancel are cached."""

    cdef RootOfUnity root
    cdef const Deformation *q
    cdef double direct[TABLE]  # the factorials
    cdef double inverse[TABLE]  # their inverses
    cdef int turns[6]  # for each spin, the number of its triads that have the sign (-1)^(j1 + j2 + j3)

    def __init__(self, int number, RootOfUnity root, turns):
        cdef int n
        self.turns = turns
        self.number, self.root, self.q = number, root, tables_of(root)
        for n in range(min(TABLE, self.q.r) if self.q else TABLE):
            self.direct[n] = as_double(self.q.factorials[n] if self.q else factorial(n))
            self.inverse[n] = as_double(self.q.inverse_factorials[n] if self.q else inverse_factorial(n))

    cdef inline bint sum_in_doubles(self, const int *s, Entry *out) noexcept nogil:
        """Add up Racah's sum for the six spins `s`. Returns False if they are too large, or too much cancels."""
        cdef Series series = sixj_series(s[0], s[1], s[2], s[3], s[4], s[5])
        cdef const int *lows = series.lows
        cdef const int *highs = series.highs
        cdef const double *inverse = self.inverse
        cdef double total = 0, size = 0, square = 1, term
        cdef int z, n
        if max(highs[0], highs[1], highs[2]) + 1 >= TABLE:
            return False
        for z in range(series.first, min(series.last, largest_sum_of(self.q) // 2) + 1):
            term = (inverse[z - lows[0]] * inverse[z - lows[1]]) * (inverse[z - lows[2]] * inverse[z - lows[3]])
            term *= (self.direct[z + 1] * inverse[highs[0] - z]) * (inverse[highs[1] - z] * inverse[highs[2] - z])
            total += -term if z & 1 else term
            size += term
        if size > MOST_CANCELLATION * fabs(total):
            return False
        for n in range(4):
            term = self.direct[highs[0] - lows[n]] * self.direct[highs[1] - lows[n]]
            square *= term * (self.direct[highs[2] - lows[n]] * inverse[lows[n] + 1])
        term = sqrt(square)
        out[0] = Entry(total * term, TERM_ROUNDINGS * ROUNDING * size * term)
        return True

    cdef inline double sign_at(self, const int *spins) noexcept nogil:
        cdef int n, total = 0
        for n in range(6):
            total += self.turns[n] * spins[n]
        return parity_sign(total >> 1)

    cdef int look_up(self, const int *spins, Value *out, Cache cache, Workspace work) except -1 nogil:
        out.at = NULL
        if not is_tetrahedron_at(self.q, spins):
            return 0
        if not self.sum_in_doubles(spins, &out.single):
            return Source.look_up(self, spins, out, cache, work)
        out.single.value *= self.sign_at(spins)
        out.at, out.shape = &out.single, NO_SHAPE
        return 0

    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil:
        cdef Scaled symbol
        cdef bint is_sure = deformed_sixj(self.q, spins, &symbol, work) if self.q else scaled_sixj(spins, &symbol, work)
        cdef double value = as_double(symbol), error = 2 * ROUNDING * fabs(value)
        if not is_sure or 0 < fabs(value) < FAINTEST:
            error += NEAR_A_ZERO if self.q else FAINTEST
        cache.fill(table, NULL, 0)[0] = Entry(self.sign_at(spins) * value, error)
        return 0
