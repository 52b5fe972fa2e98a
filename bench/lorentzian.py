"""The Lorentzian vertex beside sl2cfoam-next, and its foams."""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import THREADS, Cases, Others, dgemm_peak, heading, in_new_process, measure, row, seconds

import spinfoam as sf

SETUP = """
model, small_gamma = sf.LorentzianEPRL(1.2), sf.LorentzianEPRL(0.1)
melon, ball = map(sf.Triangulation.named, ("melon", "ball"))
halves = dict(boundary=0.5, intertwiners=0)
"""
SHARED = [(1, None, 10), (5, None, 3), (10, None, 1), (20, None, 0), (5, 5, 3)]  # j, i and shells
OURS: Cases = {
    "one entry, j = 10, i = 20, 27 shells": "model.vertex(10, 20, shells=27)",
    "one entry, j = 50, i = 57, 2 shells": "model.vertex(50, 57, shells=2)",
    "tensor, j = 1, 25 shells": "model.vertex_tensor(1, shells=25)",
    "tensor, j = 1, every sum up to 25 shells": "model.vertex_tensor(1, shells=25, partial=True)",
    "tensor, ten unequal j near 5, 3 shells": "model.vertex_tensor([5, 6, 4, 5, 7, 5, 4, 6, 5, 3], shells=3)",
    "coherent, j = 20 and 8, 5 shells": "model.coherent_vertex(*sf.lorentzian_simplex(20, 8), shells=5)",
    "1,000 entries, j ≤ 3, 2 shells": "model.vertex(np.random.default_rng(0).integers(2, 4, (1000, 10)), 2, shells=2)",
    "melon, cutoff 3, 5 shells": "small_gamma.state_sum(melon, 3, shells=5, **halves)",
    "melon, cutoff 4, no shells": "small_gamma.state_sum(melon, 4, shells=0, **halves)",
    "ball, cutoff 2, 10 shells, `gauge=4`": "small_gamma.state_sum(ball, 2, shells=10, gauge=4, **halves)",
}


def peer_seconds(folder: str, j: int, i: int | None, shells: int) -> float:
    """From a cold start: its working folder has only the tables of 3j and 6j symbols."""
    spins = [",".join([str(2 * spin)] * count) for spin, count in ((j, 10), (i, 5)) if spin is not None]
    program = Path(folder) / "bin" / ("vertex-fulltensor" if i is None else "vertex-amplitude")
    with tempfile.TemporaryDirectory() as work:
        for table in Path(folder).glob("*.[36]j"):
            (Path(work) / table.name).symlink_to(table.resolve())
        start = time.perf_counter()
        environment = os.environ | {"OMP_NUM_THREADS": str(THREADS)}
        subprocess.run([program, work, "1.2", *spins, str(shells)], env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def lorentzian(others: Others) -> None:
    peak = dgemm_peak()
    heading("γ = 1.2", "first call", "other", "ratio", "peak memory", f"of dgemm's {peak / 1e9:.0f} Gflop/s")

    def report(name: str, call: str, theirs: float | None = None) -> None:
        _, flop, memory, _ = measure(call, SETUP)
        took = in_new_process(call, SETUP)
        peer = (seconds(theirs), f"{theirs / took:.3g}") if theirs else ("", "")
        row(name, seconds(took), *peer, f"{memory / 1e6:.0f} MB", f"{flop / took / peak:.0%}")

    for j, i, shells in SHARED:
        name, call = f"tensor, j = {j}", f"model.vertex_tensor({j}, shells={shells})"
        if i is not None:
            name, call = f"one entry, j = {j}, i = {i}", f"model.vertex({j}, {i}, shells={shells})"
        report(
            f"{name}, {shells} shells", call, peer_seconds(others.sl2cfoam, j, i, shells) if others.sl2cfoam else None
        )
    for name, call in OURS.items():
        report(name, call, in_new_process(call, SETUP, others.before) if others.before else None)


def self_energy(_: Others) -> None:
    """At every cutoff and number of shells, against the published values."""
    stored = json.loads((Path(__file__).parents[1] / "tests" / "data" / "lorentzian.json").read_text())["self_energy"]
    model, melon = sf.LorentzianEPRL(stored["gamma"]), sf.Triangulation.named("melon")
    keywords = {"boundary": 0.5, "intertwiners": 0, "shells": range(11), "partial": True}
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "sums.npy")
        result = measure(f"np.save({path!r}, small_gamma.state_sum(melon, 10, **{keywords!r}).values)", SETUP)
        worst = abs(np.load(path)[-1, 1:] / stored["values"][1:] - 1).max()
    heading("state sum", "first call", "estimate", "peak memory", "worst difference from the published values")
    estimate = model.state_sum_cost(melon, 10, **keywords).seconds
    cells = seconds(result.seconds), seconds(estimate), f"{result.memory / 1e6:.0f} MB", f"{worst:.1e}"
    row("melon, cutoff 10, every sum up to 10 shells", *cells)
