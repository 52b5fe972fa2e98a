"""Symbols at a root of unity: published values, identities, and the kernels against their slow twin."""

import itertools
import math

import gmpy2
import numpy as np
import pytest

from spinfoam.recoupling import loop, sixj, sixj_matrix, tet, theta
from spinfoam.wigner import wigner_6j


def admissible(r, rng, largest):
    """Six twice-spins that make a tetrahedron."""
    while True:
        a, b, d, e = rng.integers(0, largest + 1, 4).tolist()
        xs = [x for x in range(abs(a - b), a + b + 1, 2) if abs(d - e) <= x <= d + e and (d + e + x) % 2 == 0]
        xs = [x for x in xs if max(a + b, d + e) + x <= 2 * r - 4]
        ys = range(max(abs(a - e), abs(b - d)), min(a + e, b + d, 2 * r - 4 - max(a + e, b + d)) + 1, 2)
        if xs:
            return a, b, int(rng.choice(xs)), d, e, int(rng.choice(ys))


def test_published_values():
    """From S. Asante's QRecoupling.jl."""
    assert wigner_6j(1, 1, 1, 1, 1, 1, r=12) == pytest.approx(0.1547005383792515, rel=1e-14)
    assert wigner_6j(*[10] * 6, r=5002) == pytest.approx(-0.002916327224229094, rel=1e-11)


@pytest.mark.parametrize(("r", "largest"), [(3, 1), (4, 2), (7, 5), (30, 28), (201, 199), (1000, 998), (10_000, 400)])
def test_floats_against_many_bits(r, largest):
    rng = np.random.default_rng(r)
    rows = np.transpose([admissible(r, rng, largest) for _ in range(40)])
    for symbol, spins in ((sixj, rows), (tet, rows[[0, 1, 5, 3, 4, 2]]), (theta, rows[:3])):
        signs, logs = symbol(*spins, r=r, log=True)
        wide = symbol(*spins, r=r, precision=70)
        assert signs.tolist() == [gmpy2.sign(value) for value in wide] and signs.any()
        expected = np.array([float(gmpy2.log(abs(value))) for value in wide if value])
        assert (abs(logs[signs != 0] - expected) <= 1e-14 * (1 + abs(expected))).all()


def test_the_largest_spins_of_a_large_r():
    for spins in ([3000] * 6, [5000, 4001, 3999, 4500, 3601, 4101], [9000, 3000, 7000, 8000, 3000, 7000]):
        assert 0 != sixj(*spins, r=10_000) == pytest.approx(float(sixj(*spins, r=10_000, precision=60)), rel=1e-14)


def test_every_entry_of_the_matrices_of_a_small_r():
    r = 8
    for a, b, c, d in itertools.product(range(r), repeat=4):
        xs, ys, matrix = sixj_matrix(a, b, c, d, r=r)
        if matrix.size:
            expected = sixj(a, b, xs[:, None], c, d, ys, r=r) * np.sqrt(abs(np.outer(loop(xs, r=r), loop(ys, r=r))))
            assert abs(matrix - expected).max() < 1e-15


@pytest.mark.parametrize(("spins", "r"), [((700, 650, 801, 731), 1000), ((3000, 2500, 2800, 700), 10_000)])
def test_large_matrices_are_orthogonal(spins, r):
    xs, ys, matrix = sixj_matrix(*spins, r=r)
    assert abs(matrix @ matrix.T - np.eye(len(xs))).max() < 1e-14
    a, b, c, d = spins
    p, q = len(xs) // 2, len(xs) // 3
    assert matrix[p, q] * sixj(a, b, xs[p], c, d, ys[q], r=r, precision=53) > 0


def test_the_pentagon_identity():
    r, (a, b, c, d, e, f), (p, q, s) = 11, (3, 4, 5, 4, 4, 3), (3, 2, 5)
    x = np.arange(r - 1)
    signs = (-1.0) ** ((a + b + c + d + e + f + p + q + s + x) // 2)
    terms = signs * abs(loop(x, r=r)) * sixj(a, b, x, c, d, p, r=r) * sixj(c, d, x, e, f, q, r=r)
    expected = sixj(p, q, s, e, a, d, r=r) * sixj(p, q, s, f, b, c, r=r)
    assert (terms * sixj(e, f, x, b, a, s, r=r)).sum() == pytest.approx(expected, rel=1e-13) and expected


def test_dimensions_and_what_does_not_couple():
    assert loop(np.arange(6), r=5) == pytest.approx([1, -(1 + 5**0.5) / 2, (1 + 5**0.5) / 2, -1, 0, 0], rel=1e-15)
    assert float(loop(7, r=100, precision=200)) == pytest.approx(-math.sin(0.08 * math.pi) / math.sin(0.01 * math.pi))
    assert theta(2, 2, 2, r=4) == tet(*[2] * 6, r=4) == wigner_6j(*[1] * 6, r=4, precision=99) == 0
    assert theta(3, 3, 0, r=9) == pytest.approx(loop(3, r=9), rel=1e-15)


def test_a_zero_that_no_rule_gives_is_exactly_zero():
    assert wigner_6j(*[1] * 6, r=6) == wigner_6j(*[1] * 6, r=6, precision=300) == 0 != wigner_6j(*[1] * 6, r=7)


def test_a_huge_r_is_near_q_equal_to_one():
    assert wigner_6j(*[40] * 6, r=10**8) == pytest.approx(wigner_6j(*[40] * 6), rel=1e-8)


@pytest.mark.parametrize("r", [2, 0, -5, 4.5, "7", True, math.inf, math.nan])
def test_a_bad_r(r):
    with pytest.raises(ValueError, match="r is .*write a whole number from 3"):
        wigner_6j(*[1] * 6, r=r)


def test_there_is_no_exact_form():
    with pytest.raises(ValueError, match="not rational.*precision"):
        tet(*[2] * 6, r=7, exact=True)
