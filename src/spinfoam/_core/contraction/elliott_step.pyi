from .step import Step
from .workspace import Workspace

class DenseStep(Step):
    density: float
    spread: float

class ElliottStep(Step):
    def load(self, work: Workspace) -> None: ...

class HybridStep(ElliottStep): ...
