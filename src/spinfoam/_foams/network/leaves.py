"""The leaves of a foam's network. Each is a tensor over some states, which depends on the spins of some faces."""

import abc
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..._core.base.workspace import Workspace
from ..._core.foam.joints import JointSource
from ..._core.foam.sources import LongSource, PowerSource, Source
from ..._labels.annotations import Array
from ..._labels.coupling import channels
from ..._labels.graphs import Permutation
from ..._labels.legs import Windows, is_complex
from ..._recipes.contracted import ContractedVertex
from ..._recipes.intertwiners import Intertwiners, Spins
from ..._recipes.recipe import Recipe
from ..._recipes.user_functions import SimplexFunction
from ..._results.arrays import parted
from ..._results.numbers import insulated
from ..._results.scaled import Scaled, shifted
from ..._results.weights import rational, weight
from ..._running.run import ROUNDING
from .boundary import TetrahedronChoice
from .summand import Powers, Table
from .weights import WeightTable

_ROUNDINGS = 4  # the error of an entry of a small table, in units of ROUNDING
_CACHED_TABLES = 1 << 16  # the most tensors that one source remembers

# Multiplies two complex numbers. Its axes are (real, imaginary) of the first, of the second, and of their product.
COMPLEX_PRODUCT = np.array([[[1, 0], [0, 1]], [[0, 1], [-1, 0]]], float)


class Tensors(abc.ABC):
    """The tensors of one kind of leaf, for all spins."""

    exponent = 0  # of a power of two that their floats leave out
    has_phase = False  # whether they are complex, with a last axis (real, imaginary) that the network multiplies
    is_vertex: ClassVar[bool] = False

    @abc.abstractmethod
    def at(self, spins: Spins, exact: bool) -> Array | None:
        """The tensor at some spins, or None if it is zero. Spins beyond its own faces are ignored."""

    def errors(self, values: Array) -> Array:
        """Bounds on the absolute errors of the floats that `at` gave."""
        return np.asarray(_ROUNDINGS * ROUNDING * abs(values))

    def source(self, number: int) -> Source:
        """The object from which the kernels get these tensors. They cache its values under `number`."""

        @functools.lru_cache(_CACHED_TABLES)
        @insulated
        def floats(spins: Spins) -> tuple[Array, Array] | None:
            values = self.at(spins, exact=False)
            return None if values is None else (values, self.errors(values))

        return Source(number, floats)


@dataclass(frozen=True)
class VertexTensors(Tensors):
    """The model's vertex, with an index for each node, of which only the values in its window take part."""

    recipe: Recipe
    windows: Windows
    exponent: int = 0
    has_phase: bool = False
    joined: tuple[int, ...] = ()  # the nodes whose joints are multiplied into the vertex
    is_vertex = True

    @classmethod
    def of(cls, recipe: Recipe, windows: Windows, joined: tuple[int, ...] = ()) -> "VertexTensors":
        if function := recipe.user_vertex:
            return cls(recipe, windows, function.assumed.exponent, function.assumed.is_complex)
        return cls(recipe, windows, joined=joined)

    def at(self, spins: Spins, exact: bool) -> Array | None:
        return self.recipe.rational_tensor(spins, self.windows) if all(self.recipe.channel_counts(spins)) else None

    def source(self, number: int) -> Source:
        if self.joined:
            return self.recipe.accelerator.joined_source(number, self.joined)
        return self.recipe.vertex_source(number, self.windows)


class VertexWeights(Tensors):
    """A user's further factor on each simplex."""

    def __init__(self, recipe: Recipe, function: SimplexFunction) -> None:
        self._recipe = recipe
        self._function = function
        self.exponent = function.assumed.exponent
        self.has_phase = function.assumed.is_complex

    def at(self, spins: Spins, exact: bool) -> Array | None:
        if not all(self._recipe.channel_counts(spins)):
            return None
        call = self._function.call_at(tuple(spins))
        return np.array(rational(weight(self._function.returned(tuple(spins)), call), call), object)

    def source(self, number: int) -> Source:
        return self._function.source(number, self._recipe.graph, self._recipe.coupling)


class ContractedTensors(Tensors):
    """A vertex with the boundary's vectors summed into it. If they are complex, its last axis is (real, imaginary)."""

    is_vertex = True

    def __init__(self, recipe: Recipe, vertex: ContractedVertex, exponent: int) -> None:
        self._recipe = recipe
        self.vertex = vertex
        self.exponent = exponent

    def at(self, spins: Spins, exact: bool) -> Array | None:
        raise NotImplementedError  # exact sums take no vectors

    def source(self, number: int) -> Source:
        @insulated
        def floats(spins: Spins, work: Workspace) -> tuple[Array, Array] | None:
            if not all(self._recipe.channel_counts(spins)):
                return None
            values, errors = self.vertex.at(spins, work)
            if is_complex(self.vertex.legs):
                return parted(values), np.stack([errors, errors], axis=-1)
            return values, errors

        return LongSource(number, floats)


class JointTensors(Tensors):
    """The tensor that glues the two nodes of an inner tetrahedron, times the user's edge weight if there is one."""

    def __init__(self, recipe: Recipe, legs: Permutation, weights: WeightTable | None) -> None:
        self.recipe = recipe
        self.legs = legs
        self.weights = weights
        self.exponent = weights.exponent if weights else 0

    def at(self, spins: Spins, exact: bool) -> Array | None:
        spins = spins[: self.recipe.graph.dimension]
        factor = self.weights.table.get(tuple(sorted(spins)), 0) if self.weights else 1
        if not factor or not self.recipe.coupling.channels(spins):
            return None
        intertwiners = self.recipe.intertwiners
        return np.asarray(factor * (intertwiners.rational_joint if exact else intertwiners.joint)(spins, self.legs))

    @property
    def is_compiled(self) -> bool:
        return self.recipe.intertwiners.has_compiled_joints and self.weights is None

    def source(self, number: int) -> Source:
        return JointSource(number, self.legs) if self.is_compiled else super().source(number)

    def errors(self, values: Array) -> Array:
        """Bounds on a joint's errors. Its entries may cancel if the model has its own states, so the largest counts."""
        return super().errors(values + np.copysign(abs(values).max(), values) * self.recipe.intertwiners.has_own_states)


