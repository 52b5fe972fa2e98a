import io
import json
import sys

import numpy as np
import pandas as pd
import pytest

import spinfoam as sf
from spinfoam._cli import main

SIMPLICES = [(0, 1, 2, 3, 4), (0, 1, 2, 3, 5), (0, 1, 2, 4, 5)]
FILES = {
    "spaces": "0 1 2 3 4\n0 1 2 3 5\n0 1 2 4 5\n",
    "python": "# three simplices\n[\n" + "".join(f" {simplex},\n" for simplex in SIMPLICES) + "]\n",
    "pandas": pd.DataFrame(SIMPLICES).to_csv(),
    "named, with a title": "Our foam\n"
    + pd.DataFrame(SIMPLICES, columns=[f"Vertex {n}" for n in range(1, 6)]).assign(note="x").to_csv(sep=";"),
    "savetxt": "".join(" ".join(f"{v:.3e}" for v in simplex) + "\n" for simplex in SIMPLICES),
    "utf-16": "v0\tv1\tv2\tv3\tv4\r\n0\t1\t2\t3\t4\r\n0\t1\t2\t3\t5\r\n\r\n0\t1\t2\t4\t5".encode("utf-16"),
}


def report(tmp_path, *arguments):
    assert main(["sum", *arguments, "--output", str(tmp_path / "sums.json")]) == 0
    return json.loads((tmp_path / "sums.json").read_text())


@pytest.mark.parametrize("name", FILES)
def test_files_of_simplices(name, tmp_path, monkeypatch):
    content = FILES[name] if isinstance(FILES[name], bytes) else FILES[name].encode()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    rows = report(tmp_path, "bc", "-", "--cutoff", "3", "--boundary", "1")["rows"]
    assert [row["cutoff"] for row in rows] == [0, 1, 2, 3]
    assert rows[-1]["Z"] == pytest.approx(0.24451303155006932, rel=1e-13)


def test_the_published_weights(tmp_path, capsys):
    line = "bc sphere --cutoff 2 --face-power 0 --edge-power -1"
    report(tmp_path, *line.split())
    cutoff, printed, _ = capsys.readouterr().out.splitlines()[3].split()
    assert cutoff == "2" and round(float(printed) * 1e12) - 3378038633798 in (0, 1)  # they cut the digits, and we round
    assert report(tmp_path, *line.replace("2", "1").split(), "--exact")["rows"][0]["Z"] == "1"


def test_the_melons_growth(tmp_path):
    line = f"bf melon --cutoff 6 --boundary 1/2 --plot {tmp_path / 'melon.png'} --checkpoint {tmp_path / 'run'}"
    data = report(tmp_path, *line.split())
    melon = sf.BF().state_sum(sf.Triangulation.named("melon"), 6, boundary=0.5)
    assert data["rows"][-1]["norm"] == pytest.approx(np.linalg.norm(melon.values), rel=1e-13)
    assert data["summary"][0]["exponent"] == pytest.approx(9, abs=0.5)  # the known divergence of BF theory
    assert (tmp_path / "melon.png").read_bytes().startswith(b"\x89PNG") and report(tmp_path, *line.split()) == data


@pytest.mark.parametrize(
    ("foam", "message"),
    [
        ("torus", "neither a file nor one of sphere"),
        ("melon", "--boundary"),
        ("0 1 2 3 4\n0 1 2 3.5 5\n", "line 2, column 4: 3.5 is not a whole number"),
        ("0 1 2 3 4\n0 1 2 5\n", "line 2, column 5: the row has 4 values"),
        ("0 1 2 3 4\n0 1 2 5 5\n", "repeats the vertex 5"),
    ],
)
def test_errors(foam, message, tmp_path, capsys):
    (tmp_path / "foam").write_text(foam)
    assert main(["sum", "bc", str(tmp_path / "foam") if "\n" in foam else foam, "--cutoff", "1"]) == 2
    assert message in capsys.readouterr().err
