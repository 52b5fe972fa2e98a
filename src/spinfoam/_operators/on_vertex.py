"""An operator on the boundary state of one vertex, whose faces have any spins, as a sum of products."""

import functools
import itertools
import numbers
from collections.abc import Iterable, Iterator, Sequence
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
    """The places on tetrahedron e of an angle's two faces. Each is named by its label, or by the tetrahedron beyond."""
    labels, neighbours = [f"j{n}" for n in pent.faces_of(e)], pent.neighbours_of(e)
    legs = [(labels if isinstance(x, str) else neighbours).index(x) for x in faces if x in (*labels, *neighbours)]
    if len(set(legs)) < len(faces):
        raise ValueError(
            f"an angle of tetrahedron {e} names {faces[0]!r} and {faces[1]!r}; give two different faces among "
            f"{', '.join(labels)}, or the tetrahedra beyond them"
        )
    return legs or [0, 1]


def _plain_factors(monomials: Sequence[Monomial]) -> Iterator[Local]:
    """The factors of a sum, with each power replaced by the factors inside it."""
    for _, factors in monomials:
        for kind, tetrahedron, detail in factors:
            yield from _plain_factors(detail) if kind == POWER else [(kind, tetrahedron, detail)]


def _only_tetrahedron(monomials: Sequence[Monomial]) -> int | None:
    """The number of the one tetrahedron that a sum acts on. None if it has no such one, or has a function of faces."""
    found = {None if kind == FACES else _number_of(e) for kind, e, _ in _plain_factors(monomials)}
    return found.pop() if len(found) == 1 else None


def _expanded(monomials: Sequence[Monomial]) -> list[Monomial]:
    """A sum of monomials, multiplied out until each power that is left acts on one tetrahedron."""
    found: list[Monomial] = []
    for coefficient, factors in monomials:
        products: list[Monomial] = [(coefficient, ())]
        for local in factors:
            kind, power, base = local  # the last two have these meanings only in a POWER
            sums: Iterable[list[Monomial]] = [[(1.0, (local,))]]
            if kind == POWER and _only_tetrahedron(base) is None:
                sums = itertools.repeat(_expanded(base), power)
            for terms in sums:
                products = [(a * b, first + second) for a, first in products for b, second in terms]
                if len(products) > _MOST_PRODUCTS:
                    raise ValueError(f"the operator has over {_MOST_PRODUCTS:,} products; use a lower power")
        found += products
    return found


class NodeOperator:
    """A `TetrahedronOperator` that is the product of some factors, all of which act on tetrahedron e."""

    def __init__(self, recipe: Recipe, e: int, factors: Sequence[Local]) -> None:
        self._recipe = recipe
        self._e = e
        self._monomials: list[Monomial] = [(1.0, tuple(factors))]
        self.key = self._key_of(self._monomials)

    def _key_of(self, monomials: Sequence[Monomial]) -> str:
        parts: list[Any] = []
        for coefficient, factors in monomials:
            parts.append(complex(coefficient))
            for kind, power, detail in factors:  # any kind but POWER has its tetrahedron in the place of the power
                if kind == POWER:
                    parts += [kind, int(power), self._key_of(detail)]
                else:
                    parts += [kind, _legs_of(self._e, detail) if kind == ANGLE else detail]
        return digest(*parts)

    def _factor(self, local: Local, spins: Sequence[int], size: int) -> Array:
        """The matrix of one factor, on the `size` intertwiners of four spins that are counted in the model's step."""
        kind, power, detail = local  # any kind but POWER has its tetrahedron in the place of the power
        if kind == POWER:
            return np.linalg.matrix_power(self._sum(detail, spins, size), power)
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


def _face_multipliers(factors: Sequence[Local], state: State) -> dict[str, Weights]:
    """The product of the functions of faces among some factors, as a table over the state's spins for each face."""
    multipliers: dict[str, Weights] = {}
    for kind, _, functions in factors:
        if kind != FACES:
            continue
        for name, table in insertion_of(functions, state).items():
            if name[0] != "j":
                raise ValueError(f"the operator is multiplied by a function of {name}; use only those of faces")
            if name in multipliers:
                multipliers[name] = {j: times(x, multipliers[name][j]) for j, x in table.items()}
            else:
                multipliers[name] = dict(table)
    return multipliers


def products_of(operator: Operator, recipe: Recipe, state: State) -> list[StateProduct]:
    """An operator as a sum of products, each of functions of the faces and of one operator for each tetrahedron."""
    recipe.require(Feature.OPERATORS)
    monomials, products = operator._monomials, []
    if _only_tetrahedron(monomials) is not None:
        monomials = [(1.0, ((POWER, 1, monomials),))]
    for coefficient, factors in _expanded(monomials):
        multipliers = _face_multipliers(factors, state)
        on_nodes = [[own for own in factors if _only_tetrahedron([(1.0, (own,))]) == e] for e in pent.NODES]
        operators = [NodeOperator(recipe, e, own) if own else None for e, own in enumerate(on_nodes)]
        products.append(StateProduct(coefficient, multipliers, operators))
    return products
