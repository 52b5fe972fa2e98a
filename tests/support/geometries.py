"""Regge geometries for the tests and the benchmarks."""

import itertools
import json
import math
from pathlib import Path

import numpy as np

import spinfoam as sf

DELTA3 = sf.Triangulation.named("delta3")
FLAT = 4 * math.sqrt(3 / 5)
MINKOWSKI = np.array([-1, 1, 1, 1])


def delta3_lengths(a):
    """The squared lengths with which every boundary face has unit area. The foam is flat at a = FLAT."""
    return {(x, y): a if (x < 3) == (y < 3) else 4 / a + a / 4 for x, y in DELTA3.edges}


def delta3(a=FLAT):
    return sf.ReggeGeometry(DELTA3, delta3_lengths(a))


def from_points(foam, points, metric=1):
    return sf.ReggeGeometry(foam, {(a, b): (metric * (points[a] - points[b]) ** 2).sum() for a, b in foam.edges})


def spacelike_points(rng, thin_wedges=None):
    """Five in Minkowski space, whose tetrahedra are all spacelike. A simplex has four thin wedges, or six."""
    while True:
        points = rng.normal(size=(5, 4)) * [0.15, 1, 1, 1]
        try:
            geometry = from_points(sf.Triangulation([range(5)]), points, MINKOWSKI)
        except ValueError:
            continue
        if thin_wedges in (None, (geometry.dihedral_angles > 0).sum()):
            return points


def retyped(simplices, lengths, rng, keep_first=False):
    """The same geometry with other names, and with its simplices and their vertices in other orders."""
    vertices = sorted(set(itertools.chain(*simplices)))
    names = dict(zip(vertices, rng.permutation(list("abcdefghijkl"[: len(vertices)])).tolist()))
    rows = [[*row[:keep_first], *rng.permutation(row[keep_first:])] for row in rng.permutation(simplices)]
    foam = sf.Triangulation([[names[vertex] for vertex in row] for row in rows])
    return sf.ReggeGeometry(foam, {(names[a], names[b]): square for (a, b), square in lengths.items()}), names


def double_delta3(change=0.0):
    """The six Lorentzian simplices of D. Qu, which are flat until the length of the edge (1, 3) is changed."""
    stored = json.loads((Path(__file__).parents[1] / "data" / "saddles.json").read_text())["double delta3"]
    foam = sf.Triangulation(stored["simplices"])
    flat = from_points(foam, dict(enumerate(np.array(stored["coordinates_txyz"]), 1)), MINKOWSKI)
    return sf.ReggeGeometry(foam, flat.squared_lengths | {(1, 3): (flat.squared_lengths[1, 3] ** 0.5 + change) ** 2})


def chain_of(geometry, simplices, copies):
    """Copies of a geometry in a row. Each is the mirror image of the one before, in a tetrahedron of its boundary."""
    first = geometry.foam.boundary_tetrahedra[0]
    ends = first, min(geometry.foam.boundary_tetrahedra, key=lambda other: len(set(first) & set(other)))
    names = {vertex: vertex for simplex in simplices for vertex in simplex}
    rows, squares = [], {}
    for n in range(1, copies + 1):
        rows += [[names[vertex] for vertex in simplex] for simplex in simplices]
        squares |= {(names[a], names[b]): square for (a, b), square in geometry.squared_lengths.items()}
        names = {vertex: name if vertex in ends[n % 2] else vertex + 100 * n for vertex, name in names.items()}
    return sf.ReggeGeometry(sf.Triangulation(rows), squares)
