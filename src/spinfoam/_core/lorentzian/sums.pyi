from collections.abc import Sequence

from ..._labels.annotations import Array
from ..base.workspace import Workspace

class Boosted:
    def __init__(
        self,
        j: Sequence[int],
        truncations: range,
        axes: Sequence[Sequence[int]],
        boosters: Sequence[Array],
        vectors: Sequence[Array | None],
        is_complex: bool,
        is_single: bool,
        memory: Workspace,
    ) -> None: ...
    def __enter__(self) -> Boosted: ...
    def __exit__(self, *exception: object) -> None: ...
    def add_up(self, part: Sequence[int] | None, work: Workspace) -> Array: ...

def sum_entries(
    j: Array, i: Array, truncations: range, boosters: Sequence[Array], chosen: Array, is_single: bool, work: Workspace
) -> Array: ...
