"""The command `sum`, which prints the state sum of a triangulation at each cutoff."""

import argparse
import functools
import math
from typing import Any

import numpy as np

from .._foams.summing.results import FoamSum
from .._labels.roots import coupling_at
from .._labels.spins import number
from .._models.model import Model, labels_of
from .._results.roots import Root
from .._results.wrappers import SignedLog
from .._studies.power_laws import fit_power_law
from .delivery import Outcome, add_outputs, run_and_deliver
from .faces import face_spins, observable
from .formulas import LARGEST_POWER, power_of
from .leading import add_leading, check_leading, leading_report
from .lengths import add_lengths, foam_boundary, has_lengths
from .options import (
    IN_FOUR_DIMENSIONS,
    IN_THREE_DIMENSIONS,
    AddParser,
    add_extrapolate,
    add_header,
    add_long_run,
    add_model,
    add_model_rtol,
    add_root,
    long_run,
    model_parameters,
    read_model,
    rtol_of,
    shell_keywords,
    shell_sweep,
)
from .output import Report, complex_columns, rounded_error
from .plots import Curve, Panel, literal
from .reports import FEWEST_TO_FIT, first_fitted
from .sampling import add_sampling, sampled, sampling_parameters
from .simplices import read_foam

_LONGEST_TITLE = 40  # characters of the foam's name in the title of a plot
_EPILOG = """\
foams:
  sphere, delta3, delta4, ball, star, 16-cell and melon; an isomorphism
  signature of Regina; or a file, or - for a pipe. That has the five vertices
  of each 4-simplex as whole numbers: on a row each, or in brackets.
  For ponzano-regge and turaev-viro it has the four of each tetrahedron, and
  the faces below are edges.

spins:
  For bc, epr and fk, the cutoff and the faces' spins are twice-spins.
  For the other models they are ordinary spins.

faces:
  A FACE is its vertices, such as 0,1,2. In the melon and in a signature's foam,
  its simplex comes first, as in 0:2,3,4. --boundary and --inner take J for all
  faces, FACE=J for one, or a file with a face and its spin on each row. They
  and --observable may be repeated.

examples:
  spinfoam sum bf melon --boundary 1/2 --cutoff 6 --plot melon.png
  spinfoam sum lorentzian melon --gamma 1 --boundary 1/2 --cutoff 2
  spinfoam sum bf delta3 --lengths edges.csv --boundary 10 --cutoff 30
  spinfoam sum bf delta3 --lengths edges.csv --leading --scale 5:200:5
  spinfoam sum bc sphere --cutoff 3 --face-power 0 --edge-power -1
  spinfoam sum bf ball --boundary 1/2 --cutoff 6 --samples 1e5 --plot ball.png
  spinfoam sum turaev-viro sphere --r 7
  spinfoam sum bc delta3 --boundary 1 --cutoff 3 --observable '0,1,2=j*(j+2)'
"""


