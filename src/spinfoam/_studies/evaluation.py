"""Sums a study's states in any model: round the ring for a Riemannian one, and by labellings for the Lorentzian one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._contraction.budget.combinations import Combination
from .._contraction.floats import evaluate
from .._contraction.observables import ratio, relative_error
from .._contraction.ring.clusters import tabulate
from .._contraction.ring_sums import InsertedState
from .._labels.annotations import Array
from .._models.lorentzian import LorentzianEPRL
from .._models.model import Model, recipe_for
from .._recipes.recipe import Feature
from .._results.wrappers import Estimate, check_accuracy
from .._running.run import DEFAULT_RTOL, Run
from .._states.factored import FactoredState
from .._states.observed import Insertion, StateProduct

_LORENTZIAN_OPTIONS = "shells", "gauge", "samples"


class StudiedState(NamedTuple):
    """A state, and what is to be summed with it. The insertions of one list are equal by symmetry."""

    state: FactoredState
    insertions: Sequence[Sequence[Insertion]]


class StudySums:
    """Sums the states of one study in one model, with the study's options, which it checks."""

    def __init__(self, model: Model, **options: Any) -> None:
        self._shell_sums = model._state_sums(**options) if isinstance(model, LorentzianEPRL) else None
        if self._shell_sums:
            self.run = self._shell_sums.run
            return
        if any(options.pop(name) is not None for name in _LORENTZIAN_OPTIONS) | bool(options.pop("seed")):
            raise TypeError("shells, gauge, samples and seed are for the Lorentzian model only; leave them out")
        self._recipe = recipe_for(model, Feature.STATES)
        rtol = options.pop("rtol")
        self.run = Run(**options, rtol=DEFAULT_RTOL if rtol is None else rtol)

    def _by_labellings(self, states: Sequence[StudiedState], has_observables: bool) -> Estimate[Array, Any]:
        """The Lorentzian sums. Each list of insertions gives its mean, which varies less than any one of them."""
        assert self._shell_sums
        parts: list[tuple[FactoredState, list[list[StateProduct]]]] = []
        before, count = 0, sum(len(own.insertions) for own in states)
        for state, insertions in states:
            own = [[StateProduct(1 / len(alike), insertion) for insertion in alike] for alike in insertions]
            # All states share one list of sums, so each adds nothing to the places of the others.
            parts.append((state, [[]] * before + own + [[]] * (count - before - len(own))))
            before += len(own)
        (values, _), error = self._shell_sums.sums(parts, has_observables)
        return Estimate(values, error)

    def means(self, studied: StudiedState, title: str, what: str | None) -> Estimate[Array, Any]:
        """The expectation value of each list of insertions.

        `title` names the progress bar. `what` names the values in the ring's accuracy warning, and None turns that off.
        """
        state, insertions = studied
        if self._shell_sums:
            return self._by_labellings([StudiedState(state, [[{}], *insertions])], has_observables=True)
        inserted = InsertedState(tabulate(self._recipe, state), [{}, *(alike[0] for alike in insertions)])
        z, *sums = evaluate(self._recipe, [inserted], Combination(ratios=True), self.run, title)
        entries = [ratio(total, z) for total in sums]
        if what:
            check_accuracy(what, relative_error(entries), self.run.rtol)
        return Estimate(np.array([complex(entry.value) for entry in entries]), relative_error(entries))

    def shares(self, states: Sequence[StudiedState], title: str) -> Estimate[Array, Any]:
        """The sum with each list of insertions of each state, divided by the largest modulus among them.

        If all the sums are zero, so is the result.
        """
        if self._shell_sums:
            values, error = self._by_labellings(states, has_observables=False)
            return Estimate(values / (abs(values).max() or 1), error)
        inserted = [InsertedState(tabulate(self._recipe, own), [alike[0] for alike in every]) for own, every in states]
        totals = evaluate(self._recipe, inserted, Combination(), self.run, title)
        if not (largest := max(abs(total.value) for total in totals)):
            return Estimate(np.zeros(len(totals), complex), 0.0)
        check_accuracy(f"the {title}", error := relative_error(totals), self.run.rtol)
        return Estimate(np.array([complex(total.value / largest) for total in totals]), error)
