"""Operators in the expectation values of one vertex, against its whole tensor at each ten spins."""

import numpy as np
import pytest
from pent import PAIRS, faces_of
from weighted_boundaries import random_normals, random_weights, uneven_faces, vertex_terms

import spinfoam as sf

MODELS = [(sf.BF(), 0.5), (sf.EPR(), 1), (sf.EPRL(3), 0.5)]


def cosine(model, j, e, first, second):
    """The cosine between two faces, as the wave function of a lone simplex has it."""
    foam = sf.Triangulation([range(5)])
    names = [tuple(sorted(set(range(5)) - set(pair))) for pair in PAIRS]
    tetrahedron = tuple(v for v in range(5) if v != e)
    faces = (tuple(v for v in tetrahedron if v != other) for other in (first, second))
    return sf.Angle(tetrahedron, *faces).matrix(model.wave_function(foam, boundary=dict(zip(names, j))))


def plain_mean(model, step, faces, vectors_at, matrices_at, normalized=True):
    def contracted(j, matrices):
        values, axes = model.vertex_tensor(j, normalized=True)
        vectors = vectors_at(j, axes)
        if not normalized:
            vectors = [own / np.sqrt(model.edge(faces_of(j, e), axes[e])) for e, own in enumerate(vectors)]
        return np.einsum(
            "abcde,a,b,c,d,e", values, *(matrices.get(e, np.eye(len(x))) @ x for e, x in enumerate(vectors))
        )

    below = sum(term for _, term in vertex_terms(faces, lambda j: contracted(j, {}), step))
    return sum(term for _, term in vertex_terms(faces, lambda j: contracted(j, matrices_at(j)), step)) / below


@pytest.mark.parametrize(("model", "step"), MODELS, ids=repr)
def test_two_angles_in_a_coherent_state(model, step):
    rng = np.random.default_rng(1)
    faces, normals = uneven_faces(rng, step), random_normals(rng, 5)

    def vectors_at(j, _):
        return [model.coherent_intertwiner(faces_of(j, e), np.roll(normals[e], -e, 0)) for e in range(5)]

    def matrices_at(j):
        return {0: cosine(model, j, 0, 1, 2), 3: cosine(model, j, 3, 0, 2)}

    found = model.expectation(sf.CoherentState(faces, normals), sf.Angle(0) * sf.Angle(3, "j8", 2), rtol=1e-8)
    assert found == pytest.approx(plain_mean(model, step, faces, vectors_at, matrices_at), rel=1e-7)


@pytest.mark.parametrize("normalized", [True, False])
@pytest.mark.parametrize(("model", "step"), MODELS[:2], ids=repr)
def test_products_on_one_tetrahedron_act_on_its_factors(model, step, normalized):
    """The state leaves out some intertwiners, which the operator then reaches."""
    rng = np.random.default_rng(2)
    faces, on_i = uneven_faces(rng, step), random_weights(rng, [step, 2 * step])
    state = sf.FactoredState(faces, on_i, normalized=normalized, clusters={("j1", "i1"): lambda j, i: 1 + j * i})

    def vectors_at(j, axes):
        return [np.array([on_i.get(i, 0) * (1 + j[1] * i * (e == 1)) for i in axis]) for e, axis in enumerate(axes)]

    def matrices_at(j):
        first, second = (cosine(model, j, 1, *pair) for pair in ((2, 4), (0, 2)))
        return {1: j[1] * (first + 0.5j * np.eye(len(first))) @ second @ second}

    operator = {"j1": lambda j: j} * (sf.Angle(1, 2, 4) + 0.5j) * sf.Angle(1, 0, 2) ** 2
    expected = plain_mean(model, step, faces, vectors_at, matrices_at, normalized)
    assert model.expectation(state, operator, rtol=1e-8) == pytest.approx(expected, rel=1e-7)


def test_closure_and_sums_over_tetrahedra():
    """The four J of a tetrahedron add up to zero, so one face's three scalar products add up to minus its Casimir."""
    model, rng = sf.BF(), np.random.default_rng(3)
    state = sf.CoherentState([{0: 1, **own} for own in uneven_faces(rng)], random_normals(rng, 5))

    def length(j):
        return (j * (j + 1)) ** 0.5

    products = sum(sf.Angle(0, "j0", name) * {"j0": length, name: length} for name in ("j5", "j8", "j4"))
    casimir = model.expectation(state, {"j0": lambda j: j * (j + 1)}, rtol=1e-8)
    assert model.expectation(state, products, rtol=1e-8) == pytest.approx(-casimir, rel=1e-7)
    a, b = sf.Angle(0), sf.Volume(2)
    means = [model.expectation(state, own, rtol=1e-8) for own in ((a + b) ** 2, a * a, a * b, b * b)]
    assert means[0] == pytest.approx(means[1] + 2 * means[2] + means[3], rel=1e-7)


@pytest.mark.parametrize(
    ("model", "operator", "options", "kind", "message"),
    [
        (sf.BF(), sf.Angle((1, 2, 3, 4)), {}, ValueError, "write its number, from 0 to 4"),
        (sf.BF(), sf.Angle(0, 0, 1), {}, ValueError, "give two different faces among j0, j5, j8, j4"),
        (sf.BF(), sf.Angle(0, "j0", 1), {}, ValueError, "give two different faces"),
        (sf.BF(), sf.Angle(0) * {"i0": abs}, {}, ValueError, "use only those of faces"),
        (sf.BF(), sf.Operator(0, np.eye(2)), {}, ValueError, "has 2 rows, but the state gives that 3"),
        (sf.BF(), sf.Angle(0), {"exact": True}, ValueError, "use floats"),
        (sf.FK(), sf.Angle(0), {}, NotImplementedError, "FK does not offer wave_function or operators"),
    ],
)
def test_bad_operators(model, operator, options, kind, message):
    with pytest.raises(kind, match=message):
        model.expectation(sf.CoherentState({1: 1}, sf.regular_normals()), operator, **options)
