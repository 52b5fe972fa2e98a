"""State sums with the normals of a geometry."""

import json
from unittest import mock

import coherent_sweep as sweep
import numpy as np
import pytest
from executors import Counting
from geometries import DELTA3, FLAT, delta3, delta3_lengths, from_points, retyped
from manifolds import chain
from samples import DATA

import spinfoam as sf
from spinfoam._foams.network import network

BF = sf.BF()
STORED = json.loads((DATA / "geometry.json").read_text())


def inside(always):
    """Whether vectors go inside their vertices."""
    return mock.patch.multiple(network, _SMALL_VERTEX=0 if always else np.inf, _LEAST_SAVING=0)


@pytest.mark.parametrize(("name", "a", "j"), [("flat", FLAT, 10), ("flat", FLAT, 20), ("a = 3.2", 3.2, 20)])
@pytest.mark.filterwarnings("ignore::spinfoam.AccuracyWarning")
def test_the_published_terms_of_delta3(name, a, j):
    """The last few, below 1e-45 of the largest, are not good to four digits."""
    published = np.array(list(STORED["delta3"][f"{name}, j = {j}"].values()))
    options = {"boundary": j, "normals": delta3(a).normals}
    some = [*range(0, len(published) - 4, 4), abs(published).argmax()]
    terms = np.array([BF.state_sum(DELTA3, inner=spin, **options).values for spin in some])
    assert terms * abs(terms[-1]) / terms[-1] * np.sign(published[some[-1]]) == pytest.approx(published[some], rel=6e-4)


@pytest.mark.parametrize("case", STORED["delta3 geometry"]["cases"])
def test_the_stored_sums_come_with_no_warning(case):
    found = BF.state_sum(DELTA3, 3 * case["j"], boundary=case["j"], normals=delta3(case["a"]).normals, rtol=1e-12)
    assert abs(found.values) == pytest.approx(case["modulus"], rel=1e-12) and found.axes == ()


@pytest.mark.parametrize("always", [False, True])
@pytest.mark.parametrize(
    ("model", "step", "options"),
    [(BF, 0.5, {}), (sf.EPR(), 1, {}), (sf.EPRL(3), 0.5, {}), (sf.LorentzianEPRL(0.8), 0.5, {"shells": 1})],
)
def test_names_and_orders_do_not_change_the_modulus(model, step, options, always):
    """At a finite number of shells, the gauge-fixed tetrahedra must stay."""
    rng = np.random.default_rng(0)
    lengths = {edge: square * rng.uniform(0.95, 1.05) for edge, square in delta3_lengths(FLAT).items()}
    spins = {face: step * (2 + ({3, 0} <= set(face))) for face in DELTA3.boundary_faces}
    moduli = []
    for _ in range(4):
        geometry, names = retyped(sweep.SIMPLICES, lengths, rng, keep_first=bool(options))
        boundary = {tuple(names[vertex] for vertex in face): spin for face, spin in spins.items()}
        with inside(always):
            found = model.state_sum(geometry.foam, 4 * step, boundary=boundary, normals=geometry.normals, **options)
        moduli.append(abs(found.values))
    assert moduli == pytest.approx([moduli[0]] * 4, rel=1e-10) and moduli[0] > 0


@pytest.mark.parametrize(
    ("model", "j", "options"),
    [
        (BF, 1.5, {"partial": True}),
        (sf.EPR(), 2, {"log": True}),
        (sf.EPRL(3), 0.5, {}),
        (sf.LorentzianEPRL(0.8), 0.5, {"shells": range(3), "gauge": 3, "partial": True}),
        (sf.LorentzianEPRL(0.8), 0.5, {"shells": 8, "extrapolate": True}),
    ],
)
def test_vectors_inside_a_vertex_and_outside(model, j, options):
    names, normals = DELTA3.boundary_tetrahedra, delta3(3).normals
    count = len(model.coherent_intertwiner(j, normals[names[0]]))
    others = {names[0]: 1, names[1]: np.arange(1.0, count + 1), names[4]: None, names[7]: {1: 2, 0: 1j}}
    options = options | {
        "intertwiners": others,
        "normals": {name: normals[name] for name in names if name not in others},
    }
    found = []
    for always in (False, True):
        with inside(always):
            found.append(np.array(model.state_sum(DELTA3, 3 * j, boundary=j, error=True, **options).value.values))
    assert found[1] == pytest.approx(found[0], abs=1e-10 * abs(found[0]).max()) and found[0].shape[-1] == count


