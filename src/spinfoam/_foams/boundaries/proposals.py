"""The odds with which a boundary's labellings are drawn.

Each face is drawn in turn, in proportion to the modulus of its own weight, times a **tilt**. The tilt is the
exponential of a quadratic in all the spins, which is fitted to the logarithm of the rest of a term: the state's joint
factors, and the amplitude. A face's spin enters it as x, its distance from the mean in units of the spread.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..._results.arrays import exp, log
from ..._results.scaled import Scaled
from ..._running.blas import one_blas_thread
from ..sampling.importance import scrambled
from .faces import WeightedFaces
from .factors import product_at

_BLIND = 0.1  # the share of the labellings in which one face is drawn with no tilt, which bounds their weights
_LEAST_SPREAD = 0.5  # the least spread of a face's n that is used as the unit of its x
_ALL_PAIRS = 24  # faces, beyond which only those of one tetrahedron are correlated
_USUAL_SLOPE, _USUAL_CURVATURE = 1.0, 0.25  # the sizes of the quadratic's coefficients that a fit expects
_LEAST_NOISE = 1e-4  # the least variance of the logarithms about their fit that is assumed
_FITS = 3  # fits in a row, each of which gives the next a better idea of that variance
_PRECISIONS = 0.4, 100  # the range of the tilted Gaussian's inverse variance, along each of its axes
_WIDENING = 1.2  # a factor on its variance, since observables weigh the tails more than Z does
_FURTHEST_MEAN = 4  # the largest size of any x at its mean
_EXAMPLES = 4000  # the latest labellings, to which a fit is made
_DECIMALS = 3  # a tilt is rounded to so many decimals, since its last bits depend on the machine's BLAS


class Tilt(NamedTuple):
    """The Gaussian in x that results from multiplying the unit Gaussian by the tilt."""

    mean: Array
    root: Array  # the lower Cholesky factor of its covariance


def log_sizes(numbers: Scaled) -> Array:
    """The natural logarithm of the modulus of each of some numbers that are not zero."""
    return np.asarray(log(abs(numbers.values)) + math.log(2) * numbers.exponent)


def _normalized(logs: Array, is_allowed: Array) -> Array:
    """Probabilities along the last axis, from their logarithms up to a constant."""
    logs = np.where(is_allowed, logs, -math.inf)
    odds = exp(logs - logs.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


class BoundaryProposal:
    """Draws labellings of a boundary's faces, and learns its tilt from the amplitudes at earlier ones."""

    def __init__(self, faces: WeightedFaces) -> None:
        self._faces = faces
        self._logs = [log_sizes(single.values) for single in faces.singles]
        self._xs = []  # for each face, the x of each of its spins
        for spins, logs in zip(faces.spins, self._logs):
            shares = _normalized(logs, np.ones(len(logs), bool))
            offsets = spins - (shares * spins).sum()
            self._xs.append(offsets / max(math.sqrt((shares * offsets * offsets).sum()), _LEAST_SPREAD))
        size = len(faces.spins)
        groups = [range(size)] if size <= _ALL_PAIRS else faces.neighbours
        pairs = {pair for group in groups for pair in itertools.combinations_with_replacement(sorted(group), 2)}
        self._firsts, self._seconds = np.array(sorted(pairs), int).reshape(-1, 2).T
        self._examples = np.zeros((0, size), np.intp), np.zeros(0)
        # The quadratic's coefficients are the sum of two fits: to the joint factors, and to the amplitude.
        self._of_joint = self._of_amplitude = np.zeros(size + len(pairs))
        if faces.joint:
            rows, _ = self.drawn(self.tilt(), _EXAMPLES, seed=0)
            values, exponents = product_at(faces.joint, rows)
            self._of_joint = self._fitted(rows[values != 0], log_sizes(Scaled(values, exponents).at(values != 0)))

    def _fitted(self, rows: Array, logs: Array) -> Array:
        """The coefficients of the x and of their products, by least squares that shrink them towards zero."""
        if len(rows) < 2:
            return np.zeros(len(self._of_joint))
        xs = np.column_stack([own[places] for own, places in zip(self._xs, rows.T)])
        features = np.hstack([xs, xs[:, self._firsts] * xs[:, self._seconds]])
        usual = np.repeat([_USUAL_SLOPE, _USUAL_CURVATURE], [xs.shape[1], len(self._firsts)])
        features, logs = (features - features.mean(axis=0)) * usual, logs - logs.mean()
        with one_blas_thread(len(usual)):
            sizes, axes = np.linalg.eigh(features.T @ features)
            projections, noise = axes.T @ (features.T @ logs), float(np.mean(logs * logs))
            for _ in range(_FITS):
                noise = max(noise, _LEAST_NOISE)
                coefficients = axes @ (projections / (sizes + noise))
                freedom = max(1, len(rows) - 1 - (sizes / (sizes + noise)).sum())
                noise = float(((logs - features @ coefficients) ** 2).sum() / freedom)
        return np.asarray(coefficients * usual)

    def learn(self, rows: Array, logs: Array) -> None:
        """Takes in the logarithm of the amplitude's size at some labellings."""
        earlier_rows, earlier_logs = self._examples
        self._examples = np.vstack([earlier_rows, rows])[-_EXAMPLES:], np.append(earlier_logs, logs)[-_EXAMPLES:]
        self._of_amplitude = self._fitted(*self._examples)

    def tilt(self) -> Tilt:
        """The best tilt for what has been learnt so far."""
        size = len(self._xs)
        slopes, curvatures = np.split(self._of_joint + self._of_amplitude, [size])
        quadratic = np.zeros((size, size))
        quadratic[self._firsts, self._seconds] = curvatures
        precisions, axes = np.linalg.eigh(np.eye(size) - quadratic - quadratic.T)
        covariance = axes / precisions.clip(*_PRECISIONS) @ axes.T
        mean = (covariance @ slopes).clip(-_FURTHEST_MEAN, _FURTHEST_MEAN)
        return Tilt(mean.round(_DECIMALS), np.linalg.cholesky(_WIDENING * covariance).round(_DECIMALS))

    def drawn(self, tilt: Tilt, count: int, seed: int) -> tuple[Array, Array]:
        """Some labellings, and the logarithms of their probabilities. A larger count begins with the same ones."""
        size = len(self._xs)
        chances = scrambled(count * size, seed).reshape(count, size)
        rows, logs = np.zeros((count, size), np.intp), np.zeros(count)
        deviations = np.zeros((count, size))  # of each x from its mean, given those before it, in its own spreads
        for column, (xs, own_logs) in enumerate(zip(self._xs, self._logs)):
            means = tilt.mean[column] + (deviations[:, :column] * tilt.root[column, :column]).sum(axis=1)
            each = (xs - means[:, None]) / tilt.root[column, column]
            is_allowed = self._faces.allowed_places(rows[:, :column])
            shares = (1 - _BLIND / size) * _normalized(own_logs + (xs * xs - each * each) / 2, is_allowed)
            shares += _BLIND / size * _normalized(own_logs, is_allowed)
            ends = shares.cumsum(axis=1)
            rows[:, column] = places = (ends < chances[:, column, None] * ends[:, -1:]).sum(axis=1)
            deviations[:, column] = each[range(count), places]
            logs += log(shares[range(count), places])
        return rows, logs
