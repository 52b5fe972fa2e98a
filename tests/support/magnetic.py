"""Spin networks by brute force over magnetic indices. Shares nothing with the package. All in twice-spins."""

import functools
import math
from fractions import Fraction

import numpy as np

# The face between tetrahedra e and e + c is number 5 (c - 1) + e.
FACE = {frozenset((e, (e + c) % 5)): 5 * (c - 1) + e for c in (1, 2) for e in range(5)}


def towards(e):
    """A tetrahedron's neighbours, P pair first."""
    return [(e + n) % 5 for n in (1, 2, 3, 4)]


def faces(j, e):
    return [j[FACE[frozenset((e, other))]] for other in towards(e)]


def k_faces(k, e):
    return [k[10 * (n > 1) + FACE[frozenset((e, other))]] for n, other in enumerate(towards(e))]


def channels(a, b, c, d):
    return [x for x in range(abs(a - b), a + b + 1, 2) if x in range(abs(c - d), c + d + 1, 2)]


@functools.cache
def clebsch(a, b, c):
    """<a m, b n | c m + n>, with each index running from the highest weight down."""
    f, out = math.factorial, np.zeros((a + 1, b + 1, c + 1))
    gap = (a + b - c) // 2
    norm = Fraction((c + 1) * f(gap) * f(a - gap) * f(b - gap), f(gap + c + 1))
    for p, q in np.ndindex(a + 1, b + 1):
        if 0 <= (r := p + q - gap) <= c:
            total = sum(
                Fraction((-1) ** z, f(z) * f(gap - z) * f(p - z) * f(b - q - z) * f(a - p - gap + z) * f(q - gap + z))
                for z in range(max(0, gap - q, gap + p - a), min(gap, p, b - q) + 1)
            )
            out[p, q, r] = total * math.sqrt(norm * f(p) * f(a - p) * f(q) * f(b - q) * f(r) * f(c - r))
    return out


def metric(a):
    return np.fliplr(np.diag((-1.0) ** np.arange(a + 1)))


def intertwiner(spins, i):
    """Of unit norm."""
    a, b, c, d = spins
    return np.einsum("abx,xy,cdy->abcd", clebsch(a, b, i), metric(i), clebsch(c, d, i)) / math.sqrt(i + 1)


def contract(tensors, metrics):
    """Joins five four-legged tensors, with each face's metric running from the lower tetrahedron to the higher."""
    operands = []
    for e, tensor in enumerate(tensors):
        for n, other in enumerate(towards(e)):
            if e < other:
                tensor = np.moveaxis(np.tensordot(tensor, metrics[FACE[frozenset((e, other))]], (n, 0)), -1, n)
        operands += [tensor, [FACE[frozenset((e, other))] for other in towards(e)]]
    return np.einsum(*operands, [], optimize=("greedy", 10**8))


def lifted(tensor, minus, plus, k):
    """An SU(2) tensor on the spins k, embedded in minus x plus and made invariant under each SU(2) alone."""
    for a, b, c in zip(minus, plus, k):
        tensor = np.tensordot(tensor, clebsch(a, b, c), (0, 2))
    out = 0 * tensor
    for a in channels(*minus):
        for b in channels(*plus):
            basis = np.einsum("aceg,bdfh->abcdefgh", intertwiner(minus, a), intertwiner(plus, b))
            out += basis * np.sum(basis * tensor)
    return out.reshape([(a + 1) * (b + 1) for a, b in zip(minus, plus)])


def spin4(minus, plus, k, tensors):
    """The Spin(4) vertex with one SU(2) tensor on each tetrahedron; k lists twenty spins."""
    nodes = [lifted(tensors[e], faces(minus, e), faces(plus, e), k_faces(k, e)) for e in range(5)]
    return contract(nodes, [np.kron(metric(a), metric(b)) for a, b in zip(minus, plus)])


def fused(minus, plus, k, i):
    return spin4(minus, plus, k, [intertwiner(k_faces(k, e), i[e]) for e in range(5)])


def fifteen_j(j, i):
    return contract([intertwiner(faces(j, e), i[e]) for e in range(5)], [metric(a) for a in j])


def coherent_intertwiner(j, normals, e):
    state = np.ones(())
    for a, other in zip(faces(j, e), towards(e)):
        x, y, z = normals[e][sorted(towards(e)).index(other)]
        half, phi = math.acos(z) / 2, math.atan2(y, x)
        up, down = math.cos(half), math.sin(half) * np.exp(1j * phi)
        state = np.multiply.outer(state, [math.comb(a, n) ** 0.5 * up ** (a - n) * down**n for n in range(a + 1)])
    basis = [intertwiner(faces(j, e), i) for i in channels(*faces(j, e))]
    return sum(vector * np.sum(vector * state) for vector in basis)


def coherent_bf(j, normals):
    return contract([coherent_intertwiner(j, normals, e) for e in range(5)], [metric(a) for a in j])


def coherent_spin4(minus, plus, j, normals):
    return spin4(minus, plus, [*j, *j], [coherent_intertwiner(j, normals, e) for e in range(5)])


def denoised(value):
    """These sums give noise below 1e-17 for a true zero."""
    return value if abs(value) > 1e-17 else 0
