import itertools

import numpy as np
import pytest
from samples import admissible

import spinfoam as sf

MODELS = [(sf.BF(), 0.5), (sf.EPR(), 1), (sf.EPRL(3), 0.5), (sf.EPRL("1/3"), 1.5)]  # each with its smallest spin


def by_entries(model, j, axes, normalized):
    return model.vertex(j, np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1), normalized=normalized)


@pytest.mark.parametrize(("model", "unit"), MODELS)
@pytest.mark.parametrize("normalized", [False, True])
def test_a_batch_of_tensors(model, unit, normalized):
    rows = unit * np.vstack([admissible(np.random.default_rng(0), 5, 2), [1] + [0] * 9]).reshape(2, 3, 10)
    values, axes = model.vertex_tensor(rows, normalized=normalized)
    for place in np.ndindex(2, 3):
        expected = by_entries(model, rows[place], axes, normalized)
        assert values[place] == pytest.approx(expected, rel=1e-11, abs=1e-13 * abs(expected).max())


@pytest.mark.parametrize(("model", "j"), [(sf.BF(), 2), (sf.BF(), 13), (sf.EPR(), 3), (sf.EPRL(3), 2)])
def test_chosen_intertwiners(model, j):
    whole = model.vertex_tensor(j, normalized=True).values
    for choices in (range(1, 4), [None, 2, [3, 0, 1], range(0, 5, 2), None], [range(1, 3), *[None] * 4]):
        values, axes = model.vertex_tensor(j, choices, normalized=True)
        expected = whole[np.ix_(*(axis.astype(int) for axis in axes))]
        assert np.abs(values - expected).max() < 1e-14 * np.abs(whole).max()
    values, axes = model.vertex_tensor(j, [[1, 99], 1, 1, 1, 1], normalized=True)
    assert axes[0].tolist() == [1, 99] and values.ravel() == pytest.approx([whole[1, 1, 1, 1, 1], 0], rel=1e-10)


def test_a_thin_part_of_a_huge_tensor():
    values, axes = sf.BF().vertex_tensor(100, range(99, 102), normalized=True)
    assert values == pytest.approx(by_entries(sf.BF(), 100, axes, True), rel=1e-9)


def test_threads_change_no_bit():
    for (model, j), threads in itertools.product([(sf.BF(), 5), (sf.EPR(), 4), (sf.EPR(), 1)], (1, 3)):
        assert np.array_equal(model.vertex_tensor(j, threads=threads).values, model.vertex_tensor(j).values)


@pytest.mark.parametrize(("choices", "message"), [([1, 2], "i has 2 entries"), ([[1, 1], 1, 1, 1, 1], "different")])
def test_bad_choices(choices, message):
    with pytest.raises(ValueError, match=message):
        sf.BF().vertex_tensor(1, choices)
