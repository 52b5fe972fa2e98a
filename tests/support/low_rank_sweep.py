"""Compares traces of low rank with the full ones, on seeded random states.

python tests/support/low_rank_sweep.py [KIND ...]

The states are small, so that the full trace is quick, and the library is made to think that it is slow.
"""

import cmath
import contextlib
import math
import sys
import warnings
from unittest import mock

import numpy as np

import spinfoam as sf
from spinfoam._contraction import ring_sums as plans
from spinfoam._contraction.low_rank import program as low_rank

KINDS = ["on resonance", "off resonance", "rough", "gapped", "unequal", "cancelling"]
EACH = 90  # states of a kind
TOLERANCES = [1e-3, 1e-6, 1e-10]
HEADING = "| states | results | truncated | warned | missed in silence | worst share of the estimate |"


def only_full():
    return mock.patch.object(plans, "_LEAST_FOR_LOW_RANK", math.inf)


@contextlib.contextmanager
def eager():
    """Every pair is probed, and gets a basis if it has the rows for one."""
    shares = dict.fromkeys(["_GAMBLE", "_PROBE_SHARE", "_ATTEMPT_SHARE", "_UTMOST_SHARE"], 1e9)
    panels = {"_PANELS": 0.02, "_IF_JOINT": 1.4, "_IF_UNSYMMETRIC": 1.4, "_WITH_LUCK": 0.6}
    with mock.patch.object(plans, "_LEAST_FOR_LOW_RANK", 0), mock.patch.multiple(low_rank, **panels, **shares):
        yield


def random_case(rng, kind, size=1.0):
    """A function of rtol that gives an array and its estimated error."""
    model = [sf.BC(), sf.EPR(), sf.EPR(), sf.FK()][rng.integers(4)]
    j0 = max(1, round(size * {"BC()": rng.uniform(8, 13), "EPR()": rng.uniform(2.5, 4.5)}.get(repr(model), 3)))
    phase = None if kind == "on resonance" else rng.uniform(0, 2 * math.pi)
    factors = sf.semiclassical_state(model, j0, rng.uniform(3, 7), phase=phase).factors

    def changed(weights):
        if kind == "rough":
            return {spin: complex(*rng.normal(size=2)) for spin in weights}
        if kind == "gapped":
            return {spin: weight for spin, weight in weights.items() if spin == j0 or rng.random() < 0.7} or weights
        if kind == "unequal":
            return {
                spin: weight * cmath.exp(complex(*rng.normal(0, 0.3, 2)) * spin) for spin, weight in weights.items()
            }
        return weights

    labels = [(label, count) for label, count in (("j", 10), ("i", 5), ("k", 20)) if f"{label}0" in factors]
    each = kind == "unequal" or (kind in ("rough", "gapped") and rng.random() < 0.3)
    parts = [[changed(factors[f"{x}0"]) for _ in range(n)] if each else changed(factors[f"{x}0"]) for x, n in labels]
    state = sf.FactoredState(*parts, normalized=True)
    label = str(rng.choice([name for name in factors if name[0] != "k"]))
    if kind == "cancelling":
        nudge = 10 ** -rng.uniform(1, 6)
        nudged = {spin: weight * (1 + nudge * spin) for spin, weight in parts[0].items()}
        state = state + -1 * sf.FactoredState(nudged, *parts[1:], normalized=True)
    elif rng.random() < 0.15:
        state = state.pin(**{label: rng.choice(list(state.factors[label]))})
    call = rng.choice(["contract", "marginal", "expectation"], p=[0.6, 0.2, 0.2])
    arguments = {"contract": [], "marginal": [label], "expectation": [{label: lambda x: x + 1, "j3": lambda j: j + 2}]}

    def result(rtol, **run):
        value, error = getattr(model, call)(state, *arguments[call], rtol=rtol, error=True, **run)
        return np.array(list(value.values()) if call == "marginal" else value), error

    return result


def compare(result):
    """For each tolerance: it, the difference from the full trace, its own error, and that of the full trace."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.AccuracyWarning)
        expected = np.zeros(())
        with only_full(), contextlib.suppress(ZeroDivisionError):
            expected, rounding = result(0.5)
        if not expected.any():
            return []
        with eager():
            found = [(rtol, *result(rtol)) for rtol in TOLERANCES]
    return [(rtol, abs(x - expected).max() / abs(expected).max(), error, rounding) for rtol, x, error in found]


def report(kind, rows):
    rtol, true, error, rounding = np.array(rows).T
    counts = [len(rows), np.sum(error > 3 * rounding), np.sum(error > rtol), np.sum((true > rtol) & (error <= rtol))]
    print(f"| {kind} | {' | '.join(map(str, counts))} | {(true / (error + rounding)).max():.2f} |", flush=True)


if __name__ == "__main__":
    print(HEADING)
    for seed, kind in enumerate(KINDS):
        if not sys.argv[1:] or kind in sys.argv:
            rng = np.random.default_rng(seed)
            report(kind, [row for _ in range(EACH) for row in compare(random_case(rng, kind))])
