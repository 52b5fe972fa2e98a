"""Tries a user's functions on a few of a sum's own vertices, and then runs the sum until its assumptions hold."""

import itertools
import math
import random
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..._core.foam.relabelled import relabelled_tensor
from ..._labels.annotations import Array
from ..._labels.graphs import Permutation, SimplexGraph, pick
from ..._recipes.user_functions import Assumptions, SimplexFunction, TenSpins, WrongAssumptionError
from ..._results.numbers import insulated
from ..._results.scaled import Scaled
from ..._running.blocks import digest
from ..._running.descriptions import description, steady_part
from ..._running.run import Run
from ..._running.threads import Borrowed
from . import symmetries
from .census import simplex_census
from .summand import Summand

Result = TypeVar("Result")

# A sample is a labelling of one simplex. Two simplices are of one kind if they have the same fixed spins.
_KINDS = 3  # the most kinds that are sampled
_CENSUS = 64  # labellings of each kind, from which the samples are taken
_SAMPLES = 8  # the most samples of each kind
_SMALL_TOP = 6  # the largest n of a sample, if any that small couples, since a large vertex may take long
_LARGE_SAMPLES = 2  # the samples of a kind in which no small labelling couples
_BRIEF = 3e-4  # seconds; a function whose calls take less gains nothing from threads
_KEY_BITS = 32  # bits of the sampled values that enter a function's key; few enough to be the same on any machine

# The check of a vertex that is promised to be symmetric.
_ASYMMETRY = 1e-9  # the difference that is put down to rounding, relative to the vertex's largest entry
_NOISE = 1e-13  # a further such difference, relative to the largest entry at any sample
_RANDOM_ORDERS = 2  # random relabellings that are tried at each sample, beside the generators


def _coupling_rows(summand: Summand, faces: Sequence[int], top: int) -> list[TenSpins]:
    """A few labellings that couple, of a simplex with these faces. The largest come first."""
    found = simplex_census(summand.recipe, faces, summand.fixed, top, _CENSUS).rows.tolist()
    rows = sorted({row for row in map(tuple, found) if all(summand.recipe.channel_counts(row))}, reverse=True)
    return rows[:: math.ceil(len(rows) / _SAMPLES) or 1]


def _sampled_spins(summand: Summand) -> list[TenSpins]:
    """The labellings of a simplex at which the user's functions are tried."""
    kinds = {tuple(summand.fixed.get(face) for face in faces): faces for faces in summand.skeleton.simplex_faces}
    rows = []
    for faces in itertools.islice(kinds.values(), _KINDS):
        small = _coupling_rows(summand, faces, min(summand.top, _SMALL_TOP))
        rows += small or _coupling_rows(summand, faces, summand.top)[-_LARGE_SAMPLES:]
    return list(dict.fromkeys(rows))


def _generators(graph: SimplexGraph) -> list[Permutation]:
    """A swap and a turn, which generate all relabellings of a simplex."""
    first, second, *rest = graph.nodes
    return [(second, first, *rest), (second, *rest, first)]


def _generated(graph: SimplexGraph, orders: Iterable[Permutation]) -> list[Permutation]:
    """The group that some relabellings of a simplex generate."""
    generators = set(orders)
    group = [graph.identity]
    for member in group:
        group += {pick(member, generator) for generator in generators}.difference(group)
    return sorted(group)


def _relabelled(values: Array, spins: TenSpins, order: Permutation) -> Array:
    """A vertex's values as they would be after a relabelling that leaves the vertex the same."""
    if not values.ndim:
        return values
    with Borrowed() as work:
        real, imaginary = (relabelled_tensor(part, spins, order, work) for part in (values.real, values.imag))
    return np.asarray(real + 1j * imaginary)


