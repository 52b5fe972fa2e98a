"""Makes the manual's figure and table of BC's mean spin at a root of unity, in a few minutes on two cores.

python docs/figures/roots.py FOLDER

The folder keeps checkpoints, so a second run only draws.
"""

import functools
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import spinfoam as sf

HERE = Path(__file__).parent
SPHERE = sf.Triangulation.named("sphere")
ROOTS = 3, 4, 5, 6, 7, 8, 10, 12
SAMPLES = 1_000_000


def channel_count(spins: tuple[int, ...], r: float) -> int:
    a, b, c, d = spins
    return 1 + int(min(a + b, c + d, 2 * r - 4 - max(a + b, c + d)) - max(abs(a - b), abs(c - d))) // 2


def means(r: int | None, cutoff: int | None, folder: Path) -> sf.SampledSum:
    """Of j, and of its distance from the nearer end of its range, with the weights of Baez and his coauthors."""
    bound = r or np.inf
    return sf.BC(r).monte_carlo(
        SPHERE,
        cutoff,
        face=lambda j: 1,
        edge=functools.cache(lambda *j: 1 / channel_count(j, bound)),
        observable=[lambda j: j, lambda j: min(j, bound - 2 - j)],
        samples=SAMPLES,
        checkpoint=folder / f"root-{r}.txt",
    )


def main(folder: Path) -> None:
    plain, results = means(None, 20, folder), [means(r, None, folder) for r in ROOTS]
    for r, result in zip(("q = 1", *ROOTS), (plain, *results)):
        cells = (f"{value:.4f} ± {error:.4f}" for value, error in zip(result.value, result.standard_error))
        print(f"| {r} |", " | ".join(cells), "|", flush=True)
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "r", "ylabel": "mean on a face"})
    for n, label in enumerate(("j", "the smaller of j and r − 2 − j")):
        values, errors = np.transpose([(result.value[n], result.standard_error[n]) for result in results])
        axes.errorbar(ROOTS, values, errors, fmt="o-", ms=4, label=label)
    axes.axhline(plain.value[0], ls="--", color="0.35", lw=1, label="j at q = 1, cutoff 20")
    axes.grid(alpha=0.25)
    axes.legend(fontsize="small")
    figure.savefig(HERE / "roots.png", dpi=100)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    Path(sys.argv[1]).mkdir(exist_ok=True)
    main(Path(sys.argv[1]))
