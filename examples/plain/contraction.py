"""One vertex, summed over all its boundary spins with a factored state, as in arXiv:0809.3190.

Each sum fits inside the ring. That over k goes into a petal, and that over j_{1,e} into a step. The spins j_{2,e} and
i become labels of the bond between two steps. All labels of a kind have the same weights here, so the steps are equal.
"""

import functools
import itertools
import math

import numpy as np
from epr_vertex import petal
from ladder import couple, rung

Weights = dict[int, complex]


def damping(j: int, k: int) -> float:
    """The weight C_jk of the FK model."""
    return math.factorial(j + 1) ** 2 / (math.factorial(j - k) * math.factorial(j + k + 1))


def contract(on_j: Weights, on_i: Weights | None = None, on_k: Weights | None = None) -> complex:
    """`contract(FactoredState(on_j, on_i, on_k, normalized=True))`, for BC, EPR or FK by the labels given."""
    every_channel = np.arange(2 * max(on_j) + 1)
    i_weights = on_i or {0: 1}  # BC has a = b, as an intertwiner of spin 0 does

    @functools.cache
    def petals(j1: int, j2: int) -> np.ndarray:
        """The petal [a, b, i], summed over its two k."""
        a, b, i = np.ix_(every_channel, every_channel, range(max(i_weights) + 1))
        if on_i is None:
            return np.ones((len(every_channel), len(every_channel), 1))
        if on_k is None:
            return petal(j1, j2, j1, j2, a, b, i)
        total = np.zeros(np.broadcast(a, b, i).shape, complex)
        for k1, k2 in itertools.product(on_k, repeat=2):
            if k1 <= j1 and k2 <= j2:
                weight = on_k[k1] * on_k[k2] * math.sqrt(damping(j1, k1) * damping(j2, k2))
                total += weight * petal(j1, j2, k1, k2, a, b, i)
        return total

    @functools.cache
    def whole_rung(j1: int, j2: int, crossing: int, m: int) -> np.ndarray:
        return rung(every_channel, every_channel, j1, j2, crossing, m)

    def bond(m: int, n: int) -> np.ndarray:
        """A row (crossing spin, a, b, i) for each index of the bond."""
        rows = []
        for crossing in on_j:
            for a, b, i in itertools.product(couple(crossing, m), couple(crossing, n), i_weights):
                if max(a, b) <= every_channel[-1] and abs(a - b) <= 2 * i <= a + b:
                    rows.append((crossing, a, b, i))
        return np.array(rows, int).reshape(-1, 4)

    def step(m: int, n: int) -> np.ndarray:
        crossings, a, b, i = bond(m, n).T
        matrix = np.zeros((len(a), len(a)), complex)

        @functools.cache
        def end(first: int, second: int, crossing: int) -> tuple[np.ndarray, np.ndarray]:
            """The indices of the bond that a pair of faces can reach, and its petal at those."""
            can_reach = (crossings == crossing) & ((a + first + second) % 2 == 0)
            can_reach &= (np.minimum(a, b) >= abs(first - second)) & (np.maximum(a, b) <= first + second)
            places = can_reach.nonzero()[0]
            return places, petals(first, second)[a[places], b[places], i[places]]

        for j1, j2, crossing in itertools.product(on_j, repeat=3):
            (old, right), (new, left) = end(j1, j2, crossing), end(crossing, j1, j2)
            if len(old) and len(new):
                new = new[:, None]
                rungs = (
                    whole_rung(j1, j2, crossing, m)[a[new], a[old]] * whole_rung(j1, j2, crossing, n)[b[new], b[old]]
                )
                weight = (-1) ** (j1 + j2) * on_j[j1] * on_j[j2]
                matrix[new, old] += weight * left[:, None] * right * rungs
        return matrix * (-1.0) ** ((a - b) // 2) * [i_weights[spin] for spin in i]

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
