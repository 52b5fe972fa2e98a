"""Livine-Speziale coherent intertwiners, as vectors in the basis of unit-norm intertwiners."""

import functools
import itertools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np

from .._costs import SymbolTimes
from .._labels.annotations import Array
from .._labels.coupling import channels, couples
from .._results.numbers import Complex, to_complex
from .._results.scaled import Scaled
from .._symbols.exact import node_weight, theta_size

Spinor = tuple[Complex, Complex]

_PRODUCT_BITS = 127  # the precision of plain products, in which nothing cancels
_KEPT_BITS = 110  # the precision that a sum must have left after it has cancelled
_LONG_NUMBER = 1500  # bits, at which a product takes twice as long as one of short numbers
_LENGTH_POWER = 1.6  # the time of a long product grows as this power of its bits
_CHANNEL_OVERHEAD = 10  # the fixed cost of a channel, in terms of its sum over strands


def spinor(normal: Array) -> Spinor:
    """The spinor (cos θ/2, exp(iφ) sin θ/2) of a direction, with φ = 0 at the poles."""
    x, y, z = (gmpy2.mpfr(float(value)) for value in normal)
    if x == y == 0:
        return (gmpy2.mpc(1), gmpy2.mpc(0)) if z > 0 else (gmpy2.mpc(0), gmpy2.mpc(1))
    across = gmpy2.hypot(x, y)
    angle = gmpy2.atan2(across, z) / 2
    return gmpy2.mpc(gmpy2.cos(angle)), gmpy2.mpc(x, y) / across * gmpy2.sin(angle)


