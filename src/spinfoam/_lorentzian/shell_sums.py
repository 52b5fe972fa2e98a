"""One sum over shells, with tetrahedron 0 gauge-fixed, and the parts that it is cut into.

Every part is summed twice. The check takes its boosters from the other rule of quadrature, and its 6j symbols from the
other recurrence. To keep it cheap, the states of each boosted tetrahedron are added up with random signs first, and
with many shells it takes a sample of one face's l. The difference between the two sums then shows the error of
quadrature and rounding together.
"""

import functools
import itertools
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.lorentzian.shells import ShellSum
from .._labels.annotations import Array
from .._labels.spins import signs
from .._results.arrays import apply_matrix
from .._running.blocks import digest
from .._running.threads import shared_table
from .boosters import Legs, Representations, booster_bytes, booster_flop, boosters, with_slack

SAFETY = 8  # times the difference from the check
LEAST_ERROR = 3e-14  # of a part, relative to its largest entry

_LONGEST_STRIDE = 4
_SHELLS_PER_STRIDE = 5
_FEW_STATES = 16  # of the boosted tetrahedra together; then each m is a part, and a sample of the error, of its own
_LAST_STEP_SHARE = 8  # a part has enough m to make its last product this much cheaper than the one before
_ARM_BYTES = 48e6  # in a part, unless one a and one m need more
_MOST_ENTRIES = 2e6  # in a part, unless one a has more
_LEAST_FLOP = 1e8  # in a part that is split off
_ENOUGH_PARTS = 500
_TINY = 2e6  # flop of a sum whose parts would cost more to handle than to do
_PARTS_IF_TINY = 3


class _BoostedNode(NamedTuple):
    """A boosted tetrahedron."""

    faces: tuple[int, int, int, int]  # by their places in j; the one that it shares with tetrahedron 0 comes last
    swapped: bool  # whether that swaps two faces of a pair
    signed: tuple[int, ...]  # the legs that carry their face's (-1)^(l-j)
    layout: tuple[int, ...]  # of the axes [state, k, l1, l2, l3], as the kernel takes them


_NODES = (
    _BoostedNode((1, 6, 9, 0), False, (0, 1, 2), (3, 2, 1, 4, 0)),
    _BoostedNode((2, 7, 1, 5), True, (0, 1), (3, 1, 2, 0, 4)),
    _BoostedNode((6, 2, 3, 8), False, (2,), (2, 3, 0, 1, 4)),
    _BoostedNode((7, 3, 9, 4), True, (), (2, 3, 1, 4, 0)),
)


class Part(NamedTuple):
    """Some intertwiners a of tetrahedron 0, by their places on its axis, and some twice-spins m."""

    first: int
    stop: int
    first_m: int
    last_m: int


def _runs(spins: Sequence[int]) -> list[range]:
    """The same twice-spins, as ranges."""
    groups = (list(run) for _, run in itertools.groupby(enumerate(spins), lambda pair: pair[1] - 2 * pair[0]))
    return [range(run[0][1], run[-1][1] + 1, 2) for run in groups]


@functools.lru_cache(256)
def _probe(node: int, length: int) -> Array:
    """Signs as [state, 1], of which the first is +."""
    generator = random.Random(node)
    return np.array([[-1.0 if n and generator.random() < 0.5 else 1.0] for n in range(length)])


