"""What users do with models, results and frames that once passed for something else."""

import io
import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from geometries import DELTA3

import spinfoam as sf

SPHERE = sf.Triangulation.named("sphere")


class Unweighted(sf.BF):
    def face(self, j, *, exact=False):
        return 1


class Thirds(sf.BF):
    def face(self, j, *, exact=False):
        return super().face(j, exact=exact) / 3


def test_the_face_of_a_subclass_is_used():
    assert Unweighted().state_sum(SPHERE, 0.5) == pytest.approx(20.332, abs=5e-4)
    assert float(Unweighted().monte_carlo(SPHERE, 0.5)) == pytest.approx(20.332, abs=5e-4)
    assert Unweighted().state_sum(SPHERE, 0.5, face=sf.BF().face) == pytest.approx(31760.144, abs=5e-4)
    assert Thirds().state_sum(SPHERE, 0.5, exact=True) == sf.BF().state_sum(SPHERE, 0.5, exact=True) * Fraction(
        1, 3**20
    )
    ours, plain = (
        Unweighted().wave_function(DELTA3, 3, boundary=1),
        sf.BF().wave_function(DELTA3, 3, boundary=1, face=lambda j: 1),
    )
    assert ours.entropy(ours.tetrahedra[:2]) == plain.entropy(plain.tetrahedra[:2])


@pytest.mark.parametrize("name", ["vertex", "edge"])
@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.state_sum(SPHERE, 0),
        lambda model: model.monte_carlo(SPHERE, 0),
        lambda model: model.wave_function(DELTA3, 1, boundary=1),
        lambda model: model.contract(sf.FactoredState(j={1: 1}, i={1: 1})),
        lambda model: model.vertex_tensor(1),
        lambda model: model.coherent_vertex(1, sf.regular_normals()),
        lambda model: model.saddle_vertex(1, sf.regular_normals()),
        lambda model: sf.effective_vertex(model, 1),
    ],
)
def test_other_overrides_get_a_warning(name, call):
    model = type("Mine", (sf.EPR,), {name: lambda self, *spins, **options: 1})()
    with pytest.warns(RuntimeWarning, match=f"Mine overrides {name}"):
        call(model)


def test_results_are_not_repeated_as_tuples():
    bc = sf.BC()
    results = [
        bc.state_sum(DELTA3, 3, boundary=1),
        bc.vertex(2, error=True),
        bc.vertex(2, log=True),
        bc.state_sum_cost(SPHERE, 1),
        sf.BF().vertex_tensor(1),
        sf.BF().saddles(1, sf.regular_normals())[0],
    ]
    for result in results:
        for arithmetic in (lambda x: 2 * x, lambda x: x * 2, lambda x: x + x):
            with pytest.raises(TypeError, match="takes no arithmetic; use a field"):
                arithmetic(result)
        assert len(result + (1,)) == len(result) + 1  # noqa: RUF005


def test_a_single_value_is_a_number():
    for options in ({}, {"log": True}, {"exact": True}, {"error": True}, {"error": True, "log": True}):
        result = sf.BC().state_sum(DELTA3, 3, boundary=1, **options)
        assert float(result) == pytest.approx(713 / 2916, rel=1e-13) and complex(result) == float(result)
    coherent = sf.BF().state_sum(DELTA3, 3, boundary=1, normals=sf.ReggeGeometry(DELTA3, 1).normals)
    assert complex(coherent) == coherent.values
    with pytest.raises(TypeError, match="use complex"):
        float(coherent)
    with pytest.raises(TypeError, match="has 4 values"):
        float(sf.BC().state_sum(DELTA3, 3, boundary=1, partial=True))
    with pytest.raises(OverflowError, match="1e-434"):
        float(sf.SignedLog(1, -1000))


@pytest.mark.parametrize("form", ["%d", "%.18e", "%.1f", "v_%d"])
def test_a_frame_that_lost_its_first_simplex_to_the_header(form):
    text = io.StringIO()
    np.savetxt(text, list(itertools.combinations(range(10, 16), 5)), form, ",")
    with pytest.warns(RuntimeWarning, match="header=None"):
        assert len(sf.Triangulation(pd.read_csv(io.StringIO(text.getvalue())))) == 5
    assert len(sf.Triangulation(pd.read_csv(io.StringIO(text.getvalue()), header=None))) == 6


