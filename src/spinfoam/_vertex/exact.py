"""Vertices in rational arithmetic, by the formulas of arXiv:0809.3190.

The paper's thetas are taken by magnitude here, and their signs are gathered with those of phi and
(-1)^S into one sign on each tripetal network. Matrices are integers over a common denominator,
which spares a gcd at every step.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from . import _pent
from ._core import rationals
from ._memory import require
from ._pent import NODES, channels, couple, couples, meet
from ._results import Rational
from ._row import MINUS, PLUS, I, Tetrahedron, tetrahedron
from ._spins import Array

_BURST = 100_000  # products between two chances for Ctrl-C


class Integers(NamedTuple):
    """An array of rationals."""

    entries: Array
    denominator: Rational

    @classmethod
    def of(cls, values: Array) -> "Integers":
        common = functools.reduce(gmpy2.lcm, (x.denominator for x in values.flat), gmpy2.mpz(1))
        entries = [x.numerator * (common // x.denominator) for x in values.flat]
        return cls(np.array(entries, object).reshape(values.shape), common)


def product(a: Array, b: Array) -> Array:
    rows = max(1, _BURST // b.size)
    return np.concatenate([np.dot(a[n : n + rows], b) for n in range(0, len(a), rows)])


def ring_trace(steps: Sequence[Array]) -> Rational:
    return np.sum(product(steps[4], steps[3]) * product(steps[2], product(steps[1], steps[0])).T)


def theta_size(a: int, b: int, c: int) -> Rational:
    return abs(rationals.theta(a, b, c))


def damping(j: int, k: int) -> Rational:
    """C_jk, in the paper's labels."""
    return gmpy2.mpq(gmpy2.fac(j + 1) ** 2, gmpy2.fac(j - k) * gmpy2.fac(j + k + 1))


def node_weight(faces: Sequence[int], a: int) -> Rational:
    """The paper's N, which is also the inverse squared norm of the intertwiner a; 0 if there is none."""
    if a not in channels(*faces):
        return gmpy2.mpq(0)
    return (a + 1) / (theta_size(faces[0], faces[1], a) * theta_size(faces[2], faces[3], a))


