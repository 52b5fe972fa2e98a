"""Contractions with boundary states."""

import importlib
import os
import sys
from pathlib import Path
from typing import Any
from unittest import mock

import pyximport
from harness import (
    BC,
    EPR,
    FK,
    Cases,
    Others,
    compare,
    dgemm_peak,
    first_call,
    growth,
    heading,
    in_new_process,
    measure,
    row,
    seconds,
)

import spinfoam as sf
from spinfoam._contraction import ring_sums as plans
from spinfoam._contraction.ring import methods
from spinfoam._contraction.ring.clusters import tabulate

PATIENCE = 8  # seconds, for the repeats of one case
ROUGH = """
def rough(model, j0):
    rng, factors = np.random.default_rng(0), sf.semiclassical_state(model, j0, 5).factors
    weights = [{spin: complex(*rng.normal(size=2)) for spin in factors[label]} for label in ("j0", "i0")]
    return sf.FactoredState(*weights, normalized=True)
"""
SWITCH_OFF = "from unittest import mock; mock.patch('spinfoam._contraction.{}', float('inf')).start()\n"
FULL_TRACE = SWITCH_OFF.format("ring_sums._LEAST_FOR_LOW_RANK")
DOUBLES_ALONE = SWITCH_OFF.format("low_rank.program._FINEST_FOR_SINGLES")
LOW_RANK: Cases = {
    "EPR, j0 = 3, α = ½": "EPR.contract(sf.semiclassical_state(EPR, 3, 0.5), RTOL)",
    "EPR, j0 = 8, α = 5": "EPR.contract(sf.semiclassical_state(EPR, 8, 5), RTOL)",
    "EPR, j0 = 5, α = 5": "EPR.contract(sf.semiclassical_state(EPR, 5, 5), RTOL)",
    "EPR, j0 = 5, rough weights": "EPR.contract(rough(EPR, 5), RTOL)",
    "BC, j0 = 26, α = 5": "BC.contract(sf.semiclassical_state(BC, 26, 5), RTOL)",
    "FK, j0 = 5, α = 5": "FK.contract(sf.semiclassical_state(FK, 5, 5), RTOL)",
    "EPR propagator, j0 = 5, α = 5": "sf.graviton_propagator(EPR, 5, 5, RTOL)",
}
COARSE: Cases = {
    "EPR propagator, j0 = 10, coherent": "sf.graviton_propagator(EPR, 10, 5, intertwiners='coherent', rtol=1e-3)",
    "EPR, j0 = 8, the paper's state": "EPR.contract(sf.semiclassical_state(EPR, 8, 5), rtol=1e-3)",
    "FK, j0 = 6, the paper's state": "FK.contract(sf.semiclassical_state(FK, 6, 5), rtol=1e-3)",
}
TIED = """
EPRL = sf.EPRL("1/3")
def gaussian(model, j0, alpha, intertwiners="gaussian"):
    return model.contract(sf.semiclassical_state(model, j0, alpha, intertwiners=intertwiners), rtol=1e-6)
def rough(model, j0):
    rng, factors = np.random.default_rng(0), sf.semiclassical_state(model, j0, 5).factors
    names = [[f"j{n}" for n in (e, 5 + e, 5 + (e + 3) % 5, (e + 4) % 5)] + [f"i{e}"] for e in range(5)]
    clusters = {tuple(some): lambda *spins: complex(*rng.normal(size=2)) for some in names}
    return model.contract(sf.FactoredState(factors["j0"], factors["i0"], normalized=True, clusters=clusters), rtol=1e-6)
"""
CORRELATED: Cases = {
    "BC, j0 = 10, α = (4, 1, ½)": "gaussian(BC, 10, (4, 1, 0.5))",
    "BC, j0 = 10, α = (4, 1, 0)": "gaussian(BC, 10, (4, 1, 0))",
    "EPR, j0 = 6, coherent": "gaussian(EPR, 6, 5, 'coherent')",
    "EPR, j0 = 6, Rovelli-Speziale": "gaussian(EPR, 6, 5, 'rovelli-speziale')",
    "EPR, j0 = 6, the paper's state": "gaussian(EPR, 6, 5)",
    "EPR, j0 = 4, coherent, α = (4, 1, ½)": "gaussian(EPR, 4, (4, 1, 0.5), 'coherent')",
    "EPR, j0 = 3, random factors on all tetrahedra": "rough(EPR, 3)",
    "EPRL, γ = ⅓, j0 = 9, coherent": "gaussian(EPRL, 9, 5, 'coherent')",
    "BF, j0 = 10, coherent": "gaussian(BF, 10, 5, 'coherent')",
    "BF, j0 = 10, Gaussian intertwiners": "gaussian(BF, 10, 5)",
}


