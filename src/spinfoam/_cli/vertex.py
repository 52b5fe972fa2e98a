"""The command `vertex`."""

import argparse
import contextlib
import csv
import itertools
import math
import re
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._labels import spins as spin_checks
from .._labels.pent import COUNTS, NAMES
from .._models.description import labels_of
from .._models.model import Model
from .files import check_destination, replacing
from .lines import decode
from .options import (
    AddParser,
    add_extrapolate,
    add_long_run,
    add_model,
    add_rtol,
    entries,
    long_run,
    model_parameters,
    numbers,
    read_model,
    shell_keywords,
    shell_sweep,
)
from .output import as_text, is_json, write_json
from .tables import Row, Table

_ROWS = 8192  # in memory at a time

_CONVENTION = """\
spins:
  For bc, epr and fk, a face labelled j carries the Spin(4) representation
  (j/2, j/2). So j is a whole number, a twice-spin: the "2j" of the 10j
  literature. i and k are ordinary whole SU(2) spins.
  For the other models, j and i are ordinary SU(2) spins: write 1/2 or 0.5.

order:
  j (10)  j_{1,0} ... j_{1,4}, j_{2,0} ... j_{2,4}; j_{c,e} joins tetrahedra e and e+c mod 5
  i (5)   i_0 ... i_4
  k (20)  k^p in the order of j, then k^q in the order of j
  One number stands for all equal. A range FIRST:LAST[:STEP] is a sweep, and
  gives a table with a row for each value. --shells may be a range too.

examples:
  spinfoam vertex epr --j 30 --i 30
  spinfoam vertex bc --j 2,2,1,3,1,5,6,2,6,2 --exact
  spinfoam vertex bc --j 10:100:10
  spinfoam vertex eprl --gamma 1/3 --j 3 --i 2 --normalized
  spinfoam vertex lorentzian --gamma 1.2 --j 1 --i 2 --shells 0:10
  spinfoam vertex bc --input spins.csv --output amplitudes.csv
"""


def _evaluate(model: Model, spins: dict[str, Any], options: argparse.Namespace) -> list[list[Any]]:
    """The columns of results for a batch. In a sweep over shells, each row of spins has several."""
    value, error = model.vertex(**spins, **options.keywords, error=True)
    if counts := shell_sweep(options):
        value, error = (np.moveaxis(array[counts], 0, -1) for array in (value, error))
    columns = [np.asarray(value.sign, int), value.log] if options.log else [value]
    columns = [np.broadcast_to(counts, value.shape), *columns] if counts else columns
    return [np.ravel(column).tolist() for column in columns + [error] * (options.error or options.extrapolate)]


def _result_names(options: argparse.Namespace) -> list[str]:
    names = ["sign", "log"] if options.log else ["vertex"]
    return ["shells"] * bool(shell_sweep(options)) + names + ["error"] * (options.error or options.extrapolate)


def _sweep(model: Model, options: argparse.Namespace) -> Iterator[Row]:
    """A row for each combination of the ranges on the command line."""
    axes = []  # of choices, each of which is the spins of one label, or of all of a kind
    for kind, unit in labels_of(model).units.items():
        words, count = getattr(options, kind), COUNTS[kind]
        given = entries(words, f"--{kind}")
        spins = spin_checks.check(numbers(words, f"--{kind}"), kind, unit).astype(float).tolist()
        if len(given) == count:
            for entry in given:
                axes.append([[spins.pop(0)] for _ in (entry if isinstance(entry, list) else [entry])])
        elif len(given) == 1 or any(isinstance(entry, list) for entry in given):
            axes.append([[spin] * count for spin in spins])
        else:
            raise ValueError(f"--{kind} has {len(given)} numbers; give one for all, {count} numbers, or a range")
    for n, choices in enumerate(itertools.product(*axes), 1):
        yield Row(n, [spin for choice in choices for spin in choice], [])


def _results(
    model: Model, rows: Iterator[Row], kinds: str, fixed: dict[str, Any], options: argparse.Namespace
) -> Iterator[list[Any]]:
    """Each row, with its results at the end."""
    edges = list(itertools.accumulate(COUNTS[kind] for kind in kinds))
    while some := list(itertools.islice(rows, _ROWS)):
        spins = np.array([row.spins for row in some])
        try:
            columns = _evaluate(model, fixed | dict(zip(kinds, np.split(spins, edges[:-1], axis=1))), options)
        except OverflowError as error:
            if not (found := re.match(r"vertex\[(\d+)\]", str(error))):
                raise
            where = f"{'line' if options.input else 'row'} {some[int(found[1])].line}"
            raise OverflowError(f"{where}: the vertex{str(error)[found.end() :]}") from None
        plain = {spin: math.floor(spin) if spin.is_integer() else spin for spin in np.unique(spins).tolist()}
        repeats = len(columns[0]) // len(some)
        for row, *cells in zip((row for row in some for _ in range(repeats)), *columns):
            others = row.others if is_json(options.output) else map(as_text, row.others)
            yield [*map(plain.__getitem__, row.spins), *others, *cells]


