from typing import Any

from numpy.typing import NDArray

from .workspace import Workspace

FAINTEST_BOUND: float
METHODS: tuple[str, ...]

def evaluate_rows(
    rows: NDArray[Any], kind: int, scale: int, rtol: float, out: NDArray[Any], work: Workspace
) -> None: ...
