"""The Lorentzian model's calls on a triangulation, which also take its shells and its gauge."""

import abc
from collections.abc import Mapping
from typing import Any

from .._foams.boundaries.methods import BoundaryMethods
from .._foams.boundaries.shells import ShellBoundaryMethods
from .._foams.limits.sampled import LimitMonteCarlo
from .._foams.limits.state_sums import LimitStateSum
from .._foams.network.summand import Summand
from .._foams.sampling.monte_carlo import MonteCarlo, SampledSum
from .._foams.triangulations.triangulation import Triangulation
from .._labels.annotations import Gauge, ShellCounts, Spin
from .._lorentzian.representations import Representations
from .._lorentzian.shells import Shells, default_rtol
from .._operators.building import Builder, built
from .._operators.limits import built_in_the_limit
from .._operators.wave_functions import WaveFunction
from .._recipes.lorentzian import LorentzianRecipe
from .._recipes.recipe import Recipe
from .._results.forms import Form
from .._results.wrappers import Cost, Estimate
from .._running.checkpoint import Rules
from .._running.run import Run
from .foam_methods import FoamMethods, Observables
from .model import Model


class _ShellMethods(FoamMethods):
    """The Lorentzian model's methods for one call, which differ between given shells and the limit of many."""

    recipe: LorentzianRecipe

    def __init__(self, representations: Representations, shells: Any, gauge: Any, extrapolate: bool) -> None:
        self._given = shells
        self._shells = Shells.checked(shells, gauge, partial=False, extrapolate=extrapolate)
        super().__init__(LorentzianRecipe(representations, self._shells))
        self.default_rtol = default_rtol(None, self._shells.is_limit)
        self.always_gives_error = bool(extrapolate)

    def recipe_as_saved(self, rules: Rules) -> Recipe:
        return self.recipe.as_saved(rules)

    def state_sum(self, summand: Summand, partial: bool, form: Form, run: Run) -> Estimate:
        if self._shells.is_limit:
            return LimitStateSum(summand, partial, form).result(run)
        return super().state_sum(summand, partial, form, run)

    def cost(self, summand: Summand, partial: bool, run: Run) -> Cost:
        if self._shells.is_limit:
            return LimitStateSum(summand, partial, Form()).cost(run)
        return super().cost(summand, partial, run)

    def sampler(self, summand: Summand, observables: Observables, partial: bool, method: Any, seed: Any) -> MonteCarlo:
        assert isinstance(summand.recipe, LorentzianRecipe)
        is_fitted = self._shells.extrapolate and summand.recipe.has_present_fits
        return (LimitMonteCarlo if is_fitted else MonteCarlo)(summand, observables, partial, method, seed)

    def boundary_methods(self) -> BoundaryMethods:
        return ShellBoundaryMethods()

    def wave_function_builder(self) -> Builder:
        if self._shells.chosen:
            raise ValueError(f"shells is {self._given!r}; a wave function takes one number")
        return built_in_the_limit if self._shells.is_limit else built

    def attributes(self) -> dict[str, Any]:
        return self._shells.attributes

    def shown_variants(self) -> tuple[int, ...]:
        return self._shells.chosen


class LorentzianFoamCalls(Model):
    @property
    @abc.abstractmethod
    def _representations(self) -> Representations: ...

    def _foam_methods(self, own: Mapping[str, Any]) -> FoamMethods:
        return _ShellMethods(self._representations, own.get("shells"), own.get("gauge"), own.get("extrapolate", False))

    def state_sum(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        shells: ShellCounts | None = None,
        gauge: Gauge | None = None,
        extrapolate: bool = False,
        **options: Any,
    ) -> Any:
        """The amplitude of a triangulation, Z = Σ ∏A_f ∏A_e ∏A_v, in the limit of many shells or at given ones.

        `Model.state_sum` explains the sum, and `LorentzianEPRL` explains shells and the gauge. It is never `exact`.

        Args:
            foam: The triangulation.
            cutoff: The largest spin on an inner face.
            shells: The number of shells in every vertex. A range gives a FoamSum with a first axis for those numbers,
                from one pass. Without it, the result is the limit of many shells, and `rtol` is 1e-3 unless given.
            gauge: In each simplex, the tetrahedron opposite this vertex is gauge-fixed; or with "best", the one with
                the largest total spin. The default is 0 if `shells` is given, and else "best".
            extrapolate: Give an Estimate of the limit, from just these `shells`. `rtol` does not apply to it.
            **options: The keywords of `Model.state_sum`, such as `boundary`, `intertwiners`, `normals` and `rtol`.

        Returns:
            A float or a `FoamSum`, as `Model.state_sum` does.

        >>> melon = Triangulation.named("melon")
        >>> LorentzianEPRL(1.2).state_sum(melon, 1, boundary=0.5, shells=range(3)).values.shape
        (3, 2, 2)
        """
        return super().state_sum(foam, cutoff, shells=shells, gauge=gauge, extrapolate=extrapolate, **options)

    def monte_carlo(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        shells: ShellCounts | None = None,
        gauge: Gauge | None = None,
        extrapolate: bool = False,
        **options: Any,
    ) -> SampledSum:
        """Estimate `state_sum` from random labellings, for foams that have too many to sum them all.

        `shells`, `gauge` and `extrapolate` are as in `state_sum`, and the other keywords are those of
        `Model.monte_carlo`. In the limit of many shells, the standard error includes the error of taking that limit.

        Returns:
            A `SampledSum`.

        >>> melon = Triangulation.named("melon")
        >>> LorentzianEPRL(1.2).monte_carlo(melon, 1, boundary=0.5, shells=range(3)).value.shape
        (3, 2, 2)
        """
        return super().monte_carlo(foam, cutoff, shells=shells, gauge=gauge, extrapolate=extrapolate, **options)

    def wave_function(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        shells: int | None = None,
        gauge: Gauge | None = None,
        **options: Any,
    ) -> WaveFunction:
        """The quantum state that a foam gives to its boundary tetrahedra, as in `Model.wave_function`.

        `shells` and `gauge` are as in `state_sum`, but `shells` cannot be a range.

        Returns:
            A `WaveFunction`.

        >>> LorentzianEPRL(1.2).wave_function(Triangulation([range(5)]), boundary=0.5, shells=1)
        <WaveFunction: 5 open tetrahedra, stored>
        """
        return super().wave_function(foam, cutoff, shells=shells, gauge=gauge, **options)

    def state_sum_cost(
        self,
        foam: Triangulation,
        cutoff: Spin | None = None,
        *,
        shells: ShellCounts | None = None,
        gauge: Gauge | None = None,
        extrapolate: bool = False,
        **options: Any,
    ) -> Cost:
        """Estimate what `state_sum` will take with these arguments, without running it.

        For the limit of many shells, this rests on a rough guess at how many `rtol` will need.

        Returns:
            A `Cost`, with the number of floating-point operations, the memory in bytes, and a rough time in seconds.

        >>> LorentzianEPRL(1.2).state_sum_cost(Triangulation.named("melon"), 20, boundary=0.5, shells=20).seconds > 3600
        True
        """
        return super().state_sum_cost(foam, cutoff, shells=shells, gauge=gauge, extrapolate=extrapolate, **options)
