"""A planned state sum in rational arithmetic: the slow twin of floats.py, on the same plan."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np

from .._labels.annotations import Array
from .._running.memory import require
from .._running.run import Run
from .._running.warning import warn_if_slow
from .network import Leaf, Tensors
from .planner import Plan

Lookup = Callable[[Tensors, tuple[int, ...]], Array | None]

_SLOWER = 200  # than floats
_LARGER = 20  # an entry, than one of floats
_LABELLING_BYTES = 40  # for each face
_CACHED_TENSORS = 1 << 14


def _corner(tensor: Array, shape: Sequence[int]) -> Array:
    index: Any = (*map(slice, shape), ...)
    return tensor[index]  # type: ignore[no-any-return]


def _leaf(plan: Plan, leaf: Leaf, axes: Sequence[int], spins: Sequence[int], lookup: Lookup) -> Array:
    lengths = plan.lengths(spins, plan.network.top)
    faces = [index for index in axes if index in plan.open]
    tensor = np.zeros([lengths[index] for index in axes], object)
    for choice in itertools.product(*(enumerate(plan.spins_of(face, spins, plan.network.top)) for face in faces)):
        chosen = {face: spin for face, (_, spin) in zip(faces, choice)}
        values = lookup(leaf.tensors, tuple(chosen.get(face, spins[face]) for face in leaf.faces))
        if values is not None:
            where: Any = (*(place for place, _ in choice), ...)
            _corner(tensor[where], values.shape)[...] = values
    return tensor


def _product(left: Array, left_axes: list[int], right: Array, right_axes: list[int], kept: list[int]) -> Array:
    every = kept + [index for index in dict.fromkeys(left_axes + right_axes) if index not in kept]

    def spread(tensor: Array, axes: list[int]) -> Array:
        turned = tensor.transpose([axes.index(index) for index in every if index in axes])
        return turned.reshape([tensor.shape[axes.index(index)] if index in axes else 1 for index in every])

    terms = np.asarray(spread(left, left_axes) * spread(right, right_axes), object)
    return np.asarray(terms.reshape(*terms.shape[: len(kept)], -1).sum(axis=-1), object)


def sums(plan: Plan, cutoffs: int, run: Run) -> Array:
    """The network's output up to each of the last few cutoffs, as [cutoff, *output]."""
    run.warn_if_unused()
    network = plan.network
    terms = plan.flop / plan.count / 2
    require(
        "this exact state sum",
        _LARGER * (plan.memory + 16 * terms) + _LABELLING_BYTES * plan.count * network.face_count,
    )
    warn_if_slow("this state sum", _SLOWER * plan.seconds)
    lookup: Lookup = functools.lru_cache(_CACHED_TENSORS)(lambda tensors, spins: tensors.at(spins, True))
    lengths = plan.lengths(plan.start, network.top)
    totals = np.full((cutoffs, *(lengths[index] for index in network.output)), gmpy2.mpq(0), object)
    every_axes = plan.axes + [kept for *_, kept in plan.steps]
    labellings = plan.labellings()
    walk = labellings.prefixes(len(plan.order))
    with run.bar(len(walk), "exact state sum") as bar:
        for spins in walk:
            weights = (network.face_weights[face].numbers.table[spins[face],] for face in plan.known)
            weight = labellings.orbit_size(spins) * math.prod(weights)
            leaves = [_leaf(plan, leaf, axes, spins, lookup) for leaf, axes in zip(plan.leaves, plan.axes)]
            term = None
            for level, cutoff in enumerate(range(network.top + 1 - cutoffs, network.top + 1)):
                lengths = plan.lengths(spins, cutoff)
                if any(spins[face] > cutoff for face in plan.known) or not all(lengths.values()):
                    continue
                if plan.open or term is None:
                    tensors = [
                        _corner(leaf, [lengths[index] for index in axes]) for leaf, axes in zip(leaves, plan.axes)
                    ]
                    for left, right, kept in plan.steps:
                        tensors.append(
                            _product(tensors[left], every_axes[left], tensors[right], every_axes[right], kept)
                        )
                    term = weight * tensors[-1]
                totals[level] += term
            bar.part(1)(1)
    return totals
