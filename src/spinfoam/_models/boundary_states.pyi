from typing import Any, Literal, TypedDict, overload

from typing_extensions import Unpack

from .._labels.annotations import Gauge
from .._operators.operators import Operator
from .._results.wrappers import Cost, Estimate
from .._running.run import DEFAULT_RTOL, LongOptions
from .._states.factored import State
from .._states.observed import LabelFunctions

# The Lorentzian model's keywords are listed here, since a model of unknown kind may be that one.
class _ShellOptions(TypedDict, total=False):
    shells: int
    gauge: Gauge
    samples: int

class _SumOptions(LongOptions, _ShellOptions, total=False):
    face_measure: float
    seed: int

class BoundaryStateCalls:
    def cost(
        self, state: State, *, rtol: float = DEFAULT_RTOL, threads: int | None = None, **own: Unpack[_ShellOptions]
    ) -> Cost: ...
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
    def expectation(
        self, state: State, observable: LabelFunctions | Operator, **options: Unpack[_SumOptions]
    ) -> complex: ...
    @overload
    def expectation(
        self,
        state: State,
        observable: LabelFunctions | Operator,
        *,
        error: Literal[True],
        **options: Unpack[_SumOptions],
    ) -> Estimate[complex, float]: ...
    @overload
    def expectation(
        self,
        state: State,
        observable: LabelFunctions | Operator,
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
