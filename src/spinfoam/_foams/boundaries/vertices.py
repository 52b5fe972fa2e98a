"""The boundary state of one vertex, as a problem that takes the labellings of its ten faces one at a time.

This serves a model that has no ring to absorb the state. Its faces and intertwiners must be ordinary spins, so that
n is the twice-spin.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._contraction.ring.clusters import check_labels
from ..._core.base.workspace import Workspace
from ..._costs import StateTimes
from ..._labels import pent
from ..._labels.annotations import Array
from ..._labels.coupling import channels
from ..._labels.graphs import pick
from ..._labels.legs import VertexLeg, contracted_with
from ..._recipes.recipe import Recipe
from ..._results.arrays import apply_matrix, complex_product
from ..._results.scaled import Scaled
from ..._results.weights import Weight, Weights
from ..._running.blocks import digest
from ..._running.run import ROUNDING
from ..._states.factored import (
    FactoredState,
    TetrahedronOperator,
    cluster_weights,
    clusters_of,
    correlations_of,
    intertwiners_of,
)
from ..._states.intertwiners import ROVELLI_SPEZIALE, components
from ..._states.observed import StateProduct
from ..network.summand import Table
from .amplitudes import AmplitudeValues, BoundaryAmplitudes
from .faces import WeightedFaces
from .factors import BoundaryFactor, GaussianFactor, TableFactor
from .problems import BoundaryPart, MeasureTerm

_FACES = pent.NAMES["j"]
_ROUNDINGS = 30  # the error of the five vectors together, in units of ROUNDING
_ENTRY_BYTES = 50.0  # the memory of one entry of a vertex with open legs, in all its copies

Operators = Sequence[TetrahedronOperator | None]  # the operator on each tetrahedron, if it has one


def _by_twice_spins(entries: Any) -> Table:
    """A table by twice-spins, from pairs of some ordinary spins and a weight."""
    return {tuple(int(2 * spin) for spin in spins): value for spins, value in entries}


def _single_table(weights: Weights) -> Table:
    """The weights of one label, as a table by its twice-spin."""
    return _by_twice_spins(((spin,), value) for spin, value in weights.items())


class _IntertwinerFactor:
    """A function of a tetrahedron's intertwiner and of some of its faces. As an operator, it is diagonal."""

    def __init__(self, legs: Sequence[int], table: Table) -> None:
        """The table's keys have the twice-spins of these legs, and then that of the intertwiner."""
        values, self.exponent = Scaled.of(table.values()).near_one()
        self._legs = legs
        self._table = dict(zip(table, values.tolist()))
        self.key = digest(list(legs), list(table), values, self.exponent)

    def on_channels(self, twice: Sequence[int]) -> Array:
        """The factor on each channel of four twice-spins, without its power of two."""
        faces = pick(twice, self._legs)
        return np.array([self._table.get((*faces, i), 0) for i in channels(*twice)], complex)

    def matrix(self, twice: Sequence[int]) -> Array:
        return np.diag(Scaled(self.on_channels(twice), self.exponent).doubles("the observable", "scale its function"))


class _NodeState(NamedTuple):
    """All the factors of a state that depend on one tetrahedron's intertwiner."""

    factors: list[_IntertwinerFactor]
    intertwiner: Any  # ROVELLI_SPEZIALE, the four normals of a coherent intertwiner, or None

    def vector(self, recipe: Recipe, twice: Sequence[int]) -> Scaled:
        """The node's vector over the intertwiners of four twice-spins that couple."""
        spins, vector = channels(*twice), Scaled(np.ones(1))
        if self.intertwiner == ROVELLI_SPEZIALE:
            signs = recipe.intertwiners.coherent_signs(np.array(sum(twice[:2])), np.array(spins))
            vector = Scaled(components(ROVELLI_SPEZIALE, [[n] for n in twice], spins).values.ravel() * signs)
        elif self.intertwiner:
            vector = Scaled(recipe.intertwiners.coherent(twice, np.array(self.intertwiner)))
        for factor in self.factors:
            vector = vector.times(Scaled(factor.on_channels(twice), factor.exponent)).near_one()
        return vector if vector.values.imag.any() else vector._replace(values=vector.values.real)


def _node_states(recipe: Recipe, state: FactoredState) -> list[_NodeState]:
    """Sort a state's factors on intertwiners by their tetrahedra. Refuse a cluster that reaches beyond one."""
    nodes = [
        _NodeState([_IntertwinerFactor([], _single_table(state.factors[f"i{e}"]))], intertwiner)
        for e, intertwiner in enumerate(intertwiners_of(state))
    ]
    for names in (names for names in clusters_of(state) if not set(names) <= set(_FACES)):
        place = next(n for n, name in enumerate(names) if name not in _FACES)
        e = pent.NAMES["i"].index(names[place])
        faces, own = names[:place] + names[place + 1 :], pick(_FACES, pent.faces_of(e))
        if not set(faces) <= set(own):
            raise ValueError(
                f"{recipe.labels.model} cannot take a factor on the cluster {names}; one with i{e} may name only that "
                f"tetrahedron's faces, {', '.join(own)}. Write other correlations as a sum of states"
            )
        entries = (((*key[:place], *key[place + 1 :], key[place]), x) for key, x in cluster_weights(state, names))
        nodes[e].factors.append(_IntertwinerFactor(list(map(own.index, faces)), _by_twice_spins(entries)))
    return nodes


