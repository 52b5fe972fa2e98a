"""The graviton propagator: the correlation of two faces' squared areas."""

import itertools
from typing import Any

import numpy as np

from .._labels.annotations import Gauge, ShellCounts
from .._labels.pent import NAMES, NODES, PENT, face
from .._models.model import Model
from .._recipes.riemannian import RiemannianRecipe
from .._results.numbers import insulated
from .._results.wrappers import Estimate
from .._running import portable
from .._running.progress import ProgressOption
from .._running.run import CheckpointOption, Executor
from .._states.observed import Insertion
from .evaluation import StudiedState, StudySums
from .gaussians import AlphaLike
from .semiclassical import IntertwinerName, Semiclassical

FacePair = tuple[int, int]

# One pair of faces from each class under rotations of the pent graph, which leave the regular state alone.
PAIRS = [(5, 5), (5, 7), (0, 7), (0, 5), (0, 9), (0, 6), (0, 8), (0, 1), (0, 2), (0, 0), (5, 6)]


def _classes(shape: Semiclassical) -> list[list[FacePair]]:
    """The pairs of faces, in classes that have the same entry of the propagator."""
    if shape.is_regular and isinstance(shape.recipe, RiemannianRecipe):  # the ring shares its products among these
        return [[(face(1 + a // 5, a + turn), face(1 + b // 5, b + turn)) for turn in NODES] for a, b in PAIRS]
    images = list(map(PENT.former_places, shape.symmetries()))
    pairs = itertools.combinations_with_replacement(range(len(PENT.pairs)), 2)
    classes = {frozenset((min(own[a], own[b]), max(own[a], own[b])) for own in images) for a, b in pairs}
    return sorted(map(sorted, classes))


@insulated
def graviton_propagator(
    model: Model,
    j0: float,
    alpha: AlphaLike,
    cutoff: float = 2.8,
    phase: float | None = None,
    *,
    intertwiners: IntertwinerName | None = None,
    simplex: Any = None,
    orientation: Any = None,
    rtol: float | None = None,
    error: bool = False,
    shells: ShellCounts | None = None,
    gauge: Gauge | None = None,
    samples: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: ProgressOption = None,
    executor: Executor = None,
    checkpoint: CheckpointOption = None,
) -> Any:
    """W = ⟨h h'⟩ in `semiclassical_state`, with h = ((j+1)² - (c+1)²) / (c+1)² on a face whose centre is c.

    j and j0 are twice-spins for BC, EPR and FK. Nothing is subtracted, and there is no face amplitude.
    The keywords from `rtol` on are those of the model's `contract`, and the error is relative to the largest entry.

    Returns:
        A complex 10 × 10 matrix, with the faces in the order j_{1,0} … j_{1,4}, j_{2,0} … j_{2,4}. A range of shells
        adds a first axis. With `error`, it comes in an `Estimate`.

    >>> f"{graviton_propagator(BC(), j0=3, alpha=5)[0, 0]:.3f}"
    '0.157+0.042j'
    """
    shape = Semiclassical(model, j0, alpha, cutoff, phase, intertwiners, simplex, orientation)
    of_run = {"threads": threads, "progress": progress, "executor": executor, "checkpoint": checkpoint}
    sums = StudySums(model, rtol=rtol, shells=shells, gauge=gauge, samples=samples, seed=seed, **of_run)
    with sums.run.arithmetic():
        state, classes = shape.state(), _classes(shape)
        fluctuations = []  # for each face, h at each of its spins
        for name, centre in zip(NAMES["j"], shape.centres):
            background = portable.square(centre + 1)
            fluctuations.append({j: ((j + 1) ** 2 - background) / background for j in state.factors[name]})

        def insertion(a: int, b: int) -> Insertion:
            if a == b:
                return {f"j{a}": {j: h * h for j, h in fluctuations[a].items()}}
            return {f"j{a}": fluctuations[a], f"j{b}": fluctuations[b]}

        studied = StudiedState(state, [list(itertools.starmap(insertion, pairs)) for pairs in classes])
        is_frozen = not any(h for own in fluctuations for h in own.values())
        entries, estimate = sums.means(studied, "graviton propagator", None if is_frozen else "the propagator")
    matrix = np.empty((*entries.shape[:-1], 10, 10), complex)
    for n, pairs in enumerate(classes):
        for a, b in pairs:
            matrix[..., a, b] = matrix[..., b, a] = entries[..., n]
    return Estimate(matrix, estimate) if error else matrix
