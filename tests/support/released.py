"""The objects and the runs whose pickles and checkpoints, as earlier releases wrote them, are in tests/data.

`objects` and `RUNS` were stored by commit ab39ffa, and `every_class`, `SUMS` and `COMMANDS` by commit 28b517a.
`LATER_SUMS`, `SPOILT_SUMS`, `LENGTHS_COMMAND` and `later_objects` were stored by commit 075167a.
"""

import hashlib
import math
from fractions import Fraction

import numpy as np
from manifolds import finer_sphere

import spinfoam as sf


def objects():
    plain = sf.FactoredState(
        {1: 1, 2: Fraction(1, 3)}, {1: 0.5j, 2: 1}, clusters={("j0", "j5"): {(1, 1): 2, (2, 1): 3}}
    )
    gaussian = sf.semiclassical_state(sf.EPR(), 1, 5)
    return {
        "models": [sf.BC(), sf.EPR(), sf.FK(), sf.BF(), sf.EPRL("1/3")],
        "states": [plain, gaussian, 2 * plain + gaussian],
        "functions": [sf.Model, sf.regular_normals, sf.fit_power_law, sf.propagate, sf.cache_size, sf.recoupling.sixj],
        "results": [
            sf.BC().vertex(2, log=True, error=True),
            sf.BC().vertex(2, exact=True, error=True),
            sf.BF().vertex_tensor(0.5),
            sf.EPR().fusion(1, 1),
            sf.Cost(1e9, 1e6, 0.1),
            sf.effective_vertex(sf.FK(), 2),
            sf.fit_power_law([1, 2, 3], [1, 4, 10]),
            sf.propagate(sf.BC(), "9-1", 1, 5),
            sf.Factor(abs, range(3)),
        ],
        "profile": sf.vertex_profile(sf.EPR(), 2),
        "warning": sf.AccuracyWarning("cancels"),
    }


def _marginal(**run):
    weights = {1: 0.3 + 0.7j, 2: 1.1 - 0.9j}
    state = sf.FactoredState(weights, weights, clusters={("j0", "i0"): lambda j, i: 1 + 0.1j * j * i})
    return list(sf.EPR().marginal(state + 2 * state.pin(j1=1), "j3", face_measure=0.5, **run).values())


RUNS = {
    "marginal": _marginal,
    "packet": lambda **run: sf.propagate(sf.FK(), "4-6", 1, 20, **run).amplitude.tolist(),
    "frozen": lambda **run: sf.propagate(sf.EPR(), "4-1", 2, math.inf, **run).amplitude.tolist(),
    "graviton": lambda **run: sf.graviton_propagator(sf.BC(), 1, 5, **run).ravel().tolist(),
    "elliott": lambda **run: [sf.BC().contract(sf.semiclassical_state(sf.BC(), 4, 5), **run)],
    "effective": lambda **run: list(sf.effective_vertex(sf.FK(), 6, **run)),
}

SPHERE, MELON, DELTA3, DELTA4 = map(sf.Triangulation.named, ("sphere", "melon", "delta3", "delta4"))
LORENTZIAN = sf.LorentzianEPRL(1.2)


def every_class():
    """With `objects`, it has an instance of each public class."""
    coherent = sf.CoherentState({1: 1, 2: 0.5}, sf.regular_normals())
    return {
        "models": [sf.BC(), sf.EPR(), sf.FK(), sf.BF(), sf.EPRL(3), LORENTZIAN, sf.LorentzianEPRL(0.1, "j")],
        "states": [
            coherent,
            coherent.pin(j0=1) - 2 * coherent,
            sf.semiclassical_state(sf.EPR(), 1, (5, 1, 0.5)),
            sf.semiclassical_state(sf.EPR(), 1, 5, intertwiners="rovelli-speziale"),
        ],
        "foams": [DELTA3, MELON],
        "classes": [*(getattr(sf, name) for name in _CLASSES.split()), sf.wigner.Root],
        "results": [
            *objects()["results"],
            sf.BF().state_sum(MELON, 1, boundary=0.5, partial=True, error=True),
            sf.lorentzian_simplex(5, 2),
            sf.wigner.Root(3, 8),
        ],
        "profile": sf.vertex_profile(sf.EPR(), 2),
        "warning": sf.AccuracyWarning("cancels"),
    }


