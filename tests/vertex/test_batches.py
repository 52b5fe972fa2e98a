import multiprocessing
import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from samples import MODELS, REFERENCES, admissible, configurations, uneven

import spinfoam as sf
from spinfoam._running import machine
from spinfoam._running.threads import thread_count


@pytest.mark.parametrize("name", MODELS)
def test_a_batch_agrees_with_single_calls(name):
    model = MODELS[name]
    arguments = configurations(np.random.default_rng(0), model, 150, 5)
    arguments[0][::7] = np.roll(arguments[0][::7], 1, axis=1)  # most of these no longer couple
    values = model.vertex(*arguments)
    assert values.tolist() == [model.vertex(*row) for row in zip(*arguments)]
    assert values.tolist() == model.vertex(*arguments, threads=1).tolist()
    assert 0 < np.count_nonzero(values) < len(values)


def test_a_batch_may_mix_small_large_and_cancelling_rows():
    rows = [[1] * 10, uneven(40), REFERENCES["cancelling"][0]["j"], [1] + [0] * 9] * 3
    assert sf.BC().vertex(rows).tolist() == [sf.BC().vertex(row) for row in rows]


def test_leading_axes_broadcast():
    j, i = np.arange(1, 4)[:, None, None] * np.ones(10), np.arange(4)[:, None] * np.ones(5)
    assert sf.EPR().vertex(j, i).tolist() == [[sf.EPR().vertex(x, y) for y in range(4)] for x in (1, 2, 3)]
    assert sf.EPR().vertex(j, 1, exact=True).shape == sf.EPR().vertex(j, 1, log=True).sign.shape == (3, 1)


def test_empty_and_strided_batches():
    assert sf.BC().vertex(np.empty((0, 10))).shape == sf.BC().vertex([]).shape == (0,)
    assert sf.FK().vertex(np.empty((2, 0, 10), int), 1, 1, exact=True).shape == (2, 0)
    rows = admissible(np.random.default_rng(1), 40, 5)
    expected = sf.BC().vertex(rows)
    assert sf.BC().vertex(np.asfortranarray(rows)[::-2]).tolist() == expected[::-2].tolist()
    assert sf.BC().vertex(np.repeat(rows, 2, axis=1).astype(">u2")[:, ::2]).tolist() == expected.tolist()


def test_a_batch_needs_little_memory_beyond_its_output():
    rows = np.broadcast_to(np.float32(1), (400, 500, 10))
    tracemalloc.start()
    values = sf.EPR().vertex(rows, 2, threads=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes + 4e6


def test_the_cache_is_bounded_and_can_be_cleared():
    sf.clear_caches()
    rows = admissible(np.random.default_rng(2), 4000, 30)
    values = sf.BC().vertex(rows, threads=1)
    assert 0 < sf.cache_size() <= 2 * 32 * 2**20  # twice what the manual says of one thread
    sf.clear_caches()
    assert sf.cache_size() == 0
    assert sf.BC().vertex(rows[-50:]).tolist() == values[-50:].tolist()


def test_python_threads_share_the_cache_safely():
    j, i = configurations(np.random.default_rng(3), sf.EPR(), 300, 6)

    def work(n):
        if n % 3 == 0:
            sf.clear_caches()
        return sf.EPR().vertex(j, i).tolist(), sf.BC().vertex(30)

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(work, range(12))) == [work(1)] * 12


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_work_goes_on_after_a_fork():
    expected = [sf.BC().vertex(j) for j in (3, 40)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(sf.BC().vertex, (3, 40)).get(60) == expected


def test_the_number_of_threads(monkeypatch):
    monkeypatch.delenv("MALLOC_TRIM_THRESHOLD_", raising=False)  # left by a Dask cluster
    monkeypatch.setattr(machine, "_quota", lambda: 99)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert (thread_count(None), thread_count(3)) == (1, 3)
    monkeypatch.setenv("OMP_NUM_THREADS", "64,2")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 5, 7}, raising=False)
    assert thread_count(None) == 3


def test_progress_reaches_the_end():
    for call in (
        lambda progress: sf.BC().vertex(np.ones((100, 10)), progress=progress),
        lambda progress: sf.BC().vertex(50, progress=progress),
        lambda progress: sf.propagate(sf.BC(), "9-1", 3, 5, progress=progress),
    ):
        seen = []
        call(seen.append)
        assert seen == sorted(seen) and seen[-1] == 1


def test_a_last_axis_of_one_means_all_equal():
    assert sf.BC().vertex(np.arange(5)[:, None]).tolist() == [sf.BC().vertex(j) for j in range(5)]
    assert sf.BC().vertex(np.arange(10)[:, None]).shape == (10,)
    grid = sf.EPR().vertex(np.arange(1, 4)[:, None, None], np.arange(2)[:, None])
    assert grid.tolist() == [[sf.EPR().vertex(j, i) for i in range(2)] for j in range(1, 4)]
    assert sf.EPR().edge([[2], [3]], 1).tolist() == [sf.EPR().edge(j, 1) for j in (2, 3)]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("normalized", [False, True])
def test_the_shortcut_for_one_vertex_changes_no_bit(name, normalized):
    model = MODELS[name]
    arguments = configurations(np.random.default_rng(4), model, 60, 5)
    values, errors = model.vertex(*arguments, normalized=normalized, error=True)
    for row, *expected in zip(zip(*arguments), values, errors):
        assert list(model.vertex(*(spins.tolist() for spins in row), normalized=normalized, error=True)) == expected
