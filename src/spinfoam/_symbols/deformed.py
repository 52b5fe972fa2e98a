"""Symbols at a root of unity to any number of bits: the slow twin of the kernels, with which it shares no numerics.

These numbers are not rational. So a sum is made again with more bits for as long as it cancels too far.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import gmpy2

from .._labels.roots import coupling_at
from .._results.numbers import Real, Surd

_SPARE_BITS = 64
_GROWTH = 4  # each new attempt allows for this many times the cancellation, in bits
# A sum is taken as zero if it cancels by _ZERO_BITS, plus _ZERO_BITS_PER_SPIN for each unit of its total twice-spin.
# No symbol that is not zero cancels nearly as far.
_ZERO_BITS = 512
_ZERO_BITS_PER_SPIN = 4


class Summed(NamedTuple):
    value: Real
    size: Real  # what the value would be if none of its terms cancelled


class QNumbers:
    """The numbers [n] and their factorials, at the precision of the gmpy2 context that it is made and used in."""

    def __init__(self, r: int) -> None:
        self.r = r
        self.coupling = coupling_at(r)
        self.angle = gmpy2.const_pi() / r
        self._twice_cosine = 2 * gmpy2.cos(self.angle)
        self._numbers = [gmpy2.mpfr(0), gmpy2.mpfr(1)]
        self._factorials = [gmpy2.mpfr(1)]
        self.theta = functools.cache(self._theta)

    def number(self, n: int) -> Real:
        """[n], for n from 0 to r. Chebyshev's recurrence loses twice the bits of n, which are among the spare ones."""
        n, numbers = min(n, self.r - n), self._numbers
        while len(numbers) <= n:
            numbers.append(self._twice_cosine * numbers[-1] - numbers[-2])
        return numbers[n]

    def factorial(self, n: int) -> Real:
        factorials = self._factorials
        while len(factorials) <= n:
            factorials.append(factorials[-1] * self.number(len(factorials)))
        return factorials[n]

    def _factorials_of(self, *arguments: int) -> Real:
        return math.prod(map(self.factorial, arguments))

    def _theta(self, a: int, b: int, c: int) -> Real:
        if not self.coupling.channels((a, b, c)):
            return gmpy2.mpfr(0)
        s = (a + b + c) // 2
        return (-1) ** s * self._factorials_of(s + 1, s - a, s - b, s - c) / self._factorials_of(a, b, c)

    def sixj(self, a: int, b: int, c: int, d: int, e: int, f: int) -> Summed:
        """The 6j symbol {a b c; d e f} by Racah's sum, in twice-spins."""
        triads = (a, b, c), (a, e, f), (d, b, f), (d, e, c)
        if not all(map(self.coupling.channels, triads)):
            return Summed(gmpy2.mpfr(0), gmpy2.mpfr(0))
        lows = [sum(triad) // 2 for triad in triads]
        highs = [(a + b + d + e) // 2, (b + c + e + f) // 2, (a + c + d + f) // 2]
        value = size = gmpy2.mpfr(0)
        for z in range(max(lows), min(*highs, self.r - 2) + 1):
            below = self._factorials_of(*(z - low for low in lows), *(high - z for high in highs))
            term = self.factorial(z + 1) / below
            value += -term if z % 2 else term
            size += term
        above = self._factorials_of(*(high - low for high in highs for low in lows))
        root = gmpy2.sqrt(above / self._factorials_of(*(low + 1 for low in lows)))
        return Summed(value * root, size * root)

    def tet(self, a: int, b: int, e: int, c: int, d: int, f: int) -> Summed:
        value, size = self.sixj(a, b, f, c, d, e)
        root = gmpy2.sqrt(abs(self.theta(a, b, f) * self.theta(a, d, e) * self.theta(c, b, e) * self.theta(c, d, f)))
        return Summed(value * root, size * root)


def resolved(summed: Callable[[QNumbers], Summed], r: int, bits: int, total_spin: int) -> Surd:
    """The value of a sum to `bits` bits, as a rational. `total_spin` bounds how far the sum can cancel.

    `summed` makes the sum from some `QNumbers`, and is called again with more bits until enough of them are left.
    """
    lost_bits = _SPARE_BITS
    while True:
        with gmpy2.context(precision=bits + lost_bits + _SPARE_BITS):
            value, size = summed(QNumbers(r))
            if abs(value) >= gmpy2.div_2exp(size, lost_bits):
                return Surd(gmpy2.mpq(value))
        if lost_bits >= (most := _ZERO_BITS + _ZERO_BITS_PER_SPIN * total_spin):
            return Surd(gmpy2.mpq(0))
        lost_bits = min(_GROWTH * lost_bits, most)
