"""Runs each study, and gives its results as a table and as a panel to draw."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from .._labels.spins import FACE, one
from .._models.model import Model, labels_of
from .._models.riemannian import EPRL
from .._results.wrappers import StandardError
from .._running.run import Run
from .._studies.asymptotics import along, effective_vertex, vertex_profile
from .._studies.gaussians import Alpha, AlphaLike
from .._studies.graviton import PAIRS, graviton_propagator
from .._studies.packets import GEOMETRIES, propagate
from .._studies.power_laws import fit_power_law
from .output import Report
from .plots import GREY, Curve, Panel

Keywords = dict[str, Any]  # an argument `run` has the keywords from `long_run`, and `shape` those of a boundary state

FEWEST_TO_FIT = 3  # the fewest points through which a power law is fitted

_GUIDE_REACH = 3  # the factor in x by which a fitted line is drawn on to the left of the fitted points
_REFLECTED_PAIRS = (0, 8), (0, 9)  # pairs of faces that are reflections of others, and so are not drawn
_EFFECTIVE = r"$|A_v|\,\sqrt{\prod A_e}$"


def first_fitted(spins: Any, largest: Any) -> int:
    """The place among some increasing spins at which a fit starts: at half the `largest`, if that leaves enough."""
    return min(len(spins) - FEWEST_TO_FIT, int(np.count_nonzero(2 * spins < largest)))


def _name(model: Model) -> str:
    return labels_of(model).model


def _title(model: Model, shape: Keywords) -> str:
    name = f"EPRL, $\\gamma$ = {model.gamma}" if isinstance(model, EPRL) else _name(model)
    return f"{name}, {shape['intertwiners']}" if "intertwiners" in shape else name


def _caption(alpha: AlphaLike) -> str:
    entries = Alpha.checked(alpha)
    text = "({:g}, {:g}, {:g})".format(*entries) if entries.correlates else f"{entries.same:g}"
    return rf"$\alpha$ = {text}"


def profile(model: Model, j: Any, over: str, i: Any, k: Any, run: Keywords) -> tuple[Report, Panel]:
    """The normalized vertex at one j, against the label `over`, which is "i" or "k"."""
    result = vertex_profile(model, j, over, i=i, k=k, **run)
    spins = result.spins.tolist()
    signs, logs = result.log
    try:
        values = result.values.tolist()
    except OverflowError:
        values = [Decimal(f"{int(sign) * Decimal(log).exp():.10e}") for sign, log in zip(signs, logs)]
    title = f"{_name(model)}, j = {j}"
    if k is not None:
        title += f", k = {k}"
    elif over == "k":
        title += f", i = {'2k' if i is None else i}"
    decimal_logs = np.where(signs != 0, logs / math.log(10), np.nan)
    panel = Panel(title, over, rf"$\log_{{10}}$ {_EFFECTIVE}", [Curve("", spins, decimal_logs)])
    summary = [{f"largest at {over}": spins[int(logs.argmax())]}]
    return Report({}, [over, "vertex"], list(zip(spins, values)), summary), panel


def curve(model: Model, js: Sequence[Any], i: Any, k: Any, run: Keywords, colour: int = 0) -> tuple[Report, Panel]:
    """The effective vertex against j, or the vertex along fixed i and k. The fit takes the upper half of j."""
    js = sorted({one(j, "--j", FACE) for j in js})
    name = _name(model)
    if i is None and k is None:
        best = [effective_vertex(model, j, **run) for j in js]
        rows = [(j, found.i, found.k, found.value) for j, found in zip(js, best)]
    else:
        labels_of(model).require({"i": i, "k": k})
        fixed = [one(spin, label) for label, spin in (("i", i), ("k", k)) if spin is not None]
        values = along(model, js, [(j, *fixed) for j in js], Run(**run)).values
        rows = [(j, fixed[0], fixed[1] if fixed[1:] else None, abs(float(x))) for j, x in zip(js, values)]
        name += "".join(f", {label} = {spin}" for label, spin in zip("ik", fixed))
    x, y = np.array(js) + 1.0, np.array([row[-1] for row in rows])
    curves = [Curve(name, x[y > 0], y[y > 0], colour)]
    summary = []
    used = np.flatnonzero(y > 0)
    if len(used) >= FEWEST_TO_FIT:
        used = used[first_fitted(x[used] - 1, js[-1]) :]
        fit = fit_power_law(x[used], y[used])
        summary = [{"fit": f"coefficient * (j+1)^exponent, j from {js[used[0]]}", **fit._asdict()}]
        ends = np.array([x[used[0]] / _GUIDE_REACH, x[-1]])
        label = rf"${fit.coefficient:.3g}\,(j+1)^{{{fit.exponent:.3f}}}$"
        curves.append(Curve(label, ends, fit.coefficient * ends**fit.exponent, colour, guide=True))
    return Report({}, ["j", "i", "k", "vertex"], rows, summary), Panel(name, "j + 1", _EFFECTIVE, curves, log="xy")


def packets(
    model: Model, geometry: str, j0: float, alphas: Sequence[AlphaLike], shape: Keywords, run: Keywords
) -> tuple[Report, Panel]:
    """The propagated wave packet for each of `alphas`, beside the reference packet that it is compared with."""
    rows = []
    summary = []
    curves = []
    label = GEOMETRIES[geometry][0][0]
    for colour, whole_alpha in enumerate(alphas):
        packet = propagate(model, geometry, j0, whole_alpha, **shape, **run)
        alpha = whole_alpha[0] if isinstance(whole_alpha, Sequence) else whole_alpha
        for spin, value, reference in zip(packet.spins.tolist(), packet.amplitude.tolist(), packet.reference.tolist()):
            rows.append((alpha, spin, abs(value), value.real, value.imag, abs(reference)))
        summary.append({"alpha": alpha, "mean": packet.mean, "width": packet.width, "overlap": packet.overlap})
        name = "frozen" if math.isinf(alpha) else _caption(whole_alpha)
        curves.append(Curve(name, packet.spins, abs(packet.amplitude), colour))
        if label == "j":
            curves.append(Curve(f"reference, {name}", packet.spins, abs(packet.reference), colour, guide=True))
        elif colour == len(alphas) - 1:  # the Gaussian on i does not depend on alpha
            curves.append(Curve("reference", packet.spins, abs(packet.reference), GREY, guide=True))
    panel = Panel(f"{_title(model, shape)}, {geometry}, $j_0$ = {j0:g}", label, "modulus, at unit norm", curves)
    return Report({}, ["alpha", label, "modulus", "re", "im", "reference"], rows, summary), panel


def graviton(
    model: Model, j0s: Sequence[float], alpha: AlphaLike, shape: Keywords, run: Keywords
) -> tuple[Report, list[Panel]]:
    """The graviton propagator W at each of `j0s`, with a panel each for the real and imaginary parts of j0 W."""
    estimates = [graviton_propagator(model, j0, alpha, error=True, **shape, **run) for j0 in j0s]
    matrices = np.array([estimate.value for estimate in estimates])
    errors = zip(j0s, (estimate.error for estimate in estimates))
    summary = [{"j0": j0, "standard_error": float(error)} for j0, error in errors if isinstance(error, StandardError)]
    rows = []
    for j0, matrix in zip(j0s, matrices.tolist()):
        for a, line in enumerate(matrix):
            for b, value in enumerate(line):
                rows.append((j0, a, b, value.real, value.imag, j0 * value.real, j0 * value.imag))
    pairs = [pair for pair in sorted(PAIRS) if pair not in _REFLECTED_PAIRS]
    title = f"{_title(model, shape)}, {_caption(alpha)}"
    panels = []
    for name, part in (("Re", matrices.real), ("Im", matrices.imag)):
        has_legend = name == "Im"  # one legend, beside the last panel, serves both
        curves = []
        for colour, (a, b) in enumerate(pairs):
            curves.append(Curve(f"faces {a}, {b}" if has_legend else "", j0s, j0s * part[:, a, b], colour))
        panels.append(Panel(title, "$j_0$", f"{name} $j_0 W$", curves, legend_beside=has_legend))
    columns = ["j0", "face", "other", "re", "im", "j0*re", "j0*im"]
    return Report({}, columns, rows, summary, excerpt=[row for row in rows if row[1:3] in PAIRS]), panels
