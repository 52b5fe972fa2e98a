"""Every instruction set that this processor runs gives the right answers."""

import gmpy2
import numpy as np
import pytest
from samples import REFERENCES, case, uneven

import spinfoam as sf
from spinfoam._core.base.workspace import Workspace
from spinfoam._core.simd import kernels
from spinfoam._results.arrays import product


@pytest.fixture
def select():
    before = kernels.active()

    def choose(name):
        kernels.select(name)
        sf.clear_caches()

    yield choose
    choose(before)


@pytest.mark.parametrize("name", kernels.supported())
def test_products_against_numpy(name, select):
    select(name)
    rng = np.random.default_rng(0)
    for m, n, k in [*rng.integers(1, 45, (30, 3)), (301, 70, 250)]:
        a, b = rng.normal(size=(1, m, k)), rng.normal(size=(1, k, n))
        assert product(a, b, Workspace()) == pytest.approx(a @ b, abs=1e-12)
    a, b = (rng.normal(size=shape) * [[[1]], [[1e-17]]] for shape in ((2, 7, 11), (2, 11, 9)))
    exact = np.frompyfunc(gmpy2.mpq, 1, 1)
    assert abs(exact(product(a, b, Workspace())).sum(0) - exact(a).sum(0) @ exact(b).sum(0)).max() < 1e-29


def results():
    values = [case(entry)[0].vertex(*case(entry)[1]) for entry in REFERENCES["vertices"] + REFERENCES["cancelling"]]
    values += [sf.BC().vertex(uneven(20)), sf.EPR().vertex(uneven(12), 13), sf.EPR().vertex(uneven(9), 9, rtol=1e-15)]
    values += [sf.recoupling.sixj_matrix(701, 700, 699, 700)[2][-1, -40]]
    values += [sf.LorentzianEPRL(1.2).vertex(*spins, shells=4) for spins in ((0.5, 1), (9, 12))]
    values += sf.LorentzianEPRL(0.1).vertex(uneven(3), 3, shells=5, partial=True).tolist()
    values += [sf.LorentzianEPRL(2).coherent_vertex(*sf.lorentzian_simplex(), shells=3).real]
    sizes = (sf.BC(), 3), (sf.BC(), 12), (sf.EPR(), 2), (sf.FK(), 2)
    return values + [model.contract(sf.semiclassical_state(model, j0, 5)) for model, j0 in sizes]


@pytest.mark.parametrize("name", kernels.supported())
def test_instruction_sets_agree(name, select):
    select(kernels.supported()[0])
    best = results()
    select(name)
    assert results() == (pytest.approx(best, rel=1e-10, abs=0) if name == "generic" else best)


@pytest.mark.parametrize("name", kernels.supported())
def test_single_precision_on_every_instruction_set(name, select):
    state = sf.semiclassical_state(sf.EPR(), 2, 1)
    select(kernels.supported()[0])
    best = sf.EPR().contract(state, rtol=1e-4)
    select(name)
    assert sf.EPR().contract(state, rtol=1e-4) == (pytest.approx(best, rel=1e-4) if name == "generic" else best)


def test_an_unknown_instruction_set_is_refused():
    with pytest.raises(ValueError, match="SPINFOAM_KERNELS.*generic"):
        kernels.select("mmx")
