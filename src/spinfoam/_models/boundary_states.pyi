from typing import Any, Literal, overload

from typing_extensions import Unpack

from .._contraction.observables import Observable
from .._results.wrappers import Cost, Estimate
from .._running.run import DEFAULT_RTOL, LongOptions
from .._states.factored import State

class _SumOptions(LongOptions, total=False):
    face_measure: float

class BoundaryStateCalls:
    def cost(self, state: State, *, rtol: float = DEFAULT_RTOL, threads: int | None = None) -> Cost: ...
    @overload
    def contract(self, state: State, **options: Unpack[_SumOptions]) -> complex: ...
    @overload
    def contract(
        self, state: State, *, error: Literal[True], **options: Unpack[_SumOptions]
    ) -> Estimate[complex, float]: ...
    @overload
    def contract(
        self, state: State, *, exact: bool = ..., error: bool = ..., **options: Unpack[_SumOptions]
    ) -> Any: ...
    @overload
    def expectation(self, state: State, observable: Observable, **options: Unpack[_SumOptions]) -> complex: ...
    @overload
    def expectation(
        self, state: State, observable: Observable, *, error: Literal[True], **options: Unpack[_SumOptions]
    ) -> Estimate[complex, float]: ...
    @overload
    def expectation(
        self,
        state: State,
        observable: Observable,
        *,
        exact: bool = ...,
        error: bool = ...,
        **options: Unpack[_SumOptions],
    ) -> Any: ...
    @overload
    def marginal(self, state: State, label: str, **options: Unpack[_SumOptions]) -> dict[Any, complex]: ...
    @overload
    def marginal(
        self, state: State, label: str, *, error: Literal[True], **options: Unpack[_SumOptions]
    ) -> Estimate[dict[Any, complex], float]: ...
    @overload
    def marginal(
        self, state: State, label: str, *, exact: bool = ..., error: bool = ..., **options: Unpack[_SumOptions]
    ) -> Any: ...
