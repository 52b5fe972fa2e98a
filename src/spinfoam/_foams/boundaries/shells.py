"""Sums over a boundary in the Lorentzian model, which must choose its precision, and for a limit its shells.

In a sampled limit, each part of the problem is split in two: its amplitudes at one shell, and what the limit adds to
those. The second is small, and so needs few of its costly samples.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from ..._lorentzian.deepening import check_limit
from ..._lorentzian.shells import LIMIT_RTOL
from ..._recipes.lorentzian import LorentzianRecipe
from ..._results.wrappers import RelativeErrors
from ..._running.run import Run
from ..limits.attempts import converged_recipe
from ..limits.sampled import base_of
from ..sampling.estimates import relative
from ..sampling.monte_carlo import Outcome, with_doubts
from ..sampling.stopping import Stopping
from .amplitudes import AmplitudeDifference
from .methods import WHAT, BoundaryAttempt, BoundaryMethods, sampled_attempt, whole_attempt
from .problems import BoundaryPart, BoundaryProblem
from .sampler import REPLICATES

_TAIL_SHARE = 0.5  # the share of a sampled sum's tolerance that rounding and the shells may take


def _recipe_of(problem: BoundaryProblem) -> LorentzianRecipe:
    recipe = problem.parts[0].amplitudes.recipe
    assert isinstance(recipe, LorentzianRecipe)
    return recipe


def _with_recipe(problem: BoundaryProblem, recipe: LorentzianRecipe) -> BoundaryProblem:
    parts = [BoundaryPart(part.faces, part.amplitudes.with_recipe(recipe), part.measures) for part in problem.parts]
    return replace(problem, parts=parts)


class ShellBoundaryMethods(BoundaryMethods):
    """Sums or samples a boundary again with more shells or more precision, until it meets its tolerance."""

    @staticmethod
    def _converged(
        problem: BoundaryProblem,
        run: Run,
        attempt: Callable[[LorentzianRecipe, Run], tuple[BoundaryAttempt, RelativeErrors]],
        seconds: Callable[[BoundaryProblem], float],
    ) -> BoundaryAttempt:
        """Run `converged_recipe` on a problem, from the cheapest precision on, and give the last attempt."""
        recipe, largest = _recipe_of(problem), max(part.amplitudes.largest_spin for part in problem.parts)
        first = replace(recipe, shells=recipe.shells.in_cheapest_precision(run))
        return converged_recipe(first, largest, run, attempt, lambda own: seconds(_with_recipe(problem, own)))[0]

    def summed(self, problem: BoundaryProblem, run: Run) -> Outcome:
        def attempt(recipe: LorentzianRecipe, run: Run) -> tuple[BoundaryAttempt, RelativeErrors]:
            found = whole_attempt(_with_recipe(problem, recipe), run)
            return found, found.errors

        outcome, errors, _ = self._converged(problem, run, attempt, lambda own: own.whole_seconds)
        shells = _recipe_of(problem).shells
        if shells.is_limit or not shells.extrapolate:
            check_limit(WHAT, errors, run.rtol)
        return outcome

    def sampled(self, problem: BoundaryProblem, run: Run, stopping: Stopping, seed: int) -> Outcome:
        shells, rtol = _recipe_of(problem).shells, _TAIL_SHARE * (stopping.rtol or LIMIT_RTOL)
        if shells.is_limit:
            stopping = stopping._replace(rtol=math.sqrt(1 - _TAIL_SHARE**2) * stopping.rtol)
        bases: dict[LorentzianRecipe, BoundaryProblem] = {}  # the problems at one shell, kept with their amplitudes

        def attempt(recipe: LorentzianRecipe, run: Run) -> tuple[BoundaryAttempt, RelativeErrors]:
            own = _with_recipe(problem, recipe)
            if shells.extrapolate:
                coarse = replace(recipe, shells=base_of(recipe.shells))
                base = bases.setdefault(coarse, _with_recipe(problem, coarse))
                parts = list(base.parts)
                for part in own.parts:
                    parts.append(BoundaryPart(part.faces, AmplitudeDifference(part.amplitudes, coarse), part.measures))
                own = replace(own, parts=parts)
            found = sampled_attempt(own, run, stopping, seed)
            noise = max(relative(one.sampling_errors, one.values) for one in found.outcome.readings)
            hidden = max(1, _TAIL_SHARE * min(noise, 1) / rtol)  # what is lost in the noise is no reason to go on
            return found, RelativeErrors(*(error / hidden for error in found.errors))

        def seconds(own: BoundaryProblem) -> float:
            return REPLICATES * sum(part.effort[0] for part in own.parts)

        outcome, errors, doubts = self._converged(problem, run.but(rtol=rtol), attempt, seconds)
        if stopping.rtol and shells.is_limit:
            check_limit(WHAT, errors, rtol / _TAIL_SHARE)
        return with_doubts(outcome, doubts)
