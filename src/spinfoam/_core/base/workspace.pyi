CACHE_BYTES: int

class Stopped(Exception): ...

class Workspace:
    stopped: bool
    flop: float
    @property
    def bytes_held(self) -> int: ...
    def reset(self) -> None: ...
