"""A user's table of weights, as the numbers that a network holds."""

import math
from typing import Any, NamedTuple

import gmpy2

from ..._results.numbers import unbounded
from ..._results.scaled import Scaled
from ..._results.weights import Weight, rational
from .summand import Table

_WIDEST_WEIGHT = 100  # binary orders of magnitude from 1, beyond which a table is rescaled to bring it near 1
_FLOAT_BITS = 1000  # an integer with fewer bits is sure to be within the range of a double


class WeightTable(NamedTuple):
    """Weights in rationals, or in doubles times one power of two. steep.py deals with what doubles cannot hold."""

    table: Table
    exponent: int

    @classmethod
    def of(cls, table: Table, exact: bool, what: str) -> "WeightTable":
        """A user's table in rationals if `exact`, and else in doubles. `what` names a value in an error message."""
        if exact:
            return cls({key: rational(value, what) for key, value in table.items()}, 0)
        given = Scaled.of(table.values())
        near_one = given.near_one()  # a checkpoint's sums leave this exponent out, so the rule must not change
        doubles, exponent = near_one if abs(near_one.exponent - given.exponent) > _WIDEST_WEIGHT else given
        return cls(dict(zip(table, (doubles if doubles.imag.any() else doubles.real).tolist())), exponent)

    def polar(self) -> tuple["WeightTable", Table | None]:
        """The moduli and the phases of a complex table. A real table keeps its signs, and has None for phases."""
        if not isinstance(next(iter(self.table.values()), 0), complex):
            return self, None
        moduli = {key: math.hypot(value.real, value.imag) for key, value in self.table.items()}
        phases = {key: value / moduli[key] if value else 1 + 0j for key, value in self.table.items()}
        return self._replace(table=moduli), phases


def mantissa_and_exponent(value: Weight) -> tuple[Any, int]:
    """The two parts that `math.frexp` would give, for any number. A complex one has the exponent of its larger part."""
    if type(value) is float or (type(value) is int and value.bit_length() < _FLOAT_BITS):
        return math.frexp(value)
    with gmpy2.context():
        number = unbounded(value)
        exponent = int(gmpy2.frexp(max(abs(number.real), abs(number.imag)))[0])
        mantissa = number * gmpy2.exp2(-exponent)
    return complex(mantissa) if number.imag else float(mantissa.real), exponent
