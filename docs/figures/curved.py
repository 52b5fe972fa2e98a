"""Makes the manual's figure and tables of Δ3 with Lorentzian curvature.

python docs/figures/curved.py FOLDER [exponents] [riemannian] [exact]

The exact sums take about a quarter of an hour of one core, and the folder keeps their checkpoints.
"""

import cmath
import functools
import math
import sys
import warnings
from pathlib import Path

import numpy as np
from flatness import DELTA3, with_deficit
from matplotlib.figure import Figure
from scipy.optimize import brentq

import spinfoam as sf

HERE = Path(__file__).parent
GAMMAS = 0.1, 0.3, 1.0, 3.0
DEFICITS = np.linspace(-0.4, 0.5, 37)
TABULATED = 0.05, 0.1, 0.2, 0.4
EXACT_GAMMA = 1.0
EXACT_SCALES = 1, 2, 3, 4  # the next takes over an hour for each deficit
EXACT_RTOL = 0.1

# The boundary's spins, by which of the vertices 3, 4 and 5 a face has.
SPINS = {(3,): 5, (4,): 3, (5,): 4, (3, 4): 1.5, (3, 5): 4, (4, 5): 2}
SIDES = 4.492, 4.556  # of the inner face, between which those spins have a geometry


def with_inner_side(side: float) -> sf.ReggeGeometry:
    """The inner face is an equilateral triangle. The other three vertices lie over its centre, in a timelike plane."""
    radius = side**2 / 3  # like the heights, it is squared
    heights = {v: (2 * SPINS[v,] / side) ** 2 - radius / 4 for v in (3, 4, 5)}
    squares = {(a, b): side**2 if b < 3 else radius + heights[b] for a, b in DELTA3.edges if a < 3}
    for a, b in (3, 4), (3, 5), (4, 5):  # by Heron's formula
        first, second = squares[0, a], squares[0, b]
        squares[a, b] = first + second - 2 * math.sqrt(first * second - 4 * SPINS[a, b] ** 2)
    return sf.ReggeGeometry(DELTA3, squares)


@functools.cache
def lorentzian_delta3(deficit: float) -> sf.ReggeGeometry:
    return with_inner_side(brentq(lambda side: with_inner_side(side).deficits[0, 1, 2] - deficit, *SIDES))


def exponent(gamma: float, deficit: float) -> float:
    """Re S over the area of the inner face."""
    geometry = lorentzian_delta3(deficit)
    (saddle,) = sf.LorentzianEPRL(gamma, rho="j").foam_saddles(geometry, orientations=[1])
    return -saddle.action.imag / geometry.areas[0, 1, 2]


def exponents(_: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    by_deficit, by_gamma = figure.subplots(1, 2)
    print("| γ |", " | ".join(map(str, TABULATED)), "|")
    for gamma in GAMMAS:
        by_deficit.plot(DEFICITS, [exponent(gamma, deficit) for deficit in DEFICITS], label=f"γ = {gamma:g}")
        print(f"| {gamma:g} |", " | ".join(f"{exponent(gamma, own):.2e}" for own in TABULATED), "|")
    gammas = np.geomspace(0.02, 3, 30)
    for deficit in TABULATED:
        by_gamma.loglog(gammas, [-exponent(gamma, deficit) for gamma in gammas], label=f"deficit {deficit}")
    by_deficit.set(xlabel="deficit", ylabel="Re S / inner area")
    by_gamma.set(xlabel="γ", ylabel="−Re S / inner area")
    for axes in (by_deficit, by_gamma):
        axes.grid(alpha=0.25)
        axes.legend(fontsize="small")
    figure.savefig(HERE / "curved.png", dpi=100)


def riemannian(_: Path) -> None:
    """The least suppressed points of Riemannian EPRL on the Euclidean Δ3, beside its exact sum."""
    for gamma, j in (("1/3", 84), ("1/2", 56)):
        model = sf.EPRL(gamma)
        for deficit in (0.4, 0.8, 1.2, 2.0):
            geometry = with_deficit(deficit)
            saddles = model.foam_saddles(geometry, boundary=j)
            terms = [saddle.coefficient * cmath.exp(1j * saddle.action) for saddle in saddles]
            (regge,) = model.foam_saddles(geometry, boundary=j, orientations=[(-1, 1)])
            exact_sum = complex(model.state_sum(DELTA3, 3 * j, boundary=j, normals=geometry.normals, rtol=1e-3))
            least = min(saddle.action.imag for saddle in saddles)
            print(
                f"| {gamma} | {j} | {deficit} | {-regge.action.imag / j:.2g} | {-least / j:.2g} |",
                f"{sum(saddle.action.imag < 1 for saddle in saddles)} | {(exact_sum / sum(terms)).real:.2f} |",
                f"{abs(exact_sum - sum(terms)) / sum(map(abs, terms)):.2f} |",
            )


def exact(folder: Path) -> None:
    model = sf.LorentzianEPRL(EXACT_GAMMA, rho="j")
    for scale in EXACT_SCALES:
        for deficit in (0.0, 0.4):
            geometry = lorentzian_delta3(deficit)
            boundary = geometry.spins(scale)
            options = {"boundary": boundary, "normals": geometry.normals, "rtol": EXACT_RTOL}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", sf.AccuracyWarning)  # the table has the error
                checkpoint = folder / f"curved-{scale}-{deficit}.txt"
                z, error = model.state_sum(DELTA3, 11 * scale, error=True, checkpoint=checkpoint, **options)
            saddles = model.foam_saddles(geometry, boundary=boundary, orientations=[1, -1])
            terms = [saddle.coefficient * cmath.exp(1j * saddle.action) for saddle in saddles]
            print(
                f"| {min(boundary.values()):g} to {max(boundary.values()):g} | {deficit} |",
                f"{abs(complex(z)):.2e} ± {error:.0%} | {abs(sum(terms)):.2e} | {sum(map(abs, terms)):.2e} |",
                f"{complex(z) / sum(terms):.2g} |",
                flush=True,
            )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    parts = {"exponents": exponents, "riemannian": riemannian, "exact": exact}
    for part in sys.argv[2:] or parts:
        parts[part](Path(sys.argv[1]))
