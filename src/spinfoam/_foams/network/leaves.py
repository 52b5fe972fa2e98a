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
from ..._labels.legs import is_complex
from ..._labels.pent import Permutation, channels, node_channels
from ..._recipes.contracted import ContractedVertex
from ..._recipes.recipe import Recipe, Spins, Windows
from ..._recipes.user_functions import SimplexFunction
from ..._results.arrays import parted
from ..._results.numbers import insulated
from ..._results.scaled import Scaled
from ..._results.weights import rational, weight
from ..._running.run import ROUNDING
from .summand import Powers, Table
from .weights import WeightTable

_ROUNDINGS = 4  # in an entry of a small table
_CACHED_TABLES = 1 << 16
COMPLEX_PRODUCT = np.array([[[1, 0], [0, 1]], [[0, 1], [-1, 0]]], float)  # on the parts of two factors, and of theirs


class Tensors(abc.ABC):
    """The tensors of one kind of leaf, for all spins."""

    exponent = 0  # of a power of two that their floats leave out
    has_phase = False  # whether they are complex, with a last axis (real, imaginary) that the network multiplies
    is_vertex: ClassVar[bool] = False

    @abc.abstractmethod
    def at(self, spins: Spins, exact: bool) -> Array | None:
        """None stands for zero. There may be more spins than it takes."""

    def errors(self, values: Array) -> Array:
        return np.asarray(_ROUNDINGS * ROUNDING * abs(values))

    def source(self, number: int) -> Source:
        @functools.lru_cache(_CACHED_TABLES)
        @insulated
        def floats(spins: Spins) -> tuple[Array, Array] | None:
            values = self.at(spins, False)
            return None if values is None else (values, self.errors(values))

        return Source(number, floats)


@dataclass(frozen=True)
class VertexTensors(Tensors):
    recipe: Recipe
    windows: Windows
    exponent: int = 0
    has_phase: bool = False
    is_vertex = True

    @classmethod
    def of(cls, recipe: Recipe, windows: Windows) -> "VertexTensors":
        if function := recipe.user_vertex:
            return cls(recipe, windows, function.assumed.exponent, function.assumed.is_complex)
        return cls(recipe, windows)

    def at(self, spins: Spins, exact: bool) -> Array | None:
        return self.recipe.rational_tensor(spins, self.windows) if all(node_channels(spins)) else None

    def source(self, number: int) -> Source:
        return self.recipe.vertex_source(number, self.windows)


class VertexWeights(Tensors):
    """A user's further factor on each simplex."""

    def __init__(self, function: SimplexFunction) -> None:
        self._function = function
        self.exponent = function.assumed.exponent
        self.has_phase = function.assumed.is_complex

    def at(self, spins: Spins, exact: bool) -> Array | None:
        if not all(node_channels(spins)):
            return None
        call = self._function.call_at(tuple(spins))
        return np.array(rational(weight(self._function.returned(tuple(spins)), call), call), object)

    def source(self, number: int) -> Source:
        return self._function.source(number)


class ContractedTensors(Tensors):
    """A vertex with the boundary's vectors summed into it. If they are complex, its last axis is (real, imaginary)."""

    is_vertex = True

    def __init__(self, vertex: ContractedVertex, exponent: int) -> None:
        self.vertex = vertex
        self.exponent = exponent

    def at(self, spins: Spins, exact: bool) -> Array | None:
        raise NotImplementedError  # exact sums take no vectors

    def source(self, number: int) -> Source:
        @insulated
        def floats(spins: Spins, work: Workspace) -> tuple[Array, Array] | None:
            if not all(node_channels(spins)):
                return None
            values, errors = self.vertex.at(spins, work)
            if is_complex(self.vertex.legs):
                return parted(values), np.stack([errors, errors], axis=-1)
            return values, errors

        return LongSource(number, floats)


class JointTensors(Tensors):
    def __init__(self, recipe: Recipe, legs: Permutation, weights: WeightTable | None) -> None:
        self.recipe = recipe
        self.legs = legs
        self.weights = weights
        self.exponent = weights.exponent if weights else 0

    def at(self, spins: Spins, exact: bool) -> Array | None:
        spins = spins[:4]
        factor = self.weights.table.get(tuple(sorted(spins)), 0) if self.weights else 1
        if not factor or not channels(*spins):
            return None
        return np.asarray(factor * (self.recipe.rational_joint if exact else self.recipe.joint)(spins, self.legs))

    @property
    def is_compiled(self) -> bool:
        return self.recipe.has_bf_joints and self.weights is None

    def source(self, number: int) -> Source:
        return JointSource(number, self.legs) if self.is_compiled else super().source(number)

    def errors(self, values: Array) -> Array:
        """The entries of FK's are sums."""
        return super().errors(values + np.copysign(abs(values).max(), values) * self.recipe.renames_states)


class Factors(Tensors):
    """A number for each few spins. As part of an observable, it comes second on an axis whose first entry is 1."""

    def __init__(self, numbers: WeightTable, observed: bool = False) -> None:
        self.numbers = numbers
        self.observed = observed
        self.exponent = 0 if observed else numbers.exponent
        self._count = len(next(iter(numbers.table), ()))

    def at(self, spins: Spins, exact: bool) -> Array | None:
        value = self.numbers.table[tuple(spins[: self._count])]
        return np.array([1, value] if self.observed else value, object if exact else float)


class Phases(Tensors):
    """The phases of a complex table. As part of an observable, each comes second on an axis that starts with 1."""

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


class ComplexProduct(Tensors):
    """Multiplies two complex numbers, exactly."""

    def at(self, spins: Spins, exact: bool) -> Array | None:
        return COMPLEX_PRODUCT

    def errors(self, values: Array) -> Array:
        return np.zeros(values.shape)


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
    def __init__(self, values: Array) -> None:
        self.values = values
        if values.dtype != object:
            self.values, self.exponent = Scaled(values).near_one()

    def at(self, spins: Spins, exact: bool) -> Array | None:
        return self.values


class MeanState(Constant):
    """A state of the whole boundary, which averaging has left with errors of its own."""

    def __init__(self, state: Scaled, errors: Array) -> None:
        values, self.exponent = state
        self.axis_count = errors.ndim
        self.is_complex = np.iscomplexobj(values)
        self.values = parted(values) if self.is_complex else values
        self._errors = np.stack([errors, errors], axis=-1) if self.is_complex else errors

    def errors(self, values: Array) -> Array:
        return self._errors


class Leaf(NamedTuple):
    tensors: Tensors
    faces: list[int]
    states: list[int]


def sources_of(leaves: Sequence[Leaf], scattered: bool = False) -> dict[Tensors, Source]:
    """`scattered` asks for vertices from `Recipe.scattered_source`."""
    sources: dict[Tensors, Source] = {}
    for number, tensors in enumerate(dict.fromkeys(leaf.tensors for leaf in leaves)):
        if scattered and isinstance(tensors, VertexTensors):
            sources[tensors] = tensors.recipe.scattered_source(number, tensors.windows)
        else:
            sources[tensors] = tensors.source(number)
    return sources
