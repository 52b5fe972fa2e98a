"""Sampled sums against exact ones, and against published ones."""

import json
import math
import warnings

import numpy as np
import pytest
from manifolds import CP2_9, finer_sphere, from_regina
from samples import TESTS
from sampling_sweep import BC, BF, CASES, EPR, FK, ON_THE_BALL, PUBLISHED, area, foam_named, miss, power

import spinfoam as sf
from spinfoam._foams.network.network import Network
from spinfoam._foams.network.parities import Cycles
from spinfoam._foams.network.reader import ModelWeights, SumArguments, SummandReader
from spinfoam._labels.bit_vectors import eliminated

SPHERE, MELON, BALL = map(foam_named, ("sphere", "melon", "ball"))
STORED = json.loads((TESTS / "data" / "ball.json").read_text())
MEAN_AREAS = [0, 0.121987, 0.210441, 0.265911]


def assert_agrees(result, exact, precision, other_error=0):
    """Within four standard errors, which are small enough for that to mean something."""
    assert np.shape(result.value) == np.shape(result.standard_error) == np.shape(exact)
    assert np.all(abs(result.value - exact) <= 4 * np.hypot(result.standard_error, other_error))
    assert np.max(result.standard_error) <= precision * np.max(np.abs(exact))


def test_the_errors_are_calibrated():
    names = ["BF sphere", "EPR melon", "EPRL melon", "FK melon"]
    misses = np.array([miss(name, seed)[0] for name in names for seed in range(10)])
    assert 0.5 <= np.mean(misses < 1) <= 0.85 and np.mean(misses < 2) >= 0.85 and misses.max() < 5


@pytest.mark.parametrize("name", [name for name in CASES if "torus" not in name and name != "EPR CP²"])
def test_each_case_of_the_sweep(name):
    assert miss(name, 100)[0] < 4


def test_the_stored_bf_ball():
    result = BF.monte_carlo(BALL, 6, rtol=0.014, partial=True, **ON_THE_BALL)
    assert_agrees(result, STORED["BF"]["mean"][:13], 0.015, STORED["BF"]["standard error"][:13])
    assert result.value[:3] == pytest.approx(STORED["BF exact"][:3], rel=1e-12)  # those are taken whole
    assert result.cutoffs.tolist() == [n / 2 for n in range(13)] and 0.95 < result.mean_sign < 1


@pytest.mark.parametrize("model", [BF, EPR, sf.LorentzianEPRL(0.5)], ids=["BF", "EPR", "Lorentzian"])
@pytest.mark.parametrize("foam", [BALL, MELON], ids=["ball", "melon"])
@pytest.mark.parametrize("kind", ["real", "complex", "fixed", "observed"])
def test_averaging_the_boundary_state_keeps_the_sum(model, foam, kind):
    """So few labellings are all taken, and the result is exact."""
    least, states = (1, 3) if model is EPR else (0.5, 2)
    vectors = np.random.default_rng(0).normal(size=(len(foam.boundary_tetrahedra), states, 2))
    options = {"boundary": least, "intertwiners": list(vectors @ [1, 1j] if kind == "complex" else vectors[..., 0])}
    options |= {"intertwiners": 0} if kind == "fixed" else {}
    options |= {"observable": {foam.inner_faces[1]: lambda j: 1 + j}} if kind == "observed" else {}
    options |= {} if model in (BF, EPR) else {"shells": 1, "gauge": 4}
    exact = model.state_sum(foam, least, rtol=1e-8, **options)
    result = model.monte_carlo(foam, least, samples=100_000, **options)
    assert result.value == pytest.approx(getattr(exact, "values", exact), rel=1e-9, abs=0)


def test_a_state_that_the_symmetries_cancel():
    result = BF.monte_carlo(MELON, 1, boundary=0.5, intertwiners=[0, 1], samples=100_000)
    assert result.value == 0 and result.standard_error < 1e-12 * BF.state_sum(MELON, 1, boundary=0.5).values.max()


