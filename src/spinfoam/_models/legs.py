"""Reads the arguments `normals` and `vectors` of `vertex_tensor`, which contract some of the tensor's legs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._labels import spins
from .._labels.annotations import Array
from .._labels.axes import chosen_axes, is_one_choice
from .._labels.coupling import channels
from .._labels.graphs import pick
from .._labels.legs import VertexLeg, contracted_with, within
from .._labels.normals import checked_normals
from .._labels.pent import NODES, faces_of
from .._recipes.intertwiners import Intertwiners
from .._recipes.recipe import Recipe
from .._results.scaled import Scaled
from .._results.weights import weight_vector
from .._running.memory import require
from .._vertex.tensors import VertexTensor

_COMPLEX_BYTES = 16


def _by_tetrahedron(given: Any, name: str) -> dict[int, Any]:
    """An argument as a dict by the number of a tetrahedron. It may be a mapping, or a list of five."""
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


def coherent_leg(intertwiners: Intertwiners, j: Sequence[int], e: int, normals: Array) -> Array:
    """The coherent intertwiner on leg e of a vertex with the ten twice-spins j.

    The four normals are towards the neighbours in increasing order, whereas the leg's faces start at neighbour e + 1.
    """
    return intertwiners.coherent(pick(j, faces_of(e)), np.roll(normals, -e, axis=0))


class ChosenLegs:
    """What a call of `vertex_tensor` puts on each leg: a vector, or some intertwiners that stay open.

    If the tensor `vanishes`, the result is `zeros()`. Otherwise the caller computes the vertex at the twice-spins `j`
    with the `legs`, and hands the values to `tensor`. `axes` has the twice-spins that were asked for on each open leg.
    """

    def __init__(self, recipe: Recipe, j: Any, i: Any, normals: Any, vectors: Any) -> None:
        self._unit = recipe.labels.units["i"]
        self.j = recipe.labels.faces(j)
        faces = [pick(self.j, faces_of(e)) for e in NODES]
        self._coupling = allowed = [channels(*four) for four in faces]
        vectors, normals = _by_tetrahedron(vectors, "vectors"), _by_tetrahedron(normals, "normals")
        if both := vectors.keys() & normals.keys():
            raise ValueError(f"tetrahedron {min(both)} has both normals and a vector; remove one")
        axes = chosen_axes(i, self._unit, allowed)
        if clashes := [e for e in vectors | normals if not is_one_choice(i) and i[e] is not None]:
            raise ValueError(f"i[{clashes[0]}] is for a tetrahedron that is contracted; write None there")
        self.axes = {e: axes[e] for e in NODES if e not in vectors | normals}
        require("this tensor", _COMPLEX_BYTES * np.prod([float(len(axis)) for axis in self.axes.values()]))
        given = {e: weight_vector(vector, len(allowed[e]), f"vectors[{e}]") for e, vector in vectors.items()}
        for e, four in normals.items():
            given[e] = coherent_leg(recipe.intertwiners, self.j, e, checked_normals(four, (4,), f"normals[{e}]"))
        self._dtype = np.result_type(float, *given.values())
        used = {e: [allowed[e].index(spin) for spin in axis if spin in allowed[e]] for e, axis in self.axes.items()}
        couples = all(channels(*(spin // recipe.step for spin in four)) for four in faces)
        self.vanishes = not (couples and all(used.values()) and all(vector.any() for vector in given.values()))
        scaled = {e: Scaled(vector).near_one() for e, vector in given.items()}
        self._exponent = sum(vector.exponent for vector in scaled.values())
        self.legs: list[VertexLeg] = []
        if self.vanishes:
            return
        for e in NODES:
            if e in scaled:
                self.legs.append(contracted_with(scaled[e].values))
            else:
                self.legs.append(VertexLeg(window=range(min(used[e]), max(used[e]) + 1)))

    def windows(self) -> dict[int, range]:
        """The twice-spins that are computed on each open leg. They may differ from those that were asked for."""
        return {e: within(self._coupling[e], self.legs[e].window) for e in self.axes}

    def zeros(self, leading: Sequence[int] = ()) -> VertexTensor:
        """The tensor that vanishes. `leading` has the lengths of any axes that come before those of the legs."""
        values = np.zeros([*leading, *map(len, self.axes.values())], self._dtype)
        return VertexTensor(values, tuple(map(self._unit.labels, self.axes.values())))

    def tensor(self, values: Array, exponent: int = 0) -> VertexTensor:
        """The result, from values over the `windows` that are still to be multiplied by 2**exponent.

        The values may have leading axes. An intertwiner that was asked for but does not couple gets zeros.
        """
        values = Scaled(np.asarray(values), self._exponent + exponent).doubles("the tensor", "scale its vectors")
        for axis, (e, window) in enumerate(self.windows().items(), values.ndim - len(self.axes)):
            if list(window) != list(self.axes[e]):
                padded = np.concatenate([values, np.zeros_like(values.take([0], axis))], axis)
                values = padded.take([window.index(spin) if spin in window else -1 for spin in self.axes[e]], axis)
        return VertexTensor(values, tuple(map(self._unit.labels, self.axes.values())))
