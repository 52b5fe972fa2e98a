"""Makes the manual's figures and tables of the FK and Lorentzian propagators, and of the correlations of angles.

python docs/figures/metric.py FOLDER [fk] [angles] [lorentzian] [boosted] [shells]

The folder keeps the checkpoints.
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from correlated import PAIRS, PLAIN, draw_propagator
from matplotlib.figure import Figure
from saddles import angle_limit, followed_limit, limit

import spinfoam as sf

HERE = Path(__file__).parent
ALPHA = 5
FK_SIZES = 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16
ANGLE_SIZES = {"1/3": (4.5, 6, 7.5, 9, 12, 15), "1/2": (6, 8, 10, 12, 16)}

# A pair of angles, in the tetrahedra 0 and 1. Each angle names the tetrahedra beyond its two faces.
ANGLES = {
    "(2, 3) and (2, 3)": ((0, 2, 3), (1, 2, 3)),
    "(2, 3) and (2, 4)": ((0, 2, 3), (1, 2, 4)),
    "(1, 2) and (0, 2)": ((0, 1, 2), (1, 0, 2)),
}

LORENTZIAN = sf.LorentzianEPRL(0.5)
REGULAR_SIZES = 4, 6, 10, 14, 20, 30
BOOSTED_SIZES = 2, 4, 6  # of lorentzian_simplex(5, 2)
BOOSTED_ENTRIES = (0, 0), (1, 1), (0, 1), (1, 2)  # face 0 has the larger spin, and faces 1 and 2 the smaller
REGULAR_SHELLS, BOOSTED_SHELLS = 1, 3
SAMPLES = 4096


def _row(*cells: object) -> None:
    texts = (f"{cell:.3f}".replace("j", "i") if isinstance(cell, complex) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def _plot(panels: Any, sizes: Sequence[float], values: Any, limits: Any, names: Sequence[str], errors: Any) -> None:
    """The real and the imaginary part of some curves against 1/j0, with their limits at 0."""
    for panel, part, word in zip(panels, (np.real, np.imag), ("real", "imaginary")):
        for n, name in enumerate(names):
            curve = part(np.array(values)[:, n])
            panel.errorbar(1 / np.array(sizes), curve, errors, fmt="o-", ms=4, lw=1, color=f"C{n}", label=name)
            panel.plot(0, part(limits[n]), "*", ms=10, color=f"C{n}", clip_on=False)
        panel.set(xlabel="$1/j_0$", ylabel=f"{word} part", xlim=(0, None))
        panel.grid(alpha=0.25)
    panels[0].legend(fontsize="small")


def fk(_: Path) -> None:
    figure = Figure(figsize=(10, 3.5), layout="constrained")
    draw_propagator(figure.subplots(1, 2), sf.FK(), PLAIN, FK_SIZES, intertwiners="coherent")
    figure.savefig(HERE / "graviton-fk-coherent.png", dpi=100)


def angles(_: Path) -> None:
    figure = Figure(figsize=(10, 6.5), layout="constrained")
    for panels, (gamma, sizes) in zip(figure.subplots(2, 2), ANGLE_SIZES.items()):
        model, values = sf.EPRL(gamma), []
        for j0 in sizes:
            state = sf.semiclassical_state(model, j0, ALPHA, intertwiners="coherent")
            mean = model.expectation(state, sf.Angle(0), rtol=1e-3)  # by symmetry, every angle has this mean
            products = (sf.Angle(*first) * sf.Angle(*second) for first, second in ANGLES.values())
            values.append([j0 * (model.expectation(state, own, rtol=1e-3) - mean**2) for own in products])
            _row(gamma, j0, *values[-1], mean)
        limits = [complex(angle_limit(model, PLAIN, *pair)) for pair in ANGLES.values()]
        _row(gamma, "limit", *limits)
        _plot(panels, sizes, values, limits, list(ANGLES), None)
        panels[0].set_title(f"EPRL, γ = {gamma}: $j_0$ times the correlation")
    figure.savefig(HERE / "angles.png", dpi=100)


def _sampled(folder: Path, name: str, j0: float, **options: Any) -> tuple[Any, Any]:
    """A propagator, and the absolute standard error of its entries."""
    options = {"samples": SAMPLES, "checkpoint": folder / f"{name}-{j0}.txt"} | options
    w, error = sf.graviton_propagator(LORENTZIAN, j0, ALPHA, error=True, **options)
    return w, np.array(error) * abs(w).max(axis=(-1, -2))


def lorentzian(folder: Path) -> None:
    values, errors = [], []
    for j0 in REGULAR_SIZES:
        w, error = ((j0 + 1) ** 2 / j0 * own for own in _sampled(folder, "regular", j0, shells=REGULAR_SHELLS))
        values.append(w[0, :3].tolist())
        errors.append(error)
        _row(j0, *values[-1], f"{error:.3f}")
    limits = limit(sf.BF(), PLAIN)[0, :3].tolist()
    _row("limit", *limits)
    figure = Figure(figsize=(10, 3.5), layout="constrained")
    _plot(figure.subplots(1, 2), REGULAR_SIZES, values, limits, PAIRS, errors)
    figure.suptitle("The Lorentzian model about the regular simplex: $(j_0 + 1)^2 W / j_0$")
    figure.savefig(HERE / "graviton-lorentzian.png", dpi=100)


def boosted(folder: Path) -> None:
    """The factor (c + 1)/c on each face of centre c takes out what the definition of h adds at small spins."""
    simplex, entries = sf.lorentzian_simplex(5, 2), tuple(np.transpose(BOOSTED_ENTRIES))
    for j0 in BOOSTED_SIZES:
        w, error = _sampled(folder, "boosted", j0, simplex=simplex, shells=BOOSTED_SHELLS)
        factors = j0 * np.outer(*[1 + 1 / (j0 * np.array(simplex.j))] * 2)
        _row(j0, *(factors * w)[entries].tolist(), f"{error * factors.max():.3f}")
    _row("limit", *followed_limit(LORENTZIAN, ALPHA, simplex)[entries].tolist())


def shells(folder: Path) -> None:
    """All numbers of shells come from the same labellings, so their differences are far better known than they are."""
    shapes = {"regular": {}, "boosted": {"simplex": sf.lorentzian_simplex(5, 2)}}
    for name, j0 in ("regular", 6), ("regular", 14), ("boosted", 2), ("boosted", 6):
        w, _ = _sampled(folder, f"shells-{name}", j0, shells=range(6), samples=512, **shapes[name])
        _row(name, j0, *(f"{abs(own - w[-1]).max() / abs(w[-1]).max():.1%}" for own in w[:-1]))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    parts = {part.__name__: part for part in (fk, angles, lorentzian, boosted, shells)}
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]))
