"""Vertices with Livine-Speziale coherent intertwiners.

A coherent intertwiner only changes the weights on a node. Those are complex, and the engine is
real; but the amplitude Z is linear in each of the five, so that

    Z(x + iy) = (32/6) sum over n < 6 of exp(5 i t) Z(x cos t + y sin t),   t = n pi / 6.
"""

import functools
import itertools
import math
import operator
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np

from . import _exact, _fixed, _pent
from ._core.vertex import Vertex
from ._core.workspace import Workspace
from ._fusion import node_weights, product, split
from ._memory import require
from ._pent import NODES, channels
from ._progress import Progress, ProgressOption
from ._results import AccuracyWarning
from ._row import MINUS, PLUS, K, tetrahedron
from ._spins import Array
from ._threads import Borrowed, share

Complex = Any  # gmpy2.mpc
Spinor = tuple[Complex, Complex]

_UNIT_TOLERANCE = 1e-6


def regular_normals() -> Array:
    """The normals of the regular 4-simplex, as `coherent_vertex` takes them, with shape (5, 4, 3)."""
    x, y = math.sqrt(2) / 3, math.sqrt(2 / 3)
    normals = np.array([[(0, 0, 1), (2 * x, 0, -1 / 3), (-x, y, -1 / 3), (-x, -y, -1 / 3)]] * 5)
    normals[[1, 3], 2:, 1] *= -1
    return normals


def checked_normals(normals: Any) -> Array:
    mend = "give real unit vectors in an array of shape (5, 4, 3), as regular_normals() does"
    try:
        array = np.asarray(normals)
        if array.dtype.kind in "cUSb":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"normals is not an array of real numbers; {mend}") from None
    if array.shape != (5, 4, 3):
        raise ValueError(f"normals has shape {array.shape}; {mend}")
    for e, n in np.ndindex(5, 4):
        if not abs((length := math.hypot(*array[e, n])) - 1) <= _UNIT_TOLERANCE:
            raise ValueError(f"normals[{e}][{n}] has length {length:.9g}; it must be a unit vector, so divide by that")
    return array


def _spinor(normal: Array) -> Spinor:
    """(cos θ/2, exp(iφ) sin θ/2), with φ = 0 at the poles."""
    x, y, z = (gmpy2.mpfr(float(value)) for value in normal)
    if x == y == 0:
        return (gmpy2.mpc(1), gmpy2.mpc(0)) if z > 0 else (gmpy2.mpc(0), gmpy2.mpc(1))
    across = gmpy2.hypot(x, y)
    angle = gmpy2.atan2(across, z) / 2
    return gmpy2.mpc(gmpy2.cos(angle)), gmpy2.mpc(x, y) / across * gmpy2.sin(angle)


