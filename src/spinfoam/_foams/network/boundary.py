"""What the user puts on the boundary's tetrahedra, and how that meets the indices of their nodes in a network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._labels.annotations import Array
from ..._labels.coupling import channels
from ..._labels.graphs import Permutation, pick
from ..._recipes.intertwiners import Intertwiners
from ..._results.arrays import apply_matrix
from ..._results.numbers import insulated
from ..._results.weights import Weight, weight_vector
from ..._running.blocks import digest
from ..._running.memory import require
from ..._vertex.intertwiners import coherent_seconds
from ..triangulations.skeleton import Node

_STATE_BYTES = 200  # of one state in a list

State = tuple[int, ...]  # the twice-spins of one state of a tetrahedron


class BoundaryTetrahedron(NamedTuple):
    """A boundary tetrahedron whose four spins are known, and what the user puts on it."""

    node: Node
    spins: list[int]  # the n of its legs
    states: list[State]
    vector: Array | None  # its component on each of the states; None leaves them open
    fixed: bool = False  # whether the vector picks one state
    normals: Array | None = None  # set while the vector stands in for their coherent intertwiner, a slow one to make
    legs: Permutation | None = None  # the order in which its states have the legs, if that is not the foam's
    is_on_indices: bool = False  # whether its states are just the values of its node's indices, whatever the model

    @property
    def own_spins(self) -> Sequence[int]:
        """The spins of the tetrahedron's legs, in the order in which its states have them."""
        return self.spins if self.legs is None else pick(self.spins, self.legs)

    def _has_plain_states(self, intertwiners: Intertwiners) -> bool:
        """Whether the tetrahedron's states need no change of basis to become the values of its node's index."""
        return self.legs is None and not intertwiners.has_own_states

    def state_vectors(self, intertwiners: Intertwiners, used: Sequence[int], rational: bool) -> Array:
        """The tetrahedron's states whose numbers are in `used`, as an array [state, the node's indices]."""
        if self.is_on_indices:
            vectors = np.eye(len(self.states))[list(used)].reshape(len(used), *intertwiners.node_shape(self.spins))
        else:
            vectors = intertwiners.state_vectors(self.own_spins, used, rational)
        if self.legs is not None:
            change = intertwiners.change_from(self.spins, self.legs, rational)
            for axis in range(1, vectors.ndim):
                vectors = apply_matrix(change, vectors, axis)
        return vectors

    def on_indices(self, intertwiners: Intertwiners, rational: bool = False) -> Array:
        """The tetrahedron's vector, as an array over the node's indices. A rational one must pick one state."""
        assert self.vector is not None
        if self._has_plain_states(intertwiners) and not rational:
            return self.vector
        used = np.flatnonzero(self.vector).tolist() or [0]
        vectors = self.state_vectors(intertwiners, used, rational)
        return np.asarray(vectors[0] if rational else np.einsum("s,s...->...", self.vector[used], vectors))

    def on_states(
        self, intertwiners: Intertwiners, tensor: Array, axis: int, vector: Array | None, bounding: bool = False
    ) -> Array:
        """A tensor in which the node's indices, which begin at `axis`, are replaced by one axis of the states.

        If there is a `vector`, that axis is contracted with it. `bounding` says that the tensor holds bounds on errors,
        and then the result does too.
        """
        if vector is None and self._has_plain_states(intertwiners):
            return tensor
        used = range(len(self.states)) if vector is None else np.flatnonzero(vector).tolist() or [0]
        matrix = self.state_vectors(intertwiners, used, tensor.dtype == object).reshape(len(used), -1).T
        matrix = matrix if vector is None else apply_matrix(vector[used][:, None], matrix, 1)
        tensor = tensor.reshape(*tensor.shape[:axis], len(matrix), *tensor.shape[axis + len(intertwiners.indices) :])
        tensor = apply_matrix(abs(matrix) if bounding else matrix, tensor, axis)
        return tensor if vector is None else tensor.squeeze(axis)

    def pending_seconds(self, intertwiners: Intertwiners) -> float:
        """The time that `completed` will take."""
        return 0.0 if self.normals is None else coherent_seconds([n * intertwiners.sides.whole for n in self.spins])

    @insulated
    def completed(self, intertwiners: Intertwiners) -> "BoundaryTetrahedron":
        """The tetrahedron with its coherent intertwiner in place of the stand-in."""
        if self.normals is None:
            return self
        faces = [n * intertwiners.sides.whole for n in self.own_spins]
        return self._replace(vector=intertwiners.coherent(faces, self.normals).ravel(), normals=None)


class TetrahedronChoice(NamedTuple):
    """What the user puts on a boundary tetrahedron, in a form that holds for any four spins.

    It has `normals`, or `weights` on some states, or else it is open.
    """

    node: Node
    legs: Permutation | None  # the order in which its states have the legs, if that is not the foam's
    normals: Array | None = None
    weights: dict[State, Weight] | None = None
    where: str = ""  # the name of the user's entry, for an error message

    @property
    def key(self) -> str:
        weights = [] if self.weights is None else [list(self.weights), self.given_vector]
        return digest(tuple(self.node), self.legs, self.normals, *weights)

    @property
    def given_vector(self) -> Array:
        """All the weights that the user gave, whether or not their states couple."""
        assert self.weights is not None
        return weight_vector(list(self.weights.values()), len(self.weights), self.where)

    def at(self, intertwiners: Intertwiners, spins: list[int]) -> BoundaryTetrahedron:
        """The tetrahedron at four given n. A coherent one gets a stand-in vector, which `completed` replaces."""
        if self.normals is not None:
            states: list[State] = [(n,) for n in range(intertwiners.node_size(spins))] if channels(*spins) else []
            stand_in = np.ones(len(states), complex)
            normals = self.normals if states else None
            return BoundaryTetrahedron(
                self.node, spins, states, stand_in, fixed=False, normals=normals, legs=self.legs, is_on_indices=True
            )
        require("the boundary's states", _STATE_BYTES * intertwiners.most_states(spins))
        states = intertwiners.states(spins if self.legs is None else pick(spins, self.legs))
        if self.weights is None:
            return BoundaryTetrahedron(self.node, spins, states, vector=None, legs=self.legs)
        vector = weight_vector([self.weights.get(state, 0) for state in states], len(states), self.where)
        picks_one_state = list(self.weights.values()) == [1]
        return BoundaryTetrahedron(self.node, spins, states, vector, fixed=picks_one_state, legs=self.legs)
