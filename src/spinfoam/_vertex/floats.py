"""Vertices at fixed spins in floating point, each in the cheapest arithmetic that meets the tolerance."""

import math
from collections.abc import Callable, Sequence

import gmpy2
import numpy as np

from .._core.base.workspace import Workspace
from .._core.symbols.deformed import RootOfUnity
from .._core.symbols.petals import Scale
from .._core.vertex.batch import FAINTEST_BOUND, Method, evaluate_rows
from .._core.vertex.large import LargeVertex, Task
from .._core.vertex.plan import Kind
from .._labels.annotations import Array
from .._labels.row import OPEN, WIDTH, I
from .._results.forms import ERROR_COLUMN, Collector
from .._results.numbers import WORDS_BITS, Real, Surd, insulated, join, words
from .._running.memory import threads_that_fit
from .._running.patience import announce
from .._running.progress import Advance
from .._running.run import Run
from .._running.threads import INLINE, share

_SHORT = 1e-3  # seconds; threads would only slow down work that is shorter than this
_BRIEF = 0.03  # seconds; nobody needs to interrupt work that is shorter than this
_GROUPS_PER_THREAD = 6
_CHUNK = 2048  # rows of a batch in one task
_TASKS_PER_THREAD = 8
_BEST_OF_DOUBLES = 1e-15  # a smaller rtol starts in double-double
_TWIN_SAFETY = 8  # the factor on the change that a shake makes; the shake is itself some eight roundings
_TWIN_PARTS = 8  # fewer differences than this could all be small by chance
_BOUND_MARGIN = 1e-9  # relative; it covers the rounding of an upper bound


def _run_tasks(vertex: LargeVertex, tasks: list[Task], seconds: float, run: Run) -> None:
    """Share some tasks of a vertex among the threads. `seconds` is their estimated time on one thread."""
    announce("this vertex", seconds / run.threads)
    tasks.sort(key=lambda task: -task.cost)
    # Each return to Python may have to wait for the interpreter lock, so short tasks go in groups of equal cost.
    count = min(len(tasks), max(_GROUPS_PER_THREAD * run.threads, int(seconds / _SHORT)))
    with run.bar(sum(task.cost for task in tasks), "vertex") as bar:

        def run_group(group: list[Task], workspace: Workspace) -> None:
            vertex.run(group, workspace)
            bar.add(sum(task.cost for task in group))

        threads = INLINE if seconds < _SHORT else run.threads
        share(run_group, [tasks[n::count] for n in range(count)], threads, bar, brief=seconds < _BRIEF)


def open_vertex(spins: Sequence[int], kind: Kind) -> LargeVertex:
    """A vertex whose node weights are left to the caller. `spins` is a row, or its start; the rest is taken as 0."""
    row = [*spins, *[0] * (WIDTH - len(spins))]
    row[I] = [OPEN] * 5
    return LargeVertex(row, kind, Scale.UNIT)


def fill(vertex: LargeVertex, run: Run) -> None:
    """Fill the tables of a vertex that has been allocated."""
    _run_tasks(vertex, vertex.filling(), vertex.filling_seconds, run.but(progress=False))


def prepare(vertex: LargeVertex, wide: bool, run: Run) -> Run:
    """Fill the tables, in double-double if `wide`. Returns the run with as many threads as memory allows."""
    run = run.but(threads=threads_that_fit("this vertex", lambda n: vertex.bytes_needed(n) * (1 + wide), run.threads))
    vertex.allocate(wide)
    fill(vertex, run)
    return run


def add_up(vertex: LargeVertex, run: Run) -> tuple[Real, Real]:
    """The sum of a vertex whose nodes have their weights, without its `factor`; and a bound on the rounding error."""
    _run_tasks(vertex, vertex.summing(run.threads) + vertex.bounding(), vertex.summing_seconds, run)
    return join(*vertex.total, 0), vertex.rounding * max(vertex.bound, FAINTEST_BOUND / vertex.rounding)


