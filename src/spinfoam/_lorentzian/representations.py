"""Which representation (ρ, j) of the Lorentz group a face of each spin carries."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._labels.annotations import Array
from .._labels.user_calls import called
from .._running.blocks import digest

LARGEST_L = 200
LARGEST_GAMMA = 1000

_LARGEST_SHIFT = 3  # the most by which ρ / γ may differ from j, for the leading term to treat that as a correction


def _ratio(function: Callable[[float], Any], j: float) -> float:
    """The value ρ / γ that a user's function gives an ordinary spin, once it has been checked."""
    value = called(function, "rho", j)
    try:
        ratio = math.nan if isinstance(value, str | bytes) or np.iscomplexobj(value) else float(value)
    except (TypeError, ValueError, OverflowError):
        ratio = math.nan
    if not 0 <= ratio < math.inf:
        raise ValueError(f"rho({j}) is {value!r}; return a finite real number, 0 or more")
    return ratio


class RhoTable:
    """A user's ρ / γ at every spin that the model takes. A spin at which it fails is only refused when it is needed."""

    def __init__(self, function: Callable[[float], Any]) -> None:
        self.function: Callable[[float], Any] | None = function  # a copy for a worker has none
        self.ratios = np.full(2 * LARGEST_L + 1, math.nan)  # by twice-spin
        self._failures: dict[int, str] = {}
        for twice_j in range(len(self.ratios)):
            try:
                self.ratios[twice_j] = _ratio(function, twice_j / 2)
            except Exception as error:
                self._failures[twice_j] = str(error)
        self.key = digest(np.nan_to_num(self.ratios, nan=-1))[:16]

    def at(self, twice_j: int) -> float:
        if twice_j in self._failures:
            raise ValueError(f"rho fails at the spin {twice_j / 2:g}: {self._failures[twice_j]}")
        return float(self.ratios[twice_j])

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"function": None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RhoTable) and other.key == self.key

    def __hash__(self) -> int:
        return hash(self.key)


class Representations(NamedTuple):
    """The representation (ρ, j) of each spin j.

    ρ is gamma (j + shift), or else gamma times the entry of a `table` if there is one.
    """

    gamma: float
    shift: int
    table: RhoTable | None = None

    @property
    def key(self) -> tuple[float, int | str]:
        return self.gamma, self.table.key if self.table else self.shift

    def rho(self, twice_j: int) -> float:
        return self.gamma * (self.table.at(twice_j) if self.table else twice_j / 2 + self.shift)

    def gamma_for(self, faces: Sequence[int]) -> float:
        """A γ for which ρ ≤ γ(j + 1) at each of these twice-spins. It says how fast their boosts oscillate."""
        if not self.table:
            return self.gamma
        gamma, twice_j = max((self.rho(twice_j) / (twice_j / 2 + 1), twice_j) for twice_j in faces)
        if gamma > LARGEST_GAMMA:
            raise ValueError(f"gamma times rho({twice_j / 2}) is over {LARGEST_GAMMA} (j + 1); make it smaller")
        return gamma

    def gamma_up_to(self, twice_j: int) -> float:
        """The largest `gamma_for` of any spins up to this one."""
        if not self.table:
            return self.gamma
        ratios = np.nan_to_num(self.table.ratios[: twice_j + 1])
        return self.gamma * float((ratios / (np.arange(len(ratios)) / 2 + 1)).max())

    def mean_gamma(self, faces: Sequence[int]) -> float:
        """The mean ρ of some twice-spins, over their mean j + 1."""
        mean = sum(map(int, faces)) / 2 / len(faces)
        if self.table:
            return sum(map(self.rho, faces)) / len(faces) / (mean + 1)
        return self.gamma * (mean + self.shift) / (mean + 1)

    def shifts(self, j: Array) -> Any:
        """ρ / γ − j at some ordinary spins of any size. Refuses a shift that is too large for a leading term."""
        if not (self.table and self.table.function):
            return self.shift
        shifts = np.array([_ratio(self.table.function, spin) - spin for spin in j.tolist()])
        if abs(shifts).max() > _LARGEST_SHIFT:
            spin = j[abs(shifts).argmax()]
            raise ValueError(
                f"rho({spin}) is not within {_LARGEST_SHIFT} of {spin}, and the saddle points are those of rho(j) = j; "
                "move any constant factor from rho into gamma"
            )
        return shifts