def contraction(model: sf.Model, j0: int, alpha: float = 5, **options: Any) -> complex:
    return model.contract(sf.semiclassical_state(model, j0, alpha), **options)


def states(others: Others) -> None:
    sizes = {"bc-state": ("BC", 10), "epr-state": ("EPR", 4), "fk-state": ("FK", 3)}
    compare({name: f"{m}.contract(sf.semiclassical_state({m}, {j0}, 5))" for name, (m, j0) in sizes.items()}, others)
    heading("growth, α = 5, rtol = 1e-6", "time at each j0", "exponent")
    growth("BC", [14, 20, 26, 32], lambda j0: contraction(BC, j0, rtol=1e-6))
    growth("EPR", [4, 5, 6, 7, 8, 9], lambda j0: contraction(EPR, j0, rtol=1e-6))
    growth("FK", [3, 4, 5, 6, 7], lambda j0: contraction(FK, j0, rtol=1e-6))


class Hybrid(methods.Elliott):
    key = "hybrid"

    def __init__(self) -> None:
        source = Path(__file__).parents[1] / "src"
        sys.path.append(str(source))  # for the kernels' declarations
        pyximport.install(setup_args={"include_dirs": [str(source / "spinfoam" / "_core")]})
        self._kernel = importlib.import_module("hybrid_step").HybridStep

    def relative_cost(self, step: Any) -> tuple[float, float]:
        return methods.Dense().relative_cost(step)

    def kernel(self, step: Any, source: Any, target: Any) -> Any:
        return self._kernel(source, target, *methods._arguments(step))


def forms(_: Others) -> None:
    heading("BC, α = 5, j0", "dense", "Biedenharn-Elliott", "hybrid", "chosen")
    for j0 in (3, 5, 7, 10, 14, 20):
        times, expected = [], contraction(BC, j0)
        for method in (methods.Dense(), methods.Elliott(), Hybrid()):
            with mock.patch.object(methods, "candidates", return_value=[method]):
                times.append(first_call(lambda j0=j0: contraction(BC, j0), 0.7)[0])
                assert abs(contraction(BC, j0) / expected - 1) < 1e-9
        row(j0, *map(seconds, times), program(BC, j0).method.key)


def program(model: sf.Model, j0: int) -> Any:
    state = tabulate(model._recipe, sf.semiclassical_state(model, j0, 5))
    return plans.RingSums(model._recipe, plans.InsertedState(state, [{}])).program


def low_rank(_: Others) -> None:
    heading("case", "full trace", "rtol = 1e-10", "ratio", "rtol = 1e-6", "ratio")
    for name, call in LOW_RANK.items():
        full = in_new_process(call.replace(", RTOL", ""), ROUGH + FULL_TRACE, patience=PATIENCE)
        cells = []
        for rtol in (1e-10, 1e-6):
            took = in_new_process(call.replace("RTOL", f"rtol={rtol}"), ROUGH, patience=PATIENCE)
            cells += [seconds(took), f"{full / took:.1f}"]
        row(name, seconds(full), *cells)


def single_precision(_: Others) -> None:
    heading("rtol = 1e-3", "first call", "with doubles alone", "ratio")
    for name, call in COARSE.items():
        took, doubles = (in_new_process(call, setup, patience=PATIENCE) for setup in ("", DOUBLES_ALONE))
        row(name, seconds(took), seconds(doubles), f"{doubles / took:.2f}")


def correlated(_: Others) -> None:
    peak = dgemm_peak()
    heading("case, rtol = 1e-6", "first call", "memory", f"of dgemm's {peak / 1e9:.0f} Gflop/s")
    for name, call in CORRELATED.items():
        took, flop, memory, _ = measure(call, TIED)
        row(name, seconds(took), f"{memory / 1e6:.0f} MB", f"{flop / took / peak:.0%}")


def cluster(_: Others) -> None:
    from distributed import Client, LocalCluster

    heading("EPR, α = 5, j0", "one thread", "two threads", "speed-up", "two Dask workers", "speed-up")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

    def timed(j0: int, **run: Any) -> float:
        return first_call(lambda: contraction(EPR, j0, **run), 0)[0]

    def on_dask(j0: int) -> float:
        # The cluster sets OMP_NUM_THREADS, which the processes of later sections would inherit.
        with mock.patch.dict(os.environ), LocalCluster(**options) as workers, Client(workers) as client:
            contraction(EPR, 2, executor=client)  # the workers import spinfoam
            return timed(j0, executor=client)

    for j0 in (6, 7):
        turns = [(timed(j0, threads=1), timed(j0, threads=2), on_dask(j0)) for _turn in range(3)]
        one, two, dask = map(min, zip(*turns))
        row(j0, seconds(one), seconds(two), f"{one / two:.2f}", seconds(dask), f"{one / dask:.2f}")
