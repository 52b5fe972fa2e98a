"""The Regge action's derivatives, its equations, and the ways from areas to lengths and to spins."""

import itertools
import json
import math

import numpy as np
import pytest
from geometries import DELTA3, delta3, double_delta3
from samples import DATA

import spinfoam as sf


def jittered(foam, seed=0):
    rng = np.random.default_rng(seed)
    return sf.ReggeGeometry(foam, {edge: 1 + 0.05 * rng.normal() for edge in foam.edges})


def stretched(geometry, edge, change):
    squares = geometry.squared_lengths
    return sf.ReggeGeometry(geometry.foam, squares | {edge: (math.sqrt(squares[edge]) + change) ** 2})


@pytest.mark.parametrize(
    "geometry",
    [
        jittered(sf.Triangulation.named("delta4")),
        jittered(sf.Triangulation.named("melon")),
        jittered(sf.Triangulation([(0, 1, 3, 4), (0, 2, 3, 4), (1, 2, 3, 4)])),
        double_delta3(0.003),
    ],
)
def test_derivatives_against_differences(geometry):
    step, gradient, hessian = 1e-6, geometry.action_gradient(), geometry.action_hessian()
    for n, edge in list(enumerate(geometry.foam.edges))[::3]:
        longer, shorter = (stretched(geometry, edge, change) for change in (step, -step))
        assert (longer.action - shorter.action) / (2 * step) == pytest.approx(
            gradient[n], abs=1e-6 * abs(gradient).max()
        )
        slopes = (longer.action_gradient() - shorter.action_gradient()) / (2 * step)
        assert slopes == pytest.approx(hessian[n], abs=1e-6 * abs(hessian).max())


def test_the_stored_derivatives_of_double_delta3():
    stored, geometry = json.loads((DATA / "saddles.json").read_text())["double delta3"], double_delta3()
    edges = [edge[::-1] for edge in map(tuple, stored["edges"])]
    assert geometry.action == pytest.approx(stored["action"], rel=1e-11)
    assert geometry.action_gradient(edges) == pytest.approx(stored["gradient"], abs=1e-11)
    assert geometry.action_hessian(edges) / 2 == pytest.approx(np.array(stored["half_hessian"]), rel=1e-5)


def test_a_solution_of_regges_equations_keeps_its_boundary_and_may_be_curved():
    start = double_delta3(0.01)
    solved = start.solved()
    assert [edge for edge in start.foam.edges if solved.squared_lengths[edge] != start.squared_lengths[edge]] == [
        (1, 2)
    ]
    assert max(map(abs, solved.deficits.values())) > 0.01
    longer, shorter = (stretched(solved, (1, 2), change).action - solved.action for change in (1e-6, -1e-6))
    assert longer == pytest.approx(shorter, rel=0.01)  # so the change is of second order
    assert delta3().solved().squared_lengths == delta3().squared_lengths


def test_a_subdivided_simplex_is_solved_flat():
    ball = sf.Triangulation.named("ball")
    for geometry in (jittered(ball), sf.ReggeGeometry(ball, 1)):
        assert max(map(abs, geometry.solved().deficits.values())) < 1e-9


def test_refitting():
    goal = jittered(DELTA3, 1)
    fitted = jittered(DELTA3, 2).refitted({face: 7 * area for face, area in goal.areas.items()})
    assert fitted.squared_lengths == pytest.approx({edge: 7 * own for edge, own in goal.squared_lengths.items()})
    spins = goal.spins(50)
    near = goal.refitted(spins)

    def misfit(geometry):
        return sum((geometry.areas[face] - spin) ** 2 for face, spin in spins.items())

    assert all(
        misfit(near) < misfit(stretched(near, edge, change)) for edge in DELTA3.edges for change in (1e-4, -1e-4)
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_spins_are_the_nearest_that_couple(seed):
    geometry = jittered(sf.Triangulation([range(5)]), seed)
    foam, spins = geometry.foam, geometry.spins(20)
    wanted = {face: 20 * geometry.areas[face] for face in foam.boundary_faces}

    def distance(choice):
        couples = all(sum(choice[face] for face in foam.faces_of(own)) % 1 == 0 for own in foam.boundary_tetrahedra)
        return sum((choice[face] - wanted[face]) ** 2 for face in wanted) if couples else math.inf

    both = [(math.floor(2 * area) / 2, math.ceil(2 * area) / 2) for area in wanted.values()]
    assert distance(spins) == pytest.approx(min(distance(dict(zip(wanted, own))) for own in itertools.product(*both)))


def test_the_spins_of_a_foam_give_it_an_amplitude():
    geometry = jittered(DELTA3)
    for model, step in ((sf.BF(), 0.5), (sf.EPRL("1/3"), 1.5)):
        spins = geometry.spins(11 * step, step=step)
        assert complex(model.state_sum(DELTA3, 15 * step, boundary=spins, normals=geometry.normals, rtol=1e-3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: delta3().action_gradient([(0, 9)]), "not among foam.edges"),
        (lambda: delta3().action_hessian(3), "give a list"),
        (lambda: delta3().spins(-1), "scale is -1"),
        (lambda: delta3().spins(1, step=0), "step is 0"),
        (lambda: delta3().refitted({}), "give a mapping"),
        (lambda: delta3().refitted({(0, 1, 9): 1}), "areas names"),
        (lambda: delta3().refitted(dict.fromkeys(DELTA3.boundary_faces, 1) | {(0, 1, 3): 40}), "goes flat"),
        (lambda: sf.ReggeGeometry(sf.Triangulation([range(4)]), 1).spins(9), "four dimensions"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
