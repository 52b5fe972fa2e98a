"""What the correlations in a semiclassical state tend to at large spin, from Gaussian integrals about one saddle point.

For the regular 4-simplex, (j0+1)²/j0 times the graviton propagator tends to 4 (α/2 + M)⁻¹, where -M/j0 is the Hessian
in the ten j of the logarithm of the vertex's resonant part.
"""

import functools
import itertools
import math

import numpy as np
from plain_sums import SHARE

import spinfoam as sf

DIRECTED_PAIRS = [(e, (e + c) % 5) for c in (1, 2) for e in range(5)]
PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
TURNS = 12  # the coordinates of four rotations; the fifth is fixed


def symmetric(same, sharing, apart):
    return np.where(np.eye(10), same, np.where(SHARE, sharing, apart))


REGGE = math.sqrt(3 / 5) * symmetric(-9 / 4, 7 / 8, -1)  # the Hessian of the action at unit areas


def face_vector(e, other, duality):
    """The self-dual (1) or anti-self-dual (-1) part of a face's bivector: its normal in tetrahedron e at a saddle."""
    u, v = facet_normals()[[e, other]]
    b = u[0] * v[1:] - v[0] * u[1:] + duality * np.cross(u[1:], v[1:])
    return b / np.linalg.norm(b)


@functools.cache
def facet_normals():
    """Five vectors in four dimensions. Angles feel their handedness, which is made that of the default state."""
    corners = np.eye(5) - 1 / 5
    normals = corners @ np.linalg.qr(corners[:, :4])[0]  # tetrahedron 0 has its normal along the first axis
    own = np.linalg.det(normals[0, 0] * normals[1:4, 1:])
    return normals * [1, 1, 1, np.sign(own * np.linalg.det(sf.regular_normals()[0][:3]))]


def second_differences(function, size, step):
    """The Hessian at 0 of a function of a vector."""
    steps, hessian = step * np.eye(size), np.zeros((size, size), complex)
    for a, b in itertools.combinations_with_replacement(range(size), 2):
        corners = (s * t * function(s * steps[a] + t * steps[b]) for s in (1, -1) for t in (1, -1))
        hessian[a, b] = hessian[b, a] = sum(corners) / (4 * step**2)
    return hessian


def integrated_out(hessian, count):
    """The Hessian that is left by a Gaussian integral over the first `count` variables."""
    mixed = hessian[count:, :count]
    return hessian[count:, count:] - mixed @ np.linalg.solve(hessian[:count, :count], mixed.T)


@functools.cache
def bf_hessian(duality, angles):
    """The Hessian of log A / j0 for BF with fixed normals, in the ten j / j0 and in one source for each angle.

    The action is Σ 2j log ⟨b| g'⁻¹ g |b⟩, and the g are integrated out. An angle (e, a, b) is between the faces of
    tetrahedron e that lead to a and b. To first order its cosine changes by (n_b − cos · n_a)·δJ_a / j, and likewise
    with a and b exchanged. So its source boosts each of the two faces' spinors in that direction.
    """
    projectors = (np.eye(2) + np.tensordot([face_vector(*pair, duality) for pair in DIRECTED_PAIRS], PAULI, 1)) / 2
    boosts = np.zeros((len(angles), 5, 5, 3))
    for n, (e, *others) in enumerate(angles):
        for a, b in others, others[::-1]:
            own, across = face_vector(e, a, duality), face_vector(e, b, duality)
            boosts[n, e, a] = across - (own @ across) * own
    starts, ends = np.array(DIRECTED_PAIRS).T

    def group_elements(vectors):  # exp(vector·σ / 2), to second order
        generators = np.tensordot(vectors, PAULI, 1) / 2
        return np.eye(2) + generators + generators @ generators / 2

    def action(point):
        turns, spins, sources = np.split(point, [TURNS, TURNS + 10])
        turns, boost = np.vstack([np.zeros(3), turns.reshape(4, 3)]), np.tensordot(sources, boosts, 1)
        factors = -boost[ends, starts], -1j * turns[ends], 1j * turns[starts], boost[starts, ends]
        brackets = np.einsum("fab,fbc,fcd,fde,fea->f", *map(group_elements, factors), projectors)
        return 2 * (1 + spins) @ np.log(brackets)

    return integrated_out(second_differences(action, TURNS + 10 + len(angles), 1e-3), TURNS)


def coherent_hessian(model, angles=()):
    """That Hessian for a Riemannian model, at the saddle that the default phase picks."""
    other, usual = sorted(
        (bf_hessian(duality, angles) for duality in (1, -1)), key=lambda own: -(own[:10, :10].imag * REGGE).sum()
    )
    gamma = float(getattr(model, "gamma", 0))
    return (1 + gamma) / 2 * usual + (1 - gamma) / 2 * other if gamma else usual


def limit(model, alpha):
    """The limit of (j0+1)²/j0 times the propagator: for BC, or for coherent intertwiners at the default phase."""
    hessian = 1j * REGGE if model == sf.BC() else -coherent_hessian(model)
    return 4 * np.linalg.inv(symmetric(*alpha) / 2 + hessian)


def angle_limit(model, alpha, first, second):
    """The limit of j0 times the connected correlation of two cosines, which are in different tetrahedra."""
    hessian = coherent_hessian(model, (first, second)).copy()  # it may be a cached one
    hessian[:10, :10] -= symmetric(*alpha) / 2
    return integrated_out(hessian, 10)[0, 1]


def followed_limit(model, alpha, simplex=None):
    """The limit of j0 times the propagator about any simplex, from the library's own complex saddle points."""
    areas, normals = (1, sf.regular_normals()) if simplex is None else simplex
    areas = np.ones(10) * areas
    factors = sf.semiclassical_state(model, 20 / areas.min(), alpha, simplex=(areas, normals)).factors
    centres = np.round(400 * areas / areas.min())

    def actions(offsets):
        return np.array([saddle.action for saddle in model.saddles(centres + offsets, normals, complex=True)])

    weights = [list(factors[f"j{n}"].items()) for n in range(10)]
    phases = [np.angle(own[1][1] / own[0][1]) / (own[1][0] - own[0][0]) for own in weights]
    at_centre = actions(0)
    turns = np.array([actions(2 * step) - at_centre + 2 * phase for step, phase in zip(np.eye(10), phases)])
    resonant = abs(np.angle(np.exp(1j * turns))).max(axis=0).argmin()

    def without_turning(offsets):  # the logarithm of the term, times the phases of the state
        return np.log(np.exp(1j * (actions(offsets)[resonant] - at_centre[resonant] + offsets @ phases)))

    hessian = second_differences(without_turning, 10, 2) * centres[0] / areas[0]
    return 4 * np.linalg.inv(np.diag(alpha / (2 * areas)) - hessian) / np.outer(areas, areas)
