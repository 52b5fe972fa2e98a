"""Weights that span more than a double's range.

All entries of a tensor share one power of two, so the faintest weights of a steep table are lost. That is harmless,
unless the boundary forces those very spins, or other factors make up for them. The remedy is to **widen** the summand:
each weight keeps its mantissa, and its power of two becomes a factor of its own. That needs a walk over every face.

All sizes here are binary logarithms.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._labels.annotations import Array
from ..._results.numbers import LEAST_POWER
from .summand import Powers, Summand, Table
from .weights import WeightTable, mantissa_and_exponent

_STEEP = 500  # the span of a table whose products may underflow
_HARMLESS = -60  # the size of a loss, relative to the sum
_STATE_BITS = 6  # a tetrahedron's states multiply a term by at most this power of its largest twice-spin plus 2
_WIDEST = 2**29  # span of all the weights together, whose exponents the kernels keep in 32 bits


def size_of(array: Array, exponent: int) -> float:
    """The size of the largest entry of an array that leaves out a power of two."""
    largest = float(abs(array).max(initial=0))
    return math.frexp(largest)[1] + exponent if largest else -math.inf


def _times_power(mantissa: complex, exponent: int) -> complex:
    return complex(math.ldexp(mantissa.real, exponent), math.ldexp(mantissa.imag, exponent))


class _Weights:
    """One table of weights, and the places in the foam that have it. A place is a list of faces."""

    def __init__(self, table: Table, places: list[list[int]], is_symmetric: bool = False) -> None:
        self.table = table
        self.places = places
        self._is_symmetric = is_symmetric
        self._parts = {key: mantissa_and_exponent(value) for key, value in table.items()}
        self.exponents = {key: exponent for key, (mantissa, exponent) in self._parts.items() if mantissa}
        self.largest = max(self.exponents.values(), default=0)
        self.span = self.largest - min(self.exponents.values(), default=0)

    @cached_property
    def lost(self) -> dict[tuple[int, ...], int]:
        """The size of each weight that its WeightTable has rounded off, or left out."""
        if min(self.exponents.values(), default=0) > LEAST_POWER and self.span < _STEEP:
            return {}
        doubles, shared = WeightTable.of(self.table, exact=False, what="")
        lost = {}
        for key, size in self.exponents.items():
            if size - shared < LEAST_POWER or _times_power(self._parts[key][0], size - shared) != doubles[key]:
                lost[key] = size
        return lost

    def size_at(self, spins: Sequence[int]) -> float:
        """The exponent of the product of the table's weights over its places, in one labelling."""
        rows = ([spins[face] for face in faces] for faces in self.places)
        keys = (tuple(sorted(row) if self._is_symmetric else row) for row in rows)
        return sum(self.exponents.get(key, -math.inf) for key in keys)

    @property
    def mantissas(self) -> Table:
        return {key: mantissa for key, (mantissa, _) in self._parts.items()}

    @property
    def powers(self) -> Powers:
        return Powers(self.exponents, self.places, self._is_symmetric)


