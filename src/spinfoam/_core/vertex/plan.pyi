from enum import IntEnum

class Kind(IntEnum):
    BC = 0
    BF = 1
    FUSED = 2

def read_times() -> None: ...
