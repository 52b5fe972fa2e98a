"""Prints spinfoam's speed as Markdown tables. Run nothing else at the same time.

    python bench/run.py [SECTION ...] [--yardstick FILE]

A yardstick is a Python file with another implementation, to be timed in the same run on one BLAS
thread. It has tenj(j), vertex(j, i), and CASES, a dict from the case names here to functions.
"""

import argparse
import heapq
import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from types import ModuleType
from typing import Any
from unittest import mock

import numpy as np
import pywigxjpf
import wignernj
from harness import THREADS, dgemm_peak, first_call, growth, heading, load, on_one_thread, row, seconds, uneven

import spinfoam as sf
from spinfoam._contraction import floats, methods
from spinfoam._contraction.clusters import tabulate
from spinfoam._core.simd import kernels
from spinfoam._labels import pent
from spinfoam._running import threads
from spinfoam._running.executors import bundles
from spinfoam.recoupling import sixj, sixj_matrix

BC, EPR, FK, BF = sf.BC(), sf.EPR(), sf.FK(), sf.BF()
Cases = dict[str, Callable[[], object]]


def contraction(model: sf.Model, j0: int, alpha: float = 5, **options: Any) -> complex:
    return model.contract(sf.semiclassical_state(model, j0, alpha), **options)


def compare(cases: Cases, yardstick: ModuleType | None) -> None:
    peak = dgemm_peak()
    heading("case", "spinfoam", "yardstick", "ratio", "Gflop/s", f"of dgemm's {peak / 1e9:.0f}")
    for name, call in cases.items():
        took, flop = first_call(call)
        other = on_one_thread(yardstick.CASES[name]) if yardstick and name in yardstick.CASES else None
        theirs = (seconds(other), f"{other / took:.0f}") if other else ("", "")
        row(
            name,
            seconds(took),
            *theirs,
            *((f"{flop / took / 1e9:.1f}", f"{flop / took / peak:.0%}") if flop else ("", "")),
        )


def symbols(_: ModuleType | None) -> None:
    pywigxjpf.wig_table_init(1500, 9)
    pywigxjpf.wig_temp_init(1500)
    rng = np.random.default_rng(0)
    heading("`sixj`, twice-spins up to", "spinfoam", "pywigxjpf", "wignernj")
    for top in (10, 40, 200):
        drawn = rng.integers(0, top + 1, (400_000, 6))
        spins = drawn[sixj(*drawn.T) != 0][:1500]
        pairs = (sixj, spins.tolist()), (pywigxjpf.wig6jj, spins.tolist()), (wignernj.wigner6j, (spins / 2).tolist())
        times = [first_call(lambda f=f, rows=rows: [f(*s) for s in rows])[0] / len(rows) for f, rows in pairs]
        row(top, *map(seconds, times))
    a, b, c, d = 200, 202, 198, 204
    xs, ys, _ = sixj_matrix(a, b, c, d)
    ours = first_call(lambda: sixj_matrix(a, b, c, d))[0]
    theirs = first_call(lambda: [pywigxjpf.wig6jj(a, b, x, c, d, y) for x in xs.tolist() for y in ys.tolist()])[0]
    row(f"`sixj_matrix`, {len(xs)} × {len(ys)}", seconds(ours), f"{seconds(theirs)} ({theirs / ours:.0f} times)", "")


def vertices(yardstick: ModuleType | None) -> None:
    cases: Cases = {
        "bc-40": lambda: BC.vertex(uneven(40)),
        "bc-100": lambda: BC.vertex(uneven(100)),
        "epr-30": lambda: EPR.vertex(uneven(30), [32, 34, 36, 33, 35]),
        "fk-30": lambda: FK.vertex(uneven(30), [15, 16, 17, 14, 18], 15),
        "exact BC, j = 30": lambda: BC.vertex(30, exact=True),
        "exact EPR, j = i = 10": lambda: EPR.vertex(10, 10, exact=True),
    }
    compare(cases, yardstick)
    heading("growth", "time at each j", "exponent")
    growth("BC", [50, 70, 100, 140], lambda j: BC.vertex(uneven(j)))
    growth("EPR, i = j", [22, 30, 38, 46], lambda j: EPR.vertex(uneven(j), j))


