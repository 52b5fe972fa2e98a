"""What results come wrapped in, and the warning that comes with an inaccurate one."""

import math
from typing import Any, Generic

import numpy as np
from typing_extensions import NamedTuple, TypeVar

from .._running.warning import warn
from .numbers import LARGEST_LOG, out_of_range

Value = TypeVar("Value", default=Any)
Error = TypeVar("Error", default=Any)
Result = TypeVar("Result", bound=type)


class AccuracyWarning(RuntimeWarning):
    """The estimated error of a result exceeds the tolerance."""


def no_tuple_arithmetic(kind: Result) -> Result:
    """Makes a named tuple refuse `2 * result` and `result + result`, which would only repeat or join its fields."""
    first = kind._fields[0]  # type: ignore[attr-defined]

    def refuse(result: Any, other: Any) -> Any:
        raise TypeError(f"{kind.__name__} is a tuple, and takes no arithmetic; use a field, such as .{first}")

    def add(result: Any, other: Any) -> Any:
        return tuple(result) + other if type(other) is tuple else refuse(result, other)

    for name, method in {"__mul__": refuse, "__rmul__": refuse, "__add__": add}.items():
        setattr(kind, name, method)
    return kind


def _single(value: Any, field: str) -> Any:
    """The one number that a result holds. If it holds several, the error tells the user to index its `field`."""
    if isinstance(value, SignedLog):
        sign, log = (_single(part, field) for part in value)
        if not -LARGEST_LOG < log < LARGEST_LOG and sign:
            raise out_of_range("this result", log / math.log(2), "use its sign and its log")
        return sign * math.exp(log)
    if not isinstance(value, np.ndarray):
        return value
    if value.size != 1:
        raise TypeError(f"this result has {value.size:,} values, and not one; choose an entry of its `{field}`")
    return value.item()


def single_float(value: Any, field: str) -> float:
    if isinstance(number := _single(value, field), complex):
        raise TypeError("this result is complex; use complex(), and then its real part or its modulus")
    return float(number)


def single_complex(value: Any, field: str) -> complex:
    return complex(_single(value, field))


@no_tuple_arithmetic
class SignedLog(NamedTuple, Generic[Value]):
    """The number sign * exp(log), or an array of them. Zero has sign 0 and log -inf."""

    sign: Value
    log: Value

    def __float__(self) -> float:
        return single_float(self, "log")

    def __complex__(self) -> complex:
        return single_complex(self, "log")


class StandardError(float):
    """The relative error of a result that was sampled. The true error is below it about two times in three.

    >>> StandardError(0.01), 2 * StandardError(0.01)
    (StandardError(0.01), 0.02)
    """

    def __repr__(self) -> str:
        return f"StandardError({float(self)!r})"

    __str__ = float.__repr__


@no_tuple_arithmetic
class Estimate(NamedTuple, Generic[Value, Error]):
    """A result, and an upper estimate of its relative error; or a `StandardError`, if the result was sampled."""

    value: Value
    error: Error

    def __float__(self) -> float:
        return single_float(self.value, "value")

    def __complex__(self) -> complex:
        return single_complex(self.value, "value")


@no_tuple_arithmetic
class Cost(NamedTuple):
    """What a sum will take. The time is a rough guess, for a 2 GHz core."""

    flop: float
    memory: float  # bytes
    seconds: float

    def __str__(self) -> str:
        seconds = float(f"{self.seconds:.2g}")
        return f"{self.flop:.2g} flop, {self.memory / 1e6:,.0f} MB, about {seconds:,g} s"


class RelativeErrors(NamedTuple):
    """The two parts of a result's relative error."""

    rounding: float
    tail: float = 0.0  # from the terms of a series that were not summed, such as the later shells

    @property
    def total(self) -> float:
        return self.rounding + self.tail


def check_accuracy(what: str, error: float, rtol: float, advice: str = "") -> None:
    """Warns if a relative error misses the tolerance. An infinite one means a value that is smaller than its error."""
    if error > rtol:
        outcome = "is zero within its error" if math.isinf(error) else f"has a relative error of {error:.1g}"
        advice = advice or "A larger rtol accepts that"
        warn(f"{what} {outcome}: it cancels, and misses rtol={rtol:g}. {advice}", AccuracyWarning)
