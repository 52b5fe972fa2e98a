import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from samples import MODELS, REFERENCES

import spinfoam as sf
from spinfoam._running.run import Run
from spinfoam._vertex.floats import upper_bound

THETA = math.acos(-1 / 4)


@pytest.mark.parametrize("entry", REFERENCES["packets"], ids=lambda entry: f"{entry['model']} {entry['geometry']}")
def test_packets(entry):
    packet = sf.propagate(MODELS[entry["model"]], entry["geometry"], entry["j0"], float(entry["alpha"]), entry["spins"])
    assert packet.spins.tolist() == entry["spins"]
    assert abs(packet.amplitude) == pytest.approx(entry["modulus"], rel=1e-8, abs=0)
    assert np.linalg.norm(packet.reference) == pytest.approx(1)


@pytest.mark.parametrize("entry", REFERENCES["graviton"], ids=lambda entry: entry["model"])
def test_graviton_propagators(entry):
    matrix = sf.graviton_propagator(MODELS[entry["model"]], entry["j0"], entry["alpha"])
    assert matrix.shape == (10, 10) and (matrix == matrix.T).all()
    for item in entry["W"]:
        assert matrix[tuple(item["faces"])] == pytest.approx(complex(item["re"], item["im"]), rel=1e-8)


@pytest.mark.parametrize("name", ["BC", "EPR", "FK"])
def test_every_entry_of_the_propagator_is_its_own_expectation_value(name):
    model = MODELS[name]
    state, matrix = sf.semiclassical_state(model, 1, 6, 2), sf.graviton_propagator(model, 1, 6, 2)
    for a, b in zip(*np.triu_indices(10)):
        observable = {f"j{n}": lambda j, power=1 + (a == b): ((j + 1) ** 2 / 4 - 1) ** power for n in (a, b)}
        assert matrix[a, b] == pytest.approx(model.expectation(state, observable), rel=1e-10)


def test_frozen_packets():
    small, large = (sf.propagate(sf.EPR(), "4-1", j0, math.inf) for j0 in (3, 8))
    assert small.spins.tolist() == list(range(7))
    assert (round(small.mean, 2), round(small.overlap, 3), round(large.overlap, 3)) == (3.38, 0.951, 0.994)
    assert small.width**2 == pytest.approx(np.cov(small.spins, aweights=abs(small.amplitude) ** 2, ddof=0))
    assert not sf.graviton_propagator(sf.BC(), 4, math.inf).any()


@pytest.mark.parametrize(("geometry", "free"), [("9-1", [0]), ("4-6", [0, 4, 5, 8]), ("4-6-six", [1, 2, 3, 6, 7, 9])])
def test_a_frozen_packet_is_the_vertex(geometry, free):
    spins = [4, 2, 6, 0]
    values = sf.BC().vertex([[spin if n in free else 4 for n in range(10)] for spin in spins])
    packet = sf.propagate(sf.BC(), geometry, 4, math.inf, spins, phase=0)
    assert packet.amplitude == pytest.approx(values / np.linalg.norm(values))
    assert packet.reference.tolist() == [1, 0, 0, 0]


def test_the_gaussian_state():
    factors = sf.semiclassical_state(sf.FK(), 4, 5).factors
    assert (list(factors["j3"]), list(factors["i0"])) == (list(range(1, 8)), list(range(1, 10)))
    assert factors["j3"][5] == pytest.approx(np.exp(-5 / 16 + 5j * (THETA + math.pi)))
    assert factors["k7"][5] == pytest.approx(np.exp(-5 / 16 + 5j * THETA))
    assert factors["i0"][3] == pytest.approx(np.exp(-3 / 16 * (3 - 8 / 3**0.5) ** 2 + 1.5j * math.pi))
    assert sf.semiclassical_state(sf.EPR(), 4, math.inf).factors["j0"] == {4: pytest.approx(np.exp(4j * THETA))}


def test_effective_vertices():
    assert sf.effective_vertex(sf.BC(), 3) == (sf.BC().vertex(3), None, None)
    assert sf.effective_vertex(sf.EPR(), 30) == (pytest.approx(REFERENCES["large"][2]["normalized"]), 60, None)
    assert sf.effective_vertex(sf.FK(), 30) == (pytest.approx(0.0314202, abs=5e-8), 0, 1)
    assert sf.effective_vertex(sf.FK(), 0) == (1, 0, 0)


@pytest.mark.parametrize("j", [1, 2, 5, 9])
def test_skipping_loses_no_maximum(j):
    grid = np.array([(i, k) for k in range(j + 1) for i in range(2 * k + 1)])
    i, k = np.repeat(grid[:, :1], 5, axis=1), np.repeat(grid[:, 1:], 20, axis=1)
    values = abs(sf.FK().vertex(j, i, k, normalized=True))
    assert sf.effective_vertex(sf.FK(), j) == (values.max(), *grid[values.argmax()])
    recipe = sf.FK()._recipe
    rows = recipe.rows(np.full((len(grid), 10), 2 * j), 2 * i, 2 * k).tolist()
    assert all(upper_bound(row, recipe.kind, recipe.scale(True), Run(1)) >= value for row, value in zip(rows, values))


