"""The squared lengths of the 4-simplices that have ten given areas.

Heron's formula makes that ten quadratic equations. For generic areas they have 64 complex solutions, in pairs of
opposite sign (Asante and Brysiewicz, arXiv:2402.17080). All are found once for random complex areas, by carrying one
solution round loops. They are then carried to the areas that are asked for, and the real ones are kept.

The list of solutions is complete if every path is accounted for: it ends at a simple solution of its own, or comes all
but up to a multiple one, or runs off to infinity.
"""

import functools
import itertools
import random
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from .._core.geometry.heron_paths import HeronPaths
from .._labels.annotations import Array
from .._labels.pent import NODES, PAIRS
from .._results.arrays import complex_product
from .._results.numbers import Real
from .simplex import BITS, Matrix, others

EDGES = list(itertools.combinations(NODES, 2))

# For each face, the places in EDGES of its three sides.
_SIDES = [[EDGES.index(edge) for edge in itertools.combinations(others(*pair), 2)] for pair in PAIRS]
_PAIRS_OF_SOLUTIONS = 32
_TURNS = 1, 0.8 + 0.6j, 0.28 - 0.96j, 0.28 + 0.96j  # phases of the generic solutions, each of which is another route
_LARGEST_SPIN = 1000  # up to which areas that are all multiples of ½ count as special

# Squared lengths, over the largest area.
_FARTHEST = 1e10  # at which a path is dropped, since the rounding of the lengths would leave its simplex flat
_FAR = 300  # beyond which a path that stalls may be on its way to infinity

# The share of a path that is left, in units of the smallest squared area.
_NEAREST = 1e-24  # at which a path to a multiple solution ends
_NEAR_ENOUGH = 1e-12  # at which such a path may stall, since its Jacobian is all but singular
_RUNAWAY = 1e-7  # at which a path may stall on its way to infinity, once a squared length passes _FAR

# Relative errors of a squared area.
_NEARLY_MET = 1e-2  # by the real part of a path's end, if a real solution is to be sought near it
_MET = 1e-13  # by a solution that is accepted
_INDISTINCT = 1e-10  # halfway between two solutions that count as one

_POLISHING = 80  # steps of Newton's method; many, since each only halves the distance to a multiple solution
_DAMPING = 1e-45  # of the polishing steps, which keeps them finite where the Jacobian is singular
_SAME_END = 1e-13  # the relative distance below which two paths have one end


class Fits(NamedTuple):
    solutions: list[Array]  # real, positive squared lengths, in the order of EDGES
    is_complete: bool  # whether every path was accounted for, so that no solution can be missing


def _size(squares: Array) -> float:
    return float(max(abs(squares.real).max(), abs(squares.imag).max()))


def _is_among(end: Array, ends: Iterable[Array]) -> bool:
    """Whether a path's end is one of some others, up to a sign."""
    return any(min(_size(other - end), _size(other + end)) <= _SAME_END * _size(end) for other in ends)


@functools.cache
def _generic_solutions() -> list[Array]:
    """One solution of each pair, for random complex areas."""
    chance, paths = random.Random(0), HeronPaths(_SIDES)

    def at_random() -> Array:
        return np.array([complex(2 * chance.random() - 1, 2 * chance.random() - 1) for _ in EDGES])

    def carried(squares: Array, stops: Sequence[Array]) -> Array | None:
        """A solution after its areas have visited each of the `stops`; None if its path stalls."""
        for roots in stops:
            squares, left = paths.follow(squares, roots, _NEAREST, _FARTHEST)
            if left:
                return None
        return squares

    base = at_random()
    first = carried(at_random(), [base])
    assert first is not None
    found = [first]
    loops: list[list[Array]] = []
    followed: list[int] = []  # for each loop, how many of the solutions have been round it
    while len(found) < _PAIRS_OF_SOLUTIONS:
        if min(followed, default=len(found)) == len(found):
            loops.append([at_random(), at_random(), base])
            followed.append(0)
        n = followed.index(min(followed))
        end = carried(found[followed[n]], loops[n])
        followed[n] += 1
        if end is not None and not _is_among(end, found):
            found.append(end)
    return found


def _heron(squares: Sequence[Real]) -> list[Real]:
    """Each face's 16 area²."""
    triples = ([squares[edge] for edge in sides] for sides in _SIDES)
    return [2 * (a * b + b * c + c * a) - (a * a + b * b + c * c) for a, b, c in triples]


def _solved(rows: Matrix) -> list[Real]:
    """The solution of a positive definite system, each of whose rows ends with its right-hand side."""
    for n, pivot in enumerate(rows):
        for row in rows:
            if row is not pivot and row[n]:
                ratio = row[n] / pivot[n]
                row[n:] = [own - ratio * other for own, other in zip(row[n:], pivot[n:])]
    return [row[-1] / row[n] for n, row in enumerate(rows)]


