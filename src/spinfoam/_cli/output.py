"""Tables of results, for the screen and for files."""

import csv
import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from .._labels.spins import number
from .._version import __version__
from .files import replacing

_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')  # a string in JSON
_CELL_BREAK = re.compile(r"([;\t\r\n])")  # where a spreadsheet may start a new cell, besides a comma
_FORMULA = re.compile(r"""(?<=["',; ])[=+@-]""")  # a sign that would start a formula, if a cell began there
_DIGITS = 8  # significant digits on the screen, unless a report asks for more


def rounded_error(error: float) -> float:
    """An estimated error, to the two digits that a table shows."""
    return float(f"{error:.2g}")


def shown_spins(spins: Iterable[float]) -> list[float]:
    """Spins as a table shows them: the whole ones have no decimal point."""
    return [int(spin) if spin.is_integer() else spin for spin in spins]


def complex_columns(log: bool) -> list[str]:
    """The names of the columns that hold one complex number, with --log or without."""
    return ["phase", "log"] if log else ["real", "imag", "abs"]


def is_json(path: str | Path | None) -> bool:
    return path is not None and Path(path).suffix.lower() == ".json"


def _guarded(piece: str) -> str:
    """A piece of a cell, with a quote mark in front if it starts as a formula does and is not a plain number."""
    if not (text := piece.lstrip(' "')).startswith(("=", "+", "-", "@")):
        return piece
    try:
        if "/" not in text and math.isfinite(number(text)):
            return piece
    except ValueError:
        pass
    return f"{piece[: -len(text)]}'{text}"


def as_text(cell: str) -> str:
    """A cell's text, with a quote mark wherever a spreadsheet might see a formula.

    Some spreadsheets split a cell at its semicolons, so each piece is guarded by itself.
    """
    return "".join(map(_guarded, _CELL_BREAK.split(cell)))


def _without_formulas(value: Any) -> str:
    """A value as JSON in which no text could start a spreadsheet's cell with a formula. It reads back unchanged."""

    def escaped(string: re.Match[str]) -> str:
        return _FORMULA.sub(lambda sign: f"\\u{ord(sign[0]):04x}", string[0])

    return _STRING.sub(escaped, json.dumps(value))


def _cell(value: Any, digits: int = _DIGITS) -> str:
    if value is None:
        return "-"
    return f"{value:.{digits}g}" if isinstance(value, float | Decimal) else str(value)


def _plain(value: Any) -> Any:
    """A value in the types that JSON can hold. A number that does not fit a double becomes a string."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if isinstance(value, int | str | None) else str(value)


def write_json(stream: TextIO, head: dict[str, Any], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a JSON object with the version, the entries of `head`, and "rows", which are written as they come."""
    stream.write(json.dumps(_plain({"version": __version__, **head}), indent=1).removesuffix("\n}") + ',\n "rows": [')
    for n, row in enumerate(rows):
        stream.write(f"{',' * bool(n)}\n  {json.dumps(dict(zip(columns, _plain(row))))}")
    stream.write("\n ]\n}\n")


@dataclass
class Report:
    """A command's result: a table, with the parameters that made it, and a `summary` of fits and other figures."""

    parameters: dict[str, Any]
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    summary: list[dict[str, Any]] = field(default_factory=list)
    excerpt: Sequence[Sequence[Any]] | None = None  # the rows worth printing, if not all
    digits: int = _DIGITS  # significant digits on the screen; a file has them all

    def print(self) -> None:
        cells = [list(self.columns)]
        for row in self.excerpt or self.rows:
            cells.append([_cell(value, self.digits) for value in row])
        widths = [max(map(len, column)) for column in zip(*cells)]
        with replacing(None) as stream:
            for row in cells:
                print("  ".join(cell.rjust(width) for cell, width in zip(row, widths)), file=stream)
            for n, entry in enumerate(self.summary):
                line = ", ".join(f"{key} = {_cell(value)}" for key, value in entry.items())
                print("\n" * (n == 0) + line, file=stream)

    def save(self, path: str | Path) -> None:
        """Write the report: as JSON if the name ends in .json, and else as CSV under comment lines."""
        head = {"parameters": self.parameters, "summary": self.summary}
        with replacing(path) as stream:
            if is_json(path):
                write_json(stream, head, self.columns, self.rows)
            else:
                head = _plain({"version": __version__, **head})
                stream.writelines(f"# {key}: {_without_formulas(value)}\n" for key, value in head.items())
                csv.writer(stream, lineterminator="\n").writerows([self.columns, *self.rows])
