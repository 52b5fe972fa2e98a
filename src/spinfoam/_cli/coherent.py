"""The command `coherent`, which prints the vertex amplitude with coherent intertwiners."""

import argparse
import functools
import itertools
from typing import Any

import numpy as np

from .._labels import spins as spin_checks
from .._labels.annotations import Array
from .._labels.normals import lorentzian_simplex, regular_normals
from .._labels.pent import COUNTS, NAMES
from .._models.model import Model, labels_of
from .._models.saved_normals import normals_as_saved
from .._running.checkpoint import rules_of
from .delivery import Outcome, add_outputs, run_and_deliver
from .lengths import add_lengths, has_lengths, simplex_boundary
from .normals import read_normals
from .options import (
    AddParser,
    add_extrapolate,
    add_long_run,
    add_model,
    add_model_rtol,
    entries,
    long_run,
    model_parameters,
    numbers,
    read_model,
    rtol_of,
    shell_keywords,
    shell_sweep,
    values_of,
)
from .output import Report, rounded_error, shown_spins
from .plots import GREY, Curve, Panel

_FACES = COUNTS["j"]
_EPILOG = """\
normals:
  By default, those of the regular 4-simplex. A file has twenty rows, four for
  each tetrahedron, towards its neighbours in increasing order. A row is a unit
  vector x y z, or the polar angles theta phi.

examples:
  spinfoam coherent bf --j 1/2:10:1/2 --plot regge.png
  spinfoam coherent bf --lengths simplex.csv --scale 1:8 --leading --plot a.png
  spinfoam coherent eprl --gamma 1/3 --j 3 --normals normals.csv
  spinfoam coherent lorentzian --gamma 1.2 --simplex 5,2 --scale 1:3
"""


def _given_spins(options: argparse.Namespace) -> list[Array]:
    """The rows of ten spins that --j gives: one for each combination of the values in its ranges."""
    given = entries(options.j, "--j")
    if len(given) not in (1, _FACES):
        raise ValueError(f"--j has {len(given)} numbers; give one for all, ten numbers, or a range")
    choices = itertools.product(*map(values_of, given))
    return [np.broadcast_to(np.array(row, float), _FACES) for row in choices]


def _boundaries(model: Model, options: argparse.Namespace) -> tuple[Array, Array]:
    """The spins of every vertex to compute, as [row, face], and the normals that all the rows share."""
    scales = np.array(numbers(options.scale, "--scale"), float)
    if options.simplex:
        if options.normals or has_lengths(options) or len(areas := numbers(options.simplex, "--simplex")) != 2:
            raise ValueError(
                "--simplex takes two spins, such as 5,2, and gives the normals too; leave --normals and --lengths out"
            )
        geometry = lorentzian_simplex(*areas)
        rows, normals = [geometry.j], geometry.normals
    elif has_lengths(options):
        rows, normals = simplex_boundary(_given_spins(options) if options.j else [], scales.max() or 1, options)
    elif options.j:
        rows, normals = _given_spins(options), read_normals(options.normals) if options.normals else regular_normals()
    else:
        raise ValueError("the boundary is missing; give --j, --simplex or --lengths")
    spins = np.multiply.outer(scales, rows).reshape(-1, _FACES)
    return spin_checks.check(spins, "j", labels_of(model).units["j"]), normals


def _report(options: argparse.Namespace) -> Outcome:
    model = read_model(options)
    spins, normals = _boundaries(model, options)
    shell_options, counts = shell_keywords(options), shell_sweep(options)
    if not shell_options and (options.scheduler or options.checkpoint):
        raise ValueError("--scheduler and --checkpoint are for lorentzian only; leave them out")
    saved = normals_as_saved(normals, rules_of(options.checkpoint)) if options.checkpoint else normals
    parameters = {"command": "coherent", **model_parameters(options), "normals": np.array(saved).tolist()}
    leading = [model.saddle_vertex(j, normals) for j in spins] if options.leading else []
    rows: list[list[Any]] = []
    with long_run(options, parameters | {"j": spins.tolist()}) as run:
        for n, j in enumerate(spins.tolist()):
            leading_cells = [leading[n].real, leading[n].imag, abs(leading[n])] if leading else []
            values, errors = model.coherent_vertex(
                j, normals, rtol=rtol_of(options), error=True, **shell_options, **run
            )
            found = [([count], values[count], errors[count]) for count in counts] or [([], values, errors)]
            for shells, value, error in found:
                z = complex(value)
                rows.append([*shown_spins(j), *shells, z.real, z.imag, abs(z), rounded_error(error), *leading_cells])
    columns = [*NAMES["j"], *["shells"] * bool(counts), "real", "imag", "abs", "error"]
    columns += ["leading_real", "leading_imag", "leading_abs"] * options.leading
    table = np.array(rows, float)
    parts = {f"{count} shells": table[table[:, columns.index("shells")] == count] for count in counts} or {"": table}
    curves = []
    for colour, (name, part) in enumerate(parts.items()):
        curves.append(Curve(name, part[:, :_FACES].max(axis=1), part[:, columns.index("abs")], colour))
    if leading:
        curves.append(Curve("leading term", spins.max(axis=1), np.abs(leading), GREY, guide=True))
    panel = Panel(f"Coherent {labels_of(model).model} vertex", "the largest j", "|A|", curves, log="xy")
    return Report(parameters, columns, rows, digits=11), [panel]


def add_commands(add: AddParser) -> None:
    parser = add(
        "coherent",
        help="a vertex with coherent intertwiners",
        description="Print the vertex amplitude with Livine-Speziale intertwiners. For epr, j is a twice-spin.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_model(parser, ["bf", "epr", "fk", "eprl", "lorentzian"])
    boundary = parser.add_mutually_exclusive_group()
    boundary.add_argument("--j", nargs="+", help="one spin for all, or ten in the order of vertex; a range is a sweep")
    boundary.add_argument("--simplex", nargs="+", metavar="SPIN", help="a Lorentzian 4-simplex, by its two areas")
    shape = parser.add_mutually_exclusive_group()
    shape.add_argument("--normals", metavar="FILE", help="a table of twenty normals; - for standard input")
    add_lengths(shape, "they give the normals, and without --j the spins")
    parser.add_argument("--leading", action="store_true", help="give the saddle points' leading term too")
    parser.add_argument("--scale", nargs="+", default=["1"], help="multiply all spins by each of these")
    add_extrapolate(parser)
    add_model_rtol(parser)
    add_outputs(parser)
    add_long_run(parser)
    parser.set_defaults(run=functools.partial(run_and_deliver, _report))
