"""Makes the manual's figure and table of the Lorentzian self-energy, in about an hour for each γ on two cores.

python docs/figures/self_energy.py FOLDER

The folder keeps checkpoints, so a second run only draws.
"""

import itertools
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import spinfoam as sf

HERE = Path(__file__).parent
GAMMAS = 0.1, 1.0
CUTOFF = 8
SHELLS, FEWER_SHELLS = 19, 12
CUTOFFS = np.arange(2 * CUTOFF + 1) / 2
FIRST_CUTOFFS = 3, 4, 5, 6  # of the ranges that are fitted
SHIFTS = 0, 0.5  # a power of K, or of K + ½


class Limit(NamedTuple):
    values: np.ndarray
    errors: np.ndarray


def limit(gamma: float, shells: int, folder: Path) -> Limit:
    sums, errors = sf.LorentzianEPRL(gamma).state_sum(
        sf.Triangulation.named("melon"),
        CUTOFF,
        boundary=0.5,
        intertwiners=0,
        shells=shells,
        extrapolate=True,
        partial=True,
        checkpoint=folder / f"self-energy-{gamma}-{shells}.txt",
    )
    return Limit(sums.values, errors)


def exponent(values: np.ndarray, first: float, shift: float) -> float:
    """The p of Z = a (K + shift)^p + b, from the steps of Z, which do not have the constant b."""
    late = CUTOFFS[1:] > first
    return 1 + sf.fit_power_law((CUTOFFS[1:] - 0.25 + shift)[late], np.diff(values)[late]).exponent


def report(gamma: float, best: Limit, fewer: Limit) -> None:
    print(f"gamma = {gamma}: cutoff, Z, its estimated error, and its change from {FEWER_SHELLS} shells")
    for cutoff, value, error, other in zip(CUTOFFS[2::2], best.values[2::2], best.errors[2::2], fewer.values[2::2]):
        print(f"| {cutoff:g} | {value:.4e} | {error:.1%} | {value / other - 1:.2%} |")
    fits = [exponent(best.values, *choice) for choice in itertools.product(FIRST_CUTOFFS, SHIFTS)]
    middle, by_range = (max(fits) + min(fits)) / 2, (max(fits) - min(fits)) / 2
    by_shells = abs(exponent(best.values, CUTOFF / 2, 0.25) - exponent(fewer.values, CUTOFF / 2, 0.25))
    late = CUTOFFS >= CUTOFF / 2
    print(f"exponent {middle:.3f}, ± {by_range:.3f} by the range, ± {by_shells:.3f} by the shells")
    print(f"a plain power of K through Z itself: {sf.fit_power_law(CUTOFFS[late], best.values[late]).exponent:.3f}")


def main(folder: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    growth, slopes = figure.subplots(1, 2)
    for n, gamma in enumerate(GAMMAS):
        best, fewer = (limit(gamma, shells, folder) for shells in (SHELLS, FEWER_SHELLS))
        report(gamma, best, fewer)
        ratios = best.values[1:] / best.values[1]
        growth.errorbar(CUTOFFS[1:], ratios, ratios * best.errors[1:], fmt="o-", ms=3, lw=0.8, label=f"γ = {gamma:g}")
        for sums, shells, style in ((best, SHELLS, "o-"), (fewer, FEWER_SHELLS, "--")):
            steps = np.diff(sums.values)
            local = 1 + np.diff(np.log(steps)) / np.diff(np.log(CUTOFFS[1:]))
            label = f"γ = {gamma:g}, from {shells} shells"
            slopes.plot(CUTOFFS[1:-1], local, style, color=f"C{n}", ms=3, lw=0.8, label=label)
    growth.set(xlabel="cutoff K", ylabel="Z(K) / Z(½)", xscale="log", yscale="log", title="The self-energy")
    growth.set_xticks([0.5, 1, 2, 4, 8], ["½", "1", "2", "4", "8"])
    growth.tick_params(axis="x", which="minor", labelbottom=False)
    slopes.set(xlabel="cutoff K", ylabel="p", title="Its local exponent")
    for axes in (growth, slopes):
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small")
    figure.savefig(HERE / "self-energy.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    main(Path(sys.argv[1]))