def test_profiles():
    over_i, over_k = sf.vertex_profile(sf.FK(), 20, "i", k=10), sf.vertex_profile(sf.FK(), 12, "k")
    assert over_i.spins[abs(over_i.values).argmax()] == 20 and over_k.spins[abs(over_k.values).argmax()] == 1
    assert over_k.values[3] == sf.FK().vertex(12, 6, 3, normalized=True)
    assert sf.vertex_profile(sf.FK(), 6, "k", i=0).values[2] == sf.FK().vertex(6, 0, 2, normalized=True)


def test_a_profile_beyond_the_range_of_a_double():
    profile = sf.vertex_profile(sf.FK(), 56, "k", i=112)
    with pytest.raises(OverflowError, match="`log`"):
        _ = profile.values
    expected = gmpy2.log(sf.FK().vertex(56, 112, 56, normalized=True, precision=53))
    assert profile.log.log[-1] == pytest.approx(float(expected), rel=1e-14)


def test_the_fit_and_its_uncertainty():
    x = np.arange(10, 60.0)
    y = -3 * x**-2.5 * np.exp(np.random.default_rng(0).normal(0, 0.01, len(x)))
    (slope, intercept), covariance = np.polyfit(np.log(x), np.log(-y), 1, cov=True)
    expected = slope, covariance[0, 0] ** 0.5, np.exp(intercept), np.exp(intercept) * covariance[1, 1] ** 0.5
    assert sf.fit_power_law(x, y) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.propagate(sf.BC(), "4-1", 3, 5), "BC.. has none"),
        (lambda: sf.propagate(sf.BC(), "5-5", 3, 5), "geometry is '5-5'.*'9-1'"),
        (lambda: sf.propagate(sf.BC(), "9-1", 3, 5, []), "spins must list"),
        (lambda: sf.propagate(sf.BC(), "9-1", 3, 5, [50]), "no norm"),
        (lambda: sf.semiclassical_state(sf.BC(), 3, 0), "alpha is 0"),
        (lambda: sf.semiclassical_state(sf.BC(), 3, (1, 1, 0)), "not positive.* are 7, 2, -1; raise a0"),
        (lambda: sf.graviton_propagator(sf.BC(), 3, (2, 0, 1)), "not positive"),
        (lambda: sf.propagate(sf.BC(), "9-1", 3, [6, -1, 0]), "not positive"),
        (lambda: sf.semiclassical_state(sf.BC(), 3, (4, 1)), "three real numbers"),
        (lambda: sf.semiclassical_state(sf.BC(), 3, (4, 1j, 0)), r"alpha\[1\] is 1j"),
        (lambda: sf.semiclassical_state(sf.EPR(), 3, 5, intertwiners="smooth"), "'smooth'.*'coherent'"),
        (lambda: sf.semiclassical_state(sf.FK(), 3, 5, intertwiners="rovelli-speziale"), "FK.. lacks"),
        (lambda: sf.semiclassical_state(sf.EPRL("1/3"), 2, math.inf), "multiple of 1.5"),
        (lambda: sf.propagate(sf.EPRL("1/3"), "9-1", 3, 5, [1]), "spins is 1"),
        (lambda: sf.semiclassical_state(sf.BC(), -1, 5), "j0 is -1"),
        (lambda: sf.semiclassical_state(sf.BC(), 2.5, math.inf), "whole j0"),
        (lambda: sf.semiclassical_state(sf.BC(), 10**9, 5), "largest spin"),
        (lambda: sf.graviton_propagator(sf.BC(), 3, 5, cutoff=math.inf), "cutoff"),
        (lambda: sf.vertex_profile(sf.EPR(), 3, "k"), "over is 'k'"),
        (lambda: sf.vertex_profile(sf.FK(), 3, "i"), "k is missing"),
        (lambda: sf.fit_power_law([1, 2], [1, 2]), "three"),
        (lambda: sf.fit_power_law([1, 2, 3], [1, 0, 2]), "not zero"),
    ],
)
def test_bad_studies(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_power_law_through_exact_values():
    exact = [sf.BC().vertex(j, exact=True) for j in (2, 3, 4)]
    expected = sf.fit_power_law([3, 4, 5], [float(value) for value in exact])
    assert sf.fit_power_law([3, 4, 5], exact) == pytest.approx(expected, rel=1e-9)
    assert sf.fit_power_law([1, 2, 4], [Fraction(1, n**600) for n in (1, 2, 4)]).exponent == pytest.approx(-600)
    with pytest.raises(ValueError, match="y is not a list of numbers"):
        sf.fit_power_law([1, 2, 3], ["a", "b", "c"])


def test_a_studys_warning_suggests_only_what_it_has():
    with pytest.warns(sf.AccuracyWarning, match="rtol=1e-15. A larger rtol accepts that$") as caught:
        sf.graviton_propagator(sf.BC(), 3, 5, rtol=1e-15)
    assert caught[0].filename == __file__
