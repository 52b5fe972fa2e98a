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
                column = max(len(cells_of(text.partition('"')[0], delimiter)) for delimiter in DELIMITERS) + 1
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


def cells_of(text: str, delimiter: str) -> list[str]:
    cells = [cell.strip() for cell in split(text, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    try:
        number(cell.strip("'").replace(",", "."))
    except ValueError:
        return False
    return True
