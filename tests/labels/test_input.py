from decimal import Decimal
from fractions import Fraction

import gmpy2
import numpy as np
import pytest
import sympy

import spinfoam as sf
from spinfoam import recoupling as rc

TYPES = [
    *(np.int8, np.uint8, np.int16, np.uint16, np.int32, np.uint32, np.int64, np.uint64),
    *(float, str, np.float16, np.float32, np.float64, np.longdouble, np.array),
    *(Fraction, Decimal, sympy.Integer, sympy.Float, gmpy2.mpz, gmpy2.mpq, gmpy2.mpfr),
]


@pytest.mark.parametrize("kind", TYPES)
def test_every_numeric_type_is_the_same_spin(kind):
    assert rc.sixj(*map(kind, (120, 100, 126, 110, 120, 104))) == rc.sixj(120, 100, 126, 110, 120, 104)
    assert sf.EPR().vertex([kind(63)] * 10, kind(126)) == sf.EPR().vertex(63, 126)
    assert sf.BC().face(kind(127)) == 128**2
    assert sf.BC().contract(sf.FactoredState([sf.Factor(lambda j: j, [kind(2)])] * 10)) == pytest.approx(
        1024 * 307 / 1500
    )


@pytest.mark.parametrize(
    "half", [0.5, "1/2", " 0.5", Fraction(1, 2), sympy.Rational(1, 2), np.float32(0.5), gmpy2.mpq(1, 2)]
)
def test_half_spins(half):
    assert sf.BF().vertex(half, 1, exact=True) == sf.BF().vertex([0.5] * 10, 1, exact=True) != 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rc.sixj(0.5, 1, 1, 1, 1, 1), r"a is 0\.5.*twice-spins.*write 1"),
        (lambda: rc.theta(1, Fraction(3, 2), 1), r"b is 1\.5.*write 3"),
        (lambda: rc.tet(1, 1, -1, 1, 1, 1), "e is -1.*negative"),
        (lambda: rc.sixj(1, 1, 1, 1, 1, 10**30), "f is .*largest supported value is 20,000"),
        (lambda: rc.sixj([1, 2], [1, 2, 3], 1, 1, 1, 1), r"do not broadcast: a \(2,\), b \(3,\)"),
        (lambda: rc.sixj_matrix([1, 2], 1, 1, 1), "a has shape"),
        (lambda: sf.BC().vertex(0.5), r"j is 0\.5.*write 1"),
        (lambda: sf.BC().vertex(10**9), "largest supported value is 10,000"),
        (lambda: sf.BC().vertex(10**400), "largest supported"),
        (lambda: sf.BC().vertex(np.uint64(2**63)), "largest supported"),
        (lambda: sf.BC().vertex(np.nan), "finite"),
        (lambda: sf.BC().vertex(1 + Fraction(1, 10**8)), "whole number"),
        (lambda: sf.BC().vertex([1] * 9), r"j has shape \(9,\).*10"),
        (lambda: sf.BC().vertex([[1] * 10, [1] * 9]), "j has rows of different lengths"),
        (lambda: sf.BC().vertex(np.ma.array([1] * 10, mask=[1] + [0] * 9)), "masked"),
        (lambda: sf.BC().vertex([[1] * 10] * 17 + [[1, 1, 1, -2] + [1] * 6]), r"j\[17, 3\] is -2"),
        (lambda: sf.EPR().vertex(1, [1, 1, np.inf, 1, 1]), r"i\[2\] is inf"),
        (lambda: sf.EPR().vertex(1, 0.5), "i is 0.5.*0 or 1"),
        (lambda: sf.FK().vertex(1, 1, [1] * 10), "k has shape"),
        (lambda: sf.BF().vertex(0.3, 1), "j is 0.3.*half"),
        (lambda: sf.EPR().vertex(1, 1, exact=True, normalized=True), "not rational.*precision"),
        (lambda: sf.BC().vertex(1, exact=True, log=True), "only one"),
        (lambda: sf.BC().vertex(1, rtol=0), "rtol is 0"),
        (lambda: sf.BC().vertex(1, rtol=np.nan), "rtol"),
        (lambda: sf.BC().vertex(1, precision=0), "precision is 0"),
        (lambda: sf.BC().vertex(1, threads=0), "threads is 0"),
    ],
)
def test_bad_values(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.BC().vertex("three"), "j holds 'three'"),
        (lambda: sf.BC().vertex(1j), "j holds"),
        (lambda: rc.loop(None), "a holds None"),
        (lambda: sf.EPR().vertex(1), "i is missing"),
        (lambda: sf.BC().vertex(1, 1), "leave i out"),
        (lambda: sf.BC().vertex(1, progress="yes"), "progress"),
    ],
)
def test_bad_types(call, message):
    with pytest.raises(TypeError, match=message):
        call()


@pytest.mark.parametrize("miss", [-2e-15, 5e-10])
def test_a_computed_spin_is_that_spin_everywhere(miss):
    melon, bf = sf.Triangulation.named("melon"), sf.BF()

    def results(x):
        state = sf.FactoredState({x(1): 1, x(2): 2}, clusters={("j0", "j1"): {(x(1), x(2)): 1, (x(2), x(2)): 3}})
        return [
            sf.BC().vertex(x(5)),
            sf.BC().vertex([[x(0)] * 10, [x(2)] * 10]).tolist(),
            sf.EPRL(3).vertex(x(0.5), x(1), exact=True),
            sf.FK().edge(x(1), x(1), x(1)),
            bf.face(x(1.5)),
            bf.vertex_tensor(x(1), [x(0), x(1), None, None, [x(1), x(2)]]).values.tolist(),
            bf.coherent_vertex(x(1), sf.regular_normals()),
            bf.state_sum(melon, x(1), boundary=x(0.5), intertwiners=x(0), inner={melon.inner_faces[0]: x(1)}).values,
            sf.LorentzianEPRL(1).vertex(x(1), x(0), shells=1),
            sf.BC().expectation(state.pin(j3=x(2)), {"j0": {x(1): 5, x(2): 7}}),
            sf.propagate(sf.BC(), "9-1", x(2), np.inf, [x(0), x(2)]).amplitude.tolist(),
            sf.effective_vertex(sf.EPR(), x(2)),
            sf.wigner.wigner_6j(x(1), x(0.5), x(0.5), x(1), x(0.5), x(1.5)),
            rc.sixj(x(2), 2, 2, 2, 2, x(2)),
            sf.from_pairs([x(3)] * 10).tolist(),
        ]

    assert results(lambda spin: spin + miss) == results(lambda spin: spin)
    with pytest.raises(ValueError, match="the spin 1 twice"):
        sf.FactoredState({1: 1, 1 + miss: 2})
