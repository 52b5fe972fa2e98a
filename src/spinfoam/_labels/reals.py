"""Reads an argument that is a real number, such as a length or an area."""

import numbers
from typing import Any

from .spins import number

_WIDEST = 1e140  # the bound on a number and on its inverse, so that its square is still a double


def real_number(value: Any, where: str) -> float:
    """A user's real number as a float. `where` names it in an error's message."""
    try:
        if isinstance(value, bool) or (isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)):
            raise TypeError
        real = float(number(value) if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{where} is {value!r}; write a real number") from None
    if real and not 1 / _WIDEST < abs(real) < _WIDEST:
        raise ValueError(f"{where} is {value!r}; write a finite number, in units in which it is nearer to 1")
    return real


def positive_real(value: Any, where: str) -> float:
    if (real := real_number(value, where)) <= 0:
        raise ValueError(f"{where} is {value!r}; write a number above 0")
    return real
