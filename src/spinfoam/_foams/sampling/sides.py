"""The runs of one round along one path, and what they show."""

import math

import numpy as np

from ..._labels.annotations import Array
from ..._results.arrays import exp, log, log_sum
from ..._running.run import ROUNDING
from .chains import LOG_TERM, SIGN, STAGES, TOTAL_SPIN, Path, Reference, RunRecord, Runs
from .r_hat import r_hat
from .tallies import REPLICATES, Tally

# The path of the next round.
_EVEN_STAGES = 0.1  # the part of the annealing that all stages share alike, whatever the spread of their energy
_FADING = 0.85  # a stage's spread of the energy counts as at least this share of its neighbours'
_INERTIA = 0.5  # the weight of the old shares in the new
_FLOOR = 2e-3  # the part of a guide that all spins share alike
_DIGITS = 1 << 16  # a path's shares are rounded to one part in this, so that a library's last bits seldom change them

# The error of a tally allows for one visit to rare labellings that no run made. The visit counts for so many sweeps.
_ONE_VISIT = 1
_ONE_WEIGHTED_VISIT = 6
_ROUNDINGS = 8  # the error of a run's weighted means, in units of ROUNDING, beside that of their exponent

# The comparison of two sides.
_SURE = 5  # standard errors by which one side must pass another to refute it
_ISLAND = 8  # a run is on another island if its mean is so many standard deviations from those of the other side
_LIKE_WEIGHT = 2  # how far the logarithm of a side's sum may be below another's, for its islands to count
_UNEVEN = 0.3  # the variance of the logarithms of the weights, beyond which they have a long upper tail
_TRIFLE = 1e-6  # a difference that is put down to rounding


def first_path(reference: Reference, kinds: int, top: int) -> Path:
    """The path of the first round, with even shares and even guides."""
    return Path(reference, np.ones(STAGES), np.ones((kinds, top + 1)))


