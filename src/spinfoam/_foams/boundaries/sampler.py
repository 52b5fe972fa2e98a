"""Adaptive importance sampling of a boundary's labellings.

Each round adds a quarter to the samples of one part: that whose error falls most for its time. The rounds do not depend
on the tolerance, so a checkpoint serves any. A part is taken whole once that costs little more than its samples have.
"""

import math

import numpy as np

from ..._labels.annotations import Array
from ..._results.arrays import exp
from ..._results.scaled import Scaled
from ..._running.run import Run
from ..sampling.samplers import FEWEST_EFFECTIVE, HEAVY_TAILS, ONLY_ZEROS, Diagnostics, Sampler, seed_of
from ..sampling.tallies import Tally, added
from .problems import BoundaryPart, BoundaryProblem, WeightedRows
from .proposals import BoundaryProposal, Tilt, log_sizes

REPLICATES = 64  # twice those of a foam's own samplers, since a run stops by the error that they show

_GROWTH = 0.25  # the draws of a round, relative to those that its part has had
_WHOLE_GAIN = 3  # a part is taken whole once it has no more labellings than this times its draws
_AT_A_TIME = 1 << 14  # labellings of a whole part that are evaluated together
_FEWEST_BEHIND_ERROR = 4  # an error is in doubt if `Tally.samples_behind_error` is below this
_PATIENCE = 20_000  # the fewest samples after which a result that may be zero is given up


def _zeros(problem: BoundaryProblem) -> list[Tally]:
    return [Tally.zero(problem.tally_shape)] * problem.cutoffs


def added_by_cutoff(*lists: list[Tally]) -> list[Tally]:
    """Add up several lists that each have a tally for each cutoff."""
    return list(map(added, zip(*lists)))


def whole_tallies(problem: BoundaryProblem, part: BoundaryPart, run: Run) -> list[Tally]:
    """The sum over every labelling of one part, at each cutoff."""
    every, totals = part.faces.every_labelling(), _zeros(problem)
    with run.bar(len(every), "sum over the boundary") as bar:
        for start in range(0, len(every), _AT_A_TIME):
            rows = every[start : start + _AT_A_TIME]
            weights, share = part.faces.weights_at(rows), bar.part(len(rows))
            if len(live := np.flatnonzero(weights.values)):
                amplitudes = part.amplitudes_at(rows[live], len(live), run.but(progress=share))
                labellings = WeightedRows(rows[live], weights.at(live), np.zeros(len(live), int), amplitudes)
                totals = added_by_cutoff(totals, problem.tallies(part, labellings, replicates=1))
    return [total.as_whole() for total in totals]


