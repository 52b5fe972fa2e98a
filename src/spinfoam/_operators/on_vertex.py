"""An operator on the boundary state of one vertex, whose faces have any spins, as a sum of products."""

import functools
import itertools
import numbers
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._labels import pent
from .._labels.annotations import Array
from .._labels.coupling import channels
from .._recipes.recipe import Feature, Recipe
from .._results.weights import Weights, times
from .._running.blocks import digest
from .._states.factored import State
from .._states.observed import StateProduct, insertion_of
from . import matrices
from .operators import ANGLE, FACES, MATRIX, POWER, Local, Monomial, Operator

_MOST_PRODUCTS = 10_000


def _number_of(tetrahedron: Any) -> int:
    if isinstance(tetrahedron, bool) or not isinstance(tetrahedron, numbers.Integral) or tetrahedron not in pent.NODES:
        raise ValueError(f"the operator names the tetrahedron {tetrahedron!r}; write its number, from 0 to 4")
    return int(tetrahedron)


def _legs_of(e: int, faces: Sequence[Any]) -> list[int]:
    """The places on a tetrahedron of an angle's two faces."""
    labels, neighbours = [f"j{n}" for n in pent.faces_of(e)], pent.neighbours_of(e)
    legs = [(labels if isinstance(x, str) else neighbours).index(x) for x in faces if x in (*labels, *neighbours)]
    if len(set(legs)) < len(faces):
        raise ValueError(
            f"an angle of tetrahedron {e} names {faces[0]!r} and {faces[1]!r}; give two different faces among "
            f"{', '.join(labels)}, or the tetrahedra beyond them"
        )
    return legs or [0, 1]


def _plain_factors(monomials: Sequence[Monomial]) -> Iterator[Local]:
    """Each factor that is not a bracket."""
    for _, factors in monomials:
        for kind, tetrahedron, detail in factors:
            yield from _plain_factors(detail) if kind == POWER else [(kind, tetrahedron, detail)]


def _only_tetrahedron(monomials: Sequence[Monomial]) -> int | None:
    """The one that a sum acts on, if it has just one, and no function of faces."""
    found = {None if kind == FACES else _number_of(e) for kind, e, _ in _plain_factors(monomials)}
    return found.pop() if len(found) == 1 else None


def _expanded(monomials: Sequence[Monomial]) -> list[Monomial]:
    """A sum of monomials, multiplied out until each bracket that is left acts on one tetrahedron."""
    found: list[Monomial] = []
    for coefficient, factors in monomials:
        products: list[Monomial] = [(coefficient, ())]
        for local in factors:
            is_kept = local[0] != POWER or _only_tetrahedron(local[2]) is not None
            for terms in [[(1.0, (local,))]] if is_kept else itertools.repeat(_expanded(local[2]), local[1]):
                products = [(a * b, first + second) for a, first in products for b, second in terms]
                if len(products) > _MOST_PRODUCTS:
                    raise ValueError(f"the operator has over {_MOST_PRODUCTS:,} products; use a lower power")
        found += products
    return found


class NodeOperator:
    """A `TetrahedronOperator` that is the product of some factors."""

    def __init__(self, recipe: Recipe, e: int, factors: Sequence[Local]) -> None:
        self._recipe = recipe
        self._e = e
        self._monomials: list[Monomial] = [(1.0, tuple(factors))]
        self.key = self._key_of(self._monomials)

    def _key_of(self, monomials: Sequence[Monomial]) -> str:
        parts: list[Any] = []
        for coefficient, factors in monomials:
            parts.append(complex(coefficient))
            for kind, first, detail in factors:
                own = _legs_of(self._e, detail) if kind == ANGLE else detail
                parts += [kind, int(first), self._key_of(detail)] if kind == POWER else [kind, own]
        return digest(*parts)

    def _factor(self, local: Local, spins: Sequence[int], size: int) -> Array:
        kind, first, detail = local
        if kind == POWER:
            return np.linalg.matrix_power(self._sum(detail, spins, size), first)
        if kind == MATRIX:
            if len(detail) != size:
                raise ValueError(
                    f"the matrix on tetrahedron {self._e} has {len(detail)} rows, but the state gives that {size} "
                    "intertwiners at some spins; pin its four faces"
                )
            return np.asarray(detail)
        if kind != ANGLE:
            return matrices.volume(self._recipe, spins)
        legs = _legs_of(self._e, detail)
        return matrices.angle(self._recipe, spins, *legs) if all(spins[leg] for leg in legs) else np.zeros((size, size))

    def _sum(self, monomials: Sequence[Monomial], spins: Sequence[int], size: int) -> Array:
        total: Array = np.zeros((size, size))
        for coefficient, factors in monomials:
            own = [self._factor(local, spins, size) for local in factors] or [np.eye(size)]
            total = total + coefficient * functools.reduce(np.matmul, own)
        return total

    def matrix(self, twice: Sequence[int]) -> Array:
        return self._sum(self._monomials, [spin // self._recipe.step for spin in twice], len(channels(*twice)))


def products_of(operator: Operator, recipe: Recipe, state: State) -> list[StateProduct]:
    recipe.require(Feature.OPERATORS)
    monomials, products = operator._monomials, []
    if _only_tetrahedron(monomials) is not None:
        monomials = [(1.0, ((POWER, 1, monomials),))]
    for coefficient, factors in _expanded(monomials):
        multipliers: dict[str, Weights] = {}
        for name, table in (
            pair for kind, _, own in factors if kind == FACES for pair in insertion_of(own, state).items()
        ):
            if name[0] != "j":
                raise ValueError(f"the operator is multiplied by a function of {name}; use only those of faces")
            multipliers[name] = {
                j: times(x, multipliers[name][j]) if name in multipliers else x for j, x in table.items()
            }
        on_nodes = [[own for own in factors if _only_tetrahedron([(1.0, (own,))]) == e] for e in pent.NODES]
        operators = [NodeOperator(recipe, e, own) if own else None for e, own in enumerate(on_nodes)]
        products.append(StateProduct(coefficient, multipliers, operators))
    return products
