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

LARGEST_LOG = 708  # the largest |log x| of a double x that has all its bits

# The binary exponents of doubles that have all their bits, as `math.frexp` counts them.
LEAST_POWER = -1021
MOST_POWER = 1024
SAFE_POWER = 1023  # a size below this power of two cannot be rounded up to infinity

DOUBLE_BITS = 53
BITS_FOR_A_DOUBLE = 64  # the precision of a gmpy2.mpfr that is to become one double
WORDS_BITS = 128  # the precision of a gmpy2.mpfr that is to become words, or that comes from them
_GUARD_BITS = 32

# gmpy2 has no type stubs.
Rational = Any  # gmpy2.mpq
Real = Any  # gmpy2.mpfr
Complex = Any  # gmpy2.mpc


class Surd(NamedTuple):
    """The exact number rational * sqrt(square)."""

    rational: Rational
    square: Rational = 1

    def real(self, bits: int) -> Real:
        """The number as a gmpy2.mpfr with this precision."""
        with gmpy2.context(precision=bits + _GUARD_BITS):
            return gmpy2.mpfr(self.rational * gmpy2.sqrt(self.square), bits)


def insulated(function: Callable[P, T]) -> Callable[P, T]:
    """Makes a function run with 53-bit gmpy2 numbers and silent underflow, whatever its caller has set."""

    @functools.wraps(function)
    def wrapped(*arguments: P.args, **keywords: P.kwargs) -> T:
        with gmpy2.context(), np.errstate(all="warn", under="ignore"):
            return function(*arguments, **keywords)

    return wrapped


def words(value: Real) -> tuple[float, float, int]:
    """A gmpy2.mpfr as (high, low, exponent)."""
    if not value:
        return 0.0, 0.0, 0
    with gmpy2.context(precision=WORDS_BITS):
        exponent, mantissa = gmpy2.frexp(value)
        return float(mantissa), float(mantissa - float(mantissa)), int(exponent)


def join(high: float, low: float, exponent: float, bits: int = WORDS_BITS) -> Real:
    """The inverse of `words`."""
    with gmpy2.context(precision=bits):
        return gmpy2.add(float(high), float(low)) * gmpy2.exp2(gmpy2.mpfr(int(exponent), 64))


def out_of_range(what: str, power_of_two: float, mend: str) -> OverflowError:
    """The error for a result of about 2**power_of_two, which no double can hold."""
    return OverflowError(f"{what} is about 1e{round(power_of_two * math.log10(2))}, beyond a double's range; {mend}")


@insulated
def to_complex(value: Complex, what: str, mend: str) -> complex:
    """A gmpy2.mpc as a complex, unless that would overflow or lose bits."""
    size = abs(value)
    if size and not 2.0**LEAST_POWER < size < 2.0**SAFE_POWER:
        raise out_of_range(what, float(gmpy2.log2(size)), mend)
    return complex(value)


def unbounded(value: Any) -> Complex:
    """A number of any type as a gmpy2.mpc of 53 bits, whose exponent has next to no limit."""
    with gmpy2.context():  # gmpy2 2.2.0 fails on some values if the precision is given as a keyword
        return +gmpy2.mpc(*_parts(value))


def as_rational(value: Any) -> Rational:
    """A number of any type that has a numerator and a denominator, as a gmpy2.mpq."""
    return gmpy2.mpq(int(value.numerator), int(value.denominator))


def _parts(value: Any) -> list[Any]:
    """The arguments from which gmpy2.mpc makes a number of any type, without passing through a double if it can."""
    if hasattr(value, "denominator"):
        return [as_rational(value)]
    if isinstance(value, gmpy2.mpfr | gmpy2.mpc):
        return [value]
    is_other_real = hasattr(value, "as_integer_ratio") and not isinstance(value, float)  # such as a Decimal
    if is_other_real and value == value and abs(value) != math.inf:  # NaN and infinity have no ratio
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
