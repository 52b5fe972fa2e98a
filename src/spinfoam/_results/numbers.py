"""Numbers that are wider than a double, in precision or in range.

The kernels hand them over as three words (high, low, exponent), which mean (high + low) * 2**exponent.
"""

import cmath
import contextlib
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, ParamSpec, TypeVar

import gmpy2
import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

LARGEST_LOG = 708  # of a double that has all its bits

# gmpy2 has no type stubs.
Rational = Any  # gmpy2.mpq
Real = Any  # gmpy2.mpfr
Complex = Any  # gmpy2.mpc


class Surd(NamedTuple):
    """The exact number rational * sqrt(square)."""

    rational: Rational
    square: Rational = 1

    def real(self, bits: int) -> Real:
        with gmpy2.context(precision=bits + 32):
            return gmpy2.mpfr(self.rational * gmpy2.sqrt(self.square), bits)


def insulated(function: Callable[P, T]) -> Callable[P, T]:
    """Run with 53-bit gmpy2 numbers and silent underflow, whatever precision and traps the caller has set."""

    @functools.wraps(function)
    def wrapped(*arguments: P.args, **keywords: P.kwargs) -> T:
        with gmpy2.context(), np.errstate(all="warn", under="ignore"):
            return function(*arguments, **keywords)

    return wrapped


def words(value: Real) -> tuple[float, float, int]:
    if not value:
        return 0.0, 0.0, 0
    with gmpy2.context(precision=128):
        exponent, mantissa = gmpy2.frexp(value)
        return float(mantissa), float(mantissa - float(mantissa)), int(exponent)


def join(high: float, low: float, exponent: float, bits: int = 128) -> Real:
    """The inverse of `words`."""
    with gmpy2.context(precision=bits):
        return gmpy2.add(float(high), float(low)) * gmpy2.exp2(gmpy2.mpfr(int(exponent), 64))


def out_of_range(what: str, power_of_two: float, mend: str) -> OverflowError:
    return OverflowError(f"{what} is about 1e{round(power_of_two * math.log10(2))}, beyond a double's range; {mend}")


@insulated
def to_complex(value: Complex, what: str, mend: str) -> complex:
    """A gmpy2.mpc as a complex, unless that would overflow or lose bits."""
    size = abs(value)
    if size and not 2.0**-1021 < size < 2.0**1023:
        raise out_of_range(what, float(gmpy2.log2(size)), mend)
    return complex(value)


def unbounded(value: Any) -> Complex:
    """A number of any type as a gmpy2.mpc of 53 bits, whose exponent has next to no limit."""
    with gmpy2.context():  # gmpy2 2.2.0 fails on some values if the precision is given as a keyword
        return +gmpy2.mpc(*_parts(value))


def _parts(value: Any) -> list[Any]:
    """What gmpy2.mpc takes."""
    if hasattr(value, "denominator"):
        return [gmpy2.mpq(int(value.numerator), int(value.denominator))]
    if isinstance(value, gmpy2.mpfr | gmpy2.mpc):
        return [value]
    if (
        hasattr(value, "as_integer_ratio")
        and not isinstance(value, float)
        and value == value
        and abs(value) != math.inf
    ):
        return [gmpy2.mpq(*value.as_integer_ratio())]
    if hasattr(value, "square"):  # a Root
        return [Surd(value.rational, value.square).real(53)]
    if hasattr(value, "as_real_imag"):  # SymPy's
        with contextlib.suppress(ValueError):
            return [gmpy2.mpfr(str(part.evalf(20))) for part in value.as_real_imag()]
    return [complex(value)]


def checked_exp(log: complex, what: str, mend: str) -> complex:
    """The exponential of a complex logarithm, if a double can hold it with all its bits."""
    if log.real > -math.inf and abs(log.real) > LARGEST_LOG:
        raise out_of_range(what, log.real / math.log(2), mend)
    return cmath.exp(log)
