"""A Gaussian in the total T of the ten spins, as a short sum of exponentials, each a product over the faces.

With τ = T - centre and ω² = -2 stiffness, the Gaussian is the integral of exp(ω τ t - t²) / √π over t. By Poisson's
formula, the trapezoid rule of step h adds to it the aliases exp((ω τ + 2πi n / h)² / 4), for n ≠ 0. They matter only as
far as the rest of the state has weight there. If T has few values, a discrete Fourier series is shorter, and exact.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from ..._labels.annotations import Array
from ..._results.arrays import exp, log_sum
from ..._results.numbers import Complex
from ..._running import portable

_POSITIVE_RATES = exp(np.linspace(-1, 1, 60) * math.log(200))
_RATES = np.concatenate([-_POSITIVE_RATES[::-1], [0], _POSITIVE_RATES])  # for Chernoff's bound
# The steps h of the trapezoid rule that are tried, from the largest down.
_STEPS = [math.ldexp(mantissa, -n) for n in range(-2, 14) for mantissa in np.arange(31, 15, -1) / 16]
_ALIASES = np.array([-3, -2, -1, 1, 2, 3])[:, None]  # the n of the aliases that are counted
_CANCELLATION = math.log(100)  # the longer series is taken if the shorter one cancels this much more
_LONGEST = 10  # the trapezoid series is not taken if it has over this many times the terms of the Fourier series
_LONGEST_UNTRIMMED = 100 * _LONGEST  # the same limit, before its negligible terms are dropped
_MARGIN = 3  # in t, by which the trapezoid rule reaches past the last term that could matter
_FOURIER_BITS = 128


class Envelope:
    """The most that the rest of a state can add to Z: the product of its nodes' norms, by Cauchy and Schwarz.

    Each face is in two nodes, so exp(rate τ) goes into them as exp(rate S / 2), where S is a node's share of 2 τ.
    """

    def __init__(self, shares: Sequence[Array], log_squares: Sequence[Array]) -> None:
        """`shares` has the S at which each node is not zero, and `log_squares` the logs of its squared norms there."""
        self._nodes = list(zip(shares, log_squares))

    def log_size(self, rates: Array) -> Array:
        """The logarithm of the bound on the state times exp(rate τ), for each of some real rates."""
        return np.asarray(sum(log_sum(logs + rates[:, None] * shares, 1) for shares, logs in self._nodes) / 2)

    def log_at(self, taus: Array) -> Array:
        """The logarithm of the bound on the terms that have one value of τ, for each of some values."""
        return np.asarray((self.log_size(_RATES)[:, None] - _RATES[:, None] * taus).min(axis=0))

    def log_exposures(self, rate: float) -> list[float]:
        """The logarithm of how much more exp(rate τ) can enlarge a small part of each node than the whole node."""
        return [
            float((rate * shares).max() + log_sum(logs) - log_sum(logs + rate * shares)) / 2
            for shares, logs in self._nodes
        ]


class Series(NamedTuple):
    """The sum of coefficient * exp(rate τ)."""

    coefficients: list[Complex]
    rates: list[complex]
    log_error: float  # the logarithm of the most by which the series' error can change Z

    def log_sizes(self, envelope: Envelope) -> Array:
        """The logarithm of the most that each term can add to Z."""
        logs = np.array([float(gmpy2.log(abs(coefficient))) for coefficient in self.coefficients])
        return np.asarray(logs + envelope.log_size(np.real(self.rates)))


ONE = Series([gmpy2.mpc(1)], [0j], -math.inf)


def _fourier(stiffness: complex, taus: Array) -> Series:
    """The discrete Fourier series of the Gaussian, which is exact at each of `taus`."""
    count = len(taus)
    frequencies = range(-((count - 1) // 2), count // 2 + 1)
    with gmpy2.context(precision=_FOURIER_BITS):
        unit = 2 * gmpy2.const_pi() / (count * (float(taus[1] - taus[0]) if count > 1 else 1))
        values = [gmpy2.exp(-gmpy2.mpc(stiffness) * tau**2 / 2) / count for tau in taus.tolist()]
        turns = [gmpy2.exp(gmpy2.mpc(0, -2 * gmpy2.const_pi() * n / count)) for n in range(count)]
        terms = []
        for k in frequencies:
            shift = gmpy2.exp(gmpy2.mpc(0, -unit * k * float(taus[0])))
            transform = sum(value * turns[k * n % count] for n, value in enumerate(values))
            terms.append((shift * transform, complex(0, unit * k)))
    # The unary plus rounds a coefficient to the caller's precision.
    terms = [(+coefficient, rate) for coefficient, rate in terms if coefficient != 0]
    return Series([coefficient for coefficient, _ in terms], [rate for _, rate in terms], -math.inf)


def _trapezoid(stiffness: complex, taus: Array, envelope: Envelope, log_allowed: float) -> Series | None:
    """The series that the trapezoid rule gives; None if it would be very long."""
    omega = portable.sqrt(complex(-2) * complex(stiffness))  # from Python 3.14, a real -2 gives the other branch
    logs = envelope.log_at(taus)
    for step in _STEPS:
        log_aliases = log_sum(logs + ((omega * taus + 2j * math.pi * _ALIASES / step) ** 2).real / 4)
        if log_aliases < log_allowed - math.log(2):
            break
    else:
        return None
    reach = abs(omega.real * taus).max() / 2 + math.sqrt(max(0, logs.max() - log_allowed)) + _MARGIN
    if reach / step > _LONGEST_UNTRIMMED * len(taus):
        return None
    ts = step * np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1)
    sizes = math.log(step / math.sqrt(math.pi)) - ts**2 + envelope.log_size(omega.real * ts)
    ascending = np.sort(sizes)
    affordable = int(np.searchsorted(np.logaddexp.accumulate(ascending[:-1]), log_allowed - math.log(2)))
    dropped = sizes < ascending[affordable]
    kept = ts[~dropped].tolist()
    log_error = np.logaddexp.reduce([log_aliases, *sizes[dropped]])
    coefficients = [gmpy2.mpc(gmpy2.exp(-t * t) * step / gmpy2.sqrt(gmpy2.const_pi())) for t in kept]
    return Series(coefficients, [omega * t for t in kept], float(log_error))


def gaussian_series(stiffness: complex, taus: Array, envelope: Envelope, log_allowed: float) -> Series:
    """The better of the two series for exp(-½ stiffness τ²), with an error in Z of at most exp(log_allowed).

    `taus` are evenly spaced, and hold every value of τ.
    """
    fourier = _fourier(stiffness, taus)
    trapezoid = _trapezoid(stiffness, taus, envelope, log_allowed)
    if trapezoid is None or len(trapezoid.rates) > _LONGEST * len(taus):
        return fourier
    shorter, longer = sorted([fourier, trapezoid], key=lambda series: len(series.rates))
    excess = log_sum(shorter.log_sizes(envelope)) - log_sum(longer.log_sizes(envelope))
    return longer if excess > _CANCELLATION else shorter
