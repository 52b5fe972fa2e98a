"""The limit of many shells, by Richardson's extrapolation.

Shell N adds about N⁻³, so the sums approach their limit as S + a / x² + b / x³, with x = N + 1 + the mean j. A part of
them alternates with N, and another oscillates slowly, so a fit takes every second sum, and higher orders do no good.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .._labels.annotations import Array

FEWEST_SHELLS = 8

_SPREAD = 4  # times the largest distance from the fits with half as many shells or more
_TAIL = 0.1  # of the distance from the last sum
_SPAN = 4  # shells, in one fit


def levels_needed(shells: int) -> range:
    return range(shells // 2 - _SPAN, shells + 1)


def _fit(sums: Sequence[Array], xs: Sequence[Fraction]) -> tuple[Array, float]:
    """S from three sums, and the factor by which their errors may grow. x³ S_N is S x³ plus a line in x."""
    shares = [x**3 / math.prod(x - other for other in xs if other != x) for x in xs]
    weights = [float(share / sum(shares)) for share in shares]
    return np.asarray(sum(weight * some for weight, some in zip(weights, sums))), sum(map(abs, weights))


def extrapolated(sums: Array, errors: Array, shells: int, twice_j: Sequence[int]) -> tuple[Array, float]:
    """The limit of sums[level, ...], whose last level is `shells`, and an estimate of its largest absolute error."""
    last = shells + 1 + Fraction(int(sum(twice_j)), 20)

    def fit(back: int) -> tuple[Array, float]:
        steps = range(back, back + _SPAN + 1, 2)
        return _fit([sums[-1 - step] for step in steps], [last - step for step in steps])

    limit, growth = fit(0)
    spread = max(np.abs(fit(back)[0] - limit).max() for back in range(1, shells - shells // 2 + 1))
    return limit, float(_SPREAD * spread + _TAIL * np.abs(limit - sums[-1]).max() + growth * errors.max())
