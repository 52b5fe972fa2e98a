"""Fusion coefficients as arrays."""

from typing import NamedTuple

import gmpy2
import numpy as np

from .._core.base.workspace import Workspace
from .._core.symbols.petals import Scale, petal_planes
from .._labels.annotations import Array, Floats
from .._labels.coupling import channels
from .._labels.row import Tetrahedron
from .._results.arrays import split, wide_product
from .._results.numbers import WORDS_BITS, join
from .._results.wrappers import no_tuple_arithmetic
from .._running.memory import require
from .._running.threads import share

_ENTRY_BYTES = 200  # of work space for each coefficient


@no_tuple_arithmetic
class Fusion(NamedTuple):
    """values[p, q] is the coefficient for the channels a = minus[p] and b = plus[q], which are twice-spins."""

    minus: Array
    plus: Array
    values: Floats


def node_weights(faces: Tetrahedron, i: int, minus: range, plus: range, workspace: Workspace) -> Array:
    """(-1)^((a+b)/2) f(a, b) / √((a+1)(b+1)), as [word, a, b]: the weights that the rungs take."""
    petals = np.empty((2, 3, len(minus), len(plus)))
    with gmpy2.context(precision=WORDS_BITS):
        factor = gmpy2.mpfr(1)
        for petal, spins in zip(petals, faces.petals(i)):
            factor *= join(*petal_planes(spins, minus.start, plus.start, petal, workspace)[Scale.UNIT])
        weights = wide_product(wide_product(petals[0], petals[1]), np.array(split(factor)))
    signs: Array = 1 - 2 * (np.add.outer(minus, plus) // 2 % 2)
    return weights * signs


def coefficients(faces: Tetrahedron, i: int) -> Fusion:
    """The fusion coefficients of one tetrahedron with the intertwiner i, for all its channels a and b."""
    minus, plus = channels(*faces.minus), channels(*faces.plus)
    require("these coefficients", _ENTRY_BYTES * len(minus) * len(plus))
    weights = np.zeros((len(minus), len(plus)))

    def fill(_: int, workspace: Workspace) -> None:
        np.sum(node_weights(faces, i, minus, plus, workspace), axis=0, out=weights)

    if weights.size:
        share(fill, [0], 1)  # on a thread of its own, so that Ctrl-C gets through
    a, b = np.array(minus, int), np.array(plus, int)
    return Fusion(a, b, weights * np.sqrt(np.outer(a + 1, b + 1)) * (1 - 2 * (b % 2)) + 0.0)
