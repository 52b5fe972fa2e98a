"""Turns nodes that have been cut into the tables and the bond that a ring takes."""

import math
from collections.abc import Sequence

import numpy as np

from ..._labels.annotations import Array
from ..._running.blocks import digest
from ..._running.memory import require
from ..ring.petal_tables import table_shape
from ..ring.spaces import Space, Terms
from ..ring.steps import NodeFactor, RingNode
from .nodes import Cell, CellTerms, CutNode, NodeMatrices, Pair, Pairs


def _factor(
    name: str, space: Space, pair: Pair, cells: dict[Cell, list[tuple[Array, Pairs]]], noise: float
) -> NodeFactor:
    """The table of the P end or the Q end of a node, from the terms that each variant has in each cell.

    `noise` multiplies the table's `sizes`, from which the kernels estimate their rounding.
    """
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
    return NodeFactor(name, values, noise * np.sqrt(squares / np.maximum(counts, 1)).reshape(len(pair[0]), -1).T)


def stack(matrices: NodeMatrices, variants: Sequence[CutNode]) -> list[RingNode]:
    """The variants of one node, stacked on one bond so that only its weights tell them apart.

    Returns a node for each variant, and last one that has the rows of them all.
    The kind of a row is twice the number of its variant, and one more if its sign is negative.
    """
    depths = np.zeros(matrices.space.shape, np.intc)
    kinds = []
    cells: dict[Cell, list[CellTerms]] = {}
    for cell in sorted({cell for variant in variants for cell in variant.cells}):
        for n, variant in enumerate(variants):
            if terms := variant.cells.get(cell):
                cells.setdefault(cell, []).append(terms)
                depths[cell] += len(terms.signs)
                kinds += (2 * n + (terms.signs < 0)).tolist()
    space = matrices.space._replace(terms=Terms(depths, np.array(kinds, np.intc), matrices.has_mirror))
    name = digest(*(variant.name for variant in variants))
    noise = math.sqrt(max(variant.cancellation for variant in variants))
    p_rows = {cell: [(terms.p, terms.p_pairs) for terms in some] for cell, some in cells.items()}
    p_end = q_end = _factor(f"{name} P", space, matrices.pairs[0], p_rows, noise)
    if not all(variant.symmetric for variant in variants):
        q_rows = {cell: [(terms.q, terms.q_pairs) for terms in some] for cell, some in cells.items()}
        q_end = _factor(f"{name} Q", space, matrices.pairs[1], q_rows, noise)
    chosen = [*np.eye(len(variants)), np.ones(len(variants))]
    exponents = [*(variant.exponent for variant in variants), 0]
    return [RingNode(space, q_end, np.kron(row, [1, -1]), p_end, exponent) for row, exponent in zip(chosen, exponents)]
