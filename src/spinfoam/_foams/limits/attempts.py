"""The plain way to the limit of a foam: all of it again, with more shells in every vertex, until that is enough."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from ..._lorentzian.deepening import Prospects, attempt_shares, next_attempt
from ..._lorentzian.shells import Shells
from ..._recipes.lorentzian import LorentzianRecipe
from ..._results.wrappers import RelativeErrors
from ..._running.run import Run
from ..network.summand import Summand

Result = TypeVar("Result")


def lorentzian_of(summand: Summand) -> LorentzianRecipe:
    assert isinstance(summand.recipe, LorentzianRecipe)
    return summand.recipe


def shells_of(summand: Summand) -> Shells:
    return lorentzian_of(summand).shells


def with_shells(summand: Summand, shells: Shells) -> Summand:
    return replace(summand, recipe=replace(lorentzian_of(summand), shells=shells))


def largest_spin(summand: Summand) -> int:
    """The largest twice-spin on any face."""
    return max([*summand.fixed.values(), summand.top * bool(summand.summed)])


def converged_recipe(
    recipe: LorentzianRecipe,
    largest: int,
    run: Run,
    attempt: Callable[[LorentzianRecipe, Run], tuple[Result, RelativeErrors]],
    seconds: Callable[[LorentzianRecipe], float],
) -> tuple[Result, RelativeErrors]:
    """Repeat a sum with more shells or more precision until it meets the tolerance, and give the last attempt.

    The first attempt has the recipe's own shells. `largest` is the sum's largest twice-spin. `seconds` gives the time
    of an attempt on one thread, or inf if it would not fit in memory.
    """
    first = recipe
    prospects = Prospects(largest, lambda count: seconds(replace(first, shells=first.shells.with_count(count))))
    shares = attempt_shares() if first.shells.is_limit else iter([1.0, 0.0])
    with run.bar(1, "limit of many shells") as bar:
        while True:
            result, errors = attempt(recipe, run.but(progress=bar.part(next(shares))))
            shells = next_attempt(recipe.shells, errors, run.rtol, prospects)
            if shells is None:
                return result, errors
            count, is_single = run.planned_round((shells.count, shells.is_single), "next attempt", recipe)
            recipe = replace(recipe, shells=replace(shells, count=count, is_single=is_single))


def converged(
    summand: Summand,
    run: Run,
    attempt: Callable[[Summand, Run], tuple[Result, RelativeErrors]],
    seconds: Callable[[Summand], float],
) -> tuple[Result, RelativeErrors]:
    """Run `converged_recipe` on a summand. Here `attempt` and `seconds` get the summand with each recipe put in."""
    return converged_recipe(
        lorentzian_of(summand),
        largest_spin(summand),
        run,
        lambda recipe, own_run: attempt(replace(summand, recipe=recipe), own_run),
        lambda recipe: seconds(replace(summand, recipe=recipe)),
    )