def fused_edge(faces: Tetrahedron, i: int, damped: bool) -> Rational:
    edge = node_weight(faces.k, i) if channels(*faces.minus) and channels(*faces.plus) else gmpy2.mpq(0)
    for minus, plus, k in zip(*faces):
        if not couples(minus, plus, k):
            return gmpy2.mpq(0)
        edge *= (k + 1) / theta_size(minus, plus, k) * (damping(minus, k // 2) if damped else 1)
    return edge


class Symbols:
    """Rungs and petals, remembered for the length of one calculation."""

    def __init__(self) -> None:
        self.rung = functools.cache(self._rung)
        self.petal = functools.cache(self._petal)
        self._leg = functools.cache(self._tet_over_theta)

    @staticmethod
    def _rung(crossing: int, j1: int, j2: int, m: int, rows: range, columns: range) -> Integers:
        """The paper's T."""
        values = np.empty((len(rows), len(columns)), object)
        for p, new in enumerate(rows):
            theta = theta_size(new, m, j2)
            values[p] = [rationals.tet(old, j1, crossing, new, m, j2) / theta for old in columns]
        return Integers.of(values)

    @staticmethod
    def _tet_over_theta(a: int, b: int, e: int, c: int, n: int, k: int) -> Rational:
        return rationals.tet(a, b, e, c, n, k) / theta_size(c, n, k)

    def _petal(self, spins: tuple[int, ...], a: int, b: int) -> Rational:
        """The paper's P or Q: the 9j symbol {m m' a; p p' b; k k' i} times the root of its six thetas."""
        m, m2, p, p2, k, k2, i = spins
        total = gmpy2.mpq(0)
        if couples(a, b, i):
            for n in meet(couple(p, m2), channels(a, k, b, k2)):
                legs = self._leg(p, m, m2, a, n, k) * self._leg(m2, p2, p, b, n, k2)
                total += rationals.loop(n) * rationals.tet(k2, k, n, a, b, i) * legs / theta_size(n, p, m2)
        return -total if (sum(spins) + a + b) // 2 % 2 else total


def joint(a: int, b: int, i: int) -> Rational:
    """What joins two petals into the tripetal network R."""
    return (-1) ** ((a + b) // 2) / theta_size(a, b, i)


class _Level(NamedTuple):
    """One m's share of a 15j symbol: weight times the product of the rungs, on the `live` channels."""

    weight: Rational
    live: list[slice]
    rungs: list[Array]


def _ladder(symbols: Symbols, j: Sequence[int], windows: Sequence[range]) -> list[_Level]:
    faces = [_pent.pick(j, _pent.step_faces(e)) for e in NODES]
    plan = {}
    for m in range(windows[0][-1] + faces[0][0] + 1):
        if all(live := [meet(windows[e], couple(faces[e][0], m)) for e in NODES]):
            plan[m] = live
    entries = sum(len(live[e]) * len(live[e - 1]) for live in plan.values() for e in NODES)
    require("this exact vertex", entries * (80 + max(j)))
    levels = []
    for m, live in plan.items():
        rungs = [symbols.rung(*faces[e], m, live[(e + 1) % 5], live[e]) for e in NODES]
        places = [slice(window.index(some[0]), window.index(some[-1]) + 1) for window, some in zip(windows, live)]
        weight = gmpy2.mpq(m + 1, math.prod(rung.denominator for rung in rungs))
        levels.append(_Level(weight, places, [rung.entries for rung in rungs]))
    return levels


def _by_ring(minus: list[_Level], plus: list[_Level], weights: list[Array]) -> Rational:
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
    return total


def _slice(levels: list[_Level], factors: Array, vector: Array, shape: Sequence[int]) -> Array:
    """The 15j symbol, with `vector` contracted into node 0."""
    out = np.zeros(shape, object)
    for (_, live, rungs), factor in zip(levels, factors):
        used = vector[live[0]].nonzero()[0]
        if len(used):
            head = product(rungs[0][:, used] * (vector[live[0]][used] * factor), rungs[4][used])
            for p, block in enumerate(out[tuple(live[1:])]):
                block += (rungs[2] * rungs[1][:, p]).T[:, :, None] * (rungs[3].T * head[p])
    return out


def _by_slices(minus: list[_Level], plus: list[_Level], weights: list[Array]) -> Rational:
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
    return gmpy2.mpq(total, left.denominator * right.denominator)


def _fused_weights(symbols: Symbols, faces: Tetrahedron, i: int, rows: range, columns: range) -> Array:
    first, second = faces.petals(i)
    values = np.full((len(rows), len(columns)), gmpy2.mpq(0), object)
    plus = [node_weight(faces.plus, b) for b in columns]
    for p, a in enumerate(rows):
        minus = node_weight(faces.minus, a)
        for b in meet(columns, couple(a, i)):
            q = columns.index(b)
            values[p, q] = minus * plus[q] * joint(a, b, i) * symbols.petal(first, a, b) * symbols.petal(second, a, b)
    return values


def _used(window: range, flags: Array) -> slice:
    return slice(int(flags.argmax()), len(window) - int(flags[::-1].argmax()))


def vertex(row: Sequence[int], kind: str) -> Rational:
    """A_v in the rational normalisation, for a row of twice-spins."""
    symbols, minus, plus, i = Symbols(), row[MINUS], row[PLUS], row[I]
    nodes = [tetrahedron(row, e) for e in NODES]
    rows = [channels(*node.minus) for node in nodes]
    if kind == "single":
        if not all(x in window for x, window in zip(i, rows)):
            return gmpy2.mpq(0)
        levels = _ladder(symbols, minus, [range(x, x + 1, 2) for x in i])
        return sum((level.weight * math.prod(t.item() for t in level.rungs) for level in levels), gmpy2.mpq(0))

    columns = [channels(*node.plus) for node in nodes]
    if not all(rows + columns) or (kind == "fused" and not all(fused_edge(nodes[e], i[e], False) for e in NODES)):
        return gmpy2.mpq(0)
    if kind == "fused" and minus == plus and sum(sum(node.k) for node in nodes) % 4:
        return gmpy2.mpq(0)
    if kind == "squared":
        require("this exact vertex", math.prod(sorted(map(len, rows))[-3:]) * (80 + max(minus)))
    factor, weights = gmpy2.mpq((-1) ** sum(minus) if kind == "squared" else 1), []
    for e, node in enumerate(nodes):
        if kind == "squared":
            values = np.diag(np.array([node_weight(node.minus, a) for a in rows[e]], object))
        else:
            require("this exact vertex", len(rows[e]) * len(columns[e]) * (400 + 20 * max(plus)))
            values = _fused_weights(symbols, node, i[e], rows[e], columns[e])
        if not (used := values != 0).any():
            return gmpy2.mpq(0)
        down, across = _used(rows[e], used.any(axis=1)), _used(columns[e], used.any(axis=0))
        rows[e], columns[e] = rows[e][down], columns[e][across]
        entries, denominator = Integers.of(values[down, across])
        weights.append(entries)
        factor /= denominator

    left = _ladder(symbols, minus, rows)
    right = left if minus == plus else _ladder(symbols, plus, columns)
    bond = sum(np.count_nonzero(weight) for weight in weights) / 5
    sizes = [max(weight.shape) for weight in weights]
    bytes_each = 200 + 20 * max(plus)
    if 0.1 * len(left) * len(right) * bond**3 < math.prod(sizes) * (sum(sizes) + len(left)):
        require("this exact vertex", 8 * bond**2 * bytes_each)
        return factor * _by_ring(left, right, weights)
    require("this exact vertex", 3 * math.prod(sizes[1:]) * bytes_each)
    return factor * _by_slices(left, right, weights)
