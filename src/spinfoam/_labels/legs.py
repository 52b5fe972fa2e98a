"""What is put on the five legs of a vertex: the tetrahedra through which it meets a boundary, or other vertices."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .annotations import Array
from .pent import node_channels

Windows = tuple[range | None, ...]  # for each leg of a vertex, the numbers of the states that take part; None for all


def within(states: range, window: range | None) -> range:
    """The part of a tetrahedron's states that lies in a window."""
    return states if window is None else states[window.start : window.stop]


def channels_within(j: Sequence[int], windows: Iterable[range | None]) -> list[range]:
    """The channels of each of the five tetrahedra that lie in its window, from the ten twice-spins."""
    return list(map(within, node_channels(j), windows))


class VertexLeg(NamedTuple):
    """A leg of a vertex tensor.

    A leg with a vector is contracted with it. Any other stays open, as an axis over the states of its window. A leg
    whose intertwiner is fixed has a window of one state.
    """

    window: range | None = None  # the numbers of the states that take part; None for all
    vector: Array | None = None  # over the window, real or complex, with its largest entry near 1
    is_stand_in: bool = False  # whether the vector only stands in for a coherent one, in an estimate of the time

    @property
    def is_complex(self) -> bool:
        return self.vector is not None and np.iscomplexobj(self.vector)


def contracted_with(vector: Array) -> VertexLeg:
    """The leg that is contracted with a vector over all states, which must not be zero."""
    first, last = np.flatnonzero(vector)[[0, -1]].tolist()
    return VertexLeg(range(first, last + 1), vector[first : last + 1])


def is_complex(legs: Sequence[VertexLeg]) -> bool:
    return any(leg.is_complex for leg in legs)
