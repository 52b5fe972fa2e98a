"""Triangulations as users give them and name their parts."""

import itertools
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from ..._labels.graphs import Permutation
from ..._labels.pent import PENT
from ..._labels.spins import count
from ..._labels.tetrahedral import TETRAHEDRAL
from .checks import check_gluing, checked_simplex, commonest, in_sorted_order, listed_row, read_gluing, shared_facets
from .imports import SIGNATURE, from_signature, regina_dimension, regina_gluings, rows_of
from .moves import after_pachner_move
from .skeleton import Gluing, Node, Skeleton, Symmetry, Wedge

Name = tuple[Any, ...]  # of an edge, a face or a tetrahedron

_GRAPHS = {3: TETRAHEDRAL, 4: PENT}
NAMES = "sphere", "delta3", "delta4", "ball", "16-cell", "star", "melon"


def _usual_simplices(dimension: int) -> dict[str, list[tuple[int, ...]]]:
    """The simplices of each foam that `Triangulation.named` offers, but for the melon, which needs gluings."""
    nodes = range(dimension + 1)
    sphere = list(itertools.combinations(range(dimension + 2), dimension + 1))
    star = [tuple(nodes), *((*(v for v in nodes if v != e), dimension + 1 + e) for e in nodes)]
    usual = {"sphere": sphere, "delta3": sphere[:3], "ball": sphere[1:], "star": star}
    if dimension == 4:
        usual["delta4"] = sphere[:4]
        usual["16-cell"] = [(0, 1, *rest) for rest in itertools.product((2, 3), (4, 5), (6, 7))]
    return usual


def _checked_dimension(dimension: Any, found: int | None = None) -> int:
    """The dimension that the user gave, or else the one that was `found` in the simplices, or else 4."""
    if dimension is None:
        return found if found in _GRAPHS else 4
    if isinstance(dimension, bool) or not isinstance(dimension, Hashable) or dimension not in _GRAPHS:
        raise ValueError(f"dimension is {dimension!r}; write 3 or 4")
    return int(dimension)


class _RepeatedFace(tuple[Any, ...]):
    """The name of a face that meets a tetrahedron twice. It also knows which of the two meetings it stands for."""

    own_name: Name  # the face as (simplex, vertices), in the simplex of that tetrahedron

    @classmethod
    def at(cls, name: Name, own_name: Name) -> Name:
        face = cls(name)
        face.own_name = own_name
        return face

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


