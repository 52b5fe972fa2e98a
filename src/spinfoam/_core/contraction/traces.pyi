from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from .bonds import Bond
from .step import Step

APPLY: int
DOT: int
START: int
PANEL: int

class Traces:
    def __init__(
        self,
        bonds: list[Bond],
        steps: list[Step],
        weights: Sequence[tuple[int, NDArray[Any]]],
        program: Sequence[Sequence[int]],
    ) -> None: ...
    def survey(self, m: int, m2: int, work: Workspace) -> tuple[int, float, float, float] | None: ...
    def run(self, m: int, m2: int, first: int, stop: int, work: Workspace) -> list[tuple[float, float, float]]: ...