@dataclass(eq=False)
class BoostedVertex:
    """Its values are [level, a, b, c, d, e], for the states of the five tetrahedra."""

    representations: Representations
    j: Sequence[int]
    axes: Sequence[Sequence[int]]  # the intertwiners of each tetrahedron, which all couple
    levels: Sequence[int]  # the numbers of shells to sum up to, in increasing order
    vectors: Sequence[Array] | None = None  # the states of the boosted tetrahedra, as [i, state], if not the i

    @functools.cached_property
    def key(self) -> str:
        axes = [tuple(axis) for axis in self.axes]
        return digest(*self.representations, tuple(self.j), axes, tuple(self.levels), *(self.vectors or ()))[:16]

    @functools.cached_property
    def legs(self) -> list[Legs]:
        spins = [tuple(self.j[face] for face in node.faces) for node in _NODES]
        reach = 2 * self.levels[-1] + 1
        return [Legs(j, (*(range(x, x + reach, 2) for x in j[:3]), range(j[3], j[3] + 1, 2))) for j in spins]

    @functools.cached_property
    def shape(self) -> tuple[int, ...]:
        states = [vector.shape[1] for vector in self.vectors] if self.vectors else map(len, self.axes[1:])
        return len(self.levels), len(self.axes[0]), *states

    @functools.cached_property
    def _sizes(self) -> tuple[float, float, float]:
        """For one a and one m, roughly: the number of y, the flop, and the bytes of the arms."""
        b, c, _, e = self.shape[2:]
        spins = self.levels[-1] + 1
        k2, k3 = len(self.legs[1].channels), len(self.legs[2].channels)
        q, s, y = (min(spins, twice + 1) for twice in (self.j[5], self.j[8], max(self.axes[0])))
        products = k2 * (q + k3 / 2) * (b * c + 1) + k3 * s * (b * c * e + 1)
        flop = y * products * sum((level + 1) ** 5 for level in self.levels) / spins**2
        return y, flop, 8.0 * y * (k3 * spins * s * e + k2 * q * b)

    def _ms(self, gauged: range) -> range:
        y, shells = self.j[9], self.levels[-1]
        low = max((gauged[0] + y) % 2, y - gauged[-1], gauged[0] - y - 2 * shells)
        return range(low, gauged[-1] + y + 2 * shells + 1, 2)

    @functools.cached_property
    def parts(self) -> list[Part]:
        """They depend on the vertex alone, so that the result's bits do too. Those of one a are adjacent."""
        ys, flop, arm_bytes = self._sizes
        entries = math.prod(self.shape[2:])
        most_ms = max(len(self._ms(run)) for run in _runs(self.axes[0]))
        ms = 1 if entries <= _FEW_STATES else math.ceil(_LAST_STEP_SHARE * self.shape[4] / (ys * (self.levels[-1] + 1)))
        if flop * most_ms * self.shape[1] < _TINY:
            ms = max(ms, math.ceil(most_ms / _PARTS_IF_TINY))
        ms = max(1, min(ms, most_ms, int(_ARM_BYTES / arm_bytes)))
        enough = max(_LEAST_FLOP, flop * most_ms * self.shape[1] / _ENOUGH_PARTS)
        together = max(1, int(min(_ARM_BYTES / (ms * arm_bytes), _MOST_ENTRIES / entries, enough / (ms * flop))))
        parts = []
        place = 0
        for run in _runs(self.axes[0]):
            for start in range(0, len(run), together):
                gauged = run[start : start + together]
                every = self._ms(gauged)
                count = math.ceil(len(every) / ms)
                for n in range(count):
                    some = every[len(every) * n // count : len(every) * (n + 1) // count]
                    parts.append(Part(place, place + len(gauged), some[0], some[-1]))
                place += len(gauged)
        return parts

    def part_flop(self, part: Part) -> float:
        return self._sizes[1] * (part.stop - part.first) * ((part.last_m - part.first_m) // 2 + 1)

    @functools.cached_property
    def _distinct_boosters(self) -> set[tuple[Legs, range]]:
        return {(legs, run) for legs, axis in zip(self.legs, self.axes[1:]) for run in _runs(axis)}

    @functools.cached_property
    def flop(self) -> float:
        gamma = self.representations.gamma
        boosting = sum(booster_flop(gamma, legs, len(run)) for legs, run in self._distinct_boosters)
        return boosting + sum(map(self.part_flop, self.parts))

    def bytes_needed(self, threads: int) -> float:
        """Besides the values themselves."""
        laid_out = [booster_bytes(legs, states + 1) / 2 for legs, states in zip(self.legs, self.shape[2:])]
        made = [booster_bytes(legs, len(run)) for legs, run in self._distinct_boosters]
        shares = [(part.stop - part.first, (part.last_m - part.first_m) // 2 + 1) for part in self.parts]
        result = 8.0 * len(self.levels) * math.prod(self.shape[2:]) * max(a for a, _ in shares)
        arms = self._sizes[2] * max(a * ms for a, ms in shares)
        return sum(laid_out) + sum(made) + 2 * max(made) + threads * (3 * result + 2 * arms)


class _LaidOut(NamedTuple):
    """A node's booster as the kernel takes it."""

    first: Array
    check: Array

    @property
    def nbytes(self) -> int:
        return self.first.nbytes + self.check.nbytes


class Boosted:
    """A vertex with its boosters. Several threads may sum its parts at once."""

    def __init__(self, vertex: BoostedVertex, threads: int | Workspace) -> None:
        self._vertex = vertex
        self._channels = [legs.channels for legs in vertex.legs]
        self._levels = np.array(vertex.levels, np.intc)
        self._probes = [_probe(n, length) for n, length in enumerate(vertex.shape[2:])]

        made = functools.cache(lambda legs, run: boosters(vertex.representations, legs, run, threads))

        def lay_out(n: int) -> _LaidOut:
            node, legs, axis = _NODES[n], vertex.legs[n], vertex.axes[n + 1]
            pieces = [made(legs, run) for run in _runs(axis)]
            first, check = np.concatenate(pieces, axis=1) if pieces[1:] else pieces[0]
            flips = signs(np.array(axis) * node.swapped)[:, None]
            if vertex.vectors is None:
                first = first * flips[..., None, None, None] if node.swapped else first
                probe = self._probes[n]
            else:
                first = apply_matrix(vertex.vectors[n] * flips, first, 0)
                probe = apply_matrix(self._probes[n], vertex.vectors[n], 1)
            check = apply_matrix(probe * flips, check, 0)
            factors = _factors(node, legs)
            return _LaidOut(_laid_out(node, legs, first, factors), _laid_out(node, legs, check, factors))

        def shared(n: int) -> _LaidOut:
            key = vertex.representations, n, vertex.legs[n], tuple(vertex.axes[n + 1])
            return shared_table(key, lambda: lay_out(n))

        small = vertex.vectors is None and vertex.flop < _LEAST_FLOP
        nodes = [shared(n) if small else lay_out(n) for n in range(len(_NODES))]
        self._first = [node.first for node in nodes]
        self._check = [node.check for node in nodes]
        self.size = sum(node.nbytes for node in nodes)

    def add_up(self, part: Part, work: Workspace) -> Array:
        """The part's values, and then their absolute error for each (level, a), all in one row."""
        vertex = self._vertex
        gauged = range(vertex.axes[0][part.first], vertex.axes[0][part.stop - 1] + 1, 2)
        ms = range(part.first_m, part.last_m + 1, 2)
        slices = len(self._levels), len(gauged)
        count = math.prod(slices)
        row = with_slack([count * (math.prod(vertex.shape[2:]) + 1)])
        values = row[:-count].reshape(*slices, -1)
        check = with_slack([*slices, 1])
        stride = _stride(vertex.levels[-1])
        vs = np.arange(vertex.levels[-1] + 1, dtype=np.intc)

        def add(boosters: list[Array], some: Array, out: Array) -> None:
            kernel = ShellSum(vertex.j, self._channels, boosters, transposed=boosters is self._check)
            kernel.add(gauged, ms, some, self._levels, out, work)

        sample = vs[::stride].copy()
        add(self._first, sample, values)
        add(self._check, sample, check)
        difference = abs(self._probed(values) - check[..., 0])
        if stride > 1:
            add(self._first, vs[vs % stride != 0], values)
        largest = np.maximum(values.max(axis=2), -values.min(axis=2))
        row[-count:] = (SAFETY * stride * difference + LEAST_ERROR * largest).ravel()
        return row

    def _probed(self, values: Array) -> Array:
        """What the check gives for them, as [level, a]."""
        for probe in self._probes:
            if len(probe) > 1:
                terms = values.reshape(*values.shape[:2], len(probe), -1)
                values = terms[:, :, 0].copy()
                for n in range(1, len(probe)):
                    (np.add if probe[n, 0] > 0 else np.subtract)(values, terms[:, :, n], out=values)
        return values[..., 0]


def _stride(shells: int) -> int:
    """The check takes every so-manyth v."""
    return min(_LONGEST_STRIDE, 1 + shells // _SHELLS_PER_STRIDE)


def _factors(node: _BoostedNode, legs: Legs) -> Array:
    """As [k, l1, l2, l3]: the ladder's 1 / √(k + 1), and the signs that do not depend on i."""
    k, *shells = np.ix_(legs.channels, *(range(0, 2 * len(ls), 2) for ls in legs.ls[:3]))
    flipped = [shells[leg] for leg in node.signed] + ([k, shells[2]] if node.swapped else [])
    return np.asarray(signs(sum(flipped)) / np.sqrt(k + 1))


def _laid_out(node: _BoostedNode, legs: Legs, booster: Array, factors: Array) -> Array:
    if node is _NODES[2]:  # the kernel takes only the l3 that couple to each k
        thirds, fixed = legs.ls[2], legs.j[3]
        skipped = np.maximum(abs(np.array(legs.channels) - fixed) - thirds[0], 0) // 2
        places = (skipped[:, None] + np.arange(min(len(thirds), fixed + 1)))[None, :, None, None]
        booster = np.take_along_axis(booster * factors, np.minimum(places, len(thirds) - 1), axis=4)
        factors = places < len(thirds)
    out = with_slack([booster.shape[axis] for axis in node.layout])
    np.multiply(booster, factors, out=out.transpose(np.argsort(node.layout)))
    return out
