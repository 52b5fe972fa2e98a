"""The evidence for the standard errors of sums over a boundary, as docs/explanation/accuracy.md gives it.

python tests/support/boundary_sweep.py [SEEDS]
"""

import sys
import warnings

import numpy as np

import spinfoam as sf

SAMPLES = 512


def bf_packet(j0):
    """A wave packet on a foam of one simplex, against the ring's sum of the same state."""
    model, geometry = sf.BF(), sf.ReggeGeometry.from_areas([1] * 10)[0]
    exact = model.expectation(sf.semiclassical_state(model, j0, 5, simplex=geometry), {"j0": abs}, rtol=1e-4)
    options = {"boundary": sf.semiclassical_boundary(model, geometry, j0, 5), "normals": geometry.normals}

    def miss(seed):
        found = model.monte_carlo(geometry.foam, observable={(2, 3, 4): abs}, samples=SAMPLES, seed=seed, **options)
        return abs(found.value - exact) / found.standard_error

    return miss


def lorentzian_state():
    """Z of a narrow Lorentzian state, against the sum over all its labellings."""
    model = sf.LorentzianEPRL(0.5)
    state = sf.semiclassical_state(model, 2, 40)
    exact = model.contract(state, shells=0, rtol=1e-4)

    def miss(seed):
        z, error = model.contract(state, shells=0, samples=SAMPLES, seed=seed, error=True)
        return abs(z - exact) / (error * abs(z))

    return miss


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 40
    for name, miss in ("BF, j0 = 4", bf_packet(4)), ("Lorentzian, j0 = 2", lorentzian_state()):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            misses = np.array(list(map(miss, range(seeds))))
        within = " | ".join(f"{(misses < count).mean():.0%}" for count in (1, 2))
        print(f"| {name} | {seeds} | {within} | {len(caught)} | {misses.max():.1f} |", flush=True)
