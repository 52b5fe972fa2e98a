"""Draws panels of curves. The only module that knows of matplotlib."""

import importlib.util
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .files import check_destination

GAMMA_IN_TITLE = re.compile(r", \$\\gamma\$ = [\d/]+")  # the part of a title that names one value of gamma
GREY = -1  # the colour of a curve that belongs with none of the others

_MARKERS = "osD^vP*X"
_DOTS_PER_INCH = 110

# The sizes of a figure, in inches.
_HEIGHT = 4.2
_LEAST_WIDTH = 6.4
_PANEL_WIDTH = 4.6
_LEGEND_WIDTH = 1.8


class Curve(NamedTuple):
    label: str
    x: Any
    y: Any
    colour: int = 0  # a place in matplotlib's cycle of colours, or GREY; it chooses the marker too
    guide: bool = False  # a dashed line to compare with, not data
    errors: Any = None  # of y, for error bars


class Panel(NamedTuple):
    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log: str = ""  # which of the axes "x" and "y" are logarithmic
    legend_beside: bool = False


def literal(text: str) -> str:
    """A user's text, such as a file's name, in a form that matplotlib draws as it stands."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def require_matplotlib(reason: str) -> None:
    """Import matplotlib now, or raise an ImportError which says that `reason`, a flag or a command, needs it."""
    if importlib.util.find_spec("matplotlib") is None:
        raise ImportError(f"{reason} needs matplotlib; run: pip install matplotlib")
    backend = os.environ.pop("MPLBACKEND", None)  # a bad one would stop the import, and files need none
    try:
        importlib.import_module("matplotlib.figure")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend


def check_plot(path: str) -> None:
    require_matplotlib("--plot")
    check_destination(path, "--plot")
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg", ".eps", ".jpg"):
        raise ValueError(f"--plot {path} has no picture format; end the name in .png, .pdf or .svg")


def draw(path: str | Path, panels: Sequence[Panel]) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    beside = any(panel.legend_beside for panel in panels)
    width = max(_LEAST_WIDTH, _PANEL_WIDTH * len(panels)) + _LEGEND_WIDTH * beside
    figure = Figure(figsize=(width, _HEIGHT), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels):
        for curve in panel.curves:
            marker = "" if curve.guide else _MARKERS[curve.colour % len(_MARKERS)]
            colour = "0.35" if curve.colour < 0 else f"C{curve.colour}"
            style = "--" if curve.guide else "-"
            axes.plot(curve.x, curve.y, style, marker=marker, color=colour, label=curve.label, lw=1.2, ms=3.5)
            if curve.errors is not None:
                known = [error if math.isfinite(error) else math.nan for error in curve.errors]
                axes.errorbar(curve.x, curve.y, known, fmt="none", color=colour, lw=1, capsize=2)
        axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
        if "x" in panel.log:
            axes.set_xscale("log")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if "y" in panel.log:
            axes.set_yscale("log")
        axes.grid(alpha=0.25)
        if panel.legend_beside:
            axes.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1.01, 1))
        elif any(curve.label for curve in panel.curves):
            axes.legend(fontsize="small")
    figure.savefig(path, dpi=_DOTS_PER_INCH)
