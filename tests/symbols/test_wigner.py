import inspect
import pickle
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
import sympy
from sympy.physics import wigner as reference

from spinfoam import recoupling, wigner
from spinfoam.wigner import Root

TRIADS = {"wigner_6j": ["012", "045", "315", "342"], "wigner_9j": ["012", "345", "678", "036", "147", "258"]}


def coupling(rng, name, count, low, high):
    """Rows of twice-spins that couple."""
    rows = np.empty((0, 9 if name == "wigner_9j" else 6), int)
    while len(rows) < count:
        drawn = rng.integers(low, high + 1, (20_000, rows.shape[1]))
        good = np.ones(len(drawn), bool)
        for triad in TRIADS.get(name, ["012"]):
            a, b, c = (drawn[:, int(n)] for n in triad)
            good &= ((a + b + c) % 2 == 0) & (abs(a - b) <= c) & (c <= a + b)
        if name not in TRIADS:
            drawn[:, 3:5] = 2 * rng.integers(0, drawn[:, :2] + 1) - drawn[:, :2]
            drawn[:, 5] = drawn[:, 3:5].sum(axis=1) * (-1 if name == "wigner_3j" else 1)
            good &= abs(drawn[:, 5]) <= drawn[:, 2]
        rows = np.concatenate([rows, drawn[good]])
    return rows[:count]


@pytest.mark.parametrize("name", ["wigner_3j", "clebsch_gordan", *TRIADS])
def test_against_sympy(name):
    for row in coupling(np.random.default_rng(0), name, 25, 0, 9).tolist():
        spins = [sympy.Rational(twice, 2) for twice in row]
        expected = getattr(reference, name)(*spins)
        exact = getattr(wigner, name)(*spins, exact=True)
        assert sympy.sympify(exact) ** 2 == sympy.expand(expected**2)
        assert getattr(wigner, name)(*spins) == float(exact) == pytest.approx(float(expected), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("name", "count", "low", "high"),
    [
        *[(name, 600, 5, 12) for name in ("wigner_3j", *TRIADS)],
        *[(name, 150, 10, 30) for name in TRIADS],
        *[(name, 200, 0, top) for name in ("wigner_3j", "clebsch_gordan") for top in (50, 150, 600)],
        ("wigner_3j", 30, 0, 3000),
    ],
)
def test_floats_against_exact_arithmetic(name, count, low, high):
    function, spins = getattr(wigner, name), coupling(np.random.default_rng(1), name, count, low, high) / 2
    exact = function(*spins.T, precision=60)
    fits = np.array([not value or abs(value) > 1e-300 for value in exact])
    values = function(*spins[fits].T)
    assert values == pytest.approx(exact[fits].astype(float), rel=1e-15, abs=0)
    assert values.tolist() == [function(*row) for row in spins[fits].tolist()]
    assert high > 12 or 0 < np.count_nonzero(values) < count  # there are accidental zeros among them


def test_the_largest_spins():
    spins = 10_000, 9000, 8000, 100, -250, 150
    assert wigner.wigner_3j(*spins) == pytest.approx(float(wigner.wigner_3j(*spins, precision=53)), rel=1e-15)
    m = np.arange(-300, 301)
    assert np.sum(wigner.clebsch_gordan(300, 400, 350, m, 7 - m, 7) ** 2) == pytest.approx(1, rel=1e-14)
    with pytest.raises(OverflowError, match="log=True"):
        wigner.clebsch_gordan(2000, 2000, 4000, 2000, -2000, 0)
    assert wigner.clebsch_gordan(2000, 2000, 4000, 2000, -2000, 0, log=True).log < -2000


@pytest.mark.parametrize(
    "call",
    [
        lambda **form: wigner.wigner_3j(1, 1, 1, 0, 0, 0, **form),
        lambda **form: wigner.wigner_3j(301, 300, 300, 0, 0, 0, **form),
        lambda **form: wigner.wigner_3j(3, 2, 3, 2, 0, -2, **form),
        lambda **form: wigner.wigner_3j(1, 1, 1, 1, 1, 1, **form),
        lambda **form: wigner.wigner_3j(1, 1, 1, 0.5, -0.5, 0, **form),
        lambda **form: wigner.clebsch_gordan(1, 1, 2, 2, 0, 2, **form),
        lambda **form: wigner.clebsch_gordan(1, 1, 2, 1, 0, 0, **form),
        lambda **form: wigner.wigner_6j(5, 5, 3, 3, 3, 3, **form),
        lambda **form: wigner.wigner_6j(0.5, 1, 1, 1, 1, 1, **form),
        lambda **form: wigner.wigner_9j(*[21] * 9, **form),
    ],
)
def test_zeros(call):
    assert repr(call()) == "0.0" and call(exact=True) == 0


