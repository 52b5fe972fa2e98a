"""States on any simplex or foam, which must cancel the phase of the saddle that was picked."""

import math

import numpy as np
import pytest

import spinfoam as sf

AREAS = np.array([4, 5, 4, 5, 4, 5, 5, 5, 5, 5])
EUCLIDEAN = sf.ReggeGeometry.from_areas(AREAS)[0]
LORENTZIAN = sf.ReggeGeometry.from_areas(sf.lorentzian_simplex(5, 2).j)[-1]


def turns(weights, step):
    """The phase of some weights, per unit of the spin."""
    spin = min(weights)
    return np.angle(weights[spin + step] / weights[spin]) / step


def terms_of(saddles):
    return [saddle.coefficient * np.exp(1j * saddle.action) for saddle in saddles]


@pytest.mark.parametrize(
    ("model", "step", "geometry", "orientations"),
    [
        (sf.BF(), 0.5, EUCLIDEAN, [1, -1]),
        (sf.EPR(), 1, EUCLIDEAN, [1, -1]),
        (sf.FK(), 1, EUCLIDEAN, [(1, -1), (-1, 1)]),
        (sf.EPRL("1/3"), 1.5, EUCLIDEAN, [1, (1, -1), (-1, 1)]),
        (sf.EPRL(3), 0.5, EUCLIDEAN, [-1, (1, -1)]),
        (sf.LorentzianEPRL(0.7), 0.5, EUCLIDEAN, [1, -1]),
        (sf.LorentzianEPRL(0.7), 0.5, LORENTZIAN, [1, -1]),
    ],
    ids=repr,
)
def test_the_state_stops_just_the_chosen_saddle_from_turning(model, step, geometry, orientations):
    """Three faces round an edge are raised by one step, and the term of the complex saddle is followed."""
    areas, normals = geometry.vertex()
    j = np.round(3000 * areas)
    raised = j + step * np.isin(np.arange(10), [0, 1, 5])
    before, after = (np.array(terms_of(model.saddles(own, normals, complex=True))) for own in (j, raised))
    stopped = []
    for orientation in orientations:
        state = sf.semiclassical_state(model, 3000 / 400, 1, simplex=(areas, normals), orientation=orientation)
        phase = step * sum(turns(state.factors[name], step) for name in ("j0", "j1", "j5"))
        misses = abs(np.angle(after / before * np.exp(1j * phase)))
        assert misses.min() < 2e-3
        stopped.append(misses.argmin())
    assert len(set(stopped)) == len(orientations)


def test_the_orientation_is_the_sign_of_the_regge_action():
    def phases(model, geometry, orientation):
        state = sf.semiclassical_state(model, 4, 5, simplex=geometry, orientation=orientation)
        return np.array([turns(state.factors[f"j{n}"], 1) for n in range(10)])

    outer = math.pi - EUCLIDEAN.dihedral_angles[0]
    for model in (sf.BC(), sf.BF(), sf.EPR()):
        difference = phases(model, EUCLIDEAN, -1) - phases(model, EUCLIDEAN, 1)
        assert np.exp(1j * difference) == pytest.approx(np.exp(2j * outer), rel=1e-7)
    model = sf.LorentzianEPRL(0.4)
    difference = phases(model, LORENTZIAN, -1) - phases(model, LORENTZIAN, 1)
    assert np.exp(1j * difference) == pytest.approx(np.exp(-0.8j * LORENTZIAN.dihedral_angles[0]), rel=1e-7)


@pytest.mark.parametrize(("model", "j0"), [(sf.BF(), 2), (sf.EPR(), 3), (sf.EPRL("1/3"), 4.5), (sf.BC(), 3)], ids=repr)
def test_any_frames_give_the_regular_propagator(model, j0):
    usual = sf.graviton_propagator(model, j0, 8, intertwiners=None if model == sf.BC() else "coherent", rtol=1e-6)
    found = sf.graviton_propagator(model, j0, 8, simplex=(1, -sf.regular_normals()), rtol=1e-6)
    assert abs(found - usual).max() < 1e-5 * abs(usual).max()


def test_the_symmetries_of_a_propagator_are_true():
    model, simplex = sf.FK(), sf.ReggeGeometry.from_areas([3, 2.5, 2.5, 2.5, 3, 3, 2.5, 2.5, 3, 2.5])[0]
    w = sf.graviton_propagator(model, 1, 12, simplex=simplex, rtol=1e-7)
    state, centres = sf.semiclassical_state(model, 1, 12, simplex=simplex), simplex.vertex().j
    assert len(np.unique(w.round(9))) < 10
    for a, b in (3, 8), (6, 7), (9, 2):
        h = {f"j{n}": lambda j, n=n: ((j + 1) / (centres[n] + 1)) ** 2 - 1 for n in (a, b)}
        assert w[a, b] == pytest.approx(model.expectation(state, h, rtol=1e-7), rel=1e-5)


@pytest.mark.parametrize(("model", "step"), [(sf.BF(), 0.5), (sf.FK(), 1), (sf.LorentzianEPRL(0.5), 0.5)], ids=repr)
def test_a_curved_foam(model, step):
    foam, a = sf.Triangulation.named("delta3"), 3.05
    geometry = sf.ReggeGeometry(foam, {(x, y): a if (x < 3) == (y < 3) else 4 / a + a / 4 for x, y in foam.edges})
    start = (1, -1) if model == sf.FK() else 1
    boundary = sf.semiclassical_boundary(model, geometry, 2000, 100, orientation=start)
    faces = [face for face in boundary if {0, 3} < set(face)]
    spins = dict.fromkeys(boundary, 2000)
    before, after = (
        model.saddle_sum(geometry, boundary=own, orientations=[start], log=True).sign
        for own in (spins, spins | dict.fromkeys(faces, 2000 + step))
    )
    phase = step * sum(turns(boundary[face], step) for face in faces)
    assert abs(np.angle(after / before * np.exp(1j * phase))) < 5e-3


def test_a_flat_foam_needs_no_face_held():
    geometry = sf.ReggeGeometry(sf.Triangulation.named("ball"), 1).solved()
    assert len(sf.semiclassical_boundary(sf.BF(), geometry, 20, 5)) == 10


@pytest.mark.parametrize(
    ("model", "options", "kind", "message"),
    [
        (sf.BF(), {"simplex": LORENTZIAN}, ValueError, "no saddle point in this model: they describe a Lorentzian"),
        (sf.BF(), {"simplex": (AREAS, sf.regular_normals())}, ValueError, "tetrahedron . misses closure"),
        (sf.BF(), {"simplex": 3}, TypeError, "give a pair"),
        (
            sf.BF(),
            {"simplex": sf.ReggeGeometry(sf.Triangulation.named("ball"), 1)},
            ValueError,
            "semiclassical_boundary",
        ),
        (sf.BF(), {"simplex": EUCLIDEAN, "phase": 1}, ValueError, "leave phase out"),
        (sf.BF(), {"simplex": EUCLIDEAN, "intertwiners": "gaussian"}, ValueError, "need coherent ones"),
        (sf.BF(), {"simplex": EUCLIDEAN, "alpha": (4, 1, 0.5)}, ValueError, "needs equal areas"),
        (sf.BF(), {"orientation": (1, -1)}, ValueError, r"orientation is \(1, -1\); write 1 or -1$"),
        (sf.FK(), {"intertwiners": "rovelli-speziale"}, ValueError, "which FK.. lacks"),
    ],
)
def test_bad_input(model, options, kind, message):
    with pytest.raises(kind, match=message):
        sf.semiclassical_state(model, **{"j0": 2, "alpha": 5} | options)