_CLASSES = """BC BF EPR EPRL FK AccuracyWarning CoherentState Cost EffectiveVertex Estimate Factor FactoredState FoamSum
Fusion Geometry LorentzianEPRL Model Packet PowerLaw Profile SignedLog State Triangulation VertexTensor"""


def _sum(model, foam, cutoff, **options):
    def run(**how):
        result = model.state_sum(foam, cutoff, **options, **how)
        return np.ravel(getattr(result, "values", result))

    return run


def _lorentzian(call, *arguments, **options):
    def run(**how):
        result = getattr(LORENTZIAN, call)(*arguments, **options, **how)
        return np.ravel(getattr(result, "values", result))

    return run


_VECTORS = [[1, 0.5j], [0.25, -1]] * 4 + [1]
_ROWS = [[1] * 10, [1, 1, 1, 1, 1, 1, 2, 2, 1, 2], [2] * 10]
SUMS = {
    "bc-sphere": _sum(sf.BC(), SPHERE, 3, partial=True, face=lambda j: 1 / (j + 1), edge=lambda *j: 1 + sum(j)),
    "bc-observable": _sum(sf.BC(), SPHERE, 2, observable={(0, 1, 2): lambda j: j}),
    "bf-melon": _sum(sf.BF(), MELON, 6, boundary=0.5),
    "bf-vectors": _sum(sf.BF(), DELTA3, 1.5, boundary=0.5, intertwiners=_VECTORS),
    "epr-melon": _sum(sf.EPR(), MELON, 9, boundary=1, intertwiners=1, partial=True),
    "eprl-delta4": _sum(sf.EPRL(3), DELTA4, 1.5, boundary=0.5, intertwiners=1, inner={(0, 1, 2): 0.5}),
    "fk-melon": _sum(sf.FK(), MELON, 3, boundary=1, intertwiners={t: {(1,) * 5: 1} for t in MELON.boundary_tetrahedra}),
    "lorentzian-melon": _sum(LORENTZIAN, MELON, 1.5, boundary=0.5, intertwiners=0, shells=2, partial=True),
    "lorentzian-delta3": _sum(LORENTZIAN, DELTA3, 1.5, boundary=0.5, intertwiners=_VECTORS, shells=1, gauge=3),
    "lorentzian-entry": _lorentzian("vertex", 2, 2, shells=9, gauge=1, partial=True),
    "lorentzian-limit": _lorentzian("vertex", 0.5, 1, shells=10, extrapolate=True),
    "lorentzian-batch": _lorentzian("vertex", _ROWS, [1, 1, 1, 1, 2], shells=2),
    "lorentzian-tensor": _lorentzian("vertex_tensor", 0.5, shells=4),
    "lorentzian-coherent": _lorentzian("coherent_vertex", *sf.lorentzian_simplex(5, 2), shells=1),
    "coherent-state": lambda **how: [
        sf.EPR().contract(sf.semiclassical_state(sf.EPR(), 1, (5, 1, 0.5), intertwiners="coherent"), rtol=1e-4, **how)
    ],
}
COMMANDS = {
    "sum": "sum bf melon --cutoff 3 --boundary 1/2 --intertwiners 0 --face-power 0.5",
    "sum-lorentzian": "sum lorentzian melon --gamma 0.1 --shells 1 --cutoff 1 --boundary 0.5",
    "vertex": "vertex lorentzian --gamma 1.2 --j 1:2 --i 1 --shells 0:2",
}


def _uneven_delta3():
    return sf.ReggeGeometry(DELTA3, {edge: 1 + 0.01 * n for n, edge in enumerate(DELTA3.edges)})


def _fitted_normals():
    return sf.ReggeGeometry.from_areas(FITTED_SPINS)[0].vertex(0).normals


