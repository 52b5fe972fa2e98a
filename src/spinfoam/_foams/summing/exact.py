"""A planned state sum in rational arithmetic: the slow twin of floats.py, on the same plan."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np

from ..._labels.annotations import Array
from ..._running.memory import require
from ..._running.patience import warn_if_slow
from ..._running.run import Run
from ..network.leaves import Leaf, Tensors
from .pair_products import pair_product
from .plans import Plan
from .walks import Walk

Lookup = Callable[[Tensors, tuple[int, ...]], Array | None]

_SLOWER = 200  # how many times as long a sum takes in rationals as in floats
_LARGER = 20  # how many times as large an entry is in rationals as in floats
_LABELLING_BYTES = 40  # for each face
_CACHED_TENSORS = 1 << 14


def _corner(tensor: Array, shape: Sequence[int]) -> Array:
    """A view of the first entries along each axis."""
    index: Any = (*map(slice, shape), ...)
    return tensor[index]  # type: ignore[no-any-return]


def _leaf(walk: Walk, leaf: Leaf, axes: Sequence[int], spins: Sequence[int], lookup: Lookup) -> Array:
    """A leaf's tensor at one labelling, with an axis for each open face, and zeros where nothing couples."""
    lengths = walk.lengths(spins, walk.network.top)
    faces = [index for index in axes if index in walk.open]
    tensor = np.zeros([lengths[index] for index in axes], object)
    for choice in itertools.product(*(enumerate(walk.spins_of(face, spins, walk.network.top)) for face in faces)):
        chosen = {face: spin for face, (_, spin) in zip(faces, choice)}
        values = lookup(leaf.tensors, tuple(chosen.get(face, spins[face]) for face in leaf.faces))
        if values is not None:
            where: Any = (*(place for place, _ in choice), ...)
            _corner(tensor[where], values.shape)[...] = values
    return tensor


def _product(left: Array, left_axes: list[int], right: Array, right_axes: list[int], kept: list[int]) -> Array:
    values, indices = pair_product(left, left_axes, right, right_axes, kept)
    return values.transpose([indices.index(index) for index in kept])


def sums(plan: Plan, cutoffs: int, run: Run) -> Array:
    """The network's output up to each of the last few cutoffs, as [cutoff, *output]."""
    run.warn_if_unused()
    walk, network = plan.walk, plan.network
    warn_if_slow("this state sum", _SLOWER * plan.seconds)
    terms = plan.flop / plan.count / 2
    require(
        "this exact state sum",
        _LARGER * (plan.memory + 16 * terms) + _LABELLING_BYTES * plan.count * network.face_count,
    )
    lookup: Lookup = functools.lru_cache(_CACHED_TENSORS)(lambda tensors, spins: tensors.at(spins, exact=True))
    lengths = walk.lengths(walk.start, network.top)
    totals = np.full((cutoffs, *(lengths[index] for index in network.output)), gmpy2.mpq(0), object)
    labellings = walk.labellings()
    every = labellings.prefixes(len(walk.order))
    with run.bar(len(every), "exact state sum") as bar:
        for spins in every:
            weights = (network.face_weights[face].numbers.table[spins[face],] for face in walk.known)
            weight = labellings.orbit_size(spins) * math.prod(weights)
            leaves = [_leaf(walk, leaf, axes, spins, lookup) for leaf, axes in zip(walk.leaves, walk.axes)]
            term = None
            for place, cutoff in enumerate(range(network.top + 1 - cutoffs, network.top + 1)):
                lengths = walk.lengths(spins, cutoff)
                if any(spins[face] > cutoff for face in walk.known) or not all(lengths.values()):
                    continue
                if walk.open or term is None:
                    tensors = [
                        _corner(leaf, [lengths[index] for index in axes]) for leaf, axes in zip(leaves, walk.axes)
                    ]
                    for left, right, kept in plan.steps:
                        tensors.append(_product(tensors[left], plan.axes[left], tensors[right], plan.axes[right], kept))
                    term = weight * tensors[-1]
                totals[place] += np.reshape(term, totals.shape[1:]) if totals.ndim > 1 else term
            bar.part(1)(1)
    return totals
