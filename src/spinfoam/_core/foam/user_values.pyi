from collections.abc import Callable, Sequence
from typing import Any

from .sources import Source

HEADROOM: int

def intertwiner_counts(spins: Sequence[int]) -> tuple[int, int, int, int, int]: ...

class UserSource(Source):
    def __init__(
        self,
        number: int,
        function: Callable[[tuple[int, ...]], Any],
        exponent: int,
        overflow: Exception,
        is_brief: bool,
        legs: Sequence[Sequence[int]],
        largest_sum: int,
    ) -> None: ...
