import abc
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from .._labels.annotations import Spins
from .._results.wrappers import SignedLog
from .._saddles.terms import Saddle

class SaddleCalls(abc.ABC):
    def saddles(self, j: Spins, normals: ArrayLike) -> list[Saddle]: ...
    @overload
    def saddle_vertex(self, j: Spins, normals: ArrayLike, *, log: Literal[False] = ...) -> complex: ...
    @overload
    def saddle_vertex(self, j: Spins, normals: ArrayLike, *, log: Literal[True]) -> SignedLog[Any]: ...
    @overload
    def saddle_vertex(self, j: Spins, normals: ArrayLike, *, log: bool) -> Any: ...
