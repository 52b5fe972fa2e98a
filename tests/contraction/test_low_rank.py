"""Traces of low rank against the full ones."""

from unittest import mock

import low_rank_sweep as sweep
import numpy as np
import pytest
from executors import Counting

import spinfoam as sf
from spinfoam._contraction import ring_sums as plans
from spinfoam._contraction.low_rank import program as low_rank
from spinfoam._contraction.ring.clusters import tabulate

EPR = sf.EPR()
WIDE = sf.semiclassical_state(EPR, 2, 1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", sweep.KINDS)
def test_the_error_is_within_its_estimate_and_rtol(kind, seed):
    rows = sweep.compare(sweep.random_case(np.random.default_rng([seed, len(kind)]), kind, 0.75))
    assert rows
    for rtol, true, error, rounding in rows:
        assert true <= error + rounding and error <= max(rtol, 3 * rounding)


STUDIES = [
    lambda **run: sf.graviton_propagator(EPR, 3, 5, **run),
    lambda **run: sf.graviton_propagator(sf.FK(), 2, 3, **run),
    lambda **run: sf.graviton_propagator(sf.BC(), 9, 4, **run),
    lambda **run: sf.propagate(EPR, "9-1", 2, 2, **run).amplitude,
    lambda **run: sf.propagate(EPR, "4-1", 2, 2, **run).amplitude,
    lambda **run: sf.propagate(sf.FK(), "4-6", 2, 3, **run).amplitude,
]


@pytest.mark.parametrize("study", STUDIES)
def test_the_studies(study):
    with sweep.only_full():
        expected = study()
    with sweep.eager():
        values = study(rtol=1e-4)
    assert 1e-12 < abs(values - expected).max() / abs(expected).max() < 1e-4


def test_a_ring_of_lower_rank_than_a_panel():
    """Tetrahedron 0 is held so that few states pass through it."""
    state = sf.semiclassical_state(EPR, 3, 3).pin(j0=1, j5=1, j8=1, j4=1, i0=0)
    with sweep.only_full():
        expected = EPR.contract(state)
    with sweep.eager():
        assert EPR.contract(state, rtol=1e-9) == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_library_chooses_it_and_saves_work():
    def flop(rtol):
        sf.clear_caches()
        value = EPR.contract(WIDE, rtol=rtol)
        return value, sum(workspace.flop for workspace in sf._running.threads._idle)

    with sweep.only_full():
        expected, full = flop(1e-3)
    value, less = flop(1e-3)
    assert value == pytest.approx(expected, rel=1e-3, abs=0) and less < full / 2
    large = sf.semiclassical_state(EPR, 9, 5)
    assert EPR.cost(large, rtol=1e-6).flop < EPR.cost(large).flop / 2 < EPR.cost(large, rtol=1e-15).flop / 6


def test_threads_executors_and_restarts_change_no_bit(tmp_path):
    expected = EPR.contract(WIDE, rtol=1e-5, error=True, threads=1)
    whole = Counting()
    assert EPR.contract(WIDE, rtol=1e-5, error=True, threads=3) == expected
    assert EPR.contract(WIDE, rtol=1e-5, error=True, executor=whole) == expected
    assert {label[0] for label in whole.blocks} == {low_rank.FULL, low_rank.ESTIMATE}
    done = []
    for most in (20, len(whole.blocks) - 30):
        with pytest.raises(ConnectionError):
            EPR.contract(WIDE, rtol=1e-5, checkpoint=tmp_path / "run", executor=(some := Counting(most)))
        done += some.blocks
    rest = Counting()
    assert EPR.contract(WIDE, rtol=1e-5, error=True, checkpoint=tmp_path / "run", executor=rest) == expected
    assert sorted(done + rest.blocks) == sorted(whole.blocks)


@pytest.mark.parametrize("finished", [10, 10**6])
def test_full_blocks_of_an_earlier_release_are_used(finished, tmp_path):
    """With no low rank, the keys are those of version 0.1.0, which test_stored_data.py checks."""
    with sweep.only_full():
        expected = EPR.contract(WIDE)
        try:
            EPR.contract(WIDE, checkpoint=tmp_path / "run", executor=(before := Counting(finished)))
        except ConnectionError:
            assert finished == 10
    value = EPR.contract(WIDE, rtol=1e-5, checkpoint=tmp_path / "run", executor=(after := Counting()))
    assert value == pytest.approx(expected, rel=1e-5, abs=0) and bool(after.blocks) == (finished == 10)
    assert not {label[:2] for label in before.blocks} & {label[1:3] for label in after.blocks}


def in_doubles():
    return mock.patch.object(low_rank, "_FINEST_FOR_SINGLES", 1)


@pytest.mark.parametrize("model", [EPR, sf.FK(), sf.BF(), sf.EPRL("1/3")])
def test_single_precision_serves_a_coarse_tolerance(model):
    shape = {"intertwiners": "coherent"} if model != sf.FK() else {}
    state = sf.semiclassical_state(model, 3, 5, **shape)
    with sweep.eager():
        value = model.contract(state, rtol=1e-4, executor=(run := Counting()))
        with in_doubles():
            expected = model.contract(state, rtol=1e-4)
    assert any(label[0] == low_rank.SINGLE_ESTIMATE and label[3] for label in run.blocks)
    assert 1e-12 < abs(value / expected - 1) < 1e-4


def test_doubles_take_over_where_singles_cancel():
    factors = WIDE.factors
    nudged = {spin: weight * (1 + 1e-6 * spin) for spin, weight in factors["j0"].items()}
    state = WIDE + -1 * sf.FactoredState(nudged, factors["i0"], normalized=True)
    with sweep.only_full():
        expected = EPR.contract(state, rtol=1e-3)
    with sweep.eager():
        value = EPR.contract(state, rtol=1e-3, executor=(run := Counting()))
    assert {low_rank.ESTIMATE, low_rank.SINGLE_ESTIMATE} <= {label[0] for label in run.blocks}
    assert value == pytest.approx(expected, rel=1e-3)


def test_a_checkpoint_that_began_in_doubles_is_used(tmp_path):
    with in_doubles():
        expected = EPR.contract(WIDE, rtol=1e-3, checkpoint=tmp_path / "run")
    assert EPR.contract(WIDE, rtol=1e-3, checkpoint=tmp_path / "run", executor=Counting(0)) == expected


def test_a_big_job_has_tasks_for_hundreds_of_cores():
    state = tabulate(EPR._recipe, sf.semiclassical_state(EPR, 14, 5))
    plan = plans.RingSums(EPR._recipe, plans.InsertedState(state, [{}]))
    costs = [low_rank.expected_flop([pair], 1e-10) for pair in plan.low_rank(1e-10).survey(plan.program.pairs)]
    assert sum(costs) > 200 * max(costs)
