"""All that a state puts on one tetrahedron, as a table of doubles.

Each face gives each of its two tetrahedra the root of its importance: the modulus of its weight, and a power of its
dimensions that stands for the vertex. An entry's size then says how much it can add to Z.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import gmpy2
import numpy as np

from ..._labels.annotations import Array
from ..._recipes.riemannian import RiemannianRecipe
from ..._results.numbers import Real, unbounded
from ..._results.scaled import Scaled
from ..._results.weights import Weights
from ..._running import portable
from ..._running.blocks import digest
from ..._running.memory import require
from ..._states.intertwiners import components
from ..ring.clusters import NO_FACTORS, TabulatedState, tetrahedron_cluster
from ..ring.steps import face_labels

TURNS = (1, 1j, -1, -1j)

_LOG_2 = 0.6931471805599453
_VERTEX_POWER = -1 / 5  # a unit-normalised 15j symbol is at most about this power of its ten dimensions
_ENTRY_BYTES = 100  # in all the copies that are made on the way


def importance_roots(recipe: RiemannianRecipe, weights: Weights) -> list[Real]:
    minus, plus, whole = recipe.sides
    roots = []
    for spin, value in weights.items():
        label = int(2 * spin) // whole
        dimensions = gmpy2.mpfr((minus * label + 1) * (plus * label + 1))
        roots.append(gmpy2.sqrt(abs(unbounded(value)) * dimensions**_VERTEX_POWER))
    return roots


def quarter_turns(recipe: RiemannianRecipe, state: TabulatedState, e: int) -> bool:
    """Whether a node takes i^label from each face of its P pair.

    With half-whole spins, the signs of the vertex's basis would otherwise hide the symmetry of a regular intertwiner.
    """
    tie = state.ties[e]
    return tie is not None and tie.intertwiner is not None and sum(recipe.sides[:2]) % 2 == 1


def _on_faces(roots: Sequence[Sequence[Real]], logs: Array | None) -> Scaled:
    """The product of the four roots and of exp(logs). Either may be far beyond a double where the other is not."""
    parts = [Scaled.each(some) for some in roots]
    a, b, c, d = np.ix_(*(part.values.real for part in parts))
    product = Scaled((a * b) * (c * d) + 0j, sum(np.ix_(*(part.exponent.astype(np.int64) for part in parts))))
    if logs is not None:
        powers = np.rint(logs.real / _LOG_2).astype(np.int64)
        distinct, places = np.unique(logs - powers * _LOG_2, return_inverse=True)
        rest = np.array([portable.exp(log) for log in distinct.tolist()])[places]
        product = product.times(Scaled(np.reshape(rest, logs.shape), powers))
    return product.shared()


class TetrahedronTable:
    """On the axes of `tetrahedron_cluster`, of which that of i may have length 1.

    It is large, and tetrahedra are often equal. So it has a key, and is made only if it is asked for.
    """

    def __init__(self, recipe: RiemannianRecipe, state: TabulatedState, e: int) -> None:
        names = tetrahedron_cluster(recipe.labels, e)
        tie = state.ties[e] or NO_FACTORS
        weights, logs = tie.weights, tie.logs
        self._intertwiner = tie.intertwiner
        on_i = self._intertwiner is not None or (weights is not None and weights.shape[4:] > (1,))
        require("this contraction", _ENTRY_BYTES * math.prod(len(state.factors[name]) for name in names[: 4 + on_i]))
        self._recipe = recipe
        self._twice = tuple(tuple(int(2 * spin) for spin in state.factors[name]) for name in names)
        values, exponent = _on_faces([importance_roots(recipe, state.factors[name]) for name in names[:4]], logs)
        table = Scaled(values[..., None], exponent)
        if quarter_turns(recipe, state, e):
            sums = np.add.outer(*(face_labels(recipe, state, name) for name in names[:2]))
            table = table.times(Scaled(np.array(TURNS)[sums % 4][:, :, None, None, None]))
        if weights is not None:
            values, exponent = Scaled.of(weights.flat).near_one()
            table = table.times(Scaled(values.reshape(*weights.shape[:4], -1), exponent))
        self._without_intertwiner = table
        self.key = digest(*table, self._intertwiner, self._twice)

    @cached_property
    def values(self) -> Scaled:
        table = self._without_intertwiner
        if self._intertwiner is not None:
            first, second, fourth, third, spins = self._twice
            own, exponent = components(self._intertwiner, [first, second, third, fourth], spins)
            own *= self._recipe.intertwiners.coherent_signs(
                np.add.outer(first, second)[:, :, None, None, None], np.array(spins)
            )
            table = table.times(Scaled(own.swapaxes(2, 3), exponent))
        return table.near_one()
