from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from .bonds import Bond
from .step import Step
from .traces import Traces

LEFT: int
RIGHT: int

class LowRankTraces(Traces):
    def __init__(
        self,
        bonds: list[Bond],
        steps: list[Step],
        weights: Sequence[tuple[int, NDArray[Any]]],
        program: Sequence[Sequence[int]],
        growth_lines: int,
        start_weights: int,
        joint: bool,
    ) -> None: ...
    def estimate(
        self, m: int, m2: int, most_panels: int, tolerances: Sequence[float], single: bool, work: Workspace
    ) -> list[tuple[float, float, float, float]]: ...
