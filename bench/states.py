"""Contractions with boundary states."""

import heapq
import time
from typing import Any
from unittest import mock

from harness import (
    BC,
    EPR,
    FK,
    Others,
    compare,
    first_call,
    growth,
    heading,
    row,
    seconds,
)

import spinfoam as sf
from spinfoam._contraction import floats, methods
from spinfoam._contraction.clusters import tabulate
from spinfoam._running import threads
from spinfoam._running.executors import bundles


def contraction(model: sf.Model, j0: int, alpha: float = 5, **options: Any) -> complex:
    return model.contract(sf.semiclassical_state(model, j0, alpha), **options)


def states(others: Others) -> None:
    sizes = {"bc-state": ("BC", 10), "epr-state": ("EPR", 4), "fk-state": ("FK", 3)}
    compare({name: f"{m}.contract(sf.semiclassical_state({m}, {j0}, 5))" for name, (m, j0) in sizes.items()}, others)
    heading("growth, α = 5", "time at each j0", "exponent")
    growth("BC", [10, 14, 20, 26], lambda j0: contraction(BC, j0))
    growth("EPR", [3, 4, 5, 6], lambda j0: contraction(EPR, j0))
    growth("FK", [2, 3, 4, 5], lambda j0: contraction(FK, j0))


def forms(_: Others) -> None:
    heading("BC, α = 5, j0", "dense", "Biedenharn-Elliott", "hybrid", "chosen")
    for j0 in (3, 5, 7, 10, 14, 20):
        times = []
        for method in (methods.Dense(), methods.Elliott(), methods.Hybrid()):
            with mock.patch.object(methods, "candidates", return_value=[method]):
                times.append(first_call(lambda j0=j0: contraction(BC, j0), 0.7)[0])
        row(j0, *map(seconds, times), program(BC, j0).method.key)


def program(model: sf.Model, j0: int) -> Any:
    state = tabulate(model._labels, sf.semiclassical_state(model, j0, 5))
    return floats.Plan(model._recipe, floats.Problem(state, [{}])).program


def cluster(_: Others) -> None:
    from distributed import Client, LocalCluster

    heading("EPR, j0 = 6, α = 5", "time", "speed-up")
    alone = first_call(lambda: contraction(EPR, 6, threads=1), 0)[0]
    row("one thread", seconds(alone), 1)
    took = first_call(lambda: contraction(EPR, 6, threads=2), 0)[0]
    row("two threads", seconds(took), f"{alone / took:.2f}")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options) as workers, Client(workers) as client:
        contraction(EPR, 2, executor=client)  # the workers import spinfoam
        took = first_call(lambda: contraction(EPR, 6, executor=client), 0)[0]
    row("two Dask workers", seconds(took), f"{alone / took:.2f}")

    # Time every 60th block in order of cost, and scale the others by the nearest timed one.
    work = program(EPR, 10)
    blocks = sorted(work.blocks, key=lambda block: -block.cost)
    start = time.perf_counter()
    opened = work.prepare(threads.INLINE)
    opening, rates = time.perf_counter() - start, []
    with threads.Borrowed() as workspace:
        for block in blocks[::60]:
            start = time.perf_counter()
            opened.run(block.label, workspace)
            rates.append((time.perf_counter() - start) / block.cost)
    times = [block.cost * rates[min(round(n / 60), len(rates) - 1)] for n, block in enumerate(blocks)]
    times = [sum(times[n] for n in task) for task in bundles(blocks, range(len(blocks)))]
    print(f"\nEPR, j0 = 10: {len(times)} tasks, {seconds(sum(times))} in all, the longest {seconds(max(times))};")
    print(f"each worker first spends {seconds(opening)} on tables.")
    heading("projection: cores", "time", "speed-up", "speed-up without the tables")
    for cores in (100, 1000):
        loads = [0.0] * cores
        for took in times:
            heapq.heapreplace(loads, loads[0] + took)
        span = max(loads)
        row(
            cores,
            seconds(span + opening),
            f"{(sum(times) + opening) / (span + opening):.0f}",
            f"{sum(times) / span:.0f}",
        )
