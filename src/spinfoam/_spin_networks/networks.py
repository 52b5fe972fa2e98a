"""Spin networks as users give and evaluate them."""

import collections
import functools
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from .._labels.annotations import Array, Spins
from .._labels.batches import Batch
from .._labels.spins import HALF, position
from .._results.forms import ERROR_COLUMN, Collector, Form
from .._results.numbers import Surd, insulated
from .._results.wrappers import Cost, check_accuracy
from .._running.blocks import digest
from .._running.memory import require
from .._running.patience import warn_if_slow
from .._running.progress import Advance, ProgressOption
from .._running.run import DEFAULT_RTOL, CheckpointOption, Executor, Run
from .exact import exact_seconds, exact_value
from .floats import PlannedRows, evaluated
from .programs import FormulaProgram, best_program

_AFFORDABLE = 10  # seconds of exact arithmetic, for one value that misses its tolerance in floats
_VARIABLE_BYTES = 100  # for each row and variable, while the rows are planned


def _checked_nodes(nodes: Any) -> tuple[tuple[Hashable, ...], ...]:
    mend = 'list the three links of each node, as in ["abc", "abc"]'
    if isinstance(nodes, str | Mapping) or not isinstance(nodes, Iterable):
        raise TypeError(f"nodes is {nodes!r}; {mend}")
    checked = []
    for n, node in enumerate(nodes):
        if isinstance(node, set | frozenset):
            raise TypeError(f"nodes[{n}] is a set, but the order of its links gives the sign; write a tuple")
        names = node if isinstance(node, Iterable) else ()
        links = tuple(name.item() if hasattr(name, "dtype") else name for name in names)
        if len(links) != 3 or not all(isinstance(name, Hashable) for name in links):
            raise ValueError(f"nodes[{n}] is {node!r}; a node has three links, such as 'abc' or (0, 1, 2)")
        checked.append(links)
    if not checked:
        raise ValueError(f"nodes is empty; {mend}")
    for name, count in collections.Counter(name for links in checked for name in links).items():
        if count != 2:
            times = "once" if count == 1 else f"{count} times"
            raise ValueError(f"nodes names the link {name!r} {times}; each link has two ends, so name it twice")
    return tuple(checked)


