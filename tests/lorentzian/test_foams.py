"""Lorentzian state sums, against stored values and against sums of single vertices."""

import itertools
import json

import numpy as np
import pytest
from samples import DATA, FACES, admissible

import spinfoam as sf
from spinfoam._foams.network import symmetries
from spinfoam._recipes import shell_tables

MODEL = sf.LorentzianEPRL(1.2)
MELON, DELTA3, BALL = map(sf.Triangulation.named, ("melon", "delta3", "ball"))


def assert_close(values, expected, rtol=1e-12):
    assert np.shape(values) == np.shape(expected) and np.any(expected)
    assert np.abs(values - expected).max() <= rtol * np.abs(expected).max()


def test_the_published_self_energy():
    stored = json.loads((DATA / "lorentzian.json").read_text())["self_energy"]
    sums = sf.LorentzianEPRL(0.1).state_sum(MELON, 2, boundary=0.5, intertwiners=0, shells=10, partial=True)
    assert sums.values == pytest.approx(stored["values"][:5], rel=stored["accuracy"])


@pytest.mark.parametrize("gauge", range(5))
@pytest.mark.parametrize("seed", range(6))
def test_one_simplex_is_the_vertex_whichever_relabelling_the_table_holds(seed, gauge):
    j = admissible(np.random.default_rng(5 * seed + gauge), 1, 6)[0] / 2
    foam = sf.Triangulation([range(5)])
    spins = {face: j[(set(FACES[a]) & set(FACES[b])).pop()] for face, (a, b) in faces_between(foam)}
    found = MODEL.state_sum(foam, boundary=spins, shells=range(3), gauge=gauge)
    expected = MODEL.vertex_tensor(j, shells=2, partial=True, gauge=gauge).values
    order = [found.tetrahedra.index(tuple(v for v in range(5) if v != e)) for e in range(5)]
    assert_close(found.values.transpose(0, *np.add(order, 1)), expected)


def faces_between(foam):
    return [(face, sorted({*range(5)} - {*face})) for face in foam.boundary_faces]


@pytest.mark.parametrize(
    ("foam", "cutoff", "keywords"),
    [
        (MELON, 1.5, {"boundary": 0.5}),
        (MELON, 1, {"boundary": 1, "gauge": 2}),
        (MELON, 1, {"boundary": 1, "intertwiners": [0, 2]}),
        (BALL, 0.5, {"boundary": 0.5, "intertwiners": 0, "gauge": 4}),
        (sf.Triangulation.named("sphere"), 0.5, {}),
    ],
)
def test_symmetries_change_nothing(foam, cutoff, keywords, monkeypatch):
    found = MODEL.state_sum(foam, cutoff, shells=1, partial=True, **keywords).values
    monkeypatch.setattr(symmetries, "usable", symmetries.trivial)
    assert_close(found, MODEL.state_sum(foam, cutoff, shells=1, partial=True, **keywords).values, 1e-11)


def test_the_melon_keeps_24_symmetries(monkeypatch):
    counts, usable = [], symmetries.usable
    monkeypatch.setattr(symmetries, "usable", lambda summand: counts.append(len(found := usable(summand))) or found)
    MODEL.state_sum_cost(MELON, 1, boundary=0.5, shells=1)
    assert counts[0] % 24 == 0


@pytest.mark.parametrize("shells", [range(4), range(2, 6, 3), [3, 0, 3], np.array([2])])
def test_several_numbers_of_shells(shells):
    keywords = {"boundary": 0.5, "partial": True, "error": True}
    (values, *_), errors = MODEL.state_sum(MELON, 1, shells=shells, **keywords)
    assert values.shape == (len(shells), 3, 2, 2) and errors.shape == (len(shells), 3)
    for count, found in zip(shells, values):
        assert_close(found, MODEL.state_sum(MELON, 1, shells=int(count), **keywords).value.values)


def test_a_range_of_shells_with_an_observable_and_with_logarithms():
    keywords = {"boundary": 0.5, "intertwiners": 1}
    observable = {DELTA3.inner_faces[0]: lambda j: j}
    means = MODEL.state_sum(DELTA3, 1.5, shells=range(3), observable=observable, **keywords).values
    signs, logs = MODEL.state_sum(DELTA3, 1.5, shells=range(3), log=True, **keywords).values
    for n in range(3):
        assert means[n] == pytest.approx(MODEL.state_sum(DELTA3, 1.5, shells=n, observable=observable, **keywords))
        assert_close(signs[n] * np.exp(logs[n]), MODEL.state_sum(DELTA3, 1.5, shells=n, **keywords).values)


@pytest.mark.parametrize("gamma", [0.1, 1.2])
def test_the_limit_of_a_foam_is_within_its_error(gamma):
    model, keywords = sf.LorentzianEPRL(gamma), {"boundary": 0.5, "intertwiners": 0}
    coarse, fine = (model.state_sum(MELON, 1, shells=n, extrapolate=True, **keywords) for n in (10, 20))
    plain = model.state_sum(MELON, 1, shells=20, **keywords).values
    assert abs(coarse.value.values / fine.value.values - 1) < coarse.error < 0.2
    assert abs(coarse.value.values - fine.value.values) < abs(plain - fine.value.values)
    assert fine.error < coarse.error


def test_neither_threads_nor_a_small_table_change_a_bit(monkeypatch):
    def melon(threads):
        sf.clear_caches()
        return MODEL.state_sum(MELON, 2, boundary=0.5, shells=range(3), threads=threads).values.tolist()

    expected = melon(1)
    assert melon(3) == expected
    monkeypatch.setattr(shell_tables, "SharedTables", lambda _, tables=shell_tables.SharedTables: tables(5000))
    assert melon(2) == expected


def test_each_vertex_is_made_once(monkeypatch):
    made, whole_sum = [], shell_tables.whole_sum

    def counted(vertex, work, in_parts):
        made.append(tuple(vertex.j))
        return whole_sum(vertex, work, in_parts)

    monkeypatch.setattr(shell_tables, "whole_sum", counted)
    MODEL.state_sum(MELON, 1.5, boundary=0.5, shells=1, threads=2)

    def orbit(j):
        spin = {frozenset((a, b)): j[(set(FACES[a]) & set(FACES[b])).pop()] for a, b in pairs}
        orders = [(0, *rest) for rest in itertools.permutations(range(1, 5))]
        return min(tuple(spin[frozenset((order[a], order[b]))] for a, b in pairs) for order in orders)

    pairs = list(itertools.combinations(range(5), 2))
    assert len(made) == len({orbit(j) for j in made}) > 10
