"""Foams in the limit of many shells: whole sums, sampled corrections, chains and wave functions."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from command import main
from executors import Counting
from samples import DATA

import spinfoam as sf
from spinfoam._foams.limits.state_sums import LimitStateSum
from spinfoam._foams.network import symmetries
from spinfoam._lorentzian import deepening
from spinfoam._lorentzian.deepening import Prospects, next_attempt
from spinfoam._lorentzian.shells import Shells
from spinfoam._results.wrappers import RelativeErrors

KNOWN = json.loads((DATA / "limits.json").read_text("utf-8"))["melon"]
MODEL = sf.LorentzianEPRL(KNOWN["gamma"])
MELON, DELTA3, BALL, STAR = map(sf.Triangulation.named, ("melon", "delta3", "ball", "star"))
HALVES = {"boundary": 0.5, "intertwiners": 0}
FORCING = dict.fromkeys(DELTA3.boundary_faces, 0.5) | dict.fromkeys([(0, 1, 3), (0, 1, 4), (0, 1, 5)], 1.5)


@pytest.fixture(params=["whole", "sampled"])
def way(request, monkeypatch):
    monkeypatch.setattr(LimitStateSum, "_gains_by_sampling", lambda *_: request.param == "sampled")


def numbers(result):
    return np.asarray(getattr(result, "values", result))


def test_the_known_self_energy(way):
    sums, errors = MODEL.state_sum(MELON, 2, partial=True, error=True, **HALVES)
    assert sums.values[0] == errors[0] == 0 and errors.max() <= 1e-3
    assert (abs(sums.values[1:] / KNOWN["Z"][1:5] - 1) < errors[1:] + KNOWN["doubt"]).all()


SUMS = {
    "open": (MELON, 1, {"boundary": 0.5}),
    "closed": (sf.Triangulation.named("sphere"), 0.5, {}),
    "complex": (DELTA3, 3, {"boundary": 1, "normals": sf.ReggeGeometry(DELTA3, 1).normals}),
    "observable": (MELON, 1.5, HALVES | {"observable": {MELON.inner_faces[0]: lambda j: j * j}}),
    "held": (BALL, 1, HALVES | {"inner": dict.fromkeys(BALL.inner_faces[:2], 1)}),
    "steep": (
        DELTA3,
        3,
        {"boundary": FORCING, "intertwiners": None, "face": lambda j: Fraction(1, 10 ** int(200 * j))},
    ),
}


@pytest.mark.parametrize(("foam", "cutoff", "options"), SUMS.values(), ids=SUMS)
def test_against_many_shells_in_a_fixed_gauge(foam, cutoff, options, way):
    reference, doubt = MODEL.state_sum(foam, cutoff, shells=15, gauge=1, extrapolate=True, **options)
    found, error = MODEL.state_sum(foam, cutoff, rtol=2e-2, error=True, **options)
    assert type(found) is type(reference) and numbers(found).shape == numbers(reference).shape
    assert abs(numbers(found) - numbers(reference)).max() < (error + doubt) * abs(numbers(reference)).max()
    assert error < 2e-2 and doubt < 2e-2


def test_a_sum_whose_weights_are_all_zero(way):
    assert MODEL.state_sum(MELON, 1, face=lambda j: 0, **HALVES).values == 0


def test_logarithms(way):
    plain = MODEL.state_sum(MELON, 1, rtol=1e-2, **HALVES).values
    sign, log = MODEL.state_sum(MELON, 1, rtol=1e-2, log=True, **HALVES).values
    assert sign * math.exp(log) == pytest.approx(plain, rel=1e-12)


def test_the_numbering_of_a_foam_changes_only_the_rounding():
    simplices = [(0, 1, 2, 3, 4), (0, 1, 2, 3, 5), (0, 1, 2, 4, 5)]
    retyped = [(5, 0, 3, 2, 1), (4, 2, 5, 1, 0), (3, 1, 4, 0, 2)]
    norms = [
        np.linalg.norm(MODEL.state_sum(sf.Triangulation(foam), 1.5, boundary=0.5, rtol=4e-4).values)
        for foam in (simplices, retyped)
    ]
    assert norms[0] == pytest.approx(norms[1], rel=1e-10)


@pytest.mark.parametrize(("foam", "cutoff", "options"), [SUMS["open"], SUMS["closed"], (BALL, 0.5, HALVES)])
def test_the_best_gauge_keeps_all_symmetries(foam, cutoff, options, monkeypatch):
    counts, usable = [], symmetries.usable
    monkeypatch.setattr(symmetries, "usable", lambda summand: counts.append(len(found := usable(summand))) or found)
    found = numbers(MODEL.state_sum(foam, cutoff, shells=1, gauge="best", **options))
    monkeypatch.setattr(symmetries, "usable", symmetries.trivial)
    plain = numbers(MODEL.state_sum(foam, cutoff, shells=1, gauge="best", **options))
    assert abs(found - plain).max() < 1e-11 * abs(plain).max() and counts == [len(foam.symmetries)]


def test_sampled_errors_cover_the_limit():
    runs = [MODEL.monte_carlo(MELON, 3, seed=seed, rtol=2e-2, **HALVES) for seed in range(10)]
    misses = np.array([(run.value - KNOWN["Z"][6]) / run.standard_error for run in runs])
    assert abs(misses).max() < 3.5 and 0.3 < np.sqrt((misses**2).mean()) < 1.7
    assert all(run.standard_error <= 2e-2 * run.value for run in runs)


@pytest.mark.filterwarnings("ignore:the standard error")
def test_a_bound_on_the_samples():
    result = MODEL.monte_carlo(MELON, 6, samples=1500, partial=True, **HALVES)
    assert result.samples <= 1500
    assert (abs(result.value[1:7] - KNOWN["Z"][1:]) < 3.5 * result.standard_error[1:7]).all()
    with pytest.raises(ValueError, match="samples is 100; give at least"):
        MODEL.monte_carlo(MELON, 6, samples=100, **HALVES)


def test_sampled_expectation_values():
    observables = [{MELON.inner_faces[0]: lambda j: j}, lambda j: j == 0]
    result = MODEL.monte_carlo(MELON, 2, observable=observables, rtol=3e-3, **HALVES)
    mean, error = MODEL.state_sum(MELON, 2, observable=observables[0], rtol=1e-2, error=True, **HALVES)
    assert abs(result.value[0] - mean) < 3 * result.standard_error[0] + error * mean and 0 < result.value[1] < 1
    assert abs(MODEL.state_sum(MELON, 2, observable=observables[0], shells=1, **HALVES) / mean - 1) > 2e-2


@pytest.mark.filterwarnings("ignore:the standard error")
@pytest.mark.parametrize("options", [{"rtol": 3e-2}, {"shells": 8, "extrapolate": True, "samples": 4_000_000}])
def test_chains(options):
    result = MODEL.monte_carlo(MELON, 1, method="chains", **options, **HALVES)
    assert abs(result.value - KNOWN["Z"][2]) < 3.5 * result.standard_error < 0.2 * result.value


def test_neither_threads_nor_a_restart_change_a_bit(tmp_path):
    def sampled(**options):
        result = MODEL.monte_carlo(MELON, 4, rtol=3e-2, partial=True, **HALVES, **options)
        return result.value.tolist(), result.standard_error.tolist()

    expected = sampled(threads=1, checkpoint=tmp_path / "run")
    assert sampled(threads=3) == sampled(checkpoint=tmp_path / "run", executor=Counting(most=0)) == expected


def test_a_tolerance_out_of_reach(way, monkeypatch):
    monkeypatch.setattr(deepening, "_WORTH_A_TRY", 0.1)
    with pytest.warns(sf.AccuracyWarning, match="from the shells that it leaves out"):
        result, error = MODEL.state_sum(MELON, 0.5, rtol=1e-11, error=True, **HALVES)
    assert abs(result.values / KNOWN["Z"][1] - 1) < error + KNOWN["doubt"] < 1e-3


def test_a_long_sum_says_so_first():
    with pytest.raises(ValueError, match="would take roughly .* years"):
        MODEL.state_sum(MELON, 50, boundary=25, rtol=1e-6)


@pytest.mark.parametrize("options", [HALVES, {"boundary": 6, "normals": sf.ReggeGeometry(DELTA3, 1).normals}])
def test_the_cost_counts_the_shells(options):
    foam = DELTA3 if "normals" in options else MELON
    few, many = (MODEL.state_sum_cost(foam, 4, shells=count, **options).flop for count in (1, 15))
    loose, tight = (MODEL.state_sum_cost(foam, 4, rtol=rtol, **options).flop for rtol in (1e-2, 1e-5))
    assert many > 10 * few and tight > 10 * loose


@pytest.mark.parametrize(
    ("foam", "options"), [(DELTA3, {"boundary": 0.5, "cutoff": 1.5}), (MELON, {"boundary": 1, "cutoff": 1})]
)
def test_a_wave_function_is_that_of_the_state_sum(foam, options, way):
    values = MODEL.state_sum(foam, **options, shells=14, gauge=1, extrapolate=True).value.values
    values = values.reshape(len(values) ** 2, -1) / np.linalg.norm(values)

    def distance(**shells):
        psi = MODEL.wave_function(foam, **options, **shells)
        return abs(psi.density_matrix(psi.tetrahedra[:2]) - values @ values.T).max()

    assert distance() < 5e-4 < distance(shells=1)


def test_a_wave_function_that_is_kept_as_a_network():
    def volume(**options):
        psi = MODEL.wave_function(STAR, boundary=1, **options)
        return psi.mean(sf.Volume(psi.tetrahedra[0]) * sf.Volume(psi.tetrahedra[1]))

    few, many = (volume(shells=count, gauge="best") for count in (7, 15))
    assert volume() == pytest.approx(volume(gauge=2, rtol=3e-4), rel=1e-3)
    assert volume() == pytest.approx(many + (many - few) / ((17 / 9) ** 2 - 1), rel=1e-3)  # the tail falls as N⁻²


def test_the_commands(tmp_path, capsys):
    def rows(line):
        assert main([*line.split(), "--gamma", "0.1", "--output", str(tmp_path / "out.json")]) == 0
        return json.loads((tmp_path / "out.json").read_text())["rows"]

    assert rows("vertex lorentzian --j 1 --i 1 --error")[0]["error"] == MODEL.vertex(1, 1, error=True).error
    assert rows("vertex lorentzian --j 1 --i 1 --shells 2 --gauge best")[0]["vertex"] == MODEL.vertex(1, 1, shells=2)
    expected = abs(MODEL.coherent_vertex(1, sf.regular_normals(), rtol=1e-2))
    assert rows("coherent lorentzian --j 1 --rtol 1e-2")[0]["abs"] == pytest.approx(expected, rel=1e-9)
    melon = "sum lorentzian melon --boundary 1/2 --intertwiners 0 --cutoff 1"
    assert rows(melon)[-1]["Z"] == pytest.approx(KNOWN["Z"][2], rel=1e-3)
    assert rows(f"{melon} --samples 1000")[-1]["Z"] == pytest.approx(KNOWN["Z"][2], rel=3e-3)
    assert rows("operators lorentzian star --j 1/2")[0]["entropy"] == pytest.approx(math.log(2), rel=1e-6)


def test_rounding_in_single_precision_is_not_taken_for_a_tail():
    """In a sum that cancels, each further shell would only magnify that noise, up to 39 of them."""
    shells, prospects = Shells(15, None, (), True, True, True), Prospects(6, lambda count: 1.0)
    noisy = next_attempt(shells, RelativeErrors(rounding=1.6e-3, tail=1e-2), 1e-2, prospects)
    clean = next_attempt(shells, RelativeErrors(rounding=1e-6, tail=1.1e-2), 1e-2, prospects)
    assert not noisy.is_single and clean.is_single and clean.count > 15
