"""A tabulated state as a ring of ten links: a weight on each bond, and a step between bonds.

Links are equal when their numbers are, which is how a program finds the products that it can share.
Every petal is written with j_{1,e} first. Turning a Q petal round to that order costs (-1)^(j+k) on
each leg, and leaves (-1)^i on the bond; those signs include (-1)^S.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._labels import pent
from .._labels.annotations import Array
from .._running.blocks import digest
from .._running.memory import require
from .._states.factored import Weights
from .._states.weights import in_doubles
from .._vertex.recipes import Recipe
from .clusters import TabulatedState, allowed_clusters

Insertion = Mapping[str, Weights]  # multipliers on some labels; a spin that is left out has 0
Multiply = Callable[[Any, Any], Array]  # the entrywise product of complex arrays

_WEIGHT_BYTES = 200  # for each (c, x, j1) of a step, in all the copies that planning makes


@dataclass(frozen=True, eq=False)
class Link:
    """Its key hashes the values of its fields in order, and is part of the checkpoint format."""

    @cached_property
    def key(self) -> str:
        return digest(*(getattr(self, field.name) for field in fields(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Link) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


class Space(NamedTuple):
    """The labels of a bond, in twice-spins. Its repr is part of the checkpoint format."""

    crossing: tuple[int, ...]  # j_{2,e-1}, the face that passes node e by
    intertwiners: tuple[int, ...]
    low: int  # the range of the channels
    high: int


@dataclass(frozen=True, eq=False)
class BondWeight(Link):
    """The state's factors on the labels of a bond."""

    space: Space
    weights: Array  # [crossing, intertwiner]


@dataclass(frozen=True, eq=False)
class Petals(Link):
    """The petals between j_{1,e} and another face, summed over their k."""

    space: Space
    js: tuple[tuple[int, ...], tuple[int, ...]]
    ks: tuple[tuple[int, ...], tuple[int, ...]] | None  # None for k = j
    first: Array  # [j1, its k]
    second: Array  # [the other j, its k]
    cluster: Array  # [j1, the other j, k, k', intertwiner], broadcast
    scale: str  # the name of a Scale, in lower case

    @cached_property
    def table_key(self) -> str:
        """Their values do not depend on the bond's crossing spin."""
        return replace(self, space=self.space._replace(crossing=())).key

    def flipped(self) -> "Petals":
        """With minus and plus swapped."""
        if self.ks is None:
            return self
        first, second = (_signs(js)[:, None] * _signs(ks) for js, ks in zip(self.js, self.ks))
        return replace(self, first=self.first * first, second=self.second * second)


