"""Seeded Lorentzian vertices of the four kinds on which the error of the limit is calibrated."""

import math
from typing import Any, NamedTuple

import numpy as np

import spinfoam as sf

KINDS = "uneven", "equal", "lopsided", "coherent"


class Case(NamedTuple):
    model: sf.LorentzianEPRL
    j: list[float]
    i: list[float] | None
    normals: Any

    def amplitude(self, **options):
        if self.i is None:
            return self.model.coherent_vertex(self.j, self.normals, **options)
        return self.model.vertex(self.j, self.i, **options)


def faces_of(j, e):
    return j[e], j[5 + e], j[5 + (e + 3) % 5], j[(e + 4) % 5]


def intertwiners(j, e):
    a, b, c, d = faces_of(j, e)
    return np.arange(max(abs(a - b), abs(c - d)), min(a + b, c + d) + 0.1) if (a + b + c + d) % 1 == 0 else []


def coupling(draw):
    """The first ten spins from draw() whose tetrahedra all couple."""
    while True:
        j = [float(spin) for spin in draw()]
        if all(len(intertwiners(j, e)) for e in range(5)):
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


def case(seed, largest=8):
    """The kinds take turns. γ runs from 0.05 to 5, evenly in its logarithm."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    model = sf.LorentzianEPRL(round(0.05 * math.pow(100, rng.random()), 3), "j" if rng.random() < 0.3 else "j+1")
    if kind == "coherent":
        j, normals = coherent(rng, largest)
        return Case(model, list(j), None, normals / np.linalg.norm(normals, axis=2, keepdims=True))
    if kind == "equal":
        j = [rng.integers(1, 1.5 * largest + 1) / 2] * 10
    elif kind == "uneven":
        top = rng.integers(4, 2 * largest + 1)
        j = coupling(lambda: rng.integers(1, top + 1, 10) / 2)
    else:
        j = coupling(lambda: lopsided(rng, largest))
    return Case(model, j, [float(rng.choice(intertwiners(j, e))) for e in range(5)], None)
