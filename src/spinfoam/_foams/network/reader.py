"""Checks a state sum's arguments, and turns them into a summand."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._labels import spins as spin_checks
from ..._labels.annotations import Array
from ..._labels.face_normals import in_order_of
from ..._labels.normals import checked_normals
from ..._labels.spins import FACE, HALF
from ..._labels.user_calls import require_function
from ..._recipes.recipe import Feature, Recipe
from ..._recipes.user_functions import SimplexFunction
from ..._results.weights import weight, weight_vector
from ..._running.memory import require
from ..triangulations.face_spins import read_face_spins, require_boundary
from ..triangulations.skeleton import Node
from ..triangulations.triangulation import checked_foam, find, skeleton_of
from .summand import BoundaryTetrahedron, Product, Summand, spins_of
from .tabulation import ENTRY_BYTES, Tabulator

_AT_ONCE = 0.2  # seconds of coherent intertwiners, beyond which a sum's time is estimated before they are made


class SumArguments(NamedTuple):
    """The arguments of a call that say what is summed, as the user gave them."""

    cutoff: Any = None
    boundary: Any = None
    intertwiners: Any = None
    normals: Any = None
    inner: Any = None
    face: Any = None
    edge: Any = None
    vertex: Any = None
    observable: Any = None

    def attributes(self, summand: Summand) -> dict[str, Any]:
        """What a result says of these arguments: the cutoff, the boundary's spins, and which others were given."""
        label = summand.recipe.labels.units["j"].label
        faces = summand.skeleton.faces
        spins = [label(n * summand.recipe.step) for face, n in sorted(summand.fixed.items()) if not faces[face].inner]
        others = [name for name, value in self._asdict().items() if value is not None]
        return {
            "simplices": len(summand.foam),
            "largest_inner_spin": label(summand.top * summand.recipe.step) if summand.summed else None,
            "boundary": " ".join(f"{spin:g}" for spin in (spins if len(set(spins)) > 1 else spins[:1])) or None,
            "also_given": " ".join(name for name in others if name not in ("cutoff", "boundary")) or None,
        }


class ModelWeights(NamedTuple):
    """The face and edge amplitudes of a user's model. None stands for those of its recipe."""

    face: Callable[..., Any] | None = None
    edge: Callable[..., Any] | None = None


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
        if foam.dimension != recipe.graph.dimension:
            mend = "PonzanoRegge or TuraevViro" if foam.dimension == 3 else "a model such as BF"
            raise ValueError(
                f"foam has {foam.dimension} dimensions, but {recipe.labels.model} is a model in "
                f"{recipe.graph.dimension}; give another foam, or use {mend}"
            )
        self._recipe = recipe
        self._labels = recipe.labels
        self._foam = foam
        self._skeleton = skeleton_of(foam)

    def summand(self, given: SumArguments, own: ModelWeights) -> Summand:
        fixed = self._held(given.boundary, "boundary", inner=False) | self._held(given.inner, "inner", inner=True)
        faces = self._skeleton.faces
        require_boundary(self._foam, fixed)
        top = self._top(given.cutoff, is_needed=len(fixed) < len(faces))
        self._recipe.check_spins(max([*fixed.values(), top * (len(fixed) < len(faces))]))
        tabulator = Tabulator(self._recipe, self._foam, spins_of(range(len(faces)), fixed, top))
        face_weights = tabulator.face_weights(given.face, own.face)
        summand = Summand(
            self._recipe,
            self._foam,
            top,
            fixed,
            self._boundary(given.intertwiners, self._normals(given.normals), fixed),
            face_weights,
            tabulator.edge_weights([function for function in (own.edge, given.edge) if function is not None]),
            None if given.observable is None else tabulator.observable(given.observable),
            self._vertex_weight(given.vertex),
        )
        return summand if summand.pending_seconds > _AT_ONCE else summand.completed()

    def _top(self, cutoff: Any, is_needed: bool) -> int:
        """The largest n of a summed face. A root of unity has one of its own, which a cutoff can only lower."""
        unit, largest = self._labels.units["j"], self._recipe.coupling.largest_spin
        if cutoff is not None:
            top = spin_checks.single_twice(cutoff, "cutoff", unit if unit is FACE else HALF) // self._recipe.step
            top = top if largest is None else min(top, largest)
        elif not is_needed:
            return 0
        elif largest is None:
            raise ValueError("cutoff is missing; give the largest spin of an inner face")
        else:
            top = largest
        if top * self._recipe.step > unit.most:
            given = "missing" if cutoff is None else cutoff
            raise ValueError(f"cutoff is {given}; the largest supported value is {unit.largest:,}")
        return top

    def _held(self, given: Any, argument: str, inner: bool) -> dict[int, int]:
        def spin(value: Any, name: str) -> int:
            return spin_checks.single_twice(value, name, self._labels.units["j"]) // self._recipe.step

        return read_face_spins(self._foam, given, argument, inner, spin)

    def _vertex_weight(self, given: Any) -> SimplexFunction | None:
        if given is None:
            return None
        require_function(given, "vertex", "the spins of a simplex")
        name = "the weight vertex" if self._recipe.user_vertex else "vertex"
        return SimplexFunction(given, name, self._labels.units["j"], self._recipe.step, has_axes=False)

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
        if not (self._recipe.intertwiners.indices and nodes):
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
        require("the boundary's states", ENTRY_BYTES * self._recipe.intertwiners.most_states(spins))
        states = self._recipe.intertwiners.states(spins)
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


def sampled_observable(given: Any, summand: Summand) -> list[Product]:
    """One observable of `monte_carlo`, as the products whose mean it is."""
    spins = summand.spins(range(len(summand.skeleton.faces)))
    return Tabulator(summand.recipe, summand.foam, spins).products(given, summand.summed)
