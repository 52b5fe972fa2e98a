"""Reads tables of spins as people save them, line by line. The rules are in docs/reference/command-line.md."""

import collections
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .._labels.names import WIDTHS, NamingError, columns_of, is_label
from .._labels.spins import number
from .._running.warning import warn
from .headers import Line, TableKind
from .lines import COMMENT, DELIMITERS, is_number, records, split

Check = Callable[[str, Any], Any]  # gives a number as a spin of that kind, or raises ValueError

_SUMMARY = re.compile(r"(?:grand |sub-?)?totals?|sums?|mean|average|Σ", re.IGNORECASE)
_CONVINCING = 5  # so many names make a line a header, and so many numbers a row, whatever its other cells are
_NAMES_IN_PROSE = 3  # a comment may have so many names of labels without being a header
_MOST_REMEMBERED = 100_000  # different cells of one kind whose checked values are kept


class Layout(NamedTuple):
    names: list[str]  # of all the columns; they are empty if the table has no header
    columns: dict[str, list[int]]  # for each kind of label, the places of its spins

    @property
    def others(self) -> list[int]:
        """The places of the columns that hold no spins."""
        used = {n for some in self.columns.values() for n in some}
        return [n for n in range(len(self.names)) if n not in used]


class Row(NamedTuple):
    line: int  # its number, for errors
    spins: list[float]
    others: list[str]  # the cells that hold no spins


def _is_mostly_names(line: Line) -> bool:
    return 2 * line.names >= len(line.cells) > 0 or (line.names >= _CONVINCING and not line.numbers)


