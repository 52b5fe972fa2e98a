"""Pachner's moves, on a triangulation whose vertices have names."""

import itertools
import numbers
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from .checks import in_sorted_order, listed_row

Row = tuple[Any, ...]  # the vertices of one simplex


def _fresh_vertex(simplices: Sequence[Row]) -> int:
    """The whole number after the largest that names a vertex."""
    return 1 + max((int(v) for row in simplices for v in row if isinstance(v, numbers.Real)), default=-1)  # type: ignore[call-overload]


def _checked_part(part: Any, simplices: Sequence[Row]) -> frozenset[Any]:
    """The vertices of the part that a move takes away. They must all belong to one simplex."""
    vertices = listed_row(part) if isinstance(part, Iterable) and not isinstance(part, str) else (part,)
    if not vertices or not all(isinstance(v, Hashable) for v in vertices) or len(set(vertices)) < len(vertices):
        raise ValueError(f"part is {part!r}; list some different vertices of one simplex, such as {simplices[0][:3]}")
    if not any(set(vertices) <= set(row) for row in simplices):
        raise ValueError(f"part is {part!r}, and no simplex has those vertices; list some of one, as in {simplices[0]}")
    return frozenset(vertices)


def after_pachner_move(simplices: Sequence[Row], given: Any, new_vertex: Any) -> list[Row]:
    """The simplices after the Pachner move that takes away the `given` part.

    The simplices round the part are one side of the boundary of a simplex of the next dimension, and the move puts the
    other side in their place. The vertices of that larger simplex are those of the part, and of the **dual** part,
    round which the new simplices lie.
    """
    part = _checked_part(given, simplices)
    name = in_sorted_order(part)
    size = len(simplices[0]) + 1 - len(part)  # of the dual part, and so the number of simplices round the part
    star = [row for row in simplices if part <= set(row)]
    dual = {v for row in star for v in row} - part
    if size == 1:
        dual = {_fresh_vertex(simplices) if new_vertex is None else new_vertex}
    elif new_vertex is not None:
        raise ValueError(f"the move on {name} adds no vertex; leave new_vertex out")
    if len({frozenset(row) for row in star}) != size or len(star) != size or len(dual) != size:
        raise ValueError(
            f"the move on {name} is not possible: it needs {size} of the simplices to close round that part, but "
            f"it is in {len(star)}{', which do not close' * (len(star) == size)}. Choose another part"
        )
    if any(dual <= set(row) for row in simplices):
        mend = "Give another new_vertex" if size == 1 else "Choose another part"
        raise ValueError(
            f"the move on {name} is not possible: it would add {in_sorted_order(dual)}, which the foam has. {mend}"
        )
    added = [in_sorted_order(dual.union(kept)) for kept in itertools.combinations(name, len(name) - 1)]
    return [row for row in simplices if row not in star] + added
