"""Decides when to stop sampling, and says what is then still in doubt."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from ..._labels.spins import count
from ..._results.wrappers import AccuracyWarning
from ..._running.progress import Advance
from ..._running.run import Run, tolerance
from ..._running.warning import warn
from .estimates import TallyReader, mean_sign
from .samplers import Sampler
from .tallies import Tally

_USUAL_RTOL = 0.01
_VANISHING = 0.25  # the relative error beyond which a sign is in doubt
_SOUND_ERROR = 0.1  # the relative error below which the work that rtol needs can be foretold
_FEWEST_REPLICATES = 3.5  # an error is in doubt if `Reading.replicates_behind_error` is below this
_FURTHER_WORK = 32  # settling doubts may take this many times the work that reached rtol
_SHORT_RUN = 50_000  # samples. Fewer can miss a whole peak and show no sign of it, so cheap ones go on to this many
_MOST_GROWTH = 1e9  # a cap on the error over rtol, which keeps its square finite

# Seconds of one thread, by the sampler's model.
_TRIFLE = 0.5  # so much may always go into a short run, or into settling doubts
_ENOUGH = 60  # after so long, a result that stays within its error of zero is given up


def sample_count(given: Any, argument: str) -> int:
    """A checked number of samples, which may be written as 1e6."""
    is_whole = isinstance(given, float | Fraction | Decimal) and math.isfinite(given) and given == int(given)
    return count(int(given) if is_whole else given, argument, 1)


class Stopping(NamedTuple):
    """When sampling stops: at a number of samples or at a tolerance, whichever comes first."""

    samples: float  # the most that may be taken; inf for no limit
    rtol: float  # 0 for no tolerance
    # Whether the sum is one part of a limit of many shells. That gives its own warning, and often takes the part whole.
    is_a_part: bool = False

    @classmethod
    def of(cls, samples: Any, rtol: float | None) -> "Stopping":
        """Check a user's `samples` and `rtol`. If neither is given, the usual tolerance applies."""
        rtol = None if rtol is None else tolerance(rtol)
        if samples is None:
            return cls(math.inf, rtol or _USUAL_RTOL)
        return cls(sample_count(samples, "samples"), rtol or 0)


def _sampled(sampler: Sampler) -> list[Tally]:
    """The sampler's tallies that are not exact."""
    return [tally for tally in sampler.tallies() if not tally.is_exact]


def sampled_error(sampler: Sampler, estimator: TallyReader) -> float:
    """The largest relative error at any cutoff whose sum is not exact."""
    return max((estimator.read(tally).relative_error for tally in _sampled(sampler)), default=0.0)


def _doubts(sampler: Sampler, estimator: TallyReader) -> list[str]:
    """The reasons to doubt a result: the sampler's own, and any that show in its replicates."""
    doubts = sampler.doubts()
    needs_replicates = estimator.has_observables or not sampler.sees_tails
    for tally in _sampled(sampler):
        reading = estimator.read(tally)
        if estimator.read_z(tally).relative_error > _VANISHING and mean_sign(tally) < _VANISHING:
            doubts.append(f"the terms cancel, and their mean sign of {mean_sign(tally):.1g} is lost in the noise")
        elif not doubts and needs_replicates and reading.replicates_behind_error < _FEWEST_REPLICATES:
            doubts.append("a few samples make up the error")
        if estimator.has_observables and ((reading.values == 0) & (reading.errors == 0)).any():
            doubts.append("an observable was zero in every sample")
    if not doubts and any(sampler.has_unknown_errors()):
        doubts.append("a few samples make up the sum")
    return doubts


def converge(sampler: Sampler, estimator: TallyReader, stopping: Stopping, run: Run, advance: Advance) -> list[str]:
    """Run a sampler's rounds until `stopping` is met, and give the doubts that remain."""
    wanted = math.inf  # the factor by which the work should still grow
    reached_at = math.inf  # the sampler's seconds when it first met rtol

    def report(fraction: float) -> None:
        """Show the progress. A round adds about half as many samples as there are."""
        goal = min(stopping.samples, max(1, sampler.samples) * wanted)
        advance(min(1, sampler.samples * (1 + fraction / 2) / goal))

    while sampler.advance(run.but(progress=report), stopping.samples - sampler.samples, wanted):
        if not stopping.rtol:
            continue
        error = sampled_error(sampler, estimator)
        wanted = min(error / stopping.rtol, _MOST_GROWTH) ** 2
        if error <= stopping.rtol and sampler.samples < _SHORT_RUN and sampler.seconds < _TRIFLE:
            wanted = _SHORT_RUN / max(sampler.samples, 1)
        elif error <= stopping.rtol:
            reached_at = min(reached_at, sampler.seconds)
            if sampler.seconds > max(_TRIFLE, _FURTHER_WORK * reached_at) or not _doubts(sampler, estimator):
                break
            wanted = _FURTHER_WORK
        elif math.isinf(stopping.samples):
            if error > _VANISHING and sampler.seconds > _ENOUGH and sampler.samples >= sampler.patience:
                break
            if sampler.seconds > _ENOUGH or (error < _SOUND_ERROR and not sampler.doubts()):
                mend = "raise rtol, or bound the work with samples="
                seconds = min(sampler.seconds * wanted, sampler.whole_seconds if stopping.is_a_part else math.inf)
                run.announce(f"sampling to rtol={stopping.rtol:g}", seconds, math.inf, mend)
    if not stopping.is_a_part and 0 < stopping.rtol < (error := sampled_error(sampler, estimator)):
        outcome = f"a relative standard error of {error:.1g}" if error < _VANISHING else "a result that may be zero"
        outcome = "an unknown error" if any(sampler.has_unknown_errors()) else outcome
        warn(
            f"sampling stopped after {sampler.samples:,} samples with {outcome}, and misses rtol={stopping.rtol:g}. "
            "Give a larger number of samples=",
            AccuracyWarning,
        )
    return _doubts(sampler, estimator)
