"""Checks a state sum's arguments, and turns them into a summand."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..._labels import spins as spin_checks
from ..._labels.spins import FACE, HALF
from ..._labels.user_calls import require_function
from ..._recipes.recipe import Recipe
from ..._recipes.user_functions import SimplexFunction
from ..triangulations.face_spins import read_face_spins, require_boundary
from ..triangulations.triangulation import checked_foam, find, node_name, skeleton_of
from .boundary_reader import BoundaryReader
from .summand import Product, Summand, Table, spins_of, top_of
from .tabulation import Tabulator, grouped

_MOST_TRIED = 1e5  # the most labellings of one boundary tetrahedron that are searched for one that couples
_AT_ONCE = 0.2  # seconds; coherent intertwiners that take longer are put off until the sum's time is estimated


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
    clusters: Any = None
    open_faces: Any = None
    basis: Any = None

    def attributes(self, summand: Summand) -> dict[str, Any]:
        """What a result says of these arguments: the cutoff, the boundary's spins, and which others were given."""
        label = summand.recipe.labels.units["j"].label
        faces = summand.skeleton.faces
        spins = [label(n * summand.recipe.step) for face, n in sorted(summand.fixed.items()) if not faces[face].inner]
        boundary = " ".join(f"{spin:g}" for spin in (spins if len(set(spins)) > 1 else spins[:1]))
        others = [name for name, value in self._asdict().items() if value is not None]
        has_inner_sum = len(summand.summed) > len(summand.supports)
        return {
            "simplices": len(summand.foam),
            "largest_inner_spin": label(summand.cutoff * summand.recipe.step) if has_inner_sum else None,
            "boundary": "summed" if summand.supports else boundary or None,
            "basis": self.basis,
            "also_given": " ".join(name for name in others if name not in ("cutoff", "boundary", "basis")) or None,
        }


class ModelWeights(NamedTuple):
    """The face and edge amplitudes of a user's model. None stands for those of its recipe."""

    face: Callable[..., Any] | None = None
    edge: Callable[..., Any] | None = None


def _require_terms(summand: Summand, is_ratio: bool) -> None:
    """Refuses a boundary state in which some tetrahedron has no state with a weight, whatever its spins."""
    choices, intertwiners = {choice.node: choice for choice in summand.following}, summand.recipe.intertwiners
    for node in summand.skeleton.boundary:
        faces = summand.skeleton.legs(node)
        spins = summand.spins(faces)
        if summand.supports.keys().isdisjoint(faces) or math.prod(map(len, spins)) > _MOST_TRIED:
            continue
        coupling = (list(own) for own in itertools.product(*spins) if summand.recipe.coupling.channels(own))
        if node in choices:
            coupling = (own for own in coupling if choices[node].at(intertwiners, own).vector.any())  # type: ignore[union-attr]
        if next(coupling, None) is None:
            raise (ZeroDivisionError if is_ratio else ValueError)(
                f"the sum vanishes, since no spins that boundary gives to {node_name(summand.foam, node)} couple to a "
                "state that has a weight; give its faces other spins, or change its intertwiner"
            )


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

    def summand(self, given: SumArguments, own: ModelWeights, is_ratio: bool = False) -> Summand:
        """Check a call's arguments, and make the summand.

        `own` has the weights of a user's model. `is_ratio` says that the call has observables of its own, beside any in
        the arguments.
        """
        reader, faces = BoundaryReader(self._recipe, self._foam, given.basis), self._skeleton.faces
        fixed, weights = reader.faces(given.boundary)
        fixed |= read_face_spins(self._foam, given.inner, "inner", inner=True, read=reader.spin)
        require_boundary(self._foam, fixed.keys() | weights.keys())
        open_faces = self._open_faces(given.open_faces, weights)
        clusters: Product = []
        for face in [face for face, table in weights.items() if len(table) == 1 and face not in open_faces]:
            table = weights.pop(face)  # a single spin needs no sum, so the face is fixed and its weight is a factor
            clusters.append(([face], table))
            fixed[face] = next(iter(table))[0]
        supports = {face: tuple(n for (n,) in weights[face]) for face in sorted(weights)}
        has_inner_sum = len(fixed) + len(supports) < len(faces)
        cutoff = self._top(given.cutoff, is_needed=has_inner_sum)
        top = top_of(cutoff, supports, has_inner_sum)
        self._recipe.check_spins(max([*fixed.values(), top * (len(fixed) < len(faces))]))
        tabulator = Tabulator(self._recipe, self._foam, spins_of(range(len(faces)), fixed, supports, cutoff))
        face_weights = tabulator.face_weights(given.face, own.face) + grouped(weights)
        states = reader.tetrahedra(given.intertwiners, given.normals, fixed)
        summand = Summand(
            self._recipe,
            self._foam,
            top,
            fixed,
            states.boundary,
            face_weights,
            tabulator.edge_weights([function for function in (own.edge, given.edge) if function is not None]),
            None if given.observable is None else tabulator.observable(given.observable),
            self._vertex_weight(given.vertex),
            turned=states.turned,
            supports=supports,
            inner_top=cutoff,
            following=states.following,
            clusters=clusters + tabulator.clusters(given.clusters),
            open_faces=open_faces,
        )
        if supports:
            _require_terms(summand, is_ratio or given.observable is not None)
        return summand.completed() if supports or summand.pending_seconds <= _AT_ONCE else summand

    def _open_faces(self, given: Any, weights: Mapping[int, Table]) -> tuple[int, ...]:
        if given is None:
            return ()
        if isinstance(given, str) or not isinstance(given, Iterable):
            raise TypeError(f"open_faces is {given!r}; give a list of some of foam.boundary_faces")
        faces: list[int] = []
        for name in [given] if find(self._foam, given) is not None else given:
            if not isinstance(face := find(self._foam, name), int) or face not in weights:
                raise ValueError(
                    f"open_faces names {name!r}, which is no boundary face with weights; give it some in boundary, "
                    "such as {1: 1, 2: 1}"
                )
            if face in faces:
                raise ValueError(f"open_faces has {name!r} twice; remove one")
            faces.append(face)
        return tuple(faces)

    def _top(self, cutoff: Any, is_needed: bool) -> int:
        """The cutoff as an n. At a root of unity the model has a largest spin, which a cutoff can only lower."""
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

    def _vertex_weight(self, given: Any) -> SimplexFunction | None:
        if given is None:
            return None
        require_function(given, "vertex", "the spins of a simplex")
        name = "the weight vertex" if self._recipe.user_vertex else "vertex"
        return SimplexFunction(given, name, self._labels.units["j"], self._recipe.step, has_axes=False)


def sampled_observable(given: Any, summand: Summand) -> list[Product]:
    """One observable of `monte_carlo`, as the products whose mean it is."""
    spins = summand.spins(range(len(summand.skeleton.faces)))
    return Tabulator(summand.recipe, summand.foam, spins).products(given, summand.summed)
