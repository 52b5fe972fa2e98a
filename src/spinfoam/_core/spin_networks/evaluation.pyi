from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace

LARGEST_RANK: int

def find_windows(spins: NDArray[Any], parents: NDArray[Any], triads: NDArray[Any]) -> NDArray[Any]: ...

class Evaluator:
    def __init__(
        self,
        symbols: Sequence[tuple[Sequence[int], Sequence[int], bool, bool]],
        powers: Sequence[int],
        turns: Sequence[int],
        given_count: int,
        steps: Sequence[tuple[int, int, Sequence[int]]],
    ) -> None: ...
    def run(self, windows: NDArray[Any], work: Workspace) -> NDArray[Any]: ...
