"""The petals of a step as one array, summed over their k and with the state's factors in them."""

import math
from typing import NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.contraction.bonds import Bond
from .._core.contraction.petal_sums import sum_petals
from .._core.symbols.petals import Scale
from .._labels.annotations import Array
from .._results.arrays import complex_product
from .._results.numbers import insulated
from .._running.threads import INLINE, share
from .ring import Petals

_FEW_TERMS = 20_000  # below which threads do not pay


class PetalTable(NamedTuple):
    values: Array  # see table_shape
    exponent: int  # of the power of two that they leave out
    sizes: Array  # [the other j, j1]: the typical magnitude of an entry, had its sum over k not cancelled

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


def as_doubles(values: Array) -> Array:
    """Complex numbers as pairs of doubles along the last axis."""
    return np.ascontiguousarray(values, complex).view(float)


def is_complex(petals: Petals) -> bool:
    return any(np.any(part.imag) for part in (petals.first, petals.second, petals.cluster))


def table_shape(petals: Petals) -> tuple[int, ...]:
    """[real or imaginary part, the other j, a, b / 2, slot of j1, i].

    The slot of j1 is its index among those of its parity. Even and odd j1 share a slot, on alternate a.
    """
    summed, others = petals.js
    slots = max(sum(j % 2 == odd for j in summed) for odd in (0, 1))
    channels = petals.space.high - petals.space.low + 1
    return 1 + is_complex(petals), len(others), channels, (channels + 1) // 2, slots, len(petals.space.intertwiners)


@insulated
def petal_table(petals: Petals, threads: int) -> PetalTable:
    summed, others = petals.js
    values = np.zeros(table_shape(petals))
    parts, _, a_count, b_count, _, i_count = values.shape
    sizes = np.zeros((len(others), len(summed)))
    slots = [sum((other - j) % 2 == 0 for other in summed[:n]) for n, j in enumerate(summed)]
    cluster = np.broadcast_to(petals.cluster, (len(summed), len(others), *petals.cluster.shape[2:4], i_count))
    bond = Bond(*petals.space)
    scale = Scale[petals.scale.upper()]
    exponents = {}

    def fill(x: int, workspace: Workspace) -> None:
        """All the j1 of one x, since they share slots."""
        for n, j1 in enumerate(summed):
            first, second = (2 * np.array(ks, np.intc) for ks in petals.ks or ([j1], [others[x]]))
            on_k = complex_product(petals.first[n][:, None, None], petals.second[x][:, None])
            weights = as_doubles(complex_product(on_k, cluster[n, x]))
            out = np.zeros((3, a_count, b_count, i_count))
            power = sum_petals(bond, j1, others[x], first, second, weights, scale, out, workspace)
            if power is not None and (count := np.count_nonzero(out[2])):
                exponents[n, x] = power
                values[:, x, :, :, slots[n]] += out[:parts]
                sizes[x, n] = math.sqrt((out[2] ** 2).sum() / count)

    quick = values.size * petals.first.shape[1] * petals.second.shape[1] < _FEW_TERMS
    share(fill, range(len(others))[::-1], INLINE if quick else threads)
    top = max((power + math.frexp(sizes[x, n])[1] for (n, x), power in exponents.items()), default=0)
    for (n, x), power in exponents.items():
        part = values[:, x, (summed[n] + others[x] - petals.space.low) % 2 :: 2, :, slots[n]]
        part[...] = np.ldexp(part, power - top)
        sizes[x, n] = math.ldexp(sizes[x, n], power - top)
    return PetalTable(values, top, sizes)
