"""Changes to the library's own models: vertex=, complex weights, and a face amplitude for each face."""

import cmath
import functools
import math
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
from executors import Counting
from plain_foams import PlainFoam, assert_close, odd_foam

import spinfoam as sf

BF, BC = sf.BF(), sf.BC()
SPHERE, MELON, DELTA3 = map(sf.Triangulation.named, ("sphere", "melon", "delta3"))


def dimension(j):
    return 2 * j + 1


def turning_face(j):
    return dimension(j) * cmath.exp(0.3j * j * (j + 1))


def turning_edge(*j):
    return 1 + 0.1j * sum(j) + 0.05 * max(j)


def uneven_weight(j):
    return 1 + 0.5 * j[0] + 0.2j * j[7] - 0.1 * j[3] * j[5]


@functools.cache
def plain_melon():
    return PlainFoam(BF, MELON, [0, 0.5, 1], dict.fromkeys(MELON.boundary_faces, 0.5))


@pytest.mark.filterwarnings("ignore:the state sum is zero")  # as some single labellings are
@pytest.mark.parametrize(
    ("model", "unit", "options"),
    [
        (BF, 0.5, {}),
        (BC, 1, {}),
        (sf.EPR(), 1, {}),
        (sf.EPRL(3), 0.5, {}),
        (sf.LorentzianEPRL(0.7), 0.5, {"shells": 1}),
    ],
)
@pytest.mark.parametrize("seed", [0, 3])
def test_all_weights_at_once_on_odd_foams(model, unit, options, seed):
    foam, boundary = odd_foam(seed, unit)
    plain = PlainFoam(model, foam, [0, unit, 2 * unit], boundary, **options)
    faces = {name: lambda j, n=n: turning_face(j) + n * j for n, name in enumerate(foam.inner_faces)}
    weights = {"face": faces, "edge": turning_edge, "vertex": uneven_weight}
    assert_close(model.state_sum(foam, 2 * unit, boundary=boundary, **weights, **options), plain.sum(**weights))


def test_a_weight_that_lacks_the_foams_symmetry():
    assert BF.state_sum(SPHERE, 0.5, vertex=lambda j: 1 + 2 * j[0]) == pytest.approx(1_129_562, abs=0.5)


@pytest.mark.parametrize(
    "vertex",
    [
        lambda j: 1 / (1 + sum(j)),
        lambda j: 1j ** round(2 * sum(j)),
        lambda j: 3 if j[1:4] == (1, 0, 0.5) else 1,
        lambda j: 1e-200 * (1 + j[1]),
    ],
)
def test_weights_on_a_symmetric_foam(vertex):
    sign, log = BF.state_sum(MELON, 1, boundary=0.5, vertex=vertex, log=True).values
    scale = abs(vertex((0.5,) * 10))
    expected = plain_melon().sum(dimension, vertex=lambda j: vertex(j) / scale)
    assert_close(sign * np.exp(log - 2 * math.log(scale)), expected)


@pytest.mark.parametrize("change", [2, 1j, 1e130])
def test_a_weight_that_shows_its_nature_only_at_large_spins(change, tmp_path):
    """No sample sees it, so the sum must start again. A checkpoint then resumes the second start."""

    def factor(j):
        return change if j == 3.5 else 1

    face = next(face for face in MELON.inner_faces if face[1] == (0, 3, 4))  # it is j[1] in both simplices
    expected = BF.state_sum(MELON, 3.5, boundary=0.5, face={face: lambda j: dimension(j) * factor(j) ** 2})
    options = {"boundary": 0.5, "checkpoint": tmp_path / "sum.txt", "vertex": lambda j: factor(j[1])}
    assert_close(BF.state_sum(MELON, 3.5, **options), expected)
    assert_close(BF.state_sum(MELON, 3.5, executor=Counting(most=0), **options), expected)


def test_a_symmetric_weight_keeps_the_foams_symmetries():
    plain, even, uneven = (BC.state_sum_cost(SPHERE, 2, vertex=vertex).flop for vertex in (None, sum, lambda j: j[0]))
    assert even < 3 * plain and uneven > 5 * plain


def test_exact_sums_take_rational_weights():
    weights = {"vertex": lambda j: Fraction(1, 1 + j[0] + 2 * j[6]), "face": {DELTA3.inner_faces[0]: lambda j: j + 2}}
    exact = BC.state_sum(DELTA3, 3, boundary=1, exact=True, **weights).values.item()
    plain = PlainFoam(BC, DELTA3, [0, 1, 2, 3], dict.fromkeys(DELTA3.boundary_faces, 1))
    assert float(exact) == pytest.approx(float(plain.sum(**weights)), rel=1e-13)
    for name in ("vertex", "face"):
        with pytest.raises(ValueError, match="needs rational weights"):
            BC.state_sum(DELTA3, 3, boundary=1, exact=True, **{name: lambda j: 1j})


def test_faces_that_are_not_named_keep_the_models_amplitude():
    first, second, *_ = MELON.inner_faces
    faces = {first: turning_face, second: lambda j: j}
    expected = plain_melon().sum(dict.fromkeys(MELON.inner_faces, dimension) | faces)
    assert_close(BF.state_sum(MELON, 1, boundary=0.5, face=faces), expected)


