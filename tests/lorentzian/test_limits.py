"""The limit of many shells for single vertices: its values, its errors, and its independence of the numbering."""

import itertools
import json

import numpy as np
import pytest
from executors import Counting
from limit_cases import case
from pent import faces_of, relabelled
from samples import DATA

import spinfoam as sf
from spinfoam._core.simd import kernels
from spinfoam._lorentzian import deepening, limit
from spinfoam._lorentzian.representations import Representations

MODEL = sf.LorentzianEPRL(0.4)
KNOWN = json.loads((DATA / "limits.json").read_text("utf-8"))
UNEVEN, INTERTWINERS = np.array([2.5, 1.5, 1.5, 2, 2.5, 1.5, 1, 0.5, 0.5, 1]), np.array([3, 2.5, 2, 2.5, 2.5])


@pytest.mark.parametrize("rtol", [None, 1e-2, 2e-4])
@pytest.mark.parametrize("known", KNOWN["vertices"])
def test_known_limits(known, rtol):
    value, error = sf.LorentzianEPRL(known["gamma"]).vertex(known["j"], known["i"], rtol=rtol, error=True)
    assert abs(value / known["limit"] - 1) < error + known["doubt"] and error <= (rtol or 1e-3)


def test_the_claims_are_near_the_true_errors():
    """Each limit is set against that from more shells in the second best gauge, where its tail is another."""
    ratios = []
    for own in map(case, range(800, 920)):
        if own.i is None or max(own.j) > 3 or own.model.gamma > 1:
            continue
        second = sorted(range(5), key=lambda e: sum(faces_of(own.j, e)))[-2]
        value, error = own.amplitude(shells=8, gauge="best", extrapolate=True)
        reference, doubt = own.amplitude(shells=19, gauge=second, extrapolate=True)
        if 0 < doubt < error / 4:
            ratios.append(abs(value / reference - 1) / error)
    assert len(ratios) > 10 and max(ratios) < 1 and np.median(ratios) > 0.08


def test_the_best_gauge_has_the_largest_total_spin():
    best = max(range(5), key=lambda e: sum(faces_of(UNEVEN, e)))
    sums = [MODEL.vertex(UNEVEN, INTERTWINERS, shells=3, gauge=gauge) for gauge in range(5)]
    assert MODEL.vertex(UNEVEN, INTERTWINERS, shells=3, gauge="best") == sums[best] and len(set(sums)) == 5
    tensors = (MODEL.vertex_tensor(UNEVEN, shells=2, gauge=gauge).values for gauge in ("best", best))
    assert np.array_equal(*tensors)


def test_every_gauge_has_the_same_limit():
    limits = [MODEL.vertex(UNEVEN, INTERTWINERS, gauge=gauge, rtol=3e-3, error=True) for gauge in range(5)]
    for (one, its), (other, others) in itertools.combinations(limits, 2):
        assert 0 < abs(one / other - 1) < its + others


@pytest.mark.parametrize(("j", "i"), [(UNEVEN, INTERTWINERS), (np.ones(10), np.array([2, 1, 2, 2, 0]))])
def test_turning_or_mirroring_an_entry_changes_no_bit(j, i):
    orders = [[(first + way * e) % 5 for e in range(5)] for first in range(5) for way in (1, -1)]
    values = [MODEL.vertex(relabelled(j, order), i[order]) for order in orders]
    assert len(set(values)) == 1
    assert values[0] == pytest.approx(MODEL.vertex(j, i, shells=14, extrapolate=True).value, rel=5e-3)


@pytest.mark.parametrize("j", [UNEVEN, np.ones(10), np.array([1, 1, 1, 1, 1, 1, 2, 2, 1, 2])])
def test_relabelling_keeps_the_spectra_of_a_tensor(j):
    """A relabelling turns each tetrahedron's basis, which leaves the singular values of its axis as they are."""

    def spectra(j):
        values = MODEL.vertex_tensor(j).values
        return [np.linalg.svd(np.moveaxis(values, e, 0).reshape(values.shape[e], -1))[1] for e in range(5)]

    given = spectra(j)
    for order in ([1, 0, 2, 3, 4], [3, 1, 4, 0, 2]):
        for e, found in zip(order, spectra(relabelled(j, order))):
            assert found == pytest.approx(given[e], abs=2e-5 * given[e][0])


def test_a_tensor_its_entries_and_its_contractions_agree():
    (values, axes), error = MODEL.vertex_tensor(UNEVEN, error=True)
    largest = abs(values).max()
    rows = np.array(list(itertools.product(*axes)))[::7]
    entries, errors = MODEL.vertex(UNEVEN, rows, rtol=1e-2, error=True)
    assert (abs(entries - values.ravel()[::7]) < error * largest + errors * abs(entries)).all()
    normals = np.random.default_rng(0).normal(size=(5, 4, 3))
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    coherent, its = MODEL.coherent_vertex(UNEVEN, normals, error=True)
    legged, others = MODEL.vertex_tensor(UNEVEN, normals=normals, error=True)
    assert abs(legged.values / coherent - 1) < its + others < 2e-3
    assert abs(MODEL.coherent_vertex(UNEVEN, normals, shells=1) / coherent - 1) > 1e-2


