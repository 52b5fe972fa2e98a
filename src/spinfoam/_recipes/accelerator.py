"""What a model may add to its recipe so that foams are summed sooner. No result depends on it, but for rounding."""

from collections.abc import Sequence

from .._core.foam.sources import Source
from .._costs import VertexTimes
from .._labels.annotations import Array
from .._labels.legs import VertexLeg
from .._running.run import Run
from .contracted import ContractedVertex
from .intertwiners import Spins, Windows


class Accelerator:
    """What makes a model's sums quicker.

    This base has no shortcut, and takes a vertex to cost as much as a 15j tensor.
    """

    table_bytes = 0  # of a table that makes each vertex once, for all threads and simplices
    takes_vectors = False  # whether it has `contracted_vertex`
    takes_joints = False  # whether it has `joined_source`
    is_cached = True  # False for a vertex that is quicker to make again than to look up

    def vertex_seconds(self, channels: float) -> float:
        """The time of one vertex with about so many channels of n on each node."""
        return VertexTimes.OVERHEAD + VertexTimes.SYMBOL_ENTRY * channels**6

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        """The scratch memory for one vertex, with so many channels on its nodes."""
        return 80.0 * max(channels) ** 3

    def table_seconds(self, samples: Array, windows: Windows, count: float) -> float:
        """The time to fill the table with `count` vertices, whose spins are like some rows."""
        raise NotImplementedError

    def shared_vertices(self, rows: Sequence[Spins], windows: Windows, run: Run) -> list[tuple[Array, float]]:
        """The tensors at spins that couple, each with its largest error, if all threads should share each; else []."""
        return []

    def scattered(self, source: Source, windows: Windows) -> Source:
        """The recipe's source, adapted to small vertices that come in no order, so that few are met twice."""
        return source

    def contracted_vertex(self, spins: Spins, legs: Sequence[VertexLeg]) -> ContractedVertex:
        """The vertex with vectors summed into it. Of `spins`, only the faces of the legs with vectors count."""
        raise NotImplementedError

    def joined_source(self, number: int, nodes: Sequence[int]) -> Source:
        """The recipe's source times the joints of some nodes, which are numbers."""
        raise NotImplementedError