class Triangulation:
    """4-simplices that are glued along tetrahedra, in one piece; or in three dimensions, tetrahedra along triangles.

    `simplices` lists five vertices for each, by any names; two that share four vertices are glued there.
    It may also be a data frame with a simplex on each row, a `regina.Triangulation4`, or an isomorphism signature,
    which Regina reads. Edges, faces and tetrahedra are named by their sorted vertices.
    In a triangulation from gluings, they are named `(simplex, vertices)` instead, as in `(0, (1, 2, 4))`.

    Rows of four vertices, a `regina.Triangulation3`, or a signature with `dimension=3` give three dimensions. The
    **faces** of a foam are the cells that carry spins, so they are then its edges. Likewise its triangles take the
    place of the tetrahedra in `boundary_tetrahedra`, `inner_tetrahedra` and `faces_of`.

    >>> foam = Triangulation([(0, 1, 2, 3, 4), (0, 1, 2, 3, 5), (0, 1, 2, 4, 5)])
    >>> foam.inner_faces, len(foam.boundary_tetrahedra), len(foam.symmetries)
    ([(0, 1, 2)], 9, 36)
    """

    def __init__(self, simplices: Any, dimension: int | None = None) -> None:
        self._vertices: list[tuple[Any, ...]] | None = None
        if isinstance(simplices, str) and simplices not in NAMES and SIGNATURE.fullmatch(simplices.strip()):
            simplices = from_signature(simplices.strip(), _checked_dimension(dimension))
        elif hasattr(simplices, "columns"):
            simplices = rows_of(simplices, dimension and _checked_dimension(dimension))
        if own := regina_dimension(simplices):
            if _checked_dimension(dimension, own) != own:
                raise ValueError(f"dimension is {dimension}, but this triangulation has {own}; leave it out")
            self._glue(simplices.size(), regina_gluings(simplices), own)
            return
        if isinstance(simplices, str) or not isinstance(simplices, Iterable):
            raise TypeError(
                f"simplices is {simplices!r}; list five vertices for each, or use Triangulation.named('sphere')"
            )
        rows = list(map(listed_row, simplices))
        dimension = _checked_dimension(dimension, commonest(len(row) - 1 for row in rows if isinstance(row, tuple)))
        self._vertices = [checked_simplex(row, n, dimension) for n, row in enumerate(rows)]
        self._glue(len(self._vertices), shared_facets(self._vertices), dimension)

    @classmethod
    def from_gluings(cls, size: int, gluings: Iterable[Sequence[Any]], dimension: int | None = None) -> "Triangulation":
        """`size` simplices with the vertices 0 to 4, or 0 to 3, which need not make a simplicial complex.

        A gluing (s, f, t, perm) joins facet f of simplex s, the one opposite its vertex f, to facet perm[f]
        of simplex t, and vertex v to perm[v], as in Regina. It may be listed from both sides.
        The permutations show the `dimension`, which is 4 if there are none.

        Returns:
            A `Triangulation`.

        >>> melon = Triangulation.from_gluings(2, [(0, f, 1, range(5)) for f in range(4)])
        >>> len(melon.inner_faces), len(melon.boundary_tetrahedra)
        (6, 2)
        """
        foam = cls.__new__(cls)
        foam._vertices = None
        checked = [read_gluing(given, n) for n, given in enumerate(gluings)]
        found = commonest(len(vertices) - 1 for *_, vertices in checked)
        foam._glue(count(size, "size", 1), checked, _checked_dimension(dimension, found))
        return foam

    @classmethod
    def named(cls, name: str, dimension: int = 4) -> "Triangulation":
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

        With `dimension=3`, all but "delta4" and "16-cell" are made in the same way from tetrahedra.

        Returns:
            A `Triangulation`.

        >>> Triangulation.named("delta3").inner_faces
        [(0, 1, 2)]
        """
        dimension = _checked_dimension(dimension)
        usual, nodes = _usual_simplices(dimension), _GRAPHS[dimension].nodes
        if name == "melon":
            return cls.from_gluings(2, [(0, facet, 1, nodes) for facet in nodes[1:]])
        if name not in usual:
            listing = ", ".join(repr(own) for own in NAMES if own in usual or own == "melon")
            raise ValueError(f"name is {name!r}; write one of {listing}")
        return cls(usual[name])

    def _glue(self, size: int, gluings: Iterable[Gluing], dimension: int) -> None:
        """Check the gluings of `size` simplices, and build the skeleton from them."""
        if not size:
            raise ValueError("there are no simplices; give at least one")
        graph = _GRAPHS[dimension]
        partners: list[list[tuple[int, Permutation] | None]] = [[None] * len(graph.nodes) for _ in range(size)]
        for n, gluing in enumerate(gluings):
            check_gluing(gluing, n, size, dimension)
            s, facet, t, vertices = gluing
            back = tuple(vertices.index(v) for v in graph.nodes)
            for simplex, side, partner in ((s, facet, (t, vertices)), (t, vertices[facet], (s, back))):
                if partners[simplex][side] not in (None, partner):
                    raise ValueError(f"gluings[{n}] glues facet {side} of simplex {simplex} a second time; remove one")
                partners[simplex][side] = partner
        self._skeleton = Skeleton(graph, partners)
        if apart := set(range(size)) - set(self._skeleton.reached()):
            facets = "tetrahedra" if dimension == 4 else "triangles"
            raise ValueError(
                f"no {facets} join simplex {min(apart)} to simplex 0; sum over each piece alone, and multiply"
            )

    def _name(self, simplex: int, vertices: Iterable[int]) -> Name:
        """The user's name for the part that some vertices of a simplex span, from their numbers there."""
        if self._vertices is None:
            return simplex, tuple(vertices)
        return in_sorted_order(self._vertices[simplex][v] for v in vertices)

    def _node_name(self, node: Node) -> Name:
        return self._name(node.simplex, self._skeleton.graph.vertices_without(node.facet))

    @cached_property
    def _face_names(self) -> list[Name]:
        """The name of each face.

        Two that have the same vertices, but that no tetrahedra join, are told apart by their simplices.
        """
        names: dict[Name, None] = {}
        for face in self._skeleton.faces:
            corner = min(map(self._skeleton.corner_of, face.wedges))
            name = self._name(*corner)
            names[corner if name in names else name] = None
        return list(names)

    @cached_property
    def _lookup(self) -> dict[Any, int | Node]:
        """The number of each face and the node of each tetrahedron, under every name that a user can give them."""
        found: dict[Any, int | Node] = {}
        graph = self._skeleton.graph
        for simplex in reversed(range(len(self))):
            parts: list[tuple[tuple[int, ...], int | Node]] = [
                (graph.vertices_without(e), Node(simplex, e)) for e in graph.nodes
            ]
            for wedge in (Wedge(simplex, *pair) for pair in graph.pairs):
                parts.append((self._skeleton.corner_of(wedge)[1], self._skeleton.face_of(wedge)))
            for vertices, part in parts:
                found[simplex, frozenset(vertices)] = part
                if self._vertices is not None:
                    found[frozenset(self._name(simplex, vertices))] = part
        usual = {frozenset(name): n for n, name in enumerate(self._face_names)}
        return found | {vertices: n for vertices, n in usual.items() if vertices in found}

    @property
    def dimension(self) -> int:
        """3 or 4."""
        return self._skeleton.graph.dimension

    def __len__(self) -> int:
        return len(self._skeleton.partners)

    @property
    def simplices(self) -> list[tuple[Any, ...]] | None:
        """The vertices of each simplex, as they were typed. It is None for a foam from gluings, which names none."""
        return None if self._vertices is None else list(self._vertices)

    def _named_simplices(self, call: str, argument: str = "this foam") -> list[tuple[Any, ...]]:
        """The vertices of each simplex, for a `call` that must refuse a foam from gluings."""
        if self._vertices is None:
            raise ValueError(
                f"{call} needs vertices with names, and {argument} is from gluings; make it from simplices"
            )
        return self._vertices

    def pachner(self, part: Any, *, new_vertex: Any = None) -> "Triangulation":
        """A new triangulation with the same boundary, after the Pachner move that takes away one inner `part`.

        | `part` | in four dimensions | in three |
        | --- | --- | --- |
        | five vertices | 1-5, which puts a `new_vertex` inside that simplex | |
        | four | 2-4 | 1-4 |
        | three | 3-3 | 2-3 |
        | two | 4-2 | 3-2 |
        | one | 5-1 | 4-1 |

        The new simplices come last. By default, a new vertex is named by the next whole number.

        Returns:
            A `Triangulation`.

        >>> Triangulation.named("delta3").pachner((0, 1, 2)).inner_faces
        [(3, 4, 5)]
        """
        return Triangulation(after_pachner_move(self._named_simplices("pachner"), part, new_vertex), self.dimension)

    def glue(self, other: "Triangulation", renamed: Mapping[Any, Any] | None = None) -> "Triangulation":
        """A new triangulation, in which two are glued along every boundary tetrahedron that has the same name in both.

        `renamed` first gives some vertices of the `other` foam new names. The simplices of this foam come first.
        If the two also share the name of an inner part, as two copies of one foam do, the result is one from gluings.

        Returns:
            A `Triangulation`.

        >>> delta3 = Triangulation.named("delta3")
        >>> delta3.glue(delta3.pachner((0, 1, 2)))
        <Triangulation: 6 simplices, 20 inner and 0 boundary faces>
        """
        own = self._named_simplices("glue")
        other = checked_foam(other)
        if other.dimension != self.dimension:
            raise ValueError(f"other has {other.dimension} dimensions; give a foam with {self.dimension}")
        if not isinstance(renamed := {} if renamed is None else renamed, Mapping):
            raise TypeError(f"renamed is {renamed!r}; give a mapping from some of the other foam's vertices")
        rows = other._named_simplices("glue", "other")
        if unknown := [v for v in renamed if not any(v in row for row in rows)]:
            raise ValueError(f"renamed names {unknown[0]!r}, which is no vertex of the other foam")
        rows = [tuple(renamed.get(v, v) for v in row) for row in rows]
        if len({v for row in rows for v in row}) < len({v for row in other._named_simplices("glue") for v in row}):
            raise ValueError("renamed gives two vertices of the other foam the same name; keep them apart")
        return _glued(self, Triangulation(rows), own, rows)

    @property
    def gluings(self) -> list[Gluing]:
        """The gluings as `from_gluings` takes them, each from one side."""
        partners = self._skeleton.partners
        return [(s, f, *partner) for (s, f), *_ in self._skeleton.joints if (partner := partners[s][f])]

    def _faces(self, inner: bool) -> list[Name]:
        names = [name for name, face in zip(self._face_names, self._skeleton.faces) if face.inner == inner]
        return list(in_sorted_order(names))

    @property
    def inner_faces(self) -> list[Name]:
        """The faces whose spins a state sum runs over."""
        return self._faces(inner=True)

    @property
    def boundary_faces(self) -> list[Name]:
        return self._faces(inner=False)

    @property
    def inner_tetrahedra(self) -> list[Name]:
        return [self._node_name(joint.first) for joint in self._skeleton.joints]

    @property
    def boundary_tetrahedra(self) -> list[Name]:
        """The boundary's tetrahedra, as a state sum orders its axes: by simplex, then by the opposite vertex."""
        return [self._node_name(node) for node in self._skeleton.boundary]

    @cached_property
    def _edge_names(self) -> dict[Any, Name]:
        """The name of each edge, by the set of its two vertices, or by a simplex and that set."""
        if self._vertices is not None:
            pairs = (pair for vertices in self._vertices for pair in itertools.combinations(vertices, 2))
            return {frozenset(pair): in_sorted_order(pair) for pair in pairs}
        edges = self._skeleton.glued_corners(2)
        return {(simplex, frozenset(pair)): first for (simplex, pair), first in edges.items()}

    @property
    def edges(self) -> list[Name]:
        """The segments between two vertices, which carry the lengths of a `ReggeGeometry`."""
        return list(in_sorted_order(set(self._edge_names.values())))

    @property
    def boundary_edges(self) -> list[Name]:
        """The `edges` that lie on the boundary. In three dimensions, `boundary` gives those their spins."""
        return list(in_sorted_order({self._name(*corner) for corner in self._skeleton.outer_corners(2)}))

    @property
    def inner_edges(self) -> list[Name]:
        """The `edges` that are not on the boundary."""
        outer = set(self.boundary_edges)
        return [edge for edge in self.edges if edge not in outer]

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
        for leg, other in enumerate(self._skeleton.graph.neighbours[node.facet]):
            if faces.count(faces[leg]) > 1:
                names[leg] = _RepeatedFace.at(names[leg], self._skeleton.corner_of(Wedge(*node, other)))
        return names

    @cached_property
    def _symmetries(self) -> list[Symmetry]:
        return list(self._skeleton.symmetries())

    @property
    def symmetries(self) -> list[Symmetry]:
        """The foam's symmetries. Each gives, for every simplex, its image and the images there of its vertices."""
        return list(self._symmetries)

    def __getstate__(self) -> dict[str, Any]:
        return {"size": len(self), "gluings": self.gluings, "vertices": self._vertices, "dimension": self.dimension}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._vertices = state["vertices"]
        self._glue(state["size"], state["gluings"], state.get("dimension", 4))

    def __repr__(self) -> str:
        inner, boundary = len(self.inner_faces), len(self.boundary_faces)
        simplices, faces = ("simplices", "faces") if self.dimension == 4 else ("tetrahedra", "edges")
        return f"<Triangulation: {len(self)} {simplices}, {inner} inner and {boundary} boundary {faces}>"