class FollowingVectors(Tensors):
    """The vector on a boundary tetrahedron that has a summed face, for each four spins."""

    def __init__(self, intertwiners: Intertwiners, choice: TetrahedronChoice, spins: Sequence[Sequence[int]]) -> None:
        """`spins` has the n that each leg takes."""
        self._intertwiners = intertwiners
        self._choice = choice
        self._spins = spins
        self.has_phase = choice.normals is not None or np.iscomplexobj(choice.given_vector)
        self.exponent = 0 if choice.normals is not None else Scaled(choice.given_vector).near_one().exponent

    def at(self, spins: Spins, exact: bool) -> Array | None:
        own = list(spins[: len(self._spins)])
        if not (channels(*own) and all(n in taken for n, taken in zip(own, self._spins))):
            return None
        tetrahedron = self._choice.at(self._intertwiners, own).completed(self._intertwiners)
        if not np.any(tetrahedron.vector):
            return None
        vector = shifted(tetrahedron.on_indices(self._intertwiners), -self.exponent)
        return parted(vector + 0j) if self.has_phase else vector

    def errors(self, values: Array) -> Array:
        """Bounds on a vector's errors.

        A change of basis, or a sum over the model's own states, may make entries cancel. Then the largest entry counts
        in the error of each.
        """
        may_cancel = self._choice.legs is not None or self._intertwiners.has_own_states
        return super().errors(abs(values) + may_cancel * abs(values).max())


class Factors(Tensors):
    """A real weight that depends on the spins of a few faces.

    If it is `observed`, it is a factor of an observable. Its tensor is then (1, weight), so that one pass gives the sum
    both without the observable and with it.
    """

    def __init__(self, numbers: WeightTable, observed: bool = False) -> None:
        self.numbers = numbers
        self.observed = observed
        self.exponent = 0 if observed else numbers.exponent
        self._count = len(next(iter(numbers.table), ()))

    def at(self, spins: Spins, exact: bool) -> Array | None:
        if (value := self.numbers.table.get(tuple(spins[: self._count]))) is None:
            return None
        return np.array([1, value] if self.observed else value, object if exact else float)


class Phases(Tensors):
    """The phases of a complex table of weights. If they are `observed`, each tensor is (1, phase), as in `Factors`."""

    has_phase = True

    def __init__(self, phases: Table, observed: bool = False, is_symmetric: bool = False) -> None:
        """A symmetric table has sorted keys, and only those that couple."""
        self._phases = phases
        self._observed = observed
        self._is_symmetric = is_symmetric
        self._count = len(next(iter(phases)))

    def at(self, spins: Spins, exact: bool) -> Array | None:
        own = spins[: self._count]
        phase = self._phases.get(tuple(sorted(own) if self._is_symmetric else own))
        return None if phase is None else parted(np.array([1, phase] if self._observed else phase, complex))


class PowerFactors(Tensors):
    """The powers of two that steep weights leave out. Their faces must all be walked over."""

    def __init__(self, powers: Powers) -> None:
        self._powers = powers
        self.exponent = max(powers.exponents.values())

    def at(self, spins: Spins, exact: bool) -> Array | None:
        raise NotImplementedError  # they do not fit an array of doubles, and exact sums need none

    def source(self, number: int) -> Source:
        def exponent(spins: Spins) -> int:
            own = spins[: len(self._powers.places[0])]
            key = tuple(sorted(own) if self._powers.is_symmetric else own)
            return self._powers.exponents.get(key, self.exponent) - self.exponent

        return PowerSource(number, exponent)


class Constant(Tensors):
    """A tensor that depends on no spin. Complex values get a last axis (real, imaginary)."""

    def __init__(self, values: Array, errors: Array | None = None, exponent: int = 0) -> None:
        """Values with `errors` of their own are taken as they stand, and others are brought near 1."""
        self.exponent = exponent
        self.is_complex = np.iscomplexobj(values)
        if errors is None and values.dtype != object:
            values, self.exponent = Scaled(values, exponent).near_one()
        self.values = parted(values) if self.is_complex else values
        self._errors = np.stack([errors, errors], axis=-1) if self.is_complex and errors is not None else errors

    def at(self, spins: Spins, exact: bool) -> Array | None:
        return self.values

    def errors(self, values: Array) -> Array:
        return super().errors(values) if self._errors is None else self._errors


class Leaf(NamedTuple):
    """One factor of a network: its tensors, the faces whose spins choose among them, and the indices of their axes."""

    tensors: Tensors
    faces: list[int]
    states: list[int]


def sources_of(leaves: Sequence[Leaf], scattered: bool = False) -> dict[Tensors, Source]:
    """A source for each kind of tensors among the leaves. `scattered` takes vertices from `Accelerator.scattered`."""
    sources: dict[Tensors, Source] = {}
    for number, tensors in enumerate(dict.fromkeys(leaf.tensors for leaf in leaves)):
        sources[tensors] = tensors.source(number)
        if scattered and isinstance(tensors, VertexTensors):
            sources[tensors] = tensors.recipe.accelerator.scattered(sources[tensors], tensors.windows)
    return sources
