"""What earlier releases wrote still opens."""

import gzip
import io
import pickle
import pickletools
import shutil
import sys

import numpy as np
import pytest
import released
from command import main
from executors import Counting
from samples import DATA, output_of

import spinfoam as sf
from spinfoam._running.blocks import digest

PICKLE = DATA / "objects-0.1.0.pickle"


class Unpickler(pickle.Unpickler):
    def find_class(self, module, name):
        """The stored file was written under NumPy 2, whose arrays name a module that NumPy 1.23 lacks."""
        return super().find_class(module.replace("numpy._core", "numpy.core") if np.__version__ < "2" else module, name)


def assert_same(old, new):
    assert type(old) is type(new)
    if isinstance(old, tuple):
        assert len(old) == len(new)
        for pair in zip(old, new):
            assert_same(*pair)
    elif isinstance(old, float | np.ndarray):
        assert np.abs(old - new).max(initial=0) <= 1e-12 * np.abs(new).max(initial=0)
    else:
        assert old == new


@pytest.mark.parametrize("source", ["0.1.0", "now"])
def test_pickles_load(source):
    new = released.objects()
    old = Unpickler(io.BytesIO(PICKLE.read_bytes() if source == "0.1.0" else pickle.dumps(new))).load()
    assert old["models"] == new["models"] and old["functions"] == new["functions"]
    assert old["models"][-1].vertex(3, 2) == sf.EPRL("1/3").vertex(3, 2)
    for before, now in zip(old["states"], new["states"], strict=True):
        assert sf.EPR().contract(before) == pytest.approx(sf.EPR().contract(now), rel=1e-12, abs=0)
    assert_same(tuple(old["results"]), tuple(new["results"]))
    assert_same(old["profile"].values, new["profile"].values)
    assert_same(old["warning"].args, new["warning"].args)


@pytest.mark.parametrize("source", ["28b517a", "now"])
def test_pickles_of_every_class_load(source):
    new = released.every_class()
    stored = (DATA / "objects-28b517a.pickle").read_bytes() if source == "28b517a" else pickle.dumps(new)
    old = Unpickler(io.BytesIO(stored)).load()
    assert old["models"] == new["models"] and old["classes"] == new["classes"]
    assert old["models"][-1].vertex(1, 1, shells=1) == new["models"][-1].vertex(1, 1, shells=1)
    for before, now in zip(old["states"], new["states"], strict=True):
        assert sf.EPR().contract(before, rtol=1e-4) == pytest.approx(sf.EPR().contract(now, rtol=1e-4), rel=1e-12)
    for before, now in zip(old["foams"], new["foams"], strict=True):
        assert (before.gluings, before.boundary_faces) == (now.gluings, now.boundary_faces)
    assert_same(tuple(old["results"]), tuple(new["results"]))
    assert_same(old["profile"].values, new["profile"].values)


@pytest.mark.parametrize("module", ["_tensor\nVertexTensor", "_models\nBC", "_studies.asymptotics\nPowerLaw"])
def test_an_old_pickle_needs_no_import_first(module):
    code = "import pickle, sys; print(pickle.loads(sys.argv[1].encode()).__name__)"
    assert output_of(code, f"cspinfoam.{module}\n.") == module.split()[1]


def test_new_pickles_name_public_modules_only():
    """A class itself, unlike its instances, is named by its own module. So is a warning, once Dask is imported."""
    objects = released.every_class() | {"classes": None, "functions": released.objects()["functions"][1:]}
    if "dask" in sys.modules:
        del objects["warning"]
    objects["geometry"] = sf.ReggeGeometry(released.DELTA3, 1), sf.BF().saddles(1, sf.regular_normals())
    objects["later"] = released.later_objects()
    objects["operator"] = sf.Angle((1, 2, 3, 4)), 2 * sf.Volume((1, 2, 3, 4))
    strings = {str(argument) for _, argument, _ in pickletools.genops(pickle.dumps(objects))}
    assert {text for text in strings if text.split(".")[0] == "spinfoam"} == {
        "spinfoam",
        "spinfoam.recoupling",
        "spinfoam.wigner",
    }


def test_a_key_takes_no_name_of_a_class():
    with pytest.raises(TypeError, match="Cost has no key"):
        digest(sf.Cost(1, 2, 3))


def on_their_machine(names):
    """The keys of a Gaussian state hashed the C library's exponentials."""
    gaussian = "packet", "frozen", "graviton", "elliott", "coherent-state"
    return [pytest.param(name, marks=[pytest.mark.glibc] * (name in gaussian)) for name in names]


@pytest.mark.parametrize("name", on_their_machine(released.RUNS))
def test_checkpoints_resume_with_nothing_left_to_do(name, tmp_path):
    path = shutil.copy(DATA / "checkpoints-v1" / f"{name}.txt", tmp_path)
    run = released.RUNS[name]
    resumed, fresh = run(checkpoint=path, executor=Counting(most=0)), run()
    assert resumed == pytest.approx(fresh, rel=0, abs=1e-10 * max(map(abs, fresh)))


@pytest.mark.parametrize("name", on_their_machine(released.SUMS))
@pytest.mark.parametrize("finished", ["all", "half"])
def test_checkpoints_of_sums_leave_only_their_missing_blocks(name, finished, tmp_path):
    header, _, *records = (DATA / "checkpoints-28b517a" / f"{name}.txt").read_text().split("\n")
    kept = records if finished == "all" else records[::2]
    (tmp_path / "run").write_text("\n".join([header, *kept]))
    run, executor = released.SUMS[name], Counting()
    resumed, fresh = np.array(run(checkpoint=tmp_path / "run", executor=executor)), np.array(run())
    assert abs(resumed - fresh).max() <= 1e-10 * abs(fresh).max()
    assert len(set(executor.blocks)) <= len(records) - len(kept)


