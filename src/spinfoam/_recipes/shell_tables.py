"""The Lorentzian vertices of a foam: each made once, in a table that all threads share, and what that costs."""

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
from .._labels.legs import VertexLeg
from .._labels.pent import PAIRS, node_channels
from .._lorentzian.jobs import ShellSums, evaluate, whole_sum
from .._lorentzian.legs import LeggedSum, quickest_order
from .._lorentzian.shell_sums import BoostedVertex
from .._lorentzian.timing import booster_seconds, vertex_seconds
from .._running.run import Run
from .._running.tables import SharedTables
from .._running.threads import Borrowed, on_one_thread
from .accelerator import Accelerator
from .contracted import ContractedVertex
from .intertwiners import Intertwiners, Spins, Windows
from .shell_variants import ShellVariants

_TABLE_BYTES = 1 << 30  # of the vertices that all threads and simplices of one sum share


def _within(axes: Sequence[range], windows: Sequence[range | None]) -> list[range]:
    return [axis if some is None else axis[some.start : some.stop] for axis, some in zip(axes, windows)]


def _mean(vertices: Sequence[tuple[Array, float]]) -> tuple[Array, float]:
    values, errors = zip(*vertices)
    return np.mean(values, axis=0), max(errors)


class _SharedVertex(NamedTuple):
    values: Array  # [variant, five axes]
    errors: Array  # [variant, first axis]

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + self.errors.nbytes


class ShellTables(Accelerator):
    table_bytes = _TABLE_BYTES
    takes_vectors = True

    def __init__(self, variants: ShellVariants) -> None:
        self._variants = variants
        self._representations = variants.representations
        self._shells = variants.shells
        self._table = SharedTables(self.table_bytes)

    def _vertex(self, j: Spins, windows: Sequence[range | None]) -> BoostedVertex:
        axes = _within(node_channels(j), windows)
        return BoostedVertex(self._representations, j, axes, self._shells.truncations, is_single=self._shells.is_single)

    def _tensor(self, j: Spins, windows: Windows, work: Workspace) -> tuple[Array, Array] | None:
        """The vertex with tetrahedron 0 gauge-fixed, from the table."""
        if not all(node_channels(j)):
            return None

        def summed() -> _SharedVertex:
            return _SharedVertex(*self._variants.of_sums(*whole_sum(self._vertex(j, windows), work, in_parts=False), j))

        values, errors = self._table.get((tuple(j), windows), summed)
        errors = np.broadcast_to(errors[:, :, None, None, None, None], values.shape)
        return self._variants.as_tensor(values), self._variants.as_tensor(errors)

    def source(self, number: int, windows: Windows) -> Source:
        if not any(windows):
            standard = LongSource(number, lambda j, work: self._tensor(j, windows, work))
            kept = BEST_GAUGE if self._shells.gauge is None else self._shells.gauge
            return RelabelledSource(standard, kept, self._variants.count > 0)

        def tensor(j: Spins, work: Workspace) -> tuple[Array, ...] | None:
            """The mean over the gauges that are equally good, as a RelabelledSource takes it."""
            turns = self._shells.in_each_gauge(j)
            found = [self._tensor(turn.turned_faces(j), tuple(turn.turned(windows)), work) for turn in turns]
            turned = [tuple(map(turn.turned_back, own)) for turn, own in zip(turns, found) if own]
            return tuple(sum(arrays[1:], arrays[0]) / len(turns) for arrays in zip(*turned)) or None

        return LongSource(number, tensor)

    def shared_vertices(self, rows: Sequence[Spins], windows: Windows, run: Run) -> list[tuple[Array, float]]:
        if self._shells.gauge is None and not any(windows):
            return self._relabelled_vertices(rows, run)
        turns = [(n, turn) for n, j in enumerate(rows) for turn in self._shells.in_each_gauge(j)]
        vertices = [self._vertex(turn.turned_faces(rows[n]), turn.turned(windows)) for n, turn in turns]
        found: list[list[tuple[Array, float]]] = [[] for _ in rows]
        for (n, turn), (values, error) in zip(turns, self._evaluated(vertices, run)):
            found[n].append((np.ascontiguousarray(turn.turned_back(values)), error))
        return [own[0] if len(own) == 1 else _mean(own) for own in found]

    def _evaluated(self, vertices: Sequence[BoostedVertex], run: Run) -> list[tuple[Array, float]]:
        """The values of each, and their largest error. All threads share each large sum."""
        found: dict[int, tuple[Array, float]] = {}

        def finish(n: int, sums: ShellSums) -> None:
            values, errors = self._variants.of_sums(*sums, vertices[n].j)
            found[n] = self._variants.as_tensor(values), float(errors.max())

        evaluate(vertices, run, finish)
        return [found[n] for n in range(len(vertices))]

    def _relabelled_vertices(self, rows: Sequence[Spins], run: Run) -> list[tuple[Array, float]]:
        """`shared_vertices` in the best gauges, with one sum for all the relabellings of a vertex."""
        standards = list(dict.fromkeys(tuple(standard_spins(j, self._shells.for_vertex(j).gauge or 0)) for j in rows))
        made = dict(zip(standards, self._evaluated([self._vertex(j, [None] * 5) for j in standards], run)))
        source = RelabelledSource(Source(0, made.__getitem__), BEST_GAUGE, self._variants.count > 0)
        with Borrowed() as work:
            tensors = (tensor for j in rows if (tensor := source.at(j, work)))
            return [(np.ascontiguousarray(values), float(errors.max())) for values, errors in tensors]

    def contracted_vertex(self, spins: Spins, legs: Sequence[VertexLeg]) -> ContractedVertex:
        return _ContractedShells(self._variants, legs)

    def table_seconds(self, samples: Array, windows: Windows, count: float) -> float:
        shells = self._shells
        turns = [shells.for_vertex(row) for row in samples.tolist()]
        j = np.array([turn.turned_faces(row) for turn, row in zip(turns, samples)])
        axes = [_within(node_channels(row), turn.turned(windows)) for turn, row in zip(turns, j.tolist())]
        states = np.array([[max(1, len(axis)) for axis in five] for five in axes])
        ys = np.array([max(1, sum(a + 1 for a in five[0])) for five in axes])
        seconds = count * (ShellTimes.SETTING_UP + vertex_seconds(j, ys, states, shells.truncations).mean())
        spreads = np.ptp(j, axis=0) + 1
        boosters = max(math.prod(pick(spreads.tolist(), faces)) for faces in NODE_FACES) / 8 + 1
        each = [
            booster_seconds(self._representations.gamma, pick(row, faces), int(states[n, node + 1]), shells.count)
            for n, row in enumerate(j.tolist())
            for node, faces in enumerate(NODE_FACES)
            if node == n % 4 and all(axes[n])
        ]
        seconds += min(boosters, 4 * count) * np.mean(each or [0])
        return float(ShellTimes.PLANNING + seconds * (ShellTimes.SHARE_IN_THE_LIMIT if shells.is_limit else 1))

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        j = [min(channels) - 1] * 10
        typical = BoostedVertex(self._representations, j, node_channels(j), self._shells.truncations)
        return typical.bytes_needed(1) + 24.0 * len(self._shells.truncations) * math.prod(channels)


class _ContractedShells(ContractedVertex):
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
        """A sum over shells with equal spins, and with as many states as this vertex."""
        variants = self._variants
        j = [round(sum(channels) / len(channels)) - 1] * len(PAIRS)
        states = [round(count) if is_open else 2 for count, is_open in zip(self._windowed(channels), self.are_open)]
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
        return vertex.bytes_needed(1) + 40.0 * math.prod(vertex.shape)
