"""What a correlated state leaves out at a tolerance, and its long runs."""

import contextlib
import itertools
import math
import pickle
import pickletools
import shutil
from fractions import Fraction

import correlated_sweep
import low_rank_sweep
import numpy as np
import pytest
from executors import Counting
from plain_sums import SHARE, TETRAHEDRA, gaussian, random_clusters, random_factors, random_matrix, terms
from samples import DATA

import spinfoam as sf
from spinfoam._contraction.correlations.series import Envelope, gaussian_series
from spinfoam._core.base.workspace import Workspace
from spinfoam._core.contraction.node_matrices import factorise

BC, EPR = sf.BC(), sf.EPR()


@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize("symmetric", [False, True])
def test_factors_have_nearly_the_least_rank(kind, symmetric):
    rng = np.random.default_rng(0)
    u, v = (
        np.linalg.qr(rng.normal(size=(30, 30)) + (1j * rng.normal(size=(30, 30)) if kind is complex else 0))[0]
        for _ in "uv"
    )
    values = np.repeat(0.2 ** np.arange(15), 2) * np.tile([1, -1], 15)  # in pairs, whose vectors mix freely
    matrix = u * values @ (u if symmetric else v).T
    matrix = (matrix + matrix.T) / 2 if symmetric else matrix
    left, right, signs, rest = factorise(np.stack([matrix.real, matrix.imag]), 1e-6, symmetric, Workspace())
    assert np.linalg.norm(matrix - left.T * signs @ right) == pytest.approx(rest, rel=1e-6) and rest < 1e-6
    assert len(signs) <= 19  # the singular values need 18
    assert (left == right).all() == symmetric and left.imag.any() == (kind is complex)


@pytest.mark.parametrize("stiffness", [0.02, 1e-5, 3, -0.01, 0.02j, 0.01 - 0.03j])
def test_the_series_is_within_its_bound(stiffness):
    shares, taus = np.arange(-20.0, 21), np.arange(-50.0, 51)
    envelope = Envelope([shares] * 5, [-(shares**2) / 20] * 5)
    series = gaussian_series(stiffness, taus, envelope, math.log(1e-5))
    values = sum(complex(factor) * np.exp(rate * taus) for factor, rate in zip(series.coefficients, series.rates))
    rest = (20 * math.pi) ** 1.25 * np.exp(-(taus**2) / 50) / math.sqrt(50 * math.pi)  # as large as those nodes allow
    missed = (rest * abs(values - np.exp(-stiffness * taus**2 / 2))).sum()
    assert missed <= math.exp(series.log_error) + 1e-10 < 1e-5
    assert len(series.rates) < (40 if abs(stiffness) < 1 else 102)


@pytest.mark.parametrize("kind", correlated_sweep.KINDS)
def test_the_error_is_within_its_estimate_and_rtol(kind):
    quickest = correlated_sweep.MODELS[:3]
    for rtol, true, error, rounding in correlated_sweep.compare(np.random.default_rng([0, len(kind)]), kind, quickest):
        assert true <= error + rounding and error <= max(rtol, 3 * rounding)


@pytest.mark.parametrize("name", ["BC", "EPR", "FK", "BF"])
def test_the_uncut_state_is_the_plain_sum(name):
    rng = np.random.default_rng(0)
    factors = random_factors(name, rng, wide=5)
    model, clusters, matrix = getattr(sf, name)(), random_clusters(factors, rng, [0, 3]), random_matrix(rng)
    state = sf.FactoredState(*factors, clusters=clusters)
    spins, values = terms(model, state, clusters)
    with correlated_sweep.uncut():
        value = model.contract(state.correlate(matrix, 1))
    assert value == pytest.approx((values * gaussian(spins, matrix, 1)).sum(), rel=1e-11, abs=0)


@pytest.mark.parametrize("label", ["i2", "j0", "j7"])
@pytest.mark.parametrize("intertwiners", ["coherent", "rovelli-speziale"])
def test_insertions_on_a_basis_of_low_rank(label, intertwiners):
    state = sf.semiclassical_state(EPR, 3, 8, intertwiners=intertwiners)
    shares = EPR.marginal(state, label)
    expected = sum((spin + 1) * share for spin, share in shares.items()) / sum(shares.values())
    with low_rank_sweep.eager():
        value = EPR.expectation(state, {label: lambda x: x + 1}, rtol=1e-3)
        marginal = EPR.marginal(state, label, rtol=1e-3)
    assert value == pytest.approx(expected, rel=1e-3)
    assert marginal == pytest.approx(shares, abs=1e-3 * max(map(abs, shares.values())))


