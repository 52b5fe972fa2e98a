"""The derivatives of the Regge action and of the areas by the edges' lengths, and Newton's method for the lengths."""

import contextlib
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._foams.triangulations.triangulation import Triangulation, edge_name, part_name, skeleton_of
from .._labels.annotations import Array
from .simplex import FlatSimplex
from .tetrahedra import FlatTetrahedron

_MOST_STEPS = 100
_HALVINGS = 30  # the most times that a step is halved, while it leads to no geometry or to no smaller residual
_SETTLED = 1e-13  # the step, relative to the lengths, below which Newton's method stops
_GAUGE = 1e-10  # the singular value, over the largest, below which a direction is left alone


class Variation(NamedTuple):
    """A geometry to second order in its lengths."""

    sizes: Array  # of the faces: their areas, or in three dimensions their lengths
    size_slopes: Array  # [face, edge]: the derivatives of the sizes
    gradient: Array  # of the action
    hessian: Array  # of the action


def _size_derivatives(sides: Array) -> tuple[float, Array, Array]:
    """A face's size with its gradient and Hessian, from the length of its one side or of its three."""
    if len(sides) == 1:
        return sides[0], np.ones(1), np.zeros((1, 1))
    squares = sides * sides
    area = math.sqrt(squares.sum() ** 2 - 2 * squares @ squares) / 4
    excess = squares.sum() - 2 * squares
    gradient = sides * excess / (8 * area)
    of_square = np.diag(excess - 4 * squares) / 8 + np.outer(sides, sides) / 4  # half the Hessian of area²
    return area, gradient, (of_square - np.outer(gradient, gradient)) / area


def _angle_slopes(squares: Array, pairs: Sequence[tuple[int, ...]], angles: Array, is_lorentzian: bool) -> Array:
    """The derivatives ∂θ/∂l of one simplex's dihedral angles by its lengths, as [face, edge].

    `pairs` has the two facets (a, b) of each face. With G the inner products of the barycentric gradients,
    cos θ = −G_ab / √(G_aa G_bb). The derivative of G_ab by the squared length ij is (G_ai G_bj + G_aj G_bi) / 2.
    """
    unit = squares.max()
    bordered = np.pad(-squares / (2 * unit), (0, 1), constant_values=1)
    bordered[-1, -1] = 0
    gram = np.linalg.inv(bordered)[:-1, :-1] / unit  # G, from the inverse of the Cayley-Menger matrix
    (a, b), (i, j) = np.transpose(pairs), np.triu_indices(len(squares), 1)
    lengths = np.sqrt(squares[i, j])

    def change(first: Array, second: Array) -> Array:
        return np.asarray(lengths * (gram[first][:, i] * gram[second][:, j] + gram[first][:, j] * gram[second][:, i]))

    relative = (change(a, a) / gram[a, a, None] + change(b, b) / gram[b, b, None]) / 2
    slopes = (change(a, b) - gram[a, b, None] * relative) / np.sqrt(gram[a, a] * gram[b, b])[:, None]
    return np.asarray(slopes / (abs(np.sinh(angles)) if is_lorentzian else np.sin(angles))[:, None])


class Variations:
    """The geometries of one foam and one signature, as functions of the lengths in the order of `foam.edges`."""

    def __init__(self, foam: Triangulation, is_lorentzian: bool) -> None:
        self._skeleton = skeleton = skeleton_of(foam)
        self._is_lorentzian = is_lorentzian
        self._kind = FlatSimplex if foam.dimension == 4 else FlatTetrahedron
        self.places = {edge: n for n, edge in enumerate(foam.edges)}
        graph = skeleton.graph
        own_edges = list(itertools.combinations(graph.nodes, 2))
        names: list[list[Any]] = []
        for simplex in range(len(foam)):
            names.append([edge_name(foam, part_name(foam, simplex, edge)) for edge in own_edges])
        # _edges has the places of each simplex's edges, and _sides says which of those are the sides of each face.
        self._edges: Array = np.array([[self.places[name] for name in own] for own in names])
        corners = (graph.vertices_without(*pair) for pair in graph.pairs)
        self._sides = [[own_edges.index(side) for side in itertools.combinations(some, 2)] for some in corners]

    def at(self, lengths: Array) -> Variation:
        """The variation at some lengths. It raises ValueError if they make no geometry of this signature."""
        skeleton, count = self._skeleton, len(lengths)
        half_turn = 0 if self._is_lorentzian else math.pi
        bends = np.array([half_turn * (1.0 + face.inner) for face in skeleton.faces])
        bend_slopes, size_slopes = np.zeros((2, len(bends), count))
        sides: dict[int, Array] = {}
        for edges, faces in zip(self._edges, skeleton.simplex_faces):
            squares = np.zeros((len(skeleton.graph.nodes),) * 2)
            squares[np.triu_indices(len(squares), 1)] = lengths[edges] ** 2
            squares = squares + squares.T
            simplex = self._kind(squares)
            if simplex.is_lorentzian != self._is_lorentzian or lengths.min() <= 0:
                raise ValueError("the lengths have changed the signature")
            slopes = _angle_slopes(squares, skeleton.graph.pairs, simplex.angles, self._is_lorentzian)
            np.subtract.at(bends, faces, simplex.angles)
            np.subtract.at(bend_slopes, np.ix_(faces, edges), slopes)
            sides.update(zip(faces, edges[self._sides]))
        sizes, hessian = np.zeros(len(bends)), np.zeros((count, count))
        for face, own in sides.items():
            sizes[face], gradient, second = _size_derivatives(lengths[own])
            np.add.at(size_slopes[face], own, gradient)
            np.add.at(hessian, np.ix_(own, own), bends[face] * second)
        hessian += size_slopes.T @ bend_slopes  # by Schläfli's identity, the gradient has no term from the angles
        return Variation(sizes, size_slopes, bends @ size_slopes, (hessian + hessian.T) / 2)

    def fitted(
        self, lengths: Array, free: Sequence[int], equations: Callable[[Variation], tuple[Array, Array]]
    ) -> tuple[Array, bool]:
        """Change the `free` lengths to make a residual least, by the shortest steps of the Gauss-Newton method.

        `equations` gives the residual and its slopes [equation, edge]. Returns the lengths, and whether they settled.
        """
        residual, slopes = equations(self.at(lengths))
        for _ in range(_MOST_STEPS):
            step = np.zeros(len(lengths))
            step[free] = np.linalg.lstsq(slopes[:, free], -residual, rcond=_GAUGE)[0]
            if abs(step / lengths).max() < _SETTLED:
                return lengths, True
            for halvings in range(_HALVINGS):
                with contextlib.suppress(ValueError):
                    after = equations(self.at(moved := lengths + step / 2**halvings))
                    if np.linalg.norm(after[0]) < np.linalg.norm(residual):
                        lengths, (residual, slopes) = moved, after
                        break
            else:  # a step whose square is lost in rounding cannot be seen to help
                return lengths, bool(abs(step / lengths).max() < math.sqrt(_SETTLED))
        return lengths, False
