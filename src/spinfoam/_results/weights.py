"""The numbers that users give as weights, which may be of any type and any size."""

import cmath
from typing import Any

import gmpy2
import numpy as np

from .._labels.annotations import Array
from .._running import portable
from .numbers import Rational, as_rational, out_of_range, unbounded
from .scaled import Scaled, fits_a_double

Weight = Any  # a real or complex number of any type
Weights = dict[Any, Weight]  # by spin: an int, or a float if it is half-whole

# A float that is not whole counts as exact within these bounds, as j (j + 1) does. Any other may have been rounded.
_FINEST_EXACT = 1 << 4  # its denominator
_LARGEST_EXACT = 1 << 20  # its size

_LARGEST_LOG = 600  # below which an exponential is a double, with room to spare


def weight(value: Weight, where: str) -> Weight:
    """A user's weight, checked to be a finite number. `where` names it in an error's message."""
    try:
        if isinstance(value, str | bytes):
            raise TypeError
        finite = cmath.isfinite(value) if type(value) in (float, complex) else gmpy2.is_finite(unbounded(value))
    except TypeError:
        raise TypeError(f"{where} is {value!r}; a weight must be a real or complex number") from None
    if not finite:
        raise ValueError(f"{where} is {value}; a weight must be finite")
    # NumPy's narrow types would wrap around or round in later products.
    return value.item() if hasattr(value, "dtype") else value


def weight_vector(given: Any, count: int, where: str) -> Array:
    """A checked vector of `count` weights. It is real if they all are."""
    if np.shape(given) != (count,):
        raise ValueError(f"{where} has shape {np.shape(given)}; a vector there has {count} entries")
    values = [weight(value, where) for value in given]
    vector, exponent = Scaled.of(values)
    if exponent:
        raise out_of_range(f"the largest entry of {where}", exponent, "scale the vector")
    return vector if any(isinstance(value, complex) for value in values) else vector.real


def times(first: Weight, second: Weight) -> Weight:
    """The product of two weights: exact if both are, and never overflowing or underflowing."""
    try:
        product = first * second
        if hasattr(product, "denominator") or fits_a_double(product) or not (first and second):
            return product
    except TypeError:  # two types that do not know each other
        if fits_a_double(first) and fits_a_double(second):
            return times(complex(first), complex(second))
    except OverflowError:
        pass
    with gmpy2.context():
        return unbounded(first) * unbounded(second)


def exponential(log: complex) -> Weight:
    """exp(log) as a weight: a complex, or a gmpy2.mpc if it is too large or too small for that."""
    if abs(log.real) < _LARGEST_LOG:
        return portable.exp(log)
    with gmpy2.context():
        return gmpy2.exp(gmpy2.mpc(log))


def rational(value: Weight, where: str) -> Rational:
    """A weight as a gmpy2.mpq, for exact=True. It raises ValueError for one that is complex, or may be rounded."""
    if hasattr(value, "denominator"):
        return as_rational(value)
    number = unbounded(value)
    if number.imag == 0 and value == float(number.real):
        exactly = gmpy2.mpq(number.real)
        if exactly.denominator == 1 or (exactly.denominator <= _FINEST_EXACT and abs(exactly) < _LARGEST_EXACT):
            return exactly
    raise ValueError(f"exact=True needs rational weights, but {where} is {value!r}; write an int or a Fraction")
