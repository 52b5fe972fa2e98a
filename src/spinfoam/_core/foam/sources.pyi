from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from ..base.workspace import Workspace
from ..symbols.deformed import RootOfUnity
from ..vertex.plan import Kind

CACHE_BYTES: int
SOURCE_SPINS: int

_Function: TypeAlias = Callable[[tuple[int, ...]], tuple[Any, Any] | None]

class Source:
    def __init__(self, number: int, function: _Function) -> None: ...
    def at(self, spins: Sequence[int], work: Workspace) -> tuple[Any, Any] | None: ...

class SquaredSource(Source):
    def __init__(self, number: int, function: _Function, root: RootOfUnity | None) -> None: ...

class TensorSource(Source):
    def __init__(
        self, number: int, kind: Kind, multiples: tuple[int, int, int], windows: Sequence[range | None]
    ) -> None: ...

class LongSource(Source):
    def __init__(self, number: int, function: Callable[[Any, Any], Any]) -> None: ...

class PowerSource(Source):
    def __init__(self, number: int, function: Callable[[tuple[int, ...]], int]) -> None: ...