def batches(yardstick: ModuleType | None) -> None:
    rng, found = np.random.default_rng(0), []
    while sum(map(len, found)) < 10**6:
        j = rng.integers(0, 7, (10**6, 10), np.int8)
        for e in (0, 1, 2, 3):  # mend the parity of four tetrahedra, which settles the fifth
            odd = j[:, pent.faces_of(e)].sum(axis=1) % 2 == 1
            j[odd, e] = 1 + 2 * rng.integers(0, 3, odd.sum()) - j[odd, e] % 2
        a, b, c, d = np.moveaxis(j[:, [pent.faces_of(e) for e in range(5)]], -1, 0)
        low, high = np.maximum(abs(a - b), abs(c - d)), np.minimum(a + b, c + d)
        good = (low <= high).all(axis=1)
        found.append(np.hstack([j[good], rng.integers(low[good], high[good] + 1)]))
    rows = np.concatenate(found)[: 10**6]
    heading("time for a row, j ≤ 6", "30,000 rows", "1,000,000 rows", "yardstick", "ratios")
    for name, model, parts in (("BC", BC, [rows[:, :10]]), ("EPR", EPR, [rows[:, :10], rows[:, 10:]])):
        ours = [first_call(lambda n=n, m=model, p=parts: m.vertex(*(x[:n] for x in p)))[0] / n for n in (30_000, 10**6)]
        theirs = "", ""
        if yardstick:
            function, some = yardstick.tenj if model == BC else yardstick.vertex, [x[:1500].tolist() for x in parts]
            each = on_one_thread(lambda f=function, some=some: list(map(f, *some))) / 1500
            theirs = seconds(each), ", ".join(f"{each / took:.0f}" for took in ours)
        row(name, *map(seconds, ours), *theirs)


def states(yardstick: ModuleType | None) -> None:
    sizes = {"bc-state": (BC, 10), "epr-state": (EPR, 4), "fk-state": (FK, 3)}
    compare({name: lambda pair=pair: contraction(*pair) for name, pair in sizes.items()}, yardstick)
    heading("growth, α = 5", "time at each j0", "exponent")
    growth("BC", [10, 14, 20, 26], lambda j0: contraction(BC, j0))
    growth("EPR", [3, 4, 5, 6], lambda j0: contraction(EPR, j0))
    growth("FK", [2, 3, 4, 5], lambda j0: contraction(FK, j0))


def forms(_: ModuleType | None) -> None:
    heading("BC, α = 5, j0", "dense", "Biedenharn-Elliott", "hybrid", "chosen")
    for j0 in (3, 5, 7, 10, 14, 20):
        times = []
        for method in (methods.Dense(), methods.Elliott(), methods.Hybrid()):
            with mock.patch.object(methods, "candidates", return_value=[method]):
                times.append(first_call(lambda j0=j0: contraction(BC, j0), 0.7)[0])
        row(j0, *map(seconds, times), program(BC, j0).method.key)


def later(yardstick: ModuleType | None) -> None:
    normals = sf.regular_normals()
    cases: Cases = {
        "coherent BF, j = 20": lambda: BF.coherent_vertex(20, normals),
        "coherent BF, j = 50": lambda: BF.coherent_vertex(50, normals),
        "BF tensor, j = 15": lambda: BF.vertex_tensor(15),
        "EPR tensor, j = 6": lambda: EPR.vertex_tensor(6),
    }
    compare(cases, yardstick)


LARGE: Cases = {
    "BC, j = 300": lambda: BC.vertex(300),
    "EPR, j = i = 60": lambda: EPR.vertex(60, 60),
    "EPR state, j0 = 3, α = ½": lambda: contraction(EPR, 3, 0.5),
}


def measure_large(name: str) -> tuple[float, float, float]:
    return *first_call(LARGE[name], 0), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def large(_: ModuleType | None) -> None:
    peak = dgemm_peak()
    heading("case", "time", "peak memory", "Gflop/s", f"of dgemm's {peak / 1e9:.0f}")
    for name in LARGE:
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
            took, flop, memory = fresh.submit(measure_large, name).result()
        row(name, seconds(took), f"{memory / 1e6:.0f} MB", f"{flop / took / 1e9:.1f}", f"{flop / took / peak:.0%}")


def program(model: sf.Model, j0: int) -> Any:
    state = tabulate(model._labels, sf.semiclassical_state(model, j0, 5))
    return floats.Plan(model._recipe, floats.Problem(state, [{}])).program


def cluster(_: ModuleType | None) -> None:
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


SECTIONS = {f.__name__: f for f in (symbols, vertices, batches, states, forms, later, large, cluster)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--yardstick", metavar="FILE")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    print(f"spinfoam {sf.__version__}, {kernels.active()} kernels, {THREADS} threads, NumPy {np.__version__}")
    module = load(arguments.yardstick)
    for section in arguments.sections or SECTIONS:
        SECTIONS[section](module)
