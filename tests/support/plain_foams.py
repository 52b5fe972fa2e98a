"""State sums with any weights, as a plain loop over labellings. Each term is the model's own, with all faces held."""

import itertools
import math

import numpy as np
from manifolds import randomly_glued
from pent import couples


def odd_foam(seed, unit=0.5):
    """Two simplices glued at random, with two to four inner faces; and uneven spins for its boundary."""
    rng = np.random.default_rng(seed)
    while len((foam := randomly_glued(rng, 2, 4)).inner_faces) not in range(2, 5):
        pass
    return foam, {face: unit * 2 * int(rng.integers(1, 3)) for face in foam.boundary_faces}


def assert_close(found, expected, rel=1e-11):
    """Two results or arrays agree, relative to the largest entry."""
    found, expected = (np.asarray(getattr(result, "values", result)) for result in (found, expected))
    assert found.shape == expected.shape
    assert abs(found - expected).max() < rel * abs(expected).max()


def ten_faces(foam, simplex):
    """The names of a simplex's faces, in the order of a vertex's spins."""
    tetrahedra = [foam.faces_of((simplex, [v for v in range(5) if v != e])) for e in range(5)]
    return [faces[leg] for leg in (0, 1) for faces in tetrahedra]


class PlainFoam:
    def __init__(self, model, foam, spins, boundary=None, **options):
        """Each inner face takes these `spins`, which start at 0 in equal steps. `boundary` maps faces to spins."""
        self.simplex_faces = [ten_faces(foam, simplex) for simplex in range(len(foam))]
        self.tetrahedron_faces = list(map(foam.faces_of, foam.inner_tetrahedra))
        self.terms = []
        options |= {"boundary": boundary} if boundary else {}
        for labelling in itertools.product(spins, repeat=len(foam.inner_faces)):
            inner = dict(zip(foam.inner_faces, labelling))
            held = inner | (boundary or {})
            if all(couples([held[face] / spins[1] / 2 for face in faces]) for faces in self.simplex_faces):
                term, _ = model.state_sum(foam, inner=inner, face=lambda j: 1, error=True, **options)
                self.terms.append((inner, held, np.asarray(getattr(term, "values", term))))

    def sum(self, face, edge=None, vertex=None, observable=None):
        """`face` is a function, or a mapping with every inner face. The observable is a function of all the spins."""
        total = 0
        for inner, held, term in self.terms:
            factors = [(face if callable(face) else face[name])(spin) for name, spin in inner.items()]
            factors += [edge(*map(held.get, faces)) for faces in self.tetrahedron_faces if edge]
            factors += [vertex(tuple(map(held.get, faces))) for faces in self.simplex_faces if vertex]
            total = total + math.prod(factors) * (observable(held) if observable else 1) * term
        return total
