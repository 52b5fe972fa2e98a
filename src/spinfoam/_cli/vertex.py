"""The command `vertex`."""

import argparse
import contextlib
import csv
import itertools
import re
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._labels import spins as spin_checks
from .._labels.pent import COUNTS, NAMES
from .._models.description import labels_of
from .._models.model import Model
from .._models.riemannian import BF, EPRL
from .._running.run import DEFAULT_RTOL
from .options import MODELS, AddParser, add_threads, numbers
from .output import check_destination, replacing
from .tables import Table, decode

_ROWS = 8192  # in memory at a time

_CONVENTION = """\
spins:
  For bc, epr and fk, a face labelled j carries the Spin(4) representation
  (j/2, j/2). So j is a whole number, a twice-spin: the "2j" of the 10j
  literature. i and k are ordinary whole SU(2) spins.
  For bf and eprl, j and i are ordinary SU(2) spins: write 1/2 or 0.5.

order:
  j (10)  j_{1,0} ... j_{1,4}, j_{2,0} ... j_{2,4}; j_{c,e} joins tetrahedra e and e+c mod 5
  i (5)   i_0 ... i_4
  k (20)  k^p in the order of j, then k^q in the order of j
  One number stands for all equal.

examples:
  spinfoam vertex epr --j 30 --i 30
  spinfoam vertex bc --j 2,2,1,3,1,5,6,2,6,2 --exact
  spinfoam vertex eprl --gamma 1/3 --j 3 --i 2 --normalized
  spinfoam vertex bc --input spins.csv --output amplitudes.csv
"""


def _model(options: argparse.Namespace) -> Model:
    if (options.model == "eprl") != (options.gamma is not None):
        raise ValueError("eprl needs --gamma, such as --gamma 1/3, and no other model takes it")
    return EPRL(options.gamma) if options.model == "eprl" else BF() if options.model == "bf" else MODELS[options.model]


def _evaluate(model: Model, spins: dict[str, Any], options: argparse.Namespace) -> list[list[str]]:
    """The columns of results for a batch. A float is written so that it reads back exactly."""
    keywords = {name: getattr(options, name) for name in ("exact", "normalized", "rtol", "log", "precision", "threads")}
    value, error = model.vertex(**spins, **keywords, error=True, progress=False if options.quiet else None)
    columns = [np.asarray(value.sign, int), value.log] if options.log else [value]
    return [list(map(str, np.ravel(column).tolist())) for column in columns + [error] * options.error]


def _table(model: Model, fixed: dict[str, Any], options: argparse.Namespace) -> Iterator[list[list[str]]]:
    kinds = "".join(kind for kind in labels_of(model).kinds if kind not in fixed)
    if not kinds:
        raise ValueError("every spin is on the command line; leave out those that --input gives")

    def check(kind: str, value: Any) -> object:
        return spin_checks.check(value, kind, labels_of(model).units[kind])

    with contextlib.nullcontext(sys.stdin.buffer) if options.input == "-" else open(options.input, "rb") as stream:
        table = Table(decode(stream), kinds, check)
        results = (["sign", "log"] if options.log else ["vertex"]) + ["error"] * options.error
        others = [f"input_{name}" if name in results else name for name in table.other_names]
        yield [[name for kind in kinds for name in NAMES[kind]] + others + results]
        rows, edges = iter(table), list(itertools.accumulate(COUNTS[kind] for kind in kinds))
        if not (some := list(itertools.islice(rows, _ROWS))):
            raise ValueError(f"--input {options.input} has no rows of spins; check that it is the right file")
        while some:
            spins = np.array([row.spins for row in some])
            try:
                columns = _evaluate(model, fixed | dict(zip(kinds, np.split(spins, edges[:-1], axis=1))), options)
            except OverflowError as error:
                found = re.match(r"vertex\[(\d+)\]", str(error))
                assert found
                raise OverflowError(f"line {some[int(found[1])].line}: the vertex{str(error)[found.end() :]}") from None
            names = {spin: f"{spin:.10g}" for spin in np.unique(spins).tolist()}
            yield [[*map(names.__getitem__, row.spins), *row.others, *cells] for row, *cells in zip(some, *columns)]
            some = list(itertools.islice(rows, _ROWS))


def _run(options: argparse.Namespace) -> None:
    model, fixed = _model(options), {}
    for kind in COUNTS:
        if words := getattr(options, kind):
            values = numbers(words, f"--{kind}")
            fixed[kind] = values[0] if len(values) == 1 else values
    if options.output not in (None, "-"):
        check_destination(options.output, "--output")
    if options.input is None and (missing := [f"--{kind}" for kind in labels_of(model).kinds if kind not in fixed]):
        raise ValueError(f"{options.model} needs {' and '.join(missing)}, or a table with --input FILE (- for a pipe)")
    with replacing(options.output) as stream:
        if options.input is None:
            print(*(column[0] for column in _evaluate(model, fixed, options)), file=stream)
        else:
            for rows in _table(model, fixed, options):
                csv.writer(stream, lineterminator="\n").writerows(rows)


def add_commands(add: AddParser) -> None:
    parser = add(
        "vertex",
        help="a vertex amplitude, or a table of them",
        description="Print the vertex amplitude A_v, or evaluate a table of spins.",
        epilog=_CONVENTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("model", type=str.lower, choices=[*MODELS, "bf", "eprl"])
    for kind, count in COUNTS.items():
        parser.add_argument(f"--{kind}", nargs="+", help=f"one spin for all, or {count}, between commas or spaces")
    parser.add_argument("--gamma", help="the Immirzi parameter of eprl, such as 1/3")
    parser.add_argument("--normalized", action="store_true", help="with unit-norm intertwiners: A_v sqrt(prod A_e)")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--exact", action="store_true", help="as a fraction")
    form.add_argument("--log", action="store_true", help="as a sign and a natural logarithm")
    form.add_argument("--precision", type=int, metavar="BITS", help="to this many bits, of any size")
    parser.add_argument("--rtol", type=float, default=DEFAULT_RTOL, help="relative tolerance (default: %(default)s)")
    parser.add_argument("--error", action="store_true", help="add the estimated relative error")
    parser.add_argument("--input", metavar="FILE", help="a table with one vertex to a row; - for standard input")
    parser.add_argument("--output", metavar="FILE", help="write here; a table is written as CSV")
    add_threads(parser)
    parser.set_defaults(run=_run)
