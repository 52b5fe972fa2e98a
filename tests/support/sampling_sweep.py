"""Calibrates the standard errors of `monte_carlo` against exact sums.

python tests/support/sampling_sweep.py [SEEDS [CASE ...]]

The cases "odd foams by importance" and "odd foams by chains" draw 25 new sums for each seed.
"""

import functools
import math
import sys
import warnings
from typing import Any, NamedTuple

import numpy as np
from manifolds import from_regina, randomly_glued

import spinfoam as sf

BC, BF, EPR, FK = sf.BC(), sf.BF(), sf.EPR(), sf.FK()
NAMED = "sphere", "melon", "ball"
ON_THE_BALL = {"boundary": 0.5, "intertwiners": [[0.5, -math.sqrt(3) / 2]] * 5}
FIXED = {"boundary": 1, "intertwiners": 1}


def channels(a, b, c, d):
    return (min(a + b, c + d) - max(abs(a - b), abs(c - d))) // 2 + 1


PUBLISHED = {"face": lambda j: 1, "edge": lambda *j: 1 / channels(*j)}


def area(j):
    return math.sqrt(j * (j + 2)) / 2


def power(p):
    return {"face": lambda j: (j + 1) ** p}


@functools.cache
def foam_named(name):
    return sf.Triangulation.named(name) if name in NAMED else from_regina(name)


def spin_of_a_face(name):
    return {"observable": {foam_named(name).inner_faces[0]: lambda j: j}}


def coherent():
    tetrahedra = foam_named("melon").boundary_tetrahedra
    vectors = np.random.default_rng(0).normal(size=(2, 4, 3))
    return {"boundary": 1, "normals": dict(zip(tetrahedra, vectors / np.linalg.norm(vectors, axis=2, keepdims=True)))}


class Case(NamedTuple):
    model: sf.Model
    foam: str
    cutoff: float
    method: str
    samples: int
    options: Any = dict  # a function that gives them


CASES = {
    "BC sphere": Case(BC, "sphere", 3, "importance", 20_000, lambda: PUBLISHED),
    "BC sphere, mean area": Case(
        BC, "sphere", 3, "importance", 20_000, lambda: PUBLISHED | {"observable": {(0, 1, 2): area}}
    ),
    "BF ball": Case(BF, "ball", 3.5, "importance", 4000, lambda: ON_THE_BALL),
    "BF sphere": Case(BF, "sphere", 1, "importance", 1500),
    "BF melon, coherent": Case(BF, "melon", 7, "importance", 3000, coherent),
    "EPR melon": Case(EPR, "melon", 14, "importance", 3000, lambda: FIXED),
    "EPRL melon": Case(sf.EPRL(3), "melon", 7, "importance", 2000, lambda: {"boundary": 0.5, "intertwiners": 0}),
    "FK melon": Case(
        FK,
        "melon",
        4,
        "importance",
        1500,
        lambda: {
            "boundary": 1,
            "intertwiners": {t: {(1, 1, 1, 1, 1): 1} for t in foam_named("melon").boundary_tetrahedra},
        },
    ),
    "Lorentzian melon": Case(
        sf.LorentzianEPRL(1), "melon", 6, "importance", 1000, lambda: {"boundary": 0.5, "intertwiners": 0, "shells": 1}
    ),
    "BC S² × S²": Case(BC, "s2xs2", 3, "importance", 10_000),
    "BC sphere, by chains": Case(BC, "sphere", 2, "chains", 2_000_000, lambda: PUBLISHED),
    "BC CP²": Case(BC, "cp2", 4, "chains", 1_000_000),
    "BC S² × S², by chains": Case(BC, "s2xs2", 3, "chains", 1_000_000),
    "BF melon, by chains": Case(BF, "melon", 1, "chains", 1_500_000, lambda: {"boundary": 0.5, "intertwiners": 0}),
    "EPR CP²": Case(EPR, "cp2", 1, "chains", 3_000_000),
    "BC K3": Case(BC, "k3", 1, "chains", 1_300_000),
    **{
        f"BC 4-torus, p = {p}": Case(BC, "fourTorus", 1, "chains", 1_300_000, functools.partial(power, p))
        for p in (0.5, 0.65, 0.75)
    },
    **{
        f"BC 4-torus, p = {p}, a mean spin": Case(
            BC, "fourTorus", 1, "chains", 1_300_000, lambda p=p: power(p) | spin_of_a_face("fourTorus")
        )
        for p in (0.5, 0.65, 0.75)
    },
}


