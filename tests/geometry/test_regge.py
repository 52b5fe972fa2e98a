"""Regge geometries against coordinates."""

import math
import pickle

import numpy as np
import pytest
from geometries import DELTA3, FLAT, MINKOWSKI, delta3, delta3_lengths, from_points, spacelike_points
from pent import PAIRS

import spinfoam as sf
from spinfoam._geometry import areas
from spinfoam._running.blocks import digest

SIMPLEX, BALL = sf.Triangulation([range(5)]), sf.Triangulation.named("ball")


def volume(points, metric=1):
    edges = points[1:] - points[0]
    return math.sqrt(abs(np.linalg.det(metric * edges @ edges.T))) / math.factorial(len(edges))


def outward_normal(points, e, metric):
    others = np.delete(points, e, axis=0)
    normal = np.linalg.svd(metric * (others[1:] - others[0]))[2][-1]
    square = (metric * normal * normal).sum()
    return normal / math.sqrt(abs(square)) * np.sign((metric * normal * (others[0] - points[e])).sum() * square)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_lorentzian", [False, True])
def test_a_simplex_against_its_coordinates(is_lorentzian, seed):
    rng, metric = np.random.default_rng(seed), MINKOWSKI if is_lorentzian else 1
    points = spacelike_points(rng) if is_lorentzian else rng.normal(size=(5, 4))
    geometry = from_points(SIMPLEX, points, metric)
    assert geometry.is_lorentzian == is_lorentzian
    assert geometry.volumes[0] == pytest.approx(volume(points), rel=1e-9)
    assert geometry.tetrahedron_volumes[4, 0, 2, 1] == pytest.approx(volume(points[[0, 1, 2, 4]], metric), rel=1e-9)
    j, normals = geometry.vertex(0)
    for n, (a, b) in enumerate(PAIRS):
        face = [v for v in range(5) if v not in (a, b)]
        assert j[n] == geometry.areas[tuple(face[::-1])] == pytest.approx(volume(points[face], metric), rel=1e-9)
        product = (metric * outward_normal(points, a, metric) * outward_normal(points, b, metric)).sum()
        angle = math.copysign(math.acosh(abs(product)), product) if is_lorentzian else math.acos(-product)
        assert geometry.dihedral_angles[0, n] == pytest.approx(angle, rel=1e-7)
    for e in range(5):
        own = [geometry.areas[tuple(set(range(5)) - {e, other})] for other in range(5) if other != e]
        assert np.linalg.norm(own @ normals[e]) < 1e-11 * max(own)


@pytest.mark.parametrize("seed", range(3))
def test_a_flat_subdivision_has_no_deficit_and_the_same_action(seed):
    rng = np.random.default_rng(seed)
    corners = rng.normal(size=(5, 4))
    inside = from_points(BALL, np.vstack([corners, rng.dirichlet([3] * 5) @ corners]))
    assert max(map(abs, inside.deficits.values())) < 1e-9 and len(inside.deficits) == 10
    assert inside.action == pytest.approx(from_points(SIMPLEX, corners).action, rel=1e-10)
    assert inside.volumes.sum() == pytest.approx(volume(corners), rel=1e-10)


def test_so_does_a_lorentzian_one():
    rng, found = np.random.default_rng(1), 0
    while found < 2:
        corners = spacelike_points(rng)
        try:
            inside = from_points(BALL, np.vstack([corners, rng.dirichlet([3] * 5) @ corners]), MINKOWSKI)
        except ValueError:
            continue
        found += 1
        assert max(map(abs, inside.deficits.values())) < 1e-9 < abs(inside.dihedral_angles).min()
        assert inside.action == pytest.approx(from_points(SIMPLEX, corners, MINKOWSKI).action, rel=1e-7)


def test_delta3():
    assert abs(delta3().deficits[0, 1, 2]) < 1e-13
    curved = delta3(3.2)
    assert curved.deficits[2, 1, 0] == pytest.approx(-0.4627492571245, rel=1e-12)
    assert [curved.areas[face] for face in DELTA3.boundary_faces] == pytest.approx([1] * 18, rel=1e-14)
    with pytest.raises(KeyError):
        curved.deficits[0, 1, 3]
    again = pickle.loads(pickle.dumps(curved))
    assert again.action == curved.action and b"_geometry" not in pickle.dumps([curved, curved.normals])


def test_the_regular_simplex_has_the_usual_normals():
    ours = sf.ReggeGeometry(SIMPLEX, 1e-60).vertex(0).normals
    chirality = np.linalg.det(ours[:, :3]) / np.linalg.det(sf.regular_normals()[:, :3])
    assert chirality == pytest.approx([chirality[0]] * 5, rel=1e-12) and abs(chirality[0]) == pytest.approx(1)


def test_a_foam_from_gluings():
    melon = sf.Triangulation.named("melon")
    assert len(melon.edges) == 10 and melon.edges[0] == (0, (0, 1))
    geometry = sf.ReggeGeometry(melon, {(1, pair[::-1]): 1 for _, pair in melon.edges})
    assert list(geometry.deficits.values()) == pytest.approx([2 * math.acos(-1 / 4)] * 6, rel=1e-14)


@pytest.mark.parametrize("seed", range(6))
def test_areas_give_their_simplex_back(seed):
    rng = np.random.default_rng(seed)
    given = from_points(SIMPLEX, *((spacelike_points(rng), MINKOWSKI) if seed % 2 else [rng.normal(size=(5, 4))]))
    found = sf.ReggeGeometry.from_areas(given.vertex(0).j)
    assert sum(some.squared_lengths == pytest.approx(given.squared_lengths, rel=1e-7) for some in found) == 1
    assert all(some.vertex(0).j == pytest.approx(given.vertex(0).j, rel=1e-9) for some in found)