def _glued(first: Triangulation, second: Triangulation, rows: list[Name], other_rows: list[Name]) -> Triangulation:
    """Two foams with these simplices, glued along their common boundary."""
    size, partners = len(first), dict(zip(second.boundary_tetrahedra, second._skeleton.boundary))
    across = []
    for name, (simplex, facet) in zip(first.boundary_tetrahedra, first._skeleton.boundary):
        if partner := partners.get(name):
            images = (other_rows[partner.simplex].index(v) if v in name else partner.facet for v in rows[simplex])
            across.append((simplex, facet, size + partner.simplex, tuple(images)))
    if not across:
        raise ValueError(
            f"the other foam's boundary has none of this one's, such as {next(iter(first.boundary_tetrahedra), None)}; "
            "give both a boundary, and use renamed= to match their vertices"
        )

    def shares_inner_part(foam: Triangulation, others: list[Name]) -> bool:
        inner = [*foam.inner_edges, *foam.inner_faces, *foam.inner_tetrahedra]
        return any(set(part) <= set(row) for part in inner for row in others)

    if not (shares_inner_part(first, other_rows) or shares_inner_part(second, rows)):
        return Triangulation(rows + other_rows)
    moved = [(size + s, facet, size + t, vertices) for s, facet, t, vertices in second.gluings]
    return Triangulation.from_gluings(size + len(second), first.gluings + moved + across)


