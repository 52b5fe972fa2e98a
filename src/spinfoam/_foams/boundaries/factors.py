"""Functions of a boundary's spins, for many labellings at once. Each value has its own power of two.

A labelling is a row of **places**: for each summed face, the place of its spin among those that it takes.
"""

import abc
import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..._labels.annotations import Array
from ..._results.arrays import exp
from ..._results.scaled import Scaled, shifted
from ..._running.blocks import digest
from ..network.summand import Table
from ..network.weights import mantissa_and_exponent


class BoundaryFactor(abc.ABC):
    """A function of the boundary's summed spins: a factor of its state, or of an observable."""

    @property
    @abc.abstractmethod
    def key(self) -> str: ...

    @abc.abstractmethod
    def at(self, rows: Array) -> Scaled:
        """The factor at each of some labellings."""


class TableFactor(BoundaryFactor):
    """A function of a few faces, from its table."""

    def __init__(
        self, faces: Sequence[int], table: Table, supports: Mapping[int, Sequence[int]], fixed: Mapping[int, int]
    ) -> None:
        """`supports` has the n of the summed faces, in the order of a row. What the table lacks is zero."""
        spins = [supports[face] if face in supports else [fixed[face]] for face in faces]
        parts = [mantissa_and_exponent(table.get(key, 0)) for key in itertools.product(*spins)]
        shape = [len(supports[face]) for face in faces if face in supports]
        mantissas, exponents = (np.reshape(column, shape) for column in zip(*parts))
        self.values = Scaled(mantissas.astype(complex), exponents.astype(np.int64))
        self._columns = [list(supports).index(face) for face in faces if face in supports]

    @property
    def key(self) -> str:
        return digest(self._columns, *self.values)

    def at(self, rows: Array) -> Scaled:
        return self.values.at(tuple(rows[:, self._columns].T))


class GaussianFactor(BoundaryFactor):
    """exp(−½ δ·matrix·δ), in which δ has an entry for each face."""

    def __init__(self, matrix: Array, offsets: Sequence[Array]) -> None:
        """`offsets` has, for each face, the δ of each of its spins."""
        self._matrix = matrix
        self._offsets = offsets

    @property
    def key(self) -> str:
        return digest(self._matrix, *self._offsets)

    def at(self, rows: Array) -> Scaled:
        offsets = np.column_stack([own[places] for own, places in zip(self._offsets, rows.T)])
        logs = -np.einsum("nf,fg,ng->n", offsets, self._matrix, offsets) / 2
        powers = np.rint(logs.real / math.log(2)).astype(np.int64)
        return Scaled(exp(logs.real - powers * math.log(2)) * np.exp(1j * logs.imag), powers)


def product_at(factors: Sequence[BoundaryFactor], rows: Array) -> Scaled:
    """The product of some factors, at each of some labellings."""
    product = Scaled(np.ones(len(rows), complex), np.zeros(len(rows), np.int64))
    for factor in factors:
        values, exponents = product.times(factor.at(rows))
        powers = np.frexp(abs(values))[1]
        product = Scaled(shifted(values, -powers), exponents + powers)
    return product
