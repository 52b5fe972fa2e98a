"""Seeded Lorentzian vertices of the four kinds on which the error of the limit is calibrated."""

import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pent import couples, faces_of, intertwiners

import spinfoam as sf

KINDS = "uneven", "equal", "lopsided", "coherent"

# Seeds from these on give a vertex in any gauge, one with spins up to 20, one of the self-energy with up to 30,
# one with the small spins and the γ near 1 of most papers, in any gauge, and one with many faces of spin 0.
ANY_GAUGE, LARGE, SELF_ENERGY, SMALL, SPARSE = 1000, 2000, 3000, 4000, 5000
TRAINING = [
    *range(280),
    *(seed for seed in range(ANY_GAUGE, ANY_GAUGE + 200) if seed % 8 != 7),
    *(seed for seed in range(LARGE, LARGE + 80) if seed % 4 != 3),
    *range(SELF_ENERGY, SELF_ENERGY + 130),
    *range(SMALL, SMALL + 140),
    *range(SPARSE, SPARSE + 120),
]
CHECKING = range(280, 800)


class Case(NamedTuple):
    model: sf.LorentzianEPRL
    j: list[float]
    i: list[float] | None
    normals: Any

    def amplitude(self, **options):
        if self.i is None:
            return self.model.coherent_vertex(self.j, self.normals, **options)
        return self.model.vertex(self.j, self.i, **options)


def coupling(draw):
    """The first ten spins from draw() whose tetrahedra all couple."""
    while True:
        j = [float(spin) for spin in draw()]
        if couples(j):
            return j


def lopsided(rng, largest):
    """The faces of one tetrahedron are small, as in the self-energy, or else any few faces are."""
    twice = rng.integers(2, 2 * largest + 1, 10)
    small = list(faces_of(range(10), rng.integers(5))) if rng.random() < 0.6 else rng.choice(10, rng.integers(2, 7))
    twice[small] = rng.integers(rng.random() < 0.7, 3, len(small))
    return twice / 2


def coherent(rng, largest):
    """Regular, Lorentzian and Euclidean simplices, the last also with bent normals, and normals at random."""
    shape = rng.integers(5)
    if shape == 0:
        return [rng.integers(1, 9) / 2] * 10, sf.regular_normals() + rng.normal(0, 0.3 * rng.integers(2), (5, 4, 3))
    if shape == 1:
        return sf.lorentzian_simplex(*[(5, 2), (6.5, 2.5), (8, 3)][rng.integers(3)])
    if shape == 2:
        return coupling(lambda: rng.integers(1, largest + 1, 10) / 2), rng.normal(size=(5, 4, 3))
    while True:
        least = rng.integers(3, 8)
        j = coupling(lambda least=least: rng.integers(least, least + 3, 10) / 2)
        if simplices := sf.ReggeGeometry.from_areas(j):
            return j, simplices[0].vertex(0).normals + rng.normal(0, 0.15 * (shape == 4), (5, 4, 3))


def self_energy(rng, is_even):
    """A vertex of the melon with boundary ½, whose inner spins may be near each other."""
    top = rng.integers(3 if is_even else 8, 41 if is_even else 61)
    twice = rng.integers(top - min(top - 1, rng.integers(5)) if is_even else 1, top + 1, 10)
    twice[list(faces_of(range(10), 0))] = 1
    return twice / 2


def gauge_of(seed):
    return seed % 5 if ANY_GAUGE <= seed < LARGE or SMALL <= seed < SPARSE else "best"


def most_shells(seed):
    """The number of shells that serves as a vertex's reference."""
    own = case(seed)
    return 23 if ANY_GAUGE <= seed < SMALL or own.i is None else 31 if max(own.j) <= 2.5 else 27


def sums_of(seed, folder):
    """For each number of shells up to the reference. They are kept in a folder."""
    path = Path(folder) / f"{seed}.npy"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # some are zero by symmetry
            np.save(path, case(seed).amplitude(shells=range(most_shells(seed) + 1), gauge=gauge_of(seed)))
    return np.load(path)


def case(seed):
    """The kinds take turns. γ runs from 0.05 to 5, evenly in its logarithm."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    largest = 20 if seed >= LARGE else 8
    model = sf.LorentzianEPRL(round(0.05 * math.pow(100, rng.random()), 3), "j" if rng.random() < 0.3 else "j+1")
    if kind == "coherent" and seed < SELF_ENERGY:
        j, normals = coherent(rng, largest)
        return Case(model, list(j), None, normals / np.linalg.norm(normals, axis=2, keepdims=True))
    if seed >= SPARSE:
        j = coupling(lambda: rng.choice([0, 0, 0.5, 1], 10) * (seed % 3 > 0))
    elif seed >= SMALL:
        model = sf.LorentzianEPRL(round(0.5 * math.pow(5, rng.random()), 3), model.rho)
        j = coupling(lambda: rng.integers(1, 4, 1 if seed % 3 == 0 else 10) * np.ones(10) / 2)
    elif seed >= SELF_ENERGY:
        j = coupling(lambda: self_energy(rng, seed >= SELF_ENERGY + 50))
    elif kind == "equal":
        j = [rng.integers(1, 1.5 * largest + 1) / 2] * 10
    elif kind == "uneven":
        top = rng.integers(4, 2 * largest + 1)
        j = coupling(lambda: rng.integers(1, top + 1, 10) / 2)
    else:
        j = coupling(lambda: lopsided(rng, largest))
    return Case(model, j, [float(rng.choice(intertwiners(j, e))) for e in range(5)], None)
