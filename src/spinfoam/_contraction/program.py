"""A planned contraction as work: its blocks, their costs, and the tables that running them needs."""

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ._core import bc_steps
from ._core.bonds import Bond
from ._core.fused_step import FusedStep
from ._core.fusion import SCALES
from ._core.petal_sums import sum_petals
from ._core.step import Step as Kernel
from ._core.traces import PANEL, Traces
from ._core.workspace import CACHE_BYTES, Workspace
from ._jobs import Block, Opened, Work
from ._links import Petals, Step, digest
from ._memory import require, threads_that_fit
from ._planner import Script
from ._spins import Array
from ._threads import INLINE, Borrowed, share

_MOST_BLOCKS = 4000  # enough to keep a thousand cores busy
_LEAST_FLOP = 5e8  # in a block that is split off, so that scheduling it costs little


def _doubles(values: Array) -> Array:
    return np.ascontiguousarray(values, complex).view(float)


def _by_parity(spins: tuple[int, ...]) -> list[int]:
    return sorted(range(len(spins)), key=lambda n: spins[n] % 2)


def _is_complex(petals: Petals | None) -> bool:
    return petals is not None and any(np.any(part.imag) for part in (petals.first, petals.second, petals.cluster))


def _table_shape(petals: Petals) -> tuple[int, ...]:
    (summed, others), space = petals.js, petals.space
    slots, channels = max(sum(j % 2 == odd for j in summed) for odd in (0, 1)), space.high - space.low + 1
    return 1 + _is_complex(petals), len(others), channels, (channels + 1) // 2, slots, len(space.intertwiners)


class PetalTable(NamedTuple):
    values: Array
    exponent: int
    sizes: Array  # [the other j, j1]: the typical magnitude of an entry, had its sum over k not cancelled


def _petal_table(petals: Petals, threads: int) -> PetalTable:
    (summed, others), shape, bond = petals.js, _table_shape(petals), Bond(*petals.space)
    values, sizes = np.zeros(shape), np.zeros((len(others), len(summed)))
    slots = [sum((other - j) % 2 == 0 for other in summed[:n]) for n, j in enumerate(summed)]
    cluster = np.broadcast_to(petals.cluster, (len(summed), len(others), *petals.cluster.shape[2:4], shape[-1]))
    exponents = {}

    def fill(pair: tuple[int, int], workspace: Workspace) -> None:
        n, x = pair
        first, second = (2 * np.array(ks, np.intc) for ks in petals.ks or ([summed[n]], [others[x]]))
        weights = _doubles(petals.first[n][:, None, None] * petals.second[x][:, None] * cluster[n, x])
        out = np.zeros((3, shape[2], shape[3], shape[5]))
        power = sum_petals(bond, summed[n], others[x], first, second, weights, SCALES[petals.scale], out, workspace)
        if power is not None and (count := np.count_nonzero(out[2])):
            exponents[pair] = power
            values[:, x, :, :, slots[n]] += out[: shape[0]]
            sizes[x, n] = math.sqrt((out[2] ** 2).sum() / count)

    # Even and odd j1 share a slot, on alternate channels, so one task takes all the j1 of an x.
    def fill_all(x: int, workspace: Workspace) -> None:
        for n in range(len(summed)):
            fill((n, x), workspace)

    quick = values.size * petals.first.shape[1] * petals.second.shape[1] < 20_000
    share(fill_all, range(len(others))[::-1], INLINE if quick else threads)
    top = max((power + math.frexp(sizes[x, n])[1] for (n, x), power in exponents.items()), default=0)
    for (n, x), power in exponents.items():
        part = values[:, x, (summed[n] + others[x] - petals.space.low) % 2 :: 2, :, slots[n]]
        part[...] = np.ldexp(part, power - top)
        sizes[x, n] = math.ldexp(sizes[x, n], power - top)
    return PetalTable(values, top, sizes)


