"""The Lorentzian vertices of a foam, and their costs. Each vertex is made once, in a table that all threads share."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.foam.relabelled import BEST_GAUGE, RelabelledSource, standard_spins
from .._core.foam.sources import LongSource, Source
from .._core.lorentzian.layouts import NODE_FACES
from .._costs import ShellTimes
from .._labels.annotations import Array
from .._labels.graphs import pick
from .._labels.legs import VertexLeg, Windows, channels_within, within
from .._labels.pent import NODES, PAIRS, node_channels
from .._lorentzian.jobs import ShellSums, evaluate, whole_sum
from .._lorentzian.legs import LeggedSum, quickest_order
from .._lorentzian.shell_sums import BoostedVertex
from .._lorentzian.timing import booster_seconds, vertex_seconds
from .._running.run import Run
from .._running.tables import SharedTables
from .._running.threads import Borrowed, on_one_thread
from .accelerator import Accelerator
from .contracted import ContractedVertex
from .intertwiners import Intertwiners, Spins
from .shell_variants import ShellVariants

_TABLE_BYTES = 1 << 30  # the size limit of the table of vertices that all threads and simplices of one sum share
_ENTRY_BYTES = 24.0  # the memory for one entry of a vertex tensor at one truncation, in all its copies
_CONTRACTED_ENTRY_BYTES = 40.0  # the memory for one entry of a vertex that has vectors on some legs
_BOOSTED = len(NODE_FACES)  # the tetrahedra of a vertex that have a booster: all but the gauge-fixed one
_WHOLE_AXES = (None,) * len(NODES)  # the windows that leave no state out


def _mean(vertices: Sequence[tuple[Array, float]]) -> tuple[Array, float]:
    """The mean of some tensors, each of which comes with its error, and the largest of those errors."""
    values, errors = zip(*vertices)
    return np.mean(values, axis=0), max(errors)


class _SharedVertex(NamedTuple):
    values: Array  # [variant, five axes]
    errors: Array  # [variant, first axis]

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + self.errors.nbytes


class ShellTables(Accelerator):
    """The Lorentzian model's accelerator.

    A sum over shells always has tetrahedron 0 gauge-fixed. For another gauge, the spins are turned round the pent graph
    first, and the tensor is turned back afterwards.
    """

    table_bytes = _TABLE_BYTES
    takes_vectors = True

    def __init__(self, variants: ShellVariants) -> None:
        self._variants = variants
        self._representations = variants.representations
        self._shells = variants.shells
        self._table = SharedTables(self.table_bytes)

    def _vertex(self, j: Spins, windows: Sequence[range | None], channels: Sequence[range] = ()) -> BoostedVertex:
        """The vertex over the states in its windows. A caller that has its `node_channels` may give them."""
        axes = list(map(within, channels or node_channels(j), windows))
        return BoostedVertex(self._representations, j, axes, self._shells.truncations, is_single=self._shells.is_single)

    def _tensor(self, j: Spins, windows: Windows, work: Workspace) -> tuple[Array, Array] | None:
        """The values and errors of the vertex with tetrahedron 0 gauge-fixed; None if its spins do not couple."""
        if not all(channels := node_channels(j)):
            return None

        def summed() -> _SharedVertex:
            sums = whole_sum(self._vertex(j, windows, channels), work, in_parts=False)
            return _SharedVertex(*self._variants.of_sums(*sums, j))

        values, errors = self._table.get((tuple(j), windows), summed)
        errors = np.broadcast_to(errors[:, :, None, None, None, None], values.shape)
        return self._variants.as_tensor(values), self._variants.as_tensor(errors)

    def source(self, number: int, windows: Windows) -> Source:
        """The recipe's `vertex_source`. Without windows, all the relabellings of a vertex share one sum over shells."""
        if not any(windows):
            standard = LongSource(number, lambda j, work: self._tensor(j, windows, work))
            kept = BEST_GAUGE if self._shells.gauge is None else self._shells.gauge
            return RelabelledSource(standard, kept, has_truncations=self._variants.count > 0)

        def tensor(j: Spins, work: Workspace) -> tuple[Array, ...] | None:
            """The values and errors, averaged over the gauges that are equally good, as in a RelabelledSource."""
            gauges = self._shells.in_each_gauge(j)
            found = []
            for gauge in gauges:
                if turned := self._tensor(gauge.turned_faces(j), tuple(gauge.turned(windows)), work):
                    found.append(tuple(map(gauge.turned_back, turned)))
            return tuple(sum(arrays[1:], arrays[0]) / len(gauges) for arrays in zip(*found)) or None

        return LongSource(number, tensor)

    def shared_vertices(self, rows: Sequence[Spins], windows: Windows, run: Run) -> list[tuple[Array, float]]:
        if self._shells.gauge is None and not any(windows):
            return self._relabelled_vertices(rows, run)
        gauges = [(n, gauge) for n, j in enumerate(rows) for gauge in self._shells.in_each_gauge(j)]
        vertices = [self._vertex(gauge.turned_faces(rows[n]), gauge.turned(windows)) for n, gauge in gauges]
        found: list[list[tuple[Array, float]]] = [[] for _ in rows]
        for (n, gauge), (values, error) in zip(gauges, self._evaluated(vertices, run)):
            found[n].append((np.ascontiguousarray(gauge.turned_back(values)), error))
        return [own[0] if len(own) == 1 else _mean(own) for own in found]

    def _evaluated(self, vertices: Sequence[BoostedVertex], run: Run) -> list[tuple[Array, float]]:
        """The tensor of each vertex, and its largest error. The threads work together on each large sum."""
        found: dict[int, tuple[Array, float]] = {}

        def finish(n: int, sums: ShellSums) -> None:
            values, errors = self._variants.of_sums(*sums, vertices[n].j)
            found[n] = self._variants.as_tensor(values), float(errors.max())

        evaluate(vertices, run, finish)
        return [found[n] for n in range(len(vertices))]

    def _relabelled_vertices(self, rows: Sequence[Spins], run: Run) -> list[tuple[Array, float]]:
        """The `shared_vertices` in the best gauges, with one sum over shells for all the relabellings of a vertex."""
        standards = list(dict.fromkeys(tuple(standard_spins(j, self._shells.for_vertex(j).gauge or 0)) for j in rows))
        vertices = [self._vertex(j, _WHOLE_AXES) for j in standards]
        made = dict(zip(standards, self._evaluated(vertices, run)))
        source = RelabelledSource(Source(0, made.__getitem__), BEST_GAUGE, has_truncations=self._variants.count > 0)
        with Borrowed() as work:
            tensors = (tensor for j in rows if (tensor := source.at(j, work)))
            return [(np.ascontiguousarray(values), float(errors.max())) for values, errors in tensors]

    def contracted_vertex(self, spins: Spins, legs: Sequence[VertexLeg]) -> ContractedVertex:
        return _ContractedShells(self._variants, legs)

    def table_seconds(self, samples: Array, windows: Windows, count: float) -> float:
        shells = self._shells
        gauges = [shells.for_vertex(row) for row in samples.tolist()]
        j = np.array([gauge.turned_faces(row) for gauge, row in zip(gauges, samples)])
        axes = [channels_within(row, gauge.turned(windows)) for gauge, row in zip(gauges, j.tolist())]
        states = np.array([[max(1, len(axis)) for axis in five] for five in axes])
        fixed_dimensions = np.array([max(1, sum(a + 1 for a in five[0])) for five in axes])
        summing_times = vertex_seconds(j, fixed_dimensions, states, shells.truncations)
        seconds = count * (ShellTimes.SETTING_UP + summing_times.mean())

        # Vertices share their boosters, so the number of those depends on how widely the spins range.
        spreads = np.ptp(j, axis=0) + 1
        combinations = max(math.prod(pick(spreads.tolist(), faces)) for faces in NODE_FACES)
        boosters = ShellTimes.SHARE_WITH_A_BOOSTER * combinations + 1
        booster_times = []
        for n, row in enumerate(j.tolist()):
            if all(axes[n]):
                node = n % _BOOSTED  # each sample stands for one of the boosted tetrahedra
                faces, intertwiners = pick(row, NODE_FACES[node]), int(states[n, node + 1])
                booster_times.append(booster_seconds(self._representations.gamma, faces, intertwiners, shells.count))
        seconds += min(boosters, _BOOSTED * count) * np.mean(booster_times or [0])
        return float(ShellTimes.PLANNING + seconds * (ShellTimes.SHARE_IN_THE_LIMIT if shells.is_limit else 1))

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        j = [min(channels) - 1] * len(PAIRS)
        typical = BoostedVertex(self._representations, j, node_channels(j), self._shells.truncations)
        return typical.bytes_needed(1) + _ENTRY_BYTES * len(self._shells.truncations) * math.prod(channels)


