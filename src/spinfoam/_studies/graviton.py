"""The graviton propagator: the correlation of two faces' squared areas."""

import numpy as np

from .._contraction.clusters import tabulate
from .._contraction.floats import evaluate
from .._contraction.goals import Goal
from .._contraction.observables import ratio, relative_error, warn_if_inaccurate
from .._contraction.plans import Problem
from .._contraction.ring import Insertion
from .._labels.annotations import Complexes
from .._labels.pent import NODES, face
from .._models.description import Feature, recipe_for
from .._models.model import Model
from .._results.numbers import insulated
from .._running.progress import ProgressOption
from .._running.run import DEFAULT_RTOL, CheckpointOption, Executor, Run
from .gaussians import semiclassical_state

# One pair of faces from each class under rotations of the pent graph, which leave the state alone.
PAIRS = [(5, 5), (5, 7), (0, 7), (0, 5), (0, 9), (0, 6), (0, 8), (0, 1), (0, 2), (0, 0), (5, 6)]


@insulated
def graviton_propagator(
    model: Model,
    j0: float,
    alpha: float,
    cutoff: float = 2.8,
    phase: float | None = None,
    *,
    rtol: float = DEFAULT_RTOL,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> Complexes:
    """W = ⟨h h'⟩ in `semiclassical_state`, with h = ((j+1)² - (j0+1)²) / (j0+1)².

    A complex 10 × 10 matrix, with the faces in the order j_{1,0} … j_{1,4}, j_{2,0} … j_{2,4}.
    j0 is a twice-spin. Nothing is subtracted, and there is no face amplitude.
    The keywords are those of `Model.contract`.
    """
    recipe = recipe_for(model, Feature.STUDIES)
    run = Run(threads, progress, executor, checkpoint, rtol)
    state = semiclassical_state(model, j0, alpha, cutoff, phase)
    h = {j: ((j + 1) ** 2 - (float(j0) + 1) ** 2) / (float(j0) + 1) ** 2 for j in state.factors["j0"]}
    insertions: list[Insertion] = [
        {f"j{a}": {j: x * x for j, x in h.items()}} if a == b else {f"j{a}": h, f"j{b}": h} for a, b in PAIRS
    ]
    problem = Problem(tabulate(recipe.labels, state), [{}, *insertions])
    z, *sums = evaluate(recipe, [problem], Goal(ratios=True), run, "graviton propagator")
    entries = [ratio(total, z) for total in sums]
    if any(h.values()):
        warn_if_inaccurate("the propagator", relative_error(entries), run.rtol)
    matrix = np.empty((10, 10), complex)
    for pair, entry in zip(PAIRS, entries):
        for turn in NODES:
            a, b = (face(1 + n // 5, n + turn) for n in pair)
            matrix[a, b] = matrix[b, a] = complex(entry.value)
    return matrix
