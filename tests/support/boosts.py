"""Boosts and boosters from mpmath's hypergeometric function, with none of the library's recurrences."""

import functools
import itertools
import math

import mpmath
import numpy as np

from spinfoam import wigner
from spinfoam._core.base.workspace import Workspace
from spinfoam._core.lorentzian.boosts import fill_boosts


@functools.lru_cache(1 << 17)
def boost(j, l, p, rho, r):
    """d_{jlp}(r), as in Speziale, arXiv:1609.01632, but for its phase."""
    if p < 0:
        return boost(j, l, -p, rho, r).conjugate()
    with mpmath.workdps(30 + int(r)):
        j, l, p, rho, r = map(mpmath.mpf, (j, l, p, rho or 1e-25, r))
        value = mpmath.hyp2f1(l + 1 + 1j * rho, l + 1 - p, 2 * l + 2, -mpmath.expm1(-2 * r), maxterms=10**6)
        value *= mpmath.exp(-(l + 1 - p + 1j * rho) * r)
        for n in (j + shell for shell in range(1, int(l - j) + 1)):
            square = (n * n - p * p) * (n * n - j * j) * (n * n + rho * rho) / (4 * n * n - 1)
            value *= mpmath.sinh(r) * mpmath.sqrt(square) / (n * (n - j))
        return complex(value)


def boost_error(rng, top, most_shells):
    """Of the library, at a random place, relative to the largest element there. It favours the hard places."""
    twice, shells = (int(rng.choice([0, 1, 2, rng.integers(n + 1), n])) for n in (2 * top, most_shells))
    rho = rng.choice([1e-12, 1e-6, 1e-3, 0.1, 0.27, 1.2, 3, 10]) * (twice / 2 + rng.integers(2))
    switch = math.asinh((twice / 2 + shells + 1) / math.hypot(rho, 2))
    r = rng.choice([0.999 * switch, 1.001 * switch, switch * rng.random(), rng.uniform(0, 22), 1e-3])
    out = np.empty((shells + 1, twice + 1, 1, 2, 1))
    fill_boosts(twice, 0, rho, np.array([[r]]), out, Workspace())
    values = out[:, :, 0, 0, 0] + 1j * out[:, :, 0, 1, 0]
    places = (shells, twice), (0, twice), (shells, twice // 2), (rng.integers(shells + 1), rng.integers(twice + 1))
    expected = [boost(twice / 2, twice / 2 + n, q - twice / 2, rho, r) * 1j ** int(n % 4) for n, q in places]
    return max(abs(values[place] - value) for place, value in zip(places, expected)) / abs(values).max()


def booster(gamma, shift, j, l, i, k):
    """B[i, k], by Gauss's rule on intervals that double in length."""
    width = 1 / math.sqrt((1 + gamma**2) * (max(j) + 1))
    edges = [0, *(width * 2**n for n in range(-1, math.ceil(math.log2(22 / width)) + 1))]
    nodes, weights = np.polynomial.legendre.leggauss(int(18 + 8 * gamma))
    r = np.concatenate([(a + b + (b - a) * nodes) / 2 for a, b in itertools.pairwise(edges)])
    weights = (
        np.concatenate([(b - a) * weights / 2 for a, b in itertools.pairwise(edges)]) * np.sinh(r) ** 2 / (4 * np.pi)
    )
    i, k = np.asarray(i, float)[:, None, None], np.asarray(k, float)[:, None]

    def pair(a, b, m):
        ps = np.arange(max(-j[a], m - j[b]), min(j[a], m + j[b]) + 0.25)
        couplings = wigner.wigner_3j(j[a], j[b], i, ps, m - ps, -m) * wigner.wigner_3j(l[a], l[b], k, ps, m - ps, -m)
        first, second = (
            np.array([[boost(j[n], l[n], p, gamma * (j[n] + shift), x) for x in r] for p in some])
            for n, some in ((a, ps), (b, m - ps))
        )
        return couplings @ (first * second)

    most = min(j[0] + j[1], j[2] + j[3])
    total = sum((pair(0, 1, m) * pair(2, 3, -m)) @ weights for m in np.arange(-most, most + 0.25))
    i, k = i[..., 0], k[:, 0]
    return (total * (-1j) ** round(sum(l) - sum(j))).real * (-1.0) ** (i - k) * np.sqrt((2 * i + 1) * (2 * k + 1))


def intertwiners(spins):
    a, b, c, d = spins
    return np.arange(max(abs(a - b), abs(c - d)), min(a + b, c + d) + 0.25)


def booster_error(model, j, l):
    """Of the library, relative to the largest entry."""
    i, k = intertwiners(j), intertwiners(l)
    expected = booster(model.gamma, model.rho != "j", j, l, i, k)
    return abs(model.booster(j, l, i[:, None], k) - expected).max() / abs(expected).max()
