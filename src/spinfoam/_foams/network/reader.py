"""Checks a state sum's arguments, and turns them into a summand."""

import itertools
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._labels import spins as spin_checks
from ..._labels.annotations import Array
from ..._labels.face_normals import in_order_of
from ..._labels.normals import checked_normals
from ..._labels.pent import channels
from ..._labels.spins import FACE, HALF
from ..._recipes.recipe import Feature, Recipe
from ..._results.numbers import insulated, unbounded
from ..._running.memory import require
from ..._running.patience import announce
from ..._states.weights import Weight, weight, weight_vector
from ..triangulations.skeleton import Node
from ..triangulations.triangulation import checked_foam, face_name, find, skeleton_of
from .summand import BoundaryTetrahedron, Product, Summand, Table, spins_of

_ENTRY_BYTES = 200  # of a table
_AT_ONCE = 0.2  # seconds of coherent intertwiners, beyond which a sum's time is estimated before they are made
_EDGE_ENTRY = 2e-5  # seconds, for all orders of its four spins
_ASYMMETRY = 1e-11  # that rounding may give an edge's weight
_NOISE = 1e-15  # the same, relative to the largest weight


def _real(value: Any, where: str) -> Weight:
    checked = weight(value, where)
    if isinstance(checked, numbers.Complex) and not isinstance(checked, numbers.Real):
        raise TypeError(f"{where} is {value!r}; a state sum's weights must be real")
    return checked


def _are_components(entries: Sequence[Any], unit: spin_checks.Unit) -> bool:
    """Whether they are all plain numbers, and yet not all spins."""
    if not all(isinstance(entry, numbers.Number) for entry in entries):
        return False
    try:
        spin_checks.check(entries, "intertwiners", unit)
    except (TypeError, ValueError):
        return True
    return False


