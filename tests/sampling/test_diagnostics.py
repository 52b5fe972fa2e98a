"""Chains on odd foams, errors that are unknown, and R̂ against ArviZ."""

import math
import warnings

import numpy as np
import pytest
from geometries import DELTA3
from manifolds import finer_sphere
from sampling_sweep import BC, BF, PUBLISHED, area, foam_named, odd_miss

import spinfoam as sf
from spinfoam._foams.sampling.r_hat import r_hat

MELON = foam_named("melon")


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip("arviz")


@pytest.mark.parametrize("options", [{}, {"face": lambda j: j > 2}, {"face": lambda j: 30.0**-j}])
def test_chains_start_where_the_spins_couple(options):
    options = options | {"boundary": dict.fromkeys(DELTA3.boundary_faces, 2) | {(0, 1, 3): 6}}
    result, exact = BC.monte_carlo(DELTA3, 5, method="chains", **options), float(BC.state_sum(DELTA3, 5, **options))
    assert abs(result.value - exact) < 4 * result.standard_error < 0.05 * exact
    assert "face" in options or exact == pytest.approx(1.45375e-3, rel=1e-5)


@pytest.mark.parametrize("method", ["importance", "chains"])
def test_odd_foams(method):
    """Among the chains, seed 23 has two islands below its wall."""
    runs = [run for seed in [*range(1, 14), 23, 48, 61] if (run := odd_miss(method, seed))]
    assert all(miss < 4 or warned for miss, warned in runs)
    assert method == "importance" or sum(not warned for _, warned in runs) >= 6
    assert method == "importance" or runs[-3][0] < 4


@pytest.mark.parametrize("log", [True, False])
def test_an_error_that_one_run_carries_is_infinite(log):
    with pytest.warns(sf.AccuracyWarning, match="is unknown, and is given as inf"):
        result = BC.monte_carlo(finer_sphere(19 if log else 5), 3, samples=40_000, log=log, **PUBLISHED)
    assert result.standard_error == math.inf


def test_so_is_that_of_samples_that_were_all_zero():
    with pytest.warns(sf.AccuracyWarning, match="is unknown.*no sample had a term"):
        result = BC.monte_carlo(MELON, 9, boundary=1, edge=lambda *j: 0, samples=2000, log=True)
    assert result.value.log == -math.inf and result.standard_error == math.inf


@pytest.mark.parametrize("method", ["importance", "chains"])
def test_cutoffs_at_which_nothing_couples(method):
    uneven = dict(zip(MELON.boundary_faces, (1, 1, 5, 5)))
    for cutoff, boundary in ((1, 4), (1, uneven)):
        result = BC.monte_carlo(MELON, cutoff, boundary=boundary, method=method)
        assert (result.value, result.standard_error, result.effective_samples) == (0, 0, math.inf)
    options = {"boundary": 0.5, "intertwiners": 0, "partial": True}
    result, exact = BF.monte_carlo(MELON, 0.5, method=method, rtol=0.1, **options), BF.state_sum(MELON, 0.5, **options)
    assert result.value[0] == result.standard_error[0] == 0
    assert abs(result.value[1] - exact.values[1]) <= 4 * result.standard_error[1] < exact.values[1] / 2


@pytest.mark.parametrize("kind", ["normal", "cauchy", "tied", "wider", "drifting"])
def test_r_hat_is_that_of_arviz(kind, arviz):
    rng = np.random.default_rng(0)
    draws = rng.standard_cauchy((8, 50)) if kind == "cauchy" else rng.normal(size=(8, 50))
    draws[0] *= 1 + 9 * (kind == "wider")
    draws = draws.round() if kind == "tied" else draws + (kind == "drifting") * np.linspace(0, 3, 50)
    assert r_hat(draws) == pytest.approx(float(arviz.rhat({"x": draws})["x"]), rel=1e-10)
    assert (r_hat(draws) > 1.05) == (kind in ("wider", "drifting"))


def test_arviz_reads_the_chains(arviz):
    result = BC.monte_carlo(finer_sphere(2), 1, rtol=0.05, observable=[area, lambda j: j], **PUBLISHED)
    dataset = arviz.convert_to_dataset(result.chains)
    assert dataset["observable"].dims[:2] == ("chain", "draw") and dataset.sizes["draw"] == 50
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the sign never changes
        theirs = arviz.rhat(result.chains)
    largest = max(float(theirs[name].max()) for name in ("mean_spin", "log_term", "observable"))
    assert result.r_hat == pytest.approx(largest, rel=1e-6)