def test_special_areas():
    (regular,) = sf.ReggeGeometry.from_areas(7)
    assert list(regular.squared_lengths.values()) == pytest.approx([28 / math.sqrt(3)] * 10, rel=1e-13)
    assert [some.is_lorentzian for some in sf.ReggeGeometry.from_areas(sf.lorentzian_simplex().j)] == [True]
    assert sf.ReggeGeometry.from_areas([10] + [1] * 9) == []
    for points in (np.tri(5, 4, -1), np.eye(5, 4)):  # right angles make multiple solutions
        given = from_points(SIMPLEX, points)
        found = sf.ReggeGeometry.from_areas(given.vertex(0).j)
        assert sum(some.squared_lengths == pytest.approx(given.squared_lengths, rel=1e-3) for some in found) == 1


def changed(**edges):
    return dict.fromkeys(SIMPLEX.edges, 1) | {(int(name[1]), int(name[2])): value for name, value in edges.items()}


@pytest.mark.parametrize(
    ("foam", "lengths", "message"),
    [
        (SIMPLEX, changed(s01=9, s23=9), r"\(1, 2, 3, 4\) make no tetrahedron"),
        (SIMPLEX, changed(s01=8 / 3), r"\(0, 1, 2, 3, 4\) make a 4-simplex with no volume"),
        (SIMPLEX, changed(s01=3.5), r"tetrahedron \(0, 1, 3, 4\) is timelike"),
        (SIMPLEX, 0, "make no tetrahedron"),
        (SIMPLEX, changed(s01=math.nan), r"squared_lengths\[\(0, 1\)\] is nan"),
        (SIMPLEX, changed(s10=2), "two values"),
        (SIMPLEX, changed(s07=1), r"names \(0, 7\)"),
        (SIMPLEX, {(0, 1): 1}, r"lacks the edge \(0, 2\)"),
        (DELTA3, dict.fromkeys(DELTA3.edges, 1) | {(3, 4): 2.8}, r"\(0, 1, 2, 3, 4\) is Lorentzian, but"),
        (sf.Triangulation.from_gluings(1, [(0, 0, 0, [1, 0, 3, 2, 4])]), 1, "no orientation.*tetrahedron"),
    ],
)
def test_lengths_that_make_no_geometry(foam, lengths, message):
    with pytest.raises(ValueError, match=message):
        sf.ReggeGeometry(foam, lengths)


def test_other_bad_input():
    with pytest.raises(TypeError, match="foam.edges"):
        sf.ReggeGeometry(SIMPLEX, [1] * 10)
    with pytest.raises(ValueError, match="simplex is 3; write a number from 0 to 2"):
        sf.ReggeGeometry(DELTA3, delta3_lengths(FLAT)).vertex(3)
    for j, message in (([1] * 9, "ten areas"), ([1] * 9 + [0], r"j\[9\] is 0")):
        with pytest.raises(ValueError, match=message):
            sf.ReggeGeometry.from_areas(j)


THIN = [(0, 0, 0, 0), (100, 1, 0, 0), (200, 0, 1, 0), (300, 0, 0, 1), (500, 1, 1, 1)]


@pytest.mark.parametrize("scales", [None, (1e3, 1, 1, 1), (1e4, 1, 1, 1), (1e5, 1e5, 1, 1), (1e4, 1e4, 1e4, 1)])
def test_thin_simplices_come_back_from_their_areas(scales):
    given = from_points(SIMPLEX, np.random.default_rng(0).normal(size=(5, 4)) * scales if scales else np.array(THIN))
    found = sf.ReggeGeometry.from_areas(given.vertex(0).j)
    assert sum(some.squared_lengths == pytest.approx(given.squared_lengths, rel=1e-5) for some in found) == 1


def test_small_spins_whose_other_solutions_are_at_infinity():
    rng = np.random.default_rng(0)
    rows = [rng.integers(least, least + 3, 10) / 2 for least in (1, 1, 2, 2, 3, 4) * 4]
    counts = [len(sf.ReggeGeometry.from_areas(j)) for j in rows]
    assert counts == [len(sf.ReggeGeometry.from_areas(0.3 * j)) for j in rows] and 0 in counts and any(counts)


def test_a_path_that_fails_is_not_taken_for_no_simplex(monkeypatch):
    sf.ReggeGeometry.from_areas(1)  # the generic solutions are found by the true paths
    true_paths = areas.HeronPaths

    def failing(keep_real):
        class Failing:
            def __init__(self, sides):
                self._paths = true_paths(sides)

            def follow(self, *arguments):
                end, left = self._paths.follow(*arguments)
                return end, left if keep_real and abs(end.imag).max() < 1e-9 else 0.5

        return Failing

    j = [4, 5, 4, 5, 4, 5, 5, 5, 5, 5]
    monkeypatch.setattr(areas, "HeronPaths", failing(keep_real=False))
    with pytest.raises(ValueError, match="unknown whether j fits a simplex"):
        sf.ReggeGeometry.from_areas(j)
    monkeypatch.setattr(areas, "HeronPaths", failing(keep_real=True))
    with pytest.warns(sf.AccuracyWarning, match="may lack some"):
        assert len(sf.ReggeGeometry.from_areas(j)) == 3


def test_the_bits_of_a_geometry_come_from_no_library(monkeypatch):
    """CI runs this under the oldest NumPy and the newest."""
    monkeypatch.setattr(np, "linalg", None)
    areas._generic_solutions.cache_clear()
    fitted = sf.ReggeGeometry.from_areas([4, 5, 4, 5, 4, 5, 5, 5, 5, 5])[0]
    numbers = [fitted.vertex(0).normals, fitted.dihedral_angles, *delta3(3.2).normals.values()]
    assert digest(*numbers)[:16] == "894eff68b271bc34"
