"""One sum over shells with vectors on some legs, relabelled so that its open legs cost the least.

The kernel's time grows with the states of the tetrahedra 1 and 2, less with those of 4, and hardly with those of 3.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._labels.annotations import Array
from .._labels.graphs import Permutation, pick
from .._labels.legs import VertexLeg, within
from .._labels.pent import NODES, PAIRS, faces_of, neighbours_of, node_channels
from .._results.arrays import apply_matrix, parted, without_parts
from .jobs import ShellSums
from .representations import Representations
from .shell_sums import BoostedVertex
from .shells import Shells

BasisChange = Callable[[Sequence[int], Permutation], Array]  # as `Recipe.basis_change`, in floats


def quickest_order(states: Sequence[float], are_open: Sequence[bool], gauge: int) -> list[int]:
    """The tetrahedron to put at each place of the vertex, so that the sum is quickest.

    `states` counts the states of each. The gauge-fixed one comes first, and the open one with most states at place 3.
    """
    first, second, third, most = sorted(set(NODES) - {gauge}, key=lambda e: (are_open[e] and states[e] > 1, states[e]))
    return [gauge, first, second, most, third]


def _as_matrix(leg: VertexLeg, count: int) -> Array:
    """A leg with `count` intertwiners, as a matrix [intertwiner, real state]. A complex vector is two states."""
    matrix = np.eye(count)[:, within(range(count), leg.window)]
    if leg.vector is None:
        return matrix
    return apply_matrix(parted(leg.vector) if leg.is_complex else leg.vector[:, None], matrix, 1)


class LeggedSum:
    """A vertex with vectors on some legs. Sum its `vertex`, and hand the sums to `finish`."""

    def __init__(
        self,
        representations: Representations,
        shells: Shells,
        j: Sequence[int],
        legs: Sequence[VertexLeg],
        basis_change: BasisChange,
    ) -> None:
        assert shells.gauge is not None
        self._legs = legs
        matrices = [_as_matrix(leg, len(states)) for leg, states in zip(legs, node_channels(j))]
        counts = [matrix.shape[1] for matrix in matrices]
        self._order = order = quickest_order(counts, [leg.vector is None for leg in legs], shells.gauge)
        pairs = [(order[a], order[b]) for a, b in PAIRS]
        faces = [j[PAIRS.index((min(pair), max(pair)))] for pair in pairs]
        self._sign = (-1) ** sum(spin for spin, (a, b) in zip(faces, pairs) if a > b)  # from the faces that turn round
        relabelled = []
        for place, e in enumerate(order):
            moved = tuple(neighbours_of(e).index(order[other]) for other in neighbours_of(place))
            change = basis_change(pick(j, faces_of(e)), moved)
            relabelled.append(np.ascontiguousarray(apply_matrix(change, matrices[e], 0)))
        # The kernel takes no vector on the gauge-fixed leg, so `finish` applies it. Only the a that it needs are
        # summed.
        used = np.flatnonzero(relabelled[0].any(axis=1))
        self._gauged = relabelled[0][used[0] : used[-1] + 1]
        axes = node_channels(faces)
        axes[0] = axes[0][used[0] : used[-1] + 1]
        merges = all(legs[e].is_complex for e in order[1:3])
        self.vertex = BoostedVertex(
            representations, faces, axes, shells.truncations, relabelled[1:], merges=merges, is_single=shells.is_single
        )

    def finish(self, sums: ShellSums) -> tuple[Array, Array]:
        """The values as [truncation, open legs], and their absolute errors in the same shape."""
        values = self._sign * apply_matrix(self._gauged, sums.values, 1)
        errors = apply_matrix(abs(self._gauged), sums.errors, 1)
        errors = np.broadcast_to(errors[:, :, None, None, None, None], values.shape)
        values, errors = (np.moveaxis(x, range(1, 6), [1 + e for e in self._order]) for x in (values, errors))
        return without_parts(values, errors, [1 + e for e in NODES if self._legs[e].vector is not None])
