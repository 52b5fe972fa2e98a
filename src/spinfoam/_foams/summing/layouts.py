"""How a state sum uses the foam's symmetries, and the network that this leaves it."""

import math
from collections.abc import Sequence

from ..network import symmetries
from ..network.network import Network
from ..network.summand import Summand
from ..triangulations.skeleton import Symmetry

_FEW_STATES = 256  # of the whole boundary, which may as well stay open until the end so that symmetries can act
_MOST_AVERAGED = 3e7  # entries times symmetries


class SumLayout:
    """The symmetries that a sum uses, and its network.

    A symmetry moves the boundary's intertwiners. So a sum that uses one leaves them all open, and then averages.
    Any other sum has `absorbed` the given states of the boundary into its network.
    """

    def __init__(self, summand: Summand, group: Sequence[Symmetry], exact: bool, whole_vertices: bool = False) -> None:
        self.symmetries = list(group)
        self.whole_vertices = whole_vertices
        self.is_averaged = bool(summand.boundary) and len(group) > 1
        self.absorbed = [] if self.is_averaged else summand.given
        self.network = Network(summand, self.absorbed, exact, whole_vertices)
        self.face_symmetries = [summand.skeleton.moved_faces(symmetry) for symmetry in group]


def usual_layout(summand: Summand, cutoffs: int, exact: bool) -> SumLayout:
    """The layout with all the symmetries that the sum may use, unless averaging over them would cost too much."""
    group, boundary = symmetries.usable(summand), summand.boundary
    size = math.prod(float(summand.recipe.intertwiners.node_size(tetrahedron.spins)) for tetrahedron in boundary)
    may_average = not exact and size * len(group) * cutoffs * (1 + len(boundary)) < _MOST_AVERAGED
    is_small = not summand.given or size <= _FEW_STATES
    if boundary and not (may_average and is_small):
        group = symmetries.trivial(summand)
    return SumLayout(summand, group, exact)
