"""Triangulations as users give them and name their parts."""

import itertools
import operator
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

from ..._labels.graphs import Permutation
from ..._labels.pent import NODES, PENT, neighbours_of
from ..._labels.spins import count
from .imports import SIGNATURE, from_signature, regina_gluings, rows_of
from .skeleton import Gluing, Node, Skeleton, Symmetry, Wedge

Name = tuple[Any, ...]  # of an edge, a face or a tetrahedron

_SPHERE = list(itertools.combinations(range(6), 5))
_SIMPLICES = {
    "sphere": _SPHERE,
    "delta3": _SPHERE[:3],
    "delta4": _SPHERE[:4],
    "ball": _SPHERE[1:],
    "16-cell": [(0, 1, *rest) for rest in itertools.product((2, 3), (4, 5), (6, 7))],
    "star": [tuple(NODES), *((*(v for v in NODES if v != e), 5 + e) for e in NODES)],
}
NAMES = (*_SIMPLICES, "melon")


class _RepeatedFace(tuple[Any, ...]):
    """The name of a face that meets a tetrahedron twice. It also knows which of the two meetings it stands for."""

    own_name: Name  # by the vertices of that tetrahedron's simplex

    @classmethod
    def at(cls, name: Name, own_name: Name) -> Name:
        face = cls(name)
        face.own_name = own_name
        return face

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


