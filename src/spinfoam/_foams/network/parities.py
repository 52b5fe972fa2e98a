"""Which faces of a foam can be odd together. A set of faces is a whole number, with a bit for each face.

The spins of a tetrahedron add up to an even number. So two labellings differ in the parities of a **cycle**: a set of
faces that meets every tetrahedron an even number of times.
"""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..._labels.bit_vectors import add_row, eliminated, reduced, set_bits
from .network import Network

# The search for short cycles eliminates the faces in several random orders.
_SEARCH_EFFORT = 400_000  # the number of further orders, times the square of the number of faces
_FEWEST_ORDERS, _MOST_ORDERS = 2, 60
_SPARE_CYCLES = 3  # the most spare cycles that are kept for each one that the search must find


class SettledParity(NamedTuple):
    """The face at `place` has the parity of `constant` plus the n of some `earlier` places."""

    place: int
    earlier: list[int]
    constant: int
    row: int  # the equation that says so


def parity_equations(tetrahedra: Iterable[Sequence[int]], faces: Iterable[int], known: Mapping[int, int]) -> list[int]:
    """A row of bits for each tetrahedron, which says that its n add up to an even number.

    `known` has the n, or just the parity, of some faces, and the lowest bit is the parity of their sum. Every other
    face must be among `faces`, and bit p + 1 stands for the one at place p there.
    """
    bits = {face: 2 << place for place, face in enumerate(faces)}
    rows = []
    for tetrahedron in tetrahedra:
        row = 0
        for face in tetrahedron:
            row ^= known[face] % 2 if face in known else bits[face]
        rows.append(row)
    return rows


def settled_parities(pivots: Mapping[int, int]) -> Iterator[SettledParity]:
    """The rules that a basis of `parity_equations` gives. Those equations must have a solution."""
    for row in pivots.values():
        *earlier, place = set_bits(row >> 1)
        yield SettledParity(place, earlier, row & 1, row)


def parity_rows(network: Network, faces: Sequence[int]) -> list[int]:
    """The `parity_equations` of a network, whose summed faces are given in the order of their bits."""
    return parity_equations(network.tetrahedra, faces, network.fixed)


def parities_can_fit(network: Network, summed: Sequence[int]) -> bool:
    """Whether some labelling gives every tetrahedron an even sum."""
    return 1 not in eliminated(parity_rows(network, summed))


def _shortened(vector: int, cycles: Sequence[int]) -> int:
    """A set of faces, made smaller by adding cycles to it for as long as one helps."""
    before = None
    while vector != before:
        before = vector
        for cycle in cycles:
            if (vector ^ cycle).bit_count() < vector.bit_count():
                vector ^= cycle
    return vector


class Cycles:
    """Short cycles of the summed faces, from which all others can be added up.

    The faces round an inner edge are a cycle. Those reach only one class of H²(M; Z₂), so the others are sought.
    """

    def __init__(self, network: Network, round_edges: Iterable[Sequence[int]]) -> None:
        """`round_edges` has the faces round each edge of the triangulation."""
        self._faces = [face for face in range(network.face_count) if face not in network.fixed]
        # Each face's bits mark the tetrahedra that have it an odd number of times.
        self._columns = [0] * network.face_count
        for place, tetrahedron in enumerate(network.tetrahedra):
            for face in tetrahedron:
                self._columns[face] ^= 1 << place
        self._fixed = network.fixed
        self.dimension = len(self._solve(self._faces)[0])
        local = {
            sum(1 << face for face in faces)
            for faces in round_edges
            if faces and network.fixed.keys().isdisjoint(faces) and not self._boundary(faces)
        }
        self._cycles = sorted(local) + self._others(sorted(local))
        self.cycles = list(map(set_bits, self._cycles))

    def near(self, spin: int) -> Array:
        """A labelling with the right parities. Each summed face has n = spin, or else |spin - 1|."""
        spins = np.array([self._fixed.get(face, spin) for face in range(len(self._columns))], np.intc)
        _, changed = self._solve(self._faces, self._boundary(np.flatnonzero(spins % 2).tolist()))
        spins[set_bits(_shortened(changed, self._cycles))] = abs(spin - 1)
        return spins

    def _boundary(self, faces: Iterable[int]) -> int:
        """The tetrahedra that some faces meet an odd number of times, as bits. A cycle has none."""
        total = 0
        for face in faces:
            total ^= self._columns[face]
        return total

    def _solve(self, faces: Sequence[int], odd: int = 0) -> tuple[list[int], int]:
        """A basis of the cycles, and some faces that meet just the `odd` tetrahedra an odd number of times.

        Each uses the earliest `faces` that it can.
        """
        pivots: dict[int, int] = {}
        basis, shift = [], len(self._columns)  # the low bits of a row say which faces' columns it is the sum of
        for face in faces:
            row = reduced(pivots, self._columns[face] << shift | 1 << face)
            if row >> shift:
                pivots[row.bit_length()] = row
            else:
                basis.append(row)
        return basis, reduced(pivots, odd << shift)

    def _others(self, local: Sequence[int]) -> list[int]:
        """The cycles that complete the `local` ones to a basis, and a few spare ones that are as short.

        They are the shortest that elimination meets in some random orders of the faces.
        """
        span = eliminated(local)
        if not (missing := self.dimension - len(span)):
            return []
        chance = random.Random(0)
        found = set()
        for _ in range(min(_MOST_ORDERS, _FEWEST_ORDERS + _SEARCH_EFFORT // len(self._faces) ** 2)):
            basis, _ = self._solve(sorted(self._faces, key=lambda _: chance.random()))
            trial = dict(span)
            for cycle in sorted(basis, key=int.bit_count):
                if add_row(trial, cycle):
                    found.add(_shortened(cycle, local))
        ranked = sorted(found, key=lambda cycle: (cycle.bit_count(), cycle))
        needed = [cycle for cycle in ranked if add_row(span, cycle)]
        spare = [cycle for cycle in ranked[: ranked.index(needed[-1])] if cycle not in needed]
        return needed + spare[: _SPARE_CYCLES * missing]
