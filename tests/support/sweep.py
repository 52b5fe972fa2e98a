"""Floats against exact arithmetic on skewed random spins.

Run as `python tests/support/sweep.py [COUNT [MODEL ...]]`.
"""

import collections
import sys
from unittest import mock

import gmpy2
import numpy as np
from samples import MODELS, configurations

import spinfoam as sf
from spinfoam._core.vertex.batch import Method
from spinfoam._results.forms import Collector

# The largest twice-spin of each fifth of the rows, and the cap on entries that keeps exact arithmetic quick.
TOPS, MOST = (3, 7, 15, 30, 60), {"BC": 5000, "EPR": 800, "FK": 800, "BF": np.inf, "EPRL": 100}


def with_methods(model, arguments, **keywords):
    """The result, and the name of the arithmetic that settled each row."""
    methods, put_words = {}, Collector.put_words

    def spy(self, start, rows):
        methods.update({start + n: Method(int(row[4])).name for n, row in enumerate(rows)})
        put_words(self, start, rows)

    with mock.patch.object(Collector, "put_words", spy):
        result = model.vertex(*arguments, **keywords | {"progress": lambda _: None})  # a bar rules out the shortcut
    return result, [methods[n] for n in sorted(methods)]


def sweep(name, count, seed):
    """The worst relative error, the worst ratio of an error to its estimate, and counts of the methods and zeros."""
    rng, model = np.random.default_rng(seed), MODELS[name]
    worst, ratio, counts = 0.0, 0.0, collections.Counter()
    for top in TOPS:
        arguments = configurations(rng, model, count // len(TOPS), top, skewed=True, most=MOST[name])
        (values, errors), methods = with_methods(model, arguments, error=True)
        counts.update(methods)
        for value, error, exact in zip(values, errors, model.vertex(*arguments, exact=True, progress=False)):
            counts["true zero"] += exact == 0
            wrong = float(abs(gmpy2.mpq(value) / exact - 1)) if exact else np.inf if value else 0.0
            worst, ratio = max(worst, wrong), max(ratio, wrong / error if wrong else 0.0)
    return worst, ratio, counts


def sweep_large(name, count, seed):
    """The same for spins too large for many exact sums, against double-double."""
    rng, model = np.random.default_rng(seed), MODELS[name]
    arguments = configurations(rng, model, count, 60 if name == "BC" else 30)
    (values, errors), methods = with_methods(model, arguments, error=True, normalized=True, progress=False)
    worst, ratio = 0.0, 0.0
    for n in np.flatnonzero([method in ("DOUBLE", "DOUBLE_TWICE") for method in methods]):
        better = model.vertex(*(spins[n] for spins in arguments), normalized=True, rtol=4e-16)
        wrong = abs(values[n] / better - 1)
        worst, ratio = max(worst, wrong), max(ratio, wrong / errors[n])
    return worst, ratio, collections.Counter(methods)


if __name__ == "__main__":
    rows = int(sys.argv[1]) if sys.argv[1:] else 10_000
    print(f"spinfoam {sf.__version__}")
    for function, names, size in ((sweep, MODELS, rows), (sweep_large, ("BC", "EPR", "FK"), rows // 10)):
        for model_name in (name for name in names if name in (sys.argv[2:] or MODELS)):
            error, share, tally = function(model_name, size, seed=2008)
            print(f"{function.__name__} {model_name}: {size} rows, worst {error:.1e}, {share:.2f} of its estimate")
            print("   ", dict(tally), flush=True)
