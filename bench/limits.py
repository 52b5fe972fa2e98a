"""The Lorentzian limit of many shells, and the sum over shells beside an earlier release."""

import json
import statistics
import subprocess
import sys
from pathlib import Path

from harness import Cases, Others, heading, in_new_process, measure, row, seconds

SETUP = """
import warnings
warnings.simplefilter("ignore")
model, melon = sf.LorentzianEPRL(1.2), sf.Triangulation.named("melon")
halves = dict(boundary=0.5, intertwiners=0, partial=True)
"""
KERNELS: Cases = {
    "one entry, ten unequal j near 10, 20 shells": "model.vertex([10, 11, 9, 10, 12, 10, 9, 11, 10, 8], 12, shells=20)",
    "coherent, j = 10, regular, 12 shells": "model.coherent_vertex(10, sf.regular_normals(), shells=12)",
    "the same at `rtol` = 1e-4": "model.coherent_vertex(10, sf.regular_normals(), shells=12, rtol=1e-4)",
    "tensor, ten unequal j near 7, 8 shells, `rtol` = 1e-4": (
        "model.vertex_tensor([7, 8, 6, 7, 9, 7, 6, 8, 7, 5], shells=8, rtol=1e-4)"
    ),
    "tensor, j = 10, 11 shells, `rtol` = 1e-4": "model.vertex_tensor(10, shells=11, rtol=1e-4)",
}
GAMMAS = 0.1, 0.5, 1.2, 2.5
ENTRIES = 12  # for each γ
_DRAWING = f"""
import json, numpy as np
from limit_cases import coupling
from pent import intertwiners
rng = np.random.default_rng(0)
rows = [coupling(lambda: rng.integers(1, 17, 10) / 2) for _ in range({ENTRIES})]
print(json.dumps([(j, [float(rng.choice(intertwiners(j, e))) for e in range(5)]) for j in rows]))
"""


def shell_kernels(others: Others) -> None:
    heading("γ = 1.2", "first call", "earlier release", "ratio")
    for name, call in KERNELS.items():
        ours = in_new_process(call, SETUP, patience=8)
        theirs = in_new_process(call, SETUP, others.before, patience=8) if others.before else None
        row(name, seconds(ours), *((seconds(theirs), f"{theirs / ours:.2f}") if theirs else ("", "")))


def entry_limits(others: Others) -> None:
    """Seeded entries with j ≤ 8. The earlier release takes 20 shells and extrapolates, and meets no tolerance."""
    support = Path(__file__).parents[1] / "tests" / "support"
    entries = json.loads(subprocess.check_output([sys.executable, "-c", _DRAWING], cwd=support))
    heading("γ", "median", "slowest", "meet 1e-3", "earlier release, median", "median ratio", "ratio of the totals")
    for gamma in GAMMAS:
        calls = [f"result = sf.LorentzianEPRL({gamma}).vertex({j}, {i}, error=True" for j, i in entries]
        found = [measure(f"{call})", SETUP, report="result.error") for call in calls]
        ours, met = [one.seconds for one in found], sum(one.reported[0] <= 1e-3 for one in found)
        cells = [seconds(statistics.median(ours)), seconds(max(ours)), f"{met} of {len(found)}"]
        if others.before:
            theirs = [measure(f"{call}, shells=20, extrapolate=True)", SETUP, others.before).seconds for call in calls]
            ratio = statistics.median(old / new for old, new in zip(theirs, ours))
            cells += [seconds(statistics.median(theirs)), f"{ratio:.1f}", f"{sum(theirs) / sum(ours):.1f}"]
        row(gamma, *cells)


def self_energy_limits(_: Others) -> None:
    heading("self-energy, at every cutoff", "γ", "first call", "peak memory", "largest error")
    for name, call, error in (
        ("to 8, by `state_sum`", "state_sum(melon, 8, error=True, **halves)", "result.error.max()"),
        (
            "to 30, by `monte_carlo`",
            "monte_carlo(melon, 30, **halves)",
            "max(result.standard_error[1:] / result.value[1:])",
        ),
    ):
        for gamma in (0.1, 1):
            result = measure(f"result = sf.LorentzianEPRL({gamma}).{call}", SETUP, report=error)
            row(name, gamma, seconds(result.seconds), f"{result.memory / 1e6:.0f} MB", f"{result.reported[0]:.1e}")
