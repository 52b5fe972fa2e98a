"""How many shells a Lorentzian vertex is summed over, in which gauge, and which of the sums make its result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._core.foam.relabelled import best_gauges
from .._labels import spins
from .._labels.annotations import Array
from .._labels.pent import NODES
from .._labels.spins import show
from .._results.wrappers import AccuracyWarning
from .._running.checkpoint import Rules
from .._running.run import DEFAULT_RTOL, Run
from .._running.warning import warn
from . import limit
from .representations import LARGEST_L, Representations

LIMIT_RTOL = 1e-3  # the default tolerance, where the library chooses the shells
FIRST_COUNT = 7  # the number of shells that the library then tries first

_FEWEST_TO_EXTRAPOLATE = 8
_NORM_BITS = 24  # the bits of two vectors' norms that decide between tetrahedra with equal spins
_SINGLE_RTOL = 1e-4  # the least tolerance at which single precision is tried
_SINGLE_LIMIT_RTOL = 5e-4  # the least at which a limit tries it, since its fit magnifies the rounding
_MOST_SINGLE_SHELLS = 31  # of a limit in single precision. Later shells are lost in its rounding

# The boosters have been compared with mpmath up to the following spin, shells and γ.
_CHECKED_J = 50
_CHECKED_SHELLS = 50
_CHECKED_GAMMA = 10


class TooLargeSpinsError(ValueError):
    """The spins and their shells pass the largest that the boosters take."""


def check_size(twice_j: int, shells: int) -> None:
    """Refuses a call whose largest j leaves no room for its shells."""
    if twice_j / 2 + shells > LARGEST_L:
        raise TooLargeSpinsError(f"j is up to {show(twice_j)}, with {shells} shells; keep their sum within {LARGEST_L}")


def check_range(representations: Representations, twice_j: int, shells: int) -> None:
    """Refuses a call that is too large, and warns of one beyond the range in which the boosters were checked."""
    check_size(twice_j, shells)
    if twice_j > 2 * _CHECKED_J or shells > _CHECKED_SHELLS or representations.gamma_up_to(twice_j) > _CHECKED_GAMMA:
        warn(
            f"the boosters have been checked for j up to {_CHECKED_J}, {_CHECKED_SHELLS} shells and gamma up to "
            f"{_CHECKED_GAMMA}; beyond that, only the error estimate vouches for them",
            AccuracyWarning,
        )


def default_rtol(rtol: float | None, is_limit: bool) -> float:
    if rtol is not None:
        return rtol
    return LIMIT_RTOL if is_limit else DEFAULT_RTOL


def _checked_gauge(gauge: Any) -> int | None:
    """The number of the tetrahedron that a user's `gauge` names, or None for the best one."""
    if isinstance(gauge, str) and gauge == "best":
        return None
    if isinstance(gauge, str) or (gauge := spins.count(gauge, "gauge", 0)) not in NODES:
        raise ValueError(f"gauge is {gauge!r}; write the number of a tetrahedron, from 0 to 4, or 'best'")
    return int(gauge)


