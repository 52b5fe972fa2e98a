"""The arguments and the limits of a state sum."""

import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest

import spinfoam as sf
from spinfoam._foams.summing import planner, sums

SPHERE, MELON, DELTA3 = map(sf.Triangulation.named, ("sphere", "melon", "delta3"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.BC().state_sum(DELTA3, 2), r"boundary face \(\d, \d, \d\) has no spin"),
        (lambda: sf.BC().state_sum(SPHERE), "cutoff is missing"),
        (lambda: sf.BC().state_sum(SPHERE, 0.5), "cutoff is 0.5.*write 1"),
        (lambda: sf.BC().state_sum(SPHERE, 1, boundary=1), "no boundary faces"),
        (lambda: sf.BC().state_sum(DELTA3, 1, boundary={(0, 1, 2): 1}), "not among foam.boundary_faces"),
        (lambda: sf.BC().state_sum(DELTA3, 1, boundary={(0, 1, 3): 1, (3, 1, 0): 2}), "two spins"),
        (lambda: sf.BC().state_sum(DELTA3, 1, boundary=1, intertwiners=1), "no boundary intertwiners"),
        (lambda: sf.EPRL("1/3").state_sum(DELTA3, 3, boundary=1), "nearest allowed spins"),
        (lambda: sf.BF().state_sum(MELON, 1, boundary=1, intertwiners=[0]), "has 1 entries"),
        (lambda: sf.BF().state_sum(MELON, 1, boundary=1, intertwiners=[0, [1, 1]]), "a vector there has 3 entries"),
        (lambda: sf.BF().state_sum(MELON, 1, boundary=1, intertwiners=[1, 0, 1]), r"write \[vector\] \* 2"),
        (lambda: sf.BF().state_sum(MELON, 1, boundary=0.5, intertwiners=np.array([1j, 1])), r"write \[vector\] \* 2"),
        (lambda: sf.BF().state_sum(MELON, 1, boundary=0.5, intertwiners={0: 1, 1: 2}), r"write \[vector\] \* 2"),
        (lambda: sf.BC().state_sum(SPHERE, 1, edge=lambda *j: 1 + j[0]), r"edge\(0, 0, 1, 1\) is 1, but.*symmetric"),
        (lambda: sf.BC().state_sum(SPHERE, 2, edge=lambda *j: 1 + (j == (2, 1, 0, 1))), "symmetric"),
        (lambda: sf.BC().state_sum(SPHERE, 1, exact=True, log=True), "only one"),
        (lambda: sf.FK().state_sum(MELON, 1, boundary=1, intertwiners=1), "not a state of FK"),
        (lambda: sf.BF().state_sum(MELON, 1, boundary=1, intertwiners=[0, [1, 2, 3]], exact=True), "open or fixed"),
        (lambda: sf.BF().state_sum(DELTA3, 1, boundary=1, observable={(0, 1, 2): abs}), "needs a boundary state"),
        (lambda: sf.BC().state_sum(SPHERE, 1, observable={(0, 1, 9): abs}), "observable names"),
        (lambda: sf.BC().state_sum(SPHERE, 1, face=lambda j: math.nan), r"face\(0\) is nan"),
        (lambda: sf.BC().state_sum(SPHERE, 1, face=lambda j: 0.1, exact=True), "rational weights"),
        (lambda: sf.Triangulation.named("torus"), "'sphere'"),
    ],
)
def test_bad_values(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.BC().state_sum("sphere", 1), "Triangulation.named"),
        (lambda: sf.BC().state_sum(SPHERE, 1, face=2), "give a function"),
    ],
)
def test_bad_types(call, message):
    with pytest.raises(TypeError, match=message):
        call()


def test_weights_are_called_with_plain_numbers_that_couple():
    seen = []
    sf.BF().state_sum(MELON, 1, boundary=0.5, edge=lambda *j: seen.append(j) or 1)
    assert {type(x) for j in seen for x in j} == {float} and all(sum(j) % 1 == 0 for j in seen)
    sf.BC().state_sum(SPHERE, 1, face=lambda j: seen.append(j) or 1)
    assert [(type(j), j) for j in seen[-2:]] == [(int, 0), (int, 1)]


