"""A user's table of weights, as the numbers that a network holds."""

import math
from typing import NamedTuple

import gmpy2

from ..._results.numbers import unbounded
from ..._results.scaled import Scaled
from ..._states.weights import Weight, rational
from .summand import Table

_WIDEST_WEIGHT = 100  # binary orders of magnitude


class WeightTable(NamedTuple):
    """In rationals, or in doubles that one power of two multiplies. steep.py deals with what those cannot hold."""

    table: Table
    exponent: int

    @classmethod
    def of(cls, table: Table, exact: bool, what: str) -> "WeightTable":
        if exact:
            return cls({key: rational(value, what) for key, value in table.items()}, 0)
        given = Scaled.of(table.values())
        near_one = given.near_one()  # a checkpoint's sums leave this exponent out, so the rule must not change
        doubles, exponent = near_one if abs(near_one.exponent - given.exponent) > _WIDEST_WEIGHT else given
        return cls(dict(zip(table, doubles.real.tolist())), exponent)


def mantissa_and_exponent(value: Weight) -> tuple[float, int]:
    """A real number of any type and size, as `math.frexp` would part it."""
    if type(value) is float or (type(value) is int and value.bit_length() < 1000):
        return math.frexp(value)
    with gmpy2.context():
        exponent, mantissa = gmpy2.frexp(unbounded(value).real)
    return float(mantissa), int(exponent)
