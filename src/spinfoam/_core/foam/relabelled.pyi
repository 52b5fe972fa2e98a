from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from .sources import Source

BEST_GAUGE: int

def best_gauges(j: NDArray[Any]) -> NDArray[Any]: ...
def standard_spins(spins: Sequence[int], gauge: int) -> list[int]: ...
def relabelled_tensor(
    given: NDArray[Any], spins: Sequence[int], order: Sequence[int], work: Workspace
) -> NDArray[Any]: ...

class RelabelledSource(Source):
    def __init__(self, standard: Source, kept: int | None, has_truncations: bool) -> None: ...
