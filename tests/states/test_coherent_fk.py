"""FK's coherent states, which have |j/2, −n⟩ ⊗ |j/2, n⟩ on each face."""

import numpy as np
import pytest
from plain_foams import assert_close
from weighted_boundaries import random_normals, uneven_faces, vertex_terms

import spinfoam as sf

FK, BF = sf.FK(), sf.BF()
TWO = sf.Triangulation([(0, 1, 2, 3, 4), (0, 2, 1, 3, 5)])


@pytest.mark.parametrize("normals", [random_normals(np.random.default_rng(0), 5), sf.regular_normals()])
def test_the_vertex_is_two_of_bfs(normals):
    j = next(j for j, _ in vertex_terms(uneven_faces(np.random.default_rng(0), 1), sum, 1) if len(set(j)) > 2)
    halves = np.divide(j, 2)
    expected = BF.coherent_vertex(halves, -normals) * BF.coherent_vertex(halves, normals)
    assert FK.coherent_vertex(j, normals) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("odd", [(), (0, 1), (2, 5), (1, 4)])
def test_the_components_on_fks_own_states(odd):
    """They come from spherical harmonics, and reach the vertex through its 9j symbols."""
    rng = np.random.default_rng(1)
    boundary = {face: 1 if set(odd) < set(face) else 2 for face in TWO.boundary_faces}
    normals = dict(zip(TWO.boundary_tetrahedra, random_normals(rng, 8)))
    vectors = [FK.coherent_intertwiner([boundary[f] for f in TWO.faces_of(t)], own) for t, own in normals.items()]
    options = {"boundary": boundary, "rtol": 1e-6}
    assert_close(
        FK.state_sum(TWO, intertwiners=vectors, **options), FK.state_sum(TWO, normals=normals, **options), 1e-9
    )


def test_a_state_against_its_plain_loop():
    rng = np.random.default_rng(2)
    faces, normals = uneven_faces(rng, 1), random_normals(rng, 5)
    terms = dict(vertex_terms(faces, lambda j: FK.coherent_vertex(j, normals), 1))
    state, matrix = sf.CoherentState(faces, normals), np.eye(10) + 0.2j
    assert FK.contract(state, rtol=1e-8) == pytest.approx(sum(terms.values()), rel=1e-8)
    shares = {spin: sum(term for j, term in terms.items() if j[5] == spin) for spin in (1, 2)}
    assert FK.marginal(state, "j5", rtol=1e-8) == pytest.approx(shares, rel=1e-8)
    damped = sum(np.exp(-np.subtract(j, 2) @ matrix @ np.subtract(j, 2) / 2) * term for j, term in terms.items())
    plain = sf.FactoredState({1: 1}, {1: 1}, {1: 1})
    assert FK.contract(state.correlate(matrix, 2) + plain, rtol=1e-7) == pytest.approx(
        damped + FK.contract(plain), rel=1e-7
    )
    assert FK.contract(state.correlate(matrix, 2), rtol=1e-7) == pytest.approx(damped, rel=1e-7)


def test_the_labels_of_its_intertwiners_are_refused():
    state = sf.CoherentState({1: 1, 2: 1}, sf.regular_normals())
    for call in (lambda: FK.marginal(state, "i0"), lambda: FK.contract(state.pin(i0=1))):
        with pytest.raises(ValueError, match="cannot use the label i0"):
            call()
    with pytest.raises(ValueError, match="which FK's coherent state lacks"):
        sf.propagate(FK, "4-1", 2, 5, intertwiners="coherent")


@pytest.mark.parametrize("is_bent", [False, True])
def test_the_saddles_are_pairs_of_bfs(is_bent):
    j = np.array([4, 5, 4, 5, 4, 5, 5, 5, 5, 5]) * 8
    normals = sf.ReggeGeometry.from_areas(j)[0].vertex().normals
    normals = normals + 0.03 * is_bent * np.random.default_rng(0).normal(size=normals.shape)
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    sides = (BF.saddle_vertex(j / 2, own, complex=is_bent) for own in (-normals, normals))
    assert FK.saddle_vertex(j, normals, complex=is_bent) == pytest.approx(next(sides) * next(sides), rel=1e-8)
    assert len(FK.saddles(j, normals, complex=is_bent)) == 4


def test_a_foam_tends_to_its_leading_term():
    """The logarithm of their ratio falls as 1/j."""
    geometry = sf.ReggeGeometry(TWO, 1)
    logs = []
    for j in (7, 13):
        exact = complex(FK.state_sum(TWO, boundary=j, normals=geometry.normals, rtol=1e-4))
        logs.append(j * np.log(exact / FK.saddle_sum(geometry, boundary=j)))
    assert logs[1] == pytest.approx(logs[0], rel=0.05) and abs(logs[1].imag) < 1e-6
