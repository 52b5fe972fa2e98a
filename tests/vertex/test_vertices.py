import itertools
import math
from fractions import Fraction

import gmpy2
import magnetic
import numpy as np
import pytest
from samples import MODELS, REFERENCES, admissible, case, configurations, uneven

import spinfoam as sf
from spinfoam import recoupling as rc

# G. Egan, tenJ package (2001): the 10j symbol with all j equal, for j = 1 to 10.
EGAN = [
    *(0.388888888888889, 0.204666666666667, 0.126027210884354, 0.0852897095346075, 0.0614798243054272),
    *(0.0463744479722045, 0.0362056855142321, 0.0290443887063886, 0.0238175332324870, 0.0198890231660098),
]


def close(value, rel=1e-10):
    return pytest.approx(value, rel=rel, abs=0)


def test_egans_table():
    assert [sf.BC().vertex(j) for j in range(1, 11)] == close(EGAN, 1e-13)
    assert [sf.BC().vertex(j, exact=True) for j in (0, 1, 2)] == [1, Fraction(7, 18), Fraction(307, 1500)]
    assert round(sf.BC().vertex(98) * 99**2 / 4, 3) == 0.670


@pytest.mark.parametrize("entry", REFERENCES["vertices"] + REFERENCES["cancelling"] + REFERENCES["large"])
def test_references(entry):
    model, spins = case(entry)
    assert model.vertex(*spins, normalized=True) == close(entry["normalized"])
    if "exact" in entry:
        exact = model.vertex(*spins, exact=True)
        assert isinstance(exact, gmpy2.mpq) and exact == gmpy2.mpq(entry["exact"])
        assert model.vertex(*spins) == close(float(exact))


@pytest.mark.parametrize("name", ["EPR", "FK"])
def test_fused_vertices_against_magnetic_indices(name):
    model = MODELS[name]
    for j, i, *rest in zip(*configurations(np.random.default_rng(1), model, 12, 2)):
        j, k = j.astype(int).tolist(), rest[0].astype(int).tolist() if rest else [*j.astype(int)] * 2
        weights = [
            math.factorial(x + 1) ** 2 / math.factorial(x - y) / math.factorial(x + y + 1) for x, y in zip(j * 2, k)
        ]
        expected = abs(magnetic.fused(j, j, [2 * x for x in k], (2 * i).astype(int).tolist()))
        value = abs(model.vertex(j, i, *rest, normalized=True)) / (math.sqrt(math.prod(weights)) if rest else 1)
        assert value == pytest.approx(magnetic.denoised(expected), rel=1e-10)


def test_bc_against_magnetic_indices():
    for j in admissible(np.random.default_rng(2), 6, 2).tolist():
        every = itertools.product(*(magnetic.channels(*magnetic.faces(j, e)) for e in range(5)))
        assert sf.BC().vertex(j) == close((-1) ** sum(j) * sum(magnetic.fifteen_j(j, a) ** 2 for a in every))


def test_all_120_relabellings_of_bc():
    j = REFERENCES["vertices"][6]["j"]
    rows = np.zeros((120, 10), int)
    for row, order in zip(rows, itertools.permutations(range(5))):
        for (a, b), n in magnetic.FACE.items():
            row[magnetic.FACE[frozenset((order[a], order[b]))]] = j[n]
    assert len({tuple(row) for row in rows}) == 120
    assert set(sf.BC().vertex(rows, exact=True)) == {gmpy2.mpq(REFERENCES["vertices"][6]["exact"])}
    assert sf.BC().vertex(rows) == close([REFERENCES["vertices"][6]["normalized"]] * 120, 1e-13)


def test_fk_contains_bc_and_epr():
    j, i = configurations(np.random.default_rng(3), sf.EPR(), 15, 4)
    k = np.hstack([j, j])
    assert sf.FK().vertex(j, 0, 0, exact=True).tolist() == sf.BC().vertex(j, exact=True).tolist()
    assert sf.FK().vertex(j, i, k, exact=True).tolist() == sf.EPR().vertex(j, i, exact=True).tolist()
    assert sf.FK().vertex(uneven(30), 0, 0, normalized=True) == close(sf.BC().vertex(uneven(30)))
    assert sf.FK().vertex(uneven(14), 15, uneven(14) * 2) == close(sf.EPR().vertex(uneven(14), 15))


