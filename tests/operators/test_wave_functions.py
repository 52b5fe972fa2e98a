"""Means, correlations and entropies against the stored array of a state sum, and against magnetic indices."""

import functools
import itertools
import json
import math
import pickle
from unittest import mock

import numpy as np
import pytest
from executors import Counting
from geometries import DELTA3, delta3
from samples import DATA

import spinfoam as sf
from spinfoam._operators import building

BF = sf.BF()
STAR = json.loads((DATA / "geometry.json").read_text())["star"]
SIMPLEX, MELON = sf.Triangulation([range(5)]), sf.Triangulation.named("melon")
PAIR = sf.Triangulation([(0, 1, 2, 3, 4), (5, 3, 1, 2, 0)])
WAYS = ["mirrored", "stored", "state sum"]


def uneven(foam, step):
    """Odd on the faces round one edge, so that every tetrahedron couples."""
    return {face: step * (2 - ({1, 3} <= set(face)) + 2 * (face == (0, 1, 4))) for face in foam.boundary_faces}


def forced(way):
    """The ways that are not wanted seem to take for ever."""

    def slowed(function):
        return lambda *arguments: function(*arguments)._replace(effort=building.Effort(1e3, 0))

    ways = {name: slowed(getattr(building._DenseWays, name)) for name in WAYS[:2] if name != way}
    others = {} if way == "state sum" else {"_MOST_SUMMED": 0}
    return mock.patch.multiple(building._DenseWays, **ways), mock.patch.multiple(building, _QUICK=0, **others)


def wave_function(way, model, *arguments, **options):
    first, second = forced(way)
    with first, second:
        return model.wave_function(*arguments, **options)


SOME = dict(list(delta3().normals.items())[2:6])
CASES = {
    "one simplex": (BF, SIMPLEX, None, {"boundary": uneven(SIMPLEX, 0.5)}),
    "two, EPR": (sf.EPR(), PAIR, None, {"boundary": uneven(PAIR, 1), "intertwiners": {(0, 2, 3, 4): 1}}),
    "two, Lorentzian": (sf.LorentzianEPRL(1.2), PAIR, None, {"boundary": uneven(PAIR, 0.5), "shells": 1, "gauge": 2}),
    "Δ3": (BF, DELTA3, 2, {"boundary": uneven(DELTA3, 0.5), "face": lambda j: 1 + j * j}),
    "Δ3, held": (sf.EPRL(3), DELTA3, None, {"boundary": 0.5, "inner": 0.5}),
    "Δ3, coherent": (BF, DELTA3, 3, {"boundary": 1, "normals": SOME}),
    "Δ3, large and coherent": (BF, DELTA3, 5, {"boundary": 4, "normals": dict(list(delta3().normals.items())[:6])}),
    "Δ3, Lorentzian": (sf.LorentzianEPRL(0.4), DELTA3, 1.5, {"boundary": 0.5, "shells": 1}),
    "melon": (BF, MELON, 1, {"boundary": 1, "edge": lambda *j: 1 / (1 + sum(j))}),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", CASES)
def test_against_the_stored_array(name, way):
    model, foam, cutoff, options = CASES[name]
    values, axes, tetrahedra, _ = model.state_sum(foam, cutoff, **options)
    values = values / np.linalg.norm(values)
    psi = wave_function(way, model, foam, cutoff, **options)
    assert psi.tetrahedra == tetrahedra and all(map(np.array_equal, psi.axes, axes))
    assert way == "state sum" or ("stored" in repr(psi)) == (way == "stored")
    first, last = tetrahedra[0], tetrahedra[-1]
    rng = np.random.default_rng(0)
    own = rng.normal(size=(len(axes[-1]), len(axes[-1]), 2)) @ [1, 1j]
    angle = sf.Angle(first, *foam.faces_of(first)[1:3])

    def acting(operator, axis):
        return lambda state: np.moveaxis(np.tensordot(operator.matrix(psi), state, (1, axis)), 0, axis)

    a, v, m = acting(angle, 0), acting(sf.Volume(tetrahedra[1]), 1), acting(sf.Operator(last, own), -1)
    operator = 2 * angle * sf.Volume(tetrahedra[1]) @ sf.Operator(last, own) - angle**2 / 3 + 1
    image = 2 * a(v(m(values))) - a(a(values)) / 3 + values
    mean = np.vdot(values, image)
    assert psi.mean(operator) == pytest.approx(mean, rel=1e-11)
    assert psi.spread(operator) == pytest.approx(np.linalg.norm(image - mean * values), rel=1e-10)
    b = acting(sf.Angle(last), -1)
    moved = [some(values) - np.vdot(values, some(values)) * values for some in (a, b)]
    expected = np.vdot(*moved).real / math.prod(map(np.linalg.norm, moved))
    assert psi.correlation(angle, sf.Angle(last)) == pytest.approx(expected, rel=1e-9)

    rows = np.moveaxis(values, (-1, 0), (0, 1)).reshape(len(axes[-1]) * len(axes[0]), -1)
    density = rows @ rows.conj().T
    assert psi.density_matrix([last, first]) == pytest.approx(density, abs=1e-12)
    weights = np.linalg.svd(np.moveaxis(values, -1, 0).reshape(len(axes[-1]), -1), compute_uv=False) ** 2
    weights = weights[weights > 1e-14]
    entropies = [psi.entropy([last], order) for order in (1, 2, 0.5, math.inf)]
    by_hand = [-weights @ np.log(weights), -np.log(weights @ weights), 2 * np.log(np.sqrt(weights).sum())]
    assert entropies == pytest.approx([*by_hand, -np.log(weights[0])], rel=1e-9)
    both = psi.entropy([first]) + psi.entropy(last) - psi.entropy([last, first])
    assert psi.mutual_information([first], [last]) == pytest.approx(both, rel=1e-9)


def generators(j):
    m = np.arange(-j, j + 1)
    raising = np.diag(np.sqrt(j * (j + 1) - m[:-1] * (m[:-1] + 1)), -1)
    return np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])


