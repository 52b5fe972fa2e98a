"""Evaluates Lorentzian vertices at the labels that users give, and returns results with their errors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._labels.annotations import Array
from .._labels.batches import Batch
from .._labels.graphs import pick
from .._labels.legs import VertexLeg
from .._labels.pent import NODES, face, node_channels
from .._labels.spins import position
from .._results.scaled import Scaled
from .._results.wrappers import Estimate, RelativeErrors, check_accuracy
from .._running.blocks import digest
from .._running.memory import require
from .._running.run import Run
from .batches import entries_together
from .deepening import attempt_shares, next_attempt, warn_of_tail
from .jobs import ShellSums, evaluate
from .legs import BasisChange
from .questions import Axes, Contracted, PartlyContracted, Question, SomeEntries, SymmetricTensor
from .representations import Representations
from .shells import ShellResults, Shells, check_range

_ROWS = 2048  # the most rows of a batch that are planned at a time
_ROW_DOUBLES = 45  # of working memory, for each row of a batch of entries
_RESULT_DOUBLES = 6  # more, for each result of such a row


def _turn(gauge: int, way: int) -> list[int]:
    """The places in a row of ten j and five i that put a tetrahedron first. The way -1 gives the mirror image."""
    faces = [face(c, gauge + way * e - c * (way < 0)) for c in (1, 2) for e in NODES]
    return faces + [10 + (gauge + way * e) % 5 for e in NODES]


_TURNS = np.array([_turn(gauge, way) for way in (1, -1) for gauge in NODES])

Attempt = Callable[[Shells, Array, Run], None]  # sums some rows, and records their answers

Advice = Callable[[int], str]  # says how to mend a row that cancels


class _Answers:
    """The errors and sizes of a call's rows, as [result, row]."""

    def __init__(self, results: int, rows: int) -> None:
        self.roundings, self.tail_errors, self.sizes = np.zeros((3, results, rows))

    def record(self, row: int, found: ShellResults) -> None:
        values = found.values.reshape(len(found.values), -1)
        is_real = values.dtype.kind == "f"  # then no copy is needed
        self.sizes[:, row] = np.maximum(values.max(axis=1), -values.min(axis=1)) if is_real else abs(values).max(axis=1)
        self.roundings[:, row] = found.roundings
        self.tail_errors[:, row] = found.tail_error

    def relative(self, errors: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(errors > 0, errors / self.sizes, 0)


def _in_standard_gauge(shells: Shells, j: Array, i: Array) -> tuple[Array, Array]:
    """Rows of entries, turned so that tetrahedron 0 is the one to fix.

    A limit takes the first in lexicographic order of all the best turns and their mirror images, so that its bits do
    not depend on the numbering.
    """
    rows, allowed = np.hstack([j, i]), shells.gauges_of(j)
    if shells.is_limit:
        allowed = np.hstack([allowed, allowed])
        for places in _TURNS.T:
            labels = np.where(allowed, rows[:, places], np.iinfo(rows.dtype).max)
            allowed &= labels == labels.min(axis=1, keepdims=True)
    turned = np.take_along_axis(rows, _TURNS[allowed.argmax(axis=1)], axis=1)
    return turned[:, :10], turned[:, 10:]


def _as_recorded(steps: Sequence[Sequence[Any]], shells: Shells, rows: Array, run: Run) -> list[Sequence[Any]]:
    """The steps that follow an attempt at some rows. Each row takes the step that the checkpoint has for it, if any.

    A step is a row, its next number of shells, and whether those are in single precision.
    """
    recorded = run.planned_round(steps, "next attempts", shells.count, shells.is_single, rows) if steps else []
    return list({step[0]: step for step in (*steps, *recorded)}.values())


class Vertices:
    """One call on Lorentzian vertices at fixed spins."""

    def __init__(self, representations: Representations, shells: Shells, run: Run) -> None:
        self._representations = representations
        self._shells = shells.in_cheapest_precision(run)
        self._run = run

    def _begin(self, j: Array, *rest: Any) -> None:
        """Checks the spins, and opens the checkpoint. The arguments name the call, for its fingerprint."""
        shells = self._shells
        check_range(self._representations, int(j.max(initial=0)), shells.count)
        truncations = "limit" if shells.is_limit else tuple(shells.truncations)
        self._run.open_checkpoint(
            lambda: digest("shells", *self._representations.key, truncations, shells.gauge, j, *rest)
        )

    def _attempt_of(
        self, question_of: Callable[[int], Question | None], take: Callable[[int, ShellResults], None]
    ) -> Attempt:
        """The attempt that calls take(row, its answer), for each row that has a question."""

        def attempt_some(shells: Shells, rows: Array, run: Run) -> None:
            live = [(row, question) for row in rows.tolist() if (question := question_of(row))]

            def finish(place: int, sums: ShellSums) -> None:
                row, question = live[place]
                take(row, question.answer(shells, sums))

            evaluate([question.vertex(shells) for _, question in live], run, finish)

        def attempt(shells: Shells, rows: Array, run: Run) -> None:
            if len(rows) <= _ROWS:
                attempt_some(shells, rows, run)
                return
            with run.bar(len(rows), "sum over shells") as bar:
                for start in range(0, len(rows), _ROWS):
                    some = rows[start : start + _ROWS]
                    attempt_some(shells, some, run.but(progress=bar.part(len(some))))

        return attempt

    def _converge(
        self, shells: Shells, attempt: Attempt, question_of: Callable[[int], Question | None], answers: _Answers
    ) -> None:
        """Sum every row, and again with more shells or in doubles those that miss the tolerance."""
        run, every = self._run, np.arange(answers.sizes.shape[1])
        if not (shells.is_limit or shells.is_single):
            attempt(shells, every, run)
            return
        waiting = {shells: every.tolist()}
        with run.bar(1, "sum over shells") as bar:
            # With fixed shells, the first attempt has the whole bar, and a second one in doubles has none.
            shares = attempt_shares() if shells.is_limit else iter([1.0, 0.0])
            while waiting:
                shells = min(waiting, key=lambda one: (one.count, not one.is_single))
                rows = np.array(sorted(waiting.pop(shells)), int)
                attempt(shells, rows, run.but(progress=bar.part(next(shares))))
                roundings, tails = (answers.relative(x).max(axis=0) for x in (answers.roundings, answers.tail_errors))
                steps = []  # each is a row, its next number of shells, and whether those are in single precision
                for row in rows[(roundings + tails)[rows] > run.rtol].tolist():
                    question = question_of(row)
                    assert question is not None
                    errors = RelativeErrors(roundings[row], tails[row] * (roundings[row] < 1))
                    if following := next_attempt(shells, errors, run.rtol, question.prospects(shells)):
                        steps.append((row, following.count, following.is_single))
                for row, count, is_single in _as_recorded(steps, shells, rows, run):
                    waiting.setdefault(replace(shells, count=count, is_single=is_single), []).append(row)

    def _judged(
        self, what: str, values: Array, answers: _Answers, batch: tuple[int, ...], advice: Advice = lambda row: ""
    ) -> Estimate:
        """The result of a call, with its relative errors. Warns if a row misses the tolerance.

        The values start with the axes [result, row], and the rows get the shape `batch`. A result that is smaller than
        its own rounding error becomes zero. `what` names the result in a warning.
        """
        shells, rtol = self._shells, self._run.rtol
        has_tolerance = shells.is_limit or not shells.extrapolate
        lost = (answers.roundings >= answers.sizes) & (answers.roundings > 0) & has_tolerance
        values[lost] = 0
        errors = np.where(lost, math.inf, answers.relative(answers.roundings + answers.tail_errors))
        worst = errors.max(axis=0)
        if (missed := np.flatnonzero(worst > rtol)).size and has_tolerance:
            first = int(missed[0])
            what = position(what, first, batch) + (f" and {missed.size - 1:,} more: each" if missed.size > 1 else "")
            if answers.tail_errors[0, first] > answers.roundings[0, first] and not lost[0, first]:
                warn_of_tail(what, worst[first], rtol)
            else:
                check_accuracy(what, worst[first], rtol, advice(first))
        leading = (*[len(values)] * bool(shells.chosen), *batch)
        shaped = values.reshape((*leading, *values.shape[2:])), errors.reshape(leading)
        return Estimate(*(array if array.ndim else array.item() for array in shaped))

    def entries(self, batch: Batch) -> Estimate:
        """The vertex at each row of a batch of ten j and five i."""
        require("this batch", 8.0 * batch.size * (_ROW_DOUBLES + _RESULT_DOUBLES * self._shells.results))
        j, i = batch.rows(0, batch.size)
        self._begin(j, "entries", i)
        j, i = _in_standard_gauge(self._shells, j, i)
        values, answers = np.zeros((self._shells.results, batch.size)), _Answers(self._shells.results, batch.size)

        def question_of(row: int) -> Question | None:
            faces, axes = j[row].tolist(), [[spin] for spin in i[row].tolist()]
            couples = all(spin in every for (spin,), every in zip(axes, node_channels(faces)))
            return SomeEntries(self._representations, faces, axes) if couples else None

        def take(row: int, found: ShellResults) -> None:
            values[:, row] = found.values.ravel()
            answers.record(row, found)

        def attempt(shells: Shells, rows: Array, run: Run) -> None:
            if together := entries_together(self._representations, shells, j[rows], i[rows], run):
                done, sums, errors = together
                if shells.extrapolate:
                    for n in np.flatnonzero(done & errors.any(axis=0)).tolist():
                        found = shells.reduced(sums[:, n], errors[:, n], self._representations, j[rows[n]])
                        take(rows[n], found)
                else:
                    values[:, rows], answers.roundings[:, rows] = shells.picked(sums), shells.picked(errors)
                    answers.sizes[:, rows] = abs(values[:, rows])
                rows = rows[~done]
            if rows.size:
                self._attempt_of(question_of, take)(shells, rows, run)

        self._converge(replace(self._shells, gauge=0), attempt, question_of, answers)
        return self._judged("vertex", values, answers, batch.shape)

    def tensors(self, j: Array, axes: Axes, batch: tuple[int, ...]) -> Estimate:
        """The vertex tensor for each row of j, over the intertwiners on `axes`. The rows get the shape `batch`."""
        shells = self._shells
        shape = shells.results, len(j), *map(len, axes)
        self._begin(j, "tensors", [tuple(axis) for axis in axes])
        require("this tensor", 8.0 * math.prod(shape))
        values, answers, gauges = np.zeros(shape), _Answers(*shape[:2]), shells.gauges_of(j)

        def places_of(row: int) -> list[list[int]]:
            """The places on each axis of the intertwiners that couple, in the order of their spins."""
            every = node_channels(j[row].tolist())
            return [sorted((p for p, i in enumerate(axes[e]) if i in every[e]), key=axes[e].__getitem__) for e in NODES]

        def question_of(row: int) -> Question | None:
            faces, own = j[row].tolist(), [pick(axis, some) for axis, some in zip(axes, places_of(row))]
            if not all(own):
                return None
            if shells.is_limit and gauges[row].sum() > 1 and own == list(map(tuple, node_channels(faces))):
                return SymmetricTensor(self._representations, faces, gauges[row].argmax())
            return SomeEntries(self._representations, faces, own)

        def take(row: int, found: ShellResults) -> None:
            nonlocal values
            answers.record(row, found)
            places = places_of(row)
            if len(j) == 1 and places == [list(range(len(axis))) for axis in axes]:
                values = found.values[:, None]  # a copy would double the memory
            else:
                values[:, row][np.ix_(range(len(found.values)), *places)] = found.values

        self._converge(shells, self._attempt_of(question_of, take), question_of, answers)
        return self._judged("the tensor", values, answers, batch)

    def _answered(self, question: Question) -> tuple[Array, _Answers]:
        """The values of a single question as [result, 1, ...], and their errors."""
        answers, latest = _Answers(self._shells.results, 1), {}

        def take(row: int, found: ShellResults) -> None:
            latest[row] = found.values
            answers.record(row, found)

        self._converge(self._shells, self._attempt_of(lambda _: question, take), lambda _: question, answers)
        return latest[0][:, None], answers

    def contracted(
        self, j: Array, vectors: Sequence[Sequence[Array]], batch: tuple[int, ...], advice: Advice
    ) -> Estimate:
        """The vertex with a complex vector on each tetrahedron, for each row of j."""
        what, shells = "the coherent vertex", self._shells
        self._begin(j if batch else j[0], "contracted", *(vector for five in vectors for vector in five))
        values, answers = np.zeros((shells.results, len(j)), complex), _Answers(shells.results, len(j))
        questions = [
            Contracted(self._representations, faces, five) if all(vector.any() for vector in five) else None
            for faces, five in zip(j.tolist(), vectors)
        ]

        def take(row: int, found: ShellResults) -> None:
            values[:, row] = found.values
            answers.record(row, found)

        self._converge(shells, self._attempt_of(questions.__getitem__, take), questions.__getitem__, answers)
        for row, question in enumerate(questions):
            if question:
                own = Scaled(values[:, row], question.exponent)
                values[:, row] = own.doubles(position(what, row, batch), "these normals are far from any geometry")
        return self._judged(what, values, answers, batch, advice)

    def partly_contracted(self, j: Sequence[int], legs: Sequence[VertexLeg], basis_change: BasisChange) -> Estimate:
        """The vertex with vectors on some legs, as a tensor over the open ones. Its spins must couple."""
        self._begin(np.array(j), "legs", *(part for leg in legs for part in (tuple(leg.window or ()), leg.vector)))
        values, answers = self._answered(PartlyContracted(self._representations, j, legs, basis_change))
        return self._judged("the tensor", values, answers, ())