class SummandReader:
    """Reads the arguments of one call, one after another."""

    def __init__(self, recipe: Recipe, foam: Any) -> None:
        foam = checked_foam(foam)
        self._recipe = recipe
        self._labels = recipe.labels
        self._foam = foam
        self._skeleton = skeleton_of(foam)

    def summand(
        self,
        cutoff: Any,
        boundary: Any,
        intertwiners: Any,
        normals: Any,
        inner: Any,
        face: Any,
        edge: Any,
        observable: Any,
    ) -> Summand:
        fixed = self._held(boundary, "boundary", inner=False) | self._held(inner, "inner", inner=True)
        faces = self._skeleton.faces
        if missing := [n for n in range(len(faces)) if not faces[n].inner and n not in fixed]:
            raise ValueError(
                f"the boundary face {face_name(self._foam, missing[0])} has no spin; "
                "give boundary= one spin for all, or a mapping with each of foam.boundary_faces"
            )
        if cutoff is None and len(fixed) < len(faces):
            raise ValueError("cutoff is missing; give the largest spin of an inner face")
        unit = self._labels.units["j"]
        top = spin_checks.single_twice(cutoff or 0, "cutoff", unit if unit is FACE else HALF) // self._recipe.step
        if top * self._recipe.step > unit.most:
            raise ValueError(f"cutoff is {cutoff}; the largest supported value is {unit.largest:,}")
        self._recipe.check_spins(max([*fixed.values(), top * (len(fixed) < len(faces))]))
        spins = spins_of(range(len(faces)), fixed, top)
        inner_spins = sorted({n for some, one in zip(spins, faces) if one.inner for n in some})
        if face is None:
            face_weights = {n: self._recipe.face_amplitude(n) for n in inner_spins}
        else:
            face_weights = {n: value for (n,), value in self._tabulate(face, "face", zip(inner_spins)).items()}
        summand = Summand(
            self._recipe,
            self._foam,
            top,
            fixed,
            self._boundary(intertwiners, self._normals(normals), fixed),
            face_weights,
            None if edge is None else self._edge_weights(edge, self._inner_tetrahedra(spins)),
            None if observable is None else self._observable(observable, spins),
        )
        return summand if summand.pending_seconds > _AT_ONCE else summand.completed()

    def _held(self, given: Any, argument: str, inner: bool) -> dict[int, int]:
        if given is None:
            return {}
        kind = "inner" if inner else "boundary"
        faces = {n: None for n, face in enumerate(self._skeleton.faces) if face.inner == inner}
        if not faces and not (isinstance(given, Mapping) and not given):
            raise ValueError(f"this foam has no {kind} faces; leave {argument} out")

        def spin(value: Any, name: str) -> int:
            return spin_checks.single_twice(value, name, self._labels.units["j"]) // self._recipe.step

        if not isinstance(given, Mapping):
            if np.ndim(given):
                raise TypeError(f"{argument} is {given!r}; give one spin for all, or a mapping from faces to spins")
            return dict.fromkeys(faces, spin(given, argument))
        held: dict[int, int] = {}
        for name, value in given.items():
            if not isinstance(face := find(self._foam, name), int) or face not in faces:
                raise ValueError(f"{argument} names {name!r}, which is not among foam.{kind}_faces")
            if held.setdefault(face, n := spin(value, f"{argument}[{name!r}]")) != n:
                raise ValueError(f"{argument} gives the face {name!r} two spins, under two names; remove one")
        return held

    def _tabulate(self, function: Callable[..., Weight], argument: str, rows: Iterable[tuple[int, ...]]) -> Table:
        if not callable(function):
            raise TypeError(f"{argument} is {function!r}; give a function of the spins")
        table = {}
        for row in rows:
            spins = [self._labels.units["j"].label(n * self._recipe.step) for n in row]
            table[row] = _real(function(*spins), f"{argument}({', '.join(map(str, spins))})")
        return table

    @insulated
    def _edge_weights(self, function: Callable[..., Weight], rows: Sequence[tuple[int, ...]]) -> Table:
        """A tetrahedron's faces come in no particular order, so every order must give the same weight."""
        table = self._tabulate(function, "edge", rows)
        noise = _NOISE * max((abs(unbounded(value)) for value in table.values()), default=0)
        for row, value in table.items():
            spins = tuple(self._labels.units["j"].label(n * self._recipe.step) for n in row)
            for turned in dict.fromkeys(itertools.permutations(spins)):
                if turned != spins and (other := function(*turned)) != value:
                    first, second = unbounded(value), unbounded(_real(other, f"edge{turned}"))
                    if abs(first - second) > max(_ASYMMETRY * abs(first), noise):
                        raise ValueError(
                            f"edge{spins} is {value}, but edge{turned} is {other}; a tetrahedron's faces "
                            "have no order, so give a function that is symmetric in its four spins"
                        )
        return table

    def _inner_tetrahedra(self, spins: Sequence[Sequence[int]]) -> list[tuple[int, ...]]:
        """The sorted spins of each that couples."""
        kinds = {
            tuple(sorted(tuple(spins[face]) for face in self._skeleton.legs(joint.first)))
            for joint in self._skeleton.joints
        }
        found: set[tuple[int, ...]] = set()
        for kind in kinds:
            held = [some[0] for some in kind if len(some) == 1]
            summed = max(kind, key=len)
            entries = len(summed) ** (4 - len(held)) / 24
            require("the table of edge weights", _ENTRY_BYTES * entries)
            announce("the table of edge weights", _EDGE_ENTRY * entries)
            for others in itertools.combinations_with_replacement(summed, 4 - len(held)):
                if channels(*held, *others):
                    found.add(tuple(sorted([*held, *others])))
        return sorted(found)

    def products(self, given: Any, summand: Summand) -> list[Product]:
        """An observable as those whose mean it is. A plain function stands for its mean over the summed faces."""
        if not callable(given):
            return [self._observable(given, summand.spins(range(len(self._skeleton.faces))))]
        if not summand.summed:
            raise ValueError("observable is a function of the summed faces, and there are none; map faces to functions")
        table = self._tabulate(given, "observable", zip(range(summand.top + 1)))
        return [[([face], table)] for face in summand.summed]

    def _observable(self, given: Any, spins: Sequence[Sequence[int]]) -> Product:
        if not isinstance(given, Mapping) or not given:
            raise TypeError(f"observable is {given!r}; map faces, or tuples of faces, to functions of their spins")
        factors = []
        for key, function in given.items():
            names = key if find(self._foam, key) is None and isinstance(key, tuple) else [key]
            faces = [face for name in names if isinstance(face := find(self._foam, name), int)]
            if len(faces) < len(names) or not 0 < len(faces) <= 10:
                raise ValueError(f"observable names {key!r}; write a face, or a tuple of up to ten faces")
            require(f"the observable on {key!r}", _ENTRY_BYTES * np.prod([float(len(spins[n])) for n in faces]))
            rows = itertools.product(*(spins[face] for face in faces))
            factors.append((faces, self._tabulate(function, f"observable[{key!r}]", rows)))
        return factors

    def _normals(self, given: Any) -> dict[Node, Array]:
        """Those of each coherent tetrahedron, in the order of its legs."""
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
            found[node] = checked_normals(in_order_of(self._foam.faces_of(name), normals), (4,), f"normals[{name}]")
        return found

    def _boundary(self, given: Any, coherent: Mapping[Node, Array], fixed: dict[int, int]) -> list[BoundaryTetrahedron]:
        nodes = self._skeleton.boundary
        if not (self._recipe.copies and nodes):
            if given is not None:
                raise ValueError(f"{self._labels.model} on this foam has no boundary intertwiners; leave them out")
            return []
        names = self._foam.boundary_tetrahedra
        choices = [None if node in coherent else given for node in nodes]
        repeat = f"and is meant for every tetrahedron, write [vector] * {len(nodes)}"
        if isinstance(given, Mapping):
            by_node: dict[Any, Any] = dict.fromkeys(nodes)
            for name, choice in given.items():
                if (node := find(self._foam, name)) not in by_node:
                    mend = f". If that is a spin with its weight, {repeat}" * isinstance(name, numbers.Number)
                    raise ValueError(f"intertwiners names {name!r}, which is not among foam.boundary_tetrahedra{mend}")
                by_node[node] = choice
            choices = list(by_node.values())
        elif isinstance(given, list | tuple) or np.ndim(given):
            choices = list(given)
            if _are_components(choices, self._labels.units["i"]):
                raise ValueError(f"intertwiners has numbers that are not spins. If it is one vector, {repeat}")
            if len(choices) != len(nodes):
                raise ValueError(
                    f"intertwiners has {len(choices)} entries; give one for each of the {len(nodes)} tetrahedra. "
                    f"If it is one vector, {repeat}"
                )
        tetrahedra = []
        for node, name, choice in zip(nodes, names, choices):
            if node in coherent and choice is not None:
                raise ValueError(f"the tetrahedron {name} has both normals and an entry of intertwiners; remove one")
            spins = [fixed[face] for face in self._skeleton.legs(node)]
            tetrahedron = self._tetrahedron(node, spins, choice, f"intertwiners[{name}]")
            if node in coherent:
                stand_in = np.ones(len(tetrahedron.states), complex)
                tetrahedron = tetrahedron._replace(vector=stand_in, normals=coherent[node] if stand_in.size else None)
            tetrahedra.append(tetrahedron)
        return tetrahedra

    def _state(self, given: Any, where: str) -> tuple[int, ...]:
        unit = self._labels.units["i"]
        array = spin_checks.check(given, where, unit)
        if array.size != (5 if "k" in self._labels else 1):
            mend = "a mapping such as {(i, k1, k2, k3, k4): 1}" if "k" in self._labels else "one spin"
            raise ValueError(f"{where} has {given!r}, which is not a state of {self._labels.model}; write {mend}")
        return tuple(spin_checks.twice(array, unit).ravel().tolist())

    def _tetrahedron(self, node: Node, spins: list[int], choice: Any, where: str) -> BoundaryTetrahedron:
        require("the boundary's states", _ENTRY_BYTES * self._recipe.most_boundary_states(spins))
        states = self._recipe.boundary_states(spins)
        if choice is None:
            return BoundaryTetrahedron(node, spins, states, None)
        if isinstance(choice, Mapping) or not np.ndim(choice):
            given = choice if isinstance(choice, Mapping) else {choice.item() if hasattr(choice, "item") else choice: 1}
            weights = {self._state(state, where): weight(value, where) for state, value in given.items()}
            if len(weights) < len(given):
                raise ValueError(f"{where} has one state twice, written in two ways; remove one")
            vector = weight_vector([weights.get(state, 0) for state in states], len(states), where)
            return BoundaryTetrahedron(node, spins, states, vector, fixed=list(weights.values()) == [1])
        return BoundaryTetrahedron(node, spins, states, weight_vector(choice, len(states), where))
