"""From the labels that users give to sums over shells, and from those to results with their errors."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._labels.annotations import Array
from .._labels.batches import Batch
from .._labels.legs import VertexLeg
from .._labels.pent import NODES, node_channels, pick
from .._labels.spins import position
from .._results.arrays import apply_matrix, parted
from .._results.scaled import Scaled, shifted
from .._results.wrappers import Estimate, check_accuracy
from .._running.blocks import digest
from .._running.memory import require
from .._running.run import Run
from .batches import entries_together
from .boosters import Representations
from .jobs import ShellSums, evaluate
from .legs import BasisChange, LeggedSum
from .shell_sums import BoostedVertex
from .shells import Shells, check_range

_ROWS = 2048  # planned at a time

Axes = Sequence[Sequence[int]]  # the twice-spins of the five tetrahedra's intertwiners


class Vertices:
    """One call."""

    def __init__(self, representations: Representations, shells: Shells, run: Run) -> None:
        self._representations = representations
        self._shells = shells
        self._run = run

    def _begin(self, j: Array, *rest: Any) -> None:
        """The arguments say what is asked."""
        shells = self._shells
        check_range(self._representations, int(j.max(initial=0)), shells.count)
        self._run.open_checkpoint(
            lambda: digest("shells", *self._representations, tuple(shells.levels), shells.gauge, j, *rest)
        )

    def _vertex(self, j: Sequence[int], axes: Axes, vectors: Sequence[Array] | None = None) -> BoostedVertex:
        shells = self._shells
        faces, boosted = shells.turned_faces(j), vectors and shells.turned(vectors)[1:]
        return BoostedVertex(self._representations, faces, shells.turned(axes), shells.levels, boosted)

    def _each(self, rows: Array, axes_of: Callable[[int], Axes], take: Callable[[int, Array, Array], None]) -> None:
        """Call take(row, values[result, five axes], absolute errors[result]), unless one of its axes is empty."""
        shells = self._shells

        def evaluate_some(numbers: range, run: Run) -> None:
            live = [(n, axes) for n in numbers if all(axes := axes_of(n))]

            def finish(place: int, sums: ShellSums) -> None:
                n = live[place][0]
                take(n, *shells.reduced(shells.turned_back(sums.values), sums.errors.max(axis=1), rows[n]))

            evaluate([self._vertex(rows[n].tolist(), axes) for n, axes in live], run, finish)

        if len(rows) <= _ROWS:
            evaluate_some(range(len(rows)), self._run)
            return
        with self._run.bar(len(rows), "sum over shells") as bar:
            for start in range(0, len(rows), _ROWS):
                numbers = range(start, min(len(rows), start + _ROWS))
                evaluate_some(numbers, self._run.but(progress=bar.part(len(numbers))))

    def _judged(
        self,
        what: str,
        values: Array,
        errors: Array,
        sizes: Array,
        batch: tuple[int, ...],
        advice: Callable[[], str] = str,
    ) -> Estimate:
        """The arrays start with the axes [result, row]. What is smaller than its own rounding error becomes zero."""
        lost = (errors >= sizes) & (errors > 0) & (not self._shells.extrapolate)
        values[lost] = 0
        with np.errstate(all="ignore"):
            errors = np.where(lost, math.inf, np.where(errors > 0, errors / sizes, 0))
        worst = errors.max(axis=0)
        if (missed := np.flatnonzero(worst > self._run.rtol)).size and not self._shells.extrapolate:
            others = f" and {missed.size - 1:,} more: each" if missed.size > 1 else ""
            check_accuracy(position(what, missed[0], batch) + others, worst[missed[0]], self._run.rtol, advice())
        leading = (*[len(values)] * bool(self._shells.chosen), *batch)
        shaped = values.reshape((*leading, *values.shape[2:])), errors.reshape(leading)
        return Estimate(*(array if array.ndim else array.item() for array in shaped))

    def entries(self, batch: Batch) -> Estimate:
        require("this batch", 8.0 * batch.size * (15 + 4 * self._shells.results))
        j, i = batch.rows(0, batch.size)
        self._begin(j, "entries", i)
        values, errors = np.zeros((2, self._shells.results, batch.size))

        def axes_of(n: int) -> Axes:
            return [[spin] * (spin in every) for spin, every in zip(i[n].tolist(), node_channels(j[n].tolist()))]

        def take(n: int, found: Array, error: Array) -> None:
            values[:, n] = found.ravel()
            errors[:, n] = error

        shells = self._shells
        turned = j[:, shells.turned_faces(range(10))], i[:, shells.turned(NODES)]
        left = np.arange(batch.size)
        if together := entries_together(self._representations, shells.levels, *turned, self._run):
            done, sums, sum_errors = together
            left = left[~done]
            if shells.extrapolate:
                for n in np.flatnonzero(done).tolist():
                    take(n, *shells.reduced(sums[:, n], sum_errors[:, n], j[n]))
            else:
                values, errors = shells.picked(sums), shells.picked(sum_errors)
        if left.size:
            self._each(j[left], lambda n: axes_of(left[n]), lambda n, *found: take(left[n], *found))
        return self._judged("vertex", values, errors, abs(values), batch.shape)

    def tensors(self, j: Array, axes: Axes, batch: tuple[int, ...]) -> Estimate:
        shape = self._shells.results, len(j), *map(len, axes)
        self._begin(j, "tensors", [tuple(axis) for axis in axes])
        require("this tensor", 8.0 * math.prod(shape))
        values = np.zeros(shape)
        errors, sizes = np.zeros((2, *shape[:2]))

        def places_of(n: int) -> list[list[int]]:
            every = node_channels(j[n].tolist())
            return [sorted((p for p, i in enumerate(axes[e]) if i in every[e]), key=axes[e].__getitem__) for e in NODES]

        def take(n: int, found: Array, error: Array) -> None:
            nonlocal values
            five = tuple(range(1, 6))
            errors[:, n] = error
            sizes[:, n] = np.maximum(found.max(axis=five), -found.min(axis=five))
            places = places_of(n)
            if len(j) == 1 and places == [list(range(len(axis))) for axis in axes]:
                values = found[:, None]  # a copy would double the memory
            else:
                values[:, n][np.ix_(range(len(found)), *places)] = found

        self._each(j, lambda n: [pick(axis, some) for axis, some in zip(axes, places_of(n))], take)
        return self._judged("the tensor", values, errors, sizes, batch)

    def contracted(self, j: Sequence[int], vectors: Sequence[Array], advice: Callable[[], str]) -> Estimate:
        """With a complex vector on each tetrahedron. Its real and imaginary parts are two states of the real sum."""
        shells = self._shells
        self._begin(np.array(j), "contracted", *vectors)
        values = np.zeros(shells.results, complex)
        errors = np.zeros(shells.results)
        if all(vector.any() for vector in vectors):
            exponents = [Scaled(abs(z)).near_one().exponent for z in vectors]
            parts = [shifted(parted(z), -n) for z, n in zip(vectors, exponents)]
            exponent = sum(exponents)
            found: list[ShellSums] = []
            vertex = self._vertex(j, node_channels(j), parts)
            evaluate([vertex], self._run, lambda _, sums: found.append(sums))
            sums, gauged = found[0], parts[shells.gauge]
            total = apply_matrix(gauged, sums.values, 1)
            for _ in NODES:
                total = total[..., 0] + 1j * total[..., 1]
            values, errors = shells.reduced(total, (sums.errors * np.hypot(*gauged.T)).sum(axis=1), j)
            values = Scaled(values, exponent).doubles("the coherent vertex", "these normals are far from any geometry")
            errors = np.ldexp(errors, exponent)
        return self._judged("the coherent vertex", values[:, None], errors[:, None], abs(values[:, None]), (), advice)

    def partly_contracted(self, j: Sequence[int], legs: Sequence[VertexLeg], basis_change: BasisChange) -> Estimate:
        """A tensor over the open legs, for spins that couple."""
        self._begin(np.array(j), "legs", *(part for leg in legs for part in (tuple(leg.window or ()), leg.vector)))
        legged = LeggedSum(self._representations, self._shells, j, legs, basis_change)
        found: list[ShellSums] = []
        evaluate([legged.vertex], self._run, lambda _, sums: found.append(sums))
        values, errors = legged.finish(found[0])
        values, errors = self._shells.reduced(values, errors.reshape(len(errors), -1).max(axis=1), j)
        sizes = abs(values).reshape(len(values), -1).max(axis=1)
        return self._judged("the tensor", values[:, None], errors[:, None], sizes[:, None], ())
