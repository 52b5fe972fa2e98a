from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from ..symbols.petals import Scale
from .bonds import Bond

def sum_petals(
    bond: Bond,
    intertwiners: NDArray[Any],
    j1: int,
    other: int,
    ks: NDArray[Any],
    other_ks: NDArray[Any],
    weights: NDArray[Any],
    scale: Scale,
    out: NDArray[Any],
    work: Workspace,
) -> int | None: ...
