"""What the base of all models does for a model that lacks a call, or that has its own."""

import inspect

import pytest

import spinfoam as sf

FOAM_CALLS = "state_sum", "monte_carlo", "wave_function", "state_sum_cost"


def test_a_call_written_on_the_base_is_the_models_own():
    lorentzian = sf.LorentzianEPRL(1)
    assert sf.Model.vertex(sf.BC(), 2, exact=True) == sf.BC().vertex(2, exact=True)
    assert sf.Model.vertex(lorentzian, 1, 0, shells=2) == lorentzian.vertex(1, 0, shells=2)
    melon, options = sf.Triangulation.named("melon"), {"boundary": 0.5, "intertwiners": 0, "shells": 1}
    assert float(sf.Model.state_sum(lorentzian, melon, 1, **options)) == float(
        lorentzian.state_sum(melon, 1, **options)
    )


@pytest.mark.parametrize("call", FOAM_CALLS)
def test_only_the_lorentzian_model_shows_shells(call):
    assert {"shells", "gauge"} <= inspect.signature(getattr(sf.LorentzianEPRL, call)).parameters.keys()
    assert not {"shells", "gauge"} & inspect.signature(getattr(sf.BF, call)).parameters.keys()
    assert "shell" not in getattr(sf.BF, call).__doc__


@pytest.mark.parametrize("call", FOAM_CALLS)
@pytest.mark.parametrize("model", [sf.BF(), sf.LorentzianEPRL(1)])
def test_a_misspelt_keyword_is_refused(model, call):
    with pytest.raises(TypeError, match=f"{call}.. got an unexpected keyword argument 'shell'"):
        getattr(model, call)(sf.Triangulation.named("melon"), 1, boundary=0.5, shell=1)


def test_any_model_takes_the_lorentzian_keywords_at_their_defaults():
    sphere = sf.Triangulation.named("sphere")
    assert sf.BC().state_sum(sphere, 1, shells=None, gauge=None, extrapolate=False) == sf.BC().state_sum(sphere, 1)


def test_calls_that_a_model_lacks():
    model, state = sf.PonzanoRegge(), sf.FactoredState({1: 1}, {1: 1})
    assert isinstance(model, sf.Model) and sf.Model.contract(sf.EPR(), state) == sf.EPR().contract(state)
    for call, *more in ([model.contract], [model.expectation, {"j0": abs}], [model.marginal, "j0"], [model.cost]):
        with pytest.raises(NotImplementedError, match="PonzanoRegge does not offer boundary states; BC, EPR"):
            call(state, *more)
    with pytest.raises(TypeError, match="Lorentzian model only"):
        sf.BF().state_sum(sf.Triangulation.named("melon"), 1, boundary=1, shells=1)
