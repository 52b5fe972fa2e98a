"""What results come wrapped in, and the warning that comes with an inaccurate one."""

from typing import Any, Generic

from typing_extensions import NamedTuple, TypeVar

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
