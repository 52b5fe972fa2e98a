"""A triangulation whose simplices are flat, and what follows from its edge lengths."""

import contextlib
import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._foams.triangulations.face_spins import read_face_spins
from .._foams.triangulations.skeleton import Node
from .._foams.triangulations.triangulation import (
    Name,
    Triangulation,
    checked_foam,
    edge_name,
    face_name,
    find,
    node_name,
    part_name,
    skeleton_of,
)
from .._labels.annotations import Array, Floats
from .._labels.coupling import channels
from .._labels.face_normals import on_faces
from .._labels.names import in_order
from .._labels.normals import Geometry
from .._labels.pent import NODES
from .._labels.reals import positive_real, real_number
from .._results.wrappers import AccuracyWarning
from .._running.warning import warn
from .areas import EDGES, fitting_squares, refitted
from .origins import remember
from .rounding import rounded_steps
from .simplex import FlatSimplex
from .tetrahedra import FlatTetrahedron
from .variations import Variations

Simplex = TypeVar("Simplex")

_STARTS = 1, 0.9, 1.1, 0.7, 1.4  # factors on the inner lengths, from which Newton's method is started in turn
_FLATTENED = 1e-3  # the share of its volume at which a refitted simplex counts as flat
_SOLVED = 1e-8  # the residual of Regge's equations, as an angle, at which they count as solved


class _ByName(dict[Name, Any]):
    """A mapping from faces or tetrahedra.

    It also answers to their other names, such as their vertices in another order.
    """

    def __init__(self, foam: Triangulation, values: Mapping[Name, Any]) -> None:
        super().__init__(values)
        self._foam = foam

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __missing__(self, name: Name) -> Any:
        part = find(self._foam, name)
        if part is None or (usual := _name_of(self._foam, part)) not in self:
            raise KeyError(name)
        return self[usual]


def _name_of(foam: Triangulation, part: int | Node) -> Name:
    return node_name(foam, part) if isinstance(part, Node) else face_name(foam, part)


def _written(foam: Triangulation, simplex: int, vertices: Sequence[int]) -> str:
    """Some vertices of one simplex, as an error's message names them."""
    return str(part_name(foam, simplex, vertices))


def _read_lengths(foam: Triangulation, given: Any) -> dict[Name, float]:
    """A user's `squared_lengths`, checked, as a mapping in the order of `foam.edges`."""
    edges = foam.edges
    if hasattr(given, "items"):
        found: dict[Name, float] = {}
        for key, value in given.items():
            if (edge := edge_name(foam, key)) is None:
                raise ValueError(f"squared_lengths names {key!r}, which is not among foam.edges, such as {edges[0]}")
            if found.setdefault(edge, square := real_number(value, f"squared_lengths[{key!r}]")) != square:
                raise ValueError(f"squared_lengths gives the edge {edge} two values, under two names; remove one")
        if missing := [edge for edge in edges if edge not in found]:
            raise ValueError(f"squared_lengths lacks the edge {missing[0]}; give each of foam.edges")
        return {edge: found[edge] for edge in edges}
    if np.ndim(given):
        raise TypeError("squared_lengths is a sequence; give one number for all, or dict(zip(foam.edges, values))")
    return dict.fromkeys(edges, real_number(given, "squared_lengths"))


def _orientations(foam: Triangulation) -> list[int]:
    """A sign for each simplex, such that neighbours give their common tetrahedron opposite orientations."""
    skeleton = skeleton_of(foam)
    signs = {0: 1}
    for simplex in skeleton.reached():
        for facet, partner in enumerate(skeleton.partners[simplex]):
            if partner is not None:
                other, vertices = partner
                swaps = sum(first > second for first, second in itertools.combinations(vertices, 2))
                if signs.setdefault(other, sign := -signs[simplex] * (-1) ** swaps) != sign:
                    raise ValueError(
                        "the foam has no orientation, and so no normals: simplices disagree on it across the "
                        f"tetrahedron {_name_of(foam, Node(simplex, facet))}; give an orientable one"
                    )
    return [signs[simplex] for simplex in range(len(foam))]