@functools.cache
def exact(name):
    case = CASES[name]
    value = case.model.state_sum(foam_named(case.foam), case.cutoff, rtol=1e-6, **case.options())
    return np.asarray(getattr(value, "values", value)).item()


def _miss_of(exact_value, sample):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = sample()
    return abs(result.value - exact_value) / (result.standard_error or 1e-300), bool(caught), result


def miss(name, seed):
    """In standard errors, and whether there was a warning."""
    case = CASES[name]
    options = case.options() | {"samples": case.samples, "method": case.method, "seed": seed}
    *outcome, result = _miss_of(
        exact(name), lambda: case.model.monte_carlo(foam_named(case.foam), case.cutoff, **options)
    )
    assert math.isfinite(result.effective_samples), "the sum was taken whole, which calibrates nothing"
    return tuple(outcome)


def odd_sum(seed):
    """A model, a foam, the keywords and the value of a sum with random gluings, an uneven boundary and held faces."""
    rng = np.random.default_rng(seed)
    while True:
        model, size = (BC, BC, BF)[rng.integers(3)], int(rng.integers(2, 6))
        foam = randomly_glued(rng, size, int(rng.integers(size, 5 * size // 2 + 1)))
        if rng.random() < 0.3:
            foam = sf.Triangulation.named(("delta3", "delta4", "ball", "melon", "16-cell")[rng.integers(5)])
        unit, top = (1, 7) if model is BC else (0.5, 4)
        usual = int(rng.integers(1, top // 2 + 1))

        def spin(usual=usual, unit=unit):
            return unit * (usual + 2 * int(rng.choice([0, 1, 2], p=[0.8, 0.1, 0.1])))

        options = {"cutoff": unit * int(rng.integers(2, top + 1))}
        options["boundary"] = {face: spin() for face in foam.boundary_faces}
        options["inner"] = {face: spin() for face in foam.inner_faces[1:] if rng.random() < 0.25}
        options["face"] = [None, lambda j: 1, lambda j: j, lambda j: 3.0**-j][rng.integers(4)]
        if model is BF and foam.boundary_faces:
            options["intertwiners"] = [dict.fromkeys(np.arange(0, 9, 0.5), 1)] * len(foam.boundary_tetrahedra)
        costed = {key: value for key, value in options.items() if key != "face"}
        if foam.inner_faces and model.state_sum_cost(foam, **costed).seconds < 0.3:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                value, error = model.state_sum(foam, error=True, **options)
            if float(value) and error < 1e-9:
                return model, foam, options, float(value)


def odd_miss(method, seed):
    """None if the sum was taken whole, and is right."""
    model, foam, options, value = odd_sum(seed)
    options |= {"method": method, "seed": seed, "samples": 2000 if method == "importance" else 600_000}
    *outcome, result = _miss_of(value, lambda: model.monte_carlo(foam, **options))
    is_whole = result.effective_samples == math.inf and abs(result.value - value) < 1e-8 * abs(value)
    return None if is_whole else tuple(outcome)


def row(name, runs):
    misses, warned = map(np.array, zip(*runs))
    shares = (f"{np.mean(misses < n):.0%}" for n in (1, 2))
    cells = name, len(runs), *shares, warned.sum(), f"{misses[~warned].max(initial=0):.1f}", f"{misses.max():.1f}"
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    print("| case | runs | within one error | within two | warned | largest miss with no warning | largest miss |")
    every = {}
    methods = {name: case.method for name, case in CASES.items()}
    methods |= {f"odd foams by {method}": method for method in ("importance", "chains")}
    for name in sys.argv[2:] or methods:
        if name in CASES:
            every[name] = [miss(name, seed) for seed in seeds]
        else:
            every[name] = list(filter(None, (odd_miss(methods[name], seed) for seed in range(25 * len(seeds)))))
        row(name, every[name])
    for method in ("importance", "chains"):
        if runs := [run for name in every if methods[name] == method for run in every[name]]:
            row(f"all by {method}", runs)
    row("all with no warning", [run for runs in every.values() for run in runs if not run[1]])
