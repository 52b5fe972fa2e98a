"""Checks the rows of vertices and the gluings that users give, and finds the gluings of the rows."""

import collections
import itertools
import operator
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from .skeleton import Gluing, Node

_VERTEX_COUNTS = {3: "four", 4: "five"}
_MOST_READ = 6  # entries of a permutation: one more than any has, so that even an endless one is refused


def in_sorted_order(items: Iterable[Any]) -> tuple[Any, ...]:
    """Sort some names. If they cannot be compared, they are sorted by their `repr`."""
    items = list(items)
    try:
        return tuple(sorted(items))
    except TypeError:
        return tuple(sorted(items, key=repr))


def commonest(dimensions: Iterable[int]) -> int | None:
    """The dimension that most simplices have, so that an error can name the odd one out."""
    counts = collections.Counter(dimensions)
    return max(counts, key=lambda dimension: (counts[dimension], dimension), default=None)


def listed_row(given: Any) -> Any:
    """A row of vertices as a tuple. Anything else stays as it is, for an error to name."""
    if isinstance(given, set | frozenset):
        given = in_sorted_order(given)
    return tuple(v.item() if hasattr(v, "dtype") else v for v in given) if isinstance(given, Iterable) else given


def checked_simplex(vertices: Any, n: int, dimension: int) -> tuple[Any, ...]:
    """Check the vertices of one simplex. `n` is its place in the user's list, for an error message."""
    count, is_row = _VERTEX_COUNTS[dimension], isinstance(vertices, tuple)
    if not is_row or len(vertices) != dimension + 1 or not all(isinstance(v, Hashable) for v in vertices):
        raise ValueError(
            f"simplices[{n}] is {vertices!r}; a {dimension}-simplex has {count} vertices, "
            f"such as {tuple(range(dimension + 1))}"
        )
    if repeated := [v for v in vertices if vertices.count(v) > 1]:
        raise ValueError(
            f"simplices[{n}], {vertices}, repeats the vertex {repeated[0]!r}; "
            f"give {count} different ones, or use Triangulation.from_gluings"
        )
    return tuple(vertices)


def shared_facets(simplices: Sequence[tuple[Any, ...]]) -> list[Gluing]:
    """The gluings of simplices with named vertices: one for each facet that two of them share."""
    holders: dict[frozenset[Any], list[Node]] = {}
    for s, vertices in enumerate(simplices):
        for facet, opposite in enumerate(vertices):
            holders.setdefault(frozenset(vertices) - {opposite}, []).append(Node(s, facet))
    gluings = []
    for shared, nodes in holders.items():
        if len(nodes) > 2:
            listing = ", ".join(str(node.simplex) for node in nodes)
            kind = "tetrahedron" if len(shared) == 4 else "triangle"
            raise ValueError(f"the {kind} {in_sorted_order(shared)} is in the simplices {listing}; it can be in two")
        if len(nodes) == 2:
            (s, facet), (t, other) = nodes
            images = (simplices[t].index(v) if v in shared else other for v in simplices[s])
            gluings.append((s, facet, t, tuple(images)))
    return gluings


def read_gluing(given: Any, n: int) -> Gluing:
    """The user's gluings[n] in plain integers. `check_gluing` then checks their values."""
    try:
        *ends, vertices = given
        s, facet, t = map(operator.index, ends)
        if not isinstance(vertices, Iterable) and hasattr(vertices, "degree"):  # a permutation of Regina's
            vertices = [vertices[v] for v in range(vertices.degree)]
        return s, facet, t, tuple(map(operator.index, itertools.islice(vertices, _MOST_READ)))
    except (TypeError, ValueError):
        raise ValueError(f"gluings[{n}] is {given!r}; write (simplex, facet, other simplex, permutation)") from None


def check_gluing(gluing: Gluing, n: int, size: int, dimension: int) -> None:
    """Refuse gluings[n] unless it joins two different facets in a foam of `size` simplices."""
    s, facet, t, vertices = gluing
    if not (0 <= s < size and 0 <= t < size and 0 <= facet <= dimension):
        raise ValueError(
            f"gluings[{n}] is {gluing!r}; simplices run from 0 to {size - 1}, and facets from 0 to {dimension}"
        )
    if sorted(vertices) != list(range(dimension + 1)):
        raise ValueError(f"gluings[{n}] has the permutation {list(vertices)}; list each of 0 to {dimension} once")
    if (s, facet) == (t, vertices[facet]):
        raise ValueError(f"gluings[{n}] glues facet {facet} of simplex {s} to itself; glue it to another facet")