def _weights(model: Model, options: argparse.Namespace) -> dict[str, Any]:
    """The keywords `face` and `edge` of a state sum that --face-power and --edge-power ask for."""
    weights: dict[str, Any] = {}
    for flag, power in (("--face-power", options.face_power), ("--edge-power", options.edge_power)):
        if power is not None and not abs(float(power)) <= LARGEST_POWER:
            raise ValueError(f"{flag} is {power}; write a number from -{LARGEST_POWER:,} to {LARGEST_POWER:,}")
    step, coupling = labels_of(model).units["j"].step, coupling_at(options.root)

    def face(j: Any) -> Any:
        """The modulus of a face's amplitude to the given power, with the amplitude's own sign."""
        amplitude = model.face(j)
        size = abs(int(amplitude) if amplitude.is_integer() else amplitude)
        return power_of(size, options.face_power) * (-1 if amplitude < 0 else 1)

    cached_power = functools.cache(power_of)

    def edge(*faces: Any) -> Any:
        """A tetrahedron's number of channels to the given power."""
        spins = [round(2 * j) // step for j in faces]
        return cached_power(len(coupling.channels(spins)), options.edge_power)

    if options.face_power is not None:
        weights["face"] = face
    if options.edge_power is not None:
        weights["edge"] = edge
    return weights


def _growth(title: str, cutoffs: Any, sizes: Any, bars: Any) -> tuple[list[dict[str, Any]], Panel]:
    """Fit a power law to |Z| over the upper half of the cutoffs. Returns the fit, if any, and the plot.

    `sizes` has |Z| at each cutoff, and `bars` its standard errors, or None. The cutoffs are shifted by one step, so
    that 0 fits on a logarithmic axis.
    """
    shift = cutoffs[1] if len(cutoffs) > 1 else 1
    x, y = cutoffs[sizes > 0] + shift, sizes[sizes > 0]
    curves = [Curve("", x, y, errors=None if bars is None else bars[sizes > 0])]
    summary = []
    if len(x) >= FEWEST_TO_FIT:
        first = first_fitted(x - shift, cutoffs[-1])
        fit = fit_power_law(x[first:], y[first:])
        summary = [{"fit": f"coefficient * (cutoff+{shift:g})^exponent, from {x[first] - shift:g}", **fit._asdict()}]
        ends = x[[0, -1]]
        curves.append(Curve(f"exponent {fit.exponent:.2f}", ends, fit.coefficient * ends**fit.exponent, guide=True))
    return summary, Panel(title, f"cutoff + {shift:g}", "|Z|", curves, log="xy")


def _norm(entries: Any, options: argparse.Namespace) -> list[Any]:
    """The norm over the open intertwiners, as the cells of a row. With --log, the `entries` are logarithms."""
    if options.exact:
        return [Root(1, sum((entry**2).rational for entry in entries))]
    if options.log:
        log = float(np.logaddexp.reduce(2 * entries, initial=-math.inf)) / 2
        return [int(log > -math.inf), log]
    return [math.hypot(*entries.tolist())]


def _cells(parts: list[Any], is_open: bool, options: argparse.Namespace) -> list[list[Any]]:
    """The cells of the table's row at each cutoff.

    `parts` has the values, or with --log their signs and logarithms. `is_open` says that they have axes of
    intertwiners.
    """
    parts = [part.reshape(len(part), -1) for part in parts]
    if is_open:
        return [_norm(entries, options) for entries in parts[-1]]
    if has_lengths(options):  # the sum is complex
        z = parts[0]
        parts = [np.angle(z), parts[1]] if options.log else [z.real, z.imag, abs(z)]
    return np.hstack(parts).tolist()  # type: ignore[no-any-return]


def _as_double(value: Any) -> float:
    """A value as a double, or nan if it is beyond their range. The fit and the plot then leave it out."""
    try:
        return float(value)
    except OverflowError:
        return math.nan


def _table(
    sums: FoamSum, errors: Any, title: str, options: argparse.Namespace
) -> tuple[list[str], list[list[Any]], list[dict[str, Any]], Panel]:
    """The columns, rows, fits and plot. Each number of shells in a sweep has its own rows, fit and curve."""
    counts, is_sampled = shell_sweep(options), options.samples is not None
    has_cutoff = options.cutoff is not None
    name = "norm" if sums.axes else "Z"
    if options.observable:
        name = "mean"
    cutoffs = np.asarray(sums.cutoffs)
    parts = list(sums.values) if options.log else [sums.values]
    panel = Panel(title, "cutoff", "log " * options.log + name, [])
    rows, summary, curves = [], [], []
    for n, shells in enumerate([{"shells": count} for count in counts] or [{}]):
        place = n if counts else ...  # only a sweep has a first axis for the shells
        cells = _cells([part[place] for part in parts], bool(sums.axes), options)
        for cutoff, values, error in zip(cutoffs.tolist(), cells, errors[place]):
            rows.append([*shells.values(), *[cutoff] * has_cutoff, *values, rounded_error(error)])
        plotted = np.array([_as_double(row[-1]) for row in cells])
        bars = errors[place] if is_sampled else None
        drawn = [Curve("", cutoffs, plotted, errors=bars)]
        if not (options.observable or options.log):
            fits, panel = _growth(title, cutoffs, abs(plotted), bars)
            summary += [shells | fit for fit in fits]
            drawn = list(panel.curves)
        curves += [drawn[0]._replace(label=f"{counts[n]} shells", colour=n)] if counts else drawn
    columns = ["shells"] * bool(counts) + ["cutoff"] * has_cutoff
    if has_lengths(options):
        columns += complex_columns(options.log)
    else:
        columns += ["sign", "log"] if options.log else [name]
    columns.append("standard_error" if is_sampled else "error")
    return columns, rows, summary, panel._replace(curves=curves)


def _as_one_cutoff(result: Any) -> FoamSum:
    """A sum with no axes, in the form that `partial` gives."""
    values = result.values if isinstance(result, FoamSum) else result
    if isinstance(values, SignedLog):
        return FoamSum(SignedLog(np.reshape(values.sign, 1), np.reshape(values.log, 1)), (), (), np.zeros(1))
    return FoamSum(np.reshape(values, 1), (), (), np.zeros(1))


def _report(options: argparse.Namespace) -> Outcome:
    model = read_model(options)
    foam = read_foam(options.foam, options.header, 3 if options.model in IN_THREE_DIMENSIONS else 4)
    boundary = face_spins(foam, options.boundary, foam.boundary_faces, "--boundary")
    inner = face_spins(foam, options.inner, foam.inner_faces, "--inner")
    title = f"{labels_of(model).model}, {literal(options.foam[:_LONGEST_TITLE])}"
    check_leading(options)
    if options.leading:
        return leading_report(model, foam, boundary, inner, title, options)
    geometry = None
    if has_lengths(options):
        boundary, geometry = foam_boundary(foam, boundary, options)
        if options.intertwiners is not None or options.exact:
            raise ValueError("lengths make every boundary intertwiner coherent; leave --intertwiners and --exact out")
    if foam.boundary_faces and boundary is None:
        raise ValueError(f"{options.foam} has a boundary; give the spin of its faces with --boundary")
    is_summed = any(inner is None or (isinstance(inner, dict) and face not in inner) for face in foam.inner_faces)
    if is_summed and options.cutoff is None and options.root is None:
        raise ValueError(f"{options.foam} has inner faces to sum over; give their largest spin with --cutoff")
    spins = {"cutoff": options.cutoff, "boundary": boundary, "intertwiners": options.intertwiners}
    spins |= {} if inner is None else {"inner": inner}
    names = "foam", "face_power", "edge_power", *["observable"] * bool(options.observable)
    parameters = {"command": "sum", **model_parameters(options), **{name: getattr(options, name) for name in names}}
    parameters |= spins
    if geometry:
        parameters["squared_lengths"] = geometry.squared_lengths
    parameters |= sampling_parameters(options)
    # A sum at a root of unity is finite. Unless a cutoff is given, it has one row, and no partial sums.
    is_whole = options.root is not None and options.cutoff is None
    with long_run(options, parameters | {"gluings": foam.gluings}) as run:
        keywords = run | spins | _weights(model, options) | shell_keywords(options)
        keywords |= {"observable": observable(foam, options.observable), "normals": geometry and geometry.normals}
        if counts := shell_sweep(options):
            keywords["shells"] = counts
        keywords |= {"partial": not is_whole, "log": options.log}
        figures: list[dict[str, Any]] = []
        if options.samples is None:
            sums, errors = model.state_sum(foam, exact=options.exact, rtol=rtol_of(options), error=True, **keywords)
        else:
            sums, errors, figures = sampled(model, foam, keywords, options)
            parameters["samples"] = options.samples
    if is_whole:
        sums, errors = _as_one_cutoff(sums), np.reshape(errors, 1)
    columns, rows, summary, panel = _table(sums, errors, title, options)
    return Report(parameters, columns, rows, summary + figures, digits=13), [panel]


def add_commands(add: AddParser) -> None:
    parser = add(
        "sum",
        help="the state sum of a triangulation, for each cutoff",
        description="Print the partial sums of a foam, or their norms over the boundary's intertwiners.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_model(parser, (*IN_FOUR_DIMENSIONS, *IN_THREE_DIMENSIONS))
    add_root(parser, "--r")
    parser.add_argument("foam", help="a name, a signature, or a file of simplices")
    add_header(parser)
    parser.add_argument("--cutoff", type=number, help="the largest spin on an inner face")
    for flag, metavar, text in (
        ("--boundary", "[FACE=]J", "the spins of the boundary faces"),
        ("--inner", "[FACE=]J", "hold inner faces at these spins"),
        ("--observable", "FACE[=FORMULA]", "print the mean of a face's spin j, or of a formula in it"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=text)
    parser.add_argument("--intertwiners", type=number, metavar="I", help="fix every boundary intertwiner")
    add_lengths(parser.add_mutually_exclusive_group(), "they give the normals, and without --boundary the spins")
    parser.add_argument("--face-power", type=number, metavar="P", help="weigh inner faces by A_f^P (default: 1)")
    parser.add_argument(
        "--edge-power",
        type=number,
        metavar="P",
        help="weigh inner tetrahedra by their number of channels to this power",
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--exact", action="store_true", help="as fractions")
    form.add_argument("--log", action="store_true", help="as signs and natural logarithms")
    add_extrapolate(parser)
    add_sampling(parser)
    add_leading(parser)
    add_model_rtol(parser, "; none with --samples")
    add_outputs(parser)
    add_long_run(parser)
    parser.set_defaults(run=functools.partial(run_and_deliver, _report))
