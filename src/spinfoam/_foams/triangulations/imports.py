"""Triangulations as other libraries hold them: Regina's objects and signatures, and data frames."""

import itertools
import re
from typing import Any

from ..._labels.names import NamingError, columns_of, is_label
from ..._labels.pent import NODES
from ..._running.warning import warn
from .skeleton import Gluing

SIGNATURE = re.compile(r"[A-Za-z0-9+-]+")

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
    if all(isinstance(name, str) and name.strip().isdecimal() for name in names):
        warn(
            f"the columns are named {', '.join(names)}; if that is a simplex, read the file with header=None, "
            "and if it is not, name them v0 to v4"
        )
    rows = list(zip(*(frame[name] for name in names)))
    for n, row in enumerate(rows):
        if any(vertex is None or str(vertex) in ("nan", "<NA>") for vertex in row):
            raise ValueError(f"row {n} of simplices lacks a vertex; fill it in, or drop the row")
    return [tuple(int(v) if isinstance(v, float) and v.is_integer() else v for v in row) for row in rows]
