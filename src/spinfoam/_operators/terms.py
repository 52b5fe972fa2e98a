"""An operator at the spins of one wave function: a sum of terms, each a chain of matrices over some tetrahedra.

A product of one matrix on each tetrahedron is the plainest chain. In others, a further index links each tetrahedron's
matrices to those of the next, as in a matrix product operator. That keeps a power of a sum from being expanded.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._labels.annotations import Array
from .._running.memory import require

_MOST_TERMS = 64  # of a product of sums, beyond which each sum is first made one chain
_ENTRY_BYTES = 48  # for each entry of a link or a matrix, in all its copies
_MEND = "use a lower power, or fewer tetrahedra"


class MatrixTerm(NamedTuple):
    """One term of an operator: a coefficient times a chain, which has a link of matrices on each of its tetrahedra."""

    coefficient: complex
    links: dict[int, Array]  # by the numbers of open tetrahedra, in increasing order: [before, after, row, column]
    size: float  # a bound on its largest singular value

    @classmethod
    def of(cls, coefficient: complex, matrices: dict[int, Array] | None = None) -> "MatrixTerm":
        """A plain product, of one matrix on each of some tetrahedra. With no matrices it is a constant."""
        matrices = dict(sorted((matrices or {}).items()))
        norms = [float(np.linalg.norm(x, 2)) if np.isfinite(x).all() else math.inf for x in matrices.values()]
        return cls(coefficient, {n: x[None, None] for n, x in matrices.items()}, abs(coefficient) * math.prod(norms))

    @property
    def lone_matrix(self) -> tuple[int, Array] | None:
        """The term's tetrahedron and its matrix, if it acts on just one."""
        if len(self.links) != 1:
            return None
        ((n, link),) = self.links.items()
        return n, self.coefficient * link[0, 0]

    def spread_over(self, states: dict[int, int]) -> dict[int, Array]:
        """The term's links on all the tetrahedra of `states`, with identities on those where it has none.

        `states` has the number of states of each tetrahedron, as `states_of` gives it.
        """
        links, width = {}, 1
        for n, count in states.items():
            links[n] = self.links[n] if n in self.links else np.multiply.outer(np.eye(width), np.eye(count))
            width = links[n].shape[1]
        return links

    def times(self, other: "MatrixTerm") -> "MatrixTerm":
        states = states_of([self, other])
        left, right = self.spread_over(states), other.spread_over(states)
        shapes = {n: (*np.multiply(left[n].shape[:2], right[n].shape[:2]), count, count) for n, count in states.items()}
        require("this operator", _ENTRY_BYTES * sum(math.prod(map(float, shape)) for shape in shapes.values()), _MEND)
        links = {n: (left[n][:, None, :, None] @ right[n][None, :, None]).reshape(shapes[n]) for n in states}
        return MatrixTerm(self.coefficient * other.coefficient, _narrowed(links), self.size * other.size)

    def adjoint(self) -> "MatrixTerm":
        links = {n: link.conj().swapaxes(2, 3) for n, link in self.links.items()}
        return MatrixTerm(self.coefficient.conjugate(), links, self.size)

    def matrix(self, states: dict[int, int]) -> Array:
        """The term's matrix on the Kronecker product of its own tetrahedra and others, each with so many states."""
        require("this matrix", _ENTRY_BYTES * math.prod(map(float, states.values())) ** 2)
        so_far = np.full((1, 1, 1), self.coefficient)  # [after, row, column]
        for link in self.spread_over(states).values():
            rows = so_far.shape[1] * link.shape[2]
            so_far = np.tensordot(so_far, link, (0, 0)).transpose(2, 0, 3, 1, 4).reshape(-1, rows, rows)
        return np.asarray(so_far[0])


def states_of(terms: Iterable[MatrixTerm]) -> dict[int, int]:
    """The number of states of each tetrahedron that some terms act on, in increasing order of the tetrahedra."""
    return dict(sorted({n: link.shape[2] for term in terms for n, link in term.links.items()}.items()))


def norm_of(terms: Iterable[MatrixTerm]) -> float:
    """A bound on the largest singular value of a sum."""
    return sum(term.size for term in terms)


def _narrowed(links: dict[int, Array]) -> dict[int, Array]:
    """An equal chain of links, in which no index has more values than all the entries on one side of it.

    This is exact: no small singular value is dropped.
    """
    for _ in range(2):  # from the left, and then from the right
        order = list(links)
        for n, following in itertools.pairwise(order):
            before, after, count, _ = links[n].shape
            if after > (width := before * count * count):
                entries = links[n].transpose(0, 2, 3, 1).reshape(width, after)
                links[n] = np.eye(width).reshape(before, count, count, width).transpose(0, 3, 1, 2)
                links[following] = np.tensordot(entries, links[following], 1)
        links = {n: links[n].swapaxes(0, 1) for n in reversed(order)}
    return links


