"""The EPR vertex, and with other k the FK one, by the product-trace of arXiv:0809.3190.

Two ladders, minus and plus, are tied together on each tetrahedron by a fusion coefficient f(a, b). A vector on the bond
between two steps is a matrix [a, b], on which the two rungs act from the left and from the right.
"""

import math

import numpy as np
from ladder import NODES, Spins, channels, faces_of, ladder, windows

from spinfoam.recoupling import ninej


def petal(j1: int, j2: int, k1: int, k2: int, a: int, b: int, i: int) -> float:
    """Half of a fusion coefficient. The j, a and b are twice-spins, and the k and i are whole spins."""
    scale = ((a + 1) * (b + 1) * (2 * i + 1)) ** 0.25 * math.sqrt((2 * k1 + 1) * (2 * k2 + 1))
    return scale * ninej(j1, j2, a, j1, j2, b, 2 * k1, 2 * k2, 2 * i)


def fusion(faces: Spins, k: Spins, i: int) -> np.ndarray:
    """The matrix f[a, b] of one tetrahedron."""

    def entry(a: int, b: int) -> float:
        return (-1) ** (abs(a - b) // 2) * petal(*faces[:2], *k[:2], a, b, i) * petal(*faces[2:], *k[2:], a, b, i)

    return np.array([[entry(a, b) for b in channels(faces)] for a in channels(faces)])


def epr_vertex(j: Spins, i: Spins, k: Spins | None = None) -> float:
    """`spinfoam.EPR().vertex(j, i, normalized=True)`. With twenty k it is FK's, without the factors √C_jk."""
    k = [*j, *j] if k is None else k
    ms, rungs = ladder(j)
    if sum(k) % 2 or not ms:
        return 0.0
    own_k = [faces_of(k[:10], node)[:2] + faces_of(k[10:], node)[2:] for node in NODES]
    weights = [fusion(faces_of(j, node), own_k[node], i[node]) for node in NODES]
    spans = [windows(j, m) for m in ms]
    terms = []
    for x, (m, minus) in enumerate(zip(ms, spans)):
        for y, (n, plus) in enumerate(zip(ms[: x + 1], spans)):
            shape = weights[0][minus[0], plus[0]].shape
            size = math.prod(shape)
            vectors = np.eye(size).reshape(size, *shape)  # the trace sends every unit vector round the ring
            for node in NODES:
                after = (node + 1) % 5
                left, right = rungs[node][x, minus[after], minus[node]], rungs[node][y, plus[after], plus[node]]
                vectors = left @ (vectors * weights[node][minus[node], plus[node]]) @ right.T
            copies = 1 if m == n else 2  # the pair (n, m) has the same trace
            terms.append(copies * (m + 1) * (n + 1) * np.trace(vectors.reshape(size, size)))
    return (-1) ** sum(j) * math.fsum(terms)


if __name__ == "__main__":
    print("The EPR vertex with j = 2 and i = 1:", epr_vertex([2] * 10, [1] * 5))
