"""What is sampled: a foam's network, and the observables that are measured at each labelling."""

import functools
import itertools
import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._core.sampling.observables import Observables
from ..._labels.annotations import Array
from ..._labels.graphs import Permutation, pick
from ..._results.scaled import Scaled
from ..._running.blocks import digest
from ..network import symmetries
from ..network.leaves import Constant
from ..network.network import Network
from ..network.summand import Product, Summand, spins_of
from ..network.weights import WeightTable
from ..triangulations.skeleton import Symmetry

_MOST_IMAGES = 240  # the most images under the symmetries over which the observables on given faces are averaged

# The boundary's state is averaged over the symmetries only if it is no larger than this.
_MOST_TETRAHEDRA = 5
_MOST_INTERTWINERS = 3  # of each tetrahedron


class FaceTables(NamedTuple):
    """An observable: the mean of some products of the same tables, on different faces."""

    tables: list[Array]  # the values of each factor, flattened over the spins of its summed faces
    products: list[tuple[tuple[int, ...], ...]]  # for each product, the summed faces of each table
    exponent: int  # of a power of two that it leaves out
    is_steep: bool  # whether some of its values are too faint for a double beside its largest

    @property
    def is_complex(self) -> bool:
        return any(map(np.iscomplexobj, self.tables))

    def images(self, group: Sequence[Permutation]) -> "FaceTables":
        """The observable's mean over a group, which has the same expectation value and a smaller variance."""
        if len(self.products) > 1:  # it is a mean over all the faces already
            return self
        return self._replace(products=sorted({tuple(pick(g, faces) for faces in self.products[0]) for g in group}))


def _face_tables(products: Sequence[Product], summand: Summand) -> FaceTables:
    """One observable as the kernels take it. Its products must differ only in their faces."""
    tables, exponent, is_steep = [], 0, False
    for faces, table in products[0]:
        numbers = WeightTable.of(table, exact=False, what="a value of the observable")
        rows = itertools.product(*spins_of(faces, summand.fixed, {}, summand.top))
        tables.append(np.array([numbers.table.get(row, 0.0) for row in rows]))
        exponent += numbers.exponent
        is_steep |= any(table[row] and abs(value) < sys.float_info.min for row, value in numbers.table.items())
    places = [tuple(tuple(f for f in faces if f not in summand.fixed) for faces, _ in product) for product in products]
    return FaceTables(tables, places, exponent, is_steep)


def _on_faces(summand: Summand, group: Sequence[Symmetry]) -> list[Permutation]:
    """The distinct permutations of the faces that some symmetries make."""
    return sorted(set(map(summand.skeleton.moved_faces, group)))


def _image_count(observables: Sequence[FaceTables], group: Sequence[Permutation]) -> int:
    """The number of images under a group of the observables that are on given faces."""
    return sum(len(own.images(group).products) for own in observables if len(own.products) == 1)


def _has_small_state(summand: Summand) -> bool:
    """Whether the boundary's vectors make up one small tensor."""
    sizes = [summand.recipe.intertwiners.node_size(tetrahedron.spins) for tetrahedron in summand.boundary]
    is_given = bool(sizes) and not summand.open and summand.index_count(summand.boundary) == len(sizes)
    return is_given and len(sizes) <= _MOST_TETRAHEDRA and max(sizes) <= _MOST_INTERTWINERS


def _mean_state(summand: Summand, group: Sequence[Symmetry]) -> Constant:
    """The boundary's state, averaged over the symmetries. It has the same sum, and steadier terms."""
    vectors = [Scaled(own.on_indices(summand.recipe.intertwiners)).near_one() for own in summand.boundary]
    state = functools.reduce(np.multiply.outer, (vector.values for vector in vectors))
    mean, errors = symmetries.average(summand, group, state, np.zeros(state.shape))
    exponent = sum(vector.exponent for vector in vectors)
    return Constant(np.where(abs(mean) > errors, mean, 0), errors, exponent)


class Integrand:
    """A foam's network, its observables and the symmetries that sampling may use. It can be sent to a worker."""

    def __init__(self, summand: Summand, observables: Sequence[Sequence[Product]], averages_state: bool) -> None:
        """`averages_state` allows a small boundary state to be replaced by its mean over the symmetries."""
        self.summed = summand.summed
        self.observables = [_face_tables(products, summand) for products in observables]
        factors = [factor for products in observables if len(products) == 1 for factor in products[0]]
        observed = replace(summand, observable=factors)  # a summand whose symmetries keep the observed faces in place
        if not summand.boundary:
            self.network = Network(summand, [], exact=False)
            group = symmetries.usable(summand)
            if _image_count(self.observables, _on_faces(summand, group)) > _MOST_IMAGES:
                group = symmetries.usable(observed)
        elif averages_state and _has_small_state(summand) and len(group := symmetries.usable(observed)) > 1:
            self.network = Network(summand, [], exact=False, state=_mean_state(summand, group))
        else:  # a symmetry would move the boundary's intertwiners
            self.network = Network(summand, summand.given, exact=False)
            group = symmetries.trivial(summand)
        self.symmetries = _on_faces(summand, group)
        self.observables = [own.images(self.symmetries) for own in self.observables]
        measured = 1 + sum(1 + own.is_complex for own in self.observables)  # the real numbers measured at a labelling
        self.shape = measured, math.prod(self.network.shape)  # that of a tally's errors

    @property
    def key(self) -> str:
        """A key for the observables alone. The rest of the integrand is named by the fingerprint of its sum."""
        return digest(*(part for own in self.observables for part in (*own.tables, own.products, own.exponent)))

    def kernel_observables(self) -> Observables:
        return Observables(self.network.top, [(own.tables, own.products) for own in self.observables])

    def with_whole_observables(self, array: Array, axis: int, bounding: bool = False) -> Array:
        """Joins the real and the imaginary part of each complex observable, on an axis of the measured numbers."""
        if not any(own.is_complex for own in self.observables):
            return array
        parts = iter(np.moveaxis(array, axis, 0))
        whole = [next(parts)]
        for own in self.observables:
            real = next(parts)
            whole.append(real + (1 if bounding else 1j) * next(parts) if own.is_complex else real)
        return np.stack(whole, axis)
