"""The options --output and --plot of the commands that make a report."""

import argparse
import functools

from . import plots
from .files import check_destination, each_of, standard_output
from .output import Report


def add_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", metavar="FILE", action="append", default=[], help="write JSON if FILE ends in .json, else CSV"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw a .png, .pdf or .svg; needs matplotlib")


def check_outputs(options: argparse.Namespace) -> None:
    if options.plot:
        plots.check_plot(options.plot)
    for path in options.output:
        check_destination(path, "--output")
    if not options.output and not options.plot:
        standard_output()


def deliver(report: Report, panels: list[plots.Panel], options: argparse.Namespace) -> None:
    steps = [functools.partial(report.save, path) for path in options.output]
    each_of(
        *([report.print] if "-" not in options.output else []),
        *steps,
        *([functools.partial(plots.draw, options.plot, panels)] if options.plot else []),
    )
