"""The Lorentzian model against other codes, mpmath, and its own definition summed term by term."""

import itertools
import json

import boosts
import numpy as np
import pytest
from pent import PAIRS
from samples import DATA, FACES, admissible

import spinfoam as sf
from spinfoam._lorentzian import boosters, limit

KNOWN = json.loads((DATA / "lorentzian.json").read_text())
MODEL = sf.LorentzianEPRL(1.2)


def model_of(entry):
    return sf.LorentzianEPRL(entry["gamma"], "j" if entry["rho"] == "gamma*j" else "j+1")


def assert_known(entry, values):
    """The source is less accurate than the prototype."""
    largest = abs(entry["entries"][0]["prototype"])
    for value, known in zip(values, entry["entries"], strict=True):
        assert abs(value - known["prototype"]) <= 1e-12 * largest
        assert abs(value - known["value"]) <= max(10 * entry["agreement"], 1e-12) * largest


@pytest.mark.parametrize("entry", KNOWN["boosters"])
def test_known_boosters(entry):
    i, k = ([known[name] for known in entry["entries"]] for name in "ik")
    assert_known(entry, model_of(entry).booster(entry["j"], entry["l"], i, k))


@pytest.mark.parametrize("entry", KNOWN["vertices"])
def test_known_vertices(entry):
    model, i = model_of(entry), [known["i"] for known in entry["entries"]]
    if entry["shells"] > 20:
        i, entry = i[:1], entry | {"entries": entry["entries"][:1]}
    else:
        values, axes = model.vertex_tensor(entry["j"], shells=entry["shells"])
        assert list(values.shape) == entry["shape"]
        assert np.linalg.norm(values) == pytest.approx(entry["norm"], rel=max(10 * entry["agreement"], 1e-12), abs=0)
        assert_known(entry, [values[tuple(map(np.searchsorted, axes, five))] for five in i])
    assert_known(entry, model.vertex(entry["j"], i, shells=entry["shells"]))


@pytest.mark.parametrize("entry", KNOWN["coherent"])
def test_known_coherent_vertices(entry):
    value = model_of(entry).coherent_vertex(entry["j"], sf.regular_normals(), shells=entry["shells"])
    assert value == pytest.approx(complex(*entry["value"]), rel=1e-12, abs=0)


@pytest.mark.parametrize("entry", KNOWN["delta4"])
def test_the_published_delta4(entry):
    """Donà and Frisoni, arXiv:2202.04360. The order of the simplices gives the boundary's faces their directions."""
    foam = sf.Triangulation.from_gluings(4, [(s, 3, t, [0, 4, 3, 2, 1]) for s, t in [(0, 2), (2, 1), (1, 3), (3, 0)]])
    options = {"boundary": entry["j"], "shells": entry["shells"]}
    sums = [model_of(entry).state_sum(foam, 3 * entry["j"], intertwiners=i, **options).values for i in entry["i"]]
    assert sums == pytest.approx(entry["prototype"], rel=1e-11, abs=0)
    assert sums == pytest.approx(entry["value"], rel=10 * entry["agreement"], abs=0)


def test_boosts_against_mpmath():
    rng = np.random.default_rng(3)
    assert max(boosts.boost_error(rng, 20, 30) for _ in range(60)) < 1e-12


@pytest.mark.parametrize(
    ("model", "j", "l"),
    [
        (sf.LorentzianEPRL(1e-9), [1, 1, 1, 1], [1, 1, 3, 1]),
        (sf.LorentzianEPRL(0.5, "j"), [0, 0.5, 0.5, 0], [1, 1.5, 0.5, 1]),
    ],
)
def test_boosters_against_mpmath(model, j, l):
    assert boosts.booster_error(model, j, l) < 1e-13


def term_by_term(model, j, shells, gauge):
    """The tensor, from 15j symbols and single boosters."""
    total = 0
    for steps in itertools.product(*(range(1 if gauge in pair else shells + 1) for pair in PAIRS)):
        l = j + steps
        term, channels = sf.BF().vertex_tensor(l, normalized=True)
        if term.size:
            for e, (faces, k) in enumerate(zip(map(list, FACES), channels)):
                i = boosts.intertwiners(j[faces])[:, None]
                matrix = np.eye(len(k)) if e == gauge else model.booster(j[faces], l[faces], i, k) * (-1.0) ** (k - i)
                term = np.tensordot(term, matrix, (0, 1))
            total = total + (-1) ** sum(steps) * term
    return total


@pytest.mark.parametrize("seed", range(10))
def test_the_definition(seed):
    j = admissible(np.random.default_rng(seed), 1, 5, skewed=seed > 6)[0] / 2
    shells, gauge = 1 + (seed == 0), seed % 5
    (values, _), error = MODEL.vertex_tensor(j, shells=shells, gauge=gauge, error=True)
    assert abs(values - term_by_term(MODEL, j, shells, gauge)).max() <= error * abs(values).max() > 0
    assert error < 1e-12


