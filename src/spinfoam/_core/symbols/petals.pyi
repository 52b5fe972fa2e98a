from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from .workspace import Workspace

SCALES: dict[str, int]

def petal_planes(
    spins: Sequence[int], first_row: int, first_column: int, out: NDArray[Any], work: Workspace
) -> list[tuple[float, float, int]]: ...
