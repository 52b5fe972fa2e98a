"""Scalar symbols beside their peers, and other calls that people put in loops."""

import numpy as np
import pywigxjpf
import wignernj
from harness import (
    Others,
    first_call,
    heading,
    in_new_process,
    per_call,
    row,
    seconds,
)

from spinfoam import wigner
from spinfoam.recoupling import sixj_matrix

TRIADS = {"3j": ["012"], "6j": ["012", "045", "315", "342"], "9j": ["012", "345", "678", "036", "147", "258"]}
FUNCTIONS = {
    "3j": (wigner.wigner_3j, pywigxjpf.wig3jj, wignernj.wigner3j),
    "6j": (wigner.wigner_6j, pywigxjpf.wig6jj, wignernj.wigner6j),
    "9j": (wigner.wigner_9j, pywigxjpf.wig9jj, wignernj.wigner9j),
}
SMALL_CALLS = [
    "bc.vertex(2)",
    "epr.vertex([2, 2, 2, 4, 2, 2, 2, 4, 2, 2], [1, 2, 2, 3, 2])",
    "bf.vertex_tensor(0.5)",
    "sixj(4, 4, 4, 4, 4, 4)",
    "sixj(whole, whole, whole, whole, whole, whole)",
    "sixj(real, real, real, real, real, real)",
    "sixj(10, 10, 6, 6, 6, 6)",
    "ninej(2, 4, 4, 4, 2, 4, 4, 4, 4)",
]
SETUP = """
from spinfoam.recoupling import ninej, sixj
bc, epr, bf = sf.BC(), sf.EPR(), sf.BF()
whole, real = np.int64(4), np.float64(4)
"""


def admissible(symbol: str, low: int, high: int, count: int = 1500) -> np.ndarray:
    """Random twice-spins that couple. Symbols that are zero all the same stay in."""
    rng = np.random.default_rng(0)
    rows = np.empty((0, 9 if symbol == "9j" else 6), int)
    while len(rows) < count:
        drawn = rng.integers(low, high + 1, (200_000, rows.shape[1]))
        for triad in TRIADS[symbol]:
            a, b, c = (drawn[:, int(n)] for n in triad)
            drawn = drawn[((a + b + c) % 2 == 0) & (abs(a - b) <= c) & (c <= a + b)]
        if symbol == "3j":
            drawn[:, 3:5] = 2 * rng.integers(0, drawn[:, :2] + 1) - drawn[:, :2]
            drawn[:, 5] = -drawn[:, 3:5].sum(axis=1)
            drawn = drawn[abs(drawn[:, 5]) <= drawn[:, 2]]
        rows = np.concatenate([rows, drawn])
    return rows[:count]


def symbols(_: Others) -> None:
    pywigxjpf.wig_table_init(1500, 9)
    pywigxjpf.wig_temp_init(1500)
    heading("symbol", "twice-spins", "zeros", "spinfoam", "pywigxjpf", "wignernj")
    for symbol, functions in FUNCTIONS.items():
        for low, high in ((5, 10), (0, 40), (0, 200)):
            twice = admissible(symbol, low, high)
            arguments = (twice / 2).tolist(), twice.tolist(), (twice / 2).tolist()
            times = [
                first_call(lambda f=f, rows=rows: [f(*spins) for spins in rows])[0] / len(rows)
                for f, rows in zip(functions, arguments)
            ]
            zeros = np.mean(functions[0](*(twice / 2).T) == 0)
            row(symbol, f"{low} to {high}", f"{zeros:.1%}", *map(seconds, times))
    a, b, c, d = 200, 202, 198, 204
    xs, ys, _ = sixj_matrix(a, b, c, d)
    ours = first_call(lambda: sixj_matrix(a, b, c, d))[0]
    theirs = first_call(lambda: [pywigxjpf.wig6jj(a, b, x, c, d, y) for x in xs.tolist() for y in ys.tolist()])[0]
    row("`sixj_matrix`", f"{len(xs)} × {len(ys)}", "", seconds(ours), seconds(theirs), "")


def small(others: Others) -> None:
    heading("call", "first in a process", "in a loop", "earlier release", "ratio")
    for call in SMALL_CALLS:
        took = per_call(call, SETUP)
        before = per_call(call, SETUP, others.before) if others.before else None
        theirs = (seconds(before), f"{before / took:.2f}") if before else ("", "")
        row(f"`{call}`", seconds(in_new_process(call, SETUP)), seconds(took), *theirs)
