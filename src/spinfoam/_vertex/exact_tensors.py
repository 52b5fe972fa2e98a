"""Tensors over the intertwiners in rational arithmetic, in the paper's normalisation. All spins are twice-spins."""

import functools
import operator
from collections.abc import Sequence

import numpy as np

from .._labels.annotations import Array
from .._labels.graphs import pick
from .._labels.legs import Windows, channels_within
from .._labels.pent import PENT, faces_of, node_channels
from .._labels.row import PLUS, WIDTH, Tetrahedron
from .._results.numbers import Rational
from .._symbols.exact import Symbols
from .exact import fused_weights, squared_vertex, symbol_tensor

_RELABELLINGS = [operator.itemgetter(*PENT.former_places(order)) for order in PENT.relabellings()]


def single_tensor(j: Sequence[int], windows: Windows) -> Array:
    """BF's tensor, which is a single 15j symbol."""
    return symbol_tensor(Symbols(), j, channels_within(j, windows))


def fused_tensor(minus: Sequence[int], plus: Sequence[int], k: Sequence[int], windows: Windows) -> Array:
    """The tensor of EPR or EPRL. Each of `minus`, `plus` and `k` has ten twice-spins."""
    symbols = Symbols()
    a, b = node_channels(minus), node_channels(plus)
    tensor = np.multiply.outer(symbol_tensor(symbols, minus, a), symbol_tensor(symbols, plus, b))
    for e, intertwiners in enumerate(channels_within(k, windows)):  # the first a and b turn into an i at the end
        faces = Tetrahedron(*(pick(j, faces_of(e)) for j in (minus, plus, k)))
        weights = np.array([fused_weights(symbols, faces, i, a[e], b[e]) for i in intertwiners])
        tensor = np.tensordot(tensor, weights, ((0, 5 - e), (1, 2)))
    return np.asarray(tensor)


@functools.lru_cache(1 << 16)
def _squared_vertex(j: tuple[int, ...]) -> Rational:
    return squared_vertex([*j, *j, *[0] * (WIDTH - PLUS.stop)], lambda _: None)


def relabelled_squared_vertex(j: Sequence[int]) -> Rational:
    """The BC vertex, worked out once for all its relabellings."""
    return _squared_vertex(min([relabel(j) for relabel in _RELABELLINGS]))
