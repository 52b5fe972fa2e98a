"""BF, EPRL, whole tensors, fusion coefficients and coherent vertices."""

import itertools
import math
from fractions import Fraction

import gmpy2
import magnetic
import numpy as np
import pytest
from samples import admissible, configurations

import spinfoam as sf
from spinfoam import recoupling as rc
from spinfoam._running.run import Run
from spinfoam._vertex.coherent import through_fusion

THIRD, HALF = Fraction(1, 3), Fraction(1, 2)


def twice(spins):
    return [round(2 * x) for x in spins]


def sides(gamma, j):
    return twice(abs(1 - gamma) * Fraction(x) / 2 for x in j), twice((1 + gamma) * Fraction(x) / 2 for x in j)


def random_normals(rng):
    normals = rng.normal(size=(5, 4, 3))
    return normals / np.linalg.norm(normals, axis=2, keepdims=True)


def small_eprl(gamma, count):
    """Uneven spins whose magnetic tensors are small, and that leave an intertwiner to choose."""
    for j, i in zip(*configurations(np.random.default_rng(1), sf.EPRL(gamma), 3000, 1)):
        minus, plus = sides(gamma, j)
        sizes = [
            math.prod((a + 1) * (b + 1) for a, b in zip(*(magnetic.faces(s, e) for s in (minus, plus))))
            for e in range(5)
        ]
        if np.count_nonzero(j) in (7, 6) and max(sizes) < 5000 and count:
            count -= 1
            yield j, i, minus, plus
    assert count == 0


def test_bf_against_magnetic_indices():
    for j, i in zip(*configurations(np.random.default_rng(0), sf.BF(), 25, 4)):
        expected = abs(magnetic.fifteen_j(twice(j), twice(i)))
        assert abs(sf.BF().vertex(j, i, normalized=True)) == pytest.approx(magnetic.denoised(expected), rel=1e-11)


def test_the_sign_of_bf_is_that_of_its_definition():
    for j, i in zip(*configurations(np.random.default_rng(1), sf.BF(), 20, 7)):
        t, a, m = twice(j), twice(i), np.arange(25)
        rungs = [
            rc.sixj(a[e], t[e], t[5 + e], a[(e + 1) % 5], m, t[5 + (e - 1) % 5]) * (a[e] + 1) ** 0.5 for e in range(5)
        ]
        assert sf.BF().vertex(j, i, normalized=True) == pytest.approx(
            magnetic.denoised(((m + 1) * math.prod(rungs)).sum()), rel=1e-11
        )


@pytest.mark.parametrize("gamma", [THIRD, HALF, 3])
def test_eprl_against_magnetic_indices(gamma):
    model, rng, seen = sf.EPRL(gamma), np.random.default_rng(2), 0
    for j, i, minus, plus in small_eprl(gamma, 4):
        expected = abs(magnetic.fused(minus, plus, twice(j) * 2, twice(i)))
        seen += expected > 1e-12
        assert abs(model.vertex(j, i, normalized=True)) == pytest.approx(magnetic.denoised(expected), rel=1e-10)
        assert model.vertex(j, i) == pytest.approx(float(model.vertex(j, i, exact=True)), rel=1e-10, abs=0)
        normals = random_normals(rng)
        expected = magnetic.coherent_spin4(minus, plus, twice(j), normals)
        assert model.coherent_vertex(j, normals) == pytest.approx(expected, rel=1e-10, abs=0)
    assert seen > 1


def test_gamma_zero_is_epr():
    j, i = configurations(np.random.default_rng(3), sf.EPR(), 30, 4)
    assert sf.EPRL(0).vertex(j, i, exact=True).tolist() == sf.EPR().vertex(j, i, exact=True).tolist()
    assert sf.EPRL(0).vertex(j, i, normalized=True).tolist() == sf.EPR().vertex(j, i, normalized=True).tolist()


def test_gamma_and_the_spins_that_it_allows():
    assert sf.EPRL(1 / 3) == sf.EPRL("1/3") == sf.EPRL(THIRD) != sf.EPRL(0.5)
    with pytest.raises(ValueError, match=r"j\[2\] is 2.*nearest allowed spins are 1.5 and 3"):
        sf.EPRL(THIRD).vertex([3, 3, 2] + [3] * 7, 1)
    with pytest.raises(ValueError, match="nearest allowed spins are 0 and 1"):
        sf.EPRL(0).vertex_tensor(0.5)
    with pytest.raises(ValueError, match="largest supported"):
        sf.EPRL(9).vertex(9000, 1)
    for gamma in (1, -1, math.pi, math.nan, "x", None):
        with pytest.raises(ValueError, match="gamma is"):
            sf.EPRL(gamma)


@pytest.mark.parametrize(("model", "top"), [(sf.BF(), 9), (sf.EPR(), 3), (sf.EPRL(THIRD), 2), (sf.EPRL(3), 3)])
@pytest.mark.parametrize("normalized", [False, True])
def test_the_tensor_holds_every_vertex(model, top, normalized):
    for j in configurations(np.random.default_rng(4), model, 3, top)[0]:
        values, axes = model.vertex_tensor(j, normalized=normalized)
        expected = model.vertex(j, np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1), normalized=normalized)
        assert values == pytest.approx(expected, rel=1e-10, abs=1e-13 * abs(expected).max())


