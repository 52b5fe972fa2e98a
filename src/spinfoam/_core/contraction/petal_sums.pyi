from typing import Any

from numpy.typing import NDArray

from .bonds import Bond
from .workspace import Workspace

def sum_petals(
    bond: Bond,
    j1: int,
    other: int,
    ks: NDArray[Any],
    other_ks: NDArray[Any],
    weights: NDArray[Any],
    scale: int,
    out: NDArray[Any],
    work: Workspace,
) -> int | None: ...
