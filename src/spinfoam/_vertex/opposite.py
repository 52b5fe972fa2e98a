"""FK's coherent state, |j/2, −n⟩ ⊗ |j/2, n⟩ on a face of twice-spin j.

The spinor of −n is a phase times (−z̄₁, z̄₀), where z is that of n. An amplitude of BF with those spinors in the place of
the z is its complex conjugate. So one side of FK is the conjugate of the other, times a phase on each leg.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import gmpy2
import numpy as np

from .._labels import pent
from .._labels.annotations import Array
from .._labels.coupling import channels, couple
from .._results.numbers import Complex
from .._running.run import Run
from .._symbols.wigner import clebsch_gordan
from .coherent import single_symbol
from .intertwiners import spinor


def reversal_phase(normal: Array) -> Complex:
    """The phase of the spinor of −n, over (−z̄₁, z̄₀)."""
    (up, down), (opposite_up, opposite_down) = spinor(normal), spinor(-normal)
    return up * opposite_down - down * opposite_up


def reversal_angles(normals: Array) -> Array:
    """The angle of `reversal_phase`, for each of an array of normals."""
    angles = [float(gmpy2.phase(reversal_phase(normal))) for normal in normals.reshape(-1, 3)]
    return np.reshape(angles, normals.shape[:-1])


def opposite_symbols(j: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
    """FK's coherent vertex for ten twice-spins, and its relative error. It needs a context of 128 bits."""
    value, error = single_symbol(j, normals, run.but(rtol=run.rtol / 2))
    phases = (
        (reversal_phase(normals[a, b - 1]) * reversal_phase(normals[b, a])) ** twice
        for twice, (a, b) in zip(j, pent.PAIRS)
    )
    return math.prod(phases, start=gmpy2.mpc(gmpy2.norm(value))), 2 * error


def _along(normal: Array, k: int) -> Array:
    """The state of whole spin k that has m = 0 along a normal, over m = k, … −k."""
    up, down = map(complex, spinor(normal))
    polynomial = np.ones(1, complex)
    for factor in [[up, down], [-down.conjugate(), up.conjugate()]] * k:
        polynomial = np.convolve(polynomial, factor)
    return np.asarray(polynomial * np.sqrt([math.comb(2 * k, k) / math.comb(2 * k, n) for n in range(2 * k + 1)]))


def _coupled(first: Array, second: Array, i: int) -> Array:
    """The part of whole spin i in the product of two states of whole spins, each over its falling m."""
    k1, k2 = len(first) // 2, len(second) // 2
    m1, m = np.ix_(range(k1, -k1 - 1, -1), range(i, -i - 1, -1))
    m2 = (m - m1).clip(-k2, k2)
    return np.asarray((clebsch_gordan(k1, k2, i, m1, m2, m) * first[:, None] * second[k2 - m2]).sum(axis=0))


def on_damped_states(j: Sequence[int], normals: Array) -> Array:
    """One tetrahedron's coherent state, for four twice-spins j, on FK's unit-norm states (i, four k).

    It is the invariant part of the product, over the faces, of Σ_k √(2k + 1) |k, m = 0 along n⟩ / (j + 1).
    """
    along = functools.cache(lambda leg, k: math.sqrt(2 * k + 1) * _along(normals[leg], k))
    pair = functools.cache(lambda leg, k1, k2, i: _coupled(along(leg, k1), along(leg + 1, k2), i))
    components = []
    for twice in itertools.product(*(couple(n, n) for n in j)) if channels(*j) else ():
        k = [spin // 2 for spin in twice]  # `_along` and `_coupled` take ordinary spins
        for i in (spin // 2 for spin in channels(*twice)):
            invariant = _coupled(pair(0, k[0], k[1], i), pair(2, k[2], k[3], i), 0).item()
            components.append((-1) ** (j[0] + j[1] + sum(k)) * invariant)
    phase = math.prod(complex(reversal_phase(normal)) ** n / (n + 1) for n, normal in zip(j, normals))
    return np.asarray(phase * np.array(components, complex))
