"""The one call by which every model gives its vertex, and the calls that a model lacks."""

import pickle

import numpy as np
import pytest

import spinfoam as sf

CASES = {
    "BF": (sf.BF(), {}),
    "EPR": (sf.EPR(), {}),
    "EPRL": (sf.EPRL(3), {}),
    "FK": (sf.FK(), {}),
    "Lorentzian": (sf.LorentzianEPRL(0.7), {"shells": 2, "gauge": 3}),
}


@pytest.mark.parametrize("name", CASES)
def test_legs_that_are_open_fixed_or_contracted(name):
    model, options = CASES[name]
    recipe = pickle.loads(pickle.dumps(model._recipe_at(options.get("shells"), options.get("gauge"))))
    if name == "FK":
        spins, whole = [1] * 10, model.state_sum(sf.Triangulation([range(5)]), boundary=1).values
    else:
        spins = [1, 1, 1, 1, 1, 2, 2, 2, 2, 2]
        whole = model.vertex_tensor(np.multiply(spins, recipe.step / 2), normalized=True, **options).values
    rng = np.random.default_rng(0)
    real, mixed = rng.normal(size=whole.shape[1]), rng.normal(size=(whole.shape[3], 2)) @ [1, 1j]
    values, errors = recipe.vertex(spins, [None, real, 1, mixed, None])
    expected = np.einsum("abde,b,d->ae", whole[:, :, 1], real, mixed)
    assert abs(values - expected).max() <= 2 * errors.max() < 1e-10 * abs(expected).max()
    assert recipe.vertex([1] + [0] * 9) is None


def test_bc_has_no_legs():
    value, error = sf.BC()._recipe.vertex([2] * 10)
    assert abs(value - 307 / 1500) <= error < 1e-13


def test_calls_that_a_model_lacks():
    model, state = sf.LorentzianEPRL(1), sf.FactoredState({1: 1}, {1: 1})
    assert isinstance(model, sf.Model) and sf.Model.contract(sf.EPR(), state) == sf.EPR().contract(state)
    for call in (model.contract, model.expectation, model.marginal, model.cost):
        with pytest.raises(NotImplementedError, match="LorentzianEPRL does not offer boundary states; BC, EPR"):
            call(state)
    with pytest.raises(TypeError, match="Lorentzian model only"):
        sf.BF().state_sum(sf.Triangulation.named("melon"), 1, boundary=1, shells=1)
