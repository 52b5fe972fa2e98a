"""Sums of a vertex against boundary states in rational arithmetic, with dense transfer matrices.

This is the slow twin of floats.py. A face is given by its label, as in ring/spaces.py, and m' is called `other`.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import gmpy2
import numpy as np

from .._costs import StateTimes
from .._labels import pent
from .._labels.annotations import Array
from .._labels.coupling import channels, couple, couples
from .._labels.pent import NODES
from .._recipes.riemannian import RiemannianRecipe
from .._results.numbers import Rational
from .._results.weights import rational
from .._running.memory import require
from .._running.patience import warn_if_slow
from .._running.run import Run
from .._symbols.exact import Integers, Symbols, joint, ring_trace, theta_size
from .ring.clusters import TabulatedState, allowed_clusters, tetrahedron_cluster
from .ring.spaces import EQUAL_SIDES
from .ring.steps import face_labels

_ENTRY_BYTES = 3000  # for one entry of each of the five matrices, and of their products
_FILLING_TERMS = 30  # adding one j_{1,e} to an entry of a step costs as much as this many terms of a matrix product


class BondLabel(NamedTuple):
    """One value of a bond's index. Faces are given by their labels, and a, b and i are twice-spins."""

    crossing: int
    a: int
    b: int
    i: int
    q_pair: tuple[int, ...]  # the bond carries it to the P pair if a factor ties the two; else empty


def _rationals(table: Array | None) -> Array | None:
    return None if table is None else np.frompyfunc(lambda value: rational(value, "a cluster's weight"), 1, 1)(table)