class ReggeGeometry:
    """A triangulation with flat simplices: all Euclidean, or all Lorentzian with spacelike tetrahedra.

    `squared_lengths` is a mapping from each of `foam.edges`, or one number for all.

    In three dimensions the simplices are Euclidean tetrahedra, which bend round edges. So the `deficits` belong to
    edges, the action has their lengths in place of areas, and there are no `normals`.

    >>> geometry = ReggeGeometry(Triangulation.named("delta3"), 1)
    >>> round(geometry.areas[0, 1, 2], 4), round(geometry.deficits[0, 1, 2], 4), round(geometry.action, 4)
    (0.433, 2.3288, 10.0842)

    Attributes:
        foam: The triangulation.
        squared_lengths: A mapping from its edges.
        is_lorentzian: Whether its simplices lie in Minkowski space.
        areas: A mapping from its triangles.
        dihedral_angles: An array [simplex, face] of inner angles, with the faces in the order of `j`.
            Lorentzian ones are boosts: positive for a thin wedge, and negative for a thick one.
        deficits: A mapping from the inner faces: 2π less the angles round each. For boosts it is 0 less those.
        volumes: An array of the simplices' volumes.
        tetrahedron_volumes: A mapping from the tetrahedra.
        action: The sum of area times deficit, in which a boundary face has π in place of 2π.
        normals: A mapping from the boundary tetrahedra to their four normals, as `state_sum` takes it.
            Each array knows its faces, so it serves any foam with the same boundary.
    """

    def __init__(self, foam: Triangulation, squared_lengths: Any) -> None:
        self.foam = foam = checked_foam(foam)
        self.squared_lengths = _read_lengths(foam, squared_lengths)
        if foam.dimension == 3:
            self._fill_in_three_dimensions()
        else:
            self._fill_in_four_dimensions()

    def _flat_simplices(self, kind: Callable[[Array, Callable[[Sequence[int]], str]], Simplex]) -> list[Simplex]:
        """Each simplex of the foam with its squared lengths, as a `FlatSimplex` or a `FlatTetrahedron`."""
        nodes, simplices = skeleton_of(self.foam).graph.nodes, []
        for simplex in range(len(self.foam)):
            squares = np.zeros((len(nodes), len(nodes)))
            for a, b in itertools.combinations(nodes, 2):
                edge = edge_name(self.foam, part_name(self.foam, simplex, (a, b)))
                assert edge is not None
                squares[a, b] = squares[b, a] = self.squared_lengths[edge]
            simplices.append(kind(squares, functools.partial(_written, self.foam, simplex)))
        return simplices

    def _bend(self, simplices: Sequence[FlatSimplex | FlatTetrahedron], sizes: Sequence[Array]) -> dict[Name, float]:
        """Set the angles, the volumes, the deficits and the action, and return the size of each face by its name.

        `sizes` is indexed [simplex, face]. It has the faces' areas, or in three dimensions their lengths.
        """
        foam, skeleton = self.foam, skeleton_of(self.foam)
        self.dihedral_angles: Floats = np.array([simplex.angles for simplex in simplices])
        self.volumes: Floats = np.array([simplex.volume for simplex in simplices])
        half_turn = 0 if self.is_lorentzian else math.pi
        by_name, bends = {}, {}
        for n, (wedges, inner, _) in enumerate(skeleton.faces):
            angles = [self.dihedral_angles[wedge.simplex, skeleton.place_of(wedge)] for wedge in wedges]
            by_name[face_name(foam, n)] = float(sizes[wedges[0].simplex][skeleton.place_of(wedges[0])])
            bends[face_name(foam, n)] = (2 if inner else 1) * half_turn - math.fsum(angles)
        self.deficits: dict[Name, float] = _ByName(foam, {face: bends[face] for face in foam.inner_faces})
        self.action = math.fsum(by_name[face] * bends[face] for face in by_name)
        return by_name

    def _on_facets(self, values: Sequence[Array]) -> dict[Name, float]:
        """A mapping from the facets to their `values` [simplex, facet]. In three dimensions, those are triangles."""
        by_name = {}
        for simplex, own in enumerate(values):
            for facet, value in enumerate(own):
                by_name[node_name(self.foam, Node(simplex, facet))] = float(value)
        return _ByName(self.foam, by_name)

    def _fill_in_three_dimensions(self) -> None:
        tetrahedra = self._flat_simplices(FlatTetrahedron)
        self.is_lorentzian = False
        self._bend(tetrahedra, [tetrahedron.lengths for tetrahedron in tetrahedra])
        self.areas: dict[Name, float] = self._on_facets([tetrahedron.areas for tetrahedron in tetrahedra])
        self.tetrahedron_volumes: dict[Name, float] = {
            part_name(self.foam, n, range(4)): tetrahedron.volume for n, tetrahedron in enumerate(tetrahedra)
        }
        self.normals: dict[Name, Floats] = {}

    def _fill_in_four_dimensions(self) -> None:
        foam = self.foam
        self._signs = _orientations(foam)
        self._simplices = simplices = self._flat_simplices(FlatSimplex)
        self.is_lorentzian = simplices[0].is_lorentzian
        if unlike := [n for n, simplex in enumerate(simplices) if simplex.is_lorentzian != self.is_lorentzian]:
            lorentzian, euclidean = (0, unlike[0]) if self.is_lorentzian else (unlike[0], 0)
            raise ValueError(
                f"the simplex {part_name(foam, lorentzian, NODES)} is Lorentzian, but "
                f"{part_name(foam, euclidean, NODES)} is Euclidean; give squared lengths that make all of one kind"
            )
        self.areas = _ByName(foam, self._bend(simplices, [simplex.areas for simplex in simplices]))
        self.tetrahedron_volumes = self._on_facets([simplex.tetrahedron_volumes for simplex in simplices])
        self._origin = remember(foam, [simplex.squares for simplex in simplices], self._signs)
        vertex = functools.cache(self.vertex)
        normals = {}
        for name, (simplex, e) in zip(foam.boundary_tetrahedra, skeleton_of(foam).boundary):
            normals[name] = on_faces(np.roll(vertex(simplex).normals[e], -e, axis=0), foam.faces_of(name))
        self.normals = _ByName(foam, normals)

    def vertex(self, simplex: int = 0) -> Geometry:
        """The areas `j` and the `normals` of one simplex, by its number, as `coherent_vertex` takes them.

        Its tetrahedron e is opposite its vertex e. The areas are not rounded to spins.

        Returns:
            A `Geometry`.

        >>> j, normals = ReggeGeometry(Triangulation([range(5)]), 8 / 3**0.5).vertex(0)
        >>> j.round(9), normals.shape
        (array([2., 2., 2., 2., 2., 2., 2., 2., 2., 2.]), (5, 4, 3))
        """
        if self.foam.dimension == 3:
            raise ValueError("a tetrahedron has no coherent vertex; PonzanoRegge().saddle_vertex takes its six spins")
        try:
            flat = self._simplices[operator.index(simplex)]
        except (TypeError, IndexError):
            raise ValueError(f"simplex is {simplex!r}; write a number from 0 to {len(self.foam) - 1}") from None
        return Geometry(flat.areas.copy(), self._signs[simplex] * flat.normals() + 0.0)

    def _variations(self) -> tuple[Variations, Array]:
        """The geometries near this one, and its own lengths."""
        return Variations(self.foam, self.is_lorentzian), np.sqrt(list(self.squared_lengths.values()))

    def _with_lengths(self, lengths: Array, changed: Sequence[int]) -> "ReggeGeometry":
        """A copy in which the edges at the places `changed` have these lengths. The others keep their exact squares."""
        edges = self.foam.edges
        return ReggeGeometry(self.foam, self.squared_lengths | {edges[n]: float(lengths[n]) ** 2 for n in changed})

    def _places(self, edges: Any, variations: Variations) -> list[int]:
        """The places in `foam.edges` of the edges that a user has named."""
        if isinstance(edges, str) or not isinstance(edges, Iterable):
            raise TypeError(f"edges is {edges!r}; give a list of some of foam.edges")
        places = []
        for edge in edges:
            if (name := edge_name(self.foam, edge)) is None:
                raise ValueError(f"edges names {edge!r}, which is not among foam.edges, such as {self.foam.edges[0]}")
            places.append(variations.places[name])
        return places

    def action_gradient(self, edges: Iterable[Any] | None = None) -> Floats:
        """The derivatives of `action` by the lengths of some edges, and not by their squares. By default, `foam.edges`.

        >>> ReggeGeometry(Triangulation.named("delta4"), 1).action_gradient([(0, 1)]).round(4)
        array([2.6891])
        """
        variations, lengths = self._variations()
        return variations.at(lengths).gradient[self._places(self.foam.edges if edges is None else edges, variations)]

    def action_hessian(self, edges: Iterable[Any] | None = None) -> Floats:
        """The second derivatives of `action` by the lengths of some edges, as a matrix. By default, `foam.edges`.

        >>> ReggeGeometry(Triangulation.named("delta4"), 1).action_hessian().shape
        (15, 15)
        """
        variations, lengths = self._variations()
        places = self._places(self.foam.edges if edges is None else edges, variations)
        return variations.at(lengths).hessian[np.ix_(places, places)]

    def solved(self) -> "ReggeGeometry":
        """A geometry with this boundary that solves Regge's equations: its action is stationary in the inner lengths.

        Newton's method starts from this geometry, and if that fails from shorter and longer inner edges. An inner
        vertex that can move freely is moved as little as can be. If no solution is reached, a ValueError says so.

        >>> geometry = ReggeGeometry(Triangulation.named("ball"), 1).solved()
        >>> round(min(geometry.squared_lengths.values()), 6), round(max(map(abs, geometry.deficits.values())), 9)
        (0.4, 0.0)
        """
        variations, lengths = self._variations()
        if not (inner := self._places(self.foam.inner_edges, variations)):
            return self
        for factor in _STARTS:
            start = lengths.copy()
            start[inner] *= factor
            with contextlib.suppress(ValueError):  # the start is no geometry
                found, _ = variations.fitted(start, inner, lambda own: (own.gradient[inner], own.hessian[inner]))
                reached = variations.at(found)
                if abs(reached.gradient[inner]).max() < _SOLVED * abs(reached.size_slopes).max():
                    return self._with_lengths(found, inner)
        raise ValueError(
            "no solution of Regge's equations was reached from these inner lengths; start from others, "
            "or give a boundary that is nearer to that of a flat geometry"
        )

    def refitted(self, areas: Mapping[Any, Any]) -> "ReggeGeometry":
        """A geometry near this one, scaled and bent so that some faces come as near as they can to given areas.

        A foam mostly has more faces than edges. The fit is then by least squares, and its `areas` say how near it is.

        >>> geometry = ReggeGeometry(Triangulation([range(5)]), 1)
        >>> fitted = geometry.refitted(dict.fromkeys(geometry.areas, 10) | {(0, 1, 2): 10.5})
        >>> round(fitted.areas[0, 1, 2], 9), round(fitted.areas[0, 1, 3], 9)
        (10.5, 10.0)
        """
        self._require_four_dimensions("refitted")
        if not (isinstance(areas, Mapping) and areas):
            raise TypeError(f"areas is {areas!r}; give a mapping from some faces to their areas")
        given = read_face_spins(self.foam, areas, "areas", None, positive_real)
        faces, wanted = list(given), np.array(list(given.values()))
        variations, lengths = self._variations()
        scale = wanted.sum() / variations.at(lengths).sizes[faces].sum()
        lengths *= math.sqrt(scale)
        every = list(range(len(lengths)))
        lengths, has_settled = variations.fitted(
            lengths, every, lambda own: (own.sizes[faces] - wanted, own.size_slopes[faces])
        )
        fitted = self._with_lengths(lengths, every)
        if not has_settled or (fitted.volumes / self.volumes).min() < _FLATTENED * scale**2:
            raise ValueError("a simplex goes flat on the way to these areas; give areas nearer to the geometry's own")
        return fitted

    def spins(self, scale: float = 1, *, step: float = 0.5) -> dict[Name, float]:
        """Spins for the boundary faces that couple, and are nearest to `scale` times their areas, by least squares.

        They are multiples of `step`. That is ½ for BF and the Lorentzian model, 1 for EPR, and for Riemannian EPRL its
        smallest spin.

        >>> ReggeGeometry(Triangulation.named("delta3"), 1).spins(100)[0, 1, 3]
        43.5
        """
        self._require_four_dimensions("spins")
        scale, step = positive_real(scale, "scale"), positive_real(step, "step")
        foam, skeleton = self.foam, skeleton_of(self.foam)
        names = {n: face_name(foam, n) for n, face in enumerate(skeleton.faces) if not face.inner}
        steps = rounded_steps(skeleton, {n: scale * self.areas[name] / step for n, name in names.items()})
        for node in skeleton.boundary:
            if not channels(*(steps[face] for face in skeleton.legs(node))):
                name = node_name(foam, node)
                raise ValueError(
                    f"scale is {scale:g}, at which the spins of the tetrahedron {name} cannot meet; raise it"
                )
        return {name: step * steps[n] for n, name in names.items()}

    def _require_four_dimensions(self, call: str) -> None:
        if self.foam.dimension == 3:
            raise ValueError(f"{call} is for four dimensions; in three, an edge's length is its spin plus ½")

    @classmethod
    def from_areas(cls, j: ArrayLike) -> list["ReggeGeometry"]:
        """A list of the single simplices that have ten given areas. It may be empty.

        The areas are in the order of a vertex's `j`, and need not be spins. The Euclidean simplices come first,
        and then the Lorentzian ones with spacelike tetrahedra; each kind by falling volume.
        If the search fails, it warns that the list may lack some, or raises ValueError if it has found none.

        >>> [round(geometry.action, 3) for geometry in ReggeGeometry.from_areas([4, 5, 4, 5, 4, 5, 5, 5, 5, 5])]
        [85.092, 85.171, 85.171]
        """
        areas = _read_areas(j)
        foam = Triangulation([NODES])
        found = []
        solutions, is_complete = fitting_squares(areas)
        for squares in solutions:
            with contextlib.suppress(ValueError):  # it has a timelike tetrahedron, or is no simplex at all
                found.append(cls(foam, dict(zip(EDGES, squares))))
                found[-1]._origin.areas = areas
        if not is_complete:
            problem = "some solutions for these areas could not be followed"
            mend = "Areas that are less unequal, or changed in their last digits, may mend that"
            if not found:
                raise ValueError(f"{problem}, so it is unknown whether j fits a simplex. {mend}")
            warn(f"{problem}, so the list of simplices may lack some. {mend}", AccuracyWarning)
        largest = max((geometry.volumes[0] for geometry in found), default=1)
        return sorted(found, key=lambda geometry: (geometry.is_lorentzian, -round(geometry.volumes[0] / largest, 6)))

    def __getstate__(self) -> dict[str, Any]:
        return {"foam": self.foam, "squared_lengths": self.squared_lengths}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(ReggeGeometry(**state)))

    def __repr__(self) -> str:
        kind = "Lorentzian" if self.is_lorentzian else "Euclidean"
        size = f"{len(self.foam)} simplices" if len(self.foam) > 1 else "1 simplex"
        return f"<ReggeGeometry: {size}, {kind}, action {self.action:.6g}>"


def with_areas(simplex: ReggeGeometry, areas: Array) -> ReggeGeometry | None:
    """A single simplex refitted to some areas, to which its own are nearly in proportion. None if no fit is near."""
    typed = np.array(list(simplex.squared_lengths.values()))
    if (squares := refitted(typed * areas.max() / simplex.vertex().j.max(), areas)) is None:
        return None
    fitted = ReggeGeometry(Triangulation([NODES]), dict(zip(EDGES, squares)))
    fitted._origin.areas, fitted._origin.typed = areas, typed
    return fitted


def _read_areas(j: Any) -> Array:
    """A user's ten areas, checked, in the order of a vertex's `j`."""
    given = np.asarray(in_order(j, "j", "j"), object)
    if given.shape not in ((), (10,)):
        raise ValueError(f"j has shape {given.shape}; give ten areas, or one number for all")
    areas = np.array([real_number(area, f"j[{n}]") for n, area in enumerate(np.broadcast_to(given, 10))])
    if areas.min() <= 0:
        raise ValueError(f"j[{areas.argmin()}] is {areas.min():g}; write an area above 0")
    return areas
