"""`Run`, which carries the options of a call that may take long, and runs its blocks as those options say."""

import contextlib
import copy
import itertools
import os
import secrets
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypedDict

from .._core.base.workspace import Workspace
from .._costs import FLOP_RATE
from . import portable
from .blocks import Block, Job, Label, Numbers, Prepared, digest
from .checkpoint import Checkpoint, Rules, rules_of
from .executors import adapted, run_on
from .patience import announce
from .progress import Progress, ProgressOption
from .threads import INLINE, share, thread_count
from .warning import warn

Executor: TypeAlias = Any  # a concurrent.futures.Executor, or a Dask client
CheckpointOption: TypeAlias = str | os.PathLike[str] | Checkpoint | None

ROUNDING = 2.0**-53  # the relative error of one operation on doubles
DEFAULT_RTOL = 1e-10


class ShortOptions(TypedDict, total=False):
    """The keywords of a call that runs in this process, for the overloads that type checkers read."""

    rtol: float
    threads: int | None
    progress: ProgressOption


class LongOptions(ShortOptions, total=False):
    """The keywords of a long sum."""

    executor: Executor
    checkpoint: CheckpointOption


def tolerance(rtol: float) -> float:
    """A user's `rtol`, checked."""
    try:
        if 2 * ROUNDING <= rtol < 1:
            return float(rtol)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"rtol is {rtol!r}; write a number from 2.3e-16 up to 1. For more digits use exact or precision")


def _always(plan: Any) -> bool:
    return True


