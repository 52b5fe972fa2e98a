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
from .exponents import Exponent, Point, SecondOrder
from .hessians import nearest_branch

# Steps in t.
_FIRST_STEP = 1e-4  # which only measures how fast the determinant turns
_LONGEST_SECOND_STEP = 0.3
_MOST_GROWTH = 3  # of any later step over the one before; a step that fails shrinks by the same factor
_SHORTEST_STEP = 1e-9
_MOST_STEPS = 500
_STRETCH = 0.2  # by which a step may grow, to reach the end

# Bounds on a change of the variables, which is measured by its largest entry.
_LONGEST_GUESS = 1.0  # from one point of the path to the next
_LONGEST_CORRECTION = 0.4  # by one step of Newton's method
_ON_THE_WAY = 0.03  # over the whole change from the last point, at which this one is good enough to go on from
_AT_THE_END = 1e-11  # below which Newton's method has converged
_ROUNDING = 1e-7  # below which a correction that fails to shrink is noise
_CONTRACTION = 0.5  # the largest ratio of one correction to the one before

# By how much the logarithm of the determinant misses its prediction.
_AIMED_MISS = 0.3  # for which the next step's length is chosen
_LARGEST_MISS = 1.0  # from which a step is taken again

_PREDICTING_POINTS = 3  # of the path, through which the prediction is a polynomial
_SINGULAR = 1e-8  # a singular value of the Hessian below this is a flat direction
_SPARE_DIRECTIONS = 12  # that are tried for flatness, beyond one for each summed face
_GROWING = 1e-9  # the real part of S for each unit of spin, above which a term would grow with the spins
_CAUTION = 0.5  # the share of an estimated suppression that is believed
_SAME = 1e-7  # the relative difference below which two points, or their data, count as the same


class PathError(ValueError):
    """A point could not be followed to a leading term."""


class SingularHessianError(PathError):
    """A critical point is not isolated."""


class _Stride(NamedTuple):
    """One step along the path."""

    expansion: SecondOrder  # about a point very near the next
    point: Point
    change: Array  # of the variables


class PathEnd(NamedTuple):
    """The critical point at t = 1, and its term."""

    point: Point  # with its spins at their full size
    action: complex  # S/𝐢
    log_coefficient: complex  # without the factors that belong to the faces and the frames of a foam
    remainder: float  # the size of what was turned down on the way
    phases: Array  # by which the term turns for each unit of each face's spin


def _extrapolated(history: Sequence[tuple[float, complex]], t: float) -> complex:
    """The value at t of the polynomial through some points."""
    return sum(
        value * math.prod((t - other) / (own - other) for other, _ in history if other != own) for own, value in history
    )


