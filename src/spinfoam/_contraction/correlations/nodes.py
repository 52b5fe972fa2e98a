"""A tetrahedron whose P pair is tied to its Q pair, in factors that a ring can take.

For each cell (a, b), the petals and the state make a matrix from the Q pair to the P pair, with i summed. Cut at a
tolerance, it is a short sum of terms, and they take the place of i on the bond. Most cells need far fewer terms than
one decomposition for each i would give them.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.base.workspace import Workspace
from ..._core.contraction.node_matrices import factorise, node_matrix
from ..._labels.annotations import Array
from ..._results.arrays import complex_product
from ..._results.scaled import shifted
from ..._running.blocks import digest
from ..._running.memory import require
from ..._running.run import ROUNDING
from ..._running.threads import INLINE, share
from ..ring.petal_tables import PetalTable, slots_of, table_bytes, table_of, table_shape
from ..ring.spaces import EQUAL_SIDES
from ..ring.steps import End, Petals, RingNode
from .tables import TetrahedronTable

Cell = tuple[int, int]  # its place in an array of cells
Pair = tuple[Sequence[int], Sequence[int]]  # the labels of j_{1,e} and of the other face

_FEW_ENTRIES = 50_000  # in all the matrices, below which threads do not pay
_WORST_CANCELLATION = 1e100  # a sum that cancels by more counts as cancelling by this, so that squares cannot overflow
_WIDEST_SHIFT = 500  # a faint cell's tolerance is scaled up by at most 2 to this power, lest its square overflow


class Pairs(NamedTuple):
    """Some pairs of faces, by their places in the tables."""

    others: Array  # the index of the other face's label
    slots: Array  # of j_{1,e}, as `slots_of` gives them
    places: Array  # in the flattened array [j1, the other j]
    sums: Array  # of their labels

    def take(self, chosen: Array) -> "Pairs":
        return Pairs(*(array[chosen] for array in self))


class _CellLabels(NamedTuple):
    parity: int  # of the sum of a pair's labels
    intertwiners: Array  # their places in the bond's list
    measure: float  # takes a squared norm to that on intertwiners of unit norm


class _Matrix(NamedTuple):
    """The matrix of one cell, without its empty rows and columns."""

    parts: Array  # [real or imaginary, P pair, Q pair], with the largest entry near 1
    exponent: int  # of the power of two that the parts leave out; even
    p_pairs: Pairs
    q_pairs: Pairs
    squared_terms: float  # the sum over the entries of the square of the largest term in each one's sum over i


class _Survey(NamedTuple):
    """Squared norms of a node, in units of 4**exponent."""

    profile: Array  # for each sum of the four labels
    unsymmetric: float  # of the part that would be lost if the matrices were made symmetric
    terms: float  # had the sums over i not cancelled
    exponent: int
    cells: int  # how many are not zero


class CellTerms(NamedTuple):
    """The matrix of one cell, written as the sum over terms of sign * p * q. What is left over is dropped."""

    p: Array  # [term, P pair]
    q: Array
    signs: Array
    p_pairs: Pairs
    q_pairs: Pairs


class CutNode(NamedTuple):
    """A node whose matrices have each been cut to a short sum of products."""

    name: str  # a hash of all that it was made from
    cells: dict[Cell, CellTerms]
    exponent: int  # of the power of two that the terms leave out
    symmetric: bool  # whether p = q
    rest: float  # the norm of what is cut, relative to that of the node
    cancellation: float  # the factor by which the sums over i and k that made it have cancelled


def _pairs_by_parity(pair: Pair) -> list[Pairs]:
    """All pairs of the labels of two faces: those with an even sum, and those with an odd one."""
    firsts, others = (places.ravel() for places in np.indices([len(labels) for labels in pair], np.intp))
    sums = np.array(pair[0])[firsts] + np.array(pair[1])[others]
    every = Pairs(others, np.array(slots_of(pair[0]))[firsts], np.arange(len(sums), dtype=np.intp), sums)
    return [every.take(sums % 2 == parity) for parity in (0, 1)]


class NodeMatrices:
    """The matrices of a plain node times its tie, whose faces have the labels `p_pair` and `q_pair`."""

    def __init__(self, node: RingNode, p_pair: Pair, q_pair: Pair, tie: TetrahedronTable, threads: int) -> None:
        self.space = node.space
        self.pairs = p_pair, q_pair
        self.has_mirror = node.space.sides == EQUAL_SIDES and not (isinstance(node.p_end, Petals) and node.p_end.ks)
        self.name = digest(node.space, node.q_end, node.weights, node.p_end, node.exponent, tie)
        self._node = node
        self._shape = [len(first) * len(second) for first, second in self.pairs]  # of a whole matrix
        self._threads = INLINE if math.prod(self._shape) * math.prod(node.space.shape) < _FEW_ENTRIES else threads
        self._by_parity = [_pairs_by_parity(pair) for pair in self.pairs]
        self._take(tie)

    def _take(self, tie: TetrahedronTable) -> None:
        """Keeps the tie's table, as [P pair, Q pair, i, real or imaginary], and the exponent that it leaves out."""
        table, exponent = tie.values
        self._exponent = self._node.exponent + exponent
        self._table = np.ascontiguousarray(table).view(float).reshape(*self._shape, table.shape[4], 2)

    @property
    def nbytes(self) -> float:
        ends = {self._node.p_end, self._node.q_end}
        return self._table.nbytes + sum(table_bytes(end) for end in ends if end is not None)

    def _petals(self, end: End | None, pair: Pair) -> PetalTable:
        """The table of the P end or the Q end. BC has no petals, so its table has only the root of its measure."""
        if end is not None:
            return table_of(end, self._threads)
        values = np.zeros(table_shape(self.space, pair, 1))
        for x, other in enumerate(pair[1]):
            for j1, slot in zip(pair[0], slots_of(pair[0])):
                a = np.arange(abs(j1 - other), min(j1 + other, self.space.high) + 1, 2)
                a = a[a >= self.space.low]
                values[0, x, a - self.space.low, 0, slot, 0] = 1 / np.sqrt(a + 1)
        return PetalTable(values, 0, np.ones(()))

    @cached_property
    def _ends(self) -> list[PetalTable]:
        require("this contraction", self.nbytes)
        return [self._petals(end, pair) for end, pair in zip((self._node.p_end, self._node.q_end), self.pairs)]

    @cached_property
    def _cells(self) -> dict[Cell, _CellLabels]:
        """The cells whose matrices must be made. With a mirror, (a, b) stands for (b, a) too."""
        a, b = self.space.channels()
        if not self.space.intertwiners:
            spins = a[:, 0].tolist()
            return {(n, 0): _CellLabels(x % 2, np.zeros(1, np.intp), (x + 1.0) ** 2) for n, x in enumerate(spins)}
        firsts, depths, kinds = self.space.cells()
        parities = (a if self.space.sides.minus % 2 else b) % 2
        copies = np.sign(a - b) + 1 if self.has_mirror else np.ones_like(a)
        measures = copies * (a + 1.0) * (b + 1.0)
        cells = {}
        for row, column in np.argwhere(copies * depths > 0).tolist():
            cell = row, column
            intertwiners = kinds[firsts[cell] :][: depths[cell]].astype(np.intp)
            cells[cell] = _CellLabels(parities[cell], intertwiners, measures[cell])
        return cells

    def _entries(self, cell: Cell) -> tuple[Array, Array, list[Pairs]]:
        """A cell's matrix as [real or imaginary, P pair, Q pair], the largest term of each entry, and those pairs."""
        parity, intertwiners, _ = self._cells[cell]
        petals, pairs = [], []
        for end, by_parity, weights in zip(self._ends, self._by_parity, (self._node.weights[intertwiners], 1)):
            some = by_parity[parity]
            parts = end.values[:, some.others, cell[0], cell[1], some.slots, : len(intertwiners)]
            weighted = complex_product(parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0], weights)
            live = np.flatnonzero(weighted.any(axis=1))
            petals.append(np.stack([weighted.real[live], weighted.imag[live]]))
            pairs.append(some.take(live))
        on_i = intertwiners if self._table.shape[2] > 1 else 0 * intertwiners
        parts, sizes = node_matrix(petals[0], petals[1], self._table, pairs[0].places, pairs[1].places, on_i)
        return parts, sizes, pairs

    def _matrix(self, cell: Cell) -> _Matrix | None:
        """A cell's matrix, trimmed and scaled; None if it is zero."""
        parts, sizes, pairs = self._entries(cell)
        if not parts.any():
            return None
        rows, columns = np.flatnonzero(parts.any(axis=(0, 2))), np.flatnonzero(parts.any(axis=(0, 1)))
        if np.array_equal(pairs[0].places, pairs[1].places):  # rounding must not spoil a symmetry
            rows = columns = np.union1d(rows, columns)
        exponent = math.frexp(abs(parts).max())[1] // 2 * 2
        parts = np.ascontiguousarray(np.ldexp(parts[:, rows][:, :, columns], -exponent))
        squared_terms = float((np.ldexp(sizes, -exponent).clip(max=_WORST_CANCELLATION) ** 2).sum())
        return _Matrix(parts, exponent, pairs[0].take(rows), pairs[1].take(columns), squared_terms)

    @cached_property
    def _survey(self) -> _Survey:
        length = 1 + sum(labels[-1] for pair in self.pairs for labels in pair)
        found: dict[Cell, tuple[Array, int]] = {}

        def measure(cell: Cell, _: Workspace) -> None:
            if matrix := self._matrix(cell):
                parts, exponent, p_pairs, q_pairs, squared_terms = matrix
                sums = np.add.outer(p_pairs.sums, q_pairs.sums)
                squares = np.bincount(sums.ravel(), (parts[0] ** 2 + parts[1] ** 2).ravel(), length)
                alike = self.pairs[0] == self.pairs[1] and np.array_equal(p_pairs.places, q_pairs.places)
                unsymmetric = ((parts - parts.swapaxes(1, 2)) ** 2).sum() / 4 if alike else squares.sum()
                found[cell] = np.append(squares, [unsymmetric, squared_terms]) * self._cells[cell].measure, exponent

        _ = self._ends  # make these tables now, or each thread would make its own
        share(measure, list(self._cells), self._threads)
        top = max((exponent for _, exponent in found.values()), default=0)
        total = np.zeros(length + 2)
        for _, (squares, exponent) in sorted(found.items()):
            total += np.ldexp(squares, 2 * (exponent - top))
        return _Survey(total[:-2], total[-2], total[-1], top, len(found))

    @property
    def profile(self) -> tuple[Array, int]:
        """The node's squared norm for each sum of its four labels, in units of 4**exponent; and that exponent."""
        return self._survey.profile, self._survey.exponent + self._exponent + sum(end.exponent for end in self._ends)

    def cut(self, tolerance: float) -> CutNode:
        """The node as a short sum of products, within a relative tolerance in norm.

        At 0 each Q pair is a term, and even the faintest entry is kept.
        """
        profile, unsymmetric, squared_terms, top, count = self._survey
        squared_norm = math.fsum(profile) or 1
        symmetric = unsymmetric < squared_norm * (tolerance / 2) ** 2
        found: dict[Cell, CellTerms] = {}
        rests = [unsymmetric] if symmetric else []

        def work(cell: Cell, workspace: Workspace) -> None:
            if not (matrix := self._matrix(cell)):
                return
            parts, exponent, p_pairs, q_pairs, _ = matrix
            if tolerance:
                measure = self._cells[cell].measure
                allowed = (
                    tolerance * math.sqrt(squared_norm / count / measure) * 2.0 ** min(top - exponent, _WIDEST_SHIFT)
                )
                rounding = 2 * ROUNDING * math.sqrt((parts**2).sum())
                if symmetric:
                    parts = np.ascontiguousarray(parts + parts.swapaxes(1, 2)) / 2
                p, q, signs, rest = factorise(parts, max(allowed, rounding), symmetric, workspace)
                rests.append(math.ldexp(measure * (rest**2 + rounding**2), 2 * (exponent - top)))
            else:
                p, q, signs = (parts[0] + 1j * parts[1]).T, np.eye(parts.shape[2]), np.ones(parts.shape[2])
            half = (exponent - top) // 2
            found[cell] = CellTerms(shifted(p, half), shifted(q, half), signs, p_pairs, q_pairs)

        share(work, list(self._cells), self._threads)
        if self.has_mirror and self.space.intertwiners:
            a, b = (channels - self.space.low for channels in self.space.channels())
            found |= {(int(b[cell]), int(a[cell]) // 2): terms for cell, terms in found.items()}
        rest = math.sqrt(math.fsum(rests) / squared_norm)
        over_k = math.prod(end.cancellation for end in self._ends)
        cancellation = max(1, math.sqrt(squared_terms / squared_norm)) * over_k
        return CutNode(digest(self.name, tolerance), found, self.profile[1], symmetric, rest, cancellation)


class OppositeMatrices(NodeMatrices):
    """The matrices of FK's coherent state. Each is the product of two of BF's intertwiners, and needs no petals."""

    def _take(self, tie: TetrahedronTable) -> None:
        self.has_mirror, self.name = False, digest(self.name, "opposite")
        tables = tie.on_faces, *tie.sides
        self._exponent = sum(table.exponent for table in tables)
        self._table, *self._sides = (table.values.reshape(*self._shape, -1) for table in tables)
        self._channels = self.space.channels()

    @property
    def nbytes(self) -> float:
        return sum(table.nbytes for table in (self._table, *self._sides))

    @cached_property
    def _ends(self) -> list[PetalTable]:
        return []

    def _entries(self, cell: Cell) -> tuple[Array, Array, list[Pairs]]:
        a, b = (int(channels[cell]) for channels in self._channels)
        pairs = [by_parity[self._cells[cell].parity] for by_parity in self._by_parity]
        if max(a, b) >= self._sides[0].shape[2]:
            return np.zeros((2, 0, 0)), np.zeros((0, 0)), pairs
        rows, columns = np.ix_(*(some.places for some in pairs))
        matrix = complex_product(self._sides[0][rows, columns, a], self._sides[1][rows, columns, b])
        matrix = complex_product(matrix, self._table[rows, columns, 0])
        matrix *= (-1) ** abs((a - b) // 2) / math.sqrt((a + 1) * (b + 1))  # as the petals and their bond would have it
        return np.stack([matrix.real, matrix.imag]), abs(matrix), pairs