def _heat_kernel(j):
    return Fraction(1, 3 ** (200 * j * j))


def _forced(model, face):
    """The boundary lets the inner face have only the spins 4 and 6."""
    return lambda **run: model(DELTA3, 6, boundary=FORCING, face=face, log=True, **run)


_HALVES = {"boundary": 0.5, "intertwiners": 0}
FITTED_SPINS = [4, 5, 4, 5, 4, 5, 5, 5, 5, 5]
FORCING = dict.fromkeys(DELTA3.boundary_faces, 2) | {(0, 1, 3): 8}

# The problems of tests/data/checkpoints-075167a whose blocks were right. The first four hash a geometry's normals.
LATER_SUMS = {
    "geometry-sum": lambda **run: sf.BF().state_sum(DELTA3, 3, boundary=1, normals=_uneven_delta3().normals, **run),
    "geometry-sampled": lambda **run: sf.BF().monte_carlo(
        DELTA3, 3, boundary=1, normals=dict(_uneven_delta3().normals), **run
    ),
    "geometry-vertex": lambda **run: sf.LorentzianEPRL(1).coherent_vertex(
        FITTED_SPINS, _fitted_normals(), shells=1, **run
    ),
    "geometry-state": lambda **run: sf.BF().contract(sf.CoherentState({0.5: 1, 1: 1}, _fitted_normals()), **run),
    "extrapolated-sum": lambda **run: LORENTZIAN.state_sum(MELON, 0.5, shells=8, extrapolate=True, **_HALVES, **run),
    "sampled-shells": lambda **run: LORENTZIAN.monte_carlo(MELON, 4, shells=1, samples=600, **_HALVES, **run),
    "loose-tensor": lambda **run: LORENTZIAN.vertex_tensor(1.5, shells=3, rtol=1e-3, **run),
    "chains": lambda **run: sf.BC().monte_carlo(finer_sphere(2), 1, samples=100_000, face=lambda j: 0.5**j, **run),
    "steep-sum": lambda **run: sf.BC().state_sum(sf.Triangulation.named("sphere"), 2, face=_heat_kernel, **run),
    "steep-sampled": lambda **run: sf.BC().monte_carlo(DELTA3, 3, boundary=1, face=_heat_kernel, **run),
}

# The problems there whose blocks had lost every term.
SPOILT_SUMS = {
    "spoilt-sum": _forced(sf.BC().state_sum, _heat_kernel),
    "spoilt-sampled": _forced(sf.BC().monte_carlo, _heat_kernel),
}
LENGTHS_COMMAND = "coherent lorentzian --gamma 1 --shells 0 --squared-lengths"


def lengths_table():
    """The simplex of FITTED_SPINS, to five digits."""
    squares = sf.ReggeGeometry.from_areas(FITTED_SPINS)[0].squared_lengths
    return "".join(f"{a} {b} {square:.5g}\n" for (a, b), square in squares.items())


def lapack_bits():
    """A hash of what this build of NumPy gives on this processor, for the routines that geometries went through."""
    x = np.sqrt(np.arange(2.0, 102)).reshape(10, 10) % 1
    gram = x[:3, :3] @ x[:3, :3].T
    results = (
        np.linalg.inv(np.linalg.cholesky(gram)),
        np.linalg.solve(x + 1j * x.T, x),
        np.linalg.lstsq(x, x[0], None)[0],
    )
    return hashlib.sha256(b"".join(result.tobytes() for result in results) + np.__version__.encode()).hexdigest()[:16]


def later_objects():
    tetrahedron = DELTA3.boundary_tetrahedra[0]
    operator = (sf.Angle(tetrahedron) + 1) ** 2 * sf.Volume(DELTA3.boundary_tetrahedra[3])
    sampled = sf.BC().monte_carlo(DELTA3, 3, boundary=1)
    return {"geometry": _uneven_delta3(), "normals": _uneven_delta3().normals, "operator": operator, "sampled": sampled}
