"""One call that sums the Lorentzian vertex against boundary states: over every labelling, or by sampling."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._costs import FLOP_RATE
from .._foams.boundaries.problems import BoundaryProblem
from .._foams.boundaries.shells import ShellBoundaryMethods
from .._foams.boundaries.vertices import vertex_part
from .._foams.sampling.estimates import relative
from .._foams.sampling.stopping import Stopping
from .._labels.spins import count
from .._lorentzian.representations import Representations
from .._lorentzian.shells import Shells, default_rtol
from .._recipes.lorentzian import LorentzianRecipe
from .._results.numbers import insulated
from .._results.scaled import Scaled
from .._results.wrappers import Cost, Estimate, StandardError
from .._running.blocks import digest
from .._running.progress import ProgressOption
from .._running.run import CheckpointOption, Executor, Run
from .._states.factored import State
from .._states.observed import StateProduct

Measures = Sequence[Sequence[StateProduct]]  # each is a sum of products, which is inserted into the state

_QUICK = 10  # seconds of one thread, below which every labelling is taken
_VARIANCE = 4  # the variance that one sampled term is guessed to have, over its squared mean
_METHODS = ShellBoundaryMethods()


class ShellStateSums:
    """Sums the Lorentzian vertex against boundary states, with the checked options of one call."""

    def __init__(
        self,
        representations: Representations,
        *,
        shells: Any = None,
        gauge: Any = None,
        rtol: float | None = None,
        samples: Any = None,
        seed: Any = 0,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
        **unknown: Any,
    ) -> None:
        if unknown:
            raise TypeError(
                f"a Lorentzian sum over a state takes no keyword {min(unknown)!r}; "
                "see help(LorentzianEPRL.contract) for those that it does take"
            )
        self.recipe = LorentzianRecipe(representations, Shells.checked(shells, gauge))
        self._stopping = Stopping.of(samples, rtol)
        self._seed = count(seed, "seed", 0)
        self.run = Run(threads, progress, executor, checkpoint, default_rtol(rtol, self.recipe.shells.is_limit))
        self.run.goal = f"{self.run.rtol!r} {self._stopping.rtol!r} {self._stopping.samples!r}"

    def _problem(self, states: Sequence[tuple[State, Measures]], has_observables: bool) -> BoundaryProblem:
        """The problem that has a part for each term of each state, unless that term has no weight."""
        parts = []
        for state, measures in states:
            for coefficient, term in state.terms:
                if part := vertex_part(self.recipe, coefficient, term, measures):
                    parts.append(part)
        return BoundaryProblem(parts, has_observables)

    def _sampled_seconds(self, problem: BoundaryProblem) -> float:
        """A guess at the time of sampling, or inf if every labelling is to be taken."""
        rtol, most = self._stopping.rtol, self._stopping.samples
        samples = min(most, _VARIANCE / rtol**2 if rtol else math.inf)
        seconds = samples * max(part.effort[0] for part in problem.parts)
        is_allowed = sum(part.faces.count for part in problem.parts) <= most
        return math.inf if is_allowed and problem.whole_seconds < max(_QUICK, seconds) else seconds

    @insulated
    def cost(self, state: State) -> Cost:
        if not (problem := self._problem([(state, [[StateProduct()]])], has_observables=False)).parts:
            return Cost(0.0, 0.0, 0.0)
        seconds = min(self._sampled_seconds(problem), problem.whole_seconds)
        memory = self.run.threads * max(part.effort[1] for part in problem.parts)
        return Cost(FLOP_RATE * seconds, memory, seconds / self.run.threads)

    @insulated
    def sums(self, states: Sequence[tuple[State, Measures]], has_observables: bool) -> Estimate[Scaled, Any]:
        """The sum over all the states, for each measure; or with `has_observables`, each but the first over the first.

        The values have a last axis for the measures, and a first for a range of shells if there is one. The error is
        relative to the largest value, at each number of shells.
        """
        problem, run, shown = self._problem(states, has_observables), self.run, self.recipe.variants.shown
        values = Scaled(np.full((max(1, shown), len(states[0][1])), math.nan if has_observables else 0, complex))
        errors: list[float] = [0.0] * max(1, shown)
        if problem.parts:
            run.open_checkpoint(lambda: digest(problem, self._seed))
            if run.planned_round(math.isinf(self._sampled_seconds(problem)), "takes every labelling"):
                outcome = _METHODS.summed(problem, run)
            else:
                outcome = _METHODS.sampled(problem, run, self._stopping, self._seed)
            (reading,) = outcome.readings
            values = Scaled(reading.values + 0j, reading.exponent)
            errors = list(map(relative, reading.errors, reading.values))
            if reading.has_unknown_errors:
                errors = [math.inf] * len(errors)
            if math.isfinite(outcome.diagnostics.effective_samples):
                errors = list(map(StandardError, errors))
        if np.isnan(values.values).any():
            raise ZeroDivisionError("Z is zero for this state, so it has no expectation values; change the state")
        return Estimate(values, errors) if shown else Estimate(Scaled(values.values[0], values.exponent), errors[0])
