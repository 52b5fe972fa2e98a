from collections.abc import Sequence

from ..._labels.annotations import Array
from ..base.workspace import Workspace

def add_boosters(
    legs: Sequence[tuple[int, range, Array]],
    weights: Array,
    outer: range,
    inner: range,
    firsts: range,
    out: Array,
    work: Workspace,
) -> None: ...
