"""Checks a state against a model, and tabulates its cluster factors where the ring can absorb them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from . import _pent
from ._memory import require
from ._row import Recipe
from ._spins import Array
from ._states import LABELS, FactoredState, Weights, times, weight


def homes(recipe: Recipe) -> list[tuple[str, ...]]:
    """The largest clusters allowed, in the order of the axes that they are tabulated on.

    For BC, one for each step: (j_{2,e-1}, j_{2,e}, j_{1,e}). Otherwise two for each step, the P petal
    that it starts with and the Q petal that it ends with: (j_{1,e}, the other j, their two k, i).
    """
    found: list[tuple[str, ...]] = []
    for e in _pent.NODES:
        crossing, summed, leaving = _pent.step_faces(e)
        if recipe.labels == "j":
            found.append((f"j{crossing}", f"j{leaving}", f"j{summed}"))
            continue
        for other, side, node in ((leaving, 0, e), (crossing, 10, (e + 1) % 5)):
            ks = (f"k{side + summed}", f"k{side + other}") if "k" in recipe.labels else ()
            found.append((f"j{summed}", f"j{other}", *ks, f"i{node}"))
    return found


class Tabulated(NamedTuple):
    """A state as numbers alone."""

    factors: dict[str, Weights]
    clusters: list[Array | None]  # for each of `homes`; an axis that nothing depends on has length 1
    normalized: bool


def _table(names: tuple[str, ...], home: tuple[str, ...], state: FactoredState) -> Array:
    function = state._clusters[names]
    supports = [list(state._factors[name]) for name in names]
    require(f"the cluster {names}", 100 * math.prod(map(len, supports)))
    bounded = [
        (n, names.index(j)) for n, k in enumerate(names) if k[0] == "k" and (j := f"j{int(k[1:]) % 10}") in names
    ]
    values = np.zeros(math.prod(map(len, supports)), object)
    for n, spins in enumerate(itertools.product(*supports)):
        if all(spins[k] <= spins[j] for k, j in bounded):
            value = function(*spins) if callable(function) else function.get(spins, 0)
            values[n] = weight(value, f"the weight of {names} = {spins}")
    order = [names.index(name) for name in home if name in names]
    shape = [len(state._factors[name]) if name in names else 1 for name in home]
    return values.reshape([len(support) for support in supports]).transpose(order).reshape(shape)


def tabulate(recipe: Recipe, state: FactoredState) -> Tabulated:
    for kind, names in LABELS.items():
        if kind in recipe.labels and names[0] not in state._factors:
            raise ValueError(f"{recipe.name} needs factors on {kind}; give the state {kind}={{spin: weight}}")
        if kind not in recipe.labels and names[0] in state._factors:
            raise ValueError(f"the state has factors on {kind}, but {recipe.name} has no such label; leave {kind} out")
    allowed = homes(recipe)
    tables: list[Array | None] = [None] * len(allowed)
    for cluster in state._clusters:
        n = next((n for n, home in enumerate(allowed) if set(cluster) <= set(home)), None)
        if n is None:
            listing = ", ".join(f"({', '.join(home)})" for home in allowed)
            raise ValueError(
                f"{recipe.name} cannot absorb a factor on the cluster {cluster}; the clusters allowed are {listing}, "
                "and their parts. Write other correlations as a sum of factored states"
            )
        table, earlier = _table(cluster, allowed[n], state), tables[n]
        tables[n] = table if earlier is None else np.frompyfunc(times, 2, 1)(earlier, table)
    return Tabulated(state._factors, tables, state.normalized and recipe.labels != "j")
