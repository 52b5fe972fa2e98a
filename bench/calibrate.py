"""Fits the times in spinfoam/_costs.py to this machine, and prints them beside the present ones. Run nothing else.

    python bench/calibrate.py [WORD ...]

Each case is timed on one thread, and set beside the library's own estimate of it. For a given plan that estimate is
linear in the times, so a small change of each one gives its share. The fit is in logarithms, and holds each time
near its present value unless the cases say otherwise. Words pick the cases whose names have them.
"""

import contextlib
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from harness import BC, BF, EPR, FK, first_call, heading, row, seconds, uneven
from networks import CUBE, PETERSEN

import spinfoam as sf
from spinfoam import _costs
from spinfoam._core.vertex.plan import read_times
from spinfoam._costs import (
    ContractedTimes,
    KernelTimes,
    SamplingTimes,
    ShellTimes,
    SpinNetworkTimes,
    StateTimes,
    SumTimes,
    SymbolTimes,
    VertexTimes,
    WalkTimes,
    WaveFunctionTimes,
)
from spinfoam._foams.sampling.chains import Runs
from spinfoam._foams.sampling.strata import SampledRound, WholeStratum
from spinfoam._running.run import Run
from spinfoam._vertex.intertwiners import coherent_seconds

NUDGE = 1e-4  # by which a time is changed, to find its share
STIFFNESS = 0.3  # the weight of a time's own change in the fit, beside the miss of a case
LEAST_SHARE = 0.1  # of some case, below which a time counts as not fitted
ROUNDS = 50

SPHERE, MELON, DELTA3, STAR, BALL = map(sf.Triangulation.named, ("sphere", "melon", "delta3", "star", "ball"))
NORMALS = sf.ReggeGeometry(DELTA3, dict.fromkeys(DELTA3.edges, 1)).normals
LORENTZIAN = sf.LorentzianEPRL(0.5)
OF_SUMS = WalkTimes, VertexTimes, SumTimes, StateTimes, ContractedTimes, ShellTimes


class Case(NamedTuple):
    call: Callable[[], object]
    estimate: Callable[[], float]
    groups: tuple[type, ...]  # of the times that the estimate reads


class AnnouncedError(Exception):
    """Stops a call as soon as it has given its estimate."""


def announced(announcer: str, call: Callable[[], object], *groups: type) -> Case:
    """A call that has no public estimate, and so is asked what it would announce by the function of this name."""

    def stop(what: str, time: float, *_: Any) -> None:
        raise AnnouncedError(time)

    def estimate() -> float:
        try:
            with mock.patch(f"spinfoam.{announcer}", stop):
                call()
        except AnnouncedError as stopped:
            return float(stopped.args[0])
        raise SystemExit(f"{announcer} was not called")

    return Case(call, estimate, groups)


def riemannian_vertex(model: sf.Model, *spins: Any) -> Case:
    """The compiled planner's estimate is in two parts: one for filling the tables, and one for the sum."""

    def call() -> object:
        return model.vertex(*spins, rtol=1e-3, log=True, threads=1)

    def estimate() -> float:
        parts: list[float] = []
        with mock.patch("spinfoam._vertex.floats.announce", lambda _, time: parts.append(time)):
            call()
        return sum(parts)

    return Case(call, estimate, (KernelTimes,))


def state_sum(model: sf.Model, *arguments: Any, **options: Any) -> Case:
    options |= {"threads": 1}
    return Case(
        lambda: model.state_sum(*arguments, **options),
        lambda: model.state_sum_cost(*arguments, **options).seconds,
        OF_SUMS,
    )


def lorentzian_state(j0: float, shells: int) -> Case:
    state, options = sf.semiclassical_state(LORENTZIAN, j0, 5), {"shells": shells, "samples": 64, "threads": 1}
    return Case(
        lambda: LORENTZIAN.contract(state, **options),
        lambda: LORENTZIAN.cost(state, **options).seconds,
        (StateTimes, ShellTimes),
    )


def spin_network(nodes: Any, spins: Any) -> Case:
    network = sf.SpinNetwork(nodes)
    return Case(
        lambda: network.evaluate(spins, threads=1),
        lambda: network.cost(spins, threads=1).seconds,
        (SpinNetworkTimes, WalkTimes),
    )


