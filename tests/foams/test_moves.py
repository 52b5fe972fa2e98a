"""Pachner moves, gluing, and the sorted basis in which one boundary state serves every foam."""

import json

import numpy as np
import pytest
from plain_foams import assert_close
from samples import TESTS
from weighted_boundaries import random_normals, random_weights

import spinfoam as sf

BF = sf.BF()
ONE = sf.Triangulation([range(5)])
TWO = sf.Triangulation([(0, 1, 2, 3, 4), (0, 1, 2, 3, 5)])
DELTA3, DELTA4, BALL, SPHERE = map(sf.Triangulation.named, ("delta3", "delta4", "ball", "sphere"))


def as_set(foam):
    return set(map(frozenset, foam.simplices))


def retyped(foam, seed):
    """The same foam, with its simplices and their vertices in another order."""
    rng = np.random.default_rng(seed)
    return sf.Triangulation([rng.permutation(row).tolist() for row in rng.permutation(foam.simplices)])


def uneven_boundary(foam, odd_vertices=(4,)):
    """Spins that couple. They are half-whole on the faces round some edges from vertex 0."""
    boundary = dict.fromkeys(foam.boundary_faces, 1)
    for face in boundary:
        if 0 in face and sum(v in face for v in odd_vertices) % 2:
            boundary[face] = 0.5 + sum(face) % 2
    return boundary


@pytest.mark.parametrize(
    ("foam", "part", "dual", "size"),
    [(ONE, range(5), [5], 5), (TWO, (3, 2, 1, 0), (4, 5), 4), (DELTA3, (0, 1, 2), (3, 4, 5), 3)],
)
def test_each_move_and_its_inverse(foam, part, dual, size):
    moved = foam.pachner(part)
    assert len(moved) == size and sorted(moved.boundary_tetrahedra) == sorted(foam.boundary_tetrahedra)
    assert as_set(moved.pachner(dual)) == as_set(foam)
    assert as_set(foam.glue(moved)) == as_set(SPHERE)


def test_moves_keep_the_turaev_viro_invariant():
    foam, model = sf.Triangulation.named("sphere", 3), sf.TuraevViro(5)
    z = model.state_sum(foam)
    for part in [(0, 1, 2, 3), (0, 1, 2), (0, 1)]:
        foam = foam.pachner(part)
        assert model.state_sum(foam) == pytest.approx(z, rel=1e-12)
    assert len(foam) == 8


def test_simplices_and_names():
    assert TWO.simplices == [(0, 1, 2, 3, 4), (0, 1, 2, 3, 5)] and sf.Triangulation.named("melon").simplices is None
    assert sf.Triangulation(["abcde"]).pachner(["a", "b", "c", "d", "e"], new_vertex="x").simplices[0] == tuple("abcdx")
    assert as_set(ONE.glue(ONE, renamed={4: 5})) == as_set(TWO)


