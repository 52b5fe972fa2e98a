from collections.abc import Callable
from typing import Any, Literal, NoReturn, overload

from numpy.typing import ArrayLike
from typing_extensions import Unpack

from .._labels.annotations import Floats, Gauge, IntertwinerChoices, Row, ShellCounts, Spins
from .._results.wrappers import Estimate
from .._running.progress import ProgressOption
from .._running.run import LongOptions
from .._vertex.tensors import VertexTensor
from .lorentzian_states import LorentzianStateCalls

class _Options(LongOptions, total=False):
    gauge: Gauge | None

class _RealOptions(_Options, total=False):
    normalized: bool

class _TensorOptions(_RealOptions, total=False):
    normals: Any
    vectors: Any

# The last overload of `vertex` is the Riemannian one. Its further arguments raise TypeError.
class LorentzianEPRL(LorentzianStateCalls):
    def __init__(self, gamma: Any, rho: Literal["j+1", "j"] | Callable[[float], Any] = "j+1") -> None: ...
    @property
    def gamma(self) -> float: ...
    @property
    def rho(self) -> Any: ...
    def __repr__(self) -> str: ...
    def edge(self, j: Spins, i: Spins | None = ..., k: Spins | None = ..., **form: Any) -> Any: ...
    def booster(
        self,
        j: Spins,
        l: Spins,
        i: Spins,
        k: Spins,
        *,
        threads: int | None = None,
        progress: ProgressOption = None,
    ) -> Any: ...
    @overload
    def vertex(self, j: Row, i: Row, *, shells: int | None = ..., **options: Unpack[_RealOptions]) -> float: ...
    @overload
    def vertex(self, j: Spins, i: Spins, *, shells: int | None = ..., **options: Unpack[_RealOptions]) -> Floats: ...
    @overload
    def vertex(
        self, j: Spins, i: Spins, *, shells: int, partial: Literal[True], **options: Unpack[_RealOptions]
    ) -> Floats: ...
    @overload
    def vertex(
        self, j: Row, i: Row, *, shells: int | None = ..., extrapolate: Literal[True], **options: Unpack[_RealOptions]
    ) -> Estimate[float, float]: ...
    @overload
    def vertex(
        self, j: Row, i: Row, *, shells: int | None = ..., error: Literal[True], **options: Unpack[_RealOptions]
    ) -> Estimate[float, float]: ...
    @overload
    def vertex(
        self,
        j: Spins,
        i: Spins,
        *,
        shells: ShellCounts | None = ...,
        partial: bool = ...,
        extrapolate: bool = ...,
        error: bool = ...,
        **options: Unpack[_RealOptions],
    ) -> Any: ...
    @overload
    def vertex(
        self,
        j: Spins,
        i: Spins | None = ...,
        k: Spins | None = ...,
        *,
        exact: bool = ...,
        log: bool = ...,
        precision: int | None = ...,
        error: bool = ...,
        **options: Unpack[_RealOptions],
    ) -> NoReturn: ...
    @overload
    def vertex_tensor(
        self,
        j: Spins,
        i: IntertwinerChoices = ...,
        *,
        shells: int | None = ...,
        partial: bool = ...,
        **options: Unpack[_TensorOptions],
    ) -> VertexTensor: ...
    @overload
    def vertex_tensor(
        self,
        j: Spins,
        i: IntertwinerChoices = ...,
        *,
        shells: ShellCounts | None = ...,
        partial: bool = ...,
        extrapolate: bool = ...,
        error: bool = ...,
        **options: Unpack[_TensorOptions],
    ) -> Any: ...
    @overload
    def coherent_vertex(
        self, j: Spins, normals: ArrayLike, *, shells: int | None = ..., **options: Unpack[_Options]
    ) -> complex: ...
    @overload
    def coherent_vertex(
        self,
        j: Spins,
        normals: ArrayLike,
        *,
        shells: ShellCounts | None = ...,
        partial: bool = ...,
        extrapolate: bool = ...,
        error: bool = ...,
        **options: Unpack[_Options],
    ) -> Any: ...
