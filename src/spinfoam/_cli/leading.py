"""The option --leading of the command `sum`: a foam's leading term beside its exact sum, as its spins grow."""

import argparse
import cmath
import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._foams.triangulations.triangulation import Name, Triangulation
from .._geometry.regge import ReggeGeometry
from .._labels.reals import positive_real
from .._lorentzian.shells import TooLargeSpinsError
from .._models.model import Model, labels_of
from .._results.wrappers import AccuracyWarning, SignedLog
from .delivery import Outcome
from .lengths import has_lengths, read_geometry
from .options import is_given, long_run, model_parameters, numbers, real, rtol_of, shell_keywords, shell_sweep
from .output import Report, complex_columns, rounded_error
from .plots import Curve, Panel

_PATIENCE = 60  # the default of --max-seconds, the longest time for one exact sum
_LOST = 0.1  # the relative error at which an exact sum is lost in rounding
_NOT_WITH_LEADING = "intertwiners", "observable", "face_power", "edge_power", "samples", "exact", "extrapolate"

Spins = dict[Name, Any]


def add_leading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("large spins")
    group.add_argument("--leading", action="store_true", help="compare the sum with its leading term, at each --scale")
    group.add_argument("--scale", nargs="+", help="multiply the spins, or else the areas, by each of these")
    text = f"leave out the exact sums from the first that would take longer (default: {_PATIENCE})"
    group.add_argument("--max-seconds", type=real, metavar="S", help=text)


def check_leading(options: argparse.Namespace) -> None:
    """Refuse the options that need --leading if it is missing, and those that clash with it if it is given."""
    if not options.leading:
        if options.scale or options.max_seconds is not None:
            raise ValueError("--scale and --max-seconds are for --leading; give that too")
        return
    if not has_lengths(options):
        raise ValueError("--leading needs a geometry; give --lengths or --squared-lengths")
    for name in _NOT_WITH_LEADING:
        if is_given(value := getattr(options, name)) and value != []:
            raise ValueError(f"--leading does not go with --{name.replace('_', '-')}; leave one out")
    if shell_sweep(options):
        raise ValueError("--leading needs one number of --shells, or none for the limit")


def _scaled(given: Any, faces: list[Name], scale: Any) -> Spins:
    """The spins of some faces times a scale. `given` is None, one spin for all the `faces`, or a mapping."""
    if given is None:
        return {}
    spins = given if isinstance(given, Mapping) else dict.fromkeys(faces, given)
    return {face: scale * spin for face, spin in spins.items()}


def _largest_inner_spin(foam: Triangulation, fixed: Spins) -> float:
    """A bound on the spins of the summed faces, which follows from the `fixed` ones; inf if there is none.

    No face of a tetrahedron has a larger spin than the other three together. That rule is applied to all the inner
    tetrahedra once for each inner face, so that a bound can spread through the whole foam.
    """
    largest = dict.fromkeys(foam.inner_faces, math.inf) | fixed
    tetrahedra = [foam.faces_of(tetrahedron) for tetrahedron in foam.inner_tetrahedra]
    for faces in tetrahedra * len(foam.inner_faces):
        for n, face in enumerate(faces):
            if face not in fixed:
                largest[face] = min(largest[face], sum(largest[other] for other in faces[:n] + faces[n + 1 :]))
    return float(max((largest[face] for face in foam.inner_faces if face not in fixed), default=0))


