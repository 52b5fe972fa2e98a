"""How far a sum over shells goes, and what is given of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._labels import spins
from .._labels.annotations import Array
from .._labels.pent import NODES
from .._labels.spins import show
from .._results.wrappers import AccuracyWarning
from .._running.warning import warn
from . import limit
from .boosters import Representations

LARGEST_L = 200

# The boosters have been compared with mpmath up to these.
_CHECKED_J = 50
_CHECKED_SHELLS = 50
_CHECKED_GAMMA = 10


def check_size(twice_j: int, shells: int) -> None:
    """For the largest j of a call."""
    if twice_j / 2 + shells > LARGEST_L:
        raise ValueError(f"j is up to {show(twice_j)}, with {shells} shells; keep their sum within {LARGEST_L}")


def check_range(representations: Representations, twice_j: int, shells: int) -> None:
    """The same, with a warning beyond what has been checked."""
    check_size(twice_j, shells)
    if twice_j > 2 * _CHECKED_J or shells > _CHECKED_SHELLS or representations.gamma > _CHECKED_GAMMA:
        warn(
            f"the boosters have been checked for j up to {_CHECKED_J}, {_CHECKED_SHELLS} shells and gamma up to "
            f"{_CHECKED_GAMMA}; beyond that, only the error estimate vouches for them",
            AccuracyWarning,
        )


@dataclass(frozen=True)
class Shells:
    count: int = 0  # the largest number of shells
    gauge: int = 0
    chosen: tuple[int, ...] = ()  # the numbers of shells along an axis of the result, if it has one
    extrapolate: bool = False

    @classmethod
    def checked(cls, shells: Any, gauge: Any, partial: bool = False, extrapolate: bool = False) -> "Shells":
        several = isinstance(shells, range | list | tuple) or np.ndim(shells) > 0
        counts = tuple(spins.count(value, "shells", 0) for value in (shells[: LARGEST_L + 2] if several else [shells]))
        if not counts or len(counts) > LARGEST_L + 1:
            raise ValueError(f"shells is {shells!r}; write a whole number, or a range of them up to {LARGEST_L}")
        if (gauge := spins.count(gauge, "gauge", 0)) not in NODES:
            raise ValueError(f"gauge is {gauge}; write the number of a tetrahedron, from 0 to 4")
        if several + bool(partial) + bool(extrapolate) > 1:
            raise ValueError(
                "partial, extrapolate and a range of shells each choose the form of the result; give only one of them"
            )
        if extrapolate and counts[0] < limit.FEWEST_SHELLS:
            raise ValueError(f"shells is {counts[0]}; to extrapolate, write {limit.FEWEST_SHELLS} or more")
        chosen = counts if several else tuple(range(min(counts[0], LARGEST_L) + 1)) if partial else ()
        return cls(max(counts), gauge, chosen, bool(extrapolate))

    @property
    def levels(self) -> range:
        """The numbers of shells that are summed up to."""
        if self.extrapolate:
            return limit.levels_needed(self.count)
        return range(min(self.chosen, default=self.count), self.count + 1)

    @property
    def results(self) -> int:
        return len(self.chosen) or 1

    def turned(self, five: Sequence[Any]) -> list[Any]:
        """From the gauge-fixed tetrahedron on. A rotation of the pent graph keeps every pairing and sign."""
        return [*five[self.gauge :], *five[: self.gauge]]

    def turned_faces(self, ten: Sequence[Any]) -> list[Any]:
        return self.turned(ten[:5]) + self.turned(ten[5:])

    def turned_back(self, tensor: Array) -> Array:
        """Along its last five axes."""
        return np.moveaxis(tensor, range(-5, 0), [e - 5 for e in self.turned(NODES)])

    def picked(self, array: Array) -> Array:
        """From levels to the chosen numbers of shells, along the first axis."""
        if not self.chosen or self.chosen == tuple(self.levels):
            return array
        return array[[count - self.levels[0] for count in self.chosen]]

    def reduced(self, values: Array, errors: Array, j: Sequence[int]) -> tuple[Array, Array]:
        """From levels to results, along the first axis of the values and of their absolute errors."""
        if not self.extrapolate:
            return self.picked(values), self.picked(errors)
        value, error = limit.extrapolated(values, errors, self.count, j)
        return value[None], np.array([error])
