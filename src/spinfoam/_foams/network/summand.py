"""What a state sum adds up: a model on a foam, with its boundary and its tables of weights."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..._labels.annotations import Array
from ..._recipes.recipe import Recipe
from ..._recipes.user_functions import SimplexFunction
from ..._results.numbers import insulated
from ..._results.weights import Weight
from ..._vertex.intertwiners import coherent_seconds
from ..triangulations.skeleton import Node, Skeleton
from ..triangulations.triangulation import Triangulation, skeleton_of

Table = dict[tuple[int, ...], Weight]  # a user's function of some spins, by their n
Product = list[tuple[list[int], Table]]  # of such functions, each on some faces


class BoundaryTetrahedron(NamedTuple):
    """A boundary tetrahedron, and what the user puts on it."""

    node: Node
    spins: list[int]  # of its legs
    states: list[tuple[int, ...]]
    vector: Array | None  # over the states; None leaves them open
    fixed: bool = False  # whether the vector picks one state
    normals: Array | None = None  # if the vector only stands in for their coherent intertwiner, which is slow to make


class FaceWeights(NamedTuple):
    """A face amplitude, and the inner faces that have it."""

    table: Table
    faces: list[int]


class Powers(NamedTuple):
    """The exponents of a table of weights, and the faces of each place that has that table."""

    exponents: dict[tuple[int, ...], int]
    places: list[list[int]]
    is_symmetric: bool  # whether the keys are sorted


@dataclass
class Summand:
    recipe: Recipe
    foam: Triangulation
    top: int  # the largest n of a summed face
    fixed: dict[int, int]  # the n of the boundary's faces, and of inner ones that are held
    boundary: list[BoundaryTetrahedron]  # none for a model without intertwiners
    face_weights: list[FaceWeights]
    edge_weights: Table | None  # by the sorted n
    observable: Product | None
    vertex_weight: SimplexFunction | None = None
    powers: list[Powers] = field(default_factory=list)  # further factors, if steep.py has taken them from the weights

    @property
    def skeleton(self) -> Skeleton:
        return skeleton_of(self.foam)

    @property
    def open(self) -> list[BoundaryTetrahedron]:
        return [tetrahedron for tetrahedron in self.boundary if tetrahedron.vector is None]

    @property
    def given(self) -> list[BoundaryTetrahedron]:
        """The boundary tetrahedra that are fixed or contracted."""
        return [tetrahedron for tetrahedron in self.boundary if tetrahedron.vector is not None]

    @property
    def summed(self) -> list[int]:
        return [face for face in range(len(self.skeleton.faces)) if face not in self.fixed]

    @property
    def user_functions(self) -> list[SimplexFunction]:
        """The user's functions of ten spins, which are called while the sum runs."""
        return [function for function in (self.recipe.user_vertex, self.vertex_weight) if function]

    @property
    def pending_seconds(self) -> float:
        """The time that `completed` will take."""
        return sum(_coherent_seconds(self.recipe, own.spins) for own in self.boundary if own.normals is not None)

    def completed(self) -> "Summand":
        """With the coherent intertwiners in place of their stand-ins."""
        boundary = list(self.boundary)
        for n, own in enumerate(boundary):
            if own.normals is not None:
                boundary[n] = own._replace(vector=_coherent_vector(self.recipe, own.spins, own.normals), normals=None)
        return replace(self, boundary=boundary)

    def index_count(self, tetrahedra: Sequence[BoundaryTetrahedron]) -> int:
        """The number of indices that a network gives these tetrahedra."""
        return len(tetrahedra) * len(self.recipe.intertwiners.indices)

    def spins(self, faces: Iterable[int]) -> list[Sequence[int]]:
        """The n that each of these faces takes."""
        return spins_of(faces, self.fixed, self.top)


def spins_of(faces: Iterable[int], fixed: Mapping[int, int], top: int) -> list[Sequence[int]]:
    return [range(fixed[face], fixed[face] + 1) if face in fixed else range(top + 1) for face in faces]


def _coherent_seconds(recipe: Recipe, spins: Sequence[int]) -> float:
    return coherent_seconds([n * recipe.step for n in spins])


@insulated
def _coherent_vector(recipe: Recipe, spins: Sequence[int], normals: Array) -> Array:
    return recipe.intertwiners.coherent([n * recipe.step for n in spins], normals)
