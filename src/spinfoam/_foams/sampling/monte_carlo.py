"""From the arguments of `monte_carlo` to its result: the choice of a method, and the form of the values."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..._labels.spins import count
from ..._lorentzian.limit import best_fit
from ..._results.forms import Form
from ..._results.numbers import insulated
from ..._results.scaled import Scaled, shifted
from ..._results.wrappers import AccuracyWarning, SignedLog, single_complex, single_float
from ..._running.blocks import digest
from ..._running.checkpoint import Rules
from ..._running.run import Run
from ..._running.warning import warn
from ..network.couplings import possible_tops
from ..network.parities import Cycles, parities_can_fit
from ..network.steep import Steepness, size_of
from ..network.summand import Product, Summand
from ..summing.results import Results
from ..summing.sums import StateSum, require_boundary_state
from ..triangulations.triangulation import Name
from .annealing import AnnealingSampler
from .chains import Chains, Moves
from .estimates import Estimator, Reading, mean_sign
from .importance import ImportanceSampler
from .integrand import FaceTables, Integrand
from .samplers import Diagnostics, Sampler
from .stopping import Stopping, converge
from .strata import Strata
from .tallies import REPLICATES, Tally

METHODS = "importance", "chains"

_MOST_FACES = 30  # that are summed, for importance sampling
_SMALL_CUTOFF = 4  # in the model's smallest steps, up to which a first round is never long
_FAINT = 2.0**-800  # a mean, relative to the observable's largest value, to which lost values may add


@dataclass(frozen=True)
class SampledSum:
    """A state sum or an expectation value from `monte_carlo`, with the means to judge it.

    Attributes:
        value: A number, or an array with the axes of `FoamSum.values`. A list of observables adds a last axis.
            With `log=True` it is a SignedLog.
        standard_error: Absolute, and of the same shape. With `log=True` it is that of the logarithm.
            It is inf where so few samples carry the result that its error is unknown.
        samples: The labellings that were evaluated or proposed.
        method: "importance" or "chains".
        effective_samples: The number of independent, equal samples that would serve as well; inf for an exact sum.
        autocorrelation_time: Of a chain's mean spin, in moves. It is 1 for importance sampling.
        r_hat: The largest rank-normalised R̂ of the `chains` but their sign. It should be near 1; None without chains.
        mean_sign: |Σ terms| / Σ |terms|.
        chains: Arrays [chain, draw] of "mean_spin", "log_term", "sign" and "observable"; empty without chains.
            ArviZ takes them as they are.
        axes: As in a FoamSum.
        tetrahedra: As in a FoamSum.
        cutoffs: As in a FoamSum.
    """

    value: Any
    standard_error: Any
    samples: int
    method: str
    effective_samples: float
    autocorrelation_time: float
    r_hat: float | None
    mean_sign: float
    chains: dict[str, Array] = field(repr=False)
    axes: tuple[Array, ...] = field(repr=False)
    tetrahedra: tuple[Name, ...] = field(repr=False)
    cutoffs: Array | None = field(repr=False)

    def __float__(self) -> float:
        return single_float(self.value, "value")

    def __complex__(self) -> complex:
        return single_complex(self.value, "value")


class _Sampled(NamedTuple):
    """Samplers that have run, and the doubts that they left."""

    integrand: Integrand
    estimator: Estimator
    samplers: list[Sampler]
    doubts: list[str]

    def tallies(self, cutoffs: int) -> list[Tally]:
        tallies = [tally for sampler in self.samplers for tally in sampler.tallies()]
        return tallies + tallies[-1:] * (cutoffs - len(tallies))  # if no face is summed


class MonteCarlo:
    def __init__(
        self, summand: Summand, observables: Sequence[Sequence[Product]], partial: bool, method: Any, seed: Any
    ) -> None:
        if method is not None and method not in METHODS:
            raise ValueError(f"method is {method!r}; write 'importance' or 'chains', or None to leave the choice open")
        if observables:
            require_boundary_state(summand)
        self._summand = summand
        self._observables = observables
        self._partial = partial
        self._seed = count(seed, "seed", 0)
        self._method = method or METHODS[len(summand.summed) > _MOST_FACES]
        self._steepness = Steepness(summand)
        self._results = Results(summand, partial)

    def _samplers(self, integrand: Integrand, estimator: Estimator, key: str, tops: range) -> list[Sampler]:
        """Chains need a run of their own for each cutoff. A single labelling, or none, needs no chain."""
        summand, strata = self._summand, functools.cache(lambda: Strata(integrand, key))
        if self._method == "importance" or not tops[-1]:
            top = summand.top if summand.summed else 0
            return [ImportanceSampler(strata(), estimator, top, tops, self._partial)]
        moves = Moves(integrand, Cycles(integrand.network, summand.skeleton.round_edges()))
        samplers: list[Sampler] = []
        for top in range(0 if self._partial else summand.top, summand.top + 1):
            if top < max(1, tops[0]):
                samplers.append(ImportanceSampler(strata(), estimator, top, tops, False))
            else:
                samplers.append(AnnealingSampler(Chains(moves, top, key, self._steepness), estimator))
        return samplers

    def _announce(self, integrand: Integrand, tops: range, run: Run) -> None:
        """Before the strata are surveyed, or the coherent intertwiners made, which may itself take long."""
        pending = self._summand.pending_seconds
        has_many_strata = self._method == "importance" and tops[-1] > _SMALL_CUTOFF
        if (pending or has_many_strata) and not run.may_resume:
            seconds = Strata(integrand, "").first_round_seconds(tops)
            run.announce("sampled sum", seconds + pending * run.threads, REPLICATES * len(tops))

    def _integrand(self, summand: Summand) -> Integrand:
        return Integrand(summand, self._observables, averages_state=self._method == "importance")

    def _sample(self, summand: Summand, tops: range, run: Run, stopping: Stopping) -> _Sampled:
        """`summand` is the user's, or that one widened."""
        integrand = self._integrand(summand)
        estimator = Estimator(summand, integrand)

        def key_of(one: Summand) -> str:
            exact_sum = StateSum(one, self._partial, Form())
            return digest("monte carlo", exact_sum.fingerprint(), integrand, self._method, self._seed)

        samplers = self._samplers(integrand, estimator, key_of(summand), tops)
        if (fewest := len(samplers) * max(sampler.fewest_samples for sampler in samplers)) > stopping.samples:
            raise ValueError(f"samples is {stopping.samples}; give at least {fewest:,} for this sum")
        run.open_checkpoint(lambda: key_of(self._summand))
        doubts: list[str] = []
        with run.bar(len(samplers), "sampling") as bar:
            for n, sampler in enumerate(samplers):
                left = stopping.samples - sum(done.samples for done in samplers)
                share = stopping._replace(samples=left if math.isinf(left) else left // (len(samplers) - n))
                doubts += converge(sampler, estimator, share, run, bar.part(1))
        return _Sampled(integrand, estimator, samplers, doubts)

    def _at_any_steepness(self, tops: range, run: Run, stopping: Stopping) -> _Sampled:
        """Steep weights are widened. An earlier release did not do that, and its blocks serve if they lost nothing."""
        summand, steepness = self._summand, self._steepness
        if not steepness.has_steep_table or run.rules is not Rules.PRESENT:
            sampled = self._sample(summand, tops, run, stopping)
            readings = [sampled.estimator.read_z(tally) for tally in sampled.tallies(self._cutoffs)]
            sizes = [size_of(reading.values, reading.exponent) for reading in readings]
            cutoffs = range(summand.top + 1 - self._cutoffs, summand.top + 1)
            if not steepness.has_steep_table or not any(map(steepness.may_spoil, sizes, cutoffs)):
                return sampled
        return self._sample(steepness.widened(), tops, run, stopping)

    @insulated
    def result(self, run: Run, stopping: Stopping, log: bool, is_list: bool) -> SampledSum:
        """`is_list` says whether the observables get an axis."""
        exact_sum = StateSum(self._summand, self._partial, Form())
        exact_sum.check_size()
        if exact_sum.vanishes:
            return self._vanishing(log)
        integrand = self._integrand(self._summand)
        if not parities_can_fit(integrand.network, integrand.summed) or not (tops := possible_tops(integrand.network)):
            return self._vanishing(log)
        self._announce(integrand, tops, run)
        self._summand = self._summand.completed()
        sampled = self._at_any_steepness(tops, run, stopping)
        integrand, estimator, samplers, doubts = sampled
        tallies = sampled.tallies(self._cutoffs)
        readings = list(map(estimator.read, tallies))
        if self._observables:
            self._results.require_nonzero(np.array([~np.isnan(reading.values[:, 0]) for reading in readings]))
            readings = [_of_observables(reading, integrand.observables, is_list) for reading in readings]
        are_unknown = [is_unknown for sampler in samplers for is_unknown in sampler.has_unknown_errors()]
        if doubts:
            reasons = "; ".join(dict.fromkeys(doubts))
            verdict = "is unknown, and is given as inf" if any(are_unknown) else "may be far too small"
            warn(f"the standard error {verdict}: {reasons}. More samples may mend that", AccuracyWarning)
        for n in np.flatnonzero(are_unknown).tolist():
            readings[n] = readings[n]._replace(has_unknown_errors=True)
        diagnostics = samplers[-1].diagnostics()
        if "observable" in diagnostics.chains and not is_list:
            diagnostics.chains["observable"] = diagnostics.chains["observable"][..., 0]
        samples = sum(sampler.samples for sampler in samplers)
        return self._wrapped(readings, log, samples, diagnostics, mean_sign(tallies[-1]))

    @property
    def _cutoffs(self) -> int:
        return self._summand.top + 1 if self._partial else 1

    def _vanishing(self, log: bool) -> SampledSum:
        """No labelling couples."""
        if self._observables:
            self._results.require_nonzero(np.zeros((1, 1), bool))
        zeros = np.zeros([max(1, self._summand.recipe.levels), *(len(own.states) for own in self._summand.open)])
        readings = [Reading(zeros, zeros[None], zeros, 0)] * self._cutoffs
        return self._wrapped(readings, log, 0, Diagnostics(math.inf, 1.0, None, {}), 0.0)

    def _wrapped(
        self, readings: Sequence[Reading], log: bool, samples: int, diagnostics: Diagnostics, sign: float
    ) -> SampledSum:
        def shaped(arrays: Sequence[Array]) -> Any:
            array = self._results.shaped(arrays)
            return array if array.ndim else array.item()

        values, errors = [], []
        for reading in readings:
            value, error = reading.values, reading.errors
            if self._summand.recipe.extrapolates:
                limit, distance = best_fit(value, reading.other_errors)
                value, error = np.asarray(limit)[None], np.hypot(error[:1], distance)
            values.append(Scaled(value, reading.exponent))
            error = np.full(error.shape, math.inf) if reading.has_unknown_errors else error
            with np.errstate(all="ignore"):
                errors.append(np.where(error > 0, error / abs(value), 0) if log else shifted(error, reading.exponent))
        if log:
            result: Any = SignedLog(*map(shaped, zip(*(value.signed_log() for value in values))))
        else:
            mend = "pass log=True for its sign and logarithm"
            result = shaped([value.doubles("the state sum", mend) for value in values])
        effective, time, r_hat, chains = diagnostics
        figures = samples, self._method, effective, time, r_hat, sign, chains
        return SampledSum(result, shaped(errors), *figures, *self._results.labels())


def _of_observables(reading: Reading, observables: Sequence[FaceTables], is_list: bool) -> Reading:
    """With their own powers of two, and with their axis only if they came as a list."""
    if any(own.is_steep and (abs(values) < _FAINT).any() for own, values in zip(observables, reading.values.T)):
        raise OverflowError(
            "the observable's values span more than a double's range, and its mean is lost among the smallest; "
            "give it 0 at spins that cannot occur, or use state_sum"
        )
    exponents = np.array([own.exponent for own in observables])
    scale = Scaled(np.ones(1), int(exponents.max())).doubles("the observable", "scale its function")
    values, deviations, errors = (shifted(array, exponents - exponents.max()) * scale for array in reading[:3])
    if not is_list:
        values, deviations, errors = (array[..., 0] for array in (values, deviations, errors))
    return Reading(values, deviations, errors, 0)
