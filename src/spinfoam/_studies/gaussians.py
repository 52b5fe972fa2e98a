"""Gaussians on one spin, and on the ten faces together."""

import collections
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .._labels.annotations import Floats
from .._labels.pent import share_a_node
from .._labels.spins import Unit, spin_of
from .._results.weights import Weights
from .._running import portable

AlphaLike = float | Sequence[float]

_EDGE_SLACK = 1e-14  # relative; it keeps a spin that is right on the edge of a window inside it
_FAINT = -600  # the logarithm of a weight that is about to leave the range of a double
_FAINTEST = -1e7  # the logarithm of a weight that leaves the range of gmpy2, in a product of thirty-five

# The latest Gaussians with their spins, from which _legacy finds the weights that an old checkpoint has hashed.
LATEST: collections.deque[tuple["Gaussian", tuple[Any, ...]]] = collections.deque(maxlen=10_000)


def spins_between(low: float, high: float, step: int) -> list[Any]:
    """The spins from `low` to `high` whose twice-spins are multiples of `step`. None is negative."""
    counts = range(max(0, math.ceil(2 * low / step)), math.floor(2 * high / step) + 1)
    return [spin_of(n * step) for n in counts]


class Gaussian(NamedTuple):
    """The factor exp(-(x - centre)² / (2 variance) + i phase x) on one spin x."""

    centre: float
    variance: float
    phase: float

    def window(self, cutoff: float, unit: Unit) -> list[Any]:
        """The allowed spins within `cutoff` standard deviations of the centre."""
        reach = cutoff * math.sqrt(self.variance) * (1 + _EDGE_SLACK)
        if self.centre + reach > unit.largest:
            raise ValueError(
                f"the state reaches past the largest spin, {unit.largest:,}; lower j0 or cutoff, or raise alpha"
            )
        if not (spins := spins_between(self.centre - reach, self.centre + reach, unit.step)):
            mend = "a whole j0" if unit.step == 2 else f"a j0 that is a multiple of {unit.step / 2:g}"
            raise ValueError(f"no allowed spin is within the cutoff of {self.centre:g}; use {mend}, or raise cutoff")
        return spins

    def weights(self, spins: Sequence[Any]) -> Weights:
        """`values_at`, for a factor of a state. It also notes the Gaussian in `LATEST`."""
        values = self.values_at(spins)
        LATEST.append((self, tuple(spins)))  # only now, since a Gaussian that is refused belongs to no state
        return values

    def values_at(self, spins: Sequence[Any]) -> Weights:
        """The factor at some spins: as doubles, or as gmpy2 numbers if even the largest is too faint for those."""
        logs = {x: complex(-portable.square(x - self.centre) / (2 * self.variance or 1), self.phase * x) for x in spins}
        largest = max(log.real for log in logs.values())
        if largest > _FAINT:
            return {x: portable.exp(log) for x, log in logs.items()}
        if largest < _FAINTEST:
            raise ValueError(f"every weight near {self.centre:g} underflows; use a whole j0, or lower alpha")
        with gmpy2.context():
            return {x: gmpy2.exp(gmpy2.mpc(log)) for x, log in logs.items()}


def checked_real(value: Any, name: str, mend: str, *, positive: bool = True, infinite: bool = False) -> float:
    """An argument as a float. `infinite` allows infinity, and `mend` says in an error what to write instead."""
    try:
        number = math.nan if isinstance(value, str | bytes | complex) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number) or (positive and number <= 0) or (math.isinf(number) and not infinite):
        raise ValueError(f"{name} is {value!r}; write {mend}")
    return number


class Alpha(NamedTuple):
    """A matrix on the ten faces that no relabelling of the 4-simplex changes."""

    same: float  # its diagonal
    sharing: float = 0  # between faces of one tetrahedron
    apart: float = 0  # between faces that share no tetrahedron

    @classmethod
    def checked(cls, value: Any) -> "Alpha":
        mend = "a positive number, or math.inf to freeze the faces, or three real numbers"
        several = value.size != 1 if isinstance(value, np.ndarray) else isinstance(value, Sequence)
        if not several or isinstance(value, str | bytes):
            return cls(checked_real(value, "alpha", mend, infinite=True))
        if len(value) != 3:
            raise ValueError(f"alpha is {value!r}; write {mend}")
        entries = []
        for n, entry in enumerate(value):
            entries.append(checked_real(entry, f"alpha[{n}]", "a real number", positive=False, infinite=n == 0))
        alpha = cls(*entries)
        if not min(alpha.eigenvalues) > 0:
            listing = ", ".join(f"{eigenvalue:g}" for eigenvalue in alpha.eigenvalues)
            raise ValueError(
                f"alpha is {value!r}, whose matrix is not positive: its eigenvalues a0 + 6 a1 + 3 a2, a0 + a1 - 2 a2 "
                f"and a0 - 2 a1 + a2 are {listing}; raise a0"
            )
        return alpha if math.isfinite(alpha.same) else cls(math.inf)

    @property
    def correlates(self) -> bool:
        return bool(self.sharing or self.apart)

    @property
    def eigenvalues(self) -> tuple[float, float, float]:
        """The three eigenvalues of the matrix α, which occur one, four and five times."""
        same, sharing, apart = self
        return same + 6 * sharing + 3 * apart, same + sharing - 2 * apart, same - 2 * sharing + apart

    def matrix(self) -> Floats:
        return np.array([[self[0 if f == g else 1 if share_a_node(f, g) else 2] for g in range(10)] for f in range(10)])

    def effective(self, faces: Sequence[int]) -> float:
        """The α that takes the place of `same` on each of `faces`, if they move as one and the others are summed over.

        The faces must be alike under the symmetries of the simplex.
        """
        if not self.correlates:
            return self.same
        one, four, five = (1 / eigenvalue for eigenvalue in self.eigenvalues)
        inverse = Alpha(
            one / 10 + 2 * four / 5 + five / 2, one / 10 + four / 15 - five / 6, one / 10 - 4 * four / 15 + five / 6
        )
        return 1 / math.fsum(inverse.matrix()[faces[0], faces])
