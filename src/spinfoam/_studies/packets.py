"""Wave packets propagated across one vertex."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._contraction.clusters import tabulate
from .._contraction.floats import evaluate
from .._contraction.goals import Goal
from .._contraction.observables import relative_error, warn_if_inaccurate
from .._contraction.plans import Problem
from .._contraction.ring import Insertion
from .._labels.annotations import Array, Complexes, Spin
from .._labels.pent import faces_of
from .._models.description import Feature, recipe_for
from .._models.model import Model
from .._results.numbers import insulated
from .._running.progress import ProgressOption
from .._running.run import DEFAULT_RTOL, CheckpointOption, Executor, Run
from .._states.factored import spin_for, with_factors
from .gaussians import Gaussian, gaussians, semiclassical_state

# The labels that each geometry frees. Several free labels are kept equal.
GEOMETRIES = {
    "4-1": ["i0"],
    "9-1": ["j0"],
    "4-6": [f"j{n}" for n in faces_of(0)],
    "4-6-six": [f"j{n}" for n in range(10) if n not in faces_of(0)],
}


class Packet(NamedTuple):
    """A propagated packet and its reference, both of unit norm over `spins`.

    `error` estimates the error, relative to the largest amplitude.
    """

    spins: Array
    amplitude: Complexes
    reference: Complexes
    error: float

    @property
    @insulated
    def mean(self) -> float:
        """The mean of the spin."""
        return float(np.sum(self.spins * abs(self.amplitude) ** 2))

    @property
    @insulated
    def width(self) -> float:
        """The standard deviation of the spin."""
        return math.sqrt(np.sum((self.spins - self.mean) ** 2 * abs(self.amplitude) ** 2))

    @property
    @insulated
    def overlap(self) -> float:
        """|⟨reference|amplitude⟩|, which is 1 for perfect propagation."""
        return float(abs(np.sum(self.reference.conj() * self.amplitude)))


def _unit(vector: Array) -> Array:
    return vector / math.sqrt(np.sum(abs(vector) ** 2))


def _reference(gaussian: Gaussian, copies: int, spins: Array) -> Array:
    """The conjugate of the factors that were dropped: what the state says the future should be."""
    distance = (spins - gaussian.centre) ** 2
    distance -= distance.min()
    size = np.exp(-copies * distance / (2 * gaussian.variance)) if gaussian.variance else 1.0 * (distance == 0)
    return _unit(size * np.exp(-1j * copies * gaussian.phase * spins))


@insulated
def propagate(
    model: Model,
    geometry: str,
    j0: float,
    alpha: float,
    spins: Iterable[Spin] | None = None,
    cutoff: float = 2.8,
    phase: float | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> Packet:
    """Drop the Gaussian of some labels from `semiclassical_state`, and sum the vertex over all others.

    "4-1" frees i_0, "9-1" one face, "4-6" the four faces of tetrahedron 0, and "4-6-six" the other six.
    By default `spins` is every i that couples, or every j up to the larger of 2 j0 and the state's reach.
    j0 and a free j are twice-spins, and a free i is an ordinary spin. The keywords are those of `Model.contract`.
    """
    recipe = recipe_for(model, Feature.STUDIES)
    run = Run(threads, progress, executor, checkpoint, rtol)
    state = semiclassical_state(model, j0, alpha, cutoff, phase)
    if not isinstance(geometry, str) or geometry not in GEOMETRIES:
        raise ValueError(f"geometry is {geometry!r}; write one of {', '.join(map(repr, GEOMETRIES))}")
    free = GEOMETRIES[geometry]
    reach = max(state.factors["j0"])
    if free[0] not in state.factors:
        raise ValueError(f"geometry {geometry!r} frees an intertwiner, and {model!r} has none; use EPR or FK")
    if spins is None:
        spins = range(1 + (2 * reach if geometry == "4-1" else max(reach, math.floor(2 * j0))))
    values = [spin_for(free[0], spin, "spins") for spin in spins] if isinstance(spins, Iterable) else []
    if not values or len(set(values)) < len(values):
        raise ValueError("spins must list one or more different spins, such as range(7)")

    def problem(support: list[int], insertions: list[Insertion]) -> Problem:
        freed = with_factors(state, dict.fromkeys(free, dict.fromkeys(sorted(support), 1)))
        return Problem(tabulate(recipe.labels, freed), insertions)

    if len(free) == 1:
        problems = [problem(values, [{free[0]: {spin: 1}} for spin in values])]
    else:
        problems = [problem([spin], [{}]) for spin in values]
    totals = evaluate(recipe, problems, Goal(), run, "packet")
    if not any(total.value != 0 for total in totals):
        raise ValueError(f"the packet is zero at all of spins={values}, so it has no norm; give spins nearer to j0")
    warn_if_inaccurate("the packet", error := relative_error(totals), run.rtol)
    largest = max(abs(total.value) for total in totals)
    amplitude = _unit(np.array([complex(total.value / largest) for total in totals]))
    gaussian = gaussians(model, j0, alpha, phase)[free[0][0]]
    return Packet(np.array(values), amplitude, _reference(gaussian, len(free), np.array(values)), error)
