"""The Lorentzian EPRL model at some numbers of shells. Its intertwiners are those of BF, and so are its joints."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.foam.relabelled import BEST_GAUGE, RelabelledSource, standard_spins
from .._core.foam.sources import LongSource, Source
from .._core.lorentzian.layouts import NODE_FACES
from .._costs import ShellTimes
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.legs import VertexLeg
from .._labels.pent import PAIRS, Permutation, node_channels, pick
from .._labels.spins import HALF
from .._lorentzian import limit
from .._lorentzian.jobs import ShellSums, evaluate, whole_sum
from .._lorentzian.legs import LeggedSum, quickest_order
from .._lorentzian.representations import Representations
from .._lorentzian.shell_sums import BoostedVertex
from .._lorentzian.shells import Shells, check_range
from .._lorentzian.timing import booster_seconds, vertex_seconds
from .._running.blocks import Verbatim
from .._running.checkpoint import Rules
from .._running.old_files import old_files
from .._running.run import Run
from .._running.tables import SharedTables
from .._running.threads import Borrowed, on_one_thread
from .._saddles.terms import GaussianTerm, lorentzian_terms
from .contracted import ContractedVertex
from .recipe import INTERTWINER_FEATURES, Feature, Recipe, Spins, Windows

_TABLE_BYTES = 1 << 30  # of the vertices that all threads and simplices of one sum share


def _within(axes: Sequence[range], windows: Sequence[range | None]) -> list[range]:
    return [axis if some is None else axis[some.start : some.stop] for axis, some in zip(axes, windows)]


def _mean(vertices: Sequence[tuple[Array, float]]) -> tuple[Array, float]:
    values, errors = zip(*vertices)
    return np.mean(values, axis=0), max(errors)


class _SharedVertex(NamedTuple):
    values: Array  # [level, five axes]
    errors: Array  # [level, first axis]

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + self.errors.nbytes


@dataclass(frozen=True)
class LorentzianRecipe(Recipe):
    labels = Labels("LorentzianEPRL", j=HALF, i=HALF)
    offers = INTERTWINER_FEATURES | {Feature.VERTEX}
    has_bf_joints = True
    table_bytes = _TABLE_BYTES
    has_present_fits: ClassVar[bool] = True  # and not those of an earlier release's checkpoint

    representations: Representations
    shells: Shells = field(default_factory=Shells)
    has_one_fit: bool = False  # whether it extrapolates with the best fit alone, and so has no levels

    @property
    def key(self) -> str:
        (gamma, shift), shells = self.representations.key, self.shells
        return Verbatim(
            f"LorentzianFoam(representations=Representations(gamma={gamma!r}, shift={shift}), shells=Shells("
            f"count={shells.count}, gauge={shells.gauge}, partial={shells.chosen or False}, "
            f"extrapolate={shells.extrapolate})){' limit' * shells.is_limit}{' single' * shells.is_single}"
            f"{' one fit' * self.has_one_fit}"
        )

    @property
    def gauge(self) -> int | None:
        return self.shells.gauge

    @property
    def levels(self) -> int:
        return limit.FITS if self.extrapolates else len(self.shells.chosen)

    @property
    def extrapolates(self) -> bool:
        return self.shells.extrapolate and not self.has_one_fit

    def best_fit(self, fitted: Array) -> tuple[Array, float]:
        return limit.best_fit(fitted)

    def on_levels(self, values: Array, errors: Array, j: Spins) -> tuple[Array, Array]:
        """From the sums of a vertex whose tetrahedron 0 is fixed, to its axis of `levels`; of length 1 if it has none.

        To extrapolate, each vertex is fitted by itself.
        """
        shells = self.shells
        if shells.extrapolate:
            fitted = limit.fits(values, shells.count, self.representations, j)[: max(1, self.levels)]
            return fitted, np.broadcast_to(errors[-1], (len(fitted), *errors.shape[1:]))
        return shells.picked(values), shells.picked(errors)

    def _vertex(self, j: Spins, windows: Sequence[range | None]) -> BoostedVertex:
        axes = _within(node_channels(j), windows)
        return BoostedVertex(self.representations, j, axes, self.shells.levels, is_single=self.shells.is_single)

    @functools.cached_property
    def _table(self) -> SharedTables:
        return SharedTables(self.table_bytes)

    def _tensor(self, j: Spins, windows: Windows, work: Workspace) -> tuple[Array, Array] | None:
        """The vertex with tetrahedron 0 gauge-fixed, from the table."""
        if not all(node_channels(j)):
            return None

        def summed() -> _SharedVertex:
            return _SharedVertex(*self.on_levels(*whole_sum(self._vertex(j, windows), work, in_parts=False), j))

        values, errors = self._table.get((tuple(j), windows), summed)
        errors = np.broadcast_to(errors[:, :, None, None, None, None], values.shape)
        return (values, errors) if self.levels else (values[0], errors[0])

    def vertex_source(self, number: int, windows: Windows) -> Source:
        if not any(windows):
            standard = LongSource(number, lambda j, work: self._tensor(j, windows, work))
            return RelabelledSource(standard, BEST_GAUGE if self.gauge is None else self.gauge, self.levels > 0)

        def tensor(j: Spins, work: Workspace) -> tuple[Array, ...] | None:
            """The mean over the gauges that are equally good, as a RelabelledSource takes it."""
            turns = self.shells.in_each_gauge(j)
            found = [self._tensor(turn.turned_faces(j), tuple(turn.turned(windows)), work) for turn in turns]
            turned = [tuple(map(turn.turned_back, own)) for turn, own in zip(turns, found) if own]
            return tuple(sum(arrays[1:], arrays[0]) / len(turns) for arrays in zip(*turned)) or None

        return LongSource(number, tensor)

    def shared_vertices(self, rows: Sequence[Spins], windows: Windows, run: Run) -> list[tuple[Array, float]]:
        if self.gauge is None and not any(windows):
            return self._relabelled_vertices(rows, run)
        turns = [(n, turn) for n, j in enumerate(rows) for turn in self.shells.in_each_gauge(j)]
        vertices = [self._vertex(turn.turned_faces(rows[n]), turn.turned(windows)) for n, turn in turns]
        found: list[list[tuple[Array, float]]] = [[] for _ in rows]
        for (n, turn), (values, error) in zip(turns, self._evaluated(vertices, run)):
            found[n].append((np.ascontiguousarray(turn.turned_back(values)), error))
        return [own[0] if len(own) == 1 else _mean(own) for own in found]

    def _evaluated(self, vertices: Sequence[BoostedVertex], run: Run) -> list[tuple[Array, float]]:
        """The values of each, and their largest error. All threads share each large sum."""
        found: dict[int, tuple[Array, float]] = {}

        def finish(n: int, sums: ShellSums) -> None:
            values, errors = self.on_levels(*sums, vertices[n].j)
            found[n] = values if self.levels else values[0], float(errors.max())

        evaluate(vertices, run, finish)
        return [found[n] for n in range(len(vertices))]

    def _relabelled_vertices(self, rows: Sequence[Spins], run: Run) -> list[tuple[Array, float]]:
        """`shared_vertices` in the best gauges, with one sum for all the relabellings of a vertex."""
        standards = list(dict.fromkeys(tuple(standard_spins(j, self.shells.for_vertex(j).gauge or 0)) for j in rows))
        made = dict(zip(standards, self._evaluated([self._vertex(j, [None] * 5) for j in standards], run)))
        source = RelabelledSource(Source(0, made.__getitem__), BEST_GAUGE, self.levels > 0)
        with Borrowed() as work:
            tensors = (tensor for j in rows if (tensor := source.at(j, work)))
            return [(np.ascontiguousarray(values), float(errors.max())) for values, errors in tensors]

    def contracted_vertex(self, spins: Spins, legs: Sequence[VertexLeg]) -> ContractedVertex:
        return _ContractedShells(self, legs)

    def basis_matrix(self, spins: Spins, legs: Permutation) -> Array:
        return self.basis_change(spins, legs).floats()

    def gaussian_terms(self, j: Array, normals: Array) -> list[GaussianTerm]:
        return lorentzian_terms(j, normals, self.representations.gamma, self.representations.shifts(j))

    @property
    def phase_rate(self) -> float:
        return 1 + self.representations.gamma

    def check_spins(self, largest: int) -> None:
        check_range(self.representations, largest, self.shells.count)

    def table_seconds(self, samples: Array, windows: Windows, count: float) -> float:
        shells = self.shells
        turns = [shells.for_vertex(row) for row in samples.tolist()]
        j = np.array([turn.turned_faces(row) for turn, row in zip(turns, samples)])
        axes = [_within(node_channels(row), turn.turned(windows)) for turn, row in zip(turns, j.tolist())]
        states = np.array([[max(1, len(axis)) for axis in five] for five in axes])
        ys = np.array([max(1, sum(a + 1 for a in five[0])) for five in axes])
        seconds = count * (ShellTimes.SETTING_UP + vertex_seconds(j, ys, states, shells.levels).mean())
        spreads = np.ptp(j, axis=0) + 1
        boosters = max(math.prod(pick(spreads.tolist(), faces)) for faces in NODE_FACES) / 8 + 1
        each = [
            booster_seconds(self.representations.gamma, pick(row, faces), states[n, node + 1], shells.count)
            for n, row in enumerate(j.tolist())
            for node, faces in enumerate(NODE_FACES)
            if node == n % 4 and all(axes[n])
        ]
        seconds += min(boosters, 4 * count) * np.mean(each or [0])
        return float(ShellTimes.PLANNING + seconds * (ShellTimes.SHARE_IN_THE_LIMIT if shells.is_limit else 1))

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        j = [min(channels) - 1] * 10
        typical = BoostedVertex(self.representations, j, node_channels(j), self.shells.levels)
        return typical.bytes_needed(1) + 24.0 * len(self.shells.levels) * math.prod(channels)


def is_limit(recipe: Recipe) -> bool:
    """Whether a call asks for the limit of many shells, and leaves their number to the library."""
    return isinstance(recipe, LorentzianRecipe) and recipe.shells.is_limit


def is_fitted(recipe: Recipe) -> bool:
    """Whether it extrapolates with today's fits, from given shells or not."""
    return isinstance(recipe, LorentzianRecipe) and recipe.extrapolates and recipe.has_present_fits


