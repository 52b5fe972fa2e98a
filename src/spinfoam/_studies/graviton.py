"""The graviton propagator: the correlation of two faces' squared areas."""

import numpy as np

from .. import _contraction
from .._clusters import tabulate
from .._contraction import Family, Insertion
from .._jobs import CheckpointOption, Executor, Runner
from .._model import Model
from .._observables import ratio, relative_error, warn_if_inaccurate
from .._pent import NODES, face
from .._progress import ProgressOption
from .._results import DEFAULT_RTOL
from .._spins import Array
from .gaussians import semiclassical_state

# One pair of faces from each class under rotations of the pent graph, which leave the state alone.
PAIRS = [(5, 5), (5, 7), (0, 7), (0, 5), (0, 9), (0, 6), (0, 8), (0, 1), (0, 2), (0, 0), (5, 6)]


def graviton_propagator(
    model: Model,
    j0: float,
    alpha: float,
    cutoff: float = 2.8,
    phase: float | None = None,
    *,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> Array:
    """W = ⟨h h'⟩ in `semiclassical_state`, with h = ((j+1)² - (j0+1)²) / (j0+1)².

    A complex 10 × 10 matrix, with the faces in the order of j. Nothing is subtracted, and there is no
    face amplitude.
    """
    state = semiclassical_state(model, j0, alpha, cutoff, phase)
    h = {j: ((j + 1) ** 2 - (float(j0) + 1) ** 2) / (float(j0) + 1) ** 2 for j in state.factors["j0"]}
    insertions: list[Insertion] = [
        {f"j{a}": {j: x * x for j, x in h.items()}} if a == b else {f"j{a}": h, f"j{b}": h} for a, b in PAIRS
    ]
    family = Family(tabulate(model._recipe, state), [{}, *insertions])
    runner = Runner(threads, progress, executor, checkpoint)
    ((z, *sums),) = _contraction.evaluate(model._recipe, [family], runner, "graviton propagator")
    entries = [ratio(total, z) for total in sums]
    if any(h.values()):
        warn_if_inaccurate("the propagator", relative_error(entries), DEFAULT_RTOL, depth=3)
    matrix = np.empty((10, 10), complex)
    for pair, entry in zip(PAIRS, entries):
        for turn in NODES:
            a, b = (face(1 + n // 5, n + turn) for n in pair)
            matrix[a, b] = matrix[b, a] = complex(entry.value)
    return matrix