def test_the_stored_lorentzian_ball():
    result = sf.LorentzianEPRL(0.1).monte_carlo(BALL, 1.5, rtol=0.01, shells=10, gauge=4, **ON_THE_BALL)
    assert_agrees(result, STORED["Lorentzian"]["mean"][3], 0.01, STORED["Lorentzian"]["standard error"][3])


def test_a_peak_that_the_first_rounds_miss():
    """With this seed, 5,000 samples meet rtol and raise no doubt, and yet are 34 errors too low."""
    options = {"face": lambda j: [1, 0.01, 0.01, 1.5][j]}
    result = BC.monte_carlo(SPHERE, 3, rtol=0.01, seed=2, **options)
    assert_agrees(result, BC.state_sum(SPHERE, 3, **options), 0.01)


@pytest.mark.parametrize("observable", [area, {(0, 1, 2): area}], ids=["of all faces", "of one"])
def test_the_spheres_mean_area(observable):
    result = BC.monte_carlo(SPHERE, 3, samples=20_000, partial=True, observable=observable, **PUBLISHED)
    assert_agrees(result, MEAN_AREAS, 0.01, 5e-7)


@pytest.mark.parametrize(("method", "samples"), [("importance", 6000), ("chains", 1_500_000)])
def test_several_observables_from_one_run(method, samples):
    foam, cutoff = (SPHERE, 2) if method == "importance" else (from_regina("cp2"), 3)
    a, b, c = foam.inner_faces[:3]
    observables = [{a: lambda j: j}, {a: area, b: area}, {(a, b, c): lambda x, y, z: x * (y - z + 1)}]
    result = BC.monte_carlo(foam, cutoff, samples=samples, method=method, observable=observables)
    exact = [BC.state_sum(foam, cutoff, observable=observable) for observable in observables]
    assert_agrees(result, exact, 0.05)


def test_an_observable_that_breaks_most_symmetries():
    faces = SPHERE.inner_faces
    observable = {faces[0]: lambda j: j, faces[1]: lambda j: 1 + j, faces[7]: lambda j: j * j, faces[11]: area}
    result = BC.monte_carlo(SPHERE, 2, samples=20_000, observable=observable)
    assert_agrees(result, BC.state_sum(SPHERE, 2, observable=observable), 0.02)


