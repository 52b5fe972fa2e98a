"""How a sum goes on when it misses its tolerance: in double precision, or with more shells."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from .._results.wrappers import AccuracyWarning, RelativeErrors, check_accuracy
from .._running.warning import warn
from .representations import LARGEST_L
from .shells import Shells

COUNTS = 3, 7, 11, 15, 19, 23, 31, 39, 47  # the numbers of shells that are tried; each fills the kernel's vectors

_USUAL_POWER = 5  # the error of a typical limit falls as this power of the number of shells
_LONGEST_JUMP = 2  # the largest factor by which the number of shells, plus 1, grows from one attempt to the next
_LUCK = 1.5  # the factor by which an error may fall further than it is expected to
_FIRST_SHARE = 0.2  # of a progress bar, for the first attempt
_ROUNDING_SHARE = 0.4  # the share of a limit's tolerance that the rounding of single precision may take
_MAGNIFICATION = 2  # a fit can mistake rounding for a tail error of this many times its size, for each shell

# Seconds of one thread.
_WORTH_A_TRY = 30  # the longest sum that is tried if it cannot meet the tolerance, but may come nearer
_OUT_OF_REACH = 30 * 24 * 3600  # no sum this long is tried


def usual_fall(count: int, more: int) -> float:
    """The factor by which more shells change the error of a typical limit."""
    return ((count + 1) / (more + 1)) ** _USUAL_POWER


class Prospects(NamedTuple):
    """What further shells would cost a sum, and gain it."""

    largest_spin: int  # a twice-spin
    seconds: Callable[[int], float]  # with so many shells, on one thread; inf if it would not fit in memory
    fall: Callable[[int, int], float] = usual_fall  # the factor on the error, from one number of shells to another


def deeper_count(count: int, excess: float, prospects: Prospects) -> int | None:
    """The number of shells to try next, or None if none is worth its time.

    The error with `count` shells was `excess` times what is allowed.
    """
    possible = [other for other in COUNTS if other > count and prospects.largest_spin / 2 + other <= LARGEST_L]
    near = [other for other in possible if other + 1 <= _LONGEST_JUMP * (count + 1)]
    enough = next((other for other in possible if excess * prospects.fall(count, other) <= 1), None)
    if possible and enough is None and excess * prospects.fall(count, possible[-1]) <= _LUCK:
        enough = possible[-1]
    if enough is not None and prospects.seconds(enough) < _OUT_OF_REACH:
        return min(enough, near[-1])
    return next((other for other in reversed(near) if prospects.seconds(other) < _WORTH_A_TRY), None)


def needs_doubles(shells: Shells, errors: RelativeErrors, rtol: float) -> bool:
    """Whether single precision takes too much of the tolerance, or may be the cause of a tail error that does."""
    if not (shells.is_single and shells.is_limit):
        return shells.is_single and errors.rounding > rtol
    noise = _MAGNIFICATION * (shells.count + 1) * errors.rounding
    return errors.rounding > _ROUNDING_SHARE * rtol or (1 - _ROUNDING_SHARE) * rtol < errors.tail < noise


def next_attempt(shells: Shells, errors: RelativeErrors, rtol: float, prospects: Prospects) -> Shells | None:
    """The shells with which to sum again; None if the result stands."""
    if errors.total <= rtol:
        return None
    if in_doubles := needs_doubles(shells, errors, rtol):
        shells = replace(shells, is_single=False)
    if shells.is_limit and errors.tail > errors.rounding:
        excess = errors.tail / max(rtol - errors.rounding, rtol / 2)
        if count := deeper_count(shells.count, excess, prospects):
            return shells.with_count(count)
    is_rounded_off = shells.is_single and errors.tail < rtol
    return replace(shells, is_single=False) if in_doubles or is_rounded_off else None


def attempt_shares() -> Iterator[float]:
    """The part of a progress bar that each attempt at a limit gets, since their number is not known."""
    yield _FIRST_SHARE
    share = 1 - _FIRST_SHARE
    while True:
        yield (share := share / 2)


def check_limit(what: str, errors: RelativeErrors, rtol: float) -> None:
    """Warns if the last attempt at a limit misses the tolerance."""
    if errors.total > rtol and errors.tail > errors.rounding:
        warn_of_tail(what, errors.total, rtol)
    else:
        check_accuracy(what, errors.total, rtol)


def warn_of_tail(what: str, error: float, rtol: float) -> None:
    """Warns that the best limit within reach misses the tolerance."""
    warn(
        f"{what} has a relative error of {error:.1g} from the shells that it leaves out, and misses rtol={rtol:g}. "
        "No more shells are within reach; a larger rtol accepts that",
        AccuracyWarning,
    )
