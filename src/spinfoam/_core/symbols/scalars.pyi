from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace

def evaluate(name: str, rows: NDArray[Any], out: NDArray[Any], work: Workspace) -> None: ...
def quick_sixj(a: object, b: object, c: object, d: object, e: object, f: object) -> float | None: ...
