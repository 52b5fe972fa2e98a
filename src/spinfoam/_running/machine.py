"""How many cores and how much memory this process may use."""

import contextlib
import functools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_PROCESS = Path("/proc/self")
_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_CORE_VARIABLES = "SLURM_CPUS_PER_TASK", "PYTHON_CPU_COUNT"
_THREAD_ADDRESSES = 80e6  # bytes of address space for a thread's stack and its own heap


def _read(folder: str, *names: str) -> list[str]:
    """The words of some files in a folder, less those that are missing. It avoids pathlib, which is slow to warm up."""
    words = []
    for name in names:
        try:
            with open(f"{folder}/{name}", "rb", buffering=0) as file:
                words += os.fsdecode(file.read()).split()
        except OSError:
            continue
    return words


def _groups(controller: str) -> Iterator[str]:
    """The folders of the control groups by which containers and batch systems limit this process.

    `controller` is "cpu" or "memory". Both versions of cgroups are read, and each group's ancestors are included.
    """
    try:
        lines = os.fsdecode((_PROCESS / "cgroup").read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            folders = group.rstrip("/").split("/")
            for depth in range(len(folders), 0, -1):
                yield f"{_CONTROL_GROUPS}/{controller if controllers else ''}{'/'.join(folders[:depth])}"


@functools.cache
def _quota() -> float:
    """The number of cores that the process's control groups allow."""
    quotas = [math.inf]
    for group in _groups("cpu"):
        with contextlib.suppress(OSError, ValueError):
            allowance, period = map(int, _read(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"))
            if allowance > 0:
                quotas.append(math.ceil(allowance / period))
    return min(quotas)


def _dask_set_the_limit() -> bool:
    """Whether OMP_NUM_THREADS=1 seems to come from Dask, and not from the user.

    A local Dask cluster sets the variables that it wants for its workers in the process that starts it.
    """
    has_dask_settings = os.environ.get("OMP_NUM_THREADS") == "1" and "MALLOC_TRIM_THRESHOLD_" in os.environ
    return has_dask_settings and "distributed.nanny" in sys.modules


def _limit_before_dask() -> str:
    """The user's own OMP_NUM_THREADS. If Dask has overwritten that, it is read from the process's first environment."""
    if not _dask_set_the_limit():
        return os.environ.get("OMP_NUM_THREADS", "")
    with contextlib.suppress(OSError):
        for entry in (_PROCESS / "environ").read_bytes().split(b"\0"):
            if entry.startswith(b"OMP_NUM_THREADS="):
                return os.fsdecode(entry).partition("=")[2]
    return ""


_LIMIT_BEFORE_DASK = _limit_before_dask()


def cores() -> int:
    """The number of cores to use: the least that the affinity, the control groups and the environment allow."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    setting = _LIMIT_BEFORE_DASK if _dask_set_the_limit() else os.environ.get("OMP_NUM_THREADS", "")
    settings = setting.partition(",")[0], *(os.environ.get(name, "") for name in _CORE_VARIABLES)
    limits = [int(text) for text in settings if text.strip().isdecimal() and int(text)]
    return int(min(allowed, _quota(), *limits))


def kilobytes_field(path: Path, key: str) -> int:
    """The bytes in a field that a file gives in kilobytes."""
    return next(1024 * int(line.split()[1]) for line in path.read_text().splitlines() if line.startswith(key))


def _room_in_groups() -> Iterator[int]:
    """The bytes left in each control group: its limit, less what its processes hold apart from cached files."""
    for group in _groups("memory"):
        with contextlib.suppress(OSError, ValueError):
            (limit,) = map(int, _read(group, "memory.max", "memory.limit_in_bytes"))
            (used,) = map(int, _read(group, "memory.current", "memory.usage_in_bytes"))
            words = _read(group, "memory.stat")
            counts = dict(zip(words[::2], map(int, words[1::2])))
            cached = sum(counts.get(f"total_{key}", counts.get(key, 0)) for key in ("active_file", "inactive_file"))
            yield limit - used + cached


def free_memory(threads: int = 0) -> float:
    """Bytes that this process can still use once it has started so many threads, as far as the system tells."""
    limits = [math.inf]
    if sys.platform == "linux":
        import resource

        limits += _room_in_groups()
        with contextlib.suppress(OSError, ValueError, StopIteration):
            for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
                if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                    limits.append(cap - kilobytes_field(_PROCESS / "status", used) - threads * _THREAD_ADDRESSES)
            limits.append(kilobytes_field(Path("/proc/meminfo"), "MemAvailable"))
    else:
        import psutil

        limits.append(psutil.virtual_memory().available)
    return max(0, min(limits))
