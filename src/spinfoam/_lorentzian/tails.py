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
        [1.034, 0.204, 0.926, 0.014, 0.223, -0.240, 0.069, 0.021],  # shift
        [1.625, -0.011, -1.333, 0.223, 0.177, 1.067, 0.427, 0.094],  # onset
        [-0.894, 0.158, 0.017, 0.040, 0.150, 0.137, -0.027, 0.145],  # per_power
        [0.223, -0.093, -0.164, 0.146, 0.052, -0.165, 0.090, 0.053],  # per_square
        [-2.095, -0.144, 0.031, 0.011, 0.040, 0.078, 0.004, -0.012],  # per_gap
        [0.643, 0.975, 0.396, -0.186, -0.166, 0.745, 0.036, 0.073],  # wave_rate
        [-0.757, 0.220, -0.105, 0.018, -0.202, -0.129, 0.127, 0.631],  # fading_size
        [1.344, -0.147, -0.141, 0.062, 0.173, 0.698, 0.207, -0.022],  # fading_power
        [-3.916, -0.181, 0.086, -0.184, 0.067, -0.287, -0.502, 0.257],  # lasting_size
        [-6.098, 0.981, 0.118, 0.341, 0.012, 0.155, 0.366, -0.376],  # rough_size
        [1.056, -0.026, 0.312, -0.088, 0.237, 0.145, -0.104, 0.321],  # rough_power
        [-0.016, 0.019, -0.065, 0.005, 0.041, 0.159, -0.024, -0.034],  # recency
        [1.718, 0.170, 0.017, -0.202, 0.218, 0.207, 0.225, 0.088],  # caution
        [-0.307, 0.103, -0.060, 0.205, -0.099, -0.205, -0.178, -0.185],  # caution_growth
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
