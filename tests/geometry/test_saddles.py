"""The leading term against the exact coherent vertex, and its actions against Regge's."""

import cmath
import json
import math

import numpy as np
import pytest
from samples import DATA

import spinfoam as sf

BF = sf.BF()
STORED = json.loads((DATA / "geometry.json").read_text())["saddles"]["cases"]
UNEVEN = np.array([4.5, 4.5, 4.5, 4.5, 4.5, 4, 5, 4, 5, 4])  # with an odd number of half-whole spins
THREE_TWO = np.array([5, 5, 12, 3, 5, 9, 4, 6, 6, 3])


def rotation(rng):
    q, _ = np.linalg.qr(rng.normal(size=(3, 3)))
    return q * np.linalg.det(q)


def normals_of(j, is_lorentzian=False, seed=0):
    """Each tetrahedron in a random frame, so that the spinors' phases matter."""
    geometry = next(some for some in sf.ReggeGeometry.from_areas(j) if some.is_lorentzian == is_lorentzian)
    rng = np.random.default_rng(seed)
    return geometry, np.array([four @ rotation(rng) for four in geometry.vertex(0).normals])


@pytest.mark.parametrize("case", STORED)
def test_stored_moduli(case):
    model = BF if case["gamma"] is None else sf.LorentzianEPRL(case["gamma"], "j")
    found = [abs(model.saddle_vertex(scale * np.array(case["j"]), case["normals"])) for scale in case["scales"]]
    assert found == pytest.approx(case["moduli"], rel=1e-4) and len(model.saddles(case["j"], case["normals"])) == 2


@pytest.mark.parametrize(
    ("model", "scales", "options", "last"),
    [
        (BF, (1, 3, 9), {}, 0.05),
        (sf.EPR(), (2, 6, 18), {}, 0.1),
        (sf.EPRL("1/3"), (3, 9, 27), {}, 0.05),
        (sf.EPRL(3), (1, 3), {}, 0.4),
        (sf.LorentzianEPRL(0.3, "j"), (1, 3), {"shells": 2}, 0.3),
        (sf.LorentzianEPRL(0.3), (1, 3), {"shells": 2}, 0.3),
    ],
)
def test_the_exact_vertex_tends_to_it_with_its_phase(model, scales, options, last):
    _, normals = normals_of(UNEVEN)
    misses = []
    for j in np.outer(scales, UNEVEN):
        size = sum(abs(saddle.coefficient) for saddle in model.saddles(j, normals))
        exact, leading = model.coherent_vertex(j, normals, rtol=1e-4, **options), model.saddle_vertex(j, normals)
        misses.append(abs(exact - leading) / size)
    assert misses[-1] < min(last, 0.8 * misses[0])


def test_a_lorentzian_simplex_has_the_phase_of_its_vertex():
    j, normals = sf.lorentzian_simplex(10, 4)
    model = sf.LorentzianEPRL(0.5, "j")
    assert model.coherent_vertex(j, normals, shells=4) / model.saddle_vertex(j, normals) == pytest.approx(0.19, rel=0.1)


def test_euclidean_actions_differ_by_twice_regges():
    geometry, normals = normals_of(UNEVEN)
    first, second = BF.saddles(UNEVEN, normals)
    assert math.cos(first.action - second.action) == pytest.approx(math.cos(2 * geometry.action), rel=1e-9)
    total = sum(saddle.coefficient * cmath.exp(1j * saddle.action) for saddle in (first, second))
    assert total == pytest.approx(BF.saddle_vertex(UNEVEN, normals), rel=1e-12)
    assert first.elements @ first.elements.conj().swapaxes(1, 2) == pytest.approx(np.array([np.eye(2)] * 5), abs=1e-12)


@pytest.mark.parametrize(("j", "thin_wedges"), [(sf.lorentzian_simplex().j, 4), (THREE_TWO, 6)])
def test_lorentzian_actions_differ_by_twice_gamma_times_regges(j, thin_wedges):
    geometry, normals = normals_of(j, is_lorentzian=True)
    assert (geometry.dihedral_angles > 0).sum() == thin_wedges
    rates = [
        [saddle.action for saddle in sf.LorentzianEPRL(gamma).saddles(j, normals)] @ np.array([1, -1])
        for gamma in (1, 2)
    ]
    assert abs(rates[1] - rates[0]) == pytest.approx(2 * abs(geometry.action), rel=1e-8)
    assert BF.saddles(j, normals) == []
    with pytest.raises(ValueError, match="no critical point: they describe a Lorentzian simplex"):
        BF.saddle_vertex(j, normals)


def vector_geometry():
    """Opposite normals on every face, which close."""
    rng = np.random.default_rng(2)
    vectors = rng.normal(size=(5, 5, 3))
    for _ in range(3000):
        vectors = vectors - vectors.swapaxes(0, 1)
        vectors /= np.linalg.norm(vectors, axis=2, keepdims=True) + np.eye(5)[:, :, None]
        normals = np.array([np.delete(vectors[e], e, axis=0) for e in range(5)])
        vectors -= vectors.sum(axis=1, keepdims=True) / 4
    return normals


def test_a_vector_geometry_has_one_point():
    normals = vector_geometry()
    assert len(BF.saddles(1, normals)) == len(sf.EPR().saddles(2, normals)) == 1
    assert BF.coherent_vertex(40, normals) / BF.saddle_vertex(40, normals) == pytest.approx(1, rel=0.15)