class Program(Work):
    """Each block is (m, m', first, stop): some starting vectors of one pair with m' <= m.

    Its result has four numbers for each output: the real part, the imaginary part and the noise, and
    the power of two that multiplies them.
    """

    def __init__(self, script: Script, method: str) -> None:
        self.script, self.method = script, method
        self._petals = list(dict.fromkeys(end for step in script.steps for end in (step.entry, step.exit) if end))
        self._table_bytes = sum(8.0 * math.prod(_table_shape(petals)) for petals in self._petals)
        if method in ("elliott", "hybrid"):
            self._table_bytes += sum(16.0 * len(s.target.crossing) * (s.source.high + 1) ** 2 for s in script.steps)
        self._thread_bytes = 0.0

    @cached_property
    def key(self) -> str:  # type: ignore[override]
        return digest(self.method, *self.script.weights, *self.script.steps, self.script.instructions)[:16]

    def bytes_needed(self, threads: int) -> float:
        return self._table_bytes + threads * self._thread_bytes

    def _kernel(self, step: Step, bonds: list[Bond]) -> Kernel:
        order, spaces = _by_parity(step.summed), self.script.spaces
        ends = bonds[spaces.index(step.source)], bonds[spaces.index(step.target)]
        arguments = *ends, [step.summed[n] for n in order], _doubles(step.weights[:, :, order])
        if self.method == "fused":
            fused = FusedStep(*arguments)
            fused.complex_petals = _is_complex(step.entry) or _is_complex(step.exit)
            return fused
        if self.method == "dense":
            dense = bc_steps.DenseStep(*arguments)
            dense.density, dense.spread = (step.weights != 0).mean(), step.weights.any(axis=2).mean()
            return dense
        return (bc_steps.ElliottStep if self.method == "elliott" else bc_steps.HybridStep)(*arguments)

    def _traces(self) -> tuple[Traces, list[Kernel]]:
        script = self.script
        bonds = [Bond(*space) for space in script.spaces]
        kernels = [self._kernel(step, bonds) for step in script.steps]
        weights = [(script.spaces.index(link.space), _doubles(link.weights)) for link in script.weights]
        return Traces(bonds, kernels, weights, script.instructions), kernels

    @cached_property
    def blocks(self) -> list[Block]:
        spaces = self.script.spaces
        top = min(space.high + space.crossing[-1] for space in spaces)
        require("this contraction", self._table_bytes)
        traces, pairs = self._traces()[0], []
        with Borrowed() as workspace:
            ms = list(range(top + 1))
            if self.method != "fused":  # a BC bond for (m, m') is part of that for (m, m)
                ms = [m for m in ms if traces.survey(m, m, workspace)]
            require("the list of blocks of this contraction", 100.0 * len(ms) ** 2)
            for n, m in enumerate(ms):
                for other in ms[: n + 1]:
                    if (m - other) % 2 == 0 and (found := traces.survey(m, other, workspace)):
                        size, preparing, each, memory = found
                        pairs.append((m, other, size, preparing, each, -(-size // PANEL)))
                        self._thread_bytes = max(self._thread_bytes, memory + CACHE_BYTES)
        limit = max(_LEAST_FLOP, sum(each * panels for *_, each, panels in pairs) / _MOST_BLOCKS)
        blocks = []
        for m, other, size, preparing, each, panels in pairs:
            pieces = min(panels, math.ceil(each * panels / max(limit, 4 * preparing)))
            edges = [panels * n // pieces for n in range(pieces + 1)]
            for first, stop in itertools.pairwise(edges):
                label = m, other, first * PANEL, min(size, stop * PANEL)
                blocks.append(Block(self, label, preparing + each * (stop - first)))
        return blocks

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "blocks"}

    def open(self, threads: int) -> Opened:
        if threads != INLINE:
            threads = threads_that_fit("this contraction", self.bytes_needed, threads)
        traces, kernels = self._traces()
        tables = {petals: _petal_table(petals, threads) for petals in self._petals}
        exponents = []
        for step, kernel in zip(self.script.steps, kernels):
            sizes, exponent = abs(step.weights), 0
            if isinstance(kernel, FusedStep) and step.entry and step.exit:
                first, second = tables[step.entry], tables[step.exit]
                kernel.load(first.values, second.values)
                sizes, exponent = sizes * first.sizes * second.sizes[:, None], first.exponent + second.exponent
            elif isinstance(kernel, bc_steps.ElliottStep):
                with Borrowed() as workspace:
                    kernel.load(workspace)
            kernel.gain = math.sqrt((sizes**2).sum() / len(sizes))
            exponents.append(exponent)
        powers = [float(sum(exponents[n] for n in steps)) for steps in self.script.traces]

        def run(label: tuple[int, ...], workspace: Workspace) -> list[float]:
            m, other, first, stop = label
            values = traces.run(m, other, first, stop, workspace)
            return [x for n, power in enumerate(powers) for x in (*values[3 * n : 3 * n + 3], power)]

        return Opened(run, threads, self._table_bytes)
