"""Riemannian vertices with vectors on some legs, which are summed in before the tensor over the others is made.

Results are in the unit normalisation, and come with their absolute errors. All spins are twice-spins that couple.
`workers` is a number of threads, or the workspace of the calling one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.vertex.fused_states import fused_vertex, fused_weights
from .._core.vertex.open_ring import open_symbol
from .._costs import ContractedTimes
from .._labels.annotations import Array
from .._labels.coupling import channels
from .._labels.graphs import pick
from .._labels.legs import VertexLeg, channels_within, is_complex
from .._labels.pent import NODES, node_channels
from .._results.arrays import (
    apply_matrix,
    complex_product,
    joined,
    matrix_product,
    parted,
    squared_moduli,
    without_parts,
)
from .._running.memory import require
from .._running.run import ROUNDING
from .._running.threads import on_one_thread, share
from .tensors import fused_bytes

_ERROR = 12 * ROUNDING  # the error of a number, per unit of the root of its square size
_TERM_ERROR = 8 * ROUNDING  # the further error per unit of the size of the terms, as `fused_vertex` reports it
_FACTORED = 64 * ROUNDING  # weights count as a product if they miss it by this share of their largest sum of magnitudes
_MOST_UNFACTORED = 3  # if more legs than this are not products, it does not pay to make the two sides apart
_FOLDED_ENTRIES = 1 << 20  # the size of the pieces in which `_folded` works
_ONE_THREAD = 3e7  # the flop that are worth a further thread
_SYMBOL_FLOP = 10  # a symbol takes about this many flop times the fourth power of its longest window
_PLUS_POWER = 0.6  # the time of a vertex from whole symbols grows as this power of the plus channels, by a fit
_ENTRY_BYTES = 100  # of a result, in all its copies


class SizedArray(NamedTuple):
    """Complex numbers, and their square sizes.

    A square size is a number's squared modulus plus that of the terms which cancelled in it, as in open_ring.pyx.
    """

    values: Array
    square_sizes: Array

    @classmethod
    def of(cls, values: Array, hidden: float = 0) -> "SizedArray":
        """Numbers in which terms of the size `hidden` have cancelled."""
        return cls(values, squared_moduli(values) + hidden * hidden)


def _in_pieces(j: Sequence[int], windows: list[range], weights: Sequence[Array | None], threads: int) -> Array:
    """`open_symbol` on several threads. Each takes some channels of the node where the longest arc starts."""
    opened = [e for e in NODES if weights[e] is None]
    lengths = [(later - e) % 5 for e, later in zip(opened, opened[1:] + opened[:1])]
    axis = max(range(len(opened)), key=lambda n: (len(windows[opened[n]]) >= threads, lengths[n]))
    whole = windows[opened[axis]]
    count = min(max(threads, 1), len(whole), math.ceil(_SYMBOL_FLOP * max(map(len, windows)) ** 4 / _ONE_THREAD))
    pieces = [np.empty(0)] * count

    def make(n: int, work: Workspace) -> None:
        some = whole[len(whole) * n // count : len(whole) * (n + 1) // count]
        pieces[n] = open_symbol(j, [some if e == opened[axis] else windows[e] for e in NODES], weights, work)

    share(make, range(count), min(threads, count))
    return np.concatenate(pieces, axis=axis)


def _symbol(
    j: Sequence[int], windows: list[range], vectors: Sequence[SizedArray | None], workers: int | Workspace
) -> SizedArray:
    """The 15j symbol times √(a + 1) on each node, with the vectors summed in. A node whose vector is None is open.

    The kernel needs two open nodes. If there are fewer, one or two vectors wait, and are summed in afterwards.
    """
    opened = [e for e in NODES if vectors[e] is None]
    start = opened[0] if opened else 0
    waiting = [(start - n) % 5 for n in range(len(opened), 2)]
    weights = [
        None if vector is None or e in waiting else np.column_stack([parted(vector.values), vector.square_sizes])
        for e, vector in enumerate(vectors)
    ]
    axes = sorted(opened + waiting)
    require("this vertex", _ENTRY_BYTES * math.prod(float(len(windows[e])) for e in axes))
    if isinstance(workers, Workspace):
        found = open_symbol(j, windows, weights, workers)
    else:
        found = _in_pieces(j, windows, weights, workers)
    values, square_sizes = joined(found[..., :2], -1), found[..., 2]
    for e in sorted(waiting, reverse=True):
        vector, axis = vectors[e], axes.index(e)
        assert vector is not None
        values = np.moveaxis(values, axis, -1)
        values = complex_product(values, vector.values).sum(axis=-1)
        square_sizes = apply_matrix(vector.square_sizes[:, None], square_sizes, axis).squeeze(axis)
    return SizedArray(values, square_sizes + squared_moduli(values))


def single(j: Sequence[int], legs: Sequence[VertexLeg], workers: int | Workspace) -> tuple[Array, Array]:
    """BF's vertex, which is a single 15j symbol, over its open legs; and its errors."""
    windows = channels_within(j, [leg.window for leg in legs])
    factors = [1 / np.sqrt(np.array(window) + 1.0) for window in windows]
    vectors = [None if leg.vector is None else SizedArray.of(leg.vector * own) for leg, own in zip(legs, factors)]
    values, square_sizes = _symbol(j, windows, vectors, workers)
    scale = np.ones(())
    for leg, own in zip(legs, factors):
        scale = np.multiply.outer(scale, own) if leg.vector is None else scale
    return scale * (values if is_complex(legs) else values.real), _ERROR * scale * np.sqrt(square_sizes)