class SpinNetwork:
    """A closed trivalent graph with an SU(2) spin on each link. It need not be planar, or in one piece.

    Each of the `nodes` lists its three links by any names, and stands for Wigner's 3j symbol of those in that order.
    A link has m where it is first named and -m where it is named again, and the factor (-1)^(j-m). All m are summed.
    The graph is reduced to 6j symbols once. `print` shows that formula, and how its cost grows.

    >>> print(SpinNetwork(["abc", "aef", "dbf", "dec"]))
    (-1)^(2 a + 2 f) {c e d; f b a}
    1 6j symbol and no sum; the time grows as j^1

    Attributes:
        nodes: A tuple with the three links of each node.
        links: A tuple of the links' names, in the order in which they are first named.
    """

    def __init__(self, nodes: Iterable[Iterable[Hashable]]) -> None:
        self.nodes = _checked_nodes(nodes)
        places: dict[Hashable, int] = {}
        for name in (name for links in self.nodes for name in links):
            places.setdefault(name, len(places))
        self.links = tuple(places)
        self._triads = [(places[a], places[b], places[c]) for a, b, c in self.nodes]

    @functools.cached_property
    def _program(self) -> FormulaProgram:
        return best_program(self._triads)

    @property
    def formula(self) -> str:
        """The network as a sum of products of 6j symbols, in ordinary spins. It holds if every node couples."""
        names = [name if isinstance(name, str) else f"j[{name!r}]".replace(" ", "") for name in self.links]
        return self._program.formula.text(names)

    def _rows(self, spins: Any) -> tuple[Array, tuple[int, ...]]:
        """The twice-spins as [row, link], and the shape of the batch."""
        if not hasattr(spins, "keys"):
            batch = Batch(spins=(spins, HALF, None))
        elif unknown := [name for name in spins.keys() if name not in self.links]:  # noqa: SIM118
            raise ValueError(f"spins names {unknown[0]!r}, which is not among the network's links; leave it out")
        elif missing := [name for name in self.links if name not in spins]:
            raise ValueError(f"spins lacks the link {missing[0]!r}; give each of the network's links a spin")
        else:
            batch = Batch(**{f"spins[{name!r}]": (spins[name], HALF, None) for name in self.links})
        require("this batch", _VARIABLE_BYTES * batch.size * len(self._program.formula.powers))
        rows = np.concatenate(batch.rows(0, batch.size), axis=1)
        return np.broadcast_to(rows, (batch.size, len(self.links))), batch.shape

    def cost(self, spins: Spins | Mapping[Any, Spins], *, threads: int | None = None) -> Cost:
        """The flop, bytes and rough seconds that `evaluate` will take in floats, without running it.

        Returns:
            A `Cost`.

        >>> SpinNetwork(["abc", "aef", "dbf", "dec"]).cost(100).seconds < 1
        True
        """
        return PlannedRows(self._program, self._rows(spins)[0]).cost(Run(threads).threads)

    @insulated
    def evaluate(
        self,
        spins: Spins | Mapping[Any, Spins],
        *,
        exact: bool = False,
        log: bool = False,
        precision: int | None = None,
        rtol: float = DEFAULT_RTOL,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """The network's value at some ordinary spins. It is 0 if they do not couple.

        A float that misses `rtol` is made again exactly. If that would take long, an AccuracyWarning says so instead.
        The keywords from `rtol` on are those of `Model.contract`.

        Args:
            spins: A mapping from each link to its spin, or one number for all. Arrays of spins broadcast.
            exact: Give a `wigner.Root`.
            log: Give a SignedLog, for values beyond a double's range.
            precision: Give a gmpy2.mpfr of this many bits.

        Returns:
            A float, or an array of them. With `error`, it comes in an `Estimate`.

        >>> network = SpinNetwork(["abc", "aef", "dbf", "dec"])
        >>> network.evaluate(1, exact=True), network.evaluate([1, 2]).round(4)
        (1/6, array([ 0.1667, -0.0429]))
        """
        form, run = Form(exact, log, precision, roots=True), Run(threads, progress, executor, checkpoint, rtol)
        rows, shape = self._rows(spins)
        out = Collector("the spin network", shape, form, error)
        if exact or precision:
            return self._exactly(rows, out, run)
        run.open_checkpoint(lambda: digest("spin network", self._triads, rows))
        planned, words = evaluated(self._program, rows, run)
        missed = np.flatnonzero(~(words[:, ERROR_COLUMN] <= run.rtol))
        seconds = exact_seconds(planned.program, planned.windows[missed]) if missed.size else np.zeros(0)
        again, left = missed[seconds < _AFFORDABLE], missed[seconds >= _AFFORDABLE]
        worst = words[left, ERROR_COLUMN].max(initial=0)
        # Clear the values that have no correct digit, and those that are about to be made exactly.
        words[missed[~(words[missed, ERROR_COLUMN] < 1)]] = words[again] = 0
        out.put_words(0, words)
        for n in again.tolist():
            out.put_exact(n, exact_value(planned.program, planned.windows[n], lambda _: None))
        if left.size:
            out.mark_lost(left[words[left, 0] == 0])
            what = position("the spin network", left[0], shape) + f" and {left.size - 1:,} more: each" * (left.size > 1)
            check_accuracy(what, worst if worst < 1 else math.inf, run.rtol, "exact=True is slow, but loses nothing")
        return out.result()

    def _exactly(self, rows: Array, out: Collector, run: Run) -> Any:
        run.warn_if_unused()
        program = self._program
        windows = program.windows(rows)
        warn_if_slow(f"this spin network, which grows as j^{program.degree},", exact_seconds(program, windows).sum())

        def entry(n: int, advance: Advance) -> Surd:
            return exact_value(program, windows[n], advance)

        return out.fill_exactly(entry, run.progress)

    def __getstate__(self) -> dict[str, Any]:
        return {"nodes": self.nodes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(SpinNetwork(state["nodes"])))

    def __repr__(self) -> str:
        return f"<SpinNetwork: {len(self.nodes)} nodes, {len(self.links)} links>"

    def __str__(self) -> str:
        program = self._program

        def counted(count: int, noun: str) -> str:
            return f"{count or 'no'} {noun}{'s' * (count > 1)}"

        size = f"{counted(len(program.leaves), '6j symbol')} and {counted(len(program.formula.summed), 'sum')}"
        return f"{self.formula}\n{size}; the time grows as j^{program.degree}"
