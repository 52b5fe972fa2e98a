"""Makes the manual's figure and tables of the star and the 16-cell, in twenty minutes on two cores.

python docs/figures/star.py FOLDER

The folder keeps the finished rows, so a second run only draws.
"""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

import spinfoam as sf

HERE = Path(__file__).parent
STAR, CELL = map(sf.Triangulation.named, ("star", "16-cell"))
MODELS = {"BF": (sf.BF(), 1e-8), "Lorentzian": (sf.LorentzianEPRL(1.2), 1e-2)}  # each with its rtol
SPINS = [n / 2 for n in range(1, 13)]
TABULATED = 0.5, 1, 2, 4, 6
PANELS = "spread", "near correlation", "far correlation", "volume", "entropy", "near information"


def figures(psi: sf.WaveFunction) -> dict[str, float]:
    """The near tetrahedron is in the same simplex as the first, and the far one is not."""
    first, near, far = (2, 3, 4, 5), (1, 3, 4, 5), (0, 3, 4, 6)
    angle = sf.Angle(first)
    return {
        "angle": psi.mean(angle),
        "spread": psi.spread(angle),
        "near correlation": psi.correlation(angle, sf.Angle(near)),
        "far correlation": psi.correlation(angle, sf.Angle(far)),
        "volume": psi.mean(sf.Volume(first)),
        "entropy": psi.entropy([first]),
        "near information": psi.mutual_information([first], [near]),
    }


def kept_figures(name: str, j: float, folder: Path) -> dict[str, float]:
    path = folder / f"star-{name}-{j}.json"
    if not path.exists():
        model, rtol = MODELS[name]
        path.write_text(json.dumps(figures(model.wave_function(STAR, boundary=j, rtol=rtol))))
    return dict(json.loads(path.read_text()))


def star(folder: Path) -> None:
    rows = {name: [kept_figures(name, j, folder) for j in SPINS] for name in MODELS}
    print("| model | j |", " | ".join(rows["BF"][0]), "|")
    for name in MODELS:
        for j in TABULATED:
            print(f"| {name} | {j} |", " | ".join(f"{x:.4f}" for x in rows[name][SPINS.index(j)].values()), "|")
    figure = Figure(figsize=(11, 6), layout="constrained")
    for axes, title in zip(figure.subplots(2, 3).flat, PANELS):
        for name in MODELS:
            axes.plot(SPINS, [row[title] for row in rows[name]], "o-", ms=3, lw=0.9, label=name)
        axes.set(title=title, xlabel="j")
        axes.grid(alpha=0.25)
    figure.axes[0].legend()
    figure.savefig(HERE / "star.png", dpi=100)


def truncations() -> None:
    """The Lorentzian star at j = 1, where there are published chains, in the limit and at given shells."""
    model, _ = MODELS["Lorentzian"]
    for options in ({"rtol": 1e-3}, {"shells": 20}, {"shells": 5}):
        found = figures(model.wave_function(STAR, boundary=1, **options))
        print(options, {name: round(found[name], 4) for name in ("spread", "volume", "entropy")}, flush=True)


def sixteen_cell(j: float) -> None:
    """Two tetrahedra are as many steps apart as they differ in vertices."""
    psi = sf.BF().wave_function(CELL, 4 * j, boundary=j, inner={(0, 1, 2): 0})
    first, *others = psi.tetrahedra
    angle = sf.Angle(first)
    print(f"16-cell, j = {j}: {psi.mean(angle):.4f} ± {psi.spread(angle):.4f}, entropy {psi.entropy([first]):.4f}")
    for steps in range(1, 5):
        apart = [other for other in others if len(set(other) - set(first)) == steps]
        print(steps, "apart:", sorted({round(psi.correlation(angle, sf.Angle(other)), 4) for other in apart}))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    sixteen_cell(0.5)
    sixteen_cell(1)
    truncations()
    star(Path(sys.argv[1]))