class _Contraction:
    """The ring of one tabulated state, with rational weights."""

    def __init__(self, recipe: RiemannianRecipe, state: TabulatedState) -> None:
        labels = recipe.labels
        self._sides = recipe.sides
        self._squared = "i" not in labels
        self._allowed = allowed_clusters(labels) + [tetrahedron_cluster(labels, e) for e in NODES]
        self._clusters = [
            _rationals(table) for table in (*state.clusters, *(tie and tie.weights for tie in state.ties))
        ]
        self._symbols = Symbols()
        self._factors = {}
        for name, table in state.factors.items():
            keys = face_labels(recipe, state, name) if name[0] == "j" else [int(2 * spin) for spin in table]
            weights = (rational(value, f"the weight of {name} = {spin}") for spin, value in table.items())
            self._factors[name] = dict(zip(keys, weights))
        self._places = {name: {key: n for n, key in enumerate(table)} for name, table in self._factors.items()}
        self._end = functools.cache(self._end_weight)

    def _cluster(self, n: int, *keys: int) -> Rational:
        """The factor of the n-th cluster at some values of its labels. The last five clusters are the tetrahedra."""
        if (table := self._clusters[n]) is None:
            return 1
        places = (self._places[name][key] for name, key in zip(self._allowed[n], keys))
        return table[tuple(place if size > 1 else 0 for place, size in zip(places, table.shape))]

    def _end_weight(self, n: int, j1: int, other: int, a: int, b: int, i: int) -> Rational:
        """The half of a tetrahedron that goes with the n-th allowed cluster: P for even n, and Q for odd."""
        minus, plus, whole = self._sides
        if self._squared:
            return 1 / theta_size(j1, other, a)
        if not plus:
            return self._cluster(n, j1, other, i)
        names = self._allowed[n]
        total = gmpy2.mpq(0)
        summed = len(names) == 5
        factors = [self._factors[name] for name in names[2:4]] if summed else [{whole * j1: 1}, {whole * other: 1}]
        for (k1, u), (k2, v) in itertools.product(factors[0].items(), factors[1].items()):
            if k1 <= whole * j1 and k2 <= whole * other and couples(k1, k2, i):
                legs = [(minus * j1, plus * j1, k1), (minus * other, plus * other, k2)]
                spins = itertools.chain(*zip(*(legs[::-1] if n % 2 else legs)))
                cluster = self._cluster(n, j1, other, *((k1, k2) if summed else ()), i)
                total += u * v * cluster * self._symbols.petal((*spins, i), a, b)
        return total / (theta_size(minus * j1, minus * other, a) * theta_size(plus * j1, plus * other, b))

    def _own_labels(self, e: int, a: int, b: int) -> Iterator[tuple[int, Rational]]:
        """Each intertwiner i that couples to the channels a and b of node e, with its weight. BC has just a = b."""
        if self._squared:
            if a == b:
                yield 0, gmpy2.mpq(a + 1)
            return
        for i, weight in self._factors[f"i{e}"].items():
            if couples(a, b, i):
                yield i, weight * (a + 1) * (b + 1) * joint(a, b, i) if self._sides.plus else weight

    def _bond(self, e: int, ms: tuple[int, int]) -> dict[BondLabel, Rational]:
        """The values of the index of bond e for the pair ms = (m, m'), with their weights."""
        sides = self._sides[:2]
        faces = [self._factors[name] for name in self._allowed[e - 5][:4]]
        reach = [
            {(x, y): [couple(side * x, side * y) for side in sides] for x, y in itertools.product(*pair)}
            for pair in (faces[:2], faces[2:])
        ]

        @functools.cache
        def q_pairs(a: int, b: int) -> list[tuple[int, ...]]:
            p, q = ([pair for pair, (minus, plus) in some.items() if a in minus and b in plus] for some in reach)
            if not p or not q:
                return []
            return [()] if self._clusters[e - 5] is None else [*q]

        bond = {}
        for c, weight in self._factors[f"j{pent.face(2, e - 1)}"].items():
            for a, b in itertools.product(*(couple(side * c, m) for side, m in zip(sides, ms))):
                for q_pair, (i, by) in itertools.product(q_pairs(a, b), self._own_labels(e, a, b)):
                    bond[BondLabel(c, a, b, i, q_pair)] = weight * by * (-1) ** (c * self._squared)
        return bond

    def _side(
        self, n: int, bond: list[BondLabel], crossing: int, j1: int, other: int, minus: range, plus: range
    ) -> Iterator[tuple[int, int, int, Rational]]:
        """The rows of a bond that one pair of rungs reaches: each with the indices of its a and b, and its weight.

        `n` numbers the end of the step, as in `_end_weight`. `minus` and `plus` are the channels of the two rungs.
        """
        for row, (c, a, b, i, q_pair) in enumerate(bond):
            if c != crossing or a not in minus or b not in plus or (n % 2 and q_pair not in ((), (j1, other))):
                continue
            tie = self._cluster(n // 2 - 5, j1, other, *q_pair, i) if n % 2 == 0 else 1
            yield row, minus.index(a), plus.index(b), tie * self._end(n, j1, other, a, b, i)

    def _step(self, e: int, ms: tuple[int, int], source: dict[BondLabel, Rational], target: list[BondLabel]) -> Array:
        """The matrix [target, source] from bond e to the next, times the weights of bond e."""
        matrix = np.full((len(target), len(source)), gmpy2.mpq(0), object)
        old, summed, new = (self._factors[f"j{n}"] for n in pent.step_faces(e))
        ladders = list(zip(self._sides, ms))
        for c, (j1, weight), x in itertools.product(old, summed.items(), new):
            columns = [channels(side * j1, side * x, side * c, m) for side, m in ladders]
            rows = [channels(side * j1, side * c, side * x, m) for side, m in ladders]
            entering = list(self._side(2 * e, list(source), c, j1, x, *columns))
            leaving = list(self._side(2 * e + 1, target, x, j1, c, *rows))
            if entering and leaving:
                minus, plus = (
                    self._symbols.rung(side * c, side * j1, side * x, m, *spans)
                    for (side, m), *spans in zip(ladders, rows, columns)
                )
                (p, a, b, before), (q, a2, b2, after) = zip(*entering), zip(*leaving)
                factor = weight * (-1) ** j1 * self._cluster(e, c, x, j1) if self._squared else weight
                ends = np.outer(np.array(after, object), np.array(before, object))
                rungs = minus.entries[np.ix_(a2, a)] * plus.entries[np.ix_(b2, b)]
                matrix[np.ix_(q, p)] += ends * rungs * (factor / (minus.denominator * plus.denominator))
        matrix *= np.array(list(source.values()), object)
        return matrix

    @property
    def reach(self) -> int:
        """A bound on m and m', in labels."""
        return 3 * max(max(self._factors[name]) for name in pent.NAMES["j"])

    def terms(self, m: int, other: int) -> float:
        """Roughly the number of terms that the pair (m, m') takes, for the warning and the progress bar."""
        size = max(len(self._bond(e, (m, other))) for e in NODES)
        return size**2 * (size + _FILLING_TERMS * len(self._factors["j0"]))

    def pair(self, m: int, other: int) -> Rational:
        """The term of one pair (m, m')."""
        bonds = [self._bond(e, (m, other)) for e in NODES]
        if not all(bonds):
            return 0
        require("this exact contraction", _ENTRY_BYTES * max(map(len, bonds)) ** 2)
        steps = [Integers.of(self._step(e, (m, other), bonds[e], list(bonds[(e + 1) % 5]))) for e in NODES]
        trace = ring_trace([step.entries for step in steps])
        return gmpy2.mpq((m + 1) * (other + 1) * trace, math.prod(step.denominator for step in steps))


def contract(recipe: RiemannianRecipe, state: TabulatedState, run: Run) -> Rational:
    """Z for one factored state with rational weights."""
    if state.normalized:
        raise ValueError("exact=True needs a state with normalized=False, since √∏A_e is not rational")
    contraction = _Contraction(recipe, state)
    total = gmpy2.mpq(0)
    if not all(state.factors.values()):
        return total
    sides = recipe.sides
    minus, plus, _ = sides
    has_mirror = sides == EQUAL_SIDES and "k" not in recipe.labels  # then (m', m) is the same as (m, m')
    partners = {}
    for m in range(1 + minus * contraction.reach):
        largest = m if has_mirror else plus * contraction.reach
        partners[m] = [other for other in range(1 + largest) if sides.have_parities(m, other)]
    terms = {
        m: len(others) * contraction.terms(m, min(others, key=lambda other: abs(minus * other - plus * m)))
        for m, others in partners.items()
        if others
    }
    warn_if_slow("this contraction", StateTimes.EXACT_TERM * sum(terms.values()))
    with run.bar(sum(terms.values()), "exact contraction") as bar:
        for m, work in terms.items():
            advance = bar.part(work)
            for done, other in enumerate(partners[m], 1):
                total += (2 if has_mirror and other < m else 1) * contraction.pair(m, other)
                advance(done / len(partners[m]))
    return total
