"""Where the output goes, and what happens when it cannot."""

import contextlib
import os
import subprocess
import sys
from unittest import mock

import pytest
from command import main

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev and /proc")

LONG_STUDY = ["graviton", "fk", "--j0", "30"]


def shell(line, folder):
    command = f'"{sys.executable}" -m spinfoam {line}'
    return subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True, timeout=100)


@on_linux
@pytest.mark.parametrize("redirection", ["/dev/stderr 2>>log", "/dev/stdout >>log", "/dev/fd/3 3>>log", "link 2>>log"])
def test_an_open_file_is_added_to(redirection, tmp_path):
    (tmp_path / "log").write_text("earlier\n")
    (tmp_path / "link").symlink_to("/dev/stderr")
    assert shell(f"vertex bc --j 1 --exact --output {redirection}", tmp_path).returncode == 0
    assert (tmp_path / "log").read_text() == "earlier\n7/18\n"


@on_linux
@pytest.mark.parametrize("flag", ["--output", "--plot"])
def test_a_bad_destination_is_refused_before_the_work(flag, tmp_path, capsys):
    (tmp_path / "dangling.png").symlink_to(tmp_path / "no" / "such.png")
    (tmp_path / "loop.png").symlink_to(tmp_path / "loop.png")
    for path in (tmp_path / "dangling.png", tmp_path / "loop.png", "/proc/version.png", "/proc/self/comm"):
        assert main([*LONG_STUDY, flag, str(path)]) == 2
        assert capsys.readouterr().err.startswith(f"spinfoam: error: {flag} {path}")


def test_a_plot_needs_no_backend(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "nonsense")
    assert shell("propagate bc --j0 2 --plot p.png", tmp_path).returncode == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@on_linux
def test_one_failed_output_loses_no_other(tmp_path, capsys):
    outputs = ["--output", "/dev/full", "--output", str(tmp_path / "p.csv"), "--plot", str(tmp_path / "p.png")]
    assert main(["propagate", "bc", "--j0", "2", *outputs]) == 2
    assert "overlap" in capsys.readouterr().out and sorted(os.listdir(tmp_path)) == ["p.csv", "p.png"]


@on_linux
@pytest.mark.parametrize("command", ["vertex bc --j 1", "vertex bc --j 1:3", "propagate bc --j0 2"])
@pytest.mark.parametrize("redirection", [">&-", ">/dev/full"])
def test_a_closed_or_full_standard_output(command, redirection, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", "1" if "1:3" in command else "")
    result = shell(f"{command} {redirection}", tmp_path)
    assert result.returncode == 2
    assert result.stderr.startswith("spinfoam: error: standard output") and result.stderr.count("\n") == 1


def test_a_file_that_cannot_be_replaced_loses_no_result(tmp_path, capsys):
    (tmp_path / "open.csv").write_text("earlier\n")
    as_on_windows = mock.patch("pathlib.Path.replace", side_effect=PermissionError(13, "Access is denied"))
    with (tmp_path / "open.csv").open(), contextlib.nullcontext() if sys.platform == "win32" else as_on_windows:
        assert main(["vertex", "bc", "--j", "1", "--exact", "--output", str(tmp_path / "open.csv")]) == 2
    (spare,) = tmp_path.glob("open-*.csv")
    assert spare.read_text() == "7/18\n" and (tmp_path / "open.csv").read_text() == "earlier\n"
    assert f"the result is in {spare}" in capsys.readouterr().err and len(os.listdir(tmp_path)) == 2
