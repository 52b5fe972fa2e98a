"""Reads tables of spins as people save them, one line at a time. The rules are in docs/command-line.md."""

import codecs
import collections
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO, NamedTuple

from .._labels.pent import COUNTS
from .options import number

Check = Callable[[str, Any], object]  # raises ValueError if a number is no spin of that kind

_DELIMITERS = ";", "\t", ",", " "
# A spreadsheet's error values start with "#" too, but they must not hide a row.
_COMMENT = re.compile(r"""\s*["']?(?!#(?:[A-Z/0]+[!?]|N/A|##+[,;\t]))(#+|%|//|```)""")
_LONGEST_CELL = 100  # lines
_LABEL = re.compile(r"[jik](\d*|[pq]\d\d)")
_PAPER = [f"{c}{e}" for c in (1, 2) for e in range(5)]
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


def decode(stream: BinaryIO) -> Iterable[str]:
    """Spins are ASCII in any code page, so there is no need to guess one: other bytes pass through as they are."""
    head = stream.read(4)
    if head.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x93NUM", b"\x1f\x8b")):
        raise ValueError("this is a workbook, an archive or a .npy file; save the table as text, such as CSV")
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in head[:2]:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    return io.TextIOWrapper(io.BufferedReader(_Rejoined(head, stream)), encoding, "surrogateescape")


