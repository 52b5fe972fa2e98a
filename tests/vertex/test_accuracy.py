import math

import gmpy2
import pytest
from samples import MODELS, REFERENCES, case, uneven
from sweep import sweep, sweep_large, with_methods

import spinfoam as sf


@pytest.mark.parametrize("name", MODELS)
def test_a_small_sweep(name):
    worst, ratio, counts = sweep(name, 100, seed=1)
    assert worst <= 1e-10 and ratio <= 1
    assert counts["DOUBLE"] > 30  # so that the check is not of exact arithmetic against itself


@pytest.mark.parametrize("name", ["EPR", "FK"])
def test_a_small_sweep_of_larger_spins(name):
    worst, ratio, _ = sweep_large(name, 12, seed=1)
    assert 0 < worst <= 1e-10 and ratio <= 1


def test_each_arithmetic_is_used_where_it_is_needed():
    def method(model, *spins, **keywords):
        return with_methods(model, spins, **keywords)[1][0]

    assert method(sf.EPR(), 2, 5) == "SELECTION_RULE"
    assert method(sf.BC(), 20) == "DOUBLE"
    assert method(sf.BC(), REFERENCES["cancelling"][1]["j"]) == "DOUBLE_DOUBLE"
    assert method(sf.BC(), REFERENCES["cancelling"][0]["j"]) == "EXACT"
    assert method(sf.BC(), 20, rtol=1e-15) == "DOUBLE_DOUBLE"


def test_the_measured_error_covers_the_true_one():
    spins = uneven(30), [15, 16, 17, 14, 18], 15
    (value, error), methods = with_methods(sf.FK(), spins, error=True)
    assert methods == ["DOUBLE_TWICE"]
    assert abs(value / sf.FK().vertex(*spins, precision=50) - 1) < error < 1e-10


def test_rtol_can_be_loosened():
    entry = REFERENCES["cancelling"][2]
    value, error = sf.BC().vertex(entry["j"], rtol=0.5, error=True)
    assert abs(value / entry["normalized"] - 1) <= error <= 0.5


@pytest.mark.parametrize("bits", [10, 53, 70, 300])
def test_precision(bits):
    for entry in REFERENCES["vertices"][9:11] + REFERENCES["vertices"][16:18] + REFERENCES["cancelling"][:2]:
        model, spins = case(entry)
        value = model.vertex(*spins, precision=bits)
        assert isinstance(value, gmpy2.mpfr) and value.precision == bits
        assert abs(gmpy2.mpq(value) / gmpy2.mpq(entry["exact"]) - 1) < gmpy2.mpq(2, 2**bits)


@pytest.mark.parametrize(
    ("spins", "normalized"), [((70, 140, 70), True), ((200, [400, 400, 400, 400, 400], 200), True)]
)
def test_a_result_below_the_range_of_a_double(spins, normalized):
    j = spins[0]
    with pytest.raises(OverflowError, match=r"about 1e-\d+.*log=True.*precision="):
        sf.FK().vertex(*spins, normalized=normalized)
    weight = 2 * math.lgamma(j + 2) - math.lgamma(2 * j + 2)
    expected = math.log(sf.EPR().vertex(j, 2 * j, normalized=True)) + 10 * weight
    assert sf.FK().vertex(*spins, normalized=normalized, log=True) == (1, pytest.approx(expected, rel=1e-13))
    assert float(gmpy2.log(sf.FK().vertex(*spins, normalized=normalized, precision=53))) == pytest.approx(
        expected, rel=1e-13
    )


def test_raw_amplitudes_and_edges_out_of_range():
    exact = sf.BF().vertex(500, 500, precision=53)
    assert 0 < abs(exact) < gmpy2.mpfr("1e-400")
    with pytest.raises(OverflowError, match=r"vertex\[1\]"):
        sf.BF().vertex([[1] * 10, [500] * 10], [[1] * 5, [500] * 5])
    with pytest.raises(OverflowError, match="edge"):
        sf.EPR().edge(2000, 2000)
    assert sf.EPR().edge(2000, 2000, log=True).log > 710


def test_the_logarithm_of_zero():
    assert sf.EPR().vertex(2, 5, log=True) == (0, -math.inf)
    assert sf.EPR().vertex(2, 5, error=True) == (0, 0)


def test_the_callers_gmpy2_context_changes_nothing():
    def results():
        state = sf.semiclassical_state(sf.BC(), 3, 5)
        return (
            *(sf.BC().vertex(spins) for spins in (uneven(40), REFERENCES["cancelling"][0]["j"])),
            *(sf.BC().contract(0.3 * state + state), sf.BC().expectation(state, {"j0": lambda j: j})),
            *(sf.graviton_propagator(sf.BC(), 3, 5)[0, 1], sf.propagate(sf.BC(), "9-1", 3, 5).mean),
            *(sf.effective_vertex(sf.EPR(), 4), sf.EPRL(3).coherent_vertex(1, sf.regular_normals())),
            *(sf.EPR().vertex_tensor(2).values.sum(), sf.EPR().fusion(2, 2).values.sum(), sf.EPR().edge(5, 4)),
        )

    expected = results()
    with gmpy2.context(precision=5):
        assert results() == expected
