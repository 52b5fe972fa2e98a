"""Checkpoints travel between machines, and between writers."""

import cmath
import errno
import json
import math
import re
import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from executors import Counting
from samples import DATA, output_of

import spinfoam as sf
from spinfoam._results import arrays
from spinfoam._running import locks
from spinfoam._running.checkpoint import Checkpoint, Rules

BC, EPR = sf.BC(), sf.EPR()


def contraction(model, j0, alpha, face_measure=0, **shape):
    def call(**run):
        state = sf.semiclassical_state(model, j0, alpha, **shape)
        return model.contract(state, face_measure=face_measure, rtol=1e-4, **run)

    return call


RUNS = {
    "gaussian": contraction(EPR, 1.7, 5, face_measure=0.3),
    "correlated": contraction(BC, 1, (5, 1, 0.5)),
    "rovelli-speziale": contraction(EPR, 1, 5, intertwiners="rovelli-speziale"),
    "graviton": lambda **run: sf.graviton_propagator(BC, 1.3, 5, **run)[0, 0],
    "packet": lambda **run: sf.propagate(BC, "9-1", 1, 5, **run).mean,
    "sampled": lambda **run: BC.monte_carlo(sf.Triangulation.named("sphere"), 3, samples=3000, **run).value,
}


@pytest.fixture
def other_c_library(monkeypatch):
    """One whose last bits all differ from this machine's."""
    for module, name in ((cmath, "exp"), (cmath, "sqrt"), (math, "atan2")):
        own = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *arguments, own=own: own(*arguments) * (1 + 2**-52))


@pytest.mark.parametrize("name", RUNS)
def test_a_file_from_linux_resumes_anywhere(name, tmp_path, other_c_library):
    path = shutil.copy(DATA / "checkpoints-portable" / f"{name}.txt", tmp_path)
    assert RUNS[name](checkpoint=path, executor=Counting(most=0)) == pytest.approx(RUNS[name](), rel=1e-12)


@pytest.mark.parametrize("name", [name for name in RUNS if name != "sampled"])
def test_a_file_of_an_earlier_release_resumes_under_its_own_c_library(name, tmp_path, other_c_library, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("spinfoam._running.run.rules_of", lambda _: Rules.C_LIBRARY)
        value = RUNS[name](checkpoint=tmp_path / "run")
    (tmp_path / "run").write_text((tmp_path / "run").read_text().replace("portable normals", ""))
    assert RUNS[name](checkpoint=tmp_path / "run", executor=Counting(most=0)) == value


@pytest.mark.glibc
def test_a_released_file_whose_weights_glibc_rounded_the_wrong_way(tmp_path):
    path = shutil.copy(DATA / "checkpoints-28b517a" / "misrounded.txt", tmp_path)
    state = sf.semiclassical_state(BC, 2, 5, phase=1.31)
    assert BC.contract(state, checkpoint=path, executor=Counting(most=0)) == pytest.approx(
        BC.contract(state), rel=1e-12
    )
    BC.contract(state, checkpoint=tmp_path / "new")
    headers = [json.loads(file.read_text().splitlines()[0]) for file in (tmp_path / "misrounded.txt", tmp_path / "new")]
    assert headers[0] != headers[1]


def test_many_writers_lose_no_record(tmp_path):
    def write(writer):
        checkpoint = Checkpoint(tmp_path / "run", "problem")
        for n in range(50):
            checkpoint.save(f"job:{writer},{n}", [float(n)] * 100)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(4)))
    assert len(Checkpoint(tmp_path / "run", "problem").results) == 200


def test_a_writer_waits_for_the_lock_of_another(tmp_path):
    checkpoint = Checkpoint(tmp_path / "run", "problem")
    writer = threading.Thread(target=checkpoint.save, args=("job:0", [1.0]))
    with (tmp_path / "run").open("ab", buffering=0) as other:
        release = locks._lock(other)
        writer.start()
        writer.join(0.1)
        assert not Checkpoint(tmp_path / "run", "problem").results
        release()
    writer.join()
    assert Checkpoint(tmp_path / "run", "problem").results == {"job:0": [1.0]}


def test_a_file_system_without_locks(tmp_path, monkeypatch):
    def refuse(file):
        raise OSError(errno.ENOLCK, "no locks available")

    monkeypatch.setattr(locks, "_lock", refuse)
    Checkpoint(tmp_path / "run", "problem").save("job:0", [1.0])
    assert Checkpoint(tmp_path / "run", "problem").results == {"job:0": [1.0]}


@pytest.mark.skipif(not hasattr(sys, "_is_gil_enabled"), reason="needs Python 3.13")
def test_importing_leaves_the_interpreter_lock_as_it_was():
    code = "import sys; before = sys._is_gil_enabled(); import spinfoam; print(sys._is_gil_enabled() == before)"
    assert output_of(code) == "True"


def test_a_lock_that_stays_held_is_waited_for_once(tmp_path, monkeypatch):
    checkpoint, pauses = Checkpoint(tmp_path / "run", "problem"), []
    monkeypatch.setattr(locks, "_PATIENCE", 0.01)
    with (tmp_path / "run").open("ab", buffering=0) as other:
        release = locks._lock(other)
        with pytest.warns(RuntimeWarning, match="locked") as caught:
            checkpoint.save("job:0", [1.0])
            monkeypatch.setattr(locks.time, "sleep", pauses.append)
            checkpoint.save("job:1", [2.0])
        release()
    assert len(caught) == 1 and not pauses and len(Checkpoint(tmp_path / "run", "problem").results) == 2
    checkpoint.save("job:2", [3.0])
    assert tmp_path / "run" not in locks._stuck


SAMPLING = """
import warnings, spinfoam as sf
warnings.simplefilter("ignore")
sphere, bc = sf.Triangulation.named("sphere"), sf.BC()
for method in ("importance", "chains"):
    for seed in range(3):
        result = bc.monte_carlo(sphere, 3, method=method, samples=30_000, seed=seed, log=True, partial=True)
        print(result.value.log.tolist(), result.standard_error.tolist(), result.effective_samples, result.r_hat)
print(sf.BF().state_sum(sf.Triangulation.named("melon"), 2, boundary=2, log=True).values.log.tolist())
print(bc.contract(sf.semiclassical_state(bc, 1, (5, 1, 0.5)), error=True), sf.propagate(bc, "9-1", 2, 5).mean)
"""


def test_numpys_widest_vectors_change_no_bit():
    umath = (np.core if np.__version__ < "2" else np._core)._multiarray_umath
    wide = [name for name in umath.__cpu_dispatch__ if re.match("AVX512|X86_V4", name) and umath.__cpu_features__[name]]
    if not wide:
        pytest.skip("needs AVX-512")
    assert output_of(SAMPLING) == output_of(SAMPLING, environment={"NPY_DISABLE_CPU_FEATURES": " ".join(wide)})


def test_our_own_logarithms_and_exponentials():
    x = np.random.default_rng(0).uniform(-700, 700, 1000) * np.repeat([1, 1e-3], 500)
    assert arrays.exp(x) == pytest.approx(np.exp(x), rel=5e-16)
    assert arrays.log(abs(x) + 2) == pytest.approx(np.log(abs(x) + 2), rel=5e-16)
    assert arrays.exp([-math.inf, -1e4, 0, 1e4]).tolist() == [0, 0, 1, math.inf]
    assert arrays.log([0, 1, math.inf]).tolist() == [-math.inf, 0, math.inf]