class VertexAmplitudes(BoundaryAmplitudes):
    """The vertex, contracted with a state's five vectors. An insertion has operators on some of those vectors.

    The legs on which any operator acts stay open in the vertex, so that all insertions share its sum.
    """

    def __init__(self, recipe: Recipe, state: FactoredState, insertions: Sequence[Operators]) -> None:
        self.recipe = recipe
        self.largest_spin = max(int(2 * max(state.factors[name])) for name in _FACES)
        self._nodes = _node_states(recipe, state)
        self._insertions = [(None,) * len(pent.NODES), *insertions]
        self._open = [e for e in pent.NODES if any(operators[e] for operators in insertions)]

    @property
    def key(self) -> str:
        of_nodes = (part for node in self._nodes for part in (*node.factors, node.intertwiner))
        return digest("vertex", self.recipe, *of_nodes, *itertools.chain(*self._insertions))

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return 1, len(self._insertions), self.recipe.variants.summed, 1

    def at(self, spins: Sequence[int], work: Workspace) -> AmplitudeValues:
        found, fours = AmplitudeValues.zeros(self.shape), pent.PENT.on_nodes(spins)
        if not all(self.recipe.channel_counts(spins)):
            return found
        vectors = [node.vector(self.recipe, four) for node, four in zip(self._nodes, fours)]
        if not all(vector.values.any() for vector in vectors):
            return found
        legs = [VertexLeg() if e in self._open else contracted_with(vectors[e].values) for e in pent.NODES]
        tensor, bounds = self.recipe.accelerator.contracted_vertex(spins, legs).at(spins, work)
        bounds = bounds + _ROUNDINGS * ROUNDING * abs(tensor)
        for n, operators in enumerate(self._insertions):
            values, errors = tensor, bounds
            for e in reversed(self._open):
                vector = vectors[e].values
                if operator := operators[e]:
                    vector = complex_product(operator.matrix(fours[e]), vector).sum(axis=1)
                values = apply_matrix(vector[:, None], values, -1)[..., 0]
                errors = apply_matrix(abs(vector)[:, None], errors, -1)[..., 0]
            found.values[0, n, :, 0], found.errors[0, n, :, 0] = values, errors
        found.exponents[:] = sum(vector.exponent for vector in vectors)
        return found

    def effort_at(self, spins: Sequence[int]) -> tuple[float, float]:
        counts = [max(1, count) for count in self.recipe.channel_counts(spins)]
        legs = []
        for e, count in enumerate(counts):
            legs.append(VertexLeg() if e in self._open else VertexLeg(range(count), np.ones(count, complex)))
        vertex = self.recipe.accelerator.contracted_vertex(spins, legs)
        seconds = StateTimes.SETTING_UP + StateTimes.FRESH_BOOSTERS * vertex.seconds(counts)
        return seconds, vertex.scratch_bytes(counts) + _ENTRY_BYTES * math.prod(pick(counts, self._open))


def _operators_of(product: StateProduct) -> Operators:
    """A product's operators, with its functions of single intertwiners among them. A tetrahedron never has both."""
    operators: list[TetrahedronOperator | None] = []
    for operator, name in zip(product.operators, pent.NAMES["i"]):
        weights = product.multipliers.get(name)
        operators.append(operator if weights is None else _IntertwinerFactor([], _single_table(weights)))
    return operators


def vertex_part(
    recipe: Recipe, coefficient: Weight, state: FactoredState, measures: Sequence[Sequence[StateProduct]]
) -> BoundaryPart | None:
    """One term of a state, under some measures that are each a sum of products. None if some label has no weight."""
    check_labels(recipe.labels, state)
    if not all(state.factors.values()):
        return None
    tables = {face: _single_table(state.factors[name]) for face, name in enumerate(_FACES)}
    supports: Mapping[int, Sequence[int]] = {face: [n for (n,) in table] for face, table in tables.items()}

    def factor(names: Sequence[str], table: Table) -> TableFactor:
        return TableFactor(list(map(_FACES.index, names)), table, supports, {})

    joint: list[BoundaryFactor] = [factor([], {(): coefficient})] if coefficient != 1 else []
    for names in (names for names in clusters_of(state) if set(names) <= set(_FACES)):
        joint.append(factor(names, _by_twice_spins(cluster_weights(state, names))))
    for matrix, centre in correlations_of(state):
        joint.append(GaussianFactor(matrix, [np.array(own) / 2 - x for own, x in zip(supports.values(), centre)]))

    insertions: dict[str, Operators] = {}

    def term_of(product: StateProduct) -> MeasureTerm:
        factors = [factor([name], _single_table(own)) for name, own in product.multipliers.items() if name in _FACES]
        factors.append(factor([], {(): product.coefficient}))
        if not any(operators := _operators_of(product)):
            return MeasureTerm(0, factors)
        insertions.setdefault(key := digest(*operators), operators)
        return MeasureTerm(1 + list(insertions).index(key), factors)

    terms = [list(map(term_of, measure)) for measure in measures]
    amplitudes = VertexAmplitudes(recipe, state, list(insertions.values()))
    recipe.check_spins(amplitudes.largest_spin)
    return BoundaryPart(WeightedFaces(tables, joint, pent.PENT.legs, {}), amplitudes, terms)