def test_the_bf_tensor_squares_to_bc():
    values, axes = sf.BF().vertex_tensor(6.5, normalized=True)
    assert axes[0].tolist() == list(range(14))
    assert (values**2).sum() == pytest.approx(sf.BC().vertex(13), rel=1e-13)
    assert (values == sf.BF().vertex_tensor(6.5, normalized=True, threads=1).values).all()
    assert sf.BF().vertex_tensor([0.5] + [0] * 9).values.size == 0


def test_fusion_coefficients_are_the_9j_product():
    j, k, i = [3, 4, 5, 2], [2, 3, 4, 1], 3
    a, b, values = sf.FK().fusion(j, i, k)
    expected = (-1.0) ** ((a[:, None] - b) // 2) * np.sqrt(np.outer(a + 1, b + 1) * (2 * i + 1))
    for p, q in ((0, 1), (2, 3)):
        ninej = rc.ninej(j[p], j[q], a[:, None], j[p], j[q], b, 2 * k[p], 2 * k[q], 2 * i)
        expected *= ninej * math.sqrt((2 * k[p] + 1) * (2 * k[q] + 1))
    assert values == pytest.approx(expected, rel=1e-14, abs=0)
    assert not sf.EPR().fusion(j, 30).values.any()


def test_fusion_coefficients_join_two_bf_tensors():
    model = sf.EPRL(3)
    j, i = (spins[0] for spins in configurations(np.random.default_rng(8), model, 1, 3))
    minus, plus = (sf.BF().vertex_tensor(np.array(side) / 2, normalized=True).values for side in sides(3, j))
    for e in range(5):
        plus = np.tensordot(plus, model.fusion(magnetic.faces(j, e), i[e]).values, (0, 1))
    sign = (-1) ** sum(sides(3, j)[1])
    assert sign * (minus * plus).sum() == pytest.approx(model.vertex(j, i, normalized=True), rel=1e-11, abs=0)


def test_published_coherent_values():
    # From the results stored in github.com/qudx54632/spinfoam-continuum-numerics.
    normals = sf.regular_normals()
    values = [abs(sf.BF().coherent_vertex(j, normals)) for j in (0.5, 1, 2)]
    assert values == pytest.approx([5.486968450e-3, 2.809970125e-4, 5.152179593e-6], rel=2e-10, abs=0)
    assert abs(sf.EPRL(THIRD).coherent_vertex(3, normals)) == pytest.approx(1.44774707e-9, rel=4e-9, abs=0)


def test_coherent_bf_against_magnetic_indices_with_its_phase():
    rng = np.random.default_rng(5)
    for j in admissible(rng, 12, 4):
        normals = random_normals(rng)
        normals[0, :2] = [[0, 0, -1], [0, 0, 1]]
        expected = magnetic.coherent_bf(j.tolist(), normals)
        assert sf.BF().coherent_vertex(j / 2, normals) == pytest.approx(magnetic.denoised(expected), rel=1e-10)


@pytest.mark.parametrize("gamma", [0, THIRD, HALF])
def test_eprl_is_bf_times_bf(gamma):
    """The general route, through fusion coefficients, against the product that the model uses."""
    model, rng = sf.EPRL(gamma), np.random.default_rng(6)
    for j in configurations(rng, model, 3, 3)[0]:
        normals = random_normals(rng)
        expected = math.prod(sf.BF().coherent_vertex(np.array(side) / 2, normals) for side in sides(gamma, j))
        assert model.coherent_vertex(j, normals) == pytest.approx(expected, rel=1e-13, abs=0)
        with gmpy2.context(precision=128):
            fused = complex(through_fusion(model._recipe.row(model._recipe.labels.faces(j)), normals, Run(1))[0])
        assert fused == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_rotation_leaves_a_large_coherent_vertex_alone():
    rng = np.random.default_rng(7)
    turns = np.linalg.qr(rng.normal(size=(5, 3, 3)))[0]
    turns *= np.linalg.det(turns)[:, None, None]
    for j, normals in ((20, sf.regular_normals()), (9, random_normals(rng))):
        value, error = sf.BF().coherent_vertex(j, normals, error=True)
        assert abs(sf.BF().coherent_vertex(j, normals @ turns)) == pytest.approx(abs(value), rel=1e-10, abs=0)
        assert error < 1e-10


def test_coherent_vertices_that_vanish():
    assert sf.BF().coherent_vertex([0.5] + [0] * 9, sf.regular_normals()) == 0
    assert sf.EPR().coherent_vertex(2, [[[0, 0, 1]] * 4] * 5) == 0


@pytest.mark.parametrize(
    ("normals", "message"),
    [
        (np.ones((5, 4, 3)), r"normals\[0\]\[0\] has length 1.73.*unit"),
        (np.full((5, 4, 3), np.nan), "unit"),
        (np.ones((4, 5, 3)), r"shape \(4, 5, 3\)"),
        ([[1, 2], [3]], "real numbers"),
    ],
)
def test_bad_normals(normals, message):
    with pytest.raises(ValueError, match=message):
        sf.BF().coherent_vertex(1, normals)


def test_what_a_model_does_not_offer_says_so():
    normals = sf.regular_normals()
    for model, call in itertools.chain(
        itertools.product((sf.BF(), sf.EPRL(3)), (lambda m: sf.effective_vertex(m, 1),)),
        itertools.product((sf.BC(), sf.FK()), (lambda m: m.vertex_tensor(1),)),
        [(sf.BC(), lambda m: m.coherent_vertex(1, normals))],
        itertools.product((sf.BC(), sf.BF()), (lambda m: m.fusion(1, 1),)),
    ):
        with pytest.raises(NotImplementedError, match=f"{type(model).__name__} does not offer .*EPR"):
            call(model)
