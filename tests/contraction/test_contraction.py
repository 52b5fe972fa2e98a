import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from low_rank_sweep import only_full
from plain_sums import terms
from samples import MODELS, admissible

import spinfoam as sf
from spinfoam._contraction import floats
from spinfoam._contraction.ring import methods, program
from spinfoam._contraction.ring.clusters import tabulate

CLUSTERS = {
    "BC": {("j1", "j6", "j5"): lambda a, b, c: Fraction(a + 2 * b - c, 3), ("j9", "j0"): lambda a, b: a * b + 1},
    "EPR": {
        ("i0", "j5", "j0"): lambda i, b, a: Fraction(1 + i + 2 * a, 1 + b),
        ("j1", "i2", "j5"): lambda a, i, b: a - 2 * i + 3 * b * b,
    },
    "FK": {
        ("i0", "j0", "j5", "k0", "k5"): lambda i, a, b, k, n: Fraction(1 + i + 2 * a - k, 1 + b + 3 * n),
        ("k15", "k11", "j1", "i2"): lambda k, n, a, i: 1 + k - 2 * n + a * i,
    },
}


def random_state(name, seed, *, exact=False, clusters=False, normalized=False):
    """A different factor on every label, with gaps, few enough in all for a plain sum."""
    rng = np.random.default_rng(seed)

    def factor(spins):
        if exact:
            return {x: Fraction(int(rng.integers(1, 9)) * (-1) ** x, int(rng.integers(1, 5))) for x in spins}
        return {x: complex(*rng.normal(size=2)) for x in spins}

    def factors(count, wide, choices, narrow):
        chosen = {*wide, *rng.choice(count, 1).tolist()}
        return [factor(choices[rng.integers(len(choices))] if n in chosen else narrow) for n in range(count)]

    if name == "BC":
        labels = [factors(10, (0, 1, 5, 6, 9), [(0, 2, 3), (1, 2), (1, 2, 4)], (2,))]
    else:
        labels = [factors(10, (0, 1, 5), [(1, 2), (0, 1, 3)], (1,)), factors(5, (0, 2), [(0, 1), (1, 2)], (1,))]
    if name == "FK":
        labels.append(factors(20, (0, 5, 11, 15), [(0, 1), (0, 1, 2)], (1,)))
    return sf.FactoredState(*labels, normalized=normalized, clusters=CLUSTERS[name] if clusters else None)


def close(value):
    return pytest.approx(value, rel=1e-11, abs=0)


