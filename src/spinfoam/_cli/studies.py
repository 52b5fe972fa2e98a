"""The commands `asymptotics`, `propagate` and `graviton`."""

import argparse
import functools
from collections.abc import Callable
from typing import Any

from .._studies.gaussians import AlphaLike
from .._studies.packets import GEOMETRIES
from .._studies.semiclassical import INTERTWINERS, Semiclassical
from . import plots, reports
from .delivery import Outcome, add_outputs, run_and_deliver
from .options import (
    MODELS,
    AddParser,
    add_long_run,
    add_model,
    add_model_rtol,
    long_run,
    numbers,
    read_model,
    real,
    shell_keywords,
    shell_sweep,
)
from .output import Report
from .reports import Keywords

# A study takes the keywords of `long_run`, and computes. A reader checks a command's options, and returns the
# parameters for the report and the checkpoint, together with the study.
Study = Callable[[Keywords], tuple[Report, list[plots.Panel]]]
Reader = Callable[[argparse.Namespace], tuple[dict[str, Any], Study]]


def _asymptotics(options: argparse.Namespace) -> tuple[dict[str, Any], Study]:
    model, js, over, i, k = MODELS[options.model], numbers(options.j, "--j"), options.over, options.i, options.k
    if over != "j" and len(js) > 1:
        raise ValueError(f"--j lists {len(js)} spins; a profile over {over} takes one")

    def study(run: Keywords) -> tuple[Report, list[plots.Panel]]:
        if over == "j":
            report, panel = reports.curve(model, js, i, k, run)
        else:
            report, panel = reports.profile(model, js[0], over, i, k, run)
        return report, [panel]

    return {"j": js, "over": over, "i": i, "k": k}, study


def _correlations(options: argparse.Namespace) -> list[float]:
    """The two numbers of --correlate, or an empty list if it was not given."""
    if options.correlate is None:
        return []
    if len(entries := numbers([options.correlate], "--correlate")) != 2:
        raise ValueError(f"--correlate is {options.correlate}; write two numbers with a comma, such as 1,1/2")
    return [float(entry) for entry in entries]


def _full_alpha(options: argparse.Namespace, alpha: float) -> AlphaLike:
    """The alpha that a study takes: one number, or that and the two of --correlate."""
    return (alpha, *others) if (others := _correlations(options)) else alpha


def _one_number_of_shells(options: argparse.Namespace) -> Any:
    if shell_sweep(options):
        raise ValueError(f"--shells is {options.shells}, and a study takes one number of them; write the largest")
    return shell_keywords(options)["shells"]


def _shape(options: argparse.Namespace, j0: float, alpha: float) -> Keywords:
    """The checked keywords that shape the boundary state.

    A checkpoint's fingerprint lists them, so `shells`, `gauge` and Gaussian `intertwiners` are left out where they are
    at their defaults.
    """
    model, whole_alpha = read_model(options), _full_alpha(options, alpha)
    state = Semiclassical(model, j0, whole_alpha, options.cutoff, options.phase, options.intertwiners)
    shape: Keywords = {"cutoff": options.cutoff, "phase": state.phase}
    if options.model == "lorentzian":
        given = {"shells": options.shells and _one_number_of_shells(options), "gauge": options.gauge}
        return shape | {"intertwiners": state.intertwiners} | {key: x for key, x in given.items() if x is not None}
    return shape if state.intertwiners == "gaussian" else shape | {"intertwiners": state.intertwiners}


def _further(options: argparse.Namespace) -> dict[str, Any]:
    """The parameters gamma, rho and correlate, where they were given."""
    given = {"gamma": options.gamma, "rho": options.rho, "correlate": _correlations(options)}
    return {name: value for name, value in given.items() if value}


