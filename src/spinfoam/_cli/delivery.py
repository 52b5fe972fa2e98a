"""How a command that makes a report is run: for each --gamma, and then to its --output and --plot."""

import argparse
import contextlib
import functools
from collections.abc import Callable

from . import plots
from .files import check_destination, each_of, standard_output
from .options import GammaSweep, gamma_sweep, read_model, with_gamma
from .output import Report

Outcome = tuple[Report, list[plots.Panel]]


def add_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", metavar="FILE", action="append", default=[], help="write JSON if FILE ends in .json, else CSV"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw a .png, .pdf or .svg; needs matplotlib")


def _check_outputs(options: argparse.Namespace) -> None:
    if options.plot:
        plots.check_plot(options.plot)
    for path in options.output:
        check_destination(path, "--output")
    if not options.output and not options.plot:
        standard_output()


def _deliver(report: Report, panels: list[plots.Panel], options: argparse.Namespace) -> None:
    steps = [functools.partial(report.save, path) for path in options.output]
    each_of(
        *([report.print] if "-" not in options.output else []),
        *steps,
        *([functools.partial(plots.draw, options.plot, panels)] if options.plot else []),
    )


def _joined(outcomes: dict[str, Outcome], written: str) -> Outcome:
    """The reports for several values of gamma as one, with a first column for it, and its own curves."""
    rows, excerpt, summary = [], [], []
    first, panels = next(iter(outcomes.values()))
    curves: list[list[plots.Curve]] = [[] for _ in panels]
    for n, (gamma, (report, own_panels)) in enumerate(outcomes.items()):
        rows += [[gamma, *row] for row in report.rows]
        excerpt += [[gamma, *row] for row in report.excerpt or report.rows]
        summary += [{"gamma": gamma} | entry for entry in report.summary]
        for drawn, panel in zip(curves, own_panels):
            colours = 1 + max(0, *(curve.colour for curve in panel.curves))
            for curve in panel.curves:
                label = ", ".join(filter(None, [f"γ = {gamma}", curve.label]))
                drawn.append(curve._replace(label=label, colour=n * colours + max(0, curve.colour)))
    report = Report(
        first.parameters | {"gamma": written}, ["gamma", *first.columns], rows, summary, excerpt, first.digits
    )
    titles = [plots.GAMMA_IN_TITLE.sub("", panel.title) for panel in panels]
    return report, [panel._replace(title=title, curves=drawn) for panel, title, drawn in zip(panels, titles, curves)]


def run_and_deliver(make: Callable[[argparse.Namespace], Outcome], options: argparse.Namespace) -> None:
    _check_outputs(options)
    if not (gammas := gamma_sweep(options) if "gamma" in options else []):
        _deliver(*make(options), options)
        return
    every = {gamma: with_gamma(options, gamma) for gamma in gammas}
    for own in every.values():  # so that a bad value is refused before any work
        read_model(own)
    with contextlib.ExitStack() as stack:
        sweep = GammaSweep(options, stack)
        outcomes = {gamma: make(argparse.Namespace(**vars(own), sweep=sweep)) for gamma, own in every.items()}
    _deliver(*_joined(outcomes, options.gamma), options)
