"""Contractions as sums over batches of vertices, and seeded states that are small enough for that."""

import itertools
from fractions import Fraction

import numpy as np

import spinfoam as sf

MODELS = {
    "BC": sf.BC(),
    "EPR": sf.EPR(),
    "FK": sf.FK(),
    "BF": sf.BF(),
    "EPRL 1/3": sf.EPRL("1/3"),
    "EPRL 3": sf.EPRL(3),
    "EPRL 1/2": sf.EPRL("1/2"),
    "EPRL 5": sf.EPRL(5),
}
STEPS = {"BF": 0.5, "EPRL 1/3": 1.5, "EPRL 3": 0.5, "EPRL 1/2": 2, "EPRL 5": 0.5}  # of j, where that is not 1
# The faces of each tetrahedron, written out.
TETRAHEDRA = [(0, 5, 8, 4), (1, 6, 9, 0), (2, 7, 5, 1), (3, 8, 6, 2), (4, 9, 7, 3)]
SHARE = np.array([[any({f, g} <= set(faces) for faces in TETRAHEDRA) for g in range(10)] for f in range(10)])


def random_weights(rng, keys, exact=False):
    if exact:
        return {key: Fraction(int(rng.integers(1, 9) * rng.choice([-1, 1])), int(rng.integers(1, 5))) for key in keys}
    return {key: complex(*rng.normal(size=2)) for key in keys}


def random_factors(name, rng, exact=False, wide=10):
    """For FactoredState. So many faces take two spins, and the first takes three."""
    step = STEPS.get(name, 1)
    chosen = {0, 5, 4, *rng.permutation(10)[:wide].tolist()}
    labels = [(0, 1, 2) if n == 0 else (1, 2) if n in chosen else (1,) for n in range(10)]
    factors = [[random_weights(rng, [step * label for label in some], exact) for some in labels]]
    if name != "BC":
        spins = [0.5, 1, 1.5] if step % 1 else [step, step + 1]
        factors.append([random_weights(rng, spins, exact) for _ in range(5)])
    if name == "FK":
        factors.append([random_weights(rng, (0, 1) if n in (0, 14, 7) else (1,), exact) for n in range(20)])
    return factors


def random_clusters(factors, rng, nodes, exact=False):
    """A weight for every labelling of each of these tetrahedra, with the labels in any order."""
    supports = sf.FactoredState(*factors).factors
    clusters = {}
    for e in nodes:
        names = [name for name in [*(f"j{n}" for n in TETRAHEDRA[e]), f"i{e}"] if name in supports]
        names = tuple(rng.permutation(names).tolist())
        clusters[names] = random_weights(rng, itertools.product(*(supports[name] for name in names)), exact)
    return clusters


def random_matrix(rng, scale=0.1, kind=complex):
    """One that `correlate` takes."""

    def numbers(size=None):
        return scale * (rng.normal(size=size) + (1j * rng.normal(size=size) if kind is complex else 0))

    matrix = numbers((10, 10))
    return np.where(SHARE, (matrix + matrix.T) / 2, numbers() / 3)


def gaussian(spins, matrix, centre):
    """exp(-½ δ·matrix·δ) for each configuration."""
    delta = np.stack([spins[f"j{n}"] for n in range(10)], axis=1) - centre
    return np.exp(-np.einsum("nf,fg,ng->n", delta, matrix, delta) / 2)


def terms(model, state, clusters=None, exact=False):
    """Each label's spins, and A_v Ψ, for every configuration."""
    factors = state.factors
    rows = np.array(list(itertools.product(*factors.values())))

    def vertices_of(rows, **options):
        return model.vertex(*np.split(rows, [n for n in (10, 15) if n < len(factors)], axis=1), **options)

    vertices = vertices_of(rows, normalized=state.normalized)
    rows, vertices = rows[vertices != 0], vertices[vertices != 0]
    if exact:
        vertices = vertices_of(rows, exact=True)
    spins = dict(zip(factors, rows.T.tolist()))
    for name, table in factors.items():
        vertices = vertices * np.array([table[x] for x in spins[name]])
    for names, factor in (clusters or {}).items():
        keys = zip(*(spins[name] for name in names))
        vertices = vertices * np.array([factor(*key) if callable(factor) else factor[key] for key in keys])
    assert len(vertices) > 1
    return {name: np.array(values) for name, values in spins.items()}, vertices


def coherent_terms(model, faces, normals):
    """The same with coherent intertwiners, from `coherent_vertex`."""
    rows = np.array(list(itertools.product(*faces)))
    rows = rows[(rows[:, TETRAHEDRA].sum(axis=2) % 1 == 0).all(axis=1)]
    weights = [np.prod([table[spin] for table, spin in zip(faces, row)]) for row in rows]
    values = np.array([model.coherent_vertex(row, normals) for row in rows]) * weights
    return {f"j{n}": rows[:, n] for n in range(10)}, values