@dataclass(frozen=True)
class Shells:
    """The numbers of shells, the gauge and the precision with which vertices are summed."""

    count: int = 0  # the largest number of shells
    gauge: int | None = 0  # None for the best one of each vertex
    chosen: tuple[int, ...] = ()  # the numbers of shells along an axis of the result, if it has one
    extrapolate: bool = False  # whether the result is the limit that is fitted to the sums
    is_limit: bool = False  # whether the library raises `count` until the tolerance is met
    is_single: bool = False  # whether the sums run in single precision

    @classmethod
    def checked(cls, shells: Any, gauge: Any, partial: bool = False, extrapolate: bool = False) -> "Shells":
        """The shells that the arguments of a call ask for.

        With no `shells`, the gauge is the best one unless it is given.
        """
        if shells is None:
            if partial:
                raise ValueError("partial gives the sum for each number of shells; give the largest, such as shells=5")
            return cls(FIRST_COUNT, _checked_gauge("best" if gauge is None else gauge), extrapolate=True, is_limit=True)
        several = isinstance(shells, range | list | tuple) or np.ndim(shells) > 0
        counts = tuple(spins.count(value, "shells", 0) for value in (shells[: LARGEST_L + 2] if several else [shells]))
        if not counts or len(counts) > LARGEST_L + 1:
            raise ValueError(f"shells is {shells!r}; write a whole number, or a range of them up to {LARGEST_L}")
        gauge = _checked_gauge(0 if gauge is None else gauge)
        if several + bool(partial) + bool(extrapolate) > 1:
            raise ValueError(
                "partial, extrapolate and a range of shells each choose the form of the result; give only one of them"
            )
        if extrapolate and counts[0] < _FEWEST_TO_EXTRAPOLATE:
            raise ValueError(f"shells is {counts[0]}; to extrapolate, write {_FEWEST_TO_EXTRAPOLATE} or more")
        chosen = counts if several else tuple(range(min(counts[0], LARGEST_L) + 1)) if partial else ()
        return cls(max(counts), gauge, chosen, bool(extrapolate))

    def in_cheapest_precision(self, run: Run) -> "Shells":
        """A copy in single precision if that may meet the run's tolerance, and otherwise in doubles.

        A fixed number of shells stays in doubles with a checkpoint of an earlier release, which holds doubles.
        """
        if self.is_limit:
            return replace(self, is_single=run.rtol >= _SINGLE_LIMIT_RTOL and self.count <= _MOST_SINGLE_SHELLS)
        return replace(self, is_single=run.rtol >= _SINGLE_RTOL and not self.extrapolate and run.rules is Rules.PRESENT)

    def with_count(self, count: int) -> "Shells":
        """A copy that fits from another number of shells."""
        return replace(self, count=count, is_single=self.is_single and count <= _MOST_SINGLE_SHELLS)

    def gauges_of(self, j: Array) -> Array:
        """Which tetrahedra may be fixed, as [row, tetrahedron], for rows of ten twice-spins."""
        if self.gauge is None:
            return best_gauges(np.ascontiguousarray(j, np.intc))
        return np.tile(np.equal(NODES, self.gauge), (len(j), 1))

    def for_vertex(self, j: Sequence[int]) -> "Shells":
        """A copy with the gauge of one vertex, which is the first of the best if none was given."""
        return self.in_each_gauge(j)[0]

    def in_each_gauge(self, j: Sequence[int]) -> list["Shells"]:
        """A copy with each gauge that one vertex may take: the given one, or all the best."""
        if self.gauge is not None:
            return [self]
        return [replace(self, gauge=gauge) for gauge in np.flatnonzero(self.gauges_of(np.array([j]))).tolist()]

    def with_vectors(self, j: Sequence[int], vectors: Sequence[Array | None]) -> "Shells":
        """A copy with the gauge of a vertex that has vectors on some legs.

        Among the best gauges, a limit takes an open leg, or else the leg whose vector has the largest norm. That choice
        does not depend on how the tetrahedra are numbered.
        """

        def rank(shells: Shells) -> tuple[float, int]:
            if (vector := shells.turned(vectors)[0]) is None:
                return math.inf, 0
            mantissa, exponent = math.frexp(math.hypot(*abs(vector)))
            return exponent, round(math.ldexp(mantissa, _NORM_BITS))

        return max(self.in_each_gauge(j), key=rank) if self.is_limit else self.for_vertex(j)

    @property
    def truncations(self) -> range:
        """The numbers of shells that are summed up to."""
        if self.extrapolate:
            return limit.truncations_needed(self.count)
        return range(min(self.chosen, default=self.count), self.count + 1)

    @property
    def attributes(self) -> dict[str, Any]:
        """What a result says of its shells, beside an axis of them."""
        count = "limit" if self.is_limit else f"limit from {self.count}" if self.extrapolate else self.count
        return {"shells": None if self.chosen else count, "gauge": "best" if self.gauge is None else self.gauge}

    @property
    def results(self) -> int:
        """How many results each vertex has: one for each chosen number of shells, or else one."""
        return len(self.chosen) or 1

    def turned(self, five: Sequence[Any]) -> list[Any]:
        """Rotates a list with one item for each tetrahedron, so that the gauge-fixed one comes first.

        A rotation of the pent graph keeps every pairing and sign.
        """
        assert self.gauge is not None
        return [*five[self.gauge :], *five[: self.gauge]]

    def turned_faces(self, ten: Sequence[Any]) -> list[Any]:
        """Rotates a list with one item for each face, as `turned` does the tetrahedra."""
        return self.turned(ten[:5]) + self.turned(ten[5:])

    def turned_back(self, tensor: Array) -> Array:
        """Undoes `turned` on the last five axes of a tensor."""
        return np.moveaxis(tensor, range(-5, 0), [e - 5 for e in self.turned(NODES)])

    def picked(self, array: Array) -> Array:
        """The part of an array over all truncations that has the chosen numbers of shells, along its first axis."""
        if not self.chosen or self.chosen == tuple(self.truncations):
            return array
        return array[[count - self.truncations[0] for count in self.chosen]]

    def reduced(
        self, values: Array, errors: Array, representations: Representations, j: Sequence[int]
    ) -> "ShellResults":
        """The chosen truncations or the limit, from the values and absolute errors of every truncation.

        `j` has the ten twice-spins, with tetrahedron 0 gauge-fixed.
        """
        if not self.extrapolate:
            return ShellResults(self.picked(values), self.picked(errors))
        value, error = limit.best_fit(limit.fits(values, self.count, representations, j))
        return ShellResults(value[None], errors[-1:], error)


class ShellResults(NamedTuple):
    values: Array  # with a first axis for the chosen numbers of shells, or of length 1
    roundings: Array  # the largest absolute error of the values, at each number of shells
    tail_error: float = 0.0  # the largest absolute error of a limit, from the shells that were not summed
