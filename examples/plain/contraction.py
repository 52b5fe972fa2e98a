"""One vertex, summed over all its boundary spins with a factored state, as in arXiv:0809.3190.

Each sum fits inside the ring. That over k goes into a petal, and that over j_{1,e} into a step. The spins j_{2,e} and
i become labels of the bond between two steps. All labels of a kind have the same weights here, so the steps are equal.
"""

import functools
import itertools
import math

import numpy as np
from epr_vertex import petal
from ladder import channels, couple, rungs_of

Weights = dict[int, complex]


def damping(j: int, k: int) -> float:
    """The weight C_jk of the FK model."""
    return math.factorial(j + 1) ** 2 / (math.factorial(j - k) * math.factorial(j + k + 1))


def contract(on_j: Weights, on_i: Weights | None = None, on_k: Weights | None = None) -> complex:
    """`contract(FactoredState(on_j, on_i, on_k, normalized=True))`, for BC, EPR or FK by the labels given."""
    top = 2 * max(on_j)  # the largest channel
    i_weights = on_i or {0: 1}  # BC has a = b, as an intertwiner of spin 0 does

    @functools.cache
    def summed_petal(j1: int, j2: int, a: int, b: int, i: int) -> complex:
        if on_k is None:
            return petal(j1, j2, j1, j2, a, b, i) if on_i else 1
        pairs = ((k1, k2) for k1, k2 in itertools.product(on_k, repeat=2) if k1 <= j1 and k2 <= j2)
        weights = ((k1, k2, on_k[k1] * on_k[k2] * math.sqrt(damping(j1, k1) * damping(j2, k2))) for k1, k2 in pairs)
        return sum(weight * petal(j1, j2, k1, k2, a, b, i) for k1, k2, weight in weights)

    @functools.cache
    def rung(j1: int, j2: int, crossing: int, m: int) -> np.ndarray:
        """The rung [a', a], with a row and a column for every channel."""
        starts, ends = channels([j1, j2, crossing, m]), channels([j1, crossing, j2, m])
        whole = np.zeros((top + 1, top + 1))
        whole[np.ix_(ends, starts)] = rungs_of(starts, ends, j1, j2, crossing, [m])[0]
        return whole

    def step(m: int, n: int) -> np.ndarray:
        """The matrix from one bond to the next. An index of the bond is (crossing spin, a, b, i)."""
        bond: dict[tuple[int, ...], int] = {}
        for crossing in on_j:
            for a, b, i in itertools.product(couple(crossing, m), couple(crossing, n), i_weights):
                if max(a, b) <= top and abs(a - b) <= 2 * i <= a + b:
                    bond[crossing, a, b, i] = len(bond)

        @functools.cache
        def end(first: int, second: int, crossing: int) -> list[np.ndarray]:
            """The places in the bond that a pair of faces can reach; and at each, a, b and the petal."""
            minus, plus = (channels([first, second, crossing, own]) for own in (m, n))
            labels = itertools.product(minus, plus, i_weights) if on_i else ((a, a, 0) for a in minus)
            rows = [
                (bond[crossing, a, b, i], a, b, summed_petal(first, second, a, b, i))
                for a, b, i in labels
                if (crossing, a, b, i) in bond
            ]
            return list(map(np.array, zip(*rows)))

        matrix = np.zeros((len(bond), len(bond)), complex)
        for j1, j2, crossing in itertools.product(on_j, repeat=3):
            if (j1 + j2 + crossing + m) % 2 == 0 and (old := end(j1, j2, crossing)) and (new := end(crossing, j1, j2)):
                (columns, a, b, right), (rows, next_a, next_b, left) = old, (own[:, None] for own in new)
                rungs = rung(j1, j2, crossing, m)[next_a, a] * rung(j1, j2, crossing, n)[next_b, b]
                matrix[rows, columns] += (-1) ** (j1 + j2) * on_j[j1] * on_j[j2] * left * right * rungs
        return matrix * [(-1) ** (abs(a - b) // 2) * i_weights[i] for _, a, b, i in bond]

    total = 0j
    for m, n in itertools.product(range(3 * max(on_j) + 1), repeat=2):
        copies = 1 if on_k or m == n else 2 * (n < m)  # without k, the pair (n, m) has the same trace
        if copies and (m + n) % 2 == 0:
            matrix = step(m, n)
            square = matrix @ matrix
            total += copies * (m + 1) * (n + 1) * (square * (square @ matrix).T).sum()
    return total


if __name__ == "__main__":
    print("EPR, summed over j = 1, 2 and i = 0, 1, 2:", contract({1: 1, 2: 3}, {0: 1, 1: 2, 2: 3}))
