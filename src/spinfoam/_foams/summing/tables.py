"""What it costs to fill the table of a model that makes each distinct vertex once. No plan changes that."""

import itertools
import math
from typing import NamedTuple

from ..._core.foam.labellings import Labellings, Role
from ..._labels.pent import NODES, PAIRS, channels, faces_of, pick
from ..._recipes.recipe import Windows
from ..network.leaves import Leaf, VertexTensors
from ..network.network import Network

_SAMPLES = 48
_OVERHEAD = 500  # bytes for each vertex

Pattern = tuple[int, ...]  # for each face of a simplex: its spin if that is fixed, and else -1 - the first place it has


class TableCost(NamedTuple):
    vertices: float
    seconds: float
    memory: float  # if all were kept


def _patterns(network: Network, leaf: Leaf, relabels: bool) -> list[Pattern]:
    """Under each relabelling that the table takes."""
    patterns = []
    for order in itertools.permutations(NODES) if relabels else [NODES]:
        if network.recipe.is_kept_by(tuple(order)):
            faces = [leaf.faces[PAIRS.index(tuple(sorted((order[a], order[b]))))] for a, b in PAIRS]
            patterns.append(tuple(network.fixed.get(face, -1 - faces.index(face)) for face in faces))
    return patterns


def _filling(network: Network, pattern: Pattern, windows: Windows, repeats: int) -> TableCost:
    """`repeats` relabellings keep the pattern."""
    faces = [place if spin >= 0 else -1 - spin for place, spin in enumerate(pattern)]
    summed = sorted({face for face, spin in zip(faces, pattern) if spin < 0})
    tetrahedra = [pick(faces, faces_of(e)) for e in NODES]
    start = [max(0, spin) for spin in pattern]
    counts, members = Labellings(network.top, start, [Role.KNOWN] * 10, summed, tetrahedra, {}, [summed]).census(
        _SAMPLES
    )
    if not len(members):
        return TableCost(0, 0, 0)
    count = (counts[-1] + (repeats - 1) * math.sqrt(counts[-1])) / repeats  # roughly, by Burnside's lemma
    samples = members[:, faces]
    entries = sum(math.prod(len(channels(*pick(row, faces_of(e)))) for e in NODES) for row in samples.tolist())
    each = _OVERHEAD + 8 * max(1, network.recipe.levels) * entries / len(samples)
    return TableCost(count, network.recipe.table_seconds(samples, windows, count), count * each)


def table_cost(network: Network) -> TableCost:
    kinds = {}
    for leaf in network.leaves:
        if isinstance(leaf.tensors, VertexTensors):
            patterns = _patterns(network, leaf, relabels=not any(leaf.tensors.windows))
            kinds[min(patterns), leaf.tensors.windows] = patterns.count(min(patterns))
    costs = [_filling(network, pattern, windows, repeats) for (pattern, windows), repeats in kinds.items()]
    return TableCost(*map(math.fsum, zip((0, 0, 0), *costs)))
