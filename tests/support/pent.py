"""The order of a vertex's labels, as the manual states it. Tests take it from here, and not from the library."""

import numpy as np

PAIRS = [tuple(sorted((e, (e + c) % 5))) for c in (1, 2) for e in range(5)]  # the two tetrahedra of each face


def faces_of(j, e):
    """The four of ten spins that tetrahedron e has. Its intertwiner couples the first two to the last two."""
    return j[e], j[5 + e], j[5 + (e + 3) % 5], j[(e + 4) % 5]


def intertwiners(j, e):
    a, b, c, d = faces_of(j, e)
    return np.arange(max(abs(a - b), abs(c - d)), min(a + b, c + d) + 0.1) if (a + b + c + d) % 1 == 0 else []


def couples(j):
    """Whether all five tetrahedra have an intertwiner, at these ordinary spins."""
    return all(len(intertwiners(j, e)) for e in range(5))


def relabelled(j, order):
    """The ten spins of the simplex whose tetrahedron e is the tetrahedron order[e] of this one."""
    return [j[PAIRS.index(tuple(sorted((order[a], order[b]))))] for a, b in PAIRS]
