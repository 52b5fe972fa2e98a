from ..base.workspace import Workspace
from .step import Step

class ElliottStep(Step):
    def load(self, work: Workspace) -> None: ...