class FusedLeg(NamedTuple):
    """A leg of EPR or Riemannian EPRL, as weights on the minus and plus channels of its node."""

    weights: Array  # [state, a, b], with one state if the leg is contracted
    is_open: bool
    sides: tuple[SizedArray, SizedArray] | None = None  # set if the weights are a product, as when coherent with γ < 1


def fused_leg(minus: Sequence[int], plus: Sequence[int], k: Sequence[int], leg: VertexLeg, work: Workspace) -> FusedLeg:
    """A leg of a vertex with fusion coefficients, for the four faces of its node.

    If the leg has a vector, and the weights then are a vector on a times a vector on b, it gets those as its `sides`.
    """
    require("this vertex", 16.0 * math.prod(len(channels(*faces)) for faces in (minus, plus, k)))
    table = fused_weights(minus, plus, k, work)
    table = table if leg.window is None else table[leg.window.start : leg.window.stop]
    if leg.vector is None:
        return FusedLeg(table, is_open=True)
    weights = apply_matrix(leg.vector[:, None], table, 0)
    magnitude = apply_matrix(abs(leg.vector)[:, None], abs(table), 0).max()
    a, b = np.unravel_index(squared_moduli(weights[0]).argmax(), weights.shape[1:])
    if not (pivot := complex(weights[0, a, b])):
        return FusedLeg(weights, is_open=False)
    column, row = weights[0, :, b], complex_product(weights[0, a], 1 / pivot)
    miss = math.sqrt(squared_moduli(complex_product(column[:, None], row) - weights[0]).max())
    if miss > _FACTORED * magnitude:
        return FusedLeg(weights, is_open=False)
    hidden = (miss + ROUNDING * magnitude) / _ERROR
    sides = SizedArray.of(column, hidden), SizedArray.of(row, hidden / abs(pivot))
    return FusedLeg(weights, is_open=False, sides=sides)


