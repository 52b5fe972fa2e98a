"""Doubles that share a power of two: how values beyond a double's range are carried, and how they are given back."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .._labels.annotations import Array
from .arrays import complex_product, log
from .numbers import LEAST_POWER, SAFE_POWER, out_of_range, unbounded
from .wrappers import SignedLog

_SMALLEST = 2.0**-969  # below this, a double's last bits are lost to underflow


def fits_a_double(value: Any) -> bool:
    """Whether a number of any type is neither too large nor too small for a double. Zero counts as too small."""
    try:
        return _SMALLEST < abs(complex(value)) < math.inf
    except OverflowError:
        return False


def shifted(array: Array, powers: Any) -> Array:
    """Real or complex numbers times powers of two."""
    if not np.iscomplexobj(array):
        return np.asarray(np.ldexp(array, powers))
    out = np.empty(array.shape, complex)
    np.ldexp(array.real, powers, out=out.real)
    np.ldexp(array.imag, powers, out=out.imag)
    return out


class Scaled(NamedTuple):
    """The numbers values * 2**exponent. The exponent is one for all, except where a method says otherwise."""

    values: Array
    exponent: Any = 0

    @classmethod
    def of(cls, numbers: Iterable[Any]) -> "Scaled":
        """Numbers of any type, as complex ones. The exponent is 0 unless they need another."""
        numbers = list(numbers)
        if all(type(number) in (float, complex) or fits_a_double(number) or not number for number in numbers):
            return cls(np.array([complex(number) for number in numbers], complex))
        with gmpy2.context():
            numbers = [unbounded(number) for number in numbers]
            largest = max(map(abs, numbers))
            exponent = 0 if fits_a_double(largest) else int(gmpy2.get_exp(largest))
            return cls(np.array([complex(number * gmpy2.exp2(-exponent)) for number in numbers]), exponent)

    @classmethod
    def each(cls, numbers: Any) -> "Scaled":
        """An array of gmpy2 numbers, as complex ones near 1 that each have their own exponent."""
        numbers = np.asarray(numbers, object)
        powers = [0 if number == 0 else gmpy2.get_exp(abs(number)) for number in numbers.flat]
        values = [gmpy2.mul_2exp(x, -n) if n < 0 else gmpy2.div_2exp(x, n) for x, n in zip(numbers.flat, powers)]
        mantissas = np.reshape(list(map(complex, values)), numbers.shape)
        return cls(mantissas, np.array(powers, np.intc).reshape(numbers.shape))

    def shared(self) -> "Scaled":
        """The numbers with one exponent for all, from an exponent for each."""
        top = int(self.exponent[self.values != 0].max()) if self.values.any() else 0
        return Scaled(shifted(self.values, (self.exponent - top).astype(np.intc)), top)

    def near_one(self) -> "Scaled":
        """The numbers with an exponent that brings the largest real or imaginary part between ½ and 1."""
        shift = math.frexp(max(abs(self.values.real).max(initial=0), abs(self.values.imag).max(initial=0)))[1]
        return Scaled(shifted(self.values, -shift), self.exponent + shift)

    def times(self, other: "Scaled") -> "Scaled":
        """The product, entry by entry. Either factor may have one exponent, or one for each value."""
        return Scaled(complex_product(self.values, other.values), self.exponent + other.exponent)

    def at(self, index: Any) -> "Scaled":
        """The entries at an index, of numbers that each have their own exponent."""
        return Scaled(self.values[index], self.exponent[index])

    def doubles(self, what: str, mend: str) -> Array:
        """The numbers as a plain array. If the largest is beyond a double's range, OverflowError advises `mend`."""
        if not (size := np.abs(self.values).max(initial=0)) > 0:
            return self.values
        if not LEAST_POWER < (power := math.log2(size) + self.exponent) < SAFE_POWER:
            raise out_of_range(what, power, mend)
        return shifted(self.values, self.exponent)

    def signed_log(self) -> SignedLog[Array]:
        """The signs and logarithms, with one exponent or one for each value.

        The sign of a complex number is its phase.
        """
        sizes = np.abs(self.values)
        mantissas, powers = np.frexp(sizes)
        with np.errstate(all="ignore"):
            logs = log(mantissas) + (powers + self.exponent) * math.log(2)
            return SignedLog(self.values / np.where(sizes > 0, sizes, 1) + 0.0, logs)
