"""What the terms of the shells usually look like, as a Gaussian process in the shell's number n.

The tail is the gauge-fixed tetrahedron wandering off from the other four. With x = n plus a shift, a term has

- powers x⁻³, x⁻⁴, …. The first k are missing if the four spins of the gauge-fixed tetrahedron, with any signs, add up
  to k or more, since those powers need magnetic numbers ±j that cancel;
- two waves in log x, which grow quicker with γ and with the spins. One fades fast, and one as the first power does;
- a rough part, which is new in each shell.

All the coefficients are random. Their typical sizes, the **shape** of the process, depend on a few **traits** of the
vertex through a table, which `python tests/support/limit_fit.py` fits to many vertices.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .._labels.annotations import Array
from .._labels.pent import faces_of, pick
from .._results.arrays import exp, log

_POWERS = 6
_FIRST_POWER = 3
_SURE_GAP = 2  # powers that an imbalance removes for certain; other regions of the integral bring the next back
_WIDEST_GAP = 4


class Traits(NamedTuple):
    """All that the process knows of a vertex, in ordinary spins."""

    gamma: float
    mean_boosted: float  # of the six faces that have shells
    least_boosted: float
    largest_boosted: float
    mean_fixed: float  # of the four faces of the gauge-fixed tetrahedron
    least_fixed: float
    imbalance: float  # the least |±j1 ± j2 ± j3 ± j4| of those four

    @classmethod
    def of(cls, gamma: float, j: Sequence[int]) -> "Traits":
        """From ten twice-spins, with tetrahedron 0 gauge-fixed."""
        first, *others = fixed = [int(spin) / 2 for spin in pick(j, faces_of(0))]
        boosted = [int(spin) / 2 for face, spin in enumerate(j) if face not in faces_of(0)]
        least = min(abs(first + sum(signed)) for signed in itertools.product(*((spin, -spin) for spin in others)))
        return cls(gamma, sum(boosted) / 6, min(boosted), max(boosted), sum(fixed) / 4, min(fixed), least)

    def scaled(self) -> Array:
        """A constant, and then each trait on a scale on which it is near 0 for a usual vertex."""
        spins = np.array(self[1:-1])
        return np.concatenate([[1], log([self.gamma + 0.1]), log((1 + spins) / 3), [min(self.imbalance, 3)]])


class Shape(NamedTuple):
    """Each is the natural logarithm of what it names."""

    shift: Any  # x − n
    onset: Any  # the shell at which the parts have the sizes below
    per_power: Any  # the size of the k-th power has this k times,
    per_square: Any  # this k² times,
    per_gap: Any  # and this once for each unit by which the imbalance passes k
    wave_rate: Any  # in log x
    fading_size: Any
    fading_power: Any  # beyond the third
    lasting_size: Any
    rough_size: Any
    rough_power: Any  # beyond the third
    recency: Any  # the weight of a surprise in the error, over that of the one before
    caution: Any  # the error that is claimed, over a standard error
    caution_growth: Any  # a further factor on that, for each factor of e in the number of shells


# For each member of a shape, the coefficients of `Traits.scaled`.
TABLE = np.array(
    [
        [0.956, 0.175, 0.906, 0.046, 0.255, -0.148, 0.084, -0.008],  # shift
        [1.694, -0.007, -1.332, 0.255, 0.180, 1.027, 0.463, 0.109],  # onset
        [-1.031, 0.091, 0.075, -0.029, 0.255, 0.238, -0.133, 0.209],  # per_power
        [0.230, -0.082, -0.156, 0.159, 0.005, -0.166, 0.115, 0.045],  # per_square
        [-2.124, 0.059, 0.159, -0.010, 0.175, 0.214, -0.025, 0.021],  # per_gap
        [0.646, 0.992, 0.501, -0.208, -0.256, 0.760, 0.001, 0.066],  # wave_rate
        [-0.712, 0.057, -0.200, -0.007, -0.314, -0.271, 0.077, 0.656],  # fading_size
        [1.269, -0.140, -0.166, 0.084, 0.285, 0.728, 0.190, -0.048],  # fading_power
        [-3.933, 0.078, -0.116, -0.398, 0.023, -0.432, -0.605, 0.378],  # lasting_size
        [-5.988, 1.042, 0.071, 0.332, -0.141, 0.177, 0.357, -0.453],  # rough_size
        [1.062, -0.034, 0.240, -0.054, 0.304, 0.167, -0.102, 0.297],  # rough_power
        [0.031, -0.022, 0.006, -0.015, 0.066, 0.073, -0.049, -0.067],  # recency
        [1.725, 0.185, -0.024, -0.202, 0.316, 0.139, 0.235, 0.092],  # caution
        [-0.433, 0.045, -0.079, 0.205, -0.114, -0.164, -0.057, -0.183],  # caution_growth
    ]
)


def shape_of(traits: Traits) -> Shape:
    return Shape(*(TABLE * traits.scaled()).sum(axis=1)[:, None])


def _outer(sizes: Array) -> Array:
    return sizes[..., :, None] * sizes[..., None, :]


def covariance(shape: Shape, imbalance: Array, shells: Array) -> Array:
    """Between the terms of these shells, which need not be whole, up to a factor that the data must give.

    The imbalance and the members of the shape have a last axis of length 1. Any others are a batch of vertices.
    """
    shift = exp(shape.shift)
    decay = log((exp(shape.onset) + shift) / (shells + shift))
    gaps = decay[..., :, None] - decay[..., None, :]

    def sizes(size: Array, further_power: Array) -> Array:
        return _outer(exp(size + (_FIRST_POWER + further_power) * decay))

    phases = exp(shape.wave_rate)[..., None] * gaps
    waves = sizes(shape.fading_size, exp(shape.fading_power)) + sizes(shape.lasting_size, imbalance.clip(max=_SURE_GAP))
    total = waves * exp(-phases * phases / 2) + sizes(shape.rough_size, exp(shape.rough_power)) * (gaps == 0)
    for k in range(_POWERS):
        gap = (imbalance - k).clip(0, _WIDEST_GAP)
        size = shape.per_power * k + shape.per_square * k * k + shape.per_gap * gap
        total = total + _outer(exp(size + (_FIRST_POWER + k) * decay) * ((gap == 0) | (k >= _SURE_GAP)))
    return cast(Array, total)
