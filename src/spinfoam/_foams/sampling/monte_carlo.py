"""Runs `monte_carlo`: chooses a method, and gives the values their form."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..._labels.spins import count
from ..._results.forms import Form
from ..._results.numbers import insulated
from ..._results.origins import (
    axis_count,
    boundary_axes,
    cutoff_axes,
    data_array,
    origin_of,
    shell_axes,
    unnamed_axes,
)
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
from .estimates import Estimator, Reading, mean_sign, of_best_fit
from .importance import ImportanceSampler
from .integrand import FaceTables, Integrand
from .samplers import Diagnostics, Sampler
from .stopping import Stopping, converge
from .strata import Strata
from .tallies import REPLICATES, Tally

METHODS = "importance", "chains"

MOST_FACES = 30  # the most summed faces for which importance sampling is the default
_SMALL_CUTOFF = 4  # the n up to which a first round is never long
_FAINT = 2.0**-800  # a mean this far below an observable's largest value may be spoilt by values lost to underflow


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

    @property
    def faces(self) -> tuple[Name, ...]:
        """The boundary faces that were left open, in the order of their axes."""
        return tuple(origin_of(self).get("faces", ()))

    def to_xarray(self) -> Any:
        """The value as an `xarray.DataArray`, with labelled axes, and with its standard error as a coordinate.

        >>> result = BC().monte_carlo(Triangulation.named("sphere"), 1, partial=True)
        >>> result.to_xarray().standard_error.dims
        ('cutoff',)
        """
        origin = origin_of(self)
        axes = [*shell_axes(origin), *cutoff_axes(self.cutoffs), *boundary_axes(self.tetrahedra, self.faces, self.axes)]
        if origin:
            axes += unnamed_axes("observable", axis_count(self.value) - len(axes))
        elif axis_count(self.value) > len(axes):  # nothing tells an axis of shells from one of observables
            axes = unnamed_axes("axis", axis_count(self.value))
        array = data_array(self.value, axes, origin, standard_error=self.standard_error)
        figures = {"method": self.method, "samples": float(self.samples), "mean_sign": self.mean_sign}
        return array.assign_attrs(figures, largest_standard_error=float(np.max(self.standard_error, initial=0)))

    def __float__(self) -> float:
        return single_float(self.value, "value")

    def __complex__(self) -> complex:
        return single_complex(self.value, "value")


class Sampled(NamedTuple):
    """Samplers that have run, and the doubts that they left."""

    summand: Summand  # the user's, or that one widened
    integrand: Integrand
    estimator: Estimator
    samplers: list[Sampler]
    doubts: list[str]

    @property
    def samples(self) -> int:
        return sum(sampler.samples for sampler in self.samplers)

    def tallies(self, cutoffs: int) -> list[Tally]:
        """The tally at each of so many cutoffs."""
        tallies = [tally for sampler in self.samplers for tally in sampler.tallies()]
        return tallies + tallies[-1:] * (cutoffs - len(tallies))  # if no face is summed, one tally serves all


class Outcome(NamedTuple):
    """What sampling found, before it gets the form that was asked for."""

    readings: list[Reading]  # for each cutoff
    samples: int
    diagnostics: Diagnostics
    mean_sign: float


class MonteCarlo:
    """One call of `monte_carlo` on a foam's network."""

    _share_of_samples = 1.0  # the share of the user's `samples` that its samplers may take

    def __init__(
        self, summand: Summand, observables: Sequence[Sequence[Product]], partial: bool, method: Any, seed: Any
    ) -> None:
        method = checked_method(method)
        if observables:
            require_boundary_state(summand)
        self._summand = summand
        self._observables = observables
        self._partial = partial
        self._seed = count(seed, "seed", 0)
        self.method = method or ("chains" if len(summand.summed) > MOST_FACES else "importance")
        self._steepness = Steepness(summand)
        self._results = Results(summand, partial)

    def _samplers(self, integrand: Integrand, estimator: Estimator, key: str, tops: range) -> list[Sampler]:
        """The samplers of this sum. `tops` has the values that the largest summed n can take.

        One importance sampler serves all cutoffs, but chains need a sampler for each. A cutoff with a single labelling,
        or with none, needs no chain.
        """
        summand, strata = self._summand, functools.cache(lambda: Strata(integrand, key))
        if self.method == "importance" or not tops[-1]:
            top = summand.top if summand.summed else 0
            return [ImportanceSampler(strata(), estimator, top, tops, self._partial)]
        moves = Moves(integrand, Cycles(integrand.network, summand.skeleton.round_edges()))
        samplers: list[Sampler] = []
        for top in range(0 if self._partial else summand.top, summand.top + 1):
            if top < max(1, tops[0]):
                samplers.append(ImportanceSampler(strata(), estimator, top, tops, partial=False))
            else:
                samplers.append(AnnealingSampler(Chains(moves, top, key, self._steepness), estimator))
        return samplers

    def _announce(self, integrand: Integrand, tops: range, run: Run) -> None:
        """Warn of a long run, before the slow survey of the strata and the making of coherent intertwiners."""
        pending = self._summand.pending_seconds
        has_many_strata = self.method == "importance" and tops[-1] > _SMALL_CUTOFF
        if (pending or has_many_strata) and not run.may_resume:
            seconds = Strata(integrand, key="").first_round_seconds(tops)
            run.announce("sampled sum", seconds + pending * run.threads, REPLICATES * len(tops))

    def _integrand(self, summand: Summand) -> Integrand:
        return Integrand(summand, self._observables, averages_state=self.method == "importance")

    def _key_of(self, summand: Summand, integrand: Integrand) -> str:
        exact_sum = StateSum(summand, self._partial, Form())
        return digest("monte carlo", exact_sum.fingerprint(), integrand, self.method, self._seed)

    def _sample(self, summand: Summand, tops: range, run: Run, stopping: Stopping) -> Sampled:
        """Make the samplers and run them until they stop. `summand` is the user's, or that one widened."""
        integrand = self._integrand(summand)
        estimator = Estimator(summand, integrand)

        samplers = self._samplers(integrand, estimator, self._key_of(summand, integrand), tops)
        fewest = math.ceil(len(samplers) * max(sampler.fewest_samples for sampler in samplers) / self._share_of_samples)
        if fewest > stopping.samples:
            raise ValueError(f"samples is {stopping.samples}; give at least {fewest:,} for this sum")
        if math.isfinite(stopping.samples):
            stopping = stopping._replace(samples=int(self._share_of_samples * stopping.samples))
        run.open_checkpoint(lambda: self._key_of(self._summand, integrand))
        doubts: list[str] = []
        with run.bar(len(samplers), "sampling") as bar:
            for n, sampler in enumerate(samplers):
                left = stopping.samples - sum(done.samples for done in samplers)
                share = stopping._replace(samples=left if math.isinf(left) else left // (len(samplers) - n))
                doubts += converge(sampler, estimator, share, run, bar.part(1))
        return Sampled(summand, integrand, estimator, samplers, doubts)

    def _at_any_steepness(self, tops: range, run: Run, stopping: Stopping) -> Sampled:
        """Sample the sum, with its weights widened if they are steep.

        An earlier release did not widen them. The blocks in its checkpoints still serve if they lost nothing.
        """
        summand, steepness = self._summand, self._steepness
        if not steepness.has_steep_table or run.rules is not Rules.PRESENT:
            sampled = self._sample(summand, tops, run, stopping)
            readings = [sampled.estimator.read_z(tally) for tally in sampled.tallies(self._cutoffs)]
            sizes = [size_of(reading.values, reading.exponent) for reading in readings]
            cutoffs = range(summand.top + 1 - self._cutoffs, summand.top + 1)
            if not steepness.has_steep_table or not any(map(steepness.may_spoil, sizes, cutoffs)):
                return sampled
        return self._sample(steepness.widened(), tops, run, stopping)

    def _read(self, tops: range, run: Run, stopping: Stopping) -> tuple[Sampled, list[Reading], int]:
        """Runs the samplers. Gives them, the reading at each cutoff, and the number of samples."""
        sampled = self._at_any_steepness(tops, run, stopping)
        readings = list(map(sampled.estimator.read, sampled.tallies(self._cutoffs)))
        if self._summand.recipe.variants.are_fits:
            readings = [of_best_fit(reading, self._summand.recipe.variants)[0] for reading in readings]
        return sampled, readings, sampled.samples

    @insulated
    def outcome(self, run: Run, stopping: Stopping, is_list: bool) -> Outcome:
        """Sample the sum, and warn of any doubts. `is_list` says whether the observables get an axis."""
        exact_sum = StateSum(self._summand, self._partial, Form())
        exact_sum.check_size()
        if exact_sum.vanishes:
            return self._vanishing()
        integrand = self._integrand(self._summand)
        if not parities_can_fit(integrand.network, integrand.summed) or not (tops := possible_tops(integrand.network)):
            return self._vanishing()
        self._announce(integrand, tops, run)
        self._summand = self._summand.completed()
        sampled, readings, samples = self._read(tops, run, stopping)
        if self._observables:
            self._results.require_nonzero(np.array([~np.isnan(reading.values[:, 0]) for reading in readings]))
            readings = [_of_observables(reading, sampled.integrand.observables, is_list) for reading in readings]
        are_unknown = [is_unknown for sampler in sampled.samplers for is_unknown in sampler.has_unknown_errors()]
        for n in np.flatnonzero(are_unknown).tolist():
            readings[n] = readings[n]._replace(has_unknown_errors=True)
        diagnostics = sampled.samplers[-1].diagnostics()
        if "observable" in diagnostics.chains and not is_list:
            diagnostics.chains["observable"] = diagnostics.chains["observable"][..., 0]
        sign = mean_sign(sampled.tallies(self._cutoffs)[-1])
        return with_doubts(Outcome(readings, samples, diagnostics, sign), sampled.doubts)

    @property
    def _cutoffs(self) -> int:
        """The number of cutoffs in the result."""
        return self._summand.top + 1 if self._partial else 1

    def _vanishing(self) -> Outcome:
        """The outcome if no labelling couples."""
        if self._observables:
            self._results.require_nonzero(np.zeros((1, 1), bool))
        variants = max(1, self._summand.recipe.variants.shown)
        zeros = np.zeros([variants, *(len(own.states) for own in self._summand.open)])
        readings = [Reading(zeros, zeros[None], zeros, 0)] * self._cutoffs
        return Outcome(readings, samples=0, diagnostics=Diagnostics.without_chains(math.inf), mean_sign=0.0)

    def result(self, run: Run, stopping: Stopping, log: bool, is_list: bool) -> SampledSum:
        """The `outcome` in the form that the user gets."""
        return sampled_sum(self.outcome(run, stopping, is_list), self._results, self.method, log)


def with_doubts(outcome: Outcome, doubts: Sequence[str]) -> Outcome:
    """Warn if there are reasons to doubt an outcome's standard error, and return the outcome."""
    if doubts:
        is_unknown = any(reading.has_unknown_errors for reading in outcome.readings)
        verdict = "is unknown, and is given as inf" if is_unknown else "may be far too small"
        reasons = "; ".join(dict.fromkeys(doubts))
        warn(f"the standard error {verdict}: {reasons}. More samples may mend that", AccuracyWarning)
    return outcome


@insulated
def sampled_sum(outcome: Outcome, results: Results, method: str, log: bool) -> SampledSum:
    """An outcome in the form that the user gets."""
    readings, samples, diagnostics, sign = outcome

    def shaped(arrays: Sequence[Array]) -> Any:
        array = results.shaped(arrays)
        return array if array.ndim else array.item()

    values, errors = [], []
    for reading in readings:
        value, error = reading.values, reading.errors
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
    figures = samples, method, effective, time, r_hat, sign, chains
    return SampledSum(result, shaped(errors), *figures, *results.labels())


def checked_method(method: Any) -> str | None:
    if method is not None and method not in METHODS:
        raise ValueError(f"method is {method!r}; write 'importance' or 'chains', or None to leave the choice open")
    return method  # type: ignore[no-any-return]


def _of_observables(reading: Reading, observables: Sequence[FaceTables], is_list: bool) -> Reading:
    """A reading with the observables' own powers of two, and with their axis only if they came as a list."""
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
