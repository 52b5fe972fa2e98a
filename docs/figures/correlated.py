"""Makes the manual's figures and tables on correlated states, in about 20 minutes on two cores.

python docs/figures/correlated.py [FUNCTION ...]
"""

import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import spinfoam as sf

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent.parent / "tests" / "support"))

from saddles import limit  # noqa: E402

BC, EPR, EPRL = sf.BC(), sf.EPR(), sf.EPRL("1/3")
THETA = math.acos(-1 / 4)
PLAIN, TRIPLE = (5, 0, 0), (4, 1, 0.5)
PAIRS = ["one face", "two faces of a tetrahedron", "two faces apart"]  # the entries [0, 0], [0, 1] and [0, 2]
RTOL = 1e-3


def _name(model: sf.Model) -> str:
    return "EPRL, γ = ⅓" if model == EPRL else type(model).__name__


def draw_propagator(axes: Any, model: sf.Model, alpha: Sequence[float], sizes: Sequence[float], **shape: Any) -> None:
    """j0 W on two axes, beside what the saddle point gives."""
    j0 = np.array(sizes)
    values = np.array([sf.graviton_propagator(model, size, alpha, rtol=RTOL, **shape)[0, :3] for size in sizes])
    expected = limit(model, alpha)[0, :3]
    smooth = np.linspace(j0[0], j0[-1], 100)
    for panel, part, name in zip(axes, (np.real, np.imag), ("Re", "Im")):
        for n, pair in enumerate(PAIRS):
            panel.plot(j0, j0 * part(values[:, n]), "o", ms=4, color=f"C{n}", label=pair)
            panel.plot(smooth, part(expected[n]) * (smooth / (smooth + 1)) ** 2, "--", lw=1, color=f"C{n}")
        panel.set(
            xlabel="$j_0$", ylabel=f"{name} $j_0 W$", title=f"{_name(model)}, α = {alpha if alpha[1] else alpha[0]}"
        )
        panel.grid(alpha=0.25)
    axes[0].legend(fontsize="small")
    scaled = values * ((j0 + 1) ** 2 / j0)[:, None]
    late = j0 >= j0[-1] / 2
    extrapolated = np.polyfit(1 / j0[late], scaled[late], 1)[1]
    fit = sf.fit_power_law(j0[late], abs(scaled[late, 0]) / j0[late])
    exponent = f"{fit.exponent:.3f} ± {fit.exponent_error:.3f}"
    print(f"{_name(model)}, alpha {alpha}: the exponent of |W[0, 0]| (1 + 1/j0)² is {exponent}")
    for name, row in ((f"at {j0[-1]}", scaled[-1]), ("extrapolated", extrapolated), ("saddle point", expected)):
        print(f"| {name} | " + " | ".join(f"{entry:.3f}" for entry in row) + " |", flush=True)


def bc_limit() -> None:
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    axes = figure.subplots(2, 2)
    draw_propagator(axes[0], BC, PLAIN, range(2, 31, 2), cutoff=4)
    draw_propagator(axes[1], BC, TRIPLE, range(2, 13, 2))
    figure.savefig(HERE / "limit-bc.png", dpi=100)


def propagators() -> None:
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    axes = figure.subplots(2, 2)
    draw_propagator(axes[0], EPR, PLAIN, [*range(2, 13), 14, 16, 18, 20, 22], intertwiners="coherent")
    draw_propagator(axes[1], EPRL, PLAIN, [3, 4.5, 6, 7.5, 9, 10.5, 12, 15, 18, 21, 24], intertwiners="coherent")
    figure.savefig(HERE / "graviton-coherent.png", dpi=100)


