"""Triangulations as other libraries hold them: Regina's objects and signatures, and data frames."""

import itertools
import numbers
import re
from typing import Any

from ..._labels.names import NamingError, columns_of, is_label
from ..._labels.spins import number
from ..._running.warning import warn
from .skeleton import Gluing

SIGNATURE = re.compile(r"[A-Za-z0-9+-]+(\.[A-Za-z0-9+-]+)?")  # from Regina 7.4 on, locks may follow a full stop

_INDEX = re.compile(r"Unnamed: 0(\.\d+)?|index|")  # what a saved index is called when it is read back


def from_signature(signature: str, dimension: int) -> Any:
    """The triangulation that Regina makes from an isomorphism signature."""
    try:
        import regina
    except ImportError:
        raise ImportError(
            f"{signature!r} is taken for an isomorphism signature, which needs Regina; run: pip install regina"
        ) from None
    try:
        return getattr(regina, f"Triangulation{dimension}").fromIsoSig(signature)
    except Exception:  # its errors derive from no narrower class
        other = ", or give dimension=3" * (dimension == 4)
        raise ValueError(
            f"{signature!r} is not the isomorphism signature of a {dimension}-dimensional triangulation; "
            f"copy it whole{other}"
        ) from None


def regina_dimension(given: Any) -> int | None:
    """The dimension of one of Regina's triangulations, if it is 3 or 4; None for anything else."""
    dimension = getattr(given, "dimension", None) if hasattr(given, "isoSig") else None
    return dimension if dimension in (3, 4) else None


def regina_gluings(given: Any) -> list[Gluing]:
    gluings, nodes = [], range(given.dimension + 1)
    for s, facet in itertools.product(range(given.size()), nodes):
        simplex = given.simplex(s)
        if (other := simplex.adjacentSimplex(facet)) is not None:
            gluings.append((s, facet, other.index(), tuple(simplex.adjacentGluing(facet)[v] for v in nodes)))
    return gluings


def _is_number(text: str) -> bool:
    """Whether a column's name is a number, perhaps beside a bracket or a comment sign."""
    try:
        number(text.strip().lstrip("#[( ").rstrip("]) "))
    except ValueError:
        return False
    return True


def _may_be_a_simplex(names: list[Any], rows: list[tuple[Any, ...]]) -> bool:
    """Whether a frame's header may be its first row: numbers as text, or the vertices that it would share."""
    if all(isinstance(name, str) and _is_number(name) for name in names):
        return True
    are_integers = all(isinstance(name, numbers.Integral) for name in names)
    if are_integers and names == list(range(names[0], names[0] + len(names))):
        return False  # pandas gives unnamed columns consecutive numbers
    vertices = {str(vertex).strip() for row in rows for vertex in row}
    return sum(str(name).strip() in vertices for name in names) >= len(names) - 1


def rows_of(frame: Any, dimension: int | None) -> list[tuple[Any, ...]]:
    """The simplices in a data frame: its columns v0 to v4, or v0 to v3, if it has those, and else all its columns."""
    names = list(frame.columns)
    if labelled := sum(is_label(name, "v") for name in names):
        width = 1 + (dimension or (3 if labelled == 4 else 4))
        try:
            names = [names[n] for n in columns_of("v", names, width)]
        except NamingError as error:
            raise ValueError(f"simplices has named columns, but {error}") from None
    elif len(names) > 1 + (dimension or 3) and _INDEX.fullmatch(str(names[0])):
        # The first column looks like a saved index. It is kept only where it may be one of a 4-simplex's five.
        names = names[1:] if len(names) == 6 or dimension == 3 or "Unnamed" in str(names[0]) else names
    if len(names) not in ((dimension + 1,) if dimension else (4, 5)):
        raise ValueError(
            f"simplices has {len(names)} columns; keep the five of the vertices, or name those v0 to v4. "
            "In three dimensions there are four"
        )
    rows = list(zip(*(frame[name] for name in names)))
    if _may_be_a_simplex(names, rows):
        warn(
            f"the columns are named {', '.join(map(str, names))}; if that is a simplex, read the file with "
            f"header=None, and if it is not, name them v0 to v{len(names) - 1}"
        )
    for n, row in enumerate(rows):
        if any(vertex is None or str(vertex) in ("nan", "<NA>") for vertex in row):
            raise ValueError(f"row {n} of simplices lacks a vertex; fill it in, or drop the row")
    return [tuple(int(v) if isinstance(v, float) and v.is_integer() else v for v in row) for row in rows]
