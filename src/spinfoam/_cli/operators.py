"""The command `operators`, which prints the angles, volumes and entropies of a foam's boundary tetrahedra."""

import argparse
import functools
import math
import re
from typing import Any

import numpy as np

from .._foams.triangulations.skeleton import Node
from .._foams.triangulations.triangulation import Name, Triangulation, find
from .._labels.spins import number
from .._models.model import labels_of
from .._operators.operators import Angle, Volume
from .._operators.wave_functions import WaveFunction
from .._running.warning import warn
from .delivery import Outcome, add_outputs, run_and_deliver
from .faces import face_spins
from .options import (
    AddParser,
    add_header,
    add_long_run,
    add_model,
    add_model_rtol,
    long_run,
    model_parameters,
    numbers,
    read_model,
    rtol_of,
    shell_keywords,
    shell_sweep,
)
from .output import Report
from .plots import Curve, Panel
from .simplices import read_foam

_EPILOG = """\
tetrahedra:
  One is written as its four vertices, such as 1,2,3,5. In the melon and in a
  signature's foam, its simplex comes first, as in 0:1,2,3,4. By default the
  figures are those of the first on the boundary, beside the second and the last.

examples:
  spinfoam operators bf star --j 1/2:4:1/2 --plot star.png
  spinfoam operators bf 16-cell --j 1/2 --inner 0,1,2=0 --cutoff 2
  spinfoam operators lorentzian star --gamma 1.2 --j 1:2
"""


def _tetrahedron(foam: Triangulation, word: str, flag: str) -> Name:
    """The boundary tetrahedron that a word names: by four vertices, or by a simplex and four of its vertices."""
    vertices = tuple(map(int, re.findall(r"-?\d+", word)))
    node = find(foam, (vertices[0], vertices[1:]) if len(vertices) == 5 else vertices)
    for name in foam.boundary_tetrahedra:
        if isinstance(node, Node) and find(foam, name) == node:
            return name
    raise ValueError(
        f"{flag} {word} is no boundary tetrahedron; write one such as {_written(foam.boundary_tetrahedra[0])}"
    )


def _written(name: Name) -> str:
    """A tetrahedron's name as the command line writes it, such as 1,2,3,5 or 0:1,2,3,4."""
    return ",".join(map(str, name)) if len(name) == 4 else f"{name[0]}:{_written(name[1])}"


def _figures(psi: WaveFunction, first: Name, others: list[Name]) -> list[float]:
    """One row of the table: the figures of the `first` tetrahedron, and then two for its pair with each other one."""
    angle, volume = Angle(first), Volume(first)
    row = [psi.mean(angle), psi.spread(angle), psi.mean(volume), psi.spread(volume), psi.entropy([first])]
    for other in others:
        if psi.spread(angle) and psi.spread(Angle(other)):
            row.append(psi.correlation(angle, Angle(other)))
        else:
            warn("an angle has no spread, so its correlation is given as nan")
            row.append(math.nan)
        row.append(psi.entropy([first, other]))
    return row


def _panels(columns: list[str], rows: list[list[Any]], title: str) -> list[Panel]:
    table = dict(zip(columns, np.array(rows, float).T))
    panels = []
    for kind in ("angle", "volume", "correlation", "entropy"):
        names = [name for name in columns if name.startswith(kind)]
        curves = [Curve(name, table["j"], table[name], colour) for colour, name in enumerate(names)]
        panels.append(Panel(title, "j", kind, curves))
    return panels


def _report(options: argparse.Namespace) -> Outcome:
    model, foam = read_model(options), read_foam(options.foam, options.header)
    if not (names := foam.boundary_tetrahedra):
        raise ValueError(f"{options.foam} has no boundary, and so no wave function; give a foam that has one")
    if shell_sweep(options):
        raise ValueError("--shells is a range; a wave function takes one number")
    first = _tetrahedron(foam, options.tetrahedron, "--tetrahedron") if options.tetrahedron else names[0]
    rest = [name for name in names if name != first]
    chosen = [_tetrahedron(foam, word, "--other") for word in options.other]
    others = list(dict.fromkeys(chosen or rest[:1] + rest[-1:]))  # without repeats
    if first in others:
        raise ValueError(f"--other names {_written(first)}, whose figures these are; name another tetrahedron")
    spins = {"cutoff": options.cutoff, "inner": face_spins(foam, options.inner, foam.inner_faces, "--inner")}
    parameters = {"command": "operators", **model_parameters(options), "foam": options.foam, **spins}
    parameters |= {"tetrahedron": _written(first), "others": list(map(_written, others))}
    js = numbers(options.j, "--j")
    rows = []
    with long_run(options, parameters | {"j": js, "gluings": foam.gluings}) as run:
        for j in js:
            psi = model.wave_function(
                foam, boundary=j, rtol=rtol_of(options), **spins, **shell_keywords(options), **run
            )
            rows.append([j if isinstance(j, int) else float(j), *_figures(psi, first, others)])
    columns = ["j", "angle", "angle_spread", "volume", "volume_spread", "entropy"]
    columns += [f"{kind}_with_{n}" for n in range(1, len(others) + 1) for kind in ("correlation", "entropy")]
    return Report(parameters, columns, rows, digits=9), _panels(columns, rows, labels_of(model).model)


def add_commands(add: AddParser) -> None:
    parser = add(
        "operators",
        help="angles, volumes, correlations and entropies of a foam's boundary",
        description="Print the quantum geometry of a boundary tetrahedron against the spin of all boundary faces.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_model(parser, ["bf", "epr", "eprl", "lorentzian"])
    parser.add_argument("foam", help="a name, a signature, or a file of simplices")
    add_header(parser)
    parser.add_argument("--j", nargs="+", required=True, help="the boundary's spin in each row; a range is a sweep")
    parser.add_argument("--cutoff", type=number, help="the largest spin on an inner face")
    parser.add_argument("--inner", action="append", default=[], metavar="[FACE=]J", help="hold inner faces")
    parser.add_argument("--tetrahedron", metavar="VERTICES", help="the one whose figures are given")
    parser.add_argument("--other", action="append", default=[], metavar="VERTICES", help="one to correlate it with")
    add_model_rtol(parser)
    add_outputs(parser)
    add_long_run(parser)
    parser.set_defaults(run=functools.partial(run_and_deliver, _report))
