"""The whole vertex tensor over the five intertwiners, at fixed j."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from . import _exact, _fixed
from ._core.workspace import Workspace
from ._fusion import node_weights, product
from ._memory import require, threads_that_fit
from ._pent import NODES, channels
from ._progress import Progress, ProgressOption
from ._results import Surd, out_of_range, words
from ._row import MINUS, PLUS, tetrahedron
from ._spins import Array
from ._threads import INLINE, share

_SHORT = 3e4  # entries, below which threads do not pay


class VertexTensor(NamedTuple):
    """values[p0, ..., p4] is the vertex with intertwiners i_e = axes[e][p_e]."""

    values: Array
    axes: tuple[Array, ...]


def _symbol(j: Sequence[int], weights: list[Array], threads: int, progress: ProgressOption) -> Array:
    """The ladder's sum, which is W √∏(a+1), times a weight on each axis."""
    shape = [len(weight) for weight in weights]
    vertex = _fixed.open_vertex(j, "single")
    if vertex.vanishes:
        return np.zeros(shape)
    threads = threads_that_fit("this tensor", lambda n: 8.0 * math.prod(shape) + vertex.symbol_bytes(n), threads)
    out, tiles = np.empty(shape), vertex.allocate_symbol()
    _fixed.fill(vertex, threads)
    vertex.weigh_with([np.stack([weight, 0 * weight])[:, None] for weight in weights])
    tasks = list(itertools.product(range(tiles), range(0, shape[0], 8)))
    tasks.sort(key=lambda task: (task[0] + task[1] // 8 * (tiles // 2)) % tiles)  # threads start on different pages
    with Progress(progress, len(tasks), "tensor") as bar:

        def run(task: tuple[int, int], workspace: Workspace) -> None:
            vertex.write_symbol(task[0], task[1], min(shape[0], task[1] + 8), out, workspace)
            bar.add(1)

        share(run, tasks, INLINE if out.size < _SHORT else threads, bar)
    return out


def _axis_weights(edges: list[list[Surd]]) -> list[Array]:
    """As doubles, with a check that no product of five leaves their range."""
    numbers = [[words(edge.real(64)) for edge in axis] for axis in edges]
    for extreme in (max, min):
        powers = [extreme(power for _, _, power in axis) for axis in numbers]
        if (size := sum(map(abs, powers))) > 800:
            raise out_of_range("the tensor's normalisation", math.copysign(size, sum(powers)), "pass normalized=True")
    return [np.array([math.ldexp(high, power) for high, _, power in axis]) for axis in numbers]


def _join(minus: Array, plus: Array, weights: list[Array], threads: int, progress: ProgressOption) -> Array:
    """The sum of minus[a] plus[b] ∏ weights[e][i_e, a_e, b_e], in O(j^10) time and O(j^6) work space."""
    out = np.empty([len(weight) for weight in weights])
    left = np.ascontiguousarray(minus.reshape(-1, math.prod(minus.shape[2:])).T)[None]
    paired = [weight.reshape(1, len(weight), -1) for weight in weights]
    tasks = list(np.ndindex(out.shape[:2]))
    with Progress(progress, len(tasks), "tensor") as bar:

        def run(task: tuple[int, ...], workspace: Workspace) -> None:
            part = product(weights[0][task[0]][None], plus.reshape(1, len(plus), -1), workspace)
            part = part.reshape(-1, plus.shape[1], math.prod(plus.shape[2:])).swapaxes(0, 1)
            part = product(weights[1][task[1]][None], part.reshape(1, len(part), -1), workspace)
            part = part.reshape(minus.shape[1], minus.shape[0], -1).swapaxes(0, 1)
            part = product(left, part.reshape(1, left.shape[2], -1), workspace)
            part = part.reshape(*minus.shape[2:], *plus.shape[2:]).transpose(0, 3, 1, 4, 2, 5)
            for weight in paired[2:]:  # each turn takes the first pair (a, b) to an i at the end
                part = product(weight, part.reshape(1, weight.shape[2], -1), workspace)[0].T
            out[task] = part.reshape(out.shape[2:])
            bar.add(1)

        share(run, tasks, INLINE if out.size * plus.size < 1e6 else threads, bar)
    return out


def tensor(
    row: Sequence[int], kind: str, normalized: bool, threads: int, progress: ProgressOption
) -> tuple[Array, list[range]]:
    """The values, and the twice-spins along each axis."""
    nodes = [tetrahedron(row, e) for e in NODES]
    axes = [channels(*(node.minus if kind == "single" else node.k)) for node in nodes]
    minus, plus = [channels(*node.minus) for node in nodes], [channels(*node.plus) for node in nodes]
    size = math.prod(map(len, axes))
    require("this tensor", 8.0 * size)
    if not size or not all(minus) or (kind == "fused" and not all(plus)):
        return np.zeros([len(axis) for axis in axes]), axes

    def scale(e: int, i: int) -> Surd:
        edge = _exact.node_weight(nodes[e].minus, i) if kind == "single" else _exact.fused_edge(nodes[e], i, False)
        return Surd(1, (1 if normalized else 1 / edge) / gmpy2.mpq(i + 1 if kind == "single" else 1))

    scales = _axis_weights([[scale(e, i) for i in axes[e]] for e in NODES])
    if kind == "single":
        return _symbol(row[MINUS], scales, threads, progress), axes

    symbols = 16.0 * sum(math.prod(map(len, side)) for side in (minus, plus))
    each = 32.0 * math.prod(max(len(a) * len(b), len(i)) for a, b, i in zip(minus[2:], plus[2:], axes[2:]))
    threads = threads_that_fit("this tensor", lambda n: 8.0 * size + symbols + n * (each + symbols), threads)
    weights = [np.empty((len(axes[e]), len(minus[e]), len(plus[e]))) for e in NODES]

    def fuse(task: tuple[int, int], workspace: Workspace) -> None:
        e, n = task
        weights[e][n] = scales[e][n] * node_weights(nodes[e], axes[e][n], minus[e], plus[e], workspace)[0]

    share(fuse, [(e, n) for e in NODES for n in range(len(axes[e]))], INLINE if max(map(len, plus)) < 16 else threads)
    left = _symbol(row[MINUS], [np.ones(len(axis)) for axis in minus], threads, False)
    right = (
        left if row[PLUS] == row[MINUS] else _symbol(row[PLUS], [np.ones(len(axis)) for axis in plus], threads, False)
    )
    return _join(left, right, weights, threads, progress), axes
