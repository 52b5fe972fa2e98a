"""Sums over a boundary state as plain loops, in which each term is the model's own at fixed spins."""

import itertools
import math

import numpy as np
from pent import couples, faces_of

import spinfoam as sf


def random_normals(rng, *shape):
    normals = rng.normal(size=(*shape, 4, 3))
    return normals / np.linalg.norm(normals, axis=-1, keepdims=True)


def random_weights(rng, spins):
    return {spin: complex(*rng.normal(size=2)) for spin in spins}


def foam_terms(model, foam, cutoff, boundary, clusters=None, **options):
    """Each labelling of the boundary, with its weight times its state sum."""
    tables = {face: own if isinstance(own, dict) else {own: 1} for face, own in boundary.items()}
    for spins in itertools.product(*tables.values()):
        labelling = dict(zip(tables, spins))
        weight = math.prod(tables[face][spin] for face, spin in labelling.items())
        weight *= math.prod(own(*map(labelling.get, faces)) for faces, own in (clusters or {}).items())
        term, _ = model.state_sum(foam, cutoff, boundary=labelling, error=True, rtol=0.9, **options)
        yield labelling, weight * np.asarray(term.values)


def vertex_terms(faces, vertex, step=0.5):
    """Each ten spins that couple, with their weights times what `vertex` gives for them."""
    for j in itertools.product(*faces):
        if couples([spin / step / 2 for spin in j]):
            yield j, math.prod(own[spin] for own, spin in zip(faces, j)) * vertex(j)


def uneven_faces(rng, step=0.5):
    """Weights for ten faces, of which six have two spins. In steps of ½, some of those are half-whole."""
    spins = [(1, 2), (2, 3), (2,), (1, 3), (2,), (1, 2), (1,), (2, 3), (1, 2), (2,)]
    return [random_weights(rng, [n * step for n in own]) for own in spins]


def angle_matrix(j, e, first, second):
    """Between the faces of tetrahedron e that lie towards two others."""
    return sf.Angle.matrix_of(faces_of(j, e), (first - e) % 5 - 1, (second - e) % 5 - 1)
