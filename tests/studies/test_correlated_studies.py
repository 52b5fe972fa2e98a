"""The studies with correlated faces and coherent intertwiners."""

import math

import numpy as np
import pytest
import saddles
from plain_sums import TETRAHEDRA, gaussian, terms

import spinfoam as sf
from spinfoam._states.intertwiners import ROVELLI_SPEZIALE, components

BC, EPR, BF, EPRL = sf.BC(), sf.EPR(), sf.BF(), sf.EPRL("1/3")
THETA = math.acos(-1 / 4)
TRIPLE = (4, 1, 0.5)


def test_the_limit_for_bc_is_the_known_one():
    assert saddles.limit(BC, (5, 0, 0))[0, :3] == pytest.approx(
        [1.012 + 0.245j, 0.184 - 0.141j, -0.173 + 0.201j], abs=1e-3
    )


@pytest.mark.parametrize(
    ("model", "alpha", "intertwiners", "sizes", "within"),
    [
        (BC, (5, 0, 0), "gaussian", (6, 12), 0.07),
        (BC, TRIPLE, "gaussian", (4, 8), 0.2),
        (BF, (10, 0, 0), "coherent", (3, 6), 0.05),
        (EPR, (5, 0, 0), "coherent", (3, 6), 0.06),
        (sf.FK(), (5, 0, 0), "coherent", (3, 5), 0.08),
        (EPRL, (5, 0, 0), "coherent", (3, 6), 0.1),
    ],
)
def test_the_propagator_nears_its_limit(model, alpha, intertwiners, sizes, within):
    limit = saddles.limit(model, alpha)
    misses = []
    for j0 in sizes:
        matrix = sf.graviton_propagator(model, j0, alpha, intertwiners=intertwiners, rtol=1e-2)
        misses.append(abs((j0 + 1) ** 2 / j0 * matrix - limit).max() / abs(limit).max())
    assert misses[1] < min(0.75 * misses[0], within)
    assert abs((j0 + 1) ** 2 / j0 * matrix - limit)[0, 1:].max() < 0.07  # where α₁ and α₂ show most


def test_a_correlation_of_angles_is_near_its_limit():
    state, first, second = sf.semiclassical_state(EPR, 4, 5, intertwiners="coherent"), (0, 2, 3), (1, 2, 4)
    both, mean = (EPR.expectation(state, x, rtol=1e-3) for x in (sf.Angle(*first) * sf.Angle(*second), sf.Angle(0)))
    assert 4 * (both - mean**2) == pytest.approx(saddles.angle_limit(EPR, (5, 0, 0), first, second), rel=0.15)


def test_three_alphas_are_the_gaussian_of_their_matrix():
    alpha, j0 = (9, 2, -1), 2.5
    state = sf.semiclassical_state(BC, j0, alpha, cutoff=1.8)
    assert list(state.factors["j0"]) == [1, 2, 3, 4]
    pins = {"j1": 2, "j2": 3, "j8": 2}
    spins, values = terms(
        BC, sf.FactoredState({j: np.exp(1j * (THETA + math.pi) * j) for j in range(1, 5)}).pin(**pins)
    )
    expected = (values * gaussian(spins, saddles.symmetric(*alpha) / (2 * j0), j0)).sum()
    assert BC.contract(state.pin(**pins)) == pytest.approx(expected, rel=1e-10)
    assert sf.semiclassical_state(EPR, 3, np.array([5, 0, 0])).factors == sf.semiclassical_state(EPR, 3, 5).factors


@pytest.mark.parametrize("alpha", [TRIPLE, (4, 1.9, 0), (7, -1, 0.5)])
def test_the_window_follows_the_true_width(alpha):
    width = math.sqrt(2 * 400 * np.linalg.inv(saddles.symmetric(*alpha))[0, 0])
    assert max(sf.semiclassical_state(BC, 400, alpha, cutoff=3).factors["j7"]) == math.floor(400 + 3 * width)


@pytest.mark.parametrize("intertwiners", ["coherent", "rovelli-speziale"])
@pytest.mark.parametrize(
    ("model", "j0", "alpha"), [(EPR, 5, 8), (BF, 3, 12), (EPRL, 6, 6), (sf.EPRL(3), 2, 16)], ids=repr
)
def test_each_face_is_on_resonance(model, j0, alpha, intertwiners):
    """A phase φ too many on a face would give its mean spin an imaginary part of about φ times its variance."""
    state = sf.semiclassical_state(model, j0, alpha, intertwiners=intertwiners)
    for face in ("j0", "j5"):
        assert abs(model.expectation(state, {face: lambda j: j}, rtol=1e-2).imag) < 0.15 * 2 * j0 / alpha


def test_the_papers_state_is_not():
    state = sf.semiclassical_state(EPR, 5, 8)
    assert max(abs(EPR.expectation(state, {face: lambda j: j}, rtol=1e-2).imag) for face in ("j0", "j5")) > 0.5 * 10 / 8


def test_two_phases_put_it_on_resonance():
    plain = sf.semiclassical_state(EPR, 5, 8).factors
    frames = [5 * math.pi / 3] * 5 + [math.pi] * 5
    faces = [{j: weight * np.exp(1j * frame * j) for j, weight in plain["j0"].items()} for frame in frames]
    state = sf.FactoredState(faces, plain["i0"], normalized=True)
    for face in ("j0", "j5"):
        assert abs(EPR.expectation(state, {face: lambda j: j}, rtol=1e-2).imag) < 0.15 * 10 / 8


def test_the_coherent_state_has_regular_tetrahedra():
    for model, j in ((EPR, 3), (BF, 1.5), (EPRL, 3)):
        value = model.contract(sf.semiclassical_state(model, j, math.inf, intertwiners="coherent"))
        assert abs(value) == pytest.approx(abs(model.coherent_vertex(j, sf.regular_normals())), rel=1e-10)


