"""Complex critical points, against exact vertices and sums, the real points, and stored values."""

import cmath
import json
import math
import pickle

import numpy as np
import pytest
from geometries import DELTA3, chain_of, delta3, delta3_lengths, double_delta3, from_points, retyped
from samples import DATA

import spinfoam as sf
from spinfoam._continuation import hessians, paths

BF = sf.BF()
LORENTZIAN = sf.LorentzianEPRL(1, rho="j")
STORED = json.loads((DATA / "saddles.json").read_text())
THREE = [(0, 1, 2, 3, 4), (0, 1, 2, 4, 5), (0, 1, 2, 3, 5)]
TWO = [(0, 1, 2, 3, 4), (1, 2, 3, 4, 5)]
UNEVEN = np.array([4.5, 4.5, 4.5, 4.5, 4.5, 4, 5, 4, 5, 4])


def bent(normals, size, seed=0):
    moved = normals + size * np.random.default_rng(seed).normal(size=(5, 4, 3))
    return moved / np.linalg.norm(moved, axis=2, keepdims=True)


def terms_of(saddles):
    return np.array([saddle.coefficient * cmath.exp(1j * saddle.action) for saddle in saddles])


def miss(exact, saddles):
    """Of the leading term, over its envelope."""
    return abs(complex(exact) - terms_of(saddles).sum()) / abs(terms_of(saddles)).sum()


def uneven(simplices, seed, a=3.0):
    """With unequal lengths, and its simplices and their vertices typed in any order."""
    rng = np.random.default_rng(seed)
    lengths = {edge: delta3_lengths(a)[edge] * (1 + 0.03 * rng.normal()) for edge in sf.Triangulation(simplices).edges}
    return retyped(simplices, lengths, rng)[0]


@pytest.mark.parametrize(
    ("model", "scales", "options", "last"),
    [
        (BF, (1, 9), {}, 0.04),
        (sf.EPR(), (2, 18), {}, 0.07),
        (sf.EPRL("1/3"), (3, 27), {}, 0.05),
        (sf.EPRL(3), (1, 3), {}, 0.3),
        (sf.LorentzianEPRL(0.3), (1, 3), {"shells": 2}, 0.3),
    ],
)
def test_a_bent_vertex_tends_to_its_leading_term(model, scales, options, last):
    normals = bent(sf.ReggeGeometry.from_areas(UNEVEN)[0].vertex().normals, 0.05)
    misses = []
    for j in np.outer(scales, UNEVEN):
        saddles = model.saddles(j, normals, complex=True)
        assert min(saddle.action.imag for saddle in saddles) > 0.005 * j.mean()
        misses.append(miss(model.coherent_vertex(j, normals, rtol=1e-4, **options), saddles))
    assert misses[-1] < min(last, 0.8 * misses[0])

    j = scales[0] * UNEVEN  # at the larger scale, the last bit of an action can move the sum by over 1e-12
    terms = terms_of(model.saddles(j, normals, complex=True))
    assert model.saddle_vertex(j, normals, complex=True) == pytest.approx(terms.sum(), rel=1e-12)


def test_bending_a_lorentzian_simplex_changes_its_vertex_as_it_does_its_leading_term():
    model, (j, normals) = sf.LorentzianEPRL(0.5, "j"), sf.lorentzian_simplex(30, 12)
    both = normals, bent(normals, 0.04)
    exact = [model.coherent_vertex(j, own, shells=6, rtol=1e-3) for own in both]
    leading = [model.saddle_vertex(j, own, complex=True) for own in both]
    assert abs(leading[1] / leading[0]) < 0.8
    assert exact[1] / exact[0] == pytest.approx(leading[1] / leading[0], rel=0.1)


@pytest.mark.parametrize("model", [BF, sf.EPRL(3), sf.EPRL("1/3"), LORENTZIAN])
def test_real_data_give_the_real_points(model):
    j, normals = sf.lorentzian_simplex(30, 12) if model == LORENTZIAN else (12, -sf.regular_normals())
    assert model.saddle_vertex(j, normals, complex=True) == pytest.approx(model.saddle_vertex(j, normals), rel=1e-9)
    real, continued = (model.saddles(j, normals, complex=flag) for flag in (False, True))
    for saddle in continued:
        own = saddle.elements[0] if model == LORENTZIAN else saddle.elements
        assert min(abs(own**2 - other.elements**2).max() for other in real) < 1e-7


def test_a_bent_vector_geometry_has_one_point():
    rng = np.random.default_rng(5)
    faces = rng.normal(size=(5, 5, 3))
    faces -= faces.swapaxes(0, 1)
    faces -= (faces.sum(axis=1)[:, None] - faces.sum(axis=1)) / 5
    j = np.round([12 * np.linalg.norm(faces[e, (e + c) % 5]) for c in (1, 2) for e in range(5)])
    normals = bent(np.array([np.delete(own, e, axis=0) for e, own in enumerate(faces)]), 0.05)
    saddles = BF.saddles(j, normals, complex=True)
    assert len(saddles) == 1 and miss(BF.coherent_vertex(j, normals), saddles) < 0.1


