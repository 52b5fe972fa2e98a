"""Amplitudes, expectation values and marginals of a state, whether exact or with an error estimate."""

import math
import numbers
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import gmpy2

from .._labels.pent import NAMES
from .._recipes.riemannian import RiemannianRecipe
from .._results.numbers import insulated, to_complex, unbounded
from .._results.weights import Weight, rational, times
from .._results.wrappers import Cost, Estimate, check_accuracy
from .._running import portable
from .._running.old_files import old_files
from .._running.run import Run
from .._states.factored import (
    FactoredState,
    State,
    correlations_of,
    intertwiners_of,
    reweighted,
)
from .._states.observed import (
    Insertion,
    LabelFunctions,
    StateProduct,
    checked_state,
    insertion_of,
    operated_on,
    spins_of_label,
)
from . import exact as exact_sums
from . import floats
from .budget.combinations import Combination
from .budget.pairs import Total
from .ring.clusters import tabulate
from .ring_sums import InsertedState

_RESCALE = "scale the state's weights to bring it within range"
_LARGEST_POWER = 1_000_000  # of the face measure
_LARGEST_EXACT_POWER = 2000  # a whole power of the face measure is taken in rationals if it is below this
_DOUBLE_RANGE = 900  # a number between 2 to this power and its inverse fits a double, with room to spare


@insulated
def relative_error(totals: Sequence[Total]) -> float:
    """The largest error, relative to the largest value."""
    size = max((abs(total.value) for total in totals), default=0)
    error = max((total.error for total in totals), default=0)
    return float(error / size) if size else math.inf if error else 0.0


@insulated
def ratio(above: Total, below: Total) -> Total:
    """An expectation value, from the sum with an insertion and from Z. Refuses a Z that could be zero."""
    if not abs(below.value) > below.error:
        state = "zero" if below.value == 0 else "zero within its rounding error"
        raise ZeroDivisionError(f"Z is {state} for this state, so it has no expectation values; change the state")
    value = above.value / below.value
    return Total(value, (above.error + abs(value) * below.error) / abs(below.value))


def _as_saved(state: FactoredState) -> FactoredState:
    """The state with the last bits that its weights had in the release that began the checkpoint."""
    if not portable.uses_c_library():
        return state
    former: FactoredState = old_files().with_former_weights(state)
    return former


def measured(state: FactoredState, power: Any) -> FactoredState:
    """A state with (j+1)**power on every face."""
    if not isinstance(power, numbers.Real) or not abs(float(power)) <= _LARGEST_POWER:
        raise ValueError(
            f"face_measure is {power!r}; write the n of (j+1)**n, from -{_LARGEST_POWER} to {_LARGEST_POWER}"
        )
    if power == 0:
        return state
    real = float(power)

    def measure(j: float) -> Weight:
        if real.is_integer() and abs(real) < _LARGEST_EXACT_POWER:
            return Fraction(j + 1) ** int(real)
        if abs(real) * math.log2(j + 1) < _DOUBLE_RANGE:
            return portable.power(j + 1, real)
        with gmpy2.context():
            return gmpy2.mpfr(j + 1) ** real

    faces = {name: spins for name, spins in state.factors.items() if name in NAMES["j"]}
    return reweighted(state, {name: {j: measure(j) for j in spins} for name, spins in faces.items()})