def sampled(model: sf.Model, *arguments: Any, **options: Any) -> Case:
    """A sampler plans round by round, so its estimate is the cost of all the blocks of a run."""
    results = Run.results
    known: dict[str, Any] = {}

    def call() -> object:
        return model.monte_carlo(*arguments, threads=1, **options)

    def estimate() -> float:
        costs = []

        def counted(run: Run, blocks: Any, title: str) -> Any:
            costs.extend(block.cost for block in blocks if isinstance(block.job, Runs | SampledRound | WholeStratum))
            missing = [block for block in blocks if block.key not in known]
            known.update(zip((block.key for block in missing), results(run, missing, title)))
            return [known[block.key] for block in blocks]

        with mock.patch.object(Run, "results", counted):
            call()
        return sum(costs) / _costs.FLOP_RATE

    return Case(call, estimate, (SamplingTimes,))


def star(j: float) -> None:
    psi = BF.wave_function(STAR, boundary=j, threads=1)
    for tetrahedron in psi.tetrahedra[::2]:
        psi.mean(sf.Angle(tetrahedron))


def cases() -> dict[str, Case]:
    regular, halves = sf.regular_normals(), {"boundary": 0.5, "intertwiners": 0}
    state = sf.FactoredState(sf.Factor(lambda j: 1, range(5)))
    return {
        "coherent intertwiner": Case(
            lambda: BF.coherent_intertwiner(100, regular[0]), lambda: coherent_seconds([200] * 4), (SymbolTimes,)
        ),
        "exact 9j": announced(
            "_symbols.scalars.warn_if_slow", lambda: sf.wigner.wigner_9j(*[150] * 9, exact=True), SymbolTimes
        ),
        "exact vertex": announced("_vertex.exact.warn_if_slow", lambda: EPR.vertex(8, 8, exact=True), VertexTimes),
        "exact contraction": announced(
            "_contraction.exact.warn_if_slow", lambda: BC.contract(state, exact=True), StateTimes
        ),
        "Lorentzian state": lorentzian_state(10, shells=2),
        "Lorentzian state, small": lorentzian_state(2, shells=0),
        "BF Δ3, weighted": state_sum(BF, DELTA3, 3, boundary={0.5: 1, 1: 1}, normals=NORMALS, rtol=0.1),
        "BC vertex, equal": riemannian_vertex(BC, 100),
        "BC vertex, small": riemannian_vertex(BC, uneven(24)),
        "BC vertex, large": riemannian_vertex(BC, uneven(80)),
        "BF vertex": riemannian_vertex(BF, uneven(400), 400),
        "EPR vertex, small": riemannian_vertex(EPR, uneven(20), 20),
        "EPR vertex, large": riemannian_vertex(EPR, uneven(30), 30),
        "BF tensor": announced("_vertex.tensors.announce", lambda: BF.vertex_tensor(12, threads=1), VertexTimes),
        "EPR tensor": announced("_vertex.tensors.announce", lambda: EPR.vertex_tensor(7, threads=1), VertexTimes),
        "edge weights": announced(
            "_foams.network.tabulation.announce",
            lambda: BC.state_sum_cost(MELON, 40, boundary=1, edge=lambda *j: sum(j)),
            SumTimes,
        ),
        "BC sphere": state_sum(BC, SPHERE, 3),
        "BC melon": state_sum(BC, MELON, 24, boundary=1),
        "BF melon, large joints": state_sum(BF, MELON, 20, boundary=0, intertwiners=0),
        "custom melon": state_sum(sf.CustomModel(lambda j: 1.0, intertwiners=False), MELON, 4, boundary=0.5),
        "BF sphere": state_sum(BF, SPHERE, 1),
        "BF melon": state_sum(BF, MELON, 10, boundary=0.5),
        "BF ball": state_sum(BF, BALL, 2, boundary=0.5),
        "BF star, open": state_sum(BF, STAR, boundary=0.5),
        "BF Δ3, open": state_sum(BF, DELTA3, 6, boundary=2),
        "BF Δ3, coherent": state_sum(BF, DELTA3, 60, boundary=20, normals=NORMALS, rtol=0.1),
        "EPR melon": state_sum(EPR, MELON, 12, boundary=1),
        "EPR Δ3, coherent": state_sum(EPR, DELTA3, 36, boundary=12, normals=NORMALS, rtol=0.1),
        "EPRL Δ3, coherent": state_sum(sf.EPRL(3), DELTA3, 9, boundary=3, normals=NORMALS, rtol=0.1),
        "FK melon": state_sum(FK, MELON, 6, boundary=1),
        "Lorentzian melon, no shells": state_sum(LORENTZIAN, MELON, 4, shells=0, **halves),
        "Lorentzian melon, 5 shells": state_sum(LORENTZIAN, MELON, 3, shells=5, **halves),
        "Lorentzian melon, 15 shells": state_sum(LORENTZIAN, MELON, 1, shells=15, **halves),
        "Lorentzian melon, limit": state_sum(LORENTZIAN, MELON, 1.5, rtol=1e-2, **halves),
        "Lorentzian star": state_sum(LORENTZIAN, STAR, boundary=4, intertwiners=4, shells=8),
        "Lorentzian Δ3, coherent": state_sum(LORENTZIAN, DELTA3, 12, boundary=4, normals=NORMALS, shells=3, rtol=0.1),
        "Turaev-Viro sphere": state_sum(sf.TuraevViro(11), sf.Triangulation.named("sphere", dimension=3)),
        "cube": spin_network(CUBE, [100] * 1000),
        "Petersen's graph": spin_network(PETERSEN, 80),
        "importance, BC sphere": sampled(BC, SPHERE, 4, samples=100_000),
        "chains, BC sphere": sampled(BC, SPHERE, 4, samples=1_000_000, method="chains"),
        "star, j = 2": announced("_operators.building.announce", lambda: star(2), WaveFunctionTimes),
        "star, j = 6": announced("_operators.building.announce", lambda: star(6), WaveFunctionTimes),
    }


