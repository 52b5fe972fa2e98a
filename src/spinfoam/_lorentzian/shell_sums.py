"""One sum over shells, with tetrahedron 0 gauge-fixed, and the parts that it is cut into.

The letters of the spins and states, and the arms and products, are those of _core/lorentzian/sums.pyx.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.lorentzian.layouts import NODE_FACES
from .._core.lorentzian.sums import Boosted
from .._labels.annotations import Array
from .._labels.graphs import pick
from .._running.blocks import digest
from .boosters import Legs, booster_bytes, booster_flop, boosters
from .representations import Representations
from .timing import vertex_seconds

_FEW_STATES = 16  # with at most so many (b, c, d, e), each m is a part of its own, and so a sample of the error
_LAST_STEP_SHARE = 8  # a part has enough m to make its last product this much cheaper than the one before
_ARM_BYTES = 48e6  # the most that a part's arms may take, unless one a and one m need more
_MOST_ENTRIES = 2e6  # of a part, unless one a has more
_LEAST_FLOP = 1e8  # a part takes further a until it has about this many flop
_ENOUGH_PARTS = 500  # a part also takes further a until the sum has about this many parts
_TINY = 2e6  # flop of a sum whose parts would cost more to handle than to do
_PARTS_IF_TINY = 3
_BRIEF = 1e7  # the bound on the rough count of work in `is_brief`


class Part(NamedTuple):
    """Some intertwiners a of tetrahedron 0, by their places on its axis, and some twice-spins m."""

    first: int
    stop: int
    first_m: int
    last_m: int  # below the first, if the part is the whole sum

    @classmethod
    def whole(cls, intertwiners: int) -> "Part":
        """The one part of a sum that is not cut."""
        return cls(first=0, stop=intertwiners, first_m=0, last_m=-2)

    @property
    def a_count(self) -> int:
        return self.stop - self.first

    @property
    def m_count(self) -> int:
        return (self.last_m - self.first_m) // 2 + 1


def is_brief(largest_j: Any, states: int, shells: int) -> Any:
    """Whether a sum takes a few milliseconds at most, and so is not cut. `largest_j` is a twice-spin, or an array."""
    return states * ((shells + 1.0) * (largest_j + 2 * shells + 2)) ** 3 < _BRIEF


def _runs(spins: Sequence[int]) -> list[range]:
    """Cuts some increasing twice-spins into ranges with no gaps."""
    if isinstance(spins, range):
        return [spins]
    groups = (list(run) for _, run in itertools.groupby(enumerate(spins), lambda pair: pair[1] - 2 * pair[0]))
    return [range(run[0][1], run[-1][1] + 1, 2) for run in groups]


@dataclass(eq=False)
class BoostedVertex:
    """One sum over shells. Its values are [truncation, a, b, c, d, e], for the states of the five tetrahedra."""

    representations: Representations
    j: Sequence[int]
    axes: Sequence[Sequence[int]]  # the intertwiners of each tetrahedron, which all couple
    truncations: range  # the numbers of shells to sum up to
    vectors: Sequence[Array] | None = None  # on the boosted tetrahedra, as [i, state]
    given_parts: list[Part] | None = None  # a checkpoint's parts, to use in the place of its own
    merges: bool = True  # whether the states of the first two vectors are a real and an imaginary part
    is_single: bool = False  # whether its large products run in single precision

    @functools.cached_property
    def key(self) -> str:
        axes = [tuple(axis) for axis in self.axes]
        flags = ["apart"] * (not self.merges) + ["single"] * self.is_single
        vectors = self.vectors or ()
        return digest(*self.representations.key, tuple(self.j), axes, tuple(self.truncations), *vectors, *flags)[:16]

    @functools.cached_property
    def legs(self) -> list[Legs]:
        """The legs of the four boosted tetrahedra, for the estimates of time and memory."""
        return [Legs.in_given_order(pick(self.j, faces), self.truncations[-1]) for faces in NODE_FACES]

    @functools.cached_property
    def shape(self) -> tuple[int, ...]:
        states = [vector.shape[1] for vector in self.vectors] if self.vectors else map(len, self.axes[1:])
        return len(self.truncations), len(self.axes[0]), *states

    @functools.cached_property
    def _sizes(self) -> tuple[float, float, float]:
        """Rough sizes for one a and one m: the number of y, the flop, and the bytes of the arms."""
        b, c, _, e = self.shape[2:]
        spins = self.truncations[-1] + 1
        k2, k3 = len(self.legs[1].channels), len(self.legs[2].channels)
        q, s, y = (min(spins, twice + 1) for twice in (self.j[5], self.j[8], max(self.axes[0])))
        products = k2 * (q + k3 / 2) * (b * c + 1) + k3 * s * (b * c * e + 1)
        flop = y * products * sum((truncation + 1) ** 5 for truncation in self.truncations) / spins**2
        return y, flop, 8.0 * y * (k3 * spins * s * e + k2 * q * b)

    def _ms(self, gauged: range) -> range:
        """The twice-spins m that the sum has, for some a."""
        y, shells = self.j[9], self.truncations[-1]
        low = max((gauged[0] + y) % 2, y - gauged[-1], gauged[0] - y - 2 * shells)
        return range(low, gauged[-1] + y + 2 * shells + 1, 2)

    @functools.cached_property
    def parts(self) -> list[Part]:
        """The parts of the sum.

        They depend on the vertex alone, so that the result's bits do too. Those of one a are adjacent.
        """
        if self.given_parts is not None:
            return self.given_parts
        if is_brief(max(self.j), math.prod(self.shape[1:]), self.truncations[-1]):
            return [Part.whole(self.shape[1])]
        return self.cut_parts

    @functools.cached_property
    def cut_parts(self) -> list[Part]:
        """The parts of a sum that is not brief. Each has up to `a_count` of the a, and up to `m_count` of the m."""
        ys, flop, arm_bytes = self._sizes
        entries = math.prod(self.shape[2:])
        most_ms = max(len(self._ms(run)) for run in _runs(self.axes[0]))
        if entries <= _FEW_STATES:
            m_count = 1
        else:
            m_count = math.ceil(_LAST_STEP_SHARE * self.shape[4] / (ys * (self.truncations[-1] + 1)))
        if flop * most_ms * self.shape[1] < _TINY:
            m_count = max(m_count, math.ceil(most_ms / _PARTS_IF_TINY))
        m_count = max(1, min(m_count, most_ms, int(_ARM_BYTES / arm_bytes)))
        enough_flop = max(_LEAST_FLOP, flop * most_ms * self.shape[1] / _ENOUGH_PARTS)
        a_bounds = _ARM_BYTES / (m_count * arm_bytes), _MOST_ENTRIES / entries, enough_flop / (m_count * flop)
        a_count = max(1, int(min(a_bounds)))
        parts = []
        place = 0
        for run in _runs(self.axes[0]):
            for start in range(0, len(run), a_count):
                gauged = run[start : start + a_count]
                every = self._ms(gauged)
                pieces = math.ceil(len(every) / m_count)
                for n in range(pieces):
                    some = every[len(every) * n // pieces : len(every) * (n + 1) // pieces]
                    parts.append(Part(place, place + len(gauged), some[0], some[-1]))
                place += len(gauged)
        return parts

    def part_flop(self, part: Part) -> float:
        return self._sizes[1] * part.a_count * part.m_count

    @functools.cached_property
    def _distinct_boosters(self) -> set[tuple[Legs, range]]:
        return {(legs, run) for legs, axis in zip(self.legs, self.axes[1:]) for run in _runs(axis)}

    @functools.cached_property
    def boosting_flop(self) -> float:
        gamma = self.representations.gamma
        return sum(booster_flop(gamma, legs, len(run)) for legs, run in self._distinct_boosters)

    @functools.cached_property
    def flop(self) -> float:
        """The flop of the boosters and the sum. This count is quick to make, but up to ten times off."""
        return self.boosting_flop + sum(map(self.part_flop, self.cut_parts))

    def summing_seconds(self) -> float:
        """The time of the sum on one thread, without its boosters."""
        ys = sum(spin + 1 for spin in self.axes[0])
        seconds = vertex_seconds(np.array([self.j]), np.array([ys]), np.array([self.shape[1:]]), self.truncations)
        return float(seconds[0])

    def bytes_needed(self, threads: int) -> float:
        """The memory that the sum needs on so many threads, besides that of its values."""
        laid_out = [booster_bytes(legs, states + 1) / 2 for legs, states in zip(self.legs, self.shape[2:])]
        made = [booster_bytes(legs, len(run)) for legs, run in self._distinct_boosters]
        result = 8.0 * len(self.truncations) * math.prod(self.shape[2:]) * max(part.a_count for part in self.cut_parts)
        arms = self._sizes[2] * max(part.a_count * part.m_count for part in self.cut_parts)
        return sum(laid_out) + sum(made) + 2 * max(made) + threads * (3 * result + 2 * arms)

    def laid_out(self, threads: int | Workspace, memory: Workspace) -> Boosted:
        """Makes the boosters, and lays them out for the kernel in `memory`.

        `threads` is the number of threads that make them, or the workspace of the calling one.
        """
        made: dict[tuple[Legs, Sequence[int]], Array] = {}
        tables = []
        for (a, b, c, d), axis in zip(NODE_FACES, self.axes[1:]):
            legs = Legs.up_to((self.j[a], self.j[b], self.j[c], self.j[d]), self.truncations[-1], self.is_single)
            if (key := (legs, tuple(axis))) not in made:
                pieces = [boosters(self.representations, legs, run, threads) for run in _runs(axis)]
                made[key] = np.concatenate(pieces, axis=1) if pieces[1:] else pieces[0]
            tables.append(made[key])
        vectors: Sequence[Array | None] = self.vectors or [None] * 4
        is_complex = bool(self.vectors) and self.merges
        return Boosted(self.j, self.truncations, self.axes, tables, vectors, is_complex, self.is_single, memory)
