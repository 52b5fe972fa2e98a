"""Reads a table of the twenty normals of a 4-simplex."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from .._labels.annotations import Array
from .._labels.normals import checked_normals
from .headers import Line, TableKind
from .lines import DELIMITERS, cells_of, is_number, number_in, opened_text, records, split

_HEADERS = [("x", "y", "z"), ("nx", "ny", "nz"), ("theta", "phi"), ("θ", "φ")]
_WIDTHS = 2, 3  # a normal is two polar angles, or the three components of a vector
_ROWS = 20  # four normals for each of five tetrahedra


def _name(cell: str) -> str:
    return cell.lower().replace("_", "")


def _without_brackets(text: str) -> str:
    """A line without its comment, its square and curly brackets, and any round ones about the whole row.

    Round brackets about one of several numbers may mean a minus sign, so they stay.
    """
    text = re.sub(r"#\s.*|[\[\]{}]", "", text).strip().rstrip(",")
    return re.sub(r"^\(([^()]*)\)$", r"\1", text)


def _named_columns(line: Line) -> list[int] | None:
    """The places of a normal's components, if a line is a header that names them; else None."""
    names = list(map(_name, line.cells))
    return next(([names.index(name) for name in header] for header in _HEADERS if set(header) <= set(names)), None)


def _counted_columns(line: Line) -> list[int] | None:
    """The places of a normal's components, if a line ends in 0, 1 or 0, 1, 2, as pandas heads them; else None."""
    if line.is_comment:  # the mark of a comment may be the name of an index
        line = line._replace(cells=cells_of(_without_brackets(line.text), line.delimiter))
    for width in _WIDTHS:
        if line.counting_start(width) == len(line.cells) - width:
            return list(range(len(line.cells) - width, len(line.cells)))
    return None


def _numbers(text: str, columns: list[int] | None) -> list[float] | None:
    """The two or three numbers of a normal, from some `columns` of a line or from all; None if it is no normal."""
    for delimiter in DELIMITERS:
        cells = [cell.strip() for cell in split(_without_brackets(text), delimiter)]
        if columns is None:
            cells = [cell for n, cell in enumerate(cells) if any(cells[n:])]
        else:
            cells = [cells[n] for n in columns] if max(columns) < len(cells) else []
        if len(cells) in _WIDTHS and all(map(is_number, cells)):
            return [float(number_in(cell)) for cell in cells]
    return None


class _NormalsTable(TableKind):
    def __init__(self, has_extra_row: bool) -> None:
        """`has_extra_row` says that there are not exactly twenty lines of numbers.

        Only then is a first line "0,1" taken as a header. Otherwise it is two angles.
        """
        self._has_extra_row = has_extra_row

    def is_name(self, cell: str) -> bool:
        return any(_name(cell) in header for header in _HEADERS)

    def is_row(self, line: Line, above: Sequence[Line]) -> bool:
        has_header = any(map(_named_columns, above))
        return not _named_columns(line) and (has_header or bool(_numbers(line.text, None)))

    def is_header(self, line: Line, first: Line | None) -> bool:
        return bool(_named_columns(line))

    def counts_columns(self, line: Line) -> bool:
        return bool(_counted_columns(line)) and (self._has_extra_row or not _numbers(line.text, None))

    def plain(self, text: str) -> str:
        return _without_brackets(text)


def read_normals(name: str) -> Array:
    """The checked normals in a file, as [tetrahedron, neighbour, component].

    Columns are taken by their names if there is a header, and else by position.
    """
    with opened_text(name, "--normals") as file:
        numbered = list(records(file))
    lines_of_numbers = sum(bool(_numbers(text, None)) for _, text in numbered)
    kind, lines = _NormalsTable(has_extra_row=lines_of_numbers != _ROWS), iter(numbered)
    header, first, _ = kind.read_head(lines)
    columns = header and (_named_columns(header) or _counted_columns(header))
    rows: list[list[float]] = []
    for line in itertools.chain([first] if first else [], itertools.starmap(kind.look_at, lines)):
        if named := _named_columns(line):  # each tetrahedron may have a header of its own
            columns = named
        elif line.is_comment or not line.text.strip("[](){}, \t"):
            continue
        elif row := _numbers(line.text, columns):
            rows.append(row)
        else:
            raise ValueError(f"--normals, line {line.number}: write three numbers x y z, or two polar angles")
    if len(rows) != _ROWS:
        raise ValueError(f"--normals {name} has {len(rows)} rows of two or three numbers; give twenty")
    if len(set(map(len, rows))) > 1:
        raise ValueError(f"--normals {name} has rows of two and of three numbers; give only vectors, or only angles")
    return checked_normals(np.reshape(rows, (5, 4, -1)))