def _binomials(n: int) -> list[Any]:
    return list(itertools.accumulate(range(n), lambda c, r: c * (n - r) // (r + 1), initial=gmpy2.mpz(1)))


def _components(
    faces: Sequence[int], spinors: Sequence[Spinor], binomials: Callable[[int], list[Any]]
) -> list[Complex]:
    """A coherent intertwiner in the unit-norm basis, as a polynomial in the brackets [z, w] of its spinors."""

    def bracket(p: int, q: int) -> Complex:
        return spinors[p][0] * spinors[q][1] - spinors[p][1] * spinors[q][0]

    j1, j2, j3, j4 = faces
    b12, b34, b13, b14, b23, b24 = (bracket(*pair) for pair in ((0, 1), (2, 3), (0, 2), (0, 3), (1, 2), (1, 3)))
    straight, crossed = b13 * b24, b14 * b23
    backwards = abs(straight) > abs(crossed)
    large, small = (straight, crossed) if backwards else (crossed, straight)
    ratio = small / large if large != 0 else large

    def powers(base: Complex, top: int) -> list[Complex]:
        return list(itertools.accumulate([base] * top, operator.mul, initial=gmpy2.mpc(1)))

    sums = []
    for a in channels(*faces):
        # Of the a strands between the pairs, u come from face 1 and v go to face 3; r do both.
        u, v = (a + j1 - j2) // 2, (a + j3 - j4) // 2
        low, high, total = max(0, u + v - a), min(u, v), gmpy2.mpc(0)
        first, second = binomials(u), binomials(a - u)
        for r in range(low, high + 1) if backwards else range(high, low - 1, -1):
            total = total * ratio + first[r] * second[v - r]
        sums.append((a, u, v, high if backwards else low, total))

    components = []
    with gmpy2.context(precision=127):
        p12, p34, p13, p14, p23, p24 = (powers(+base, max(faces)) for base in (b12, b34, b13, b14, b23, b24))
        for a, u, v, r, total in sums:
            total *= p13[r] * p14[u - r] * p23[v - r] * p24[a - u - v + r]
            total *= p12[(j1 + j2 - a) // 2] * p34[(j3 + j4 - a) // 2]
            components.append(total * (gmpy2.sqrt(_exact.node_weight(faces, a)) / gmpy2.comb(a, v)))
    return components


def _node_components(j: Sequence[int], normals: Array) -> list[list[Complex]]:
    nodes, binomials = [], functools.cache(_binomials)
    with gmpy2.context(precision=110 + 2 * max(j)):  # the sums over r can cancel by 2^a
        for e in NODES:
            spinors = [_spinor(normals[e, other - (other > e)]) for other in _pent.neighbours_of(e)]
            nodes.append(_components(_pent.pick(j, _pent.faces_of(e)), spinors, binomials))
    return nodes


def _evaluate(
    vertex: Vertex,
    components: list[list[Complex]],
    weights: Callable[[int, Array], Array],
    rtol: float,
    threads: int,
    progress: ProgressOption,
) -> tuple[Complex, float]:
    """The sum and its relative error. weights(e, real components as [word, 1, i]) makes a node's weights."""
    sizes = [max(map(abs, some)) for some in components]
    if not all(sizes):
        return gmpy2.mpc(0), 0.0
    scaled = [
        np.array([(*split(x.real), *split(x.imag)) for x in (x / size for x in some)]).T
        for some, size in zip(components, sizes)
    ]
    turns = [gmpy2.exp(gmpy2.mpc(0, n) * gmpy2.const_pi() / 6) for n in range(6)]
    for wide in (False, True):
        threads = _fixed.prepare(vertex, wide, threads)
        total, error = gmpy2.mpc(0), gmpy2.mpfr(0)
        with Progress(progress, len(turns), "coherent vertex") as bar:
            for turn in turns:
                mixture = np.array([split(turn.real), split(turn.imag)]).T[:, None]
                with Borrowed() as workspace:
                    real = [product(mixture, part.reshape(2, 2, -1).swapaxes(0, 1), workspace) for part in scaled]
                vertex.weigh_with([weights(e, part) for e, part in enumerate(real)])
                value, bound = _fixed.add_up(vertex, threads, False)
                total, error = total + value * turn**5, error + bound
                bar.add(1)
                bar.show()
        if error <= rtol * abs(total):
            break
    if error >= abs(total):
        return gmpy2.mpc(0), math.inf
    return total * math.prod(sizes) * 32 / 6, float(error / abs(total))


def _single(
    j: Sequence[int], normals: Array, rtol: float, threads: int, progress: ProgressOption
) -> tuple[Complex, float]:
    vertex = _fixed.open_vertex(j, "single")
    if vertex.vanishes:
        return gmpy2.mpc(0), 0.0
    require("this vertex", vertex.bytes_needed(1))
    components = [  # the sign takes them to the basis that W is written in
        [x * (gmpy2.rec_sqrt(a + 1) * (-1) ** ((j[e] + j[5 + e] - a) // 2)) for x, a in zip(node, window)]
        for e, (node, (window, _)) in enumerate(zip(_node_components(j, normals), vertex.windows))
    ]
    return _evaluate(vertex, components, lambda _, real: real, rtol, threads, progress)


def _fused(
    row: Sequence[int], normals: Array, rtol: float, threads: int, progress: ProgressOption
) -> tuple[Complex, float]:
    vertex = _fixed.open_vertex(row, "fused")
    nodes, j = [tetrahedron(row, e) for e in NODES], row[K][:10]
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

    share(fuse, [(e, n) for e in NODES for n in range(len(spins[e]))], threads)
    value, error = _evaluate(vertex, _node_components(j, normals), weights, rtol, threads, progress)
    # The two sides' signs from `_single`, less the (-1)^((a+b)/2) that the weights have already.
    return value * (-1) ** sum((sum(node.minus[:2]) + sum(node.plus[:2])) // 2 for node in nodes), error


def amplitude(
    row: Sequence[int], kind: str, normals: Array, rtol: float, threads: int, progress: ProgressOption
) -> tuple[Complex, float]:
    """The coherent amplitude of a row of twice-spins, and its relative error."""
    minus, plus = row[MINUS], row[PLUS]
    with gmpy2.context(precision=128):
        if kind == "single":
            value, error = _single(minus, normals, rtol, threads, progress)
        elif all(a + b == k for a, b, k in zip(minus, plus, row[K])):  # a coherent state of a + b is a product
            value, error = _single(minus, normals, rtol / 2, threads, progress)
            other, more = (value, error) if plus == minus else _single(plus, normals, rtol / 2, threads, progress)
            exactly_zero = any(x == 0 and not bound for x, bound in ((value, error), (other, more)))
            value, error = value * other, 0.0 if exactly_zero else error + more
        else:
            value, error = _fused(row, normals, rtol, threads, progress)
    if error > rtol:
        outcome = "is zero to 24 digits of its terms" if value == 0 else f"has a relative error of {error:.1g}"
        warnings.warn(f"the coherent vertex {outcome}, so it misses rtol={rtol:g}", AccuracyWarning, stacklevel=3)
    return value, error
