"""Tables of results, for the screen and for files."""

import contextlib
import csv
import io
import json
import math
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from .._version import __version__


def check_destination(path: str, flag: str) -> None:
    """Before any work is done."""
    target = Path(path)
    if target.is_dir() or not target.parent.is_dir():
        raise ValueError(
            f"{flag} {path} {'is a folder' if target.is_dir() else 'is in no folder that exists'}; name a file"
        )
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise ValueError(f"{flag} {path} cannot be written; choose another place")


@contextlib.contextmanager
def replacing(path: str | Path | None) -> Iterator[TextIO]:
    """A stream that takes the place of the file only once it is complete. None and "-" are standard output."""
    if path is None or str(path) in ("-", "/dev/stdout"):
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
        yield sys.stdout
        return
    if Path(path).exists() and not Path(path).is_file():  # a pipe or a device
        with open(path, "w", encoding="utf-8", errors="surrogateescape", newline="") as stream:
            yield stream
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.part")
    try:
        with draft.open("x", encoding="utf-8", errors="surrogateescape", newline="") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value:.8g}" if isinstance(value, float | Decimal) else str(value)


def _plain(value: Any) -> Any:
    """As JSON can hold it; a number that a double cannot becomes a string."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if isinstance(value, int | str | None) else str(value)


@dataclass
class Report:
    parameters: dict[str, Any]
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    summary: list[dict[str, Any]] = field(default_factory=list)
    excerpt: Sequence[Sequence[Any]] | None = None  # the rows worth printing, if not all

    def print(self) -> None:
        cells = [list(self.columns)] + [[_cell(value) for value in row] for row in self.excerpt or self.rows]
        widths = [max(map(len, column)) for column in zip(*cells)]
        for row in cells:
            print("  ".join(cell.rjust(width) for cell, width in zip(row, widths)))
        for n, entry in enumerate(self.summary):
            print("\n" * (n == 0) + ", ".join(f"{key} = {_cell(value)}" for key, value in entry.items()))

    def save(self, path: str | Path) -> None:
        """As JSON if the name ends in .json, and else as CSV under comment lines."""
        head = _plain({"version": __version__, "parameters": self.parameters, "summary": self.summary})
        with replacing(path) as stream:
            if Path(path).suffix.lower() == ".json":
                json.dump(
                    head | {"rows": [dict(zip(self.columns, _plain(row))) for row in self.rows]}, stream, indent=1
                )
                stream.write("\n")
            else:
                stream.writelines(f"# {key}: {json.dumps(value)}\n" for key, value in head.items())
                csv.writer(stream, lineterminator="\n").writerows([self.columns, *self.rows])
