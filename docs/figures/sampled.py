"""Makes the manual's figures and tables of the ball and of finer spheres, in about 20 minutes on two cores.

python docs/figures/sampled.py FOLDER [ball] [spheres]

The folder keeps checkpoints, so a second run is quick.
"""

import json
import math
import sys
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import spinfoam as sf

HERE = Path(__file__).parent
sys.path.append(str(HERE.parents[1] / "tests" / "support"))

from manifolds import finer_sphere  # noqa: E402
from sampling_sweep import ON_THE_BALL, PUBLISHED, area  # noqa: E402

STORED = json.loads((HERE.parents[1] / "tests" / "data" / "ball.json").read_text())
BALLS = {"BF": sf.BF(), "Lorentzian": sf.LorentzianEPRL(0.1)}
# By cutoff: the numbers of subdivisions, each of which adds four simplices to the first six.
SUBDIVISIONS = {5: (0, 2, 6, 24, 99), 10: (0, 2, 6, 24), 20: (0,), 30: (0,)}
LABELLINGS = 2_000_000  # for importance sampling, on the first six
MOVES = 70_000_000  # for the chains, on the others
LONGER = {(5, 99): 5, (10, 6): 3, (10, 24): 4}  # by cutoff and subdivisions: those that need more to settle
SHOWN = 6  # twice-spins


def ball(folder: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, (name, model) in zip(figure.subplots(1, 2), BALLS.items()):
        options = ON_THE_BALL | {"checkpoint": folder / f"ball-{name}.txt"}
        result = model.monte_carlo(sf.Triangulation.named("ball"), 10, rtol=1e-3, partial=True, **options)
        cutoffs, values, errors = result.cutoffs[1:], result.value[1:], result.standard_error[1:]
        theirs, their_errors = (np.array(STORED[name][key][1:]) for key in ("mean", "standard error"))
        misses = (values - theirs) / np.hypot(errors, their_errors)
        print(f"{name}: {result.samples:,} samples. Misses, in standard errors: {misses.round(1)}")
        for row in np.transpose([cutoffs, values, errors / values, theirs, their_errors / theirs])[[1, 3, 7, 13, 19]]:
            print("| {:g} | {:.5e} | {:.1e} | {:.5e} | {:.1e} |".format(*row))
        exponents = np.log(values[2:] / values[:-2]) / np.log((2 * cutoffs[2:] + 1) / (2 * cutoffs[:-2] + 1))
        print(f"local exponents of 2K + 1: {exponents.round(2)}\nshares: {(values / values[-1]).round(5)}", flush=True)
        print(f"published over ours: {(theirs / values).round(4)}\nsteps: {np.diff(values) / values[-1]}", flush=True)
        axes.errorbar(cutoffs, theirs, their_errors, fmt="s", mfc="none", color="0.4", label="arXiv:2302.00072")
        axes.errorbar(cutoffs, values, errors, fmt=".-", label="spinfoam")
        axes.set(title=name, xlabel="cutoff", ylabel="Z", yscale="log" if name == "BF" else "linear")
        axes.legend(fontsize="small")
    figure.savefig(HERE / "ball.png", dpi=100)


def spheres(folder: Path) -> None:
    observables = [area, *(lambda j, spin=spin: j == spin for spin in range(SHOWN))]
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = dict(zip(SUBDIVISIONS, figure.subplots(1, 2, sharey=True)))
    for cutoff, counts in SUBDIVISIONS.items():
        for count in counts:
            foam, options = finer_sphere(count), {"checkpoint": folder / f"sphere-{cutoff}-{count}.txt"}
            with warnings.catch_warnings(record=True) as doubts:
                warnings.simplefilter("always")
                options |= PUBLISHED | {"samples": MOVES * LONGER.get((cutoff, count), 1) if count else LABELLINGS}
                result = sf.BC().monte_carlo(foam, cutoff, observable=observables, **options)
            cells = " | ".join(f"{x:.4f} ± {error:.4f}" for x, error in zip(result.value, result.standard_error))
            print(f"| {cutoff} | {len(foam)} | {cells} | {result.r_hat or math.nan:.2f} |", flush=True)
            for doubt in doubts:
                print(doubt.message)
            if axes := panels.get(cutoff):
                axes.errorbar(range(SHOWN), result.value[1:], result.standard_error[1:], label=f"{len(foam)} simplices")
    for cutoff, axes in panels.items():
        axes.set(title=f"cutoff {cutoff}", xlabel="twice-spin", ylabel="share of the faces", yscale="log")
        axes.legend(fontsize="small")
    figure.savefig(HERE / "spheres.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for part in sys.argv[2:] or ("ball", "spheres"):
        {"ball": ball, "spheres": spheres}[part](Path(sys.argv[1]))
