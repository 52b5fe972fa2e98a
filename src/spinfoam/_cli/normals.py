"""Reads a table of the twenty normals of a 4-simplex."""

import re

import numpy as np

from .._labels.annotations import Array
from .._labels.normals import checked_normals
from .._labels.spins import number
from .lines import COMMENT, DELIMITERS, is_number, opened_text, records, split

_HEADERS = [("x", "y", "z"), ("nx", "ny", "nz"), ("theta", "phi"), ("θ", "φ")]


def _ways_to_split(text: str) -> list[list[str]]:
    """Brackets round a whole row are dropped. Round one number they may mean a minus sign, so they stay."""
    text = re.sub(r"#\s.*|[\[\]{}]", "", text).strip().rstrip(",")
    text = re.sub(r"^\(([^()]*)\)$", r"\1", text)
    return [[cell.strip() for cell in split(text, delimiter)] for delimiter in DELIMITERS]


def _named_columns(text: str) -> list[int] | None:
    for cells in _ways_to_split(COMMENT.sub("", text, count=1)):
        names = [cell.lower().replace("_", "") for cell in cells]
        for header in _HEADERS:
            if set(header) <= set(names):
                return [names.index(name) for name in header]
    return None


def _numbers(text: str, columns: list[int] | None) -> list[float] | None:
    for cells in _ways_to_split(text):
        if columns is None:
            cells = [cell for n, cell in enumerate(cells) if any(cells[n:])]
        else:
            cells = [cells[n] for n in columns] if max(columns) < len(cells) else []
        if len(cells) in (2, 3) and all(map(is_number, cells)):
            return [float(number(cell.strip("'").replace(",", "."))) for cell in cells]
    return None


def _counted_columns(text: str) -> list[int] | None:
    """pandas numbers unnamed columns from 0, after the names of its index."""
    for cells in _ways_to_split(text):
        start = next((n for n, cell in enumerate(cells) if is_number(cell)), 0)
        if cells[start:] in (["0", "1"], ["0", "1", "2"]):
            return list(range(start, len(cells)))
    return None


def read_normals(name: str) -> Array:
    """Columns are taken by their names if there is a header, and else by position."""
    rows: list[list[float]] = []
    columns = None
    with opened_text(name, "--normals") as lines:
        numbered = list(records(lines))
    has_extra_row = sum(bool(_numbers(text, None)) for _, text in numbered) != 20  # "0,1" could be two angles
    for line, text in numbered:
        could_be_header = not rows and not columns and (has_extra_row or not _numbers(text, None))
        if named := _named_columns(text) or (could_be_header and _counted_columns(text)):
            columns = named
        elif COMMENT.match(text) or not text.strip("[](){}, \t"):
            continue
        elif row := _numbers(text, columns):
            rows.append(row)
        elif rows or columns:
            raise ValueError(f"--normals, line {line}: write three numbers x y z, or two polar angles")
    if len(rows) != 20:
        raise ValueError(f"--normals {name} has {len(rows)} rows of two or three numbers; give twenty")
    if len(set(map(len, rows))) > 1:
        raise ValueError(f"--normals {name} has rows of two and of three numbers; give only vectors, or only angles")
    return checked_normals(np.reshape(rows, (5, 4, -1)))
