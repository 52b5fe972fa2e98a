"""The limit of many shells, and its error, from the sums up to some number of them.

The terms of the shells are taken as a sample of the Gaussian process of tails.py. The limit is the sum so far, plus the
mean of all later terms, given the last ones. That is linear in the sums, with weights that depend only on the spins and
on γ. A sum whose last terms are so small that a fit would only add error is left as it is.

A **surprise** is the part of a term that those before it did not foretell. The last few give the scale of the process,
and so the error. The **fits** are the limit, and then the limit plus each surprise, scaled so that the error is the
root of the sum of their squared distances from the first. A foam is summed once with each fit, and has the same rule.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._labels.annotations import Array
from .._results.arrays import exp, log
from .representations import Representations
from .tails import Shape, Traits, covariance, shape_of

SURPRISES = 6
FITS = 1 + SURPRISES

_SPARE_SHELLS = 4  # a limit takes the truncations from this many below half the shells
_LISTED = 10  # later shells that are added one by one, before an integral takes over
_NODES = 8  # of the integral over the later shells
_JITTER = 1e-13  # the share of each variance that is added, to keep the covariance positive in doubles
_USUAL_SHELLS = 11  # the number of shells at which a shape's `caution` holds as it is
_PLAIN_REACH = 2.2  # with no fit, the tail is at most this, times the last l and the size of the last terms
_DYING = 0.1  # if the last three terms are below this share of the three before, only the last three count


def truncations_needed(shells: int) -> range:
    """The numbers of shells whose sums enter the limit."""
    return range(max(0, shells // 2 - _SPARE_SHELLS), shells + 1)


@functools.cache
def _gauss_rule() -> tuple[Array, Array]:
    """The nodes and weights of Gauss's rule on (0, 1), without the last digits, which depend on NumPy's build."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return np.round((nodes + 1) / 2, 10), np.round(weights / 2, 10)


def _later_shells(shells: int, shift: float) -> tuple[Array, Array]:
    """Nodes and weights for a sum over all the shells after `shells`.

    The first few are listed. Euler and Maclaurin's formula makes the rest an integral, which is done by Gauss's rule in
    1/x, for x = n + shift.
    """
    listed, weights = shells + 1.0 + np.arange(_LISTED + 1), np.ones(_LISTED + 1)
    weights[-2:] = 23 / 24, 1 / 24  # the formula's first correction, with a difference for the derivative
    start, (nodes, shares) = shells + _LISTED + 0.5 + shift, _gauss_rule()
    return np.concatenate([listed, start / nodes - shift]), np.concatenate([weights, shares * start / (nodes * nodes)])


def surprise_weights(shape: Shape, shells: int, used: Array) -> Array:
    """The weight of each of the last few surprises in the squared error. `used` numbers them, from 0 for the oldest."""
    weights = exp(shape.recency * used)
    caution = exp(shape.caution + shape.caution_growth * float(log(shells / _USUAL_SHELLS)))
    squares: Array = caution * caution * weights / weights.sum(-1)[..., None]
    return squares


class _Forecast(NamedTuple):
    weights: Array  # [fit, term]: of the known terms in the tail, and then in each scaled surprise
    error: float  # the error that would be claimed of a process with unit scale


@functools.lru_cache(1 << 15)
def _forecast(traits: Traits, shells: int) -> _Forecast:
    """The weights that make the fits from the known terms, for a vertex that is summed up to so many shells."""
    shape = shape_of(traits)
    known = np.array(truncations_needed(shells)[1:], float)  # the shells whose terms are known
    later, sum_rule = _later_shells(shells, exp(shape.shift).item())
    count = len(known)
    whole = covariance(shape, np.array([traits.imbalance]), np.concatenate([known, later]))
    with_tail = (whole[:, count:] * sum_rule).sum(axis=1)  # the covariance of each term with the tail

    # Each row is a combination of the known terms and the tail: first its covariances, and then its weights.
    # Gaussian elimination takes from it what the rows before it foretell.
    rows = np.zeros((count + 1, 2 * count + 1))
    rows[:count, :count] = whole[:count, :count] * (1 + _JITTER * np.eye(count))
    rows[:count, count] = rows[count, :count] = with_tail[:count]
    rows[count, count] = (with_tail[count:] * sum_rule).sum() * (1 + _JITTER)
    rows[:count, count + 1 :] = np.eye(count)
    for n in range(count):
        rows[n + 1 :] -= np.multiply.outer(rows[n + 1 :, n] / rows[n, n], rows[n])
    variances, used = abs(rows.diagonal()), min(SURPRISES, count)
    squares = variances[count] * surprise_weights(shape, shells, np.arange(used))
    weights = np.zeros((FITS, count))
    weights[0] = -rows[count, count + 1 :]
    weights[1 : 1 + used] = np.sqrt(squares / variances[count - used : count])[:, None] * rows[-1 - used : -1, -count:]
    return _Forecast(weights, math.sqrt(squares.sum()))


def expected_fall(shells: int, more_shells: int, representations: Representations, j: Sequence[int]) -> float:
    """The factor by which more shells are likely to change the error of a vertex's limit."""
    traits = Traits.of(representations, j)
    return _forecast(traits, more_shells).error / _forecast(traits, shells).error


def _weighted_terms(weights: Array, sums: Array) -> Array:
    """Σ_n weights[..., n] (sums[n + 1] − sums[n]), added in that order."""
    total = np.multiply.outer(weights[..., 0], sums[1] - sums[0])
    for n in range(1, weights.shape[-1]):
        total += np.multiply.outer(weights[..., n], sums[n + 1] - sums[n])
    return np.asarray(total)


def _telling_terms(sums: Array) -> Array:
    """The last terms, whose size bounds the tail. At large spins they die out so fast that three are enough."""
    terms = np.diff(sums[-FITS:], axis=0)
    earlier, later = terms[: -SURPRISES // 2], terms[-SURPRISES // 2 :]
    return later if tail_error(later) < _DYING * tail_error(earlier) else terms


def fits(sums: Array, shells: int, representations: Representations, j: Sequence[int]) -> Array:
    """The fits [fit, ...] to sums[truncation, ...], whose truncations are those that `truncations_needed` gives.

    `j` has the ten twice-spins, with tetrahedron 0 gauge-fixed.
    """
    traits = Traits.of(representations, j)
    fitted = _weighted_terms(_forecast(traits, shells).weights, sums)
    last_terms = _telling_terms(sums)
    reach = _PLAIN_REACH * (shells + 1 + traits.mean_boosted) / math.sqrt(len(last_terms))
    if reach * tail_error(last_terms) < tail_error(fitted[1:]):  # a fit would only add error
        fitted[:] = 0
        fitted[1 : 1 + len(last_terms)] = reach * last_terms
    fitted[0] += sums[-1]
    fitted[1:] += fitted[0]
    return fitted


def tail_error(distances: Array) -> float:
    """The largest error of some entries, from their distances[other fit, ...] to the first fit."""
    largest = float(abs(distances).max(initial=0))
    return largest and largest * math.sqrt((abs(distances / largest) ** 2).sum(axis=0).max())


def best_fit(fitted: Array) -> tuple[Array, float]:
    """The limit from what `fits` gives, and its largest absolute error."""
    return fitted[0], tail_error(fitted[1:] - fitted[0])
