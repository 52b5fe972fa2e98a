"""The arguments, batches and limits of the Lorentzian model."""

import pickle

import numpy as np
import pytest
from samples import admissible

import spinfoam as sf
from spinfoam._lorentzian import shell_sums, vertices
from spinfoam._running.tables import KEPT_TABLES

MODEL = sf.LorentzianEPRL(1.2)
MELON = sf.Triangulation.named("melon")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sf.LorentzianEPRL(0), "gamma is 0"),
        (lambda: sf.LorentzianEPRL(float("nan")), "gamma is nan"),
        (lambda: sf.LorentzianEPRL(1, rho=1), "write 'j\\+1'"),
        (lambda: MODEL.vertex(1, 1, shells=-1), "shells is -1"),
        (lambda: MODEL.vertex(1, 1, shells=1.5), "shells is 1.5"),
        (lambda: MODEL.vertex(0.3, 1, shells=1), "half-whole"),
        (lambda: MODEL.vertex(1, 1, shells=1, gauge=5), "from 0 to 4"),
        (lambda: MODEL.vertex(1, 1, gauge="worst"), "or 'best'"),
        (lambda: MODEL.vertex(1, 1, partial=True), "such as shells=5"),
        (lambda: MODEL.vertex(195, 1), "within 200"),
        (lambda: MODEL.vertex(1, 1, shells=7, extrapolate=True), "write 8 or more"),
        (lambda: MODEL.vertex(1, 1, shells=8, extrapolate=True, partial=True), "only one"),
        (lambda: MODEL.vertex(1, 1, shells=range(0)), "or a range of them"),
        (lambda: MODEL.vertex(1, 1, shells=range(10**9)), "or a range of them up to 200"),
        (lambda: MODEL.state_sum(MELON, 1, boundary=1, shells=range(9), extrapolate=True), "only one"),
        (lambda: MODEL.vertex(1, 1, shells=10**9), "within 200"),
        (lambda: MODEL.coherent_vertex(5000, sf.regular_normals(), shells=0), "within 200"),
        (lambda: MODEL.booster(1, [1, 1, 0, 2], 1, 1), r"l\[2\] is 0, on a face with j = 1"),
        (lambda: MODEL.booster(1, 1.5, 1, 1), "j plus a whole number"),
        (lambda: MODEL.state_sum(MELON, 1, boundary=1, shells=1, exact=True), "not rational"),
        (lambda: MODEL.state_sum(MELON, 300, boundary=1, shells=1), "within 200"),
        (lambda: sf.lorentzian_simplex(1, 1), "ratio"),
        (lambda: sf.lorentzian_simplex(2.5, 1), "do not couple"),
    ],
)
def test_bad_values(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_what_is_beyond_it():
    with pytest.raises(MemoryError, match="needs about"):
        MODEL.vertex_tensor(50, shells=50)
    with pytest.warns(sf.AccuracyWarning, match="gamma up to 10"):
        sf.LorentzianEPRL(11).vertex(0.5, 1, shells=0, rtol=1e-6)


def test_the_model_as_a_value():
    assert pickle.loads(pickle.dumps(MODEL)) == sf.LorentzianEPRL("6/5", "j + 1") != sf.LorentzianEPRL(1.2, "j")
    assert MODEL.face(1.5) == 4 and MODEL.edge(1, [2, 3]).tolist() == [1, 0]


def test_spins_that_do_not_couple():
    assert MODEL.vertex(1, 3, shells=2, error=True) == MODEL.vertex(0.5, 0.5, shells=2, error=True) == (0, 0)
    assert MODEL.booster(1, 2, 3, 1) == MODEL.coherent_vertex([3] + [0] * 9, sf.regular_normals(), shells=1) == 0
    assert MODEL.vertex_tensor([3] + [0] * 9, shells=1).values.shape == (0, 0, 1, 1, 1)
    assert MODEL.vertex(np.empty((0, 10)), 1, shells=1, partial=True).shape == (2, 0)


def test_a_zero_by_symmetry_says_so():
    j = [0.5, 0.5, 0, 0.5, 0.5, 0.5, 0, 0, 0.5, 0]
    with pytest.warns(sf.AccuracyWarning, match=r"vertex\[1\] is zero within its error"):
        values = MODEL.vertex(j, [[0, 0.5, 0, 0, 0.5], [1, 0.5, 0, 0, 0.5]], shells=1)
    assert values[0] and not values[1]


def test_a_batch_has_the_bits_of_single_calls(monkeypatch):
    monkeypatch.setattr(vertices, "_ROWS", 3)
    j = np.array([[1], [2], [8], [3], [25], [4]])
    values, errors = MODEL.vertex(j[:, None], [[2], [1]], shells=3, error=True, threads=3)
    sf.clear_caches()
    for place in np.ndindex(6, 2):
        single = MODEL.vertex(j[place[0]], 2 - place[1], shells=3, error=True, threads=1, normalized=True)
        assert single == (values[place], errors[place])


def test_parts_and_batches_of_tensors():
    whole = MODEL.vertex_tensor(2, shells=2, gauge=1, partial=True).values
    values, axes = MODEL.vertex_tensor([[1], [2]], [[4, 0, 1], [3, 0], 2, None, [1, 9]], shells=1, gauge=1)
    assert values.shape == (2, 3, 2, 1, 5, 2) and axes[0].tolist() == [4, 0, 1]
    expected = whole[1][np.ix_([4, 0, 1], [3, 0], [2], range(5), [1])]
    assert values[1, ..., :1] == pytest.approx(expected, abs=1e-13 * abs(expected).max(), rel=0)
    assert not values[..., 1].any() and not values[0, 0].any() and values[0, 1].any()


@pytest.mark.parametrize("seed", range(3))
def test_small_blocks_give_the_same_tensor(seed, monkeypatch):
    j = admissible(np.random.default_rng(seed), 1, 9)[0] / 2
    expected = MODEL.vertex_tensor(j, shells=3, partial=True).values
    monkeypatch.setattr(shell_sums, "_ARM_BYTES", 1)
    values = MODEL.vertex_tensor(j, shells=3, partial=True).values
    assert abs(values - expected).max() < 1e-14 * abs(expected).max()


def test_limits_of_tensors_and_coherent_vertices():
    (values, _), error = MODEL.vertex_tensor(0.5, shells=10, extrapolate=True)
    assert values[1, 1, 1, 1, 1] == pytest.approx(-1.071541e-08, rel=error, abs=0) and error < 0.1
    coarse, fine = (MODEL.coherent_vertex(0.5, sf.regular_normals(), shells=n, extrapolate=True) for n in (8, 16))
    assert coarse.value == pytest.approx(fine.value, rel=coarse.error, abs=0) and fine.error < coarse.error


def test_boosters_are_shared_in_bounded_memory(monkeypatch):
    sf.clear_caches()
    monkeypatch.setattr(KEPT_TABLES, "most_bytes", 20_000)
    MODEL.vertex(2, 2, shells=2)
    assert sum(getattr(table, "ndim", 0) == 6 for table in KEPT_TABLES._tables.values()) == 1
    MODEL.vertex(3, np.arange(1, 7)[:, None], shells=2, rtol=1e-8)
    assert 0 < sum(table.nbytes for table in KEPT_TABLES._tables.values()) <= 20_000


@pytest.mark.parametrize("seed", range(8))
def test_one_pass_gives_every_number_of_shells(seed):
    """A tensor of large spins is summed in stacks, and a single entry in bundles."""
    rng = np.random.default_rng(seed)
    j, shells = admissible(rng, 1, [4, 14][seed % 2])[0] / 2, [6, 2][seed % 2]
    values, axes = MODEL.vertex_tensor(j, shells=range(shells + 1), gauge=seed % 5)
    place = np.unravel_index(abs(values[-1]).argmax(), values.shape[1:])
    for count, found in enumerate(values):
        expected = MODEL.vertex_tensor(j, shells=count, gauge=seed % 5).values
        assert abs(found - expected).max() < 1e-13 * abs(expected).max()
        entry = MODEL.vertex(j, [axis[n] for axis, n in zip(axes, place)], shells=count, gauge=seed % 5)
        assert abs(found[place] - entry) < 1e-13 * abs(expected).max()


def test_a_batch_of_limits_and_of_chosen_shells():
    j = np.array([[0.5], [1], [1.5], [2], [1]])
    values, errors = MODEL.vertex(j, 1, shells=8, extrapolate=True)
    chosen = MODEL.vertex(j, 1, shells=[3, 1])
    for n, spin in enumerate(j[:, 0]):
        assert (values[n], errors[n]) == MODEL.vertex(spin, 1, shells=8, extrapolate=True)
        assert chosen[:, n] == pytest.approx([MODEL.vertex(spin, 1, shells=count) for count in (3, 1)], rel=1e-12)


@pytest.mark.parametrize(
    "twice_j",
    [[3, 4, 2, 4, 3, 3, 3, 3, 3, 4], [3, 1, 2, 1, 3, 4, 1, 1, 4, 3], [2] * 10, [8, 6, 8, 6, 8, 6, 8, 8, 6, 8]],
)
def test_a_vertex_that_is_its_own_mirror_image(twice_j):
    """Half of its terms are summed, unless the two mirrored tetrahedra are asked for different intertwiners."""
    j = np.array(twice_j) / 2
    values, axes = MODEL.vertex_tensor(j, shells=range(5))
    halves = [MODEL.vertex_tensor(j, [None, [i], None, None, None], shells=range(5)).values for i in axes[1]]
    assert len(halves) > 1 and abs(values - np.concatenate(halves, axis=2)).max() < 1e-13 * abs(values).max()
