"""Follows a critical point from real data that have one, at t = 0, to the data that were asked for, at t = 1.

On the way the fixed spins and the boundary's frames move evenly. The real point solves every equation but those of the
summed spins. What it leaves of those is the **remainder**, and that is turned down to zero.

Newton's method corrects each step. The logarithm of the determinant is predicted from the steps before, which picks its
branch, and so the sign of its root. A step is taken again, shorter, if either method is in doubt.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._labels.annotations import Array
from .._saddles.brackets import moved_matrices
from .._saddles.variables import log_gaussian
from .exponents import Expansion, Exponent, Point
from .hessians import nearest_branch

# Steps in t.
_FIRST_STEP = 1e-4  # which only measures how fast the determinant turns
_LONGEST_SECOND_STEP = 0.3
_MOST_GROWTH = 3  # of any later step over the one before
_SHORTEST_STEP = 1e-9
_MOST_STEPS = 500
_ALL_BUT_DONE = 1e-3  # of the path, if it stalls because its end is singular

# The largest entry of a Newton step.
_LONGEST_CORRECTION = 0.6
_ON_THE_WAY = 1e-3  # at which a point is good enough to go on from
_AT_THE_END = 1e-11
_ROUNDING = 1e-7  # below which a step that fails to shrink is noise
_CONTRACTION = 0.5  # from one Newton step to the next

# By how much the logarithm of the determinant misses its prediction.
_AIMED_MISS = 0.3
_LARGEST_MISS = 1.0

_SINGULAR = 1e-8  # singular value of the Hessian
_FLAT = 1e3  # times the least singular value, below which a direction counts as flat too
_GROWING = 1e-9  # real part of S
_SAME = 1e-7  # relative difference of two ends that are one point


class PathError(ValueError):
    """A point could not be followed to a leading term."""


class SingularHessianError(PathError):
    def __init__(self, count: int, faces: Sequence[int]) -> None:
        """The Hessian has `count` flat directions, and holding the summed `faces` removes as many as there are."""
        super().__init__(f"the Hessian at the critical point is singular, with {count} flat directions")
        self.count = count
        self.faces = faces


class PathEnd(NamedTuple):
    point: Point  # with its spins at their full size
    action: complex  # S/𝐢
    log_coefficient: complex  # without the factors that belong to the faces and the frames of a foam


def _extrapolated(history: Sequence[tuple[float, complex]], t: float) -> complex:
    """The value at t of the polynomial through some points."""
    return sum(
        value * math.prod((t - other) / (own - other) for other, _ in history if other != own) for own, value in history
    )


def _pivot_rows(matrix: Array) -> list[int]:
    """Rows that span a matrix's rows, each as far as can be from the span of those before."""
    rows: list[int] = []
    for _ in range(min(matrix.shape)):
        lengths = np.linalg.norm(matrix, axis=1)
        if lengths.max() < _ON_THE_WAY:
            break
        rows.append(int(lengths.round(6).argmax()))
        direction = matrix[rows[-1]] / lengths[rows[-1]]
        matrix = matrix - np.outer(matrix @ direction.conj(), direction)
    return rows