def every_time() -> list[tuple[type, str]]:
    groups = (group for group in vars(_costs).values() if isinstance(group, type))
    return [(group, name) for group in groups for name in vars(group) if name.isupper()]


@contextlib.contextmanager
def nudged(group: type, name: str) -> Iterator[None]:
    with mock.patch.object(group, name, getattr(group, name) * (1 + NUDGE)):
        read_times()
        yield
    read_times()


def shares_of(case: Case, estimate: float) -> list[float]:
    """The part of a case's estimate that each time makes up. A nudge that tips the plan gives no share."""
    shares = []
    for group, name in every_time():
        with nudged(group, name):
            share = (case.estimate() / estimate - 1) / NUDGE if group in case.groups else 0
        shares.append(share if 0 <= share <= 1 + NUDGE else 0)
    return shares


def ratios(shares: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """The factor by which each estimate changes, if the logarithms of the times change by these."""
    return np.maximum(1 + shares @ np.expm1(logs), NUDGE)


def fitted_logs(shares: np.ndarray, misses: np.ndarray) -> np.ndarray:
    """By damped steps of Gauss and Newton. `misses` are the logarithms of the true times over their estimates."""
    logs, holding = np.zeros(shares.shape[1]), STIFFNESS * np.eye(shares.shape[1])
    for _ in range(ROUNDS):
        slopes = shares * np.exp(logs) / ratios(shares, logs)[:, None]
        residuals = np.concatenate([misses - np.log(ratios(shares, logs)), -STIFFNESS * logs])
        logs += np.linalg.lstsq(np.vstack([slopes, holding]), residuals, rcond=None)[0] / 2
    return logs


def main(words: list[str]) -> None:
    chosen = {name: case for name, case in cases().items() if not words or any(word in name for word in words)}
    times = np.array([first_call(case.call, patience=1)[0] for case in chosen.values()])
    estimates = np.array([case.estimate() for case in chosen.values()])
    if unknown := [name for name, estimate in zip(chosen, estimates) if not 0 < estimate < math.inf]:
        raise SystemExit(f"these cases have no estimate: {unknown}")
    shares = np.array(list(map(shares_of, chosen.values(), estimates)))
    logs = fitted_logs(shares, np.log(times / estimates))
    heading("case", "time", "estimate", "after the fit")
    for name, *three in zip(chosen, times, estimates, estimates * ratios(shares, logs)):
        row(name, *map(seconds, three))
    heading("time", "now", "fitted")
    for (group, name), log, share in zip(every_time(), logs, shares.max(axis=0)):
        now = getattr(group, name)
        fitted = f"{now * math.exp(log):.2g}" if share > LEAST_SHARE else f"kept: at most {share:.0%} of any case"
        row(f"{group.__name__}.{name}", now, fitted)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(sys.argv[1:])
