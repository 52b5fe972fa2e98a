"""What may be asked of one vertex: some of its entries, or its contraction with vectors."""

import abc
import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._core.foam.relabelled import BEST_GAUGE, RelabelledSource, standard_spins
from .._core.foam.sources import Source
from .._labels.annotations import Array
from .._labels.legs import VertexLeg
from .._labels.pent import NODES, node_channels
from .._results.arrays import apply_matrix, parted
from .._results.scaled import Scaled, shifted
from .._running.memory import has_room
from .._running.threads import Borrowed
from .deepening import Prospects
from .jobs import ShellSums
from .legs import BasisChange, LeggedSum
from .limit import expected_fall
from .representations import Representations
from .shell_sums import BoostedVertex
from .shells import ShellResults, Shells

Axes = Sequence[Sequence[int]]  # the twice-spins of the five tetrahedra's intertwiners


class Question(abc.ABC):
    """What a call asks of one vertex. Sum its `vertex`, and hand the sums to `answer`."""

    def __init__(self, representations: Representations, j: Sequence[int]) -> None:
        self._representations = representations
        self.j = j

    @abc.abstractmethod
    def vertex(self, shells: Shells) -> BoostedVertex: ...

    @abc.abstractmethod
    def answer(self, shells: Shells, sums: ShellSums) -> ShellResults: ...

    def prospects(self, shells: Shells) -> Prospects:
        """What more shells than these would cost and gain."""

        def seconds(count: int) -> float:
            vertex = self.vertex(shells.with_count(count))
            has_memory = has_room(16.0 * math.prod(vertex.shape) + vertex.bytes_needed(1))
            return vertex.summing_seconds() if has_memory else math.inf

        fall = functools.partial(expected_fall, representations=self._representations, j=self.vertex(shells).j)
        return Prospects(max(self.j), seconds, fall)

    def _turned_vertex(self, shells: Shells, axes: Axes, vectors: Sequence[Array] | None = None) -> BoostedVertex:
        """The vertex, turned so that the gauge-fixed tetrahedron of the shells is number 0."""
        faces = shells.turned_faces(self.j)
        boosted = vectors and shells.turned(vectors)[1:]
        return BoostedVertex(
            self._representations, faces, shells.turned(axes), shells.truncations, boosted, is_single=shells.is_single
        )

    def _reduced(self, shells: Shells, values: Array, errors: Array) -> ShellResults:
        return shells.reduced(values, errors, self._representations, shells.turned_faces(self.j))


class SomeEntries(Question):
    """A part of the tensor, on axes whose intertwiners all couple."""

    def __init__(self, representations: Representations, j: Sequence[int], axes: Axes) -> None:
        super().__init__(representations, j)
        self._axes = axes

    def vertex(self, shells: Shells) -> BoostedVertex:
        return self._turned_vertex(shells.for_vertex(self.j), self._axes)

    def answer(self, shells: Shells, sums: ShellSums) -> ShellResults:
        shells = shells.for_vertex(self.j)
        return self._reduced(shells, shells.turned_back(sums.values), sums.errors.max(axis=1))


class SymmetricTensor(SomeEntries):
    """The limit of a whole tensor whose symmetries exchange its best gauges.

    The tensor is summed in one of those gauges. The answer is the mean over all of them, which keeps the symmetries.
    """

    def __init__(self, representations: Representations, j: Sequence[int], gauge: int) -> None:
        standard = standard_spins(j, gauge)
        super().__init__(representations, standard, node_channels(standard))
        self._given = j

    def vertex(self, shells: Shells) -> BoostedVertex:
        return super().vertex(replace(shells, gauge=0))

    def answer(self, shells: Shells, sums: ShellSums) -> ShellResults:
        results = super().answer(replace(shells, gauge=0), sums)
        standard = Source(0, lambda _: (results.values[0], 0.0))
        with Borrowed() as work:
            mean = RelabelledSource(standard, BEST_GAUGE, has_truncations=False).at(self._given, work)
        assert mean is not None
        return results._replace(values=np.ascontiguousarray(mean[0])[None])


class Contracted(Question):
    """A vertex with a complex vector on each tetrahedron.

    A vector's real and imaginary parts are two states of the real sum.
    """

    def __init__(self, representations: Representations, j: Sequence[int], vectors: Sequence[Array]) -> None:
        super().__init__(representations, j)
        exponents = [Scaled(abs(z)).near_one().exponent for z in vectors]
        self._vectors = vectors
        self._parts = [shifted(parted(z), -n) for z, n in zip(vectors, exponents)]
        self.exponent = sum(exponents)  # of a power of two that the answer leaves out

    def vertex(self, shells: Shells) -> BoostedVertex:
        return self._turned_vertex(shells.with_vectors(self.j, self._vectors), node_channels(self.j), self._parts)

    def answer(self, shells: Shells, sums: ShellSums) -> ShellResults:
        shells = shells.with_vectors(self.j, self._vectors)
        gauged = shells.turned(self._parts)[0]
        total = apply_matrix(gauged, sums.values, 1)
        for _ in NODES:  # each has an axis (real, imaginary)
            total = total[..., 0] + 1j * total[..., 1]
        return self._reduced(shells, total, (sums.errors * np.hypot(*gauged.T)).sum(axis=1))


class PartlyContracted(Question):
    """A vertex with vectors on some legs, as a tensor over the open ones. Its spins must couple."""

    def __init__(
        self, representations: Representations, j: Sequence[int], legs: Sequence[VertexLeg], basis_change: BasisChange
    ) -> None:
        super().__init__(representations, j)
        self._legs = legs
        self._basis_change = basis_change
        self._sums: dict[Shells, LeggedSum] = {}

    def _legged(self, shells: Shells) -> LeggedSum:
        if shells not in self._sums:
            gauged = shells.with_vectors(self.j, [leg.vector for leg in self._legs])
            self._sums[shells] = LeggedSum(self._representations, gauged, self.j, self._legs, self._basis_change)
        return self._sums[shells]

    def vertex(self, shells: Shells) -> BoostedVertex:
        return self._legged(shells).vertex

    def answer(self, shells: Shells, sums: ShellSums) -> ShellResults:
        legged = self._legged(shells)
        values, errors = legged.finish(sums)
        errors = errors.reshape(len(errors), -1).max(axis=1)
        return shells.reduced(values, errors, self._representations, legged.vertex.j)
