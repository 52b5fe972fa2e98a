"""Timing, flop counts and tables for the benchmarks."""

import importlib.util
import math
import time
from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np
from threadpoolctl import threadpool_limits

import spinfoam as sf
from spinfoam._running import threads

THREADS = threads.thread_count(None)


def uneven(j: int) -> list[int]:
    """Ten spins near j, with no symmetry to exploit."""
    return [j + d for d in (0, 2, 4, -2, 0, 2, -2, 0, 4, 2)]


def first_call(call: Callable[[], object], patience: float = 1.5) -> tuple[float, float]:
    """The best time of up to seven calls, each with empty caches, and the flop that the kernels counted."""
    best, spent = math.inf, 0.0
    for _ in range(7):
        sf.clear_caches()
        start = time.perf_counter()
        call()
        took = time.perf_counter() - start
        best, spent = min(best, took), spent + took
        if spent > patience:
            break
    return best, sum(workspace.flop for workspace in threads._idle)


def on_one_thread(call: Callable[[], object], patience: float = 1.5) -> float:
    with threadpool_limits(1):
        return first_call(call, patience)[0]


def dgemm_peak() -> float:
    """NumPy's best flop per second on THREADS cores."""
    a = np.random.default_rng(0).random((2000, 2000))
    with threadpool_limits(THREADS):
        return 2 * len(a) ** 3 / first_call(lambda: a @ a, 3)[0]


def load(path: str | None) -> ModuleType | None:
    if path is None:
        return None
    spec = importlib.util.spec_from_file_location("yardstick", path)
    if spec is None or spec.loader is None:
        raise SystemExit(f"{path} is not a Python file")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def seconds(value: float) -> str:
    unit, scale = next(pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if value >= pair[1])
    return f"{float(f'{value / (scale or 1e-9):.3g}'):g} {unit}"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def growth(name: str, sizes: Sequence[int], call: Callable[[int], object]) -> None:
    times = [first_call(lambda size=size: call(size), 0.5)[0] for size in sizes]
    fit = sf.fit_power_law(sizes, times)
    listing = ", ".join(f"{size}: {seconds(took)}" for size, took in zip(sizes, times))
    row(name, listing, f"{fit.exponent:.1f} ± {fit.exponent_error:.1f}")
