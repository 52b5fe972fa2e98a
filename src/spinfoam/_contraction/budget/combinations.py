"""How the sums of several states are combined into a result, and how accurately each must therefore be known."""

from collections.abc import Sequence
from typing import NamedTuple

import gmpy2

from ..._results.numbers import Complex, Real
from .pairs import Total

# A sum that is lost in its truncation error is guessed to be that error divided by this. A wrong guess costs a round.
_HIDDEN = 6
_TRUNCATION_SHARE = 0.9  # the truncation may take this share of the tolerance that rounding leaves over
_ROUNDING_PER_TRUNCATION = 10  # no truncation error need be smaller than the rounding error divided by this


class Combination(NamedTuple):
    """How the sums of some states make the result.

    By default every sum is wanted, to within the tolerance of the largest.
    """

    coefficients: Sequence[Complex] | None = None  # if given, the states are first added up with these factors
    ratios: bool = False  # whether the first sum then divides the others

    def combined(self, totals: Sequence[Sequence[Total]]) -> list[Total]:
        """The sums of the result, from totals[state][insertion]."""
        if self.coefficients is None:
            return [total for some in totals for total in some]
        combined = [Total(gmpy2.mpc(0), gmpy2.mpfr(0))] * (len(totals[0]) if totals else 0)
        for factor, some in zip(self.coefficients, totals):
            combined = [total.plus(factor, part) for total, part in zip(combined, some)]
        return combined

    def allowed(self, totals: Sequence[Sequence[Total]], rtol: float) -> list[list[Real]]:
        """The truncation error that each sum may have, as [state][insertion], if the result is to meet `rtol`."""
        combined = self.combined(totals)
        sizes = [max(abs(total.value) - total.truncation / _HIDDEN, total.truncation / _HIDDEN) for total in combined]
        if self.ratios:
            scales = [sizes[0] / 2, *[max(sizes[1:], default=0) / 2] * len(sizes[1:])]
        else:
            scales = [max(sizes, default=0)] * len(sizes)
        roundings = [abs(total.error - total.truncation) for total in combined]
        room = [
            max(_TRUNCATION_SHARE * (rtol * scale - rounding), rounding / _ROUNDING_PER_TRUNCATION)
            for scale, rounding in zip(scales, roundings)
        ]
        if self.coefficients is None:
            each = iter(room)
            return [[next(each) for _ in some] for some in totals]
        return [
            [most / (abs(factor) * len(totals)) if factor != 0 else gmpy2.inf() for most in room]
            for factor in self.coefficients
        ]
