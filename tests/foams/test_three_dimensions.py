"""Triangulations by tetrahedra, and the Ponzano-Regge and Turaev-Viro models."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from command import main
from executors import Counting

import spinfoam as sf
from spinfoam.recoupling import loop
from spinfoam.wigner import wigner_6j

PR = sf.PonzanoRegge()
SPHERE, BALL, MELON = (sf.Triangulation.named(name, dimension=3) for name in ("sphere", "ball", "melon"))
TWO = sf.Triangulation([(0, 1, 2, 3), (4, 2, 1, 0)])
THREE = sf.Triangulation([(3, 4, 0, 1), (1, 3, 2, 4), (0, 2, 4, 3)])
SPINS = dict(zip(TWO.edges, (1.5, 2, 1, 2.5, 2.5, 1.5, 2, 2, 1.5)))
EDGES = (2, 3), (1, 3), (1, 2), (0, 1), (0, 2), (0, 3)  # in the order of a 6j symbol


def eta(r):
    return 2 / r * math.sin(math.pi / r) ** 2


def plain_sum(simplices, spins, largest, r=None, weight=lambda spins: 1):
    """Σ ∏ (-1)^2j [2j + 1] ∏ i^(2Σj) {6j}, over i^(2Σj) of the boundary's edges."""
    inner = [edge for edge in sf.Triangulation(simplices).edges if edge not in spins]
    grid = np.array(list(itertools.product(np.arange(2 * largest + 1) / 2, repeat=len(inner)))).T
    every = spins | dict(zip(inner, grid))
    terms = loop(2 * grid, r=r).prod(axis=0) / 1j ** int(2 * sum(spins.values())) * weight(every)
    for simplex in simplices:
        own = [every[tuple(sorted((simplex[a], simplex[b])))] for a, b in EDGES]
        terms = terms * 1j ** np.rint(2 * sum(own)).astype(int) * wigner_6j(*own, r=r)
    return terms.sum()


def test_one_tetrahedron_is_its_6j_symbol():
    j = 1.5, 2, 2.5, 1, 2.5, 2
    z = PR.state_sum(sf.Triangulation([range(4)]), boundary=dict(zip(EDGES, j)), exact=True).values.item()
    assert z == PR.vertex(j, exact=True) == wigner_6j(*j, exact=True) != 0


@pytest.mark.parametrize("model", [PR, sf.TuraevViro(9), sf.TuraevViro(40)], ids=repr)
def test_the_2_3_move(model):
    value = float(model.state_sum(TWO, boundary=SPINS))
    assert value and float(model.state_sum(THREE, 5, boundary=SPINS)) == pytest.approx(value, rel=1e-12)


def test_the_2_3_move_is_exact():
    two, three = (PR.state_sum(foam, 5, boundary=SPINS, exact=True).values.item() for foam in (TWO, THREE))
    assert two == three and float(two) == pytest.approx(float(PR.state_sum(TWO, boundary=SPINS)), rel=1e-14)


@pytest.mark.parametrize("r", [8, 11, 30])
def test_the_1_4_move(r):
    spins = dict(zip(BALL.boundary_edges, (1.5, 2, 1, 2.5, 1.5, 2)))
    single = sf.Triangulation([{vertex for edge in spins for vertex in edge}])
    model = sf.TuraevViro(r)
    value = float(model.state_sum(single, boundary=spins))
    assert value and float(model.state_sum(BALL, boundary=spins)) == pytest.approx(value, rel=1e-11)


@pytest.mark.parametrize("r", [3, 4, 7, 10])
def test_the_sphere(r):
    double = sf.Triangulation.from_gluings(2, [(0, facet, 1, range(4)) for facet in range(4)])
    for foam in (SPHERE, double):
        assert sf.TuraevViro(r).state_sum(foam) == pytest.approx(eta(r), rel=1e-11)


