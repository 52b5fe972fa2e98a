"""The rank-normalised, folded and split R̂ of Vehtari, Gelman, Simpson, Carpenter and Bürkner (arXiv:1903.08008).

It compares the spread between chains with that within them. Ranks make that work for heavy tails, and folding about the
median shows chains that agree in their means but not in their widths.
"""

import functools
import math
import statistics

import numpy as np

from ..._labels.annotations import Array
from ..._running.run import ROUNDING

_NOISE = 1000 * ROUNDING  # the relative difference that rounding may put between equal draws


@functools.lru_cache(16)
def _normal_scores(count: int) -> Array:
    """Blom's scores for the ranks 1, 1½, … count. Tied draws share the mean of their ranks."""
    quantile = statistics.NormalDist().inv_cdf
    return np.array([quantile((twice / 2 - 3 / 8) / (count + 1 / 4)) for twice in range(2, 2 * count + 1)])


def _of_ranks(halves: Array) -> float:
    """The R̂ of halves[half of a chain, draw], after each draw is replaced by the normal score of its rank."""
    ordered = np.sort(halves, axis=None)
    if ordered[0] == ordered[-1]:
        return 1.0
    places = np.searchsorted(ordered, halves, "left") + np.searchsorted(ordered, halves, "right") - 1
    scores = _normal_scores(halves.size)[places]
    if (scores == scores[:, :1]).all():
        return math.inf
    within, between = scores.var(axis=1, ddof=1).mean(), scores.mean(axis=1).var(ddof=1)
    return math.sqrt(1 - 1 / halves.shape[1] + between / within)


def r_hat(draws: Array) -> float:
    """The R̂ of draws[chain, draw], with an even number of draws. It is 1 for a quantity that never changes."""
    if np.ptp(draws) <= _NOISE * abs(draws).max():
        return 1.0
    halves = draws.reshape(2 * len(draws), -1)
    return max(_of_ranks(halves), _of_ranks(abs(halves - np.median(halves))))
