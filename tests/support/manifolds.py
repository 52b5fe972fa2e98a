"""Larger triangulations, and random renumberings of them."""

import itertools

import numpy as np
import pytest

import spinfoam as sf

# Kühnel's CP² on nine vertices has these simplices, and their images when 3 or 6 is added to every vertex.
_CP2 = "01345 12453 20534 01348 12456 20537 12538 20346 01457 20458 01536 12347"
CP2_9 = sf.Triangulation([[(int(v) + shift) % 9 for v in simplex] for shift in (0, 3, 6) for simplex in _CP2.split()])


def from_regina(name):
    return sf.Triangulation(getattr(pytest.importorskip("regina").Example4, name)())


def finer_sphere(moves):
    """The boundary of the 5-simplex, after so many moves that each put a new vertex inside the oldest simplex."""
    simplices = list(itertools.combinations(range(6), 5))
    for vertex in range(6, 6 + moves):
        old = simplices.pop(0)
        simplices += [(*(v for v in old if v != left_out), vertex) for left_out in old]
    return sf.Triangulation(simplices)


def shuffled(foam, seed):
    """With its simplices, and the vertices of each, in a random order."""
    rng = np.random.default_rng(seed)
    numbers = rng.permutation(len(foam))
    orders = [rng.permutation(5) for _ in range(len(foam))]
    gluings = [
        (numbers[s], orders[s][facet], numbers[t], [orders[t][vertices[v]] for v in np.argsort(orders[s])])
        for s, facet, t, vertices in foam.gluings
    ]
    return sf.Triangulation.from_gluings(len(foam), gluings)


def chain(length):
    return sf.Triangulation([range(n, n + 5) for n in range(length)])


def randomly_glued(rng, size, gluings):
    """So many simplices, with so many pairs of facets glued by any map of their vertices."""
    while True:
        facets = [divmod(int(n), 5) for n in rng.permutation(5 * size)]
        glued = []
        for (simplex, facet), (other, image) in zip(facets[:gluings], facets[gluings:]):
            vertices = rng.permutation([v for v in range(5) if v != image]).tolist()
            glued.append((simplex, facet, other, [*vertices[:facet], image, *vertices[facet:]]))
        try:
            return sf.Triangulation.from_gluings(size, glued)
        except ValueError:  # it is in several pieces
            continue
