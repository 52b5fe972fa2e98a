"""Makes the manual's figure and table of the flatness problem, in about 90 minutes on two cores.

python docs/figures/flatness.py FOLDER [scans] [limit]

The folder keeps checkpoints, so a second run only draws.
"""

import functools
import math
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import spinfoam as sf

HERE = Path(__file__).parent
DELTA3 = sf.Triangulation.named("delta3")
DEFICITS = [n / 5 for n in range(-6, 19)]
TABULATED = 0.4, 0.8, 1.2, 2.0, 3.2
LIMIT_SPINS = (5,)
LIMIT_RTOL = 0.1
NOISE = 0.1  # the relative error beyond which a value is left out


class Scan(NamedTuple):
    title: str
    model: sf.Model
    deficits: dict[int, list[float]]  # for each boundary spin
    options: dict[str, Any]


SCANS = {
    # From j = 80 on, BF with a larger deficit is lost in rounding.
    "bf": Scan("BF", sf.BF(), dict.fromkeys((10, 20, 40), DEFICITS) | {80: DEFICITS[:13], 120: [0.0, 0.4, 0.8]}, {}),
    "lorentzian": Scan(
        "Lorentzian EPRL, γ = 1.2",
        sf.LorentzianEPRL(1.2, rho="j"),
        dict.fromkeys((5, 10, 15, 20), DEFICITS[::2]),
        {"shells": [2, 3]},
    ),
    "eprl-third": Scan("Riemannian EPRL, γ = ⅓", sf.EPRL("1/3"), dict.fromkeys((21, 42, 84), DEFICITS), {}),
    "eprl": Scan("Riemannian EPRL, γ = ½", sf.EPRL("1/2"), dict.fromkeys((14, 28, 56, 100), DEFICITS), {}),
}


def geometry(a: float) -> sf.ReggeGeometry:
    """Its boundary faces all have unit area."""
    return sf.ReggeGeometry(DELTA3, {(x, y): a if (x < 3) == (y < 3) else 4 / a + a / 4 for x, y in DELTA3.edges})


@functools.cache
def with_deficit(deficit: float) -> sf.ReggeGeometry:
    """By bisection. The deficit falls as a grows."""
    low, high = 0.1, math.sqrt(12) - 1e-6
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if geometry(middle).deficits[0, 1, 2] > deficit else (low, middle)
    return geometry(low)


def sizes(name: str, j: int, folder: Path) -> np.ndarray:
    """|Z| as [deficit, number of shells], and nan where it is lost in rounding."""
    scan, rows = SCANS[name], []
    for deficit in scan.deficits[j]:
        checkpoint = folder / f"flatness-{name}-{j}-{deficit}.txt"
        options = scan.options | {"normals": with_deficit(deficit).normals, "checkpoint": checkpoint}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sf.AccuracyWarning)
            z, error = scan.model.state_sum(DELTA3, 3 * j, boundary=j, error=True, **options)
        rows.append(np.atleast_1d(np.where(error < NOISE, abs(z.values), math.nan)))
    return np.array(rows)


def limit(folder: Path) -> None:
    """The Lorentzian model in the limit of many shells, and the scan's truncation over that."""
    model = SCANS["lorentzian"].model
    for j in LIMIT_SPINS:
        for deficit in (0.0, *TABULATED):
            options = {"boundary": j, "normals": with_deficit(deficit).normals}
            checkpoint = folder / f"flatness-limit-{j}-{deficit}.txt"
            z, error = model.state_sum(DELTA3, 3 * j, rtol=LIMIT_RTOL, error=True, checkpoint=checkpoint, **options)
            truncated = model.state_sum(DELTA3, 3 * j, shells=3, rtol=1e-3, **options)
            ratio = abs(complex(truncated) / complex(z))
            print(f"| {j} | {deficit} | {abs(complex(z)):.2e} ± {error:.0%} | {ratio:.2f} |", flush=True)


def scans(folder: Path) -> None:
    figure = Figure(figsize=(11, 7), layout="constrained")
    print("| model | j | flat |", " | ".join(map(str, TABULATED)), "|")
    for axes, (name, scan) in zip(figure.subplots(2, 2).flat, SCANS.items()):
        for n, (j, deficits) in enumerate(scan.deficits.items()):
            values = sizes(name, j, folder)
            axes.semilogy(deficits, values[:, -1], "o-", color=f"C{n}", ms=3, lw=0.9, label=f"j = {j}")
            for with_fewer_shells in values.T[:-1]:
                axes.semilogy(deficits, with_fewer_shells, "--", color=f"C{n}", lw=0.6)
            found = dict(zip(deficits, values[:, -1]))
            ratios = [f"{found.get(deficit, math.nan) / found[0]:.1e}" for deficit in TABULATED]
            print(f"| {scan.title} | {j} | {found[0]:.1e} |", " | ".join(ratios), "|", flush=True)
        axes.set(title=scan.title, xlabel="deficit", ylabel="|Z|")
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(HERE / "flatness.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for part in sys.argv[2:] or ("scans", "limit"):
        {"scans": scans, "limit": limit}[part](Path(sys.argv[1]))
