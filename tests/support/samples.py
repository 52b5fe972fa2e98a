"""Reference values, and seeded random spins that couple."""

import json
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import magnetic
import numpy as np
from pent import faces_of

import spinfoam as sf

TESTS = Path(__file__).parent.parent
DATA = TESTS / "data"

# Computed for this project: `exact` in rationals from the formulas of arXiv:0809.3190, the rest by a
# plain NumPy implementation of its algorithms.
REFERENCES = json.loads((DATA / "references.json").read_text())

MODELS = {"BC": sf.BC(), "EPR": sf.EPR(), "FK": sf.FK(), "BF": sf.BF(), "EPRL": sf.EPRL(Fraction(1, 3))}
FACES = np.array([faces_of(range(10), e) for e in range(5)])


def case(entry):
    return MODELS[entry["model"]], [entry[label] for label in "jik" if label in entry]


def uneven(j):
    return [j + d for d in (0, 2, 4, -2, 0, 2, -2, 0, 4, 2)]


def channel_counts(j):
    a, b, c, d = np.moveaxis(j[..., FACES], -1, 0)
    span = np.minimum(a + b, c + d) - np.maximum(abs(a - b), abs(c - d))
    return np.where((span >= 0) & ((a + b + c + d) % 2 == 0), span // 2 + 1, 0)


def admissible(rng, count, top, *, skewed=False, most=np.inf):
    """Rows of ten twice-spins up to `top`, whose 15j symbol has at most `most` entries.

    Skewed rows have more zeros and more very unequal spins, which makes thin tetrahedra.
    """
    found = np.empty((0, 10), int)
    while len(found) < count:
        j = rng.integers(0, top + 1, (min(100_000, 2000 + 20 * count), 10))
        if skewed:
            j //= rng.choice([1, 3, 10, top + 1], j.shape, p=[0.8, 0.1, 0.06, 0.04])
        for e in range(4):  # make four tetrahedra's sums even, which settles the fifth
            j[:, e] = abs(j[:, e] - j[:, FACES[e]].sum(axis=1) % 2)
        size = channel_counts(j).prod(axis=1)
        found = np.concatenate([found, j[(size > 0) & (size <= most)]])
    return found[:count]


def _pick(rng, values, skewed):
    return values[-int(rng.integers(2))] if skewed and rng.random() < 0.6 else values[rng.integers(len(values))]


def configurations(rng, model, count, top, *, skewed=False, most=np.inf):
    """The arguments of `vertex`, as arrays of `count` rows. `top` bounds the twice-spins of the smaller side."""
    j = admissible(rng, count, top, skewed=skewed, most=most)
    if model == sf.BC():
        return [j]
    # Twice the boundary spin, per unit of j; each of these multiples couples if j does.
    times = ((1 + model.gamma) / 2).denominator if isinstance(model, sf.EPRL) else 1 if model == sf.BF() else 2
    i, k = np.zeros((count, 5), int), np.hstack([j, j]) * times
    for row in range(count):
        for e in range(5):
            places = magnetic.k_faces(range(20), e)
            while model == sf.FK():
                k[row, places] = [2 * _pick(rng, range(spin + 1), skewed) for spin in j[row, FACES[e]]]
                even = e < 4 or k[row].sum() % 4 == 0 or rng.random() < 0.05
                if even and magnetic.channels(*k[row, places]):
                    break
            i[row, e] = _pick(rng, magnetic.channels(*k[row, places]), skewed)
    return [j * times / 2, i / 2, k / 2][: 2 + (model == sf.FK())]


def python(code, *arguments, environment=None, **options):
    """Start a fresh interpreter."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, env=os.environ | (environment or {}), stdout=subprocess.PIPE, text=True, **options)


def output_of(code, *arguments, **options):
    with python(code, *arguments, **options) as process:
        text = process.communicate(timeout=120)[0]
    assert process.returncode == 0
    return text.strip()
