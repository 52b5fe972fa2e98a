"""Makes the manual's figure and table of the Lorentzian vertex beside its leading term, in some hours on two cores.

python docs/figures/leading_term.py FOLDER [curves] [limit]

The folder keeps checkpoints, so a second run only draws.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import spinfoam as sf

HERE = Path(__file__).parent


class Family(NamedTuple):
    title: str
    gamma: float
    shells: int
    scales: Sequence[int]
    simplex: Callable[[int], Any]  # its spins and normals


FAMILIES = {
    "regular": Family(
        "Regular, j = λ, γ = 1.2", 1.2, 6, (5, 10, 15, 20, 30, 40, 60, 80), lambda n: (n, sf.regular_normals())
    ),
    "lorentzian": Family(
        "Lorentzian, j = 5λ and 2λ, γ = ½",
        0.5,
        8,
        (*range(1, 15), 16, 18, 20, 22, 24, 28, 32, 36),
        lambda n: sf.lorentzian_simplex(5 * n, 2 * n),
    ),
}
# The scales at which the limit is taken, each with its tolerance.
LIMIT_RTOLS = {
    "regular": dict.fromkeys((10, 15, 20, 30, 40, 60), 0.02),
    "lorentzian": dict.fromkeys((1, 6, 12, 24), 0.02) | {36: 0.04},
}


def compare(name: str, folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """For each scale: φ, and the vertex with one shell fewer and with all, in units where the leading term is cos φ."""
    family = FAMILIES[name]
    model, shells = sf.LorentzianEPRL(family.gamma, rho="j"), [family.shells - 1, family.shells]
    terms, vertices = [], []
    for n in family.scales:
        simplex, checkpoint = family.simplex(n), folder / f"{name}-{n}.txt"
        vertices.append(model.coherent_vertex(*simplex, shells=shells, rtol=1e-4, checkpoint=checkpoint))
        first, second = sorted(model.saddles(*simplex), key=lambda saddle: np.angle(saddle.coefficient))
        terms.append([saddle.coefficient * np.exp(1j * saddle.action) for saddle in (first, second)])
    first, second = np.transpose(terms)
    phases = np.unwrap(np.angle(first / second)) / 2
    return phases, np.array(vertices) / (2 * second * np.exp(1j * phases))[:, None]


def limit(folder: Path) -> None:
    """The modulus of the limit of many shells over the envelope, at the scales where that is within reach."""
    for name, rtols in LIMIT_RTOLS.items():
        family = FAMILIES[name]
        model = sf.LorentzianEPRL(family.gamma, rho="j")
        for n, rtol in rtols.items():
            simplex, checkpoint = family.simplex(n), folder / f"{name}-limit-{n}.txt"
            envelope = sum(abs(saddle.coefficient) for saddle in model.saddles(*simplex))
            value, error = model.coherent_vertex(*simplex, rtol=rtol, error=True, checkpoint=checkpoint)
            print(f"| {name} | {n} | {abs(value) / envelope:.4f} ± {error * abs(value) / envelope:.0e} |", flush=True)


def curves(folder: Path) -> None:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, (name, family) in zip(figure.subplots(1, 2), FAMILIES.items()):
        scales = np.array(family.scales)
        phases, (fewer, exact) = (part.T for part in compare(name, folder))
        print(f"{family.title}: λ, leading term, vertex, last shell. Imaginary parts: {abs(exact.imag).max():.0e}")
        for row in zip(scales, np.cos(phases), exact.real, abs(exact - fewer)):
            print("| {} | {:.3f} | {:.3f} | {:.0e} |".format(*row))
        late = scales >= scales[-1] / 3
        corrections = np.transpose([np.cos(phases), np.sin(phases)]) / scales[:, None]
        misses = exact.real - np.cos(phases)
        fit = np.linalg.lstsq(corrections[late], misses[late], rcond=None)[0]
        print(f"(a cos φ + b sin φ) / λ has a, b = {fit}, and leaves {abs(misses - corrections @ fit)[late].max():.3f}")
        axes.plot(scales, np.cos(phases), "--", color="0.35", lw=1, label="leading term")
        axes.plot(scales[late], (np.cos(phases) + corrections @ fit)[late], lw=1, color="C1", label="with a fitted 1/λ")
        axes.plot(scales, exact.real, "o", ms=4, color="C0", label=f"vertex, {family.shells} shells")
        axes.set(title=family.title, xlabel="λ", ylabel="over the envelope of the leading term")
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small")
    figure.savefig(HERE / "leading-term.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    warnings.filterwarnings("ignore", "the boosters have been checked")
    for part in sys.argv[2:] or ("curves", "limit"):
        {"curves": curves, "limit": limit}[part](Path(sys.argv[1]))
