import io
import itertools
import pickle
import sys

import numpy as np
import pandas as pd
import pytest

import spinfoam as sf

SAME = [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("sphere", (6, 20, 0, 15, 0, 720)),
        ("delta3", (3, 1, 18, 3, 9, 36)),
        ("delta4", (4, 4, 16, 6, 8, 48)),
        ("ball", (5, 10, 10, 10, 5, 120)),
        ("star", (6, 0, 40, 5, 20, 120)),
        ("melon", (2, 6, 4, 4, 2, 48)),
    ],
)
def test_the_named_foams(name, counts):
    foam = sf.Triangulation.named(name)
    for some in (foam, pickle.loads(pickle.dumps(foam)), sf.Triangulation.from_gluings(len(foam), foam.gluings)):
        parts = some.inner_faces, some.boundary_faces, some.inner_tetrahedra, some.boundary_tetrahedra, some.symmetries
        assert (len(some), *map(len, parts)) == counts


def test_parts_are_named_by_their_vertices():
    foam = sf.Triangulation(["abcde", "fdcba"])
    assert foam.inner_tetrahedra == [tuple("abcd")] and foam.boundary_tetrahedra[0] == tuple("bcde")
    assert foam.faces_of("edcb") == [tuple("cde"), tuple("bde"), tuple("bce"), tuple("bcd")]
    assert sf.Triangulation(np.array([SAME])).boundary_faces == list(itertools.combinations(SAME, 3))
    assert sf.Triangulation.named("melon").boundary_tetrahedra == [(0, (1, 2, 3, 4)), (1, (1, 2, 3, 4))]


def test_symmetries_keep_the_simplices():
    simplices = [(0, 1, 2, 3, 4), (5, 2, 1, 0, 3), (0, 4, 2, 1, 5)]
    found = set()
    for symmetry in sf.Triangulation(simplices).symmetries:
        pairs = {(old[v], simplices[t][moved[v]]) for old, (t, moved) in zip(simplices, symmetry) for v in range(5)}
        found.add(tuple(sorted(pairs)))
    assert len(found) == 36 and {len(pairs) for pairs in found} == {6}


def test_regina():
    regina = pytest.importorskip("regina")
    for given in (regina.Example4.simplicialFourSphere(), regina.Example4.cp2(), regina.Example4.s3xs1()):
        foam = sf.Triangulation(given)
        assert (len(foam.inner_faces), len(foam.inner_tetrahedra)) == (given.countTriangles(), given.countTetrahedra())
        automorphisms = []
        given.findAllIsomorphisms(given, lambda one, found=automorphisms: bool(found.append(one)))
        assert len(foam.symmetries) == len(automorphisms)
    sphere = sf.BF().state_sum(sf.Triangulation.named("sphere"), 0.5)
    assert sf.BF().state_sum(regina.Example4.simplicialFourSphere(), 0.5) == pytest.approx(sphere, rel=1e-12)


@pytest.mark.parametrize(
    ("simplices", "message"),
    [
        ([(0, 1, 2, 3, v) for v in (4, 5, 6)], r"tetrahedron \(0, 1, 2, 3\) is in the simplices 0, 1, 2"),
        ([SAME, (0, 1, 2, 5, 1)], r"simplices\[1\].*repeats the vertex 1"),
        ([(0, 1, 2)], r"simplices\[0\] is \(0, 1, 2\).*five"),
        ([SAME, (0, 1, 2, 3)], r"simplices\[1\] is \(0, 1, 2, 3\).*five"),
        (SAME, r"simplices\[0\] is 0"),
        ([], "no simplices"),
        ([SAME, (0, 1, 2, 5, 6)], "no tetrahedra join simplex 1"),
    ],
)
def test_bad_simplices(simplices, message):
    with pytest.raises(ValueError, match=message):
        sf.Triangulation(simplices)


@pytest.mark.parametrize(
    ("gluings", "message"),
    [
        ([(0, 0, 1, [0, 1, 2, 3, 3])], r"gluings\[0\] has the permutation \[0, 1, 2, 3, 3\]"),
        ([(0, 0, 1, [0, 1, 2])], "permutation"),
        ([(0, 0, 1, SAME), (0, 1, 1, [0, 1, 2, 3])], "permutation"),
        ([(0, 0, 2, SAME)], "simplices run from 0 to 1"),
        ([(0, 0, 1)], r"gluings\[0\] is \(0, 0, 1\)"),
        ([(0, 0, 1, SAME), (0, 0, 1, [1, 0, 2, 3, 4])], r"gluings\[1\] glues facet 0 of simplex 0 a second time"),
        ([(0, 0, 0, SAME)], "facet 0 of simplex 0 to itself"),
    ],
)
def test_bad_gluings(gluings, message):
    with pytest.raises(ValueError, match=message):
        sf.Triangulation.from_gluings(2, gluings)


def test_data_frames():
    rows = [(0, 1, 2, 3, 4), (0, 1, 2, 3, 5)]
    plain = pd.DataFrame(rows)
    named = plain.add_prefix("v").assign(note="x").iloc[:, ::-1]
    saved = pd.read_csv(io.StringIO(plain.add_prefix("corner ").to_csv()))
    for frame in (plain, plain.astype(float), named, saved):
        foam = sf.Triangulation(frame)
        assert repr(foam.boundary_tetrahedra) == repr(sf.Triangulation(rows).boundary_tetrahedra)
    with pytest.warns(RuntimeWarning, match="header=None"):
        sf.Triangulation(pd.read_csv(io.StringIO("0,1,2,3,4\n0,1,2,3,5\n")))
    with pytest.raises(ValueError, match="6 columns"):
        sf.Triangulation(plain.assign(weight=1))
    with pytest.raises(ValueError, match="row 1 .* lacks a vertex"):
        sf.Triangulation(plain.replace(5, np.nan))


def test_signatures(monkeypatch):
    regina = pytest.importorskip("regina")
    given = regina.Example4.s2xs2()
    assert sf.BC().state_sum(sf.Triangulation(given.isoSig()), 2) == pytest.approx(sf.BC().state_sum(given, 2))
    with pytest.raises(ValueError, match="not the isomorphism signature"):
        sf.Triangulation(given.isoSig()[:-2])
    monkeypatch.setitem(sys.modules, "regina", None)
    with pytest.raises(ImportError, match="pip install regina"):
        sf.Triangulation(given.isoSig())
