"""What the terms of the shells usually look like, as a Gaussian process in the shell's number n.

The tail is the gauge-fixed tetrahedron wandering off from the other four. With x = n plus a shift, a term has

- powers x⁻³, x⁻⁴, …. The first k are missing if the four spins of the gauge-fixed tetrahedron, with any signs, add up
  to k or more, since those powers need magnetic numbers ±j that cancel;
- two waves in log x, which grow quicker with γ and with the spins. One fades fast, and one as the first power does;
- a part whose sign alternates with n;
- a rough part, which is new in each shell.

All the coefficients are random. Their typical sizes, the **shape** of the process, depend on a few **traits** of the
vertex through a table, which `python tests/support/limit_fit.py` fits to many vertices.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from .._labels.annotations import Array
from .._labels.graphs import pick
from .._labels.pent import faces_of
from .._results.arrays import exp, log
from .representations import Representations

_POWERS = 6  # of 1/x, in the process
_FIRST_POWER = 3
_SURE_GAP = 2  # powers that an imbalance removes for certain; other regions of the integral bring the next back
_WIDEST_GAP = 4  # the most units of imbalance for which a power's size falls by `per_gap`

# The scales of the traits. The table is fitted with these.
_GAMMA_OFFSET = 0.1  # is added to γ before its logarithm is taken
_USUAL_SPIN = 2
_LARGEST_IMBALANCE = 3


class Traits(NamedTuple):
    """All that the process knows of a vertex, in ordinary spins."""

    gamma: float  # ρ / (j + 1), at the mean spin
    mean_boosted: float  # of the six faces that have shells
    least_boosted: float
    largest_boosted: float
    mean_fixed: float  # of the four faces of the gauge-fixed tetrahedron
    least_fixed: float
    imbalance: float  # the least |±j1 ± j2 ± j3 ± j4| of the gauge-fixed faces

    @classmethod
    def of(cls, representations: Representations, j: Sequence[int]) -> "Traits":
        """The traits of a vertex with ten twice-spins, whose tetrahedron 0 is gauge-fixed."""
        fixed = [int(spin) / 2 for spin in pick(j, faces_of(0))]
        first, *others = fixed
        boosted = [int(spin) / 2 for face, spin in enumerate(j) if face not in faces_of(0)]
        imbalance = min(abs(first + sum(signed)) for signed in itertools.product(*((spin, -spin) for spin in others)))
        gamma = representations.mean_gamma(j)
        return cls(gamma, sum(boosted) / 6, min(boosted), max(boosted), sum(fixed) / 4, min(fixed), imbalance)

    def scaled(self) -> Array:
        """A constant, and then each trait on a scale on which it is near 0 for a usual vertex.

        The last says whether all the boosted faces have spin 0, whose tail is unlike any other.
        """
        spins = np.array(self[1:-1])
        flags = min(self.imbalance, _LARGEST_IMBALANCE), self.largest_boosted == 0
        return np.concatenate([[1], log([self.gamma + _GAMMA_OFFSET]), log((1 + spins) / (1 + _USUAL_SPIN)), flags])


class Shape(NamedTuple):
    """The typical sizes of the parts of the process. Each member is the natural logarithm of what it names."""

    shift: Any  # x − n
    onset: Any  # the shell at which the parts have the sizes below
    per_power: Any  # the size of the k-th power has this k times
    per_square: Any  # the size of the k-th power has this k² times
    per_gap: Any  # the size of the k-th power has this once for each unit by which the imbalance passes k
    wave_rate: Any  # how quickly the waves turn, in log x
    fading_size: Any  # of the wave that fades fast
    fading_power: Any  # the power of 1/x by which that wave falls, beyond the third
    lasting_size: Any  # of the wave that fades as the first power does
    alternating_size: Any
    rough_size: Any
    rough_power: Any  # the power of 1/x by which the rough part falls, beyond the third
    recency: Any  # the weight of a surprise in the error, over that of the one before
    caution: Any  # the error that is claimed, over a standard error
    caution_growth: Any  # a further factor on the claimed error, for each factor of e in the number of shells


# For each member of a shape, the coefficients of `Traits.scaled`.
TABLE = np.array(
    [
        [0.829, 0.303, 0.792, 0.152, 0.285, -0.252, 0.264, -0.070, -0.515],  # shift
        [1.845, 0.036, -0.830, 0.167, 0.090, 0.814, 0.432, 0.107, -0.854],  # onset
        [-0.771, -0.208, 0.225, -0.133, 0.190, 0.373, 0.119, 0.460, -0.290],  # per_power
        [-0.113, -0.003, 0.108, 0.014, -0.075, 0.008, 0.072, -0.030, -0.287],  # per_square
        [-2.449, -0.001, 0.105, -0.010, 0.088, 0.098, -0.004, -0.044, 0.000],  # per_gap
        [0.661, 0.975, 0.373, -0.088, -0.249, 0.726, 0.043, 0.110, 0.378],  # wave_rate
        [-0.826, -0.452, -0.088, -0.121, -0.274, -0.172, -0.238, 0.729, -1.004],  # fading_size
        [1.119, -0.040, -0.910, 0.333, 0.282, 0.713, 0.491, 0.065, -0.898],  # fading_power
        [-4.608, -0.482, -0.408, -0.614, -0.118, -0.627, -0.986, 0.427, 1.389],  # lasting_size
        [-7.274, -0.233, -0.160, 0.377, -0.367, -0.100, 0.406, -0.488, 1.505],  # alternating_size
        [-6.102, 1.711, 0.020, 0.172, 0.026, -0.180, 0.015, -0.393, 0.340],  # rough_size
        [1.600, -0.100, -0.056, -0.047, 0.240, 0.142, 0.055, 0.162, -0.332],  # rough_power
        [-0.000, -0.061, -0.025, -0.052, 0.084, 0.044, 0.072, -0.102, 0.778],  # recency
        [2.066, 0.047, 0.041, -0.164, 0.330, -0.020, 0.029, 0.070, 0.122],  # caution
        [-0.235, 0.052, 0.008, 0.143, -0.107, 0.031, -0.019, -0.123, 0.370],  # caution_growth
    ]
)


def shape_of(traits: Traits) -> Shape:
    return Shape(*(TABLE * traits.scaled()).sum(axis=1)[:, None])


def _outer(sizes: Array) -> Array:
    return sizes[..., :, None] * sizes[..., None, :]


def covariance(shape: Shape, imbalance: Array, shells: Array) -> Array:
    """The covariance of the terms of these shells, which need not be whole, up to a factor that the data must give.

    The imbalance and the members of the shape have a last axis of length 1. Any others are a batch of vertices.
    """
    shift = exp(shape.shift)
    decay = log((exp(shape.onset) + shift) / (shells + shift))
    distances = decay[..., :, None] - decay[..., None, :]  # between two shells, in log x

    def sizes(size: Array, further_power: Array) -> Array:
        return _outer(exp(size + (_FIRST_POWER + further_power) * decay))

    phases = exp(shape.wave_rate)[..., None] * distances
    waves = sizes(shape.fading_size, exp(shape.fading_power)) + sizes(shape.lasting_size, imbalance.clip(max=_SURE_GAP))
    total = waves * exp(-phases * phases / 2) + sizes(shape.rough_size, exp(shape.rough_power)) * (distances == 0)
    signs = 1.0 * (shells % 2 == 0) - 1.0 * (shells % 2 == 1)
    alternating = sizes(shape.alternating_size, imbalance.clip(max=_SURE_GAP)) * (1 + _outer(exp(decay)))
    total = total + _outer(signs) * alternating
    for k in range(_POWERS):
        gap = (imbalance - k).clip(0, _WIDEST_GAP)
        size = shape.per_power * k + shape.per_square * k * k + shape.per_gap * gap
        total = total + _outer(exp(size + (_FIRST_POWER + k) * decay) * ((gap == 0) | (k >= _SURE_GAP)))
    return cast(Array, total)
