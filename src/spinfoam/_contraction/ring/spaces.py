"""The labels that a bond of the ring carries, and their layout in the kernels' tables.

A face is given by a whole number, its label, which counts the model's steps of spin. For BC, EPR and FK that is j.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.contraction.bonds import Bond
from ..._labels.annotations import Array
from ..._recipes.intertwiners import Sides
from ..._running.blocks import Verbatim, digest

EQUAL_SIDES = Sides(1, 1, 2)


@dataclass(frozen=True, eq=False)
class Link:
    """A part of a ring that is equal to another when their numbers are.

    Its key hashes its fields, and is part of the checkpoint format.
    """

    @cached_property
    def key(self) -> str:
        return digest(*(getattr(self, field.name) for field in fields(self)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Link) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)


class Cells(NamedTuple):
    """The rows of each cell, which is a pair of channels (a, b). The rows of one cell are adjacent in `kinds`."""

    firsts: Array  # [a, b]: the place in `kinds` of the cell's first row
    depths: Array  # [a, b]: the number of its rows
    kinds: Array  # of each row: the column of a BondWeight that it takes


@dataclass(frozen=True, eq=False)
class Terms(Link):
    """The rows of a node that has been cut to a short sum of products. The arrays are as in `Cells`."""

    depths: Array
    kinds: Array
    has_mirror: bool

    @cached_property
    def usual_depth(self) -> float:
        return float(self.depths.sum() / max(1, np.count_nonzero(self.depths)))


class Space(NamedTuple):
    """The labels of a bond."""

    crossing: tuple[int, ...]  # j_{2,e-1}, the face that passes node e by
    intertwiners: tuple[int, ...]  # twice-spins; none for BC
    low: int  # the range of the channels, in labels
    high: int
    sides: Sides = EQUAL_SIDES  # the twice-spins of a face whose label is 1
    terms: Terms | None = None  # if the rows are the terms of a cut node, and not intertwiners

    @property
    def key(self) -> str:
        text = f"Space(crossing={self.crossing}, intertwiners={self.intertwiners}, low={self.low}, high={self.high})"
        if self.sides == EQUAL_SIDES and self.terms is None:
            return Verbatim(text)
        return Verbatim(f"{text} {tuple(self.sides)} {self.terms and self.terms.key}")

    @property
    def has_cells(self) -> bool:
        """Whether the rows are grouped in cells (a, b). They are, except on BC's bonds in a state without ties."""
        return bool(self.intertwiners or self.terms)

    @property
    def has_mirror(self) -> bool:
        """Whether minus and plus can be swapped."""
        return self.sides == EQUAL_SIDES and (self.terms is None or self.terms.has_mirror)

    @property
    def cell_sides(self) -> tuple[int, int]:
        """The minus and plus sides by which cells are laid out. BC's b is its a, so it counts as having no plus."""
        return self.sides[:2] if self.intertwiners else (1, 0)

    @property
    def usual_depth(self) -> float:
        """The typical number of rows in a cell, for the planners."""
        if self.terms:
            return self.terms.usual_depth
        return len(self.intertwiners) if self.sides.plus else 1

    @property
    def largest_depth(self) -> int:
        if self.terms:
            return max(1, int(self.terms.depths.max()))
        odd = sum(i % 2 for i in self.intertwiners)
        return max(1, min(max(odd, len(self.intertwiners) - odd), min(self.cell_sides) * self.high + 1))

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of an array of cells.

        One of the two channels settles the parity of the other, which is therefore halved.
        """
        minus, plus = (side * (self.high - self.low) for side in self.cell_sides)
        return (minus + 1, plus // 2 + 1) if self.cell_sides[0] % 2 else (minus // 2 + 1, plus + 1)

    def cells_with(self, parity: int) -> tuple[slice, slice]:
        """The cells that two faces can reach if their labels add up to this parity."""
        alternate = slice((parity - self.low) % 2, None, 2)
        return (alternate, slice(None)) if self.cell_sides[0] % 2 else (slice(None), alternate)

    def channels(self) -> tuple[Array, Array]:
        """The a and the b of each cell."""
        minus, plus = self.cell_sides
        rows, columns = np.indices(self.shape, np.intc)
        if minus % 2:
            return minus * self.low + rows, plus * self.low + 2 * columns + plus * rows % 2
        return minus * self.low + 2 * rows, plus * self.low + columns

    def cells(self) -> Cells:
        if self.terms:
            depths = self.terms.depths
            return Cells((np.cumsum(depths).reshape(depths.shape) - depths).astype(np.intc), depths, self.terms.kinds)
        a, b = self.channels()
        spins = np.array(self.intertwiners, np.intc)
        odd_offset = 2 * (sum(self.cell_sides) * self.high + spins[-1] + 1)  # sorts the odd after the even
        keys = spins + spins % 2 * odd_offset
        kinds = np.argsort(keys)
        offsets = (a + b) % 2 * odd_offset
        firsts = np.searchsorted(keys[kinds], abs(a - b) + offsets)
        depths = np.searchsorted(keys[kinds], a + b + offsets, "right") - firsts
        return Cells(*(array.astype(np.intc) for array in (firsts, depths, kinds)))

    def bond(self) -> Bond:
        """The space as the kernels take it."""
        cells = self.cells() if self.has_cells else None
        diagonal, trims = not self.intertwiners, bool(self.terms)
        return Bond(self.crossing, self.low, self.high, self.cell_sides, cells, diagonal, trims)
