import abc
from collections.abc import Mapping
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from .._continuation.foams import FoamSaddle
from .._geometry.regge import ReggeGeometry
from .._labels.annotations import Spins
from .._recipes.saddles import SaddleRecipe
from .._results.wrappers import SignedLog
from .._saddles.terms import Saddle

RealSpins = float | Mapping[Any, float] | None

def check_geometry(geometry: Any, recipe: SaddleRecipe) -> None: ...

class SaddleCalls(abc.ABC):
    def saddles(self, j: Spins, normals: ArrayLike, *, complex: bool = ...) -> list[Saddle]: ...
    @overload
    def saddle_vertex(
        self, j: Spins, normals: ArrayLike, *, log: Literal[False] = ..., complex: bool = ...
    ) -> complex: ...
    @overload
    def saddle_vertex(
        self, j: Spins, normals: ArrayLike, *, log: Literal[True], complex: bool = ...
    ) -> SignedLog[Any]: ...
    @overload
    def saddle_vertex(self, j: Spins, normals: ArrayLike, *, log: bool, complex: bool = ...) -> Any: ...
    def foam_saddles(
        self, geometry: ReggeGeometry, *, boundary: RealSpins = ..., inner: RealSpins = ..., orientations: Any = ...
    ) -> list[FoamSaddle]: ...
    @overload
    def saddle_sum(
        self,
        geometry: ReggeGeometry,
        *,
        boundary: RealSpins = ...,
        inner: RealSpins = ...,
        orientations: Any = ...,
        log: Literal[False] = ...,
    ) -> complex: ...
    @overload
    def saddle_sum(
        self,
        geometry: ReggeGeometry,
        *,
        boundary: RealSpins = ...,
        inner: RealSpins = ...,
        orientations: Any = ...,
        log: Literal[True],
    ) -> SignedLog[Any]: ...
    @overload
    def saddle_sum(
        self,
        geometry: ReggeGeometry,
        *,
        boundary: RealSpins = ...,
        inner: RealSpins = ...,
        orientations: Any = ...,
        log: bool,
    ) -> Any: ...
