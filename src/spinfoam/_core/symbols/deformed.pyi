from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace

LARGEST_R: int

class RootOfUnity:
    def __init__(self, r: int) -> None: ...
    def dimension(self, twice_spin: int) -> float: ...

def fill_columns(
    root: RootOfUnity, a: int, b: int, c: int, d: int, out: NDArray[Any], start: int, stop: int, work: Workspace
) -> None: ...
