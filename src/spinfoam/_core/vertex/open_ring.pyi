from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace

def open_symbol(
    j: Sequence[int], windows: Sequence[range], weights: Sequence[NDArray[Any] | None], work: Workspace
) -> NDArray[Any]: ...
