"""Executors and checkpoints."""

import json
import math
import multiprocessing
import os
import shutil
import signal
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from command import main
from executors import Counting
from samples import TESTS, python

import spinfoam as sf
from spinfoam._running.checkpoint import Checkpoint

MODEL = sf.EPR()
MELON = sf.Triangulation.named("melon")
LORENTZIAN = sf.LorentzianEPRL(1.2)
SMALL = sf.FactoredState(j={1: 1, 2: 0.5j}, i={1: 1, 2: -0.25})  # the problem in checkpoint-v1.txt
MEDIUM = "sf.EPR().contract(sf.semiclassical_state(sf.EPR(), 4, 5), checkpoint=sys.argv[1], threads=1)"


@pytest.fixture(scope="module")
def medium():
    return MODEL.contract(sf.semiclassical_state(MODEL, 4, 5))


def studies():
    gaussian = sf.Factor(lambda j: math.exp(-j * j / 4), range(3))
    state = sf.FactoredState(gaussian, gaussian, clusters={("j0", "i0"): lambda j, i: 1 + 1j * j * i})
    return [
        lambda **run: MODEL.contract(state + 2 * SMALL, error=True, **run),
        lambda **run: MODEL.marginal(state, "j3", **run),
        lambda **run: sf.propagate(sf.FK(), "4-6", 1, 5, **run).amplitude.tolist(),
        lambda **run: sf.graviton_propagator(sf.BC(), 5, 5, **run).tolist(),
        lambda **run: sf.effective_vertex(sf.FK(), 6, **run),
        lambda **run: sf.vertex_profile(MODEL, 4, **run).values.tolist(),
        lambda **run: sf.BC().state_sum(sf.Triangulation.named("sphere"), 3, face=lambda j: 1 / (1 + j), **run),
        lambda **run: MODEL.state_sum(MELON, 9, boundary=1, **run).values.tolist(),
        lambda **run: LORENTZIAN.vertex_tensor(2, shells=6, partial=True, **run).values.tolist(),
        lambda **run: LORENTZIAN.vertex([[j] for j in (1, 2, 3, 4, 5, 16)], 2, shells=5, **run).tolist(),
        lambda **run: LORENTZIAN.coherent_vertex(*sf.lorentzian_simplex(), shells=4, error=True, **run),
        lambda **run: LORENTZIAN.state_sum(MELON, 3, boundary=0.5, shells=range(5), **run).values.tolist(),
    ]


@pytest.mark.parametrize(
    "pool",
    [
        lambda: ThreadPoolExecutor(3),
        pytest.param(
            lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")), marks=pytest.mark.process_pool
        ),
    ],
)
def test_an_executor_changes_no_bit(pool):
    with pool() as executor:
        for study in studies():
            assert study(executor=executor) == study()


def test_blocks_go_out_largest_first():
    executor = Counting()
    MODEL.contract(sf.semiclassical_state(MODEL, 2, 5), executor=executor)
    sizes = [stop - first for _, _, first, stop in executor.blocks]
    assert min(sizes[:3]) > 10 * max(sizes[-3:])


@pytest.mark.parametrize("n", range(len(studies())))
def test_a_rerun_does_only_the_rest(n, tmp_path):
    study, path, whole, rest = studies()[n], tmp_path / "run", Counting(), Counting()
    expected = study(executor=whole)
    with pytest.raises(ConnectionError):
        study(executor=(first := Counting(most=3)), checkpoint=path)
    assert study(executor=rest, checkpoint=str(path)) == expected
    assert sorted(first.blocks + rest.blocks) == sorted(whole.blocks)
    assert study(executor=Counting(most=0), checkpoint=path) == expected


def test_a_version_1_file_opens_whole(tmp_path):
    path = shutil.copy(TESTS / "checkpoint-v1.txt", tmp_path)
    assert MODEL.contract(SMALL, checkpoint=path, executor=Counting(most=0)) == pytest.approx(
        MODEL.contract(SMALL), rel=1e-13
    )


