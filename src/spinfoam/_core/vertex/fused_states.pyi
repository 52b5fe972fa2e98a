from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace

def fused_weights(minus: Sequence[int], plus: Sequence[int], k: Sequence[int], work: Workspace) -> NDArray[Any]: ...
def fused_vertex(
    minus: Sequence[int], plus: Sequence[int], weights: Sequence[NDArray[Any]], work: Workspace
) -> tuple[NDArray[Any], float]: ...
