"""A model whose vertex is a user's function. It has BF's intertwiners and joints, or else none, as BC."""

from dataclasses import dataclass

import numpy as np

from .._core.foam.sources import Source
from .._costs import VertexTimes
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.pent import NODES, Permutation
from .._labels.spins import HALF
from .._running.blocks import Verbatim
from .recipe import Feature, Recipe, Spins, Windows
from .user_functions import SimplexFunction


@dataclass(frozen=True)
class CustomRecipe(Recipe):
    labels = Labels("CustomModel", j=HALF, i=HALF)
    offers = frozenset({Feature.COHERENT, Feature.OPERATORS})
    has_bf_joints = True

    function: SimplexFunction
    is_symmetric: bool  # as the user promises

    @property
    def key(self) -> str:
        return Verbatim(f"custom {self.copies} {self.is_symmetric} {self.function.key}")

    @property
    def user_vertex(self) -> SimplexFunction:
        return self.function

    def is_kept_by(self, order: Permutation) -> bool:
        return self.is_symmetric or order == tuple(NODES)

    def vertex_source(self, number: int, windows: Windows) -> Source:
        return self.function.source(number, windows)

    def vertex_seconds(self, channels: float) -> float:
        return VertexTimes.USER_CALL + self.copies * super().vertex_seconds(channels)


class ScalarRecipe(CustomRecipe):
    labels = Labels("CustomModel without intertwiners", j=HALF)
    offers: frozenset[Feature] = frozenset()  # type: ignore[misc]
    copies = 0
    has_bf_joints = False

    def joint(self, spins: Spins, legs: Permutation) -> Array:
        return np.ones(())
