"""The angle and the volume of one tetrahedron, as matrices on its unit-norm intertwiners.

`spins` are those of its four faces, as whole numbers of the model's step.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._labels.annotations import Array
from .._labels.coupling import channels
from .._labels.graphs import pick
from .._recipes.recipe import Recipe


def _casimir(twice: Array | int) -> Array:
    return np.asarray(twice * (twice + 2) / 4)


def _scalar_product(recipe: Recipe, spins: Sequence[int], first: int, second: int) -> Array:
    """J_first · J_second, which is diagonal in the basis that pairs those two faces."""
    legs = first, second, *(leg for leg in range(4) if leg not in (first, second))
    twice = [recipe.step * n for n in pick(spins, legs)]
    values = (_casimir(np.array(channels(*twice))) - _casimir(twice[0]) - _casimir(twice[1])) / 2
    change = recipe.intertwiners.basis_matrix(spins, legs)
    product = change * values @ change.T
    return np.asarray(np.triu(np.tril(product + product.T, 1), -1) / 2)  # it changes i by one at most


def angle(recipe: Recipe, spins: Sequence[int], first: int, second: int) -> Array:
    """The cosine between the normals of two faces, J_first · J_second / |J_first||J_second|."""
    lengths = math.sqrt(_casimir(recipe.step * spins[first]) * _casimir(recipe.step * spins[second]))
    return _scalar_product(recipe, spins, first, second) / lengths


def volume(recipe: Recipe, spins: Sequence[int]) -> Array:
    """(√2/3) √|Q|, where Q = J_1 · (J_2 × J_3) is 𝐢 times a real commutator."""
    one, other = _scalar_product(recipe, spins, 0, 1), _scalar_product(recipe, spins, 1, 2)
    _, sizes, vectors = np.linalg.svd(one @ other - other @ one)
    if len(sizes) % 2:  # the spectrum of Q is symmetric, and the root would magnify the rounding of its zero
        sizes[-1] = 0
    return np.asarray(math.sqrt(2) / 3 * (vectors.T * np.sqrt(sizes)) @ vectors)
