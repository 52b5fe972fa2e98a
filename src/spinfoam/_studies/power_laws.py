"""Fits of power laws."""

import math
from typing import Any, NamedTuple

import numpy as np


class PowerLaw(NamedTuple):
    """|y| = coefficient * x**exponent, with the standard errors of a least-squares fit to the logarithms."""

    exponent: float
    exponent_error: float
    coefficient: float
    coefficient_error: float


def fit_power_law(x: Any, y: Any) -> PowerLaw:
    """Fit |y| = coefficient * x**exponent. The errors measure scatter, not how far x is from the asymptotic regime.

    >>> round(fit_power_law([1, 2, 4], [3, 0.75, 0.1875]).exponent, 12)
    -2.0
    """
    x, y = np.asarray(x, float), np.abs(np.asarray(y))
    if x.ndim != 1 or x.shape != y.shape or len(set(x.tolist())) < 3:
        raise ValueError("x and y must be lists of equal length, with at least three different x")
    if not np.all((x > 0) & (y > 0) & np.isfinite(x) & np.isfinite(y)):
        raise ValueError("x must be positive and y not zero, and both finite; leave out the other points")
    u, v = np.log(x), np.log(y)
    spread = np.sum((u - u.mean()) ** 2)
    slope = np.sum((u - u.mean()) * v) / spread
    intercept = v.mean() - slope * u.mean()
    variance = np.sum((v - intercept - slope * u) ** 2) / (len(u) - 2) / spread
    coefficient = math.exp(intercept)
    return PowerLaw(float(slope), math.sqrt(variance), coefficient, coefficient * math.sqrt(variance * np.mean(u**2)))