def test_every_option_against_a_plain_loop():
    simplices = [(0, 1, 2, 4), (4, 1, 0, 3), (0, 2, 3, 4), (3, 2, 1, 4)]
    foam, spins = sf.Triangulation(simplices), dict(zip(EDGES, (1.5, 2, 2.5, 1, 2.5, 2)))

    def z(largest=3, **options):
        return PR.state_sum(foam, largest, boundary=spins, **options)

    plain = [plain_sum(simplices, spins, n / 2) for n in range(7)]
    assert z(partial=True).values == pytest.approx(plain, rel=1e-12)
    assert z(partial=True, exact=True).values.astype(float) == pytest.approx(plain, rel=1e-12)
    assert z(log=True).values.log == pytest.approx(math.log(abs(plain[-1])), rel=1e-12)
    mean = plain_sum(simplices, spins, 3, weight=lambda j: j[0, 4] * j[1, 4] ** 2) / plain[-1]
    assert z(observable={(4, 0): lambda j: j, (1, 4): lambda j: j * j}) == pytest.approx(mean, rel=1e-11)
    held = plain_sum(simplices, spins, 3, weight=lambda j: j[2, 4] == 1.5)
    assert float(z(inner={(2, 4): 1.5})) == pytest.approx(held, rel=1e-12)

    def of_triangles(j):
        return math.prod(1 + j[a, b] + j[a, 4] + j[b, 4] for a, b in EDGES)

    def of_tetrahedra(j):
        return math.prod(1j + j[tuple(sorted(simplex[2:]))] for simplex in simplices)

    assert float(z(edge=lambda *j: 1 + sum(j))) == pytest.approx(plain_sum(simplices, spins, 3, None, of_triangles))
    assert complex(z(vertex=lambda j: 1j + j[0])) == pytest.approx(plain_sum(simplices, spins, 3, None, of_tetrahedra))
    deformed = sf.TuraevViro(9).state_sum(foam, 2.5, boundary=spins)
    assert float(deformed) == pytest.approx(eta(9) * plain_sum(simplices, spins, 2.5, 9), rel=1e-12)


def test_large_spins_whose_sums_cancel():
    spins = {edge: 40 * spin for edge, spin in SPINS.items()}
    for model in (PR, sf.TuraevViro(400)):
        value = float(model.state_sum(TWO, boundary=spins))
        assert value and float(model.state_sum(THREE, 200, boundary=spins)) == pytest.approx(value, rel=1e-10)


@pytest.mark.parametrize("method", ["importance", "chains"])
def test_monte_carlo(method):
    result = sf.TuraevViro(5).monte_carlo(SPHERE, method=method, rtol=0.05)
    assert abs(result.value - eta(5)) <= 4 * result.standard_error + 1e-12 and result.standard_error < 0.06 * eta(5)


def test_a_checkpoint_and_a_labelled_result(tmp_path):
    def call(**run):
        return sf.TuraevViro(12).state_sum(BALL, boundary=1, partial=True, checkpoint=tmp_path / "run", **run)

    first = call(executor=Counting())
    assert call(executor=Counting(most=0)).values.tolist() == first.values.tolist()
    assert first.to_xarray().attrs["r"] == 12 and first.cutoffs[-1] == 5


EXAMPLES = "threeSphere", "s2xs1", "rp2xs1", "rp3rp3", "poincare", "weeks", "threeTorus", "smallClosedNonOrblHyperbolic"


@pytest.mark.filterwarnings("ignore:the state sum")
@pytest.mark.parametrize("name", EXAMPLES)
def test_regina_and_its_pachner_moves(name):
    regina = pytest.importorskip("regina")
    own = getattr(regina.Example3, name)()
    moved = regina.Triangulation3(own)
    for face in (moved.tetrahedron(0), None, None):
        moved.pachner(face or next(x for x in moved.triangles() if x.front().simplex() != x.back().simplex()))
    for r in (3, 4, 5, 6):
        expected = own.turaevViroApprox(r, 1, regina.Algorithm.Backtrack)
        for foam in (own, sf.Triangulation(moved.isoSig(), dimension=3)):
            assert abs(sf.TuraevViro(r).state_sum(foam) - expected) < 1e-11 * max(expected, eta(r))


def test_a_long_chain_has_a_sharp_error():
    lens = pytest.importorskip("regina").Example3.lens(103, 1)
    value, error = sf.TuraevViro(15).state_sum(lens, error=True)
    assert error < 1e-11 and value == pytest.approx(lens.turaevViroApprox(15, 1), rel=1e-11)


def test_an_ideal_vertex_counts_as_an_inner_one():
    """The complement of the figure-eight knot, whose invariant without η is a sum of squared Jones polynomials."""
    pairs = zip(range(4), ((1, 3, 0, 2), (2, 0, 3, 1), (0, 3, 2, 1), (2, 1, 0, 3)))
    foam, r = sf.Triangulation.from_gluings(2, [(0, facet, 1, order) for facet, order in pairs]), 7

    def jones(n):
        factors = [-4 * math.sin(math.pi * (n - k) / r) * math.sin(math.pi * (n + k) / r) for k in range(1, n)]
        return (1 + np.cumprod(factors).sum()) * math.sin(math.pi * n / r) / math.sin(math.pi / r)

    expected = eta(r) * sum(jones(n) ** 2 for n in range(1, r))
    assert sf.TuraevViro(r).state_sum(foam) == pytest.approx(eta(r) * expected, rel=1e-12)


