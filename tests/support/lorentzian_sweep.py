"""The evidence for the Lorentzian model's error estimates, as docs/guides/lorentzian.md gives it.

python tests/support/lorentzian_sweep.py [FUNCTION ...]
"""

import sys
import warnings
from unittest import mock

import boosts
import numpy as np
from samples import FACES, admissible

import spinfoam as sf
from spinfoam._lorentzian import boosters

GAMMAS = [1e-6, 0.01, 0.1, 0.27, 0.5, 1.2, 2, 3, 6, 10]


def random_vertex(rng, top):
    model = sf.LorentzianEPRL(rng.choice(GAMMAS), str(rng.choice(["j", "j+1"])))
    j = admissible(rng, 1, top, skewed=rng.random() < 0.5)[0] / 2
    return model, j, [rng.choice(boosts.intertwiners(j[faces])) for faces in map(list, FACES)]


def elements():
    rng = np.random.default_rng(0)
    print(f"2,000 boosts: worst error {max(boosts.boost_error(rng, 50, 50) for _ in range(2000)):.1e}")


def integrals():
    for gamma, j, shells in [
        (1e-6, [1, 2, 2, 1], [50, 49, 0, 1]),
        (0.01, [5, 5, 5, 5], [3, 3, 0, 3]),
        (0.27, [0.5, 0.5, 0.5, 0.5], [50, 50, 50, 50]),
        (10, [1.5, 1, 1, 0.5], [30, 30, 29, 30]),
        (10, [5, 5, 5, 5], [2, 2, 2, 0]),
        (3, [20, 20, 20, 20], [20, 20, 20, 0]),
        (1.2, [50, 50, 50, 50], [50, 50, 50, 0]),
    ]:
        error = boosts.booster_error(sf.LorentzianEPRL(gamma), j, np.add(j, shells).tolist())
        print(f"booster at gamma {gamma}, j {j}, l - j {shells}: error {error:.1e}", flush=True)


def fixed_shells():
    """Against a quadrature with other nodes, and twice as many."""
    rng, rows = np.random.default_rng(1), []
    for _ in range(1000):
        model, j, i = random_vertex(rng, rng.choice([3, 8, 20, 40]))
        shells = rng.integers(7)
        value, error = model.vertex(j, i, shells=shells, error=True)
        sf.clear_caches()
        with mock.patch.object(boosters, "_STEP", 0.37):
            finer = model.vertex(j, i, shells=shells)
        sf.clear_caches()
        if value:
            rows.append((abs(finer / value - 1), error))
    true, estimated = np.array(rows).T
    print(f"{len(rows)} vertices that are not zero; {np.sum(estimated > 1e-10)} warn; the worst error without a")
    print(f"warning is {true[estimated <= 1e-10].max():.1e}, and the worst share {(true / estimated).max():.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.AccuracyWarning)
    for sweep in (elements, integrals, fixed_shells):
        if sweep.__name__ in sys.argv or not sys.argv[1:]:
            sweep()
