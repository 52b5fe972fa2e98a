from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

class HeronPaths:
    def __init__(self, sides: Sequence[Sequence[int]]) -> None: ...
    def follow(
        self, squares: NDArray[Any], roots: NDArray[Any], nearest: float, farthest: float
    ) -> tuple[NDArray[Any], float]: ...
