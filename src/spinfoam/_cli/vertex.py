"""The command `vertex`, which prints one vertex amplitude, or a table of them."""

import argparse
import collections
import csv
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._labels import spins as spin_checks
from .._labels.batches import Labels
from .._labels.pent import COUNTS, NAMES
from .._models.model import Model, labels_of
from .._models.riemannian import BF
from .._running.warning import warn
from .columns import OptionColumns, is_option
from .files import check_destination, replacing
from .lines import opened_text
from .options import (
    MODELS,
    AddParser,
    add_extrapolate,
    add_header,
    add_long_run,
    add_model,
    add_model_rtol,
    add_root,
    entries,
    gamma_sweep,
    is_given,
    long_run,
    model_parameters,
    numbers,
    read_model,
    rtol_of,
    shell_keywords,
    shell_sweep,
    values_of,
    with_gamma,
)
from .output import as_text, is_json, shown_spins, write_json
from .tables import Row, Table

_ROWS = 8192  # the most rows of a table that are in memory at a time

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
  gives a table with a row for each value. --gamma and --shells may be ranges too.

tables:
  Columns named gamma, shells, rho, gauge, normalized or rtol give those
  options row by row, and override the flags.

examples:
  spinfoam vertex epr --j 30 --i 30
  spinfoam vertex bc --j 2,2,1,3,1,5,6,2,6,2 --exact
  spinfoam vertex bc --j 10:100:10
  spinfoam vertex eprl --gamma 1/3 --j 3 --i 2 --normalized
  spinfoam vertex lorentzian --gamma 1.2 --j 1 --i 2 --error
  spinfoam vertex lorentzian --gamma 1.2 --j 1 --i 2 --shells 0:10
  spinfoam vertex bc --input spins.csv --output amplitudes.csv
"""


class _Call:
    """A model, and the keywords of its `vertex`."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.model = read_model(options)
        self._options = options
        self._keywords = options.run_keywords | (shell_keywords(options) or _forms(options))
        self._keywords |= {"normalized": options.normalized, "rtol": rtol_of(options)}

    def columns(self, spins: dict[str, Any]) -> list[list[Any]]:
        """The columns of results for a batch. In a sweep over shells, each row of spins has several results."""
        options = self._options
        value, error = self.model.vertex(**spins, **self._keywords, error=True)
        if counts := shell_sweep(options):
            value, error = (np.moveaxis(array[counts], 0, -1) for array in (value, error))
        columns = [np.asarray(value.sign, int), value.log] if options.log else [value]
        columns = [np.broadcast_to(counts, value.shape), *columns] if counts else columns
        return [np.ravel(column).tolist() for column in columns + [error] * (options.error or options.extrapolate)]


