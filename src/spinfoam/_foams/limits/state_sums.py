"""`state_sum` in the limit of many shells. It chooses between whole sums and a sampled correction."""

import math
from dataclasses import replace

import numpy as np

from ..._costs import FLOP_RATE
from ..._lorentzian.deepening import COUNTS, check_limit, usual_fall
from ..._lorentzian.representations import LARGEST_L
from ..._lorentzian.shells import FIRST_COUNT
from ..._results.forms import Form
from ..._results.wrappers import Cost, Estimate, RelativeErrors
from ..._running.memory import has_room
from ..._running.run import Run
from ..network.steep import Steepness
from ..network.summand import Summand
from ..sampling.integrand import Integrand
from ..sampling.monte_carlo import MOST_FACES
from ..sampling.stopping import Stopping
from ..sampling.strata import Strata
from ..summing.results import Results
from ..summing.sums import StateSum
from .attempts import converged, largest_spin, shells_of, with_shells
from .corrections import FIRST_SAMPLES
from .sampled import BASE_RTOL, MOST_ENTRIES, LimitMonteCarlo, base_of

_COVERAGE = 3  # standard errors of sampling, in the error of a state sum
_CHOICE = "limit by sampling"  # the name under which a checkpoint keeps the choice of the method
_QUICK = 10  # seconds of one thread, below which the sum is whole
_WORTH_WHOLE = 2  # whole sums are preferred until they take this many times as long as sampling
_TABLE_SHARE = 0.25  # the share of a shared table's memory that each stage is expected to fill

# Typical errors and spreads, from which the costs are guessed. They were fitted to the self-energy and the ball.
_FIRST_TAIL = 6e-3  # the tail error with the first shells
_VARIANCE = 3  # the variance of one weighted term, over its squared mean
_FIRST_SPREAD = 0.15  # the spread of what the first stage leaves to chance, relative to a term
_SPREAD_FALL = 9  # the factor by which that spread falls from one stage to the next


class LimitStateSum:
    """One call of `state_sum` that asks for the limit of many shells."""

    def __init__(self, summand: Summand, partial: bool, form: Form) -> None:
        self._summand = summand
        self._partial = partial
        self._form = form

    def _whole(self, summand: Summand) -> StateSum:
        return StateSum(summand, self._partial, self._form)

    def _likely_summands(self, rtol: float) -> list[Summand]:
        """The summand with each number of shells that the tolerance is likely to need."""
        shells, found = shells_of(self._summand), list[Summand]()
        for count in COUNTS[COUNTS.index(FIRST_COUNT) :]:
            if found and count + largest_spin(self._summand) / 2 > LARGEST_L:
                break
            found.append(with_shells(self._summand, shells.with_count(count)))
            if _FIRST_TAIL * usual_fall(FIRST_COUNT, count) <= rtol:
                break
        return found

    def _whole_cost(self, rtol: float, threads: int) -> Cost:
        flops, memories, seconds = zip(*(self._whole(one).cost(threads) for one in self._likely_summands(rtol)))
        return Cost(sum(flops), max(memories), sum(seconds))

    def _sampled_cost(self, rtol: float, threads: int) -> Cost:
        """A rough guess at the cost of the sampled way, since the spreads that decide it are only known afterwards."""
        shells, seconds, memory = shells_of(self._summand), 0.0, 0.0
        summands = [with_shells(self._summand, one) for one in (base_of(shells), shells.with_count(COUNTS[0]))]
        cutoffs = 1 + math.log(1 + self._summand.top) * self._partial
        spread = math.sqrt(_VARIANCE)
        for stage, summand in enumerate(summands + self._likely_summands(rtol)):
            strata = Strata(Integrand(replace(summand, observable=None), [], averages_state=True), key="")
            orbits, each = strata.survey(summand.top)
            samples = cutoffs * max(FIRST_SAMPLES, (_COVERAGE * spread / (BASE_RTOL * rtol)) ** 2)
            seconds += each * min(orbits, samples) / (1 + self._partial)
            memory += summand.recipe.accelerator.table_bytes * _TABLE_SHARE + threads * strata.plan.memory
            spread = spread / _SPREAD_FALL if stage else _FIRST_SPREAD
        return Cost(FLOP_RATE * seconds, memory, seconds / threads)

    def is_sampled(self, run: Run) -> bool:
        """Whether the correction is sampled. The choice does not depend on the threads, so neither does the result."""
        return bool(run.planned_round(self._gains_by_sampling(run.rtol), _CHOICE))

    def _gains_by_sampling(self, rtol: float) -> bool:
        summand = self._summand
        if not 0 < len(summand.summed) <= MOST_FACES or summand.entry_count > MOST_ENTRIES:
            return False
        if self._whole(summand).vanishes or Steepness(summand).has_steep_observable:
            return False
        seconds = self._whole_cost(rtol, threads=1).seconds
        return seconds > _QUICK and seconds > _WORTH_WHOLE * self._sampled_cost(rtol, threads=1).seconds

    def cost(self, run: Run) -> Cost:
        return (self._sampled_cost if self.is_sampled(run) else self._whole_cost)(run.rtol, run.threads)

    def result(self, run: Run) -> Estimate:
        self._whole(self._summand).check_size()
        is_sampled = self._gains_by_sampling(run.rtol)
        if not run.may_resume:
            cost = (self._sampled_cost if is_sampled else self._whole_cost)(run.rtol, threads=1)
            run.announce("state sum", cost.seconds, math.inf, "raise rtol, sample it with monte_carlo")
        self._summand = self._summand.completed()
        run.open_checkpoint(self._whole(self._summand).fingerprint)
        return self._by_sampling(run) if run.planned_round(is_sampled, _CHOICE) else self._by_whole_sums(run)

    def _by_whole_sums(self, run: Run) -> Estimate:
        def attempt(summand: Summand, run: Run) -> tuple[Estimate, RelativeErrors]:
            return Results(summand, self._partial).judged(self._whole(summand).sums(run), self._form.log)

        def seconds(summand: Summand) -> float:
            cost = self._whole(summand).cost(threads=1)
            return cost.seconds if has_room(cost.memory) else math.inf

        first = with_shells(self._summand, shells_of(self._summand).in_cheapest_precision(run))
        result, errors = converged(first, run, attempt, seconds)
        check_limit("the state sum", errors, run.rtol)
        return result

    def _by_sampling(self, run: Run) -> Estimate:
        summand = self._summand
        observables = [] if summand.observable is None else [[summand.observable]]
        plain = replace(summand, observable=None)
        sampler = LimitMonteCarlo(plain, observables, self._partial, method=None, seed=0, coverage=_COVERAGE)
        readings = sampler.outcome(run, Stopping(math.inf, run.rtol), is_list=False).readings
        values = np.array([reading.values for reading in readings])
        errors = np.array([[math.inf if one.has_unknown_errors else one.relative_error] for one in readings])
        exponents = [reading.exponent for reading in readings]
        return Results(summand, self._partial).estimate(values, errors, exponents, self._form.log)
