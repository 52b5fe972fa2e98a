from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from .labellings import Labellings
from .sources import Source

class Network:
    def __init__(
        self,
        labellings: Labellings,
        face_weights: NDArray[Any],
        states: Sequence[tuple[int, int]],
        leaves: Sequence[tuple[Source, int, Sequence[int], Sequence[int]]],
        steps: Sequence[tuple[int, int, Sequence[int]]],
        cutoff_count: int,
        samples: int,
        bounds: Sequence[Sequence[int]],
    ) -> None: ...
    def add_up(self, prefixes: NDArray[Any], depth: int, sums: NDArray[Any], work: Workspace) -> list[int]: ...