def as_saved(recipe: Recipe, rules: Rules) -> Recipe:
    """The recipe with the fits that a checkpoint holds. Earlier releases had others."""
    if rules is Rules.PRESENT or is_limit(recipe) or not (isinstance(recipe, LorentzianRecipe) and recipe.extrapolates):
        return recipe
    former: Recipe = old_files().RichardsonRecipe(recipe.representations, recipe.shells)
    return former


class _ContractedShells(ContractedVertex):
    def __init__(self, recipe: LorentzianRecipe, legs: Sequence[VertexLeg]) -> None:
        super().__init__(legs)
        self._recipe = recipe

    def at(self, spins: Spins, workers: int | Workspace) -> tuple[Array, Array]:
        recipe = self._recipe
        shells = recipe.shells.with_vectors(spins, [leg.vector for leg in self.legs])
        legged = LeggedSum(recipe.representations, shells, spins, self.legs, recipe.basis_matrix)
        sums = on_one_thread(lambda work: whole_sum(legged.vertex, work, in_parts=False), workers)
        values, errors = recipe.on_levels(*legged.finish(sums), legged.vertex.j)
        return (values, errors) if recipe.levels else (values[0], errors[0])

    def _typical(self, channels: Sequence[float]) -> BoostedVertex:
        """One with equal spins, and with as many states."""
        recipe = self._recipe
        j = [round(sum(channels) / len(channels)) - 1] * len(PAIRS)
        states = [round(count) if is_open else 2 for count, is_open in zip(self._windowed(channels), self.are_open)]
        _, *boosted = pick(states, quickest_order(states, self.are_open, recipe.gauge or 0))
        vectors = [np.empty((0, count)) for count in boosted]
        return BoostedVertex(recipe.representations, j, node_channels(j), recipe.shells.levels, vectors)

    def seconds(self, channels: Sequence[float]) -> float:
        vertex, recipe = self._typical(channels), self._recipe
        booster = booster_seconds(recipe.representations.gamma, vertex.j[:4], len(vertex.axes[1]), recipe.shells.count)
        return ShellTimes.SETTING_UP + ShellTimes.SHARE_IN_A_FOAM * (vertex.summing_seconds() + booster)

    def scratch_bytes(self, channels: Sequence[float]) -> float:
        vertex = self._typical(channels)
        return vertex.bytes_needed(1) + 40.0 * math.prod(vertex.shape)
