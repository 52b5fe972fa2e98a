from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

class Role(IntEnum):
    KNOWN = 0
    PARITY = 1
    FREE = 2

class Labellings:
    top: int
    def __init__(
        self,
        top: int,
        start: Sequence[int],
        roles: Sequence[Role],
        order: Sequence[int],
        tetrahedra: Sequence[Sequence[int]],
        largest_sum: int,
        rules: Mapping[int, Sequence[int]],
        symmetries: Sequence[Sequence[int]],
        allowed: NDArray[Any] | None = None,
    ) -> None: ...
    def census(self, size: int) -> tuple[list[float], NDArray[Any]]: ...
    def choices(self, spins: Sequence[int], depth: int) -> list[int]: ...
    def prefixes(self, depth: int) -> list[list[int]]: ...
    def orbit_size(self, spins: Sequence[int]) -> int: ...
