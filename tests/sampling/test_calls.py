"""What `monte_carlo` takes and promises, whatever the value."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from executors import Counting
from manifolds import CP2_9, finer_sphere
from sampling_sweep import BC, BF, EPR, ON_THE_BALL, PUBLISHED, area, foam_named

import spinfoam as sf

SPHERE, MELON, BALL = map(foam_named, ("sphere", "melon", "ball"))
SIZES = {"importance": 3000, "chains": 150_000}
doubtful = pytest.mark.filterwarnings("ignore::spinfoam.AccuracyWarning")


def bits(method, scale=1, **options):
    cutoff = 4 if method == "importance" else 2
    result = BF.monte_carlo(BALL, cutoff, samples=scale * SIZES[method], method=method, **ON_THE_BALL, **options)
    assert SIZES[method] * scale / 2 < result.samples <= SIZES[method] * scale
    return result.value, result.standard_error, result.samples, result.effective_samples


@doubtful
@pytest.mark.parametrize("method", SIZES)
def test_the_same_seed_gives_the_same_bits(method, tmp_path):
    first = bits(method, threads=1)
    assert bits(method, threads=3) == bits(method, seed=0, checkpoint=tmp_path / "run") == first
    assert bits(method, seed=1)[0] != first[0]
    assert bits(method, checkpoint=tmp_path / "run", executor=Counting(0)) == first


@doubtful
@pytest.mark.process_pool
@pytest.mark.parametrize("method", SIZES)
def test_other_processes_give_the_same_bits(method):
    with ProcessPoolExecutor(2) as pool:
        assert bits(method, executor=pool) == bits(method)


@doubtful
@pytest.mark.parametrize("method", SIZES)
def test_a_checkpoint_resumes_and_goes_on_to_more_samples(method, tmp_path):
    path, afresh, resumed = tmp_path / "run", Counting(), Counting()
    with pytest.raises(ConnectionError):
        bits(method, checkpoint=path, executor=Counting(8))
    assert bits(method, checkpoint=path) == bits(method)
    assert bits(method, 3, checkpoint=path, executor=resumed) == bits(method, 3, executor=afresh)
    assert len(afresh.blocks) - len(resumed.blocks) >= 0.4 * len(afresh.blocks) and resumed.blocks
    with pytest.raises(ValueError, match="another problem"):
        bits(method, seed=1, checkpoint=path)


def test_it_stops_at_rtol_or_at_samples():
    result = BF.monte_carlo(BALL, 6, rtol=0.008, **ON_THE_BALL)
    assert 0.004 < result.standard_error / result.value <= 0.008
    usual = BC.monte_carlo(SPHERE, 4, **PUBLISHED)
    assert usual.standard_error <= 0.01 * usual.value and usual.method == "importance"
    with pytest.warns(sf.AccuracyWarning, match=r"stopped after .* misses rtol=0.0001"):
        assert BF.monte_carlo(BALL, 6, rtol=1e-4, samples=1e4, **ON_THE_BALL).samples <= 10_000
    with pytest.raises(ValueError, match="years.*raise rtol"):
        BF.monte_carlo(BALL, 10, rtol=1e-9, **ON_THE_BALL)


def test_chains_come_as_arrays():
    result = BC.monte_carlo(finer_sphere(2), 1, rtol=0.05, observable=[area, lambda j: j], **PUBLISHED)
    chains = result.chains
    assert result.method == "chains" and 1 <= result.r_hat < 1.1 and result.mean_sign == pytest.approx(1)
    assert chains["mean_spin"].shape == chains["sign"].shape == chains["log_term"].shape == (len(chains["sign"]), 50)
    assert chains["observable"][..., 1] == pytest.approx(chains["mean_spin"], rel=1e-12)
    assert chains["mean_spin"].mean() == pytest.approx(result.value[1], rel=0.2)
    assert 100 < result.effective_samples < result.samples / result.autocorrelation_time
    assert np.array_equal(pickle.loads(pickle.dumps(result)).chains["log_term"], chains["log_term"])


def test_the_log_term_is_that_of_a_labelling():
    """On the sphere at cutoff 1 the first term is 1, and the next has the four faces round an edge."""
    result = BC.monte_carlo(SPHERE, 1, rtol=0.1, method="chains", **PUBLISHED)
    spins, logs = result.chains["mean_spin"], result.chains["log_term"]
    bubble = {face: int(face[:2] == (0, 1)) for face in SPHERE.inner_faces}
    assert np.exp(logs[spins == 0]) == pytest.approx(1, rel=1e-12) and (spins == 0).any() and (spins == 0.2).any()
    assert np.exp(logs[spins == 0.2]) == pytest.approx(BC.state_sum(SPHERE, inner=bubble, **PUBLISHED), rel=1e-12)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: BC.monte_carlo(SPHERE, 8, samples=400, **PUBLISHED), "heavy tails"),
        (lambda: BC.monte_carlo(CP2_9, 3, samples=50_000, log=True), "annealing is too quick"),
        (lambda: BC.monte_carlo(finer_sphere(10), 2, samples=50_000, observable=area), "runs disagree"),
        (lambda: BC.monte_carlo(MELON, 12, boundary=1, face=lambda j: (-1) ** (j // 2), samples=3000), "mean sign"),
        (lambda: EPR.monte_carlo(CP2_9, 2, samples=300), "no sample had a term|annealing is too quick"),
        (
            lambda: BC.monte_carlo(MELON, 3, boundary=0, face=lambda j: j in (0, 3), samples=1e5, method="chains"),
            "gaps",
        ),
        (lambda: BC.monte_carlo(SPHERE, 3, samples=9000, observable=lambda j: j > 5), "zero in every sample"),
    ],
)
def test_a_result_says_when_not_to_trust_it(call, reason):
    with pytest.warns(sf.AccuracyWarning, match=reason):
        call()


def test_progress_rises_to_one():
    fractions = []
    BC.monte_carlo(SPHERE, 3, samples=20_000, progress=fractions.append, **PUBLISHED)
    assert fractions == sorted(fractions) and fractions[-1] == 1 and any(0.1 < one < 0.9 for one in fractions)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"samples": 0}, ValueError, "samples is 0"),
        ({"samples": 2.5}, ValueError, "samples is 2.5"),
        ({"samples": 10}, ValueError, "give at least"),
        ({"samples": 10, "method": "chains"}, ValueError, "give at least"),
        ({"rtol": 0}, ValueError, "rtol is 0"),
        ({"seed": -1}, ValueError, "seed is -1"),
        ({"seed": None}, ValueError, "seed is None"),
        ({"method": "metropolis"}, ValueError, "'importance' or 'chains'"),
        ({"observable": area}, ValueError, "needs a boundary state"),
        ({"observable": [], "intertwiners": 0}, TypeError, "observable is"),
        ({"observable": [area, 3], "intertwiners": 0}, TypeError, "observable is 3"),
        ({"observable": area, "intertwiners": 5}, ZeroDivisionError, "no expectation values"),
        ({"shells": 2}, TypeError, "Lorentzian model only"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        BF.monte_carlo(MELON, 4, boundary=0.5, **options)


def test_a_hopeless_exact_sum_points_here():
    with pytest.raises((ValueError, MemoryError), match="monte_carlo"):
        BC.state_sum(SPHERE, 60)
