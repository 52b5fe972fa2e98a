from collections.abc import Mapping, Sequence

class Tree:
    def __init__(
        self, axes: Sequence[Sequence[int]], pairs: Sequence[Sequence[int]], lengths: Mapping[int, float], seed: int
    ) -> None: ...
    def anneal(self, sweeps: int) -> list[list[int]]: ...
