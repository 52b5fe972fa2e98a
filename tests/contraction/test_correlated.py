"""Each kind of correlated state, and each model, against the plain sum of its vertices."""

import numpy as np
import pytest
from plain_sums import (
    MODELS,
    STEPS,
    coherent_terms,
    gaussian,
    random_clusters,
    random_factors,
    random_matrix,
    terms,
)

import spinfoam as sf

HALF_SPINS = list(STEPS)
COHERENT = ["EPR", *STEPS]


def close(value):
    return pytest.approx(value, rel=1e-10, abs=0)


def check_marginal(model, state, label, spins, values):
    marginal = model.marginal(state, label)
    expected = [values[spins[label] == spin].sum() for spin in marginal]
    assert list(marginal) == list(state.factors[label])
    assert list(marginal.values()) == pytest.approx(expected, rel=0, abs=1e-10 * max(map(abs, expected)))


@pytest.mark.parametrize("name", HALF_SPINS)
@pytest.mark.parametrize("normalized", [False, True])
def test_bf_and_eprl(name, normalized):
    model, state = (
        MODELS[name],
        sf.FactoredState(*random_factors(name, np.random.default_rng(0), wide=6), normalized=normalized),
    )
    spins, values = terms(model, state)
    assert model.contract(state) == close(values.sum())
    for label in ("j0", "j5", "i2"):
        check_marginal(model, state, label, spins, values)
    observable = {"j4": lambda j: j * (j + 1), "i0": lambda i: 2 * i + 1}
    factor = spins["j4"] * (spins["j4"] + 1) * (2 * spins["i0"] + 1)
    assert model.expectation(state, observable) == close((factor * values).sum() / values.sum())
    step = STEPS[name]
    assert model.contract(state.pin(j5=step)) == close(values[spins["j5"] == step].sum())


def test_eprl_at_gamma_zero_is_epr():
    state = sf.FactoredState(*random_factors("EPR", np.random.default_rng(0)))
    assert sf.EPRL(0).contract(state) == sf.EPR().contract(state)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("nodes", [[0], [1, 2], range(5)], ids=["one", "two", "all"])
def test_factors_on_tetrahedra(name, nodes):
    rng = np.random.default_rng(len(nodes))
    factors = random_factors(name, rng, wide=6)
    clusters = random_clusters(factors, rng, nodes)
    model, state = MODELS[name], sf.FactoredState(*factors, normalized=len(nodes) == 2, clusters=clusters)
    spins, values = terms(model, state, clusters)
    value, error = model.contract(state, error=True)
    assert value == close(values.sum()) and error < 1e-10
    for label in sorted({"j0", "j5", "i0", "i1", "k0", "k14"} & set(spins)):
        check_marginal(model, state, label, spins, values)
    observable = dict.fromkeys({"j4", "i0", "i2", "k0"} & set(spins), lambda x: x + 2)
    factor = np.prod([spins[label] + 2 for label in observable], axis=0)
    assert model.expectation(state, observable) == close((factor * values).sum() / values.sum())


@pytest.mark.parametrize("name", ["BC", "EPR", "FK", "BF", "EPRL 1/3", "EPRL 3", "EPRL 5"])
@pytest.mark.parametrize("nodes", [[], [0, 1]], ids=["factored", "tied"])
def test_exactly(name, nodes):
    rng = np.random.default_rng(1)
    factors = random_factors(name, rng, exact=True, wide=3)
    clusters = random_clusters(factors, rng, nodes, exact=True)
    model, state = MODELS[name], sf.FactoredState(*factors, clusters=clusters)
    exact = model.contract(state, exact=True)
    assert exact == terms(model, state, clusters, exact=True)[1].sum()
    value, error = model.contract(state, error=True)
    assert abs(value / float(exact) - 1) <= error < 1e-10


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("kind", [float, complex])
def test_correlated_gaussians(name, kind):
    rng = np.random.default_rng([2, kind is float])
    model, plain = MODELS[name], sf.FactoredState(*random_factors(name, rng, wide=6), normalized=True)
    step = STEPS.get(name, 1)
    matrix, centre = random_matrix(rng, 0.3 / step**2, kind), step * rng.uniform(0.5, 2.5, 10)
    spins, values = terms(model, plain)
    values = values * gaussian(spins, matrix, centre)
    state = plain.correlate(matrix, centre)
    assert model.contract(state) == close(values.sum())
    check_marginal(model, state, "j5" if name == "BC" or kind is float else "i3", spins, values)
    assert model.contract(state.pin(j0=step)) == close(values[spins["j0"] == step].sum())


@pytest.mark.parametrize("name", COHERENT)
def test_coherent_states(name):
    rng = np.random.default_rng(3)
    model, faces = MODELS[name], random_factors(name, rng, wide=5)[0]
    normals = rng.normal(size=(5, 4, 3))
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    spins, values = coherent_terms(model, faces, normals)
    state = sf.CoherentState(faces, normals)
    assert model.contract(state) == close(values.sum())
    check_marginal(model, state, "j0", spins, values)
    shares = model.marginal(state, "i1")
    assert sum(shares.values()) == close(values.sum())
    largest = max(shares, key=lambda spin: abs(shares[spin]))
    assert model.contract(state.pin(i1=largest)) == close(shares[largest])
    matrix = random_matrix(rng)
    assert model.contract(state.correlate(matrix, 1.5)) == close((values * gaussian(spins, matrix, 1.5)).sum())
