"""The forms that a result can take: a double, a sign and logarithm, an mpfr, or a rational."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, ParamSpec, TypeVar

import gmpy2
import numpy as np

from ._progress import Progress, ProgressOption
from ._spins import Array, count, position

P = ParamSpec("P")
T = TypeVar("T")
Rational = Any  # gmpy2.mpq
Real = Any  # gmpy2.mpfr

ROUNDING = 2.0**-53
DEFAULT_RTOL = 1e-10
_WAY_OUT = "pass log=True for its sign and logarithm, or precision=53 for a gmpy2.mpfr"


class AccuracyWarning(RuntimeWarning):
    """The estimated error of a result exceeds the tolerance."""


class SignedLog(NamedTuple):
    """The number sign * exp(log). Zero has sign 0 and log -inf."""

    sign: Any
    log: Any


class Estimate(NamedTuple):
    """A result, and an upper estimate of its relative error."""

    value: Any
    error: Any


class Surd(NamedTuple):
    """The exact number rational * sqrt(square)."""

    rational: Rational
    square: Rational = 1

    def real(self, bits: int) -> Real:
        with gmpy2.context(precision=bits + 32):
            return gmpy2.mpfr(self.rational * gmpy2.sqrt(self.square), bits)


def own_context(function: Callable[P, T]) -> Callable[P, T]:
    """Run with 53-bit gmpy2 numbers, whatever precision and traps the caller has set."""

    @functools.wraps(function)
    def wrapped(*arguments: P.args, **keywords: P.kwargs) -> T:
        with gmpy2.context():
            return function(*arguments, **keywords)

    return wrapped


def words(value: Real) -> tuple[float, float, int]:
    """(high, low, exponent), whose value is (high + low) * 2**exponent."""
    if not value:
        return 0.0, 0.0, 0
    with gmpy2.context(precision=128):
        exponent, mantissa = gmpy2.frexp(value)
        return float(mantissa), float(mantissa - float(mantissa)), int(exponent)


def join(high: float, low: float, exponent: float, bits: int = 128) -> Real:
    with gmpy2.context(precision=bits):
        return gmpy2.add(float(high), float(low)) * gmpy2.exp2(gmpy2.mpfr(int(exponent), 64))


def tolerance(rtol: float) -> float:
    try:
        if 2 * ROUNDING <= rtol < 1:
            return float(rtol)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"rtol is {rtol!r}; write a number from 2.3e-16 up to 1. For more digits use exact or precision")


def out_of_range(what: str, power_of_two: float, mend: str) -> OverflowError:
    return OverflowError(f"{what} is about 1e{round(power_of_two * math.log10(2))}, beyond a double's range; {mend}")


@own_context
def to_complex(value: Any, what: str, mend: str) -> complex:
    """A gmpy2.mpc as a complex, unless that would overflow or lose bits."""
    size = abs(value)
    if size and not 2.0**-1021 < size < 2.0**1023:
        raise out_of_range(what, float(gmpy2.log2(size)), mend)
    return complex(value)


@dataclass(frozen=True)
class Form:
    exact: bool = False
    log: bool = False
    precision: int | None = None

    def __post_init__(self) -> None:
        if bool(self.exact) + bool(self.log) + (self.precision is not None) > 1:
            raise ValueError("exact, log and precision each choose the form of the result; give only one of them")
        if self.precision is not None:
            object.__setattr__(self, "precision", count(self.precision, "precision", 2))
            if self.precision > 10**8:
                raise ValueError(f"precision is {self.precision} bits; write at most 10**8")

    @property
    def needs_rationals(self) -> bool:
        """Whether even double-double arithmetic falls short."""
        return self.exact or (self.precision or 0) > 80


class Collector:
    """Gathers a batch of results in the form that was asked for."""

    def __init__(
        self, what: str, shape: tuple[int, ...], form: Form, errors: bool = False, mend: str = _WAY_OUT
    ) -> None:
        self._what, self._shape, self._form, self._mend = what, shape, form, mend
        size = math.prod(shape)
        self.values = np.empty(size, object if form.exact or form.precision else float)
        self._logs = np.empty(size if form.log else 0)
        self._errors = np.empty(size) if errors else None

    def put_words(self, start: int, rows: Array) -> None:
        """Rows of (high, low, exponent, relative error)."""
        span = slice(start, start + len(rows))
        high, exponent, bits = rows[:, 0], rows[:, 2], self._form.precision
        if bits:
            self.values[span] = [join(row[0], row[1], row[2], bits) for row in rows]
        elif self._form.log:
            self.values[span] = np.sign(high)
            with np.errstate(divide="ignore"):
                mantissa, power = np.frexp(np.abs(high))
                self._logs[span] = np.log(mantissa) + (power + exponent) * math.log(2)
        elif exponent.any():
            power = np.frexp(high)[1] + exponent
            if (outside := (high != 0) & ((power > 1024) | (power < -1021))).any():
                n = int(outside.argmax())
                raise out_of_range(position(self._what, start + n, self._shape), power[n], self._mend)
            self.values[span] = np.ldexp(high, exponent.astype(np.intc))
        else:
            self.values[span] = high
        if self._errors is not None:
            self._errors[span] = np.where(high != 0, rows[:, 3] + 2.0 ** -(bits or 53), 0)

    def put_exact(self, n: int, value: Surd) -> None:
        form = self._form
        if form.exact or form.precision:
            self.values[n] = value.real(form.precision) if form.precision else value.rational
            if self._errors is not None:
                self._errors[n] = 2.0**-form.precision if form.precision and value.rational else 0
        else:
            self.put_words(n, np.array([[*words(value.real(128)), 0]]))

    def fill_exactly(self, function: Callable[[int], Surd], progress: ProgressOption = False) -> Any:
        with Progress(progress, len(self.values), self._what) as bar:
            for n in range(len(self.values)):
                self.put_exact(n, function(n))
                bar.add(1)
                bar.show()
        return self.result()

    def result(self) -> Any:
        def shaped(array: Array) -> Any:
            return array.reshape(self._shape) if self._shape else array.item()

        value = SignedLog(shaped(self.values), shaped(self._logs)) if self._form.log else shaped(self.values)
        return value if self._errors is None else Estimate(value, shaped(self._errors))