def merged(terms: Iterable[MatrixTerm]) -> list[MatrixTerm]:
    """An equal sum, in which the terms that act on the same single tetrahedron are added into one.

    The constant terms join the first such term, if there is one.
    """
    alone: dict[int, Array] = {}
    constant, others = 0j, []
    for term in terms:
        if lone := term.lone_matrix:
            alone[lone[0]] = alone.get(lone[0], 0) + lone[1]
        elif term.links:
            others.append(term)
        else:
            constant += term.coefficient
    number = constant if constant.imag else constant.real
    if not alone:
        return [*others, MatrixTerm.of(number)] if number or not others else others
    first = next(iter(alone))
    alone[first] = alone[first] + number * np.eye(len(alone[first]))
    return [MatrixTerm.of(1.0, {n: matrix}) for n, matrix in alone.items()] + others


def _closed(links: dict[int, Array], opening: Array, closing: Array, size: float) -> MatrixTerm:
    """The term from a chain with two open ends, which are summed with the vectors `opening` and `closing`."""
    first, last = min(links), max(links)
    links[first] = np.tensordot(opening, links[first], 1)[None]
    links[last] = np.tensordot(closing, links[last], (0, 1))[:, None]
    return MatrixTerm(1.0, _narrowed(links), size)


def _binomial_chain(terms: Sequence[MatrixTerm], power: int) -> MatrixTerm:
    """A power of a sum of terms that each act on one tetrahedron, as one chain.

    The value k of the linking index stands for the k-th power of the sum over the tetrahedra so far.
    """
    links = {}
    for n, matrix in sorted(filter(None, (term.lone_matrix for term in terms)), key=lambda lone: lone[0]):
        require("this operator", _ENTRY_BYTES * len(terms) * float(power + 1) ** 2 * matrix.size, _MEND)
        links[n] = link = np.zeros((power + 1, power + 1, *matrix.shape), matrix.dtype)
        link[0, 0] = np.eye(len(matrix))
        for k in range(1, power + 1):  # Pascal's rule
            link[:, k] = link[:, k - 1] @ matrix
            link[1:, k] += link[:-1, k - 1]
    ends = np.eye(power + 1)
    return _closed(links, ends[0], ends[-1], float(np.float64(norm_of(terms)) ** power))


def _as_one_chain(terms: Sequence[MatrixTerm]) -> MatrixTerm:
    """A merged sum as a single term. In general, its links have those of the terms as diagonal blocks."""
    if len(terms) == 1:
        return terms[0]
    if all(term.lone_matrix for term in terms):
        return _binomial_chain(terms, 1)
    states = states_of(terms)
    chains = [term.spread_over(states) for term in terms]
    links = {}
    for n, count in states.items():
        ends = np.cumsum([(0, 0), *(chain[n].shape[:2] for chain in chains)], axis=0)
        require("this operator", _ENTRY_BYTES * float(ends[-1, 0]) * ends[-1, 1] * count * count, _MEND)
        links[n] = np.zeros((*ends[-1], count, count), np.result_type(*(chain[n] for chain in chains)))
        for chain, start, stop in zip(chains, ends, ends[1:]):
            links[n][start[0] : stop[0], start[1] : stop[1]] = chain[n]
    return _closed(links, np.array([term.coefficient for term in terms]), np.ones(len(terms)), norm_of(terms))


def product_of(left: Sequence[MatrixTerm], right: Sequence[MatrixTerm]) -> list[MatrixTerm]:
    """The product of two merged sums."""
    is_linked = any(link.shape[1] > 1 for term in (*left, *right) for link in term.links.values())
    if is_linked or (len(left) * len(right) > _MOST_TERMS and min(len(left), len(right)) > 1):
        return [_as_one_chain(left).times(_as_one_chain(right))]
    return merged(first.times(second) for first in left for second in right)


def power_of(terms: Sequence[MatrixTerm], power: int) -> list[MatrixTerm]:
    """A power of a merged sum."""
    if len(terms) == 1 and all(link.shape[1] == 1 for link in terms[0].links.values()):
        matrices = {n: np.linalg.matrix_power(link[0, 0], power) for n, link in terms[0].links.items()}
        return [MatrixTerm.of(np.power(terms[0].coefficient, power).item(), matrices)]
    if all(term.lone_matrix for term in terms):
        return [_binomial_chain(terms, power)]
    return functools.reduce(product_of, itertools.repeat(terms, power), [MatrixTerm.of(1.0)])
