"""The Lorentzian vertex against boundary states, beside plain loops over their spins."""

import functools
import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from weighted_boundaries import angle_matrix, random_normals, random_weights, uneven_faces, vertex_terms

import spinfoam as sf
from spinfoam._models import shell_states
from spinfoam._studies.resonance import REGULAR_NORMALS

MODEL = sf.LorentzianEPRL(0.6)
RNG = np.random.default_rng(0)
FACES, NORMALS = uneven_faces(RNG), random_normals(RNG, 5)
COHERENT = sf.CoherentState(FACES, NORMALS)
WIDE = sf.semiclassical_state(MODEL, 1.5, 10, cutoff=1)  # three spins on each face, and 3,700 labellings


@functools.cache
def coherent_terms(shells):
    return dict(vertex_terms(FACES, lambda j: MODEL.coherent_vertex(j, NORMALS, shells=shells, rtol=1e-6)))


def test_a_coherent_state_and_its_questions():
    terms = coherent_terms(1)
    z, error = MODEL.contract(COHERENT, shells=1, error=True)
    assert z == pytest.approx(sum(terms.values()), rel=1e-10) and error < 1e-10 and type(error) is float
    mean = sum(j[1] * (j[5] + 1j) * term for j, term in terms.items()) / z
    assert MODEL.expectation(COHERENT, {"j1": abs, "j5": lambda j: j + 1j}, shells=1) == pytest.approx(mean, rel=1e-9)
    shares = {spin: sum(term for j, term in terms.items() if j[7] == spin) for spin in (1, 1.5)}
    assert MODEL.marginal(COHERENT, "j7", shells=1) == pytest.approx(shares, rel=1e-9)
    measured = sum(math.prod(spin + 1 for spin in j) ** 2 * term for j, term in terms.items())
    assert MODEL.contract(COHERENT, shells=1, face_measure=2) == pytest.approx(measured, rel=1e-9)


def test_sums_of_states_correlations_and_a_range_of_shells():
    matrix = np.eye(10) * (0.3 + 0.2j) + 0.1
    state = 2j * COHERENT.correlate(matrix, 1) - COHERENT.pin(j0=1)
    expected = []
    for shells in (1, 2):
        terms = coherent_terms(shells).items()
        factors = (2j * np.exp(-np.subtract(j, 1) @ matrix @ np.subtract(j, 1) / 2) - (j[0] == 1) for j, _ in terms)
        expected.append(sum(factor * term for factor, (_, term) in zip(factors, terms)))
    assert MODEL.contract(state, shells=range(1, 3)) == pytest.approx(expected, rel=1e-9)


def test_factors_on_intertwiners_with_clusters_and_angles():
    on_i = [random_weights(RNG, np.arange(6) / 2) for _ in range(5)]
    clusters = {("j0", "j2"): lambda a, b: a + 1j * b, ("j5", "i0", "j4"): lambda a, i, b: 1 + a * i - b}
    state = sf.FactoredState(FACES, on_i, clusters=clusters)

    def contracted(j, changes):
        values, axes = MODEL.vertex_tensor(j, shells=1, gauge=2)
        vectors = [np.array([own.get(i, 0) for i in axis]) for own, axis in zip(on_i, axes)]
        vectors[0] = vectors[0] * (1 + j[5] * axes[0] - j[4])
        vectors = [changes[e](j, axes[e]) @ own if e in changes else own for e, own in enumerate(vectors)]
        return (j[0] + 1j * j[2]) * np.einsum("abcde,a,b,c,d,e", values, *vectors)

    def plain(**changes):
        by_number = {int(name[1]): change for name, change in changes.items()}
        return sum(term for _, term in vertex_terms(FACES, lambda j: contracted(j, by_number)))

    options, z = {"shells": 1, "gauge": 2, "rtol": 1e-8}, plain()
    assert MODEL.contract(state, **options) == pytest.approx(z, rel=1e-9)
    share = plain(e3=lambda j, axis: np.diag(axis == 1.5))
    assert MODEL.marginal(state, "i3", **options)[1.5] == pytest.approx(share, rel=1e-9)
    mean = plain(e0=lambda j, _: angle_matrix(j, 0, 1, 3), e1=lambda j, _: j[0] * angle_matrix(j, 1, 2, 3)) / z
    observable = sf.Angle(0, 1, 3) * sf.Angle(1) * {"j0": lambda j: j}
    assert MODEL.expectation(state, observable, **options) == pytest.approx(mean, rel=1e-9)


def test_the_limit_of_many_shells():
    faces = [{0.5: 1, 1.5: 20j}] * 2 + [{0.5: 1}] * 8
    z, error = MODEL.contract(sf.CoherentState(faces, NORMALS), error=True, rtol=1e-2)
    terms = [term for _, term in vertex_terms(faces, lambda j: MODEL.coherent_vertex(j, NORMALS))]
    assert abs(z - sum(terms)) < error * abs(z) + 1e-3 * sum(map(abs, terms)) and error < 1e-2