class SaddlePath:
    def __init__(
        self,
        exponent: Exponent,
        start: Point,
        spins: Array,
        offsets_for: Callable[[Array], Array] = np.zeros_like,
        turns: Array | None = None,
    ) -> None:
        """The fixed faces end at these `spins`, and the wedges' variables move by `turns` on the way.

        `offsets_for` gives each face's offset, from the slopes ∂S/∂j at the start.
        """
        self._exponent = exponent
        self._unit = float(start.spins.real.mean())
        self._start = exponent.expansion(start._replace(spins=start.spins / self._unit))
        self._spins = spins
        self._change = (spins - start.spins) / self._unit
        self._change[exponent.summed] = 0
        self._turns = turns
        self._offsets = offsets_for(self._start.slopes)
        self._remainder = (self._start.slopes + self._offsets)[exponent.summed]

    def _gradient(self, expansion: Expansion, t: float) -> Array:
        gradient = expansion.gradient.copy()
        gradient[self._exponent.first_spin :] += self._offsets[self._exponent.summed] - (1 - t) * self._remainder
        return gradient

    def _log_coefficient(self, point: Point, log_determinant: complex) -> complex:
        exponent, spins = self._exponent, self._unit * point.spins
        log_integral = log_gaussian(log_determinant + exponent.count * math.log(self._unit), exponent.count)
        log_measure = exponent.log_measure + len(exponent.summed) * math.log(self._unit)
        return log_measure + log_integral + exponent.form.log_slow_factors(spins[exponent.faces], point.logs)

    def estimate(self) -> tuple[float, float]:
        """The real part of S and the log of the coefficient's size, if S were quadratic and no fixed spin moved."""
        try:
            gradient = self._gradient(self._start, 1)
            exponent = self._unit * (gradient @ self._start.matrix.solve(gradient)).real / 2
        except np.linalg.LinAlgError:
            return 0, math.inf
        return min(exponent, 0), self._log_coefficient(self._start.point, self._start.matrix.log_determinant()).real

    def _corrected(self, point: Point, t: float) -> tuple[Expansion, Point] | None:
        """The critical point at t, with the last expansion on the way to it. None if Newton's method does not settle."""
        longest = _LONGEST_CORRECTION
        while True:
            expansion = self._exponent.expansion(point)
            try:
                step = expansion.matrix.solve(self._gradient(expansion, t))
            except np.linalg.LinAlgError:
                return None
            size = abs(step).max()
            if not size < longest:
                return (expansion, expansion.point) if size < _ROUNDING else None
            point, longest = self._exponent.moved(expansion.point, step), _CONTRACTION * size
            if size < (_AT_THE_END if t == 1 else _ON_THE_WAY):
                return expansion, point

    def _advanced(self, point: Point, step: float) -> Point:
        """A point with the fixed data of a later t."""
        if self._turns is not None:
            point = point._replace(matrices=moved_matrices(self._exponent.form, point.matrices, step * self._turns))
        return point._replace(spins=point.spins + step * self._change)

    def _singular(self, expansion: Expansion) -> SingularHessianError:
        exponent = self._exponent
        sizes, vectors = expansion.matrix.shifted(_SINGULAR**1.5).flattest(len(exponent.summed) + 12)
        flat = vectors[:, sizes < max(_SINGULAR, _FLAT * sizes[0])]
        faces = exponent.summed[_pivot_rows(flat[exponent.first_spin :])]
        return SingularHessianError(flat.shape[1], sorted(faces.tolist()))

    def _check_regular(self, expansion: Expansion) -> None:
        if expansion.matrix.shifted(_SINGULAR**1.5).flattest(1)[0][0] < _SINGULAR:
            raise self._singular(expansion)

    def _walk(self) -> tuple[Expansion, complex]:
        """The expansion at the end of the path, and the logarithm of its determinant."""
        expansion, point = self._start, self._start.point
        self._check_regular(expansion)
        history = [(0.0, expansion.matrix.principal_log_determinant())]
        t, step = 0.0, _FIRST_STEP
        for _ in range(_MOST_STEPS):
            later = 1 if t + 1.2 * step > 1 else t + step
            miss = math.inf
            if found := self._corrected(self._advanced(point, later - t), later):
                predicted = _extrapolated(history[-3:], later)
                log_determinant = nearest_branch(found[0].matrix.log_determinant(), predicted)
                miss = abs(log_determinant - predicted)
            if found and miss < _LARGEST_MISS:
                if later == 1:
                    return found[0], log_determinant
                growth = (_AIMED_MISS / max(miss, _ROUNDING)) ** (1 / min(len(history), 3))
                step = min(step * growth, _MOST_GROWTH * step if t else _LONGEST_SECOND_STEP)
                t, (expansion, point) = later, found
                history.append((t, log_determinant))
            elif (step := (later - t) / 3) < _SHORTEST_STEP:
                break
        if 1 - t < _ALL_BUT_DONE:
            raise self._singular(expansion)
        raise PathError(f"the path from the real critical point meets a caustic, {t:.0%} of the way along")

    def followed(self) -> PathEnd:
        """The end of the path. It raises PathError where that gives no leading term."""
        with np.errstate(all="ignore"):
            expansion, log_determinant = self._walk()
            self._check_regular(expansion)
        point, exponent = expansion.point, self._exponent
        if point.spins.real.min() <= 0:
            raise PathError("the path from the real critical point leaves its branch, as an inner spin passes zero")
        spins = self._spins.astype(complex)
        spins[exponent.summed] = self._unit * point.spins[exponent.summed]
        terms = spins * (expansion.slopes + self._offsets)
        if (growth := math.fsum(terms.real)) > _GROWING * self._unit:
            raise PathError("the path from the real critical point ends at one whose term would grow with the spins")
        action = complex(math.fsum(terms.imag), max(-growth, 0))
        return PathEnd(point._replace(spins=spins), action, self._log_coefficient(point, log_determinant))


def distinct(exponent: Exponent, ends: Sequence[PathEnd]) -> list[int]:
    """The numbers of the paths whose end no earlier one has reached.

    Points are told apart by what no gauge changes: the spins, and the square of each face's product of brackets.
    """
    form, kept, seen = exponent.form, [], list[Array]()
    for n, end in enumerate(ends):
        logs = exponent.by_face(end.point.logs)
        marks = np.exp(logs @ form.powers if form.has_frame else 2 * logs).ravel()
        marks = np.concatenate([marks, end.point.spins])
        if not any(np.allclose(marks, other, rtol=_SAME, atol=0) for other in seen):
            kept.append(n)
            seen.append(marks)
    return kept
