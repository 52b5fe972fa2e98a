from typing import Any, Literal, overload

from numpy.typing import ArrayLike
from typing_extensions import Unpack

from .._labels.annotations import Floats, IntertwinerChoices, Row, Spin, Spins
from .._results.wrappers import Estimate, SignedLog
from .._running.progress import ProgressOption
from .._running.run import ShortOptions
from .._vertex.fusion import Fusion
from .._vertex.tensors import VertexTensor

class _VertexOptions(ShortOptions, total=False):
    normalized: bool

class FixedSpinCalls:
    @overload
    def edge(self, j: Row, i: Spin | None = ..., k: Row | None = ...) -> float: ...
    @overload
    def edge(self, j: Spins, i: Spins | None = ..., k: Spins | None = ...) -> Floats: ...
    @overload
    def edge(
        self,
        j: Spins,
        i: Spins | None = ...,
        k: Spins | None = ...,
        *,
        exact: bool = ...,
        log: bool = ...,
        precision: int | None = ...,
    ) -> Any: ...
    @overload
    def vertex(self, j: Row, i: Row | None = ..., k: Row | None = ..., **options: Unpack[_VertexOptions]) -> float: ...
    @overload
    def vertex(
        self,
        j: Row,
        i: Row | None = ...,
        k: Row | None = ...,
        *,
        error: Literal[True],
        **options: Unpack[_VertexOptions],
    ) -> Estimate[float, float]: ...
    @overload
    def vertex(
        self, j: Row, i: Row | None = ..., k: Row | None = ..., *, log: Literal[True], **options: Unpack[_VertexOptions]
    ) -> SignedLog[float]: ...
    @overload
    def vertex(
        self, j: Spins, i: Spins | None = ..., k: Spins | None = ..., **options: Unpack[_VertexOptions]
    ) -> Floats: ...
    @overload
    def vertex(
        self,
        j: Spins,
        i: Spins | None = ...,
        k: Spins | None = ...,
        *,
        error: Literal[True],
        **options: Unpack[_VertexOptions],
    ) -> Estimate[Floats, Floats]: ...
    @overload
    def vertex(
        self,
        j: Spins,
        i: Spins | None = ...,
        k: Spins | None = ...,
        *,
        log: Literal[True],
        **options: Unpack[_VertexOptions],
    ) -> SignedLog[Floats]: ...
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
        **options: Unpack[_VertexOptions],
    ) -> Any: ...
    def vertex_tensor(
        self,
        j: Spins,
        i: IntertwinerChoices = None,
        *,
        normals: Any = None,
        vectors: Any = None,
        normalized: bool = False,
        rtol: float = ...,
        threads: int | None = None,
        progress: ProgressOption = None,
    ) -> VertexTensor: ...
    @overload
    def coherent_vertex(self, j: Spins, normals: ArrayLike, **options: Unpack[ShortOptions]) -> complex: ...
    @overload
    def coherent_vertex(
        self, j: Spins, normals: ArrayLike, *, error: Literal[True], **options: Unpack[ShortOptions]
    ) -> Estimate[complex, float]: ...
    @overload
    def coherent_vertex(self, j: Spins, normals: ArrayLike, *, error: bool, **options: Unpack[ShortOptions]) -> Any: ...
    def fusion(self, j: Spins, i: Spin, k: Spins | None = None) -> Fusion: ...
