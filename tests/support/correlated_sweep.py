"""Compares correlated states at a tolerance with the same uncut and traced in full, on seeded random states.

python tests/support/correlated_sweep.py [KIND ...]
"""

import contextlib
import math
import sys
import warnings
from unittest import mock

import low_rank_sweep
import numpy as np
from plain_sums import TETRAHEDRA, random_matrix

import spinfoam as sf
from spinfoam._contraction.budget import rounds as accounts

KINDS = ["three alphas", "complex matrix", "coherent", "Rovelli-Speziale", "smooth cluster", "steep weights"]
EACH = 20  # states of a kind
TOLERANCES = [1e-2, 1e-5, 1e-8]
# A model, its step of j, and a j0 at which the uncut state is quick.
MODELS = [(sf.BC(), 1, 4), (sf.EPR(), 1, 2), (sf.BF(), 0.5, 2), (sf.EPRL("1/3"), 1.5, 3), (sf.EPRL(3), 0.5, 1)]


def uncut():
    return mock.patch.object(accounts, "first_tolerance", return_value=0)


def random_state(rng, kind, models):
    model, step, j0 = models[rng.integers(kind in ("coherent", "Rovelli-Speziale"), len(models))]
    alpha = 2 * j0 / (step * rng.uniform(0.75, 1 + 0.3 * (model == sf.BC()))) ** 2
    phase = None if rng.random() < 0.5 else rng.uniform(0, 2 * math.pi / step)
    if kind == "three alphas":
        return model, sf.semiclassical_state(
            model, j0, alpha * np.array([1.2, *rng.uniform(-0.08, 0.15, 2)]), phase=phase
        )
    if kind in ("coherent", "Rovelli-Speziale"):
        return model, sf.semiclassical_state(model, j0, alpha, phase=phase, intertwiners=kind.lower())
    state = sf.semiclassical_state(model, j0, alpha, phase=phase)
    if kind == "complex matrix":
        return model, state.correlate(random_matrix(rng, 0.1 / step**2), j0 + step * rng.normal(0, 0.5, 10))
    factors = state.factors
    faces = [factors["j0"]] * 10
    if kind == "steep weights":  # the largest often do not couple
        faces = [{spin: 10 ** -rng.uniform(0, 12) for spin in factors["j0"]} for _ in range(10)]
    slopes = rng.normal(0, 0.3 / step, 5) + 1j * rng.normal(0, 0.3 / step, 5)

    def cluster(*spins):
        return 1 / (2 + np.dot(slopes[: len(spins)], np.subtract(spins, j0)) ** 2 / 10)

    names = [(*(f"j{n}" for n in TETRAHEDRA[e]), f"i{e}")[: 4 + ("i0" in factors)] for e in range(rng.integers(1, 6))]
    return model, sf.FactoredState(faces, factors.get("i0"), normalized=True, clusters=dict.fromkeys(names, cluster))


def compare(rng, kind, models=MODELS):
    """For each tolerance: it, the difference from the uncut result, its own error, and that of the uncut result."""
    model, state = random_state(rng, kind, models)
    label = str(rng.choice(list(state.factors)))
    call = rng.choice(["contract", "marginal", "expectation"], p=[0.6, 0.2, 0.2])
    arguments = {"contract": [], "marginal": [label], "expectation": [{label: lambda x: x + 1, "j3": lambda j: j**3}]}

    def result(rtol):
        value, error = getattr(model, call)(state, *arguments[call], rtol=rtol, error=True)
        return np.array(list(value.values()) if call == "marginal" else value), error

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.AccuracyWarning)
        with uncut(), low_rank_sweep.only_full():
            expected, rounding = result(0.5)
        with low_rank_sweep.eager() if rng.random() < 0.5 else contextlib.nullcontext():
            found = [(rtol, *result(rtol)) for rtol in TOLERANCES]
    return [(rtol, abs(x - expected).max() / abs(expected).max(), error, rounding) for rtol, x, error in found]


if __name__ == "__main__":
    print(low_rank_sweep.HEADING)
    for seed, kind in enumerate(KINDS):
        if not sys.argv[1:] or kind in sys.argv:
            rng = np.random.default_rng(seed)
            low_rank_sweep.report(kind, [row for _ in range(EACH) for row in compare(rng, kind)])
