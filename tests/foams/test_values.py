"""State sums against independent values and identities."""

import itertools
import json
import math
from fractions import Fraction

import gmpy2
import magnetic
import magnetic_foams
import numpy as np
import pytest
from samples import DATA, admissible

import spinfoam as sf
from spinfoam._foams.network import symmetries
from spinfoam._foams.summing import planner

FOAMS = json.loads((DATA / "foams.json").read_text())["sums"]
MODELS = {
    "BC": sf.BC(),
    "EPR": sf.EPR(),
    "FK": sf.FK(),
    "BF": sf.BF(),
    "EPRL(3)": sf.EPRL(3),
    "EPRL(1/3)": sf.EPRL("1/3"),
}
MULTIPLES = {
    "BC": (1, 1, 2),
    "EPR": (1, 1, 2),
    "FK": (1, 1, 2),
    "BF": (1, 0, 1),
    "EPRL(3)": (1, 2, 1),
    "EPRL(1/3)": (1, 2, 3),
}
SPHERE, MELON, DELTA3, DELTA4 = map(sf.Triangulation.named, ("sphere", "melon", "delta3", "delta4"))


def smallest(name):
    return MULTIPLES[name][2] / 2


def assert_close(values, expected, rel=1e-11):
    assert np.shape(values) == np.shape(expected)
    assert np.abs(values - expected).max() <= rel * np.abs(expected).max() > 0


@pytest.fixture(params=range(4))
def every_plan(request, monkeypatch):
    """Walk over all faces; over those of one simplex; or over none, with and without parities."""

    def candidates(network):
        summed = [face for face in range(network.face_count) if face not in network.fixed]
        first = [face for face in summed if face in network.simplices[0]][: len(summed) // 2]
        return [[(summed, False), (first, True), ([], True), ([], False)][request.param]]

    monkeypatch.setattr(planner, "_candidates", candidates)


@pytest.mark.parametrize("entry", FOAMS, ids=lambda entry: f"{entry['foam']}-{entry['model']}")
def test_references(entry):
    foam = (
        sf.Triangulation(entry["simplices"])
        if "simplices" in entry
        else sf.Triangulation.from_gluings(2, entry["gluings"])
    )
    for some in (foam, sf.Triangulation.named(entry["foam"])):
        result = MODELS[entry["model"]].state_sum(some, entry["cutoff"], boundary=entry.get("boundary"))
        value = result if "Z" in entry else np.linalg.norm(result.values)
        assert value == pytest.approx(entry.get("Z", entry.get("norm")), rel=1e-11, abs=0)


def test_the_bc_sphere_term_by_term():
    """tests/support/sphere_terms.py adds its 1.8e10 terms one by one. The published value is 6e-10 lower."""
    weights = {"face": lambda _: 1, "edge": lambda *j: 1 / len(magnetic.channels(*j))}
    assert sf.BC().state_sum(SPHERE, 4, **weights) == pytest.approx(4.2935893409697506, rel=1e-13)


def test_the_published_bc_sphere():
    """Baez, Christensen, Halford and Tsang, gr-qc/0202017."""
    weights = {"face": lambda _: 1, "edge": lambda *j: Fraction(1, len(magnetic.channels(*j)))}
    sums = sf.BC().state_sum(SPHERE, 2, partial=True, **weights)
    assert sums.cutoffs.tolist() == [0, 1, 2]
    assert sums.values == pytest.approx([1, 2.342658607645, 3.378038633798], abs=1e-12)
    exact = sf.BC().state_sum(SPHERE, 2, partial=True, exact=True, **weights).values
    assert isinstance(exact[2], gmpy2.mpq) and exact.astype(float) == pytest.approx(sums.values, rel=1e-14)


def random_gluings(rng, size, count):
    while True:
        facets = rng.permutation(list(itertools.product(range(size), range(5)))).tolist()
        gluings = []
        for (s, f), (t, g) in zip(facets[:count], facets[count:]):
            perm = rng.permutation([v for v in range(5) if v != g]).tolist()
            gluings.append((s, f, t, [*perm[:f], g, *perm[f:]]))
        try:
            return sf.Triangulation.from_gluings(size, gluings), gluings
        except ValueError:
            continue


def random_boundary(rng, foam, top):
    """Unequal n that couple on every boundary tetrahedron."""
    tetrahedra = [foam.faces_of(tetrahedron) for tetrahedron in foam.boundary_tetrahedra]
    spins = dict.fromkeys(foam.boundary_faces, 1)
    for _ in range(300 * bool(spins)):
        trial = spins | {foam.boundary_faces[n]: int(rng.integers(top + 1)) for n in rng.integers(len(spins), size=3)}
        if all(magnetic.channels(*(trial[face] for face in faces)) for faces in tetrahedra):
            spins = trial
    return spins


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("size", "count"), [(1, 1), (2, 3), (2, 4), (2, 5), (3, 6)])
def test_random_gluings_against_magnetic_indices(name, size, count):
    rng = np.random.default_rng([size, count, len(name)])
    top = 2 if name == "BF" else 1
    nonzero = 0
    while nonzero < (4 if name == "BF" else 1):
        foam, gluings = random_gluings(rng, size, count)
        spins = random_boundary(rng, foam, top)
        if len(foam.inner_faces) > 6:
            continue

        def held(wedges, spins=spins):
            names = [(s, tuple(sorted({*range(5)} - {a, b}))) for s, a, b in wedges]
            return next((spins[name] for name in names if name in spins), None)

        expected = np.linalg.norm(np.ravel(magnetic_foams.state_sum(name, MULTIPLES[name], size, gluings, held, top)))
        if expected > 1e-12:
            nonzero += 1
            boundary = {face: n * smallest(name) for face, n in spins.items()}
            result = MODELS[name].state_sum(foam, top * smallest(name), boundary=boundary)
            assert np.linalg.norm(np.ravel(getattr(result, "values", result))) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", MODELS)
