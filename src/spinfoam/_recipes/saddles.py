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
        """Roughly the growth of a critical point's action per unit of j, from which its rounding error is estimated."""
        return max(self.intertwiners.sides) / self.step

    @property
    def usual_orientation(self) -> tuple[int, ...]:
        """The orientations of the saddle that a semiclassical state picks by default.

        There is one for each side whose critical point can be chosen freely: two in Spin(4), and otherwise one.
        """
        return (-1,) * self.wedge_form.free_sides

    def normal_phases(self, normals: Array) -> Array:
        """The further phase that each of an array of normals gives its face, per unit of j. Only FK has any."""
        return np.zeros(normals.shape[:-1])