class _ExactSums:
    """The exact sums at growing spins, up to the first that is out of reach."""

    def __init__(self, model: Model, geometry: ReggeGeometry, options: argparse.Namespace, run: dict[str, Any]) -> None:
        self._model = model
        self._geometry = geometry
        self._options = options
        self._run = run
        self.end: str | None = None  # why the exact sums have stopped, once they have

    def at(self, scale: Any, boundary: Spins, inner: Spins) -> tuple[SignedLog, float] | None:
        """The exact sum at one scale, and its relative error; None if it is out of reach, or lost in rounding."""
        if self.end:
            return None
        options, foam = self._options, self._geometry.foam
        cutoff = _largest_inner_spin(foam, boundary | inner)
        if options.cutoff is not None:
            cutoff = min(cutoff, math.ceil(scale * options.cutoff))
        elif cutoff == math.inf:
            raise ValueError("the boundary does not bound the inner spins; give --cutoff, which --scale multiplies")
        keywords: dict[str, Any] = shell_keywords(options) | {"rtol": rtol_of(options)}
        keywords |= {"boundary": boundary, "inner": inner, "normals": self._geometry.normals}
        patience = _PATIENCE if options.max_seconds is None else options.max_seconds
        if max(cutoff, *boundary.values()) > labels_of(self._model).units["j"].largest:
            self.end = "its spins are too large"
            return None
        try:
            seconds = self._model.state_sum_cost(foam, cutoff, threads=self._run["threads"], **keywords).seconds
            if seconds > patience:
                self.end = f"it would take about {seconds:.2g} s, over --max-seconds"
                return None
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AccuracyWarning)  # the table has the error
                z, error = self._model.state_sum(foam, cutoff, log=True, error=True, **keywords, **self._run)
        except (MemoryError, TooLargeSpinsError) as refusal:
            self.end = str(refusal).partition(";")[0]
            return None
        return (SignedLog(complex(z.values.sign), float(z.values.log)), float(error)) if error < _LOST else None


def _cells(value: SignedLog | None, log: bool) -> list[Any]:
    """A complex number as the cells of the `complex_columns`. They are empty for None."""
    if value is None:
        return [None] * (2 if log else 3)
    if log:
        return [cmath.phase(value.sign), value.log]
    try:
        z = complex(value)
    except OverflowError:
        raise OverflowError(f"a leading term is exp({value.log:.6g}), beyond a double's range; give --log") from None
    return [z.real, z.imag, abs(z)]


def _curve(label: str, values: Mapping[Any, SignedLog | None], **style: Any) -> Curve:
    """The decimal logarithm of the modulus against the scale, without the values that are missing or zero."""
    drawn = {float(scale): value.log / math.log(10) for scale, value in values.items() if value and value.sign}
    return Curve(label, np.array(list(drawn)), np.array(list(drawn.values())), **style)


def leading_report(
    model: Model, foam: Triangulation, boundary: Any, inner: Any, title: str, options: argparse.Namespace
) -> Outcome:
    """The table and the plot of `sum --leading`, with a row for each --scale.

    `boundary` and `inner` are the spins at the scale 1. With no `boundary`, the scaled areas are rounded to spins.
    """
    geometry = read_geometry(foam, options)
    scales = sorted(set(numbers(options.scale or ["1"], "--scale")))
    positive_real(scales[0], "--scale")
    step = labels_of(model).units["j"].step / 2
    parameters = {"command": "sum", **model_parameters(options), "foam": options.foam, "leading": True}
    parameters |= {"cutoff": options.cutoff, "boundary": boundary, "inner": inner}
    parameters |= {"squared_lengths": geometry.squared_lengths}
    rows, leading = [], {}
    exact: dict[Any, SignedLog | None] = {}
    summary: list[dict[str, Any]] = []
    with long_run(options, parameters | {"gluings": foam.gluings}) as run:
        sums = _ExactSums(model, geometry, options, run)
        for scale in scales:
            spins = _scaled(boundary, foam.boundary_faces, scale) or geometry.spins(scale, step=step)
            held = _scaled(inner, foam.inner_faces, scale)
            leading[scale] = model.saddle_sum(geometry, boundary=spins, inner=held, log=True)
            exact[scale], error = sums.at(scale, spins, held) or (None, None)
            if sums.end and not summary:
                summary.append({"first scale with no exact sum": scale, "reason": sums.end})
            error = error and rounded_error(error)
            rows.append([scale, *_cells(exact[scale], options.log), error, *_cells(leading[scale], options.log)])
    names = complex_columns(options.log)
    columns = ["scale", *names, "error", *(f"leading_{name}" for name in names)]
    curves = [_curve("exact", exact), _curve("leading term", leading, colour=1, guide=True)]
    return Report(parameters, columns, rows, summary), [Panel(title, "scale", "log10 |Z|", curves)]