@pytest.mark.parametrize("name", CLUSTERS)
@pytest.mark.parametrize("clusters", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_against_the_plain_sum(name, clusters, seed):
    state = random_state(name, seed, clusters=clusters, normalized=seed == 1)
    assert MODELS[name].contract(state) == close(terms(MODELS[name], state, clusters and CLUSTERS[name])[1].sum())


@pytest.mark.parametrize("name", CLUSTERS)
@pytest.mark.parametrize("clusters", [False, True])
def test_exactly_against_the_plain_sum(name, clusters):
    model, state = MODELS[name], random_state(name, 7, exact=True, clusters=clusters)
    exact = model.contract(state, exact=True)
    assert isinstance(exact, gmpy2.mpq) and exact == terms(model, state, clusters and CLUSTERS[name], True)[1].sum()
    value, error = model.contract(state, error=True)
    assert abs(gmpy2.mpq(value.real) / exact - 1) <= error < 1e-10


@pytest.mark.parametrize(
    "labels",
    [
        [{0: 1, 1: -2, 2: 3, 3: Fraction(1, 3), 4: 1}],
        [{0: 1, 1: -2, 2: 3}, {0: 2, 1: -1, 2: 1}],
        [{1: -2, 2: 3}, {0: 2, 1: -1}, {0: 1, 1: 2}],
    ],
)
def test_equal_factors_take_the_symmetric_shortcuts(labels):
    model, state = MODELS[list(CLUSTERS)[len(labels) - 1]], sf.FactoredState(*labels)
    exact = model.contract(state, exact=True)
    value, error = model.contract(state, error=True)
    assert abs(gmpy2.mpq(value.real) / exact - 1) <= error < 1e-10


def test_the_forms_of_the_bc_step_agree(monkeypatch):
    rng = np.random.default_rng(0)
    supports = [sorted(rng.choice(np.arange(n % 3, 11), 5, replace=False).tolist()) for n in range(10)]
    states = [sf.FactoredState([{x: complex(*rng.normal(size=2)) for x in some} for some in supports])]
    states += [sf.semiclassical_state(sf.BC(), 7, 3), random_state("BC", 1)]
    values = []
    for chosen in (methods.Dense(), methods.Elliott()):
        monkeypatch.setattr(methods, "candidates", lambda _, chosen=chosen: [chosen])
        values.append([sf.BC().contract(state) for state in states])
    assert values[1] == close(values[0])


def test_the_cheaper_form_is_chosen():
    def method(alpha):
        state = tabulate(sf.BC()._recipe, sf.semiclassical_state(sf.BC(), 20, alpha))
        return floats.RingSums(sf.BC()._recipe, floats.InsertedState(state, [{}])).program.method.key

    assert (method(math.inf), method(5)) == ("dense", "elliott")


@pytest.mark.parametrize(
    ("name", "label"),
    [("BC", "j0"), ("BC", "j6"), ("EPR", "j1"), ("EPR", "j5"), ("EPR", "i2"), ("FK", "k0"), ("FK", "k11")],
)
def test_marginals_and_pins(name, label):
    model, state = MODELS[name], random_state(name, 3, clusters=True)
    spins, values = terms(model, state, CLUSTERS[name])
    marginal = model.marginal(state, label)
    assert list(marginal) == list(state.factors[label])
    for spin, value in marginal.items():
        assert value == close(values[spins[label] == spin].sum())
        pinned = state.pin(**{label: spin, "j9": 1 + (name == "BC")})
        assert model.contract(pinned) == close(
            values[(spins[label] == spin) & (spins["j9"] == 1 + (name == "BC"))].sum()
        )


@pytest.mark.parametrize("name", CLUSTERS)
def test_expectation_values_and_the_face_measure(name):
    model, state = MODELS[name], random_state(name, 4, exact=True)
    spins, values = terms(model, state, exact=True)
    other = {"BC": "j6", "EPR": "i0", "FK": "k5"}[name]
    observable = {"j0": lambda j: (j + 1) ** 2, other: {1: 3, 2: -1}}
    factor = (spins["j0"] + 1) ** 2 * np.select([spins[other] == 1, spins[other] == 2], [3, -1])
    expected = (values * factor.astype(object)).sum() / values.sum()
    assert model.expectation(state, observable, exact=True) == expected
    assert model.expectation(state, observable) == close(float(expected))
    measured = (values * math.prod(spins[f"j{n}"].astype(object) + 1 for n in range(10)) ** 2).sum()
    assert model.contract(state, face_measure=2, exact=True) == measured
    assert model.contract(state, face_measure=2) == close(float(measured))
    assert sum(model.marginal(state, "j0", exact=True).values()) == values.sum()


def test_linear_combinations():
    model, a, b = sf.EPR(), random_state("EPR", 0, exact=True), random_state("EPR", 1, exact=True)
    x, y = (model.contract(state, exact=True) for state in (a, b))
    assert model.contract(2 * a + b / 3 - a * Fraction(1, 2), exact=True) == 3 * x / 2 + y / 3
    assert model.contract(sum([np.complex128(2j) * a, -b])) == close(2j * float(x) - float(y))
    assert sum(model.marginal(2 * a + b, "j1").values()) == close(float(2 * x + y))
    assert model.expectation((a + b).pin(j0=1), {"j0": lambda j: 5 * j}) == close(5)


def test_states_that_give_nothing():
    assert [sf.BC().contract(sf.FactoredState({}), exact=exact) for exact in (False, True)] == [0, 0]
    assert sf.EPR().contract(sf.FactoredState({1: 1}, [{1: 1}] * 4 + [{1: 0}]), error=True) == (0, 0)
    assert sf.EPR().contract(sf.FactoredState({1: 1}, {7: 1}), error=True) == (0, 0)
    assert sf.BC().contract(sf.FactoredState([{1: 1}] + [{2: 1, 4: 1}] * 9), error=True) == (0, 0)
    assert sf.FK().contract(sf.FactoredState({1: 1}, {1: 1}, [{0: 1}] + [{1: 1}] * 19), error=True) == (0, 0)
    assert sf.BC().marginal(sf.FactoredState({}), "j0") == {}
    for exact in (False, True):
        with pytest.raises(ZeroDivisionError, match="Z is zero"):
            sf.BC().expectation(sf.FactoredState([{1: 1}] + [{2: 1}] * 9), {"j0": lambda j: j}, exact=exact)


@pytest.mark.parametrize("face", [0, 5])
@pytest.mark.parametrize("name", ["BC", "EPR"])
def test_cancellation_is_reported(name, face):
    model, rest = MODELS[name], [{2: 1}] * (name == "EPR")

    def state(weights):
        return sf.FactoredState([weights if n == face else {2: 1} for n in range(10)], *rest)

    x, y = (model.contract(state({j: 1}), exact=True) for j in (2, 4))
    nearly = state({2: 1 / x, 4: -(1 + gmpy2.mpq(1, 10**9)) / y})
    with pytest.warns(sf.AccuracyWarning, match="cancels"):
        value, error = model.contract(nearly, error=True)
    assert abs(value / -1e-9 - 1) <= error < 0.1
    assert model.contract(nearly, rtol=0.1) == value
    with pytest.raises(ZeroDivisionError, match="Z is zero"):
        model.expectation(state({2: 1 / x, 4: -1 / y}), {"j0": lambda j: j})


def test_weights_of_any_size():
    base = sf.BC().contract(sf.FactoredState({1: 1, 2: 2}))
    scaled = [{1: scale, 2: 2 * scale} for scale in (1e200, 1e-200) * 5]
    assert sf.BC().contract(sf.FactoredState(scaled)) == close(base)
    huge = sf.FactoredState({1: 1e100, 2: 2e100})
    with pytest.raises(OverflowError, match="Z is about 1e100"):
        sf.BC().contract(huge)
    assert sf.BC().expectation(huge, {"j0": lambda j: 1}) == close(1)
    # The only spins that couple weigh 1e-360 of the largest.
    with pytest.warns(sf.AccuracyWarning, match="zero within its error"):
        sf.BC().contract(sf.FactoredState([{2: 1}] + [{2: 1e-40, 9 + 30 * n: 1} for n in range(9)]))


def test_the_cost_is_known_in_advance():
    small, large = (sf.EPR().cost(sf.semiclassical_state(sf.EPR(), j0, 5), rtol=1e-15, threads=2) for j0 in (4, 10))
    assert 4e9 < small.flop < 2e10 and 5e12 < large.flop < 2e13
    assert small.memory < large.memory and 0 < small.seconds < large.seconds


def test_the_memory_of_bases_is_counted():
    state, measured = sf.semiclassical_state(sf.EPR(), 10, 5), 584e6  # the growth of the process's peak, on two threads
    assert measured < sf.EPR().cost(state, threads=2).memory < 1.2 * measured
    with only_full():
        assert sf.EPR().cost(state, threads=2).memory < 5e8


def test_threads_change_no_bit():
    state = sf.semiclassical_state(sf.FK(), 2, 5)
    assert len({sf.FK().contract(state, threads=n, error=True) for n in (1, 2, 5)}) == 1


def test_frozen_faces_give_the_tensor():
    rng = np.random.default_rng(0)
    j = admissible(rng, 1, 6)[0].tolist()
    values, axes = sf.EPR().vertex_tensor(j)
    weights = [rng.normal(size=len(axis)) for axis in axes]
    state = sf.FactoredState([{x: 1} for x in j], [dict(zip(axis, some)) for axis, some in zip(axes, weights)])
    assert sf.EPR().contract(state) == close(np.einsum("abcde,a,b,c,d,e", values, *weights))


def test_the_cost_of_a_wide_state_comes_from_a_sample(monkeypatch):
    state = sf.semiclassical_state(sf.EPR(), 3, 0.2)
    monkeypatch.setattr(program, "_SURVEY_TERMS", math.inf)
    counted = sf.EPR().cost(state)
    monkeypatch.setattr(program, "_SURVEY_TERMS", 0)
    sampled = sf.EPR().cost(state)
    assert sampled != counted and sampled.flop == pytest.approx(counted.flop, rel=0.2)