def test_a_geometric_vertex_needs_few_shells():
    model, simplex = sf.LorentzianEPRL(1.2, "j"), sf.lorentzian_simplex(5, 2)
    plain = model.coherent_vertex(*simplex, shells=14)
    value, error = model.coherent_vertex(*simplex, shells=8, extrapolate=True)
    assert abs(value / plain - 1) < error < 3e-4


def test_terms_that_die_out_at_large_spin_are_not_fitted():
    """The regular vertex at j = 20 and γ = 1.2. A fit would move it by 2%, and its eighth shell adds only 1e-4."""
    terms = [0.5104, 0.301, 0.143, 0.0401, 7.42e-3, 6.26e-5, -8.05e-4, -3.94e-4]
    fits = limit.fits(np.cumsum(terms), 7, Representations(1.2, 0), [40] * 10)
    value, error = limit.best_fit(fits)
    assert value == pytest.approx(sum(terms), rel=1e-14) and 1e-4 < error < 0.04


def test_a_batch_has_the_bits_of_single_calls():
    j = np.array([[0.5], [1], [2], [1], [1.5], [6]])
    values, errors = MODEL.vertex(j[:, None], [[1], [0.5]], rtol=3e-3, error=True, threads=3)
    for row, column in np.ndindex(values.shape):
        single = MODEL.vertex(j[row], 1 - column / 2, rtol=3e-3, error=True, threads=1)
        assert single == (values[row, column], errors[row, column])
    assert values[:, 0].all() and not values[:, 1].any()


def test_a_checkpoint_serves_a_tighter_tolerance(tmp_path):
    options = {"checkpoint": tmp_path / "run"}
    loose = MODEL.vertex(3, 3, rtol=1e-1, **options)
    assert MODEL.vertex(3, 3, rtol=1e-1, executor=Counting(most=0), **options) == loose
    assert MODEL.vertex(3, 3, **options) == MODEL.vertex(3, 3) != loose


def test_progress_only_rises():
    fractions = []
    MODEL.vertex(3, 3, progress=fractions.append)
    assert fractions == sorted(fractions) and fractions[-1] == 1 and len(set(fractions)) > 2


def test_a_tolerance_out_of_reach(monkeypatch):
    monkeypatch.setattr(deepening, "_WORTH_A_TRY", 0.5)
    with pytest.warns(sf.AccuracyWarning, match="from the shells that it leaves out, and misses rtol=1e-12"):
        value, error = MODEL.vertex(0.5, 1, rtol=1e-12, error=True)
    usual, its = MODEL.vertex(0.5, 1, error=True)
    assert abs(value / usual - 1) < its and 1e-12 < error < its


def test_a_zero_by_symmetry_takes_no_further_shells():
    with pytest.warns(sf.AccuracyWarning, match="is zero within its error"):
        assert MODEL.vertex([0.5, 0.5, 0, 0.5, 0.5, 0.5, 0, 0, 0.5, 0], [1, 0.5, 0, 0, 0.5]) == 0


CALLS = {
    "bundles": lambda **options: MODEL.vertex_tensor(UNEVEN, shells=range(3, 19), **options),
    "stacks": lambda **options: MODEL.vertex_tensor([5, 6, 4, 5, 7, 5, 4, 6, 5, 3], shells=range(1, 4), **options),
    "mirrored stacks": lambda **options: MODEL.vertex_tensor(4, shells=3, **options),
    "coherent": lambda **options: MODEL.coherent_vertex(3, sf.regular_normals(), shells=range(10), **options),
}


def numbers(result):
    return np.asarray(getattr(result, "values", result))


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_single_precision_is_within_its_error(call):
    (single, error), double = call(rtol=1e-4, error=True), numbers(call())
    assert 1e-9 < abs(numbers(single) - double).max() / abs(double).max() < np.max(error) < 1e-4


def test_a_sum_that_cancels_goes_back_to_doubles():
    j, normals = sf.lorentzian_simplex(5, 2)
    normals[1] = -normals[1] + 1e-5 * np.arange(12).reshape(4, 3) ** 2
    normals[1] /= np.linalg.norm(normals[1], axis=1, keepdims=True)
    assert MODEL.coherent_vertex(j, normals, shells=2, rtol=1e-4) == MODEL.coherent_vertex(
        j, normals, shells=2, rtol=9e-5
    )


@pytest.mark.parametrize("rtol", [1e-10, 1e-4])
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_vector_width_gives_the_same_numbers(call, rtol):
    """Those that fuse multiply and add give the same bits."""
    found = {}
    try:
        for name in kernels.supported():
            kernels.select(name)
            sf.clear_caches()
            found[name] = numbers(call(rtol=rtol))
    finally:
        kernels.select(kernels.supported()[0])
    best, *others = found.values()
    assert all(abs(other - best).max() < rtol * abs(best).max() for other in others)
    assert "avx512" not in found or np.array_equal(found["avx512"], found["avx2"])
