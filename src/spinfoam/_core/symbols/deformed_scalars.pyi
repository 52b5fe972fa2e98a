from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from .deformed import RootOfUnity
from .scalars import Symbol

def evaluate(root: RootOfUnity, symbol: Symbol, rows: NDArray[Any], out: NDArray[Any], work: Workspace) -> None: ...
