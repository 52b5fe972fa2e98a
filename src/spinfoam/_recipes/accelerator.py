"""What a model may add to its recipe so that foams are summed sooner. No result depends on it, but for rounding.

The arguments `spins`, `number` and `windows` are explained in recipe.py.
"""

from collections.abc import Sequence

from .._core.foam.sources import Source
from .._costs import VertexTimes
from .._labels.annotations import Array
from .._labels.legs import VertexLeg, Windows
from .._running.run import Run
from .contracted import ContractedVertex
from .intertwiners import Spins

_BYTES_PER_CUBE = 80.0  # a 15j tensor's scratch memory, divided by the cube of its longest axis


class Accelerator:
    """What makes a model's sums quicker.

    This base has no shortcut, and takes a vertex to cost as much as a 15j tensor.
    """

    table_bytes = 0  # the size limit of a table of vertices that all threads and simplices share; 0 if there is none
    takes_vectors = False  # whether `contracted_vertex` is implemented
    takes_joints = False  # whether `joined_source` is implemented
    is_cached = True  # False for a vertex that is quicker to make again than to look up

    def vertex_seconds(self, channels: float) -> float:
        """The time of one vertex whose spins n allow about this many channels on each node."""
        return VertexTimes.OVERHEAD + VertexTimes.SYMBOL_ENTRY * channels**6

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        """The scratch memory for one vertex, with so many channels on its nodes."""
        return _BYTES_PER_CUBE * max(channels) ** 3

    def table_seconds(self, samples: Array, windows: Windows, count: float) -> float:
        """The time to fill the shared table with `count` vertices. The rows of `samples` are typical spins."""
        raise NotImplementedError

    def shared_vertices(self, rows: Sequence[Spins], windows: Windows, run: Run) -> list[tuple[Array, float]]:
        """The vertex tensor and its largest error for each row of spins, which must couple.

        The threads work together on each vertex. A model that gains nothing from that returns an empty list.
        """
        return []

    def scattered(self, source: Source, windows: Windows) -> Source:
        """The recipe's source, adapted to a caller that asks for small vertices in no order, and seldom twice."""
        return source

    def contracted_vertex(self, spins: Spins, legs: Sequence[VertexLeg]) -> ContractedVertex:
        """The vertex contracted with the vectors on some `legs`. Only the faces of those legs are read from `spins`."""
        raise NotImplementedError

    def joined_source(self, number: int, nodes: Sequence[int]) -> Source:
        """The recipe's source, multiplied by the joints of some `nodes`. Each of those joints must be a scalar."""
        raise NotImplementedError