def _write(kinds: str, others: list[str], rows: Iterator[list[Any]], options: argparse.Namespace) -> None:
    """Floats are written so that they read back exactly."""
    results = _result_names(options)
    others = [f"input_{name}" if name in results else name for name in others]
    header = [name for kind in kinds for name in NAMES[kind]] + others + results
    with replacing(options.output) as stream:
        if is_json(options.output):
            names = ("normalized", "rtol", *(kind for kind in COUNTS if kind not in kinds))
            parameters = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
            distinct = [f"{name}_{n}" if name in header[:n] else name for n, name in enumerate(header)]
            head = {"command": "vertex", **model_parameters(options), **parameters}
            write_json(stream, {"parameters": head}, distinct, rows)
        else:
            csv.writer(stream, lineterminator="\n").writerows(itertools.chain([map(as_text, header)], rows))


def _run_table(model: Model, fixed: dict[str, Any], options: argparse.Namespace) -> None:
    labels = labels_of(model)
    kinds = "".join(kind for kind in labels.kinds if kind not in fixed)
    if not kinds:
        raise ValueError("every spin is on the command line; leave out those that --input gives")
    if options.input == "-" and sys.stdin is None:
        raise OSError("standard input is closed; open it, or name a file with --input")
    with contextlib.nullcontext(sys.stdin.buffer) if options.input == "-" else open(options.input, "rb") as stream:
        table = Table(decode(stream), kinds, lambda kind, value: spin_checks.check(value, kind, labels.units[kind]))
        rows = iter(table)
        if (first := next(rows, None)) is None:
            raise ValueError(f"--input {options.input} has no rows of spins; check that it is the right file")
        results = _results(model, itertools.chain([first], rows), kinds, fixed, options)
        _write(kinds, table.other_names, results, options)


def _run(options: argparse.Namespace) -> None:
    model = read_model(options)
    forms = {name: getattr(options, name) for name in ("exact", "log", "precision")}
    lorentzian = shell_keywords(options)
    foreign = forms if lorentzian else {"scheduler": options.scheduler, "checkpoint": options.checkpoint}
    if given := [name for name, value in foreign.items() if value is not None and value is not False]:
        raise ValueError(f"{options.model} does not take --{given[0]}; leave it out")
    problem = {name: getattr(options, name) for name in ("j", "i", "input")}
    with long_run(options, {"command": "vertex", **model_parameters(options), **problem}) as run:
        options.keywords = run | (lorentzian or forms) | {"normalized": options.normalized, "rtol": options.rtol}
        _run_model(model, options)


def _run_model(model: Model, options: argparse.Namespace) -> None:
    labels = labels_of(model)
    fixed = {kind: entries(words, f"--{kind}") for kind in COUNTS if (words := getattr(options, kind))}
    swept = [kind for kind, given in fixed.items() if any(isinstance(entry, list) for entry in given)]
    check_destination(options.output or "-", "--output")
    labels.require({kind: given for kind, given in fixed.items() if kind not in labels})
    if options.input is not None:
        if swept:
            raise ValueError(f"--{swept[0]} has a range, which cannot go with --input; put those spins in the table")
        _run_table(model, fixed, options)
    elif missing := [f"--{kind}" for kind in labels.kinds if kind not in fixed]:
        raise ValueError(f"{options.model} needs {' and '.join(missing)}, or a table with --input FILE (- for a pipe)")
    elif swept or shell_sweep(options) or is_json(options.output):
        _write(labels.kinds, [], _results(model, _sweep(model, options), labels.kinds, {}, options), options)
    else:
        spins = {kind: given[0] if len(given) == 1 else given for kind, given in fixed.items()}
        with replacing(options.output) as stream:
            print(*(column[0] for column in _evaluate(model, spins, options)), file=stream)


def add_commands(add: AddParser) -> None:
    parser = add(
        "vertex",
        help="a vertex amplitude, or a table of them",
        description="Print the vertex amplitude A_v, or evaluate a table of spins.",
        epilog=_CONVENTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_model(parser)
    for kind, count in COUNTS.items():
        parser.add_argument(f"--{kind}", nargs="+", help=f"one spin for all, or {count}, between commas or spaces")
    parser.add_argument("--normalized", action="store_true", help="with unit-norm intertwiners: A_v sqrt(prod A_e)")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--exact", action="store_true", help="as a fraction")
    form.add_argument("--log", action="store_true", help="as a sign and a natural logarithm")
    form.add_argument("--precision", type=int, metavar="BITS", help="to this many bits, of any size")
    add_rtol(parser)
    parser.add_argument("--error", action="store_true", help="add the estimated relative error")
    parser.add_argument("--input", metavar="FILE", help="a table with one vertex to a row; - for standard input")
    parser.add_argument(
        "--output", metavar="FILE", help="write here: JSON if FILE ends in .json, and else CSV for a table"
    )
    add_extrapolate(parser)
    add_long_run(parser)
    parser.set_defaults(run=_run)
