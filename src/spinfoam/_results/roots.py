"""Exact values that are a rational times a square root."""

import functools
import math
from typing import Any

import gmpy2

from .numbers import DOUBLE_BITS, LEAST_POWER, MOST_POWER, Rational, Surd, as_rational, out_of_range

_SMOOTH = 40_002  # no factorial in a symbol has a larger prime


@functools.cache
def _primes(bound: int) -> list[int]:
    primes = [2]
    while primes[-1] < bound:
        primes.append(int(gmpy2.next_prime(primes[-1])))
    return primes


def _split_square(number: Any) -> tuple[Any, Any]:
    """(a, b) with number = a² b, where b has no small prime twice."""
    outside = inside = gmpy2.mpz(1)
    for prime in _primes(_SMOOTH):
        if prime * prime > number:
            break
        number, power = gmpy2.remove(number, prime)
        outside *= gmpy2.mpz(prime) ** (power // 2)
        inside *= prime ** (power % 2)
    return (outside * gmpy2.isqrt(number), inside) if gmpy2.is_square(number) else (outside, inside * number)


@functools.total_ordering
class Root:
    """The exact number `rational` * sqrt(`square`), where `square` is a whole number with no square factor.

    `float()` and `sympy.sympify()` take it. Products and comparisons are exact, and roots add if their squares agree.

    >>> Root(1, 8) * Root(1, 3)
    2*sqrt(6)
    """

    def __init__(self, rational: Any, square: Any = 1) -> None:
        rational, square = gmpy2.mpq(rational), gmpy2.mpq(square)
        if square < 0:
            raise ValueError(f"square is {square}; it cannot be negative")
        outside, inside = _split_square(square.numerator * square.denominator) if rational and square else (0, 1)
        self._rational = rational * outside / square.denominator
        self._square = inside

    @property
    def rational(self) -> Rational:
        """A gmpy2.mpq."""
        return self._rational

    @property
    def square(self) -> int:
        return int(self._square)

    def __float__(self) -> float:
        with gmpy2.context():
            value = Surd(self._rational, self._square).real(DOUBLE_BITS)
            power = gmpy2.get_exp(value)  # on Windows, a comparison with a huge float makes NumPy warn of overflow
            if not LEAST_POWER <= power <= MOST_POWER:
                raise out_of_range("this root", power, "use its `rational` and `square`")
        return float(value)

    def _sympy_(self) -> Any:
        import sympy

        return sympy.Rational(int(self._rational.numerator), int(self._rational.denominator)) * sympy.sqrt(self.square)

    def __repr__(self) -> str:
        if self._square == 1:
            return str(self._rational)
        above, below = self._rational.numerator, self._rational.denominator
        factor = "" if above == 1 else "-" if above == -1 else f"{above}*"
        return f"{factor}sqrt({self._square})" + (f"/{below}" if below != 1 else "")

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Root):
            return bool(self._rational == other._rational and self._square == other._square)
        if hasattr(other, "as_real_imag"):  # a number of SymPy's
            return bool(self._sympy_() == other)
        return bool(self._square == 1 and self._rational == other)

    def __lt__(self, other: Any) -> bool:
        if (root := _as_root(other)) is None:
            return NotImplemented
        return bool(self._signed_square < root._signed_square)

    @property
    def _signed_square(self) -> Rational:
        """The root times its own modulus. Roots are in the order of these."""
        return self._rational * abs(self._rational) * self._square

    def __hash__(self) -> int:
        return hash(self._rational if self._square == 1 else (self._rational, self._square))

    def __bool__(self) -> bool:
        return bool(self._rational)

    def __mul__(self, other: Any) -> "Root":
        if (root := _as_root(other)) is None:
            return NotImplemented
        common = math.gcd(self.square, root.square)
        return Root(self._rational * root._rational * common, self._square * root._square // common**2)

    def __add__(self, other: Any) -> "Root":
        if (root := _as_root(other)) is None:
            return NotImplemented
        if self and root and self._square != root._square:
            raise ValueError(f"{self} + {root} is not one root; add them after sympy.sympify() or float()")
        return Root(self._rational + root._rational, max(self._square, root._square))

    __rmul__ = __mul__
    __radd__ = __add__

    def __neg__(self) -> "Root":
        return self * -1

    def __sub__(self, other: Any) -> "Root":
        return self + -other if _as_root(other) is not None else NotImplemented

    def __rsub__(self, other: Any) -> "Root":
        return -self + other if _as_root(other) is not None else NotImplemented

    def __abs__(self) -> "Root":
        return -self if self._rational < 0 else self

    def __pow__(self, power: int) -> "Root":
        if not isinstance(power, int):
            return NotImplemented
        return Root(self._rational**power * gmpy2.mpq(self._square) ** (power // 2), self._square ** (power % 2))


def _as_root(value: Any) -> Root | None:
    """A Root or a rational as a Root; None for anything else."""
    if isinstance(value, Root):
        return value
    return Root(as_rational(value)) if hasattr(value, "denominator") else None