def _without_summary(kind: TableKind, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """The lines of a table, without any last rows that are labelled Total or the like.

    If the first row has such a label too, the labels are taken as data, and no row is dropped.
    """
    held: list[tuple[int, str, str]] = []
    for count, (n, text) in enumerate(lines):
        is_comment = COMMENT.match(text)
        cells = kind.look_at(n, text).cells if _SUMMARY.search(text) and not is_comment else []
        label = next((cell for cell in cells if _SUMMARY.fullmatch(cell.strip(" :*'"))), None)
        if label and count:
            held.append((n, text, label))
            continue
        while held and not is_comment:
            earlier, row, word = held.pop(0)
            warn(f"line {earlier} is labelled {word!r}, but is taken as data since rows follow; remove it if it is not")
            yield earlier, row
        yield n, text
        if label:
            yield from lines
    for n, _, word in held:
        warn(f"line {n} is labelled {word!r}, so it is skipped; give it another label if it is data")


class Table(TableKind):
    """A table that is read a row at a time. Each row gives its spins in the library's order, and its other cells.

    The `kinds` of label are some of "jik". A table of simplices has the kind "v", and vertices in the place of spins.
    """

    def __init__(
        self,
        lines: Iterable[str],
        kinds: str,
        check: Check,
        has_header: bool | None = None,
        optional: str = "",
        is_option: Callable[[str], bool] = lambda name: False,
        widths: Mapping[str, int] = WIDTHS,
    ) -> None:
        """Read the head of a table, and find its columns.

        `has_header` says whether a first row of numbers is a header, or is None to guess. The `optional` kinds are read
        too if a header names them. `is_option` tells the name of an option's column, by which a table with no spins is
        recognised. `widths` has the number of columns of each kind.
        """
        self._kinds = kinds
        self._widths = widths
        self._names = [f"{kind}{n}" for kind in kinds for n in range(widths[kind])]
        self._optional = optional
        self._has_header = has_header
        self._check = check
        self._of_spins = kinds != "v"
        self._alphabet = "jik" if self._of_spins else "v"
        self._noun = "spin" if self._of_spins else "vertex"
        self._advice = f"name the columns {kinds[:1]}0, {kinds[:1]}1, ..."
        self._delimiter = ";"  # the one to try first: the header's, and later the one that split the last row
        self._counting_header: str | None = None  # the text of a header 0, 1, 2, …, which is skipped if it comes again
        self._values: dict[str, dict[str, float]] = collections.defaultdict(dict)  # by kind, the cells already checked
        self._lines = records(lines)
        self._layout = self._layout_of_spins() if kinds else self._layout_of_options(is_option)
        self._others = self._layout.others
        self.other_names = [self._layout.names[n] for n in self._others]
        self.kinds = "".join(self._layout.columns)

    def _named(self, header: Line) -> Layout:
        """The layout that a header's names give. The header's delimiter becomes the first to try on the rows."""
        columns = {}
        if len(header.cells) > 1 and header.delimiter != " ":  # a row with any delimiter may also split at its spaces
            self._delimiter = header.delimiter
        for kind in WIDTHS:
            try:
                if kind in self._kinds + self._optional:
                    columns[kind] = columns_of(kind, header.cells, self._widths[kind])
            except NamingError as error:
                if kind in self._kinds:
                    raise ValueError(f"line {header.number}, column {error.column + 1}: {error}") from None
        return Layout(header.cells, columns)

    def is_name(self, cell: str) -> bool:
        return is_label(cell, self._alphabet)

    def is_row(self, line: Line, above: Sequence[Line]) -> bool:
        filled, numbers = sum(map(bool, line.cells)), line.numbers
        is_named = any(other.names and len(other.cells) == len(line.cells) > 1 for other in above)
        return 2 * numbers > filled or numbers >= _CONVINCING or (numbers > 0 and is_named)

    def is_header(self, line: Line, first: Line | None) -> bool:
        if first is None:
            return _is_mostly_names(line)
        fits = len(line.cells) == len(first.cells)
        if line.is_comment:
            return _is_mostly_names(line) and (line.names > _NAMES_IN_PROSE or fits)
        return _is_mostly_names(line) or (fits and line.names > 0)

    def counts_columns(self, line: Line) -> bool:
        """Whether a line is the header 0, 1, 2, … that pandas gives to columns with no names.

        A line that only counts could be a row too, so `has_header` decides, or else a warning says what was done.
        """
        start = line.counting_start(len(self._names))
        if start is None or line.is_comment or (not start and self._has_header is False):
            return False
        is_in_doubt, mend = not start and not self._has_header, "say which with --header or --no-header"
        if is_in_doubt and not self._of_spins:  # 0, 1, 2, 3, 4 is also the commonest first simplex
            warn(f"line {line.number} is taken as a simplex, but may be the header that pandas writes; {mend}")
            return False
        if any(map(is_number, line.cells[start + len(self._names) :][:1])):
            raise ValueError(
                f"line {line.number}, column {start + len(self._names) + 1}: the header counts more than "
                f"{len(self._names)} columns; {self._advice}"
            )
        if is_in_doubt:
            warn(f"line {line.number} counts the columns from 0, so it is taken as a header, not as spins; {mend}")
        return True

    def _layout_of_options(self, is_option: Callable[[str], bool]) -> Layout:
        """The layout of a table with no spins, since the command line gives them all. Its header names an option."""
        for line in itertools.starmap(self.look_at, self._lines):
            if any(map(is_option, line.cells)) or _is_mostly_names(line):
                return self._named(line)
        raise ValueError("every spin is on the command line, and the table has no column for an option, such as gamma")

    def _layout_of_spins(self) -> Layout:
        """Find the layout from the head of the table. The first row is put back, to be read with the others."""
        header, first, above = self.read_head(self._lines)
        if header and header not in above:  # only a header that counts the columns ends the head by itself
            return self._counted(header)
        layout = self._named(header) if header else self._unnamed(first, above)
        if first and (header or not self._has_header):
            self._lines = itertools.chain([(first.number, first.text)], self._lines)
        return layout

    def _counted(self, header: Line) -> Layout:
        """The layout under a header that counts the columns: the counted ones are the spins, in the library's order."""
        start = header.counting_start(len(self._names)) or 0
        cells = [*header.cells[:start], *self._names, *header.cells[start + len(self._names) :]]
        layout = self._named(header._replace(cells=cells))
        self._counting_header = header.text if self._of_spins or layout.others else None
        return layout

    def _unnamed(self, first: Line | None, above: Sequence[Line]) -> Layout:
        """The layout of a table with no header, whose spins are in the library's order.

        A line above the first row that looks like a header with unknown names is refused.
        """
        for line in (line for line in above if not line.is_comment):
            if first is None:
                raise ValueError(f"line {line.number}, column 1: this is neither a header nor a row of numbers")
            if len(line.cells) == len(first.cells):
                raise ValueError(
                    f"line {line.number}, column 1: {line.cells[0]!r} is neither a {self._noun} nor the name of one; "
                    f"{self._advice}, or start the line with # if they are in that order"
                )
        skipped = next(n for n, cell in enumerate(first.cells) if cell) if first else 0
        edges = list(itertools.accumulate((self._widths[kind] for kind in self._kinds), initial=skipped))
        columns = {kind: list(range(*pair)) for kind, *pair in zip(self._kinds, edges, edges[1:])}
        return Layout([""] * edges[-1], columns)

    def _fit(self, line: int, text: str) -> list[str]:
        """The cells of a row, by whichever delimiter gives as many as there are columns."""
        width = len(self._layout.names)
        needed = 1 + max((max(some) for some in self._layout.columns.values()), default=0)
        texts = [text]
        if "#" in text:  # it starts a comment, or is part of a cell; that is likelier if the last column is text
            uncommented = text.partition("#")[0]
            texts = [text, uncommented] if needed < width else [uncommented, text]
        for delimiter, version in itertools.product((self._delimiter, *DELIMITERS), texts):
            cells = split(version, delimiter)
            has_all_spins = needed <= len(cells) and delimiter != " " and delimiter in version
            if (len(cells) >= width or has_all_spins) and not any(cell.strip() for cell in cells[width:]):
                self._delimiter = delimiter
                return cells + [""] * (width - len(cells))
        count = len(self.look_at(line, texts[0]).cells)
        raise ValueError(
            f"line {line}, column {min(count, width) + 1}: the row has {count} values, and needs {width}; "
            "complete the row, or name the columns in a header"
        )

    def _spin(self, kind: str, cell: str, line: int, column: int) -> float:
        """Read and check the spin in a cell, and remember it for the next cell with the same text."""
        text = cell.strip().strip("'")
        try:
            if not text:
                raise ValueError(f"the cell is empty; write a {self._noun}")
            if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
                raise ValueError(f"the comma in {text!r} could mark decimals or thousands; write it without one")
            value = number(text.replace(",", "."))
            checked = float(self._check(kind, value))
        except ValueError as error:
            raise ValueError(f"line {line}, column {column + 1}: {error}") from None
        if len(self._values[kind]) < _MOST_REMEMBERED:
            self._values[kind][cell] = checked
        return checked

    def _is_repeated_header(self, n: int, text: str) -> bool:
        """Whether a line among the rows is a header again. One with the columns in another order raises ValueError."""
        line = self.look_at(n, text)
        if not _is_mostly_names(line) or line.names <= _NAMES_IN_PROSE * line.is_comment:
            return False
        if self._named(line).columns != self._layout.columns:
            raise ValueError(f"line {n}, column 1: this header orders the columns anew; put that part in its own file")
        return True

    def __iter__(self) -> Iterator[Row]:
        places = [(kind, self._values[kind], n) for kind, some in self._layout.columns.items() for n in some]
        for line, text in _without_summary(self, self._lines):
            if text == self._counting_header:
                continue
            if COMMENT.match(text):
                self._is_repeated_header(line, text)  # called for its error, if the columns change their order
                continue
            cells = self._fit(line, text)
            if not places and [cell.strip() for cell in cells] == self._layout.names:
                continue
            try:
                spins = [known[cells[n]] for _, known, n in places]
            except KeyError:  # some cell has not been met before
                if not is_number(cells[places[0][2]]) and self._is_repeated_header(line, text):
                    continue
                spins = [
                    known[cells[n]] if cells[n] in known else self._spin(kind, cells[n], line, n)
                    for kind, known, n in places
                ]
            yield Row(line, spins, [cells[n].strip() for n in self._others])