class Run:
    """The five options that users give as keywords, checked."""

    def __init__(
        self,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
        rtol: float = DEFAULT_RTOL,
    ) -> None:
        self.rtol = tolerance(rtol)
        self.goal = repr(self.rtol)  # what the user asked for, by which the plans of rounds are told apart
        self.threads = thread_count(threads)
        self.progress = progress
        self._pool = None if executor is None else adapted(executor)
        self._checkpoint = checkpoint  # a path, until it is opened
        self._announced: set[str] = set()  # the titles that were warned of; all copies share this set

    def but(self, **changes: Any) -> "Run":
        """A copy with another rtol, threads or progress, for one part of the work."""
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed

    def bar(self, total: float, title: str) -> Progress:
        return Progress(self.progress, total, title)

    def announce(self, title: str, seconds: float, blocks: float, other_mend: str = "") -> None:
        """Warn of long work, once for each title, or refuse it.

        The work takes `seconds` on one thread, and at most `blocks` threads can share it. `other_mend` is advice that a
        refusal gives before the usual one. An executor may be of any size, so work on one is never refused.
        """
        threads = self.threads if self._pool is None else self._pool.threads() or self.threads
        mend = None
        if self._pool is None:
            mend = "use smaller spins, or give an executor to run it on a cluster"
            if other_mend:
                mend = f"{other_mend}, {mend}"
        if title not in self._announced and announce(f"this {title}", seconds / max(1, min(threads, blocks)), mend):
            self._announced.add(title)

    def warn_if_unused(self) -> None:
        """Warn that an exact calculation ignores the executor and the checkpoint, if either was given."""
        if self._pool is not None or self._checkpoint is not None:
            warn("exact=True runs here in one piece, and uses neither executor nor checkpoint")

    def open_checkpoint(self, fingerprint: Callable[[], str], author: str = "") -> None:
        """Open the checkpoint for a problem, unless it is open for a larger one that this is part of."""
        if self._checkpoint is not None and not isinstance(self._checkpoint, Checkpoint):
            self._checkpoint = Checkpoint(self._checkpoint, fingerprint(), author)

    @property
    def has_checkpoint(self) -> bool:
        return self._checkpoint is not None

    def planned(self, fresh: Any, *subject: Any) -> Any:
        """The plan to follow: the checkpoint's, or else the `fresh` one, which is then recorded.

        `subject` says what is being decided, in terms that `digest` takes. A recorded plan has lists for its tuples.
        """
        if not isinstance(self._checkpoint, Checkpoint):
            return fresh
        return self._checkpoint.plans.followed(fresh, digest(*subject), None, _always)

    def planned_round(self, fresh: Any, *subject: Any, fits: Callable[[Any], bool] = _always) -> Any:
        """Like `planned`, for a plan that depends on the goal. fits(plan) says if one for another goal may serve."""
        if not isinstance(self._checkpoint, Checkpoint):
            return fresh
        return self._checkpoint.plans.followed(fresh, digest(*subject), self.goal, fits)

    def note(self, name: str, values: Any) -> None:
        """Keep a finding in the checkpoint, if there is one, for the run that resumes it."""
        if isinstance(self._checkpoint, Checkpoint):
            self._checkpoint.plans.add(name, values)

    def noted(self, name: str) -> Any:
        """The latest `note` of this name, or None."""
        return self._checkpoint.plans.latest(name) if isinstance(self._checkpoint, Checkpoint) else None

    def keep_apart_on_workers(self) -> None:
        """Keep workers from reusing an earlier run's jobs, since a key misses some changes of a user's function."""
        if self._pool is not None:
            self._pool.suffix = secrets.token_hex(8)

    @property
    def rules(self) -> Rules:
        """The rules by which the keys of the run's checkpoint were made."""
        path = self._checkpoint.path if isinstance(self._checkpoint, Checkpoint) else self._checkpoint
        return Rules.PRESENT if path is None else rules_of(path)

    @property
    def resumes_old_file(self) -> bool:
        """Whether the run's checkpoint has blocks, and was begun by a release that recorded no plans."""
        return self.has_records() and self.rules is not Rules.PRESENT

    @property
    def may_resume(self) -> bool:
        """Whether the run's checkpoint may hold finished blocks. This can be asked before the checkpoint is opened."""
        if isinstance(self._checkpoint, Checkpoint):
            return bool(self._checkpoint.jobs)
        return isinstance(self._checkpoint, str | os.PathLike) and os.path.isfile(self._checkpoint)

    def arithmetic(self) -> contextlib.AbstractContextManager[None]:
        """A context in which `portable` has the elementary functions that the checkpoint's keys were made with."""
        return portable.c_library(self.rules is Rules.C_LIBRARY)

    def has_records(self, job: Job | None = None) -> bool:
        """Whether the checkpoint was opened with finished blocks; of the job, if one is given."""
        return bool(self.saved_jobs()) if job is None else job.key in self.saved_jobs()

    def saved_jobs(self) -> dict[str, Label]:
        """The jobs that the checkpoint was opened with, by key, each with the label of one finished block."""
        return self._checkpoint.jobs if isinstance(self._checkpoint, Checkpoint) else {}

    def saved_blocks(self) -> list[tuple[str, Label]]:
        """The job's key and the label of each block that the checkpoint was opened with, in the order of its file."""
        return self._checkpoint.earlier_blocks if isinstance(self._checkpoint, Checkpoint) else []

    def has_finished(self, block: Block) -> bool:
        saved = self._checkpoint
        return isinstance(saved, Checkpoint) and block.key in saved.results

    def results(self, blocks: Sequence[Block], title: str) -> list[Numbers]:
        """The result of each block, from the checkpoint or by running it."""
        results: dict[int, Numbers] = {}
        self.stream(blocks, title, results.__setitem__)
        return [results[n] for n in range(len(blocks))]

    def stream(self, blocks: Sequence[Block], title: str, take: Callable[[int, Numbers], None]) -> None:
        """Call take(n, result) for each block as it finishes, from any thread."""
        saved = self._checkpoint if isinstance(self._checkpoint, Checkpoint) else None
        waiting = []
        for n, block in enumerate(blocks):
            if saved and block.key in saved.results:
                take(n, saved.results[block.key])
            else:
                waiting.append(n)
        if saved and blocks:
            saved.report_use(len(waiting) < len(blocks))
        waiting.sort(key=lambda n: -blocks[n].cost)
        flop = sum(blocks[n].cost for n in waiting)
        if waiting:
            self.announce(title, flop / FLOP_RATE, len(waiting))

        def finish(n: int, values: Numbers) -> None:
            if saved:
                saved.save(blocks[n].key, values)
            take(n, values)
            bar.add(blocks[n].cost)

        with self.bar(flop, title) as bar:
            if self._pool is None:
                self._run_here(blocks, waiting, finish, bar)
            else:
                run_on(self._pool, blocks, waiting, finish, bar)

    def _run_here(
        self, blocks: Sequence[Block], waiting: list[int], finish: Callable[[int, Numbers], None], bar: Progress
    ) -> None:
        """Run the `waiting` blocks on this process's threads, job by job, holding one job's tables at a time."""

        def run_all(prepared: Prepared, some: list[int]) -> None:
            def run(n: int, workspace: Workspace) -> None:
                finish(n, prepared.run(blocks[n].label, workspace))
                if prepared.threads == INLINE:
                    bar.show()

            share(run, some, prepared.threads, bar)

        waiting.sort(key=lambda n: blocks[n].job.key)
        for _, group in itertools.groupby(waiting, key=lambda n: blocks[n].job.key):
            some = list(group)
            run_all(blocks[some[0]].job.prepare(self.threads), some)
            bar.show()
