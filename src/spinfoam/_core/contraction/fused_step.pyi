from typing import Any

from numpy.typing import NDArray

from .step import Step

class FusedStep(Step):
    complex_petals: bool
    def load(self, p_petals: NDArray[Any], q_petals: NDArray[Any]) -> None: ...
    def load_singles(self, p_petals: NDArray[Any], q_petals: NDArray[Any]) -> None: ...
