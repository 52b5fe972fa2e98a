"""What a model adds to its recipe if its coherent vertex has a leading term."""

import abc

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
