"""The solver of commit 075167a for the lengths of a simplex with given areas, kept to give the same bits as it did.

The checkpoints of that commit hash normals that came from these lengths. `_geometry/areas.py` explains the method.
"""

import functools
import itertools

import numpy as np

from .._geometry.areas import EDGES
from .._geometry.simplex import others
from .._labels.annotations import Array
from .._labels.pent import PAIRS

_PAIRS_OF_SOLUTIONS = 32
_ROUTES = 2  # that are taken to the given areas, in case a path jumps onto another
_CORRECTIONS = 3  # steps of Newton's method, after each prediction
_PREDICTED = 1e-3  # how close a prediction must come, relative to the solution's size
_CORRECTED = 1e-8  # how small the last correction must be, relative to the solution's size
_SHORTEST = 1e-13  # the shortest step, which is met only on the way to a multiple solution or to infinity
_LARGEST = 1e7  # the largest squared length, over the largest area
_NEARLY_REAL = 0.05  # the relative imaginary part allowed, since the path to a multiple solution ends some way from it
_POLISHING = 80  # steps of Newton's method; many, since each only halves the distance to a multiple solution
_RESIDUAL = 1e-13  # the relative error at which a polished solution is accepted
_SAME = 1e-6  # the relative distance below which two solutions count as one


def _heron() -> Array:
    """Heron's formula as ten quadratic forms: 16 area² = s · forms[face] · s, for the squared lengths s."""
    forms = np.zeros((10, 10, 10))
    for form, pair in zip(forms, PAIRS):
        sides = [EDGES.index(edge) for edge in itertools.combinations(others(*pair), 2)]
        form[np.ix_(sides, sides)] = 1 - 2 * np.eye(3)
    return forms


_HERON = _heron()


def _equations(squares: Array) -> tuple[Array, Array]:
    """The ten 16 area² and their Jacobian, for each row of squared lengths."""
    half = np.tensordot(squares, _HERON, (-1, -1))
    return (half * squares[..., None, :]).sum(axis=-1), 2 * half


def _solved(jacobians: Array, vectors: Array) -> Array:
    return np.asarray(np.linalg.solve(jacobians, vectors[..., None])[..., 0])


def _size(rows: Array) -> Array:
    return np.asarray(abs(rows).max(axis=-1))


def _predicted(squares: Array, change: Array) -> Array:
    """The squared lengths after a change of the right-hand sides, by the classical Runge-Kutta rule."""
    slopes = [np.zeros_like(squares)]
    for share in (0, 0.5, 0.5, 1):
        slopes.append(_solved(_equations(squares + share * slopes[-1])[1], change))
    return np.asarray(squares + (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4]) / 6)


def _carried(squares: Array, start: Array, goal: Array) -> Array:
    """The solutions that some others become, as the right-hand sides move along a line from `start` to `goal`.

    Each row of `squares` is one solution, and takes steps of its own length.
    """
    squares = squares.copy()
    left, steps = np.ones(len(squares)), np.full(len(squares), 1 / 16)
    while (moving := np.flatnonzero((left > 0) & (steps > _SHORTEST) & (_size(squares) < _LARGEST))).size:
        step = np.minimum(steps[moving], left[moving])
        wanted = goal + (left[moving] - step)[:, None] * (start - goal)
        trial = _predicted(squares[moving], step[:, None] * (goal - start))
        misses = []
        for _ in range(_CORRECTIONS):
            values, jacobians = _equations(trial)
            trial = trial + (correction := _solved(jacobians, wanted - values))
            misses.append(_size(correction) / _size(trial))
        good = (misses[0] < _PREDICTED) & (misses[-1] < _CORRECTED)
        squares[moving[good]] = trial[good]
        left[moving[good]] -= step[good]
        steps[moving] = step * np.where(good, 1.5, 0.4)
    return squares


def _distinct(rows: list[Array]) -> list[Array]:
    """The rows that differ by more than a sign."""
    kept: list[Array] = []
    for row in rows:
        others_so_far = np.reshape(kept, (-1, 10))
        if (np.minimum(_size(others_so_far - row), _size(others_so_far + row)) > _SAME * _size(row)).all():
            kept.append(row)
    return kept


@functools.cache
def _generic_solutions() -> tuple[Array, Array]:
    """Random complex right-hand sides, and one of each pair of their solutions, which differ by a sign."""
    rng = np.random.default_rng(0)

    def at_random() -> Array:
        return np.asarray(rng.normal(size=10) + 1j * rng.normal(size=10))

    found = [at_random()]
    base = _equations(found[0])[0]
    while len(found) < _PAIRS_OF_SOLUTIONS:
        squares = np.array(found)
        for start, goal in itertools.pairwise([base, _size(base) * at_random(), _size(base) * at_random(), base]):
            squares = _carried(squares, start, goal)
        found = _distinct(found + list(squares[_size(_equations(squares)[0] - base) < _CORRECTED]))
    return base / _size(base), np.array(found) / np.sqrt(_size(base))


def _polished(squares: Array, goal: Array) -> Array | None:
    """A real solution nearby, if there is one."""
    for _ in range(_POLISHING):
        values, jacobian = _equations(squares)
        correction = np.linalg.lstsq(jacobian, goal - values, rcond=1e-12)[0]
        squares = squares + correction
        if _size(correction) < _RESIDUAL * _size(squares):
            break
    return squares if _size(_equations(squares)[0] - goal) < _RESIDUAL * _size(squares) ** 2 else None


def fitting_squares(areas: Array) -> list[Array]:
    """The real solutions whose squared lengths are all positive, in the order of EDGES."""
    base, solutions = _generic_solutions()
    goal = (areas / areas.max()) ** 2
    found = []
    for route in range(_ROUTES):
        turn = np.exp(1j * route)
        for end in _carried(turn * solutions, turn**2 * base, goal):
            if _size(end.imag) < _NEARLY_REAL * _size(end) and _size(end) < _LARGEST:
                squares = _polished(end.real * np.sign(end.real.sum()), goal)
                if squares is not None and squares.min() > 0:
                    found.append(4 * areas.max() * squares)
    return sorted(_distinct(found), key=lambda squares: (squares / areas.max()).round(6).tolist())


def refitted(squares: Array, areas: Array) -> Array | None:
    """The squared lengths that have some areas, from others that nearly have them. None if there are none nearby."""
    unit = 4 * areas.max()
    polished = _polished(squares / unit, (areas / areas.max()) ** 2)
    return None if polished is None else unit * polished
