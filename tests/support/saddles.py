"""The limit of (j0+1)²/j0 times the graviton propagator, from the saddle points of the regular 4-simplex.

It is 4 (α/2 + M)⁻¹, where -M/j0 is the Hessian in the ten j of the logarithm of the vertex's resonant part.
"""

import itertools
import math

import numpy as np
from plain_sums import SHARE

import spinfoam as sf

PAIRS = [(e, (e + c) % 5) for c in (1, 2) for e in range(5)]
PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def symmetric(same, sharing, apart):
    return np.where(np.eye(10), same, np.where(SHARE, sharing, apart))


REGGE = math.sqrt(3 / 5) * symmetric(-9 / 4, 7 / 8, -1)  # the Hessian of the action at unit areas


def coherent_hessian():
    """M for BF with fixed normals: its action is Σ 2j log [g z, g' z'], with the group elements integrated out.

    At the saddle, face (e, e') has the unit vector b = -b' in both tetrahedra. Small turns x and x' add
    i b·(x - x') - |b × (x - x')|² / 4 + (i/2) b·(x × x') to the action, for each unit of j.
    """
    corners = np.eye(5) - 1 / 5
    normals = corners @ np.linalg.svd(corners)[2][:4].T
    gradients, second = np.zeros((10, 5, 3), complex), np.zeros((5, 3, 5, 3), complex)
    for f, (e, other) in enumerate(PAIRS):
        u, v = normals[e], normals[other]
        b = u[0] * v[1:] - v[0] * u[1:] + np.cross(u[1:], v[1:])  # the self-dual part of the face's bivector
        b /= np.linalg.norm(b)
        gradients[f, e], gradients[f, other] = 1j * b, -1j * b
        for (p, sign), (q, other_sign) in itertools.product([(e, 1), (other, -1)], repeat=2):
            second[p, :, q] -= sign * other_sign * (np.eye(3) - np.outer(b, b)) / 2
        second[e, :, other] += 0.5j * np.cross(np.eye(3)[:, None], np.eye(3)) @ b
        second[other, :, e] -= 0.5j * np.cross(np.eye(3)[:, None], np.eye(3)) @ b
    gradients, second = gradients[:, 1:].reshape(10, 12), second[1:, :, 1:].reshape(12, 12)
    hessian = gradients @ np.linalg.solve(second, gradients.T)
    return hessian if (hessian.imag * REGGE).sum() > 0 else hessian.conj()


def limit(model, alpha):
    """For BC, or for coherent intertwiners at the default phase."""
    if model == sf.BC():
        hessian = 1j * REGGE
    else:
        hessian = coherent_hessian()
        if gamma := float(getattr(model, "gamma", 0)):
            hessian = (1 + gamma) / 2 * hessian + (1 - gamma) / 2 * hessian.conj()
    return 4 * np.linalg.inv(symmetric(*alpha) / 2 + hessian)