class _Areas:
    """Heron's equations for given areas, in units of a power of two near the largest."""

    def __init__(self, areas: Array) -> None:
        exponent = int(np.frexp(areas.max())[1])
        self.roots = np.ldexp(areas, -exponent)  # of the right-hand sides
        self.unit = float(np.ldexp(4.0, exponent))  # of a squared length
        self._goals = [gmpy2.mpfr(root) ** 2 for root in self.roots.tolist()]

    def _misses(self, squares: Sequence[Real]) -> list[Real]:
        """The relative error of each squared area, at some squared lengths."""
        return [1 - value / goal for value, goal in zip(_heron(squares), self._goals)]

    def effect_of(self, change: Array) -> float:
        """The largest relative change of a squared area that a change of the squared lengths makes at second order."""
        values = _heron(list(map(gmpy2.mpfr, change.tolist())))
        return float(max(abs(value / goal) for value, goal in zip(values, self._goals)))

    def _newton_step(self, squares: Sequence[Real]) -> list[Real]:
        """The damped (Levenberg) step of Newton's method for the squared lengths, from the normal equations."""
        rows = [[_DAMPING * gmpy2.mpfr(m == n) for n in range(len(EDGES) + 1)] for m in range(len(EDGES))]
        for sides, goal, miss in zip(_SIDES, self._goals, self._misses(squares)):
            total = sum(squares[edge] for edge in sides)
            slopes = {edge: 2 * (total - 2 * squares[edge]) / goal for edge in sides}
            for edge, slope in slopes.items():
                rows[edge][-1] += slope * miss
                for other in sides:
                    rows[edge][other] += slope * slopes[other]
        return _solved(rows)

    def polished(self, start: Array) -> Array | None:
        """A real solution near `start`, or None.

        Rounding of the areas may have parted a double solution into two complex ones, so the best step is kept.
        """
        squares = best = list(map(gmpy2.mpfr, start.tolist()))
        least = gmpy2.inf()
        for _ in range(_POLISHING):
            if (miss := max(map(abs, self._misses(squares)))) < least:
                best, least = squares, miss
            if miss < _MET**3:
                break
            squares = [square + step for square, step in zip(squares, self._newton_step(squares))]
        return np.array(best, float) if least < _MET else None

    def real_solution(self, end: Array, is_simple: bool) -> Array | None:
        """The solution with positive squared lengths that a path's end stands for, if there is one."""
        squares = end.real * np.sign(end.real[0])
        if squares.min() <= 0 or (miss := self.effect_of(end.imag)) > _NEARLY_MET:
            return None
        if is_simple and miss < _MET**2:
            return np.asarray(squares)
        polished = self.polished(squares)
        return polished if polished is not None and polished.min() > 0 else None


def _are_special(areas: Array) -> bool:
    """Whether two areas are equal, or all are spins. Such areas often have solutions at infinity."""
    ordered = np.sort(areas)
    are_spins = ordered[-1] <= _LARGEST_SPIN and not (2 * areas % 1).any()
    return bool(are_spins or (np.diff(ordered) <= _MET * ordered[1:]).any())


def fitting_squares(areas: Array) -> Fits:
    """All the real, positive squared lengths that give a 4-simplex's faces these ten areas.

    They solve Heron's equations, but need not make a simplex. Further routes are tried while the list is incomplete.
    """
    paths, found = HeronPaths(_SIDES), list[Array]()
    runaway = _RUNAWAY if _are_special(areas) else 0.0
    with gmpy2.context(precision=BITS):
        equations = _Areas(areas)
        smallest = float(equations.roots.min() * equations.roots.min())
        for turn in _TURNS:
            is_complete, simple_ends = True, list[Array]()
            for start in _generic_solutions():
                end, left = paths.follow(complex_product(start, turn), equations.roots, _NEAREST * smallest, _FARTHEST)
                if _size(end) > _FARTHEST or (_size(end) > _FAR and _NEAR_ENOUGH < left / smallest < runaway):
                    continue  # the path runs off to infinity
                is_simple = not left
                if left > _NEAR_ENOUGH * smallest or (is_simple and _is_among(end, simple_ends)):
                    is_complete = False  # the path has stalled, or has jumped onto another
                    continue
                if is_simple:
                    simple_ends.append(end)
                squares = equations.real_solution(end, is_simple)
                if squares is not None and all(equations.effect_of((squares - x) / 2) > _INDISTINCT for x in found):
                    found.append(squares)
            if is_complete:
                break
    solutions = [equations.unit * squares for squares in found]
    return Fits(sorted(solutions, key=lambda squares: (squares / areas.max()).round(6).tolist()), is_complete)


def refitted(squares: Array, areas: Array) -> Array | None:
    """The squared lengths that have some areas, from others that nearly have them. None if there are none nearby."""
    with gmpy2.context(precision=BITS):
        equations = _Areas(areas)
        polished = equations.polished(squares / equations.unit)
    return None if polished is None else equations.unit * polished
