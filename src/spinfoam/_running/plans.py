"""The plans that a checkpoint records, so that a later version can finish its work even if it would plan otherwise.

A plan is plain data that says which blocks to run. Some plans follow from the problem alone. Those of a **round** also
follow from the run's goal, which is its tolerance or its number of samples.
"""

import collections
import json
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from .. import _version
from .blocks import digest


class RecordedPlan(NamedTuple):
    version: str  # of the library that made it
    goal: str | None  # None if the plan serves any goal
    plan: Any


def _as_list(array: Any) -> Any:
    return array.tolist()


class PlanBook:
    """The plans of one checkpoint. New ones wait until a block is saved, so a run with nothing to do writes nothing."""

    def __init__(self) -> None:
        self._recorded: dict[str, list[RecordedPlan]] = collections.defaultdict(list)
        self._asked: collections.Counter[str] = collections.Counter()
        self._unwritten: list[bytes] = []
        self._lock = threading.Lock()

    def read(self, line: bytes) -> None:
        """Take in a line that `unwritten` once gave."""
        name, text = line.decode().split(" ", 1)
        self._recorded[name].append(RecordedPlan(*json.loads(text)))

    def unwritten(self) -> list[bytes]:
        """The lines of the plans that were added since the last call."""
        with self._lock:
            lines, self._unwritten = self._unwritten, []
        return lines

    def add(self, name: str, plan: Any, goal: str | None = None) -> None:
        """Record a plan. It reaches the file with the next block that is saved."""
        text = json.dumps([_version.__version__, goal, plan], separators=(",", ":"), default=_as_list)
        line = f"{name} {text}".encode()
        self.read(line)
        with self._lock:
            self._unwritten.append(line)

    def latest(self, name: str) -> Any:
        """The last plan of this name; None if there is none."""
        return self._recorded[name][-1].plan if self._recorded[name] else None

    def followed(self, fresh: Any, subject: str, goal: str | None, fits: Callable[[Any], bool]) -> Any:
        """The plan that an earlier run made at this point, or else the `fresh` one, which is then recorded.

        A point is named by the `subject`, and by how often that has been asked about. A plan for the same goal is
        always followed. One for another goal is followed only if another version made it, and fits(plan) is true.
        This version need not follow its own: by planning anew it finds its blocks, and has the bits of a fresh run.
        """
        self._asked[subject] += 1
        name = digest(subject, self._asked[subject])[:16]
        recorded = self._recorded[name]
        usable = [one for one in recorded if one.goal == goal]
        usable = usable or [one for one in recorded if one.version != _version.__version__ and fits(one.plan)]
        if usable:
            return usable[-1].plan
        self.add(name, fresh, goal)
        return fresh
