"""Turns the sum over the inner spins into integrals, by Poisson's formula, and picks the one that counts most.

A spin is n steps of its model, and the n of each tetrahedron add up to an even number. Poisson's formula for that
lattice has an integral for each **winding**: a factor exp(𝐢πkn) on each summed face, with a whole k. The odd k must be
those of the faces of some set of tetrahedra, whose fixed faces then get (−1)^n too.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._foams.triangulations.skeleton import Skeleton
from .._labels.annotations import Array
from .._labels.bit_vectors import eliminated, set_bits


def _half_turns(skeleton: Skeleton) -> Array:
    """A whole number for each face, such that the state sum is (−1)^(Σ turns · j) times the integral of its wedges.

    A flipped face has the sign (−1)^2j. And in the vertex's basis, a coherent intertwiner has the sign
    (−1)^(j₀ − j₁ + j₂ − j₃) of its four legs, which cancels over the five tetrahedra of a simplex, but not over the
    boundary of a foam.
    """
    turns = 2 * np.array([face.flipped for face in skeleton.faces], int)
    for node in skeleton.boundary:
        np.add.at(turns, skeleton.legs(node), [1, -1, 1, -1])
    return np.asarray(turns)


class Windings:
    """The lattice of a foam's summed spins: its density, and the winding to take at a point."""

    def __init__(self, skeleton: Skeleton, summed: Sequence[int], step: float) -> None:
        """`summed` has the faces whose spins are summed, and `step` is the model's step between ordinary spins."""
        self._step = step
        self._skeleton = skeleton
        self._summed = np.array(summed, int)
        self._fixed = sorted(set(range(len(skeleton.faces))).difference(summed))
        self._signs = 1j * math.pi * _half_turns(skeleton)

    def _tetrahedra(self, faces: Sequence[int]) -> dict[int, int]:
        """A basis of the sets of faces that tetrahedra have, where bit n stands for faces[n]."""
        return eliminated(self._skeleton.parity_rows(faces))

    def log_density(self, spins: Array) -> float:
        """The logarithm of the number of labellings in a unit volume of the summed spins, given the fixed spins."""
        basis = self._tetrahedra([*self._fixed, *self._summed.tolist()])
        steps = spins[self._fixed] / self._step
        if not (steps % 1).any():  # other numbers stand for no labelling, and have no parity
            conditions = (set_bits(row) for length, row in basis.items() if length <= len(self._fixed))
            if any((steps[faces] % 2).sum() % 2 for faces in conditions):
                return -math.inf
        halvings = sum(length > len(self._fixed) for length in basis)
        return -halvings * math.log(2) - len(self._summed) * math.log(self._step)

    def offsets(self, slopes: Array) -> Array:
        """What each face adds to its slope ∂S/∂j: its sign, and the winding that leaves the least on summed faces.

        Each k is the whole number nearest to the one that would cancel its face's phase. If those k do not make an
        allowed winding, the faces whose rounding was closest to a tie take their second nearest.
        """
        wanted = -(slopes + self._signs).imag * self._step / math.pi
        doubts = abs(wanted - wanted.round())[self._summed]
        faces = np.array([*self._fixed, *self._summed[np.argsort(-doubts.round(9), kind="stable")]], int)
        basis = self._tetrahedra(faces.tolist())
        odd = 0  # bit n says whether faces[n] has an odd k. The surest faces have the highest bits, and choose first
        for length in sorted(basis, reverse=True):
            if length > len(self._fixed) and (odd >> (length - 1)) % 2 != round(wanted[faces[length - 1]]) % 2:
                odd ^= basis[length]
        k = np.zeros(len(faces))
        k[faces[set_bits(odd)]] = 1
        k[self._summed] += 2 * np.round((wanted - k)[self._summed] / 2)
        return np.asarray(self._signs + 1j * math.pi * k / self._step)
