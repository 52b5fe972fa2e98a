"""Powers, and formulas in a spin j, as the command line writes them. They are exact where they can be."""

import ast
import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import gmpy2

from .._results.numbers import unbounded
from .._results.scaled import fits_a_double

_LARGEST_EXACT = 1e6  # the most bits that a power may have and stay a fraction
_DOUBLE_RANGE = 1000  # numbers from 2**-1000 to 2**1000 are safely within a double's range

LARGEST_POWER = 1_000_000  # the largest size of --face-power and --edge-power


def power_of(base: Any, power: Any) -> Any:
    """A power: exact if it can be, and else a double, or a gmpy2.mpfr beyond the range of doubles."""
    with gmpy2.context():
        wide = unbounded(base).real
        bits = abs(float(power) * float(gmpy2.log2(abs(wide)))) if base else 0
        if hasattr(base, "denominator") and power == int(power) and bits < _LARGEST_EXACT:
            return Fraction(base) ** int(power)
        if bits < _DOUBLE_RANGE and (fits_a_double(base) or not base):
            return float(base) ** float(power)
        return _in_range(wide ** float(power))


def _exp(x: Any) -> Any:
    with gmpy2.context():
        return math.exp(x) if abs(x) < _DOUBLE_RANGE * math.log(2) else _in_range(gmpy2.exp(unbounded(x).real))


def _in_range(value: Any) -> Any:
    if not gmpy2.is_regular(value):
        raise OverflowError
    return value


_FUNCTIONS: dict[str, Callable[[Any], Any]] = {"sqrt": math.sqrt, "exp": _exp, "log": math.log, "abs": abs}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: power_of,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def _value(node: ast.expr, j: Fraction) -> Any:
    """The value of a parsed formula at the spin j, exact if it can be. Unknown syntax raises SyntaxError."""
    match node:
        case ast.Name(id="j"):
            return j
        case ast.Constant(value=int() | float()):
            return Fraction(str(node.value))
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(left, j), _value(right, j))
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)](_value(operand, j))
        case ast.Call(ast.Name(id=name), [argument], []) if name in _FUNCTIONS:
            return _FUNCTIONS[name](_value(argument, j))
    raise SyntaxError


def product_at(formulas: Sequence[str], j: float) -> Any:
    """The product of some formulas of --observable, at the spin j."""
    product = 1
    for formula in formulas:
        try:
            product *= _value(ast.parse(formula.strip().replace("^", "**"), mode="eval").body, Fraction(j))
        except SyntaxError:
            raise ValueError(
                f"--observable has {formula!r}; write a formula in j with + - * / ^ and {', '.join(_FUNCTIONS)}"
            ) from None
        except (ArithmeticError, ValueError, TypeError):
            raise ValueError(f"--observable {formula} has no value at j = {j:g}; change the formula") from None
    return product
