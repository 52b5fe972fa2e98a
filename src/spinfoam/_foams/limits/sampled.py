"""`monte_carlo` in the limit of many shells."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._lorentzian.deepening import attempt_shares, check_limit, needs_doubles
from ..._lorentzian.shells import LIMIT_RTOL, Shells
from ..._results.wrappers import AccuracyWarning, RelativeErrors
from ..._running.blocks import digest
from ..._running.run import Run
from ..._running.warning import warn
from ..network.summand import Product, Summand
from ..sampling.estimates import Estimator, Reading, of_best_fit, relative
from ..sampling.importance import ImportanceSampler
from ..sampling.integrand import Integrand
from ..sampling.monte_carlo import MonteCarlo, Sampled
from ..sampling.stopping import Stopping, converge, sampled_error
from ..sampling.strata import Strata
from .attempts import converged, largest_spin, lorentzian_of, shells_of, with_shells
from .budgets import Budget
from .corrections import Correction, Stage
from .surveys import TailSurvey
from .terms import TermTable

BASE_SHELLS = 1  # the shells with which the whole foam is summed or sampled
BASE_RTOL = 0.65  # the share of the tolerance that the sum with those shells, Σ T_0, gets at first
MOST_ENTRIES = 2000  # the most entries of a result whose correction is sampled

_BASE_SAMPLES = 0.8  # the share of `samples` that Σ T_0 may take; the rest is for the pool
_BESIDE_SAMPLING = 1.15  # if Σ T_0 can take no more samples, the tolerance is at least this times its error
_CHAINS_TAIL = 0.5  # the share of the tolerance that the shells may take, beside chains
_GROWTH = 5  # the power of the number of shells by which the time of a vertex grows
_WHAT = "the sampled sum"


def base_of(shells: Shells) -> Shells:
    """The few shells, with no extrapolation, of the sum that a sampled correction starts from."""
    return replace(shells, count=BASE_SHELLS, extrapolate=False)


class LimitMonteCarlo(MonteCarlo):
    """One call of `monte_carlo` whose vertices are fitted to the limit of many shells.

    Importance sampling takes the foam with few shells, and then samples the correction. Chains take the best fit in
    each vertex.
    """

    def __init__(
        self,
        summand: Summand,
        observables: Sequence[Sequence[Product]],
        partial: bool,
        method: str | None,
        seed: int,
        coverage: float = 1,
    ) -> None:
        """The errors of sampling count `coverage` times, in the result and against `rtol`."""
        super().__init__(summand, observables, partial, method, seed)
        self._asked = summand
        self._coverage = coverage
        can_correct = self.method == "importance" and bool(summand.summed) and summand.entry_count <= MOST_ENTRIES
        self._corrects = can_correct and shells_of(summand).is_limit
        if self._corrects:
            self._share_of_samples = _BASE_SAMPLES
            self._summand = with_shells(summand, base_of(shells_of(summand)))

    def _read(self, tops: range, run: Run, stopping: Stopping) -> tuple[Sampled, list[Reading], int]:
        asked = with_shells(self._summand, shells_of(self._asked))
        run.open_checkpoint(lambda: self._key_of(asked, self._integrand(asked)))
        run = run.but(rtol=stopping.rtol or LIMIT_RTOL)
        shells = shells_of(asked)
        if self.method == "chains":
            return self._by_chains(tops, run, stopping)
        if not shells.is_limit:
            return super()._read(tops, run, stopping)
        if not self._corrects:
            return self._with_ever_more_shells(tops, run, stopping)
        found = self._corrected(shells.in_cheapest_precision(run), tops, run, stopping)
        found = found or self._corrected(shells, tops, run, stopping)
        assert found is not None
        return found

    def _by_chains(self, tops: range, run: Run, stopping: Stopping) -> tuple[Sampled, list[Reading], int]:
        """Sample with chains. A survey first chooses the shells, if they are not given, and estimates their error."""
        summand = self._summand
        survey = TailSurvey(summand, self._integrand(summand).network)
        quietly = run.but(rtol=_CHAINS_TAIL * stopping.rtol or run.rtol, progress=False)

        def attempt(summand: Summand, run: Run) -> tuple[Summand, RelativeErrors]:
            return summand, survey.errors(summand, run)

        if shells_of(summand).is_limit:
            summand, errors = converged(summand, quietly, attempt, survey.seconds)
            check_limit(_WHAT, errors, stopping.rtol or math.inf)
        else:
            _, errors = attempt(summand, quietly)
        self._summand = replace(summand, recipe=replace(lorentzian_of(summand), has_one_fit=True))
        left = stopping._replace(rtol=math.sqrt(1 - _CHAINS_TAIL**2) * stopping.rtol)
        sampled, readings, samples = super()._read(tops, run, left)
        tails = (errors.tail * np.nan_to_num(abs(reading.values)) for reading in readings)
        readings = [one._replace(other_errors=np.hypot(one.other_errors, tail)) for one, tail in zip(readings, tails)]
        return sampled, readings, samples

    def _with_ever_more_shells(self, tops: range, run: Run, stopping: Stopping) -> tuple[Sampled, list[Reading], int]:
        """Sample with more and more shells, for as long as the tail error passes the error of sampling."""
        latest_seconds, latest_count = 0.0, 0  # the time and the shells of the latest attempt

        def attempt(summand: Summand, run: Run) -> tuple[tuple[Sampled, list[Reading], int], RelativeErrors]:
            nonlocal latest_seconds, latest_count
            self._summand = summand
            sampled = self._at_any_steepness(tops, run, stopping)
            variants = summand.recipe.variants
            fits = [of_best_fit(sampled.estimator.read(x), variants) for x in sampled.tallies(self._cutoffs)]
            latest_seconds = sum(sampler.seconds for sampler in sampled.samplers)
            latest_count = shells_of(summand).count
            excess = max(
                tail * run.rtol / max(run.rtol, relative(reading.sampling_errors, reading.values))
                for reading, tail in fits
            )
            return (sampled, [reading for reading, _ in fits], sampled.samples), RelativeErrors(0, excess)

        def seconds(summand: Summand) -> float:
            return float(latest_seconds * ((shells_of(summand).count + 1) / (latest_count + 1)) ** _GROWTH)

        found, errors = converged(self._summand, run, attempt, seconds)
        if stopping.rtol:
            check_limit(_WHAT, errors, run.rtol)
        return found

    def _corrected(
        self, shells: Shells, tops: range, run: Run, stopping: Stopping
    ) -> tuple[Sampled, list[Reading], int] | None:
        """Sample the sum with few shells, and correct it to the limit. None if single precision spoils the result."""
        coverage, shares = self._coverage, attempt_shares()
        self._summand = with_shells(self._summand, base_of(shells))
        with run.bar(1, "limit of many shells") as bar:

            def next_run() -> Run:
                return run.but(progress=bar.part(next(shares)))

            first = stopping._replace(rtol=BASE_RTOL * stopping.rtol / coverage, is_a_part=True)
            sampled = self._at_any_steepness(tops, next_run(), first)
            (sampler,) = sampled.samplers
            assert isinstance(sampler, ImportanceSampler)
            correction = Correction(TermTable(sampler.strata, sampled.estimator), sampled.estimator, sampler.tallies)
            terms_with = functools.cache(lambda count: self._terms(sampled, sampler, shells.with_count(count)))

            def stage_with(count: int) -> Stage:
                return Stage(count, terms_with(count), digest(sampler.strata.key, "stage", count))

            left = stopping.samples - sampler.samples
            budget = Budget(correction, sampler, stage_with, coverage, left, largest_spin(sampled.summand))
            budget.begin(next_run())
            can_sample = bool(stopping.rtol) and math.isinf(stopping.samples)
            while True:
                limits = correction.limits(next_run())
                floors = [_BESIDE_SAMPLING * coverage * one.reading.relative_error * (not can_sample) for one in limits]
                shortfalls = budget.shortfalls(limits, [max(run.rtol, floor) for floor in floors])
                if any(needs_doubles(shells, one.fixed, one.tolerance) for one in shortfalls):
                    return None
                # The tail error is itself sampled, so it is acted on only once the samples suffice for it.
                worst = budget.worst(shortfalls)
                if worst and can_sample and (factor := budget.wanted_of_base(worst)):
                    can_sample = self._sample_further(sampled, factor, next_run())
                elif not ((worst and budget.enlarge(worst, next_run())) or budget.deepen(shortfalls)):
                    break
        worst = max(shortfalls, key=lambda one: one.total)
        if 0 < stopping.rtol < worst.total:
            self._warn_of_miss(worst.total, worst.fixed, stopping.rtol)
        return sampled, [limit.final(coverage) for limit in limits], sampler.samples + len(correction.pool.rows)

    def _terms(self, sampled: Sampled, sampler: ImportanceSampler, shells: Shells) -> TermTable:
        """An empty table for the terms of the sampled foam with other shells."""
        summand = with_shells(sampled.summand, shells)
        integrand = Integrand(summand, self._observables, averages_state=True)
        return TermTable(Strata(integrand, digest(sampler.strata.key, summand.recipe)), Estimator(summand, integrand))

    @staticmethod
    def _sample_further(sampled: Sampled, factor: float, run: Run) -> bool:
        """Lowers the error of Σ T_0 by a factor, and says whether that was done."""
        (sampler,) = sampled.samplers
        wanted = factor * sampled_error(sampler, sampled.estimator)
        if not 0 < wanted < math.inf:
            return False
        with run.bar(1, "sampling") as bar:
            stopping = Stopping(math.inf, wanted, is_a_part=True)
            sampled.doubts[:] = converge(sampler, sampled.estimator, stopping, run, bar.part(1))
        return sampled_error(sampler, sampled.estimator) <= wanted

    @staticmethod
    def _warn_of_miss(error: float, fixed: RelativeErrors, rtol: float) -> None:
        """Warn that the limit misses `rtol`. Blame the shells or rounding if those `fixed` errors are most of it."""
        if fixed.total > max(rtol, error / 2):
            check_limit(_WHAT, fixed._replace(tail=error - fixed.rounding), rtol)
        else:
            mend = "Give a larger rtol, or more samples= if they were limited"
            warn(
                f"sampling stopped with a relative error of {error:.1g}, and misses rtol={rtol:g}. {mend}",
                AccuracyWarning,
            )
