import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import gmpy2
import numpy as np
import pytest
from magnetic import channels
from samples import output_of
from sympy import Rational
from sympy.physics.wigner import wigner_6j, wigner_9j

from spinfoam import recoupling as rc


def tetrahedra(seed, count, top):
    rng = np.random.default_rng(seed)
    while count:
        a, b, d, e = rng.integers(0, top + 1, 4).tolist()
        if xs := channels(a, b, d, e):
            count -= 1
            yield a, b, int(rng.choice(xs)), d, e, int(rng.choice(channels(a, e, d, b)))


def nine_spins(seed, count, top):
    rng = np.random.default_rng(seed)
    while count:
        a, b, d, e = rng.integers(0, top + 1, 4).tolist()
        c, f, g, h = (int(rng.choice(channels(x, y, x, y))) for x, y in ((a, b), (d, e), (a, d), (b, e)))
        if last := channels(c, f, g, h):
            count -= 1
            yield a, b, c, d, e, f, g, h, int(rng.choice(last))


def halves(spins):
    return [Rational(x, 2) for x in spins]


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def test_loops_and_thetas():
    assert rc.loop(np.arange(4)).tolist() == [1, -2, 3, -4]
    assert rc.loop(5, exact=True) == gmpy2.mpq(-6)
    for a, b in itertools.product(range(7), repeat=2):
        assert rc.theta(a, b, a + b, exact=True) == rc.loop(a + b, exact=True)
        assert rc.tet(a, a, b, b, b, 0, exact=True) == rc.theta(a, b, b, exact=True)
    assert rc.theta(1, 1, 1) == rc.theta(1, 1, 4, exact=True) == 0


@pytest.mark.parametrize("top", [4, 12, 40])
def test_sixj_against_sympy(top):
    for spins in tetrahedra(top, 40, top):
        assert rc.sixj(*spins) == close(float(wigner_6j(*halves(spins)).n(30)), 1e-15)


def test_ninej_against_sympy():
    for spins in nine_spins(1, 40, 7):
        assert rc.ninej(*spins) == close(float(wigner_9j(*halves(spins)).n(30)), 1e-15)


@pytest.mark.parametrize("top", [100, 200, 400, 2000])
def test_floats_against_exact_arithmetic(top):
    for a, b, c, d, e, f in [*tetrahedra(top, 40, top), (top,) * 6]:
        for symbol, spins in ((rc.sixj, (a, b, c, d, e, f)), (rc.tet, (a, b, f, d, e, c)), (rc.theta, (a, b, c))):
            exact = symbol(*spins, precision=100)
            if exact == 0 or 1e-307 < abs(exact) < 1e308:
                assert symbol(*spins) == close(float(exact), 1e-14)
            else:
                with pytest.raises(OverflowError, match="log=True"):
                    symbol(*spins)


@pytest.mark.parametrize(("top", "count"), [(30, 30), (200, 6), (1000, 1)])
def test_large_ninej_against_exact_arithmetic(top, count):
    for spins in nine_spins(top, count, top):
        assert rc.ninej(*spins) == close(float(rc.ninej(*spins, precision=80)), 1e-14)


def test_true_zeros_are_exact():
    assert rc.sixj(2, 4, 4, 6, 4, 4) == 0  # allowed by every triangle
    assert rc.ninej(2, 2, 2, 2, 2, 2, 2, 2, 2) == 0
    assert rc.ninej(41, 40, 41, 41, 40, 41, 42, 40, 40) == 0  # two equal rows, and an odd sum


def test_symmetries_of_sixj():
    for spins in tetrahedra(3, 10, 60):
        a, b, c, d, e, f = spins
        s = (b + c + e + f) // 2
        others = [(b, a, c, e, d, f), (c, b, a, f, e, d), (d, e, c, a, b, f), (a, s - f, s - e, d, s - c, s - b)]
        assert [rc.sixj(*other) for other in others] == close([rc.sixj(*spins)] * 4, 1e-15)


