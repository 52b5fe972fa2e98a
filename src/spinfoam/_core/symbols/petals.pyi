from collections.abc import Sequence
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace

class Scale(IntEnum):
    RAW = 0
    UNIT = 1
    DAMPED = 2

def petal_planes(
    spins: Sequence[int], first_row: int, first_column: int, out: NDArray[Any], work: Workspace
) -> list[tuple[float, float, int]]: ...