@pytest.mark.parametrize(("model", "step"), [(BF, 0.5), (sf.EPR(), 1)])
def test_operators_against_magnetic_indices(model, step):
    """Traces of words in the operators do not depend on the basis, and fix them up to one."""
    spins = {face: step * (1 + ({1, 3} <= set(face))) for face in SIMPLEX.boundary_faces}
    psi, name = model.wave_function(SIMPLEX, boundary=spins), (1, 2, 3, 4)
    faces = SIMPLEX.faces_of(name)
    js = [spins[face] for face in faces]
    eyes = [np.eye(round(2 * j + 1)) for j in js]
    J = [[functools.reduce(np.kron, [*eyes[:n], x, *eyes[n + 1 :]]) for x in generators(j)] for n, j in enumerate(js)]
    casimirs, states = np.linalg.eigh(sum(total @ total for total in np.sum(J, axis=0)))
    invariant = states[:, casimirs < 1e-9]

    def projected(matrix):
        return invariant.conj().T @ matrix @ invariant

    pairs = list(itertools.combinations(range(4), 2))
    theirs = [
        projected(sum(x @ y for x, y in zip(J[a], J[b]))) / math.sqrt(js[a] * (js[a] + 1) * js[b] * (js[b] + 1))
        for a, b in pairs
    ]
    q = sum(J[0][a] @ (J[1][a - 2] @ J[2][a - 1] - J[1][a - 1] @ J[2][a - 2]) for a in range(3))
    values, vectors = np.linalg.eigh(projected(q))
    theirs.append(math.sqrt(2) / 3 * vectors * np.sqrt(abs(values).round(12)) @ vectors.conj().T)
    ours = [sf.Angle(name, faces[b], faces[a]) for a, b in pairs] + [sf.Volume(name)]
    for word in itertools.product(range(7), repeat=2):
        expected = np.trace(theirs[word[0]] @ theirs[word[1]] @ theirs[1])
        assert np.trace((ours[word[0]] * ours[word[1]] * ours[1]).matrix(psi)) == pytest.approx(expected, rel=1e-9)
    assert ours[-1].spectrum(psi) == pytest.approx(np.linalg.eigvalsh(theirs[-1]), abs=1e-11)
    closure = sum(math.sqrt(js[n] * (js[n] + 1)) * sf.Angle(name, faces[0], faces[n]) for n in (1, 2, 3))
    assert psi.mean(closure) == pytest.approx(-math.sqrt(js[0] * (js[0] + 1)), rel=1e-13) and not psi.spread(closure)


@pytest.mark.parametrize(("model", "options"), [(BF, {}), (sf.EPR(), {}), (sf.LorentzianEPRL(1), {"shells": 1})])
def test_an_angle_belongs_to_its_faces_however_the_simplex_is_typed(model, options):
    found = []
    for vertices in ((0, 1, 2, 3, 4), (0, 3, 1, 4, 2), (0, 2, 1, 3, 4)):
        foam = sf.Triangulation([vertices])
        psi = model.wave_function(foam, boundary=uneven(foam, 1 if model == sf.EPR() else 0.5), **options)
        one, other = sf.Angle((0, 1, 2, 4), (0, 1, 2), (1, 2, 4)), sf.Angle((1, 2, 3, 4), (1, 2, 3), (2, 3, 4))
        found.append([psi.spread(one), psi.correlation(one, other), psi.mean(sf.Volume((0, 1, 2, 4)) * other)])
    assert found[1:] == [pytest.approx(found[0], rel=1e-10)] * 2


