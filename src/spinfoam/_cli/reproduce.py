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

Part = tuple[str, Report, Panel]  # named by its model, or by its curve


class Sizes(NamedTuple):
    j: int
    large_j: list[int]
    j0: int
    j0_of_4_6: int
    alphas: list[float]
    alphas_of_4_1: list[float]


PAPER = Sizes(30, [1, 2, 3, 4, 6, 8, 10, 15, 20, 25, *range(30, 101, 10)], 3, 4, [5, 0.5], [math.inf, 5, 2, 1, 0.5])
QUICK = Sizes(8, [1, 2, 3, 4, 6, 8, 10, 12, 16], 2, 2, [5, 2], [math.inf, 5, 2])


def _figures(sizes: Sizes, run: Keywords, rtol: float) -> Iterator[tuple[str, Callable[[], list[Part]]]]:
    bc, epr, fk = MODELS.values()

    def packets(names: list[str], geometry: str, j0: int, alphas: list[float]) -> list[Part]:
        return [(name, *reports.packets(MODELS[name], geometry, j0, alphas, {"rtol": rtol}, run)) for name in names]

    def large_j() -> list[Part]:
        lines = {"bc": (bc, None, None), "epr": (epr, None, None), "fk i=0": (fk, 0, 1), "fk i=2": (fk, 2, 1)}
        return [
            (name, *reports.curve(model, sizes.large_j, i, k, run, colour))
            for colour, (name, (model, i, k)) in enumerate(lines.items())
        ]

    yield "epr-against-i", lambda: [("epr", *reports.profile(epr, sizes.j, "i", None, None, run))]
    yield "fk-against-i", lambda: [("fk", *reports.profile(fk, sizes.j, "i", None, sizes.j // 2, run))]
    yield "fk-against-k", lambda: [("fk", *reports.profile(fk, sizes.j, "k", None, None, run))]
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
            Report(parameters | {"rtol": options.rtol}, ["model", *parts[0][1].columns], rows, summary).save(
                folder / f"{name}.csv"
            )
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
    add_rtol(parser, 1e-6)
    add_long_run(parser)
    parser.set_defaults(run=_run)
