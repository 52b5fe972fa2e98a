"""Weights that span more than a double's range, against the same sums in rationals."""

import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from geometries import DELTA3

import spinfoam as sf
from spinfoam._foams.summing import sums

BC, BF = sf.BC(), sf.BF()
DELTA4, MELON = map(sf.Triangulation.named, ("delta4", "melon"))
FORCING = dict.fromkeys(DELTA4.boundary_faces, 1) | {(0, 2, 3): 5, (1, 2, 3): 3, (2, 3, 4): 3, (2, 3, 5): 5}


def log_of(value):
    return float(gmpy2.log(abs(gmpy2.mpfr(value)))) if value else -math.inf


def falling(rate):
    return lambda *j: Fraction(1, 2 ** int(rate * sum(x * x for x in j)))


def forced_delta3():
    boundary = dict.fromkeys(DELTA3.boundary_faces, 30) | {(0, 1, 3): 88}
    return {"cutoff": 32, "boundary": boundary, "face": lambda j: Fraction(1, 3 ** (j * (j + 2))), "log": True}


def test_a_boundary_that_forces_a_faint_weight():
    assert BC.state_sum(DELTA3, **forced_delta3()).values.log == pytest.approx(-950.6302365, abs=1e-7)


@pytest.mark.parametrize("method", ["importance", "chains"])
def test_sampling_it(method):
    result = BC.monte_carlo(DELTA3, method=method, **forced_delta3())
    assert result.value.log == pytest.approx(-950.6302365, abs=1e-7) and result.standard_error < 1e-3


WEIGHTS = {
    "falling": {"face": falling(900)},
    "rising": {"face": lambda j: 2 ** (400 * j * j)},
    "signed": {"face": lambda j: (-1) ** j * falling(700)(j)},
    "doubles whose products underflow": {"face": lambda j: 2.0 ** (-1000 * (j > 0))},
    "edges": {"edge": falling(300)},
    "edges against faces": {"edge": falling(200), "face": lambda j: 2 ** (750 * j * j)},
}


@pytest.mark.parametrize("name", WEIGHTS)
def test_each_cutoff(name):
    options = {"cutoff": 4, "boundary": FORCING, "partial": True} | WEIGHTS[name]
    rational = {key: lambda *j, f=f: Fraction(f(*j)) for key, f in WEIGHTS[name].items()}
    exact = BC.state_sum(DELTA4, exact=True, **options | rational).values
    assert exact[-1] and not exact[0]
    logs = list(map(log_of, exact))
    found = BC.state_sum(DELTA4, log=True, **options).values
    assert found.log == pytest.approx(logs, rel=1e-13) and found.sign.tolist() == list(map(gmpy2.sign, exact))
    assert BC.monte_carlo(DELTA4, log=True, **options).value.log == pytest.approx(logs, rel=1e-13)


@pytest.mark.parametrize("name", ["falling", "edges"])
def test_chains_do_not_escape_into_labellings_that_do_not_couple(name):
    options = {"cutoff": 4, "boundary": FORCING} | WEIGHTS[name]
    result = BC.monte_carlo(DELTA4, log=True, method="chains", samples=3e6, **options)
    miss = result.value.log - log_of(BC.state_sum(DELTA4, exact=True, **options).values.item())
    assert abs(miss) < 4 * result.standard_error < 0.5


@pytest.mark.parametrize("face", [None, falling(900)], ids=["plain", "steep"])
@pytest.mark.parametrize("function", [falling(900), lambda j: 2 ** (1000 * j * j), lambda j: j])
def test_observables(face, function):
    options = {"cutoff": 4, "boundary": FORCING, "face": face, "observable": {(0, 1, 2): function}}
    exact = BC.state_sum(DELTA4, exact=True, **options)
    assert BC.state_sum(DELTA4, log=True, **options).log == pytest.approx(log_of(exact), rel=1e-12, abs=1e-14)


def test_a_sampled_observable_that_is_lost_is_refused():
    with pytest.raises(OverflowError, match="use state_sum"):
        BC.monte_carlo(DELTA3, **forced_delta3() | {"face": None}, observable=falling(100))


def test_open_intertwiners_and_the_wave_function():
    options = {"cutoff": 3, "boundary": dict.fromkeys(DELTA3.boundary_faces, 1) | {(0, 1, 3): 3}}
    one_term = BF.state_sum(DELTA3, inner=1, **options).values
    signs, logs = BF.state_sum(DELTA3, face=falling(2000), log=True, **options).values
    assert signs * np.exp(logs + 2000 * math.log(2)) * 3 == pytest.approx(one_term, abs=1e-11 * abs(one_term).max())
    steep, held = BF.wave_function(DELTA3, face=falling(2000), **options), BF.wave_function(DELTA3, inner=1, **options)
    assert steep.entropy(steep.tetrahedra[:3]) == pytest.approx(held.entropy(held.tetrahedra[:3]), rel=1e-9)


def test_harmless_losses_cost_no_second_sum(monkeypatch):
    monkeypatch.setattr(sums.Steepness, "widened", None)
    options = {"boundary": 1, "face": falling(200)}
    assert float(BC.state_sum(MELON, 6, **options)) == pytest.approx(
        float(BC.state_sum(MELON, 1, **options)), rel=1e-14
    )


def test_losses_that_cannot_be_mended_are_owned_up_to(monkeypatch):
    monkeypatch.setattr(sums, "_LONGEST_WIDENING", 0)
    monkeypatch.setattr(sums, "_MOST_WIDENING", 0)
    with pytest.warns(sf.AccuracyWarning) as caught:
        assert BC.state_sum(DELTA3, error=True, **forced_delta3()).error == math.inf
    assert "monte_carlo" in str(caught[0].message)


def test_a_vector_beyond_a_double_is_refused():
    with pytest.raises(OverflowError, match="scale the vector"):
        BF.state_sum(MELON, 1, boundary=0.5, intertwiners=[[Fraction(1, 10**400), 0]] * 2)


@pytest.mark.parametrize("cluster", [("j1", "j0"), ("j1", "j6")])
def test_a_steep_cluster_of_a_contraction_warns(cluster):
    j = [{1: 1}, {0: 1, 1: 1}, *[{0: 1}] * 3, {1: 1}, *[{0: 1}] * 4]
    state = sf.FactoredState(j=j, clusters={cluster: lambda j1, _: falling(2000)(j1)})
    assert BC.contract(state, exact=True)
    with pytest.warns(sf.AccuracyWarning) as caught:
        BC.contract(state)
    assert "are left out" in str(caught[0].message)
