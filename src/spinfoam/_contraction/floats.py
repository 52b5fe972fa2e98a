"""Sums of a vertex against boundary states, in floating point."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import gmpy2

from .._core.simd import kernels
from .._recipes.riemannian import RiemannianRecipe
from .._results.numbers import insulated
from .._results.scaled import Scaled
from .._results.wrappers import Cost
from .._running.blocks import digest
from .._running.run import Run
from .._states.weights import Weight
from .budget.combinations import Goal
from .budget.pairs import Total
from .budget.rounds import Account, first_tolerance, term_rtol
from .correlations.expansions import Correlated, Expansion, Term
from .low_rank.program import expected_flop
from .ring.clusters import NO_TIE
from .ring.spaces import EQUAL_SIDES
from .ring_sums import Plan, Problem

_FIRST_SHARE = 0.15  # of the progress bar, for the probes
_LATER_SHARE = 0.95  # of what is left of it, for each further round
_FLOP_RATES = {"avx512": 13e9, "avx2": 10e9, "generic": 4e9}  # of one thread


def _plan(recipe: RiemannianRecipe, problem: Problem, run: Run) -> Plan:
    usual = Plan(recipe, problem)
    if usual.program is None or not run.has_records() or run.has_records(usual.program):
        return usual
    from .. import _legacy

    return _legacy.ring_sums(recipe, problem, run) or usual


def _expander(recipe: RiemannianRecipe, problem: Problem, run: Run) -> Callable[[float], Expansion]:
    if problem.state.is_factored:
        return lambda _: Expansion([Term(gmpy2.mpc(1), _plan(recipe, problem, run))])
    return Correlated(recipe, problem, run.threads).expansion


def _numbers(values: Iterable[Weight], shape: tuple[int, ...] = (-1,)) -> list[Any]:
    doubles, exponent = Scaled.of(values)
    return [doubles.reshape(shape), exponent] if exponent else [doubles.reshape(shape)]


def _fingerprint(recipe: RiemannianRecipe, problems: Sequence[Problem]) -> str:
    """Of the problem alone, so that a checkpoint still opens if a later version plans differently."""
    parts: list[Any] = ["contract", recipe.labels.model]
    if recipe.sides != EQUAL_SIDES:
        parts.append(tuple(recipe.sides))
    for state, insertions in problems:
        parts.append(state.normalized)
        if not state.is_factored:
            parts.append(state.total and tuple(state.total))
            for weights, logs, intertwiner in (tie or NO_TIE for tie in state.ties):
                parts += [logs, intertwiner, *([None] if weights is None else _numbers(weights.flat, weights.shape))]
        for cluster in state.clusters:
            parts += [None] if cluster is None else _numbers(cluster.flat, cluster.shape)
        for tables in (state.factors, *insertions):
            for name, table in sorted(tables.items()):
                parts += [name, tuple(table), *_numbers(table.values())]
            parts.append("end")
    return digest(*parts)


def _run_problems(
    recipe: RiemannianRecipe, problems: Sequence[Problem], goal: Goal, run: Run, title: str
) -> list[list[Total]]:
    """In rounds, each of which the results of the one before decide."""
    accounts = [Account(_expander(recipe, problem, run), len(problem.insertions), run) for problem in problems]
    share = _FIRST_SHARE if any(account.has_rounds for account in accounts) else 1.0
    left = 1.0
    with run.bar(left, title) as bar:
        while True:
            lists = [account.blocks for account in accounts]
            results = iter(run.but(progress=bar.part(share)).results([b for some in lists for b in some], title))
            for account, some in zip(accounts, lists):
                account.record([next(results) for _ in some])
            for account, allowed in zip(accounts, goal.allowed([account.totals() for account in accounts], run.rtol)):
                account.plan_round(allowed)
            if not any(account.blocks for account in accounts):
                return [account.results() for account in accounts]
            left -= share
            share = left * _LATER_SHARE


def _generic(problem: Problem) -> Problem:
    """The same supports, with weights that have no reason to cancel or to underflow."""
    factors = {
        name: {spin: 2 + math.sin(1 + spin**2 + 7 * n) for spin in table}
        for n, (name, table) in enumerate(problem.state.factors.items())
    }
    return problem._replace(state=problem.state._replace(factors=factors))


@insulated
def evaluate(recipe: RiemannianRecipe, problems: Sequence[Problem], goal: Goal, run: Run, title: str) -> list[Total]:
    """The sums with each insertion, as the goal combines them."""
    run.open_checkpoint(lambda: _fingerprint(recipe, problems))
    totals = _run_problems(recipe, problems, goal, run, title)
    flat = [total for some in totals for total in some]
    if any(total.error for total in flat) and not any(total.value != 0 for total in flat):
        # Either no spins couple, and the zero is exact, or these particular weights cancelled.
        again = _run_problems(recipe, [_generic(problem) for problem in problems], Goal(), run, title)
        if not any(total.value != 0 for some in again for total in some):
            totals = [[Total(total.value, gmpy2.mpfr(0)) for total in some] for some in totals]
    return goal.combined(totals)


def _effort(plan: Plan, rtol: float, threads: int) -> tuple[float, float]:
    """The flop and the bytes, if no pair turns out to be negligible."""
    if plan.program is None:
        return 0, 0
    if (low_rank := plan.low_rank(rtol)) is None:
        return plan.program.flop, plan.program.bytes_needed(threads)
    pairs, share = plan.program.sample
    flop = expected_flop(low_rank.survey(pairs), rtol)
    return share * flop, low_rank.bytes_needed(threads)


@insulated
def cost(recipe: RiemannianRecipe, problems: Sequence[Problem], run: Run) -> Cost:
    expansions = [_expander(recipe, problem, run)(first_tolerance(run.rtol, 1)) for problem in problems]
    terms = [term for expansion in expansions for term in expansion.terms]
    efforts = [_effort(term.plan, term_rtol(term, run.rtol), run.threads) for term in terms]
    flop = sum(flop for flop, _ in efforts)
    memory = max((memory for _, memory in efforts), default=0) + sum(expansion.held for expansion in expansions)
    return Cost(float(flop), float(memory), flop / (_FLOP_RATES[kernels.active()] * run.threads))
