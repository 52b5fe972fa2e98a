import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from command import main

import spinfoam as sf

MODEL = sf.LorentzianEPRL(1.2)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line):
        assert main([*line.split(), "--output", "out.json"]) == 0
        return json.loads((tmp_path / "out.json").read_text())

    return command


def test_vertices(run, capsys):
    data = run("vertex lorentzian --gamma 6/5 --rho j --gauge 2 --j 1 --i 0,0,1,1,2 --shells 2 --checkpoint run")
    assert data["rows"][0]["vertex"] == sf.LorentzianEPRL(1.2, "j").vertex(1, [0, 0, 1, 1, 2], shells=2, gauge=2)
    assert data["parameters"]["rho"] == "j" and data["parameters"]["shells"] == "2"
    (row,) = run("vertex lorentzian --gamma 1.2 --j 1/2 --i 1 --shells 8 --extrapolate")["rows"]
    assert (row["vertex"], row["error"]) == MODEL.vertex(0.5, 1, shells=8, extrapolate=True)


def test_a_table_with_a_sweep_over_shells(tmp_path, capsys):
    (tmp_path / "in.csv").write_text("name,j,i\na,1,2\nb,1/2,0\n")
    assert main(f"vertex lorentzian --gamma 1.2 --shells 1:3:2 --input {tmp_path / 'in.csv'}".split()) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert [row["name"] + row["shells"] for row in rows] == ["a1", "a3", "b1", "b3"]
    assert float(rows[2]["vertex"]) == pytest.approx(MODEL.vertex(0.5, 0, shells=1), rel=1e-12, abs=0)


def test_a_state_sum_over_shells_and_its_limit(run):
    line = "sum lorentzian melon --gamma 1.2 --boundary 1/2 --intertwiners 0 --cutoff 1/2 --shells "
    keywords = {"boundary": 0.5, "intertwiners": 0}
    melon = sf.Triangulation.named("melon")
    rows = run(line + "1:2")["rows"]
    assert [(row["shells"], row["cutoff"]) for row in rows] == [(1, 0), (1, 0.5), (2, 0), (2, 0.5)]
    assert rows[1]["Z"] == pytest.approx(MODEL.state_sum(melon, 0.5, shells=1, **keywords).values, rel=1e-12)
    row = run(line + "8 --extrapolate")["rows"][-1]
    limit, error = MODEL.state_sum(melon, 0.5, shells=8, extrapolate=True, **keywords)
    assert row["Z"] == pytest.approx(limit.values, rel=1e-12) and row["error"] == pytest.approx(error, rel=0.05)


def test_a_state_sum(run):
    rows = run("sum lorentzian delta3 --gamma 1.2 --shells 1 --boundary 1/2 --cutoff 3/2")["rows"]
    expected = MODEL.state_sum(sf.Triangulation.named("delta3"), 1.5, boundary=0.5, shells=1).values
    assert rows[-1]["norm"] == pytest.approx(np.linalg.norm(expected), rel=1e-12, abs=0)


def test_coherent_vertices(run, tmp_path):
    rows = run("coherent bf --j 1/2:1:1/2 --plot a.png")["rows"]
    assert [row["abs"] for row in rows] == pytest.approx([5.486968450e-3, 2.809970125e-4], rel=1e-9)
    rows = run("coherent lorentzian --gamma 1.2 --simplex 5,2 --scale 1,2 --shells 0:1")["rows"]
    assert [(row["j0"], row["shells"]) for row in rows] == [(5, 0), (5, 1), (10, 0), (10, 1)]
    assert rows[3]["real"] == MODEL.coherent_vertex(*sf.lorentzian_simplex(10, 4), shells=range(2))[1].real


@pytest.mark.parametrize(
    "layout",
    [
        {},
        {"sep": ";", "decimal": ","},
        {"sep": " ", "header": False},
        {"encoding": "utf-16"},
        {"columns": list("zxy"), "index": True},
    ],
)
def test_files_of_normals(layout, run):
    normals = sf.lorentzian_simplex().normals
    pd.DataFrame(normals.reshape(20, 3), columns=list("xyz")).to_csv("normals", **{"index": False} | layout)
    (row,) = run("coherent epr --j 2 --normals normals")["rows"]
    assert complex(row["real"], row["imag"]) == sf.EPR().coherent_vertex(2, normals)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("vertex lorentzian --j 1 --i 1 --shells 1", "--gamma"),
        ("vertex lorentzian --j 1 --i 1 --gamma 1 --shells 1/2", "--shells is"),
        ("vertex lorentzian --j 1 --i 1 --gamma 1 --shells 1 --exact", "does not take --exact"),
        ("vertex lorentzian --j 1 --i 1 --gamma 1 --shells 8:9 --extrapolate", "one number of --shells"),
        ("vertex bf --j 1 --i 1 --gauge 0", "--gauge is for lorentzian only"),
        ("sum lorentzian sphere --cutoff 0 --gamma 1 --shells 0:9 --extrapolate", "needs one number of --shells"),
        ("coherent bf --j 1,2", "--j has 2 numbers"),
        ("coherent bf --simplex 5", "two spins"),
        (f"coherent bf --j 1 --normals {__file__}", "has 0 rows"),
    ],
)
def test_errors(line, message, capsys):
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err


def test_abbreviations_keep_their_meaning(capsys):
    assert main(["vertex", "eprl", "--g=3", "--j", "1", "--i", "1", "--ex", "--r", "1e-3"]) == 0
    assert capsys.readouterr().out.strip() == str(sf.EPRL(3).vertex(1, 1, exact=True))


def test_the_coherent_vertex_of_fk(run):
    (row,) = run("coherent fk --j 2")["rows"]
    assert row["abs"] == pytest.approx(abs(sf.BF().coherent_vertex(1, sf.regular_normals())) ** 2, rel=1e-9)
