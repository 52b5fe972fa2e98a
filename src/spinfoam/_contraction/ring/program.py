"""A planned contraction as a job: its blocks, their costs, and the tables that running them needs."""

import functools
import itertools
import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from ..._core.base.workspace import CACHE_BYTES, Workspace
from ..._core.contraction.bonds import Bond
from ..._core.contraction.step import Step as Kernel
from ..._core.contraction.traces import PANEL, Traces
from ..._labels.annotations import Array
from ..._results.numbers import insulated
from ..._running.blocks import Block, Job, Label, Numbers, Prepared, digest
from ..._running.memory import require, threads_that_fit
from ..._running.threads import INLINE, Borrowed
from .methods import Method
from .petal_tables import PetalTable, as_doubles, table_of
from .schedules import Schedule
from .steps import End

_MOST_BLOCKS = 4000  # enough to keep a thousand cores busy
_LEAST_FLOP = 5e8  # in a block that is split off, so that scheduling it costs little
_LEAST_WORK_PER_PREPARING = 4  # each block prepares its pair anew, so it should do this many times that work
_PAIR_BYTES = 100  # in the list of blocks
_SURVEY_TERMS = 4e7  # the most work that is spent on estimating a cost, which is about a second
_FEWEST_SAMPLED = 100  # pairs, if the cost is estimated from a sample of them
_GOLDEN = (math.sqrt(5) - 1) / 2