class Triangulation:
    """4-simplices that are glued along tetrahedra, in one piece.

    `simplices` lists five vertices for each, by any names; two that share four vertices are glued there.
    It may also be a data frame with a simplex on each row, a `regina.Triangulation4`, or an isomorphism signature,
    which Regina reads. Edges, faces and tetrahedra are named by their sorted vertices.
    In a triangulation from gluings, they are named `(simplex, vertices)` instead, as in `(0, (1, 2, 4))`.

    >>> foam = Triangulation([(0, 1, 2, 3, 4), (0, 1, 2, 3, 5), (0, 1, 2, 4, 5)])
    >>> foam.inner_faces, len(foam.boundary_tetrahedra), len(foam.symmetries)
    ([(0, 1, 2)], 9, 36)
    """

    def __init__(self, simplices: Any) -> None:
        self._vertices: list[tuple[Any, ...]] | None = None
        if isinstance(simplices, str) and simplices not in NAMES and SIGNATURE.fullmatch(simplices.strip()):
            simplices = from_signature(simplices.strip())
        elif hasattr(simplices, "columns"):
            simplices = rows_of(simplices)
        if hasattr(simplices, "pentachoron"):
            self._glue(simplices.size(), regina_gluings(simplices))
            return
        if isinstance(simplices, str) or not isinstance(simplices, Iterable):
            raise TypeError(
                f"simplices is {simplices!r}; list five vertices for each, or use Triangulation.named('sphere')"
            )
        self._vertices = [_simplex(given, n) for n, given in enumerate(simplices)]
        self._glue(len(self._vertices), _shared_tetrahedra(self._vertices))

    @classmethod
    def from_gluings(cls, size: int, gluings: Iterable[Sequence[Any]]) -> "Triangulation":
        """`size` simplices with the vertices 0 to 4, which need not make a simplicial complex.

        A gluing (s, f, t, perm) joins facet f of simplex s, the one opposite its vertex f, to facet perm[f]
        of simplex t, and vertex v to perm[v], as in Regina. It may be listed from both sides.

        Returns:
            A `Triangulation`.

        >>> melon = Triangulation.from_gluings(2, [(0, f, 1, range(5)) for f in range(4)])
        >>> len(melon.inner_faces), len(melon.boundary_tetrahedra)
        (6, 2)
        """
        foam = cls.__new__(cls)
        foam._vertices = None
        foam._glue(count(size, "size", 1), gluings)
        return foam

    @classmethod
    def named(cls, name: str) -> "Triangulation":
        """One of the usual foams.

        | name | simplices | |
        | --- | --- | --- |
        | "sphere" | 6 | the boundary of a 5-simplex |
        | "delta3" | 3 | round one inner face |
        | "delta4" | 4 | round one inner edge, with four inner faces |
        | "ball" | 5 | round one inner vertex, with ten inner faces |
        | "star" | 6 | one simplex with another on each facet, and no inner face |
        | "16-cell" | 8 | round one inner edge, with six inner faces. Its boundary is the 16-cell |
        | "melon" | 2 | glued along four facets, with six inner faces |

        Returns:
            A `Triangulation`.

        >>> Triangulation.named("delta3").inner_faces
        [(0, 1, 2)]
        """
        if name == "melon":
            return cls.from_gluings(2, [(0, facet, 1, NODES) for facet in range(1, 5)])
        if name not in _SIMPLICES:
            raise ValueError(f"name is {name!r}; write one of {', '.join(map(repr, NAMES))}")
        return cls(_SIMPLICES[name])

    def _glue(self, size: int, gluings: Iterable[Sequence[Any]]) -> None:
        if not size:
            raise ValueError("there are no simplices; give at least one")
        partners: list[list[tuple[int, Permutation] | None]] = [[None] * 5 for _ in range(size)]
        for n, given in enumerate(gluings):
            s, facet, t, vertices = _gluing(given, n, size)
            back = tuple(vertices.index(v) for v in NODES)
            for simplex, side, partner in ((s, facet, (t, vertices)), (t, vertices[facet], (s, back))):
                if partners[simplex][side] not in (None, partner):
                    raise ValueError(f"gluings[{n}] glues facet {side} of simplex {simplex} a second time; remove one")
                partners[simplex][side] = partner
        self._skeleton = Skeleton(PENT, partners)
        if apart := set(range(size)) - set(self._skeleton.reached()):
            raise ValueError(
                f"no tetrahedra join simplex {min(apart)} to simplex 0; sum over each piece alone, and multiply"
            )

    def _name(self, simplex: int, vertices: Iterable[int]) -> Name:
        if self._vertices is None:
            return simplex, tuple(vertices)
        return _sorted(self._vertices[simplex][v] for v in vertices)

    def _node_name(self, node: Node) -> Name:
        return self._name(node.simplex, (v for v in NODES if v != node.facet))

    @cached_property
    def _face_names(self) -> list[Name]:
        """Faces that have the same vertices, but that no tetrahedra join, are told apart by their simplices."""
        names: dict[Name, None] = {}
        for face in self._skeleton.faces:
            corner = min(map(self._skeleton.corner_of, face.wedges))
            name = self._name(*corner)
            names[corner if name in names else name] = None
        return list(names)

    @cached_property
    def _lookup(self) -> dict[Any, int | Node]:
        """Faces by number and tetrahedra by node, under every name that they can be given."""
        found: dict[Any, int | Node] = {}
        for simplex in reversed(range(len(self))):
            parts: list[tuple[tuple[int, ...], int | Node]] = [
                (tuple(v for v in NODES if v != e), Node(simplex, e)) for e in NODES
            ]
            for wedge in (Wedge(simplex, *pair) for pair in itertools.combinations(NODES, 2)):
                parts.append((self._skeleton.corner_of(wedge)[1], self._skeleton.face_of(wedge)))
            for vertices, part in parts:
                found[simplex, frozenset(vertices)] = part
                if self._vertices is not None:
                    found[frozenset(self._name(simplex, vertices))] = part
        return found | {frozenset(name): n for n, name in enumerate(self._face_names) if len(name) == 3}

    def __len__(self) -> int:
        return len(self._skeleton.partners)

    @property
    def gluings(self) -> list[Gluing]:
        """As `from_gluings` takes them, each from one side."""
        partners = self._skeleton.partners
        return [(s, f, *partner) for (s, f), *_ in self._skeleton.joints if (partner := partners[s][f])]

    def _faces(self, inner: bool) -> list[Name]:
        names = [name for name, face in zip(self._face_names, self._skeleton.faces) if face.inner == inner]
        return list(_sorted(names))

    @property
    def inner_faces(self) -> list[Name]:
        """Those whose spins a state sum runs over."""
        return self._faces(True)

    @property
    def boundary_faces(self) -> list[Name]:
        return self._faces(False)

    @property
    def inner_tetrahedra(self) -> list[Name]:
        return [self._node_name(joint.first) for joint in self._skeleton.joints]

    @property
    def boundary_tetrahedra(self) -> list[Name]:
        """In the order of a state sum's axes: by simplex, and then by the vertex that each is opposite."""
        return [self._node_name(node) for node in self._skeleton.boundary]

    @cached_property
    def _edge_names(self) -> dict[Any, Name]:
        """By the set of two vertices, or by a simplex and that set."""
        if self._vertices is not None:
            pairs = (pair for vertices in self._vertices for pair in itertools.combinations(vertices, 2))
            return {frozenset(pair): _sorted(pair) for pair in pairs}
        edges = self._skeleton.glued_corners(2)
        return {(simplex, frozenset(pair)): first for (simplex, pair), first in edges.items()}

    @property
    def edges(self) -> list[Name]:
        """The segments between two vertices, which carry the lengths of a `ReggeGeometry`."""
        return list(_sorted(set(self._edge_names.values())))

    def faces_of(self, tetrahedron: Name) -> list[Name]:
        """A tetrahedron's four faces. Its intertwiner couples the first two to the last two.

        That is the pairing of `vertex`, in the first simplex that holds the tetrahedron.

        Returns:
            A list of the names of the faces.

        >>> Triangulation.named("delta3").faces_of((1, 2, 3, 4))
        [(2, 3, 4), (1, 3, 4), (1, 2, 4), (1, 2, 3)]
        """
        node = find(self, tetrahedron)
        if not isinstance(node, Node):
            raise ValueError(f"tetrahedron is {tetrahedron!r}; name one such as {self._node_name(Node(0, 0))}")
        faces = self._skeleton.legs(node)
        names = [self._face_names[face] for face in faces]
        for leg, other in enumerate(neighbours_of(node.facet)):
            if faces.count(faces[leg]) > 1:
                names[leg] = _RepeatedFace.at(names[leg], self._skeleton.corner_of(Wedge(*node, other)))
        return names

    @cached_property
    def _symmetries(self) -> list[Symmetry]:
        return list(self._skeleton.symmetries())

    @property
    def symmetries(self) -> list[Symmetry]:
        """Each gives, for every simplex, its image and the images there of its vertices 0 to 4."""
        return list(self._symmetries)

    def __getstate__(self) -> dict[str, Any]:
        return {"size": len(self), "gluings": self.gluings, "vertices": self._vertices}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._vertices = state["vertices"]
        self._glue(state["size"], state["gluings"])

    def __repr__(self) -> str:
        inner, boundary = len(self.inner_faces), len(self.boundary_faces)
        return f"<Triangulation: {len(self)} simplices, {inner} inner and {boundary} boundary faces>"


