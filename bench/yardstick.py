"""The plain programs of examples/plain, on the cases that the benchmarks time beside them."""

import sys
from collections.abc import Callable
from pathlib import Path

import spinfoam as sf

sys.path.append(str(Path(__file__).parents[1] / "examples" / "plain"))

from bc_vertex import bc_vertex
from contraction import contract
from epr_vertex import epr_vertex
from harness import uneven

tenj, vertex = bc_vertex, epr_vertex


def gaussian_state(model: sf.Model, j0: int) -> complex:
    factors = sf.semiclassical_state(model, j0, 5).factors
    return contract(*(dict(factors[name]) for name in ("j0", "i0", "k0") if name in factors))


CASES: dict[str, Callable[[], object]] = {
    "bc-40": lambda: bc_vertex(uneven(40)),
    "bc-100": lambda: bc_vertex(uneven(100)),
    "epr-30": lambda: epr_vertex(uneven(30), [32, 34, 36, 33, 35]),
    "fk-30": lambda: epr_vertex(uneven(30), [15, 16, 17, 14, 18], [15] * 20),
    "bc-state": lambda: gaussian_state(sf.BC(), 10),
    "epr-state": lambda: gaussian_state(sf.EPR(), 4),
    "fk-state": lambda: gaussian_state(sf.FK(), 3),
}
