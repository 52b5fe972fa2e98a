"""Plans for foams of many simplices, and sums beyond a double's range."""

import math
from fractions import Fraction

import numpy as np
import pytest
from executors import Counting
from manifolds import CP2_9, chain, from_regina, shuffled

import spinfoam as sf
from spinfoam._foams.summing import planner

SPHERE, DELTA3 = map(sf.Triangulation.named, ("sphere", "delta3"))


@pytest.mark.parametrize(("name", "cutoff"), [("k3", 1), ("k3", 2), ("fourTorus", 1), ("s2xs2", 4), ("rp4", 4)])
def test_the_numbering_changes_neither_the_sum_nor_its_cost(name, cutoff):
    foams = [from_regina(name), *(shuffled(from_regina(name), seed) for seed in range(3))]
    flop = [sf.BC().state_sum_cost(foam, cutoff).flop for foam in foams]
    assert max(flop) < max(5 * min(flop), 1e7) and max(flop) < 1e9
    sums = [sf.BC().state_sum(foam, cutoff) for foam in foams]
    assert sums == pytest.approx([8.896542019441748e42 if (name, cutoff) == ("k3", 1) else sums[0]] * 4, rel=1e-11)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("name", "betti"), [("k3", 22), ("fourTorus", 6), ("s2xs2", 2), ("cp2", 1), ("nine", 1)])
def test_the_estimate_counts_every_labelling(name, betti, seed, monkeypatch):
    """At cutoff 1 they are the 2-cocycles modulo 2. On 4-manifolds, their dimension follows from the Betti numbers."""
    if name == "nine":
        foam, vertices, edges, first_betti = CP2_9, 9, 36, 0
    else:
        given = getattr(pytest.importorskip("regina").Example4, name)()
        foam, vertices, edges, first_betti = from_regina(name), *given.fVector()[:2], given.homology().rank()
    plans = []
    monkeypatch.setattr(planner, "_candidates", lambda network: [(range(network.face_count), False)])
    monkeypatch.setattr(planner, "_LONGEST_SEARCH", 0)
    monkeypatch.setattr(planner, "_rank", plans.append)
    cost = sf.BC().state_sum_cost(shuffled(foam, seed), 1, threads=1)
    orbits = 2 ** (betti + edges - vertices + 1 - first_betti) / len(plans[0].walk.permutations)
    assert plans[0].count == pytest.approx(max(1, orbits), rel=1e-12) and cost.seconds > 1e-8 * orbits


def test_sliced_and_annealed_plans_give_the_same_sum(monkeypatch):
    foam = shuffled(from_regina("k3"), 5)
    whole = sf.BC().state_sum(foam, 2, partial=True).values
    monkeypatch.setattr(planner, "_ROOMY", 1e7)
    assert sf.BC().state_sum(foam, 2, partial=True).values == pytest.approx(whole, rel=1e-11)
    assert sf.BC().state_sum(foam, 2) == pytest.approx(whole[-1], rel=1e-11)


class Interrupted(Exception):
    pass


def interrupt(_):
    raise Interrupted


def test_hours_are_announced_and_years_refused(monkeypatch):
    monkeypatch.setattr(planner, "_LONGEST_SEARCH", 0.2)
    with pytest.warns(RuntimeWarning, match="will take roughly .* (hours|days)"), pytest.raises(Interrupted):
        sf.BC().state_sum(SPHERE, 8, threads=1, progress=interrupt)
    with pytest.raises(ValueError, match=r"would take roughly 1e\d+ years.*executor"):
        sf.BC().state_sum(CP2_9, 4)
    with pytest.raises(ValueError, match="exact arithmetic.*years"):
        sf.BC().state_sum(CP2_9, 4, exact=True)
    with pytest.warns(RuntimeWarning, match="will take roughly .* years"), pytest.raises(ConnectionError):
        sf.BC().state_sum(CP2_9, 4, executor=Counting(most=0))


