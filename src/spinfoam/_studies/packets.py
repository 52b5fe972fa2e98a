"""Wave packets propagated across one vertex."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._contraction.budget.combinations import Combination
from .._contraction.floats import evaluate
from .._contraction.observables import relative_error
from .._contraction.ring.clusters import tabulate
from .._contraction.ring.steps import Insertion
from .._contraction.ring_sums import InsertedState
from .._labels.annotations import Array, Complexes, Spin
from .._labels.pent import faces_of
from .._labels.spins import single_twice, spin_of
from .._models.model import Model
from .._results.arrays import complex_product
from .._results.numbers import insulated
from .._results.wrappers import check_accuracy, no_tuple_arithmetic
from .._running.progress import ProgressOption
from .._running.run import DEFAULT_RTOL, CheckpointOption, Executor, Run
from .gaussians import AlphaLike, spins_between
from .semiclassical import IntertwinerName, Semiclassical

# The labels that each geometry frees. Several free labels are kept equal.
GEOMETRIES = {
    "4-1": ["i0"],
    "9-1": ["j0"],
    "4-6": [f"j{n}" for n in faces_of(0)],
    "4-6-six": [f"j{n}" for n in range(10) if n not in faces_of(0)],
}


def _squared_moduli(vector: Array) -> Array:
    """|z|² of each entry. NumPy's own modulus differs between AVX2 and AVX-512."""
    return np.asarray(vector.real * vector.real + vector.imag * vector.imag)


@no_tuple_arithmetic
class Packet(NamedTuple):
    """A propagated packet and its reference, both of unit norm over `spins`.

    The reference is the conjugate of the factor that was dropped: what the state says the future should be.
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
        return float(np.sum(self.spins * _squared_moduli(self.amplitude)))

    @property
    @insulated
    def width(self) -> float:
        """The standard deviation of the spin."""
        return math.sqrt(np.sum((self.spins - self.mean) ** 2 * _squared_moduli(self.amplitude)))

    @property
    @insulated
    def overlap(self) -> float:
        """|⟨reference|amplitude⟩|, which is 1 for perfect propagation."""
        return abs(complex(np.sum(complex_product(self.reference.conj(), self.amplitude))))


def _unit(vector: Array) -> Array:
    return vector / (math.sqrt(np.sum(_squared_moduli(vector))) or 1)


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
    intertwiners: IntertwinerName = "gaussian",
    rtol: float = DEFAULT_RTOL,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> Packet:
    """Drop the factor of some labels from `semiclassical_state`, and sum the vertex over all others.

    "4-1" frees i_0, "9-1" one face, "4-6" the four faces of tetrahedron 0, and "4-6-six" the other six.
    By default `spins` is every whole i that couples, or every j up to the larger of 2 j0 and the state's reach.
    For BC, EPR and FK, j0 and a free j are twice-spins. The other keywords are those of `Model.contract`.

    Returns:
        A `Packet`, with the amplitude for each of `spins` and the reference to compare it with.

    >>> round(propagate(BC(), "9-1", j0=3, alpha=5).mean, 2)
    2.77
    """
    shape = Semiclassical(model, j0, alpha, cutoff, phase, intertwiners)
    labels = shape.recipe.labels
    run = Run(threads, progress, executor, checkpoint, rtol)
    if not isinstance(geometry, str) or geometry not in GEOMETRIES:
        raise ValueError(f"geometry is {geometry!r}; write one of {', '.join(map(repr, GEOMETRIES))}")
    free = GEOMETRIES[geometry]
    if free[0][0] not in labels:
        raise ValueError(f"geometry {geometry!r} frees an intertwiner, and {model!r} has none; use EPR or FK")
    unit, reach = labels.units[free[0][0]], shape.window[-1]
    if spins is None and geometry == "4-1":
        spins = range(1 + int(2 * reach))
    elif spins is None:
        spins = spins_between(0, max(reach, 2 * shape.j0), unit.step)
    twice = [single_twice(spin, "spins", unit) for spin in spins] if isinstance(spins, Iterable) else []
    values = [spin_of(spin) for spin in twice]
    if not values or len(set(values)) < len(values):
        raise ValueError("spins must list one or more different spins, such as range(7)")

    def inserted(support: list[Any], insertions: list[Insertion]) -> InsertedState:
        return InsertedState(tabulate(labels, shape.state(dict.fromkeys(free, sorted(support)))), insertions)

    with run.arithmetic():
        if len(free) == 1:
            inserted_states = [inserted(values, [{free[0]: {spin: 1}} for spin in values])]
        else:
            inserted_states = [inserted([spin], [{}]) for spin in values]
        totals = evaluate(shape.recipe, inserted_states, Combination(), run, "packet")
    if not any(total.value != 0 for total in totals):
        raise ValueError(f"the packet is zero at all of spins={values}, so it has no norm; give spins nearer to j0")
    check_accuracy("the packet", error := relative_error(totals), run.rtol)
    largest = max(abs(total.value) for total in totals)
    amplitude = _unit(np.array([complex(total.value / largest) for total in totals]))
    return Packet(np.array(values), amplitude, _unit(shape.dropped(free, values).conj()), error)
