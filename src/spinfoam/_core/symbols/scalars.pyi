from collections.abc import Callable
from enum import IntEnum
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace

class Symbol(IntEnum):
    LOOP = 0
    THETA = 1
    TET = 2
    SIXJ = 3
    NINEJ = 4
    THREEJ = 5
    CLEBSCH = 6

def evaluate(symbol: Symbol, rows: NDArray[Any], out: NDArray[Any], work: Workspace) -> None: ...
def quick(symbol: Symbol, per_label: int, spins: tuple[object, ...], /) -> float | None: ...

class QuickCall:
    def __init__(self, symbol: Symbol, per_label: int, spin_count: int, function: Callable[..., Any]) -> None: ...
    def __call__(self, *spins: Any, **options: Any) -> Any: ...
