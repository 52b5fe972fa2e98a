"""Runs a sum over a boundary to its tolerance: over every labelling, or by sampling."""

import math
from typing import NamedTuple

from ..._results.wrappers import RelativeErrors, check_accuracy
from ..._running.run import Run
from ..sampling.estimates import Reading, mean_sign, of_best_fit, relative
from ..sampling.monte_carlo import Outcome, with_doubts
from ..sampling.samplers import Diagnostics
from ..sampling.stopping import Stopping, converge
from ..sampling.tallies import Tally
from .problems import BoundaryProblem
from .sampler import BoundarySampler, added_by_cutoff, whole_tallies

WHAT = "the sum over the boundary"


class BoundaryAttempt(NamedTuple):
    """One run of a problem, before any warning is given."""

    outcome: Outcome
    errors: RelativeErrors  # the errors that more samples would not lower
    doubts: list[str]


def _read(problem: BoundaryProblem, tallies: list[Tally]) -> tuple[list[Reading], RelativeErrors]:
    """The reading at each cutoff, and the largest errors that are not those of sampling."""
    readings, variants = list(map(problem.read, tallies)), problem.parts[-1].amplitudes.recipe.variants
    rounding, tail = max(max(map(relative, one.other_errors, one.values)) for one in readings), 0.0
    if variants.are_fits:
        fits = [of_best_fit(reading, variants) for reading in readings]
        readings, tail = [reading for reading, _ in fits], max(tail for _, tail in fits)
    return readings, RelativeErrors(rounding, tail)


def whole_attempt(problem: BoundaryProblem, run: Run) -> BoundaryAttempt:
    """Sum a problem over every labelling."""
    run.announce("sum over the boundary", problem.whole_seconds, math.inf, "sample it")
    with run.bar(len(problem.parts), "sum over the boundary") as bar:
        by_part = [whole_tallies(problem, part, run.but(progress=bar.part(1))) for part in problem.parts]
    tallies = added_by_cutoff(*by_part)
    readings, errors = _read(problem, tallies)
    count = math.floor(sum(part.faces.count for part in problem.parts))
    outcome = Outcome(readings, count, Diagnostics.without_chains(math.inf), mean_sign(tallies[-1]))
    return BoundaryAttempt(outcome, errors, [])


def sampled_attempt(problem: BoundaryProblem, run: Run, stopping: Stopping, seed: int) -> BoundaryAttempt:
    """Sample a problem until `stopping` is met."""
    sampler = BoundarySampler(problem, seed)
    if sampler.fewest_samples > stopping.samples:
        raise ValueError(f"samples is {stopping.samples}; give at least {sampler.fewest_samples:,} for this sum")
    with run.bar(1, "sampling") as bar:
        doubts = converge(sampler, problem, stopping, run, bar.part(1))
    readings, errors = _read(problem, sampler.tallies())
    readings = [one._replace(has_unknown_errors=flag) for one, flag in zip(readings, sampler.has_unknown_errors())]
    outcome = Outcome(readings, sampler.samples, sampler.diagnostics(), mean_sign(sampler.tallies()[-1]))
    return BoundaryAttempt(outcome, errors, doubts)


class BoundaryMethods:
    """How a model with no truncation to choose sums or samples a boundary. The checkpoint must be open."""

    def summed(self, problem: BoundaryProblem, run: Run) -> Outcome:
        outcome, errors, _ = whole_attempt(problem, run)
        check_accuracy(WHAT, errors.total, run.rtol)
        return outcome

    def sampled(self, problem: BoundaryProblem, run: Run, stopping: Stopping, seed: int) -> Outcome:
        outcome, _, doubts = sampled_attempt(problem, run, stopping, seed)
        return with_doubts(outcome, doubts)
