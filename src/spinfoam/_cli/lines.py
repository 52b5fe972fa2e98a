"""Reads text tables as people save them: their encodings, lines, comments and cells."""

import codecs
import contextlib
import csv
import io
import itertools
import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

from .._labels.spins import number

DELIMITERS = ";", "\t", ",", " "
# A spreadsheet's error values start with "#" too, but they must not hide a row.
COMMENT = re.compile(r"""\s*["']?(?!#(?:[A-Z/0]+[!?]|N/A|##+[,;\t]))(#+|%|//|```)""")
_LONGEST_CELL = 100  # the most lines over which a quoted cell may run on
_BINARY_STARTS = b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x93NUM", b"\x1f\x8b"  # of .xlsx or .zip, .xls, .npy and .gz files
_BYTE_ORDER_MARKS = {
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
    """The lines of a file, or of standard input for "-". `what` names the input in an error."""
    if name == "-" and sys.stdin is None:
        raise OSError(f"standard input is closed; open it, or name a file for {what}")
    with contextlib.nullcontext(sys.stdin.buffer) if name == "-" else open(name, "rb") as stream:
        yield _decoded(stream)


def _decoded(stream: BinaryIO) -> Iterable[str]:
    """The lines of a stream, in the Unicode encoding that its first bytes show.

    Spins are ASCII in any code page, so there is no need to guess one: bytes that are not UTF-8 pass through unchanged.
    """
    head = stream.read(4)
    if head.startswith(_BINARY_STARTS):
        raise ValueError("this is a workbook, an archive or a .npy file; save the table as text, such as CSV")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in head[:2]:  # UTF-16 with no mark gives an ASCII character a zero byte
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    return io.TextIOWrapper(io.BufferedReader(_Rejoined(head, stream)), encoding, "surrogateescape")


def records(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, each with its number. Lines over which a quoted cell runs on are joined."""
    numbered = enumerate(lines, 1)
    for n, text in numbered:
        if text.count('"') % 2 and re.search(r'(^|[,;\t] *)"', text) and not COMMENT.match(text):
            for _, more in itertools.islice(numbered, _LONGEST_CELL):
                text += more
                if more.count('"') % 2:
                    break
            else:
                column = max(len(cells_of(text.partition('"')[0], delimiter)) for delimiter in DELIMITERS) + 1
                raise ValueError(f"line {n}, column {column}: a quote is never closed; close it or remove it")
        if (text := text.lstrip("\ufeff").rstrip("\n\x1a")).strip(' \t,;"\xa0'):
            yield n, text


def split(text: str, delimiter: str) -> list[str]:
    """The raw cells of a line. Quotes are respected, and the delimiter " " stands for any run of white space."""
    if '"' in text:
        text = " ".join(text.split()) if delimiter == " " else text
        try:
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
    return text.split() if delimiter == " " else text.split(delimiter)


def cells_of(text: str, delimiter: str) -> list[str]:
    """The cells of a line without the spaces round them, and without any empty ones at its end."""
    cells = [cell.strip() for cell in split(text, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number_in(cell: str) -> Any:
    """The number in a cell, which may have a decimal comma, or a spreadsheet's quote mark in front."""
    return number(cell.strip("'").replace(",", "."))


def is_number(cell: str) -> bool:
    try:
        number_in(cell)
    except ValueError:
        return False
    return True
