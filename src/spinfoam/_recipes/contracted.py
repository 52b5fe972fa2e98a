"""A model's vertex with vectors on some of its legs, for any spins on the faces that those do not touch."""

import abc
from collections.abc import Sequence

from .._core.base.workspace import Workspace
from .._labels.annotations import Array
from .._labels.legs import VertexLeg
from .._vertex import contracted


class ContractedVertex(abc.ABC):
    """`spins` are the n of the ten faces. Those that touch a leg with a window are the same at every call."""

    def __init__(self, legs: Sequence[VertexLeg]) -> None:
        self.legs = legs
        self.are_open = [leg.vector is None for leg in legs]

    @abc.abstractmethod
    def at(self, spins: Sequence[int], workers: int | Workspace) -> tuple[Array, Array]:
        """The values over any variants and the open legs, and their absolute errors, for spins that couple.

        `workers` is a number of threads, or the workspace of the calling one.
        """

    @abc.abstractmethod
    def seconds(self, channels: Sequence[float]) -> float:
        """The time of one vertex on one thread, with about so many channels of n on each node."""

    @abc.abstractmethod
    def scratch_bytes(self, channels: Sequence[float]) -> float: ...

    def _windowed(self, counts: Sequence[float]) -> list[float]:
        return [count if leg.window is None else len(leg.window) for count, leg in zip(counts, self.legs)]


class ContractedSymbol(ContractedVertex):
    """The vertex of BF."""

    def at(self, spins: Sequence[int], workers: int | Workspace) -> tuple[Array, Array]:
        return contracted.single(spins, self.legs, workers)

    def seconds(self, channels: Sequence[float]) -> float:
        return contracted.symbol_seconds(self._windowed(channels), self.are_open)

    def scratch_bytes(self, channels: Sequence[float]) -> float:
        return contracted.symbol_bytes(self._windowed(channels), self.are_open)
