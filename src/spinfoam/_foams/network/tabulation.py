"""Turns a user's weights on faces and tetrahedra, and observables, into tables over all the spins that may occur."""

import collections
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._costs import SumTimes
from ..._labels.spins import single_twice
from ..._labels.user_calls import called, require_function, written
from ..._recipes.recipe import Recipe
from ..._results.numbers import insulated, unbounded
from ..._results.weights import Weight, times, weight
from ..._running.memory import require
from ..._running.patience import announce
from ..triangulations.triangulation import Triangulation, find, skeleton_of
from .summand import FaceWeights, Product, Table

ENTRY_BYTES = 200  # the memory of one entry of a table

_MOST_FACES = 10  # that one factor may depend on, since the kernels look a leaf up by so many spins at most

# An edge weight may change with the order of its spins by the larger of these, which is put down to rounding.
_ASYMMETRY = 1e-11  # relative to the weight itself
_NOISE = 1e-15  # relative to the largest weight

Function = Callable[..., Weight]


def grouped(tables: Mapping[int, Table]) -> list[FaceWeights]:
    """Group the faces that have equal tables, since a symmetry may exchange those."""
    groups: dict[tuple[Any, ...], FaceWeights] = {}
    for face, table in tables.items():
        groups.setdefault(tuple(table.items()), FaceWeights(table, [])).faces.append(face)
    return list(groups.values())


