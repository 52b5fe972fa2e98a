"""Reads text tables as people save them: their encodings, lines, comments and cells."""

import codecs
import contextlib
import csv
import io
import itertools
import re
import sys
from collections.abc import Collection, Iterable, Iterator
from typing import Any, BinaryIO, NamedTuple

from .._labels.names import is_label
from .._labels.spins import number

DELIMITERS = ";", "\t", ",", " "
# A spreadsheet's error values start with "#" too, but they must not hide a row.
COMMENT = re.compile(r"""\s*["']?(?!#(?:[A-Z/0]+[!?]|N/A|##+[,;\t]))(#+|%|//|```)""")
_LONGEST_CELL = 100  # lines
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class _Rejoined(io.RawIOBase):
    """A stream with the bytes that were taken from its start put back."""

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self._head, self._rest = head, rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._head = self._head or self._rest.read(len(buffer)), b""
        buffer[: len(data)] = data
        return len(data)


@contextlib.contextmanager
def opened_text(name: str, what: str) -> Iterator[Iterable[str]]:
    """The lines of a file, or of standard input for "-"."""
    if name == "-" and sys.stdin is None:
        raise OSError(f"standard input is closed; open it, or name a file for {what}")
    with contextlib.nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb") as stream:
        yield _decoded(stream)


def _decoded(stream: BinaryIO) -> Iterable[str]:
    """Spins are ASCII in any code page, so there is no need to guess one: other bytes pass through as they are."""
    head = stream.read(4)
    if head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x93NUM", b"\x1f\x8b")):
        raise ValueError("this is a workbook, an archive or a .npy file; save the table as text, such as CSV")
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in head[:2]:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    return io.TextIOWrapper(io.BufferedReader(_Rejoined(head, stream)), encoding, "surrogateescape")


def records(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines that are not blank. A quoted cell may run on over several."""
    numbered = enumerate(lines, 1)
    for n, text in numbered:
        if text.count('"') % 2 and re.search(r'(^|[,;\t] *)"', text) and not COMMENT.match(text):
            for _, more in itertools.islice(numbered, _LONGEST_CELL):
                text += more
                if more.count('"') % 2:
                    break
            else:
                column = len(cells_of(text.partition('"')[0])) + 1
                raise ValueError(f"line {n}, column {column}: a quote is never closed; close it or remove it")
        if (text := text.lstrip("\ufeff").rstrip("\n\x1a")).strip(' \t,;"\xa0'):
            yield n, text


def split(text: str, delimiter: str) -> list[str]:
    if '"' in text:
        text = " ".join(text.split()) if delimiter == " " else text
        try:
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
    return text.split() if delimiter == " " else text.split(delimiter)


def delimiter_of(text: str) -> str:
    """The one that gives the most spins and labels."""

    def merit(delimiter: str) -> tuple[int, int]:
        cells = [cell.strip() for cell in split(text, delimiter)]
        return sum(is_number(cell) or is_label(cell, "jikv") for cell in cells), len(cells)

    return max(DELIMITERS, key=merit)


def cells_of(text: str, delimiter: str | None = None) -> list[str]:
    cells = [cell.strip() for cell in split(text, delimiter or delimiter_of(text))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    try:
        number(cell.strip("'").replace(",", "."))
    except ValueError:
        return False
    return True


class NumberedRows(NamedTuple):
    value_name: str  # in the header, in lower case; empty if that has none
    rows: list[tuple[str, list[str]]]  # the place of each in an error, and its cells


def numbered_rows(path: str, flag: str, value_names: Collection[str]) -> NumberedRows:
    """Each line has some vertices and then a value, unless a header puts a column with one of its names elsewhere."""
    rows: list[tuple[str, list[str]]] = []
    header: list[str] = []
    with opened_text(path, flag) as lines:
        for line, text in records(lines):
            is_comment = bool(COMMENT.match(text))
            text = COMMENT.sub("", text, count=1) if is_comment else text.partition(" #")[0]
            cells = cells_of(re.sub(r'"?[(\[]|[)\]]"?', "", text).replace(":", ","))
            names = [cell.lower().replace(" ", "_") for cell in cells]
            if not rows and not any(map(is_number, cells)):
                is_header = not is_comment or (2 < len(names) < 6 and names[-1] in value_names)
                header = names if is_header else header
                continue
            if is_comment:
                continue
            if len(header) >= len(cells) and set(header) & set(value_names):  # a column with no name is an index
                named = sorted(zip(header, cells), key=lambda pair: pair[0] in value_names)
                cells = [cell for name, cell in named if name in value_names or (name and is_number(cell))]
            rows.append((f"{flag} {path}, line {line},", [cell.replace(",", ".") for cell in cells]))
    if not rows:
        raise ValueError(f"{flag} {path} has no rows; check that it is the right file")
    return NumberedRows(next((name for name in header if name in value_names), ""), rows)
