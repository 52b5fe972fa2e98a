"""A checkpoint records its plans, so that a version with other times or other rules finds all its blocks."""

import gzip

import numpy as np
import pytest
import released
from executors import Counting
from samples import DATA

import spinfoam as sf
from spinfoam import _costs

SPHERE, MELON, DELTA3, BALL = map(sf.Triangulation.named, ("sphere", "melon", "delta3", "ball"))
BC, BF, EPR, LORENTZIAN = sf.BC(), sf.BF(), sf.EPR(), sf.LorentzianEPRL(1.2)
HALVES = {"boundary": 0.5, "intertwiners": 0}
NORMALS = sf.ReggeGeometry(DELTA3, 1).normals
ROWS = [[n / 2] * 10 for n in range(1, 7)]

pytestmark = pytest.mark.filterwarnings("ignore:the standard error", "error:checkpoint")

# Each call, and the settings that a later version might change, so that it would plan other blocks.
CASES = {
    "sum": (
        lambda **run: BF.state_sum(MELON, 6, boundary=0.5, **run),
        {"_foams.summing.layouts._MOST_AVERAGED": 0, "_foams.summing.floats._BLOCK_SECONDS": 1e-3},
    ),
    "coherent sum": (
        lambda **run: BF.state_sum(DELTA3, 18, boundary=6, normals=NORMALS, rtol=1e-6, **run),
        {"_foams.network.network._SMALL_VERTEX": 1e99, "_foams.summing.floats._BLOCK_SECONDS": 1e-3},
    ),
    "importance": (
        lambda **run: BF.monte_carlo(BALL, 4, samples=4000, **HALVES, **run),
        {"_foams.sampling.importance._EVEN_SHARE": 0.5, "_foams.sampling.importance._MEMORY": 0.5},
    ),
    "chains": (
        lambda **run: BC.monte_carlo(SPHERE, 3, samples=100_000, method="chains", **run),
        {"_foams.sampling.annealing._FIRST_SWEEPS": 5, "_foams.sampling.sides._INERTIA": 0.2},
    ),
    "shells": (
        lambda **run: LORENTZIAN.vertex_tensor(2, shells=5, **run),
        {"_lorentzian.shell_sums._LEAST_FLOP": 1e3, "_lorentzian.shell_sums._LAST_STEP_SHARE": 1},
    ),
    "batch": (
        lambda **run: LORENTZIAN.vertex(ROWS, 1, shells=3, **run),
        {"_lorentzian.shell_sums._BRIEF": 1e4, "_lorentzian.jobs._SMALL": 0},
    ),
    "limit": (
        lambda **run: LORENTZIAN.vertex(1, 1, rtol=2e-4, **run),
        {"_lorentzian.deepening.COUNTS": (3, 7, 9, 13, 17, 21, 27, 35)},
    ),
    "contraction": (
        lambda **run: EPR.contract(sf.semiclassical_state(EPR, 5, 5), rtol=1e-3, **run),
        {"_contraction.ring.program._LEAST_FLOP": 1e6, "_contraction.low_rank.program._PANELS": 0.4},
    ),
    "sampled boundary": (
        lambda **run: LORENTZIAN.contract(sf.semiclassical_state(LORENTZIAN, 1, 8), shells=0, samples=128, **run),
        {"_foams.boundaries.proposals._WIDENING": 2, "_foams.boundaries.amplitudes._BLOCK_SECONDS": 0.05},
    ),
    "correlated": (
        lambda **run: BC.contract(sf.semiclassical_state(BC, 2, (5, 1, 0.5)), rtol=1e-3, **run),
        {"_contraction.budget.rounds._FIRST_CUT": 2.0**-12},
    ),
}


def values(result):
    return np.ravel(getattr(result, "values", getattr(result, "value", result)))


def change(monkeypatch, settings):
    for name, value in settings.items():
        monkeypatch.setattr(f"spinfoam.{name}", value)


def refit_times(monkeypatch):
    monkeypatch.setattr(_costs.SamplingTimes, "DRAWING", 1e-4)
    monkeypatch.setattr(_costs.ShellTimes, "SETTING_UP", 0.05)


@pytest.mark.parametrize("name", CASES)
def test_a_later_planner_finishes_an_interrupted_run(name, tmp_path, monkeypatch):
    call, settings = CASES[name]
    whole, resumed, later, path = Counting(), Counting(), Counting(), tmp_path / "run"
    expected = values(call(checkpoint=path, executor=whole))
    *kept, _ = path.read_text().splitlines()
    path.write_text("\n".join(kept))
    change(monkeypatch, settings)
    call(executor=later)
    assert later.keys != whole.keys
    found = values(call(checkpoint=path, executor=resumed))
    assert len(resumed.keys) == 1
    assert abs(found - expected).max() <= (0.05 if name == "importance" else 1e-9) * abs(expected).max()


def test_a_later_version_goes_on_to_more_samples_with_all_the_earlier_ones(tmp_path, monkeypatch):
    def call(samples, **run):
        return BF.monte_carlo(BALL, 4, samples=samples, checkpoint=tmp_path / "run", **HALVES, **run)

    first, more = Counting(), Counting()
    before = call(4000, executor=first)
    change(monkeypatch, CASES["importance"][1] | {"_version.__version__": "9.0"})
    refit_times(monkeypatch)
    after = call(6000, executor=more)
    drawn = sum(label[2] - label[1] for _, label in more.keys if len(label) == 3)
    assert 0 < drawn <= after.samples - before.samples
    assert abs(float(after) - float(before)) < 4 * float(before.standard_error)


def test_a_sampled_limit_keeps_its_terms_when_the_times_are_fitted_again(tmp_path, monkeypatch):
    def call(**run):
        return LORENTZIAN.monte_carlo(MELON, 3, rtol=0.05, checkpoint=tmp_path / "run", **HALVES, **run)

    first, resumed = Counting(), Counting()
    before = call(executor=first)
    refit_times(monkeypatch)
    after = call(executor=resumed)
    terms = [sum(label[-1] - label[-2] for _, label in run.keys) for run in (first, resumed)]
    assert terms[1] < terms[0] / 10
    assert abs(float(after) - float(before)) < 2 * float(before.standard_error)


def test_the_samples_of_075167a_are_found_by_a_later_planner(tmp_path, monkeypatch):
    call, path = released.LATER_SUMS["sampled-shells"], tmp_path / "run"
    path.write_bytes(gzip.decompress((DATA / "checkpoints-075167a" / "sampled-shells.txt.gz").read_bytes()))
    expected = float(call())
    refit_times(monkeypatch)
    change(monkeypatch, {"_foams.sampling.importance._EVEN_SHARE": 0.9})
    assert float(call()) != expected
    assert float(call(checkpoint=path, executor=Counting(most=0))) == pytest.approx(expected, rel=1e-10)
