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
    """Two 15j symbols, the minus and the plus one, which fusion coefficients tie together on each leg."""

    def __init__(self, intertwiners: Intertwiners, legs: Sequence[VertexLeg], spins: Sequence[int]) -> None:
        super().__init__(legs)
        self._intertwiners = intertwiners
        self._spins = spins

    def _fused(self, e: int, spins: Sequence[int], work: Workspace) -> contracted.FusedLeg:
        """The leg of tetrahedron e, as weights on its minus and plus channels."""
        return contracted.fused_leg(*self._intertwiners.tetrahedron(pick(spins, faces_of(e))), self.legs[e], work)

    @functools.cached_property
    def _given(self) -> dict[int, contracted.FusedLeg]:
        """The legs that have actual vectors, by node. Their faces never change, so they are made once."""
        nodes = [e for e in NODES if not self.are_open[e] and not self.legs[e].is_stand_in]
        return on_one_thread(lambda work: {e: self._fused(e, self._spins, work) for e in nodes}, INLINE)

    def at(self, spins: Sequence[int], workers: int | Workspace) -> tuple[Array, Array]:
        def fused_legs(work: Workspace) -> list[contracted.FusedLeg]:
            return [self._given.get(e) or self._fused(e, spins, work) for e in NODES]

        legs = on_one_thread(fused_legs, workers)
        minus, plus, _ = self._intertwiners.tetrahedron(spins)
        return contracted.fused(minus, plus, legs, workers)

    def _counts(self, channels: Sequence[float]) -> tuple[list[float], list[float], list[float], list[bool]]:
        """Four lists over the nodes: the numbers of real states, of minus and of plus channels, and which are products.

        A leg is a product if its weights are a vector on the minus channels times a vector on the plus channels.
        """
        sides = self._intertwiners.sides
        minus, plus, whole = sides.scaled_counts(channels)
        states = self._real_states(whole)
        are_products = [leg.is_stand_in and sides.minus + sides.plus == sides.whole for leg in self.legs]
        for e, leg in self._given.items():
            are_products[e] = bool(leg.sides)
        return states, minus, plus, are_products

    def seconds(self, channels: Sequence[float]) -> float:
        states, minus, plus, are_products = self._counts(channels)
        if not contracted.takes_sides_apart(are_products):
            return contracted.whole_symbol_seconds(states, minus, plus)
        others = [e for e in NODES if not are_products[e]]
        both_symbols = sum(contracted.symbol_seconds(side, [e in others for e in NODES]) for side in (minus, plus))
        return both_symbols + contracted.folding_seconds(*(pick(counts, others) for counts in (states, minus, plus)))

    def scratch_bytes(self, channels: Sequence[float]) -> float:
        states, minus, plus, are_products = self._counts(channels)
        if not contracted.takes_sides_apart(are_products):
            return contracted.whole_symbol_bytes(states, minus, plus)
        others = [e for e in NODES if not are_products[e]]
        channel_pairs = [minus[e] * plus[e] for e in others]
        return contracted.folding_bytes(pick(states, others), channel_pairs)
