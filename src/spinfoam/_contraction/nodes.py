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

from .._core.base.workspace import Workspace
from .._core.contraction.node_matrices import factorise, node_matrix
from .._labels.annotations import Array
from .._results.arrays import complex_product, shifted
from .._running.blocks import digest
from .._running.memory import require
from .._running.run import ROUNDING
from .._running.threads import INLINE, share
from .petal_tables import slots_of, table_bytes, table_of, table_shape
from .ring import End, Node, NodeFactor, Petals
from .spaces import EQUAL_SIDES, Space, Terms

Cell = tuple[int, int]  # its place in an array of cells
Pair = tuple[Sequence[int], Sequence[int]]  # the labels of j_{1,e} and of the other face

_FEW_ENTRIES = 50_000  # in all the matrices, below which threads do not pay


class _Pairs(NamedTuple):
    """Some pairs of faces, by their places in the tables."""

    others: Array
    slots: Array
    places: Array  # in the flattened array [j1, the other j]
    sums: Array  # of their labels

    def take(self, chosen: Array) -> "_Pairs":
        return _Pairs(*(array[chosen] for array in self))


class _Matrix(NamedTuple):
    """That of one cell, without its empty rows and columns."""

    parts: Array  # [real or imaginary, P pair, Q pair], with the largest entry near 1
    exponent: int  # of the power of two that those leave out; even
    p_pairs: _Pairs
    q_pairs: _Pairs


class _CellTerms(NamedTuple):
    """A matrix is the sum over terms of sign * p * q, and a rest."""

    p: Array  # [term, P pair]
    q: Array
    signs: Array
    p_pairs: _Pairs
    q_pairs: _Pairs


class CutNode(NamedTuple):
    name: str  # a hash of all that it was made from
    cells: dict[Cell, _CellTerms]
    exponent: int
    symmetric: bool  # whether p = q
    rest: float  # the norm of what is cut, relative to that of the node


def _pairs_by_parity(pair: Pair) -> list[_Pairs]:
    firsts, others = (places.ravel() for places in np.indices([len(labels) for labels in pair]))
    sums = np.array(pair[0])[firsts] + np.array(pair[1])[others]
    every = _Pairs(others, np.array(slots_of(pair[0]))[firsts], np.arange(len(sums)), sums)
    return [every.take(sums % 2 == parity) for parity in (0, 1)]