def _twin_error(vertex: LargeVertex, run: Run) -> float:
    """The error as measured by summing again with shaken tables.

    The bound in `add_up` lets every rounding push the same way, which overstates the error of a
    long oscillating sum by many digits.
    """
    before = vertex.parts
    if sum(part != 0 for part in before) < _TWIN_PARTS:
        return math.inf
    vertex.shake()
    _run_tasks(vertex, vertex.summing(run.threads), vertex.summing_seconds, run)
    return _TWIN_SAFETY * math.fsum(abs(x - y) for x, y in zip(before, vertex.parts)) + FAINTEST_BOUND


@insulated
def _large(vertex: LargeVertex, run: Run) -> list[float] | None:
    """A result like those of `evaluate_rows`, or None if floating point cannot meet the tolerance."""
    for wide in [True] if run.rtol < _BEST_OF_DOUBLES else [False, True]:
        run = prepare(vertex, wide, run)
        vertex.weigh()
        value, error = add_up(vertex, run)
        size = float(abs(value))
        method = Method.DOUBLE_DOUBLE if wide else Method.DOUBLE
        if not wide and run.rtol * (size - error) < error < size:
            error = _twin_error(vertex, run)
            method = Method.DOUBLE_TWICE
        if error <= run.rtol * (size - error):
            with gmpy2.context(precision=WORDS_BITS):
                return [*words(value * join(*vertex.factor)), error / (size - error), method]
    return None


@insulated
def upper_bound(row: Sequence[int], kind: Kind, scale: Scale, run: Run) -> Real:
    """A number that |vertex| cannot exceed, at the cost of O(j^4)."""
    vertex = LargeVertex(row, kind, scale)
    if vertex.vanishes:
        return gmpy2.mpfr(0)
    run = prepare(vertex, wide=False, run=run)
    vertex.weigh()
    _run_tasks(vertex, vertex.bounding(summed=False), vertex.filling_seconds, run)
    return abs(join(*vertex.factor)) * max(vertex.bound, FAINTEST_BOUND) * (1 + _BOUND_MARGIN)


def evaluate(
    rows: Callable[[int, int], Array],
    exactly: Callable[[int, Advance], Surd],
    kind: Kind,
    scale: Scale,
    root: RootOfUnity | None,
    out: Collector,
    run: Run,
) -> None:
    """Fill `out` with a batch of vertices. Small ones go first, side by side, and then the others one by one.

    `rows(start, stop)` gives some of the batch's rows. `exactly(n, advance)` gives the n-th vertex by the slow twin,
    for those that floating point cannot settle.
    """
    size = len(out.values)
    length = max(1, min(_CHUNK, size // (_TASKS_PER_THREAD * run.threads)))
    unsettled: dict[int, Array] = {}  # the errors of a chunk, by its start

    def run_chunk(start: int, workspace: Workspace) -> None:
        stop = min(size, start + length)
        results = np.empty((stop - start, 5))
        evaluate_rows(rows(start, stop), kind, scale, root, run.rtol, results, workspace)
        if count := int(np.count_nonzero(~np.isfinite(results[:, ERROR_COLUMN]))):
            unsettled[start] = results[:, ERROR_COLUMN].astype(np.float16)
        out.put_words(start, results)
        bar.add(stop - start - count)

    def settle(n: int, large: bool) -> None:
        """Work out a vertex that the kernel for small ones has left: in floats if it is `large`, or else exactly."""
        advance = bar.part(1)
        result = None
        if large:
            result = _large(LargeVertex(rows(n, n + 1)[0].tolist(), kind, scale, root), run.but(progress=advance))
        out.put_words(n, np.array([result or [*words(exactly(n, advance).real(WORDS_BITS)), 0, Method.EXACT]]))
        advance(1)

    with run.bar(size, "vertex") as bar:
        share(run_chunk, range(0, size, length), INLINE if size < _TASKS_PER_THREAD else run.threads, bar)
        for start, errors in sorted(unsettled.items()):
            for n in np.flatnonzero(~np.isfinite(errors)):
                # The error is NaN for a vertex that was too large, and infinite for one that cancelled too far.
                settle(start + int(n), large=bool(np.isnan(errors[n])))
