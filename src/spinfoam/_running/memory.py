"""Refuses work that cannot fit in memory, before it starts."""

import contextlib
import math
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_TRIFLE = 16e6  # bytes; not worth asking the system about


def _field(path: str, key: str) -> int:
    return next(1024 * int(line.split()[1]) for line in Path(path).read_text().splitlines() if line.startswith(key))


def _control_groups() -> Iterator[int]:
    """The limits that containers and batch systems set on this process."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with contextlib.suppress(OSError, ValueError):
                    yield int(Path("/sys/fs/cgroup", controllers, folder.relative_to("/"), name).read_text())


def available() -> float:
    """Bytes that this process can still use, as far as the system tells."""
    limits = [math.inf]
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(OSError, ValueError, StopIteration):
            for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
                if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                    limits.append(cap - _field("/proc/self/status", used))
            limits.append(_field("/proc/meminfo", "MemAvailable"))
            limits += [cap - _field("/proc/self/status", "VmRSS") for cap in _control_groups()]
    elif sys.platform != "win32":
        with contextlib.suppress(OSError, ValueError):
            limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return max(0, min(limits))


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def threads_that_fit(what: str, need: Callable[[int], float], threads: int) -> int:
    """The most threads, up to `threads`, whose `need` in bytes can be met."""
    if need(threads) < _TRIFLE:
        return threads
    free = available()
    for fewer in range(threads, 0, -1):
        if need(fewer) <= free:
            return fewer
    raise MemoryError(
        f"{what} needs about {_size(need(1))} of memory, and {_size(free)} is available; "
        "use smaller spins, or a larger machine"
    )


def require(what: str, size: float) -> None:
    threads_that_fit(what, lambda _: size, 1)