def test_a_signature_with_locks():
    regina = pytest.importorskip("regina")
    if not hasattr(regina.Triangulation4, "hasLocks"):
        pytest.skip("needs Regina 7.4")
    assert sf.Triangulation("cPkbbbbaaaaaaaa.Ga").gluings == sf.Triangulation("cPkbbbbaaaaaaaa").gluings


OTHER_SIDE = sf.Triangulation([(0, 1, 3, 4, 5), (0, 2, 3, 4, 5), (1, 2, 3, 4, 5)])
TURN = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    "handle",
    [
        lambda normals: normals,
        dict,
        lambda normals: pickle.loads(pickle.dumps(normals)),
        lambda normals: {name: four.copy() @ TURN for name, four in normals.items()},
        lambda normals: {name[::-1]: np.round(-four, 12) for name, four in normals.items()},
    ],
)
def test_normals_follow_their_faces_across_a_pachner_move(handle):
    normals = handle(sf.ReggeGeometry(DELTA3, 1).normals)
    assert abs(complex(sf.BF().state_sum(OTHER_SIDE, 3, boundary=1, normals=normals))) == pytest.approx(
        8.943e-8, rel=1e-4
    )


def test_normals_that_were_reordered_by_hand_stay_so():
    lengths = {edge: 1 + 0.02 * n for n, edge in enumerate(DELTA3.edges)}
    normals, by_hand, in_place = sf.ReggeGeometry(DELTA3, lengths).normals, {}, {}
    for name, four in normals.items():
        order = [DELTA3.faces_of(name).index(face) for face in OTHER_SIDE.faces_of(name)]
        by_hand[name], in_place[name] = four[order], four.copy()
        in_place[name][:] = four[order]
    expected = abs(complex(sf.BF().state_sum(DELTA3, 3, boundary=1, normals=normals)))
    for given in (normals, by_hand, in_place):
        found = sf.BF().state_sum(OTHER_SIDE, 3, boundary=1, normals=given)
        assert abs(complex(found)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_long_work_is_announced_before_anything_slow(monkeypatch):
    monkeypatch.setattr("spinfoam._recipes.intertwiners.coherent_vector", None)
    monkeypatch.setattr("spinfoam._foams.sampling.strata.Strata.survey", None)
    options = {"cutoff": 3000, "boundary": 1000, "normals": sf.ReggeGeometry(DELTA3, 1).normals}
    assert 1e6 < sf.BF().state_sum_cost(DELTA3, **options).seconds < math.inf
    for call in (sf.BF().state_sum, sf.BF().monte_carlo, sf.EPR().monte_carlo):
        with pytest.raises((RuntimeWarning, ValueError, MemoryError), match="take roughly|of memory"):
            call(DELTA3, **options)
    for method in ("importance", "chains"):
        with pytest.raises(ValueError, match="years"):
            sf.BC().monte_carlo(SPHERE, 10_000, method=method)


def test_coherent_intertwiners_that_are_put_off_give_the_same_bits(monkeypatch):
    def results():
        normals = sf.ReggeGeometry(DELTA3, 1).normals
        some = {"cutoff": 3, "boundary": 1, "normals": dict(list(normals.items())[2:])}
        psi = sf.EPR().wave_function(DELTA3, **some)
        sums = sf.EPR().state_sum(DELTA3, **some).values, sf.EPR().monte_carlo(DELTA3, **some).value
        return psi.entropy(psi.tetrahedra[:1]), *(array.tolist() for array in sums)

    at_once = results()
    monkeypatch.setattr("spinfoam._foams.network.reader._AT_ONCE", 0)
    assert results() == at_once


def test_one_tetrahedron_under_two_names():
    melon = sf.Triangulation.named("melon")
    first, second = melon.boundary_tetrahedra
    with pytest.raises(ValueError, match="intertwiners has the tetrahedron .* twice"):
        sf.BF().state_sum(melon, 1, boundary=0.5, intertwiners={first: 0, (0, first[1][::-1]): 1, second: 1})
