"""Trivalent graphs, and their values from magnetic-index tensors."""

import itertools

import numpy as np
import opt_einsum

from spinfoam.wigner import wigner_3j

TETRAHEDRON = ["abc", "aef", "dbf", "dec"]
CUBE = [[f"e{min(v, v ^ bit)}{max(v, v ^ bit)}" for bit in (1, 2, 4)] for v in range(8)]
PETERSEN = [(f"o{n}", f"o{(n - 1) % 5}", f"s{n}") for n in range(5)]
PETERSEN += [(f"i{n}", f"i{(n - 2) % 5}", f"s{n}") for n in range(5)]


def random_graph(size, rng):
    """Any pairing of the ends, so it may have loops, double links, bridges and several pieces."""
    return rng.permutation(np.repeat(np.arange(3 * size // 2), 2)).reshape(size, 3).tolist()


def shuffled(nodes, rng):
    """The same graph, with other orders at its nodes and other directions on its links."""
    return [tuple(nodes[n][leg] for leg in rng.permutation(3)) for n in rng.permutation(len(nodes))]


def coupling_spins(nodes, rng, largest=3):
    """Uneven spins that couple, as the sum of some closed paths. Bridges stay 0."""
    twice = dict.fromkeys(itertools.chain(*nodes), 0)
    for _ in range(4 * len(nodes)):
        (node, leg), path = (rng.integers(len(nodes)), None), []
        while node not in [visited for visited, _ in path]:
            leaving = rng.choice([n for n in range(3) if n != leg])
            path.append((node, link := nodes[node][leaving]))
            ends = [(n, m) for n, own in enumerate(nodes) for m in range(3) if own[m] == link]
            node, leg = ends[ends[0] == (node, leaving)]
        cycle = [link for _, link in path[[visited for visited, _ in path].index(node) :]]
        if all(twice[link] < largest for link in cycle):
            twice |= {link: twice[link] + 1 for link in cycle}
    return {link: spin / 2 for link, spin in twice.items()}


def magnetic_value(nodes, spins):
    seen, operands = [], []
    for node in nodes:
        ms, signs = [], 1
        for axis, link in enumerate(node):
            m = np.arange(-spins[link], spins[link] + 1).reshape([-1 if n == axis else 1 for n in range(3)])
            signs = signs * (1 if link in seen else (-1.0) ** (spins[link] - m))
            ms.append(-m if link in seen else m)
            seen.append(link)
        operands += [signs * wigner_3j(*(spins[link] for link in node), *ms), [seen.index(link) for link in node]]
    return float(opt_einsum.contract(*operands, []))
