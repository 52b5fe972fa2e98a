"""The algorithms for a step of the ring: what each costs, and how its kernel is set up."""

import abc
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from ..._core.contraction.bonds import Bond
from ..._core.contraction.dense_step import DenseStep
from ..._core.contraction.elliott_step import ElliottStep
from ..._core.contraction.fused_step import FusedStep
from ..._core.contraction.step import Step as Kernel
from ..._labels.annotations import Array
from ..._running.threads import Borrowed
from .petal_tables import PetalTable, as_doubles, is_complex, table_bytes
from .spaces import Space
from .steps import End, Ring, Step

# What a step costs on unit vectors, as a share of its cost on any others.
_DENSE_ON_UNITS = 0.2
_ELLIOTT_ON_UNITS = 0.7
_FEWEST_FOR_ELLIOTT = 4  # values of j_{1,e}; with fewer, the dense step always wins


def bond_size(space: Space) -> float:
    """Roughly the number of rows of a bond, at a typical pair (m, m')."""
    channels = np.minimum(space.crossing, (space.high - space.low) // 2) + 1.0
    if not space.has_cells:
        return float(channels.sum())
    return float((channels ** (2 if space.cell_sides[1] else 1)).sum() * space.usual_depth)


def _arguments(step: Step) -> tuple[list[int], Array]:
    """The j_{1,e} and the weights as the kernels take them, with the even ones first."""
    order = sorted(range(len(step.summed)), key=lambda n: step.summed[n] % 2)
    return [step.summed[n] for n in order], as_doubles(step.weights[:, :, order])


def _set_gain(kernel: Kernel, sizes: Array) -> None:
    """Tell a kernel what its step would multiply a norm by if nothing cancelled, for its estimate of the rounding."""
    kernel.gain = math.sqrt((sizes**2).sum() / len(sizes))


class Method(abc.ABC):
    """One algorithm for applying a step to a panel of vectors."""

    key: ClassVar[str]  # its name in checkpoints
    takes_any_weights: ClassVar[bool] = True  # whether a step's weights may depend on its crossing spins

    @abc.abstractmethod
    def relative_cost(self, step: Step) -> tuple[float, float]:
        """The cost of a step on a general panel, and on one of unit vectors, for comparison with other methods."""

    @abc.abstractmethod
    def kernel(self, step: Step, source: Bond, target: Bond) -> Kernel:
        """The step's kernel with no table loaded, which is enough to count its operations."""

    def table_bytes(self, steps: Sequence[Step]) -> float:
        """The memory of the tables that the kernels of these steps need."""
        return 0.0

    def survey_terms(self, steps: Sequence[Step]) -> float:
        """The work of counting the operations of one pair (m, m')."""
        return 1.0

    def load(self, kernel: Any, step: Step, table: Callable[[End], PetalTable]) -> int:
        """Make a kernel ready to run. Returns the exponent of the power of two that it leaves out."""
        _set_gain(kernel, abs(step.weights))
        return 0


class Fused(Method):
    """The step of any ring whose bonds have cells. It applies the P petals, the rungs and the Q petals in turn."""

    key = "fused"

    def relative_cost(self, step: Step) -> tuple[float, float]:
        old, new, summed = np.ix_(step.source.crossing, step.target.crossing, step.summed)
        channels = np.minimum(np.minimum(old, new), summed) + 1.0
        cost = float(((step.weights != 0) * channels**2 * (channels + step.source.usual_depth)).sum())
        return cost, cost / len(step.source.crossing)

    def kernel(self, step: Step, source: Bond, target: Bond) -> Kernel:
        kernel = FusedStep(source, target, *_arguments(step))
        kernel.complex_petals = any(map(is_complex, step.petals))
        return kernel

    def table_bytes(self, steps: Sequence[Step]) -> float:
        return sum(map(table_bytes, {end for step in steps for end in step.petals}))

    def survey_terms(self, steps: Sequence[Step]) -> float:
        return sum(step.weights.size for step in steps) / 2

    def load(self, kernel: FusedStep, step: Step, table: Callable[[End], PetalTable]) -> int:
        p, q = map(table, step.petals)
        kernel.load(*(end.values.reshape(*end.values.shape[:2], -1, *end.values.shape[4:]) for end in (p, q)))
        _set_gain(kernel, abs(step.weights) * p.sizes * q.sizes[:, None])
        return p.exponent + q.exponent


class Dense(Method):
    """The step of BC as one matrix."""

    key = "dense"

    def relative_cost(self, step: Step) -> tuple[float, float]:
        cost = bond_size(step.source) * bond_size(step.target) * float(step.weights.any(axis=2).mean())
        return cost, _DENSE_ON_UNITS * cost

    def kernel(self, step: Step, source: Bond, target: Bond) -> Kernel:
        kernel = DenseStep(source, target, *_arguments(step))
        kernel.density = (step.weights != 0).mean()
        kernel.coverage = step.weights.any(axis=2).mean()
        return kernel


class Elliott(Method):
    """The step of BC in three factors, by the Biedenharn-Elliott identity."""

    key = "elliott"
    takes_any_weights = False

    def relative_cost(self, step: Step) -> tuple[float, float]:
        cost = bond_size(step.source) + bond_size(step.target)
        return cost, _ELLIOTT_ON_UNITS * cost

    def kernel(self, step: Step, source: Bond, target: Bond) -> Kernel:
        return ElliottStep(source, target, *_arguments(step))

    def table_bytes(self, steps: Sequence[Step]) -> float:
        return sum(16.0 * len(step.target.crossing) * (step.source.high + 1) ** 2 for step in steps)

    def load(self, kernel: ElliottStep, step: Step, table: Callable[[End], PetalTable]) -> int:
        with Borrowed() as workspace:
            kernel.load(workspace)
        return super().load(kernel, step, table)


def candidates(rings: Sequence[Ring]) -> list[Method]:
    """The methods that are worth planning with."""
    steps = {step for ring in rings for step in ring.steps}
    if any(step.petals for step in steps):
        return [Fused()]
    plain = all((step.weights == step.weights[0, 0]).all() for step in steps)
    wide = max(len(step.summed) for step in steps) >= _FEWEST_FOR_ELLIOTT
    return [Dense(), Elliott()] if plain and wide else [Dense()]
