"""All that a state puts on one tetrahedron, as a table of doubles.

Each face gives each of its two tetrahedra the root of its importance: the modulus of its weight, and a power of its
dimensions that stands for the vertex. An entry's size then says how much it can add to Z.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property

import gmpy2
import numpy as np

from ..._labels.annotations import Array
from ..._labels.coupling import channels
from ..._recipes.riemannian import RiemannianRecipe
from ..._results.arrays import complex_product
from ..._results.numbers import Real, unbounded
from ..._results.scaled import Scaled
from ..._results.weights import Weights
from ..._running import portable
from ..._running.blocks import digest
from ..._running.memory import require
from ..._states.factored import TetrahedronOperator
from ..._states.intertwiners import components
from ..._vertex.intertwiners import coherent_table
from ..ring.clusters import NO_FACTORS, TabulatedState, tetrahedron_cluster
from ..ring.steps import face_labels

TURNS = (1, 1j, -1, -1j)  # the powers of the imaginary unit

_LOG_2 = 0.6931471805599453
_VERTEX_POWER = -1 / 5  # a unit-normalised 15j symbol is at most about this power of its ten dimensions
_ENTRY_BYTES = 100  # in all the copies that are made on the way


def importance_roots(recipe: RiemannianRecipe, weights: Weights) -> list[Real]:
    """The root of a face's importance at each of its spins, which is the factor that each of its tetrahedra takes."""
    minus, plus, whole = recipe.sides
    roots = []
    for spin, value in weights.items():
        label = int(2 * spin) // whole
        dimensions = gmpy2.mpfr((minus * label + 1) * (plus * label + 1))
        roots.append(gmpy2.sqrt(abs(unbounded(value)) * dimensions**_VERTEX_POWER))
    return roots


def quarter_turns(recipe: RiemannianRecipe, state: TabulatedState, e: int) -> bool:
    """Whether node e takes a quarter turn of phase for each unit of the labels of its P pair.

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
    """A tetrahedron's factors as one array, on the axes of `tetrahedron_cluster`. The axis of i may have length 1.

    It is large, and tetrahedra are often equal. So it has a key, and is made only if it is asked for.
    """

    def __init__(self, recipe: RiemannianRecipe, state: TabulatedState, e: int) -> None:
        names = tetrahedron_cluster(recipe.labels, e)
        tie = state.ties[e] or NO_FACTORS
        weights, logs = tie.weights, tie.logs
        self._intertwiner, self._operator = tie.intertwiner, tie.operator
        self._is_normalized = state.normalized
        on_i = bool(self._intertwiner or self._operator) or (weights is not None and weights.shape[4:] > (1,))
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
        self.key = digest(*table, self._intertwiner, self._twice, *[self._operator] * bool(self._operator))

    @cached_property
    def on_faces(self) -> Scaled:
        """The table over the four faces, without the intertwiner. The state's other factors must not depend on i."""
        values, exponent = self._without_intertwiner.near_one()
        return Scaled(values[..., 0], exponent)

    @cached_property
    def sides(self) -> list[Scaled]:
        """FK's coherent intertwiner as those of its minus and its plus side, each over its faces and its channels."""
        first, second, fourth, third = ([twice // 2 for twice in some] for some in self._twice[:4])
        spins, normals = range(min(first[-1] + second[-1], third[-1] + fourth[-1]) + 1), np.array(self._intertwiner)
        tables = (coherent_table([first, second, third, fourth], spins, own).near_one() for own in (-normals, normals))
        return [Scaled(values.swapaxes(2, 3), exponent) for values, exponent in tables]

    def _operated(self, table: Array, operator: TetrahedronOperator) -> Array:
        """The table after an operator has acted. Its axis of i must have every spin that couples to any four faces."""
        *faces, spins = self._twice
        before = np.broadcast_to(table, tuple(map(len, self._twice)))
        after, places = np.zeros(before.shape, complex), {twice: n for n, twice in enumerate(spins)}
        intertwiners = self._recipe.intertwiners
        for place, (first, second, fourth, third) in zip(np.ndindex(before.shape[:4]), itertools.product(*faces)):
            four = first, second, third, fourth
            steps = [twice // self._recipe.step for twice in four]
            if not channels(*steps):
                continue
            used = [places[i] for i in channels(*four)]
            if not (row := before[place][used]).any():
                continue
            roots = np.ones(len(used))
            if not self._is_normalized:  # then Ψ is √A_e times the state's components on intertwiners of unit norm
                amplitudes = [intertwiners.edge(intertwiners.tetrahedron(steps), i) for i in channels(*four)]
                roots = np.sqrt([float(amplitude / amplitudes[0]) for amplitude in amplitudes])
            after[place][used] = roots * complex_product(operator.matrix(four), row / roots).sum(axis=1)
        return after

    @cached_property
    def values(self) -> Scaled:
        """The whole table, with the intertwiner multiplied in and the operator applied."""
        table = self._without_intertwiner
        if self._intertwiner is not None:
            first, second, fourth, third, spins = self._twice
            own, exponent = components(self._intertwiner, [first, second, third, fourth], spins)
            own *= self._recipe.intertwiners.coherent_signs(
                np.add.outer(first, second)[:, :, None, None, None], np.array(spins)
            )
            table = table.times(Scaled(own.swapaxes(2, 3), exponent))
        if self._operator:
            table = table.near_one()
            table = Scaled(self._operated(table.values, self._operator), table.exponent)
        return table.near_one()