def test_one_simplex_is_the_vertex(name):
    model, foam = MODELS[name], sf.Triangulation([range(5)])
    for j in admissible(np.random.default_rng(0), 4, 1 if name == "FK" else 3) * smallest(name):
        boundary = {frozenset(range(5)) - pair: j[n] for pair, n in magnetic.FACE.items()}
        values, axes, *_ = model.state_sum(foam, boundary=boundary)
        if name == "BC":
            assert_close(values, model.vertex(j))
        elif name == "FK":
            places = [int(n) for n in np.unravel_index(np.argsort(abs(values), axis=None)[-1], values.shape)]
            for places in [places, *np.random.default_rng(1).integers(values.shape, size=(30, 5))]:  # noqa: B020
                k = np.zeros(20, int)
                for e in range(5):
                    k[magnetic.k_faces(range(20), e)] = axes[e][places[e], 1:]
                i = [axes[e][places[e], 0] for e in range(5)]
                assert values[tuple(places)] == pytest.approx(model.vertex(j, i, k, normalized=True), abs=1e-14)
        else:
            tensor = model.vertex_tensor(j, normalized=True)
            assert_close(values, tensor.values)
            assert all(np.array_equal(*pair) for pair in zip(axes, tensor.axes))


def coherent(model, foam, spins, normals):
    """Each tetrahedron has a normal for each of its faces, whatever their order."""
    return {
        t: model.coherent_intertwiner([spins[f] for f in foam.faces_of(t)], [normals(t, f) for f in foam.faces_of(t)])
        for t in foam.boundary_tetrahedra
    }


def normal_for(tetrahedron, face):
    vector = np.random.default_rng([*tetrahedron, *face]).normal(size=3)
    return vector / np.linalg.norm(vector)


