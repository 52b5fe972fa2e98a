"""Makes the figures and tables of the manual that `spinfoam reproduce` and `spinfoam graviton` do not.

python docs/figures/make.py [FUNCTION ...]
"""

import math
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import spinfoam as sf

HERE = Path(__file__).parent
THETA = math.acos(-1 / 4)


def regge() -> None:
    js = np.arange(1, 101) / 2
    values = np.array([abs(sf.BF().coherent_vertex(j, sf.regular_normals())) for j in js])
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "j", "ylabel": r"$j^6\,|A_\mathrm{BF}|$"})
    axes.plot(js, js**6 * values, "o-", ms=3, lw=0.8)
    axes.set_title("Coherent BF vertex of the regular 4-simplex")
    axes.grid(alpha=0.25)
    figure.savefig(HERE / "regge.png", dpi=110)
    late, frequencies = js >= 15, np.linspace(0.01, 2 * math.pi, 20_000)
    squares = ((js[late] + 0.5) ** 6 * values[late]) ** 2
    best = frequencies[abs(np.exp(1j * np.outer(frequencies, js[late])) @ (squares - squares.mean())).argmax()]
    expected = abs((20 * THETA + 2 * math.pi) % (4 * math.pi) - 2 * math.pi)
    print(f"|A|^2 oscillates by {best:.3f} per unit of j; twice the Regge action, 20 Theta j, gives {expected:.3f}")


def phases() -> None:
    figure = Figure(figsize=(13, 4), layout="constrained")
    grid = np.arange(36) * math.pi / 18
    cases = (sf.BC(), (3, 6, 10)), (sf.EPR(), (2, 3, 4)), (sf.FK(), (2, 3))
    for axes, (model, sizes) in zip(figure.subplots(1, 3), cases):
        name = type(model).__name__
        for j0 in sizes:

            def size(phase: float, model: sf.Model = model, j0: int = j0) -> float:
                return abs(model.contract(sf.semiclassical_state(model, j0, 5, phase=phase), rtol=1e-3))

            values = np.array([size(phase) for phase in grid])
            axes.semilogy(grid / math.pi, values, ".-", label=f"$j_0$ = {j0}")
            shares = ", ".join(f"{size(phase) / values.max():.2g}" for phase in (THETA, THETA + math.pi))
            peak = grid[values.argmax()] / math.pi
            print(f"{name} j0={j0}: |Z| is largest at {peak:.2f} pi; Theta and Theta + pi give {shares} of that")
        axes.axvline(THETA / math.pi, color="0.3", ls=":", label="Θ")
        axes.axvline(THETA / math.pi + 1, color="0.3", ls="--", label="Θ + π")
        axes.set(title=f"{name}, α = 5", xlabel="phase / π", ylabel="|Z|")
        axes.legend(fontsize="small")
    figure.savefig(HERE / "phases.png", dpi=100)


def cutoffs() -> None:
    for model, j0 in ((sf.BC(), 10), (sf.BC(), 20), (sf.EPR(), 3), (sf.EPR(), 4), (sf.FK(), 3), (sf.FK(), 4)):
        narrow, wide = (sf.graviton_propagator(model, j0, 5, cutoff) for cutoff in (2.8, 3.5))
        change = abs(wide - narrow).max() / abs(narrow).max()
        print(
            f"{model} j0={j0}: j0 W[0, 0] {j0 * narrow[0, 0]:.3f} -> {j0 * wide[0, 0]:.3f}; largest change {change:.1%}"
        )
    for model, geometry in ((sf.EPR(), "4-1"), (sf.BC(), "9-1"), (sf.EPR(), "9-1"), (sf.FK(), "9-1")):
        narrow, wide = (sf.propagate(model, geometry, 3, 5, range(9), cutoff).mean for cutoff in (2.8, 3.5))
        print(f"{model} {geometry}: mean {narrow:.3f} -> {wide:.3f}")


def melons() -> None:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "cutoff + its step", "ylabel": "norm", "title": "The melon"})
    for model, boundary, cutoff in ((sf.BF(), 0.5, 10), (sf.EPR(), 1, 20), (sf.EPRL(3), 0.5, 10)):
        sums = model.state_sum(sf.Triangulation.named("melon"), cutoff, boundary=boundary, partial=True)
        x = sums.cutoffs + sums.cutoffs[1]
        norms = np.linalg.norm(sums.values, axis=(1, 2))
        fit = sf.fit_power_law(x[10:], norms[10:])
        axes.loglog(x[1:], norms[1:], "o-", ms=3, lw=0.8, label=f"{model}, exponent {fit.exponent:.2f}")
        print(f"{model} melon: norm {norms[-1]:.10g} at cutoff {cutoff}, exponent {fit.exponent:.2f}")
    axes.legend(fontsize="small")
    axes.grid(alpha=0.25)
    figure.savefig(HERE / "melon.png", dpi=110)


if __name__ == "__main__":
    for make in (regge, phases, cutoffs, melons):
        if make.__name__ in sys.argv or not sys.argv[1:]:
            make()
