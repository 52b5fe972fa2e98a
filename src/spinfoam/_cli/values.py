"""Reads a table in which each row has some vertices and then one value, such as a face's spin or an edge's length."""

import itertools
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .headers import Line, TableKind
from .lines import is_number, opened_text, records

_WIDTHS = range(3, 6)  # the numbers of cells that a comment may have, if it is to count as a header


def _name(cell: str) -> str:
    """A header's cell in the form in which names are compared. "#" heads an index, and so counts as no name."""
    return "" if cell == "#" else cell.lower().replace(" ", "_")


class _ValueTable(TableKind):
    def __init__(self, value_names: Collection[str]) -> None:
        self._value_names = value_names

    def is_name(self, cell: str) -> bool:
        return _name(cell) in self._value_names

    def is_row(self, line: Line, above: Sequence[Line]) -> bool:
        return line.numbers > 0

    def is_header(self, line: Line, first: Line | None) -> bool:
        if line.is_comment:
            return not line.numbers and len(line.cells) in _WIDTHS and self.is_name(line.cells[-1])
        return line.names > 0

    def plain(self, text: str) -> str:
        return re.sub(r'"?[(\[]|[)\]]"?', "", text).replace(":", ",")


class NumberedRows(NamedTuple):
    value_name: str  # the header's name for the values, in lower case; empty if it has none
    rows: list[tuple[str, list[str]]]  # for each row, the words that locate it in an error, and its cells


def numbered_rows(path: str, flag: str, value_names: Collection[str]) -> NumberedRows:
    """Read the rows of a file, each with its value as the last cell.

    The value comes last in the file too, unless a header puts a column with one of the `value_names` elsewhere.
    """
    kind, rows = _ValueTable(value_names), []
    with opened_text(path, flag) as text:
        lines = records(text)
        header, first, _ = kind.read_head(lines)
        if first is None:
            raise ValueError(f"{flag} {path} has no rows; check that it is the right file")
        names = list(map(_name, header.cells)) if header else []
        for line in itertools.chain([first], (kind.look_at(*numbered, header) for numbered in lines)):
            cells = line.cells
            if len(names) >= len(cells):  # a column with no name is an index
                named = sorted(zip(names, cells), key=lambda pair: pair[0] in value_names)
                cells = [cell for name, cell in named if name in value_names or (name and is_number(cell))]
            if not line.is_comment:
                rows.append((f"{flag} {path}, line {line.number},", [cell.replace(",", ".") for cell in cells]))
    return NumberedRows(next((name for name in names if name in value_names), ""), rows)
