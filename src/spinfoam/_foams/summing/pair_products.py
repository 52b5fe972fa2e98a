"""One step of a network in NumPy, for floats or for rationals: the product of two arrays with numbered indices."""

import math
from collections.abc import Sequence

import numpy as np

from ..._labels.annotations import Array


def _as_matrices(values: Array, indices: list[int], groups: Sequence[Sequence[int]]) -> Array:
    """An array as [batch, rows, columns], summed over any other index. It is not copied if it need not be."""
    wanted = [index for group in groups for index in group]
    if others := tuple(n for n, index in enumerate(indices) if index not in wanted):
        values = np.asarray(values.sum(axis=others), values.dtype)
        indices = [index for index in indices if index in wanted]
    batch, rows, columns = (math.prod(values.shape[indices.index(index)] for index in group) for group in groups)
    if indices == [*groups[0], *groups[2], *groups[1]]:
        return values.reshape(batch, columns, rows).swapaxes(1, 2)
    return values.transpose([indices.index(index) for index in wanted]).reshape(batch, rows, columns)


def pair_product(
    left: Array, left_indices: list[int], right: Array, right_indices: list[int], kept: Sequence[int]
) -> tuple[Array, list[int]]:
    """The product of two tensors, summed over all indices but the `kept` ones, and the order of its indices."""
    if left.size < right.size:
        left, left_indices, right, right_indices = right, right_indices, left, left_indices
    shared = [index for index in left_indices if index in right_indices]
    batch = [index for index in shared if index in kept]
    summed = [index for index in shared if index not in kept]
    rows = [index for index in left_indices if index in kept and index not in shared]
    columns = [index for index in right_indices if index in kept and index not in shared]
    values = _as_matrices(left, left_indices, (batch, rows, summed))
    values = values @ _as_matrices(right, right_indices, (batch, summed, columns))
    lengths = dict(zip(left_indices + right_indices, left.shape + right.shape))
    indices = batch + rows + columns
    return values.reshape([lengths[index] for index in indices]), indices
