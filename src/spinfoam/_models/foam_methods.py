"""How a model sums, samples or stores a foam. The Lorentzian model overrides these defaults, to handle its shells."""

from collections.abc import Sequence
from typing import Any

from .._foams.boundaries.methods import BoundaryMethods
from .._foams.network.summand import Product, Summand
from .._foams.sampling.monte_carlo import MonteCarlo
from .._foams.summing.sums import StateSum
from .._operators.building import Builder, built
from .._recipes.recipe import Recipe
from .._results.forms import Form
from .._results.wrappers import Cost, Estimate
from .._running.checkpoint import Rules
from .._running.run import DEFAULT_RTOL, Run

Observables = Sequence[Sequence[Product]]


class FoamMethods:
    """The algorithms and defaults for one call on a triangulation. `partial` asks for the sum at every cutoff."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.default_rtol = DEFAULT_RTOL
        self.always_gives_error = False  # whether a state sum comes in an Estimate, even if that is not asked for

    def rtol_or_default(self, rtol: float | None) -> float:
        return self.default_rtol if rtol is None else rtol

    def recipe_as_saved(self, rules: Rules) -> Recipe:
        """The recipe as it was in the release that wrote a checkpoint with these rules."""
        return self.recipe

    def state_sum(self, summand: Summand, partial: bool, form: Form, run: Run) -> Estimate:
        return StateSum(summand, partial, form).result(run)

    def cost(self, summand: Summand, partial: bool, run: Run) -> Cost:
        return StateSum(summand, partial, Form()).cost(run.threads)

    def sampler(self, summand: Summand, observables: Observables, partial: bool, method: Any, seed: Any) -> MonteCarlo:
        return MonteCarlo(summand, observables, partial, method, seed)

    def boundary_methods(self) -> BoundaryMethods:
        """The methods that take the labellings of a boundary state one at a time."""
        return BoundaryMethods()

    def wave_function_builder(self) -> Builder:
        return built

    def attributes(self) -> dict[str, Any]:
        """The values of the model's own keywords, which a result records."""
        return {}

    def shown_variants(self) -> tuple[int, ...]:
        """The labels along a result's axis of variants, if it has one."""
        return ()
