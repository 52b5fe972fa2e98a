"""What results come wrapped in, and the warning that comes with an inaccurate one."""

import math
from typing import Any, Generic

from typing_extensions import NamedTuple, TypeVar

from .._running.warning import warn

Value = TypeVar("Value", default=Any)
Error = TypeVar("Error", default=Any)


class AccuracyWarning(RuntimeWarning):
    """The estimated error of a result exceeds the tolerance."""


class SignedLog(NamedTuple, Generic[Value]):
    """The number sign * exp(log), or an array of them. Zero has sign 0 and log -inf."""

    sign: Value
    log: Value


class Estimate(NamedTuple, Generic[Value, Error]):
    """A result, and an upper estimate of its relative error."""

    value: Value
    error: Error


class Cost(NamedTuple):
    """What a sum will take. The time is a rough guess, for a 2 GHz core."""

    flop: float
    memory: float  # bytes
    seconds: float

    def __str__(self) -> str:
        seconds = float(f"{self.seconds:.2g}")
        return f"{self.flop:.2g} flop, {self.memory / 1e6:,.0f} MB, about {seconds:,g} s"


def check_accuracy(what: str, error: float, rtol: float, advice: str = "") -> None:
    """Warns if a relative error misses the tolerance. An infinite one means a value that is smaller than its error."""
    if error > rtol:
        outcome = "is zero within its error" if math.isinf(error) else f"has a relative error of {error:.1g}"
        advice = advice or "A larger rtol accepts that"
        warn(f"{what} {outcome}: it cancels, and misses rtol={rtol:g}. {advice}", AccuracyWarning)
