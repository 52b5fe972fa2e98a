"""Sums of a vertex against factored states, in floating point."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from .._core.simd import kernels
from .._labels.annotations import Array
from .._results.numbers import insulated
from .._running.blocks import digest
from .._running.run import Run
from .._states.weights import Weight, in_doubles
from .._vertex.recipes import Recipe
from .goals import Goal
from .ledger import Ledger, Total
from .low_rank import expected_flop
from .plans import Plan, Problem

_MOST_ROUNDS = 6
_FIRST_SHARE = 0.15  # of the progress bar, for the probes
_LATER_SHARE = 0.95  # of what is left of it, for each further round
_FLOP_RATES = {"avx512": 13e9, "avx2": 10e9, "generic": 4e9}  # of one thread


class Cost(NamedTuple):
    """What a contraction will take. The time is a rough guess, for a 2 GHz core."""

    flop: float
    memory: float  # bytes
    seconds: float

    def __str__(self) -> str:
        seconds = float(f"{self.seconds:.2g}")
        return f"{self.flop:.2g} flop, {self.memory / 1e6:,.0f} MB, about {seconds:,g} s"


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


def _run_plans(plans: list[Plan], goal: Goal, run: Run, title: str) -> list[list[Total]]:
    """In rounds, each of which the results of the one before decide."""
    ledgers = [Ledger(plan, run) for plan in plans]
    lists = [ledger.first_blocks() for ledger in ledgers]
    first_share = _FIRST_SHARE if any(ledger.low_rank for ledger in ledgers) else 1
    left = 1.0
    with run.bar(left, title) as bar:
        for done in range(1, _MOST_ROUNDS + 1):
            share = left * (_LATER_SHARE if done > 1 else first_share)
            left -= share
            results = iter(run.but(progress=bar.part(share)).results([b for some in lists for b in some], title))
            for ledger, some in zip(ledgers, lists):
                for block in some:
                    ledger.record(block, next(results))
            totals = [ledger.totals() for ledger in ledgers]
            allowed = goal.allowed(totals, run.rtol)
            lists = [ledger.next_blocks(most, done >= _MOST_ROUNDS - 1) for ledger, most in zip(ledgers, allowed)]
            if not any(lists):
                break
    return totals


def _generic(problem: Problem) -> Problem:
    """The same supports, with weights that have no reason to cancel or to underflow."""
    factors = {
        name: {spin: 2 + math.sin(1 + spin**2 + 7 * n) for spin in table}
        for n, (name, table) in enumerate(problem.state.factors.items())
    }
    return problem._replace(state=problem.state._replace(factors=factors))


@insulated
def evaluate(recipe: Recipe, problems: Sequence[Problem], goal: Goal, run: Run, title: str) -> list[Total]:
    """The sums with each insertion, as the goal combines them."""
    run.open_checkpoint(lambda: _fingerprint(recipe, problems))
    totals = _run_plans([_plan(recipe, problem, run) for problem in problems], goal, run, title)
    flat = [total for some in totals for total in some]
    if any(total.error for total in flat) and not any(total.value != 0 for total in flat):
        # Either no spins couple, and the zero is exact, or these particular weights cancelled.
        again = _run_plans([_plan(recipe, _generic(problem), run) for problem in problems], Goal(), run, title)
        if not any(total.value != 0 for some in again for total in some):
            totals = [[Total(total.value, gmpy2.mpfr(0)) for total in some] for some in totals]
    return goal.combined(totals)


def _effort(plan: Plan, run: Run) -> tuple[float, float]:
    """The flop and the bytes, if no pair turns out to be negligible."""
    if plan.program is None:
        return 0, 0
    if (low_rank := plan.low_rank(run.rtol)) is None:
        return plan.program.flop, plan.program.bytes_needed(run.threads)
    pairs, share = plan.program.sample
    flop = expected_flop(low_rank.survey(pairs), run.rtol)
    return share * flop, low_rank.bytes_needed(run.threads)


@insulated
def cost(recipe: Recipe, problems: Sequence[Problem], run: Run) -> Cost:
    efforts = [_effort(Plan(recipe, problem), run) for problem in problems]
    flop, memory = sum(flop for flop, _ in efforts), max((memory for _, memory in efforts), default=0)
    return Cost(float(flop), float(memory), flop / (_FLOP_RATES[kernels.active()] * run.threads))
