"""Vertices in rational arithmetic: the slow twin of floats.py, with which it shares no numerics.

Each `*_vertex` takes a row, and gives the paper's A_v.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from .._costs import VertexTimes
from .._labels import pent
from .._labels.annotations import Array
from .._labels.coupling import channels, couple, couples, meet
from .._labels.graphs import pick
from .._labels.pent import NODES
from .._labels.row import MINUS, PLUS, I, Tetrahedron, tetrahedron
from .._results.numbers import Rational
from .._running.memory import require
from .._running.patience import warn_if_slow
from .._running.progress import Advance
from .._symbols.exact import Integers, Symbols, damping, joint, node_weight, product, ring_trace, theta_size

_RING_TERM_COST = 0.1  # the cost of one term of the ring, relative to one term of the slices


def _integer_bytes(spin: int) -> int:
    """Roughly the bytes of one entry of a rung, if the largest twice-spin is `spin`."""
    return 80 + spin


def _product_bytes(spin: int) -> int:
    """Roughly the bytes of a product of many entries of rungs."""
    return 200 + 20 * spin


def fused_edge(faces: Tetrahedron, i: int, damped: bool) -> Rational:
    """A_e of EPR and EPRL, or with `damped` that of FK."""
    edge = node_weight(faces.k, i) if channels(*faces.minus) and channels(*faces.plus) else gmpy2.mpq(0)
    for minus, plus, k in zip(*faces):
        if not couples(minus, plus, k):
            return gmpy2.mpq(0)
        edge *= (k + 1) / theta_size(minus, plus, k) * (damping(minus, k // 2) if damped else 1)
    return edge


class _Level(NamedTuple):
    """One m's share of a 15j symbol: weight times the product of the rungs, on the `live` channels."""

    weight: Rational
    live: list[slice]
    rungs: list[Array]


def _ladder(symbols: Symbols, j: Sequence[int], windows: Sequence[range]) -> list[_Level]:
    """The levels of the 15j symbol with the twice-spins j, on a window of channels at each node."""
    faces = [pick(j, pent.step_faces(e)) for e in NODES]
    plan = {}
    for m in range(windows[0][-1] + faces[0][0] + 1):
        if all(live := [meet(windows[e], couple(faces[e][0], m)) for e in NODES]):
            plan[m] = live
    entries = sum(len(live[e]) * len(live[e - 1]) for live in plan.values() for e in NODES)
    require("this exact vertex", entries * _integer_bytes(max(j)))
    levels = []
    for m, live in plan.items():
        rungs = [symbols.rung(*faces[e], m, live[(e + 1) % 5], live[e]) for e in NODES]
        places = [slice(window.index(some[0]), window.index(some[-1]) + 1) for window, some in zip(windows, live)]
        weight = gmpy2.mpq(m + 1, math.prod(rung.denominator for rung in rungs))
        levels.append(_Level(weight, places, [rung.entries for rung in rungs]))
    return levels


def _by_ring(minus: list[_Level], plus: list[_Level], weights: list[Array], advance: Advance) -> Rational:
    """The sum of W⁻(a) W⁺(b) ∏ weights[e][a_e, b_e], as a trace for each (m, m')."""
    total = gmpy2.mpq(0)
    used = [weight != 0 for weight in weights]
    for x, left in enumerate(minus):
        for y, right in enumerate(plus[: x + 1] if plus is minus else plus):
            bonds = [used[e][left.live[e], right.live[e]].nonzero() for e in NODES]
            if all(len(a) for a, _ in bonds):
                steps = [
                    left.rungs[e][np.ix_(bonds[(e + 1) % 5][0], bonds[e][0])]
                    * right.rungs[e][np.ix_(bonds[(e + 1) % 5][1], bonds[e][1])]
                    * weights[e][left.live[e], right.live[e]][bonds[e]]
                    for e in NODES
                ]
                total += (2 if plus is minus and y < x else 1) * left.weight * right.weight * ring_trace(steps)
            advance(((x + (y + 1) / len(plus)) / len(minus)) ** (2 if plus is minus else 1))
    return total


def _slice(levels: list[_Level], factors: Array, vector: Array, shape: Sequence[int]) -> Array:
    """The 15j symbol, with `vector` contracted into node 0. `factors` are the levels' weights, as integers."""
    out = np.zeros(shape, object)
    for (_, live, rungs), factor in zip(levels, factors):
        used = vector[live[0]].nonzero()[0]
        if len(used):
            head = product(rungs[0][:, used] * (vector[live[0]][used] * factor), rungs[4][used])
            for p, block in enumerate(out[tuple(live[1:])]):
                block += (rungs[2] * rungs[1][:, p]).T[:, :, None] * (rungs[3].T * head[p])
    return out


def symbol_tensor(symbols: Symbols, j: Sequence[int], windows: Sequence[range]) -> Array:
    """The 15j symbol on some channels of each node."""
    levels = _ladder(symbols, j, windows)
    factors, denominator = Integers.of(np.array([level.weight for level in levels], object))
    shape = [len(window) for window in windows[1:]]
    units = np.eye(len(windows[0]), dtype=int).astype(object)
    return np.asarray(np.array([_slice(levels, factors, unit, shape) for unit in units]) / gmpy2.mpq(denominator))


