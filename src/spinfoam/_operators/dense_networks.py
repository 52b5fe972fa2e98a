"""A foam's network as plain arrays, in which every summed face is an index that runs over the spins it can have."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.foam.sources import SOURCE_SPINS
from .._costs import WaveFunctionTimes
from .._foams.network.couplings import possible_spins
from .._foams.network.leaves import Leaf, Tensors, VertexTensors
from .._foams.network.network import Network
from .._labels.annotations import Array
from .._labels.graphs import pick
from .._running.run import Run
from .._running.threads import INLINE, share
from .products import Effort, IndexedArray, rescaled

_VERTEX_COPIES = 6  # of the largest array that are in memory while a vertex is made


class NoisyArray(NamedTuple):
    """An array, and a bound on the error of its entries."""

    array: IndexedArray
    error: float  # of any entry, in the units of its values


class DenseNetwork:
    """A network with a whole array for each leaf.

    The `lengths` of its indices and the `axes` of its leaves are known at once, but only `arrays` computes the values.
    An index of length 1 is left out. If some face has no possible spin, `vanishes` is true, and nothing else is set.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._spins = spins = possible_spins(network, network.top)
        self.vanishes = not all(spins)
        if self.vanishes:
            return
        self.lengths = dict(enumerate(map(len, spins)))
        largest = [some[-1] for some in spins]
        for index, (tetrahedron, factor) in enumerate(network.states, network.face_count):
            faces = network.tetrahedra[tetrahedron]
            if tetrahedron < 0 or all(len(spins[face]) == 1 for face in faces):
                self.lengths[index] = network.length(index, largest, frozenset())
            else:
                self.lengths[index] = factor * min(pick(largest, faces)) + 1
        self._leaves = network.leaves_with_weights(without=())
        self.axes = [self._long([*dict.fromkeys(leaf.faces), *leaf.states]) for leaf in self._leaves]

    def _long(self, indices: Sequence[int]) -> list[int]:
        """The indices among these whose length is more than 1."""
        return [index for index in indices if self.lengths[index] > 1]

    def effort(self) -> Effort:
        """The effort of making the arrays. It leaves out the vertices, which any way of summing needs."""
        sizes = [math.prod(float(self.lengths[index]) for index in axes) for axes in self.axes]
        labellings = sum(math.prod(float(self.lengths[face]) for face in set(leaf.faces)) for leaf in self._leaves)
        return Effort(WaveFunctionTimes.LOOK_UP * labellings, 8 * (2 * sum(sizes) + _VERTEX_COPIES * max(sizes)))

    def _labellings(self, leaf: Leaf) -> dict[tuple[int, ...], tuple[int, ...]]:
        """A map from the places on the axes of a leaf's faces to its spins. A vertex has only those that couple."""
        faces = list(dict.fromkeys(leaf.faces))
        rows = {}
        for places in itertools.product(*(range(self.lengths[face]) for face in faces)):
            spins = tuple(self._spins[face][places[faces.index(face)]] for face in leaf.faces)
            if not leaf.tensors.is_vertex or all(self._network.recipe.channel_counts(spins)):
                rows[places] = spins
        return rows

    def _tensors(self, tensors: Tensors, rows: list[tuple[int, ...]], run: Run) -> list[tuple[Array, float] | None]:
        """The values of some tensors and their largest error, at each row of spins."""
        if isinstance(tensors, VertexTensors) and (
            shared := tensors.recipe.accelerator.shared_vertices(rows, tensors.windows, run)
        ):
            return list(shared)
        source = tensors.source(0)
        found: list[tuple[Array, float] | None] = [None] * len(rows)

        def make(n: int, work: Workspace) -> None:
            if tensor := source.at([*rows[n], *[0] * (SOURCE_SPINS - len(rows[n]))], work):
                found[n] = tensor[0].copy(), float(tensor[1].max())

        share(make, range(len(rows)), run.threads if tensors.is_vertex else INLINE)
        return found

    def arrays(self, run: Run) -> list[NoisyArray]:
        """The array of each leaf, up to a power of two. A tensor that several leaves have is made only once."""
        labellings = list(map(self._labellings, self._leaves))
        wanted: dict[Tensors, dict[tuple[int, ...], None]] = {}
        for leaf, rows in zip(self._leaves, labellings):
            wanted.setdefault(leaf.tensors, {}).update(dict.fromkeys(rows.values()))
        made = {tensors: dict(zip(rows, self._tensors(tensors, list(rows), run))) for tensors, rows in wanted.items()}
        arrays = []
        for n, (leaf, rows) in enumerate(zip(self._leaves, labellings)):
            found = {places: tensor for places, spins in rows.items() if (tensor := made[leaf.tensors][spins])}
            values = self._padded(leaf, {places: values for places, (values, _) in found.items()})
            array = rescaled(IndexedArray(values, self.axes[n], f"leaf {n}"))
            error = max((error for _, error in found.values()), default=0)
            arrays.append(NoisyArray(array._replace(exponent=0), math.ldexp(error, -array.exponent)))
        return arrays

    def _padded(self, leaf: Leaf, tensors: dict[tuple[int, ...], Array]) -> Array:
        """A leaf's tensors by their places, as one array. It shares the memory of a tensor that fills it."""
        shape = [self.lengths[index] for index in (*dict.fromkeys(leaf.faces), *leaf.states)]
        values = next(iter(tensors.values()), np.zeros(0))
        if values.size < math.prod(shape):
            values = np.zeros(shape)
            for places, tensor in tensors.items():
                corner: Any = (*places, *map(slice, tensor.shape))
                values[corner] = tensor
        return values.reshape([length for length in shape if length > 1])
