"""The Lorentzian model's calls that take a boundary state, with its shells, its gauge and the options of sampling."""

from collections.abc import Callable
from typing import Any

from .._contraction.observables import measured
from .._labels.annotations import Array, Gauge, ShellCounts
from .._operators.on_vertex import products_of
from .._operators.operators import Operator
from .._results.wrappers import Cost, Estimate
from .._states.factored import State
from .._states.observed import LabelFunctions, StateProduct, checked_state, insertion_of, spins_of_label
from .lorentzian_foams import LorentzianFoamCalls
from .overrides import warn_of_ignored
from .shell_states import Measures, ShellStateSums


def _entry(values: Array, place: int) -> Any:
    """One of several sums, by its place on the last axis: a complex number, or an array for a range of shells."""
    return values[..., place] if values.ndim > 1 else complex(values[place])


def _first_entry(values: Array) -> Any:
    return _entry(values, 0)


class LorentzianStateCalls(LorentzianFoamCalls):
    def _state_sums(self, **options: Any) -> ShellStateSums:
        warn_of_ignored(self)
        return ShellStateSums(self._representations, **options)

    def _answer(
        self,
        state: State,
        measures: Measures,
        finish: Callable[[Array], Any],
        /,
        *,
        has_observables: bool,
        exact: bool = False,
        face_measure: float = 0,
        error: bool = False,
        **options: Any,
    ) -> Any:
        """Sum a state once with each of `measures` inserted, and return what `finish` makes of the array of sums.

        With `has_observables`, that array has each later sum divided by the first.
        """
        if exact:
            raise ValueError("a Lorentzian amplitude is not rational; leave exact=True out")
        state = State((coefficient, measured(term, face_measure)) for coefficient, term in state.terms)
        values, estimate = self._state_sums(**options).sums([(state, measures)], has_observables)
        result = finish(values.doubles("Z", "scale the state's weights to bring it within range"))
        return Estimate(result, estimate) if error else result

    def cost(self, state: State, **options: Any) -> Cost:
        """Estimate what `contract` will take with this state and these keywords, without running it.

        Returns:
            A `Cost`, with the number of floating-point operations, the memory in bytes, and a rough time in seconds.

        >>> model = LorentzianEPRL(0.5)
        >>> model.cost(semiclassical_state(model, j0=10, alpha=5), shells=2, rtol=0.02).seconds < 3600
        True
        """
        return self._state_sums(**options).cost(checked_state(state))

    def contract(
        self,
        state: State,
        *,
        shells: ShellCounts | None = None,
        gauge: Gauge | None = None,
        rtol: float | None = None,
        samples: int | None = None,
        seed: int = 0,
        **options: Any,
    ) -> Any:
        """The amplitude of a boundary state on one 4-simplex, Z = Σ A_v Ψ.

        The sum runs over all the spins on the simplex's boundary. Every labelling of the faces is taken if that is
        quick, and otherwise the sum is estimated from random ones.

        A cluster is a set of labels that one factor of the state depends on jointly. Here it may have any faces, or
        one tetrahedron's i with some of that tetrahedron's faces.

        Args:
            state: The boundary state Ψ, in ordinary spins.
            shells: The number of shells, as in `vertex`. A range gives an array, whose entries all come from the same
                labellings.
            gauge: The gauge-fixed tetrahedron, as in `vertex`.
            rtol: The relative error to meet, which for a sampled sum is its standard error. By default that is 0.01,
                and a whole sum has the tolerance of `vertex`.
            samples: The most labellings to draw.
            seed: The seed of the random numbers. One seed always gives the same result to the last bit, whatever the
                threads or the executor, and after a restart too.
            **options: `face_measure`, `error`, `threads`, `progress`, `executor` and `checkpoint`, as for EPR.

        Returns:
            A complex number. With `error`, it comes in an `Estimate`, whose error is a `StandardError` if the sum was
            sampled.

        >>> state = CoherentState([{0.5: 1, 1.5: 2}] * 2 + [{0.5: 1}] * 8, regular_normals())
        >>> f"{abs(LorentzianEPRL(1.2).contract(state, shells=1)):.4e}"
        '1.4482e-10'
        """
        options |= {"shells": shells, "gauge": gauge, "rtol": rtol, "samples": samples, "seed": seed}
        return self._answer(checked_state(state), [[StateProduct()]], _first_entry, has_observables=False, **options)

    def expectation(self, state: State, observable: LabelFunctions | Operator, **options: Any) -> Any:
        """The expectation value ⟨O⟩ = Σ A_v O Ψ / Z in a boundary state Ψ, where Z is the result of `contract`.

        The observable O is a mapping from labels to functions, or an operator, as in `EPR.expectation`. The keywords
        are those of `contract`. Both sums come from the same labellings.

        Returns:
            A complex number. With `error`, it comes in an `Estimate`.

        >>> state = CoherentState([{0.5: 1, 1.5: 2}] * 2 + [{0.5: 1}] * 8, regular_normals())
        >>> f"{LorentzianEPRL(1.2).expectation(state, Angle(0), shells=1).real:.4f}"
        '-0.3901'
        """
        state = checked_state(state)
        if isinstance(observable, Operator):
            products = products_of(observable, self._recipe, state)
        else:
            products = [StateProduct(multipliers=insertion_of(observable, state))]
        return self._answer(state, [[StateProduct()], products], _first_entry, has_observables=True, **options)

    def marginal(self, state: State, label: str, **options: Any) -> Any:
        """Split the sum Z of `contract` by the value of one label, such as "j0" or "i2".

        The share of a spin is the sum of the terms in which the label has that spin.

        The keywords are those of `contract`. The error is relative to the largest share.

        Returns:
            A dict from each spin to its share. The shares are complex numbers, and add up to Z. With `error`, the dict
            comes in an `Estimate`.

        >>> state = CoherentState([{0.5: 1, 1.5: 2}] * 2 + [{0.5: 1}] * 8, regular_normals())
        >>> list(LorentzianEPRL(1.2).marginal(state, "j0", shells=1))
        [0.5, 1.5]
        """
        spins = spins_of_label(checked_state(state), label, "label")
        measures = [[StateProduct(multipliers={label: {spin: 1}})] for spin in spins]

        def by_spin(shares: Array) -> dict[Any, Any]:
            return {spin: _entry(shares, n) for n, spin in enumerate(spins)}

        return self._answer(state, measures, by_spin, has_observables=False, **options)
