"""What a state sum adds up: a model on a foam, with its boundary and its tables of weights."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..._recipes.recipe import Recipe
from ..._recipes.user_functions import SimplexFunction
from ..._results.weights import Weight
from ..triangulations.skeleton import Skeleton
from ..triangulations.triangulation import Triangulation, skeleton_of
from .boundary import BoundaryTetrahedron, TetrahedronChoice

Table = dict[tuple[int, ...], Weight]  # a function of some spins, as a mapping from their n to its value
Product = list[tuple[list[int], Table]]  # a product of tables, each with the faces whose spins it takes


class FaceWeights(NamedTuple):
    """A face amplitude, or a boundary state's weights, and the faces that have them."""

    table: Table
    faces: list[int]


class Powers(NamedTuple):
    """The powers of two that steep.py has taken out of a table of weights, and the places that have that table."""

    exponents: dict[tuple[int, ...], int]
    places: list[list[int]]  # each place is a list of faces
    is_symmetric: bool  # whether the keys are sorted


@dataclass
class Summand:
    """The checked arguments of a state sum, in which every face is a number and every spin is an n."""

    recipe: Recipe
    foam: Triangulation
    top: int  # the largest n of a summed face
    fixed: dict[int, int]  # the n of the faces that are not summed
    boundary: list[BoundaryTetrahedron]  # the tetrahedra whose faces are all fixed, if the model has intertwiners
    face_weights: list[FaceWeights]
    edge_weights: Table | None  # the weight of an inner tetrahedron, by the sorted n of its faces
    observable: Product | None
    vertex_weight: SimplexFunction | None = None
    powers: list[Powers] = field(default_factory=list)  # further factors, if steep.py has taken them from the weights
    turned: frozenset[int] = frozenset()  # the boundary faces that the user's basis directs against the foam's order

    # A boundary state may have weights on several spins of a face. That face is then summed too.
    supports: dict[int, tuple[int, ...]] = field(default_factory=dict)  # the n of each face that has weights
    inner_top: int = 0  # the largest n of a summed inner face, if there are `supports`
    following: list[TetrahedronChoice] = field(default_factory=list)  # the boundary tetrahedra that have a summed face
    clusters: Product = field(default_factory=list)  # the state's factors on several faces
    open_faces: tuple[int, ...] = ()  # those of the `supports` for which the result has an axis

    @property
    def cutoff(self) -> int:
        """The largest n of a summed inner face."""
        return self.inner_top if self.supports else self.top

    @property
    def skeleton(self) -> Skeleton:
        return skeleton_of(self.foam)

    @property
    def open(self) -> list[BoundaryTetrahedron]:
        """The boundary tetrahedra whose states are left open, so that the result has an axis for each."""
        return [tetrahedron for tetrahedron in self.boundary if tetrahedron.vector is None]

    @property
    def entry_count(self) -> float:
        """The number of states of all the open tetrahedra together, for each of which the result has an entry."""
        return math.prod(float(len(tetrahedron.states)) for tetrahedron in self.open)

    @property
    def given(self) -> list[BoundaryTetrahedron]:
        """The boundary tetrahedra that are fixed or contracted."""
        return [tetrahedron for tetrahedron in self.boundary if tetrahedron.vector is not None]

    @property
    def summed(self) -> list[int]:
        return [face for face in range(len(self.skeleton.faces)) if face not in self.fixed]

    @property
    def user_functions(self) -> list[SimplexFunction]:
        """The user's functions of a simplex's spins, which are called while the sum runs."""
        return [function for function in (self.recipe.user_vertex, self.vertex_weight) if function]

    @property
    def pending_seconds(self) -> float:
        """The time that `completed` will take."""
        return sum(tetrahedron.pending_seconds(self.recipe.intertwiners) for tetrahedron in self.boundary)

    def completed(self) -> "Summand":
        """The summand with the coherent intertwiners in place of their stand-ins."""
        return replace(self, boundary=[own.completed(self.recipe.intertwiners) for own in self.boundary])

    def index_count(self, tetrahedra: Sequence[BoundaryTetrahedron]) -> int:
        """The number of indices that a network gives these tetrahedra."""
        return len(tetrahedra) * len(self.recipe.intertwiners.indices)

    def spins(self, faces: Iterable[int]) -> list[Sequence[int]]:
        """The n that each of these faces takes."""
        return spins_of(faces, self.fixed, self.supports, self.cutoff)


def spins_of(
    faces: Iterable[int], fixed: Mapping[int, int], supports: Mapping[int, Sequence[int]], cutoff: int
) -> list[Sequence[int]]:
    """The n that each of some faces takes: its fixed one, those of its support, or else all up to the cutoff."""
    return [(fixed[face],) if face in fixed else supports.get(face, range(cutoff + 1)) for face in faces]


def top_of(cutoff: int, supports: Mapping[int, Sequence[int]], has_inner_sum: bool) -> int:
    """The `top` of a summand. Beside `supports`, the cutoff counts only if some inner face is summed."""
    if not supports:
        return cutoff
    return max([cutoff if has_inner_sum else 0, *map(max, supports.values())])