def skeleton_of(foam: Triangulation) -> Skeleton:
    return foam._skeleton


def checked_foam(foam: Any) -> Triangulation:
    if hasattr(foam, "pentachoron"):
        return Triangulation(foam)
    if not isinstance(foam, Triangulation):
        raise TypeError(f"foam is {foam!r}; give a Triangulation, such as Triangulation.named('sphere')")
    return foam


def part_name(foam: Triangulation, simplex: int, vertices: Iterable[int]) -> Name:
    """Of some vertices of a simplex, by their numbers there."""
    return foam._name(simplex, vertices)


def edge_name(foam: Triangulation, name: Any) -> Name | None:
    """The entry of `foam.edges` that a user names, with its vertices in any order."""
    try:
        first, second = name
        return foam._edge_names.get(frozenset(name) if foam._vertices is not None else (first, frozenset(second)))
    except (TypeError, ValueError):
        return None


def face_name(foam: Triangulation, face: int) -> Name:
    return foam._face_names[face]


def leg_name(face: Any) -> Any:
    """An entry of `faces_of` under a plain name, from which `leg_of` can tell its place."""
    return face.own_name if isinstance(face, _RepeatedFace) else face


def leg_of(foam: Triangulation, node: Node, face: Any) -> int | None:
    """The leg of a tetrahedron that a face names as (simplex, vertices), if those are the tetrahedron's own."""
    if not isinstance(find(foam, face), int) or len(face) != 2 or face[0] != node.simplex or node.facet in face[1]:
        return None
    return next(leg for leg, other in enumerate(neighbours_of(node.facet)) if other not in face[1])