class SaddlePath:
    """The path of one critical point of an exponent, from the real point `start`."""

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
        self._t = 0.0
        self.log_size = math.inf  # of the term, as far as the path has been followed

    def _gradient(self, expansion: SecondOrder, t: float) -> Array:
        """The gradient of S at t, with the faces' offsets, less the share of the remainder that is still allowed."""
        gradient = expansion.gradient.copy()
        gradient[self._exponent.first_spin :] += self._offsets[self._exponent.summed] - (1 - t) * self._remainder
        return gradient

    def _log_coefficient(self, point: Point, log_determinant: complex) -> complex:
        """The logarithm of the Gaussian integral round a point, with its measure, for the spins at their full size."""
        exponent, spins = self._exponent, self._unit * point.spins
        log_integral = log_gaussian(log_determinant + exponent.count * math.log(self._unit), exponent.count)
        log_measure = exponent.log_measure + len(exponent.summed) * math.log(self._unit)
        return log_measure + log_integral + exponent.form.log_slow_factors(spins[exponent.faces], point.logs)

    def estimate(self) -> float:
        """A generous guess at the final `log_size`, from the exponent to second order at the start."""
        try:
            gradient = self._gradient(self._start, 1)
            log_suppression = self._unit * (gradient @ self._start.matrix.solve(gradient)).real / 2
        except np.linalg.LinAlgError:
            return math.inf
        log_coefficient = self._log_coefficient(self._start.point, self._start.matrix.log_determinant())
        return float(_CAUTION * min(log_suppression, 0) + log_coefficient.real)

    def _corrected(self, point: Point, guess: Array, t: float, is_rough: bool) -> _Stride | None:
        """The critical point at t, from a `guess` at its change from `point`. None if Newton's method does not settle.

        If `is_rough`, the method stops as soon as the point is good enough to go on from.
        """
        longest, total = _LONGEST_CORRECTION, guess
        point = self._exponent.moved(point, guess)
        while True:
            expansion = self._exponent.expansion(point)
            try:
                correction = expansion.matrix.solve(self._gradient(expansion, t))
            except np.linalg.LinAlgError:
                return None
            size = abs(correction).max()
            if size < _AT_THE_END or longest <= size < _ROUNDING:
                return _Stride(expansion, expansion.point, total)
            if not size < longest:
                return None
            point = self._exponent.moved(expansion.point, correction)
            total, longest = total + correction, _CONTRACTION * size
            if is_rough and size < _ON_THE_WAY * abs(total).max():
                return _Stride(expansion, point, total)

    def _advanced(self, point: Point, step: float) -> Point:
        """A point with its fixed spins and frames moved on by a `step` in t. Its variables stay as they are."""
        if self._turns is not None:
            point = point._replace(matrices=moved_matrices(self._exponent.form, point.matrices, step * self._turns))
        return point._replace(spins=point.spins + step * self._change)

    def _check_regular(self, expansion: SecondOrder) -> None:
        """Raise SingularHessianError if the Hessian has flat directions."""
        matrix = expansion.matrix.shifted(_SINGULAR**1.5)  # so that even an exactly singular one can be solved with
        if matrix.flattest(1)[0] < _SINGULAR:
            count = int((matrix.flattest(len(self._exponent.summed) + _SPARE_DIRECTIONS) < _SINGULAR).sum())
            raise SingularHessianError(f"the Hessian is singular, with {count} flat direction{'s' * (count > 1)}")

    def _log_size(self, expansion: SecondOrder, log_determinant: complex) -> float:
        """The logarithm of the term's size at a point on the way."""
        exponent = (expansion.point.spins * (expansion.slopes + self._offsets)).sum()
        exponent -= (1 - self._t) * self._remainder @ expansion.point.spins[self._exponent.summed]
        return float((self._unit * exponent + self._log_coefficient(expansion.point, log_determinant)).real)

    def _walk(self, floor: float) -> tuple[SecondOrder, complex] | None:
        """The expansion at the end of the path, and by how much the logarithm of its determinant has changed.

        It returns None once `log_size` falls below the `floor`, and raises PathError if the steps get nowhere.
        """
        point = self._start.point
        history = [(0.0, self._start.matrix.log_determinant())]  # t and log det M, at each point so far
        step, velocity = _FIRST_STEP, np.zeros(self._exponent.count)
        is_easy = True  # until a step fails, the points on the way are only found roughly
        for _ in range(_MOST_STEPS):
            t = self._t
            later = 1 if t + step * (1 + _STRETCH) > 1 else t + step
            step, miss = later - t, math.inf
            is_rough = is_easy and later < 1
            if stride := self._corrected(self._advanced(point, step), step * velocity, later, is_rough):
                predicted = _extrapolated(history[-_PREDICTING_POINTS:], later)
                log_determinant = nearest_branch(stride.expansion.matrix.log_determinant(), predicted)
                miss = abs(log_determinant - predicted)
            if not (stride and miss < _LARGEST_MISS):
                stride = self._corrected(point, 0 * velocity, t, is_rough=False)  # the last point may be to blame
                if stride is None or (step := step / _MOST_GROWTH) < _SHORTEST_STEP:
                    break
                point, is_easy = stride.point, False
                history[-1] = t, nearest_branch(stride.expansion.matrix.log_determinant(), history[-1][1])
                continue
            self._t, point, velocity = later, stride.point, stride.change / step
            self.log_size = self._log_size(stride.expansion, log_determinant)
            if self.log_size < floor:
                return None
            if later == 1:
                return stride.expansion, log_determinant - history[0][1]
            growth = (_AIMED_MISS / max(miss, _ROUNDING)) ** (1 / min(len(history), _PREDICTING_POINTS))
            step = min(step * growth, _MOST_GROWTH * step if t else _LONGEST_SECOND_STEP)
            step = min(step, _LONGEST_GUESS / max(abs(velocity).max(), _ROUNDING))
            history.append((later, log_determinant))
        raise PathError(f"the path from the real critical point meets a caustic, {self._t:.0%} of the way along")

    def followed(self, floor: float = -math.inf) -> PathEnd | None:
        """The end of the path. It raises PathError where that gives no leading term.

        A term only falls on the way. So the path is given up, with None, once `log_size` is below the `floor`.
        """
        self._check_regular(self._start)
        with np.errstate(all="ignore"):
            if (reached := self._walk(floor)) is None:
                return None
        expansion, change = reached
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
        log_coefficient = self._log_coefficient(point, self._start.matrix.principal_log_determinant() + change)
        remainder = float(np.linalg.norm(self._remainder))
        phases = (expansion.slopes + self._offsets).imag
        return PathEnd(point._replace(spins=spins), action, log_coefficient, remainder, phases)

    def phases(self) -> Array:
        """The `phases` at the end. Where the start is the end, no Hessian is needed, and so it may be singular."""
        if max(abs(self._remainder).max(initial=0), abs(self._change).max()) < _SAME:
            return np.asarray((self._start.slopes + self._offsets).imag)
        end = self.followed()
        assert end is not None
        return end.phases


def distinct(exponent: Exponent, ends: Sequence[PathEnd]) -> list[int]:
    """The places in `ends` of the distinct points. Of paths that end alike, that with the least remainder is kept.

    Points are told apart by what no gauge changes: the spins, and the square of each face's product of brackets.
    """
    form, kept, seen = exponent.form, [], list[Array]()
    for n, end in sorted(enumerate(ends), key=lambda pair: pair[1].remainder):
        logs = exponent.by_face(end.point.logs)
        marks = np.exp(logs @ form.powers if form.has_frame else 2 * logs).ravel()
        marks = np.concatenate([marks, end.point.spins])
        if not any(abs(marks / other - 1).max() < _SAME for other in seen):
            kept.append(n)
            seen.append(marks)
    return sorted(kept)