def test_ordinary_spins_and_their_errors():
    assert wigner.wigner_6j(5, 5, 5, 5, 5, 5) == recoupling.sixj(*[10] * 6) == 1 / 52
    assert wigner.wigner_3j("1/2", Fraction(1, 2), np.int8(1), np.float32(0.5), gmpy2.mpq(-1, 2), 0) == 6**-0.5
    with pytest.raises(ValueError, match="m2 is -0.3.*half"):
        wigner.wigner_3j(1, 1, 1, 0, -0.3, 0)
    with pytest.raises(ValueError, match="j3 is -1.*negative"):
        wigner.clebsch_gordan(1, 1, -1, 0, 0, 0)
    with pytest.raises(TypeError, match="j1 holds True"):
        wigner.wigner_6j(True, 1, 1, 1, 1, 1)


def test_roots():
    root = Root(Fraction(-3, 2), Fraction(8, 3))
    assert (root.rational, root.square, repr(root)) == (-1, 6, "-sqrt(6)")
    assert root == -sympy.sqrt(6) and sympy.sympify(root) == -sympy.sqrt(6) and float(root) == -(6**0.5)
    assert root * root == root**2 == 6 and hash(root**2) == hash(6) and root**-1 * root == 1
    assert sum([root, 2 * root, -root]) == Root(-1, 24) == pickle.loads(pickle.dumps(2 * root)) and abs(root) == -root
    with pytest.raises(ValueError, match="not one root"):
        root - Root(1, 2)
    assert 1 - Root(3) == -2 and sorted([Root(1, 3), -2, root, 2, Root(1, 2)]) == [root, -2, Root(1, 2), Root(1, 3), 2]


@pytest.mark.filterwarnings("error")
def test_roots_become_doubles_over_their_whole_range():
    rationals = [0, Fraction(1, 2**1022), 3 * 2**1022]
    roots = np.array([Root(rational, 1) for rational in rationals])
    assert roots.astype(float).tolist() == rationals
    for rational in (Fraction(1, 2**1023), 2**1024):
        with pytest.raises(OverflowError, match="this root"):
            float(Root(rational, 1))


@pytest.mark.parametrize("name", ["wigner_3j", "clebsch_gordan", "wigner_6j", "wigner_9j", "racah", "gaunt"])
def test_sympys_keywords(name):
    theirs, ours = getattr(reference, name), getattr(wigner, name)
    names = list(inspect.signature(theirs).parameters)
    spins = (3, 2, 3, 1, -1, 0) if "m_1" in names else (2, 3, 2, 1, 2, 2, 3, 2, 2)
    given = dict(zip([key for key in names if key != "prec"], spins))
    assert ours(**given) == pytest.approx(float(theirs(**given)), rel=1e-14) != 0
    if "prec" in names:
        assert abs(sympy.Float(str(ours(*given.values(), 40)), 50) / theirs(**given).n(50) - 1) < 1e-40
    with pytest.raises(TypeError, match="j_0|missing"):
        ours(j_0=1) if "j_1" in names else ours(1)


def test_mixed_and_missing_keywords():
    assert wigner.wigner_6j(1, 1, 1, j4=1, j_5=1, j_6=1) == pytest.approx(1 / 6)
    with pytest.raises(TypeError, match="both j1 and j_1"):
        wigner.wigner_6j(1, 1, 1, 1, 1, 1, j_1=1)
    with pytest.raises(TypeError, match="lacks m2, m3"):
        wigner.wigner_3j(1, 1, 1, 0)


def test_racah_and_gaunt_against_sympy():
    rng = np.random.default_rng(0)
    rows = coupling(rng, "wigner_6j", 30, 0, 9)[:, [0, 1, 4, 3, 2, 5]]
    expected = [reference.racah(*(sympy.Rational(int(x), 2) for x in row)) for row in rows]
    assert list(map(sympy.sympify, wigner.racah(*rows.T / 2, exact=True))) == expected
    assert wigner.racah(*rows.T / 2) == pytest.approx(list(map(float, expected)), rel=1e-14)
    assert wigner.racah(*rows.T / 2, log=True).sign.tolist() == [int(sympy.sign(x)) for x in expected]
    l, m = rng.integers(0, 7, (3, 150)), rng.integers(-2, 3, (2, 150))
    rows = np.vstack([l, m, -m.sum(axis=0)])
    expected = np.array([float(reference.gaunt(*map(int, row))) for row in rows.T])
    assert wigner.gaunt(*rows) == pytest.approx(expected, rel=2e-14) and np.count_nonzero(expected) > 15
    signs, logs = wigner.gaunt(*rows, log=True)
    assert signs * np.exp(logs) == pytest.approx(expected, rel=1e-14)
    with pytest.raises(ValueError, match="m_2 is 0.5"):
        wigner.gaunt(1, 1, 0, 0, 0.5, 0)
