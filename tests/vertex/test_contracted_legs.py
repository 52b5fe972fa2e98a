"""Vertices with vectors on some legs, against the whole tensor."""

import numpy as np
import pytest
from samples import FACES

import spinfoam as sf

CASES = {
    "BF": (sf.BF(), 0.5, {}),
    "EPR": (sf.EPR(), 1, {}),
    "EPRL below 1": (sf.EPRL("1/3"), 1.5, {}),
    "EPRL above 1": (sf.EPRL(3), 0.5, {}),
    "Lorentzian": (sf.LorentzianEPRL(0.7), 0.5, {"shells": 2, "gauge": 3}),
    "Lorentzian, all shells": (sf.LorentzianEPRL(2, "j"), 0.5, {"shells": range(2), "gauge": 1}),
}


def random_spins(rng, step):
    while True:
        n = rng.integers(1, 4, 10)
        if sf.BF().vertex_tensor(n / 2).values.size > 8:
            return step * n


@pytest.mark.filterwarnings("ignore::spinfoam.AccuracyWarning")
@pytest.mark.parametrize("name", CASES)
def test_any_mix_of_legs(name):
    model, step, options = CASES[name]
    rng = np.random.default_rng(len(name))
    for trial in range(16):
        j, is_normalized = random_spins(rng, step), trial % 3 > 0
        whole, axes = model.vertex_tensor(j, normalized=True, **options)
        leading = whole.ndim - 5
        normals, vectors, i = {}, {}, [None] * 5
        for e in reversed(range(5)):
            axis, kind = e + leading, rng.integers(6)
            if kind < 2:
                four = rng.normal(size=(4, 3))
                normals[e] = four = four / np.linalg.norm(four, axis=1, keepdims=True)
                whole = np.tensordot(whole, model.coherent_intertwiner(j[FACES[e]], np.roll(four, -e, 0)), (axis, 0))
            elif kind == 2:
                vectors[e] = rng.normal(size=len(axes[e])) + (1j * rng.normal(size=len(axes[e])) if trial % 2 else 0)
                whole = np.tensordot(whole, vectors[e], (axis, 0))
            else:
                places = rng.permutation(len(axes[e]))[: kind - 2] if kind < 5 else np.arange(len(axes[e]))
                i[e] = axes[e][places].tolist()
                norms = np.ones(len(places)) if is_normalized else np.sqrt(model.edge(j[FACES[e]], i[e]))
                whole = np.moveaxis(np.moveaxis(whole.take(places, axis), axis, -1) / norms, -1, axis)
        found = model.vertex_tensor(j, i, normals=normals, vectors=vectors, normalized=is_normalized, **options)
        assert [axis.tolist() for axis in found.axes] == [some for some in i if some is not None]
        assert found.values.dtype == whole.dtype and found.values == pytest.approx(whole, abs=1e-12 * abs(whole).max())


@pytest.mark.parametrize(("model", "j"), [(sf.BF(), 25), (sf.EPR(), 24), (sf.EPRL("1/2"), 20)])
def test_one_open_leg_at_large_spin(model, j):
    normals = sf.regular_normals()
    given = [*normals[:2], None, *normals[3:]]
    values, _ = model.vertex_tensor(j, normals=given, normalized=True, threads=3)
    last = model.coherent_intertwiner(j, np.roll(normals[2], -2, axis=0))
    assert values @ last == pytest.approx(model.coherent_vertex(j, normals), rel=1e-10)
    assert np.array_equal(model.vertex_tensor(j, normals=given, normalized=True, threads=1).values, values)


def test_the_limit_of_shells():
    model, normals = sf.LorentzianEPRL(1.2), sf.regular_normals()
    (value, axes), error = model.vertex_tensor(0.5, normals=normals, shells=8, extrapolate=True)
    expected = model.coherent_vertex(0.5, normals, shells=8, extrapolate=True)
    assert axes == () and (complex(value), error) == pytest.approx(expected, rel=1e-8)


def test_what_does_not_couple_is_zero():
    four = sf.regular_normals()[0]
    values, axes = sf.BF().vertex_tensor(1, [None, [7, 1], 0, 0, 0], normals={0: four})
    assert axes[0].tolist() == [7, 1] and values[0] == 0 != values[1]
    assert not sf.EPR().vertex_tensor([2] + [1] * 9, normals={0: four}).values.any()
    assert not sf.LorentzianEPRL(1).vertex_tensor(1, vectors={2: [0, 0, 0]}, shells=range(2)).values.any()


def test_what_cannot_fit_is_refused():
    with pytest.raises(MemoryError, match="this tensor"):
        sf.BF().vertex_tensor(3000, normals={0: sf.regular_normals()[0]})


def test_a_tensor_that_cancels_says_so():
    rng = np.random.default_rng(0)
    normals = rng.normal(size=(5, 4, 3))
    with pytest.warns(sf.AccuracyWarning, match="the tensor"):
        sf.BF().vertex_tensor(40, normals=normals / np.linalg.norm(normals, axis=2, keepdims=True))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"normals": {5: np.eye(3)[[0, 1, 2, 2]]}}, "from 0 to 4"),
        ({"normals": {1: np.ones((4, 3))}}, r"normals\[1\]\[0\] has length"),
        ({"normals": np.eye(3)[[0, 1, 2, 2]]}, "needs its tetrahedra"),
        ({"vectors": {1: [1, 2]}}, "has 3 entries"),
        ({"vectors": {1: [1, 2, 3]}, "normals": sf.regular_normals()}, "both normals and a vector"),
        ({"vectors": {1: [1, 2, 3]}, "i": [0] * 5}, r"i\[1\] is for a tetrahedron that is contracted"),
    ],
)
def test_bad_legs(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sf.BF().vertex_tensor(1, **arguments)
