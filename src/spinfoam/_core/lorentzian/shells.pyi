from collections.abc import Sequence

from ..._labels.annotations import Array
from ..base.workspace import Workspace

class ShellSum:
    def __init__(
        self, j: Sequence[int], channels: Sequence[range], boosters: Sequence[Array], transposed: bool
    ) -> None: ...
    def add(self, gauged: range, ms: range, vs: Array, shells: Array, out: Array, work: Workspace) -> None: ...
