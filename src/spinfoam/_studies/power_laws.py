"""Fits of power laws."""

import math
import sys
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .._labels.annotations import Array
from .._results.numbers import insulated, out_of_range, unbounded
from .._results.wrappers import no_tuple_arithmetic


@no_tuple_arithmetic
class PowerLaw(NamedTuple):
    """|y| = coefficient * x**exponent, with the standard errors of a least-squares fit to the logarithms."""

    exponent: float
    exponent_error: float
    coefficient: float
    coefficient_error: float


def _logarithms(values: Any, name: str) -> Array:
    """The complex logarithms of a list of numbers of any type and size. An error blames the argument `name`."""
    try:
        array = np.asarray(values)
        if array.ndim != 1 or array.dtype.kind in "US":
            raise TypeError
        if array.dtype.kind == "O":
            return np.array([complex(gmpy2.log(unbounded(value))) for value in array])
    except (TypeError, ValueError):
        raise ValueError(f"{name} is not a list of numbers; give x and y as lists of equal length") from None
    with np.errstate(all="ignore"):
        return np.asarray(np.log(abs(array.astype(complex))) + 1j * np.angle(array))


@insulated
def fit_power_law(x: Any, y: Any) -> PowerLaw:
    """Fit |y| = coefficient * x**exponent. The errors measure scatter, not how far x is from the asymptotic regime.

    Returns:
        A `PowerLaw`, with the exponent, the coefficient and their errors.

    >>> round(fit_power_law([1, 2, 4], [3, 0.75, 0.1875]).exponent, 12)
    -2.0
    """
    u, v = _logarithms(x, "x"), _logarithms(y, "y")
    if u.shape != v.shape or len(set(u.tolist())) < 3:
        raise ValueError("x and y must be lists of equal length, with at least three different x")
    if u.imag.any() or not np.isfinite(u.real + v.real).all():
        raise ValueError("x must be positive and y not zero, and both finite; leave out the other points")
    u, v = u.real, v.real
    spread = np.sum((u - u.mean()) ** 2)
    slope = np.sum((u - u.mean()) * v) / spread
    intercept = v.mean() - slope * u.mean()
    variance = np.sum((v - intercept - slope * u) ** 2) / (len(u) - 2) / spread
    if abs(intercept) > -math.log(sys.float_info.min):
        raise out_of_range("the coefficient", intercept / math.log(2), "scale y")
    coefficient = math.exp(intercept)
    return PowerLaw(float(slope), math.sqrt(variance), coefficient, coefficient * math.sqrt(variance * np.mean(u**2)))
