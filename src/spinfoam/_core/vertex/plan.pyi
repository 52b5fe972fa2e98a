from enum import IntEnum

class Kind(IntEnum):
    SQUARED = 0
    SINGLE = 1
    FUSED = 2

def read_times() -> None: ...