def _by_slices(minus: list[_Level], plus: list[_Level], weights: list[Array], advance: Advance) -> Rational:
    """The sum of W⁻(a) W⁺(b) ∏ weights[e][a_e, b_e], for one channel of node 0 at a time."""
    left, right = (Integers.of(np.array([level.weight for level in levels], object)) for levels in (minus, plus))
    total = 0
    for a, row in enumerate(weights[0]):
        if plus is minus:  # take b < a twice, and b > a not at all
            row = row * np.array([2 if b < a else int(b == a) for b in range(len(row))], object)
        if row.any():
            tensor = _slice(plus, right.entries, row, [weight.shape[1] for weight in weights[1:]])
            for weight in weights[1:]:  # each turn weighs the first axis, and moves it to the end
                tensor = product(tensor.reshape(len(tensor), -1).T, weight.T).reshape(*tensor.shape[1:], -1)
            unit = np.array([int(n == a) for n in range(len(weights[0]))], object)
            total += sum(np.sum(x * y) for x, y in zip(tensor, _slice(minus, left.entries, unit, tensor.shape)))
        advance((a + 1) / len(weights[0]))
    return gmpy2.mpq(total, left.denominator * right.denominator)


def fused_weights(symbols: Symbols, faces: Tetrahedron, i: int, rows: range, columns: range) -> Array:
    """The weights [a, b] of one node, between 15j symbols in the rational normalisation."""
    first, second = faces.petals(i)
    values = np.full((len(rows), len(columns)), gmpy2.mpq(0), object)
    plus = [node_weight(faces.plus, b) for b in columns]
    for p, a in enumerate(rows):
        minus = node_weight(faces.minus, a)
        for b in meet(columns, couple(a, i)):
            q = columns.index(b)
            values[p, q] = minus * plus[q] * joint(a, b, i) * symbols.petal(first, a, b) * symbols.petal(second, a, b)
    return values


def _used(flags: Array) -> slice:
    """The slice from the first flag that is set to the last."""
    return slice(int(flags.argmax()), len(flags) - int(flags[::-1].argmax()))


def _two_symbols(
    symbols: Symbols,
    row: Sequence[int],
    windows: Sequence[tuple[range, range]],
    weights: Sequence[Array],
    advance: Advance,
) -> Rational:
    """The sum of W⁻(a) W⁺(b) ∏ weights[e][a_e, b_e], where a_e and b_e run over windows[e]."""
    denominator = 1
    rows, columns, integers = [], [], []
    for (minus, plus), values in zip(windows, weights):
        if not (used := values != 0).any():
            return gmpy2.mpq(0)
        down, across = _used(used.any(axis=1)), _used(used.any(axis=0))
        rows.append(minus[down])
        columns.append(plus[across])
        trimmed = Integers.of(values[down, across])
        integers.append(trimmed.entries)
        denominator *= trimmed.denominator

    left = _ladder(symbols, row[MINUS], rows)
    right = left if row[MINUS] == row[PLUS] else _ladder(symbols, row[PLUS], columns)
    bond = sum(np.count_nonzero(weight) for weight in integers) / 5
    sizes = [max(weight.shape) for weight in integers]
    ring_terms = _RING_TERM_COST * len(left) * len(right) * bond**3
    slice_terms = math.prod(sizes) * (sum(sizes) + len(left))
    by_ring = ring_terms < slice_terms
    entries = 8 * bond**2 if by_ring else 3 * math.prod(sizes[1:])
    require("this exact vertex", entries * _product_bytes(max(row[PLUS])))
    warn_if_slow("this vertex", min(ring_terms, slice_terms) * VertexTimes.EXACT_TERM * max(row[PLUS]))
    return (_by_ring if by_ring else _by_slices)(left, right, integers, advance) / denominator


def single_vertex(row: Sequence[int]) -> Rational:
    """BF's vertex, which is a single 15j symbol."""
    if not all(row[I][e] in channels(*tetrahedron(row, e).minus) for e in NODES):
        return gmpy2.mpq(0)
    levels = _ladder(Symbols(), row[MINUS], [range(i, i + 1, 2) for i in row[I]])
    return sum((level.weight * math.prod(rung.item() for rung in level.rungs) for level in levels), gmpy2.mpq(0))


def squared_vertex(row: Sequence[int], advance: Advance) -> Rational:
    """BC's vertex, which is a sum of squares of 15j symbols."""
    nodes = [tetrahedron(row, e).minus for e in NODES]
    windows = [channels(*faces) for faces in nodes]
    if not all(windows):
        return gmpy2.mpq(0)
    require("this exact vertex", math.prod(sorted(map(len, windows))[-3:]) * _integer_bytes(max(row[MINUS])))
    weights = [np.diag(np.array([node_weight(faces, a) for a in channels(*faces)], object)) for faces in nodes]
    return (-1) ** sum(row[MINUS]) * _two_symbols(Symbols(), row, list(zip(windows, windows)), weights, advance)


def fused_vertex(row: Sequence[int], advance: Advance) -> Rational:
    """The vertex of EPR, EPRL or FK: two 15j symbols, joined by a fusion coefficient on each node."""
    nodes = [tetrahedron(row, e) for e in NODES]
    if not all(fused_edge(node, i, damped=False) for node, i in zip(nodes, row[I])):
        return gmpy2.mpq(0)
    # With equal sides, swapping them multiplies the vertex by (-1) to the sum of its twenty k, so an odd sum gives 0.
    if row[MINUS] == row[PLUS] and sum(sum(node.k) for node in nodes) % 4:
        return gmpy2.mpq(0)
    symbols = Symbols()
    windows = [(channels(*node.minus), channels(*node.plus)) for node in nodes]
    require("this exact vertex", 2 * max(len(a) * len(b) for a, b in windows) * _product_bytes(max(row[PLUS])))
    weights = [fused_weights(symbols, nodes[e], row[I][e], *windows[e]) for e in NODES]
    return _two_symbols(symbols, row, windows, weights, advance)
