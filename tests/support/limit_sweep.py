"""Calibrates the error of the Lorentzian limit, on vertices that limit_fit.py has not seen, and on small foams.

python tests/support/limit_sweep.py FOLDER [vertices] [given_shells] [foams]

A reference is the limit from many more shells. Those take half an hour, and are kept in the folder.
"""

import math
import sys
import warnings
from pathlib import Path

import numpy as np
from limit_cases import CHECKING, KINDS, case, gauge_of, sums_of
from manifolds import randomly_glued

import spinfoam as sf
from spinfoam._foams.limits.state_sums import LimitStateSum
from spinfoam._lorentzian import limit
from spinfoam._lorentzian.shells import Shells

SURE = 4  # times the error of a reference, below which it cannot judge a claim
MELON, DELTA3, BALL = map(sf.Triangulation.named, ("melon", "delta3", "ball"))


def fitted(seed, sums, count):
    """What `extrapolate=True` gives from so many shells, with its absolute error."""
    own = case(seed)
    twice_j = [int(2 * spin) for spin in own.j]
    turned = Shells.checked(0, gauge_of(seed)).for_vertex(twice_j).turned_faces(twice_j)
    return limit.best_fit(limit.fits(sums[limit.truncations_needed(count)], count, own.model._representations, turned))


def references(folder):
    """The seed, the sums over shells, the limit and its absolute error, of each vertex that is not zero."""
    for seed in CHECKING:
        if (sums := sums_of(seed, folder))[-1]:
            yield seed, sums, *fitted(seed, sums, len(sums) - 1)


def report(name, ratios):
    """From the true errors over the claimed ones."""
    ratios = np.array(ratios)
    print(
        f"| {name} | {len(ratios)} | {(ratios > 1).sum()} | {ratios.max():.1f} | {1 / np.median(ratios):.1f} |",
        flush=True,
    )


def vertices(folder):
    """At the default tolerance, or at the least that the reference can judge."""
    ratios, looser = {kind: [] for kind in KINDS}, 0
    for seed, _, reference, doubt in references(folder):
        rtol = min(0.5, max(1e-3, SURE * doubt / abs(reference)))
        value, error = case(seed).amplitude(rtol=rtol, error=True)
        ratios[KINDS[seed % len(KINDS)]].append(abs(value - reference) / abs(error * value))
        looser += rtol > 1e-3
    for kind, some in ratios.items():
        report(kind, some)
    report(f"all, of which {looser} with a looser tolerance", np.concatenate(list(ratios.values())))


def given_shells(folder):
    found = list(references(folder))
    for count in (8, 12, 16):
        fits = [(*fitted(seed, sums, count), reference) for seed, sums, reference, _ in found]
        report(
            f"`extrapolate=True`, {count} shells", [abs(value - reference) / error for value, error, reference in fits]
        )


def small_foam(seed):
    """A model, and the arguments of a state sum."""
    rng = np.random.default_rng(seed)
    model = sf.LorentzianEPRL(round(0.05 * math.pow(100, rng.random()), 3))
    if seed % 4 == 0:
        return model, {"foam": MELON, "cutoff": rng.choice([1.5, 2]), "boundary": 0.5, "intertwiners": rng.integers(2)}
    if seed % 4 == 1:
        options = {"boundary": 0.5, "intertwiners": 0, "observable": {BALL.inner_faces[0]: lambda j: j}}
        return model, {"foam": BALL, "cutoff": 1, **options}
    if seed % 4 == 2:
        return model, {"foam": DELTA3, "cutoff": 3, "boundary": 1, "intertwiners": list(rng.integers(3, size=9))}
    while len((foam := randomly_glued(rng, 2, rng.integers(3, 6))).inner_faces) not in range(2, 6):
        pass
    return model, {"foam": foam, "cutoff": 1.5} | ({"boundary": 1} if foam.boundary_faces else {})


def numbers(result):
    return np.asarray(getattr(result, "values", result))


def foams(folder):
    """Each sum is taken whole, and with a sampled correction, which foams this small would not get by themselves."""
    ratios = {"whole": [], "sampled": [], "monte_carlo": []}
    for seed in range(40):
        model, arguments = small_foam(seed)
        if not (path := Path(folder) / f"foam-{seed}.npz").exists():
            result, error = model.state_sum(**arguments, shells=19, gauge="best", extrapolate=True)
            np.savez(path, numbers(result), error)
        reference, doubt = np.load(path).values()
        if not reference.any():
            continue
        for way in ("whole", "sampled"):
            LimitStateSum._gains_by_sampling = lambda *_, way=way: way == "sampled"
            for rtol in {min(0.5, max(least, SURE * doubt)) for least in (1e-2, 1e-3)}:
                result, error = model.state_sum(**arguments, rtol=rtol, error=True)
                ratios[way].append(abs(numbers(result) - reference).max() / abs(numbers(result)).max() / error)
        for own in range(4):
            result = model.monte_carlo(**arguments, seed=own, rtol=min(0.5, max(1e-2, SURE * doubt)))
            ratios["monte_carlo"].append(abs(result.value - reference).max() / np.max(result.standard_error))
    report("foams, whole", ratios["whole"])
    report("foams, with a sampled correction", ratios["sampled"])
    misses = np.array(ratios["monte_carlo"])
    print(f"monte_carlo: {len(misses)} runs, {np.mean(misses < 1):.0%} within one standard error,", end=" ")
    print(f"{np.mean(misses < 2):.0%} within two, and {misses.max():.1f} at most")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sf.AccuracyWarning)
    print("| cases | number | true error passes the claim | largest ratio | median claim over true error |")
    for sweep in (vertices, given_shells, foams):
        if sweep.__name__ in sys.argv or not sys.argv[2:]:
            sweep(sys.argv[1])