def test_a_foam_with_many_inner_faces_and_an_observable():
    ball, rng = sf.Triangulation.named("ball"), np.random.default_rng(0)
    corners = rng.normal(size=(5, 4))
    normals = from_points(ball, np.vstack([corners, corners.mean(axis=0)])).normals
    options = {"boundary": 0.5, "normals": normals, "observable": {ball.inner_faces[0]: lambda j: j}}
    found = []
    for always in (False, True):
        with inside(always), mock.patch("spinfoam._foams.summing.layouts._FEW_STATES", 0):
            found.append(BF.state_sum(ball, 1, **options))
    assert found[1] == pytest.approx(found[0], rel=1e-10)


def test_one_spin_for_the_tetrahedra_without_normals():
    first, *rest = DELTA3.boundary_tetrahedra
    four = delta3().normals[first]
    expected = BF.state_sum(DELTA3, 3, boundary=1, intertwiners=[BF.coherent_intertwiner(1, four)] + [2] * len(rest))
    assert BF.state_sum(DELTA3, 3, boundary=1, intertwiners=2, normals={first[::-1]: four}).values == expected.values


def test_threads_executors_and_restarts_change_no_bit(tmp_path):
    options = {"boundary": 12, "normals": delta3().normals, "error": True}
    expected = BF.state_sum(DELTA3, 36, threads=1, **options)
    with pytest.raises(ConnectionError):
        BF.state_sum(DELTA3, 36, checkpoint=tmp_path / "run", executor=Counting(1), **options)
    assert BF.state_sum(DELTA3, 36, checkpoint=tmp_path / "run", threads=3, **options) == expected


@pytest.mark.parametrize("name", sweep.MODELS)
@pytest.mark.parametrize("case", [sweep.one_simplex, sweep.three_simplices])
def test_the_error_is_within_its_estimate(case, name):
    true, errors = sweep.compare(case, name, 5, 8)
    assert (true <= errors).all() and np.median(errors) < 1e-11


def test_a_long_chain_does_not_warn():
    foam = chain(150)
    normals = sf.ReggeGeometry(foam, 1).normals
    sign, log = BF.state_sum(foam, boundary=2, normals=normals, log=True).values
    backwards = sf.Triangulation([range(n + 4, n - 1, -1) for n in reversed(range(150))])
    other = BF.state_sum(backwards, boundary=2, normals=sf.ReggeGeometry(backwards, 1).normals, log=True).values
    assert abs(sign) == pytest.approx(1) and log == pytest.approx(other.log, rel=1e-13)


def test_large_spins_need_little_memory():
    assert BF.state_sum_cost(DELTA3, 180, boundary=60, normals=delta3().normals, threads=2).memory < 1e9


def test_bad_normals():
    first, four = next(iter(delta3().normals.items()))
    for options, message in (
        ({"normals": {(0, 1, 2, 3): four}}, "not among foam.boundary_tetrahedra"),
        ({"normals": {first: 2 * four}}, r"normals\[\(1, 2, 3, 4\)\]\[0\] has length 2"),
        ({"normals": {first: four}, "intertwiners": {first: 1}}, "both normals and an entry"),
        ({"normals": [four] * 9}, "not a mapping"),
        ({"normals": {first: four}, "intertwiners": 1, "exact": True}, "exact=True needs"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            BF.state_sum(DELTA3, 1, boundary=1, **options)
    with pytest.raises(NotImplementedError, match="BC does not offer coherent"):
        sf.BC().state_sum(DELTA3, 1, boundary=1, normals={first: four})


def test_the_copies_of_a_large_fk_result_are_counted(monkeypatch):
    """Its 14^6 entries take 60 MB as doubles, and 440 MB in all."""
    normals = dict(list(delta3().normals.items())[:3])
    assert sf.FK().state_sum_cost(DELTA3, 1, boundary=1, normals=normals).memory > 440e6
    monkeypatch.setattr("spinfoam._running.machine.free_memory", lambda *_: 300e6)
    with pytest.raises(MemoryError, match="the result, with 6 open intertwiners"):
        sf.FK().state_sum(DELTA3, 1, boundary=1, normals=normals)
