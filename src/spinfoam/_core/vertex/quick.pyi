from ..base.workspace import Workspace
from ..symbols.deformed import RootOfUnity
from ..symbols.petals import Scale
from .plan import Kind

class QuickCalls:
    def __init__(
        self,
        kind: Kind,
        plus_share: tuple[int, int],
        j_step: int,
        j_most: int,
        i_step: int,
        k_step: int,
        root: RootOfUnity | None,
    ) -> None: ...
    def row(self, j: object) -> list[int] | None: ...
    def vertex(
        self, j: object, i: object, k: object, scale: Scale, rtol: float, work: Workspace
    ) -> tuple[float, float] | None: ...
