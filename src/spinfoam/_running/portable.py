"""Elementary functions with the same bits on every machine, for the numbers that a checkpoint's keys hash.

C libraries differ in their last bit, so these round correctly instead. Files from before that rule hash what the C
library gave, and a run that resumes one of them goes back to it.
"""

import cmath
import contextlib
import contextvars
import math
from collections.abc import Iterator

import gmpy2

_DOUBLES = gmpy2.ieee(64)

_uses_c_library = contextvars.ContextVar("uses_c_library", default=False)


@contextlib.contextmanager
def c_library(is_used: bool = True) -> Iterator[None]:
    """A context in which this module's functions come from the C library, or with is_used=False round correctly."""
    token = _uses_c_library.set(is_used)
    try:
        yield
    finally:
        _uses_c_library.reset(token)


def uses_c_library() -> bool:
    return _uses_c_library.get()


def exp(z: complex) -> complex:
    if _uses_c_library.get():
        return cmath.exp(z)
    size = float(_DOUBLES.exp(z.real))
    sine, cosine = map(float, _DOUBLES.sin_cos(z.imag))
    return complex(size * cosine, size * sine)


def sqrt(z: complex) -> complex:
    return cmath.sqrt(z) if _uses_c_library.get() else complex(_DOUBLES.sqrt(z))


def atan2(y: float, x: float) -> float:
    return math.atan2(y, x) if _uses_c_library.get() else float(_DOUBLES.atan2(y, x))


def power(x: float, exponent: float) -> float:
    return float(x**exponent if _uses_c_library.get() else _DOUBLES.pow(float(x), exponent))


def square(x: float) -> float:
    return x**2 if _uses_c_library.get() else x * x
