"""What a model adds to its recipe if its coherent vertex has a leading term."""

import abc

import numpy as np

from .._labels.annotations import Array
from .._saddles.wedges import WedgeForm
from .recipe import Recipe


class SaddleRecipe(Recipe):
    @property
    @abc.abstractmethod
    def wedge_form(self) -> WedgeForm:
        """What a wedge gives to the coherent vertex's integrand."""

    @property
    def phase_rate(self) -> float:
        """About how fast the action of a critical point grows with j."""
        return max(self.intertwiners.sides) / self.step

    @property
    def usual_orientation(self) -> tuple[int, ...]:
        """The orientation of each free side, at the saddle that a semiclassical state picks by default."""
        return (-1,) * self.wedge_form.free_sides

    def normal_phases(self, normals: Array) -> Array:
        """The phase that each of an array of normals gives its face beside the wedge's, per unit of j."""
        return np.zeros(normals.shape[:-1])