class PairSurvey(NamedTuple):
    """What one pair (m, m') will take."""

    m: int
    other: int  # m'
    size: int  # the number of starting vectors
    preparing: float  # flop
    per_panel: float  # flop
    memory: float  # bytes

    @property
    def panels(self) -> int:
        return -(-self.size // PANEL)

    @property
    def flop(self) -> float:
        return self.preparing + self.per_panel * self.panels


def kernel_parts(schedule: Schedule, method: Method) -> tuple[list[Bond], list[Kernel], list[tuple[int, Array]]]:
    """The bonds, steps and weights that a `Traces` takes, with no table loaded."""
    bonds = {space: space.bond() for space in schedule.spaces}
    kernels = [method.kernel(step, bonds[step.source], bonds[step.target]) for step in schedule.steps]
    arrays = [(schedule.spaces.index(link.space), as_doubles(link.weights)) for link in schedule.weights]
    return list(bonds.values()), kernels, arrays


def table_maker(threads: int) -> Callable[[End], PetalTable]:
    """A function like `table_of` that makes each table only once."""
    return functools.cache(lambda end: table_of(end, threads))


class Program(Job):
    """The full traces of a schedule, as a job.

    Each block is (m, m', first, stop): some starting vectors of one pair, with m' <= m if the ring has a mirror.
    Its result has four numbers for each output: the real part, the imaginary part and the noise, and
    the power of two that multiplies them.
    """

    def __init__(self, schedule: Schedule, method: Method) -> None:
        self.schedule = schedule
        self.method = method
        self.has_mirror = all(space.has_mirror for space in schedule.spaces)
        self._table_bytes = method.table_bytes(schedule.steps)
        self._thread_bytes = 0.0  # known once the pairs have been surveyed

    @cached_property
    def key(self) -> str:
        return digest(self.method, *self.schedule.weights, *self.schedule.steps, self.schedule.instructions)[:16]

    def bytes_needed(self, threads: int) -> float:
        return self._table_bytes + threads * self._thread_bytes

    def _traces(self) -> tuple[Traces, list[Kernel]]:
        bonds, kernels, arrays = kernel_parts(self.schedule, self.method)
        return Traces(bonds, kernels, arrays, self.schedule.instructions), kernels

    def _every_pair(self, traces: Traces, workspace: Workspace) -> list[tuple[int, int]]:
        """The pairs (m, m') that the ranges and parities of the spins allow. Some may still have an empty bond."""
        spaces = self.schedule.spaces
        sides = spaces[0].sides
        minus, plus, _ = sides
        reach = min(space.high + space.crossing[-1] for space in spaces)
        ms = list(range(1 + minus * reach))
        if not spaces[0].intertwiners:  # a BC bond for (m, m') is part of that for (m, m)
            ms = [m for m in ms if traces.survey(m, m, workspace)]
        require("the list of blocks of this contraction", _PAIR_BYTES * len(ms) * len(ms) * plus / minus)
        if self.has_mirror:
            return [(m, other) for n, m in enumerate(ms) for other in ms[: n + 1] if (m - other) % 2 == 0]
        return [(m, other) for m in ms for other in range(1 + plus * reach) if sides.have_parities(m, other)]

    def _survey(self, most_pairs: float = math.inf) -> tuple[list[PairSurvey], float]:
        """All the pairs or an even sample of them, and how many pairs each of those stands for."""
        require("this contraction", self._table_bytes)
        traces, _ = self._traces()
        with Borrowed() as workspace:
            every = self._every_pair(traces, workspace)
            sample = every
            if len(every) > most_pairs:  # steps of the golden ratio fall into no pattern with the rows
                sample = [every[int(n * _GOLDEN % 1 * len(every))] for n in range(int(most_pairs))]
            pairs = [PairSurvey(m, n, *found) for m, n in sample if (found := traces.survey(m, n, workspace))]
        self._thread_bytes = max((pair.memory + CACHE_BYTES for pair in pairs), default=0)
        return pairs, len(every) / max(1, len(sample))

    @cached_property
    def pairs(self) -> list[PairSurvey]:
        return self._survey()[0]

    @cached_property
    def sample(self) -> tuple[list[PairSurvey], float]:
        """The pairs from which the cost is estimated, and how many pairs each stands for.

        They are all the pairs, unless surveying those would itself take long.
        """
        most_pairs = max(_FEWEST_SAMPLED, _SURVEY_TERMS / self.method.survey_terms(self.schedule.steps))
        reach = max(space.high + space.crossing[-1] for space in self.schedule.spaces)
        if most_pairs > math.prod(1 + side * reach for side in self.schedule.spaces[0].sides[:2]):
            return self.pairs, 1
        return self._survey(most_pairs)

    @cached_property
    def flop(self) -> float:
        pairs, share = self.sample
        return sum(block.cost for block in self.blocks) if share == 1 else share * sum(pair.flop for pair in pairs)

    @cached_property
    def blocks(self) -> list[Block]:
        pairs = self.pairs
        limit = max(_LEAST_FLOP, sum(pair.per_panel * pair.panels for pair in pairs) / _MOST_BLOCKS)
        blocks = []
        for pair in pairs:
            largest = max(limit, _LEAST_WORK_PER_PREPARING * pair.preparing)
            pieces = min(pair.panels, math.ceil(pair.per_panel * pair.panels / largest))
            edges = [pair.panels * n // pieces for n in range(pieces + 1)]
            for first, stop in itertools.pairwise(edges):
                label = pair.m, pair.other, first * PANEL, min(pair.size, stop * PANEL)
                blocks.append(self.block(pair, label))
        return blocks

    def block(self, pair: PairSurvey, label: Label) -> Block:
        first, stop = label[2:]
        return Block(self, label, pair.preparing + pair.per_panel * math.ceil((stop - first) / PANEL))

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("blocks", "pairs", "sample")}

    @insulated
    def prepare(self, threads: int) -> Prepared:
        if threads != INLINE:
            threads = threads_that_fit("this contraction", self.bytes_needed, threads)
        return Prepared(self.runner(table_maker(threads))[0], threads, self._table_bytes)

    def runner(self, table: Callable[[End], PetalTable]) -> tuple[Callable[[Label, Workspace], Numbers], list[float]]:
        """The function that runs a block, and the exponent of the power of two that each output leaves out."""
        traces, kernels = self._traces()
        exponents = [self.method.load(kernel, step, table) for kernel, step in zip(kernels, self.schedule.steps)]
        powers = [float(sum(exponents[n] for n in steps)) for steps in self.schedule.traces]

        def run(label: Label, workspace: Workspace) -> list[float]:
            m, other, first, stop = label
            outputs = traces.run(m, other, first, stop, workspace)
            return [number for output, power in zip(outputs, powers) for number in (*output, power)]

        return run, powers
