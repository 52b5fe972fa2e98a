"""A contraction whose pairs (m, m') may each be traced in full or on a basis of low rank, as a job."""

import functools
import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._core.base.workspace import CACHE_BYTES, Workspace
from ..._core.contraction.fused_step import FusedStep
from ..._core.contraction.low_rank import LowRankTraces
from ..._core.contraction.step import Step as Kernel
from ..._core.contraction.traces import PANEL
from ..._labels.annotations import Array
from ..._results.numbers import insulated
from ..._running.blocks import Block, Job, Label, Numbers, Prepared, digest
from ..._running.memory import threads_that_fit
from ..._running.threads import INLINE, Borrowed
from ..ring.methods import Fused
from ..ring.program import PairSurvey, Program, kernel_parts, table_maker
from ..ring.steps import End
from .bases import BasisPlan

FULL, ESTIMATE, SINGLE_ESTIMATE = 0, 1, 2  # the kinds of block

_FINEST_FOR_SINGLES = 1e-4  # the smallest rtol at which steps may run in single precision
_TABLES_WITH_SINGLES = 1.5  # the factor on the tables' memory, if they are also kept in single precision
_SAMPLING_SHARE = 0.95  # of a tolerance; the rest is for rounding to single precision, which adds in squares
_SINGLES_RANGE = 2.0**24  # how far from 1 the petals and the gain of a step may be, in single precision
_MOST_PANELS = 64  # in a basis
_USUAL_PANELS = 24  # in a basis, as the estimate of the memory assumes
_SLACK = 1.6  # a workspace holds this much more than it lends, since the size of a panel keeps changing
_PANEL_ROW_BYTES = 16 * PANEL
# The flop for each row to project one panel off another. They count half, as they run about twice as fast as a step's.
_ORTHOGONAL_FLOP = 2 * 8 * PANEL**2 / 2
_GAMBLE = 0.03  # the share of all full traces' cost that goes to probes, on the chance that their pairs are negligible
_PROBE_SHARE = 0.3  # such a probe may cost this share of its pair's full trace
_ATTEMPT_SHARE = 0.7  # a basis is tried if, with luck, it costs at most this share of the full trace
_UTMOST_SHARE = 0.9  # a basis stops growing before it costs this share of the full trace
# To gain d digits, a basis needs this many panels times d², as measured on Gaussian states.
_PANELS = 0.18
_IF_JOINT = 1.4  # a factor on the number of panels, for a basis that all rings share
_IF_UNSYMMETRIC = 2  # the factor instead, if the reference alone makes the basis and is not its own transpose
_WITH_LUCK = 0.7  # a lucky basis needs this share of the usual panels; an unlucky one is given up after its first few
_TYPICAL_REDUCTION = 0.3  # a probe's error typically has to be multiplied by this times rtol
_FAINTEST = 2.0**-44  # rounding keeps a basis from reducing a probe's error by a smaller factor than this


