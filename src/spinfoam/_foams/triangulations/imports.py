"""Triangulations as other libraries hold them: Regina's objects and signatures, and data frames."""

import itertools
import numbers
import re
from typing import Any

from ..._labels.names import NamingError, columns_of, is_label
from ..._labels.pent import NODES
from ..._labels.spins import number
from ..._running.warning import warn
from .skeleton import Gluing

SIGNATURE = re.compile(r"[A-Za-z0-9+-]+(\.[A-Za-z0-9+-]+)?")  # from Regina 7.4 on, locks may follow a full stop

_INDEX = re.compile(r"Unnamed: 0(\.\d+)?|index|")  # what a saved index is called when it is read back


def from_signature(signature: str) -> Any:
    """A regina.Triangulation4."""
    try:
        import regina
    except ImportError:
        raise ImportError(
            f"{signature!r} is taken for an isomorphism signature, which needs Regina; run: pip install regina"
        ) from None
    try:
        return regina.Triangulation4.fromIsoSig(signature)
    except Exception:  # its errors derive from no narrower class
        raise ValueError(
            f"{signature!r} is not the isomorphism signature of a 4-dimensional triangulation; copy it whole"
        ) from None


def regina_gluings(given: Any) -> list[Gluing]:
    gluings = []
    for s, facet in itertools.product(range(given.size()), NODES):
        simplex = given.pentachoron(s)
        if (other := simplex.adjacentPentachoron(facet)) is not None:
            gluings.append((s, facet, other.index(), tuple(simplex.adjacentGluing(facet)[v] for v in NODES)))
    return gluings


def _is_number(text: str) -> bool:
    try:
        number(text.strip().lstrip("#[( ").rstrip("]) "))
    except ValueError:
        return False
    return True


def _may_be_a_simplex(names: list[Any], rows: list[tuple[Any, ...]]) -> bool:
    """Whether a frame's header may be its first row: numbers as text, or the four vertices that it would share."""
    if all(isinstance(name, str) and _is_number(name) for name in names):
        return True
    if all(isinstance(name, numbers.Integral) for name in names) and names == list(range(names[0], names[0] + 5)):
        return False  # pandas counts unnamed columns
    vertices = {str(vertex).strip() for row in rows for vertex in row}
    return sum(str(name).strip() in vertices for name in names) >= 4


def rows_of(frame: Any) -> list[tuple[Any, ...]]:
    """The vertices are the columns v0 to v4 if it has those, and otherwise all five."""
    names = list(frame.columns)
    if any(is_label(name, "v") for name in names):
        try:
            names = [names[n] for n in columns_of("v", names)]
        except NamingError as error:
            raise ValueError(f"simplices has named columns, but {error}") from None
    elif len(names) == 6 and _INDEX.fullmatch(str(names[0])):
        names = names[1:]
    if len(names) != 5:
        raise ValueError(f"simplices has {len(names)} columns; keep the five of the vertices, or name those v0 to v4")
    rows = list(zip(*(frame[name] for name in names)))
    if _may_be_a_simplex(names, rows):
        warn(
            f"the columns are named {', '.join(map(str, names))}; if that is a simplex, read the file with "
            "header=None, and if it is not, name them v0 to v4"
        )
    for n, row in enumerate(rows):
        if any(vertex is None or str(vertex) in ("nan", "<NA>") for vertex in row):
            raise ValueError(f"row {n} of simplices lacks a vertex; fill it in, or drop the row")
    return [tuple(int(v) if isinstance(v, float) and v.is_integer() else v for v in row) for row in rows]
