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

_FIRST_STAGES = 2  # the error of the fit is calibrated from the second on

# Shares of the tolerance, or of what is left of its square.
_TAIL_SHARE = 0.7
_BASE_SHARE = 0.7
_AIM = 0.85

_MOST_GROWTH = 4  # of a stage in one round
_LEAST_GROWTH = 1.2
_FULL_POOL = 0.4  # the share of a pool's draws that a stage may take, before the pool grows


class Shortfall(NamedTuple):
    """The errors of one cutoff, relative to its largest entry. Those of sampling have their factor of coverage."""

    tolerance: float
    total: float
    base: float
    stages: list[float]
    fixed: RelativeErrors  # that no further samples lower

    @property
    def goal(self) -> float:
        """The total error to reach by more samples alone."""
        return max(self.tolerance, self.fixed.total / _TAIL_SHARE)


class Budget:
    def __init__(
        self,
        correction: Correction,
        sampler: ImportanceSampler,
        stage_with: Callable[[int], Stage],
        coverage: float,
        most_labellings: float,
        largest_spin: int,
    ) -> None:
        """stage_with(shells) makes a stage. The errors of sampling count `coverage` times."""
        self._correction = correction
        self._sampler = sampler
        self._stage_with = stage_with
        self._coverage = coverage
        self._most_labellings = most_labellings
        self._largest_spin = largest_spin
        self._pool_growth = 1.0

    def begin(self, run: Run) -> None:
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
        """Adds a stage, if the shells leave too much and more are within reach."""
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
        growing = [
            (stage, error, correction.seconds(stage, stage.rate))
            for stage, error in zip(correction.stages, worst.stages)
            if error and not correction.is_whole(stage, stage.rate)
        ]
        if sum(error**2 for _, error, _ in growing) < room / 10:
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
        """A stage that has taken much of the pool's draws gains little from the rest."""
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