def test_a_torn_write_loses_only_itself(tmp_path):
    path = tmp_path / "run"
    expected = MODEL.contract(SMALL, checkpoint=path)
    data = path.read_bytes()
    header, records = data.index(b"\n") + 1, data.count(b":", data.index(b"\n"))
    for length in (0, 10, header - 1, header, header + 3, header + 30, len(data) // 2, len(data) - 1):
        path.write_bytes(data[:length])
        kept = sum(line in data.split(b"\n") for line in data[header:length].split(b"\n") if b":" in line)
        assert MODEL.contract(SMALL, checkpoint=path, executor=(executor := Counting())) == expected
        assert len(executor.blocks) == records - kept
        assert MODEL.contract(SMALL, checkpoint=path, executor=Counting(most=0)) == expected
    path.write_bytes(data.replace(b"0x1.", b"0x3.", 1))
    assert MODEL.contract(SMALL, checkpoint=path, executor=(executor := Counting())) == expected
    assert len(executor.blocks) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_FSIZE")
def test_a_full_disk_does_not_stop_the_run(tmp_path, medium):
    code = f"""
import resource, signal, sys, warnings, spinfoam as sf
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
with warnings.catch_warnings(record=True) as caught:
    print({MEDIUM}, len(caught))
"""
    with python(code, tmp_path / "run") as process:
        assert process.communicate(timeout=120)[0].split() == [str(medium), "1"]
    assert (tmp_path / "run").stat().st_size == 3000
    assert MODEL.contract(sf.semiclassical_state(MODEL, 4, 5), checkpoint=tmp_path / "run") == medium


def test_other_files_are_refused_and_left_alone(tmp_path):
    path = tmp_path / "run"
    MODEL.contract(SMALL.pin(j0=1), checkpoint=path)
    other = path.read_bytes()
    for data, message in (
        (other, "another problem"),
        (other.replace(b'"version": 1', b'"version": 2'), "version 2"),
        (b"j0,j1\n1,2\n", "not a spinfoam checkpoint"),
        (b"[1, 2]", "not a spinfoam checkpoint"),
        (bytes(range(255, -1, -1)), "not a spinfoam checkpoint"),
    ):
        path.write_bytes(data)
        with pytest.raises(ValueError, match=message):
            MODEL.contract(SMALL, checkpoint=path)
        assert path.read_bytes() == data
    for place in (tmp_path, tmp_path / "no" / "run"):
        with pytest.raises(ValueError, match="checkpoint"):
            MODEL.contract(SMALL, checkpoint=place)


def test_a_killed_run_resumes_to_the_same_bits(tmp_path, medium):
    path = tmp_path / "run"
    for size in (1, 1500, 4000, 7000):
        with python(f"import sys, spinfoam as sf; {MEDIUM}", path) as process:
            while process.poll() is None and not (path.exists() and path.stat().st_size >= size):
                time.sleep(0.001)
            process.kill()
    assert MODEL.contract(sf.semiclassical_state(MODEL, 4, 5), checkpoint=path) == medium


def test_two_runs_can_share_a_path(tmp_path, medium):
    path = tmp_path / "run"
    code = f"import sys, spinfoam as sf; print({MEDIUM})"
    with python(code, path) as first, python(code, path) as second:
        assert [complex(process.communicate(timeout=120)[0]) for process in (first, second)] == [medium] * 2
    assert MODEL.contract(sf.semiclassical_state(MODEL, 4, 5), checkpoint=path, executor=Counting(most=0)) == medium


def test_a_dask_cluster_that_loses_a_worker(medium, capsys):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert studies()[0](executor=client.get_executor()) == studies()[0]()
        command = ["propagate", "bc", "--j0", "3"]
        assert main(command) == 0
        local = capsys.readouterr().out
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
        assert capsys.readouterr().out == local

        victims, killed = list(client.run(os.getpid).values())[:1], []

        def progress(fraction):
            if fraction > 0 and victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))
                killed.append(fraction)

        assert MODEL.contract(sf.semiclassical_state(MODEL, 4, 5), executor=client, progress=progress) == medium
        assert killed[0] < 1


def test_a_bad_executor():
    with pytest.raises(TypeError, match="executor is 4"):
        MODEL.contract(SMALL, executor=4)


def test_exact_sums_say_that_they_keep_no_checkpoint(tmp_path):
    with pytest.warns(RuntimeWarning, match="neither executor nor checkpoint"):
        sf.BC().contract(sf.FactoredState({1: 1}), exact=True, checkpoint=tmp_path / "run")


def test_records_that_fit_nothing_are_reported(tmp_path):
    path = tmp_path / "run"
    expected = MODEL.contract(SMALL, checkpoint=path)
    header = path.read_text().splitlines()[0]
    path.write_text(header + "\n")
    Checkpoint(path, json.loads(header)["fingerprint"]).save("0123456789abcdef:0,0,0,3", [1.0, 0.0, 0.0, 0.0])
    with pytest.warns(RuntimeWarning, match="has 1 records, but none fits"):
        assert MODEL.contract(SMALL, checkpoint=path) == expected
