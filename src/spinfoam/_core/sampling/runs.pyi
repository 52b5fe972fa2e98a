from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from .chain import Chain
from .observables import Observables

class Runner:
    def __init__(
        self,
        chain: Chain,
        observables: Observables,
        output: Sequence[int],
        has_part: bool,
        kinds: Sequence[int],
        entries: int,
    ) -> None: ...
    def start(
        self, spins: NDArray[Any], guides: NDArray[Any], tries: int, bounds: tuple[int, int], seed: int
    ) -> float: ...
    def anneal(self, betas: NDArray[Any], moves: NDArray[Any], work: Workspace) -> NDArray[Any]: ...
    def measure(
        self, waiting: int, moves: int, count: int, kinds: int, work: Workspace
    ) -> tuple[float, NDArray[Any], NDArray[Any], NDArray[Any]]: ...
