"""The petals of a step as one array, summed over their k and with the state's factors in them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.base.workspace import Workspace
from ..._core.contraction.petal_sums import sum_petals
from ..._core.symbols.petals import Scale
from ..._labels.annotations import Array
from ..._results.arrays import complex_product
from ..._results.numbers import insulated
from ..._running.tables import KEPT_TABLES
from ..._running.threads import INLINE, share
from .spaces import Space
from .steps import End, NodeFactor, Petals

_FEW_TERMS = 20_000  # a table with fewer terms than this is not worth threads


class PetalTable(NamedTuple):
    """The numbers at one end of a step, as its kernel takes them."""

    values: Array  # see table_shape
    exponent: int  # of the power of two that they leave out
    sizes: Array  # [the other j, j1]: the typical magnitude of an entry, had its sum over k not cancelled
    cancellation: float = 1  # by how much the sums over k cancel, in norm

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


def as_doubles(values: Array) -> Array:
    """Complex numbers as pairs of doubles along the last axis."""
    return np.ascontiguousarray(values, complex).view(float)


def is_complex(end: End) -> bool:
    if isinstance(end, NodeFactor):
        return len(end.values) == 2
    return any(np.any(part.imag) for part in (end.first, end.second, end.cluster))


def slots_of(summed: Sequence[int]) -> list[int]:
    """The slot of each j_{1,e} in a table, which is its index among those of its parity.

    An even and an odd one can share a slot, since they reach alternate cells.
    """
    return [sum((other - j) % 2 == 0 for other in summed[:n]) for n, j in enumerate(summed)]


def table_shape(space: Space, js: Sequence[Sequence[int]], parts: int) -> tuple[int, ...]:
    """The shape of a table: [real or imaginary part, the other j, a, b, slot of j1, row of the cell].

    `js` has the labels of j1 and of the other face. `parts` is 1 for a real table, and 2 for a complex one.
    """
    summed, others = js
    slots = max(sum(j % 2 == odd for j in summed) for odd in (0, 1))
    return parts, len(others), *space.shape, slots, space.largest_depth


def table_bytes(end: End) -> float:
    if isinstance(end, NodeFactor):
        return end.values.nbytes
    return 8.0 * math.prod(table_shape(end.space, end.js, 1 + is_complex(end)))


def table_of(end: End, threads: int) -> PetalTable:
    """The table of one end of a step. Tables of petals are kept for later calls."""
    if isinstance(end, NodeFactor):
        return PetalTable(end.values, 0, end.sizes)
    return KEPT_TABLES.get(end.table_key, lambda: _petal_table(end, threads))


@insulated
def _petal_table(petals: Petals, threads: int) -> PetalTable:
    summed, others = petals.js
    space = petals.space
    values = np.zeros(table_shape(space, petals.js, 1 + is_complex(petals)))
    sizes, counts = np.zeros((2, len(others), len(summed)))
    slots = slots_of(summed)
    intertwiners = np.array(space.intertwiners, np.intc)
    cluster = np.broadcast_to(petals.cluster, (len(summed), len(others), *petals.cluster.shape[2:4], len(intertwiners)))
    bond = space.bond()
    scale = Scale[petals.scale.upper()]
    exponents = {}

    def twice_ks(j1: int, other: int) -> list[Array]:
        if petals.ks:
            return [2 * np.array(ks, np.intc) for ks in petals.ks]
        return [np.array([space.sides.whole * label], np.intc) for label in (j1, other)]

    def fill(x: int, workspace: Workspace) -> None:
        """Fill the table for the x-th label of the other face. One task takes all j1, since they share slots."""
        for n, j1 in enumerate(summed):
            first, second = twice_ks(j1, others[x])
            on_k = complex_product(petals.first[n][:, None, None], petals.second[x][:, None])
            weights = as_doubles(complex_product(on_k, cluster[n, x]))
            out = np.zeros((3, math.prod(space.shape), values.shape[-1]))
            power = sum_petals(bond, intertwiners, j1, others[x], first, second, weights, scale, out, workspace)
            if power is not None and (count := np.count_nonzero(out[2])):
                exponents[n, x] = power
                values[:, x, :, :, slots[n]] += out[: len(values)].reshape(len(values), *space.shape, -1)
                sizes[x, n] = math.sqrt((out[2] ** 2).sum() / count)
                counts[x, n] = count

    quick = values.size * petals.first.shape[1] * petals.second.shape[1] < _FEW_TERMS
    share(fill, range(len(others))[::-1], INLINE if quick else threads)
    # Each pair of faces came with its own power of two. Bring them all to that of the largest.
    top = max((power + math.frexp(sizes[x, n])[1] for (n, x), power in exponents.items()), default=0)
    for (n, x), power in exponents.items():
        rows, columns = space.cells_with(summed[n] + others[x])
        part = values[:, x, rows, columns, slots[n]]
        part[...] = np.ldexp(part, power - top)
        sizes[x, n] = math.ldexp(sizes[x, n], power - top)
    squares = math.fsum((plane**2).sum() for part in values for plane in part) if petals.ks else 0
    return PetalTable(values, top, sizes, math.sqrt((counts * sizes**2).sum() / squares) if squares else 1)
