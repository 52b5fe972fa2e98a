"""The plain programs of examples/plain give what the library gives."""

import importlib
import math
import runpy

import numpy as np
import pytest
from samples import TESTS

import spinfoam as sf

FOLDER = TESTS.parent / "examples" / "plain"
SCRIPTS = sorted(FOLDER.glob("*.py"))
UNEVEN = [2, 2, 1, 3, 1, 5, 6, 2, 6, 2]
SPHERE, DELTA3 = map(sf.Triangulation.named, ("sphere", "delta3"))


@pytest.fixture
def twin(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module


@pytest.mark.parametrize("j", [UNEVEN, [1] * 10, [7, 9, 11, 5, 7, 9, 5, 7, 11, 9], [1] + [2] * 9])
def test_the_bc_vertex(twin, j):
    assert twin("bc_vertex").bc_vertex(j) == pytest.approx(float(sf.BC().vertex(j, exact=True)), rel=1e-12)


def test_the_15j_symbol_and_the_epr_vertex(twin):
    values, axes = sf.BF().vertex_tensor(np.array(UNEVEN) / 2, normalized=True)
    weights = [np.random.default_rng(e).normal(size=len(axis)) for e, axis in enumerate(axes)]
    expected = np.einsum("abcde,a,b,c,d,e", values, *weights)
    assert twin("ladder").fifteen_j(UNEVEN, weights) == pytest.approx(expected, rel=1e-12)
    values, axes = sf.EPR().vertex_tensor(UNEVEN, normalized=True)
    largest = np.unravel_index(abs(values).argmax(), values.shape)
    i = [int(axis[place]) for axis, place in zip(axes, largest)]
    assert twin("epr_vertex").epr_vertex(UNEVEN, i) == pytest.approx(values[largest], rel=1e-12)


def test_the_fk_vertex(twin):
    j, i = [4, 2, 2, 2, 4, 4, 4, 4, 4, 4], [1, 1, 3, 1, 3]
    k = [4, 2, 1, 1, 3, 4, 2, 4, 2, 4, 1, 1, 1, 1, 4, 4, 1, 4, 4, 2]
    damping = math.prod(map(twin("contraction").damping, j + j, k))
    expected = sf.FK().vertex(j, i, k, normalized=True)
    assert expected and twin("epr_vertex").epr_vertex(j, i, k) * damping**0.5 == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("model", "kinds"), [(sf.BC(), 1), (sf.EPR(), 2), (sf.FK(), 3)], ids=repr)
def test_a_contraction(twin, model, kinds):
    weights = [{0: 0.3, 1: 1j, 2: 0.7 - 0.2j}, {0: 1, 1: -0.5j, 3: 2}, {0: 0.4, 1: 1 + 1j, 2: -1}][:kinds]
    expected = model.contract(sf.FactoredState(*weights, normalized=True))
    assert twin("contraction").contract(*weights) == pytest.approx(expected, rel=1e-10)


def test_the_lorentzian_vertex(twin):
    j = [1, 1, 2, 1, 1, 1, 2, 2, 1, 2]
    values, axes = sf.LorentzianEPRL(0.7).vertex_tensor(np.array(j) / 2, shells=1)
    largest = np.unravel_index(abs(values).argmax(), values.shape)
    i = [int(2 * axis[place]) for axis, place in zip(axes, largest)]
    assert twin("lorentzian_vertex").lorentzian_vertex(0.7, j, i, 1) == pytest.approx(values[largest], rel=1e-8)


@pytest.mark.parametrize(("foam", "cutoff", "boundary"), [(DELTA3, 3, 1), (DELTA3, 5, 2), (SPHERE, 1, None)])
def test_a_state_sum(twin, foam, cutoff, boundary):
    expected = float(sf.BC().state_sum(foam, cutoff, boundary=boundary))
    assert twin("state_sum").state_sum(foam.simplices, cutoff, boundary) == pytest.approx(expected, rel=1e-12)


def test_the_sampler(twin):
    mean, error = twin("sampler").mean_spin(SPHERE.simplices, 2, 40_000)
    assert abs(mean - sf.BC().state_sum(SPHERE, 2, observable={(0, 1, 2): lambda j: j})) < 3 * error < 0.05


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_each_is_short_and_runs_by_itself(twin, script, capsys):
    assert len(script.read_text("utf-8").splitlines()) < 100
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
