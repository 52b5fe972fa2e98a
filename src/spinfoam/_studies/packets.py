"""Wave packets propagated across one vertex."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import gmpy2
import numpy as np

from .. import _contraction, _pent, _states
from .._clusters import tabulate
from .._contraction import Family
from .._jobs import CheckpointOption, Executor, Runner
from .._model import Model
from .._observables import relative_error, warn_if_inaccurate
from .._progress import ProgressOption
from .._results import DEFAULT_RTOL
from .._spins import Array, Spins
from .gaussians import Gaussian, gaussians, semiclassical_state

# The labels that each geometry frees. Several free labels are kept equal.
GEOMETRIES = {
    "4-1": ["i0"],
    "9-1": ["j0"],
    "4-6": [f"j{n}" for n in _pent.faces_of(0)],
    "4-6-six": [f"j{n}" for n in range(10) if n not in _pent.faces_of(0)],
}


class Packet(NamedTuple):
    """A propagated packet and its reference, both of unit norm over `spins`.

    `error` estimates the rounding error, relative to the largest amplitude.
    """

    spins: Array
    amplitude: Array
    reference: Array
    error: float

    @property
    def mean(self) -> float:
        return float(np.sum(self.spins * abs(self.amplitude) ** 2))

    @property
    def width(self) -> float:
        """The standard deviation of the spin."""
        return math.sqrt(np.sum((self.spins - self.mean) ** 2 * abs(self.amplitude) ** 2))

    @property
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


def propagate(
    model: Model,
    geometry: str,
    j0: float,
    alpha: float,
    spins: Iterable[Spins] | None = None,
    cutoff: float = 2.8,
    phase: float | None = None,
    *,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> Packet:
    """Drop the Gaussian of some labels from `semiclassical_state`, and sum the vertex over all others.

    "4-1" frees i_0, "9-1" one face, "4-6" the four faces of tetrahedron 0, and "4-6-six" the other six.
    By default `spins` is every i that couples, or every j up to the larger of 2 j0 and the state's reach.
    """
    state = semiclassical_state(model, j0, alpha, cutoff, phase)
    if not isinstance(geometry, str) or geometry not in GEOMETRIES:
        raise ValueError(f"geometry is {geometry!r}; write one of {', '.join(map(repr, GEOMETRIES))}")
    free, reach = GEOMETRIES[geometry], max(state.factors["j0"])
    if free[0] not in state.factors:
        raise ValueError(f"geometry {geometry!r} frees an intertwiner, and {model!r} has none; use EPR or FK")
    if spins is None:
        spins = range(1 + (2 * reach if geometry == "4-1" else max(reach, math.floor(2 * j0))))
    values = [_states.spin_for(free[0], spin, "spins") for spin in spins] if isinstance(spins, Iterable) else []
    if not values or len(set(values)) < len(values):
        raise ValueError("spins must list one or more different spins, such as range(7)")

    def family(support: list[int], insertions: list[_contraction.Insertion]) -> Family:
        freed = _states.with_factors(state, dict.fromkeys(free, dict.fromkeys(sorted(support), 1)))
        return Family(tabulate(model._recipe, freed), insertions)

    if len(free) == 1:
        families = [family(values, [{free[0]: {spin: 1}} for spin in values])]
    else:
        families = [family([spin], [{}]) for spin in values]
    results = _contraction.evaluate(model._recipe, families, Runner(threads, progress, executor, checkpoint), "packet")
    totals = [total for some in results for total in some]
    if not any(total.value != 0 for total in totals):
        raise ValueError(f"the packet is zero at all of spins={values}, so it has no norm; give spins nearer to j0")
    warn_if_inaccurate("the packet", error := relative_error(totals), DEFAULT_RTOL, depth=3)
    with gmpy2.context(precision=53):
        largest = max(abs(total.value) for total in totals)
        amplitude = _unit(np.array([complex(total.value / largest) for total in totals]))
    gaussian = gaussians(model, j0, alpha, phase)[free[0][0]]
    return Packet(np.array(values), amplitude, _reference(gaussian, len(free), np.array(values)), error)
