"""The state that a foam gives its open boundary tetrahedra, and the questions that it answers."""

import functools
import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._foams.network.summand import Summand
from .._foams.triangulations.skeleton import Node
from .._foams.triangulations.triangulation import Name, find, leg_of
from .._labels.annotations import Array
from .._running.run import Run
from .._running.warning import warn
from . import matrices
from .building import Builder
from .operators import ANGLE, FACES, MATRIX, POWER, Local, Monomial, Operator
from .terms import MatrixTerm, merged, norm_of, power_of, product_of, states_of

_NOISE = 1e-13  # the rounding error of a mean, relative to the size of its operator
_NO_WEIGHT = 1e-15  # times the root of a density matrix's rows: the largest eigenvalue that rounding could give
_LARGEST = 1e150  # the largest size of an operator, so that its square is still a double
_FEW_STATES = 1000  # of one or two tetrahedra, up to which a stored ψ takes their means from their density matrix


def _plain(value: complex, size: float) -> Any:
    """A value as a float, unless its imaginary part is more than the rounding noise of an operator of this size."""
    return value if abs(value.imag) > _NOISE * size else value.real


class WaveFunction:
    """The normalized state ψ of a foam's open boundary tetrahedra, from `model.wave_function`.

    Its questions share their work, so keep it and ask again.

    >>> foam = Triangulation.named("star")
    >>> psi = BF().wave_function(foam, boundary=1)
    >>> t, u = foam.boundary_tetrahedra[:2]
    >>> round(psi.mean(Volume(t)), 4), round(psi.correlation(Angle(t), Angle(u)), 4), round(psi.entropy([t]), 4)
    (0.3856, -0.1422, 1.0941)

    Attributes:
        foam: The triangulation.
        tetrahedra: The boundary tetrahedra that are open.
        axes: The intertwiners of each open tetrahedron, as in a `FoamSum`.
    """

    def __init__(self, summand: Summand, run: Run, build: Builder) -> None:
        self.foam = summand.foam
        self._recipe = summand.recipe
        self._skeleton = summand.skeleton
        self._open = [tetrahedron for tetrahedron in summand.boundary if tetrahedron.vector is None]
        if not self._open:
            raise ValueError(
                "no boundary tetrahedron is open, so there is no wave function; use state_sum for a number"
            )
        names = dict(zip(self._skeleton.boundary, self.foam.boundary_tetrahedra))
        self.tetrahedra: tuple[Name, ...] = tuple(names[tetrahedron.node] for tetrahedron in self._open)
        unit = self._recipe.labels.units["i"]
        self.axes: tuple[Array, ...] = tuple(unit.labels(i for (i,) in some.states) for some in self._open)
        self._numbers = {tetrahedron.node: n for n, tetrahedron in enumerate(self._open)}
        self._network = build(summand, list(map(len, self.axes)), run)

    def _number(self, name: Any) -> int:
        """The place in `tetrahedra` of the open tetrahedron that a user has named."""
        if not isinstance(node := find(self.foam, name), Node):
            raise ValueError(f"{name!r} is no tetrahedron of this foam; name one such as {self.tetrahedra[0]}")
        if node not in self._numbers:
            reason = "has its intertwiner given" if node in self._skeleton.boundary else "is an inner one"
            raise ValueError(f"the tetrahedron {name!r} {reason}, so it has no state; name one of psi.tetrahedra")
        return self._numbers[node]

    def _region(self, tetrahedra: Any, argument: str = "tetrahedra") -> list[int]:
        """The places of one open tetrahedron or of several, as a user has named them."""
        is_one = isinstance(find(self.foam, tetrahedra), Node) or not isinstance(tetrahedra, Iterable)
        region = [self._number(name) for name in ([tetrahedra] if is_one else tetrahedra)]
        if len(set(region)) < len(region):
            raise ValueError(f"{argument} has a tetrahedron twice; remove one")
        return region

    def _legs(self, n: int, faces: Sequence[Name]) -> list[int]:
        """The places of an angle's two faces among the legs of open tetrahedron n. One face may be two of its legs."""
        node, name = self._open[n].node, self.tetrahedra[n]
        own = self._skeleton.legs(node)
        legs: list[int] = []
        for face in sorted(faces, key=lambda face: leg_of(self.foam, node, face) is None):
            free = [leg for leg in range(4) if own[leg] == find(self.foam, face) and leg not in legs]
            if not free:
                raise ValueError(f"an angle names {face!r}; give two different faces among {self.foam.faces_of(name)}")
            named = leg_of(self.foam, node, face)
            if named not in free and len(free) > 1 and len({find(self.foam, one) for one in faces}) > 1:
                mend = "take it from foam.faces_of, or name it by three of that tetrahedron's own vertices"
                warn(f"the face {face!r} meets {name!r} twice, and the angle takes the first; to choose, {mend}")
            legs.append(named if named is not None and named in free else free[0])
        if not all(self._open[n].spins[leg] for leg in legs or (0, 1)):
            raise ValueError(f"a face of spin 0 has no normal, so this angle of {name} has no meaning")
        return legs or [0, 1]

    def _factor(self, local: Local) -> list[MatrixTerm]:
        if local[0] == POWER:
            _, power, monomials = local
            return self._sum(monomials) if power == 1 else power_of(self._sum(monomials), power)
        kind, name, detail = local
        if kind == FACES:
            raise ValueError("a wave function's faces have one spin each; multiply by a number, and not by a mapping")
        n = self._number(name)
        if kind == MATRIX:
            if len(detail) != (count := len(self.axes[n])):
                raise ValueError(f"the matrix on {name!r} has {len(detail)} rows; that tetrahedron needs {count}")
            matrix = detail
        elif kind == ANGLE:
            matrix = matrices.angle(self._recipe, self._open[n].spins, *self._legs(n, detail))
        else:
            matrix = matrices.volume(self._recipe, self._open[n].spins)
        return [MatrixTerm.of(1.0, {n: matrix})]

    def _sum(self, monomials: Sequence[Monomial]) -> list[MatrixTerm]:
        terms = []
        for coefficient, factors in monomials:
            terms += functools.reduce(product_of, map(self._factor, factors), [MatrixTerm.of(coefficient)])
        return merged(terms)

    def _terms(self, operator: Operator, argument: str = "operator") -> list[MatrixTerm]:
        """An operator as a sum of chains of matrices, at this wave function's spins."""
        if not isinstance(operator, Operator):
            raise TypeError(f"{argument} is {operator!r}; give an Angle, a Volume or an Operator")
        with np.errstate(all="ignore"):
            terms = self._sum(operator._monomials)
        if not norm_of(terms) < _LARGEST:
            raise OverflowError(f"{argument} is too large for a double; divide it by a number before taking its power")
        return terms

    def _mean(self, term: MatrixTerm) -> complex:
        states = states_of([term])
        if not states:
            return complex(term.coefficient)
        if self._network.is_stored and len(states) <= 2 and math.prod(states.values()) <= _FEW_STATES:
            return complex((self._network.density_matrix(list(states)).T * term.matrix(states)).sum())
        return term.coefficient * self._network.mean(term.links)

    def _centred(self, terms: Sequence[MatrixTerm]) -> list[MatrixTerm]:
        """The terms of O − ⟨O⟩, from those of O.

        A mean is taken out of its term's matrix where it can be, so that a small spread loses no digits.
        """
        centred = []
        for term in terms:
            mean = _plain(self._mean(term), size=0)
            if lone := term.lone_matrix:
                n, matrix = lone
                centred.append(MatrixTerm.of(1.0, {n: matrix - mean * np.eye(len(matrix))}))
            elif term.links:
                centred += [term, MatrixTerm.of(-mean)]
        return centred

    def _mean_product(self, left: Sequence[MatrixTerm], right: Sequence[MatrixTerm]) -> complex:
        """⟨AB⟩, from the terms of A and of B."""
        return sum((self._mean(first.times(second)) for first in left for second in right), 0j)

    def _spread(self, terms: Sequence[MatrixTerm], centred: Sequence[MatrixTerm]) -> float:
        """The spread of an operator, from its `terms` and from those that `_centred` makes of them."""
        variance = self._mean_product([term.adjoint() for term in centred], centred).real
        is_noise = variance <= max(_NOISE * norm_of(centred) ** 2, (_NOISE * norm_of(terms)) ** 2)
        return 0.0 if is_noise else math.sqrt(variance)

    def mean(self, operator: Operator) -> Any:
        """⟨O⟩, as a float. It is complex only for an operator that is not Hermitian.

        >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=2)
        >>> round(psi.mean(Angle(psi.tetrahedra[0])), 6)
        -0.333333
        """
        terms = self._terms(operator)
        return _plain(sum(map(self._mean, terms), 0j), norm_of(terms))

    def spread(self, operator: Operator) -> float:
        """√(⟨O†O⟩ − |⟨O⟩|²), as a float. A spread so small that rounding could have made it is given as 0.

        >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=0.5)
        >>> round(psi.spread(Angle(psi.tetrahedra[0])), 6), psi.spread(Volume(psi.tetrahedra[0]))
        (0.666667, 0.0)
        """
        terms = self._terms(operator)
        return self._spread(terms, self._centred(terms))

    def correlation(self, first: Operator, second: Operator) -> Any:
        """⟨AB⟩ − ⟨A⟩⟨B⟩ over both spreads, as a float. It can be complex if the two do not commute.

        >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=0.5)
        >>> round(psi.correlation(*map(Angle, psi.tetrahedra[:2])), 6)
        -0.142857
        """
        pair, spreads = [], 1.0
        for argument, operator in (("first", first), ("second", second)):
            terms = self._terms(operator, argument)
            pair.append(self._centred(terms))
            spreads *= self._spread(terms, pair[-1])
            if not spreads:
                raise ValueError(f"{operator!r} has no spread in this state, so it has no correlations")
        return _plain(self._mean_product(*pair), norm_of(pair[0]) * norm_of(pair[1])) / spreads

    def density_matrix(self, tetrahedra: Iterable[Name]) -> Array:
        """The reduced density matrix of some tetrahedra, with trace 1. Its rows run as in their Kronecker product.

        Returns:
            A Hermitian matrix, as an array.

        >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=1)
        >>> psi.density_matrix(psi.tetrahedra[:2]).shape
        (9, 9)
        """
        return self._network.density_matrix(self._region(tetrahedra))

    def _entropy(self, region: Sequence[int], order: float) -> float:
        if isinstance(order, bool) or not isinstance(order, numbers.Real) or not order >= 0:
            raise ValueError(f"order is {order!r}; write a number from 0 to math.inf")
        rest = [n for n in range(len(self.axes)) if n not in region]
        smaller = min(region, rest, key=lambda some: math.prod(len(self.axes[n]) for n in some))  # ψ is pure
        weights = np.linalg.eigvalsh(self._network.density_matrix(sorted(smaller)))
        weights = weights[weights > _NO_WEIGHT * math.sqrt(len(weights))]
        weights /= weights.sum()
        if order == 1:
            return float(-weights @ np.log(weights)) + 0.0
        log_largest = math.log(weights[-1])
        if order == math.inf:
            return 0.0 - log_largest
        log_trace = math.log(((weights / weights[-1]) ** float(order)).sum()) + order * log_largest
        return float(log_trace) / (1 - order) + 0.0  # adding 0.0 turns -0.0 into 0.0

    def entropy(self, tetrahedra: Iterable[Name], order: float = 1) -> float:
        """The entanglement entropy of some tetrahedra with the others, in natural logarithms, as a float.

        It is von Neumann's, or Rényi's for an `order` other than 1.

        >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=0.5)
        >>> round(psi.entropy(psi.tetrahedra[:1]), 6)
        0.693147
        """
        return self._entropy(self._region(tetrahedra), order)

    def mutual_information(self, first: Iterable[Name], second: Iterable[Name], order: float = 1) -> float:
        """S(A) + S(B) − S(AB) of two sets of tetrahedra with none in common, as a float.

        >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=0.5)
        >>> round(psi.mutual_information(psi.tetrahedra[:1], psi.tetrahedra[1:]), 6)
        1.386294
        """
        one, other = self._region(first, "first"), self._region(second, "second")
        if common := set(one) & set(other):
            raise ValueError(f"first and second both have {self.tetrahedra[min(common)]}; remove it from one")
        return self._entropy(one, order) + self._entropy(other, order) - self._entropy(one + other, order)

    def __reduce_ex__(self, protocol: Any) -> Any:
        raise TypeError("a WaveFunction cannot be pickled; store its density matrices, or make it again")

    def __repr__(self) -> str:
        way = "stored" if self._network.is_stored else "as a network"
        return f"<WaveFunction: {len(self.tetrahedra)} open tetrahedra, {way}>"
