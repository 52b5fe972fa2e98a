"""Checks what a call puts on a foam's boundary: spins or weights on its faces, and states on its tetrahedra."""

import itertools
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._labels import spins as spin_checks
from ..._labels.annotations import Array
from ..._labels.face_normals import in_order_of
from ..._labels.graphs import Permutation, pick
from ..._labels.normals import checked_normals
from ..._labels.user_calls import called, written
from ..._recipes.recipe import Feature, Recipe
from ..._results.weights import weight, weight_vector
from ..._states.factored import is_factor
from ..triangulations.checks import in_sorted_order
from ..triangulations.face_spins import read_face_spins
from ..triangulations.skeleton import Node
from ..triangulations.triangulation import Name, Triangulation, find, node_name, skeleton_of
from .boundary import BoundaryTetrahedron, State, TetrahedronChoice
from .summand import Table

_BASES = "foam", "sorted"


class BoundaryStates(NamedTuple):
    """What a call puts on the boundary's tetrahedra. The fields are explained at those of `Summand`."""

    boundary: list[BoundaryTetrahedron]
    following: list[TetrahedronChoice]
    turned: frozenset[int]


def _are_components(entries: Sequence[Any], unit: spin_checks.Unit) -> bool:
    """Whether some entries look like the components of one vector: all are plain numbers, but not all are spins."""
    if not all(isinstance(entry, numbers.Number) for entry in entries):
        return False
    try:
        spin_checks.check(entries, "intertwiners", unit)
    except (TypeError, ValueError):
        return True
    return False


def _is_for_every_face(boundary: Any) -> bool:
    """Whether `boundary` is one set of weights on spins, and not a mapping from faces."""
    if isinstance(boundary, Mapping):
        return bool(boundary) and all(isinstance(key, numbers.Number) for key in boundary)
    return is_factor(boundary)