def skeleton_of(foam: Triangulation) -> Skeleton:
    return foam._skeleton


def checked_foam(foam: Any) -> Triangulation:
    if regina_dimension(foam):
        return Triangulation(foam)
    if not isinstance(foam, Triangulation):
        raise TypeError(f"foam is {foam!r}; give a Triangulation, such as Triangulation.named('sphere')")
    return foam


def part_name(foam: Triangulation, simplex: int, vertices: Iterable[int]) -> Name:
    """The name of the part that some vertices of a simplex span, from their numbers there."""
    return foam._name(simplex, vertices)


def edge_name(foam: Triangulation, name: Any) -> Name | None:
    """The entry of `foam.edges` that a user names, with its vertices in any order."""
    try:
        first, second = name
        return foam._edge_names.get(frozenset(name) if foam._vertices is not None else (first, frozenset(second)))
    except (TypeError, ValueError):
        return None


def node_name(foam: Triangulation, node: Node) -> Name:
    return foam._node_name(node)


def face_name(foam: Triangulation, face: int) -> Name:
    return foam._face_names[face]


def leg_name(face: Any) -> Any:
    """An entry of `faces_of` as a plain tuple. A face that meets its tetrahedron twice gets a name for `leg_of`."""
    return face.own_name if isinstance(face, _RepeatedFace) else face


def leg_of(foam: Triangulation, node: Node, face: Any) -> int | None:
    """The leg of a tetrahedron that a face is on, if the face is named (simplex, vertices) within that tetrahedron.

    For any other name it is None.
    """
    if not isinstance(find(foam, face), int) or len(face) != 2 or face[0] != node.simplex or node.facet in face[1]:
        return None
    return next(leg for leg, other in enumerate(foam._skeleton.graph.neighbours[node.facet]) if other not in face[1])


def find(foam: Triangulation, name: Any) -> int | Node | None:
    """The number of the face, or the node of the tetrahedron, that a user names; None if there is no such part.

    The vertices in the name may come in any order.
    """
    try:
        if len(name) == 2 and isinstance(name[1], Collection) and not isinstance(name[1], str):
            corner = name[0], frozenset(name[1])
            if len(corner[1]) == len(name[1]) and corner in foam._lookup:
                return foam._lookup[corner]
        return foam._lookup.get(frozenset(name)) if len(set(name)) == len(name) else None
    except TypeError:
        return None
