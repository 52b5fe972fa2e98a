"""The exponent S of a vertex or a foam, as a function of its group elements, its frames and its inner spins.

S = Σ j (the exponents of the face's wedges + an offset), over the faces. Spins are in units of a typical one here,
so that nothing depends on how large they are. Each point is the centre of its own coordinates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._labels.annotations import Array
from .._saddles.brackets import moved_matrices, wedge_series
from .._saddles.variables import FIXED, Variables
from .hessians import Assembler, GaussianMatrix


class Point(NamedTuple):
    """A value of all the integral's variables, which may be complex."""

    matrices: Array  # [wedge, place, 2, 2]
    spins: Array  # of each face
    logs: Array  # [wedge, bracket]: the brackets' logarithms at a point nearby, which choose the branches at this one


class SecondOrder(NamedTuple):
    """The exponent to second order about a point. The summed spins are its last variables."""

    point: Point  # with its own logarithms
    slopes: Array  # ∂S/∂j of each face, without its offset
    gradient: Array  # without the offsets
    matrix: GaussianMatrix  # minus the Hessian


class Exponent:
    """The exponent S of one integral: it expands S about a point, and moves a point by a step in the variables."""

    def __init__(self, variables: Variables, faces: Array, summed: Sequence[int], signs: Array | int = 1) -> None:
        """`faces` has the face of each wedge, and `summed` the faces whose spins are variables too.

        `signs` [wedge, variable] turn the integral's variables into each wedge's own.
        """
        self.form = variables.form
        self.log_measure = variables.log_measure
        self.faces = faces
        self.summed = np.array(summed, int)
        self.count = variables.count + len(summed)
        self.first_spin = variables.count  # the number of the first summed spin's variable
        self._places = variables.of_wedges
        self._signs = np.broadcast_to(signs, self._places.shape)
        self._sign_pairs = self._signs[:, :, None] * self._signs[:, None]
        spin_places = np.full(faces.max() + 1, FIXED)
        spin_places[self.summed] = range(self.first_spin, self.count)
        self._assembler = Assembler(np.column_stack([self._places, spin_places[faces]]), self.count)

    def point_at(self, matrices: Array, spins: Array) -> Point:
        """A point that takes the principal logarithm of each bracket."""
        return Point(matrices, spins.astype(complex), np.zeros((len(matrices), len(self.form.brackets))))

    def by_face(self, of_wedges: Array) -> Array:
        """The sums over the wedges of each face, along the first axis."""
        total = np.zeros((self.faces.max() + 1, *of_wedges.shape[1:]), complex)
        np.add.at(total, self.faces, of_wedges)
        return total

    def expansion(self, point: Point) -> SecondOrder:
        series = wedge_series(self.form, point.matrices)
        logs = np.log(series.brackets)
        logs += 2j * np.pi * np.round((point.logs - logs).imag / (2 * np.pi))
        exponents, spins = logs @ self.form.powers, point.spins[self.faces, None]
        gradient = series.gradient * self._signs
        blocks = np.zeros((len(gradient), gradient.shape[1] + 1, gradient.shape[1] + 1), complex)
        blocks[:, :-1, :-1] = -spins[:, None] * self._sign_pairs * series.hessian
        blocks[:, -1, :-1] = blocks[:, :-1, -1] = -gradient
        return SecondOrder(
            point._replace(logs=logs),
            self.by_face(exponents),
            self._assembler.vector(np.column_stack([spins * gradient, exponents])),
            self._assembler.matrix(blocks),
        )

    def moved(self, point: Point, step: Array) -> Point:
        """The point at which the variables have the values `step`."""
        spins = point.spins.copy()
        spins[self.summed] += step[self.first_spin :]
        own = np.append(step, 0)[self._places] * self._signs
        return Point(moved_matrices(self.form, point.matrices, own), spins, point.logs)
