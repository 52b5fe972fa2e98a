from collections.abc import Sequence

class Bond:
    def __init__(self, crossing: Sequence[int], intertwiners: Sequence[int], low: int, high: int) -> None: ...