def _records(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines that are not blank. A quoted cell may run on over several."""
    numbered = enumerate(lines, 1)
    for n, text in numbered:
        if text.count('"') % 2 and re.search(r'(^|[,;\t] *)"', text) and not _COMMENT.match(text):
            for _, more in itertools.islice(numbered, _LONGEST_CELL):
                text += more
                if more.count('"') % 2:
                    break
            else:
                column = len(_cells(text.partition('"')[0])) + 1
                raise ValueError(f"line {n}, column {column}: a quote is never closed; close it or remove it")
        if (text := text.lstrip("\ufeff").rstrip("\n\x1a")).strip(' \t,;"\xa0'):
            yield n, text


def _split(text: str, delimiter: str) -> list[str]:
    if '"' in text:
        text = " ".join(text.split()) if delimiter == " " else text
        try:
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
    return text.split() if delimiter == " " else text.split(delimiter)


def _cells(text: str) -> list[str]:
    """Split by the delimiter that gives the most spins and labels."""
    ways = [[cell.strip() for cell in _split(text, delimiter)] for delimiter in _DELIMITERS]
    cells = max(ways, key=lambda cells: (sum(_is_number(cell) or _is_label(cell) for cell in cells), len(cells)))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _plain(name: str) -> str:
    return re.sub(r"[\s_{}^$,.\-\[\]()'\\]", "", name).lower()


def _is_label(cell: str) -> bool:
    return bool(_LABEL.fullmatch(_plain(cell)))


def _is_number(cell: str) -> bool:
    try:
        number(cell.strip("'").replace(",", "."))
    except ValueError:
        return False
    return True


def _namings(kind: str) -> list[list[str]]:
    """From 0, from 1, as in the paper, or one column for all."""
    count = COUNTS[kind]
    paper = {"j": _PAPER, "k": [side + name for side in "pq" for name in _PAPER]}.get(kind, range(count))
    return [[f"{kind}{n}" for n in names] for names in (range(count), range(1, count + 1), paper, [""] * count)]


class Layout(NamedTuple):
    names: list[str]
    columns: dict[str, list[int]]  # for each kind of label, where its spins are

    @property
    def others(self) -> list[int]:
        used = {n for some in self.columns.values() for n in some}
        return [n for n in range(len(self.names)) if n not in used]


class Row(NamedTuple):
    line: int
    spins: list[float]
    others: list[str]


class _Line(NamedTuple):
    number: int
    cells: list[str]
    commented: bool

    @property
    def labels(self) -> int:
        return sum(map(_is_label, self.cells))

    @property
    def is_header(self) -> bool:
        numeric = any(map(_is_number, self.cells))
        return 2 * self.labels >= len(self.cells) > 0 or (self.labels >= 5 and not numeric)


def _layout(header: _Line, kinds: str) -> Layout:
    names, columns = [_plain(cell) for cell in header.cells], {}
    for kind in kinds:
        given = [name for name in names if name[:1] == kind and _LABEL.fullmatch(name)]
        best = max(_namings(kind), key=lambda naming: len(set(naming) & set(given)))
        for n, name in enumerate(names):
            if name in given and (name not in best or name in names[:n]):
                problem = "appears twice" if name in names[:n] else "does not fit the other names"
                raise ValueError(
                    f"line {header.number}, column {n + 1}: {header.cells[n]!r} {problem}; "
                    f"name the columns {kind}0 to {kind}{COUNTS[kind] - 1}"
                )
        if missing := [name for name in best if name not in given]:
            raise ValueError(
                f"line {header.number}, column {len(names) + 1}: the header has no {', '.join(missing)}; add them"
            )
        columns[kind] = [names.index(name) for name in best]
    return Layout(header.cells, columns)


class Table:
    """The spins of the given kinds, in the order of the API, with any other columns as text."""

    def __init__(self, lines: Iterable[str], kinds: str, check: Check) -> None:
        self._kinds, self._check, self._delimiter = kinds, check, ";"
        self._values: dict[str, dict[str, float]] = {kind: {} for kind in kinds}
        self._lines = _records(lines)
        self._layout = self._read_head()
        self._others = self._layout.others
        self.other_names = [self._layout.names[n] for n in self._others]

    @staticmethod
    def _look_at(number: int, text: str) -> _Line:
        comment = _COMMENT.match(text)
        if comment and text[comment.end() : comment.end() + 1] in (",", ";") and comment[1] == "#":
            return _Line(number, _cells(text), True)  # a column named "#"
        return _Line(number, _cells(text[comment.end() :] if comment else text.partition(" #")[0]), bool(comment))

    def _read_head(self) -> Layout:
        above: collections.deque[_Line] = collections.deque(maxlen=100)
        for n, text in self._lines:
            line = self._look_at(n, text)
            filled = [cell for cell in line.cells if cell]
            numeric = sum(map(_is_number, filled))
            named = any(other.labels and len(other.cells) == len(line.cells) > 1 for other in above)
            if not line.commented and (2 * numeric > len(filled) or numeric >= 5 or (numeric and named)):
                self._lines = itertools.chain([(n, text)], self._lines)
                return self._find_header(list(above), line)
            above.append(line)
        if any(line.is_header for line in above):
            return _layout([line for line in above if line.is_header][-1], self._kinds)
        for line in above:
            if not line.commented:
                raise ValueError(f"line {line.number}, column 1: this is neither a header nor a row of spins")
        return self._unnamed(0)

    def _unnamed(self, skipped: int) -> Layout:
        edges = list(itertools.accumulate((COUNTS[kind] for kind in self._kinds), initial=skipped))
        return Layout(
            [""] * edges[-1], {kind: list(range(*pair)) for kind, *pair in zip(self._kinds, edges, edges[1:])}
        )

    def _find_header(self, above: list[_Line], first: _Line) -> Layout:
        for line in reversed(above):
            fits = len(line.cells) == len(first.cells)
            if (line.is_header and (line.labels > 3 or fits or not line.commented)) or (
                fits and line.labels and not line.commented
            ):
                return _layout(line, self._kinds)
        for line in above:
            if not line.commented and len(line.cells) == len(first.cells):
                raise ValueError(
                    f"line {line.number}, column 1: {line.cells[0]!r} is neither a spin nor the name of one; "
                    "name the columns j0, j1, ..., or start the line with # if they are in that order"
                )
        return self._unnamed(next(n for n, cell in enumerate(first.cells) if cell))

    def _fit(self, line: int, text: str) -> list[str]:
        """The cells of a row, by whichever delimiter gives as many as there are columns."""
        width = len(self._layout.names)
        needed = 1 + max(max(some) for some in self._layout.columns.values())
        texts = [text, text.partition("#")[0]][:: 1 if needed < width else -1] if "#" in text else [text]
        for delimiter, version in itertools.product((self._delimiter, *_DELIMITERS), texts):
            cells = _split(version, delimiter)
            short = needed <= len(cells) and delimiter != " " and delimiter in version
            if (len(cells) >= width or short) and not any(cell.strip() for cell in cells[width:]):
                self._delimiter = delimiter
                return cells + [""] * (width - len(cells))
        count = len(_cells(texts[0]))
        raise ValueError(
            f"line {line}, column {min(count, width) + 1}: the row has {count} values, and needs {width}; "
            "complete the row, or name the columns in a header"
        )

    def _spin(self, kind: str, cell: str, line: int, column: int) -> float:
        text = cell.strip().strip("'")
        try:
            if not text:
                raise ValueError("the cell is empty; write a spin")
            if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
                raise ValueError(f"the comma in {text!r} could mark decimals or thousands; write it without one")
            value = number(text.replace(",", "."))
            self._check(kind, value)
        except ValueError as error:
            raise ValueError(f"line {line}, column {column + 1}: {error}") from None
        if len(self._values[kind]) < 100_000:
            self._values[kind][cell] = float(value)
        return float(value)

    def _is_repeated_header(self, n: int, text: str) -> bool:
        line = self._look_at(n, text)
        if not line.is_header or line.labels <= 3 * line.commented:
            return False
        if _layout(line, self._kinds).columns != self._layout.columns:
            raise ValueError(f"line {n}, column 1: this header orders the columns anew; put that part in its own file")
        return True

    def __iter__(self) -> Iterator[Row]:
        places = [(kind, self._values[kind], n) for kind, some in self._layout.columns.items() for n in some]
        for line, text in self._lines:
            if _COMMENT.match(text):
                self._is_repeated_header(line, text)
                continue
            cells = self._fit(line, text)
            try:
                spins = [known[cells[n]] for _, known, n in places]
            except KeyError:
                if not _is_number(cells[places[0][2]]) and self._is_repeated_header(line, text):
                    continue
                spins = [
                    known[cells[n]] if cells[n] in known else self._spin(kind, cells[n], line, n)
                    for kind, known, n in places
                ]
            yield Row(line, spins, [cells[n].strip() for n in self._others])