def _check_promise(graph: SimplexGraph, function: SimplexFunction, rows: Sequence[TenSpins]) -> None:
    """Refuses a vertex that was promised to be symmetric, and is not."""
    chance, every = random.Random(0), graph.relabellings()
    noise = _NOISE * max((abs(function.values(spins)).max() for spins in rows), default=0)
    for spins in rows:
        for order in (*_generators(graph), *chance.sample(every, _RANDOM_ORDERS)):
            other = pick(spins, graph.former_places(order))
            expected, found = _relabelled(function.values(spins), spins, order), function.values(other)
            size = max(abs(expected).max(), abs(found).max())
            if (miss := abs(found - expected).max()) > _ASYMMETRY * size + noise:
                raise ValueError(
                    f"symmetric=True is false: {function.call_at(other)} is not {function.call_at(spins)} with its "
                    f"tetrahedra renumbered {order}, but misses that by {miss / size:.1g} of its size; "
                    "leave symmetric out"
                )


def _seconds_at(function: SimplexFunction, spins: TenSpins) -> float:
    start = time.perf_counter()
    function.values(spins)
    return time.perf_counter() - start


def _assume_from_samples(function: SimplexFunction, rows: Sequence[TenSpins]) -> None:
    """Call a function at the samples, and note on it its speed, its scale, whether it is complex, and its key."""
    seconds = [_seconds_at(function, spins) for spins in rows]
    function.is_brief = statistics.median(seconds or [0]) < _BRIEF
    samples = np.concatenate([np.zeros(0), *(np.ravel(function.values(spins)) for spins in rows)])
    near_one = Scaled(samples).near_one()
    function.assumed = Assumptions(np.iscomplexobj(samples), near_one.exponent)
    function.samples_key = digest(rows, np.round(near_one.values * 2.0**_KEY_BITS), near_one.exponent)[:16]


@insulated
def probe(summand: Summand, seeks_symmetry: bool) -> None:
    """Gives the summand's functions their first assumptions. A weight is assumed symmetric only if that is sought."""
    graph = summand.recipe.graph
    rows = _sampled_spins(summand) if summand.user_functions else []
    for function in summand.user_functions:
        _assume_from_samples(function, rows)
    if (vertex := summand.recipe.user_vertex) and all(map(summand.recipe.is_kept_by, _generators(graph))):
        _check_promise(graph, vertex, rows)
    if (weight := summand.vertex_weight) and seeks_symmetry:
        group = symmetries.usable(replace(summand, vertex_weight=None, observable=None))
        orders = _generated(graph, (order for symmetry in group for _, order in symmetry))
        weight.seek_symmetry(list(map(graph.former_places, orders)), rows)


def _descriptions(summand: Summand) -> list[dict[str, str]]:
    return [description(own.function, with_containers=own.user_key is None) for own in summand.user_functions]


def with_user_functions(
    summand: Summand, run: Run, fingerprint: Callable[[], str], compute: Callable[[], Result], seeks_symmetry: bool
) -> Result:
    """Call `compute`, and begin again whenever a value of a user's function breaks an assumption about it.

    `fingerprint` gives the problem's key in a checkpoint. It is called only after the functions have been probed.
    """
    functions = {function.name: function for function in summand.user_functions}
    if not functions:
        return compute()
    before = _descriptions(summand) if run.has_checkpoint else []
    probe(summand, seeks_symmetry)
    if run.has_checkpoint:
        after = _descriptions(summand)
        steady = [steady_part(own.function, *pair) for own, *pair in zip(summand.user_functions, before, after)]
        run.open_checkpoint(fingerprint, author=digest(steady))
    run.keep_apart_on_workers()
    for name, function in functions.items():
        if (noted := run.noted(_note_name(name))) is not None:
            function.assumed = Assumptions(*noted)
    while True:
        try:
            return compute()
        except WrongAssumptionError as wrong:
            name, assumed = wrong.args
            if name not in functions or functions[name].assumed == assumed:
                raise
            functions[name].assumed = assumed
            run.note(_note_name(name), list(assumed))


def _note_name(function_name: str) -> str:
    return f"assumed-{function_name.replace(' ', '-')}"
