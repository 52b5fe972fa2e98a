from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace

def fill_columns(a: int, b: int, c: int, d: int, out: NDArray[Any], start: int, stop: int, work: Workspace) -> None: ...
