"""Estimates of a sum, as independent replicates whose spread gives the standard error."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.sampling.strata import NO_EXPONENT
from ..._labels.annotations import Array
from ..._running.blocks import Numbers

REPLICATES = 32  # the independent estimates among which the samples are dealt out
ROW_HEAD = 4  # the numbers with which a kernel's row of results begins: the exponent, and the three moments


class Tally(NamedTuple):
    """Sums of sampled terms, which leave out a power of two. A term's size is its norm, without the observables."""

    exponent: int
    moments: Array  # the sums of the sizes, of their squares, and of their fourth powers
    errors: Array  # [observable, entry]: the errors that sampling does not show, such as rounding
    sums: Array  # [replicate, observable, entry]; observable 0 is the constant 1. An exact sum has one replicate

    @classmethod
    def read(cls, numbers: Numbers, shape: tuple[int, int]) -> "Tally":
        """The tally in a row that the kernel gives."""
        row, size = np.asarray(numbers), math.prod(shape)
        errors, sums = row[ROW_HEAD : ROW_HEAD + size], row[ROW_HEAD + size :]
        return cls(int(row[0]), row[1:ROW_HEAD], errors.reshape(shape), sums.reshape(-1, *shape))

    @classmethod
    def zero(cls, shape: tuple[int, int]) -> "Tally":
        return cls(NO_EXPONENT, np.zeros(3), np.zeros(shape), np.zeros((1, *shape)))

    def times(self, factor: float, exponent: int = 0) -> "Tally":
        moments = self.moments * [factor, factor * factor, (factor * factor) * (factor * factor)]
        return Tally(self.exponent + exponent, moments, self.errors * factor, self.sums * factor)

    def at_exponent(self, exponent: int) -> "Tally":
        """The tally in units of another power of two, whose exponent is no smaller than its own."""
        return self.times(math.ldexp(1, self.exponent - exponent), exponent - self.exponent)

    def as_whole(self) -> "Tally":
        """The tally of terms that were all taken. It drops the higher moments, which measure the error of sampling."""
        return self._replace(moments=self.moments * [1, 0, 0])

    def deviations(self, part: "Tally | None" = None) -> Array:
        """How far each replicate of this tally, or of one `part` of it, is from their mean, in this one's units."""
        sums = (part or self).at_exponent(self.exponent).sums
        return np.asarray(sums - sums.mean(axis=0))

    @property
    def is_exact(self) -> bool:
        return len(self.sums) == 1

    def share_of(self, whole: "Tally") -> float:
        """The share of a larger tally that this one makes up, by the sizes of their terms."""
        return float(self.at_exponent(whole.exponent).moments[0] / whole.moments[0]) if whole.moments[0] else 0.0

    @property
    def effective_samples(self) -> float:
        """Kish's count of equal terms that would give the same error."""
        first, second, _ = self.moments.tolist()
        return first * first / second if second else 0.0

    @property
    def samples_behind_error(self) -> float:
        """Kish's count for the squares of the terms, on which the standard error rests."""
        _, second, fourth = self.moments.tolist()
        return second * second / fourth if fourth else 0.0


def added(tallies: Sequence[Tally]) -> Tally:
    exponent = max(tally.exponent for tally in tallies)
    parts = zip(*(tally.at_exponent(exponent)[1:] for tally in tallies))
    return Tally(exponent, *(functools.reduce(np.add, arrays) for arrays in parts))
