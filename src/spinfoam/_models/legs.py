"""The arguments of `vertex_tensor` that contract some of its legs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._labels import spins
from .._labels.annotations import Array
from .._labels.axes import chosen_axes, is_one_choice
from .._labels.coupling import channels
from .._labels.graphs import pick
from .._labels.legs import VertexLeg, contracted_with
from .._labels.normals import checked_normals
from .._labels.pent import NODES, faces_of
from .._recipes.recipe import Recipe
from .._results.scaled import Scaled
from .._results.weights import weight_vector
from .._running.memory import require
from .._vertex.tensors import VertexTensor


def _by_tetrahedron(given: Any, name: str) -> dict[int, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if not (isinstance(given, Sequence | np.ndarray) and len(given) == len(NODES)):
            raise TypeError(f"{name} needs its tetrahedra; give a mapping from their numbers, or five entries or None")
        given = dict(enumerate(given))
    for key in given:
        if spins.count(key, f"a key of {name}", 0) not in NODES:
            raise ValueError(f"{name} has the key {key}; write the number of a tetrahedron, from 0 to 4")
    return {int(e): entry for e, entry in given.items() if entry is not None}


class ChosenLegs:
    """Compute the vertex at `j` with its `legs`, unless it `vanishes`, and hand the values to `tensor`."""

    def __init__(self, recipe: Recipe, j: Any, i: Any, normals: Any, vectors: Any) -> None:
        self._unit = recipe.labels.units["i"]
        self.j = recipe.labels.faces(j)
        faces = [pick(self.j, faces_of(e)) for e in NODES]
        self._coupling = every = [channels(*four) for four in faces]
        vectors, normals = _by_tetrahedron(vectors, "vectors"), _by_tetrahedron(normals, "normals")
        if both := vectors.keys() & normals.keys():
            raise ValueError(f"tetrahedron {min(both)} has both normals and a vector; remove one")
        axes = chosen_axes(i, self._unit, every)
        if clashes := [e for e in vectors | normals if not is_one_choice(i) and i[e] is not None]:
            raise ValueError(f"i[{clashes[0]}] is for a tetrahedron that is contracted; write None there")
        self.axes = {e: axes[e] for e in NODES if e not in vectors | normals}
        require("this tensor", 16 * np.prod([float(len(axis)) for axis in self.axes.values()]))
        given = {e: weight_vector(vector, len(every[e]), f"vectors[{e}]") for e, vector in vectors.items()}
        for e, four in normals.items():
            turned = np.roll(checked_normals(four, (4,), f"normals[{e}]"), -e, axis=0)
            given[e] = recipe.intertwiners.coherent(faces[e], turned)
        self._dtype = np.result_type(float, *given.values())
        used = {e: [every[e].index(spin) for spin in axis if spin in every[e]] for e, axis in self.axes.items()}
        couples = all(channels(*(spin // recipe.step for spin in four)) for four in faces)
        self.vanishes = not (couples and all(used.values()) and all(vector.any() for vector in given.values()))
        scaled = {e: Scaled(vector).near_one() for e, vector in given.items()}
        self._exponent = sum(vector.exponent for vector in scaled.values())
        self.legs = [
            contracted_with(scaled[e].values) if e in scaled else VertexLeg(range(min(used[e]), max(used[e]) + 1))
            for e in (() if self.vanishes else NODES)
        ]

    def windows(self) -> dict[int, range]:
        """The twice-spins along each axis of the values."""
        return {e: self.legs[e].within(self._coupling[e]) for e in self.axes}

    def zeros(self, leading: Sequence[int] = ()) -> VertexTensor:
        values = np.zeros([*leading, *map(len, self.axes.values())], self._dtype)
        return VertexTensor(values, tuple(map(self._unit.labels, self.axes.values())))

    def tensor(self, values: Array, exponent: int = 0) -> VertexTensor:
        """The values may have leading axes, and leave out a power of two."""
        values = Scaled(np.asarray(values), self._exponent + exponent).doubles("the tensor", "scale its vectors")
        for axis, (e, window) in enumerate(self.windows().items(), values.ndim - len(self.axes)):
            if list(window) != list(self.axes[e]):
                padded = np.concatenate([values, np.zeros_like(values.take([0], axis))], axis)
                values = padded.take([window.index(spin) if spin in window else -1 for spin in self.axes[e]], axis)
        return VertexTensor(values, tuple(map(self._unit.labels, self.axes.values())))
