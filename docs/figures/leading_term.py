"""Makes the manual's figure and table of the Lorentzian vertex beside its leading term, in half an hour on two cores.

python docs/figures/leading_term.py FOLDER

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
    scales: Sequence[int]
    simplex: Callable[[int], Any]  # its spins and normals


FAMILIES = {
    "regular": Family(
        "Regular, j = λ, γ = 1.2", 1.2, (5, 7, 10, 15, 20, 25, 30, 40), lambda n: (n, sf.regular_normals())
    ),
    "lorentzian": Family(
        "Lorentzian, j = 5λ and 2λ, γ = ½",
        0.5,
        (*range(1, 15), 16, 18, 20, 22, 24, 28, 32, 36),
        lambda n: sf.lorentzian_simplex(5 * n, 2 * n),
    ),
}
TOLERANCE = 0.01  # of the envelope


def compare(name: str, folder: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each scale: φ, the vertex and its error, in units where the leading term is cos φ."""
    family = FAMILIES[name]
    model = sf.LorentzianEPRL(family.gamma, rho="j")
    terms = []
    for n in family.scales:
        saddles = sorted(model.saddles(*family.simplex(n)), key=lambda saddle: np.angle(saddle.coefficient))
        terms.append([saddle.coefficient * np.exp(1j * saddle.action) for saddle in saddles])
    first, second = np.transpose(terms)
    phases = np.unwrap(np.angle(first / second)) / 2
    estimates = []
    for n, phase in zip(family.scales, phases):
        rtol = min(0.5, TOLERANCE / np.cos(phase) ** 2)  # near a zero of cos φ, the vertex itself is small
        checkpoint = folder / f"{name}-{n}.txt"
        estimates.append(model.coherent_vertex(*family.simplex(n), rtol=rtol, error=True, checkpoint=checkpoint))
    vertices = np.array([estimate.value for estimate in estimates]) / (2 * second * np.exp(1j * phases))
    return phases, vertices, abs(vertices) * [estimate.error for estimate in estimates]


def main(folder: Path) -> None:
    warnings.filterwarnings("ignore", "the boosters have been checked")
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, (name, family) in zip(figure.subplots(1, 2), FAMILIES.items()):
        scales = np.array(family.scales)
        phases, exact, errors = compare(name, folder)
        print(f"{family.title}: λ, leading term, vertex, error. Imaginary parts: {abs(exact.imag).max():.0e}")
        for row in zip(scales, np.cos(phases), exact.real, errors):
            print("| {} | {:.3f} | {:.3f} | {:.0e} |".format(*row))
        late = scales >= scales[-1] / 3
        corrections = np.transpose([np.cos(phases), np.sin(phases)]) / scales[:, None]
        misses = exact.real - np.cos(phases)
        fit = np.linalg.lstsq(corrections[late], misses[late], rcond=None)[0]
        print(f"(a cos φ + b sin φ) / λ has a, b = {fit}, and leaves {abs(misses - corrections @ fit)[late].max():.3f}")
        axes.plot(scales, np.cos(phases), "--", color="0.35", lw=1, label="leading term")
        axes.plot(scales[late], (np.cos(phases) + corrections @ fit)[late], lw=1, color="C1", label="with a fitted 1/λ")
        axes.plot(scales, exact.real, "o", ms=4, color="C0", label="vertex")
        axes.set(title=family.title, xlabel="λ", ylabel="over the envelope of the leading term")
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small")
    figure.savefig(HERE / "leading-term.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    main(Path(sys.argv[1]))
