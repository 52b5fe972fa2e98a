"""The calls on a foam whose boundary faces have weights. They choose between two ways to sum those faces.

The foam's network can take them as it takes the inner ones, which suits small spins. Or they are **held** at one
labelling after another, so that each boundary tetrahedron is contracted inside its vertex, which suits large spins.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from .._costs import FLOP_RATE, StateTimes
from .._foams.boundaries.foams import foam_problem, holding, outer_weights, up_to
from .._foams.boundaries.problems import BoundaryProblem
from .._foams.network.summand import Summand
from .._foams.sampling.estimates import Reading, relative
from .._foams.sampling.integrand import Integrand
from .._foams.sampling.monte_carlo import Outcome, SampledSum, checked_method, sampled_sum
from .._foams.sampling.stopping import Stopping
from .._foams.sampling.strata import Strata
from .._foams.summing.results import Results
from .._foams.summing.sums import StateSum, require_boundary_state
from .._labels.annotations import Array
from .._labels.spins import count
from .._results.forms import Form
from .._results.numbers import insulated
from .._results.scaled import shifted
from .._results.wrappers import Cost, Estimate
from .._running.blocks import digest
from .._running.memory import has_room
from .._running.run import Run
from .._running.warning import warn
from .foam_methods import FoamMethods, Observables

Result = TypeVar("Result")

_QUICK = 0.2  # seconds; if holding the faces takes less, the network's way is not looked at
_USUAL_SAMPLES = 3000  # the number of held labellings that a sampled sum is expected to draw
_NETWORK_NOISE = 30  # samples of the network, which draws the inner faces too, that are worth one held labelling


def _stacked(readings: Sequence[Reading], shape: Sequence[int], axis: int) -> Reading:
    """One reading, in which those of the open faces' labellings lie along new axes that start at `axis`."""
    exponent = max((one.exponent for one in readings if one.values.any()), default=0)

    def joined(arrays: Sequence[Array]) -> Array:
        array = np.stack([shifted(own, one.exponent - exponent) for own, one in zip(arrays, readings)], axis)
        return array.reshape(*array.shape[:axis], *shape, *array.shape[axis + 1 :])

    values, errors = joined([one.values for one in readings]), joined([one.errors for one in readings])
    has_unknown_errors = any(one.has_unknown_errors for one in readings)
    return Reading(values, np.zeros((1, *values.shape)), errors, exponent, has_unknown_errors)


