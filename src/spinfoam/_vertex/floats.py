"""Vertices at fixed spins in floating point, each in the cheapest arithmetic that meets the tolerance."""

import math
import warnings
from collections.abc import Callable, Sequence

import gmpy2
import numpy as np

from ._core.batch import FAINTEST_BOUND, METHODS, evaluate_rows
from ._core.fusion import SCALES
from ._core.network import KINDS
from ._core.vertex import Vertex
from ._core.workspace import Workspace
from ._memory import threads_that_fit
from ._progress import Progress, ProgressOption
from ._results import Collector, Real, Surd, join, own_context, words
from ._row import OPEN, WIDTH, I
from ._spins import Array
from ._threads import INLINE, share

Task = tuple[float, int, int, int, int]

_SHORT = 1e-3  # seconds; threads would only slow this down
_SLOW_IF_EXACT = 0.05  # seconds in doubles; rationals take some ten thousand times as long
_CHUNK = 2048  # rows
_TWIN_SAFETY = 8  # on top of a shake some eight times the size of a rounding
_TWIN_PARTS = 8  # fewer differences than this could all be small by chance


def _run(vertex: Vertex, tasks: list[Task], seconds: float, threads: int, progress: ProgressOption = False) -> None:
    tasks.sort(key=lambda task: -task[0])
    with Progress(progress, sum(task[0] for task in tasks), "vertex") as bar:

        def run(task: Task, workspace: Workspace) -> None:
            vertex.run(task, workspace)
            bar.add(task[0])

        share(run, tasks, INLINE if seconds < _SHORT else threads, bar)


def open_vertex(spins: Sequence[int], kind: str) -> Vertex:
    """A vertex whose node weights are left to the caller, from a row or from as much of its start as it needs."""
    row = [*spins, *[0] * (WIDTH - len(spins))]
    row[I] = [OPEN] * 5
    return Vertex(row, KINDS[kind], SCALES["unit"])


def fill(vertex: Vertex, threads: int) -> None:
    _run(vertex, vertex.filling(), vertex.seconds[0], threads)


def prepare(vertex: Vertex, wide: bool, threads: int) -> int:
    """Fill the tables. Returns the number of threads that memory allows."""
    threads = threads_that_fit("this vertex", lambda n: vertex.bytes_needed(n) * (1 + wide), threads)
    vertex.allocate(wide)
    fill(vertex, threads)
    return threads


def add_up(vertex: Vertex, threads: int, progress: ProgressOption) -> tuple[Real, Real]:
    """The sum over a weighed vertex, without its factor, and a bound on its rounding error."""
    _run(vertex, vertex.summing(threads) + vertex.bounding(), vertex.seconds[1], threads, progress)
    return join(*vertex.total, 0), vertex.rounding * max(vertex.bound, FAINTEST_BOUND / vertex.rounding)


def _twin_error(vertex: Vertex, threads: int, progress: ProgressOption) -> float:
    """The error as measured by summing again with shaken tables.

    The bound in `add_up` lets every rounding push the same way, which overstates the error of a
    long oscillating sum by many digits.
    """
    before = vertex.parts
    if sum(part != 0 for part in before) < _TWIN_PARTS:
        return math.inf
    vertex.shake()
    _run(vertex, vertex.summing(threads), vertex.seconds[1], threads, progress)
    return _TWIN_SAFETY * math.fsum(abs(x - y) for x, y in zip(before, vertex.parts)) + FAINTEST_BOUND


@own_context
def _large(vertex: Vertex, rtol: float, threads: int, progress: ProgressOption) -> list[float] | None:
    """A row like those of `evaluate_rows`, or None if floating point cannot meet the tolerance."""
    for wide in (False, True)[rtol < 1e-15 :]:
        threads = prepare(vertex, wide, threads)
        vertex.weigh()
        value, error = add_up(vertex, threads, progress)
        size, method = float(abs(value)), "double-double" if wide else "double"
        if not wide and rtol * (size - error) < error < size:
            error, method = _twin_error(vertex, threads, progress), "double, twice"
        if error <= rtol * (size - error):
            with gmpy2.context(precision=128):
                return [*words(value * join(*vertex.factor)), error / (size - error), METHODS.index(method)]
    if vertex.seconds[1] > _SLOW_IF_EXACT:
        message = (
            "this vertex needs exact arithmetic to meet its tolerance, which may take hours; a larger rtol may not"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=6)
    return None


@own_context
def upper_bound(row: Sequence[int], kind: str, scale: str, threads: int) -> Real:
    """A number that |vertex| cannot exceed, at the cost of O(j^4)."""
    vertex = Vertex(row, KINDS[kind], SCALES[scale])
    if vertex.vanishes:
        return gmpy2.mpfr(0)
    threads = prepare(vertex, False, threads)
    vertex.weigh()
    _run(vertex, vertex.bounding(summed=False), vertex.seconds[0], threads)
    return abs(join(*vertex.factor)) * max(vertex.bound, FAINTEST_BOUND) * (1 + 1e-9)


def evaluate(
    rows: Callable[[int, int], Array],
    exactly: Callable[[int], Surd],
    out: Collector,
    *,
    kind: str,
    scale: str,
    rtol: float,
    threads: int,
    progress: ProgressOption,
) -> None:
    """Fill `out` from rows(start, stop)."""
    size = len(out.values)
    length = max(1, min(_CHUNK, size // (8 * threads)))
    left_over: list[tuple[int, Array]] = []

    def run(start: int, workspace: Workspace) -> None:
        stop = min(size, start + length)
        results = np.empty((stop - start, 5))
        evaluate_rows(rows(start, stop), KINDS[kind], SCALES[scale], rtol, results, workspace)
        if unfinished := int(np.count_nonzero(~np.isfinite(results[:, 3]))):
            left_over.append((start, results[:, 3].astype(np.float16)))
        out.put_words(start, results)
        bar.add(stop - start - unfinished)

    def finish(n: int, large: bool) -> None:
        result, done = None, 0.0

        def advance(fraction: float) -> None:
            nonlocal done
            bar.add(max(0, fraction - done))
            done = max(done, fraction)
            bar.show()

        if large:
            result = _large(Vertex(rows(n, n + 1)[0].tolist(), KINDS[kind], SCALES[scale]), rtol, threads, advance)
        out.put_words(n, np.array([result or [*words(exactly(n).real(128)), 0, METHODS.index("exact")]]))
        advance(1)

    with Progress(progress, size, "vertex") as bar:
        share(run, range(0, size, length), INLINE if size < 8 else threads, bar)
        for start, errors in sorted(left_over, key=lambda pair: pair[0]):
            for n in np.flatnonzero(~np.isfinite(errors)):
                finish(start + int(n), bool(np.isnan(errors[n])))
