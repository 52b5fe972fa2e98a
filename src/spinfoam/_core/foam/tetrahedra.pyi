from collections.abc import Sequence

from ..symbols.deformed import RootOfUnity
from .sources import Source

class SixJSource(Source):
    def __init__(self, number: int, root: RootOfUnity | None, turns: Sequence[int]) -> None: ...
