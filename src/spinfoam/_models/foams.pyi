import abc
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, overload

from typing_extensions import Unpack

from .._foams.sampling.monte_carlo import SampledSum
from .._foams.summing.results import FoamSum
from .._foams.triangulations.triangulation import Triangulation
from .._labels.annotations import Gauge, ShellCounts, Spin
from .._operators.wave_functions import WaveFunction
from .._results.wrappers import Cost
from .._running.progress import ProgressOption
from .._running.run import CheckpointOption, Executor, LongOptions
from .._states.factored import Factor

FaceSpins: TypeAlias = Spin | Mapping[Any, Spin]
Boundary: TypeAlias = FaceSpins | Factor | Mapping[Any, Any]
Clusters: TypeAlias = Mapping[Any, Callable[..., Any] | Mapping[Any, Any]]
Basis: TypeAlias = Literal["foam", "sorted"]
FaceAmplitudes: TypeAlias = Callable[[Any], Any] | Mapping[Any, Callable[[Any], Any]]
Observable: TypeAlias = Mapping[Any, Callable[..., Any]]
SampledObservable: TypeAlias = Observable | Callable[[Any], Any]

# The Lorentzian model's keywords are listed here, since a model of unknown kind may be that one.
class _OwnOptions(TypedDict, total=False):
    shells: ShellCounts | None
    gauge: Gauge | None
    extrapolate: bool

class _Weights(TypedDict, total=False):
    inner: FaceSpins | None
    face: FaceAmplitudes | None
    edge: Callable[[Any, Any, Any, Any], Any] | None
    vertex: Callable[[Any], Any] | None

class _CommonOptions(_Weights, LongOptions, total=False):
    gauge: Gauge

class _SumOptions(_CommonOptions, total=False):
    shells: int

class _AllOptions(_CommonOptions, total=False):
    shells: ShellCounts
    extrapolate: bool
    boundary: Boundary | None
    clusters: Clusters | None
    open_faces: Iterable[Any] | None
    basis: Basis | None
    intertwiners: Any
    normals: Mapping[Any, Any] | None
    observable: Observable | None
    partial: bool
    exact: bool
    log: bool
    error: bool

class FoamCalls(abc.ABC):
    @overload
    def state_sum(self, foam: Triangulation, cutoff: Spin | None = ..., **options: Unpack[_SumOptions]) -> float: ...
    @overload
    def state_sum(
        self,
        foam: Triangulation,
        cutoff: Spin | None = ...,
        *,
        boundary: Boundary,
        clusters: Clusters | None = ...,
        open_faces: Iterable[Any] | None = ...,
        basis: Basis | None = ...,
        intertwiners: Any = ...,
        normals: Mapping[Any, Any] | None = ...,
        partial: bool = ...,
        **options: Unpack[_SumOptions],
    ) -> FoamSum: ...
    @overload
    def state_sum(
        self,
        foam: Triangulation,
        cutoff: Spin,
        *,
        partial: Literal[True],
        observable: Observable | None = ...,
        **options: Unpack[_SumOptions],
    ) -> FoamSum: ...
    @overload
    def state_sum(self, foam: Triangulation, cutoff: Spin | None = ..., **options: Unpack[_AllOptions]) -> Any: ...
    def monte_carlo(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        samples: int | None = None,
        rtol: float | None = None,
        seed: int = 0,
        method: Literal["importance", "chains"] | None = None,
        boundary: Boundary | None = None,
        intertwiners: Any = None,
        normals: Mapping[Any, Any] | None = None,
        inner: FaceSpins | None = None,
        face: FaceAmplitudes | None = None,
        edge: Callable[[Any, Any, Any, Any], Any] | None = None,
        vertex: Callable[[Any], Any] | None = None,
        clusters: Clusters | None = None,
        open_faces: Iterable[Any] | None = None,
        basis: Basis | None = None,
        observable: SampledObservable | Sequence[SampledObservable] | None = None,
        partial: bool = False,
        log: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
        **own: Unpack[_OwnOptions],
    ) -> SampledSum: ...
    def wave_function(
        self,
        foam: Triangulation,
        cutoff: Spin | None = ...,
        *,
        boundary: FaceSpins | None = ...,
        intertwiners: Any = ...,
        normals: Mapping[Any, Any] | None = ...,
        **options: Unpack[_SumOptions],
    ) -> WaveFunction: ...
    def state_sum_cost(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        boundary: Boundary | None = None,
        intertwiners: Any = None,
        normals: Mapping[Any, Any] | None = None,
        inner: FaceSpins | None = None,
        face: FaceAmplitudes | None = None,
        edge: Callable[[Any, Any, Any, Any], Any] | None = None,
        vertex: Callable[[Any], Any] | None = None,
        clusters: Clusters | None = None,
        open_faces: Iterable[Any] | None = None,
        basis: Basis | None = None,
        observable: Observable | None = None,
        partial: bool = False,
        rtol: float | None = None,
        threads: int | None = None,
        **own: Unpack[_OwnOptions],
    ) -> Cost: ...