class PairCosts(NamedTuple):
    """The flop that one pair (m, m') takes, by its full trace and by a basis."""

    full: PairSurvey
    rows: int  # of the bases, together
    preparing: float
    per_panel: float
    passes: int  # of Gram-Schmidt over the whole basis
    panels_per_squared_digit: float

    def flop(self, panels: float) -> float:
        """The flop with so many panels in the basis. One more panel holds the tests, and another starts the basis."""
        if not panels:
            return self.preparing + self.per_panel
        projections = panels * (self.passes * panels / 2 + 4)
        return self.preparing + (panels + 2) * self.per_panel + _ORTHOGONAL_FLOP * self.rows * projections

    @property
    def most_panels(self) -> int:
        """The number of panels at which this pair's basis is given up."""
        most = min(_MOST_PANELS, self.rows // (3 * PANEL))
        return next((n for n in range(most, 0, -1) if self.flop(n) < _UTMOST_SHARE * self.full.flop), 0)

    def panels_for(self, reduction: float) -> float | None:
        """Roughly the panels that multiply a probe's error by `reduction`; None if the full trace is better."""
        if reduction < _FAINTEST:
            return None
        panels = max(1, self.panels_per_squared_digit * math.log10(reduction) ** 2)
        fewest = max(1, _WITH_LUCK * panels)
        if fewest > self.most_panels or self.flop(fewest) > _ATTEMPT_SHARE * self.full.flop:
            return None
        return min(panels, self.most_panels)


def to_probe(pairs: Sequence[PairCosts], rtol: float) -> list[PairCosts]:
    """The pairs to probe: each that a basis should serve, and as many others as can be afforded."""
    budget = _GAMBLE * sum(pair.full.flop for pair in pairs)
    chosen = []
    for pair in sorted(pairs, key=lambda pair: pair.flop(0) / pair.full.flop):
        if pair.panels_for(_TYPICAL_REDUCTION * rtol) is not None:
            chosen.append(pair)
        elif pair.flop(0) < min(budget, _PROBE_SHARE * pair.full.flop):
            budget -= pair.flop(0)
            chosen.append(pair)
    return chosen


def expected_flop(pairs: Sequence[PairCosts], rtol: float) -> float:
    """The flop that these pairs should take, if none of them is negligible."""
    flop = sum(pair.flop(0) for pair in to_probe(pairs, rtol))
    for pair in pairs:
        panels = pair.panels_for(_TYPICAL_REDUCTION * rtol)
        flop += pair.full.flop if panels is None else pair.flop(panels)
    return flop


class LowRankProgram(Job):
    """A job whose blocks are full traces of pairs (m, m'), or estimates of them.

    A block is (FULL, *a block of the program), or (ESTIMATE, m, m', the most panels, *tolerances).
    An estimate with no panels is a probe. The tolerances are exponents of two, one for each output. The result of an
    estimate is that of a full block, followed by the standard error of each output.
    A SINGLE_ESTIMATE is the same, with its steps in single precision.
    """

    def __init__(self, program: Program, bases: list[BasisPlan], rtol: float) -> None:
        self.program = program
        self.has_singles = rtol >= _FINEST_FOR_SINGLES and isinstance(program.method, Fused)
        self._bases = bases
        self._thread_bytes = 0.0  # known once the pairs have been surveyed
        steps = program.schedule.steps + [step for basis in bases for step in basis.schedule.steps]
        self._table_bytes = program.method.table_bytes(steps) * (_TABLES_WITH_SINGLES if self.has_singles else 1)

    @cached_property
    def key(self) -> str:
        schedules = [basis.schedule for basis in self._bases]
        parts = [part for some in schedules for part in (*some.weights, *some.steps, some.instructions)]
        return digest("low rank", self.program, *parts)[:16]

    def _traces(self, basis: BasisPlan) -> tuple[LowRankTraces, list[Kernel]]:
        bonds, kernels, arrays = kernel_parts(basis.schedule, self.program.method)
        lines = basis.schedule.instructions
        traces = LowRankTraces(bonds, kernels, arrays, lines, basis.growth_lines, basis.start_weights, basis.joint)
        return traces, kernels

    def survey(self, pairs: Sequence[PairSurvey]) -> list[PairCosts]:
        """What each pair would cost on a basis. Also notes the memory of one thread, for `bytes_needed`."""
        every = [self._traces(basis)[0] for basis in self._bases]
        first = self._bases[0]
        passes = 1 if first.symmetric else 2
        panels = _PANELS * (1 if first.symmetric else _IF_JOINT if first.joint else _IF_UNSYMMETRIC)
        costs = []
        with Borrowed() as workspace:
            for pair in pairs:
                found = [some for traces in every if (some := traces.survey(pair.m, pair.other, workspace))]
                rows, preparing, per_panel, memory = zip(*found)
                costs.append(PairCosts(pair, sum(rows), sum(preparing), sum(per_panel), passes, panels))
                basis = _PANEL_ROW_BYTES * max(rows) * min(_USUAL_PANELS, costs[-1].most_panels)
                self._thread_bytes = max(self._thread_bytes, _SLACK * (2 * max(memory) + basis) + CACHE_BYTES)
        return costs

    def bytes_needed(self, threads: int) -> float:
        return max(self.program.bytes_needed(threads), self._table_bytes + threads * self._thread_bytes)

    def in_full(self, block: Block) -> Block:
        """A block of the full program, as a block of this job."""
        return Block(self, (FULL, *block.label), block.cost)

    def block(self, pair: PairCosts, label: Label) -> Block:
        """The block of any label. The cost of an estimate is only a guess."""
        if label[0] == FULL:
            return self.in_full(self.program.block(pair.full, label[1:]))
        return Block(self, label, pair.flop(label[3] / 2))

    def probe(self, pair: PairCosts, single: bool) -> Block:
        return Block(self, (SINGLE_ESTIMATE if single else ESTIMATE, pair.full.m, pair.full.other, 0), pair.flop(0))

    def attempt(self, pair: PairCosts, panels: float, tolerances: Sequence[int], single: bool) -> Block:
        """The block that estimates a pair on a basis. `panels` is the expected size, which only sets the cost."""
        kind = SINGLE_ESTIMATE if single else ESTIMATE
        return Block(self, (kind, pair.full.m, pair.full.other, pair.most_panels, *tolerances), pair.flop(panels))

    @insulated
    def prepare(self, threads: int) -> Prepared:
        if threads != INLINE:
            threads = threads_that_fit("this contraction", self.bytes_needed, threads)
        table = table_maker(threads)
        run_in_full, powers = self.program.runner(table)

        @functools.cache
        def singles(end: End) -> Array | None:
            """The table of one end in single precision, or None if its entries are too large for that."""
            values = table(end).values
            return values.astype(np.float32).ravel() if max(values.max(), -values.min()) < _SINGLES_RANGE else None

        every = []
        for basis in self._bases:
            traces, kernels = self._traces(basis)
            for kernel, step in zip(kernels, basis.schedule.steps):
                self.program.method.load(kernel, step, table)
                if self.has_singles and isinstance(kernel, FusedStep) and kernel.gain > 1 / _SINGLES_RANGE:
                    p, q = map(singles, step.petals)
                    if p is not None and q is not None:
                        kernel.load_singles(p, q)
            every.append((traces, basis.outputs))

        def run(label: Label, workspace: Workspace) -> Numbers:
            if label[0] == FULL:
                return run_in_full(label[1:], workspace)
            kind, m, other, most_panels, *exponents = label
            single = kind == SINGLE_ESTIMATE
            share = _SAMPLING_SHARE if single else 1
            found: dict[int, tuple[float, ...]] = {}
            for traces, outputs in every:
                tolerances = [math.ldexp(share, exponents[n]) for n in outputs] if most_panels else []
                results = traces.estimate(m, other, most_panels, tolerances, single, workspace)
                found.update(zip(outputs, results))
            numbers = [number for n, power in enumerate(powers) for number in (*found[n][:3], power)]
            return numbers + [found[n][3] for n in range(len(powers))]

        return Prepared(run, threads, self._table_bytes)