class Side:
    """The runs of one round along one path."""

    def __init__(self, job: Runs, is_counted: bool) -> None:
        """A side that is not counted has only a few runs, which check that the result can do without it."""
        self.job = job
        self.is_counted = is_counted
        self.records: list[RunRecord] = []

    @property
    def _inside(self) -> list[RunRecord]:
        """The records of the runs that found a start within the bounds."""
        return [record for record in self.records if record.log_weight > -math.inf]

    @property
    def draws(self) -> Array:
        """The draws of the side's runs, as [run, draw, quantity]."""
        return np.array([record.draws for record in self._inside or self.records])

    @property
    def mean_log_weight(self) -> float:
        """The mean logarithm of the runs' weights. It is below log Z by about half the variance of those logarithms."""
        return float(np.mean([record.log_weight for record in self._inside] or [-math.inf]))

    @property
    def variance(self) -> float:
        """The variance of the logarithms of the runs' weights."""
        logs = [record.log_weight for record in self._inside]
        return float(np.var(logs, ddof=1)) if logs[1:] else math.inf

    @property
    def log_potential(self) -> float:
        """The logarithm of the most that the side's sum might be.

        An estimate that falls short of one of its own terms may be off by as much again.
        """
        logs = [record.log_weight for record in self._inside]
        return max(max(logs) + self.variance, self.log_sum + 2 * self.shortfall) if logs else -math.inf

    @property
    def shortfall(self) -> float:
        """The logarithm of the largest term that the side's runs drew, less that of its estimate of the sum.

        No term can exceed the true sum, so a positive shortfall shows that the estimate is too small.
        """
        if not self._inside:
            return -math.inf
        draws = self.draws
        log_terms, signs = draws[..., LOG_TERM], draws[..., SIGN]
        return float(log_terms[signs != 0].max(initial=-math.inf)) - self.log_sum

    @property
    def log_sum(self) -> float:
        """The side's estimate of the logarithm of its region's sum."""
        return float(log_sum(np.array([record.log_weight for record in self.records])) - log(len(self.records)))

    def refutes(self, other: "Side") -> bool:
        """Whether this side shows that another's estimate of the same sum is too small.

        Uneven weights from one labelling have a long upper tail, so a better mixed path need only come out larger.
        """
        noise = math.sqrt(self.variance / len(self.records) + other.variance / len(other.records))
        if self.mean_log_weight > other.log_sum + _SURE * noise + _TRIFLE or self.finds_more_than(other):
            return True
        is_better = self.job.path.is_mixed and not other.job.path.is_mixed and self.variance < other.variance
        return is_better and other.variance > _UNEVEN and self.log_sum > other.log_sum

    def finds_more_than(self, other: "Side") -> bool:
        """Whether a mixed path's runs stay somewhere that another side's never go, and carry a like weight."""
        if not self.job.path.is_mixed or other.job.path.is_mixed or not self.log_sum > other.log_sum - _LIKE_WEIGHT:
            return False
        own, others = self.draws[..., :SIGN], other.draws[..., :SIGN].mean(axis=1)  # the total spin and the log term
        are_alive = self.draws[..., SIGN].any(axis=1)
        leeway = _ISLAND * others.std(axis=0) + own.std(axis=1) + _TRIFLE * (1 + abs(others).max(axis=0))
        return bool((abs(own.mean(axis=1) - others.mean(axis=0)) > leeway)[are_alive].any())

    @property
    def r_hat(self) -> float:
        """The largest R̂ of any quantity in the side's draws, except the sign."""
        draws = np.delete(self.draws, SIGN, axis=2)
        return max(r_hat(draws[..., n]) for n in range(draws.shape[2]))

    @property
    def autocorrelation_time(self) -> float:
        """The autocorrelation time of the total spin, in moves.

        The runs are independent, so the variance of their means gives it.
        """
        histograms = np.array([record.histogram.sum(axis=0) for record in self._inside or self.records])
        means = (histograms * np.arange(histograms.shape[1])).sum(axis=1)
        if not (variance := self.draws[..., TOTAL_SPIN].var()) or len(means) < 2:
            return float(self.job.measuring)
        return max(1.0, self.job.measuring * float(means.var(ddof=1) / variance))

    def is_near(self, total_spin: float, spreads: float) -> bool:
        """Whether the side's runs come within so many of their own standard deviations of a total spin."""
        totals = self.draws[..., TOTAL_SPIN]
        return bool(abs(totals.mean() - total_spin) < spreads * math.sqrt(totals.var(axis=1).mean()))

    def tally(self, weighted: bool) -> Tally:
        """The tally of the side's runs. Unless it is `weighted`, it serves for expectation values alone."""
        logs = np.array([record.log_weight for record in self.records])
        if not self._inside:
            return Tally.zero(self.records[0].means.shape)
        logs = logs if weighted else np.where(logs > -math.inf, 0.0, logs)
        exponent = math.ceil(logs.max() / math.log(2))
        weights = exp(logs - exponent * math.log(2)) / len(logs)
        terms = np.array([weight * record.means for weight, record in zip(weights, self.records)])
        sums = REPLICATES * np.array([terms[n::REPLICATES].sum(axis=0) for n in range(REPLICATES)])
        sizes = weights * [record.alive for record in self.records]
        squares = sizes * sizes
        moments = np.array([sizes.sum(), squares.sum(), (squares * squares).sum()])
        visit = _ONE_WEIGHTED_VISIT if weighted else _ONE_VISIT
        unseen = visit * self.job.sweep / max(self.job.measuring * len(logs), 1)
        errors = (unseen + ROUNDING * (_ROUNDINGS + abs(exponent))) * abs(terms).sum(axis=0)
        return Tally(exponent, moments, errors + unseen * moments[0] * ~terms[:, :1].any(axis=0), sums)

    def next_path(self, floor: float = _FLOOR) -> Path:
        """The path for the next round.

        Its stages share the moves so as to narrow the weights most, and its guides follow the spins seen.
        """
        path, records = self.job.path, self._inside
        if len(records) < 2:
            return path
        spreads = np.std([record.integrals for record in records], axis=0) * np.sqrt(path.shares)
        for _ in range(STAGES):  # a stage in which nothing was seen may have had rare events like its neighbours'
            spreads = np.maximum(spreads, _FADING * np.maximum(np.append(0, spreads[:-1]), np.append(spreads[1:], 0)))
        shares = _rounded(spreads / (spreads.sum() or 1) + _INERTIA * path.shares / path.shares.sum(), _EVEN_STAGES)
        counts = np.sum([record.histogram for record in records], axis=0)
        return Path(path.reference, shares, np.array([_rounded(row, floor + 1 / (1 + row.sum())) for row in counts]))


def _rounded(sizes: Array, floor: float) -> Array:
    """Whole numbers in proportion to some sizes, after a further share `floor` is spread evenly over them all."""
    shares = sizes / (sizes.sum() or 1) + floor / len(sizes)
    return np.asarray(np.ceil(_DIGITS * shares))
