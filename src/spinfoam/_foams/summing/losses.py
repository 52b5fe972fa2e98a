"""Whether underflow may have spoilt a sum in doubles. All sizes here are binary logarithms."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..network.steep import Steepness, size_of
from ..network.summand import Summand
from .floats import CutoffSums

_FAINT = -600  # the size of a sum, relative to its largest weight, at which its products may have underflowed
_COARSEST = 1e-3  # the largest tolerance that is applied here; a wave function asks for its sums with none
_LARGEST_ERROR = 900  # the size at which an error is capped, so that it fits a double


class _OneSum(NamedTuple):
    """Z, or the numerator of an expectation value, at one cutoff."""

    values: Array
    errors: Array  # a view into the errors of the CutoffSums
    exponent: int
    cutoff: int
    is_numerator: bool


def _parts(sums: CutoffSums, summand: Summand) -> Iterator[_OneSum]:
    for n, (values, errors, exponent, observed) in enumerate(zip(*sums)):
        cutoff = summand.top + 1 - len(sums.values) + n
        if summand.observable is None:
            yield _OneSum(values, errors, exponent, cutoff, is_numerator=False)
        else:
            yield _OneSum(values[:, 0], errors[:, 0], exponent, cutoff, is_numerator=False)
            yield _OneSum(values[:, 1], errors[:, 1], exponent + observed, cutoff, is_numerator=True)


def is_spoilt(sums: CutoffSums, summand: Summand, steepness: Steepness, rtol: float) -> bool:
    """Whether lost weights may count, or a sum that misses its tolerance is faint enough to have underflowed."""
    if not (steepness.has_steep_products or steepness.has_steep_table or steepness.has_many_tetrahedra):
        return False
    for part in _parts(sums, summand):
        size, error = size_of(part.values, part.exponent), size_of(part.errors, part.exponent)
        if steepness.may_spoil(size, part.cutoff, part.is_numerator):
            return True
        misses_rtol = error > size + math.log2(min(rtol, _COARSEST)) - 1
        if misses_rtol and max(size, error) < steepness.largest_weight(part.is_numerator) + _FAINT:
            return True
    return False


def with_losses(sums: CutoffSums, summand: Summand, steepness: Steepness) -> CutoffSums:
    """A copy of some sums, with errors that cover the terms that steep weights lost."""
    sums = sums._replace(errors=sums.errors.copy())
    for part in _parts(sums, summand):
        size = min(steepness.loss(part.cutoff, part.is_numerator) - part.exponent, _LARGEST_ERROR)
        np.add(part.errors, 2.0**size, out=part.errors)
    return sums
