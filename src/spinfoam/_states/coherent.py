"""States with a coherent intertwiner on each tetrahedron."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._labels import pent
from .._labels.normals import checked_normals
from .._labels.spins import spin_of
from .._results.weights import Weights
from .factored import FactoredState, FactorLike


def _reached(first: Weights, second: Weights) -> set[int]:
    """The twice-spins to which two faces can couple."""
    others = np.array([int(2 * spin) for spin in second], int)
    # Each pair of spins adds 1 where its range starts, and takes it off past the end. A running sum over one parity
    # then counts the pairs that reach each twice-spin.
    changes = np.zeros(int(2 * max(first, default=0)) + others.max(initial=0) + 3, int)
    for spin in first:
        np.add.at(changes, abs(int(2 * spin) - others), 1)
        changes[int(2 * spin) + others + 2] -= 1
    return {2 * n + odd for odd in (0, 1) for n in np.flatnonzero(changes[odd::2].cumsum()).tolist()}


def coupling_spins(faces: Sequence[Weights]) -> Weights:
    """The weight 1 on each i to which the first two faces can couple, and so can the last two."""
    return {spin_of(twice): 1 for twice in sorted(_reached(*faces[:2]) & _reached(*faces[2:]))}


class CoherentState(FactoredState):
    """Factors on the faces, and Livine-Speziale intertwiners with fixed normals, for every model but BC.

    `model.contract` gives the sum over j of the factors times `model.coherent_vertex(j, normals)`.
    `j` is as in `FactoredState`, and `normals` as in `coherent_vertex`. The labels "i0" to "i4"
    name the unit-norm intertwiners in which the coherent ones are expanded. FK cannot use those labels.

    >>> CoherentState({0.5: 1, 1: 2}, regular_normals())
    <CoherentState: j in 0.5...1, i in 0...2, normalized>
    """

    def __init__(self, j: FactorLike | Sequence[FactorLike], normals: ArrayLike) -> None:
        super().__init__(j, normalized=True)
        vectors = checked_normals(normals).tolist()
        intertwiners = []
        for e in pent.NODES:
            self._factors[f"i{e}"] = coupling_spins([self._factors[f"j{n}"] for n in pent.faces_of(e)])
            intertwiners.append(tuple(tuple(vectors[e][n - (n > e)]) for n in pent.neighbours_of(e)))
        self._intertwiners = tuple(intertwiners)