def resonance() -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    cases = (EPR, (3, 6), THETA, math.pi), (EPRL, (4.5, 7.5), THETA / 3, math.pi / 1.5)
    for axes, (model, sizes, default, half_period) in zip(figure.subplots(1, 2), cases):
        grid = np.linspace(0, half_period, 25)
        for j0 in sizes:

            def size(phase: float, model: sf.Model = model, j0: float = j0) -> float:
                state = sf.semiclassical_state(model, j0, 5, phase=phase, intertwiners="coherent")
                return abs(model.contract(state, rtol=RTOL))

            below, at, above = (math.log(size(default + shift)) for shift in (-0.1, 0, 0.1))
            axes.semilogy(grid / math.pi, [size(phase) / math.exp(at) for phase in grid], ".-", label=f"$j_0$ = {j0}")
            offset = 0.05 * (below - above) / (below + above - 2 * at)
            print(f"{_name(model)} j0={j0}: the peak is at the default {offset:+.4f}", flush=True)
        axes.axvline(default / math.pi, color="0.3", ls="--", label="default")
        axes.set(title=f"{_name(model)}, coherent, α = 5", xlabel="phase / π", ylabel="|Z|, over that at the default")
        axes.legend(fontsize="small")
    figure.savefig(HERE / "resonance.png", dpi=100)


def packets() -> None:
    states = {
        "the paper's": (PLAIN, "gaussian"),
        "the paper's, three α": (TRIPLE, "gaussian"),
        "Rovelli-Speziale": (PLAIN, "rovelli-speziale"),
        "coherent": (PLAIN, "coherent"),
        "coherent, three α": (TRIPLE, "coherent"),
    }
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    for row, j0 in zip(figure.subplots(2, 2), (3, 5)):
        for axes, geometry in zip(row, ("4-1", "9-1")):
            for n, (name, (alpha, intertwiners)) in enumerate(states.items()):
                packet = sf.propagate(EPR, geometry, j0, alpha, intertwiners=intertwiners, rtol=RTOL)
                axes.plot(packet.spins, abs(packet.amplitude), "o-", ms=3, lw=1, color=f"C{n}", label=name)
                if name == "coherent":
                    axes.plot(packet.spins, abs(packet.reference), "k--", lw=1, label="its reference")
                print(f"EPR {geometry} j0={j0}, {name}: {packet.mean:.2f} ({packet.overlap:.2f})", flush=True)
            axes.set(title=f"EPR, {geometry}, $j_0$ = {j0}", xlabel="i" if geometry == "4-1" else "j", ylabel="modulus")
        for alpha in (PLAIN, TRIPLE):
            packet = sf.propagate(BC, "9-1", j0, alpha, rtol=RTOL)
            print(f"BC 9-1 j0={j0}, alpha {alpha}: {packet.mean:.2f} ({packet.overlap:.2f})")
    figure.axes[1].legend(fontsize="small")
    figure.savefig(HERE / "packets-correlated.png", dpi=100)


def phases_alone() -> None:
    """The paper's factored state, with the phases on its faces that put it on resonance."""
    frames = [5 * math.pi / 3] * 5 + [math.pi] * 5
    for j0 in (3, 5, 8):
        plain = sf.semiclassical_state(EPR, j0, 5).factors
        faces = [{j: x * np.exp(1j * frame * j) for j, x in plain["j0"].items()} for frame in frames]
        state = sf.FactoredState(faces, plain["i0"], normalized=True)
        squares = {j: ((j + 1) ** 2 / (j0 + 1) ** 2 - 1) ** 2 for j in faces[0]}
        entry = EPR.expectation(state, {"j0": squares}, rtol=RTOL)
        print(f"j0={j0}: (j0+1)²/j0 W[0, 0] is {(j0 + 1) ** 2 / j0 * entry:.3f}")
        for geometry, label in (("4-1", "i0"), ("9-1", "j0")):
            usual = sf.propagate(EPR, geometry, j0, 5, rtol=0.1)
            free = {spin: np.exp(1j * frames[0] * spin * (label == "j0")) for spin in usual.spins.tolist()}
            j = [free, *faces[1:]] if label == "j0" else faces
            i = [free if label == "i0" else plain["i0"]] + [plain["i0"]] * 4
            shares = np.array(list(EPR.marginal(sf.FactoredState(j, i, normalized=True), label, rtol=RTOL).values()))
            packet = usual._replace(amplitude=shares / np.linalg.norm(shares))
            print(f"EPR {geometry} j0={j0}, phases alone: {packet.mean:.2f} ({packet.overlap:.2f})", flush=True)


if __name__ == "__main__":
    for make in (bc_limit, resonance, packets, phases_alone, propagators):
        if make.__name__ in sys.argv or not sys.argv[1:]:
            make()
