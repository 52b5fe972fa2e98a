"""ψ as a network of arrays, glued to its mirror image. A stored ψ is a network of one array."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from .._labels.annotations import Array
from .._running.blocks import digest
from .._running.memory import require
from .._running.patience import announce
from .._running.run import ROUNDING
from .._running.tables import SharedTables
from .dense_networks import NoisyArray
from .products import IndexedArray, Ordering, best_ordering, contracted, lengths_of

MAGNIFIED = 2.0**8  # the factor on the errors that a `Shaker` adds, so that its own rounding does not count

_KEPT_BYTES = 400e6  # of partial products
_NOISE_LENGTH = 1009  # random numbers that are drawn for an array; a larger array repeats them
_PRODUCT_ERROR = 4 * ROUNDING  # the relative error that one product adds to an entry
_MEND = "ask about fewer tetrahedra at once"


def mirrored(index: int) -> int:
    """The number of an index in the mirror image. It is negative, so it clashes with none of ψ's own."""
    return ~index


def doubled_axes(axes: Sequence[list[int]], glued: Sequence[int]) -> list[list[int]]:
    """The axes of a network, and then those of its mirror image, which shares the `glued` indices."""
    shared = set(glued)
    return [*axes, *([index if index in shared else mirrored(index) for index in some] for some in axes)]


def doubled_lengths(lengths: Mapping[int, int]) -> dict[int, int]:
    return {**lengths, **{mirrored(index): length for index, length in lengths.items()}}


class Shaker:
    """Moves arrays at random by their magnified errors. What that does to a result shows the result's own error."""

    def __init__(self) -> None:
        self._generator = np.random.default_rng(0)

    def _noise(self, shape: tuple[int, ...], size: float) -> Array:
        return np.resize(self._generator.normal(0, MAGNIFIED * size, _NOISE_LENGTH), shape)

    def leaf(self, noisy: NoisyArray) -> IndexedArray:
        values = noisy.array.values
        return noisy.array._replace(values=values + (values != 0) * self._noise(values.shape, noisy.error))

    def product(self, array: IndexedArray) -> IndexedArray:
        return array._replace(values=array.values * (1 + self._noise(array.values.shape, _PRODUCT_ERROR)))


class MirroredNetwork:
    """ψ as a network, which answers questions by contracting itself with its complex conjugate, its mirror image."""

    def __init__(self, arrays: Sequence[IndexedArray], boundary: Sequence[int | None]) -> None:
        """`boundary` has the index of each open tetrahedron, or None if it has only one state."""
        self._arrays = list(arrays)
        self._images = [array.values.conj() if np.iscomplexobj(array.values) else array.values for array in arrays]
        self._boundary = boundary
        self._lengths = doubled_lengths(lengths_of(arrays))
        self._known = SharedTables(_KEPT_BYTES)
        self._orderings: dict[tuple[tuple[int, ...], ...], Ordering] = {}

    @property
    def is_stored(self) -> bool:
        return len(self._arrays) == 1

    def _chain(self, links: Mapping[int, Array]) -> list[IndexedArray]:
        """The links of a MatrixTerm as arrays, without their axes of length 1."""
        arrays, first_link = [], max([0, *self._lengths]) + 1
        for place, (n, link) in enumerate(links.items(), first_link):
            index = self._boundary[n] or 0
            axes = [axis for axis, length in zip((place, place + 1, mirrored(index), index), link.shape) if length > 1]
            values = np.ascontiguousarray(link).squeeze()
            arrays.append(IndexedArray(values, axes, digest(axes, values)))
        return arrays

    def _glued(
        self,
        left_open: Sequence[int],
        links: Mapping[int, Array],
        change: Callable[[IndexedArray], IndexedArray] | None = None,
    ) -> IndexedArray:
        """The contraction of ψ with its image, with axes for the indices `left_open` and then for their images.

        The `links` of a MatrixTerm go between ψ and its image, by the numbers of their tetrahedra. All other tetrahedra
        are traced over. `change` acts on the partial products, which are then not kept.
        """
        apart = {*left_open, *(self._boundary[n] for n in links)}
        glued = [index for index in self._boundary if index is not None and index not in apart]
        axes = doubled_axes([array.indices for array in self._arrays], glued)[len(self._arrays) :]
        arrays = list(self._arrays)
        for array, values, indices in zip(self._arrays, self._images, axes):
            arrays.append(IndexedArray(values, indices, f"image of {array.key} on {indices}"))
        arrays += self._chain(links)
        output = [*left_open, *map(mirrored, left_open)]
        pattern = (tuple(left_open), *((n, *link.shape) for n, link in links.items()))
        if pattern not in self._orderings:
            self._orderings[pattern] = best_ordering([array.indices for array in arrays], output, lengths_of(arrays))
        steps, effort = self._orderings[pattern]
        require("this question", effort.memory, _MEND)
        announce("this question", effort.seconds, _MEND)
        result = contracted(arrays, steps, None if change else self._known, change)
        return result._replace(values=result.values.transpose([result.indices.index(index) for index in output]))

    def squared_norm(self, change: Callable[[IndexedArray], IndexedArray] | None = None) -> tuple[float, int]:
        """⟨ψ|ψ⟩ as (x, exponent), which stands for x * 2**exponent. `change` acts on the partial products."""
        result = self._glued([], {}, change)
        return float(result.values.real), result.exponent

    def mean(self, links: Mapping[int, Array]) -> complex:
        """The expectation value of the chain of a MatrixTerm."""
        numerator = self._glued([], links)
        norm, exponent = self.squared_norm()
        return complex(numerator.values.item() / norm * math.ldexp(1, numerator.exponent - exponent))

    def density_matrix(self, tetrahedra: Sequence[int]) -> Array:
        """The reduced density matrix of some open tetrahedra, by their numbers, with trace 1."""
        indices = [index for n in tetrahedra if (index := self._boundary[n]) is not None]
        values = self._glued(sorted(indices), {}).values
        order = [sorted(indices).index(index) for index in indices]
        matrix = values.transpose(order + [len(order) + n for n in order]).reshape(math.isqrt(values.size), -1)
        return np.asarray((matrix + matrix.conj().T) / (2 * matrix.trace().real))
