"""The vertex of EPR or of Riemannian EPRL, with vectors on some of its legs."""

import functools
from collections.abc import Sequence

from .._core.base.workspace import Workspace
from .._labels.annotations import Array
from .._labels.graphs import pick
from .._labels.legs import VertexLeg
from .._labels.pent import NODES, faces_of
from .._running.threads import INLINE, on_one_thread
from .._vertex import contracted
from .contracted import ContractedVertex
from .intertwiners import Intertwiners


class ContractedFusion(ContractedVertex):
    def __init__(self, intertwiners: Intertwiners, legs: Sequence[VertexLeg], spins: Sequence[int]) -> None:
        super().__init__(legs)
        self._intertwiners = intertwiners
        self._spins = spins

    def _fused(self, e: int, spins: Sequence[int], work: Workspace) -> contracted.FusedLeg:
        return contracted.fused_leg(*self._intertwiners.tetrahedron(pick(spins, faces_of(e))), self.legs[e], work)

    @functools.cached_property
    def _given(self) -> dict[int, contracted.FusedLeg]:
        nodes = [e for e in NODES if not self.are_open[e] and not self.legs[e].is_stand_in]
        return on_one_thread(lambda work: {e: self._fused(e, self._spins, work) for e in nodes}, INLINE)

    def at(self, spins: Sequence[int], workers: int | Workspace) -> tuple[Array, Array]:
        legs = on_one_thread(lambda work: [self._given.get(e) or self._fused(e, spins, work) for e in NODES], workers)
        minus, plus, _ = self._intertwiners.tetrahedron(spins)
        return contracted.fused(minus, plus, legs, workers)

    def _counts(self, channels: Sequence[float]) -> tuple[list[float], list[float], list[float], list[bool]]:
        """The counts for each node: its real states, its minus and plus channels, and whether it is a product."""
        minus, plus, whole = ([side * (count - 1.0) + 1 for count in channels] for side in self._intertwiners.sides)
        states = [count if is_open else 2 for count, is_open in zip(self._windowed(whole), self.are_open)]
        sides = self._intertwiners.sides
        are_products = [leg.is_stand_in and sides.minus + sides.plus == sides.whole for leg in self.legs]
        for e, leg in self._given.items():
            are_products[e] = bool(leg.sides)
        return states, minus, plus, are_products

    def seconds(self, channels: Sequence[float]) -> float:
        states, minus, plus, are_products = self._counts(channels)
        if not contracted.takes_sides_apart(are_products):
            return contracted.whole_symbol_seconds(states, minus, plus)
        others = [e for e in NODES if not are_products[e]]
        sides = sum(contracted.symbol_seconds(side, [e in others for e in NODES]) for side in (minus, plus))
        return sides + contracted.folding_seconds(*(pick(counts, others) for counts in (states, minus, plus)))

    def scratch_bytes(self, channels: Sequence[float]) -> float:
        states, minus, plus, are_products = self._counts(channels)
        if not contracted.takes_sides_apart(are_products):
            return contracted.whole_symbol_bytes(states, minus, plus)
        others = [e for e in NODES if not are_products[e]]
        counts = [minus[e] * plus[e] for e in others]
        return contracted.folding_bytes(pick(states, others), counts)
