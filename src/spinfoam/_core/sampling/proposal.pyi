from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..foam.labellings import Labellings

class Proposal:
    table: NDArray[Any]
    def __init__(
        self,
        top: int,
        order: Sequence[int],
        tetrahedra: Sequence[Sequence[int]],
        leaders: Sequence[int],
        table: NDArray[Any] | None = None,
    ) -> None: ...
    def redraw(
        self, labellings: Labellings, seed: int, numbers: Sequence[int]
    ) -> tuple[NDArray[Any], NDArray[Any]]: ...
    def learn(self, strata: Sequence[Labellings], examples: NDArray[Any], information: NDArray[Any]) -> None: ...
