"""Takes a foam with few shells to its limit, by sampling what further shells add.

With T_0 for a labelling's term with the fewest shells, and T_n for its limit as fitted from ever more,

    Z = Σ T_0 + Σ (T_1 − T_0) + Σ (T_2 − T_1) + ...

Each later sum is a **stage**. It costs more for a term, but its terms are smaller, so it needs fewer of them. A stage
takes each labelling of a pool with a probability that grows with its share of the sum, up to 1, and divides by that.
Most of a difference is a fixed multiple of T_0, whose sum is known, so only the rest of it is left to chance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..._lorentzian.limit import best_fit
from ..._results.scaled import shifted
from ..._running.run import Run
from ..sampling.estimates import Estimator, Reading, relative
from ..sampling.tallies import Tally
from .pools import LabellingPool
from .terms import SomeTerms, TermTable

FIRST_SAMPLES = 24  # the labellings that a new stage takes by chance, besides those that it is sure to take

_MOST_FIRST_TERMS = 4 * FIRST_SAMPLES  # for each cutoff; a new stage stops growing once it takes more in all
_FEWEST_FITTED = FIRST_SAMPLES / 3  # labellings; a fit of the multiples of T_0 to fewer would hide their spread
_EVEN_SHARE = 0.4  # this share of a stratum's mean size is added to each term's, since a term may nearly cancel
_RATE_STEP = 1.25  # the factor between the rates that are tried for a new stage
_LEAST_SHIFT, _LARGEST_SHIFT = -2000, 1000  # the exponents of powers of two are clipped to these, against overflow


@dataclass
class Stage:
    """One sampled sum of differences: the terms with so many shells, less those of the stage before."""

    shells: int
    terms: TermTable
    key: str  # seeds the random numbers by which it takes labellings
    rate: float = 0.0  # turns a labelling's importance into its probability


class CutoffLimit(NamedTuple):
    """The limit at one cutoff, with its errors kept apart by their source. They are all absolute."""

    reading: Reading  # with the deviations of Σ T_0 alone, and no other errors
    stage_variances: list[Array]  # for each stage, the variance of each entry
    roundings: Array
    tail_error: float  # the error of the fit to many shells

    def relative(self, errors: Array | float) -> float:
        """The largest of some errors, over the limit's largest entry."""
        return relative(errors, self.reading.values)

    def final(self, coverage: float) -> Reading:
        """The reading with all its errors. Those of sampling count `coverage` times."""
        others = np.sqrt(coverage**2 * sum(self.stage_variances) + (self.roundings + self.tail_error) ** 2)
        return self.reading._replace(deviations=coverage * self.reading.deviations, other_errors=others)


class _Differences(NamedTuple):
    """What one stage found. Each labelling is weighted, and is in the power of two of its own cutoff."""

    cutoffs: Array  # the first cutoff that each labelling belongs to
    rests: Array  # [labelling, observable, fit, open states]: the differences, less the multiples of T_0
    multiples: Array  # [fit, 1 for each open state]: the multiple of T_0 that best matches the differences
    roundings: Array  # [labelling, observable, 1, open states]
    uncertainties: Array  # the root of the share of each labelling's square that is variance


def _by_rows(factors: Array, array: Array) -> Array:
    """An array with each entry of its first axis multiplied by a factor of its own."""
    return np.asarray(factors.reshape(-1, *[1] * (array.ndim - 1)) * array)


def _inner_products(first: Array, second: Array) -> Array:
    """The inner products of two arrays over the open states of Z, as [labelling, fit]."""
    products = first[:, 0].real * second[:, 0].real + first[:, 0].imag * second[:, 0].imag
    return np.asarray(products.sum(axis=tuple(range(2, products.ndim))))


def _powers_of_two(exponents: Array) -> Array:
    return shifted(np.ones(len(exponents)), np.clip(exponents, _LEAST_SHIFT, _LARGEST_SHIFT).astype(np.intc))


