"""How many labellings one simplex of a foam has, and a sample of them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..._core.foam.labellings import Labellings, Role
from ..._labels.annotations import Array
from ..._recipes.recipe import Recipe


class SimplexCensus(NamedTuple):
    labellings: float  # their number, which is an estimate unless the sample has them all
    rows: Array  # the sample, as [labelling, line of the simplex's graph]


def simplex_census(
    recipe: Recipe, faces: Sequence[int], fixed: Mapping[int, int], top: int, size: int
) -> SimplexCensus:
    """The census of a simplex with these faces, of which some may be the same.

    Its sample has up to `size` labellings.
    """
    places = [faces.index(face) for face in faces]
    summed = sorted({place for place, face in zip(places, faces) if face not in fixed})
    start, roles = [fixed.get(face, 0) for face in faces], [Role.KNOWN] * len(faces)
    tetrahedra = recipe.graph.on_nodes(places)
    labellings = Labellings(top, start, roles, summed, tetrahedra, recipe.coupling.largest_sum, {}, [summed])
    counts, members = labellings.census(size)
    return SimplexCensus(counts[-1], members[:, places])
