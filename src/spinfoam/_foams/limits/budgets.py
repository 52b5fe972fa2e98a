"""Decides where the work of a sampled limit goes: to more shells, to larger stages, or to the sum with few shells."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._lorentzian.deepening import COUNTS, Prospects, deeper_count
from ..._results.wrappers import RelativeErrors
from ..._running.run import Run
from ..sampling.importance import ImportanceSampler
from .corrections import Correction, CutoffLimit, Stage
from .pools import make_pool

_FIRST_STAGES = 2  # the stages to begin with, since the error of the fit is calibrated only from the second on

_TAIL_SHARE = 0.7  # the share of the tolerance that rounding and the shells may take
_BASE_SHARE = 0.7  # the share of what they leave of its square that the sum with few shells, Σ T_0, may take
_AIM = 0.85  # further samples aim at this share of what is allowed, to leave a margin
_NEGLIGIBLE = 10  # stages do not grow if the room for their variance is this many times what they have

_MOST_GROWTH = 4  # the largest factor by which a stage grows in one round, and the factor by which the pool does
_LEAST_GROWTH = 1.2
_FULL_POOL = 0.4  # the share of a pool's draws that a stage may take, before the pool grows


class Shortfall(NamedTuple):
    """The errors of one cutoff, relative to its largest entry. Those of sampling have their factor of coverage."""

    tolerance: float
    total: float
    base: float  # the error of Σ T_0, the sum with few shells
    stages: list[float]  # the error of sampling in each stage
    fixed: RelativeErrors  # the errors that no further samples lower

    @property
    def goal(self) -> float:
        """The total error to reach by more samples alone."""
        return max(self.tolerance, self.fixed.total / _TAIL_SHARE)


class Budget:
    """Grows the stages and the pool of a `Correction`, so that it meets its tolerance in the least time."""

    def __init__(
        self,
        correction: Correction,
        sampler: ImportanceSampler,
        stage_with: Callable[[int], Stage],
        coverage: float,
        most_labellings: float,
        largest_spin: int,
    ) -> None:
        """`stage_with(shells)` makes a stage, and `most_labellings` bounds the pool.

        The errors of sampling count `coverage` times.
        """
        self._correction = correction
        self._sampler = sampler
        self._stage_with = stage_with
        self._coverage = coverage
        self._most_labellings = most_labellings
        self._largest_spin = largest_spin
        self._pool_growth = 1.0

    def begin(self, run: Run) -> None:
        """Give the correction its first pool and its first stages."""
        self._correction.use_pool(make_pool(self._sampler, self._pool_growth, self._most_labellings), run)
        for shells in COUNTS[:_FIRST_STAGES]:
            self._correction.stages.append(self._new_stage(shells))

    def _new_stage(self, shells: int) -> Stage:
        stage = self._stage_with(shells)
        stage.rate = self._correction.first_rate(stage)
        return stage

    def shortfalls(self, limits: Sequence[CutoffLimit], tolerances: Sequence[float]) -> list[Shortfall]:
        found = []
        for limit, tolerance in zip(limits, tolerances):
            stages = [self._coverage * limit.relative(np.sqrt(variance)) for variance in limit.stage_variances]
            fixed = RelativeErrors(limit.relative(limit.roundings), limit.relative(limit.tail_error))
            base = self._coverage * limit.reading.relative_error
            found.append(Shortfall(tolerance, limit.final(self._coverage).relative_error, base, stages, fixed))
        return found

    def deepen(self, shortfalls: Sequence[Shortfall]) -> bool:
        """Add a stage if the shells leave too large an error and more are within reach. Gives whether one was added."""
        missed = [one for one in shortfalls if one.total > one.tolerance and one.fixed.tail > one.fixed.rounding]
        excess = max((one.fixed.total / one.tolerance for one in missed), default=0)
        if excess <= _TAIL_SHARE:
            return False

        def seconds(shells: int) -> float:
            stage = self._new_stage(shells)
            return self._correction.seconds(stage, stage.rate)

        stages = self._correction.stages
        if deeper_count(stages[-1].shells, excess / _TAIL_SHARE, Prospects(self._largest_spin, seconds)) is None:
            return False
        stages.append(self._new_stage(COUNTS[len(stages)]))  # skipping one would leave the next too much to do
        return True

    @staticmethod
    def worst(shortfalls: Sequence[Shortfall]) -> Shortfall | None:
        """The cutoff that more samples are most needed for, if any."""
        missed = [one for one in shortfalls if one.goal < one.total < math.inf]
        return max(missed, key=lambda one: one.total / one.goal, default=None)

    @staticmethod
    def wanted_of_base(worst: Shortfall) -> float | None:
        """The factor by which the error of Σ T_0 should fall, if it is too large."""
        allowed = math.sqrt(_BASE_SHARE * (worst.goal**2 - worst.fixed.total**2))
        return _AIM * allowed / worst.base if worst.base > allowed else None

    def enlarge(self, worst: Shortfall, run: Run) -> bool:
        """Gives more labellings to the stages where they do most for their time. False if none can take any more."""
        correction = self._correction
        room = worst.goal**2 - worst.fixed.total**2
        room = _AIM * max(room - worst.base**2, (1 - _BASE_SHARE) * room)
        if self._grow_pool(worst, room, run):
            return True
        growing = []
        for stage, error in zip(correction.stages, worst.stages):
            if error and not correction.is_whole(stage, stage.rate):
                growing.append((stage, error, correction.seconds(stage, stage.rate)))
        if sum(error**2 for _, error, _ in growing) < room / _NEGLIGIBLE:
            return False
        effort = sum(error * math.sqrt(seconds) for _, error, seconds in growing) / room
        factors = [effort * error / math.sqrt(seconds) for _, error, seconds in growing]
        foreseen = sum(correction.seconds(stage, stage.rate * factor) for (stage, *_), factor in zip(growing, factors))
        run.announce("correction to the shells", foreseen, math.inf, "raise rtol")
        for (stage, *_), factor in zip(growing, factors):
            if factor > 1 or factor == max(factors):
                stage.rate *= min(_MOST_GROWTH, max(_LEAST_GROWTH, factor))
        return True

    def _grow_pool(self, worst: Shortfall, room: float, run: Run) -> bool:
        """Enlarge the pool if a stage with a large error has taken much of its draws. Gives whether it did.

        Such a stage would gain little from the rest of them. `room` is the variance that the stages may have together.
        """
        correction, pool = self._correction, self._correction.pool
        if not (pool.can_grow and pool.is_drawn.any()):
            return False
        is_crowded = any(
            error**2 > room / len(worst.stages)
            and correction.probabilities(stage, stage.rate)[pool.is_drawn].mean() > _FULL_POOL
            for stage, error in zip(correction.stages, worst.stages)
        )
        if is_crowded:
            self._pool_growth *= _MOST_GROWTH
            correction.use_pool(make_pool(self._sampler, self._pool_growth, self._most_labellings), run)
        return is_crowded
