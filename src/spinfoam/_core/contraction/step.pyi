from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from .bonds import Bond

class Step:
    source: Bond
    target: Bond
    gain: float
    has_singles: bool
    def __init__(self, source: Bond, target: Bond, summed: Sequence[int], weights: NDArray[Any]) -> None: ...