class WeightedFoam:
    """One call of `state_sum`, `monte_carlo` or `cost` on a foam that has weights on some boundary faces."""

    def __init__(self, summand: Summand, partial: bool, methods: FoamMethods) -> None:
        self._summand = summand
        self._partial = partial
        self._methods = methods
        self._results = Results(summand, partial)
        self._face_shape = [len(summand.supports[face]) for face in summand.open_faces]
        self._cutoffs = range(0 if partial else summand.cutoff, summand.cutoff + 1)

    @property
    def _run_count(self) -> int:
        """The number of runs in `_one_by_one`: one for each cutoff and each labelling of the open faces."""
        return len(self._cutoffs) * math.prod(self._face_shape)

    def _problem(self, holds_all: bool, observables: Observables) -> BoundaryProblem:
        """The problem with every weighted face held, or with just the open ones."""
        held = list(self._summand.supports if holds_all else self._summand.open_faces)
        return foam_problem(self._summand, held, observables, self._partial)

    def _open_checkpoint(self, run: Run, *options: Any) -> None:
        """Open the run's checkpoint, under a key made of the whole sum and of any further `options`."""
        whole = StateSum(self._summand, self._partial, Form())
        whole.check_size()
        run.open_checkpoint(lambda: digest(whole.fingerprint(), *options))

    @functools.cached_property
    def _network_extra(self) -> float:
        """The seconds that the network spends on the vectors of the boundary's tetrahedra."""
        legs = (self._summand.skeleton.legs(choice.node) for choice in self._summand.following)
        return StateTimes.FOLLOWING_VECTOR * sum(math.prod(map(len, self._summand.spins(own))) / 2 for own in legs)

    def _quickest(self) -> tuple[bool, Cost]:
        """Whether the state sum should hold every weighted face, and its cost on one thread."""
        observables = [[self._summand.observable]] if self._summand.observable else []
        ways = []
        for holds_all in (True, False):
            problem = self._problem(holds_all, observables)
            (part,) = problem.parts
            seconds = problem.whole_seconds + (not holds_all) * part.faces.count * self._network_extra
            ways.append((holds_all, Cost(FLOP_RATE * seconds, part.effort[1], seconds)))
            if seconds < _QUICK or len(self._summand.open_faces) == len(self._summand.supports):
                break
        return min(ways, key=lambda way: (not has_room(way[1].memory), way[1].seconds))

    def cost(self, run: Run) -> Cost:
        _, cost = self._quickest()
        return cost._replace(memory=cost.memory * run.threads, seconds=cost.seconds / run.threads)

    def _one_by_one(self, call: Callable[[Summand, Run], Result], run: Run) -> list[list[Result | None]]:
        """What the network gives at each cutoff and each labelling of the open faces; None for an undefined mean."""
        summand = self._summand
        found: list[list[Result | None]] = []
        weights = outer_weights(summand, summand.open_faces)
        with run.bar(self._run_count, "sum over the boundary") as bar:
            for cutoff in self._cutoffs:
                found.append([])
                for spins in itertools.product(*summand.spins(summand.open_faces)):
                    own = holding(summand, dict(zip(summand.open_faces, spins)))
                    own = up_to(replace(own, clusters=own.clusters + weights), cutoff).completed()
                    try:
                        found[-1].append(call(own, run.but(progress=bar.part(1))))
                    except ZeroDivisionError as error:
                        if not str(error).startswith("Z is zero"):
                            raise
                        found[-1].append(None)
        return found

    def _require_means(self, values: Array) -> None:
        """Warn if some expectation values in values[cutoff, variant, ...] are nan because Z is zero there.

        `Results.require_nonzero` deals with a cutoff at which they all are.
        """
        is_defined = np.reshape(values == values, (*values.shape[:2], -1))
        self._results.require_nonzero(np.asarray(is_defined.any(axis=2)))
        if (is_defined.any(axis=2) & ~is_defined.all(axis=2)).any():
            warn("Z is zero at some spins of open_faces, so there is no expectation value there; it is given as nan")

    def _exact_sum(self, run: Run) -> Estimate:
        if not self._summand.recipe.intertwiners.is_trivial:
            raise ValueError(
                "exact=True cannot sum over the boundary's spins in this model, since the norms of its states are "
                "roots that change with them; use floats, or give each face one spin"
            )

        def exactly(summand: Summand, run: Run) -> Any:
            value = StateSum(summand, partial=False, form=Form(exact=True)).result(run).value
            return value if summand.observable else value.values.item()

        found = [[math.nan if value is None else value for value in row] for row in self._one_by_one(exactly, run)]
        values = np.array(found, object).reshape(len(found), 1, *self._face_shape)
        if self._summand.observable:
            self._require_means(values)
        return self._results.exactly(values)

    def _as_asked(self, outcome: Outcome, has_observables: bool, is_list: bool) -> Outcome:
        """An outcome in real numbers if it has no imaginary part, and with its axis of measures only if `is_list`."""
        is_complex = any(np.nan_to_num(reading.values).imag.any() for reading in outcome.readings)
        readings = []
        for reading in outcome.readings:
            arrays = (array if is_list else array[..., 0] for array in reading[:3])
            values, deviations, errors = (array if is_complex else array.real for array in arrays)
            readings.append(reading._replace(values=values + 0.0, deviations=deviations, other_errors=errors))
        if has_observables:
            self._require_means(np.array([reading.values for reading in readings]))
        return outcome._replace(readings=readings)

    @insulated
    def state_sum(self, form: Form, run: Run) -> Estimate:
        summand = self._summand
        if form.exact:
            return self._exact_sum(run)
        self._open_checkpoint(run)
        holds_all = run.planned(self._quickest()[0], "holds the boundary", self._partial)
        if not (holds_all or summand.open_faces or self._partial):
            return self._methods.state_sum(summand, partial=False, form=form, run=run)
        problem = self._problem(holds_all, [[summand.observable]] if summand.observable else [])
        outcome = self._methods.boundary_methods().summed(problem, run)
        readings = self._as_asked(outcome, problem.has_observables, is_list=False).readings
        errors = np.array([list(map(relative, reading.errors, reading.values)) for reading in readings])
        values = np.array([reading.values for reading in readings])
        return self._results.estimate(values, errors, [reading.exponent for reading in readings], form.log)

    def _samples_in_network(self, held: BoundaryProblem) -> bool:
        """Whether the network's samplers will be quicker than drawing labellings and summing the foam at each."""
        runs = self._run_count
        held_seconds, _ = held.parts[0].effort  # of one held labelling
        if held.whole_seconds < _QUICK or runs * self._network_extra > _USUAL_SAMPLES * held_seconds:
            return False
        _, seconds = Strata(Integrand(self._summand, [], averages_state=False), key="").survey(self._summand.top)
        return _NETWORK_NOISE * runs * seconds < held_seconds

    def _sampled_in_network(
        self, observables: Observables, method: str | None, seed: int, run: Run, stopping: Stopping, is_list: bool
    ) -> tuple[Outcome, str]:
        """The outcome of one run for each cutoff and each labelling of the open faces, and their method."""
        samples = stopping.samples if math.isinf(stopping.samples) else stopping.samples // self._run_count
        share = stopping._replace(samples=samples)
        methods = []

        def sampled(summand: Summand, run: Run) -> Outcome:
            sampler = self._methods.sampler(summand, observables, partial=False, method=method, seed=seed)
            methods.append(sampler.method)
            return sampler.outcome(run, share, is_list)

        found = self._one_by_one(sampled, run)
        outcomes = [outcome for row in found for outcome in row if outcome]
        undefined = np.full((max(1, self._summand.recipe.variants.shown), *[len(observables)] * is_list), math.nan)
        nothing = Reading(undefined, np.zeros((1, *undefined.shape)), np.zeros(undefined.shape), 0)
        axis = 1 + len(self._summand.open)
        readings = [
            _stacked([one.readings[0] if one else nothing for one in row], self._face_shape, axis) for row in found
        ]
        if observables:
            self._require_means(np.array([reading.values for reading in readings]))
        last = [outcome for outcome in found[-1] if outcome]
        worst = min(last, key=lambda outcome: outcome.diagnostics.effective_samples)
        return Outcome(readings, sum(one.samples for one in outcomes), worst.diagnostics, worst.mean_sign), methods[-1]

    @insulated
    def monte_carlo(
        self, observables: Observables, method: Any, seed: Any, run: Run, stopping: Stopping, log: bool, is_list: bool
    ) -> SampledSum:
        method, seed = checked_method(method), count(seed, "seed", 0)
        if observables:
            require_boundary_state(self._summand)
        held = self._problem(holds_all=True, observables=observables)
        self._open_checkpoint(run, held, method, seed)
        if method == "chains" or run.planned(self._samples_in_network(held), "samples in the network"):
            outcome, method = self._sampled_in_network(observables, method, seed, run, stopping, is_list)
            return sampled_sum(outcome, self._results, method, log)
        outcome = self._methods.boundary_methods().sampled(held, run, stopping, seed)
        return sampled_sum(self._as_asked(outcome, held.has_observables, is_list), self._results, "importance", log)