@pytest.mark.filterwarnings("ignore:.*is mirrored")
def test_data_with_no_critical_point():
    mirrored = sf.regular_normals()
    mirrored[1] *= -1
    for j, normals, reason in (([5] * 9 + [6], sf.regular_normals(), "misses closure"), (5, mirrored, "miss fitting")):
        for model in (BF, sf.EPRL(3), sf.LorentzianEPRL(1)):
            assert model.saddles(j, normals) == []
            with pytest.raises(ValueError, match=f"no critical point.*{reason}"):
                model.saddle_vertex(j, normals)


def test_degenerate_data():
    flat = np.tile([[0, 0, 1], [0, 0, -1], [1, 0, 0], [-1, 0, 0]], (5, 1, 1))
    no_volume = sf.regular_normals()  # the fifth vertex at the centre of a regular tetrahedron
    cosine = -math.sqrt(6) / 3
    no_volume[1:, 1:] = no_volume[1:, 1:] * [*[math.sqrt((1 - cosine**2) * 9 / 8)] * 2, 0] + [0, 0, cosine]
    areas = np.where(sf.lorentzian_simplex().j == 5, 4801, 1960)  # nearly √6 to 1
    for j, normals in ((2, flat), (areas, no_volume)):
        for call in (BF.saddles, sf.LorentzianEPRL(1).saddle_vertex):
            with pytest.raises(ValueError, match="degenerate"):
                call(j, normals)


def test_any_spin():
    normals = sf.regular_normals()
    near, far = (abs(BF.saddles(j, normals)[0].coefficient) for j in (1, 10**9))
    assert far == pytest.approx(near * 1e-54, rel=1e-12)
    phase, log = sf.LorentzianEPRL(2).saddle_vertex(10**6 + 0.5, normals, log=True)
    assert phase * math.exp(log) == pytest.approx(sf.LorentzianEPRL(2).saddle_vertex(10**6 + 0.5, normals), rel=1e-12)
    with pytest.warns(sf.AccuracyWarning, match="rounding moves the actions"):
        BF.saddle_vertex(10**13, normals)


def test_spins_that_do_not_couple_give_zero():
    j = [4.5] + [4] * 9
    assert BF.saddle_vertex(j, normals_of(j)[1]) == 0 == BF.coherent_vertex(j, normals_of(j)[1])


def test_bad_input():
    with pytest.raises(NotImplementedError, match="saddle points; EPR"):
        sf.BC().saddles(2, sf.regular_normals())
    for j, message in ((0, "needs every spin large"), (1.3, "half-whole"), ([[1], [2]], "no batch")):
        with pytest.raises(ValueError, match=message):
            BF.saddle_vertex(j, sf.regular_normals())


@pytest.mark.parametrize("decimals", [5, 6, 7, 8])
def test_rounded_normals_keep_both_points(decimals):
    j = (10, 9, 11, 10, 10, 9, 10, 11, 10, 10)
    normals = sf.ReggeGeometry.from_areas(j)[0].vertex(0).normals
    assert abs(BF.saddle_vertex(j, normals.round(decimals))) == pytest.approx(1.031e-9, rel=1e-3)
    for model, spins, is_lorentzian in ((sf.EPRL(3), UNEVEN, False), (sf.LorentzianEPRL(0.5), THREE_TWO, True)):
        for seed in range(3):
            _, normals = normals_of(spins, is_lorentzian, seed)
            exact, rounded = model.saddles(spins, normals), model.saddles(spins, normals.round(decimals))
            assert [abs(x.coefficient) for x in rounded] == pytest.approx([abs(x.coefficient) for x in exact], rel=1e-3)


def test_normals_that_were_rounded_too_far():
    _, normals = normals_of(UNEVEN)
    with pytest.warns(RuntimeWarning, match="five decimals"):
        assert BF.saddles(UNEVEN, normals.round(3)) == []
    with pytest.warns(sf.AccuracyWarning, match="give them more digits"):
        BF.saddle_vertex(10**9 * UNEVEN, normals.round(5))


def test_a_degenerate_simplex_stays_so_when_rounded():
    no_volume, cosine = sf.regular_normals(), -math.sqrt(6) / 3
    no_volume[1:, 1:] = no_volume[1:, 1:] * [*[math.sqrt((1 - cosine**2) * 9 / 8)] * 2, 0] + [0, 0, cosine]
    areas, rng = np.where(sf.lorentzian_simplex().j == 5, 4801, 1960), np.random.default_rng(0)
    for _ in range(5):
        with pytest.raises(ValueError, match="degenerate"):
            sf.LorentzianEPRL(1).saddle_vertex(areas, np.array([four @ rotation(rng) for four in no_volume]).round(6))


@pytest.mark.parametrize("mirrored", [[0], [3], [1, 4], [0, 1, 2, 4]])
def test_a_mirrored_tetrahedron_is_named(mirrored):
    _, normals = normals_of(UNEVEN)
    normals[mirrored, :, 1] *= -1
    message = (
        "Tetrahedra 1 and 4 are" if len(mirrored) == 2 else f"Tetrahedron {mirrored[0] if mirrored[1:] == [] else 3} is"
    )
    with pytest.raises(ValueError, match=f"{message} mirrored"):
        BF.saddle_vertex(UNEVEN, normals)
    with pytest.warns(RuntimeWarning, match=f"{message} mirrored"):
        BF.saddles(UNEVEN, normals)


@pytest.mark.parametrize(("model", "options"), [(BF, {}), (sf.LorentzianEPRL(1), {"shells": 1})])
def test_so_it_is_when_the_coherent_vertex_cancels(model, options):
    normals = sf.regular_normals()
    normals[2] *= -1
    with pytest.warns(sf.AccuracyWarning, match="Tetrahedron 2 is mirrored"):
        model.coherent_vertex(1, normals, **options)