def test_two_copies_of_one_foam_make_its_double():
    double = DELTA3.glue(DELTA3)
    assert double.simplices is None and (len(double), len(double.inner_faces), double.boundary_faces) == (6, 20, [])
    held = dict.fromkeys(double.inner_faces, 1)
    half = sf.BC().state_sum(DELTA3, boundary=1, inner=1, face=lambda j: 1, exact=True).values.item()
    assert sf.BC().state_sum(double, inner=held, face=lambda j: 1, exact=True) == half**2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DELTA3.pachner((0, 1, 3)), r"the move on \(0, 1, 3\) is not possible: it needs 3 .* but it is in 2"),
        (lambda: DELTA3.pachner((3, 4, 5)), r"part is \(3, 4, 5\), and no simplex has those vertices"),
        (lambda: DELTA3.pachner((0, 0, 1)), "list some different vertices"),
        (lambda: SPHERE.pachner((0, 1, 2)), r"it would add \(3, 4, 5\), which the foam has"),
        (lambda: ONE.pachner(range(5), new_vertex=2), "Give another new_vertex"),
        (lambda: DELTA3.pachner((0, 1, 2), new_vertex=9), "adds no vertex"),
        (lambda: sf.Triangulation.named("melon").pachner((0, 1)), "pachner needs vertices with names"),
        (lambda: ONE.glue(sf.Triangulation([range(2, 7)])), "the other foam's boundary has none of this one's"),
        (lambda: ONE.glue(ONE, {9: 1}), "renamed names 9"),
        (lambda: TWO.glue(TWO, {4: 5}), "two vertices of the other foam the same name"),
        (lambda: ONE.glue(sf.Triangulation([range(4)])), "other has 3 dimensions"),
    ],
)
def test_bad_moves(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def gauge_fixed(foam):
    """Inner faces at spin 0, which take away BF's redundant delta functions after a 2-4 or a 1-5 move."""
    return dict.fromkeys({4: foam.inner_faces[:1], 5: foam.inner_faces[:4]}.get(len(foam), []), 0) or None


@pytest.mark.parametrize(("foam", "part"), [(ONE, range(5)), (TWO, (0, 1, 2, 3)), (DELTA3, (0, 1, 2))])
@pytest.mark.parametrize("odd_vertices", [(), (4,), (1, 3)])
def test_bf_on_both_sides_of_each_move(foam, part, odd_vertices):
    rng, boundary = np.random.default_rng(0), uneven_boundary(foam, odd_vertices)
    states = {name: random_weights(rng, np.arange(7) / 2) for name in foam.boundary_tetrahedra}
    sums = [
        complex(BF.state_sum(own, 4, boundary=boundary, intertwiners=states, inner=gauge_fixed(own), basis="sorted"))
        for own in (foam, retyped(foam.pachner(part), 1))
    ]
    assert sums[1] == pytest.approx(sums[0], rel=1e-9)


def test_the_2_4_move_in_exact_arithmetic():
    moved, options = TWO.pachner((0, 1, 2, 3)), {"boundary": 0.5, "intertwiners": 0, "exact": True}
    sums = [
        BF.state_sum(own, 2, inner=gauge_fixed(own), basis="sorted", **options).values.item() for own in (TWO, moved)
    ]
    assert sums[0] == sums[1] != 0


def test_a_wave_packet_on_both_sides_of_the_3_3_move():
    rng = np.random.default_rng(2)
    boundary = dict.fromkeys(DELTA3.boundary_faces, 1)
    boundary |= {face: random_weights(rng, [0.5, 1, 1.5]) for face in boundary if {0, 3} < set(face)}
    options = {"boundary": boundary, "normals": dict(zip(DELTA3.boundary_tetrahedra, random_normals(rng, 9)))}
    first, second = (BF.state_sum(own, 4, basis="sorted", **options) for own in (DELTA3, DELTA3.pachner((0, 1, 2))))
    assert_close(first, second, rel=1e-9)


@pytest.mark.parametrize(("model", "step"), [(BF, 0.5), (sf.EPR(), 1), (sf.EPRL(3), 0.5), (sf.FK(), 1)], ids=repr)
@pytest.mark.parametrize("exact", [False, True])
def test_the_sorted_basis_ignores_how_a_foam_was_typed(model, step, exact):
    boundary = {face: step * (1 if {0, 4} < set(face) else 2) for face in ONE.boundary_faces}
    state = {(1, 1, 1, 1, 1): 1} if model == sf.FK() else 1
    given = {name: state if 0 not in name or 4 not in name else None for name in ONE.boundary_tetrahedra}
    if model == sf.FK():
        given |= {(0, 1, 2, 4): {(1, 1, 1, 0, 1): 1}, (0, 1, 3, 4): {(0, 0, 0, 1, 1): 1}}

    def by_sorted_axes(foam, exact):
        result = model.state_sum(foam, boundary=boundary, intertwiners=given, basis="sorted", exact=exact)
        return result.values.astype(float).transpose(
            sorted(range(result.values.ndim), key=result.tetrahedra.__getitem__)
        )

    for seed in range(3):
        assert_close(by_sorted_axes(retyped(ONE, seed), exact), by_sorted_axes(ONE, False))


def test_the_sorted_basis_couples_the_first_two_sorted_faces():
    """Those two have the spins 0 and 1, so i is 1. Paired otherwise, the spin 0 would make it 2 in some orders."""
    boundary = dict.fromkeys(ONE.boundary_faces, 1) | {(0, 1, 2): 0, (0, 2, 3): 2, (0, 1, 3): 1}
    result = BF.state_sum(retyped(ONE, 3), boundary=boundary, basis="sorted")
    assert result.axes[result.tetrahedra.index((0, 1, 2, 3))].tolist() == [1]


def test_sampling_in_the_sorted_basis():
    options = {"boundary": 0.5, "intertwiners": dict.fromkeys(BALL.boundary_tetrahedra[1:], 1), "basis": "sorted"}
    assert_close(BF.monte_carlo(BALL, 0.5, **options).value, BF.state_sum(retyped(BALL, 0), 0.5, **options))


def test_sixteen_lorentzian_simplices_against_another_code():
    block = json.loads((TESTS / "data" / "block.json").read_text("utf-8"))
    foam, (cutoff, shells, log) = sf.Triangulation(block["simplices"]), block["rows"][0]
    options = {"boundary": 1, "intertwiners": 1, "basis": "sorted", "log": True, "rtol": 1e-7}
    found = sf.LorentzianEPRL(1.2).state_sum(foam, cutoff, shells=shells, **options).values
    assert found.sign == -1 and found.log == pytest.approx(log, abs=1e-5)
