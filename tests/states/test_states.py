import cmath
import itertools
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
import sympy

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
        (lambda: sf.FactoredState({0.3: 1}), "a spin in j is 0.3"),
        (lambda: sf.BC().contract(sf.FactoredState({0.5: 1})), "a spin in j0 is 0.5.*twice-spin"),
        (lambda: sf.BC().contract(sf.FactoredState(ONE).pin(j3=1.5)), "a spin in j3 is 1.5"),
        (lambda: sf.BC().contract(sf.FactoredState(ONE, clusters={("j0", "j5"): {(1, 0.5): 1}})), "j5 is 0.5"),
        (lambda: sf.EPR().contract(sf.FactoredState(ONE, {0.5: 1})), "a spin in i0 is 0.5"),
        (lambda: sf.EPRL("1/3").contract(sf.FactoredState(ONE, ONE)), "j0 is 1.*nearest allowed spins are 0 and 1.5"),
        (lambda: sf.BC().contract(sf.CoherentState(ONE, sf.regular_normals())), "BC has no such intertwiners"),
        (lambda: sf.BF().contract(sf.CoherentState(ONE, sf.regular_normals()), exact=True), "use floats"),
        (lambda: sf.CoherentState(ONE, np.ones((5, 4, 3))), r"normals\[0\]\[0\] has length"),
        (lambda: sf.FactoredState(ONE).correlate(np.eye(9), 1), r"matrix has shape \(9, 9\)"),
        (
            lambda: sf.FactoredState(ONE).correlate(np.tri(10), 1),
            r"\[0, 1\] is 0.0, but matrix\[1, 0\] is 1.0.*symmetric",
        ),
        (lambda: sf.FactoredState(ONE).correlate(np.eye(10)[::-1], 1), "share no tetrahedron.*equal"),
        (lambda: sf.FactoredState(ONE).correlate(np.full((10, 10), math.nan), 1), "matrix.*not finite"),
        (lambda: sf.FactoredState(ONE).correlate(np.eye(10), [1, 2]), r"centre has shape \(2,\)"),
        (lambda: sf.BC().contract(sf.FactoredState(ONE).correlate(1e12 * np.eye(10), 0)), "smaller matrix"),
        (lambda: sf.BC().contract(sf.FactoredState(ONE).correlate(np.eye(10), 1), exact=True), "use floats"),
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
            lambda: sf.BC().contract(sf.FactoredState(ONE, clusters={("j0", "j2"): max})),
            r"allowed are \(j0, j5, j4, j8\), .*\(j9, j5, j0\), \(j5, j6, j1\)",
        ),
        (
            lambda: sf.EPR().contract(sf.FactoredState(ONE, ONE, clusters={("j0", "j5", "j9"): max})),
            r"allowed are \(j0, j5, j4, j8, i0\), \(j1, j6, j0, j9, i1\)",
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
    with pytest.raises(TypeError, match="centre is not an array of real numbers"):
        sf.FactoredState(ONE).correlate(np.eye(10), 1j)
    with pytest.raises(TypeError, match="matrix is not an array of numbers"):
        sf.FactoredState(ONE).correlate("alpha", 1)


def test_a_coherent_state_has_every_intertwiner_that_couples():
    faces = [{0.5: 1, 4: 1}] + [{1: 1, 3.5: 1}] * 9
    spins = sf.CoherentState(faces, sf.regular_normals()).factors["i0"]
    rows = [(a, *rest) for a in faces[0] for rest in itertools.product(faces[1], repeat=3)]
    assert list(spins) == [i / 2 for i in range(20) if any(sf.BF().edge(row, i / 2) for row in rows)]
    with pytest.raises(MemoryError, match="GB"):
        sf.EPR().contract(sf.semiclassical_state(sf.EPR(), 2000, 5, intertwiners="coherent"))


def test_half_whole_spins_in_any_form():
    assert sf.FactoredState({Fraction(1, 2): 1, "3/2": 2, 2.0: 3}).factors["j0"] == {0.5: 1, 1.5: 2, 2: 3}
    casimir = sf.FactoredState(sf.Factor(lambda j: j * (j + 1), [0.5]), ONE)
    assert sf.BF().contract(casimir, exact=True) == gmpy2.mpq(3, 4) ** 10 * sf.BF().vertex(0.5, 1, exact=True)


def test_correlating_leaves_the_state_and_the_matrix_alone():
    plain, matrix = sf.FactoredState({1: 1, 2: 1}), np.eye(10)
    before, state = sf.BC().contract(plain), plain.correlate(matrix, 0)
    matrix[:] = 0
    expected = sf.BC().contract(sf.FactoredState({j: math.exp(-j * j / 2) for j in (1, 2)}))
    assert sf.BC().contract(state) == pytest.approx(expected, rel=1e-13) and sf.BC().contract(plain) == before


def test_a_gaussian_whose_weights_underflow():
    state = sf.semiclassical_state(sf.BC(), 2.5, 1e6, cutoff=1000)
    with pytest.raises(OverflowError, match=r"Z is about 1e-1085\d\d"):
        sf.BC().contract(state)
    phase = math.acos(-1 / 4) + math.pi
    same = sf.FactoredState({j: cmath.exp(1j * phase * j) for j in (2, 3)})
    observable = {"j0": lambda j: j}
    assert sf.BC().expectation(state, observable) == pytest.approx(sf.BC().expectation(same, observable), rel=1e-12)
    with pytest.raises(ValueError, match="underflows"):
        sf.semiclassical_state(sf.BC(), 2.5, 1e12, cutoff=1e7)


@pytest.mark.parametrize("tiny", [Fraction(1, 10**400), Decimal("1e-400"), gmpy2.mpfr("1e-400"), sympy.Float("1e-400")])
def test_weights_beyond_the_range_of_a_double(tiny):
    plain = sf.FactoredState({1: 1, 2: 3})
    state = sf.FactoredState([{1: tiny, 2: 3 * tiny}] + [{1: 1, 2: 3}] * 9)
    assert sf.BC().contract(state * 10**400) == pytest.approx(sf.BC().contract(plain), rel=1e-13)
    for vanishing in (state, plain * tiny, plain * 1e-200 * 1e-200):
        with pytest.raises(OverflowError, match="Z is about 1e-39"):
            sf.BC().contract(vanishing)


def test_a_function_that_underflows_everywhere():
    with pytest.warns(sf.AccuracyWarning, match="every weight of j is 0.0"):
        sf.FactoredState(sf.Factor(lambda j: math.exp(-1000 * j), [1, 2]))


@pytest.mark.parametrize("power", [400, 400.5, -400])
def test_a_steep_face_measure(power):
    state = sf.FactoredState({2: 1, 6: 1})
    mean = sf.BC().expectation(state, {"j0": lambda j: j}, face_measure=power)
    assert mean == pytest.approx(6 if power > 0 else 2, rel=1e-13)
    with pytest.raises(OverflowError, match="Z is about 1e"):
        sf.BC().contract(state, face_measure=power)


def test_a_state_with_a_lambda_can_be_pickled():
    weights = {1: 1, 2: Fraction(1, 3)}
    clusters = {("j0", "j5"): lambda a, b: a + 2 * b, ("j1", "k1"): lambda j, k: 1 / Fraction(1 + j - k)}
    state = sf.FactoredState(weights, {1: 1}, {1: 1, 2: 2}, clusters=clusters).pin(j2=1)
    stored = pickle.loads(pickle.dumps(2 * state))
    assert sf.FK().contract(stored) == sf.FK().contract(2 * state) != 0
