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


def meet(*ranges: range) -> range:
    """The spins that are in all of some ranges, each of which goes in steps of 2."""
    if len({own.start % 2 for own in ranges}) > 1:
        return range(0)
    return range(max(own.start for own in ranges), min(own.stop for own in ranges), 2)


def channels(faces: Spins) -> range:
    """The spins that can run between the first two of four faces and the last two."""
    return meet(couple(*faces[:2]), couple(*faces[2:]))


def rungs_of(starts: Spins, ends: Spins, j1: int, j2: int, crossing: int, ms: Spins) -> np.ndarray:
    """The matrices [m, end, start] between the channels of two tetrahedra, with half of each one's weight √(a + 1)."""
    symbols = [sixj(a, j1, j2, b, m, crossing) for m in ms for b in ends for a in starts]
    weights = [((a + 1) * (b + 1)) ** 0.25 for b in ends for a in starts]
    return (np.array(symbols).reshape(len(ms), len(weights)) * weights).reshape(len(ms), len(ends), len(starts))


def ladder(j: Spins) -> tuple[range, list[np.ndarray]]:
    """The spins m that take part, and the five rungs as arrays [m, channel of the next node, channel of this node]."""
    spaces = [channels(faces_of(j, node)) for node in NODES]
    if not all(spaces):
        return range(0), []
    crossings = [j[5 + (node - 1) % 5] for node in NODES]
    lowest = max(min(abs(a - crossing) for a in space) for space, crossing in zip(spaces, crossings))
    ms = range(lowest, min(space[-1] + crossing for space, crossing in zip(spaces, crossings)) + 1, 2)
    return ms, [rungs_of(spaces[e], spaces[(e + 1) % 5], j[e], j[5 + e], crossings[e], ms) for e in NODES]


def windows(j: Spins, m: int) -> list[slice]:
    """The places of the channels of each node that couple to m. The others give only zeros."""
    found = []
    for node in NODES:
        space = channels(faces_of(j, node))
        used = meet(space, couple(m, j[5 + (node - 1) % 5]))
        first = (used.start - space.start) // 2
        found.append(slice(first, first + len(used)))
    return found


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
