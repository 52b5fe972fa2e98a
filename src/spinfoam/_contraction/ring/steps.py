"""A tabulated state as a ring of ten links: a weight on each bond, and a step between bonds.

Links are equal when their numbers are, which is how a program finds the products that it can share.
Every petal is written with j_{1,e} first. Turning a Q petal round to that order costs (-1)^(j⁻+j⁺+k) on
each leg, and leaves (-1)^⌈i⌉ on the bond; those signs include (-1)^S.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._labels import pent
from ..._labels.annotations import Array
from ..._recipes.riemannian import RiemannianRecipe
from ..._results.scaled import Scaled
from ..._running.memory import require
from ..._states.observed import Insertion
from .clusters import TabulatedState, allowed_clusters
from .spaces import Link, Space

_WEIGHT_BYTES = 200  # for each entry of a step's weights, in all the copies that planning makes


@dataclass(frozen=True, eq=False)
class BondWeight(Link):
    """The state's factors on the labels of a bond."""

    space: Space
    weights: Array  # [crossing, kind of row]


@dataclass(frozen=True, eq=False)
class Petals(Link):
    """The petals between j_{1,e} and another face, summed over their k."""

    space: Space
    js: tuple[tuple[int, ...], tuple[int, ...]]  # the labels of j_{1,e}, or j1 for short, and of the other face
    ks: tuple[tuple[int, ...], tuple[int, ...]] | None  # None for k = j
    first: Array  # [j1, its k]
    second: Array  # [the other j, its k]
    cluster: Array  # [j1, the other j, k, k', intertwiner], broadcast
    scale: str  # the name of a Scale, in lower case

    @cached_property
    def table_key(self) -> str:
        """The key of the petals' values, which do not depend on the bond's crossing spin."""
        return replace(self, space=self.space._replace(crossing=())).key

    def flipped(self) -> "Petals":
        """The petals with minus and plus swapped."""
        if self.ks is None:
            return self
        first, second = (_signs(js)[:, None] * _signs(ks) for js, ks in zip(self.js, self.ks))
        return replace(self, first=self.first * first, second=self.second * second)


@dataclass(frozen=True, eq=False)
class NodeFactor(Link):
    """What stands for the petals at one end of a node that has been factorised."""

    name: str  # a hash of all that it was made from
    values: Array  # as in a PetalTable
    sizes: Array

    @cached_property
    def key(self) -> str:
        return self.name

    def flipped(self) -> "NodeFactor":
        """The factor with minus and plus swapped, which is itself. That holds only if its space has a mirror."""
        return self


End = Petals | NodeFactor


@dataclass(frozen=True, eq=False)
class Step(Link):
    """The map from one bond to the next. It has petals if its bonds have cells."""

    source: Space
    target: Space
    summed: tuple[int, ...]  # j_{1,e}
    weights: Array  # [source's crossing, target's crossing, summed]
    p_petals: End | None
    q_petals: End | None

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle a step without its cached relatives, and with its weights once along each constant axis."""
        weights = self.weights[tuple(slice(None) if stride else slice(1) for stride in self.weights.strides)]
        return _step, (self.source, self.target, self.summed, weights, self.p_petals, self.q_petals)

    @property
    def petals(self) -> list[End]:
        return [end for end in (self.p_petals, self.q_petals) if end is not None]

    @cached_property
    def transposed(self) -> "Step":
        return Step(self.target, self.source, self.summed, self.weights.swapaxes(0, 1), self.q_petals, self.p_petals)

    @cached_property
    def mirrored(self) -> "Step":
        """The step with minus and plus swapped."""
        if self.p_petals is None or self.q_petals is None:
            return self
        p, q = self.p_petals.flipped(), self.q_petals.flipped()
        return self if p is self.p_petals and q is self.q_petals else replace(self, p_petals=p, q_petals=q)

    @cached_property
    def halved(self) -> "Step":
        """A symmetric step with its weights doubled below the diagonal of the crossing spins, and zero above it.

        Between two equal vectors it gives the same number as the whole step, for half the work.
        """
        triangle = np.tri(len(self.source.crossing))
        return replace(self, weights=self.weights * (triangle + np.tril(triangle, -1))[:, :, None])


def _step(source: Space, target: Space, summed: tuple[int, ...], weights: Array, *petals: End | None) -> Step:
    """A step from its pickle, which holds the weights only once along each constant axis."""
    shape = len(source.crossing), len(target.crossing), len(summed)
    return Step(source, target, summed, np.broadcast_to(weights, shape), *petals)


class Ring(NamedTuple):
    """Z = 2**exponent times the sum over (m, m') of (m+1)(m'+1) tr[steps[4] weights[4] ... steps[0] weights[0]]."""

    weights: list[BondWeight]
    steps: list[Step]
    exponent: int


class RingNode(NamedTuple):
    """A tetrahedron: the Q end of one step, weights on the rows of a bond, and the P end of the next step."""

    space: Space
    q_end: End | None
    weights: Array  # for each kind of row
    p_end: End | None
    exponent: int  # of the power of two that the node's arrays leave out


def _signs(spins: Sequence[int]) -> Array:
    return np.array([(-1) ** spin for spin in spins])


def face_labels(recipe: RiemannianRecipe, state: TabulatedState, name: str) -> tuple[int, ...]:
    """The labels of the spins that a state allows on one face, such as "j3"."""
    return tuple(int(2 * spin) // recipe.sides.whole for spin in state.factors[name])


def _space(recipe: RiemannianRecipe, state: TabulatedState, e: int) -> Space:
    """The labels of bond e."""
    a, b, c, d = (np.array(face_labels(recipe, state, f"j{n}")) for n in pent.faces_of(e))
    low = max(int(abs(x[:, None] - y).min()) for x, y in ((a, b), (c, d)))
    high = int(min(a[-1] + b[-1], c[-1] + d[-1]))
    intertwiners = tuple(int(2 * i) for i in state.factors.get(f"i{e}", ()))
    return Space(face_labels(recipe, state, f"j{pent.face(2, e - 1)}"), intertwiners, low, high, recipe.sides)


class _Scaling:
    """Scales a state's factors to doubles near 1, so that a product of one for each of the 35 labels stays in range."""

    def __init__(self, state: TabulatedState, insertion: Insertion) -> None:
        self._state = state
        self._insertion = insertion
        self.exponent = 0  # of the power of two that has been left out so far

    def _near_one(self, scaled: Scaled) -> Array:
        values, exponent = scaled.near_one()
        self.exponent += exponent
        return values

    def factor(self, name: str) -> Array:
        """The weights of one label, times the insertion's multipliers on it."""
        table = self._state.factors[name]
        values = self._near_one(Scaled.of(table.values()))
        if name not in self._insertion:
            return values
        multipliers = self._near_one(Scaled.of(self._insertion[name].get(spin, 0) for spin in table))
        return self._near_one(Scaled(self._state.multiply(values, multipliers)))

    def cluster(self, n: int) -> Array | None:
        table = self._state.clusters[n]
        return None if table is None else self._near_one(Scaled.of(table.flat)).reshape(table.shape)


