from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

class Bond:
    def __init__(
        self,
        crossing: Sequence[int],
        low: int,
        high: int,
        sides: tuple[int, int],
        cells: tuple[NDArray[Any], NDArray[Any], NDArray[Any]] | None,
        diagonal: bool,
        trims: bool,
    ) -> None: ...
