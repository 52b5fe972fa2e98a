"""Many single entries of small vertices, which compiled code sets up and sums in chunks."""

import functools

import numpy as np

from .._core.base.workspace import Workspace
from .._core.lorentzian.layouts import NODE_FACES
from .._core.lorentzian.sums import sum_entries
from .._costs import FLOP_RATE
from .._labels.annotations import Array
from .._labels.pent import NODES, faces_of
from .._results.numbers import insulated
from .._running.blocks import Block, Job, Label, Prepared, digest
from .._running.old_files import old_files
from .._running.run import Run
from .boosters import Legs, boosters
from .representations import Representations
from .shell_sums import is_brief
from .shells import Shells
from .timing import vertex_seconds

_CHUNK_SECONDS = 8e-3  # the time that one block should take
_FEWEST_ROWS = 4  # with fewer brief rows than this, each is summed by itself
_MOST_BLOCKS = 4000


class _Entries(Job):
    """A batch of single entries. A block is the rows (start, stop), and gives [row, value or error, truncation]."""

    def __init__(self, representations: Representations, truncations: range, rows: Array, is_single: bool) -> None:
        """A row is ten j and five i."""
        self._representations = representations
        self._truncations = truncations
        self._rows = rows
        self._is_single = is_single

    @functools.cached_property
    def key(self) -> str:
        precision = ["single"] * self._is_single
        return digest("entries", *self._representations.key, tuple(self._truncations), self._rows, *precision)[:16]

    def prepare(self, threads: int) -> Prepared:
        j, i = np.ascontiguousarray(self._rows[:, :10]), np.ascontiguousarray(self._rows[:, 10:])
        # A booster is named by four spins and an i. Those with the first two spins exchanged are the same one.
        nodes = np.concatenate([j[:, NODE_FACES], i[:, 1:, None]], axis=2)
        nodes[..., :2].sort()
        distinct, numbers = _distinct_rows(nodes.reshape(-1, 5))

        def booster(number: int, work: Workspace) -> Array:
            *faces, spin = distinct[number].tolist()
            legs = Legs.up_to(tuple(faces), self._truncations[-1], self._is_single)
            return boosters(self._representations, legs, range(spin, spin + 1, 2), work)

        @insulated
        def run(label: Label, work: Workspace) -> Array:
            start, stop = label
            needed, chosen = np.unique(numbers[4 * start : 4 * stop], return_inverse=True)
            tables = [booster(number, work) for number in needed]
            places = chosen.astype(np.intc).reshape(-1, 4)
            return sum_entries(
                j[start:stop], i[start:stop], self._truncations, tables, places, self._is_single, work
            ).ravel()

        return Prepared(run, threads, nodes.nbytes)


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows in lexicographic order, and the number among them of each given row."""
    order = np.lexsort(rows.T[::-1])
    is_new = np.concatenate([[True], (rows[order[1:]] != rows[order[:-1]]).any(axis=1)])
    numbers = np.empty(len(rows), np.intp)
    numbers[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], numbers


def _couple(j: Array, i: Array) -> Array:
    """Whether all five intertwiners couple, in each row of ten j and five i."""
    a, b, c, d = np.moveaxis(j[:, [faces_of(e) for e in NODES]], -1, 0)
    within = (np.maximum(abs(a - b), abs(c - d)) <= i) & (i <= np.minimum(a + b, c + d))
    return np.asarray((within & ((a + b + i) % 2 == 0) & ((c + d + i) % 2 == 0)).all(axis=1))


def entries_together(
    representations: Representations, shells: Shells, j: Array, i: Array, run: Run
) -> tuple[Array, Array, Array] | None:
    """Sums those rows of j and i that are brief, in compiled chunks. Tetrahedron 0 is gauge-fixed.

    Gives a mask of the rows that are done, and the values and their absolute errors as [truncation, row]. A row that
    does not couple counts as done. Gives None if too few rows are brief, or if an old checkpoint has them one by one.
    """
    truncations = shells.truncations
    largest = j.max(axis=1, initial=0)
    bound = int(largest[is_brief(largest, 1, truncations[-1])].max(initial=-1))
    couples = _couple(j, i)
    brief = largest <= run.planned(bound, "largest brief spin", truncations[-1])
    live = np.flatnonzero(couples & brief)
    if len(live) < _FEWEST_ROWS:
        return None
    rows, numbers = _distinct_rows(np.hstack([j[live], i[live]]))
    seconds = vertex_seconds(rows[:, :10], rows[:, 10] + 1, np.ones((len(rows), 5)), truncations)
    job = _Entries(representations, truncations, rows, shells.is_single)
    is_old = run.resumes_old_file and not run.has_records(job)
    if is_old and old_files().has_single_entries(representations, truncations, j, i, run):
        return None
    chunk_rows = int(max(1, _CHUNK_SECONDS / seconds.mean(), len(rows) / _MOST_BLOCKS))
    # A checkpoint that has a block of this job decides the size of the others.
    chunk_rows = next((label[1] - label[0] for key, label in run.saved_jobs().items() if key == job.key), chunk_rows)
    chunks = [(start, start + chunk_rows) for start in range(0, len(rows), chunk_rows)]
    blocks = [Block(job, (start, stop), FLOP_RATE * seconds[start:stop].sum()) for start, stop in chunks]
    found = np.zeros((len(j), 2, len(truncations)))
    found[live] = np.concatenate(run.results(blocks, "sum over shells")).reshape(-1, 2, len(truncations))[numbers]
    return brief | ~couples, found[:, 0].T, found[:, 1].T
