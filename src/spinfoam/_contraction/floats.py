"""Sums of a vertex against factored states, in floating point."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .._core.simd import kernels
from .._labels.annotations import Array
from .._results.arrays import complex_product
from .._results.numbers import Complex, Real, insulated
from .._running.blocks import Numbers, digest
from .._running.run import ROUNDING, Run
from .._states.weights import Weight, in_doubles
from .._vertex.recipes import Recipe
from . import methods
from .clusters import TabulatedState
from .planner import Planner
from .program import Program
from .ring import Insertion, Multiply, build_ring

_SAFETY = 4 * ROUNDING  # per unit of the kernels' noise
_UNDERFLOW = 1e-140  # relative to the largest weights; the kernels square their norms
_FLOP_RATES = {"avx512": 13e9, "avx2": 10e9, "generic": 4e9}  # of one thread


class Cost(NamedTuple):
    """What a contraction will take. The time is a rough guess, for a 2 GHz core."""

    flop: float
    memory: float  # bytes
    seconds: float

    def __str__(self) -> str:
        seconds = float(f"{self.seconds:.2g}")
        return f"{self.flop:.2g} flop, {self.memory / 1e6:,.0f} MB, about {seconds:,g} s"


class Total(NamedTuple):
    """The value of one sum."""

    value: Complex  # whose exponent cannot overflow
    error: Real  # absolute


class Problem(NamedTuple):
    """A state, and the insertions that are each to be summed with it."""

    state: TabulatedState
    insertions: Sequence[Insertion]


class Plan:
    """One program for all the insertions of a problem."""

    def __init__(self, recipe: Recipe, problem: Problem, multiply: Multiply = complex_product) -> None:
        state = problem.state
        self._count = len(problem.insertions)
        self.program: Program | None = None
        if not all(state.factors.values()):
            return
        self._rings = [build_ring(recipe, state, insertion, multiply) for insertion in problem.insertions]
        if self._rings and all(weight.space.low <= weight.space.high for weight in self._rings[0].weights):
            options = [self._compile(method) for method in methods.candidates(self._rings)]
            self.program, self._outputs = min(options, key=lambda pair: pair[0].flop) if options[1:] else options[0]

    def _compile(self, method: methods.Method) -> tuple[Program, list[tuple[int, int]]]:
        """The pair (m', m) of a ring equals the pair (m, m') of its mirror image, which is often the ring itself."""
        planner = Planner(method)
        outputs = [
            (planner.add(weights, steps), planner.add(weights, [step.mirrored for step in steps]))
            for weights, steps, _ in self._rings
        ]
        return Program(planner.schedule(), method), outputs

    def totals(self, results: list[Numbers]) -> list[Total]:
        if self.program is None or not results:
            return [Total(gmpy2.mpc(0), gmpy2.mpfr(0))] * self._count
        table = np.array(results).reshape(len(results), -1, 4)  # [block, output, number]
        halves = np.array([0.5 if block.label[0] == block.label[1] else 1 for block in self.program.blocks])
        totals = []
        for ring, pair in zip(self._rings, self._outputs):
            top = max(table[0, n, 3] for n in pair)
            parts = np.concatenate([table[:, n, :3] * halves[:, None] * 2 ** (table[0, n, 3] - top) for n in pair])
            real, imaginary, noise = (math.fsum(column) for column in parts.T.tolist())
            unit = gmpy2.exp2(gmpy2.mpfr(ring.exponent + int(top)))
            totals.append(Total(gmpy2.mpc(real, imaginary) * unit, (_SAFETY * noise + _UNDERFLOW) * unit))
        return totals


def _unfused_product(x: Any, y: Any) -> Array:
    x, y = np.asarray(x, complex), np.asarray(y, complex)
    return np.asarray(x.real * y.real - x.imag * y.imag + 1j * (x.real * y.imag + x.imag * y.real))


def _plan(recipe: Recipe, problem: Problem, run: Run) -> Plan:
    """The usual plan, unless the checkpoint has one of version 0.1.0.

    That version's keys hash products as NumPy rounded them: fused or not, by NumPy's version and the processor.
    """
    usual = Plan(recipe, problem)
    if usual.program is None or not run.has_records() or run.has_records(usual.program):
        return usual
    older = (Plan(recipe, problem, multiply) for multiply in (_unfused_product, np.multiply))
    return next((plan for plan in older if run.has_records(plan.program)), usual)


def _numbers(values: Iterable[Weight], shape: tuple[int, ...] = (-1,)) -> list[Any]:
    doubles, exponent = in_doubles(values)
    return [doubles.reshape(shape), exponent] if exponent else [doubles.reshape(shape)]


def _fingerprint(recipe: Recipe, problems: Sequence[Problem]) -> str:
    """Of the problem alone, so that a checkpoint still opens if a later version plans differently."""
    parts: list[Any] = ["contract", recipe.labels.model]
    for state, insertions in problems:
        parts.append(state.normalized)
        for cluster in state.clusters:
            parts += [None] if cluster is None else _numbers(cluster.flat, cluster.shape)
        for tables in (state.factors, *insertions):
            for name, table in sorted(tables.items()):
                parts += [name, tuple(table), *_numbers(table.values())]
            parts.append("end")
    return digest(*parts)


def _run_plans(plans: list[Plan], run: Run, title: str) -> list[list[Total]]:
    lists = [plan.program.blocks if plan.program else [] for plan in plans]
    blocks = [block for some in lists for block in some]
    results = iter(run.results(blocks, title))
    return [plan.totals([next(results) for _ in some]) for plan, some in zip(plans, lists)]


def _generic(problem: Problem) -> Problem:
    """The same supports, with weights that have no reason to cancel or to underflow."""
    factors = {
        name: {spin: 2 + math.sin(1 + spin**2 + 7 * n) for spin in table}
        for n, (name, table) in enumerate(problem.state.factors.items())
    }
    return problem._replace(state=problem.state._replace(factors=factors))


@insulated
def evaluate(recipe: Recipe, problems: Sequence[Problem], run: Run, title: str) -> list[list[Total]]:
    """For each problem, the sum with each of its insertions."""
    run.open_checkpoint(lambda: _fingerprint(recipe, problems))
    totals = _run_plans([_plan(recipe, problem, run) for problem in problems], run, title)
    flat = [total for some in totals for total in some]
    if any(total.error for total in flat) and not any(total.value != 0 for total in flat):
        # Either no spins couple, and the zero is exact, or these particular weights cancelled.
        again = _run_plans([_plan(recipe, _generic(problem), run) for problem in problems], run, title)
        if not any(total.value != 0 for some in again for total in some):
            return [[Total(total.value, gmpy2.mpfr(0)) for total in some] for some in totals]
    return totals


@insulated
def cost(recipe: Recipe, problems: Sequence[Problem], threads: int) -> Cost:
    programs = [plan.program for plan in (Plan(recipe, problem) for problem in problems) if plan.program]
    flop = sum(program.flop for program in programs)
    memory = max((program.bytes_needed(threads) for program in programs), default=0)
    return Cost(float(flop), float(memory), flop / (_FLOP_RATES[kernels.active()] * threads))
