"""Checks a state against a model, and tabulates its cluster factors where the ring can absorb them.

A cluster is a set of labels that one factor of the state depends on jointly.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._labels import pent
from ..._labels.annotations import Array
from ..._labels.batches import Labels
from ..._labels.spins import single_twice
from ..._recipes.riemannian import RiemannianRecipe
from ..._results.arrays import complex_product
from ..._results.weights import Weights, times
from ..._states.correlations import TotalSpin, split_correlations
from ..._states.factored import (
    FactoredState,
    TetrahedronOperator,
    cluster_weights,
    clusters_of,
    correlations_of,
    intertwiners_of,
    named_spins,
    operators_of,
    pinned_labels,
)
from ..._states.intertwiners import ROVELLI_SPEZIALE, Intertwiner


def allowed_clusters(labels: Labels) -> list[tuple[str, ...]]:
    """The largest clusters that a step can absorb, in the order of the axes that they are tabulated on.

    For BC, one for each step: (j_{2,e-1}, j_{2,e}, j_{1,e}). Otherwise two for each step, the P petal
    that it starts with and the Q petal that it ends with: (j_{1,e}, the other j, their two k, i).
    """
    found: list[tuple[str, ...]] = []
    for e in pent.NODES:
        crossing, summed, leaving = pent.step_faces(e)
        if "i" not in labels:
            found.append((f"j{crossing}", f"j{leaving}", f"j{summed}"))
            continue
        for other, side, node in ((leaving, 0, e), (crossing, 10, (e + 1) % 5)):
            ks = (f"k{side + summed}", f"k{side + other}") if "k" in labels else ()
            found.append((f"j{summed}", f"j{other}", *ks, f"i{node}"))
    return found


def tetrahedron_cluster(labels: Labels, e: int) -> tuple[str, ...]:
    """The labels of tetrahedron e: its P pair, its Q pair with j_{1,e-1} first, and its i."""
    a, b, d, c = pent.faces_of(e)
    return (f"j{a}", f"j{b}", f"j{c}", f"j{d}") + (f"i{e}",) * ("i" in labels)


class TetrahedronFactors(NamedTuple):
    """A tie: the factors that join the P pair of a tetrahedron to its Q pair, on the axes of `tetrahedron_cluster`."""

    weights: Array | None  # the product of the clusters that no step can absorb
    logs: Array | None  # of a Gaussian in the four faces
    intertwiner: Intertwiner | None
    operator: TetrahedronOperator | None = None  # which acts after all the other factors


NO_FACTORS = TetrahedronFactors(None, None, None)


class TabulatedState(NamedTuple):
    """A state as numbers alone."""

    factors: dict[str, Weights]
    clusters: list[Array | None]  # for each of `allowed_clusters`; an axis that nothing depends on has length 1
    normalized: bool
    ties: list[TetrahedronFactors | None]  # for each tetrahedron
    total: TotalSpin | None  # the Gaussian in the sum of the ten spins, if there is one
    multiply: Callable[[Any, Any], Array] = complex_product  # the keys of a checkpoint depend on how it rounds

    @property
    def is_factored(self) -> bool:
        """Whether the state is a single ring, with no need of an expansion."""
        return self.total is None and not any(self.ties)


def _table(names: tuple[str, ...], largest: tuple[str, ...], state: FactoredState) -> Array:
    """One cluster factor, on the axes of the allowed cluster that holds it."""
    factors = state.factors
    values = np.fromiter((value for _, value in cluster_weights(state, names)), object)
    order = [names.index(name) for name in largest if name in names]
    shape = [len(factors[name]) if name in names else 1 for name in largest]
    return values.reshape([len(factors[name]) for name in names]).transpose(order).reshape(shape)


def refusal_of_i(name: str) -> ValueError:
    return ValueError(
        f"FK sums a coherent state without expanding it in i and k, so it cannot use the label {name}; name only faces"
    )


def check_labels(labels: Labels, state: FactoredState) -> None:
    """Refuses a state whose labels or spins are not those of a model."""
    if any(intertwiners_of(state)) and labels.kinds != "ji":
        raise ValueError(
            f"{labels.model} has no such intertwiners; use BF, EPR or EPRL, or FK if they are all coherent"
        )
    factors = state.factors
    for kind, names in pent.NAMES.items():
        if kind in labels and names[0] not in factors:
            raise ValueError(f"{labels.model} needs factors on {kind}; give the state {kind}={{spin: weight}}")
        if kind not in labels and names[0] in factors:
            raise ValueError(f"the state has factors on {kind}, but {labels.model} has no such label; leave {kind} out")
    for name, spin in named_spins(state):
        if 2 * spin % (unit := labels.units[name[0]]).step or 2 * spin > unit.most:
            single_twice(spin, f"a spin in {name}", unit)


def _refusal(labels: Labels, cluster: tuple[str, ...]) -> ValueError:
    """The error for a cluster that fits in no step and no tetrahedron."""
    largest = [tetrahedron_cluster(labels, e) for e in pent.NODES]
    largest += [names for names in allowed_clusters(labels) if not any(set(names) <= set(some) for some in largest)]
    listing = ", ".join(f"({', '.join(names)})" for names in largest)
    return ValueError(
        f"{labels.model} cannot absorb a factor on the cluster {cluster}; the clusters allowed are {listing}, "
        "and their parts. Write other correlations with `correlate`, or as a sum of states"
    )


def ring_recipe(recipe: RiemannianRecipe, intertwiners: Sequence[Intertwiner | None]) -> RiemannianRecipe:
    """The recipe with which a model sums a state that has these intertwiners."""
    is_coherent = all(own is not None and own != ROVELLI_SPEZIALE for own in intertwiners)
    return recipe.for_coherent_states if is_coherent else recipe


def tabulate(recipe: RiemannianRecipe, state: FactoredState) -> TabulatedState:
    """A state's factors as tables, after checking them against the model."""
    recipe = ring_recipe(recipe, intertwiners_of(state))
    check_labels(labels := recipe.labels, state)
    if recipe.has_opposite_sides and (pinned := [name for name in pinned_labels(state) if name[0] != "j"]):
        raise refusal_of_i(pinned[0])
    whole = [tetrahedron_cluster(labels, e) for e in pent.NODES]
    allowed = allowed_clusters(labels) + whole
    operated = {f"i{e}" for e in pent.NODES if operators_of(state)[e]}
    tables: list[Array | None] = [None] * len(allowed)
    for cluster in clusters_of(state):
        # A cluster on an i that an operator mixes must go into the tie, where it acts before the operator.
        first = 0 if operated.isdisjoint(cluster) else len(allowed) - len(whole)
        n = next((n for n in range(first, len(allowed)) if set(cluster) <= set(allowed[n])), None)
        if n is None:
            raise _refusal(labels, cluster)
        table = _table(cluster, allowed[n], state)
        earlier = tables[n]
        tables[n] = table if earlier is None else np.frompyfunc(times, 2, 1)(earlier, table)
    factors, logs, total = split_correlations(state.factors, correlations_of(state), [names[:4] for names in whole])
    ties = [TetrahedronFactors(*parts) for parts in zip(tables[-5:], logs, intertwiners_of(state), operators_of(state))]
    return TabulatedState(
        factors,
        tables[:-5],
        state.normalized and "i" in labels,
        [tie if any(part is not None for part in tie) else None for tie in ties],
        total,
    )
