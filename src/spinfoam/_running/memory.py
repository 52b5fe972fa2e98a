"""Refuses work that cannot fit in memory, before it starts."""

import math
from collections.abc import Callable

from . import machine

_TRIFLE = 16e6  # bytes; not worth asking the system about
_ABSURD = 1e19  # bytes, from which a size is written as a power of ten
_COUNTLESS = 1e200  # bytes, at which estimates are capped
_MEND = "use smaller spins, or a larger machine"


def size_text(count: float) -> str:
    """A number of bytes, as a message writes it."""
    if count >= _ABSURD:
        size = f"1e{math.log10(min(count, 1e300)) - 9:.0f} GB"
        return f"{size} or more" if count >= _COUNTLESS else size
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def _refusal(what: str, need: float, free: float, mend: str = _MEND) -> MemoryError:
    available = f"and {size_text(free)} is available"
    if size_text(need) == size_text(free):
        available = f"which is {math.ceil((need - free) / 1e6)} MB more than is available"
    return MemoryError(f"{what} needs about {size_text(need)} of memory, {available}; {mend}")


def threads_that_fit(what: str, need: Callable[[int], float], threads: int) -> int:
    """The most threads, up to `threads`, for which need(threads) bytes are free. If none fit, it raises MemoryError."""
    if need(threads) < _TRIFLE:
        return threads
    fewer = threads
    while fewer:
        if need(fewer) <= (free := machine.free_memory(fewer)):
            return fewer
        fewer -= 1 + fewer // 8
    raise _refusal(what, need(1), free)


def require(what: str, size: float, mend: str = _MEND) -> None:
    """Raise MemoryError unless `size` bytes are free. The message says `what` needs them, and advises `mend`."""
    if size >= _TRIFLE and size > (free := machine.free_memory()):
        raise _refusal(what, size, free, mend)


def has_room(size: float) -> bool:
    """Whether `require` would allow so many bytes."""
    try:
        require("", size)
    except MemoryError:
        return False
    return True
