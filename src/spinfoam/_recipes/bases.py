"""The change of basis between two ways to pair the four legs of an intertwiner. All spins are twice-spins.

The standard basis for the legs (1, 2, 3, 4) couples 1 and 2 to i, then 3 and 4 to i, then those to 0, by
Clebsch-Gordan coefficients. A model's vertex differs from its network in that basis by a sign on each node.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.symbols import rationals
from .._labels.annotations import Array
from .._labels.coupling import channels
from .._labels.graphs import Permutation, pick
from .._labels.spins import signs
from .._symbols.exact import node_weight
from .._symbols.recoupling import sixj_matrix


class Overlap(NamedTuple):
    """⟨x|y⟩ = rows[x] U[x, y] columns[y], between the standard bases of two orders of the same legs."""

    rows: Array  # a sign for each x
    columns: Array  # a sign for each y
    recoupled: tuple[int, ...] | None  # the a, b, c, d of `sixj_matrix`, or None if U is the identity

    def floats(self) -> Array:
        """The overlap as a matrix of doubles, between intertwiners of unit norm."""
        middle = np.eye(len(self.rows)) if self.recoupled is None else sixj_matrix(*self.recoupled)[2]
        return np.asarray(np.outer(self.rows, self.columns) * middle)

    def rational(self, spins: Sequence[int]) -> Array:
        """The overlap in the rational normalisation: √N(x) ⟨x|y⟩ √N(y), where N is an intertwiner's `node_weight`."""
        xs = channels(*spins)
        weights = [node_weight(spins, x) for x in xs]
        if self.recoupled is None:
            middle = np.diag(np.array(weights, object))
        else:
            a, b, c, d = self.recoupled
            ys = channels(a, d, c, b)
            others = [node_weight((a, d, c, b), y) for y in ys]
            tets = np.array([[rationals.tet(a, b, y, c, d, x) for y in ys] for x in xs], object)
            middle = np.outer(np.array(weights, object), np.array(others, object)) * tets
        return np.asarray(np.outer(self.rows, self.columns).astype(object) * middle)


def overlap(spins: Sequence[int], legs: Permutation) -> Overlap:
    """The overlap of the legs (0, 1, 2, 3), whose spins must couple, with the same legs in the order `legs`."""
    xs, ys = np.array(channels(*spins)), np.array(channels(*pick(spins, legs)))
    first, second = [0, 1, 2, 3], list(legs)
    rows, columns = np.ones(len(xs), int), np.ones(len(ys), int)

    def swap(order: list[int], pair: int, intertwiners: Array) -> Array:
        """Exchange the two legs at `pair` and `pair + 1` of an order. Returns the sign that each intertwiner gains."""
        order[pair : pair + 2] = order[pair + 1], order[pair]
        return signs(spins[order[pair]] + spins[order[pair + 1]] - intertwiners)

    # Exchanging the two pairs, or the legs of one pair, only gives signs. First bring leg 0 to the front in that way.
    if 0 in second[2:]:
        second = second[2:] + second[:2]
        columns *= signs(2 * ys)
    if second[0] != 0:
        columns *= swap(second, 0, ys)
    if second[1] == 1:
        return Overlap(rows, columns if second[2] == 2 else columns * swap(second, 2, ys), None)
    if second[1] == 3:
        rows *= swap(first, 2, xs)
    if second[2] != 1:
        columns *= swap(second, 2, ys)
    # The orders are now (j1, j2, j3, j4) and (j1, j3, j2, j4), whose overlap has the sign (-1)^(j2 + j3 + x + y).
    j1, j2, j3, j4 = pick(spins, first)
    return Overlap(rows * signs(xs - xs[0]), columns * signs(j2 + j3 + xs[0] + ys), (j1, j2, j4, j3))