def find(foam: Triangulation, name: Any) -> int | Node | None:
    """The face or the tetrahedron that a user names, with its vertices in any order."""
    try:
        if len(name) == 2:
            return foam._lookup.get((name[0], frozenset(name[1]))) if len(set(name[1])) == len(name[1]) else None
        return foam._lookup.get(frozenset(name)) if len(set(name)) == len(name) else None
    except TypeError:
        return None


def _sorted(items: Iterable[Any]) -> tuple[Any, ...]:
    items = list(items)
    try:
        return tuple(sorted(items))
    except TypeError:
        return tuple(sorted(items, key=repr))


def _simplex(given: Any, n: int) -> tuple[Any, ...]:
    if isinstance(given, set | frozenset):
        given = _sorted(given)
    vertices = tuple(v.item() if hasattr(v, "dtype") else v for v in given) if isinstance(given, Iterable) else ()
    if len(vertices) != 5 or not all(isinstance(v, Hashable) for v in vertices):
        raise ValueError(f"simplices[{n}] is {given!r}; a 4-simplex has five vertices, such as (0, 1, 2, 3, 4)")
    if repeated := [v for v in vertices if vertices.count(v) > 1]:
        raise ValueError(
            f"simplices[{n}], {vertices}, repeats the vertex {repeated[0]!r}; "
            "give five different ones, or use Triangulation.from_gluings"
        )
    return vertices


def _shared_tetrahedra(simplices: Sequence[tuple[Any, ...]]) -> list[Gluing]:
    holders: dict[frozenset[Any], list[Node]] = {}
    for s, vertices in enumerate(simplices):
        for facet in NODES:
            holders.setdefault(frozenset(vertices) - {vertices[facet]}, []).append(Node(s, facet))
    gluings = []
    for tetrahedron, nodes in holders.items():
        if len(nodes) > 2:
            listing = ", ".join(str(node.simplex) for node in nodes)
            raise ValueError(f"the tetrahedron {_sorted(tetrahedron)} is in the simplices {listing}; it can be in two")
        if len(nodes) == 2:
            (s, facet), (t, other) = nodes
            images = (simplices[t].index(v) if v in tetrahedron else other for v in simplices[s])
            gluings.append((s, facet, t, tuple(images)))
    return gluings


def _gluing(given: Any, n: int, size: int) -> Gluing:
    try:
        *ends, vertices = given
        s, facet, t = map(operator.index, ends)
        vertices = tuple(map(operator.index, itertools.islice(vertices, 6)))
    except (TypeError, ValueError):
        raise ValueError(f"gluings[{n}] is {given!r}; write (simplex, facet, other simplex, permutation)") from None
    if not (0 <= s < size and 0 <= t < size and facet in NODES):
        raise ValueError(f"gluings[{n}] is {given!r}; simplices run from 0 to {size - 1}, and facets from 0 to 4")
    if sorted(vertices) != list(NODES):
        raise ValueError(f"gluings[{n}] has the permutation {list(vertices)}; list each of 0 to 4 once")
    if (s, facet) == (t, vertices[facet]):
        raise ValueError(f"gluings[{n}] glues facet {facet} of simplex {s} to itself; glue it to another facet")
    return s, facet, t, vertices