@pytest.mark.parametrize(
    ("model", "spins"),
    [
        (sf.BC(), [uneven(18)]),
        (sf.EPR(), [uneven(7), [7, 8, 6, 9, 7]]),  # by slices
        (sf.EPR(), [[17, 3, 17, 9, 9, 17, 9, 9, 17, 3], 14]),
        (sf.FK(), [uneven(9), 1, 1]),  # on a narrow band
        (sf.FK(), [8, 2, 1]),
        (sf.EPRL(3), [3, [2, 3, 4, 3, 1]]),
    ],
)
def test_larger_floats_against_exact_arithmetic(model, spins):
    exact = float(model.vertex(*spins, exact=True))
    assert model.vertex(*spins) == close(exact)
    assert model.vertex(*spins, rtol=1e-15) == close(exact, 1e-15)


def test_face_and_edge_amplitudes():
    assert sf.BC().face(3) == 16 and sf.FK().face([0, 2], exact=True).tolist() == [1, 9]
    assert sf.BF().face(0.5) == 2 and sf.EPRL(3).face(1) == 3 * 5
    assert sf.BC().edge([1, 2, 3, 4]) == 1

    def theta(*spins):
        return rc.theta(*spins, exact=True)

    j, k, i = [3, 2, 4, 3], [1, 2, 3, 1], 2
    assert sf.EPR().edge(j, i, exact=True) == 5 / (theta(6, 4, 4) * theta(8, 6, 4))
    assert sf.EPR().edge([3, 2, 4, 2], i) == 0  # faces with an odd sum have no Spin(4) intertwiner
    fk = 5 / (theta(2, 4, 4) * theta(6, 2, 4))
    for x, y in zip(j, k):
        weight = gmpy2.mpq(math.factorial(x + 1) ** 2, math.factorial(x - y) * math.factorial(x + y + 1))
        fk *= weight * (2 * y + 1) / theta(x, x, 2 * y)
    assert sf.FK().edge(j, i, k, exact=True) == fk
    assert sf.FK().edge(j, [i, 9], k).tolist() == [float(fk), 0]


@pytest.mark.parametrize("name", MODELS)
def test_normalized_is_raw_times_the_edges(name):
    model = MODELS[name]
    for j, *rest in zip(*configurations(np.random.default_rng(5), model, 5, 3)):
        edges = [
            model.edge(magnetic.faces(j, e), *(i[e] for i in rest[:1]), *(magnetic.k_faces(k, e) for k in rest[1:]))
            for e in range(5)
        ]
        assert model.vertex(j, *rest, normalized=True) == close(model.vertex(j, *rest) * math.sqrt(math.prod(edges)))


@pytest.mark.parametrize(
    ("model", "spins"),
    [
        (sf.BC(), [[1] + [0] * 9]),
        (sf.BC(), [[40, 2, 2, 2, 2, 2, 2, 2, 2, 2]]),
        (sf.EPR(), [2, 5]),
        (sf.FK(), [2, 1, 3]),
        (sf.FK(), [40, 20, [21] + [20] * 19]),  # the k have an odd sum
        (sf.BF(), [1, 0.5]),
    ],
)
def test_spins_that_do_not_couple_give_zero(model, spins):
    assert model.vertex(*spins, exact=True) == 0
    assert repr(model.vertex(*spins)) == repr(model.vertex(*spins, normalized=True)) == "0.0"


@pytest.mark.parametrize(
    ("model", "spins"),
    [(sf.BC(), [uneven(40)]), (sf.EPR(), [uneven(16), 17]), (sf.FK(), [uneven(20), [10, 11, 12, 9, 13], 10])],
)
def test_threads_change_no_bit(model, spins):
    assert len({model.vertex(*spins, threads=n, error=True) for n in (1, 2, 3, 7)}) == 1
