"""The whole vertex tensor over the five intertwiners, at fixed j."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from .._core.base.workspace import Workspace
from .._core.vertex.plan import Kind
from .._labels.annotations import Array, Floats
from .._labels.pent import NODES, channels
from .._labels.row import MINUS, PLUS, tetrahedron
from .._results.arrays import product
from .._results.numbers import Surd, out_of_range, words
from .._running.memory import require, threads_that_fit
from .._running.run import Run
from .._running.threads import INLINE, share
from .._symbols.exact import node_weight
from . import floats
from .exact import fused_edge
from .fusion import node_weights

# Sizes below which threads do not pay.
_FEW_ENTRIES = 3e4  # of a 15j tensor
_FEW_PAIRS = 1e6  # entries of the result, times those of a 15j tensor
_FEW_CHANNELS = 16  # of a fusion coefficient

_CHANNELS_IN_A_TASK = 8  # of node 0
_WIDEST_SCALE = 800  # binary orders of magnitude


class VertexTensor(NamedTuple):
    """values[p0, ..., p4] is the vertex with intertwiners i_e = axes[e][p_e]."""

    values: Floats
    axes: tuple[Array, ...]


def _symbol(j: Sequence[int], weights: list[Array], run: Run) -> Array:
    """The ladder's sum, which is W √∏(a+1), times a weight on each axis."""
    shape = [len(weight) for weight in weights]
    vertex = floats.open_vertex(j, Kind.SINGLE)
    if vertex.vanishes:
        return np.zeros(shape)
    threads = threads_that_fit("this tensor", lambda n: 8.0 * math.prod(shape) + vertex.symbol_bytes(n), run.threads)
    out = np.empty(shape)
    tiles = vertex.allocate_symbol()
    floats.fill(vertex, run.but(threads=threads))
    vertex.weigh_with([np.stack([weight, 0 * weight])[:, None] for weight in weights])
    tasks = list(itertools.product(range(tiles), range(0, shape[0], _CHANNELS_IN_A_TASK)))
    # In this order, threads start on different pages of memory.
    tasks.sort(key=lambda task: (task[0] + task[1] // _CHANNELS_IN_A_TASK * (tiles // 2)) % tiles)
    with run.bar(len(tasks), "tensor") as bar:

        def write(task: tuple[int, int], workspace: Workspace) -> None:
            tile, first = task
            vertex.write_symbol(tile, first, min(shape[0], first + _CHANNELS_IN_A_TASK), out, workspace)
            bar.add(1)

        share(write, tasks, INLINE if out.size < _FEW_ENTRIES else threads, bar)
    return out


def _axis_weights(edges: list[list[Surd]]) -> list[Array]:
    """As doubles, with a check that no product of five leaves their range."""
    numbers = [[words(edge.real(64)) for edge in axis] for axis in edges]
    for extreme in (max, min):
        powers = [extreme(power for _, _, power in axis) for axis in numbers]
        if (size := sum(map(abs, powers))) > _WIDEST_SCALE:
            raise out_of_range("the tensor's normalisation", math.copysign(size, sum(powers)), "pass normalized=True")
    return [np.array([math.ldexp(high, power) for high, _, power in axis]) for axis in numbers]


def _join(minus: Array, plus: Array, weights: list[Array], run: Run) -> Array:
    """The sum of minus[a] plus[b] ∏ weights[e][i_e, a_e, b_e], in O(j^10) time and O(j^6) work space."""
    out = np.empty([len(weight) for weight in weights])
    left = np.ascontiguousarray(minus.reshape(-1, math.prod(minus.shape[2:])).T)[None]
    paired = [weight.reshape(1, len(weight), -1) for weight in weights]
    tasks = list(np.ndindex(out.shape[:2]))
    with run.bar(len(tasks), "tensor") as bar:

        def write(task: tuple[int, ...], workspace: Workspace) -> None:
            # For one (i_0, i_1): plus[b0, b1, b234] -> [a0, b1, b234] -> [a0, a1, b234] -> [a234, b234] -> [i234]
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

        share(write, tasks, INLINE if out.size * plus.size < _FEW_PAIRS else run.threads, bar)
    return out


def single_tensor(row: Sequence[int], normalized: bool, run: Run) -> tuple[Array, list[range]]:
    """The values of one 15j symbol, and the twice-spins along each axis."""
    nodes = [tetrahedron(row, e).minus for e in NODES]
    axes = [channels(*faces) for faces in nodes]
    require("this tensor", 8.0 * math.prod(map(len, axes)))
    if not all(axes):
        return np.zeros([len(axis) for axis in axes]), axes

    def scale(e: int, i: int) -> Surd:
        return Surd(1, (1 if normalized else 1 / node_weight(nodes[e], i)) / gmpy2.mpq(i + 1))

    return _symbol(row[MINUS], _axis_weights([[scale(e, i) for i in axes[e]] for e in NODES]), run), axes


def fused_tensor(row: Sequence[int], normalized: bool, run: Run) -> tuple[Array, list[range]]:
    """The same, for two symbols joined by fusion coefficients."""
    nodes = [tetrahedron(row, e) for e in NODES]
    axes = [channels(*node.k) for node in nodes]
    minus = [channels(*node.minus) for node in nodes]
    plus = [channels(*node.plus) for node in nodes]
    result_bytes = 8.0 * math.prod(map(len, axes))
    require("this tensor", result_bytes)
    if not all(axes + minus + plus):
        return np.zeros([len(axis) for axis in axes]), axes

    def scale(e: int, i: int) -> Surd:
        return Surd(1, 1 if normalized else 1 / fused_edge(nodes[e], i, False))

    scales = _axis_weights([[scale(e, i) for i in axes[e]] for e in NODES])
    symbol_bytes = 16.0 * sum(math.prod(map(len, side)) for side in (minus, plus))
    part_bytes = 32.0 * math.prod(max(len(minus[e]) * len(plus[e]), len(axes[e])) for e in (2, 3, 4))

    def need(threads: int) -> float:
        return result_bytes + symbol_bytes + threads * (part_bytes + symbol_bytes)

    run = run.but(threads=threads_that_fit("this tensor", need, run.threads))
    weights = [np.empty((len(axes[e]), len(minus[e]), len(plus[e]))) for e in NODES]

    def fuse(task: tuple[int, int], workspace: Workspace) -> None:
        e, n = task
        weights[e][n] = scales[e][n] * node_weights(nodes[e], axes[e][n], minus[e], plus[e], workspace)[0]

    def symbol(j: Sequence[int], windows: list[range]) -> Array:
        return _symbol(j, [np.ones(len(window)) for window in windows], run.but(progress=False))

    tasks = [(e, n) for e in NODES for n in range(len(axes[e]))]
    share(fuse, tasks, INLINE if max(map(len, plus)) < _FEW_CHANNELS else run.threads)
    left = symbol(row[MINUS], minus)
    right = left if row[PLUS] == row[MINUS] else symbol(row[PLUS], plus)
    return _join(left, right, weights, run), axes