class Tabulator:
    """Calls a user's functions at every combination of spins that the faces of one foam can take."""

    def __init__(self, recipe: Recipe, foam: Triangulation, spins: Sequence[Sequence[int]]) -> None:
        """`spins` has the n that each face of the foam takes."""
        self._recipe = recipe
        self._foam = foam
        self._skeleton = skeleton_of(foam)
        self._spins = spins

    def _labels(self, row: Iterable[int]) -> tuple[Any, ...]:
        """Some n as the spins that a user's function is called with."""
        return tuple(self._recipe.labels.units["j"].label(n * self._recipe.step) for n in row)

    def _table(self, function: Function, argument: str, rows: Iterable[tuple[int, ...]]) -> Table:
        require_function(function, argument, "the spins")
        table = {}
        for row in rows:
            labels = self._labels(row)
            table[row] = weight(called(function, argument, *labels), written(argument, labels))
        return table

    def _face_table(self, function: Function | None, argument: str, faces: Iterable[int]) -> Table:
        """The table of a face amplitude. A function of None stands for the recipe's own."""
        spins = sorted({n for some in {self._spins[face] for face in faces} for n in some})
        if function is None:
            return {(n,): self._recipe.face_amplitude(n) for n in spins}
        return self._table(function, argument, zip(spins))

    def face_weights(self, given: Any, usual: Function | None) -> list[FaceWeights]:
        """The amplitudes of the inner faces.

        `given` is a function, or a mapping from some faces to functions. The other faces have the `usual` function, or
        the recipe's own amplitude if that is None.
        """
        inner = [n for n, face in enumerate(self._skeleton.faces) if face.inner]
        if not isinstance(given, Mapping):
            return [FaceWeights(self._face_table(usual if given is None else given, "face", inner), inner)]
        tables: dict[int, Table] = {}
        for name, function in given.items():
            if not isinstance(face := find(self._foam, name), int) or not self._skeleton.faces[face].inner:
                raise ValueError(f"face names {name!r}, which is not among foam.inner_faces")
            if face in tables:
                raise ValueError(f"face has {name!r} twice, under two names; remove one")
            require_function(function, f"face[{name!r}]", "the spin")
            tables[face] = self._face_table(function, f"face[{name!r}]", [face])
        others = [face for face in inner if face not in tables]
        tables |= dict.fromkeys(others, self._face_table(usual, "face", others))
        return grouped({face: tables[face] for face in inner})

    def edge_weights(self, functions: Sequence[Function]) -> Table | None:
        """The product of some functions of a tetrahedron's four spins, by the sorted n."""
        if not functions:
            return None
        rows = self._inner_tetrahedra()
        product, *others = (self._symmetric_table(function, rows) for function in functions)
        for table in others:
            product = {row: times(product[row], table[row]) for row in rows}
        return product

    @insulated
    def _symmetric_table(self, function: Function, rows: Sequence[tuple[int, ...]]) -> Table:
        """The table of an edge weight.

        A tetrahedron's faces have no particular order, so every order must give the same weight.
        """
        table = self._table(function, "edge", rows)
        noise = _NOISE * max((abs(unbounded(value)) for value in table.values()), default=0)
        for row, value in table.items():
            spins = self._labels(row)
            for turned in dict.fromkeys(itertools.permutations(spins)):
                if turned != spins and (other := called(function, "edge", *turned)) != value:
                    first, second = unbounded(value), unbounded(weight(other, f"edge{turned}"))
                    if abs(first - second) > max(_ASYMMETRY * abs(first), noise):
                        raise ValueError(
                            f"edge{spins} is {value}, but edge{turned} is {other}; a tetrahedron's faces "
                            "have no order, so give a function that is symmetric in its four spins"
                        )
        return table

    def _inner_tetrahedra(self) -> list[tuple[int, ...]]:
        """Every sorted row of n that couples, and that some inner tetrahedron can have."""
        kinds = {
            tuple(sorted(tuple(self._spins[face]) for face in self._skeleton.legs(joint.first)))
            for joint in self._skeleton.joints
        }
        found: set[tuple[int, ...]] = set()
        for kind in kinds:
            alike = collections.Counter(kind).items()  # legs that take the same spins, whose order does not matter
            entries = math.prod(math.comb(len(spins) + count - 1, count) for spins, count in alike)
            require("the table of edge weights", ENTRY_BYTES * entries)
            announce("the table of edge weights", SumTimes.EDGE_ENTRY * entries)
            for groups in itertools.product(*itertools.starmap(itertools.combinations_with_replacement, alike)):
                if self._recipe.coupling.channels(spins := sorted(itertools.chain(*groups))):
                    found.add(tuple(spins))
        return sorted(found)

    def products(self, given: Any, summed: Sequence[int]) -> list[Product]:
        """An observable as the products whose mean it is. A plain function stands for its mean over summed faces."""
        if not callable(given):
            return [self.observable(given)]
        if not summed:
            raise ValueError("observable is a function of the summed faces, and there are none; map faces to functions")
        table = self._table(given, "observable", zip(sorted({n for face in summed for n in self._spins[face]})))
        return [[([face], table)] for face in summed]

    def _factor(self, key: Any, function: Any, argument: str) -> tuple[list[int], Table]:
        """The faces that a key names, and the table of a function of their spins."""
        names = key if find(self._foam, key) is None and isinstance(key, tuple) else [key]
        faces = [face for name in names if isinstance(face := find(self._foam, name), int)]
        if len(faces) < len(names) or not 0 < len(faces) <= _MOST_FACES:
            raise ValueError(f"{argument} names {key!r}; write a face of this foam, or a tuple of up to ten faces")
        spins = [self._spins[face] for face in faces]
        require(f"the table of {argument}[{key!r}]", ENTRY_BYTES * np.prod([float(len(some)) for some in spins]))
        if isinstance(function, Mapping):
            function = self._looked_up(function, len(faces), f"{argument}[{key!r}]")
        return faces, self._table(function, f"{argument}[{key!r}]", itertools.product(*spins))

    def _looked_up(self, given: Mapping[Any, Weight], count: int, where: str) -> Function:
        """A user's mapping from tuples of `count` spins to weights, as a function that is zero at all other spins."""
        unit, table = self._recipe.labels.units["j"], {}
        for key, value in given.items():
            if len(spins := key if isinstance(key, tuple) else (key,)) != count:
                raise ValueError(f"{where} has the key {key!r}; write a tuple of {count} spins")
            labels = tuple(unit.label(single_twice(spin, f"a spin in {where}", unit)) for spin in spins)
            if labels in table:
                raise ValueError(f"{where} has the spins {labels} twice, once as {key!r}; remove one")
            table[labels] = value
        return lambda *labels: table.get(labels, 0)

    def observable(self, given: Any) -> Product:
        if not isinstance(given, Mapping) or not given:
            raise TypeError(f"observable is {given!r}; map faces, or tuples of faces, to functions of their spins")
        return [self._factor(key, function, "observable") for key, function in given.items()]

    def clusters(self, given: Any) -> Product:
        if given is not None and not isinstance(given, Mapping):
            raise TypeError(f"clusters is {given!r}; map tuples of faces to functions of their spins")
        return [self._factor(key, function, "clusters") for key, function in (given or {}).items()]
