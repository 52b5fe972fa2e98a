"""The pent graph: which labels meet where, and the order in which they are listed.

Its five nodes are the tetrahedra of a 4-simplex, and its ten lines are the faces that they share.
"""

from collections.abc import Sequence

from .coupling import channels
from .graphs import SimplexGraph

COUNTS = {"j": 10, "i": 5, "k": 20}
NAMES = {kind: [f"{kind}{n}" for n in range(count)] for kind, count in COUNTS.items()}
NODES = range(5)
PAIRS = [tuple(sorted((e, (e + c) % 5))) for c in (1, 2) for e in NODES]  # the two tetrahedra of each face
DIHEDRAL = 1.8234765819369754  # Θ = arccos(-1/4), the exterior angle between two tetrahedra of the regular 4-simplex


def face(c: int, e: int) -> int:
    """The place in `j` of j_{c,e}, the face that joins tetrahedra e and e + c."""
    return 5 * (c - 1) + e % 5


def faces_of(e: int) -> tuple[int, int, int, int]:
    """The places in `j` of a tetrahedron's faces: the two of its P pair, and then the two of its Q pair."""
    return face(1, e), face(2, e), face(2, e - 2), face(1, e - 1)


def ks_of(e: int) -> tuple[int, int, int, int]:
    """The places in `k` that go with `faces_of(e)`."""
    a, b, c, d = faces_of(e)
    return a, b, 10 + c, 10 + d


def neighbours_of(e: int) -> tuple[int, int, int, int]:
    """The tetrahedra across `faces_of(e)`."""
    return (e + 1) % 5, (e + 2) % 5, (e + 3) % 5, (e + 4) % 5


def step_faces(e: int) -> tuple[int, int, int]:
    """The places in `j` of j_{2,e-1}, j_{1,e} and j_{2,e}.

    These are the faces in the 6j symbol, or rung, that joins nodes e and e + 1 when the 15j symbol is a ladder.
    """
    return face(2, e - 1), face(1, e), face(2, e)


def share_a_node(first: int, second: int) -> bool:
    """Whether the faces at two places belong to one tetrahedron."""
    return not set(PAIRS[first]).isdisjoint(PAIRS[second])


PENT = SimplexGraph(PAIRS, map(neighbours_of, NODES))


def node_channels(j: Sequence[int]) -> list[range]:
    """The channels of the five tetrahedra, from the ten twice-spins."""
    return [channels(j[a], j[b], j[c], j[d]) for a, b, c, d in PENT.legs]