def _forms(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords that choose the form of a Riemannian vertex's value."""
    return {name: getattr(options, name) for name in ("exact", "log", "precision")}


def _result_names(options: argparse.Namespace) -> list[str]:
    names = ["sign", "log"] if options.log else ["vertex"]
    return ["shells"] * bool(shell_sweep(options)) + names + ["error"] * (options.error or options.extrapolate)


def _sweep(model: Model, options: argparse.Namespace) -> Iterator[Row]:
    """A row for each combination of the ranges on the command line."""
    axes = []  # each is a list of choices, and a choice has the spin of one label, or those of all labels of a kind
    for kind, unit in labels_of(model).units.items():
        words, count = getattr(options, kind), COUNTS[kind]
        given = entries(words, f"--{kind}")
        spins = spin_checks.check(numbers(words, f"--{kind}"), kind, unit).astype(float).tolist()
        if len(given) == count:
            for entry in given:
                axes.append([[spins.pop(0)] for _ in values_of(entry)])
        elif len(given) == 1 or any(isinstance(entry, list) for entry in given):
            axes.append([[spin] * count for spin in spins])
        else:
            raise ValueError(f"--{kind} has {len(given)} numbers; give one for all, {count} numbers, or a range")
    for n, choices in enumerate(itertools.product(*axes), 1):
        yield Row(n, [spin for choice in choices for spin in choice], [])


def _for_each_gamma(rows: Iterator[Row], options: argparse.Namespace) -> Iterator[Row]:
    """Each row once for every value in the range of --gamma, with that value as a further, last cell."""
    gammas = gamma_sweep(options)
    return (row._replace(others=[*row.others, gamma]) for row in rows for gamma in gammas)


def _results(rows: Iterator[Row], kinds: str, fixed: dict[str, Any], columns: OptionColumns) -> Iterator[list[Any]]:
    """Each row, with its results at the end. Rows with the same options are computed as one batch.

    The rows have the labels of the `kinds`, and `fixed` has the spins that the command line gives for the others.
    """
    options = columns.flags
    edges = list(itertools.accumulate(COUNTS[kind] for kind in kinds))

    def evaluate(cells: tuple[str, ...], batch: list[Row]) -> list[tuple[Any, ...]]:
        spins = dict(zip(kinds, np.split(np.array([row.spins for row in batch]), edges[:-1], axis=1)))
        try:
            results = list(zip(*_Call(columns.options(cells)).columns(fixed | spins)))
            return results if spins else results * len(batch)
        except (ValueError, OverflowError) as error:
            # The library names a place in the batch, such as j[3, 0]. The user needs the line of the table.
            if found := re.match(r"(\w+)\[(\d+)(, \d+)?\]", str(error)):
                line, text = batch[int(found[2])].line, f"the {found[1]}{str(error)[found.end() :]}"
            elif cells:
                line, text = batch[0].line, str(error)
            else:
                raise
            raise type(error)(f"{'line' if options.input else 'row'} {line}: {text}") from None

    while chunk := list(itertools.islice(rows, _ROWS)):
        batches = collections.defaultdict(list)
        for row in chunk:
            batches[columns.cells(row.others)].append(row)
        results = {cells: iter(evaluate(cells, batch)) for cells, batch in batches.items()}
        repeats = len(shell_sweep(options)) or 1
        for row in chunk:
            spins = shown_spins(row.spins)
            others = row.others if is_json(options.output) else list(map(as_text, row.others))
            for cells in itertools.islice(results[columns.cells(row.others)], repeats):
                yield [*spins, *others, *cells]


def _write(kinds: str, others: list[str], rows: Iterator[list[Any]], columns: OptionColumns) -> None:
    """Write the table of results as CSV or JSON, with floats that read back exactly.

    `others` names the columns that were copied from the input.
    """
    options = columns.flags
    results = _result_names(options)
    others = [f"input_{name}" if name in results else name for name in others]
    header = [name for kind in kinds for name in NAMES[kind]] + others + results
    with replacing(options.output) as stream:
        if is_json(options.output):
            names = ("normalized", "rtol", *(kind for kind in COUNTS if kind not in kinds))
            parameters = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
            parameters["rtol"] = rtol_of(options)
            distinct = [f"{name}_{n}" if name in header[:n] else name for n, name in enumerate(header)]
            head = {"command": "vertex", **model_parameters(options), **parameters}
            head = {name: value for name, value in head.items() if name not in columns.places}
            write_json(stream, {"parameters": head}, distinct, rows)
        else:
            csv.writer(stream, lineterminator="\n").writerows(itertools.chain([map(as_text, header)], rows))


def _note_overrides(names: list[str], options: argparse.Namespace) -> None:
    """Warn if some options or labels that the table has columns for were given as flags too."""
    if flags := [f"--{name}" for name in names if is_given(getattr(options, name))]:
        warn(f"the table's own columns override {' and '.join(flags)}")


def _run_table(fixed: dict[str, Any], options: argparse.Namespace) -> None:
    """Compute a vertex for each row of --input. `fixed` has the spins that were given as flags, by their kind."""
    # A row may have its own gamma, so the spins of the other models are first checked as BF's, which include them all.
    labels = labels_of(MODELS.get(options.model, BF()))
    Labels(options.model, **labels.units).require({kind: fixed[kind] for kind in fixed if kind not in labels})
    kinds = "".join(kind for kind in labels.kinds if kind not in fixed)

    def check(kind: str, value: Any) -> Any:
        return spin_checks.check(value, kind, labels.units[kind])

    with opened_text(options.input, "--input") as lines:
        table = Table(lines, kinds, check, options.header, optional="".join(fixed), is_option=is_option)
        rows = iter(table)
        if (first := next(rows, None)) is None:
            raise ValueError(f"--input {options.input} has no rows of spins; check that it is the right file")
        names, rows = table.other_names, itertools.chain([first], rows)
        columns = OptionColumns(names, first.others, options)
        _note_overrides([*columns.places, *(kind for kind in table.kinds if kind in fixed)], options)
        if gamma_sweep(options) and "gamma" not in columns.places:
            names, rows, columns = [*names, "gamma"], _for_each_gamma(rows, options), columns.with_gamma()
        fixed = {kind: spins for kind, spins in fixed.items() if kind not in table.kinds}
        results = _results(rows, table.kinds, fixed, columns)
        first_result = next(results)  # so that a missing flag is reported before any output
        _write(table.kinds, names, itertools.chain([first_result], results), columns)


def _run(options: argparse.Namespace) -> None:
    remote = {"scheduler": options.scheduler, "checkpoint": options.checkpoint}
    unsupported = _forms(options) if options.model == "lorentzian" else remote
    if given := [name for name, value in unsupported.items() if is_given(value)]:
        raise ValueError(f"{options.model} does not take --{given[0]}; leave it out")
    fixed = {kind: entries(words, f"--{kind}") for kind in COUNTS if (words := getattr(options, kind))}
    swept = [kind for kind, given in fixed.items() if any(isinstance(entry, list) for entry in given)]
    if swept and options.input is not None:
        raise ValueError(f"--{swept[0]} has a range, which cannot go with --input; put those spins in the table")
    check_destination(options.output or "-", "--output")
    problem = {name: getattr(options, name) for name in ("j", "i", "input")}
    with long_run(options, {"command": "vertex", **model_parameters(options), **problem}) as run:
        options.run_keywords = run  # every `_Call` takes them from its copy of the options
        if options.input is not None:
            _run_table(fixed, options)
        else:
            _run_flags(fixed, bool(swept), options)


def _run_flags(fixed: dict[str, Any], is_swept: bool, options: argparse.Namespace) -> None:
    """Compute the vertices whose spins are all on the command line. `is_swept` says that some spin is a range."""
    gammas = gamma_sweep(options)
    # A `_Call` is set up for every gamma, so that a bad value is refused before any work.
    call, *_ = (_Call(with_gamma(options, gamma)) for gamma in gammas or [options.gamma])
    labels = labels_of(call.model)
    labels.require({kind: given for kind, given in fixed.items() if kind not in labels})
    if missing := [f"--{kind}" for kind in labels.kinds if kind not in fixed]:
        raise ValueError(f"{options.model} needs {' and '.join(missing)}, or a table with --input FILE (- for a pipe)")
    if is_swept or gammas or shell_sweep(options) or is_json(options.output):
        names, rows, columns = [], _sweep(call.model, options), OptionColumns([], [], options)
        if gammas:
            names, rows, columns = ["gamma"], _for_each_gamma(rows, options), columns.with_gamma()
        _write(labels.kinds, names, _results(rows, labels.kinds, {}, columns), columns)
    else:
        spins = {kind: given[0] if len(given) == 1 else given for kind, given in fixed.items()}
        with replacing(options.output) as stream:
            print(*(column[0] for column in call.columns(spins)), file=stream)


def add_commands(add: AddParser) -> None:
    parser = add(
        "vertex",
        help="a vertex amplitude, or a table of them",
        description="Print the vertex amplitude A_v, or evaluate a table of spins.",
        epilog=_CONVENTION,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_model(parser)
    add_root(parser)
    for kind, count in COUNTS.items():
        parser.add_argument(f"--{kind}", nargs="+", help=f"one spin for all, or {count}, between commas or spaces")
    parser.add_argument("--normalized", action="store_true", help="with unit-norm intertwiners: A_v sqrt(prod A_e)")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--exact", action="store_true", help="as a fraction")
    form.add_argument("--log", action="store_true", help="as a sign and a natural logarithm")
    form.add_argument("--precision", type=int, metavar="BITS", help="to this many bits, of any size")
    add_model_rtol(parser)
    parser.add_argument("--error", action="store_true", help="add the estimated relative error")
    parser.add_argument("--input", metavar="FILE", help="a table with one vertex to a row; - for standard input")
    add_header(parser)
    parser.add_argument(
        "--output", metavar="FILE", help="write here: JSON if FILE ends in .json, and else CSV for a table"
    )
    add_extrapolate(parser)
    add_long_run(parser)
    parser.set_defaults(run=_run)
