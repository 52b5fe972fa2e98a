"""Multiplies a network of arrays whose overall size does not matter, and remembers its partial products.

An index may belong to any number of arrays. Each product is rescaled by a power of two, which is carried beside it.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._costs import WaveFunctionTimes
from .._foams.summing.orders import Product, contraction_order, size
from .._foams.summing.pair_products import pair_product
from .._labels.annotations import Array
from .._running.blocks import digest
from .._running.tables import SharedTables

_A_WHILE = 0.5  # seconds of a contraction, above which annealing seeks a better order
_SWEEPS = 300  # of one run of annealing
_SEEDS = 3  # the most runs of annealing
_FEW_ARRAYS = 3  # for which the greedy order is good enough
_WIDEST = 100  # binary orders of magnitude, within which an array is left as it is
_ROOMY = 1.6e9  # bytes, beyond which a slower way that needs less is better


class IndexedArray(NamedTuple):
    """The array values * 2**exponent, with the number of the network's index on each axis."""

    values: Array
    indices: list[int]
    key: str  # equal keys mean equal arrays on equal indices
    exponent: int = 0

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


class Effort(NamedTuple):
    seconds: float
    memory: float  # bytes

    @property
    def rank(self) -> tuple[float, float]:
        """The key by which efforts are compared; the lower, the better. Memory counts first, but only beyond _ROOMY."""
        return max(self.memory, _ROOMY), self.seconds


class Ordering(NamedTuple):
    steps: list[Product]
    effort: Effort


def _ordering(
    axes: Sequence[list[int]], output: list[int], lengths: Mapping[int, int], sweeps: int, seed: int
) -> Ordering:
    """An order of products with its effort: the greedy one, or that from some `sweeps` of annealing."""
    steps, _ = contraction_order(axes, output, lengths, [0] * len(axes), sweeps, seed)
    every = [*axes, *(kept for *_, kept in steps)]
    seconds, largest = 0.0, 0.0
    for left, right, kept in steps:
        entries = [size(indices, lengths) for indices in (every[left], every[right], kept)]
        seconds += (
            WaveFunctionTimes.STEP
            + WaveFunctionTimes.ENTRY * sum(entries)
            + WaveFunctionTimes.TERM * size({*every[left], *every[right]}, lengths)
        )
        largest = max(largest, sum(entries) + max(entries[:2]))
    return Ordering(steps, Effort(seconds, 8 * largest))


def best_ordering(axes: Sequence[list[int]], output: list[int], lengths: Mapping[int, int]) -> Ordering:
    """A good order in which to contract arrays with these `axes`, leaving the indices `output` open."""
    best = _ordering(axes, output, lengths, sweeps=0, seed=0)
    for seed in range(_SEEDS):
        if best.effort.seconds > _A_WHILE and len(axes) > _FEW_ARRAYS:
            best = min(best, _ordering(axes, output, lengths, _SWEEPS, seed), key=lambda found: found.effort.rank)
    return best


def rescaled(array: IndexedArray) -> IndexedArray:
    """An equal array, with a power of two moved into its exponent if its largest entry is far from 1."""
    values = array.values
    parts = [values.real, values.imag] if np.iscomplexobj(values) else [values]
    largest = max(max(part.max(), -part.min()) for part in parts)
    shift = math.frexp(largest)[1]
    if abs(shift) < _WIDEST:
        return array
    return array._replace(values=values * math.ldexp(1, -shift), exponent=array.exponent + shift)


def _multiplied(left: IndexedArray, right: IndexedArray, kept: Sequence[int], key: str) -> IndexedArray:
    values, indices = pair_product(left.values, left.indices, right.values, right.indices, kept)
    return rescaled(IndexedArray(values, indices, key, left.exponent + right.exponent))


def lengths_of(arrays: Iterable[IndexedArray]) -> dict[int, int]:
    return {index: length for array in arrays for index, length in zip(array.indices, array.values.shape)}


def contracted(
    arrays: Sequence[IndexedArray],
    steps: Sequence[Product],
    known: SharedTables | None = None,
    change: Callable[[IndexedArray], IndexedArray] | None = None,
) -> IndexedArray:
    """The contraction of some arrays, by the products in `steps`.

    `known` is a cache of products. One that is found there spares all those that lead to it, and new ones are added.
    `change` is applied to each product but the last.
    """
    keys = [array.key for array in arrays]
    for left, right, kept in steps:
        keys.append(digest(*sorted([keys[left], keys[right]]), tuple(sorted(kept))))
    made: dict[int, IndexedArray] = dict(enumerate(arrays))
    needed = [len(keys) - 1]  # it grows during the loop, from the last product back to those that are at hand
    for number in needed:
        if number >= len(arrays):
            if known is not None and (found := known.find(keys[number])) is not None:
                made[number] = found
            else:
                needed += steps[number - len(arrays)][:2]
    for number in sorted(set(needed) - set(made)):
        left, right, kept = steps[number - len(arrays)]
        product = _multiplied(made.pop(left), made.pop(right), kept, keys[number])
        made[number] = change(product) if change and number < len(keys) - 1 else product
        if known is not None:
            known.keep(keys[number], product)
    return made[len(keys) - 1]
