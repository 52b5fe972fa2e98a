"""Turns a tally into the values that were asked for, and their standard errors."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..._labels.annotations import Array
from ..._recipes.variants import Variants
from ..._results.arrays import joined
from ..network.summand import Summand
from .integrand import Integrand
from .tallies import Tally

_LARGEST_SHIFT = 500  # binary orders of magnitude, beyond which two estimates are simply far apart


class Reading(NamedTuple):
    """Values and their errors: Z as [variant, open states], or the expectation values as [variant, observable].

    Expectation values are nan where Z is zero.
    """

    values: Array
    deviations: Array  # how far each replicate is from the values, along a further first axis
    other_errors: Array  # the errors that the replicates do not show, such as rounding
    exponent: int  # of a power of two that all three arrays leave out
    has_unknown_errors: bool = False  # whether the samples are too few for the deviations to mean anything

    @property
    def sampling_errors(self) -> Array:
        count = len(self.deviations)
        return np.asarray(np.sqrt((abs(self.deviations) ** 2).sum(axis=0) / (count * max(count - 1, 1))))

    @property
    def errors(self) -> Array:
        return np.asarray(np.hypot(self.sampling_errors, self.other_errors))

    @property
    def relative_error(self) -> float:
        """The largest error over the largest value, in the variant where that is worst."""
        return max(map(relative, self.errors, self.values))

    @property
    def replicates_behind_error(self) -> float:
        """The effective number of replicates that make up the largest error. For 32 normal ones it is about 11."""
        squares = abs(self.deviations.reshape(len(self.deviations), -1)[:, self.sampling_errors.argmax()]) ** 2
        return float(1 / ((squares / squares.sum()) ** 2).sum()) if squares.any() else math.inf

    def _in_own_units(self, other: "Reading") -> tuple[Array, Array]:
        """The values and errors of another reading, in the units of this one."""
        factor = math.ldexp(1, max(-_LARGEST_SHIFT, min(other.exponent - self.exponent, _LARGEST_SHIFT)))
        return factor * other.values, factor * other.errors

    def shift_from(self, other: "Reading") -> float:
        """The largest difference from another reading's values, relative to the largest of those."""
        values, _ = self._in_own_units(other)
        return float(np.nan_to_num(abs(self.values - values).max() / (abs(values).max() or 1)))

    def distance_from(self, other: "Reading") -> float:
        """The largest difference from another reading's values, in standard errors of that difference."""
        values, errors = self._in_own_units(other)
        errors = np.hypot(self.errors, errors)
        return float(np.nan_to_num(abs(self.values - values) / np.where(errors, errors, 1)).max())


def relative(errors: Array | float, values: Array) -> float:
    """The largest error over the largest value. An undefined value has none."""
    error, size = float(np.max(errors, initial=0)), float(np.nan_to_num(abs(values)).max(initial=0))
    if size:
        return error / size
    return math.inf if error > 0 else 0.0


def of_best_fit(reading: Reading, variants: Variants) -> tuple[Reading, float]:
    """The best fit of a reading whose variants are fits, and its relative tail error.

    The tail error is among the new reading's other errors too.
    """
    limit, distance = variants.best_fit(np.nan_to_num(reading.values))
    errors = np.hypot(reading.other_errors[:1], distance)
    return Reading(reading.values[:1], reading.deviations[:, :1], errors, reading.exponent), relative(distance, limit)


def ratio_reading(values: Array, deviations: Array, errors: Array) -> Reading:
    """Expectation values along a last axis, from sums whose first axis has Z and then the observables.

    The deviations have a further first axis for the replicates, and those of a ratio are taken to first order.
    """
    is_defined = abs(values[0]) > errors[0]
    z = np.where(is_defined, values[0], 1)
    ratios = values[1:] / z
    deviations = is_defined * (deviations[:, 1:] - ratios * deviations[:, :1]) / z
    errors = is_defined * (errors[1:] + abs(ratios) * errors[0]) / abs(z)
    ratios = np.where(is_defined, ratios, math.nan)
    return Reading(np.moveaxis(ratios, 0, -1), np.moveaxis(deviations, 1, -1), np.moveaxis(errors, 0, -1), 0)


class TallyReader(Protocol):
    """What turns a sampler's tallies into readings."""

    @property
    def has_observables(self) -> bool: ...

    def read_z(self, whole: Tally, part: Tally | None = None) -> Reading: ...

    def read(self, whole: Tally, part: Tally | None = None) -> Reading: ...


class Estimator:
    """The `TallyReader` of a foam's network. It turns a kernel's flat sums into arrays over the user's states."""

    def __init__(self, summand: Summand, integrand: Integrand) -> None:
        self._recipe = summand.recipe
        self._open = summand.open
        self._integrand = integrand
        self._network = integrand.network
        self._shape = integrand.network.shape
        self._exponent = integrand.network.exponent
        self.has_observables = bool(integrand.observables)

    def arranged(self, array: Array, bounding: bool = False) -> Array:
        """An array with its last axes [measured number, entry] turned into [observable, variant, open states].

        `bounding` says that the array holds bounds on errors, and then the result does too.
        """
        axis = array.ndim
        array = array.reshape(*array.shape[:-1], *[1] * (not self._network.variant_indices), *self._shape)
        if self._network.is_complex:
            array = abs(joined(array, -1)) if bounding else joined(array, -1)
        array = self._integrand.with_whole_observables(array, axis - 2, bounding)
        for n, tetrahedron in enumerate(self._open):
            array = tetrahedron.on_states(self._recipe.intertwiners, array, axis + n, vector=None, bounding=bounding)
        return array if bounding else self._network.sign * array + 0.0

    def read_z(self, whole: Tally, part: Tally | None = None) -> Reading:
        """The reading of Z. It has the deviations of one `part` alone, if that is given."""
        values, deviations, errors = self.parts(whole, part)
        return Reading(values[0], deviations[:, 0], errors[0], whole.exponent + self._exponent)

    def read(self, whole: Tally, part: Tally | None = None) -> Reading:
        """Z or the expectation values, whichever was asked for, with the deviations of one `part` if that is given."""
        return self.of_parts(*self.parts(whole, part), whole.exponent)

    def of_parts(self, values: Array, deviations: Array, errors: Array, exponent: int) -> Reading:
        """The reading that was asked for, from arrays such as `parts` gives."""
        if not self.has_observables:
            return Reading(values[0], deviations[:, 0], errors[0], exponent + self._exponent)
        return ratio_reading(values, deviations, errors)

    def parts(self, whole: Tally, part: Tally | None = None) -> tuple[Array, Array, Array]:
        """The sums as [observable, variant, open states], the deviations of their replicates, and other errors."""
        deviations = self.arranged(whole.deviations(part))
        return self.arranged(whole.sums.mean(axis=0)), deviations, self.arranged(whole.errors, bounding=True)


def mean_sign(tally: Tally) -> float:
    """The size of the sum, over the sum of the sizes."""
    if not tally.moments[0]:
        return 0.0
    entries = abs(tally.sums[:, 0].mean(axis=0)) / tally.moments[0]
    return min(1.0, math.sqrt((entries * entries).sum()))