def test_a_larger_tolerance_cuts_more_and_says_so():
    state = sf.semiclassical_state(BC, 5, (4, 1, 0))
    fine = BC.contract(state)
    value, error = BC.contract(state, rtol=1e-2, error=True)
    assert 1e-9 < abs(value / fine - 1) < error < 1e-2
    plain = BC.cost(sf.semiclassical_state(BC, 5, 4)).flop
    assert plain < BC.cost(state, rtol=1e-2).flop < BC.cost(state).flop / 1.5


def test_a_factor_of_rank_one_costs_one_row():
    def cost(function):
        faces = sf.semiclassical_state(BC, 6, 5).factors["j0"]
        return BC.cost(sf.FactoredState(faces, clusters={("j0", "j5", "j8", "j4"): function})).flop

    assert cost(lambda a, b, c, d: (1 + a * b) * (1 + c + d)) < cost(lambda a, b, c, d: 1 / (1 + a * c + b * d)) / 2


@pytest.mark.parametrize("faint", [1e-8, 1e-30])
def test_a_faint_entry_that_alone_couples_is_not_lost(faint):
    """Tetrahedron 0 wants j0 = 2, and tetrahedron 1 wants j0 = 4. Below rounding, the estimate cannot vouch for it."""
    rng = np.random.default_rng(0)

    def cluster(wanted):
        return {key: rng.normal() * (1 if key[0] == wanted else faint) for key in itertools.product((2, 4), repeat=4)}

    clusters = {("j0", "j5", "j8", "j4"): cluster(2), ("j0", "j1", "j6", "j9"): cluster(4)}
    state = sf.FactoredState({2: 1, 4: 1}, clusters=clusters)
    with (
        pytest.warns(sf.AccuracyWarning, match="are left out|misses rtol")
        if faint < 1e-16
        else contextlib.nullcontext()
    ):
        value = BC.contract(state, rtol=1e-4)
    assert value == pytest.approx(terms(BC, state, clusters)[1].sum(), rel=1e-4, abs=0)


def test_correlations_beyond_the_range_of_a_double():
    """The factors on the faces and on the tetrahedra are each about exp(±2000), and their product is not."""
    plain = sf.FactoredState({2: 1, 4: 1})
    laplacian = 200.0 * (7 * np.eye(10) - SHARE)
    expected = BC.vertex(2) + BC.vertex(4)
    assert BC.contract(plain.correlate(laplacian, 0)) == pytest.approx(expected, rel=1e-10)


def test_a_state_far_from_the_centre():
    plain, matrix = sf.FactoredState({5: 1, 6: -1j, 7: 0.5}).pin(j0=6, j1=6, j2=6), np.full((10, 10), 0.05)
    spins, values = terms(BC, plain)
    assert BC.contract(plain.correlate(matrix, 0)) == pytest.approx(
        (values * gaussian(spins, matrix, 0)).sum(), rel=1e-10, abs=0
    )


def test_sums_of_states_and_repeated_correlations():
    rng = np.random.default_rng(0)
    a = sf.CoherentState({1: 1, 2: 0.5j}, sf.regular_normals())
    b = sf.FactoredState({1: 2, 2: 1}, {1: 1, 2: -1}, normalized=True, clusters={("j0", "j4", "i0"): lambda *x: sum(x)})
    first, second = random_matrix(rng), random_matrix(rng)
    both = (300 * a - b).correlate(first, 1).correlate(second, 2).pin(j3=1)
    centre = np.linalg.solve(first + second, first @ np.ones(10) + second @ np.full(10, 2))
    assert abs(centre.imag).max() > 0.1  # so no single call could do it
    spins, values = terms(EPR, b.pin(j3=1), {("j0", "j4", "i0"): lambda *x: sum(x)})
    plain = (values * gaussian(spins, first, 1) * gaussian(spins, second, 2)).sum()
    coherent = EPR.contract(a.pin(j3=1).correlate(second, 2).correlate(first, 1))
    assert EPR.contract(both) == pytest.approx(300 * coherent - plain, rel=1e-9, abs=0)


def test_correlated_states_that_give_nothing():
    matrix = 0.1 * np.eye(10) + 0.05 * SHARE + 0.01
    tied = {("j0", "j4"): lambda a, b: a + b}
    for state in (
        sf.FactoredState({}, clusters=tied).correlate(matrix, 1),
        sf.FactoredState([{1: 1}] + [{2: 1, 4: 1}] * 9).correlate(matrix, 1),
        sf.FactoredState({2: 1, 4: 1}, clusters={("j0", "j4"): {}}),
        sf.FactoredState({2: 1, 4: 1}, clusters={("j0", "j4"): {(2, 2): 1}, ("j0", "j1"): {(4, 4): Fraction(1, 3)}}),
    ):
        assert BC.contract(state, error=True) == (0, 0)
    assert sf.BF().contract(sf.CoherentState([{0.5: 1}] + [{1: 1}] * 9, sf.regular_normals()), error=True) == (0, 0)