class Steepness:
    """What the spans of a summand's tables can do to its sum."""

    def __init__(self, summand: Summand) -> None:
        self._summand = summand
        skeleton = summand.skeleton
        tetrahedra = [skeleton.legs(joint.first) for joint in skeleton.joints] if summand.edge_weights else []
        self._faces = [_Weights(table, [[face] for face in faces]) for table, faces in summand.face_weights]
        self._edges = _Weights(summand.edge_weights or {}, tetrahedra, is_symmetric=True)
        self._clusters = [_Weights(table, [faces]) for faces, table in summand.clusters]
        self._observed = [_Weights(table, [faces]) for faces, table in summand.observable or ()]

    def _tables(self, with_observable: bool) -> list[_Weights]:
        tables = [*self._faces, self._edges, *self._clusters, *self._observed * with_observable]
        return [weights for weights in tables if weights.exponents and weights.places]

    @property
    def has_steep_table(self) -> bool:
        return self.loses_weights or any(weights.span > _STEEP for weights in self._tables(with_observable=True))

    @property
    def loses_weights(self) -> bool:
        """Whether some table has weights that doubles with one shared exponent round off."""
        return any(weights.lost for weights in self._tables(with_observable=True))

    @property
    def has_steep_observable(self) -> bool:
        return sum(weights.span for weights in self._observed) > _STEEP or any(own.lost for own in self._observed)

    @property
    def has_steep_products(self) -> bool:
        """Whether the weights of one labelling, multiplied over the whole foam, may underflow."""
        return sum(weights.span * len(weights.places) for weights in self._tables(with_observable=True)) > _STEEP

    @property
    def has_many_tetrahedra(self) -> bool:
        """Whether the foam is so large that its vertices alone may span more than a double's range."""
        return self._size_of_states > _STEEP

    def largest_weight(self, with_observable: bool = False) -> int:
        """The most that all the weights of a labelling can multiply to."""
        return sum(weights.largest * len(weights.places) for weights in self._tables(with_observable))

    def weight_of(self, spins: Sequence[int]) -> float:
        """The size of the product of one labelling's weights."""
        return sum(weights.size_at(spins) for weights in self._tables(with_observable=False))

    @property
    def _size_of_states(self) -> float:
        """A bound on the factor that the sum over all tetrahedra's states gives a term."""
        summand = self._summand
        twice_spin = summand.recipe.step * max([summand.top, *summand.fixed.values()])
        tetrahedra = len(summand.skeleton.joints) + len(summand.skeleton.boundary)
        return _STATE_BITS * math.log2(twice_spin + 2) * tetrahedra

    @cached_property
    def _largest_rest(self) -> float:
        """A bound on the sum with all weights 1. None of our vertices between unit states is larger than 1."""
        summand = self._summand
        if summand.user_functions:  # nothing bounds a user's function
            return math.inf
        vectors = sum(size_of(np.asarray(own.vector), 0) for own in summand.given)
        vectors += sum(size_of(own.given_vector, 0) for own in summand.following if own.weights)
        return len(summand.summed) * math.log2(summand.top + 1) + self._size_of_states + vectors

    def loss(self, cutoff: int, with_observable: bool = False) -> float:
        """A bound on all the terms up to a cutoff that have a lost weight; -inf if there are none."""
        held, shares = set(self._summand.fixed.values()), []
        for weights in self._tables(with_observable):
            sizes = [size for key, size in weights.lost.items() if all(n <= cutoff or n in held for n in key)]
            shares += [max(sizes) - weights.largest] if sizes else []
        return max(shares) + self.largest_weight(with_observable) + self._largest_rest if shares else -math.inf

    def may_spoil(self, size: float, cutoff: int, with_observable: bool = False) -> bool:
        """Whether the lost terms may change a sum of this size."""
        return self.loss(cutoff, with_observable) > size + _HARMLESS

    def widened(self, with_observable: bool = False) -> Summand:
        """The summand with the weights' powers of two as factors of their own.

        A steep observable keeps only its mantissas, unless `with_observable` makes its powers part of every term.
        """
        summand, tables = self._summand, self._tables(with_observable and self.has_steep_observable)
        if sum(weights.span * len(weights.places) for weights in tables) > _WIDEST:
            raise OverflowError("the weights span more than 1e8 decades in all; give 0 for those that cannot matter")
        return replace(
            summand,
            face_weights=[own._replace(table=its.mantissas) for own, its in zip(summand.face_weights, self._faces)],
            clusters=[(own.places[0], own.mantissas) for own in self._clusters],
            edge_weights=summand.edge_weights and self._edges.mantissas,
            observable=[(own.places[0], own.mantissas) for own in self._observed]
            if self.has_steep_observable
            else summand.observable,
            powers=[weights.powers for weights in tables],
        )