class Correction:
    """The stages that take a sum with few shells to its limit, and the pool from which they are sampled."""

    def __init__(self, base: TermTable, estimator: Estimator, tallies: Callable[[], Sequence[Tally]]) -> None:
        """`base` has the T_0, and `tallies` gives their sums at each cutoff."""
        self._base = base
        self._estimator = estimator
        self._tallies = tallies
        self.stages: list[Stage] = []

    def use_pool(self, pool: LabellingPool, run: Run) -> None:
        """Sample from this pool from now on.

        A labelling's importance is its share of the sum at the first cutoff that it belongs to.
        """
        self.pool = pool
        tallies = self._tallies()
        self._cutoffs = np.minimum(pool.tops, len(tallies) - 1)
        self._first_terms = terms = self._base.at(pool.rows, run)
        self._exponents = np.array([tally.exponent for tally in tallies])
        np.maximum.at(self._exponents, self._cutoffs, terms.exponents)
        self._exponents = np.maximum.accumulate(self._exponents)
        every = np.arange(len(pool.rows))
        sizes = abs(self._weighted(terms, terms.values, every, pool.weights))
        sizes = sizes.reshape(*sizes.shape[:2], math.prod(sizes.shape[2:])).max(axis=2)
        for top in np.unique(pool.tops).tolist():
            own = pool.tops == top
            sizes[own] += _EVEN_SHARE * sizes[own].mean(axis=0)
        self._shares = np.zeros(len(pool.rows))
        self._totals = np.zeros(len(tallies))  # the sum of the sizes of Z's terms, at each cutoff
        for cutoff in range(len(tallies)):
            totals = self._up_to(cutoff, self._cutoffs, sizes).sum(axis=0)
            own = self._cutoffs == cutoff
            self._shares[own] = (sizes[own] / np.where(totals > 0, totals, 1)).max(axis=1)
            self._totals[cutoff] = totals[0] or 1

    def _weighted(self, terms: SomeTerms, array: Array, taken: Array, weights: Array) -> Array:
        """The values or the errors of some terms, with their weights, in the power of two of their own cutoffs."""
        return _by_rows(weights * _powers_of_two(terms.exponents - self._exponents[self._cutoffs[taken]]), array)

    def _up_to(self, cutoff: int, cutoffs: Array, array: Array) -> Array:
        """The rows that belong to a cutoff, in its power of two."""
        own = cutoffs <= cutoff
        return _by_rows(_powers_of_two(self._exponents[cutoffs[own]] - self._exponents[cutoff]), array[own])

    def probabilities(self, stage: Stage, rate: float) -> Array:
        """The probability with which a stage takes each labelling."""
        return np.asarray(np.minimum(1, rate * self._shares / np.sqrt(stage.terms.seconds(self.pool.tops))))

    def seconds(self, stage: Stage, rate: float) -> float:
        """The expected time of a stage's terms at some rate, on one thread."""
        return float((self.probabilities(stage, rate) * stage.terms.seconds(self.pool.tops)).sum())

    def is_whole(self, stage: Stage, rate: float) -> bool:
        """Whether a stage at some rate is sure to take every labelling of the pool that has any importance."""
        return bool((self.probabilities(stage, rate)[self._shares > 0] == 1).all())

    def first_rate(self, stage: Stage) -> float:
        """The least rate at which a stage draws enough labellings to show their spread, or takes them all."""
        rate = math.sqrt(stage.terms.seconds(self.pool.tops).min(initial=1))
        while not self.is_whole(stage, rate):
            probabilities = self.probabilities(stage, rate)
            uncertain = probabilities * np.where(self.pool.is_drawn, 1, 1 - probabilities)
            if uncertain.sum() >= FIRST_SAMPLES or probabilities.sum() > _MOST_FIRST_TERMS * len(self._totals):
                break
            rate *= _RATE_STEP
        return rate

    def _differences(self, stage: Stage, earlier: TermTable, run: Run) -> _Differences:
        """Sample what a stage's terms add to the `earlier` ones. Only the last stage keeps all its fits."""
        pool, probabilities = self.pool, self.probabilities(stage, stage.rate)
        taken = np.flatnonzero(pool.chances(stage.key) < probabilities)
        weights, cutoffs = pool.weights[taken] / probabilities[taken], self._cutoffs[taken]
        first = SomeTerms(*(array[taken] for array in self._first_terms))
        before, now = earlier.at(pool.rows[taken], run), stage.terms.at(pool.rows[taken], run)
        fits = slice(None) if stage is self.stages[-1] else slice(1)
        differences = self._weighted(now, now.values[:, :, fits], taken, weights)
        differences -= self._weighted(before, before.values[:, :, :1], taken, weights)
        controls = self._weighted(first, first.values, taken, weights)
        uncertain = np.where(pool.is_drawn[taken], 1, 1 - probabilities[taken])

        emphasis = (uncertain / self._totals[cutoffs] ** 2)[:, None]
        norm = (emphasis * _inner_products(controls, controls)).sum()
        multiples = (emphasis * _inner_products(differences, controls)).sum(axis=0) / (norm or 1)
        if (uncertain > 0).sum() < _FEWEST_FITTED:
            multiples[:] = 0
        multiples = multiples.reshape(-1, *[1] * (differences.ndim - 3))
        roundings = self._weighted(now, now.errors, taken, weights) * (stage is self.stages[-1])
        return _Differences(cutoffs, differences - multiples * controls, multiples, roundings, np.sqrt(uncertain))

    def limits(self, run: Run) -> list[CutoffLimit]:
        """The limit at each cutoff, from the stages as they now are."""
        earlier = [self._base, *(stage.terms for stage in self.stages)]
        found = [self._differences(stage, terms, run) for stage, terms in zip(self.stages, earlier)]
        return [self._limit(cutoff, tally, found) for cutoff, tally in enumerate(self._tallies())]

    def _limit(self, cutoff: int, tally: Tally, stages: Sequence[_Differences]) -> CutoffLimit:
        estimator, exponent = self._estimator, int(self._exponents[cutoff])
        base, deviations, errors = estimator.parts(tally.at_exponent(exponent))
        factors = 1 + sum(stage.multiples for stage in stages)
        rests = [self._up_to(cutoff, stage.cutoffs, stage.rests) for stage in stages]
        values = factors * base + sum(rest.sum(axis=0) for rest in rests)
        errors = errors + self._up_to(cutoff, stages[-1].cutoffs, stages[-1].roundings).sum(axis=0)

        def reading_with(deviations: Array) -> Reading:
            return estimator.of_parts(values[:, :1], deviations, errors, exponent)

        variances = []
        for stage, rest in zip(stages, rests):
            spreads = _by_rows(stage.uncertainties[stage.cutoffs <= cutoff], rest[:, :, :1])
            variances.append((abs(reading_with(spreads).deviations) ** 2).sum(axis=0))
        reading = reading_with(np.asarray(factors)[:1] * deviations)
        fitted = estimator.of_parts(values, deviations[:0], errors, exponent).values
        plain = reading._replace(other_errors=np.zeros(reading.values.shape))
        return CutoffLimit(plain, variances, reading.other_errors, best_fit(np.nan_to_num(fitted))[1])
