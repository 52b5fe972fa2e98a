"""The r of a root of unity q = exp(iπ/r), as users give it."""

import functools
import numbers
from typing import Any

import numpy as np

from .._core.symbols.deformed import LARGEST_R, RootOfUnity
from .coupling import CouplingRule

_LEAST_R = 3


def checked_r(r: Any) -> int:
    is_number = isinstance(r, numbers.Real) and not isinstance(r, bool)
    if not (is_number and _LEAST_R <= r <= LARGEST_R and r == int(r)):
        raise ValueError(f"r is {r!r}; q is exp(iπ/r), so write a whole number from {_LEAST_R} to {LARGEST_R:,}")
    return int(r)


def irrational(what: str, r: int) -> ValueError:
    """The error for asking exact=True of `what` at a root of unity."""
    return ValueError(f"{what} at r = {r} is not rational, so exact=True cannot give it; use precision=bits")


@functools.lru_cache(8)
def root_of_unity(r: int | None) -> RootOfUnity | None:
    """The kernels' tables for a root of unity. For q = 1, r is None, and so is the result."""
    return None if r is None else RootOfUnity(r)


def coupling_at(r: int | None) -> CouplingRule:
    """The rule for which twice-spins couple at a root of unity, or in SU(2) if r is None."""
    return CouplingRule() if r is None else CouplingRule(largest_sum=2 * (r - 2))


def dimension_at(r: int | None, twice_spin: Any) -> Any:
    """The quantum dimension [2j + 1] of a twice-spin or an array of them; 0 if the root of unity lacks that spin."""
    if (root := root_of_unity(r)) is None:
        return twice_spin + 1
    if np.ndim(twice_spin):
        return np.vectorize(root.dimension, [float])(np.asarray(twice_spin, int))
    return root.dimension(int(twice_spin))