def plain_node(recipe: RiemannianRecipe, state: TabulatedState, e: int, insertion: Insertion) -> RingNode:
    """Node e of the ring, without any factor that ties its P pair to its Q pair."""
    space = _space(recipe, state, e)
    if "i" not in recipe.labels:
        return RingNode(space, None, np.ones(1), None, 0)
    scaling = _Scaling(state, insertion)
    scale = recipe.scale(state.normalized).name.lower()
    allowed = allowed_clusters(recipe.labels)

    def petals(n: int) -> Petals:
        """The petals that go with the n-th allowed cluster."""
        names = allowed[n]
        js = face_labels(recipe, state, names[0]), face_labels(recipe, state, names[1])
        if (cluster := scaling.cluster(n)) is None:
            cluster = np.ones((1,) * len(names))
        if "k" not in recipe.labels:
            first, second = (np.ones((len(some), 1)) for some in js)
            return Petals(space, js, None, first, second, cluster[:, :, None, None], scale)
        first, second = (np.tile(scaling.factor(k), (len(some), 1)) for k, some in zip(names[2:4], js))
        ks = tuple(map(int, state.factors[names[2]])), tuple(map(int, state.factors[names[3]]))
        return Petals(space, js, ks, first, second, cluster, scale)

    q_end, p_end = petals(2 * e - 1).flipped(), petals(2 * e)
    weights = scaling.factor(f"i{e}")
    if space.sides.plus:
        weights = weights * _signs([(i + 1) // 2 for i in space.intertwiners])
    return RingNode(space, q_end, weights, p_end, scaling.exponent)


def build_ring(
    recipe: RiemannianRecipe, state: TabulatedState, insertion: Insertion, nodes: Sequence[RingNode]
) -> Ring:
    """The ring of a state with one insertion, from its five nodes. No factor of the state may be empty.

    The insertion multiplies the ring's weights, and leaves its spaces alone.
    """
    scaling = _Scaling(state, insertion)

    def face(name: str) -> Array:
        values = scaling.factor(name)
        return values * _signs(face_labels(recipe, state, name)) if recipe.face_sign < 0 else values

    weights, steps = [], []
    for e, node in enumerate(nodes):
        crossing, summed, _ = (f"j{n}" for n in pent.step_faces(e))
        after = nodes[(e + 1) % 5]
        labels = face_labels(recipe, state, summed)
        shape = len(node.space.crossing), len(after.space.crossing), len(labels)
        require("this contraction", _WEIGHT_BYTES * math.prod(shape))
        table = face(summed)
        if "i" not in recipe.labels:
            table = state.multiply(table, 1 if (cluster := scaling.cluster(e)) is None else cluster)
        weights.append(BondWeight(node.space, state.multiply(face(crossing)[:, None], node.weights[None])))
        steps.append(Step(node.space, after.space, labels, np.broadcast_to(table, shape), node.p_end, after.q_end))
    return Ring(weights, steps, scaling.exponent + sum(node.exponent for node in nodes))