@pytest.mark.parametrize("exact", [False, True])
def test_sums_with_no_term(exact):
    odd = dict(zip(MELON.boundary_faces, [1, 0, 0, 0]))
    assert sf.EPR().state_sum(MELON, 2, boundary=odd, exact=exact).values.shape == (0, 0)
    assert sf.BC().state_sum(MELON, 2, boundary=odd, exact=exact).values == 0
    result, error = sf.BF().state_sum(MELON, 2, boundary=1, intertwiners=7, exact=exact, error=True)
    assert result.values == error == 0
    assert sf.BC().state_sum(DELTA3, boundary=1, inner=2, exact=exact, error=True)[1] == 0
    with pytest.raises(ZeroDivisionError, match="Z is zero"):
        sf.BC().state_sum(DELTA3, 0, boundary=1, observable={(0, 1, 2): abs}, exact=exact)


def test_rounding_does_not_make_an_edge_unsymmetric():
    rounded = sf.BC().state_sum(SPHERE, 2, edge=lambda *j: math.prod((x + 0.1) ** 0.5 for x in j))
    assert rounded == sf.BC().state_sum(SPHERE, 2, edge=lambda *j: math.prod((x + 0.1) ** 0.5 for x in sorted(j)))


@pytest.mark.parametrize("exact", [False, True])
def test_cutoffs_with_no_expectation_value_are_named(exact):
    with pytest.warns(RuntimeWarning, match="Z is zero at cutoff 0, .*nan"):
        means = sf.BC().state_sum(DELTA3, 2, boundary=1, observable={(0, 1, 2): abs}, partial=True, exact=exact)
    assert math.isnan(means.values[0]) and means.values[1:].tolist() == [1, 1]


def test_a_sum_that_cancels_says_so():
    x, y = (sf.BC().state_sum(DELTA3, boundary=1, inner=j, face=lambda _: 1, exact=True).values.item() for j in (1, 3))
    weights = {1: 1 / x, 3: -(1 + gmpy2.mpq(1, 10**9)) / y}
    with pytest.warns(sf.AccuracyWarning, match="cancels"):
        result, error = sf.BC().state_sum(DELTA3, 3, boundary=1, face=lambda j: weights.get(j, 0), error=True)
    assert abs(result.values / -1e-9 - 1) <= error < 1e-3


def test_sums_and_terms_beyond_the_range_of_a_double():
    plain = sf.BC().state_sum(SPHERE, 1, face=lambda _: 1)
    scaled = sf.BC().state_sum(SPHERE, 1, face=lambda _: Fraction(1, 10**600), edge=lambda *_: 10**800)
    assert scaled == pytest.approx(plain, rel=1e-13)
    with pytest.raises(OverflowError, match=f"state sum is about 1e{round(math.log10(plain)) - 600},"):
        sf.BC().state_sum(SPHERE, 1, face=lambda _: 1e-30)
    chain = sf.Triangulation([range(n, n + 5) for n in range(260)])
    with pytest.raises(OverflowError, match=f"about 1e{round(260 * math.log10(sf.BC().vertex(6)))},"):
        sf.BC().state_sum(chain, boundary=6)


def test_the_cost_is_known_in_advance():
    small, large = (sf.BC().state_sum_cost(SPHERE, cutoff, threads=2) for cutoff in (3, 5))
    assert 0 < 30 * small.seconds < large.seconds < 200 and 1e10 < large.flop < 1e12 and large.memory < 1e9


def test_a_sum_that_cannot_fit_is_sliced_or_refused(monkeypatch):
    with pytest.raises(MemoryError, match="needs about"):
        sf.BF().state_sum(sf.Triangulation.named("star"), boundary=5)
    sizes, make_plan = [], sums.make_plan

    def recorded(*arguments):
        sizes.append((plan := make_plan(*arguments)).memory)
        return plan

    monkeypatch.setattr(sums, "make_plan", recorded)
    whole = sf.BC().state_sum(SPHERE, 3)
    monkeypatch.setattr(planner, "_ROOMY", sizes[0] / 2)
    assert sf.BC().state_sum(SPHERE, 3) == pytest.approx(whole, rel=1e-12) and sizes[1] <= sizes[0] / 2


def test_threads_change_no_bit():
    one, two, five = (sf.EPR().state_sum(MELON, 6, boundary=1, partial=True, threads=n).values for n in (1, 2, 5))
    assert np.array_equal(one, two) and np.array_equal(one, five)
