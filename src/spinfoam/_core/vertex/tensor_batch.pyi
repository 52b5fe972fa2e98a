from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from ..base.workspace import Workspace
from .plan import Kind

def write_tensors(
    rows: NDArray[Any],
    kind: Kind,
    normalized: bool,
    axes: Sequence[Sequence[int]],
    part: range,
    out: NDArray[Any],
    work: Workspace,
) -> int | None: ...
