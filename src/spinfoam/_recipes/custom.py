"""A model whose vertex is a user's function. It has BF's intertwiners and joints, or else none, as BC."""

from dataclasses import dataclass

from .._core.foam.sources import Source
from .._costs import VertexTimes
from .._labels.batches import Labels
from .._labels.graphs import Permutation
from .._labels.legs import Windows
from .._labels.pent import NODES
from .._labels.spins import HALF
from .._running.blocks import Verbatim
from .accelerator import Accelerator
from .intertwiners import NoIntertwiners
from .recipe import Feature, Recipe
from .user_functions import SimplexFunction


@dataclass(frozen=True)
class _CallAccelerator(Accelerator):
    """Gives the time of a vertex that is a call of the user's function, which returns a tensor if it `has_axes`."""

    has_axes: bool

    def vertex_seconds(self, channels: float) -> float:
        return VertexTimes.USER_CALL + self.has_axes * super().vertex_seconds(channels)


@dataclass(frozen=True)
class CustomRecipe(Recipe):
    labels = Labels("CustomModel", j=HALF, i=HALF)
    offers = frozenset({Feature.COHERENT, Feature.OPERATORS})

    function: SimplexFunction
    is_symmetric: bool  # the user's promise that no renumbering of a simplex changes the vertex

    @property
    def key(self) -> str:
        return Verbatim(f"custom {self.function.has_axes:d} {self.is_symmetric} {self.function.key}")

    @property
    def user_vertex(self) -> SimplexFunction:
        return self.function

    def is_kept_by(self, order: Permutation) -> bool:
        return self.is_symmetric or order == tuple(NODES)

    def vertex_source(self, number: int, windows: Windows) -> Source:
        return self.function.source(number, self.graph, self.coupling, windows)

    @property
    def accelerator(self) -> Accelerator:
        return _CallAccelerator(self.function.has_axes)


class ScalarRecipe(CustomRecipe):
    """A custom model without intertwiners, whose vertex is one number for each ten spins."""

    labels = Labels("CustomModel without intertwiners", j=HALF)
    offers: frozenset[Feature] = frozenset()  # type: ignore[misc]
    intertwiners = NoIntertwiners()
