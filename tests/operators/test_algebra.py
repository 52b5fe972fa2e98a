"""Powers and products of operators against plain matrices, and the operators of a lone tetrahedron."""

import functools
import itertools
import math
import operator

import numpy as np
import pytest

import spinfoam as sf

BF = sf.BF()
SIMPLEX, STAR = sf.Triangulation([range(5)]), sf.Triangulation.named("star")
UNEVEN = {face: 1 - ({1, 3} <= set(face)) / 2 + (face == (0, 1, 4)) for face in SIMPLEX.boundary_faces}


def sums(tetrahedra):
    t, u, v, w, _ = tetrahedra
    return {
        "one tetrahedron": sf.Angle(t) + 1,
        "two": sf.Angle(t) - 0.5j * sf.Volume(w) + 0.3,
        "all": sum(map(sf.Volume, tetrahedra)) + sf.Angle(u),
        "products": sf.Angle(t) * sf.Angle(v) + sf.Volume(v) * sf.Angle(w) * 0.5 + sf.Volume(u) + 1,
        "nested": (sf.Angle(t) + sf.Volume(v)) ** 3 / 8 + sf.Angle(u) * (sf.Angle(v) + sf.Angle(w)),
        "one product": 1.5 * sf.Angle(t) * sf.Volume(w),
    }


@pytest.mark.parametrize("power", [0, 1, 2, 7, 30])
@pytest.mark.parametrize("name", sums(range(5)))
def test_powers(name, power):
    psi, state = BF.wave_function(SIMPLEX, boundary=UNEVEN), BF.state_sum(SIMPLEX, boundary=UNEVEN).values.ravel()
    one = sums(psi.tetrahedra)[name]
    everywhere = functools.reduce(
        operator.mul, (sf.Operator(t, np.eye(len(i))) for t, i in zip(psi.tetrahedra, psi.axes))
    )
    matrix = np.linalg.matrix_power((one * everywhere).matrix(psi), power)
    mean = state @ matrix @ state / (state @ state)
    spread = np.linalg.norm(matrix @ state - mean * state) / np.linalg.norm(state)
    for raised in (one**power, functools.reduce(operator.mul, [one] * power, one**0)):
        assert psi.mean(raised) == pytest.approx(mean, rel=1e-9)
        assert (raised * everywhere).matrix(psi) == pytest.approx(matrix, abs=1e-11 * abs(matrix).max())
    assert not power or psi.spread(one**power) == pytest.approx(spread, rel=1e-6)


def test_a_power_of_the_stars_volume():
    """At spin ½ each tetrahedron has one volume. The fourth moment of the angles is checked by their square."""
    psi = BF.wave_function(STAR, boundary=0.5)
    each = math.sqrt(2) / 3 * (math.sqrt(3) / 4) ** 0.5
    assert psi.mean(sum(map(sf.Volume, psi.tetrahedra)) ** 12) == pytest.approx((20 * each) ** 12, rel=1e-12)
    angles = sum(map(sf.Angle, psi.tetrahedra))
    assert psi.mean(angles**2) == pytest.approx(psi.spread(angles) ** 2 + psi.mean(angles) ** 2, rel=1e-11)
    assert psi.mean(angles**4) == pytest.approx(psi.mean(angles * angles * angles * angles), rel=1e-11)


def test_a_power_beyond_a_double():
    psi = BF.wave_function(SIMPLEX, boundary=1)
    raised = (sf.Angle((1, 2, 3, 4)) + 9) ** 10**6
    assert repr(raised) == "(Angle((1, 2, 3, 4)) + 9) ** 1000000"
    with pytest.raises(OverflowError, match="divide it"):
        psi.mean(raised)


def test_the_cosines_of_a_face_that_meets_a_tetrahedron_twice():
    foam = sf.Triangulation.from_gluings(1, [(0, 4, 0, (4, 2, 0, 3, 1))])
    psi = BF.wave_function(foam, 1, boundary=1)
    for t in psi.tetrahedra:
        for faces in (foam.faces_of(t), [(0, vertices) for vertices in itertools.combinations(t[1], 3)]):
            for n, face in enumerate(faces):
                total = sum(sf.Angle(t, face, other) for other in faces[:n] + faces[n + 1 :])
                assert total.matrix(psi) == pytest.approx(-np.eye(3), abs=1e-14)
    assert len(set(foam.faces_of(psi.tetrahedra[-1]))) == 3


def test_a_lone_tetrahedron():
    volumes = [1.8276, 3.2040, 4.2250, 5.1328, 5.9891, 6.8174]
    assert sf.Volume.spectrum_of([6, 6, 6, 7]) == pytest.approx(np.repeat(volumes, 2), abs=5e-5)
    psi = BF.wave_function(SIMPLEX, boundary=UNEVEN)
    for t in psi.tetrahedra:
        faces = SIMPLEX.faces_of(t)
        j = [UNEVEN[face] for face in faces]
        assert np.array_equal(sf.Volume.matrix_of(j), sf.Volume(t).matrix(psi))
        assert np.array_equal(sf.Angle.matrix_of(j, 3, 1), sf.Angle(t, faces[3], faces[1]).matrix(psi))
    assert sf.Angle.spectrum_of([2, 0.5, 1.5, 3]) == pytest.approx([-3 / 18**0.5, 2 / 18**0.5], rel=1e-14)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 1, 1, 4],), "do not couple"),
        (([1, 1, 1],), "j has shape"),
        (([1, 0, 1, 1],), r"j\[1\] is 0"),
        ((1, 2, 2), "two different numbers"),
        ((1, 0, 4), "from 0 to 3"),
    ],
)
def test_bad_spins(arguments, message):
    with pytest.raises(ValueError, match=message):
        sf.Angle.spectrum_of(*arguments)
