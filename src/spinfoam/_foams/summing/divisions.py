"""How a state sum is divided into blocks. A checkpoint records that, so that any later planner can finish the sum."""

from typing import NamedTuple

from ..network import symmetries
from ..network.summand import Summand
from .layouts import SumLayout
from .walks import Walk


class Division(NamedTuple):
    """A walk, and how it is dealt out. Block n has every `blocks`-th of its beginnings at `depth`, from the n-th on."""

    key: str  # of the job
    depth: int
    blocks: int
    exponent: int  # of the power of two that the blocks' results leave out
    symmetries: list[int]  # their numbers in `foam.symmetries`; empty if only the identity is used
    whole_vertices: bool
    known: list[int]  # the faces that the walk gives spins, in increasing order
    by_parity: bool
    solves_parities: bool

    @classmethod
    def of(cls, summand: Summand, layout: SumLayout, walk: Walk, key: str, depth: int, blocks: int) -> "Division":
        numbers = []
        if len(layout.symmetries) > 1:
            used = set(layout.symmetries)
            numbers = [n for n, symmetry in enumerate(summand.foam.symmetries) if symmetry in used]
        of_walk = sorted(walk.known), walk.by_parity, walk.solves_parities
        return cls(key, depth, blocks, layout.network.exponent, numbers, layout.whole_vertices, *of_walk)

    def has_walk_of(self, other: "Division") -> bool:
        """Whether two divisions have the same walk, however they deal it out."""
        dealt_alike = self._replace(key=other.key, depth=other.depth, blocks=other.blocks, exponent=other.exponent)
        return dealt_alike == other

    def layout(self, summand: Summand) -> SumLayout:
        every = summand.foam.symmetries if self.symmetries else []
        group = [every[n] for n in self.symmetries] or symmetries.trivial(summand)
        return SumLayout(summand, group, exact=False, whole_vertices=self.whole_vertices)

    def walk(self, layout: SumLayout) -> Walk:
        return Walk(layout.network, self.known, self.by_parity, layout.face_symmetries, self.solves_parities)
