"""The calls that sum one vertex against a boundary state, for the Riemannian models.

The Lorentzian model overrides them in lorentzian_states.py.
"""

from typing import Any

from .._contraction.observables import Observables
from .._operators.on_vertex import products_of
from .._operators.operators import Operator
from .._recipes.recipe import Feature
from .._recipes.riemannian import RiemannianRecipe
from .._results.wrappers import Cost
from .._running.progress import ProgressOption
from .._running.run import DEFAULT_RTOL, CheckpointOption, Executor, Run
from .._states.factored import State
from .._states.observed import LabelFunctions
from .overrides import warn_of_ignored
from .saved_normals import state_as_saved


def riemannian_recipe(model: Any, feature: Feature) -> RiemannianRecipe:
    """A model's recipe, for a feature that only Riemannian models offer."""
    recipe = model._recipe.require(feature)
    warn_of_ignored(model)
    if not isinstance(recipe, RiemannianRecipe):
        raise TypeError(f"{recipe.labels.model} has calls of its own for this; write them as model.contract(state)")
    return recipe


class BoundaryStateCalls:
    def _observables(self, state: State, face_measure: float, run: Run) -> Observables:
        return Observables(riemannian_recipe(self, Feature.STATES), state_as_saved(state, run.rules), face_measure)

    def cost(self, state: State, *, rtol: float = DEFAULT_RTOL, threads: int | None = None) -> Cost:
        """Estimate what `contract` will take for this state, without running it.

        Returns:
            A `Cost`, with the number of floating-point operations, the memory in bytes, and a rough time in seconds.

        >>> EPR().cost(semiclassical_state(EPR(), j0=3, alpha=5)).seconds < 10
        True
        """
        run = Run(threads, rtol=rtol)
        return self._observables(state, face_measure=0, run=run).cost(run)

    def contract(
        self,
        state: State,
        *,
        exact: bool = False,
        face_measure: float = 0,
        rtol: float = DEFAULT_RTOL,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """The amplitude of a boundary state on one 4-simplex, Z = Σ A_v Ψ.

        The sum runs over all the spins on the simplex's boundary. A_v is the vertex amplitude at those spins, and Ψ is
        the weight that the state gives them.

        Args:
            state: The boundary state Ψ, such as a `FactoredState` or the result of `semiclassical_state`. Its j are
                twice-spins for BC, EPR and FK, and all its other spins are ordinary ones.
            exact: Give an exact fraction, a gmpy2.mpq. The state's weights must be rational.
            face_measure: The power n in a further factor (j+1)^n on every face.
            rtol: The relative error to meet; a larger one is faster. An AccuracyWarning says if it is missed.
            error: Give an `Estimate`, with the estimated relative error beside the value.
            threads: The number of threads. By default, as many as this process has cores.
            progress: True or False to show or hide a bar, or a function of the fraction done.
            executor: A concurrent.futures.Executor or a Dask client, to run on.
            checkpoint: The path of a file that keeps finished work, so that a rerun resumes.

        Returns:
            A complex number, or a gmpy2.mpq with `exact`. With `error`, it comes in an `Estimate`.

        >>> BC().contract(FactoredState(j={1: 1, 2: 3}), exact=True)
        mpq(183196141,18000)
        """
        run = Run(threads, progress, executor, checkpoint, rtol)
        with run.arithmetic():
            result = self._observables(state, face_measure, run).amplitude(run, exact)
        return result if error else result.value

    def expectation(
        self,
        state: State,
        observable: LabelFunctions | Operator,
        *,
        exact: bool = False,
        face_measure: float = 0,
        rtol: float = DEFAULT_RTOL,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """The expectation value ⟨O⟩ = Σ A_v O Ψ / Z in a boundary state Ψ, where Z is the result of `contract`.

        The observable O may be a mapping from labels to functions: {"j0": f, "i2": g} stands for f(j0) g(i2).
        The labels are "j0" to "j9", "i0" to "i4" and "k0" to "k19", in the order of `vertex`. Each function is called
        with a spin in the state's units.

        O may also be an operator, such as `Angle(0) * Angle(1)`. It acts on Ψ, and names each tetrahedron by its
        number. The keywords are those of `contract`.

        Returns:
            A complex number, or a gmpy2.mpq with `exact`. With `error`, it comes in an `Estimate`.

        >>> state = FactoredState(j={1: 1, 2: 3}, i={1: 1, 2: 1})
        >>> round(EPR().expectation(state, {"j0": lambda j: j}).real, 6)
        2.037167
        """
        run = Run(threads, progress, executor, checkpoint, rtol)
        with run.arithmetic():
            sums = self._observables(state, face_measure, run)
            if isinstance(observable, Operator):
                products = products_of(observable, riemannian_recipe(self, Feature.STATES), state)
                result = sums.operator_mean(products, run, exact)
            else:
                result = sums.expectation(observable, run, exact)
        return result if error else result.value

    def marginal(
        self,
        state: State,
        label: str,
        *,
        exact: bool = False,
        face_measure: float = 0,
        rtol: float = DEFAULT_RTOL,
        error: bool = False,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> Any:
        """Split the sum Z of `contract` by the value of one label, such as "i0".

        The share of a spin is the sum of the terms in which the label has that spin.

        The labels are "j0" to "j9", "i0" to "i4" and "k0" to "k19", in the order of `vertex`.
        The keywords are those of `contract`. The error is relative to the largest share.

        Returns:
            A dict from each spin to its share. The shares are complex numbers, or gmpy2.mpq with `exact`, and add up
            to Z. With `error`, the dict comes in an `Estimate`.

        >>> BC().marginal(FactoredState(j={1: 1, 2: 1}), "j0", exact=True)
        {1: mpq(-29,288), 2: mpq(581,12000)}
        """
        run = Run(threads, progress, executor, checkpoint, rtol)
        with run.arithmetic():
            result = self._observables(state, face_measure, run).marginal(label, run, exact)
        return result if error else result.value