def test_batches_of_coherent_vertices():
    rows, normals = list(coherent_terms(1))[:3], [[NORMALS], [NORMALS[::-1]]]
    for model, options in ((MODEL, {"shells": 1}), (sf.BF(), {})):
        found, errors = model.coherent_vertex(rows, normals, error=True, **options)
        expected = [[model.coherent_vertex(j, own, **options) for j in rows] for (own,) in normals]
        assert found == pytest.approx(np.array(expected), rel=1e-11) and errors.shape == (2, 3)
    assert MODEL.coherent_vertex(rows, NORMALS, shells=range(2)).shape == (2, 3)
    with pytest.raises(ValueError, match=r"do not broadcast: j \(3,\), normals \(2,\)"):
        MODEL.coherent_vertex(rows, [NORMALS] * 2)


class TestSampling:
    @pytest.fixture(autouse=True)
    def never_whole(self, monkeypatch):
        monkeypatch.setattr(shell_states, "_QUICK", 0)

    def test_a_sampled_sum_against_the_whole(self):
        faces = [dict(list(own.items())[: 3 if n < 6 else 2]) for n, own in enumerate(list(WIDE.factors.values())[:10])]
        state = sf.CoherentState(faces, REGULAR_NORMALS)
        whole = MODEL.contract(state, shells=0, rtol=1e-8)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sf.AccuracyWarning)
            z, error = MODEL.contract(state, shells=0, samples=192, error=True)
        assert isinstance(error, sf.StandardError) and abs(z - whole) < 4 * error * abs(z)

    def test_the_same_bits_from_an_executor_and_a_checkpoint(self, tmp_path):
        options = {"shells": 0, "samples": 128}
        with ThreadPoolExecutor(2) as executor, warnings.catch_warnings():
            warnings.simplefilter("ignore", sf.AccuracyWarning)
            first = MODEL.contract(WIDE, executor=executor, checkpoint=tmp_path / "z.txt", **options)
            before = (tmp_path / "z.txt").read_bytes()
            assert first == MODEL.contract(WIDE, checkpoint=tmp_path / "z.txt", **options)
            assert first == MODEL.contract(WIDE, threads=1, **options) and (tmp_path / "z.txt").read_bytes() == before


def test_the_propagator_and_a_packet_are_the_states_own_sums():
    simplex = sf.lorentzian_simplex(5, 2)
    state = sf.semiclassical_state(MODEL, 1, 16, cutoff=0.95, simplex=simplex)
    w = sf.graviton_propagator(MODEL, 1, 16, cutoff=0.95, simplex=simplex, shells=0)
    for a, b in (0, 5), (4, 4), (8, 9):
        h = {f"j{n}": lambda j, n=n, k=1 + (a == b): (((j + 1) / (simplex.j[n] + 1)) ** 2 - 1) ** k for n in (a, b)}
        assert w[a, b] == pytest.approx(MODEL.expectation(state, h, shells=0), rel=1e-8)
    packet = sf.propagate(MODEL, "4-1", 1, math.inf, shells=1)
    values, _ = MODEL.vertex_tensor(1, normals=dict(list(enumerate(REGULAR_NORMALS))[1:]), shells=1)
    assert abs(packet.amplitude) == pytest.approx(abs(values) / np.linalg.norm(values), rel=1e-9)


def test_an_empty_state():
    empty = sf.FactoredState({}, {0: 1})
    assert MODEL.contract(empty) == 0 and MODEL.cost(empty).seconds == 0
    with pytest.raises(ZeroDivisionError, match="Z is zero"):
        MODEL.expectation(sf.FactoredState({0.5: 1}, {2: 1}), {"j0": abs}, shells=0)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: MODEL.contract(3), TypeError, "state is 3"),
        (lambda: MODEL.contract(sf.FactoredState({1: 1})), ValueError, "needs factors on i"),
        (lambda: MODEL.contract(COHERENT, exact=True), ValueError, "leave exact=True out"),
        (lambda: MODEL.contract(WIDE, samples=10), ValueError, "samples is 10; give at least"),
        (lambda: MODEL.contract(COHERENT, shels=1), TypeError, "shels"),
        (lambda: MODEL.marginal(COHERENT, "k0"), ValueError, "label names k0"),
        (lambda: sf.graviton_propagator(sf.BF(), 1, 5, shells=1), TypeError, "for the Lorentzian model only"),
        (lambda: sf.propagate(MODEL, "9-1", 1, 5, shells=range(2)), ValueError, "a packet takes one number"),
        (
            lambda: MODEL.contract(sf.FactoredState({1: 1}, {1: 1}, clusters={("i0", "j1"): max})),
            ValueError,
            "one with i0 may name only that tetrahedron's faces, j0, j5, j8, j4",
        ),
    ],
)
def test_bad_input(call, kind, message):
    with pytest.raises(kind, match=message):
        call()
