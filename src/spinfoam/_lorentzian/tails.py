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
from typing import Any, NamedTuple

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
        [0.973, 0.195, 0.869, 0.044, 0.238, -0.318, 0.261, -0.019],  # shift
        [1.780, -0.001, -0.810, 0.096, 0.020, 0.939, 0.426, 0.067],  # onset
        [-1.074, 0.222, 0.049, -0.165, 0.158, 0.163, -0.112, 0.225],  # per_power
        [0.189, -0.133, -0.056, 0.152, -0.012, -0.184, 0.177, 0.048],  # per_square
        [-2.508, -0.198, 0.094, -0.007, 0.071, 0.141, 0.049, -0.039],  # per_gap
        [0.583, 1.044, 0.439, -0.203, -0.262, 0.783, 0.055, 0.058],  # wave_rate
        [-0.732, -0.240, -0.157, -0.006, -0.210, -0.387, -0.182, 0.618],  # fading_size
        [1.233, -0.020, -0.573, 0.113, 0.036, 0.845, 0.463, 0.106],  # fading_power
        [-4.027, -0.002, -0.246, -0.270, -0.147, -0.232, -0.296, 0.094],  # lasting_size
        [-6.371, 1.096, 0.107, 0.312, -0.139, -0.014, 0.267, -0.370],  # rough_size
        [1.066, -0.024, 0.160, -0.137, 0.315, 0.229, -0.081, 0.254],  # rough_power
        [-0.004, -0.033, 0.206, -0.072, -0.031, 0.220, 0.024, -0.174],  # recency
        [1.730, 0.183, 0.237, -0.298, 0.063, 0.348, 0.047, 0.195],  # caution
        [-0.148, 0.061, -0.047, 0.183, -0.062, -0.196, -0.101, -0.245],  # caution_growth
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
    return total
