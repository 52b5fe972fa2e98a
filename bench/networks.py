"""Spin networks, Turaev-Viro beside Regina, and BC at a root of unity."""

import subprocess
import sys

from harness import Others, heading, in_new_process, per_call, row, seconds

CUBE = [[(min(v, v ^ bit), max(v, v ^ bit)) for bit in (1, 2, 4)] for v in range(8)]
PETERSEN = [(n, (n - 1) % 5, 10 + n) for n in range(5)] + [(5 + n, 5 + (n - 2) % 5, 10 + n) for n in range(5)]

_GRAPHS = f"cube, petersen = {CUBE}, {PETERSEN}\n"
_MANIFOLDS = {
    "the Weeks manifold, r = 21": ("weeks()", 21),
    "the 3-torus, r = 31": ("threeTorus()", 31),
    "the Weber-Seifert space, r = 7": ("weberSeifert()", 7),
    "a lens space of 100 tetrahedra, r = 15": ("lens(103, 1)", 15),
}
_REGINA = """
import regina, time
own, start = regina.Example3.{example}, time.perf_counter()
own.turaevViroApprox({r}, 1, regina.Algorithm.{algorithm})
print(time.perf_counter() - start)
"""
_PATIENCE = 30  # seconds for one of Regina's algorithms


def spin_networks(_: Others) -> None:
    heading("graph", "first call, with its reduction", "each further call")
    for name, spins in (("cube", "100"), ("petersen", "50"), ("cube", "[3] * 10_000"), ("petersen", "200")):
        first = in_new_process(f"sf.SpinNetwork({name}).evaluate({spins})", _GRAPHS)
        again = per_call(f"network.evaluate({spins})", f"{_GRAPHS}network = sf.SpinNetwork({name})")
        row(f"{name}, j = {spins}", seconds(first), seconds(again))


def _regina_seconds(example: str, r: int) -> tuple[float, str]:
    """With the faster of its two algorithms. Each is stopped once it has lost."""
    best, winner = float(_PATIENCE), "neither"
    for algorithm in ("Backtrack", "Treewidth")[:: -1 if "lens" in example else 1]:
        command = [sys.executable, "-c", _REGINA.format(example=example, r=r, algorithm=algorithm)]
        try:
            took = float(subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=best + 1).stdout)
        except subprocess.TimeoutExpired:
            continue
        best, winner = min((best, winner), (took, algorithm))
    return best, winner


def turaev_viro(_: Others) -> None:
    heading("manifold", "first call", "Regina", "its algorithm", "ratio")
    for name, (example, r) in _MANIFOLDS.items():
        ours = in_new_process(f"sf.TuraevViro({r}).state_sum(own)", f"import regina; own = regina.Example3.{example}")
        theirs, algorithm = _regina_seconds(example, r)
        row(name, seconds(ours), seconds(theirs), algorithm, f"{theirs / ours:.1f}")


def roots_of_unity(_: Others) -> None:
    heading("case", "first call at the root", "at q = 1", "ratio")
    for name, call, r in (
        ("BC, ten unequal j near 40", "sf.BC({}).vertex(uneven(40))", 200),
        (
            "BC, 30,000 rows with j up to 6",
            "sf.BC({}).vertex(np.random.default_rng(0).integers(0, 7, (30_000, 10)))",
            30,
        ),
        ("`sixj_matrix`, 1,001 by 1,001", "sf.recoupling.sixj_matrix(1000, 1000, 1000, 1000, r={})", 10_000),
        ("100,000 6j symbols, spins up to 20", "sf.wigner.wigner_6j(*rows, r={})", 100),
    ):
        setup = "rows = np.random.default_rng(0).integers(10, 21, (6, 100_000))"
        at_root, plain = (in_new_process(call.format(own), setup) for own in (r, None))
        row(f"{name}, r = {r:,}", seconds(at_root), seconds(plain), f"{at_root / plain:.1f}")
