"""Sums of a vertex against boundary states, in floating point."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import gmpy2
import numpy as np

from .._core.simd import kernels
from .._costs import CONTRACTION_FLOP_RATES
from .._labels.annotations import Array
from .._recipes.riemannian import RiemannianRecipe
from .._results.numbers import insulated
from .._results.scaled import Scaled
from .._results.weights import Weight
from .._results.wrappers import AccuracyWarning, Cost
from .._running import portable
from .._running.blocks import digest
from .._running.old_files import old_files
from .._running.run import Run
from .._running.warning import warn
from .budget.combinations import Combination
from .budget.pairs import Total
from .budget.rounds import SeriesSum, first_tolerance, term_rtol
from .correlations.expansions import Correlated, Expansion, Term
from .low_rank.program import expected_flop
from .ring.clusters import NO_FACTORS, TabulatedState, ring_recipe
from .ring.spaces import EQUAL_SIDES
from .ring_sums import InsertedState, RingSums

_FIRST_SHARE = 0.15  # of the progress bar, for the probes
_LATER_SHARE = 0.95  # of what is left of the progress bar, for each further round
_STEEP = 1e-20  # a product of fifteen weights, each this far below the largest of its table, could underflow


def _ring_sums(recipe: RiemannianRecipe, inserted: InsertedState, run: Run) -> RingSums:
    """The sums of a factored state. To resume an old checkpoint, its weights may have to be rounded as they were."""
    usual = RingSums(recipe, inserted)
    if usual.program is None or not run.resumes_old_file or run.has_records(usual.program):
        return usual
    return old_files().rounded_otherwise(recipe, inserted, run) or usual


def _expander(recipe: RiemannianRecipe, inserted: InsertedState, run: Run) -> Callable[[float], Expansion]:
    """A function that gives the state's expansion for a tolerance. A factored state is always a single term."""
    if inserted.state.is_factored:
        return lambda _: Expansion([Term(gmpy2.mpc(1), _ring_sums(recipe, inserted, run))])
    recipe = ring_recipe(recipe, [tie and tie.intertwiner for tie in inserted.state.ties])
    return Correlated(recipe, inserted, run.threads).expansion


def _fingerprint_parts(values: Iterable[Weight], shape: tuple[int, ...] = (-1,)) -> list[Any]:
    """Some weights as `digest` takes them: an array of doubles, and their power of two unless that is 0."""
    doubles, exponent = Scaled.of(values)
    return [doubles.reshape(shape), exponent] if exponent else [doubles.reshape(shape)]


def fingerprint(recipe: RiemannianRecipe, inserted_states: Sequence[InsertedState]) -> str:
    """A hash of the problem alone, so that a checkpoint still opens if a later version plans differently."""
    parts: list[Any] = ["contract", recipe.labels.model]
    if recipe.sides != EQUAL_SIDES:
        parts.append(tuple(recipe.sides))
    for state, insertions in inserted_states:
        parts.append(state.normalized)
        if not state.is_factored:
            parts.append(state.total and tuple(state.total))
            for weights, logs, intertwiner, operator in (tie or NO_FACTORS for tie in state.ties):
                parts += [
                    logs,
                    intertwiner,
                    *([None] if weights is None else _fingerprint_parts(weights.flat, weights.shape)),
                ]
                parts += [operator] if operator else []
        for cluster in state.clusters:
            parts += [None] if cluster is None else _fingerprint_parts(cluster.flat, cluster.shape)
        for tables in (state.factors, *insertions):
            for name, table in sorted(tables.items()):
                parts += [name, tuple(table), *_fingerprint_parts(table.values())]
            parts.append("end")
    return digest(*parts)


def _run_rounds(
    recipe: RiemannianRecipe, inserted_states: Sequence[InsertedState], combination: Combination, run: Run, title: str
) -> list[list[Total]]:
    """The sums of each state, worked out in rounds. The results of each round decide the blocks of the next."""
    series_sums = [
        SeriesSum(_expander(recipe, inserted, run), len(inserted.insertions), run) for inserted in inserted_states
    ]
    share = _FIRST_SHARE if any(series_sum.has_rounds for series_sum in series_sums) else 1.0
    left = 1.0
    with run.bar(left, title) as bar:
        while True:
            lists = [series_sum.blocks for series_sum in series_sums]
            results = iter(run.but(progress=bar.part(share)).results([b for some in lists for b in some], title))
            for series_sum, some in zip(series_sums, lists):
                series_sum.record([next(results) for _ in some])
            for series_sum, allowed in zip(
                series_sums, combination.allowed([series_sum.totals() for series_sum in series_sums], run.rtol)
            ):
                series_sum.plan_round(allowed)
            if not any(series_sum.blocks for series_sum in series_sums):
                return [series_sum.results() for series_sum in series_sums]
            left -= share
            share = left * _LATER_SHARE


