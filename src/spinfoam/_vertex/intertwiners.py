"""Livine-Speziale coherent intertwiners, as vectors in the basis of unit-norm intertwiners."""

import functools
import itertools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import gmpy2
import numpy as np

from .._labels.annotations import Array
from .._labels.pent import channels
from .._results.numbers import Complex, to_complex
from .._symbols.exact import node_weight

Spinor = tuple[Complex, Complex]


def spinor(normal: Array) -> Spinor:
    """(cos θ/2, exp(iφ) sin θ/2), with φ = 0 at the poles."""
    x, y, z = (gmpy2.mpfr(float(value)) for value in normal)
    if x == y == 0:
        return (gmpy2.mpc(1), gmpy2.mpc(0)) if z > 0 else (gmpy2.mpc(0), gmpy2.mpc(1))
    across = gmpy2.hypot(x, y)
    angle = gmpy2.atan2(across, z) / 2
    return gmpy2.mpc(gmpy2.cos(angle)), gmpy2.mpc(x, y) / across * gmpy2.sin(angle)


def binomial_row(n: int) -> list[Any]:
    return list(itertools.accumulate(range(n), lambda c, r: c * (n - r) // (r + 1), initial=gmpy2.mpz(1)))


def coherent_components(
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
        low, high = max(0, u + v - a), min(u, v)
        total = gmpy2.mpc(0)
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
            components.append(total * (gmpy2.sqrt(node_weight(faces, a)) / gmpy2.comb(a, v)))
    return components


def working_precision(faces: Sequence[int]) -> int:
    """In bits; the sums in `coherent_components` can cancel by 2^a."""
    return 110 + 2 * max(faces)


def coherent_vector(faces: Sequence[int], normals: Array) -> Array:
    """In doubles."""
    with gmpy2.context(precision=working_precision(faces)):
        components = coherent_components(faces, [spinor(normal) for normal in normals], functools.cache(binomial_row))
    if components:
        to_complex(max(components, key=abs), "this intertwiner", "its normals are far from closing")
    return np.array([complex(component) for component in components], complex)