def test_data_far_from_any_geometry_are_refused():
    with pytest.raises(ValueError, match="not near a Euclidean simplex or a vector geometry"):
        BF.saddle_vertex(10, bent(sf.regular_normals(), 2), complex=True)
    with pytest.raises(ValueError, match="use coherent_vertex|Use coherent_vertex"):
        BF.saddle_vertex(*sf.lorentzian_simplex(30, 12), complex=True)


@pytest.mark.parametrize("case", STORED["complex delta3"]["cases"])
def test_the_stored_exponents_of_delta3(case):
    saddles = BF.foam_saddles(delta3(case["a"]), boundary=case["j"])
    assert [-saddle.action.imag / case["j"] for saddle in saddles] == pytest.approx([case["Re S / j"]] * 2, rel=1e-9)
    assert abs(terms_of(saddles)).sum() == pytest.approx(case["envelope"], rel=0.02)
    assert saddles[0].inner_spins[0, 1, 2] == pytest.approx(saddles[1].inner_spins[0, 1, 2].conjugate())


@pytest.mark.parametrize("seed", range(6))
def test_bf_on_an_uneven_delta3_tends_to_its_leading_term(seed):
    geometry, misses = uneven(THREE, seed), []
    for scale in (7, 21):
        boundary = geometry.spins(scale)
        exact = BF.state_sum(geometry.foam, 4 * scale, boundary=boundary, normals=geometry.normals, rtol=1e-4)
        misses.append(miss(exact, BF.foam_saddles(geometry, boundary=boundary)))
    assert misses[1] < 0.11 and misses[0] < 0.3


def test_eprl_on_delta3_needs_its_mixed_orientations():
    model, geometry = sf.EPRL("1/2"), delta3(3.2)
    exact = model.state_sum(DELTA3, 84, boundary=28, normals=geometry.normals, rtol=1e-4)
    saddles = model.foam_saddles(geometry, boundary=28)
    assert complex(exact) / terms_of(saddles).sum() == pytest.approx(1, abs=0.25)
    alike = [saddle for saddle in saddles if len(set(saddle.orientations)) == 1]
    assert abs(terms_of(alike)).sum() < 0.2 * abs(complex(exact))


@pytest.mark.parametrize(
    ("model", "scale", "step", "options", "least"),
    [
        (BF, 10, 0.5, {}, 0.6),
        (sf.EPR(), 25, 1, {}, 0.6),
        (sf.EPRL("1/3"), 30, 1.5, {}, 0.6),
        (sf.EPRL(3), 3, 0.5, {}, 0.1),
        (sf.LorentzianEPRL(0.7), 10, 0.5, {"shells": 2}, 0.1),
    ],
)
def test_the_phase_is_that_of_the_state_sum_in_any_numbering(model, scale, step, options, least):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        geometry = retyped(TWO, {edge: 2.3 + 0.07 * rng.normal() for edge in sf.Triangulation(TWO).edges}, rng)[0]
        boundary = geometry.spins(scale, step=step)
        exact = complex(
            model.state_sum(geometry.foam, boundary=boundary, normals=geometry.normals, rtol=1e-3, **options)
        )
        ratio = exact / model.saddle_sum(geometry, boundary=boundary)
        assert least < ratio.real < 1.2 and abs(ratio.imag) < 0.05


def test_a_held_face_and_its_parity():
    geometry = uneven(THREE, 1)
    boundary, (face,) = geometry.spins(18), geometry.foam.inner_faces
    zeros = 0
    for spin in round(18 * geometry.areas[face]) + np.array([0, 0.5]):
        exact = BF.state_sum(geometry.foam, boundary=boundary, inner=spin, normals=geometry.normals)
        if complex(exact):
            saddles = BF.foam_saddles(geometry, boundary=boundary, inner=spin)
            assert len(saddles) == 8 and miss(exact, saddles) < 0.1 and saddles[0].inner_spins == {face: spin}
        else:
            zeros += BF.saddle_sum(geometry, boundary=boundary, inner=spin) == 0
    assert zeros == 1


def test_two_summed_faces():
    geometry = chain_of(delta3(2.95), THREE, 2)
    boundary = geometry.spins(10)
    exact = BF.state_sum(geometry.foam, 30, boundary=boundary, normals=geometry.normals, rtol=1e-4)
    starts = [[first] * 3 + [second] * 3 for first in (1, -1) for second in (1, -1)]
    saddles = BF.foam_saddles(geometry, boundary=boundary, orientations=starts)
    assert len(saddles[0].inner_spins) == 2 and miss(exact, saddles) < 0.35


def test_the_first_orientation_has_the_regge_action():
    geometry = sf.ReggeGeometry.from_areas(UNEVEN)[0]
    first, second = BF.foam_saddles(geometry)
    assert cmath.exp(1j * (first.action - second.action)) == pytest.approx(cmath.exp(2j * geometry.action), rel=1e-9)
    geometry = double_delta3()
    flat = [sf.LorentzianEPRL(gamma, "j").foam_saddles(geometry, orientations=[1])[0].action for gamma in (0.3, 0.4)]
    assert (flat[1] - flat[0]).real == pytest.approx(0.1 * geometry.action, rel=1e-8)


