"""What it costs to fill the table of a model that makes each distinct vertex once. It is the same for every plan."""

import math
from typing import NamedTuple

from ..._labels.graphs import pick
from ..._labels.legs import Windows
from ..network.census import simplex_census
from ..network.leaves import Leaf, VertexTensors
from ..network.network import Network

_SAMPLES = 48  # vertices, from which the mean size and time are taken
_OVERHEAD = 500  # bytes for each vertex

Pattern = tuple[int, ...]  # for each face of a simplex: its spin if that is fixed, and else -1 - the first place it has


class TableCost(NamedTuple):
    vertices: float
    seconds: float
    memory: float  # if all were kept


def _patterns(network: Network, leaf: Leaf, relabels: bool) -> list[Pattern]:
    """The pattern of a vertex's faces, under each relabelling that the table takes."""
    patterns, graph = [], network.recipe.graph
    for order in graph.relabellings() if relabels else [graph.identity]:
        if network.recipe.is_kept_by(order):
            faces = pick(leaf.faces, graph.former_places(order))
            patterns.append(tuple(network.fixed.get(face, -1 - faces.index(face)) for face in faces))
    return patterns


def _filling(network: Network, pattern: Pattern, windows: Windows, repeats: int) -> TableCost:
    """The cost of all the vertices with one pattern, which `repeats` of the relabellings leave as it is."""
    recipe, fixed = network.recipe, {spin: spin for spin in pattern if spin >= 0}
    labellings, samples = simplex_census(recipe, pattern, fixed, network.top, _SAMPLES)
    if not len(samples):
        return TableCost(0, 0, 0)
    count = (labellings + (repeats - 1) * math.sqrt(labellings)) / repeats  # roughly, by Burnside's lemma
    entries = sum(math.prod(recipe.channel_counts(row)) for row in samples.tolist())
    each = _OVERHEAD + 8 * recipe.variants.summed * entries / len(samples)
    return TableCost(count, recipe.accelerator.table_seconds(samples, windows, count), count * each)


def table_cost(network: Network) -> TableCost:
    kinds = {}
    for leaf in network.leaves:
        if isinstance(leaf.tensors, VertexTensors):
            patterns = _patterns(network, leaf, relabels=not any(leaf.tensors.windows))
            kinds[min(patterns), leaf.tensors.windows] = patterns.count(min(patterns))
    costs = [_filling(network, pattern, windows, repeats) for (pattern, windows), repeats in kinds.items()]
    return TableCost(*map(math.fsum, zip((0, 0, 0), *costs)))
