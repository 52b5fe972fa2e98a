"""Refuses work that cannot fit in memory, before it starts."""

from collections.abc import Callable

from . import machine

_TRIFLE = 16e6  # bytes; not worth asking the system about


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def _refusal(what: str, need: float, free: float) -> MemoryError:
    return MemoryError(
        f"{what} needs about {_size(need)} of memory, and {_size(free)} is available; "
        "use smaller spins, or a larger machine"
    )


def threads_that_fit(what: str, need: Callable[[int], float], threads: int) -> int:
    """The most threads, up to `threads`, whose `need` in bytes can be met."""
    if need(threads) < _TRIFLE:
        return threads
    fewer = threads
    while fewer:
        if need(fewer) <= (free := machine.free_memory(fewer)):
            return fewer
        fewer -= 1 + fewer // 8
    raise _refusal(what, need(1), free)


def require(what: str, size: float) -> None:
    if size >= _TRIFLE and size > (free := machine.free_memory()):
        raise _refusal(what, size, free)
