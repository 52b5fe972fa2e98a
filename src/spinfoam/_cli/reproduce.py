"""The command `reproduce`: the seven data figures of arXiv:0809.3190."""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from . import plots, reports
from .files import check_destination
from .options import MODELS, AddParser, add_long_run, add_rtol, long_run
from .output import Report
from .plots import Panel
from .reports import Keywords

Part = tuple[str, Report, Panel]  # one panel or curve of a figure, with the name that its rows get in the table

_RTOL = 1e-6  # the default of --rtol, which is ample for a figure


class Sizes(NamedTuple):
    """The spins of the figures, and the values of alpha that set the widths of their wave packets."""

    j: int  # for the three profiles against i and k
    large_j: list[int]  # for the effective vertex against j
    j0: int  # the mean spin of the packets 4-1 and 9-1
    j0_of_4_6: int
    alphas: list[float]  # for the packets 9-1 and 4-6
    alphas_of_4_1: list[float]


PAPER = Sizes(
    j=30,
    large_j=[1, 2, 3, 4, 6, 8, 10, 15, 20, 25, *range(30, 101, 10)],
    j0=3,
    j0_of_4_6=4,
    alphas=[5, 0.5],
    alphas_of_4_1=[math.inf, 5, 2, 1, 0.5],
)
QUICK = Sizes(
    j=8,
    large_j=[1, 2, 3, 4, 6, 8, 10, 12, 16],
    j0=2,
    j0_of_4_6=2,
    alphas=[5, 2],
    alphas_of_4_1=[math.inf, 5, 2],
)


def _figures(sizes: Sizes, run: Keywords, rtol: float) -> Iterator[tuple[str, Callable[[], list[Part]]]]:
    """The name of each figure, with a function that computes its parts. Nothing is computed until that is called."""
    bc, epr, fk = MODELS.values()

    def packets(names: list[str], geometry: str, j0: int, alphas: list[float]) -> list[Part]:
        return [(name, *reports.packets(MODELS[name], geometry, j0, alphas, {"rtol": rtol}, run)) for name in names]

    def large_j() -> list[Part]:
        lines = {"bc": (bc, None, None), "epr": (epr, None, None), "fk i=0": (fk, 0, 1), "fk i=2": (fk, 2, 1)}
        parts = []
        for colour, (name, (model, i, k)) in enumerate(lines.items()):
            parts.append((name, *reports.curve(model, sizes.large_j, i, k, run, colour)))
        return parts

    yield "epr-against-i", lambda: [("epr", *reports.profile(epr, sizes.j, "i", i=None, k=None, run=run))]
    yield "fk-against-i", lambda: [("fk", *reports.profile(fk, sizes.j, "i", i=None, k=sizes.j // 2, run=run))]
    yield "fk-against-k", lambda: [("fk", *reports.profile(fk, sizes.j, "k", i=None, k=None, run=run))]
    yield "large-j", large_j
    yield "packet-4-1", lambda: packets(["epr"], "4-1", sizes.j0, sizes.alphas_of_4_1)
    yield "packet-9-1", lambda: packets(list(MODELS), "9-1", sizes.j0, sizes.alphas)
    yield "packet-4-6", lambda: packets(list(MODELS), "4-6", sizes.j0_of_4_6, sizes.alphas)


def _run(options: argparse.Namespace) -> None:
    plots.require_matplotlib("reproduce")
    folder, sizes = Path(options.output), QUICK if options.quick else PAPER
    folder.mkdir(parents=True, exist_ok=True)
    for name, _ in _figures(sizes, {}, options.rtol):
        check_destination(str(folder / f"{name}.png"), "--output")
        check_destination(str(folder / f"{name}.csv"), "--output")
    parameters: dict[str, Any] = {"command": "reproduce", **sizes._asdict()}
    with long_run(options, parameters) as run:
        for name, compute in _figures(sizes, run, options.rtol):
            start, parts = time.perf_counter(), compute()
            rows = [(model, *row) for model, report, _ in parts for row in report.rows]
            summary = [{"model": model, **entry} for model, report, _ in parts for entry in report.summary]
            _, first_report, _ = parts[0]
            table = Report(parameters | {"rtol": options.rtol}, ["model", *first_report.columns], rows, summary)
            table.save(folder / f"{name}.csv")
            panels = [panel for _, _, panel in parts]
            if name == "large-j":
                curves = [curve for panel in panels for curve in panel.curves]
                panels = [panels[0]._replace(title="Effective vertices", curves=curves, legend_beside=True)]
            plots.draw(folder / f"{name}.png", panels)
            print(f"{folder / name}.png and .csv, in {time.perf_counter() - start:.1f} s", flush=True)


def add_commands(add: AddParser) -> None:
    summary = "the seven data figures of arXiv:0809.3190, each with its table"
    parser = add("reproduce", help=summary, description=f"Make {summary}. Needs matplotlib.")
    parser.add_argument("--output", metavar="FOLDER", default="figures", help="default: figures")
    parser.add_argument("--quick", action="store_true", help="small versions, in seconds")
    add_rtol(parser, _RTOL)
    add_long_run(parser)
    parser.set_defaults(run=_run)
