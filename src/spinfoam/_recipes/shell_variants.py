"""The variants of a Lorentzian vertex: its sums up to some numbers of shells, or its fits to the limit of many."""

from dataclasses import dataclass

import numpy as np

from .._labels.annotations import Array
from .._lorentzian import limit
from .._lorentzian.representations import Representations
from .._lorentzian.shells import Shells
from .intertwiners import Spins
from .variants import Variants


@dataclass(frozen=True)
class ShellVariants(Variants):
    representations: Representations
    shells: Shells
    has_one_fit: bool = False  # whether it extrapolates with the best fit alone, and so has no axis of variants

    @property
    def count(self) -> int:
        return limit.FITS if self.are_fits else len(self.shells.chosen)

    @property
    def are_fits(self) -> bool:
        return self.shells.extrapolate and not self.has_one_fit

    def spread(self, distances: Array) -> float:
        return limit.tail_error(distances)

    def of_sums(self, values: Array, errors: Array, j: Spins) -> tuple[Array, Array]:
        """The values and errors of the variants, from those of a vertex's sums up to each number of shells.

        The vertex has the spins j, with tetrahedron 0 gauge-fixed. The results have a first axis of length `summed`. To
        extrapolate, each vertex is fitted by itself.
        """
        shells = self.shells
        if shells.extrapolate:
            fitted = limit.fits(values, shells.count, self.representations, j)[: self.summed]
            return fitted, np.broadcast_to(errors[-1], (len(fitted), *errors.shape[1:]))
        return shells.picked(values), shells.picked(errors)

    def as_tensor(self, array: Array) -> Array:
        """An array from `of_sums`, without its first axis if the vertex has no variants."""
        return array if self.count else np.asarray(array[0])