class NodeMatrices:
    """The matrices of a plain node times a table of ties.py, whose faces have the labels `p_pair` and `q_pair`."""

    def __init__(self, node: Node, p_pair: Pair, q_pair: Pair, table: Array, exponent: int, threads: int) -> None:
        self.space = node.space
        self.pairs = p_pair, q_pair
        self.has_mirror = node.space.sides == EQUAL_SIDES and not (isinstance(node.p_end, Petals) and node.p_end.ks)
        self.name = digest(
            node.space, node.q_end, node.weights, node.p_end, self.pairs, table, node.exponent + exponent
        )
        self._node = node
        self._exponent = node.exponent + exponent
        shape = math.prod(table.shape[:2]), math.prod(table.shape[2:4]), table.shape[4], 2
        self._table = np.ascontiguousarray(table).view(float).reshape(shape)
        self._threads = INLINE if math.prod(shape[:2]) * math.prod(node.space.shape) < _FEW_ENTRIES else threads
        self._by_parity = [_pairs_by_parity(pair) for pair in self.pairs]

    @property
    def nbytes(self) -> float:
        ends = {self._node.p_end, self._node.q_end}
        return self._table.nbytes + sum(table_bytes(end) for end in ends if end is not None)

    def _petals(self, end: End | None, pair: Pair) -> tuple[Array, int]:
        if end is not None:
            return table_of(end, self._threads)[:2]
        values = np.zeros(table_shape(self.space, pair, 1))  # BC's are the root of its measure
        for x, other in enumerate(pair[1]):
            for j1, slot in zip(pair[0], slots_of(pair[0])):
                a = np.arange(abs(j1 - other), min(j1 + other, self.space.high) + 1, 2)
                a = a[a >= self.space.low]
                values[0, x, a - self.space.low, 0, slot, 0] = 1 / np.sqrt(a + 1)
        return values, 0

    @cached_property
    def _ends(self) -> list[tuple[Array, int]]:
        require("this contraction", self.nbytes)
        return [self._petals(end, pair) for end, pair in zip((self._node.p_end, self._node.q_end), self.pairs)]

    @cached_property
    def _cells(self) -> dict[Cell, tuple[int, Array, float]]:
        """For each that needs work: the parity of its pairs, its intertwiners, and its squared norm per unit."""
        a, b = self.space.channels()
        if not self.space.intertwiners:
            return {(n, 0): (x % 2, np.zeros(1, np.intp), (x + 1.0) ** 2) for n, x in enumerate(a[:, 0].tolist())}
        firsts, depths, kinds = self.space.cells()
        parities = (a if self.space.sides.minus % 2 else b) % 2
        copies = np.sign(a - b) + 1 if self.has_mirror else np.ones_like(a)
        measures = copies * (a + 1.0) * (b + 1.0)
        cells = {}
        for row, column in np.argwhere(copies * depths > 0).tolist():
            cell = row, column
            cells[cell] = parities[cell], kinds[firsts[cell] :][: depths[cell]].astype(np.intp), measures[cell]
        return cells

    def _matrix(self, cell: Cell) -> _Matrix | None:
        parity, intertwiners, _ = self._cells[cell]
        petals, pairs = [], []
        for (values, _), by_parity, weights in zip(self._ends, self._by_parity, (self._node.weights[intertwiners], 1)):
            some = by_parity[parity]
            parts = values[:, some.others, cell[0], cell[1], some.slots, : len(intertwiners)]
            weighted = complex_product(parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0], weights)
            live = np.flatnonzero(weighted.any(axis=1))
            petals.append(np.stack([weighted.real[live], weighted.imag[live]]))
            pairs.append(some.take(live))
        on_i = intertwiners if self._table.shape[2] > 1 else 0 * intertwiners
        parts = node_matrix(petals[0], petals[1], self._table, pairs[0].places, pairs[1].places, on_i)
        if not parts.any():
            return None
        rows, columns = np.flatnonzero(parts.any(axis=(0, 2))), np.flatnonzero(parts.any(axis=(0, 1)))
        if np.array_equal(pairs[0].places, pairs[1].places):  # rounding must not spoil a symmetry
            rows = columns = np.union1d(rows, columns)
        exponent = math.frexp(abs(parts).max())[1] // 2 * 2
        parts = np.ascontiguousarray(np.ldexp(parts[:, rows][:, :, columns], -exponent))
        return _Matrix(parts, exponent, pairs[0].take(rows), pairs[1].take(columns))

    @cached_property
    def _survey(self) -> tuple[Array, float, int, int]:
        """The squared norms of `profile` and of the unsymmetric part; their exponent; and the count of cells."""
        length = 1 + sum(labels[-1] for pair in self.pairs for labels in pair)
        found: dict[Cell, tuple[Array, float, int]] = {}

        def measure(cell: Cell, _: Workspace) -> None:
            if matrix := self._matrix(cell):
                parts, exponent, p_pairs, q_pairs = matrix
                sums = np.add.outer(p_pairs.sums, q_pairs.sums)
                squares = np.bincount(sums.ravel(), (parts[0] ** 2 + parts[1] ** 2).ravel(), length)
                alike = self.pairs[0] == self.pairs[1] and np.array_equal(p_pairs.places, q_pairs.places)
                odd = ((parts - parts.swapaxes(1, 2)) ** 2).sum() / 4 if alike else squares.sum()
                found[cell] = squares * self._cells[cell][2], odd * self._cells[cell][2], exponent

        _ = self._ends  # before the threads start
        share(measure, list(self._cells), self._threads)
        top = max((exponent for _, _, exponent in found.values()), default=0)
        profile, unsymmetric = np.zeros(length), 0.0
        for _, (squares, odd, exponent) in sorted(found.items()):
            profile += np.ldexp(squares, 2 * (exponent - top))
            unsymmetric += math.ldexp(odd, 2 * (exponent - top))
        return profile, unsymmetric, top, len(found)

    @property
    def profile(self) -> tuple[Array, int]:
        """The squared norm, for each sum of the four labels; the norm itself leaves out 2**exponent."""
        squares, _, top, _ = self._survey
        return squares, top + self._exponent + sum(exponent for _, exponent in self._ends)

    def cut(self, tolerance: float) -> CutNode:
        """Within a relative tolerance in norm. At 0 each Q pair is a term, and even the faintest entry is kept."""
        profile, unsymmetric, top, count = self._survey
        squared_norm = math.fsum(profile)
        symmetric = unsymmetric < squared_norm * (tolerance / 2) ** 2
        found: dict[Cell, _CellTerms] = {}
        rests = [unsymmetric] if symmetric else []

        def work(cell: Cell, workspace: Workspace) -> None:
            if not (matrix := self._matrix(cell)):
                return
            parts, exponent, p_pairs, q_pairs = matrix
            if tolerance:
                measure = self._cells[cell][2]
                allowed = tolerance * math.sqrt(squared_norm / count / measure) * 2.0 ** min(top - exponent, 500)
                rounding = 2 * ROUNDING * math.sqrt((parts**2).sum())
                if symmetric:
                    parts = np.ascontiguousarray(parts + parts.swapaxes(1, 2)) / 2
                p, q, signs, rest = factorise(parts, max(allowed, rounding), symmetric, workspace)
                rests.append(math.ldexp(measure * (rest**2 + rounding**2), 2 * (exponent - top)))
            else:
                p, q, signs = (parts[0] + 1j * parts[1]).T, np.eye(parts.shape[2]), np.ones(parts.shape[2])
            half = (exponent - top) // 2
            found[cell] = _CellTerms(shifted(p, half), shifted(q, half), signs, p_pairs, q_pairs)

        share(work, list(self._cells), self._threads)
        if self.has_mirror and self.space.intertwiners:
            a, b = (channels - self.space.low for channels in self.space.channels())
            found |= {(int(b[cell]), int(a[cell]) // 2): terms for cell, terms in found.items()}
        rest = math.sqrt(math.fsum(rests) / squared_norm) if squared_norm else 0.0
        return CutNode(digest(self.name, tolerance), found, self.profile[1], symmetric, rest)


def _factor(name: str, space: Space, pair: Pair, cells: dict[Cell, list[tuple[Array, _Pairs]]]) -> NodeFactor:
    is_complex = any(rows.imag.any() for some in cells.values() for rows, _ in some)
    shape = table_shape(space, pair, 1 + is_complex)
    require("this contraction", 8.0 * math.prod(shape))
    values = np.zeros(shape)
    squares, counts = np.zeros((2, len(pair[0]) * len(pair[1])))
    for cell, some in sorted(cells.items()):
        first = 0
        for rows, pairs in some:
            for table, part in zip(values, (rows.real, rows.imag)):
                table[pairs.others, cell[0], cell[1], pairs.slots, first : first + len(rows)] = part.T
            squares[pairs.places] += (rows.real**2 + rows.imag**2).sum(axis=0)
            counts[pairs.places] += np.count_nonzero(rows, axis=0)
            first += len(rows)
    return NodeFactor(name, values, np.sqrt(squares / np.maximum(counts, 1)).reshape(len(pair[0]), -1).T)


def stack(matrices: NodeMatrices, variants: Sequence[CutNode]) -> list[Node]:
    """Variants of one node on one bond, so that only its weights tell them apart. Last comes the node with all of them.

    The kind of a row is twice the number of its variant, and one more if its sign is negative.
    """
    depths = np.zeros(matrices.space.shape, np.intc)
    kinds = []
    cells: dict[Cell, list[_CellTerms]] = {}
    for cell in sorted({cell for variant in variants for cell in variant.cells}):
        for n, variant in enumerate(variants):
            if terms := variant.cells.get(cell):
                cells.setdefault(cell, []).append(terms)
                depths[cell] += len(terms.signs)
                kinds += (2 * n + (terms.signs < 0)).tolist()
    space = matrices.space._replace(terms=Terms(depths, np.array(kinds, np.intc), matrices.has_mirror))
    name = digest(*(variant.name for variant in variants))
    p_rows = {cell: [(terms.p, terms.p_pairs) for terms in some] for cell, some in cells.items()}
    p_end = q_end = _factor(f"{name} P", space, matrices.pairs[0], p_rows)
    if not all(variant.symmetric for variant in variants):
        q_rows = {cell: [(terms.q, terms.q_pairs) for terms in some] for cell, some in cells.items()}
        q_end = _factor(f"{name} Q", space, matrices.pairs[1], q_rows)
    chosen = [*np.eye(len(variants)), np.ones(len(variants))]
    exponents = [*(variant.exponent for variant in variants), 0]
    return [Node(space, q_end, np.kron(row, [1, -1]), p_end, exponent) for row, exponent in zip(chosen, exponents)]
