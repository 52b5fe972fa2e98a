from .step import Step

class DenseStep(Step):
    density: float
    coverage: float
