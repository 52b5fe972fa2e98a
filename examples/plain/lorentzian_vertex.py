"""The Lorentzian EPRL vertex in S. Speziale's form (arXiv:1609.01632): a 15j symbol with boosters on four tetrahedra.

All spins are twice-spins. Both integrals take the trapezoid rule on a fixed grid, which serves small spins and γ.
"""

import functools
import itertools
import math

import numpy as np
from ladder import Spins, channels, faces_of, fifteen_j, places_of

from spinfoam.wigner import wigner_3j

STEP = 0.08
RAPIDITIES = STEP * np.arange(1, 200)


@functools.cache
def boost(gamma: float, twice_j: int, twice_l: int, twice_p: int) -> np.ndarray:
    """The matrix element d_{jlp} of a boost at each rapidity r, in the representation (γ(j + 1), j), up to a phase."""
    j, l, p, r = twice_j / 2, twice_l / 2, twice_p / 2, RAPIDITIES
    rho = gamma * (j + 1)

    # The hypergeometric function F(l + 1 + iρ, l + 1 − p; 2l + 2; 1 − exp(−2r)), by Euler's integral over t.
    logits = np.arange(-30, 60, 0.25)[:, None]
    t, rest = 1 / (1 + np.exp(-logits)), 1 / (1 + np.exp(logits))
    integrand = t ** (l + 1 - p) * rest ** (l + 1 + p) * (rest + t * np.exp(-2 * r)) ** -(l + 1 + 1j * rho)
    value = 0.25 * integrand.sum(axis=0) * math.gamma(2 * l + 2) / (math.gamma(l + 1 - p) * math.gamma(l + 1 + p))

    value *= np.exp(-(l + 1 - p + 1j * rho) * r)
    for n in np.arange(j + 1, l + 0.5):
        value *= (
            np.sinh(r) * math.sqrt((n**2 - p**2) * (n**2 - j**2) * (n**2 + rho**2) / (4 * n**2 - 1)) / (n * (n - j))
        )
    return value


def boosted_pair(gamma: float, j: Spins, l: Spins, i: int, k: np.ndarray, m: int) -> np.ndarray:
    """Two faces that are coupled to i, boosted, and then coupled to each k. Their magnetic numbers add up to m."""
    total = np.zeros((len(k), len(RAPIDITIES)), complex)
    for p in range(max(-j[0], m - j[1]), min(j[0], m + j[1]) + 1, 2):
        magnetic = p / 2, (m - p) / 2, -m / 2
        coupling = wigner_3j(j[0] / 2, j[1] / 2, i / 2, *magnetic) * wigner_3j(l[0] / 2, l[1] / 2, k / 2, *magnetic)
        total += np.outer(coupling, boost(gamma, j[0], l[0], p) * boost(gamma, j[1], l[1], m - p))
    return total


@functools.cache
def booster(gamma: float, j: Spins, l: Spins, i: int) -> np.ndarray:
    """B(j, l; i, k) for each channel k of the four l, times the sign (−1)^(k − i) that it has in the vertex."""
    k = np.array(channels(l))
    integrand = sum(
        boosted_pair(gamma, j[:2], l[:2], i, k, m) * boosted_pair(gamma, j[2:], l[2:], i, k, -m)
        for m in range(-i, i + 1, 2)
    )
    integral = STEP * integrand @ np.sinh(RAPIDITIES) ** 2 / (4 * math.pi)
    return (integral * (-1j) ** ((sum(l) - sum(j)) // 2)).real * np.sqrt((i + 1) * (k + 1))


def lorentzian_vertex(gamma: float, j: Spins, i: Spins, shells: int) -> float:
    """`spinfoam.LorentzianEPRL(gamma).vertex` of half these spins, at so many shells. The spins must couple."""
    total = 0.0
    raises = ([0] if face in places_of(0) else range(shells + 1) for face in range(10))  # node 0 is gauge-fixed
    for raised in itertools.product(*raises):
        l = [spin + 2 * more for spin, more in zip(j, raised)]
        weights = [np.equal(channels(faces_of(j, 0)), i[0])]
        weights += [booster(gamma, tuple(faces_of(j, e)), tuple(faces_of(l, e)), i[e]) for e in range(1, 5)]
        total += (-1) ** sum(raised) * fifteen_j(l, weights)
    return total


if __name__ == "__main__":
    print("The vertex with γ = 1.2, j = ½, i = 1 and one shell:", lorentzian_vertex(1.2, [1] * 10, [2] * 5, 1))