@pytest.mark.parametrize("row", STORED["double delta3"]["complex"])
def test_the_stored_double_delta3(row):
    """Its source holds one length. With none held, and with the face (1, 2, 6) held, we are on either side of it."""
    change, real, _ = row
    geometry = double_delta3(change).solved()
    held = {(1, 2, 6): geometry.areas[1, 2, 6]}
    free, fixed = (
        -LORENTZIAN.foam_saddles(geometry, inner=own, orientations=[1])[0].action.imag for own in (None, held)
    )
    assert free == pytest.approx(real, rel=0.2) and (free < real < fixed or change > 0.005)


def test_dense_and_sparse_matrices_and_short_steps_agree(monkeypatch):
    geometry = double_delta3(0.007)

    def term():
        return terms_of(LORENTZIAN.foam_saddles(geometry, orientations=[1]))[0]

    sparse = term()
    monkeypatch.setattr(hessians, "_LARGEST_DENSE", 1000)
    assert term() == pytest.approx(sparse, rel=1e-7)
    monkeypatch.undo()
    monkeypatch.setattr(paths, "_AIMED_MISS", 0.01)
    monkeypatch.setattr(paths, "_LONGEST_SECOND_STEP", 0.01)
    assert term() == pytest.approx(sparse, rel=1e-7)


def test_gauge_directions_are_counted_and_holding_the_named_faces_removes_them():
    points = np.vstack([[[0.3] * 4, [-0.25] * 4], np.eye(4) - 0.25]) + 0.03 * np.random.default_rng(0).normal(
        size=(6, 4)
    )
    geometry = from_points(sf.Triangulation.named("delta4"), points)
    with pytest.raises(ValueError, match="3 gauge directions.*Hold the faces") as refusal:
        BF.saddle_sum(geometry, orientations=[1])
    named = [face for face in geometry.foam.inner_faces if str(face) in str(refusal.value)]
    assert len(named) == 3
    assert BF.saddle_sum(geometry, inner={face: geometry.areas[face] for face in named}, orientations=[1])
    ball = sf.ReggeGeometry(sf.Triangulation.named("ball"), 1).solved()
    with pytest.raises(ValueError, match="12 gauge directions.*fix only 10"):
        BF.saddle_sum(ball, orientations=[1])
    with pytest.raises(ValueError, match="4 gauge directions"):
        sf.EPRL("1/3").saddle_sum(ball, orientations=[(-1, 1)])


def test_a_path_through_a_caustic_gives_no_number():
    """At its largest spin, the inner face of Δ3 flattens its tetrahedra. Just below that, the term still holds."""
    with pytest.raises(ValueError, match="caustic"):
        BF.saddle_sum(delta3(), boundary=20, inner=60, orientations=[1])
    exact = BF.state_sum(delta3().foam, boundary=20, inner=55, normals=delta3().normals, rtol=1e-3)
    assert complex(exact) == pytest.approx(BF.saddle_sum(delta3(), boundary=20, inner=55), rel=0.2)


def test_large_spins_and_large_foams():
    huge = BF.saddle_sum(delta3(2.9), boundary=10**9, log=True)
    assert huge.log / 10**9 == pytest.approx(-0.0633458761, rel=1e-5)
    with pytest.raises(OverflowError, match="log=True to saddle_sum"):
        BF.saddle_sum(delta3(2.9), boundary=10**9)
    chain = chain_of(delta3(2.9), THREE, 4)
    with pytest.warns(sf.AccuracyWarning, match="2\\^12 choices of orientations"):
        saddles = BF.foam_saddles(chain, boundary=20)
    assert [set(saddle.orientations) for saddle in saddles] == [{1}, {-1}]
    assert pickle.loads(pickle.dumps(saddles)) == saddles


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: BF.saddle_sum(DELTA3), "give a ReggeGeometry"),
        (lambda: BF.saddle_sum(sf.ReggeGeometry(sf.Triangulation.named("sphere"), 1)), "needs a boundary"),
        (lambda: BF.saddle_sum(sf.ReggeGeometry(sf.Triangulation([range(4)]), 1)), "three dimensions"),
        (lambda: BF.saddle_sum(double_delta3()), "use LorentzianEPRL"),
        (lambda: BF.saddle_sum(delta3(), boundary=0), "boundary is 0; write a number above 0"),
        (lambda: BF.saddle_sum(delta3(), boundary=math.nan), "boundary is nan"),
        (lambda: BF.saddle_sum(delta3(), boundary={(0, 1, 3): 2}), "has no spin"),
        (lambda: BF.saddle_sum(delta3(), inner={(0, 1, 3): 2}), "not among foam.inner_faces"),
        (lambda: BF.saddle_sum(delta3(), orientations=1), "list of starts"),
        (lambda: BF.saddle_sum(delta3(), orientations=[(1, -1)]), "one for each of the 3"),
        (lambda: BF.saddle_sum(delta3(), orientations=[0]), "list of starts"),
        (lambda: sf.BC().saddle_sum(delta3()), "does not offer saddle points"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError, NotImplementedError), match=message):
        call()