def _folded(tables: Sequence[Array], minus: Array, plus: Array, work: Workspace) -> Array:
    """The sum of minus[a, …] plus[b, …] times table[state, a, b] for each of their axes."""
    if not tables:
        return complex_product(minus, plus).reshape(()) if np.iscomplexobj(minus) else np.asarray(minus * plus)
    first, rest = tables[0], tables[1:]
    left, right = minus.reshape(len(minus), -1).T, plus.reshape(len(plus), -1)
    together = max(1, _FOLDED_ENTRIES // (len(left) * right.shape[1]))
    pieces = []
    for some in (first[start : start + together] for start in range(0, len(first), together)):
        halves = matrix_product(some.swapaxes(0, 1).reshape(-1, len(plus)), right, work)
        both = matrix_product(left, halves.reshape(len(minus), -1), work)
        tensor = np.moveaxis(both.reshape(*minus.shape[1:], len(some), *plus.shape[1:]), len(rest), -1)
        for done, table in enumerate(rest):  # the axes are those left of minus and of plus, and then the states
            tensor = np.moveaxis(tensor, len(rest) - done, 1)
            states = matrix_product(table.reshape(len(table), -1), tensor.reshape(table[0].size, -1), work)
            tensor = states.T.reshape(*tensor.shape[2:], len(table))
        pieces.append(tensor)
    return np.concatenate(pieces)


def _side_by_side(
    minus: Sequence[int], plus: Sequence[int], legs: Sequence[FusedLeg], workers: int | Workspace
) -> tuple[Array, Array]:
    """The vertex from two 15j symbols that are made apart, each with its own factor of the legs that are products.

    The other legs are then folded in.
    """
    left, right = (
        _symbol(j, node_channels(j), [leg.sides and leg.sides[side] for leg in legs], workers)
        for side, j in enumerate((minus, plus))
    )
    tables = [leg.weights for leg in legs if not leg.sides]
    squares = [squared_moduli(table) for table in tables]

    def fold(work: Workspace) -> tuple[Array, Array]:
        square_sizes = _folded(squares, left.square_sizes, squared_moduli(right.values), work)
        square_sizes = square_sizes + _folded(squares, squared_moduli(left.values), right.square_sizes, work)
        values = _folded(tables, left.values, right.values, work)
        return values, _ERROR * np.sqrt(square_sizes + squared_moduli(values))

    values, errors = on_one_thread(fold, workers)
    shape = [len(leg.weights) for leg in legs if leg.is_open]
    return values.reshape(shape), errors.reshape(shape)


def _whole_symbols(
    minus: Sequence[int], plus: Sequence[int], legs: Sequence[FusedLeg], work: Workspace
) -> tuple[Array, Array]:
    """The vertex from two whole 15j tensors, and its errors.

    A complex leg is taken as two real states. The ring is turned so that the kernel's outer loops are short.
    """
    states = [np.moveaxis(parted(x[0]), -1, 0) if np.iscomplexobj(x) else x for x, *_ in legs]
    turn = min(NODES, key=lambda e: len(states[e]) * len(states[(e + 1) % 5]))
    order = [(turn + e) % 5 for e in NODES]
    counts = [[len(x), *x.shape[1:]] for x in pick(states, order)]
    require("this vertex", whole_symbol_bytes(*zip(*counts)))
    places = order + [5 + e for e in order]
    values, terms = fused_vertex(pick(minus, places), pick(plus, places), pick(states, order), work)
    values = np.moveaxis(values, NODES, order)
    errors = _ERROR * abs(values) + _TERM_ERROR * terms
    return without_parts(values, errors, [e for e in NODES if not legs[e].is_open])


def fused(
    minus: Sequence[int], plus: Sequence[int], legs: Sequence[FusedLeg], workers: int | Workspace
) -> tuple[Array, Array]:
    """The vertex of EPR or Riemannian EPRL over its open legs, and its errors."""
    if takes_sides_apart([bool(leg.sides) for leg in legs]):
        values, errors = _side_by_side(minus, plus, legs, workers)
    else:
        values, errors = on_one_thread(lambda work: _whole_symbols(minus, plus, legs, work), workers)
    return values if any(np.iscomplexobj(leg.weights) for leg in legs) else values.real, errors


def takes_sides_apart(are_products: Sequence[bool]) -> bool:
    """Whether enough legs are products for the minus and the plus symbol to be made apart."""
    return are_products.count(False) <= _MOST_UNFACTORED


def whole_symbol_bytes(states: Sequence[float], minus: Sequence[float], plus: Sequence[float]) -> float:
    """The bytes of a vertex from whole 15j symbols, given the counts of states and of channels on the five nodes."""
    return float(fused_bytes(minus, plus, states)) + _ENTRY_BYTES * math.prod(states)


def whole_symbol_seconds(states: Sequence[float], minus: Sequence[float], plus: Sequence[float]) -> float:
    outer = min(states[e] * states[(e + 1) % 5] for e in NODES)
    return ContractedTimes.FUSED_TERM * outer * math.prod(minus) * math.prod(plus) ** _PLUS_POWER


def symbol_seconds(counts: Sequence[float], are_open: Sequence[bool]) -> float:
    """The time of one 15j symbol with contracted legs, given the counts of channels on the five nodes."""
    rungs = sum(counts[e] * counts[(e + 1) % 5] for e in NODES)
    entries = math.prod(count for count, is_open in zip(counts, are_open) if is_open)
    each = (
        rungs * (ContractedTimes.RUNG_ENTRY + ContractedTimes.ARC_TERM * max(counts))
        + ContractedTimes.OPEN_ENTRY * entries
    )
    return ContractedTimes.SETTING_UP + max(counts) * each


def symbol_bytes(counts: Sequence[float], are_open: Sequence[bool]) -> float:
    entries = math.prod(count for count, is_open in zip(counts, are_open) if is_open)
    return _ENTRY_BYTES * (entries + 2 * max(counts) ** 2)


def folding_seconds(states: Sequence[float], minus: Sequence[float], plus: Sequence[float]) -> float:
    """The time to make the weights of the legs that are not products, and to fold them in."""
    terms = max(states, default=1) * math.prod(minus) * math.prod(plus)
    weights = sum(map(math.prod, zip(states, minus, plus)))
    return (
        ContractedTimes.SETTING_UP
        + ContractedTimes.PETAL_ENTRY * weights
        + 6 * ContractedTimes.FUSED_TERM * terms * (len(states) > 2)
        + ContractedTimes.FUSED_TERM * terms / 8
    )


def folding_bytes(states: Sequence[float], pairs: Sequence[float]) -> float:
    """The bytes to fold in the legs that are not products, given each one's counts of states and of pairs (a, b)."""
    folded = max(math.prod(pairs[1:]), min(_FOLDED_ENTRIES, math.prod(pairs)))
    return _ENTRY_BYTES * (folded + math.prod(states)) + 32.0 * sum(map(math.prod, zip(states, pairs)))
