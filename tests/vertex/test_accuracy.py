import math

import gmpy2
import numpy as np
import pytest
from samples import MODELS, REFERENCES, case, configurations, uneven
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


@pytest.mark.parametrize("name", MODELS)
def test_the_estimate_of_double_double_covers_its_error(name):
    model = MODELS[name]
    arguments = configurations(np.random.default_rng(4), model, 40, 30, skewed=True, most=100)
    (values, errors), methods = with_methods(model, arguments, precision=80, error=True)
    for value, error, exact in zip(values, errors, model.vertex(*arguments, exact=True)):
        assert abs(gmpy2.mpq(value) - exact) <= min(error, 2.0**-79) * abs(exact)
    assert methods.count("DOUBLE_DOUBLE") > 5


def test_eighty_bits_need_no_rationals():
    assert with_methods(sf.EPR(), (14, 14), precision=80)[1] == ["DOUBLE_DOUBLE"]


@pytest.mark.parametrize(
    "call",
    [
        lambda **run: sf.EPR().vertex(20, 20, exact=True, **run),
        lambda **run: sf.BC().vertex(50, precision=200, **run),
        lambda **run: sf.BC().contract(sf.FactoredState(dict.fromkeys(range(12), 1)), exact=True, **run),
        lambda **_: sf.recoupling.ninej(*[4000] * 9, precision=100),
    ],
)
@pytest.mark.filterwarnings("error")
def test_long_exact_work_is_announced(call):
    with pytest.raises(RuntimeWarning, match=r"will take roughly \d+ \w+ in exact arithmetic"):
        call()


@pytest.mark.parametrize("spins", [(sf.EPR(), 6, 6), (sf.BC(), 6)])
def test_one_exact_vertex_shows_its_progress(spins):
    seen = []
    spins[0].vertex(*spins[1:], exact=True, progress=seen.append)
    assert seen == sorted(seen) and len(set(seen)) > 5 and seen[-1] == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: sf.propagate(sf.BC(), "4-6", 3, 500).overlap,
        lambda: sf.propagate(sf.FK(), "9-1", 1, 5000, spins=range(4)).width,
        lambda: sf.graviton_propagator(sf.BC(), 2, 500, cutoff=40).tolist(),
        lambda: sf.EPR().contract(sf.FactoredState({1: 1, 2: 1e-300}, {1: 1, 2: 1e-300})),
        lambda: sf.EPR().cost(sf.FactoredState({1: 1, 2: 1e-300}, {1: 1, 2: 1e-300})),
        lambda: sf.BF().coherent_vertex(30, [[(0, 0), (1e-9, 0), (3.1416, 0), (3.1416, 1)]] * 5, rtol=0.9),
        lambda: sf.EPR().fusion(400, 800).values.sum(),
        lambda: sf.FK().vertex([[1], [70]], [[1], [140]], [[1], [70]], normalized=True, log=True).log.tolist(),
        lambda: sf.vertex_profile(sf.FK(), 6, "k").log.log.tolist(),
    ],
)
@pytest.mark.filterwarnings("ignore::spinfoam.AccuracyWarning")
def test_the_callers_numpy_traps_change_nothing(call):
    expected = call()
    with np.errstate(all="raise"):
        assert call() == expected
