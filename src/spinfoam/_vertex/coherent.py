"""Vertices with Livine-Speziale coherent intertwiners.

A coherent intertwiner only changes the weights on a node. Those are complex, and the kernels are
real; but the amplitude Z is linear in each of the five, so that

    Z(x + iy) = (32/6) sum over n < 6 of exp(5 i t) Z(x cos t + y sin t),   t = n pi / 6.

The functions here give a gmpy2.mpc and its relative error, and need a context of 128 bits.
"""

import functools
import math
from collections.abc import Callable, Sequence

import gmpy2
import numpy as np

from .._core.base.workspace import Workspace
from .._core.vertex.large import LargeVertex
from .._core.vertex.plan import Kind
from .._labels import pent
from .._labels.annotations import Array
from .._labels.coupling import channels
from .._labels.graphs import pick
from .._labels.pent import NODES
from .._labels.row import MINUS, PLUS, K, tetrahedron
from .._results.arrays import product, split
from .._results.numbers import Complex
from .._running.memory import require
from .._running.run import Run
from .._running.threads import Borrowed, share
from . import floats
from .fusion import node_weights
from .intertwiners import binomial_row, coherent_components, spinor, working_precision

_TURNS = 6  # the number of real vertices that make one complex vertex, in the formula above


def _node_components(j: Sequence[int], normals: Array) -> list[list[Complex]]:
    """The coherent intertwiner of each node, in the unit-norm basis. normals[e] skips tetrahedron e itself."""
    nodes = []
    binomials = functools.cache(binomial_row)
    with gmpy2.context(precision=working_precision(j)):
        for e in NODES:
            spinors = [spinor(normals[e, other - (other > e)]) for other in pent.neighbours_of(e)]
            nodes.append(coherent_components(pick(j, pent.faces_of(e)), spinors, binomials))
    return nodes


def _evaluate(
    vertex: LargeVertex,
    components: list[list[Complex]],
    weights: Callable[[int, Array], Array],
    run: Run,
) -> tuple[Complex, float]:
    """The vertex with complex components on its nodes, and its relative error.

    `weights(e, real)` makes the weights of node e from real components, which are double-doubles as [word, 1, i].
    The sum is made in doubles, and again in double-double if that misses the tolerance.
    """
    sizes = [max(map(abs, some)) for some in components]
    if not all(sizes):
        return gmpy2.mpc(0), 0.0
    scaled = [
        np.array([(*split(x.real), *split(x.imag)) for x in (x / size for x in some)]).T
        for some, size in zip(components, sizes)
    ]
    turns = [gmpy2.exp(gmpy2.mpc(0, n) * gmpy2.const_pi() / _TURNS) for n in range(_TURNS)]
    for wide in (False, True):
        run = floats.prepare(vertex, wide, run)
        total, error = gmpy2.mpc(0), gmpy2.mpfr(0)
        with run.bar(len(turns), "coherent vertex") as bar:
            for turn in turns:
                mixture = np.array([split(turn.real), split(turn.imag)]).T[:, None]
                with Borrowed() as workspace:
                    real = [product(mixture, part.reshape(2, 2, -1).swapaxes(0, 1), workspace) for part in scaled]
                vertex.weigh_with([weights(e, part) for e, part in enumerate(real)])
                value, bound = floats.add_up(vertex, run.but(progress=False))
                total += value * turn**5
                error += bound
                bar.add(1)
                bar.show()
        if error <= run.rtol * abs(total):
            break
    if error >= abs(total):
        return gmpy2.mpc(0), math.inf
    return total * math.prod(sizes) * 2**5 / _TURNS, float(error / abs(total))


def single_symbol(j: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
    """BF's coherent vertex, which is one 15j symbol, for ten twice-spins."""
    vertex = floats.open_vertex(j, Kind.BF)
    if vertex.vanishes:
        return gmpy2.mpc(0), 0.0
    require("this vertex", vertex.bytes_needed(1))
    components = [  # the sign takes the components to the basis in which the 15j symbol is written
        [x * (gmpy2.rec_sqrt(a + 1) * (-1) ** ((j[e] + j[5 + e] - a) // 2)) for x, a in zip(node, window)]
        for e, (node, (window, _)) in enumerate(zip(_node_components(j, normals), vertex.windows))
    ]
    return _evaluate(vertex, components, lambda _, real: real, run)


def through_fusion(row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
    """The coherent vertex of EPR or EPRL, with each node's components summed against its fusion coefficients."""
    vertex = floats.open_vertex(row, Kind.FUSED)
    nodes = [tetrahedron(row, e) for e in NODES]
    spins = [channels(*node.k) for node in nodes]
    if vertex.vanishes or not all(spins):
        return gmpy2.mpc(0), 0.0
    windows = vertex.windows
    shapes = [(2, len(some), len(minus), len(plus)) for some, (minus, plus) in zip(spins, windows)]
    require("this vertex", vertex.bytes_needed(1) + 8.0 * sum(map(math.prod, shapes)))
    tables = [np.empty(shape) for shape in shapes]

    def fuse(task: tuple[int, int], workspace: Workspace) -> None:
        e, n = task
        tables[e][:, n] = node_weights(nodes[e], spins[e][n], *windows[e], workspace)

    def weights(e: int, real: Array) -> Array:
        with Borrowed() as workspace:
            return product(real, tables[e].reshape(2, len(spins[e]), -1), workspace).reshape(2, *shapes[e][2:])

    share(fuse, [(e, n) for e in NODES for n in range(len(spins[e]))], run.threads)
    value, error = _evaluate(vertex, _node_components(row[K][:10], normals), weights, run)
    # The two sides' signs from `single_symbol`, less the (-1)^((a+b)/2) that the weights have already.
    return value * (-1) ** sum((sum(node.minus[:2]) + sum(node.plus[:2])) // 2 for node in nodes), error


def two_symbols(row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
    """The coherent vertex of EPR or EPRL. If k = j⁻ + j⁺ on every face, it is a product of two of BF's."""
    minus, plus = row[MINUS], row[PLUS]
    if any(a + b != k for a, b, k in zip(minus, plus, row[K])):
        return through_fusion(row, normals, run)
    # A coherent state of spin a + b is the product of those of a and of b.
    half = run.but(rtol=run.rtol / 2)
    sides = [single_symbol(minus, normals, half)]
    sides.append(sides[0] if plus == minus else single_symbol(plus, normals, half))
    exactly_zero = any(value == 0 and not error for value, error in sides)
    return sides[0][0] * sides[1][0], 0.0 if exactly_zero else sides[0][1] + sides[1][1]