class _PartSampler:
    """Samples one part of a problem, until it is cheaper to take that part whole."""

    def __init__(self, problem: BoundaryProblem, part: BoundaryPart, seed: int) -> None:
        self._problem = problem
        self._part = part
        self._seed = seed
        self._proposal = BoundaryProposal(part.faces)
        self._sums = _zeros(problem)  # each replicate estimates the part's sum, times `draws` over their number
        self.is_whole = not part.faces.count
        self.draws = 0
        self.samples = 0  # the draws, and the labellings that were taken whole
        self.seconds = 0.0

    def tallies(self) -> list[Tally]:
        if self.is_whole:
            return self._sums
        return [own._replace(sums=REPLICATES * own.sums).times(1 / self.draws) for own in self._sums]

    def advance(self, run: Run, left: float) -> None:
        """One more round, of at most `left` samples, which must be enough for one in each replicate."""
        count, (seconds, _) = self._part.faces.count, self._part.effort
        size = REPLICATES * max(1, round(_GROWTH * self.draws / REPLICATES))
        fresh = count <= _WHOLE_GAIN * (self.draws + size), size, *self._proposal.tilt()
        takes_whole, size, *tilt = run.planned(fresh, "round on a boundary", self._seed, self.draws)
        if takes_whole and count <= left:
            self._sums, self.is_whole = whole_tallies(self._problem, self._part, run), True
            self.samples += math.floor(count)
            self.seconds += count * seconds
        else:
            rows, logs = self._proposal.drawn(Tilt(*map(np.array, tilt)), size, seed_of(self._seed, self.draws))
            self._take(rows, logs, int(min(size, left)) // REPLICATES * REPLICATES, run)

    def _take(self, rows: Array, logs: Array, count: int, run: Run) -> None:
        """Adds the first `count` of some labellings, which were drawn with the probabilities exp(logs)."""
        powers = np.rint(logs / math.log(2)).astype(np.int64)
        weights = self._part.faces.weights_at(rows).times(Scaled(exp(powers * math.log(2) - logs), -powers))
        every = np.flatnonzero(weights.values)
        live = every[every < count]
        self.draws += count
        self.samples += count
        self.seconds += max(len(live), count / REPLICATES) * self._part.effort[0]
        sums = [own._replace(sums=np.repeat(own.sums, REPLICATES, 0)) for own in _zeros(self._problem)]
        if len(live):
            amplitudes = self._part.amplitudes_at(rows[every], len(live), run)
            labellings = WeightedRows(rows[live], weights.at(live), live % REPLICATES, amplitudes)
            sums = self._problem.tallies(self._part, labellings, REPLICATES)
            sizes = Scaled(abs(amplitudes.values[:, -1, 0]).max(axis=(1, 2)), amplitudes.exponents[:, -1, 0])
            self._proposal.learn(rows[live][sizes.values > 0], log_sizes(sizes.at(sizes.values > 0)))
        self._sums = added_by_cutoff(self._sums, sums)


class BoundarySampler(Sampler):
    """Samples all the parts of a problem. After a first round for each, it advances one part at a time."""

    sees_tails = True
    patience = _PATIENCE

    def __init__(self, problem: BoundaryProblem, seed: int) -> None:
        self._problem = problem
        self._parts = [_PartSampler(problem, part, seed_of(part.key, n, seed)) for n, part in enumerate(problem.parts)]
        self.whole_seconds = problem.whole_seconds

    @property
    def fewest_samples(self) -> int:
        return REPLICATES * len(self._parts)

    @property
    def is_whole(self) -> bool:
        return all(part.is_whole for part in self._parts)

    def tallies(self) -> list[Tally]:
        return added_by_cutoff(*(part.tallies() for part in self._parts))

    def _gain(self, part: _PartSampler) -> float:
        """How much a second more on one part would lower the squared error."""
        pairs = zip(self.tallies(), part.tallies())
        error = min(1, max(self._problem.read(whole, own).relative_error for whole, own in pairs))
        return (error * error if error else 1 / part.draws**3) / part.seconds

    def advance(self, run: Run, left: float, wanted: float) -> bool:
        if self.is_whole or left < REPLICATES:
            return False
        sampled = [n for n, part in enumerate(self._parts) if not part.is_whole]
        if self.samples:
            best = max(sampled, key=lambda n: self._gain(self._parts[n]))
            sampled = [run.planned(best, "part of a boundary", self._problem, self.samples)]
        for n in sampled:
            self._parts[n].advance(run, left / len(sampled))
        self.samples = sum(part.samples for part in self._parts)
        self.seconds = sum(part.seconds for part in self._parts)
        return True

    def doubts(self) -> list[str]:
        if self.is_whole:
            return []
        tally = self.tallies()[-1]
        if not tally.moments[0]:
            return [ONLY_ZEROS]
        if tally.moments[1] and tally.samples_behind_error < _FEWEST_BEHIND_ERROR:
            return [HEAVY_TAILS]
        return []

    def has_unknown_errors(self) -> list[bool]:
        tallies = self.tallies()
        are_few = [bool(tally.moments[1] and tally.effective_samples < FEWEST_EFFECTIVE) for tally in tallies]
        return [not self.is_whole and (is_few or not tallies[-1].moments[0]) for is_few in are_few]

    def diagnostics(self) -> Diagnostics:
        return Diagnostics.without_chains(math.inf if self.is_whole else self.tallies()[-1].effective_samples)
