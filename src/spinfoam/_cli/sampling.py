"""The options --samples, --seed and --method of the command `sum`."""

import argparse
from typing import Any

import numpy as np

from .._foams.sampling.monte_carlo import METHODS
from .._foams.sampling.stopping import sample_count
from .._foams.summing.results import FoamSum
from .._foams.triangulations.triangulation import Triangulation
from .._labels.annotations import Array
from .._labels.spins import count, number
from .._models.model import Model

_FIGURES = "method", "samples", "effective_samples", "autocorrelation_time", "r_hat", "mean_sign"


def add_sampling(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("Monte Carlo")
    group.add_argument(
        "--samples", type=number, metavar="N", help="sample at most N labellings; --rtol may stop sooner"
    )
    group.add_argument("--seed", type=int, help="default: 0")
    group.add_argument("--method", choices=METHODS, help="default: by the size of the foam")


def sampling_parameters(options: argparse.Namespace) -> dict[str, Any]:
    """The checked seed and method, which go into a checkpoint's fingerprint. A sum without --samples has neither.

    --samples itself is left out, so that a checkpoint can be continued to more samples.
    """
    if options.samples is None:
        if options.seed is not None or options.method:
            raise ValueError("--seed and --method are for Monte Carlo; give --samples too, such as --samples 1e6")
        return {}
    if options.exact:
        raise ValueError("a sampled sum is not exact; leave --exact or --samples out")
    return {"seed": count(options.seed or 0, "--seed", 0), "method": options.method}


def sampled(
    model: Model, foam: Triangulation, keywords: dict[str, Any], options: argparse.Namespace
) -> tuple[FoamSum, Array, list[dict[str, Any]]]:
    """Sample a sum. Returns the sums, the standard error of each row of the table, and the sampler's diagnostics.

    If intertwiners are left open, a row shows the norm over them, so the errors of its entries are combined. The
    diagnostics are those of the last cutoff.
    """
    samples = sample_count(options.samples, "--samples")
    result = model.monte_carlo(foam, samples=samples, rtol=options.rtol, **sampling_parameters(options), **keywords)
    errors = result.standard_error
    open_axes = tuple(range(-len(result.axes), 0))
    if open_axes and options.log:  # the errors are then relative, so each counts by its entry's share of the norm
        logs = result.value.log
        with np.errstate(invalid="ignore"):
            shares = np.nan_to_num(np.exp(2 * (logs - logs.max(axis=open_axes, keepdims=True))))
            variances = np.nansum(shares * errors**2, axis=open_axes)
            errors = np.sqrt(variances / np.maximum(shares.sum(axis=open_axes), 1))
        errors = np.where(np.isinf(result.standard_error).all(axis=open_axes), np.inf, errors)
    elif open_axes:
        errors = np.hypot.reduce(errors.reshape(*errors.shape[: -len(open_axes)], -1), axis=-1)
    sums = FoamSum(result.value, result.axes, result.tetrahedra, result.cutoffs)
    return sums, errors, [{name: getattr(result, name) for name in _FIGURES}]
