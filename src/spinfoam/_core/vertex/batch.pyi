from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from ..symbols.deformed import RootOfUnity
from ..symbols.petals import Scale
from .plan import Kind

FAINTEST_BOUND: float

class Method(IntEnum):
    SELECTION_RULE = 0
    DOUBLE = 1
    DOUBLE_TWICE = 2
    DOUBLE_DOUBLE = 3
    EXACT = 4

def evaluate_rows(
    rows: NDArray[Any],
    kind: Kind,
    scale: Scale,
    root: RootOfUnity | None,
    rtol: float,
    out: NDArray[Any],
    work: Workspace,
) -> None: ...
