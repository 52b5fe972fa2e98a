"""Wave packets propagated across one vertex."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._labels.annotations import Array, Complexes, Gauge, Spin
from .._labels.pent import faces_of
from .._labels.spins import single_twice, spin_of
from .._models.model import Model
from .._results.arrays import complex_product, squared_moduli
from .._results.numbers import insulated
from .._results.wrappers import no_tuple_arithmetic
from .._running.progress import ProgressOption
from .._running.run import CheckpointOption, Executor
from .._states.observed import Insertion
from .evaluation import StudiedState, StudySums
from .gaussians import AlphaLike, spins_between
from .semiclassical import IntertwinerName, Semiclassical

# The labels that each geometry frees. Several free labels are kept equal.
GEOMETRIES = {
    "4-1": ["i0"],
    "9-1": ["j0"],
    "4-6": [f"j{n}" for n in faces_of(0)],
    "4-6-six": [f"j{n}" for n in range(10) if n not in faces_of(0)],
}


@no_tuple_arithmetic
class Packet(NamedTuple):
    """A propagated packet and its reference, both of unit norm over `spins`.

    The reference is the conjugate of the factor that was dropped: what the state says the future should be.
    `error` estimates the error, relative to the largest amplitude. It is a `StandardError` if the packet was sampled.
    """

    spins: Array
    amplitude: Complexes
    reference: Complexes
    error: float

    @property
    @insulated
    def mean(self) -> float:
        """The mean of the spin."""
        return float(np.sum(self.spins * squared_moduli(self.amplitude)))

    @property
    @insulated
    def width(self) -> float:
        """The standard deviation of the spin."""
        return math.sqrt(np.sum((self.spins - self.mean) ** 2 * squared_moduli(self.amplitude)))

    @property
    @insulated
    def overlap(self) -> float:
        """|⟨reference|amplitude⟩|, which is 1 for perfect propagation."""
        return abs(complex(np.sum(complex_product(self.reference.conj(), self.amplitude))))


def _unit(vector: Array) -> Array:
    """A vector scaled to unit norm, unless it is zero."""
    return vector / (math.sqrt(np.sum(squared_moduli(vector))) or 1)


@insulated
def propagate(
    model: Model,
    geometry: str,
    j0: float,
    alpha: AlphaLike,
    spins: Iterable[Spin] | None = None,
    cutoff: float = 2.8,
    phase: float | None = None,
    *,
    intertwiners: IntertwinerName | None = None,
    rtol: float | None = None,
    shells: int | None = None,
    gauge: Gauge | None = None,
    samples: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> Packet:
    """Drop the factor of some labels from `semiclassical_state`, and sum the vertex over all others.

    "4-1" frees i_0, "9-1" one face, "4-6" the four faces of tetrahedron 0, and "4-6-six" the other six.
    By default `spins` is every whole i that couples, or every j up to the larger of 2 j0 and the state's reach.
    For BC, EPR and FK, j0 and a free j are twice-spins. The other keywords are those of the model's `contract`.

    Returns:
        A `Packet`, with the amplitude for each of `spins` and the reference to compare it with.

    >>> round(propagate(BC(), "9-1", j0=3, alpha=5).mean, 2)
    2.77
    """
    shape = Semiclassical(model, j0, alpha, cutoff, phase, intertwiners)
    labels = shape.recipe.labels
    if isinstance(shells, Iterable):
        raise ValueError(f"shells is {shells!r}; a packet takes one number")
    of_run = {"threads": threads, "progress": progress, "executor": executor, "checkpoint": checkpoint}
    sums = StudySums(model, rtol=rtol, shells=shells, gauge=gauge, samples=samples, seed=seed, **of_run)
    if not isinstance(geometry, str) or geometry not in GEOMETRIES:
        raise ValueError(f"geometry is {geometry!r}; write one of {', '.join(map(repr, GEOMETRIES))}")
    free = GEOMETRIES[geometry]
    if free[0][0] not in labels:
        raise ValueError(f"geometry {geometry!r} frees an intertwiner, and {model!r} has none; use EPR or FK")
    if free[0][0] == "i" and "k" in labels and shape.intertwiners == "coherent":
        raise ValueError(f"geometry {geometry!r} frees an i, which FK's coherent state lacks; free a face, or use EPR")
    unit, reach = labels.units[free[0][0]], shape.window[-1]
    if spins is None and geometry == "4-1":
        spins = range(1 + int(2 * reach))
    elif spins is None:
        spins = spins_between(0, max(reach, 2 * shape.j0), unit.step)
    twice = [single_twice(spin, "spins", unit) for spin in spins] if isinstance(spins, Iterable) else []
    values = [spin_of(spin) for spin in twice]
    if not values or len(set(values)) < len(values):
        raise ValueError("spins must list one or more different spins, such as range(7)")

    def studied(support: list[Any], insertions: list[Insertion]) -> StudiedState:
        return StudiedState(shape.state(dict.fromkeys(free, sorted(support))), [[own] for own in insertions])

    with sums.run.arithmetic():
        if len(free) == 1:
            states = [studied(values, [{free[0]: {spin: 1}} for spin in values])]
        else:
            states = [studied([spin], [{}]) for spin in values]
        shares, error = sums.shares(states, "packet")
    if not shares.any():
        raise ValueError(f"the packet is zero at all of spins={values}, so it has no norm; give spins nearer to j0")
    return Packet(np.array(values), _unit(shares), _unit(shape.dropped(free, values).conj()), error)
