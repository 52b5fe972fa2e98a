"""Sums of a vertex against factored states in rational arithmetic, with dense transfer matrices."""

import functools
import itertools
import math
from collections.abc import Iterator

import gmpy2
import numpy as np

from .._labels import pent
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.pent import NODES, channels, couple, couples
from .._results.numbers import Rational
from .._running.memory import require
from .._running.run import Run
from .._running.warning import warn_if_slow
from .._states.weights import rational
from .._symbols.exact import Integers, Symbols, joint, ring_trace, theta_size
from .clusters import TabulatedState, allowed_clusters

_ENTRY_BYTES = 3000  # for one entry of each of the five matrices, and of their products
_TERM_SECONDS = 2e-7
_FILLING_TERMS = 30  # what adding one j_{1,e} to an entry of a step costs

Label = tuple[int, int, int, int]  # of a bond: the crossing spin, a, b, and twice i


class _Contraction:
    def __init__(self, labels: Labels, state: TabulatedState) -> None:
        self._fused = "i" in labels
        self._allowed = allowed_clusters(labels)
        self._symbols = Symbols()
        self._factors = {
            name: {spin: rational(value, f"the weight of {name} = {spin}") for spin, value in table.items()}
            for name, table in state.factors.items()
        }
        self._places = {name: {spin: n for n, spin in enumerate(table)} for name, table in state.factors.items()}
        convert = np.frompyfunc(lambda value: rational(value, "a cluster's weight"), 1, 1)
        self._clusters = [None if table is None else convert(table) for table in state.clusters]
        self._end = functools.cache(self._end_weight)

    def _cluster(self, n: int, *spins: int) -> Rational:
        if (table := self._clusters[n]) is None:
            return 1
        places = (self._places[name][spin] for name, spin in zip(self._allowed[n], spins))
        return table[tuple(place if size > 1 else 0 for place, size in zip(places, table.shape))]

    def _end_weight(self, n: int, j1: int, other: int, a: int, b: int, i: int) -> Rational:
        """The half of a tetrahedron that goes with the n-th allowed cluster: P for even n, and Q for odd."""
        if not self._fused:
            return 1 / theta_size(j1, other, a)
        names = self._allowed[n]
        total = gmpy2.mpq(0)
        summed = len(names) == 5
        factors = [self._factors[name] for name in names[2:4]] if summed else [{j1: 1}, {other: 1}]
        for (k1, u), (k2, v) in itertools.product(factors[0].items(), factors[1].items()):
            if k1 <= j1 and k2 <= other and couples(2 * k1, 2 * k2, i):
                spins = (
                    (other, j1, other, j1, 2 * k2, 2 * k1, i) if n % 2 else (j1, other, j1, other, 2 * k1, 2 * k2, i)
                )
                cluster = self._cluster(n, j1, other, *((k1, k2) if summed else ()), i // 2)
                total += u * v * cluster * self._symbols.petal(spins, a, b)
        return total / (theta_size(j1, other, a) * theta_size(j1, other, b))

    def _bond(self, e: int, m: int, other: int) -> dict[Label, Rational]:
        """The labels at node e, with their weights."""
        faces = [self._factors[f"j{n}"] for n in pent.faces_of(e)]
        allowed = set.intersection(*({a for x in faces[n] for y in faces[n + 1] for a in couple(x, y)} for n in (0, 2)))
        bond = {}
        for c, weight in self._factors[f"j{pent.face(2, e - 1)}"].items():
            for a, b in itertools.product(*([x for x in couple(c, n) if x in allowed] for n in (m, other))):
                if self._fused:
                    for i, by in self._factors[f"i{e}"].items():
                        if couples(a, b, 2 * i):
                            bond[c, a, b, 2 * i] = weight * by * (a + 1) * (b + 1) * joint(a, b, 2 * i)
                elif a == b:
                    bond[c, a, a, 0] = weight * (-1) ** c * (a + 1)
        return bond

    def _side(
        self, n: int, bond: list[Label], crossing: int, j1: int, other: int, minus: range, plus: range
    ) -> Iterator[tuple[int, int, int, Rational]]:
        """The rows of a bond that one pair of rungs reaches: each with the indices of its a and b, and its weight."""
        for row, (c, a, b, i) in enumerate(bond):
            if c == crossing and a in minus and b in plus:
                yield row, minus.index(a), plus.index(b), self._end(n, j1, other, a, b, i)

    def _step(self, e: int, ms: tuple[int, int], source: dict[Label, Rational], target: list[Label]) -> Array:
        matrix = np.full((len(target), len(source)), gmpy2.mpq(0), object)
        old, summed, new = (self._factors[f"j{n}"] for n in pent.step_faces(e))
        for c, (j1, weight), x in itertools.product(old, summed.items(), new):
            columns, rows = [channels(j1, x, c, m) for m in ms], [channels(j1, c, x, m) for m in ms]
            entering = list(self._side(2 * e, list(source), c, j1, x, *columns))
            leaving = list(self._side(2 * e + 1, target, x, j1, c, *rows))
            if entering and leaving:
                minus, plus = (self._symbols.rung(c, j1, x, *labels) for labels in zip(ms, rows, columns))
                (p, a, b, before), (q, a2, b2, after) = zip(*entering), zip(*leaving)
                factor = weight if self._fused else weight * (-1) ** j1 * self._cluster(e, c, x, j1)
                ends = np.outer(np.array(after, object), np.array(before, object))
                rungs = minus.entries[np.ix_(a2, a)] * plus.entries[np.ix_(b2, b)]
                matrix[np.ix_(q, p)] += ends * rungs * (factor / (minus.denominator * plus.denominator))
        matrix *= np.array(list(source.values()), object)
        return matrix

    def terms(self, m: int) -> float:
        """About the work of the pair (m, m)."""
        size = max(len(self._bond(e, m, m)) for e in NODES)
        return size**2 * (size + _FILLING_TERMS * len(self._factors["j0"]))

    def pair(self, m: int, other: int) -> Rational:
        """The term of one pair (m, m')."""
        bonds = [self._bond(e, m, other) for e in NODES]
        if not all(bonds):
            return 0
        require("this exact contraction", _ENTRY_BYTES * max(map(len, bonds)) ** 2)
        steps = [Integers.of(self._step(e, (m, other), bonds[e], list(bonds[(e + 1) % 5]))) for e in NODES]
        trace = ring_trace([step.entries for step in steps])
        return gmpy2.mpq((m + 1) * (other + 1) * trace, math.prod(step.denominator for step in steps))


def contract(labels: Labels, state: TabulatedState, run: Run) -> Rational:
    if state.normalized:
        raise ValueError("exact=True needs a state with normalized=False, since √∏A_e is not rational")
    contraction = _Contraction(labels, state)
    total = gmpy2.mpq(0)
    if not all(state.factors.values()):
        return total
    top = 3 * max(max(table) for name, table in state.factors.items() if name[0] == "j")
    terms = [contraction.terms(m) * (m + 1) for m in range(top + 1)]
    warn_if_slow("this contraction", _TERM_SECONDS * sum(terms))
    with run.bar(sum(terms), "exact contraction") as bar:
        for m in range(top + 1):
            advance = bar.part(terms[m])
            for other in range(m % 2, m + 1, 2):
                term = contraction.pair(m, other)
                if other < m:  # swapping minus and plus changes only the signs of the k
                    term += contraction.pair(other, m) if "k" in labels else term
                total += term
                advance((other + 1) / (m + 1))
    return total
