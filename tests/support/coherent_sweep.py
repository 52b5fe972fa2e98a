"""Sets the error estimate of coherent foams beside their true error.

python tests/support/coherent_sweep.py

A single simplex is `coherent_vertex`, here in double-double arithmetic. Δ3 is summed twice, with its simplices retyped.
"""

import warnings

import numpy as np
from geometries import DELTA3, delta3_lengths, retyped

import spinfoam as sf

MODELS = {"BF": (sf.BF(), 0.5), "EPR": (sf.EPR(), 1), "EPRL, γ = ⅓": (sf.EPRL("1/3"), 1.5)}
SIMPLICES = [(0, 1, 2, 3, 4), (0, 1, 2, 3, 5), (0, 1, 2, 4, 5)]


def one_simplex(model, j, rng):
    """The true error and its estimate, for normals from near a geometry to far from one."""
    normals = sf.regular_normals() + 10 ** rng.uniform(-2, 0) * rng.normal(size=(5, 4, 3))
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    foam = sf.Triangulation([range(5)])
    turned = {name: np.roll(normals[e], -e, axis=0) for e, name in enumerate(foam.boundary_tetrahedra)}
    found, error = model.state_sum(foam, boundary=j, normals=turned, rtol=0.5, error=True)
    return abs(found.values / model.coherent_vertex(j, normals, rtol=1e-15) - 1), error


def three_simplices(model, j, rng):
    lengths = delta3_lengths(rng.uniform(2.3, 3.4))
    moduli, errors = [], []
    for geometry in (sf.ReggeGeometry(DELTA3, lengths), retyped(SIMPLICES, lengths, rng)[0]):
        found, error = model.state_sum(geometry.foam, 3 * j, boundary=j, normals=geometry.normals, rtol=0.5, error=True)
        moduli.append(abs(found.values))
        errors.append(error)
    return abs(moduli[0] / moduli[1] - 1), sum(errors)


def compare(case, name, count, most):
    model, step = MODELS[name]
    rng = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.AccuracyWarning)
        return np.array([case(model, step * rng.integers(2, most / step + 1), rng) for _ in range(count)]).T


if __name__ == "__main__":
    print("| foam | model | sums | median estimate | largest estimate | worst share of the estimate |")
    for title, case, count, most in (("one simplex", one_simplex, 60, 20), ("Δ3", three_simplices, 25, 12)):
        for name in MODELS:
            true, errors = compare(case, name, count, most)
            cells = f"{np.median(errors):.0e}", f"{errors.max():.0e}", f"{(true / errors).max():.0%}"
            print(f"| {title} | {name} | {count} | {' | '.join(cells)} |", flush=True)
