import math

import pytest

import spinfoam as sf

ONE = {1: 1}


def test_factors_can_be_functions_with_a_support():
    expected = sf.FactoredState({1: 1, 3: 9}).factors
    assert sf.FactoredState(sf.Factor(lambda j: j * j, [3, 0, 1.0])).factors == expected
    assert sf.FactoredState([(lambda j: j * j, range(1, 4, 2))] * 10).factors == expected


def test_a_cluster_can_be_a_mapping():
    j = {1: 1, 2: 1, 3: 1}
    diagonal = sf.FactoredState(j, clusters={("j0", "j5"): {(1, 1): 2, (3, 3): 1j}})
    plain = sf.FactoredState(j)
    expected = sf.BC().contract(2 * plain.pin(j0=1, j5=1) + 1j * plain.pin(j0=3, j5=3))
    assert sf.BC().contract(diagonal) == pytest.approx(expected, rel=1e-13)


def test_a_state_keeps_its_own_copy():
    weights = {1: 1}
    state = sf.FactoredState(weights)
    weights[2] = state.factors["j0"][3] = 5
    assert state.factors["j0"] == {1: 1}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.FactoredState({1: math.nan}), "weight of j = 1 is nan"),
        (lambda: sf.FactoredState(ONE, [ONE] * 4 + [{2: complex(0, math.inf)}]), "weight of i4 = 2"),
        (lambda: sf.FactoredState({0.5: 1}), "a spin in j is 0.5"),
        (lambda: sf.FactoredState([ONE] * 9), "j has 9 factors.*10"),
        (lambda: math.nan * sf.FactoredState(ONE), "coefficient"),
        (lambda: sf.FactoredState(ONE).pin(j10=1), "'j0' to 'j9'"),
        (lambda: sf.FactoredState(ONE).pin(i0=1), "no i factors"),
        (lambda: sf.BC().contract(sf.FactoredState(ONE, ONE)), "BC has no such label; leave i out"),
        (lambda: sf.EPR().contract(sf.FactoredState(ONE, ONE, ONE)), "EPR has no such label; leave k out"),
        (lambda: sf.FK().contract(sf.FactoredState(ONE, ONE)), "FK needs factors on k"),
        (lambda: sf.BC().contract(sf.FactoredState({1: 0.1}), exact=True), "rational weights.*j0 = 1 is 0.1"),
        (lambda: sf.EPR().contract(sf.FactoredState(ONE, ONE, normalized=True), exact=True), "normalized=False"),
        (lambda: sf.BC().contract(sf.FactoredState(ONE), face_measure=math.nan), "face_measure"),
        (lambda: sf.BC().marginal(sf.FactoredState(ONE), "i0"), "no i factors"),
        (lambda: sf.BC().expectation(sf.FactoredState(ONE), {"j0": lambda j: math.nan}), "observable at j0 = 1"),
        (lambda: sf.BC().contract(sf.FactoredState(ONE, clusters={("j0", "j5"): lambda a, b: math.nan})), "finite"),
        (
            lambda: sf.BC().contract(sf.FactoredState(ONE, clusters={("j0", "j1"): max})),
            r"allowed are \(j9, j5, j0\), \(j5, j6, j1\)",
        ),
        (
            lambda: sf.EPR().contract(sf.FactoredState(ONE, ONE, clusters={("j0", "j5", "j9"): max})),
            r"allowed are \(j0, j5, i0\), \(j0, j9, i1\)",
        ),
        (
            lambda: sf.FK().contract(sf.FactoredState(ONE, ONE, ONE, clusters={("k0", "k10"): max})),
            r"\(j0, j5, k0, k5, i0\), \(j0, j9, k10, k19, i1\)",
        ),
    ],
)
def test_bad_states(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_bad_types():
    with pytest.raises(TypeError, match=r"Factor\(function, support\)"):
        sf.FactoredState(lambda j: 1)
    with pytest.raises(TypeError, match="real or complex"):
        sf.FactoredState({1: "1"})
    with pytest.raises(TypeError, match="give a FactoredState"):
        sf.BC().contract(ONE)
