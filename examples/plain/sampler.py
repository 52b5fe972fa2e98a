"""A Markov chain for the Barrett-Crane model on a closed foam, by the rule of Metropolis.

On a closed foam no amplitude is negative, so the chain can draw labellings in proportion to theirs. The twice-spins of
a tetrahedron must have an even sum. So a move changes one face by 2, or each of the faces round one edge by 1.
Those moves reach every labelling of a sphere, but not of every other foam.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from state_sum import Foam

BATCHES = 20


def mean_spin(simplices: Sequence[Sequence[int]], cutoff: int, moves: int, seed: int = 0) -> tuple[float, float]:
    """The expectation value of the faces' mean twice-spin, and its standard error."""
    foam, random = Foam(simplices), np.random.default_rng(seed)
    edges = sorted({edge for face in foam.inner for edge in itertools.combinations(face, 2)})
    kinds = [([face], 2) for face in foam.inner]
    kinds += [([face for face in foam.inner if set(edge) < set(face)], 1) for edge in edges]

    spins = dict.fromkeys(foam.inner, 0)
    amplitude, history = foam.amplitude(spins), []
    for _ in range(moves):
        faces, size = kinds[random.integers(len(kinds))]
        changed = {face: spins[face] + (size if random.random() < 0.5 else -size) for face in faces}
        if all(0 <= spin <= cutoff for spin in changed.values()):
            proposed = foam.amplitude(spins | changed)
            if proposed > random.random() * amplitude:
                spins, amplitude = spins | changed, proposed
        history.append(sum(spins.values()) / len(spins))

    # Neighbouring draws are alike, but the means of long batches are nearly independent. The first batch warms up.
    means = [batch.mean() for batch in np.array_split(history, 1 + BATCHES)[1:]]
    return float(np.mean(means)), float(np.std(means, ddof=1) / np.sqrt(BATCHES))


if __name__ == "__main__":
    sphere = list(itertools.combinations(range(6), 5))
    print("The mean twice-spin of BC on the 4-sphere at cutoff 2, and its error:", mean_spin(sphere, 2, 20_000))