class BoundaryReader:
    """Reads the arguments `boundary`, `intertwiners`, `normals` and `basis` of one call."""

    def __init__(self, recipe: Recipe, foam: Triangulation, basis: Any) -> None:
        if basis is not None and not (isinstance(basis, str) and basis in _BASES):
            raise ValueError(f"basis is {basis!r}; write 'sorted', or 'foam' for the order of foam.faces_of")
        self._recipe = recipe
        self._labels = recipe.labels
        self._foam = foam
        self._skeleton = skeleton_of(foam)
        self._is_sorted = basis == "sorted"

    def spin(self, value: Any, where: str) -> int:
        """The n of one spin that the user gave to a face. `where` names it in an error message."""
        return spin_checks.single_twice(value, where, self._labels.units["j"]) // self._recipe.step

    def _weights(self, given: Any, where: str) -> Table:
        """The table of one face's weights, without its zeros. `given` is a mapping, or (function, support)."""
        function, support = (None, given) if isinstance(given, Mapping) else given
        if not isinstance(support, Iterable):
            raise TypeError(f"{where} has the support {support!r}; list the spins on which its function is not zero")
        table: Table = {}
        for key in support:
            n = self.spin(key, f"a spin in {where}")
            label = self._labels.units["j"].label(n * self._recipe.step)
            if function is not None:
                table[n,] = weight(called(function, where, label), written(where, [label]))
            elif (n,) in table:
                raise ValueError(f"{where} has the spin {label:g} twice, once as {key!r}; remove one")
            else:
                table[n,] = weight(given[key], f"{where}[{key!r}]")
        if not (table := {key: value for key, value in sorted(table.items()) if value != 0}):
            raise ValueError(f"{where} has no weight but zero, so the sum vanishes; give some spin a weight")
        return table

    def faces(self, given: Any) -> tuple[dict[int, int], dict[int, Table]]:
        """The n of the faces that have one spin, and the tables of those that have weights."""
        tables: dict[int, Table] = {}  # by the id of the user's factor, whose support may be readable only once

        def read(value: Any, where: str) -> int | Table:
            if not is_factor(value):
                return self.spin(value, where)
            if id(value) not in tables:
                tables[id(value)] = self._weights(value, where)
            return tables[id(value)]

        found = read_face_spins(
            self._foam, given, "boundary", inner=False, read=read, is_for_all=_is_for_every_face(given)
        )
        spins = {face: own for face, own in found.items() if isinstance(own, int)}
        return spins, {face: own for face, own in found.items() if not isinstance(own, int)}

    def _legs(self, name: Name) -> Permutation | None:
        """The order in which the user's basis has a tetrahedron's legs; None if that is the foam's own."""
        if not self._is_sorted:
            return None
        legs = tuple(leg for _, leg in in_sorted_order(zip(map(tuple, self._foam.faces_of(name)), itertools.count())))
        return None if legs == tuple(sorted(legs)) else legs

    def _turned_faces(self) -> frozenset[int]:
        """The boundary faces whose direction in the sorted basis is opposite to that in the foam.

        In the sorted basis, a face runs from the tetrahedron whose name sorts first.
        """
        turned = set()
        for face, (wedges, inner, _) in enumerate(self._skeleton.faces if self._is_sorted else ()):
            ends = Node(wedges[0].simplex, wedges[0].entry), Node(wedges[-1].simplex, wedges[-1].exit)
            names = tuple(node_name(self._foam, node) for node in ends)
            if not inner and names != in_sorted_order(names):
                turned.add(face)
        return frozenset(turned)

    def _normals(self, given: Any) -> dict[Node, Array]:
        """The normals of each coherent tetrahedron, in the order that the user's basis gives its legs."""
        if given is None:
            return {}
        self._recipe.require(Feature.COHERENT)
        if not isinstance(given, Mapping):
            raise TypeError("normals is not a mapping; map tetrahedra to four vectors each, as geometry.normals does")
        found: dict[Node, Array] = {}
        boundary = set(self._skeleton.boundary)
        for name, normals in given.items():
            if not isinstance(node := find(self._foam, name), Node) or node not in boundary:
                raise ValueError(f"normals names {name!r}, which is not among foam.boundary_tetrahedra")
            if node in found:
                raise ValueError(f"normals has the tetrahedron {name!r} twice, under two names; remove one")
            faces = pick(self._foam.faces_of(name), self._legs(name) or range(4))
            found[node] = checked_normals(in_order_of(faces, normals), (4,), f"normals[{name}]")
        return found

    def _entries(self, given: Any, coherent: Mapping[Node, Array]) -> list[Any]:
        """What `intertwiners` has for each boundary tetrahedron."""
        nodes = self._skeleton.boundary
        repeat = f"and is meant for every tetrahedron, write [vector] * {len(nodes)}"
        if isinstance(given, Mapping):
            on_boundary = set(nodes)
            by_node: dict[Any, Any] = {}
            for name, entry in given.items():
                if (node := find(self._foam, name)) not in on_boundary:
                    mend = f". If that is a spin with its weight, {repeat}" * isinstance(name, numbers.Number)
                    raise ValueError(f"intertwiners names {name!r}, which is not among foam.boundary_tetrahedra{mend}")
                if node in by_node:
                    raise ValueError(f"intertwiners has the tetrahedron {name!r} twice, under two names; remove one")
                by_node[node] = entry
            return list(map(by_node.get, nodes))
        if not (isinstance(given, list | tuple) or np.ndim(given)):
            return [None if node in coherent else given for node in nodes]
        entries = list(given)
        if _are_components(entries, self._labels.units["i"]):
            raise ValueError(f"intertwiners has numbers that are not spins. If it is one vector, {repeat}")
        if len(entries) != len(nodes):
            raise ValueError(
                f"intertwiners has {len(entries)} entries; give one for each of the {len(nodes)} tetrahedra. "
                f"If it is one vector, {repeat}"
            )
        return entries

    def _state(self, given: Any, where: str) -> State:
        """The twice-spins of one state of a tetrahedron that the user named: i, and in some models the four k."""
        unit = self._labels.units["i"]
        array = spin_checks.check(given, where, unit)
        if array.size != (5 if "k" in self._labels else 1):
            mend = "a mapping such as {(i, k1, k2, k3, k4): 1}" if "k" in self._labels else "one spin"
            raise ValueError(f"{where} has {given!r}, which is not a state of {self._labels.model}; write {mend}")
        return tuple(spin_checks.twice(array, unit).ravel().tolist())

    def _choice(self, node: Node, name: Name, entry: Any, normals: Array | None) -> TetrahedronChoice:
        """What the user puts on one tetrahedron, from its entry of `intertwiners` or from its normals.

        An entry that is an array cannot be read without the four spins, so it is left to the caller.
        """
        choice = TetrahedronChoice(node, self._legs(name), normals, where=f"intertwiners[{name}]")
        if normals is not None and entry is not None:
            raise ValueError(f"the tetrahedron {name} has both normals and an entry of intertwiners; remove one")
        if entry is None or (np.ndim(entry) and not isinstance(entry, Mapping)):
            return choice
        given = entry if isinstance(entry, Mapping) else {entry.item() if hasattr(entry, "item") else entry: 1}
        weights = {self._state(state, choice.where): weight(value, choice.where) for state, value in given.items()}
        if len(weights) < len(given):
            raise ValueError(f"{choice.where} has one state twice, written in two ways; remove one")
        return choice._replace(weights=weights)

    def tetrahedra(self, intertwiners: Any, normals: Any, fixed: Mapping[int, int]) -> BoundaryStates:
        """The states that a call's `intertwiners` and `normals` give. A boundary face that is not `fixed` is summed."""
        coherent = self._normals(normals)
        if not (self._recipe.intertwiners.indices and self._skeleton.boundary):
            if intertwiners is not None:
                raise ValueError(f"{self._labels.model} on this foam has no boundary intertwiners; leave them out")
            return BoundaryStates([], [], frozenset())
        states = BoundaryStates([], [], self._turned_faces())
        entries = self._entries(intertwiners, coherent)
        for node, name, entry in zip(self._skeleton.boundary, self._foam.boundary_tetrahedra, entries):
            choice, faces = self._choice(node, name, entry, coherent.get(node)), self._skeleton.legs(node)
            if all(face in fixed for face in faces):
                tetrahedron = choice.at(self._recipe.intertwiners, [fixed[face] for face in faces])
                if entry is not None and choice.weights is None:
                    vector = weight_vector(entry, len(tetrahedron.states), choice.where)
                    tetrahedron = tetrahedron._replace(vector=vector)
                states.boundary.append(tetrahedron)
            elif choice.normals is None and choice.weights is None:
                raise ValueError(
                    f"the tetrahedron {name} has a summed face, so its states change from term to term; give it "
                    "normals, or in intertwiners a spin, or a mapping from spin to weight"
                )
            else:
                states.following.append(choice)
        return states
