"""A model's vertex, contracted with vectors on some legs. The faces that touch none of those may have any spins."""

import abc
from collections.abc import Sequence

from .._core.base.workspace import Workspace
from .._labels.annotations import Array
from .._labels.legs import VertexLeg
from .._vertex import contracted

_STATES_OF_A_VECTOR = 2  # a contracted leg costs as much as two real states: its vector's real and imaginary parts


class ContractedVertex(abc.ABC):
    """A vertex with vectors summed into some of its legs, as a tensor over the legs that stay open.

    `spins` are the n of the ten faces. A face that touches a leg with a window must have the same spin at every call.
    """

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
        """The time of one vertex on one thread, if its spins n allow about these numbers of channels on the nodes."""

    @abc.abstractmethod
    def scratch_bytes(self, channels: Sequence[float]) -> float:
        """The working memory of one vertex, for the same `channels` as `seconds` takes."""

    def _windowed(self, counts: Sequence[float]) -> list[float]:
        """The number of states on each leg: the length of its window if it has one, and else its entry of `counts`."""
        return [count if leg.window is None else len(leg.window) for count, leg in zip(counts, self.legs)]

    def _real_states(self, counts: Sequence[float]) -> list[float]:
        """The number of real states that a kernel takes on each leg, if the nodes have `counts` intertwiners."""
        lengths = self._windowed(counts)
        return [length if is_open else _STATES_OF_A_VECTOR for length, is_open in zip(lengths, self.are_open)]


class ContractedSymbol(ContractedVertex):
    """BF's vertex, which is a single 15j symbol, with vectors on some of its legs."""

    def at(self, spins: Sequence[int], workers: int | Workspace) -> tuple[Array, Array]:
        return contracted.single(spins, self.legs, workers)

    def seconds(self, channels: Sequence[float]) -> float:
        return contracted.symbol_seconds(self._windowed(channels), self.are_open)

    def scratch_bytes(self, channels: Sequence[float]) -> float:
        return contracted.symbol_bytes(self._windowed(channels), self.are_open)