def _joint_tables(state: TabulatedState) -> list[Array]:
    """The tables of all the state's factors that depend on several labels."""
    tables = [*state.clusters, *(tie.weights for tie in state.ties if tie)]
    return [table for table in tables if table is not None]


def _flattened(table: Array | None) -> Array | None:
    """A cluster's table, with 1 for each nonzero weight if they are so steep that their products could underflow."""
    if table is None:
        return None
    is_used = table != 0
    sizes = abs(Scaled.of(table[is_used]).near_one().values)
    return np.where(is_used, 1, 0).astype(object) if (sizes < _STEEP).any() else table


def _generic(inserted: InsertedState) -> InsertedState:
    """A state with the same supports, whose weights have no reason to cancel or to underflow."""
    factors = {
        name: {spin: 2 + portable.exp(1j * (1 + spin**2 + 7 * n)).imag for spin in table}
        for n, (name, table) in enumerate(inserted.state.factors.items())
    }
    state = inserted.state
    clusters = [_flattened(cluster) for cluster in state.clusters]
    ties = [tie and tie._replace(weights=_flattened(tie.weights)) for tie in state.ties]
    return inserted._replace(state=state._replace(factors=factors, clusters=clusters, ties=ties))


@insulated
def evaluate(
    recipe: RiemannianRecipe, inserted_states: Sequence[InsertedState], combination: Combination, run: Run, title: str
) -> list[Total]:
    """The sums of the states with each of their insertions, combined as `combination` says.

    `title` names the progress bar.
    """
    run.open_checkpoint(lambda: fingerprint(recipe, inserted_states))
    tables = [table for inserted in inserted_states for table in _joint_tables(inserted.state)]
    if any((Scaled.of(table[table != 0]).values == 0).any() for table in tables):
        mend = "move their steep part into the factors on single labels, or give 0 for those that cannot matter"
        warn(f"the weights of a cluster that are below 1e-308 of its largest are left out; {mend}", AccuracyWarning)
    totals = _run_rounds(recipe, inserted_states, combination, run, title)
    flat = [total for some in totals for total in some]
    if any(total.error for total in flat) and not any(total.value != 0 for total in flat):
        # Either no spins couple, and the zero is exact, or these particular weights cancelled.
        again = _run_rounds(recipe, [_generic(inserted) for inserted in inserted_states], Combination(), run, title)
        if not any(total.value != 0 for some in again for total in some):
            totals = [[Total(total.value, gmpy2.mpfr(0)) for total in some] for some in totals]
    return combination.combined(totals)


def _effort(ring_sums: RingSums, rtol: float, threads: int) -> tuple[float, float]:
    """The flop and the bytes, if no pair turns out to be negligible."""
    if ring_sums.program is None:
        return 0, 0
    if not ring_sums.gains_by_low_rank(rtol):
        return ring_sums.program.flop, ring_sums.program.bytes_needed(threads)
    low_rank = ring_sums.low_rank(rtol)
    pairs, share = ring_sums.program.sample
    flop = expected_flop(low_rank.survey(pairs), rtol)
    return share * flop, low_rank.bytes_needed(threads)


@insulated
def cost(recipe: RiemannianRecipe, inserted_states: Sequence[InsertedState], run: Run) -> Cost:
    """What `evaluate` should take, without running it. Only the first expansion of each state is counted."""
    expansions = [_expander(recipe, inserted, run)(first_tolerance(run.rtol, 1)) for inserted in inserted_states]
    terms = [term for expansion in expansions for term in expansion.terms]
    efforts = [_effort(term.ring_sums, term_rtol(term, run.rtol), run.threads) for term in terms]
    flop = sum(flop for flop, _ in efforts)
    memory = max((memory for _, memory in efforts), default=0) + sum(expansion.held for expansion in expansions)
    return Cost(float(flop), float(memory), flop / (CONTRACTION_FLOP_RATES[kernels.active()] * run.threads))