@dataclass(frozen=True, eq=False)
class Step(Link):
    """The map from one bond to the next. It has petals if the model has intertwiners."""

    source: Space
    target: Space
    summed: tuple[int, ...]  # j_{1,e}
    weights: Array  # [source's crossing, target's crossing, summed]
    p_petals: Petals | None
    q_petals: Petals | None

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the cached relatives, and with the weights once along each axis that they do not depend on."""
        weights = self.weights[tuple(slice(None) if stride else slice(1) for stride in self.weights.strides)]
        return _step, (self.source, self.target, self.summed, weights, self.p_petals, self.q_petals)

    @property
    def petals(self) -> list[Petals]:
        return [end for end in (self.p_petals, self.q_petals) if end is not None]

    @cached_property
    def transposed(self) -> "Step":
        return Step(self.target, self.source, self.summed, self.weights.swapaxes(0, 1), self.q_petals, self.p_petals)

    @cached_property
    def mirrored(self) -> "Step":
        """With minus and plus swapped."""
        if self.p_petals is None or self.q_petals is None or self.p_petals.ks is None:
            return self
        return replace(self, p_petals=self.p_petals.flipped(), q_petals=self.q_petals.flipped())

    @cached_property
    def halved(self) -> "Step":
        """For a symmetric step between equal vectors: what lies below the diagonal twice, and nothing above."""
        triangle = np.tri(len(self.source.crossing))
        return replace(self, weights=self.weights * (triangle + np.tril(triangle, -1))[:, :, None])


def _step(source: Space, target: Space, summed: tuple[int, ...], weights: Array, *petals: Petals | None) -> Step:
    shape = len(source.crossing), len(target.crossing), len(summed)
    return Step(source, target, summed, np.broadcast_to(weights, shape), *petals)


class Ring(NamedTuple):
    """Z = 2**exponent times the sum over (m, m') of (m+1)(m'+1) tr[steps[4] weights[4] ... steps[0] weights[0]]."""

    weights: list[BondWeight]
    steps: list[Step]
    exponent: int


def _signs(spins: tuple[int, ...]) -> Array:
    return np.array([(-1) ** spin for spin in spins])


def _space(spins: dict[str, tuple[int, ...]], e: int) -> Space:
    a, b, c, d = (np.array(spins[f"j{n}"]) for n in pent.faces_of(e))
    low = max(int(abs(x[:, None] - y).min()) for x, y in ((a, b), (c, d)))
    intertwiners = tuple(2 * i for i in spins.get(f"i{e}", ()))
    return Space(spins[f"j{pent.face(2, e - 1)}"], intertwiners, low, int(min(a[-1] + b[-1], c[-1] + d[-1])))


def build_ring(recipe: Recipe, state: TabulatedState, insertion: Insertion, multiply: Multiply) -> Ring:
    """For a state with no empty factor. The insertion multiplies its weights, and leaves the spaces alone."""
    exponent = 0

    def rescaled(array: Array, power: int = 0) -> Array:
        """Scaled by a power of two, so that thirty-five of them cannot overflow or underflow."""
        nonlocal exponent
        shift = math.frexp(max(abs(array.real).max(), abs(array.imag).max()))[1]
        exponent += power + shift
        return np.asarray(np.ldexp(array.real, -shift) + 1j * np.ldexp(array.imag, -shift))

    spins = {name: tuple(table) for name, table in state.factors.items()}
    values = {name: rescaled(*in_doubles(table.values())) for name, table in state.factors.items()}
    for name, by in insertion.items():
        values[name] = rescaled(multiply(values[name], rescaled(*in_doubles(by.get(spin, 0) for spin in spins[name]))))
    clusters = [
        None if table is None else rescaled(*in_doubles(table.flat)).reshape(table.shape) for table in state.clusters
    ]
    spaces = [_space(spins, e) for e in pent.NODES]
    names = allowed_clusters(recipe.labels)

    def petals(n: int, space: Space) -> Petals:
        js = spins[names[n][0]], spins[names[n][1]]
        cluster = np.ones((1,) * len(names[n])) if clusters[n] is None else np.asarray(clusters[n])
        scale = recipe.scale(state.normalized).name.lower()
        if "k" not in recipe.labels:
            first, second = (np.ones((len(some), 1)) for some in js)
            return Petals(space, js, None, first, second, cluster[:, :, None, None], scale)
        first, second = (np.tile(values[k], (len(some), 1)) for k, some in zip(names[n][2:4], js))
        return Petals(space, js, (spins[names[n][2]], spins[names[n][3]]), first, second, cluster, scale)

    weights, steps = [], []
    for e, source in enumerate(spaces):
        crossing, summed, _ = (f"j{n}" for n in pent.step_faces(e))
        target = spaces[(e + 1) % 5]
        shape = len(source.crossing), len(target.crossing), len(spins[summed])
        require("this contraction", _WEIGHT_BYTES * math.prod(shape))
        if "i" not in recipe.labels:
            table = multiply(values[summed] * _signs(spins[summed]), 1 if clusters[e] is None else clusters[e])
            weights.append(BondWeight(source, (values[crossing] * _signs(spins[crossing]))[:, None]))
            steps.append(Step(source, target, spins[summed], np.broadcast_to(table, shape), None, None))
        else:
            ends = petals(2 * e, source), petals(2 * e + 1, target).flipped()
            intertwiners = values[f"i{e}"] * _signs(spins[f"i{e}"])
            weights.append(BondWeight(source, multiply(values[crossing][:, None], intertwiners[None])))
            steps.append(Step(source, target, spins[summed], np.broadcast_to(values[summed], shape), *ends))
    return Ring(weights, steps, exponent)
