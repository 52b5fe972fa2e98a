"""Reads a foam as the command line names it: a usual one, a signature, or a file."""

import os
import re
from typing import Any

from .._foams.triangulations.imports import SIGNATURE
from .._foams.triangulations.triangulation import NAMES, Triangulation
from .lines import COMMENT, opened_text
from .tables import Table

_SHORTEST_SIGNATURE = 2  # the length of "ba", the signature of one simplex
_TOO_MANY_VERTICES = 6  # a range is cut here, since that many are already refused as a simplex
_GROUP = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")  # brackets of any kind with no others inside
_VERTICES = re.compile(r"\s*-?\d+(?:(?:\s*,\s*|\s+)-?\d+)*[\s,]*")
_GAP_RANGE = re.compile(r"(\d{1,9})\s*(?:,\s*(\d{1,9})\s*)?\.\.\s*(\d{1,9})")  # GAP writes 1..5, or 1,3..9


def _vertex(_: str, value: Any) -> Any:
    """Check a table's cell as the number of a vertex. It must be whole, and small enough for a double to hold."""
    if not (abs(float(value)) < 2**53 and value == int(value)):
        raise ValueError(f"{value} is not a whole number; number the vertices")
    return value


def _spelt_out(found: re.Match[str]) -> str:
    """A range in GAP's notation, as its numbers between commas."""
    first, last = int(found[1]), int(found[3])
    step = int(found[2]) - first if found[2] else 1
    return ",".join(map(str, range(first, last + 1, step)[:_TOO_MANY_VERTICES])) if step > 0 else found[0]


def _bracketed(lines: list[str]) -> list[list[int]] | None:
    """The simplices in a list of lists, as GAP, Sage and Python print one over any lines. None for any other text."""
    text = "".join(line.partition("#")[0].rstrip("\n") + "\n" for line in lines if not COMMENT.match(line))
    text = text.replace("\\\n", "")  # GAP breaks a long line with a backslash
    text = text.rpartition("and facets")[2]  # Sage lists the vertices before these words
    text = _GAP_RANGE.sub(_spelt_out, text)
    before, *rest = _GROUP.split(text)
    groups, between = rest[::2], "".join(rest[1::2])
    if not groups or re.search(r"\d[\s,;]+\d", before) or re.search(r"[^\s\[\](){},;]", between):
        return None
    if not all(_VERTICES.fullmatch(group) for group in groups):
        return None
    return [[int(vertex) for vertex in re.findall(r"-?\d+", group)] for group in groups]


def _is_signature(text: str) -> bool:
    return len(text) >= _SHORTEST_SIGNATURE and bool(SIGNATURE.fullmatch(text))


def read_foam(name: str, has_header: bool | None, dimension: int = 4) -> Triangulation:
    """The triangulation that a word names: a usual foam, a signature, or a file with a signature or simplices.

    `has_header` is the value of --header, which is None if the flag was not given.
    """
    is_file = name == "-" or os.path.exists(name)
    if name.lower() in NAMES and not os.path.isfile(name):
        return Triangulation.named(name.lower(), dimension)
    if not is_file:
        problem = f"{name} is neither a file nor one of {', '.join(NAMES)}"
        try:
            if _is_signature(name.strip()):
                return Triangulation(name, dimension)
        except ImportError:
            raise ValueError(f"{problem}; if it is an isomorphism signature, run: pip install regina") from None
        except ValueError as error:
            raise ValueError(f"{problem}. As a signature: {error}") from None
        raise ValueError(problem)
    with opened_text(name, "the foam") as stream:
        lines = list(stream)
    words = [line.strip("\ufeff \t\n") for line in lines if line.strip() and not COMMENT.match(line)]
    if len(words) == 1 and _is_signature(words[0]):
        return Triangulation(words[0], dimension)
    if simplices := _bracketed(lines):
        return Triangulation(simplices[1:] if has_header else simplices, dimension)
    plain_lines = (re.sub(r"[\[\](){}]", "", line) for line in lines)
    table = Table(plain_lines, "v", _vertex, has_header, widths={"v": dimension + 1})
    return Triangulation([[int(vertex) for vertex in row.spins] for row in table])
