"""The limit of many shells by Richardson's extrapolation, which the foams' checkpoints up to commit 075167a hold.

A fit lays the curve S + a / x² + b / x³, with x = N + 1 + the mean j, through the sums with N, N − 2 and N − 4 shells.
Its S is the limit.
"""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .._labels.annotations import Array
from .._recipes.lorentzian import LorentzianRecipe
from .._recipes.shell_variants import ShellVariants

# The error of a limit is the sum of two distances from it, with these factors.
_SPREAD = 4  # for the largest distance to the fits with half as many shells or more
_TAIL = 0.1  # for the distance to the last sum

_SPAN = 4  # the shells between the first and the last sum of one fit


@functools.lru_cache(1024)
def _weights(shells: int, total: int) -> tuple[Array, Array]:
    """The place from the end, and the weight, of each of the three sums in each fit.

    x³ S_N is S x³ plus a line in x, which a second divided difference removes. `total` is the sum of the ten
    twice-spins.
    """
    backs = np.add.outer(range(shells - shells // 2 + 1), range(0, _SPAN + 1, 2))
    weights = []
    for steps in backs.tolist():
        xs = [shells + 1 + Fraction(total, 20) - step for step in steps]
        shares = [x**3 / math.prod(x - other for other in xs if other != x) for x in xs]
        weights.append([float(share / sum(shares)) for share in shares])
    return -1 - backs, np.array(weights)


class _RichardsonFits(ShellVariants):
    """The variants of a vertex: the fit at the given number of shells, the fits at fewer, and last the plain sum."""

    @property
    def count(self) -> int:
        return self.shells.count - self.shells.count // 2 + 2

    def of_sums(self, values: Array, errors: Array, j: Sequence[int]) -> tuple[Array, Array]:
        truncations, weights = _weights(self.shells.count, int(sum(j)))

        def combined(array: Array, factors: Array) -> Array:
            factors = factors.reshape(*factors.shape, *[1] * (array.ndim - 1))
            return np.concatenate([sum(factors[:, n] * array[truncations[:, n]] for n in range(3)), array[-1:]])

        return combined(values, weights), combined(errors, abs(weights))

    def best_fit(self, fitted: Array) -> tuple[Array, float]:
        limit, *earlier, plain = fitted
        spread = max(np.abs(fit - limit).max(initial=0) for fit in earlier)
        return limit, float(_SPREAD * spread + _TAIL * np.abs(limit - plain).max(initial=0))


class RichardsonRecipe(LorentzianRecipe):
    """The Lorentzian model, with Richardson's fits to the shells in place of the present ones."""

    has_present_fits = False

    @property
    def variants(self) -> ShellVariants:
        return _RichardsonFits(self.representations, self.shells)