def test_other_long_work_is_announced_too():
    with pytest.warns(RuntimeWarning, match="sum over shells will take"), pytest.raises(ConnectionError):
        sf.LorentzianEPRL(1).vertex_tensor(6, shells=50, threads=1, executor=Counting(most=0))


@pytest.mark.filterwarnings("error:.*will take")
def test_a_sum_of_half_an_hour_is_not_announced():
    with pytest.raises(ConnectionError):
        sf.LorentzianEPRL(1).vertex_tensor(6, shells=20, threads=1, executor=Counting(most=0))


def test_a_checkpoint_keeps_its_walk_when_the_planner_changes(tmp_path, monkeypatch):
    value = sf.BC().state_sum(SPHERE, 3, checkpoint=tmp_path / "run")
    monkeypatch.setattr(planner, "_candidates", lambda network: [(range(3), True)])
    monkeypatch.setattr(planner, "_LONGEST_SEARCH", 0)
    assert sf.BC().state_sum(SPHERE, 3, checkpoint=tmp_path / "run", executor=Counting(most=0)) == value


@pytest.mark.parametrize("length", [350, 2000])
def test_a_long_chain(length):
    result = sf.BC().state_sum(chain(length), boundary=1, log=True)
    assert result.values == (1, pytest.approx(length * math.log(7 / 18), rel=1e-13))
    with pytest.raises(MemoryError, match=r"open intertwiners, needs about 1e\d+ GB.*intertwiners="):
        sf.BF().state_sum(chain(length), boundary=0.5)
    with pytest.raises(MemoryError, match="more axes than an array can"):
        sf.BF().state_sum(chain(length), boundary=0)


def test_a_face_in_many_simplices():
    fan = sf.Triangulation([("a", "b", "c", n, (n + 1) % 400) for n in range(400)])
    terms = {j: (j + 1) ** 2 * sf.BC().vertex([j] + [1] * 9, exact=True) ** 400 for j in (1, 3)}
    sign, log = sf.BC().state_sum(fan, 3, boundary=1, log=True).values
    total = sum(terms.values())
    assert sign == 1 and log == pytest.approx(math.log(int(total.numerator)) - math.log(int(total.denominator)))


def test_terms_that_underflow_are_summed_again(monkeypatch):
    """With the face open, its two spins share a power of two. The one that counts is 1e-460 of the other."""
    fan = sf.Triangulation([("a", "b", "c", n, (n + 1) % 1000) for n in range(1000)])
    expected = math.log(16) + 1000 * math.log(abs(sf.BC().vertex([3] + [1] * 9)))
    monkeypatch.setattr(planner, "_candidates", lambda network: [([], False)])

    def log_with(weights):
        return sf.BC().state_sum(fan, 3, boundary=1, face=lambda j: weights.get(j, 0), log=True).values.log

    assert log_with({3: 16}) == pytest.approx(expected, rel=1e-13)
    assert log_with({0: 1}) == -math.inf  # nothing couples there
    both = np.logaddexp(expected, 1000 * math.log(7 / 18) - 300 * math.log(10))
    assert log_with({1: Fraction(1, 10**300), 3: 16}) == pytest.approx(both)


def test_the_forms_of_a_logarithm():
    plain = sf.BF().state_sum(DELTA3, 1.5, boundary=0.5, partial=True)
    sign, log = sf.BF().state_sum(DELTA3, 1.5, boundary=0.5, partial=True, log=True).values
    assert sign * np.exp(log) == pytest.approx(plain.values, rel=1e-13) and not sign[0].any()
    assert sf.BC().state_sum(SPHERE, 1, log=True) == (1, pytest.approx(math.log(3848000632.3704743), rel=1e-13))
    melon, vectors = sf.Triangulation.named("melon"), np.array([[1, 2j], [3, 1]])
    value = sf.BF().state_sum(melon, 1, boundary=0.5, intertwiners=vectors).values
    sign, log = sf.BF().state_sum(melon, 1, boundary=0.5, intertwiners=1e-200 * vectors, log=True).values
    assert sign * np.exp(log + 400 * math.log(10)) == pytest.approx(value, rel=1e-12)
