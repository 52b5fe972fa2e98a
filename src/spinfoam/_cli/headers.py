"""Finds the header of a table: the line above its first row that names the columns, or counts them as pandas does."""

import abc
import collections
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .lines import COMMENT, DELIMITERS, cells_of, is_number, split

_LATE_COMMENT = re.compile(" #(?![,;]).*", re.DOTALL)  # a comment after the cells of a line
_MOST_ABOVE = 100  # lines above the first row, among which the header is sought


class Line(NamedTuple):
    """A line of a table, split into cells."""

    number: int
    text: str  # as it was read
    cells: list[str]
    delimiter: str
    is_comment: bool
    names: int  # how many cells name a column

    @property
    def numbers(self) -> int:
        """How many of the cells are numbers."""
        return sum(map(is_number, self.cells))

    def counting_start(self, width: int) -> int | None:
        """The place from which the cells read 0, 1, … `width` - 1, as in a header by pandas; None if they do not.

        The cells before that place are the names of an index.
        """
        start = next((n for n, cell in enumerate(self.cells) if is_number(cell)), 0)
        return start if self.cells[start : start + width] == [str(n) for n in range(width)] else None


class Head(NamedTuple):
    """The start of a table, up to its first row."""

    header: Line | None
    first: Line | None  # the first row; None if there is none, or if the header counts the columns
    above: list[Line]  # the lines before that row


class TableKind(abc.ABC):
    """What tells a header from a row, in one kind of table."""

    @abc.abstractmethod
    def is_name(self, cell: str) -> bool:
        """Whether a cell names a column that is read."""

    @abc.abstractmethod
    def is_row(self, line: Line, above: Sequence[Line]) -> bool:
        """Whether a line that is no comment is the first row."""

    @abc.abstractmethod
    def is_header(self, line: Line, first: Line | None) -> bool:
        """Whether a line names the columns of the `first` row. If that is None, whether it could name those of any."""

    def counts_columns(self, line: Line) -> bool:
        """Whether a line is the header that pandas gives to columns with no names."""
        return False

    def plain(self, text: str) -> str:
        """A line without the brackets and the like that its rows may have."""
        return text

    def look_at(self, number: int, text: str, header: Line | None = None) -> Line:
        """Split the text of a line into cells.

        It takes the delimiter of the `header` if that gives it as many cells as the header has. Otherwise it takes the
        delimiter that gives the most numbers and names.
        """
        comment, body = COMMENT.match(text), text
        has_column_named_hash = comment and comment[1] == "#" and text[comment.end() : comment.end() + 1] in (",", ";")
        if not has_column_named_hash:
            body = text[comment.end() :] if comment else _LATE_COMMENT.sub("", text)
        body = self.plain(body)

        def merit(delimiter: str) -> tuple[int, int]:
            cells = [cell.strip() for cell in split(body, delimiter)]
            numbers, names = sum(map(is_number, cells)), sum(map(self.is_name, cells))
            # The names of a header's other columns may hold spaces, so a split at spaces must not win a tie there.
            is_among_words = delimiter == " " and names and not numbers
            return numbers + names, 0 if is_among_words else len(cells)

        delimiter = max(DELIMITERS, key=merit)
        if header and header.delimiter != " " and len(split(body, header.delimiter)) == len(header.cells) > 1:
            delimiter = header.delimiter
        cells = cells_of(body, delimiter)
        return Line(number, text, cells, delimiter, bool(comment), sum(map(self.is_name, cells)))

    def read_head(self, lines: Iterator[tuple[int, str]]) -> Head:
        """Consume numbered lines up to and including the first row, and find the header among them."""
        above: collections.deque[Line] = collections.deque(maxlen=_MOST_ABOVE)

        def header_of(first: Line | None) -> Line | None:
            return next((line for line in reversed(above) if self.is_header(line, first)), None)

        for number, text in lines:
            line = self.look_at(number, text, header := header_of(None))
            if not header and self.counts_columns(line):
                return Head(line, None, list(above))
            if not line.is_comment and self.is_row(line, above):
                return Head(header_of(line), line, list(above))
            above.append(line)
        return Head(header_of(None), None, list(above))