def test_steep_complex_weights():
    """The boundary forces a spin whose weight is below a double's range, beside the largest."""

    def face(j):
        return gmpy2.mpc(0.6, 0.8) * gmpy2.mpfr(3) ** -(j * (j + 2))

    options = {"boundary": dict.fromkeys(DELTA3.boundary_faces, 30) | {(0, 1, 3): 88}, "log": True}
    sign, log = BC.state_sum(DELTA3, 32, face=face, **options).values
    real_sign, _ = BC.state_sum(DELTA3, 32, face=lambda j: abs(face(j)), **options).values
    assert float(log) == pytest.approx(-950.6302365, abs=1e-7)
    assert complex(sign) == pytest.approx((0.6 + 0.8j) * real_sign, rel=1e-12)


def test_many_phases_leave_a_small_error():
    chain = sf.Triangulation([range(n, n + 5) for n in range(100)])
    z, error = BC.state_sum(chain, boundary=1, edge=lambda *j: cmath.exp(0.8j), error=True)
    assert complex(z) == pytest.approx(cmath.exp(0.8j * 99) * float(BC.state_sum(chain, boundary=1)), rel=1e-12)
    assert error < 1e-11


@pytest.mark.parametrize("method", [None, "importance", "chains"])
def test_complex_observables(method):
    first, second, *_ = MELON.inner_faces
    state = np.array([0.8, 0.3j])
    plain, weights = plain_melon(), {"face": turning_face, "vertex": lambda j: 1 + 0.2j * j[1]}

    def mean(function):
        return (state @ plain.sum(**weights, observable=function) @ state) / (state @ plain.sum(**weights) @ state)

    observable = {first: lambda j: cmath.exp(1j * j), second: lambda j: j + 1j}
    expected = mean(lambda j: cmath.exp(1j * j[first]) * (j[second] + 1j))
    options = {"boundary": 0.5, "intertwiners": [state] * 2, **weights}
    if method is None:
        assert BF.state_sum(MELON, 1, observable=observable, **options) == pytest.approx(expected, rel=1e-12)
        return
    observables = [observable, {first: lambda j: j}]
    result = BF.monte_carlo(MELON, 1, observable=observables, method=method, rtol=0.03, **options)
    misses = abs(result.value - [expected, mean(lambda j: j[first])])
    assert (misses < 4 * result.standard_error + 1e-13).all()


@pytest.mark.parametrize("method", ["importance", "chains"])
def test_sampled_sums_carry_the_phase(method):
    """The first face is real or imaginary by its spin alone, and the second may not be 0."""
    first, second, *_ = MELON.inner_faces
    faces = {first: lambda j: dimension(j) * 1j ** round(2 * j), second: lambda j: j}
    options = {"boundary": 0.5, "face": faces, "edge": turning_edge, "vertex": uneven_weight}
    result = BF.monte_carlo(MELON, 1.5, method=method, rtol=0.1, **options)
    misses = abs(result.value - BF.state_sum(MELON, 1.5, **options).values)
    assert (misses < 4 * result.standard_error + 1e-13 * abs(result.value).max()).all()


def test_the_lorentzian_limit_takes_a_weight():
    model, options = sf.LorentzianEPRL(0.1), {"boundary": 0.5, "intertwiners": 0, "rtol": 1e-2}
    weighted = model.state_sum(MELON, 1, vertex=lambda j: cmath.exp(0.2j * sum(j)), **options)
    on_faces = model.state_sum(MELON, 1, face=lambda j: dimension(j) * cmath.exp(0.4j * j), **options)
    assert complex(weighted) == pytest.approx(cmath.exp(0.8j) * complex(on_faces), rel=1e-4)


def test_wave_functions_take_the_weights():
    weights = {"face": turning_face, "edge": turning_edge, "vertex": uneven_weight}
    psi, values = BF.wave_function(MELON, 1, boundary=0.5, **weights), plain_melon().sum(**weights).ravel()
    assert_close(psi.density_matrix(psi.tetrahedra), np.outer(values, values.conj()) / np.vdot(values, values))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"vertex": 2}, TypeError, "vertex is 2; give a function"),
        ({"vertex": lambda j: j}, ValueError, r"vertex\(\(0.5, .*return one number"),
        ({"vertex": lambda j: math.nan}, ValueError, r"vertex\(\(0.5, .*must be finite"),
        ({"vertex": lambda j: None}, TypeError, r"vertex\(\(0.5, .*real or complex number"),
        ({"vertex": lambda j: Fraction(1, 10**400)}, OverflowError, r"vertex\(\(0.5, .*scale the function"),
        ({"face": lambda j: 1 / j}, ZeroDivisionError, r"in face\(0.0\)"),
        ({"edge": lambda *j: {}[j]}, KeyError, r"in edge\(0.0, 0.0, 0.5, 0.5\)"),
        ({"face": {MELON.boundary_faces[0]: abs}}, ValueError, "not among foam.inner_faces"),
        ({"face": {MELON.inner_faces[0]: 3}}, TypeError, r"face\[.*\] is 3; give a function"),
    ],
)
def test_bad_weights(options, error, message):
    with pytest.raises(error, match=message):
        BF.state_sum(MELON, 1, boundary=0.5, **options)


def test_chains_do_not_start_where_a_weight_is_zero():
    """The smallest spins have no weight, and the next smallest have nearly all of it."""

    def vertex(j):
        return (sum(j) > 0) * 0.3 ** sum(j)

    result = BC.monte_carlo(SPHERE, 2, vertex=vertex, method="chains", rtol=0.1)
    assert abs(result.value - BC.state_sum(SPHERE, 2, vertex=vertex)) < 4 * result.standard_error
