from ..symbols.deformed import RootOfUnity
from .sources import Source

class SixJSource(Source):
    def __init__(self, number: int, root: RootOfUnity | None) -> None: ...

class TriangleSource(Source):
    def __init__(self, number: int) -> None: ...