def binomial_row(n: int) -> list[Any]:
    return list(itertools.accumulate(range(n), lambda c, r: c * (n - r) // (r + 1), initial=gmpy2.mpz(1)))


class _Strands:
    """The sums that make a coherent intertwiner, which is a polynomial in the brackets [z, w] of its four spinors.

    A face of twice-spin n is n strands of spin ½. Each strand joins two faces, and brings the bracket of their spinors.
    The faces are numbered from 1, and powers[p, q][n] is the n-th power of the bracket of faces p and q.
    """

    def __init__(self, spinors: Sequence[Spinor], top: int, binomials: Callable[[int], list[Any]]) -> None:
        """`top` is the largest twice-spin of a face."""
        self._binomials = binomials
        self._multiply = gmpy2.context(precision=_PRODUCT_BITS).mul  # quicker than entering that context each time
        brackets = {
            (p + 1, q + 1): spinors[p][0] * spinors[q][1] - spinors[p][1] * spinors[q][0]
            for p, q in itertools.combinations(range(4), 2)
        }
        straight, crossed = brackets[1, 3] * brackets[2, 4], brackets[1, 4] * brackets[2, 3]
        self._backwards = abs(straight) > abs(crossed)
        large, small = (straight, crossed) if self._backwards else (crossed, straight)
        self._ratio = small / large if large != 0 else large
        with gmpy2.context(precision=_PRODUCT_BITS):
            self.powers = {
                pair: list(itertools.accumulate([+bracket] * top, operator.mul, initial=gmpy2.mpc(1)))
                for pair, bracket in brackets.items()
            }

    def across(self, a: int, u: int, v: int) -> Complex:
        """The sum over the ways to route a strands between the pairs, if u come from face 1 and v go to face 3.

        It runs over the number r of strands that do both, by Horner's rule.
        """
        low, high = max(0, u + v - a), min(u, v)
        total = gmpy2.mpc(0)
        first, second = self._binomials(u), self._binomials(a - u)
        for r in range(low, high + 1) if self._backwards else range(high, low - 1, -1):
            total = total * self._ratio + first[r] * second[v - r]
        r = high if self._backwards else low
        powers = self.powers
        factors = powers[1, 3][r], powers[1, 4][u - r], powers[2, 3][v - r], powers[2, 4][a - u - v + r], total
        return functools.reduce(self._multiply, factors)


def coherent_components(
    faces: Sequence[int], spinors: Sequence[Spinor], binomials: Callable[[int], list[Any]]
) -> list[Complex]:
    """A coherent intertwiner in the unit-norm basis."""
    j1, j2, j3, j4 = faces
    strands = _Strands(spinors, max(faces), binomials)
    sums = {a: strands.across(a, (a + j1 - j2) // 2, (a + j3 - j4) // 2) for a in channels(*faces)}
    components = []
    with gmpy2.context(precision=_PRODUCT_BITS):
        for a, total in sums.items():
            total *= strands.powers[1, 2][(j1 + j2 - a) // 2] * strands.powers[3, 4][(j3 + j4 - a) // 2]
            components.append(total * (gmpy2.sqrt(node_weight(faces, a)) / gmpy2.comb(a, (a + j3 - j4) // 2)))
    return components


def coherent_table(faces: Sequence[Sequence[int]], spins: Sequence[int], normals: Array) -> Scaled:
    """A coherent intertwiner's components in doubles, as [j1, j2, j3, j4, channel] over lists of twice-spins.

    The long sums depend on each pair only through its difference, so there are few of them.
    """
    top = max(map(max, faces))
    shape = (len(spins), *map(len, faces))
    mantissas, exponents = np.zeros(shape, complex), np.zeros(shape, np.intc)
    with gmpy2.context(precision=working_precision([top])):
        strands = _Strands([spinor(normal) for normal in normals], top, functools.cache(binomial_row))
        for n, a in enumerate(spins):
            us, p_places, p_factors = _pair_factors(faces[0], faces[1], a, strands.powers[1, 2])
            vs, q_places, q_factors = _pair_factors(faces[2], faces[3], a, strands.powers[3, 4])
            if us and vs:
                root = gmpy2.sqrt(a + 1)
                sums = Scaled.each([[strands.across(a, u, v) * root / gmpy2.comb(a, v) for v in vs] for u in us])
                ends = p_factors.at(np.s_[:, :, None, None]).times(q_factors)
                mantissas[n], exponents[n] = sums.at((p_places[:, :, None, None], q_places)).times(ends)
    return Scaled(np.moveaxis(mantissas, 0, -1), np.moveaxis(exponents, 0, -1)).shared()


def _pair_factors(
    firsts: Sequence[int], seconds: Sequence[int], a: int, powers: Sequence[Complex]
) -> tuple[list[int], Array, Scaled]:
    """What one pair of faces gives to the channel a, for each two twice-spins of `firsts` and `seconds`.

    Returns the distinct counts of strands that the first face sends into the channel, the place of each pair's count
    in that list, and each pair's factor, which is 0 if the pair cannot couple to a.
    """
    counts: dict[int, int] = {}
    places = np.zeros((len(firsts), len(seconds)), int)
    factors = np.full(places.shape, gmpy2.mpc(0), object)
    for (p, first), (q, second) in itertools.product(enumerate(firsts), enumerate(seconds)):
        if couples(first, second, a):
            places[p, q] = counts.setdefault((a + first - second) // 2, len(counts))
            factors[p, q] = powers[(first + second - a) // 2] / gmpy2.sqrt(theta_size(first, second, a))
    return list(counts), places, Scaled.each(factors)


def working_precision(faces: Sequence[int]) -> int:
    """The bits that `coherent_components` needs, whose sums can cancel by 2^a."""
    return _KEPT_BITS + 2 * max(faces)


def coherent_vector(faces: Sequence[int], normals: Array) -> Array:
    """A coherent intertwiner's components over its channels, in doubles."""
    with gmpy2.context(precision=working_precision(faces)):
        components = coherent_components(faces, [spinor(normal) for normal in normals], functools.cache(binomial_row))
    if components:  # raise if even the largest is beyond the range of a double
        to_complex(max(components, key=abs), "this intertwiner", "its normals are far from closing")
    return np.array([complex(component) for component in components], complex)


def coherent_seconds(faces: Sequence[int]) -> float:
    """The time that `coherent_vector` takes. It multiplies long numbers, for each channel and each count of strands."""
    slowdown = 1 + math.pow(working_precision(faces) / _LONG_NUMBER, _LENGTH_POWER)
    return SymbolTimes.STRAND * slowdown * len(channels(*faces)) * (min(faces) + _CHANNEL_OVERHEAD)
