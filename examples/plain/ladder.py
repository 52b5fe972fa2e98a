"""The 15j symbol as a ladder: a sum over one spin m of the trace of five matrices, the rungs.

The other plain programs build on this one. All spins are twice-spins, and the only thing that comes from spinfoam is
the 6j symbol.
"""

from collections.abc import Sequence

import numpy as np

from spinfoam.recoupling import sixj

Spins = Sequence[int]
NODES = range(5)


def couple(a: int, b: int) -> range:
    """The spins that a and b can add up to."""
    return range(abs(a - b), a + b + 1, 2)


def places_of(node: int) -> tuple[int, int, int, int]:
    """Where a tetrahedron's four faces stand among the ten. The first two are its P pair, and the others its Q pair."""
    return node, 5 + node, 5 + (node - 2) % 5, (node - 1) % 5


def faces_of(j: Spins, node: int) -> list[int]:
    return [j[place] for place in places_of(node)]


def channels(faces: Spins) -> np.ndarray:
    """The spins that can run between the first two of four faces and the last two."""
    a, b, c, d = faces
    if (a + b + c + d) % 2:
        return np.arange(0)
    return np.arange(max(abs(a - b), abs(c - d)), min(a + b, c + d) + 1, 2)


def rung(starts: np.ndarray, ends: np.ndarray, j1: int, j2: int, crossing: int, m: int | np.ndarray) -> np.ndarray:
    """The matrix [end, start] between the channels of two tetrahedra. It has half of each channel's weight √(a + 1)."""
    ends = ends[:, None]
    return ((starts + 1) * (ends + 1)) ** 0.25 * sixj(starts, j1, j2, ends, m, crossing)


def ladder(j: Spins) -> tuple[np.ndarray, list[np.ndarray]]:
    """The spins m that take part, and the five rungs as arrays [m, channel of the next node, channel of this node]."""
    spaces = [channels(faces_of(j, node)) for node in NODES]
    crossings = [j[5 + (node - 1) % 5] for node in NODES]
    if not all(map(len, spaces)):
        return np.arange(0), []
    lowest = max(abs(space - crossing).min() for space, crossing in zip(spaces, crossings))
    highest = min(space[-1] + crossing for space, crossing in zip(spaces, crossings))
    ms = np.arange(lowest, highest + 1, 2)
    rungs = [rung(spaces[e], spaces[(e + 1) % 5], j[e], j[5 + e], crossings[e], ms[:, None, None]) for e in NODES]
    return ms, rungs


def windows(rungs: Sequence[np.ndarray], place: int) -> list[slice]:
    """For the m at one place, the channels of each node whose column is not zero. Leaving out the others saves time."""
    used = (own[place].any(axis=0).nonzero()[0] for own in rungs)
    return [slice(own[0], own[-1] + 1) if len(own) else slice(0, 0) for own in used]


def fifteen_j(j: Spins, weights: Sequence[np.ndarray]) -> float:
    """The 15j symbol W(a), summed over its five channels with a vector of weights on each."""
    ms, rungs = ladder(j)
    total = 0.0
    for place, m in enumerate(ms):
        product = np.eye(len(weights[0]))
        for own, weight in zip(rungs, weights):
            product = (own[place] * weight) @ product
        total += (m + 1) * np.trace(product)
    return total


if __name__ == "__main__":
    print("BF's vertex with all spins ½ and intertwiners 1:", fifteen_j([1] * 10, [np.array([0, 1])] * 5))