def test_biedenharn_elliott():
    rng = np.random.default_rng(4)
    for p, q, r, e, a, d in tetrahedra(4, 20, 30):
        b = int(rng.integers(0, 30))
        f = int(rng.choice(channels(b, r, b, r)))
        c = int(rng.choice(channels(p, b, f, q)))
        x = np.array(channels(a, b, c, d))
        signs = (-1) ** ((a + b + c + d + e + f + p + q + r + x) // 2)
        terms = signs * (x + 1) * rc.sixj(a, b, x, c, d, p) * rc.sixj(c, d, x, e, f, q) * rc.sixj(e, f, x, b, a, r)
        assert terms.sum() == pytest.approx(rc.sixj(p, q, r, e, a, d) * rc.sixj(p, q, r, f, b, c), abs=1e-17)


@pytest.mark.parametrize(
    "spins", [(0, 0, 0, 0), (0, 5, 3, 8), (1, 1, 1, 1), (3, 4, 5, 2), (7, 7, 9, 9), (21, 30, 25, 18), (40, 40, 40, 40)]
)
def test_matrix_entries(spins):
    a, b, c, d = spins
    xs, ys, matrix = rc.sixj_matrix(*spins)
    assert xs.tolist() == channels(a, b, c, d) and ys.tolist() == channels(a, d, c, b)
    assert matrix == close(np.sqrt(np.outer(xs + 1, ys + 1)) * rc.sixj(a, b, xs[:, None], c, d, ys), 1e-15)


@pytest.mark.parametrize("spins", [(2000, 2000, 2000, 2000), (1999, 1500, 1801, 2000), (2000, 601, 1999, 600)])
def test_large_matrices_are_orthogonal_with_accurate_tails(spins):
    a, b, c, d = spins
    xs, ys, matrix = rc.sixj_matrix(*spins)
    assert abs(matrix @ matrix.T - np.eye(len(xs))).max() < 1e-13
    rng = np.random.default_rng(5)
    corners = list(itertools.product((0, -1), repeat=2))
    for p, q in (
        corners + [(n, -1) for n in range(0, len(xs), len(xs) // 12)] + rng.integers(0, len(xs), (8, 2)).tolist()
    ):
        exact = rc.sixj(a, b, xs[p], c, d, ys[q], precision=80) * math.sqrt((xs[p] + 1) * (ys[q] + 1))
        assert abs(matrix[p, q] - exact) <= 1e-14 * abs(exact) + 1e-305


def test_a_matrix_with_no_channels_is_empty():
    assert [part.shape for part in rc.sixj_matrix(1, 2, 2, 2) + rc.sixj_matrix(0, 0, 2, 6)] == [(0,), (0,), (0, 0)] * 2


def test_broadcasting():
    table = rc.sixj(2, 2, np.arange(5)[:, None], 2, 2, [0, 2, 4])
    assert table.tolist() == [[rc.sixj(2, 2, x, 2, 2, y) for y in (0, 2, 4)] for x in range(5)]
    assert rc.tet(2, 2, [0, 2], 2, 2, 2, exact=True).tolist() == [-3, gmpy2.mpq(3, 2)]
    assert rc.ninej([], 1, 1, 1, 1, 1, 1, 1, 1).shape == (0,)


def test_a_value_out_of_range_has_a_way_out():
    exact = rc.theta(9000, 9000, 9000, exact=True)
    with pytest.raises(OverflowError, match=r"theta\[1\] is about 1e-\d+.*precision="):
        rc.theta([2, 9000], [2, 9000], [2, 9000])
    assert rc.theta(9000, 9000, 9000, log=True) == (1, close(float(gmpy2.log(exact)), 1e-15))
    assert abs(gmpy2.mpq(rc.theta(9000, 9000, 9000, precision=200)) / exact - 1) < 2**-199


def test_faults_that_peers_have_shipped():
    assert rc.sixj(10, 10, np.float64(10), 10, 10, 10) == close(1 / 52, 1e-15)
    assert rc.sixj(0, 2, 2, 44, 43, 43) == 0
    assert rc.ninej(0, 0, 0, 0, 1, 1, 0, 1, 1) == 0.5
    first = output_of("from spinfoam.recoupling import sixj; print(sixj(4.0, 1, 3, 3, 6.0, 2))")
    assert float(first) == close(20**-0.5, 1e-15)


def test_threads_that_first_meet_large_spins_together():
    code = """
from concurrent.futures import ThreadPoolExecutor
from spinfoam.recoupling import sixj
print(*ThreadPoolExecutor(8).map(lambda n: sixj([n], n, n, n, n, n)[0], range(1000, 1032, 2)))
"""
    with ThreadPoolExecutor(4) as pool:
        exact = list(pool.map(lambda n: float(rc.sixj(n, n, n, n, n, n, precision=80)), range(1000, 1032, 2)))
    assert [float(x) for x in output_of(code).split()] == close(exact, 1e-14)