@pytest.mark.parametrize("label", ["i0", "k0"])
def test_cancellation_inside_a_tetrahedron_is_reported(label):
    model = EPR if label == "i0" else sf.FK()

    def state(weights):
        i = [weights if label == "i0" else {2: 1}] + [{2: 1}] * 4
        k = [weights] + [{2: 1}] * 19 if label == "k0" else None
        return sf.FactoredState({2: 1}, i, k, clusters={("j0", "j4"): lambda a, b: a + b})

    spins = (1, 2) if label == "i0" else (0, 2)
    x, y = (model.contract(state({spin: 1}), exact=True) for spin in spins)
    with pytest.warns(sf.AccuracyWarning, match="cancels"):
        value, error = model.contract(state({spins[0]: 1 / x, spins[1]: -(1 + Fraction(1, 10**9)) / y}), error=True)
    assert abs(value / -1e-9 - 1) <= error < 0.1


def test_a_series_that_cancels_is_reported():
    with pytest.warns(sf.AccuracyWarning, match="cancels"):
        BC.contract(sf.FactoredState({2: 1, 4: 1, 6: 1}).correlate(np.where(SHARE, 0, 0.2) + 0.5 * np.eye(10), 4))


LONG = [
    (BC, sf.semiclassical_state(BC, 3, (5, 1, 0.5))),
    (sf.EPRL(3), sf.semiclassical_state(sf.EPRL(3), 1, 12, intertwiners="coherent")),
    (sf.BF(), sf.semiclassical_state(sf.BF(), 1.5, (9, 1, 0), intertwiners="rovelli-speziale")),
]


@pytest.mark.parametrize(("model", "state"), LONG, ids=repr)
def test_threads_executors_restarts_and_pickles_change_no_bit(model, state, tmp_path):
    done = []
    expected = model.contract(state, rtol=1e-5, error=True, threads=1, progress=done.append)
    assert done == sorted(done) and done[-1] == 1
    assert model.contract(pickle.loads(pickle.dumps(state)), rtol=1e-5, error=True, threads=3) == expected
    assert model.contract(state, rtol=1e-5, error=True, executor=(whole := Counting())) == expected
    with pytest.raises(ConnectionError):
        model.contract(state, rtol=1e-5, checkpoint=tmp_path / "run", executor=(some := Counting(5)))
    rest = Counting()
    assert model.contract(state, rtol=1e-5, error=True, checkpoint=tmp_path / "run", executor=rest) == expected
    assert some.blocks and len(rest.blocks) < len(whole.blocks)
    names = {argument for _, argument, _ in pickletools.genops(pickle.dumps(state))}
    assert {name for name in names if str(name).startswith(("spinfoam", "numpy"))} == {"spinfoam"}


def test_a_checkpoint_tells_correlated_problems_apart(tmp_path):
    plain = sf.FactoredState({3: 1}, {1: 1, 2: 1})
    names = tuple(f"j{n}" for n in TETRAHEDRA[0])
    problems = [
        (sf.EPRL("1/3"), plain),
        (sf.EPRL(3), plain),
        (EPR, plain.correlate(np.ones((10, 10)), 3)),
        (EPR, plain.correlate(2 * np.ones((10, 10)), 3)),
        (EPR, sf.FactoredState({3: 1}, {1: 1, 2: 1}, clusters={names: lambda *_: 2})),
        (EPR, sf.FactoredState({3: 1}, {1: 1, 2: 1}, clusters={names: lambda *_: 3})),
        (EPR, sf.CoherentState({3: 1}, sf.regular_normals())),
        (EPR, sf.CoherentState({3: 1}, -sf.regular_normals())),
    ]
    for n, (model, state) in enumerate(problems):
        model.contract(state, checkpoint=tmp_path / str(n))
    assert len({(tmp_path / str(n)).read_text().splitlines()[0] for n in range(len(problems))}) == len(problems)


def stored_run(**options):
    state = sf.semiclassical_state(sf.BF(), 0.5, (9, 1, 0.5), intertwiners="coherent")
    return sf.BF().contract(state, rtol=1e-6, **options)


@pytest.mark.glibc
def test_a_stored_checkpoint_resumes_with_nothing_left_to_do(tmp_path):
    path = shutil.copy(DATA / "checkpoints-v1" / "correlated.txt", tmp_path)
    assert stored_run(checkpoint=path, executor=Counting(most=0)) == pytest.approx(stored_run(), rel=1e-12)
