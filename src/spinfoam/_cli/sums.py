"""The command `sum`."""

import argparse
import contextlib
import math
import re
import sys
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from .._foams.triangulation import NAMES, Triangulation
from .._labels.pent import channels
from .._labels.spins import number
from .._models.description import labels_of
from .._models.model import Model
from .._results.roots import Root
from .._studies.power_laws import fit_power_law
from .delivery import add_outputs, check_outputs, deliver
from .lines import decode
from .options import (
    AddParser,
    add_long_run,
    add_model,
    add_rtol,
    long_run,
    model_parameters,
    read_model,
    shell_keywords,
    shell_sweep,
)
from .output import Report
from .plots import Curve, Panel
from .tables import Table

_EPILOG = """\
foams:
  sphere, delta3, delta4, ball, star and melon; or a table with the five
  vertices of a 4-simplex, as whole numbers, on each row; or - for a pipe.

spins:
  For bc, epr and fk, the cutoff and the boundary are twice-spins.
  For the other models they are ordinary spins.

examples:
  spinfoam sum bf melon --boundary 1/2 --cutoff 6 --plot melon.png
  spinfoam sum bc sphere --cutoff 3 --face-power 0 --edge-power -1
"""


def _check_vertex(_: str, value: Any) -> None:
    if not (abs(float(value)) < 2**53 and value == int(value)):
        raise ValueError(f"{value} is not a whole number; number the vertices")


def _foam(name: str) -> Triangulation:
    if name.lower() in NAMES and not Path(name).is_file():
        return Triangulation.named(name.lower())
    if name != "-" and not Path(name).exists():
        raise ValueError(f"{name} is neither a file nor one of {', '.join(NAMES)}")
    with contextlib.nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb") as stream:
        lines = (re.sub(r"[\[\](){}]", "", line) for line in decode(stream))
        simplices = [[int(vertex) for vertex in row.spins] for row in Table(lines, "v", _check_vertex)]
    return Triangulation(simplices)


def _power(base: int, power: Any) -> Any:
    """Exact if it can be."""
    return Fraction(base) ** int(power) if power == int(power) else base ** float(power)


def _weights(model: Model, options: argparse.Namespace) -> dict[str, Any]:
    weights: dict[str, Any] = {}
    step = labels_of(model).units["j"].step
    if options.face_power is not None:
        weights["face"] = lambda j: _power(int(model.face(j)), options.face_power)
    if options.edge_power is not None:
        weights["edge"] = lambda *j: _power(len(channels(*(round(2 * x) // step for x in j))), options.edge_power)
    return weights


def _growth(title: str, cutoffs: Any, sizes: Any) -> tuple[list[dict[str, Any]], Panel]:
    """A power law through the upper half of the cutoffs."""
    shift = cutoffs[1] if len(cutoffs) > 1 else 1
    x, y = cutoffs[sizes > 0] + shift, sizes[sizes > 0]
    curves = [Curve("", x, y)]
    summary = []
    if len(x) >= 3:
        first = min(len(x) - 3, np.count_nonzero(2 * (x - shift) < cutoffs[-1]))
        fit = fit_power_law(x[first:], y[first:])
        summary = [{"fit": f"coefficient * (cutoff+{shift:g})^exponent, from {x[first] - shift:g}", **fit._asdict()}]
        ends = x[[0, -1]]
        curves.append(Curve(f"exponent {fit.exponent:.2f}", ends, fit.coefficient * ends**fit.exponent, guide=True))
    return summary, Panel(title, f"cutoff + {shift:g}", "|Z|", curves, "xy")


def _run(options: argparse.Namespace) -> None:
    check_outputs(options)
    model, foam = read_model(options), _foam(options.foam)
    if foam.boundary_faces and options.boundary is None:
        raise ValueError(f"{options.foam} has a boundary; give the spin of its faces with --boundary")
    spins = {name: getattr(options, name) for name in ("cutoff", "boundary", "intertwiners")}
    if shell_sweep(options):
        raise ValueError(f"--shells is {options.shells}; a state sum takes one number of shells")
    names = "foam", "face_power", "edge_power"
    parameters = {"command": "sum", **model_parameters(options), **{name: getattr(options, name) for name in names}}
    parameters |= spins
    with long_run(options, parameters | {"gluings": foam.gluings}) as run:
        keywords = run | spins | _weights(model, options) | shell_keywords(options)
        sums, errors = model.state_sum(
            foam, partial=True, exact=options.exact, rtol=options.rtol, error=True, **keywords
        )
    flat = sums.values.reshape(len(sums.cutoffs), -1)
    if not sums.axes:
        column, values = "Z", flat[:, 0].tolist()
    elif options.exact:
        column, values = "norm", [Root(1, sum((entry**2).rational for entry in row)) for row in flat]
    else:
        column, values = "norm", [math.hypot(*row) for row in flat.tolist()]
    summary, panel = _growth(f"{labels_of(model).model}, {options.foam}", sums.cutoffs, abs(np.array(values, float)))
    rows = list(zip(sums.cutoffs.tolist(), values, (float(f"{error:.2g}") for error in errors)))
    deliver(Report(parameters, ["cutoff", column, "error"], rows, summary, digits=13), [panel], options)


def add_commands(add: AddParser) -> None:
    parser = add(
        "sum",
        help="the state sum of a triangulation, for each cutoff",
        description="Print the partial sums of a foam, or their norms over the boundary's intertwiners.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_model(parser)
    parser.add_argument("foam", help="a name, or a file of simplices")
    parser.add_argument("--cutoff", type=number, required=True, help="the largest spin on an inner face")
    parser.add_argument("--boundary", type=number, metavar="J", help="the spin of every boundary face")
    parser.add_argument("--intertwiners", type=number, metavar="I", help="fix every boundary intertwiner")
    parser.add_argument("--face-power", type=number, metavar="P", help="weigh inner faces by A_f^P (default: 1)")
    parser.add_argument(
        "--edge-power",
        type=number,
        metavar="P",
        help="weigh inner tetrahedra by their number of channels to this power",
    )
    parser.add_argument("--exact", action="store_true", help="as fractions")
    add_rtol(parser)
    add_outputs(parser)
    add_long_run(parser)
    parser.set_defaults(run=_run)
