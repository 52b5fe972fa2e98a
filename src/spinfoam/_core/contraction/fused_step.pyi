from typing import Any

from numpy.typing import NDArray

from .step import Step

class FusedStep(Step):
    complex_petals: bool
    def load(self, entry: NDArray[Any], exit: NDArray[Any]) -> None: ...
