"""Draws the spin networks of the manual.

python docs/figures/diagrams.py
"""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

HERE = Path(__file__).parent
MINUS, PLUS, BOUNDARY, SUMMED = "C0", "C1", "C2", "C3"


def canvas(width: float, height: float, xlim: tuple[float, float], ylim: tuple[float, float]) -> Axes:
    axes = Figure(figsize=(width, height), layout="constrained").subplots()
    axes.set(aspect=1, xlim=xlim, ylim=ylim)
    axes.axis("off")
    return axes


def save(axes: Axes, name: str) -> None:
    axes.figure.savefig(HERE / f"{name}.png", dpi=100)


def write(axes: Axes, at: complex, text: str, colour: str = "black", size: int = 12) -> None:
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
    axes.text(at.real, at.imag, text, color=colour, size=size, ha="center", va="center", bbox=box)


def line(axes: Axes, start: complex, end: complex, colour: str, label: str = "", along: float = 0.5) -> None:
    axes.plot([start.real, end.real], [start.imag, end.imag], color=colour)
    if label:
        write(axes, start + along * (end - start), label, colour)


def dots(axes: Axes, *points: complex) -> None:
    axes.plot(np.real(points), np.imag(points), "o", color="black", ms=5, zorder=5)


def frame(axes: Axes, corner: complex, size: complex, shade: str = "0.93") -> None:
    style = {"boxstyle": "round,pad=0.02", "facecolor": shade, "edgecolor": "0.6", "zorder": 0}
    axes.add_patch(FancyBboxPatch((corner.real, corner.imag), size.real, size.imag, **style))


def pent() -> None:
    axes = canvas(5.2, 5, (-1.1, 1.1), (-1, 1.15))
    points = np.exp(1j * (math.pi / 2 - 2 * math.pi * np.arange(5) / 5))
    for e, start in enumerate(points):
        for c in (1, 2):
            end = points[(e + c) % 5]
            line(axes, start, end, f"C{c - 1}", f"$j_{{{c},{e}}}$\n[{5 * (c - 1) + e}]")
            thick = np.array([start, start + 0.2 * (end - start)])
            axes.plot(thick.real, thick.imag, color=f"C{c - 1}", lw=5)
        circle = {"boxstyle": "circle", "fc": "w"}
        axes.text(start.real, start.imag, f"$i_{e}$", ha="center", va="center", size=13, bbox=circle)
    save(axes, "pent")


def ladder() -> None:
    """The 15j symbol with its ends joined: five tetrahedral networks that share one spin m."""
    axes = canvas(12, 3.4, (-0.3, 13), (-0.75, 2.9))
    for e in range(5):
        left = 2.6 * e
        frame(axes, left - 0.1 - 0.15j, 2.4 + 2.5j, "white")
        top_left, top_right, bottom_left, bottom_right = (
            left + z for z in (0.3 + 2j, 1.9 + 2j, 0.3 + 0.2j, 1.9 + 0.2j)
        )
        line(axes, top_left, bottom_left, MINUS, f"$a_{e}$")
        line(axes, top_right, bottom_right, MINUS, f"$a_{(e + 1) % 5}$")
        line(axes, top_left, top_right, "black", f"$j_{{1,{e}}}$")
        line(axes, bottom_left, bottom_right, SUMMED, "$m$")
        line(axes, top_left, bottom_right, "black", f"$j_{{2,{e}}}$", 0.72)
        line(axes, bottom_left, top_right, "black", f"$j_{{2,{(e - 1) % 5}}}$", 0.28)
        dots(axes, top_left, top_right, bottom_left, bottom_right)
        write(axes, left + 1.1 - 0.5j, f"rung $U_{e}(a_{(e + 1) % 5}, a_{e}; m)$")
    write(axes, 6.3 + 2.7j, "One level of the ladder: five 6j symbols with one m. Neighbours share a channel a.")
    save(axes, "ladder")


def petals() -> None:
    axes = canvas(8.5, 4.6, (-4.6, 4.6), (-2.5, 2.5))
    line(axes, -1 + 1.3j, 1 + 1.3j, MINUS, "$a$", 0.25)
    line(axes, -1 + 0j, 1 + 0j, PLUS, "$b$", 0.25)
    line(axes, -1 - 1.3j, 1 - 1.3j, BOUNDARY, "$i$", 0.25)
    for side, name in ((-1, "P"), (1, "Q")):
        channels = [side + 1.3j, side + 0j, side - 1.3j]
        for face, prime in ((3.8 * side + 1.3j, ""), (3.8 * side - 1.3j, "'")):
            for channel, colour, label in zip(channels, (MINUS, PLUS, BOUNDARY), ("j{}^-", "j{}^+", "k{}")):
                line(axes, face, channel, colour, "$" + label.format("{}" + prime + "{}") + "$", 0.27)
            dots(axes, face)
        dots(axes, *channels)
        frame(axes, min(0.8 * side, 4.2 * side) - 1.7j, 3.4 + 3.4j, "white")
        write(axes, 2.5 * side - 2.1j, f"{name} petal: the {name} pair of faces")
    write(axes, 2.2j, "A fusion coefficient. Joining the open ends of a petal at one point gives a 9j symbol.")
    save(axes, "petals")


def ring() -> None:
    axes = canvas(12, 4.6, (-2.3, 9.6), (-2.2, 2.3))
    nodes = 1.6 * np.exp(1j * (math.pi / 2 - 2 * math.pi * np.arange(5) / 5))
    arrow = {"arrowstyle": "-|>", "shrinkA": 24, "shrinkB": 24, "color": "black"}
    for e, start in enumerate(nodes):
        end = nodes[(e + 1) % 5]
        axes.annotate("", (end.real, end.imag), (start.real, start.imag), arrowprops=arrow)
        write(axes, 0.63 * (start + end), f"step {e}")
        circle = {"boxstyle": "circle", "fc": "0.93", "ec": "0.6"}
        axes.text(start.real, start.imag, f"bond {e}", ha="center", va="center", size=10, bbox=circle)
    write(axes, 0j, "one ring for\neach $(m, m')$")

    write(axes, 6 + 1.9j, "One step of EPR or FK, from bond e to bond e + 1")
    stages = [
        ("P petals", "sum over $i$", "$c, a, b, i$"),
        ("two rungs", "sum over $a, b$", "$c, x, j_1, a, b$"),
        ("Q petals", "sum over $c, j_1$", "$c, x, j_1, a', b'$"),
    ]
    for n, (name, summed, labels) in enumerate(stages):
        left = 3.1 + 2.05 * n
        frame(axes, left - 0.35j, 1.5 + 0.9j)
        axes.text(left + 0.75, 0.1, f"{name}\n{summed}", ha="center", va="center", size=11)
        write(axes, left - 0.27 + 0.95j, labels, MINUS)
    write(axes, 9 + 0.95j, "$x, a', b', i'$", MINUS)
    for n in range(4):
        left = 2.6 + 2.05 * n
        axes.annotate("", (left + 0.48, 0.1), (left, 0.1), arrowprops={"arrowstyle": "-|>", "color": "black"})
    write(
        axes, 6 - 1j, "$c = j_{2,e-1}$ and $x = j_{2,e}$ are the crossing spins of the two bonds, and $j_1 = j_{1,e}$"
    )
    save(axes, "ring")


if __name__ == "__main__":
    for draw in (pent, ladder, petals, ring):
        draw()