def test_the_ways_to_give_a_triangulation():
    rows = [(0, 1, 2, 3), (0, 1, 2, 4)]
    frames = pd.DataFrame(rows), pd.DataFrame(rows, columns=["v0", "v1", "v2", "v3"]).assign(colour=1)
    for foam in (*map(sf.Triangulation, frames), pickle.loads(pickle.dumps(sf.Triangulation(rows)))):
        assert foam.dimension == 3 and foam.gluings == [(0, 3, 1, (0, 1, 2, 3))]
    assert THREE.inner_edges == THREE.inner_faces == [(3, 4)] and THREE.boundary_edges == TWO.edges
    assert MELON.inner_edges == MELON.inner_faces and len(MELON.symmetries) == 12
    assert sf.Triangulation.from_gluings(1, [], dimension=3).dimension == 3
    assert sf.Triangulation.named("delta4").inner_edges == [(0, 1)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.BF().state_sum(SPHERE, 1), "foam has 3 dimensions, but BF is a model in 4"),
        (lambda: PR.monte_carlo(sf.Triangulation.named("sphere"), 1), "foam has 4 dimensions"),
        (lambda: sf.TuraevViro(2), "r is 2"),
        (lambda: PR.state_sum(SPHERE), "cutoff is missing"),
        (lambda: sf.TuraevViro(5).state_sum(SPHERE, exact=True), "not rational"),
        (lambda: sf.Triangulation([range(4), range(1, 5), range(5)]), r"simplices\[2\].*four vertices"),
        (lambda: sf.Triangulation([range(4)], dimension=2), "write 3 or 4"),
        (lambda: sf.Triangulation.named("16-cell", dimension=3), "write one of"),
        (lambda: sf.ReggeGeometry(TWO, dict.fromkeys(TWO.edges, 1) | {(0, 4): 9}), r"\(0, 1, 2, 4\) make no tetra"),
        (lambda: PR.saddle_vertex([20, 20, 20, 38, 20, 20]), "make no tetrahedron"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_regge_action():
    points = np.random.default_rng(0).normal(size=(5, 3))
    points[4] = points[:4].mean(axis=0)
    simplices = [(0, 1, 2, 4), (4, 1, 0, 3), (0, 2, 3, 4), (3, 2, 1, 4)]
    whole, parts = (
        sf.ReggeGeometry(foam, {(a, b): ((points[a] - points[b]) ** 2).sum() for a, b in foam.edges})
        for foam in map(sf.Triangulation, ([range(4)], simplices))
    )
    assert max(map(abs, parts.deficits.values())) < 1e-12 and parts.action == pytest.approx(whole.action, rel=1e-12)
    assert parts.volumes.sum() == pytest.approx(abs(np.linalg.det(points[1:4] - points[0])) / 6, rel=1e-12)
    assert whole.areas[2, 1, 0] == pytest.approx(np.linalg.norm(np.cross(*(points[1:3] - points[0]))) / 2)
    assert sf.ReggeGeometry(SPHERE, 4).action == pytest.approx(20 * (2 * math.pi - 3 * math.acos(1 / 3)), rel=1e-14)


def test_a_6j_symbol_tends_to_its_leading_term():
    for scale in (21, 201, 2001):
        j = scale * np.array([2, 2.5, 2.5, 2.5, 2, 3])
        assert abs(PR.saddle_vertex(j) - PR.vertex(j)) < 0.03 / scale**2.5 < abs(PR.vertex(j)) / 3


def test_the_command(tmp_path, capsys):
    (tmp_path / "foam.csv").write_text("v0,v1,v2,v3\n3,4,0,1\n1,3,2,4\n0,2,4,3\n")
    for words, expected in (
        ("turaev-viro sphere --r 7", eta(7)),
        ("turaev-viro sphere --root 5 --face-power 1 --edge-power 2", eta(5)),
        (f"ponzano-regge {tmp_path / 'foam.csv'} --boundary 1 --inner 3,4=2", 5 * wigner_6j(2, 1, 1, 1, 1, 1) ** 3),
        ("bc sphere --r 3", sf.BC(3).state_sum(sf.Triangulation.named("sphere"))),
    ):
        assert main(["sum", *words.split(), "--output", str(tmp_path / "z.csv")]) == 0
        assert abs(pd.read_csv(tmp_path / "z.csv", comment="#").Z.item()) == pytest.approx(abs(expected), rel=1e-11)
    assert main(["sum", "turaev-viro", "sphere"]) == 2 and "needs --root" in capsys.readouterr().err