@pytest.mark.parametrize("name", ["BF", "EPR", "EPRL(3)", "EPRL(1/3)"])
def test_coherent_intertwiners_give_the_coherent_vertex(name):
    model, foam = MODELS[name], sf.Triangulation([range(5)])
    for j in admissible(np.random.default_rng(2), 6, 3) * smallest(name):
        spins = {tuple(sorted({*range(5)} - pair)): j[n] for pair, n in magnetic.FACE.items()}
        others = [[x for x in range(5) if x != e] for e in range(5)]
        normals = [[normal_for(some, [v for v in some if v != x]) for x in some] for some in others]
        result = model.state_sum(foam, boundary=spins, intertwiners=coherent(model, foam, spins, normal_for))
        assert complex(result.values) == pytest.approx(model.coherent_vertex(j, normals), rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_bf_across_the_3_3_move(seed):
    """Up to the sign of each boundary face's direction, a coherent amplitude depends on no basis."""
    sides = [sf.Triangulation(some) for some in np.split(np.array(list(itertools.combinations(range(6), 5))), 2)]
    spins = {face: n / 2 for face, n in random_boundary(np.random.default_rng(seed), sides[0], 3).items()}
    values = [
        sf.BF().state_sum(foam, 5, boundary=spins, intertwiners=coherent(sf.BF(), foam, spins, normal_for)).values
        for foam in sides
    ]
    assert complex(values[0] ** 2) == pytest.approx(complex(values[1] ** 2), rel=1e-9, abs=0) and values[0]


@pytest.mark.parametrize("name", MODELS)
def test_relabelling_changes_nothing(name):
    model, unit, rng = MODELS[name], smallest(name), np.random.default_rng(3)
    simplices = rng.permuted(rng.permutation(list(itertools.combinations(range(6), 5))), axis=1)
    assert model.state_sum(sf.Triangulation(simplices), unit) == pytest.approx(model.state_sum(SPHERE, unit), rel=1e-11)


@pytest.mark.parametrize("name", MODELS)
def test_every_plan_against_exact_arithmetic(name, every_plan):
    model, unit = MODELS[name], smallest(name)
    foam, _ = random_gluings(np.random.default_rng(5), 2, 4)
    foam = (
        foam
        if name == "BF"
        else MELON
        if name in ("BC", "EPR")
        else sf.Triangulation.from_gluings(2, MELON.gluings[:3])
    )
    fixed = {"FK": {(1, 1, 1, 1, 1): 1}, "BC": None}.get(name, unit * 2)
    choices = [fixed] * len(foam.boundary_tetrahedra)
    options = {"boundary": unit, "partial": True, "intertwiners": fixed and [None, *choices[1:]]}
    (values, *_), errors = model.state_sum(foam, 2 * unit, error=True, **options)
    exact = model.state_sum(foam, 2 * unit, exact=True, **options).values.astype(float)
    assert_close(values[-1], exact[-1])
    for floats, error, expected in zip(values, errors, exact):
        assert np.abs(floats - expected).max() <= (error + 2**-52) * np.abs(expected).max()


@pytest.mark.parametrize("name", MODELS)
def test_symmetries_change_nothing(name, every_plan, monkeypatch):
    model, unit = MODELS[name], smallest(name)
    spins = dict(zip(MELON.boundary_faces, np.array([1, 1, 1, 1] if name == "FK" else [2, 1, 2, 1]) * unit))
    twisted = sf.Triangulation.from_gluings(2, [(0, f, 1, [2, 0, 4, 1, 3]) for f in range(1, 5)])
    cases = [(MELON, spins), (twisted, unit), (DELTA4, unit)][: 2 if name in ("FK", "EPRL(1/3)") else 3]
    values = [model.state_sum(foam, 2 * unit, boundary=spins).values for foam, spins in cases]
    monkeypatch.setattr(symmetries, "usable", symmetries.trivial)
    for (foam, spins), expected in zip(cases, values):
        assert_close(model.state_sum(foam, 2 * unit, boundary=spins).values, expected)


@pytest.mark.parametrize("name", ["BC", "BF", "EPR"])
def test_partial_sums(name, every_plan):
    model, unit = MODELS[name], smallest(name)
    sums = model.state_sum(MELON, 3 * unit, boundary=unit, partial=True)
    assert sums.cutoffs.tolist() == [n * unit for n in range(4)] and not sums.values[0].any()
    for cutoff, values in zip(sums.cutoffs[1:], sums.values[1:]):
        assert_close(values, model.state_sum(MELON, cutoff, boundary=unit).values)


@pytest.mark.parametrize(("foam", "name"), [(MELON, "BF"), (MELON, "FK"), (DELTA3, "BF"), (DELTA3, "EPR")])
def test_fixed_intertwiners_and_vectors(foam, name):
    model, unit, rng = MODELS[name], smallest(name), np.random.default_rng(6)
    whole = model.state_sum(foam, 2 * unit, boundary=unit)
    vectors = [rng.normal(size=len(axis)) + 1j * rng.normal(size=len(axis)) for axis in whole.axes[1:]]
    expected = whole.values
    for vector in reversed(vectors):
        expected = expected @ vector
    result = model.state_sum(foam, 2 * unit, boundary=unit, intertwiners=[None, *vectors])
    assert result.tetrahedra == whole.tetrahedra[:1]
    assert_close(result.values, expected)
    state = whole.axes[-1][-1]
    choice = {whole.tetrahedra[-1]: {tuple(state): 1} if name == "FK" else state}
    assert_close(model.state_sum(foam, 2 * unit, boundary=unit, intertwiners=choice).values, whole.values[..., -1])


def test_labellings_weights_and_expectation_values(every_plan):
    model, options = sf.BF(), {"boundary": 0.5, "intertwiners": 1}
    faces = DELTA4.inner_faces
    terms = {
        spins: float(model.state_sum(DELTA4, inner=dict(zip(faces, spins)), exact=True, **options).values.item())
        for spins in itertools.product([0, 0.5, 1], repeat=4)
        if len({(2 * j) % 2 for j in spins}) == 1
    }
    total = sum(terms.values())
    assert model.state_sum(DELTA4, 1, **options).values == pytest.approx(total, rel=1e-12)
    observable = {faces[0]: lambda j: j + 1, (faces[1], faces[2]): lambda a, b: (a - 2 * b) ** 2}
    expected = sum(term * (j[0] + 1) * (j[1] - 2 * j[2]) ** 2 for j, term in terms.items()) / total
    assert model.state_sum(DELTA4, 1, observable=observable, **options) == pytest.approx(expected, rel=1e-12)
    whole = {faces[0]: lambda j: int(2 * j)}
    exact = model.state_sum(DELTA4, 1, observable=whole, exact=True, **options)
    assert exact == pytest.approx(sum(term * 2 * j[0] for j, term in terms.items()) / total, rel=1e-12)
    weighted = model.state_sum(DELTA4, 1, face=lambda j: (2 * j + 1) ** 2, edge=lambda *j: 2, **options).values
    expected = 2**6 * sum(term * math.prod(2 * x + 1 for x in j) for j, term in terms.items())
    assert weighted == pytest.approx(expected, rel=1e-12)


def test_faces_that_are_glued_to_themselves_in_reverse():
    """The norms come from magnetic-index tensors."""
    turn = 0, 4, 3, 2, 1
    foam = sf.Triangulation.from_gluings(2, [(0, 4, 1, turn), (0, 1, 1, turn), (0, 0, 1, turn), (1, 2, 1, turn)])
    sums = sf.BF().state_sum(foam, 1.5, boundary=0.5, partial=True).values
    assert np.linalg.norm(sums[1:], axis=(1, 2)) == pytest.approx([1.885618083, 8.956685895, 25.73907535], rel=1e-9)