@pytest.mark.parametrize("areas", [(40, 40, 40, 40), (46, 34, 45, 35), (46, 34, 35, 45), (45, 44, 36, 35)])
def test_rovelli_and_speziale_peak_on_the_tetrahedron_with_equal_pairings(areas):
    """The coherent intertwiner of that tetrahedron is nearly the same state."""
    a, b, c, d = areas
    square = (a * a + b * b + c * c + d * d) / 3
    i = math.sqrt(square)
    z1, z3 = (square + a * a - b * b) / (2 * i), -(square + c * c - d * d) / (2 * i)
    r1, r3 = math.sqrt(a * a - z1 * z1), math.sqrt(c * c - z3 * z3)
    x = (square - a * a - c * c - 2 * z1 * z3) / (2 * r1)  # so that faces 1 and 3 add up to the same length
    y = -math.sqrt(r3 * r3 - x * x)
    vectors = np.array([(r1, 0, z1), (-r1, 0, i - z1), (x, y, z3), (-x, -y, -i - z3)])
    coherent = EPR.coherent_intertwiner(areas, vectors / np.array(areas)[:, None])
    spins = range(2 * max(abs(a - b), abs(c - d)), 2 * min(a + b, c + d) + 1, 2)
    state = components(ROVELLI_SPEZIALE, [[2 * area] for area in areas], spins)[0].ravel()
    assert abs(np.vdot(state, coherent)) > 0.999 * np.linalg.norm(state) * np.linalg.norm(coherent)


@pytest.mark.parametrize(
    ("model", "j0", "intertwiners"), [(EPR, 1, "coherent"), (BF, 0.5, "rovelli-speziale"), (EPRL, 1.5, "gaussian")]
)
def test_every_entry_of_the_propagator_is_its_own_expectation_value(model, j0, intertwiners):
    shape = {"j0": j0, "alpha": (6 / j0, 1, 0), "cutoff": 2, "intertwiners": intertwiners}
    state, matrix = sf.semiclassical_state(model, **shape), sf.graviton_propagator(model, **shape)
    for a, b in [(0, 0), (7, 7), (1, 2), (4, 1), (3, 5), (2, 9), (6, 8), (9, 5)]:
        observable = {
            f"j{n}": lambda j, power=1 + (a == b): ((j + 1) ** 2 / (j0 + 1) ** 2 - 1) ** power for n in (a, b)
        }
        assert matrix[a, b] == pytest.approx(model.expectation(state, observable), rel=1e-9)


@pytest.mark.parametrize(("model", "intertwiners"), [(BC, "gaussian"), (EPR, "coherent"), (EPR, "rovelli-speziale")])
@pytest.mark.parametrize("alpha", [8, (8, 1.5, 0.5)], ids=["one", "three"])
def test_a_face_packet_times_what_was_dropped_is_the_marginal(model, intertwiners, alpha):
    state = sf.semiclassical_state(model, 2, alpha, 2.2, intertwiners=intertwiners)
    shares = model.marginal(state, "j0", rtol=1e-8)
    packet = sf.propagate(model, "9-1", 2, alpha, list(shares), 2.2, intertwiners=intertwiners, rtol=1e-8)
    ratios = packet.amplitude * packet.reference.conj() / np.array(list(shares.values()))
    assert len(ratios) == 3 and ratios == pytest.approx(np.full(3, ratios[0]), rel=1e-6)


@pytest.mark.parametrize(("geometry", "free"), [("4-6", TETRAHEDRA[0]), ("4-6-six", (1, 2, 3, 6, 7, 9))])
def test_several_free_faces_lose_their_joint_gaussian(geometry, free):
    alpha, spins = (6, 1, 0.5), [2, 3, 4]
    state = sf.semiclassical_state(BC, 3, alpha)
    packet = sf.propagate(BC, geometry, 3, alpha, spins)
    shares = np.array([BC.contract(state.pin(**{f"j{n}": spin for n in free})) for spin in spins])
    assert packet.amplitude * packet.reference.conj() / shares == pytest.approx(
        np.full(3, (packet.amplitude * packet.reference.conj() / shares)[0])
    )
    stiffness = np.linalg.inv(np.linalg.inv(saddles.symmetric(*alpha))[np.ix_(free, free)]).sum()
    assert abs(packet.reference[0] / packet.reference[1]) == pytest.approx(math.exp(-stiffness / 12))


@pytest.mark.parametrize("intertwiners", ["coherent", "rovelli-speziale"])
@pytest.mark.parametrize(("model", "j0", "alpha"), [(EPR, 4, 8), (BF, 3, 12), (EPRL, 6, 6)], ids=repr)
def test_an_intertwiner_packet_keeps_the_resonance(model, j0, alpha, intertwiners):
    assert sf.propagate(model, "4-1", j0, alpha, intertwiners=intertwiners, rtol=1e-2).overlap > 0.9


def test_a_frozen_coherent_packet_is_the_tensor_with_four_intertwiners():
    packet = sf.propagate(EPR, "4-1", 3, math.inf, intertwiners="coherent")
    vector = packet.reference.conj()
    expected = np.einsum("abcde,b,c,d,e", EPR.vertex_tensor(3, normalized=True).values, *[vector] * 4)
    assert abs(np.vdot(expected, packet.amplitude)) == pytest.approx(np.linalg.norm(expected), rel=1e-10)
    coherent = EPR.coherent_intertwiner(3, sf.regular_normals()[0])
    assert abs(vector) == pytest.approx(abs(coherent) / np.linalg.norm(coherent))
