"""A pool is a list of weighted labellings that stands for a whole foam, and from which its correction is sampled.

It has one labelling of every orbit in the lowest strata, and draws from the sampler's proposal in the others.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..._results.arrays import exp
from ..sampling.importance import ImportanceSampler, scrambled
from ..sampling.samplers import seed_of

_FEWEST_DRAWS = 24  # the draws with which each stratum begins
_DRAWS_PER_SAMPLE = 0.15  # further draws, for each sample that the sampler took from the same stratum
_LISTED_PER_DRAW = 4  # orbits that are worth listing, to spare one draw
_FEW_ORBITS = 500  # so many orbits are always worth listing
_MOST_LISTED = 200_000
_MOST_NUMBERS = 2e7  # the most numbers in the terms of the whole pool


class LabellingPool(NamedTuple):
    rows: Array  # [labelling, face], in the order of their strata
    weights: Array  # the number of the foam's labellings that each stands for
    tops: Array  # the stratum of each labelling
    numbers: Array  # the number of each labelling within its stratum
    is_drawn: Array  # whether each labelling was drawn at random, and not listed
    can_grow: bool  # whether a larger pool would have more draws

    def chances(self, key: str) -> Array:
        """A random number for each labelling, which stays the same when the pool grows."""
        chances = np.empty(len(self.rows))
        for top in np.unique(self.tops).tolist():
            own = self.tops == top
            chances[own] = scrambled(self.numbers[own].max() + 1, seed_of(key, top))[self.numbers[own]]
        return chances


def make_pool(sampler: ImportanceSampler, growth: float, most: float) -> LabellingPool:
    """A pool of at `most` so many labellings, with `growth` times the usual number of draws."""
    strata, efforts = sampler.strata, sampler.efforts()
    most = min(most, _MOST_NUMBERS / math.prod(strata.integrand.shape))
    draws = np.array([(_FEWEST_DRAWS + _DRAWS_PER_SAMPLE * one.samples) * (not one.is_empty) for one in efforts])
    draws *= growth
    listed = -1  # the highest stratum whose orbits are all listed
    for top, effort in enumerate(efforts):
        is_worth_it = effort.is_whole or effort.orbits <= max(_FEW_ORBITS, _LISTED_PER_DRAW * draws[: top + 1].sum())
        if not is_worth_it or effort.orbits > min(most / 2, _MOST_LISTED):
            break
        listed = top

    parts = []
    if listed >= 0:
        labellings = strata.walk.labellings(listed)
        rows = np.array(labellings.prefixes(len(strata.walk.order)), np.intc)
        rows = rows.reshape(-1, strata.walk.network.face_count)
        tops = rows[:, strata.walk.known].max(axis=1)
        for top in range(listed + 1):
            own = rows[tops == top]
            weights = np.array([labellings.orbit_size(row) for row in own], float)
            parts.append((own, weights, np.full(len(own), top), np.arange(len(own))))
    listed_count = sum(len(part[0]) for part in parts)
    draws[: listed + 1] = 0
    room = (most - listed_count) / (draws.sum() or 1)
    for top in np.flatnonzero(draws).tolist():
        count = max(1, int(draws[top] * min(1, room)))
        seed = seed_of(strata.key, "pool", top)
        rows, logs = sampler.proposal.redraw(strata.walk.labellings(top), seed, range(count))
        alive = np.flatnonzero(logs > -math.inf)
        parts.append((rows[alive], exp(logs[alive]) / count, np.full(len(alive), top), alive))
    rows, weights, tops, numbers = map(np.concatenate, zip(*parts))
    return LabellingPool(rows, weights, tops, numbers, tops > listed, bool(draws.any()) and room > 1)
