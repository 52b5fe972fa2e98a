"""The BC model at a root of unity."""

import itertools
import math
import pickle

import numpy as np
import pytest
from pent import PAIRS, relabelled

import spinfoam as sf

UNEVEN = [2, 2, 1, 3, 1, 5, 6, 2, 6, 2]
SPHERE = sf.Triangulation.named("sphere")


@pytest.mark.parametrize(
    ("j", "r", "value"),
    [
        (1, 5, 0.957427527495584),
        (2, 7, 0.7278579723688076),
        ([2, 2, 1, 3, 1, 3, 2, 2, 2, 2], 9, 0.11918660417610308),
        (UNEVEN, 12, 0.011923998211209522),
    ],
)
def test_values_of_the_defining_sums(j, r, value):
    assert sf.BC(r=r).vertex(j) == pytest.approx(value, rel=1e-13)
    assert float(sf.BC(r=r).vertex(j, precision=120)) == pytest.approx(value, rel=1e-13)


@pytest.mark.parametrize(("j", "r"), [(UNEVEN, 11), (UNEVEN, 40), ([19, 22, 25, 18, 21, 22, 18, 20, 24, 21], 45)])
def test_all_120_relabellings(j, r):
    j = np.array(j) + (np.array(j).sum() > 100) * np.array([1, 0, 1, 0, 1, 0, 0, 0, 0, 1])
    orders = itertools.permutations(range(5))
    rows = [relabelled(j, order) for order in orders]
    values = sf.BC(r=r).vertex(rows)
    assert values[0] and values == pytest.approx(np.full(120, values[0]), rel=1e-10)


def test_floats_and_double_doubles_against_many_bits():
    rng = np.random.default_rng(0)
    for r in (4, 6, 9):
        rows = rng.integers(0, r - 1, (20_000, 10))
        values, errors = sf.BC(r=r).vertex(rows, error=True)
        for n in np.flatnonzero(values)[:6]:
            wide = sf.BC(r=r).vertex(rows[n], precision=150)
            assert abs(values[n] / wide - 1) <= errors[n] and sf.BC(r=r).vertex(rows[n], precision=53) == float(wide)
        assert values.any()


def test_a_huge_r_is_near_q_equal_to_one():
    assert sf.BC(r=10**8).vertex(30) == pytest.approx(sf.BC().vertex(30), rel=1e-8)


def test_a_sum_against_a_plain_loop():
    foam, model = sf.Triangulation.named("melon"), sf.BC(r=6)
    inner = np.array(list(itertools.product(range(5), repeat=6)))
    rows = np.ones((len(inner), 10), int)
    rows[:, [n for n, pair in enumerate(PAIRS) if 0 not in pair]] = inner
    weights = (np.sin((inner + 1) * math.pi / 6) / math.sin(math.pi / 6)).prod(axis=1) ** 2
    expected = (weights * model.vertex(rows) ** 2).sum()
    assert float(model.state_sum(foam, boundary=1)) == pytest.approx(expected, rel=1e-12)
    assert float(model.state_sum(foam, 50, boundary=1)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("method", ["importance", "chains"])
def test_sampling_needs_no_cutoff(method):
    model = sf.BC(r=4)
    result = model.monte_carlo(SPHERE, method=method, rtol=0.03)
    assert abs(result.value - model.state_sum(SPHERE)) <= 4 * result.standard_error + 1e-9 * result.value


def test_the_model_as_a_value():
    assert pickle.loads(pickle.dumps(sf.BC(r=5))) == sf.BC(5) != sf.BC() and repr(sf.BC(5)) == "BC(r=5)"
    assert sf.BC(r=5).vertex(4) == 0 and sf.BC(r=5).face([0, 3, 4]).tolist() == [1, 1, 0]


def test_what_it_refuses():
    with pytest.raises(ValueError, match="r is 2"):
        sf.BC(r=2)
    for call in (lambda bc: bc.vertex(1, exact=True), lambda bc: bc.state_sum(SPHERE, exact=True)):
        with pytest.raises(ValueError, match="not rational"):
            call(sf.BC(r=5))
    with pytest.raises(NotImplementedError, match=r"BC\(r=5\) does not offer boundary states"):
        sf.BC(r=5).contract(sf.FactoredState(j={1: 1}))
