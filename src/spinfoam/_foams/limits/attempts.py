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


def converged(
    summand: Summand,
    run: Run,
    attempt: Callable[[Summand, Run], tuple[Result, RelativeErrors]],
    seconds: Callable[[Summand], float],
) -> tuple[Result, RelativeErrors]:
    """The last of the attempts, which begin with the summand's own shells.

    `seconds` gives the time of an attempt on one thread, or inf if it would not fit in memory.
    """

    first = shells_of(summand)
    prospects = Prospects(largest_spin(summand), lambda count: seconds(with_shells(summand, first.with_count(count))))
    shares = attempt_shares()
    with run.bar(1, "limit of many shells") as bar:
        while True:
            result, errors = attempt(summand, run.but(progress=bar.part(next(shares))))
            shells = next_attempt(shells_of(summand), errors, run.rtol, prospects)
            if shells is None:
                return result, errors
            count, is_single = run.planned_round((shells.count, shells.is_single), "next attempt", summand.recipe)
            summand = with_shells(summand, replace(shells, count=count, is_single=is_single))
