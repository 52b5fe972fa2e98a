"""Finds the blocks of a contraction in a checkpoint of commit ab39ffa."""

from typing import Any

import numpy as np

from .._contraction.ring_sums import InsertedState, RingSums
from .._labels.annotations import Array
from .._recipes.riemannian import RiemannianRecipe
from .._running.run import Run


def _unfused_product(x: Any, y: Any) -> Array:
    x, y = np.asarray(x, complex), np.asarray(y, complex)
    return np.asarray(x.real * y.real - x.imag * y.imag + 1j * (x.real * y.imag + x.imag * y.real))


def rounded_otherwise(recipe: RiemannianRecipe, inserted: InsertedState, run: Run) -> RingSums | None:
    """The contraction with the rounding of products that the checkpoint's keys have; None if no rounding fits.

    The keys of commit ab39ffa hash complex products as NumPy rounded them: fused or not, by version and processor.
    """
    for multiply in (_unfused_product, np.multiply):
        ring_sums = RingSums(recipe, inserted._replace(state=inserted.state._replace(multiply=multiply)))
        if run.has_records(ring_sums.program):
            return ring_sums
    return None
