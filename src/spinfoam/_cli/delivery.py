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
    """Refuse an output that cannot be written, before any work is done."""
    if options.plot:
        plots.check_plot(options.plot)
    for path in options.output:
        check_destination(path, "--output")
    if not options.output and not options.plot:
        standard_output()


def _deliver(report: Report, panels: list[plots.Panel], options: argparse.Namespace) -> None:
    """Print a report, save it to each --output, and draw any --plot."""
    deliveries: list[Callable[[], object]] = [] if "-" in options.output else [report.print]
    deliveries += [functools.partial(report.save, path) for path in options.output]
    if options.plot:
        deliveries.append(functools.partial(plots.draw, options.plot, panels))
    each_of(*deliveries)


def _joined(outcomes: dict[str, Outcome], written: str) -> Outcome:
    """Join the outcomes for several values of gamma into one, where each value has its own rows and curves.

    `written` is the range as it was given to --gamma.
    """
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
    parameters = first.parameters | {"gamma": written}
    report = Report(parameters, ["gamma", *first.columns], rows, summary, excerpt, first.digits)
    titles = [plots.GAMMA_IN_TITLE.sub("", panel.title) for panel in panels]
    return report, [panel._replace(title=title, curves=drawn) for panel, title, drawn in zip(panels, titles, curves)]


def run_and_deliver(make: Callable[[argparse.Namespace], Outcome], options: argparse.Namespace) -> None:
    """Run a command whose work is done by `make`, once for each value of --gamma, and give out its result."""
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
