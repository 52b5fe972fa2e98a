"""The tetrahedral graph, which is to three dimensions what the pent graph is to four.

Its four nodes are the triangles of a tetrahedron, and its six lines are the edges that they share. The lines are in the
order of the 6j symbol {j1 j2 j3; j4 j5 j6}. Triangle e is opposite vertex e, so those are the edges 23, 13, 12, 01, 02
and 03.
"""

from .graphs import SimplexGraph

TETRAHEDRAL = SimplexGraph(
    pairs=[(0, 1), (0, 2), (0, 3), (2, 3), (1, 3), (1, 2)],
    neighbours=[(1, 2, 3), (2, 3, 0), (3, 0, 1), (0, 1, 2)],
)