class Observables:
    """The sums of one model against one state."""

    def __init__(self, recipe: RiemannianRecipe, state: State, face_measure: Any) -> None:
        self._recipe = recipe
        self._state = checked_state(state)
        self._terms = [(coefficient, measured(_as_saved(term), face_measure)) for coefficient, term in state.terms]
        self._tables = [tabulate(recipe, term) for _, term in self._terms]
        self._is_irrational = any(correlations_of(term) or any(intertwiners_of(term)) for _, term in self._terms)
        could_be_exact = not any(table.normalized for table in self._tables) and not self._is_irrational
        self._advice = "With rational weights, exact=True has no error" if could_be_exact else ""

    def _exact(self, insertion: Insertion, run: Run) -> Any:
        if self._is_irrational:
            raise ValueError("exact=True needs rational weights, which correlated and coherent states lack; use floats")
        run.warn_if_unused()
        total = gmpy2.mpq(0)
        for coefficient, term in self._terms:
            table = tabulate(self._recipe, reweighted(term, insertion))
            factor = rational(coefficient, "a coefficient")
            total += factor * exact_sums.contract(self._recipe, table, run)
        return total

    @insulated
    def _totals(self, insertions: Sequence[Insertion], run: Run, ratios: bool = False) -> list[Total]:
        """The sum with each insertion. With `ratios`, they are made as accurate as their ratios to the first need."""
        inserted_states = [InsertedState(table, insertions) for table in self._tables]
        combination = Combination([unbounded(coefficient) for coefficient, _ in self._terms], ratios)
        return floats.evaluate(self._recipe, inserted_states, combination, run, "contraction")

    def cost(self, run: Run) -> Cost:
        return floats.cost(self._recipe, [InsertedState(table, [{}]) for table in self._tables], run)

    def amplitude(self, run: Run, exact: bool) -> Estimate:
        if exact:
            return Estimate(self._exact({}, run), 0.0)
        (total,) = self._totals([{}], run)
        check_accuracy("the contraction", error := relative_error([total]), run.rtol, self._advice)
        return Estimate(to_complex(total.value, "Z", _RESCALE), error)

    def operator_mean(self, products: Sequence[StateProduct], run: Run, exact: bool) -> Estimate:
        """The expectation value of a sum of products. An operator changes the state, so each is a sum of its own."""
        if exact:
            raise ValueError("exact=True needs rational weights, which an operator lacks; use floats")
        terms = [(times(x, own.coefficient), operated_on(term, own)) for own in products for x, term in self._terms]
        operated = Observables(self._recipe, State(terms), 0)
        inserted = [InsertedState(table, [{}]) for table in (*self._tables, *operated._tables)]
        run.open_checkpoint(lambda: floats.fingerprint(self._recipe, inserted))
        with run.bar(1 + len(products), "expectation value") as bar:
            (below,) = self._totals([{}], run.but(rtol=run.rtol / 2, progress=bar.part(1)))
            (above,) = operated._totals([{}], run.but(rtol=run.rtol / 2, progress=bar.part(len(products))))
        return self._mean(ratio(above, below), run)

    def _mean(self, total: Total, run: Run) -> Estimate:
        """An expectation value as a complex number, with a warning if it misses the tolerance."""
        check_accuracy("the expectation value", error := relative_error([total]), run.rtol, self._advice)
        return Estimate(to_complex(total.value, "the expectation value", "scale the observable"), error)

    def expectation(self, observable: LabelFunctions, run: Run, exact: bool) -> Estimate:
        insertion = insertion_of(observable, self._state)
        if exact:
            below = self._exact({}, run)
            return Estimate(ratio(Total(self._exact(insertion, run), 0), Total(below, 0)).value, 0.0)
        below, above = self._totals([{}, insertion], run, ratios=True)
        return self._mean(ratio(above, below), run)

    def marginal(self, label: str, run: Run, exact: bool) -> Estimate:
        """The part of Z that has each spin of one label. The parts are not divided by Z."""
        spins = spins_of_label(self._state, label, "label")
        if exact:
            return Estimate({spin: self._exact({label: {spin: 1}}, run) for spin in spins}, 0.0)
        totals = self._totals([{label: {spin: 1}} for spin in spins], run)
        check_accuracy("the marginal", error := relative_error(totals), run.rtol, self._advice)
        return Estimate({s: to_complex(t.value, f"Z at {label} = {s}", _RESCALE) for s, t in zip(spins, totals)}, error)