class _ContractedShells(ContractedVertex):
    """The Lorentzian vertex with vectors on some of its legs. It is summed anew at each call, with no table."""

    def __init__(self, variants: ShellVariants, legs: Sequence[VertexLeg]) -> None:
        super().__init__(legs)
        self._variants = variants

    def at(self, spins: Spins, workers: int | Workspace) -> tuple[Array, Array]:
        variants = self._variants
        shells = variants.shells.with_vectors(spins, [leg.vector for leg in self.legs])
        legged = LeggedSum(variants.representations, shells, spins, self.legs, Intertwiners().basis_matrix)
        sums = on_one_thread(lambda work: whole_sum(legged.vertex, work, in_parts=False), workers)
        values, errors = variants.of_sums(*legged.finish(sums), legged.vertex.j)
        return variants.as_tensor(values), variants.as_tensor(errors)

    def _typical(self, channels: Sequence[float]) -> BoostedVertex:
        """A stand-in from which costs are estimated: a sum over shells with equal spins and as many states as this."""
        variants = self._variants
        j = [round(sum(channels) / len(channels)) - 1] * len(PAIRS)
        states = [round(count) for count in self._real_states(channels)]
        _, *boosted = pick(states, quickest_order(states, self.are_open, variants.shells.gauge or 0))
        vectors = [np.empty((0, count)) for count in boosted]
        return BoostedVertex(variants.representations, j, node_channels(j), variants.shells.truncations, vectors)

    def seconds(self, channels: Sequence[float]) -> float:
        vertex, variants = self._typical(channels), self._variants
        gamma, shells = variants.representations.gamma, variants.shells.count
        booster = booster_seconds(gamma, vertex.j[:4], len(vertex.axes[1]), shells)
        return ShellTimes.SETTING_UP + ShellTimes.SHARE_IN_A_FOAM * (vertex.summing_seconds() + booster)

    def scratch_bytes(self, channels: Sequence[float]) -> float:
        vertex = self._typical(channels)
        return vertex.bytes_needed(1) + _CONTRACTED_ENTRY_BYTES * math.prod(vertex.shape)
