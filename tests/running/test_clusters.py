"""What is sent to workers, and what happens when they or their scheduler fail."""

import asyncio
import concurrent.futures
import multiprocessing
import pickle
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from unittest import mock

import pytest
from command import main
from executors import Counting
from samples import python

import spinfoam as sf
from spinfoam._contraction.low_rank.program import LowRankProgram
from spinfoam._running import executors, workers
from spinfoam._running.blocks import Block, Job, Prepared
from spinfoam._running.run import Run

MODEL = sf.EPR()
STATE = sf.semiclassical_state(MODEL, 3, 5)
LOCAL = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


class Watched(ProcessPoolExecutor):
    def __init__(self):
        super().__init__(2, multiprocessing.get_context("spawn"))
        self.sizes, self.futures, self.most_out = [], [], 0

    def submit(self, *arguments):
        self.sizes.append(len(pickle.dumps(arguments)))
        self.futures.append(super().submit(*arguments))
        self.most_out = max(self.most_out, sum(not future.done() for future in self.futures))
        return self.futures[-1]


@pytest.mark.process_pool
def test_a_job_travels_a_few_times_and_few_tasks_are_out():
    state = sf.semiclassical_state(MODEL, 6, 5)
    with Watched() as pool:
        assert MODEL.contract(state, executor=pool) == MODEL.contract(state)
    assert len(pool.sizes) > 30 and 2 <= sum(size > 1000 for size in pool.sizes) <= 8 and pool.most_out <= 6


@pytest.mark.parametrize(("threads", "fewest", "most"), [(2, 12, 25), (500, 50, 60)])
def test_tasks_are_longer_on_a_small_executor(threads, fewest, most):
    blocks = [mock.Mock(cost=1e8, **{"job.key": "one"})] * 1000
    tasks = executors.bundles(blocks, range(1000), threads)
    assert fewest <= len(tasks) <= most and [n for task in tasks for n in task] == list(range(1000))
    assert len(tasks[-1]) <= 1000 / fewest


def test_a_job_is_small():
    class Stop(Counting):
        def submit(self, *arguments):
            raise InterruptedError(len(pickle.dumps(arguments)))

    with pytest.raises(InterruptedError) as stopped:
        sf.propagate(sf.BC(), "9-1", 20, 5, executor=Stop())
    assert 1000 < stopped.value.args[0] < 100_000


def test_many_threads_build_the_tables_once(monkeypatch):
    built, prepare = [], LowRankProgram.prepare

    def slowly(self, threads):
        built.append(threading.Event().wait(0.2))
        return prepare(self, threads)

    sf.clear_caches()
    monkeypatch.setattr(LowRankProgram, "prepare", slowly)
    with ThreadPoolExecutor(6) as pool:
        MODEL.contract(STATE, executor=pool, rtol=1e-3)
    assert len(built) == 1


def test_a_worker_that_forgets_the_job_gets_it_again():
    class Forgetful(Counting):
        def submit(self, *arguments):
            if len(self.blocks) % 7 == 0:
                sf.clear_caches()
            return super().submit(*arguments)

    assert MODEL.contract(STATE, executor=Forgetful()) == MODEL.contract(STATE)


def test_a_worker_of_another_version_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "__version__", "9.9")
    with pytest.raises(ImportError, match=f"has spinfoam 9.9, not {sf.__version__}"):
        MODEL.contract(STATE, executor=Counting(), checkpoint=tmp_path / "run")
    assert (tmp_path / "run").read_text().splitlines()[1:] == ["portable normals"]


def test_dask_workers_without_spinfoam(capsys):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, **LOCAL) as cluster, distributed.Client(cluster) as client:
        client.run(exec, "import sys; sys.modules['spinfoam'] = None")
        assert main(["propagate", "bc", "--j0", "3", "--scheduler", cluster.scheduler_address]) == 2
    assert "spinfoam: error: a worker lacks spinfoam" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_scheduler_without_spinfoam_that_has_no_workers_and_dies(monkeypatch):
    distributed = pytest.importorskip("distributed")
    code = """
import sys, time
sys.modules["spinfoam"] = None
from distributed import LocalCluster
cluster = LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50)
print(cluster.scheduler_address, flush=True)
time.sleep(100)
"""
    monkeypatch.setattr(executors, "_PATIENCE", 0)
    with python(code) as scheduler:
        try:
            with distributed.Client(scheduler.stdout.readline().strip(), timeout=3) as client:
                threading.Timer(1, scheduler.kill).start()
                with pytest.warns(RuntimeWarning, match="no workers"), pytest.raises(ConnectionError, match="is gone"):
                    MODEL.contract(STATE, executor=client)
        finally:
            scheduler.kill()


def test_an_asynchronous_client_is_refused():
    distributed = pytest.importorskip("distributed")

    async def contract():
        async with distributed.Client(n_workers=0, asynchronous=True, **LOCAL) as client:
            with pytest.raises(TypeError, match="asynchronous=False"):
                MODEL.contract(STATE, executor=client)

    asyncio.run(contract())


def test_a_pool_of_interpreters_is_refused():
    stand_in = type("InterpreterPoolExecutor", (ThreadPoolExecutor,), {})
    with getattr(concurrent.futures, stand_in.__name__, stand_in)(1) as pool, pytest.raises(TypeError, match="NumPy"):
        MODEL.contract(STATE, executor=pool)


class Nap(Job):
    key = "nap"

    def prepare(self, threads):
        return Prepared(lambda label, _: [float(label[0])], 1, 0)


def test_an_adaptive_cluster_sees_work_for_more_workers():
    """The scheduler is asked while it has a single worker, which is busy."""
    distributed = pytest.importorskip("distributed")
    blocks = [Block(Nap(), (n,), 1e10) for n in range(100)]
    with (
        distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp://", **LOCAL) as cluster,
        distributed.Client(cluster) as client,
    ):
        event = distributed.Event()
        busy = client.submit(lambda: event.wait(30), priority=9)
        with ThreadPoolExecutor(1) as pool:
            results = pool.submit(Run(executor=client).results, blocks, "naps")
            for _ in range(200):
                if (wanted := client.sync(client.scheduler.adaptive_target)) > 1:
                    break
                time.sleep(0.05)
            event.set()
            assert wanted > 1 and busy.result() and results.result() == [[n] for n in range(100)]