@pytest.mark.parametrize("name", released.COMMANDS)
def test_checkpoints_of_commands_resume_too(name, tmp_path, capsys):
    stored = DATA / "checkpoints-28b517a" / f"command-{name}.txt"
    path = shutil.copy(stored, tmp_path / "run")
    assert main([*released.COMMANDS[name].split(), "--checkpoint", str(path)]) == 0
    assert not capsys.readouterr().err and path.read_bytes() == stored.read_bytes()


@pytest.mark.parametrize("name", on_their_machine(["marginal", "frozen"]))
def test_checkpoints_from_another_numpy_resume_too(name, tmp_path):
    """These were written under NumPy 1.23, which rounds complex products in another way."""
    path = shutil.copy(DATA / "checkpoints-v1" / f"{name}-numpy-1.23.txt", tmp_path)
    run = released.RUNS[name]
    resumed, fresh = run(checkpoint=path, executor=Counting(most=0)), run()
    assert resumed == pytest.approx(fresh, rel=0, abs=1e-10 * max(map(abs, fresh)))


def test_keys_do_not_depend_on_numpy(tmp_path):
    """CI runs this under the oldest NumPy and the newest."""

    def keys(path):
        return {line.split()[0] for line in path.read_text().splitlines()[2:]} - {"plan"}

    released.RUNS["marginal"](checkpoint=tmp_path / "run")
    assert keys(tmp_path / "run") == keys(DATA / "checkpoints-v1" / "marginal.txt")


def test_a_checkpoint_with_windows_line_endings_resumes(tmp_path):
    stored = (DATA / "checkpoints-28b517a" / "bf-melon.txt").read_bytes()
    (tmp_path / "run").write_bytes(stored.replace(b"\n", b"\r\n"))
    resumed = released.SUMS["bf-melon"](checkpoint=tmp_path / "run", executor=Counting(most=0))
    assert resumed[-1] == pytest.approx(86090569.67573525, rel=1e-13)


LATER = DATA / "checkpoints-075167a"
on_their_lapack = pytest.mark.skipif(
    released.lapack_bits() != (LATER / "lapack.txt").read_text().strip(),
    reason="its keys hash the last bits of another LAPACK",
)


@pytest.mark.filterwarnings("ignore:the standard error", "error:checkpoint")
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[on_their_lapack] * ("geometry" in name)) for name in released.LATER_SUMS]
)
def test_blocks_of_075167a_that_were_right_are_used(name, tmp_path):
    run, path = released.LATER_SUMS[name], tmp_path / "run"
    path.write_bytes(gzip.decompress((LATER / f"{name}.txt.gz").read_bytes()))
    resumed = run(checkpoint=path, executor=Counting(most=0))
    if name == "extrapolated-sum":  # its blocks hold the former fits
        assert complex(resumed) == pytest.approx(6.32398994e-14, rel=1e-8)
        assert complex(run()) == pytest.approx(complex(resumed), rel=resumed.error)
    elif name == "loose-tensor":  # a new run is in single precision
        assert resumed.values == pytest.approx(released.LORENTZIAN.vertex_tensor(1.5, shells=3).values, abs=1e-22)
    else:
        assert complex(resumed) == pytest.approx(complex(run()), rel=1e-10)


@on_their_lapack
def test_a_command_of_075167a_with_lengths_resumes(tmp_path, capsys):
    path = shutil.copy(LATER / "command-lengths.txt", tmp_path / "run")
    (tmp_path / "edges").write_text(released.lengths_table())
    assert main([*released.LENGTHS_COMMAND.split(), str(tmp_path / "edges"), "--checkpoint", str(path)]) == 0
    assert not capsys.readouterr().err and path.read_bytes() == (LATER / "command-lengths.txt").read_bytes()


@pytest.mark.parametrize("name", released.SPOILT_SUMS)
def test_blocks_of_075167a_that_lost_their_terms_are_made_again(name, tmp_path):
    run, path = released.SPOILT_SUMS[name], shutil.copy(LATER / f"{name}.txt", tmp_path)
    exact = sf.BC().state_sum(released.DELTA3, inner=4, boundary=released.FORCING, face=lambda j: 1, log=True).values
    for executor in (Counting(), Counting(most=0)):
        sign, log = getattr(result := run(checkpoint=path, executor=executor), "values", None) or result.value
        assert sign == exact.sign and log == pytest.approx(exact.log - 3200 * np.log(3), rel=1e-13)


def test_pickles_of_075167a_load():
    old = Unpickler(io.BytesIO((DATA / "objects-075167a.pickle").read_bytes())).load()
    new, psi = released.later_objects(), sf.BF().wave_function(released.DELTA3, 2, boundary=1)
    assert psi.mean(old["operator"]) == pytest.approx(psi.mean(new["operator"]), rel=1e-12)
    assert old["geometry"].action == new["geometry"].action and float(old["sampled"]) == float(new["sampled"])
    assert_same(np.array(list(old["normals"].values())), np.array(list(new["normals"].values())))


@pytest.mark.glibc
def test_a_refused_state_does_not_keep_an_old_checkpoint_from_opening(tmp_path):
    with pytest.raises(ValueError, match="underflows"):
        sf.semiclassical_state(sf.BC(), 2.5, 1e12, cutoff=1e7)
    path = shutil.copy(DATA / "checkpoints-v1" / "elliott.txt", tmp_path)
    run = released.RUNS["elliott"]
    assert run(checkpoint=path, executor=Counting(most=0)) == pytest.approx(run(), rel=1e-10, abs=0)
