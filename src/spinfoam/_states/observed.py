"""What an expectation value inserts into the state of one vertex: functions of single spins, and operators."""

import types
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._labels import pent
from .._labels.spins import rounded
from .._results.weights import Weight, Weights, weight
from .coherent import coupling_spins
from .factored import (
    FactoredState,
    State,
    TetrahedronOperator,
    cluster_weights,
    clusters_of,
    own_label,
    reweighted,
    with_factors,
    with_operators,
)

LabelFunctions = Mapping[str, Callable[[Any], Weight] | Mapping[Any, Weight]]
Insertion = Mapping[str, Weights]  # multipliers on some labels; a spin that is left out has 0


class StateProduct(NamedTuple):
    """One term of an observable."""

    coefficient: Weight = 1
    multipliers: Insertion = types.MappingProxyType({})
    operators: Sequence[TetrahedronOperator | None] = (None,) * 5  # on each tetrahedron


def checked_state(state: Any) -> State:
    if not isinstance(state, State):
        raise TypeError(f"state is {state!r}; give a FactoredState or a CoherentState, or a linear combination of them")
    return state


def spins_of_label(state: State, name: object, argument: str) -> list[Any]:
    """The spins that any term of a state gives one label. An error blames `argument` for a wrong name."""
    return sorted({spin for _, term in state.terms for spin in term.factors[own_label(term, name, argument)]})


def insertion_of(observable: Any, state: State) -> Insertion:
    """A user's functions of single labels, at each spin that the state has."""
    if not isinstance(observable, Mapping):
        raise TypeError(
            f"observable is {observable!r}; map labels to functions, as in {{'j0': lambda j: j + 1}}, or give an Angle"
        )
    insertion = {}
    for name, function in observable.items():
        spins = spins_of_label(state, name, "observable")
        if not callable(function) and not isinstance(function, Mapping):
            raise TypeError(f"observable[{name!r}] is {function!r}; give a function of the spin, or a mapping")
        if not callable(function):
            function = {rounded(key) if isinstance(key, float) else key: x for key, x in function.items()}
        values = (function(spin) if callable(function) else function.get(spin, 0) for spin in spins)
        insertion[name] = {s: weight(x, f"the observable at {name} = {s}") for s, x in zip(spins, values)}
    return insertion


def operated_on(state: FactoredState, product: StateProduct) -> FactoredState:
    """A state after one term of an observable, without that term's coefficient.

    An operator mixes a tetrahedron's intertwiners. So its i must reach all that couple, and its weights become those of
    a cluster, which acts before the operator does.
    """
    state = reweighted(state, product.multipliers)
    factors, clusters, widened = state.factors, dict(clusters_of(state)), {}
    for e in pent.NODES:
        if not product.operators[e]:
            continue
        name, every = f"i{e}", coupling_spins([factors[f"j{n}"] for n in pent.faces_of(e)])
        if factors[own_label(state, name, "the operator")] != every:
            clusters |= {names: dict(cluster_weights(state, names)) for names in clusters_of(state) if name in names}
            own: Any = clusters.get((name,))
            clusters[name,] = {(i,): x if own is None else x * own[i,] for i, x in factors[name].items()}
            widened[name] = every
    return with_operators(with_factors(state, widened), product.operators, clusters)
