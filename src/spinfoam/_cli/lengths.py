"""Reads a table of edge lengths, and gives the spins and normals of its geometry."""

import argparse
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._foams.triangulations.triangulation import Name, Triangulation, edge_name
from .._geometry.regge import ReggeGeometry, with_areas
from .._labels.annotations import Array
from .._labels.pent import NAMES, NODES
from .._labels.spins import number
from .._running.warning import warn
from .lines import is_number
from .values import numbered_rows

# The names that a header may give to a column of lengths, and to one of squared lengths.
_PLAIN = ("length", "l")
_SQUARED = ("squared_length", "length_squared", "squared", "s", "l2", "l^2", "length^2")

_TYPING_ERROR = 2e-3  # the error that lengths with four digits can give an area, relative to the largest area
_LARGEST_MISS = 0.05  # the most that an area may differ from the spin it is rounded to, however large the areas are

Rows = list[tuple[str, tuple[Any, ...], float]]  # each row's place for errors, vertices and squared length


def add_lengths(group: Any, what: str) -> None:
    """Add the flags for edge lengths to a parser's group of options that exclude each other."""
    group.add_argument("--lengths", metavar="FILE", help=f"two vertices and a length on each row; {what}")
    group.add_argument("--squared-lengths", metavar="FILE", help="the same, with squared lengths")


def has_lengths(options: argparse.Namespace) -> bool:
    return bool(options.lengths or options.squared_lengths)


def _rows(options: argparse.Namespace) -> Rows:
    """The rows of the file that --lengths or --squared-lengths names."""
    is_plain = bool(options.lengths)
    flag, other = ("--lengths", "--squared-lengths") if is_plain else ("--squared-lengths", "--lengths")
    path = options.lengths or options.squared_lengths
    name, table = numbered_rows(path, flag, _PLAIN + _SQUARED)
    if name and (name in _PLAIN) != is_plain:
        raise ValueError(f"{flag} {path} has a column {name}; give the file with {other}")
    rows = []
    for where, cells in table:
        if len(cells) not in (3, 4) or not all(map(is_number, cells)):
            raise ValueError(f"{where} is not an edge and its length; write two vertices, and then the length")
        *vertices, value = map(number, cells)
        if not 0 < float(value) < np.inf:
            raise ValueError(f"{where} has {value}; every edge must be spacelike, so write a finite number above 0")
        rows.append((where, tuple(vertices), float(value) * float(value) if is_plain else float(value)))
    return rows


def _geometry(foam: Triangulation, rows: Rows) -> ReggeGeometry:
    squares: dict[Name, float] = {}
    for where, vertices, square in rows:
        if (edge := edge_name(foam, vertices if len(vertices) == 2 else (vertices[0], vertices[1:]))) is None:
            first, second = foam.edges[0]
            example = f"{first}:{second[0]},{second[1]}" if isinstance(second, tuple) else f"{first},{second}"
            raise ValueError(f"{where} names no edge of this foam; write one such as {example}")
        if squares.setdefault(edge, square) != square:
            raise ValueError(f"{where} gives the edge {edge} a second length; remove one")
    if missing := [edge for edge in foam.edges if edge not in squares]:
        raise ValueError(f"the table of lengths lacks the edge {missing[0]}; give every edge a row")
    return ReggeGeometry(foam, squares)


def _nearest_spins(areas: Array, faces: Sequence[Any], flag: str) -> Array:
    """The areas, rounded to spins. If one is too far from any spin, the error advises giving them with `flag`."""
    spins: Array = np.rint(2 * areas) / 2
    worst = int(abs(areas - spins).argmax())
    if abs(areas - spins)[worst] > min(_TYPING_ERROR * areas.max(), _LARGEST_MISS):
        raise ValueError(
            f"the face {faces[worst]} has the area {areas[worst]:.6g}, which is no spin; "
            f"give the spins with {flag}, or lengths whose areas are spins"
        )
    return spins


def _in_proportion(spins: Array, areas: Array, flag: str) -> bool:
    """Whether the spins are in proportion to the areas. If not, a warning says so."""
    fits = bool(abs(spins * areas.max() - areas * spins.max()).max() <= _TYPING_ERROR * areas.max() * spins.max())
    if not fits:
        warn(f"the spins of {flag} are not in proportion to the areas, so the tetrahedra do not close")
    return fits


def read_geometry(foam: Triangulation, options: argparse.Namespace) -> ReggeGeometry:
    if foam.dimension == 3:
        raise ValueError("in three dimensions the lengths are the spins; give those with --boundary")
    return _geometry(foam, _rows(options))


def foam_boundary(foam: Triangulation, given: Any, options: argparse.Namespace) -> tuple[Any, ReggeGeometry]:
    """The boundary's spins and the geometry. The spins are the `given` ones, or else the areas."""
    geometry = read_geometry(foam, options)
    if not (faces := foam.boundary_faces):
        raise ValueError("this foam has no boundary, so lengths would not change its sum; leave them out")
    areas = np.array([geometry.areas[face] for face in faces])
    if given is None:
        return dict(zip(faces, _nearest_spins(areas, faces, "--boundary").tolist())), geometry
    if not isinstance(given, dict) or all(face in given for face in faces):
        spins = np.array([given[face] if isinstance(given, dict) else given for face in faces], float)
        _in_proportion(spins, areas, "--boundary")  # called for its warning
    return given, geometry


def simplex_boundary(given: Sequence[Array], scale: float, options: argparse.Namespace) -> tuple[list[Array], Array]:
    """The rows of ten spins for one 4-simplex, and its normals.

    The spins are the `given` ones. If there are none, they are the areas, rounded so that `scale` times each is a spin.
    The normals are those of the lengths, once their last digits are mended to fit the spins.
    """
    rows = _rows(options)
    names = sorted({vertex for _, vertices, _ in rows for vertex in vertices})
    if len(names) != len(NODES):
        raise ValueError(f"the table of lengths has {len(names)} vertices; give the ten edges of one 4-simplex")
    geometry = _geometry(Triangulation([[int(name) if name == int(name) else name for name in names]]), rows)
    areas, normals = geometry.vertex()
    spins = list(given) or [_nearest_spins(scale * areas, NAMES["j"], "--j") / scale]
    if all(_in_proportion(row, areas, "--j") for row in spins) and spins[-1].all():
        normals = (with_areas(geometry, spins[-1]) or geometry).vertex().normals
    return spins, normals