@pytest.mark.parametrize("case", STAR["cases"], ids=lambda case: f"{case['model']} {case['j']}")
def test_the_star(case):
    foam = sf.Triangulation.from_gluings(6, STAR["gluings"])
    model, options = (
        (BF, {}) if case["model"] == "BF" else (sf.LorentzianEPRL(case["gamma"]), {"shells": case["shells"]})
    )
    psi = model.wave_function(foam, boundary=case["j"], **options)
    t, near, far = (1, (0, 2, 3, 4)), (1, (0, 1, 3, 4)), (2, (1, 2, 3, 4))
    found = {"angle": psi.mean(sf.Angle(t)), "volume": psi.mean(sf.Volume(t)), "entropy": psi.entropy([t])}
    found["angle spread"] = psi.spread(sf.Angle(t))
    for name, other in (("near", near), ("far", far)):
        found[f"{name} correlation"] = psi.correlation(sf.Angle(t), sf.Angle(other))
        found[f"{name} entropy"] = psi.entropy([t, other])
    assert found == pytest.approx({name: case[name] for name in found}, rel=1e-10)


def test_the_16_cell():
    foam = sf.Triangulation.named("16-cell")
    psi = BF.wave_function(foam, 2, boundary=0.5, inner={(0, 1, 2): 0})
    first, *others = map(sf.Angle, psi.tetrahedra)
    assert {0.1605, -0.0803} <= {round(psi.correlation(first, other), 4) for other in others}


def test_no_lorentzian_tensor_is_made_twice(tmp_path):
    model, star = sf.LorentzianEPRL(1), sf.Triangulation.named("star")
    model.vertex_tensor(1, shells=3, executor=(once := Counting()))
    options = {"boundary": 1, "shells": 3, "checkpoint": tmp_path / "run"}
    psi = model.wave_function(star, executor=(run := Counting()), **options)
    again = model.wave_function(star, executor=Counting(0), **options)
    assert run.blocks == once.blocks and again.entropy(psi.tetrahedra[:2]) == psi.entropy(psi.tetrahedra[:2])


def test_what_fits_neither_way_is_refused():
    with pytest.raises(MemoryError, match="GB to store, and .* GB to contract with its mirror image"):
        BF.wave_function(sf.Triangulation.named("16-cell"), 24, boundary=6, inner={(0, 1, 2): 0})


@pytest.mark.parametrize("way", WAYS)
def test_a_vanishing_wave_function(way):
    with pytest.raises(ValueError, match="is zero within its error"):
        wave_function(way, BF, DELTA3, 0, boundary=0.5)
    given = [None, None, 1, 0, 1, 1, 0, 1, 1]
    one, other = (BF.state_sum(DELTA3, boundary=0.5, inner=j, intertwiners=given).values for j in (0.5, 1.5))
    ratios, vectors = np.linalg.eig(np.linalg.solve(one, other))  # with such a weight and vector, the two terms cancel
    given[1] = vectors[:, 0]
    weights = {0.5: -2 * ratios[0].real, 1.5: 4}
    with pytest.raises(ValueError, match="is zero within its error"):
        wave_function(way, BF, DELTA3, 1.5, boundary=0.5, intertwiners=given, face=lambda j: weights.get(j, 0))


def test_bad_questions():
    psi = BF.wave_function(PAIR, boundary=0.5, intertwiners={(1, 2, 3, 4): 0})
    t, u = psi.tetrahedra[:2]
    for ask, message in (
        (lambda: psi.mean(sf.Volume((0, 1, 2, 3))), "is an inner one"),
        (lambda: psi.entropy([(1, 2, 3, 4)]), "has its intertwiner given"),
        (lambda: psi.entropy([(1, 2, 3, 9)]), "no tetrahedron of this foam"),
        (lambda: psi.density_matrix([t, t[::-1]]), "twice"),
        (lambda: psi.mutual_information([t], [u, t]), "both have"),
        (lambda: psi.entropy([t], -1), "order is -1"),
        (lambda: psi.correlation(sf.Angle(t), sf.Volume(u)), r"Volume\(.*\) has no spread"),
        (lambda: psi.mean(sf.Angle(t, (0, 2, 3), (3, 2, 0))), "two different faces"),
        (lambda: psi.mean(sf.Operator(t, np.eye(3))), "needs 2"),
        (lambda: psi.mean(np.eye(2)), "give an Angle"),
        (lambda: sf.Operator(t, [1, 2]), "square"),
        (lambda: BF.wave_function(sf.Triangulation.named("sphere"), 1), "no boundary tetrahedron is open"),
        (lambda: sf.LorentzianEPRL(1).wave_function(PAIR, boundary=1, shells=range(2)), "one number"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            ask()
    with pytest.raises(NotImplementedError, match="FK does not offer wave_function"):
        sf.FK().wave_function(PAIR, boundary=1)
    operator = np.float64(2) * sf.Angle(t) - sf.Volume(u)
    assert repr(pickle.loads(pickle.dumps(operator))) == f"2 * Angle({t}) + -1 * Volume({u})"
