"""The objects and the runs whose pickles and checkpoints, as version 0.1.0 wrote them, are in tests/data."""

import math
from fractions import Fraction

import spinfoam as sf


def objects():
    plain = sf.FactoredState(
        {1: 1, 2: Fraction(1, 3)}, {1: 0.5j, 2: 1}, clusters={("j0", "j5"): {(1, 1): 2, (2, 1): 3}}
    )
    gaussian = sf.semiclassical_state(sf.EPR(), 1, 5)
    return {
        "models": [sf.BC(), sf.EPR(), sf.FK(), sf.BF(), sf.EPRL("1/3")],
        "states": [plain, gaussian, 2 * plain + gaussian],
        "functions": [sf.Model, sf.regular_normals, sf.fit_power_law, sf.propagate, sf.cache_size, sf.recoupling.sixj],
        "results": [
            sf.BC().vertex(2, log=True, error=True),
            sf.BC().vertex(2, exact=True, error=True),
            sf.BF().vertex_tensor(0.5),
            sf.EPR().fusion(1, 1),
            sf.Cost(1e9, 1e6, 0.1),
            sf.effective_vertex(sf.FK(), 2),
            sf.fit_power_law([1, 2, 3], [1, 4, 10]),
            sf.propagate(sf.BC(), "9-1", 1, 5),
            sf.Factor(abs, range(3)),
        ],
        "profile": sf.vertex_profile(sf.EPR(), 2),
        "warning": sf.AccuracyWarning("cancels"),
    }


def _marginal(**run):
    weights = {1: 0.3 + 0.7j, 2: 1.1 - 0.9j}
    state = sf.FactoredState(weights, weights, clusters={("j0", "i0"): lambda j, i: 1 + 0.1j * j * i})
    return list(sf.EPR().marginal(state + 2 * state.pin(j1=1), "j3", face_measure=0.5, **run).values())


RUNS = {
    "marginal": _marginal,
    "packet": lambda **run: sf.propagate(sf.FK(), "4-6", 1, 20, **run).amplitude.tolist(),
    "frozen": lambda **run: sf.propagate(sf.EPR(), "4-1", 2, math.inf, **run).amplitude.tolist(),
    "graviton": lambda **run: sf.graviton_propagator(sf.BC(), 1, 5, **run).ravel().tolist(),
    "elliott": lambda **run: [sf.BC().contract(sf.semiclassical_state(sf.BC(), 4, 5), **run)],
    "effective": lambda **run: list(sf.effective_vertex(sf.FK(), 6, **run)),
}
