"""Makes the manual's figure and tables of the Lorentzian self-energy, in five minutes on two cores.

python docs/figures/self_energy.py FOLDER

The folder keeps checkpoints, so a second run is quick.
"""

import json
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import spinfoam as sf

HERE = Path(__file__).parent
PUBLISHED = json.loads((HERE.parents[1] / "tests" / "data" / "lorentzian.json").read_text())["self_energy"]
GAMMAS = 0.1, 0.5, 1.0
CUTOFF = 32
TABULATED = 1, 2, 4, 8, 16, 32
OCTAVES = 1, 2, 4, 8  # the K of each exponent


def limit(gamma: float, folder: Path) -> sf.SampledSum:
    melon, checkpoint = sf.Triangulation.named("melon"), folder / f"self-energy-{gamma}.txt"
    model = sf.LorentzianEPRL(gamma)
    return model.monte_carlo(melon, CUTOFF, boundary=0.5, intertwiners=0, partial=True, checkpoint=checkpoint)


def exponent(result: sf.SampledSum, cutoff: float) -> tuple[float, float]:
    """The p of Z = a K^p + b through K, 2K and 4K, and its standard error if those three were independent."""
    places = [round(2 * cutoff * factor) for factor in (1, 2, 4)]
    first, second = np.diff(result.value[places])
    slopes = np.array([1 / first, -1 / first - 1 / second, 1 / second]) / np.log(2)
    return np.log2(second / first), np.linalg.norm(slopes * result.standard_error[places])


def main(folder: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    growth, slopes = figure.subplots(1, 2)
    for gamma in GAMMAS:
        result = limit(gamma, folder)
        cells = (f"{result.value[2 * k]:.4e} ± {result.standard_error[2 * k]:.1e}" for k in TABULATED)
        print(f"| {gamma:g} |", " | ".join(cells), "|")
        print(f"| {gamma:g} |", " | ".join("{:.2f} ± {:.2f}".format(*exponent(result, k)) for k in OCTAVES), "|")
        if gamma == PUBLISHED["gamma"]:
            print("published over limit:", (PUBLISHED["values"][1:] / result.value[1:21]).round(3), flush=True)
        values, errors = result.value[1:] / result.value[1], result.standard_error[1:] / result.value[1]
        growth.errorbar(result.cutoffs[1:], values, errors, lw=1, label=f"γ = {gamma:g}")
        cutoffs = result.cutoffs[1 : len(result.cutoffs) // 4 + 1]
        slopes.errorbar(2 * cutoffs, *np.transpose([exponent(result, k) for k in cutoffs]), fmt="o-", ms=3, lw=0.8)
    growth.set(xlabel="cutoff K", ylabel="Z(K) / Z(½)", xscale="log", yscale="log", title="The self-energy")
    growth.legend(fontsize="small")
    slopes.set(xlabel="cutoff K", ylabel="p", xscale="log", title="Its exponent between K/2 and 2K")
    for axes in (growth, slopes):
        axes.grid(alpha=0.25)
    figure.savefig(HERE / "self-energy.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    main(Path(sys.argv[1]))
