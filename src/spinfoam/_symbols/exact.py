"""Rungs and petals in rational arithmetic, by the formulas of arXiv:0809.3190.

The paper's thetas are taken by magnitude here, and their signs are gathered with those of phi and
(-1)^S into one sign on each tripetal network. Matrices are integers over a common denominator,
which spares a gcd at every step.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from .._core.symbols import rationals
from .._labels.annotations import Array
from .._labels.coupling import channels, couple, couples, meet
from .._results.numbers import Rational

_BURST = 100_000  # products between two chances for Ctrl-C


class Integers(NamedTuple):
    """An array of rationals, as integers over one denominator."""

    entries: Array
    denominator: Rational

    @classmethod
    def of(cls, values: Array) -> "Integers":
        common = functools.reduce(gmpy2.lcm, (x.denominator for x in values.flat), gmpy2.mpz(1))
        entries = [x.numerator * (common // x.denominator) for x in values.flat]
        return cls(np.array(entries, object).reshape(values.shape), common)


def product(a: Array, b: Array) -> Array:
    """The matrix product of two arrays of Python numbers, a few rows at a time so that Ctrl-C gets through."""
    rows = max(1, _BURST // b.size)
    return np.concatenate([np.dot(a[n : n + rows], b) for n in range(0, len(a), rows)])


def ring_trace(steps: Sequence[Array]) -> Rational:
    """The trace of steps[4] ... steps[0]."""
    return np.sum(product(steps[4], steps[3]) * product(steps[2], product(steps[1], steps[0])).T)


def theta_size(a: int, b: int, c: int) -> Rational:
    return abs(rationals.theta(a, b, c))


def damping(j: int, k: int) -> Rational:
    """FK's factor C_jk, in the paper's labels."""
    return gmpy2.mpq(gmpy2.fac(j + 1) ** 2, gmpy2.fac(j - k) * gmpy2.fac(j + k + 1))


def node_weight(faces: Sequence[int], a: int) -> Rational:
    """The paper's N, which is also the inverse squared norm of the intertwiner a; 0 if there is none."""
    if a not in channels(*faces):
        return gmpy2.mpq(0)
    return (a + 1) / (theta_size(faces[0], faces[1], a) * theta_size(faces[2], faces[3], a))


class Symbols:
    """Rungs and petals, remembered for the length of one calculation."""

    def __init__(self) -> None:
        self.rung = functools.cache(self._rung)
        self.petal = functools.cache(self._petal)
        self._leg = functools.cache(self._tet_over_theta)

    @staticmethod
    def _rung(crossing: int, j1: int, j2: int, m: int, rows: range, columns: range) -> Integers:
        """The paper's T, as a matrix from the channels `columns` of one node to the channels `rows` of the next."""
        values = np.empty((len(rows), len(columns)), object)
        for p, new in enumerate(rows):
            theta = theta_size(new, m, j2)
            values[p] = [rationals.tet(old, j1, crossing, new, m, j2) / theta for old in columns]
        return Integers.of(values)

    @staticmethod
    def _tet_over_theta(a: int, b: int, e: int, c: int, n: int, k: int) -> Rational:
        return rationals.tet(a, b, e, c, n, k) / theta_size(c, n, k)

    def _petal(self, spins: tuple[int, ...], a: int, b: int) -> Rational:
        """The paper's P or Q: the 9j symbol {m m' a; p p' b; k k' i} times the root of its six thetas.

        `spins` is (m, m', p, p', k, k', i), where m and p are the minus and the plus spins of two faces.
        """
        m, m2, p, p2, k, k2, i = spins
        total = gmpy2.mpq(0)
        if couples(a, b, i):
            for n in meet(couple(p, m2), channels(a, k, b, k2)):
                legs = self._leg(p, m, m2, a, n, k) * self._leg(m2, p2, p, b, n, k2)
                total += rationals.loop(n) * rationals.tet(k2, k, n, a, b, i) * legs / theta_size(n, p, m2)
        return -total if (sum(spins) + a + b) // 2 % 2 else total


def joint(a: int, b: int, i: int) -> Rational:
    """The factor that joins two petals into the paper's tripetal network R."""
    return (-1) ** ((a + b) // 2) / theta_size(a, b, i)
