"""What a model adds to its recipe if its coherent vertex has a leading term."""

import abc

from .._labels.annotations import Array
from .._saddles.terms import GaussianTerm
from .recipe import Recipe


class SaddleRecipe(Recipe):
    @abc.abstractmethod
    def gaussian_terms(self, j: Array, normals: Array) -> list[GaussianTerm]:
        """The terms of the coherent vertex's critical points, for j as users write it and unit normals."""

    @property
    def phase_rate(self) -> float:
        """About how fast the action of a critical point grows with j."""
        return max(self.intertwiners.sides) / self.step
