"""A spin network at many spins in floating point, as a job of independent blocks.

A row of spins that would take long, or much memory, is cut into **pieces**: each has a part of some summed windows.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.base.workspace import Workspace
from .._costs import FLOP_RATE
from .._labels.annotations import Array
from .._results.wrappers import Cost
from .._running.blocks import Block, Job, Label, Numbers, Prepared, digest
from .._running.memory import require, threads_that_fit
from .._running.run import ROUNDING, Run
from .._running.threads import INLINE
from .formulas import Formula
from .programs import FormulaProgram

_BLOCK_SECONDS = 0.02
_BRIEF = 2e-3  # seconds; work that is shorter than this is not worth a thread
_LONG_PIECE = 0.02  # seconds, beyond which a piece is halved if that adds little work
_WASTE = 1.3  # halving for the sake of time may multiply the work of a row by this much
_ROOMY = 5e8  # bytes of one piece, beyond which it is halved at any cost
_FEW_PIECES = 16  # this many pieces of one row are enough to keep the threads busy
_MOST_PIECES = 1 << 14  # of one row
_MOST_BLOCKS = 4000
_WHAT = "this spin network"

Cut = tuple[int, list[int]]  # a row, and the number of parts of each variable's window


def _largest_piece(windows: Array, parts: Array) -> Array:
    """The windows of one row's largest piece, for each row of `parts`."""
    pieces = np.repeat(windows[None], len(parts), axis=0)
    pieces[:, :, 1] = -(-windows[:, 1] // parts)
    return pieces


def _parts(program: FormulaProgram, windows: Array) -> Array:
    """The number of parts into which to cut each window of one row."""
    parts, piece = np.ones(len(windows), int), program.effort(windows[None])
    (whole_seconds,), (seconds,), (memory,) = piece.seconds, piece.seconds, piece.memory
    while parts.prod() < _MOST_PIECES and (halved := np.flatnonzero(2 * parts <= windows[:, 1])).size:
        trials = parts * (1 + np.eye(len(parts), dtype=int)[halved])
        after = program.effort(_largest_piece(windows, trials))
        best = np.argmin(np.log(after.seconds) + np.log(after.memory) * (memory > _ROOMY))
        is_cheap = trials[best].prod() * after.seconds[best] < _WASTE * whole_seconds
        if memory <= _ROOMY and not (is_cheap and seconds > _LONG_PIECE and parts.prod() < _FEW_PIECES):
            break
        parts, seconds, memory = trials[best], after.seconds[best], after.memory[best]
    return parts


def _pieces(windows: Array, parts: Sequence[int]) -> Array:
    """The windows of every piece of one row, as [piece, variable, (first, count)]."""
    choices = []
    for (first, count), some in zip(windows.tolist(), parts):
        ends = [count * n // some for n in range(some + 1)]
        choices.append([(first + 2 * start, stop - start) for start, stop in itertools.pairwise(ends)])
    return np.array(list(itertools.product(*choices)), np.intc)


class _PieceJob(Job):
    """Evaluates pieces of a formula.

    A block (first, stop) gives a power of two, a value and an error for each piece in that range.
    """

    def __init__(self, program: FormulaProgram, pieces: Array, memory: float, is_brief: bool) -> None:
        self._program = program
        self._pieces = pieces
        self._memory = memory
        self._is_brief = is_brief

    @functools.cached_property
    def key(self) -> str:
        return digest(tuple(self._program.formula), self._pieces.reshape(len(self._pieces), -1))[:16]

    def prepare(self, threads: int) -> Prepared:
        evaluator = self._program.evaluator

        def run(label: Label, work: Workspace) -> Numbers:
            return evaluator.run(self._pieces[slice(*label)], work).ravel()

        if threads != INLINE:
            threads = INLINE if self._is_brief else threads_that_fit(_WHAT, lambda n: n * self._memory, threads)
        return Prepared(run, threads, self._pieces.nbytes)


class PlannedRows:
    """Some rows of twice-spins, with the windows and the pieces of those that do not vanish."""

    def __init__(self, program: FormulaProgram, spins: Array, cuts: Sequence[Any] | None = None) -> None:
        """`spins` has twice-spins as [row, link]. `cuts` come from a checkpoint; by default they are planned here."""
        self.program = program
        self.windows = program.windows(spins)
        self._live = np.flatnonzero(self.windows[:, 0, 1])  # the rows that do not vanish
        effort = program.effort(self.windows[self._live])
        if cuts is None:
            is_long = effort.seconds > max(_LONG_PIECE, effort.seconds.sum() / _FEW_PIECES)
            heavy = self._live[is_long | (effort.memory > _ROOMY)]
            cuts = [(row, _parts(program, self.windows[row]).tolist()) for row in heavy.tolist()]
        self.cuts: list[Cut] = [(row, parts) for row, parts in cuts]
        self._counts = np.ones(len(self._live), int)  # of each row's pieces
        self._terms, self._memory, self._seconds = effort.terms, effort.memory, effort.seconds  # of one piece
        for row, parts in self.cuts:
            place = np.searchsorted(self._live, row)
            one = program.effort(_largest_piece(self.windows[row], np.array([parts])))
            self._counts[place] = math.prod(parts)
            self._terms[place], self._memory[place], self._seconds[place] = one.terms[0], one.memory[0], one.seconds[0]

    def cost(self, threads: int) -> Cost:
        threads = max(1, min(threads, int(self._counts.sum())))
        memory = threads * float(self._memory.max(initial=0))
        return Cost(2 * float(self._counts @ self._terms), memory, float(self._counts @ self._seconds) / threads)

    def check(self, run: Run) -> None:
        """Refuse rows that could never be evaluated."""
        if not self._live.size:
            return
        flop, memory, seconds = cost = self.cost(1)
        hardness = f"{_WHAT}, which grows as j^{self.program.degree} and takes {flop:.1g} flop here,"
        if not self.program.fits_the_kernel:
            raise MemoryError(f"{hardness} has tensors with too many axes ({cost}); use a smaller graph")
        run.announce(hardness.removeprefix("this "), seconds, self._counts.sum(), "use a smaller graph")
        require(hardness, memory, "use smaller spins, or a smaller graph")

    def block_ends(self) -> list[int]:
        """The edges, from 0 on, that part the list of all pieces into blocks of about equal time."""
        times = np.cumsum(np.repeat(self._seconds, self._counts))
        count = int(min(_MOST_BLOCKS, times[-1] / _BLOCK_SECONDS)) if times.size else 0
        ends = np.searchsorted(times, times[-1:] * np.arange(1, count) / count).tolist() if count > 1 else []
        return sorted({0, *ends, len(times)})

    def words(self, ends: Sequence[int], run: Run) -> Array:
        """Run the blocks between `ends`. Gives each row's (high, low, exponent, relative error), for a `Collector`."""
        words = np.zeros((len(self.windows), 4))
        if not self._live.size:
            return words
        pieces = np.repeat(self.windows[self._live], self._counts, axis=0)
        starts = np.cumsum(self._counts) - self._counts
        for row, parts in self.cuts:
            start = starts[np.searchsorted(self._live, row)]
            pieces[start : start + math.prod(parts)] = _pieces(self.windows[row], parts)
        _, memory, seconds = self.cost(1)
        job = _PieceJob(self.program, pieces, memory, seconds < _BRIEF)
        blocks = [Block(job, pair, FLOP_RATE * seconds / (len(ends) - 1)) for pair in itertools.pairwise(ends)]
        exponents, values, errors = np.concatenate(run.results(blocks, "spin network")).reshape(-1, 3).T
        # Add up the pieces of each row, at the largest of their exponents.
        tops = np.maximum.reduceat(exponents, starts)
        shifts = (exponents - np.repeat(tops, self._counts)).astype(np.intc)
        errors = errors + ROUNDING * np.repeat(self._counts - 1, self._counts) * abs(values)
        values, errors = (np.add.reduceat(np.ldexp(array, shifts), starts) for array in (values, errors))
        with np.errstate(divide="ignore", over="ignore"):
            words[self._live] = np.column_stack([values, 0 * values, tops, errors / abs(values)])
        return words


def evaluated(program: FormulaProgram, spins: Array, run: Run) -> tuple[PlannedRows, Array]:
    """Evaluate a formula at rows of twice-spins. Returns the plan, which may be a checkpoint's, and its `words`."""
    rows = PlannedRows(program, spins)
    if not run.may_resume:
        rows.check(run)
    fresh = rows.program.formula, rows.cuts, rows.block_ends()
    formula, cuts, ends = plan = run.planned(fresh, "spin network", spins)
    if plan is not fresh:
        rows = PlannedRows(FormulaProgram(Formula.read(formula)), spins, cuts)
    return rows, rows.words(ends, run)