def _propagate(options: argparse.Namespace) -> tuple[dict[str, Any], Study]:
    alphas = [float(alpha) for alpha in numbers(options.alpha, "--alpha")]
    shape = _shape(options, options.j0, min(alphas)) | {"spins": options.spins and numbers(options.spins, "--spins")}

    def study(run: Keywords) -> tuple[Report, list[plots.Panel]]:
        full = [_full_alpha(options, alpha) for alpha in alphas]
        report, panel = reports.packets(read_model(options), options.geometry, options.j0, full, shape, run)
        return report, [panel]

    return {"geometry": options.geometry, "j0": options.j0, "alpha": alphas, **_further(options), **shape}, study


def _graviton(options: argparse.Namespace) -> tuple[dict[str, Any], Study]:
    j0s = [j0 if isinstance(j0, int) else float(j0) for j0 in numbers(options.j0, "--j0")]
    shape = _shape(options, min(j0s), options.alpha)
    study = functools.partial(reports.graviton, read_model(options), j0s, _full_alpha(options, options.alpha), shape)
    return {"j0": j0s, "alpha": options.alpha, **_further(options), **shape}, study


def _report(command: str, read: Reader, options: argparse.Namespace) -> Outcome:
    parameters, study = read(options)
    parameters = {"command": command, "model": options.model, **parameters}
    with long_run(options, parameters) as run:
        report, panels = study(run | ({"rtol": options.rtol} if "rtol" in options else {}))
    report.parameters = parameters
    return report, panels


def add_commands(add: AddParser) -> None:
    def command(name: str, read: Reader, summary: str, example: str) -> argparse.ArgumentParser:
        parser = add(
            name, help=summary, description=f"Compute {summary}.", epilog=f"example: spinfoam {name} {example}"
        )
        if read is _asymptotics:
            parser.add_argument("model", type=str.lower, choices=MODELS)
        else:
            add_model(parser)
        parser.set_defaults(run=functools.partial(run_and_deliver, functools.partial(_report, name, read)))
        return parser

    spins = "numbers, or ranges FIRST:LAST[:STEP]"
    asymptotics = command("asymptotics", _asymptotics, "the effective vertex against j, i or k", "epr --j 10:100:10")
    asymptotics.add_argument("--j", nargs="+", required=True, help=f"the spin of all ten faces: {spins}")
    asymptotics.add_argument("--over", choices=list("jik"), default="j", help="the label to vary (default: j)")
    asymptotics.add_argument("--i", type=int, help="hold all i here; by default the best i, or 2k over k")
    asymptotics.add_argument("--k", type=int, help="hold all k here; by default the best k")

    propagate = command("propagate", _propagate, "a propagated wave packet", "bc --geometry 9-1 --j0 3 --alpha 5")
    propagate.add_argument(
        "--geometry", choices=GEOMETRIES, default="9-1", help="frees one i, one face (default), four faces, or six"
    )
    propagate.add_argument("--j0", type=real, required=True, help="the mean spin of a face")
    propagate.add_argument("--alpha", nargs="+", default=["5"], help="2 j0 / variance; inf freezes (default: 5)")
    propagate.add_argument("--spins", nargs="+", help=f"the values of the free label: {spins}")

    graviton = command("graviton", _graviton, "the graviton propagator", "bc --j0 4:12:2 --alpha 5")
    graviton.add_argument("--j0", nargs="+", required=True, help=f"the mean spin of a face: {spins}")
    graviton.add_argument("--alpha", type=real, default=5.0, help="2 j0 / variance (default: 5)")

    for parser in (propagate, graviton):
        add_model_rtol(parser, ", or a standard error of 0.01 if it is sampled")
        parser.add_argument("--cutoff", type=real, default=2.8, help="in standard deviations (default: 2.8)")
        parser.add_argument(
            "--phase",
            type=real,
            help="per unit of j, such as 2pi/3 (default: arccos(-1/4), times gamma for eprl, plus pi for bc and fk)",
        )
        parser.add_argument("--correlate", metavar="A1,A2", help="alpha between faces of one tetrahedron, and of none")
        parser.add_argument(
            "--intertwiners", choices=INTERTWINERS, help="(default: gaussian; for lorentzian, coherent)"
        )
    for parser in (asymptotics, propagate, graviton):
        add_outputs(parser)
        add_long_run(parser)
