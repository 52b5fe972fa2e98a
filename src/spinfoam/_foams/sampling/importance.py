"""Stratified, adaptive importance sampling, for foams with few summed faces.

Each round gives the strata samples in proportion to their spread over the root of their cost. A stratum is taken whole
once that costs little more than its samples have. While the rounds are small, the proposal learns from each.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..._results.arrays import log
from ..._running.blocks import Numbers
from ..._running.old_files import old_files
from ..._running.run import Run
from .estimates import Estimator
from .rounds import RoundPlan
from .samplers import FEWEST_EFFECTIVE, HEAVY_TAILS, ONLY_ZEROS, Diagnostics, Sampler
from .strata import Drawn, SampledRound, Strata, WholeStratum, round_key
from .tallies import REPLICATES, Tally, added

# The size of a round, and its division among the strata.
_GROWTH = 0.4  # the most work of a round, relative to all the work so far
_LEAST_GROWTH = 0.1
_MARGIN = 1.1  # a round aims at this multiple of the work that would just reach the tolerance
_EVEN_SHARE = 0.1  # the part of a round's time that all strata share alike
_WHOLE_GAIN = 4  # so many labellings of a whole stratum take the time of one sample
_FORESIGHT = 8  # the most by which the work is expected to grow
_SMALL_WALK = 2000  # labellings that take no time to count

# The learning of the proposal.
_LAST_LESSON = 1_000_000  # samples in all, after which the proposal stays as it is
_EXAMPLES = 0.8  # of N samples, the proposal learns from about N to this power
_MEMORY = 0.8  # the share of the proposal's information that lasts from one round to the next

# Which samples count, and when their error is in doubt.
_TRUSTED_SHARE = 0.7  # the least share of a stratum's samples that count, the latest first
_PROVEN = 300  # effective samples in one round, after which all further rounds count
_FEWEST_BEHIND_ERROR = 2  # an error is in doubt if `Tally.samples_behind_error` is below this
_FEWEST_BEHIND_THIN_ERROR = 6  # takes its place while there are fewer than _PROVEN effective samples
_SETTLED = 15  # effective samples, below which a stratum may be far larger than it seems
_UNSEEN = 3  # how much larger than it seems such an unsettled stratum is presumed to be
_DECAY = 0.5  # the presumed size of an unsettled stratum, relative to the one below
_PATIENCE = 10_000  # samples, beyond which that presumption fades, and draws that were all zero are believed


@dataclass
class _Stratum:
    """What is known so far of the labellings whose largest summed n is `top`."""

    top: int
    orbits: float  # an estimate of the number of orbits in this and all lower strata
    seconds: float  # the time of one sample
    count: int | None = None  # the number of its own orbits, once they are counted
    whole: Tally | None = None  # its exact sum, once it has been taken whole
    rounds: list[Drawn] = field(default_factory=list)

    @property
    def samples(self) -> int:
        return sum(drawn.samples for drawn in self.rounds)

    def trusted(self) -> list[Drawn]:
        """The rounds that count. An early proposal may miss most of the sum, without any sign of that in its spread."""
        first, count = len(self.rounds), 0
        proven = next((n for n, drawn in enumerate(self.rounds) if drawn.tally.effective_samples > _PROVEN), first)
        while count < _TRUSTED_SHARE * self.samples or first > proven + 1:
            first -= 1
            count += self.rounds[first].samples
        return self.rounds[first:]

    def tally(self) -> Tally:
        if self.whole is not None:
            return self.whole
        rounds = self.trusted()
        return added([drawn.tally for drawn in rounds]).times(1 / sum(drawn.samples for drawn in rounds))


class StratumEffort(NamedTuple):
    """What one stratum has taken so far, from which a limit of many shells sizes its pool."""

    samples: int  # the number that were drawn
    orbits: float  # an estimate of the number of orbits in this and all lower strata
    is_whole: bool
    is_empty: bool


def _chosen(logs: Array, chance: Array) -> Array:
    """The numbers of the samples to learn from. Each is taken with a probability in proportion to its size, up to 1.

    `logs` has the logarithms of their sizes, and `chance` has a uniform random number for each.
    """
    alive = np.sort(logs[logs > -math.inf])
    wanted = int(len(logs) ** _EXAMPLES)
    if len(alive) <= wanted:
        return np.flatnonzero(logs > -math.inf)
    sure = np.arange(wanted)  # each possible number of samples that are so large as to be taken for sure
    bounds = np.logaddexp.accumulate(alive)[::-1][:wanted] - log(wanted - sure)
    bound = bounds[np.argmax(alive[::-1][:wanted] <= bounds)]
    return np.flatnonzero(logs - bound > log(chance))


def scrambled(count: int, seed: int) -> Array:
    """Uniform random numbers between 0 and 1. They come from raw bits, which NumPy promises never to change."""
    return np.asarray(((np.random.Philox(seed).random_raw(count) >> np.uint64(12)) + 0.5) / 2.0**52)


def _rests_on_few(tally: Tally) -> bool:
    """Whether too few samples carry a tally.

    If the sampled strata gave only zeros, it rests on those that were taken whole.
    """
    sizes, sampled_squares, _ = tally.moments
    return bool(tally.effective_samples < FEWEST_EFFECTIVE if sampled_squares else not sizes)


class ImportanceSampler(Sampler):
    """Samples the strata up to a cutoff. If `partial`, it gives a tally for each lower cutoff too."""

    sees_tails = True

    def __init__(self, strata: Strata, estimator: Estimator, top: int, possible: range, partial: bool) -> None:
        """Only the `possible` strata may have labellings that couple."""
        self.strata = strata
        self._estimator = estimator
        self._partial = partial
        zero = Tally.zero(strata.integrand.shape)
        self._every = [
            _Stratum(n, *strata.survey(n)) if n in possible else _Stratum(n, 0, 0, count=0, whole=zero)
            for n in range(top + 1)
        ]
        self.proposal = strata.proposal()
        self._information = np.zeros_like(self.proposal.table)
        self.whole_seconds = _WHOLE_GAIN * max(one.orbits * one.seconds for one in self._every)
        self._round = 0
        self._history: list[list[tuple[int, int, bool]]] = []  # the work of its rounds, which names the next plan
        self._parts: list[Tally] = []  # the tally of each stratum
        self._totals: list[Tally] = []  # the sum of those tallies up to each stratum
        if not self._sampled:
            self._add_up()

    @property
    def _sampled(self) -> list[_Stratum]:
        """The strata that have not been taken whole."""
        return [stratum for stratum in self._every if stratum.whole is None]

    def _fits_whole(self, stratum: _Stratum, most: float) -> bool:
        """Whether a stratum has at `most` so many orbits. They are counted only if their estimate is near enough."""
        if stratum.count is None and (stratum.orbits < 2 * most + _SMALL_WALK or not stratum.top):
            stratum.count = self.strata.count(stratum.top)
        return stratum.count is not None and stratum.count <= most

    @property
    def fewest_samples(self) -> int:
        small = [stratum.count or 0 for stratum in self._every if self._fits_whole(stratum, REPLICATES)]
        return sum(small) + REPLICATES * (len(self._every) - len(small))

    def tallies(self) -> list[Tally]:
        return self._totals if self._partial else self._totals[-1:]

    def efforts(self) -> list[StratumEffort]:
        """What each stratum has taken so far."""
        return [StratumEffort(one.samples, one.orbits, one.whole is not None, one.count == 0) for one in self._every]

    def _presumed(self) -> dict[int, float]:
        """How large each stratum that has not settled might be, as a share of the sum up to there."""
        presumed, below = {}, 0.0
        for stratum, part, total in zip(self._every, self._parts, self._totals):
            share = part.share_of(total)
            below *= 1 - share
            if stratum.whole is None and part.effective_samples < _SETTLED:
                fading = min(1, (_PATIENCE if share else REPLICATES) / stratum.samples)
                share = presumed[stratum.top] = max(_UNSEEN * share, _DECAY * below * fading)
            below = min(share, 1) if share or stratum.whole is None else below
        return presumed

    def _spreads(self) -> list[float]:
        """The spread of one sample from each sampled stratum, relative to the results that it is part of."""
        estimator, presumed = self._estimator, self._presumed()
        errors = [0 if total.is_exact else estimator.read(total).relative_error for total in self.tallies()]
        worst = int(np.argmax(errors)) if self._partial else len(self._totals) - 1
        spreads = []
        for stratum in self._sampled:
            top, error = stratum.top, 0.0
            for cutoff in {max(top, worst), top if self._partial else worst}:
                total = self._totals[cutoff]
                seen = estimator.read(total, self._parts[top]).relative_error
                unseen = presumed.get(top, 0) * self._totals[top].share_of(total) if total.moments[0] else 1
                error = max(error, min(seen, 1 / _EVEN_SHARE), unseen)
            spreads.append(error * math.sqrt(sum(drawn.samples for drawn in stratum.trusted())))
        return spreads

    def _allot(self, left: float, wanted: float) -> list[int]:
        """The samples of each sampled stratum in the next round."""
        if not self._round:
            return [REPLICATES] * len(self._sampled)
        costs = np.array([stratum.seconds for stratum in self._sampled])
        times = np.array(self._spreads()) * np.sqrt(costs)
        times = (1 - _EVEN_SHARE) * times / (times.sum() or 1) + _EVEN_SHARE / len(times)
        seconds = self.seconds * min(_GROWTH, max(_LEAST_GROWTH, _MARGIN * wanted - 1))
        counts = seconds * times / times.sum() / costs
        groups = np.round(counts / REPLICATES)
        groups[times.argmax()] = max(groups[times.argmax()], 1)
        if REPLICATES * groups.sum() > left:
            ends = np.floor(np.cumsum(groups) * (left // REPLICATES) / groups.sum())
            groups = np.diff(ends, prepend=0)
        return [REPLICATES * int(count) for count in groups]

    def _fresh_round(self, left: float, wanted: float) -> RoundPlan:
        """Plan the next round. A stratum is taken whole if that costs no more than the samples foreseen for it."""
        counts = self._allot(left, wanted)
        spare = left - sum(counts) if self._round else left - self.fewest_samples
        foreseen = min(max(wanted, 1), 1 + left / (self.samples or 1), _FORESIGHT)
        work = []
        for stratum, count in zip(self._sampled, counts):
            worth = _WHOLE_GAIN * (stratum.samples + count) * foreseen if self._round else count
            if self._fits_whole(stratum, min(worth, count + spare / 2)):
                assert stratum.count is not None
                spare -= max(0, stratum.count - count)
                seconds = stratum.count * stratum.seconds / _WHOLE_GAIN
                work.append(self.strata.taking_whole(stratum.top, stratum.count, seconds))
            elif count:
                work.append(self.strata.drawing(stratum.top, count, count * stratum.seconds))
        learns = self.samples < _LAST_LESSON
        return RoundPlan(self._round, round_key(self.strata, self._round, self.proposal.table, learns), learns, work)

    def _next_round(self, run: Run, left: float, wanted: float) -> RoundPlan:
        """The round that the checkpoint has at this point, or else a fresh one."""
        plan = self._fresh_round(left, wanted)
        if run.resumes_old_file:
            tops = [stratum.top for stratum in self._sampled]
            plan = old_files().former_round(plan, self.strata, tops, run.saved_blocks(), left)
        if plan.work:
            subject = self.strata.key, len(self._every), self._history
            plan = RoundPlan.read(run.planned_round(plan, *subject, fits=lambda x: RoundPlan.read(x).samples <= left))
        return plan

    def advance(self, run: Run, left: float, wanted: float) -> bool:
        if not self._sampled or not (plan := self._next_round(run, left, wanted)).work:
            return False
        drawing = SampledRound(self.strata, plan, self.proposal.table.copy())
        jobs: list[WholeStratum | SampledRound] = []
        block_lists = []
        for work in plan.work:
            seconds = work.samples * self._every[work.top].seconds
            if work.ends:
                jobs.append(drawing)
                block_lists.append(drawing.blocks(work, seconds))
            else:
                jobs.append(whole := WholeStratum(self.strata, work))
                block_lists.append(whole.blocks(seconds / _WHOLE_GAIN))
        results = iter(run.results([block for blocks in block_lists for block in blocks], "sampling"))
        for work, job, blocks in zip(plan.work, jobs, block_lists):
            self._take(self._every[work.top], work.samples, job, [next(results) for _ in blocks])
        if plan.learns:
            self._learn(drawing, [self._every[work.top] for work in plan.work if work.ends])
        self._history.append([(work.top, work.samples, not work.ends) for work in plan.work])
        self._round += 1
        self._add_up()
        return True

    def _add_up(self) -> None:
        self._parts = [stratum.tally() for stratum in self._every]
        self._totals = self._parts[:1]
        for part in self._parts[1:]:
            self._totals.append(added([self._totals[-1], part]))

    def _take(self, stratum: _Stratum, count: int, job: WholeStratum | SampledRound, results: list[Numbers]) -> None:
        """Record the results of one stratum's blocks, which have `count` samples or orbits in all."""
        self.samples += count
        if isinstance(job, WholeStratum):
            stratum.whole = job.tally(results, count)
            self.seconds += count * stratum.seconds / _WHOLE_GAIN
        else:
            stratum.rounds.append(job.drawn(results, count))
            self.seconds += count * stratum.seconds

    def _learn(self, job: SampledRound, strata: Sequence[_Stratum]) -> None:
        """Fit the proposal to the labellings with the largest weighted terms, drawn again from their seeds."""
        walks, examples = [], []
        for stratum in strata:
            logs, labellings = stratum.rounds[-1].logs, self.strata.walk.labellings(stratum.top)
            numbers = _chosen(logs, scrambled(len(logs), job.seed(stratum.top))).tolist()
            examples.append(self.proposal.redraw(labellings, job.seed(stratum.top), numbers)[0])
            walks += [labellings] * len(numbers)
        if walks:
            order = np.argsort(scrambled(len(walks), job.seed(0)), kind="stable")
            self._information *= _MEMORY
            self.proposal.learn([walks[n] for n in order], np.concatenate(examples)[order], self._information)

    def doubts(self) -> list[str]:
        presumed = self._presumed()
        tops = range(self._sampled[0].top, len(self._every)) if self._sampled else range(0)
        for top in tops if self._partial else tops[-1:]:
            total = self._totals[top]
            if not total.moments[1]:
                if not total.moments[0] or self._sampled[0].samples < _PATIENCE:
                    return [ONLY_ZEROS]
                continue
            unseen = sum(share * self._totals[n].share_of(total) for n, share in presumed.items() if n <= top)
            spread = math.sqrt(total.moments[1]) / total.moments[0]
            sampled = added([self._parts[stratum.top] for stratum in self._sampled if stratum.top <= top])
            is_thin = sampled.effective_samples < _PROVEN
            fewest = _FEWEST_BEHIND_THIN_ERROR if is_thin else _FEWEST_BEHIND_ERROR
            if total.samples_behind_error < fewest or unseen > 2 * spread:
                return [HEAVY_TAILS]
        return []

    def has_unknown_errors(self) -> list[bool]:
        return [not tally.is_exact and _rests_on_few(tally) for tally in self.tallies()]

    def diagnostics(self) -> Diagnostics:
        parts = [self._parts[stratum.top] for stratum in self._sampled]
        return Diagnostics.without_chains(added(parts).effective_samples if parts else math.inf)
