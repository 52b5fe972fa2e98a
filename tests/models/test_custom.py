"""Models that users build from plain functions."""

import collections
import logging
import math
import pickle
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas
import pytest
from executors import Counting
from plain_foams import assert_close, odd_foam

import spinfoam as sf

BF, BC, LORENTZIAN = sf.BF(), sf.BC(), sf.LorentzianEPRL(0.5)
SPHERE, MELON, DELTA3, STAR = map(sf.Triangulation.named, ("sphere", "melon", "delta3", "star"))
# A small sum at cutoff 3.5. The samples that a sum begins with stop at spin 3.
SMALL = {"foam": MELON, "cutoff": 3.5, "boundary": 0.5, "inner": dict.fromkeys(MELON.inner_faces[:2], 2.5)}


def bf(j):
    return BF.vertex_tensor(j, normalized=True).values


def bc(j):
    return BC.vertex([2 * spin for spin in j])


def lorentzian(j):
    """No relabelling that moves tetrahedron 0 keeps it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.AccuracyWarning)  # a few are zero
        return LORENTZIAN.vertex_tensor(j, shells=0, threads=1).values


def test_no_symmetry_is_assumed():
    model = sf.CustomModel(lambda j: (1 + 2 * j[0]) * bf(j))
    assert model.state_sum(SPHERE, 0.5) == pytest.approx(1_129_562, abs=0.5)


def test_a_complex_vertex_stays_complex():
    assert sf.CustomModel(lambda j: 1j * bf(j)).state_sum(SPHERE, 0.5) == pytest.approx(-31_760.144, abs=1e-3)


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_copies_of_our_models_on_odd_foams(seed):
    foam, boundary = odd_foam(seed)
    options = {"boundary": boundary, "partial": True}
    assert_close(sf.CustomModel(bf, symmetric=True).state_sum(foam, 1.5, **options), BF.state_sum(foam, 1.5, **options))
    expected = LORENTZIAN.state_sum(foam, 1, boundary=boundary, shells=0, rtol=1e-8)
    assert_close(sf.CustomModel(lorentzian).state_sum(foam, 1, boundary=boundary, threads=1), expected)
    copy = sf.CustomModel(bc, face=lambda j: (2 * j + 1) ** 2, intertwiners=False, symmetric=True)
    expected = BC.state_sum(foam, 3, boundary={face: 2 * spin for face, spin in boundary.items()})
    assert_close(copy.state_sum(foam, 1.5, boundary=boundary), expected)


def test_half_whole_spins_without_intertwiners_get_no_signs():
    copy = sf.CustomModel(bc, face=lambda j: (2 * j + 1) ** 2, intertwiners=False)
    assert copy.state_sum(SPHERE, 0.5) == pytest.approx(2044985304067585 / 531441, rel=1e-13)


def test_a_complex_tensor_continues_the_real_ones():
    """With two simplices, Z is a quadratic polynomial in the t of the vertex BF + t L."""
    options = {"boundary": 0.5, "intertwiners": [np.array([0.6, 0.8j]), None], "threads": 1}

    def z(t):
        return sf.CustomModel(lambda j: bf(j) + t * 1e4 * lorentzian(j)).state_sum(MELON, 0.5, **options).values

    below, middle, above = map(z, (-1, 0, 1))
    assert_close(z(1j), middle + 1j * (above - below) / 2 - ((above + below) / 2 - middle))


def test_the_models_weights_and_the_calls_weights():
    def edge(*j):
        return 1 + 0.1j * sum(j)

    model = sf.CustomModel(bf, face=lambda j: 1 + j, edge=edge)
    options = {"boundary": 0.5, "vertex": lambda j: 1 + j[1]}
    expected = BF.state_sum(MELON, 1, face=lambda j: 1 + j, edge=lambda *j: edge(*j) * max(j), **options)
    assert_close(model.state_sum(MELON, 1, edge=max, **options), expected)
    assert model.face([0, 1.5]).tolist() == [1, 2.5] and sf.CustomModel(bf).face(1) == 3


def test_normals_and_fixed_intertwiners():
    geometry = sf.ReggeGeometry(DELTA3, dict.fromkeys(DELTA3.edges, 1))
    for options in ({"normals": geometry.normals}, {"intertwiners": [0, 2, None, 2, None, 0, 2, 1, None]}):
        sums = (model.state_sum(DELTA3, 3, boundary=1, **options) for model in (sf.CustomModel(bf), BF))
        assert_close(*sums, rel=1e-10)


def test_wave_functions():
    psi = sf.CustomModel(lambda j: (1 + 2j) * lorentzian(j)).wave_function(STAR, boundary=0.5)
    expected = LORENTZIAN.wave_function(STAR, boundary=0.5, shells=0)
    assert_close(psi.density_matrix(psi.tetrahedra[3:6]), expected.density_matrix(psi.tetrahedra[3:6]))


@pytest.mark.parametrize("method", ["importance", "chains"])
@pytest.mark.parametrize("intertwiners", [True, False])
def test_monte_carlo(method, intertwiners):
    model = sf.CustomModel(lambda j: (1 + 0.3j * j[1]) * (bf if intertwiners else bc)(j), intertwiners=intertwiners)
    options = {"boundary": 0.5} | ({"intertwiners": 0} if intertwiners else {})
    result = model.monte_carlo(MELON, 1.5, method=method, rtol=0.05, **options)
    expected = complex(model.state_sum(MELON, 1.5, **options))
    assert abs(result.value - expected) < 4 * result.standard_error + 1e-13 * abs(expected)


def test_each_vertex_is_asked_for_once_and_only_if_it_couples():
    calls = collections.Counter()
    buffers = threading.local()

    def vertex(j):
        """It hands out the same memory again and again."""
        calls[j] += 1
        values = bf(j)
        assert values.size
        buffer = vars(buffers).setdefault(str(values.shape), np.empty(values.shape))
        buffer[...] = values
        return buffer

    found = sf.CustomModel(vertex).state_sum(MELON, 2.5, boundary=0.5, threads=3)
    assert_close(found, BF.state_sum(MELON, 2.5, boundary=0.5))
    assert set(calls.values()) == {1} and len(calls) > 500


@pytest.mark.parametrize(
    "model",
    [
        sf.CustomModel(lambda j: (1 + j[0]) * bf(j), symmetric=True),
        sf.CustomModel(lambda j: abs(bf(j)), symmetric=True),
        sf.CustomModel(lorentzian, symmetric=True),
        sf.CustomModel(lambda j: 1 + 1j * j[9], intertwiners=False, symmetric=True),
    ],
)
def test_a_false_promise_is_refused(model):
    with pytest.raises(ValueError, match=r"symmetric=True is false: vertex\(\("):
        model.state_sum(SPHERE, 0.5)


class StubbornError(Exception):
    def __str__(self):
        return "no"


def failing(error):
    def vertex(j):
        if 3.5 in j:
            raise error
        return bf(j)

    return vertex


@pytest.mark.parametrize(
    ("vertex", "error", "message"),
    [
        (lambda j: bf(j)[0], ValueError, r"vertex\(\(0.5, .* has the shape"),
        (lambda j: 1.0, ValueError, "intertwiners=False"),
        (BF.vertex_tensor, TypeError, r"vertex\(\(0.5, .* gave a VertexTensor"),
        (lambda j: bf(j) * (math.nan if 3.5 in j else 1), ValueError, r"vertex\(\(.*3.5.* has the entry nan"),
        (failing(ZeroDivisionError("too large")), ZeroDivisionError, r"too large, in vertex\(\(.*3.5"),
        (failing(StubbornError()), RuntimeError, r"StubbornError in vertex\(\(.*3.5"),
    ],
)
def test_a_bad_vertex_names_its_spins(vertex, error, message):
    with pytest.raises(error, match=message):
        sf.CustomModel(vertex).state_sum(**SMALL)


@pytest.mark.parametrize("name", ["vertex", "face", "edge", "intertwiners", "symmetric", "key"])
def test_bad_arguments(name):
    with pytest.raises(TypeError, match=f"{name} is 3; "):
        sf.CustomModel(**{"vertex": bf, name: 3})


def test_calls_that_it_lacks():
    model = sf.CustomModel(bf)
    for call in (model.vertex, model.vertex_tensor, model.coherent_vertex):
        with pytest.raises(NotImplementedError, match="CustomModel does not offer"):
            call(1, 1)
    with pytest.raises(ValueError, match="not rational"):
        model.state_sum(SPHERE, 0.5, exact=True)


def test_pickles():
    model = sf.CustomModel(bf, key="mine")
    assert pickle.loads(pickle.dumps(model)) == model != sf.CustomModel(lorentzian, key="mine")


SETTINGS = {"factor": 1}


class Scaling:
    def __init__(self, factor):
        self.factor = factor

    def __call__(self, j):
        return self.factor if 3.5 in j else 1


def with_closure(factor):
    return lambda j: factor if 3.5 in j else 1


def with_global(factor):
    SETTINGS["factor"] = factor
    return lambda j: SETTINGS["factor"] if 3.5 in j else 1


def with_counter_beside(factor):
    state = {"calls": 0, "factor": factor}

    def vertex(j):
        state["calls"] += 1
        return state["factor"] if 3.5 in j else 1

    return vertex


def with_library_objects(factor):
    table, log = pandas.DataFrame({"factor": [factor]}), logging.getLogger("mine")

    def vertex(j):
        log.debug("at %s", j)
        return table.factor[0] if 3.5 in j else 1

    return vertex


def with_new_code(factor):
    return [lambda j: 1 if 3.5 in j else 1.0, lambda j: 2 if 3.5 in j else 1.0][factor - 1]


def small_sum(vertex, key=None, **options):
    return complex(sf.CustomModel(vertex, intertwiners=False, key=key).state_sum(**SMALL, **options))


@pytest.mark.parametrize(
    ("make", "key"),
    [
        (Scaling, None),
        (with_closure, None),
        (with_global, None),
        (with_counter_beside, None),
        (with_library_objects, None),
        (with_new_code, None),
        (with_closure, "mine"),
    ],
)
def test_a_checkpoint_never_serves_a_changed_function(make, key, tmp_path):
    path = tmp_path / "sum.txt"
    first = small_sum(make(1), key, checkpoint=path)
    assert small_sum(make(1), key, checkpoint=path, executor=Counting(most=0)) == first
    with pytest.warns(match="code or variables were different"):
        assert small_sum(make(2), key, checkpoint=path) == small_sum(make(2)) != first
    assert small_sum(make(1), key, checkpoint=path, executor=Counting(most=0)) == first


def test_a_checkpoint_refuses_another_model(tmp_path):
    small_sum(lambda j: 1, "mine", checkpoint=tmp_path / "sum.txt")
    for vertex, key in ((lambda j: 2, "mine"), (lambda j: 1, "other")):
        with pytest.raises(ValueError, match="another problem"):
            small_sum(vertex, key, checkpoint=tmp_path / "sum.txt")


@pytest.mark.filterwarnings("error")
def test_a_function_with_a_counter_and_a_cache_still_resumes(tmp_path):
    calls, cache = [], {}

    def vertex(j):
        calls.append(j)
        return cache.setdefault(j, 1 + j[1])

    first, count = small_sum(vertex, checkpoint=tmp_path / "sum.txt"), len(calls)
    assert small_sum(vertex, checkpoint=tmp_path / "sum.txt") == first
    assert len(calls) - count < count / 2


def test_sampling_keeps_its_bits_with_a_checkpoint(tmp_path):
    model, options = sf.CustomModel(lambda j: 1 + j[1], intertwiners=False), {"boundary": 0.5, "samples": 5000}
    expected = model.monte_carlo(MELON, 6, threads=1, **options).value
    for executor in (None, Counting(most=0)):
        found = model.monte_carlo(MELON, 6, checkpoint=tmp_path / "sum.txt", executor=executor, **options)
        assert found.value == expected


@pytest.mark.process_pool
def test_workers_get_lambdas_and_never_keep_an_old_one():
    with ProcessPoolExecutor(1) as pool:
        for vertex in map(with_closure, (1, 2, 1j)):
            assert small_sum(vertex, executor=pool) == small_sum(vertex)


def test_a_function_that_cannot_be_sent():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="vertex cannot be sent to a worker"):
        small_sum(lambda j: 1 + lock.locked(), executor=Counting())
