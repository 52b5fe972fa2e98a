from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..foam.sources import Source

class Chain:
    def __init__(
        self,
        face_weights: NDArray[Any],
        summed: Sequence[int],
        tetrahedra: Sequence[Sequence[int]],
        largest_sum: int,
        states: Sequence[tuple[int, int]],
        leaves: Sequence[tuple[Source, Sequence[int], Sequence[int], bool]],
        moves: Sequence[tuple[Sequence[int], Sequence[int], Sequence[int], Sequence[int], bool]],
        menu: Sequence[int],
        penalty: float,
    ) -> None: ...