@pytest.mark.parametrize(("method", "rtol"), [("importance", 0.1), ("chains", 0.2)])
@pytest.mark.parametrize(
    ("model", "cutoff", "options"),
    [
        (BF, 2, {"boundary": 0.5}),
        (EPR, 3, {"boundary": 1, "inner": {MELON.inner_faces[0]: 1}}),
        (FK, 2, {"boundary": dict(zip(MELON.boundary_faces, (1, 1, 0, 0)))}),
        (BC, 6, {"boundary": 2, "face": lambda j: (-0.5) ** (j // 5)}),
        (BF, 1.5, {"boundary": 0.5, "intertwiners": [[1, 2j], [0.5j, 1]]}),
        (sf.LorentzianEPRL(1), 1.5, {"boundary": 0.5, "shells": [0, 1]}),
    ],
    ids=["open", "held", "FK", "negative", "complex", "shells"],
)
def test_boundaries_and_weights(model, cutoff, options, method, rtol):
    result = model.monte_carlo(MELON, cutoff, rtol=rtol, method=method, **options)
    exact = model.state_sum(MELON, cutoff, **options)
    assert_agrees(result, exact.values, 1.5 * rtol)
    assert result.tetrahedra == exact.tetrahedra and all(map(np.array_equal, result.axes, exact.axes))


def test_the_limit_of_many_shells():
    options = {"boundary": 0.5, "intertwiners": 0, "shells": 8, "extrapolate": True}
    limit, error = sf.LorentzianEPRL(1).state_sum(MELON, 0.5, **options)
    result = sf.LorentzianEPRL(1).monte_carlo(MELON, 0.5, samples=100, **options)
    assert result.value == pytest.approx(limit.values, rel=1e-10)
    assert result.standard_error == pytest.approx(error * abs(limit.values), rel=1e-3)


@pytest.mark.parametrize("method", ["importance", "chains"])
def test_logarithms_beyond_a_double(method):
    foam, options = from_regina("cp2"), {"face": lambda j: 1e100 * (j + 1), "log": True, "partial": True}
    result = BC.monte_carlo(foam, 3, rtol=0.03, method=method, **options)
    exact = BC.state_sum(foam, 3, **options).values
    assert np.all(abs(result.value.log - exact.log) <= 4 * result.standard_error + 1e-12) and exact.log[0] > 1000
    assert result.value.sign.tolist() == [1] * 4 and result.standard_error.max() <= 0.03
    with pytest.raises(OverflowError, match="log=True"):
        BC.monte_carlo(foam, 1, face=options["face"])


def test_chains_with_whole_spins_alone():
    """No change of parities is ever accepted."""
    options = {"face": lambda j: 1 - j % 2, "edge": PUBLISHED["edge"], "observable": area}
    exact = BC.state_sum(SPHERE, 2, **options | {"observable": {(0, 1, 2): area}})
    result = BC.monte_carlo(SPHERE, 2, rtol=0.07, method="chains", **options)
    assert_agrees(result, exact, 0.1)


def test_both_phases_of_the_torus_count():
    torus = from_regina("fourTorus")
    face = torus.inner_faces[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.AccuracyWarning)
        result = BC.monte_carlo(torus, 1, samples=600_000, observable={face: lambda j: j}, **power(0.65))
    exact = BC.state_sum(torus, 1, observable={face: lambda j: j}, **power(0.65))
    assert 0.2 < exact < 0.8 and result.method == "chains"
    assert_agrees(result, exact, 0.05)


@pytest.mark.parametrize(
    ("make", "betti"),
    [(lambda: CP2_9, 1), (lambda: finer_sphere(20), 0)]
    + [(lambda name=name: from_regina(name), betti) for name, betti in [("s2xs2", 2), ("fourTorus", 6), ("k3", 22)]],
)
def test_moves_reach_every_parity_class(make, betti):
    foam = make()
    summand = SummandReader(BC._recipe, foam).summand(SumArguments(cutoff=1), ModelWeights())
    network, round_edges = Network(summand, [], False), summand.skeleton.round_edges()
    cycles = Cycles(network, round_edges).cycles

    def rank(sets):
        return len(eliminated(sum(1 << face for face in faces) for faces in sets))

    assert all(sum(face in cycle for face in faces) % 2 == 0 for cycle in cycles for faces in network.tetrahedra)
    assert rank(cycles) - rank(round_edges) == betti


def test_sums_with_nothing_to_sample():
    delta3, star = map(sf.Triangulation.named, ("delta3", "star"))
    for method in ("importance", "chains"):
        result = BC.monte_carlo(star, boundary=1, method=method)
        assert result.value == pytest.approx(BC.state_sum(star, boundary=1).values, rel=1e-13)
        assert result.effective_samples == math.inf and 0 < result.standard_error < 1e-13 * abs(result.value)
        odd = dict.fromkeys(BALL.boundary_faces, 0) | {BALL.boundary_faces[0]: 1}
        assert BC.monte_carlo(BALL, 1, boundary=odd, method=method).value == 0
        assert not BF.monte_carlo(delta3, 2, boundary=0.5, intertwiners=2, method=method).value
    whole = BF.monte_carlo(delta3, 9, boundary=3, intertwiners=2, partial=True)
    assert whole.value == pytest.approx(BF.state_sum(delta3, 9, boundary=3, intertwiners=2, partial=True).values, 1e-11)
