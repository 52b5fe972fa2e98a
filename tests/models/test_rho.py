"""The Lorentzian model with a user's ρ(j)."""

import math
import pickle

import pytest
from executors import Counting
from plain_foams import assert_close

import spinfoam as sf


@pytest.mark.parametrize(("function", "name"), [(lambda j: j + 1, "j+1"), (lambda j: j, "j")])
def test_a_function_repeats_the_named_choices(function, name):
    own, named = sf.LorentzianEPRL(0.4, rho=function), sf.LorentzianEPRL(0.4, rho=name)
    uneven = [1, 1, 1, 1, 1, 1, 2, 2, 1, 2]
    assert_close(own.vertex_tensor(uneven, shells=2), named.vertex_tensor(uneven, shells=2))
    assert own.vertex(1, 0) == pytest.approx(named.vertex(1, 0), rel=1e-5)
    simplex = sf.lorentzian_simplex(500, 200)
    assert own.saddle_vertex(*simplex) == pytest.approx(named.saddle_vertex(*simplex), rel=1e-12)


def test_at_equal_spins_it_is_another_gamma():
    """ρ is 2.4 at j = 1, as is 1.2 (j + 1). Its boosts oscillate far faster than γ alone would say."""
    own = sf.LorentzianEPRL(0.003, rho=lambda j: 100 * (j * j + 7))
    assert own.vertex(1, 0, shells=3) == pytest.approx(sf.LorentzianEPRL(1.2).vertex(1, 0, shells=3), rel=1e-11)


def test_each_face_gets_its_own_rho():
    """On the spins ½ and 1, the table gives (j + 1)/2."""
    own, j = sf.LorentzianEPRL(0.25, rho={0.5: 3, 1: 4}.__getitem__), [0.5] * 5 + [1] * 5
    found = pickle.loads(pickle.dumps(own)).vertex_tensor(j, shells=2)
    assert_close(found, sf.LorentzianEPRL(0.5).vertex_tensor(j, shells=2))
    with pytest.raises(ValueError, match="rho fails at the spin 2"):
        own.vertex(2, 0, shells=0)


def test_workers_and_checkpoints_know_the_function(tmp_path):
    simplex, options = sf.Triangulation([range(5)]), {"boundary": 1, "shells": 1, "checkpoint": tmp_path / "sum.txt"}
    found = sf.LorentzianEPRL(0.25, rho=lambda j: 4).state_sum(simplex, executor=Counting(), **options)
    assert_close(found, sf.LorentzianEPRL(0.5).state_sum(simplex, boundary=1, shells=1))
    with pytest.raises(ValueError, match="another problem"):
        sf.LorentzianEPRL(0.25, rho=lambda j: 5).state_sum(simplex, **options)


@pytest.mark.parametrize("value", [-1, math.nan, 1j, "1", None])
def test_bad_values(value):
    with pytest.raises(ValueError, match=r"rho\(1.0\) is"):
        sf.LorentzianEPRL(1, rho=lambda j: value).vertex(1, 0, shells=0)


def test_saddles_refuse_a_rho_that_is_far_from_gamma_j():
    with pytest.raises(ValueError, match="move any constant factor"):
        sf.LorentzianEPRL(1, rho=lambda j: 2 * j).saddle_vertex(10, sf.regular_normals())
