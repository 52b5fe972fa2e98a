"""How the sums of some states make a result, and so how exactly each must be known."""

from collections.abc import Sequence
from typing import NamedTuple

import gmpy2

from ..._results.numbers import Complex, Real
from .pairs import Total

_HIDDEN = 6  # a sum that its truncation hides is taken to be this much smaller; a wrong guess costs a round
_SHARE = 0.9  # of what the rounding leaves of the tolerance


class Combination(NamedTuple):
    """How the sums of some states make the result.

    By default every sum is wanted, to within the tolerance of the largest.
    """

    coefficients: Sequence[Complex] | None = None  # with which the states are added up first
    ratios: bool = False  # whether the first sum then divides the others

    def combined(self, totals: Sequence[Sequence[Total]]) -> list[Total]:
        if self.coefficients is None:
            return [total for some in totals for total in some]
        combined = [Total(gmpy2.mpc(0), gmpy2.mpfr(0))] * (len(totals[0]) if totals else 0)
        for factor, some in zip(self.coefficients, totals):
            combined = [total.plus(factor, part) for total, part in zip(combined, some)]
        return combined

    def allowed(self, totals: Sequence[Sequence[Total]], rtol: float) -> list[list[Real]]:
        """The truncation of each sum of each state. It need not be much smaller than the rounding error."""
        combined = self.combined(totals)
        sizes = [max(abs(total.value) - total.truncation / _HIDDEN, total.truncation / _HIDDEN) for total in combined]
        if self.ratios:
            scales = [sizes[0] / 2, *[max(sizes[1:], default=0) / 2] * len(sizes[1:])]
        else:
            scales = [max(sizes, default=0)] * len(sizes)
        roundings = [abs(total.error - total.truncation) for total in combined]
        room = [max(_SHARE * (rtol * scale - rounding), rounding / 10) for scale, rounding in zip(scales, roundings)]
        if self.coefficients is None:
            each = iter(room)
            return [[next(each) for _ in some] for some in totals]
        return [
            [most / (abs(factor) * len(totals)) if factor != 0 else gmpy2.inf() for most in room]
            for factor in self.coefficients
        ]