@pytest.mark.parametrize("entry", KNOWN["sequences"])
def test_known_partial_sums(entry):
    sums = model_of(entry).vertex(entry["j"], entry["i"], shells=12, partial=True)
    assert sums == pytest.approx(entry["partial_sums"][:13], rel=1e-10, abs=0)


@pytest.mark.parametrize("entry", KNOWN["sequences"])
def test_the_limit_is_within_its_error(entry):
    sums = np.array(entry["partial_sums"])
    for shells in range(8, 21):
        fits = limit.fits(
            sums[limit.truncations_needed(shells)], shells, model_of(entry)._representations, 2 * np.array(entry["j"])
        )
        value, error = limit.best_fit(fits)
        assert abs(value - entry["limit"]) < error
    assert error < 0.05 * abs(value) and value == pytest.approx(entry["limit"], rel=1e-3, abs=0)


def test_the_limit_does_not_depend_on_the_gauge():
    entry = KNOWN["sequences"][-1]
    model, spins = model_of(entry), (entry["j"], entry["i"])
    limits = [model.vertex(*spins, shells=14, gauge=e, extrapolate=True) for e in range(5)]
    sums = [model.vertex(*spins, shells=14, gauge=e) for e in range(5)]
    assert all(abs(value / entry["limit"] - 1) < error < 0.05 for value, error in limits)
    assert np.ptp([value for value, _ in limits]) < np.ptp(sums) / 2


def test_the_estimate_covers_a_coarse_quadrature(monkeypatch):
    j = admissible(np.random.default_rng(0), 1, 4)[0] / 2
    expected = MODEL.vertex_tensor(j, shells=2).values
    monkeypatch.setattr(boosters, "_STEP", 3)
    sf.clear_caches()
    with pytest.warns(sf.AccuracyWarning, match="the tensor has a relative error"):
        (values, _), error = MODEL.vertex_tensor(j, shells=2, error=True)
    sf.clear_caches()
    assert 1e-10 < abs(values - expected).max() / abs(expected).max() < error


@pytest.mark.parametrize("gauge", [0, 3])
def test_a_coherent_vertex_is_the_tensor_with_five_vectors(gauge):
    rng = np.random.default_rng(gauge)
    j, normals = admissible(rng, 1, 4)[0] / 2, rng.normal(size=(5, 4, 3))
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    expected = MODEL.vertex_tensor(j, shells=2, gauge=gauge, partial=True).values
    for e in range(5):
        towards = [other - (other > e) for other in np.arange(e + 1, e + 5) % 5]
        expected = np.tensordot(expected, MODEL.coherent_intertwiner(j[list(FACES[e])], normals[e, towards]), (1, 0))
    values = MODEL.coherent_vertex(j, normals, shells=2, gauge=gauge, partial=True)
    assert values == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_state_sum_notices_only_which_tetrahedra_are_gauge_fixed():
    rng = np.random.default_rng(0)
    simplices = np.array(list(itertools.combinations(range(6), 5)))
    shuffled = rng.permutation(np.hstack([rng.permuted(simplices[:, 1:], axis=1), simplices[:, :1]]))
    expected = MODEL.state_sum(sf.Triangulation(simplices), 0.5, shells=1, partial=True).values
    values = MODEL.state_sum(sf.Triangulation(shuffled), 0.5, shells=1, gauge=4, partial=True).values
    assert np.diff(values) == pytest.approx(np.diff(expected), rel=1e-9, abs=0) and np.diff(values).all()


@pytest.mark.parametrize(("base", "side"), [(5, 2), (8, 3), (6.5, 2.5)])
def test_the_lorentzian_simplex(base, side):
    """Its tetrahedra close and agree on every edge, and those edges lie in Minkowski space."""
    j, normals = sf.lorentzian_simplex(base, side)
    squares, volumes = {}, []
    for e in range(5):
        others = [other for other in range(5) if other != e]
        faces = {other: j[PAIRS.index(tuple(sorted((e, other))))] * n for other, n in zip(others, normals[e])}
        assert sum(faces.values()) == pytest.approx(0, abs=1e-13)
        volumes.append(np.linalg.det([faces[other] for other in others[:3]]))
        for edge in itertools.combinations(others, 2):
            along = np.cross(*(faces[other] for other in others if other not in edge))
            square = 2 * along @ along / abs(volumes[-1])
            assert squares.setdefault(edge, square) == pytest.approx(square)
    gram = [
        [squares[0, a] + squares[0, b] - squares.get((min(a, b), max(a, b)), 0) for a in range(1, 5)]
        for b in range(1, 5)
    ]
    assert np.sign(np.linalg.eigvalsh(gram)).tolist() == [-1, 1, 1, 1]
    assert (np.sign(volumes) == np.sign(np.linalg.det(sf.regular_normals()[:, :3]))).all()
