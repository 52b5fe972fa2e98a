import io
import json
import re
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from command import main

import spinfoam as sf

SIMPLICES = [(0, 1, 2, 3, 4), (0, 1, 2, 3, 5), (0, 1, 2, 4, 5)]
FILES = {
    "spaces": "0 1 2 3 4\n0 1 2 3 5\n0 1 2 4 5\n",
    "python": "# three simplices\n[\n" + "".join(f" {simplex},\n" for simplex in SIMPLICES) + "]\n",
    "pandas": pd.DataFrame(SIMPLICES).to_csv(),
    "named, with a title": "Our foam\n"
    + pd.DataFrame(SIMPLICES, columns=[f"Vertex {n}" for n in range(1, 6)]).assign(note="x").to_csv(sep=";"),
    "savetxt": "".join(" ".join(f"{v:.3e}" for v in simplex) + "\n" for simplex in SIMPLICES),
    "one line": str(SIMPLICES),
    "json": json.dumps(SIMPLICES, indent=1),
    "gap": "facets := [ [ 0 .. 4 ], [ 0, 1, 2, 3, 5 ], [ 0, 1, \n  2, 4, 5 ] ];\n",
    "sage": f"Simplicial complex with vertex set (0, 1, 2, 3, 4, 5) and facets {set(SIMPLICES)}",
    "numpy": str(np.array(SIMPLICES)),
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


@pytest.mark.parametrize(("flags", "value"), [([], 0.0588), (["--no-header"], 0.0588), (["--header"], 0.1512)])
def test_a_header_that_could_be_a_simplex(flags, value, tmp_path, capsys):
    pd.DataFrame([(0, 1, 2, 3, 5), (0, 1, 2, 5, 6)]).to_csv(tmp_path / "foam", index=False)
    rows = report(tmp_path, "bc", str(tmp_path / "foam"), "--boundary", "1", "--cutoff", "3", *flags)["rows"]
    assert round(rows[-1]["Z"], 4) == value and ("may be the header" in capsys.readouterr().err) == (not flags)


def test_a_header_does_not_hide_the_same_simplex(tmp_path):
    pd.DataFrame(SIMPLICES).to_csv(tmp_path / "foam", index=False)
    rows = report(tmp_path, "bc", str(tmp_path / "foam"), "--boundary", "1", "--cutoff", "3", "--header")["rows"]
    assert rows[-1]["Z"] == pytest.approx(0.24451303155006932, rel=1e-13)


def test_signatures(tmp_path):
    regina = pytest.importorskip("regina")
    large = regina.Example4.fourSphere()
    large.subdivide()  # the signature of 63 simplices or more starts like a flag
    assert report(tmp_path, "bc", large.isoSig(), "--cutoff", "0")["rows"][0]["Z"] == 1
    (tmp_path / "foam").write_text(regina.Example4.cp2().isoSig() + "\n")
    for foam in (regina.Example4.cp2().isoSig(), str(tmp_path / "foam")):
        value = report(tmp_path, "bc", foam, "--cutoff", "1")["rows"][1]["Z"]
        assert value == pytest.approx(sf.BC().state_sum(regina.Example4.cp2(), 1), rel=1e-12)


def test_no_cutoff_is_needed_without_a_sum(tmp_path):
    (row,) = report(tmp_path, "bc", "star", "--boundary", "1")["rows"]
    assert row["Z"] == pytest.approx((7 / 18) ** 6, rel=1e-13)
    (row,) = report(tmp_path, "bc", "delta3", "--boundary", "1", "--inner", "0,1,2=3", "--log")["rows"]
    expected = 16 * sf.BC().vertex([3] + [1] * 9) ** 3
    assert row["sign"] * np.exp(row["log"]) == pytest.approx(expected, rel=1e-12)


def test_a_spin_for_each_face(tmp_path):
    foam = sf.Triangulation.named("melon")
    spins = dict(zip(foam.boundary_faces, [1, 0.5, 1, 0.5]))
    held = {foam.inner_faces[0]: 0.5}
    expected = np.linalg.norm(sf.BF().state_sum(foam, 2, boundary=spins, inner=held).values)
    words = [f"{s}:{','.join(map(str, face))}={j}" for (s, face), j in (spins | held).items()]
    frame = pd.DataFrame([(j, s, *face) for (s, face), j in spins.items()], columns=["j", "simplex", *"abc"])
    frame.to_csv(tmp_path / "frame.csv")
    pd.Series(list(spins.values()), pd.Index(list(spins), tupleize_cols=False)).to_csv(tmp_path / "pairs", header=False)
    for boundary in (["1/2", words[0], words[2]], [tmp_path / "frame.csv"], [tmp_path / "pairs"]):
        flags = [f"--boundary={word}" for word in boundary] + [f"--inner={words[4]}"]
        for form, value in (([], lambda row: row["norm"]), (["--log"], lambda row: np.exp(row["log"]))):
            row = report(tmp_path, "bf", "melon", "--cutoff", "2", *flags, *form)["rows"][-1]
            assert value(row) == pytest.approx(expected, rel=1e-12)


def test_observables(tmp_path):
    flags = ["--cutoff", "2", "--observable", "0,1,2=sqrt(j*(j+2))/2", "--face-power", "0", "--edge-power", "-1"]
    means = [row["mean"] for row in report(tmp_path, "bc", "sphere", *flags)["rows"]]
    assert np.round(means, 6).tolist() == [0, 0.121987, 0.210441]
    flags = ["--cutoff", "1", "--exact", "--observable", "0,1,2=(j+1)^2/3", "--observable", "3,4,5"]
    functions = {(0, 1, 2): lambda j: Fraction((j + 1) ** 2, 3), (3, 4, 5): int}
    expected = sf.BC().state_sum(sf.Triangulation.named("sphere"), 1, observable=functions, exact=True)
    assert report(tmp_path, "bc", "sphere", *flags)["rows"][1]["mean"] == str(expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--cutoff"),
        ("--cutoff 1 --inner 0,1,9=1", "names no face of this foam; write one such as"),
        ("--cutoff 1 --inner 0,1,2=1 --inner 2,1,0=2", "two spins"),
        ("--cutoff 1 --inner nothing", "neither a spin nor a file"),
        ("--cutoff 1 --observable 0,1,2=open(j)", "write a formula in j"),
        ("--cutoff 1 --observable 0,1,2=1/j", "no value at j = 0"),
    ],
)
def test_bad_faces(flags, message, capsys):
    assert main(["sum", "bc", "sphere", *flags.split()]) == 2 and message in capsys.readouterr().err


@pytest.mark.parametrize("name", ["=1+1", "a,=1+1", "a;@SUM(1)", "a,-1+1"])
def test_no_formula_in_the_head_of_a_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_text("1 2 3 4 5\n")
    assert main(["sum", "bc", name, "--boundary", "1", "--output", "out.csv"]) == 0
    line = (tmp_path / "out.csv").read_text().splitlines()[1]
    assert not re.search(r'[,;" ][=@+-]', line) and json.loads(line.partition(": ")[2])["foam"] == name


def test_sampling(tmp_path, capsys):
    line = ["bf", "ball", "--boundary", "1/2", "--cutoff", "2", "--seed", "3"]
    files = ["--checkpoint", str(tmp_path / "run"), "--plot", str(tmp_path / "ball.svg")]
    report(tmp_path, *line, *files, "--samples", "5000")
    data = report(tmp_path, *line, *files, "--samples", "1e4")
    ball = sf.Triangulation.named("ball")
    sampled = sf.BF().monte_carlo(ball, 2, boundary=0.5, partial=True, samples=10_000, seed=3)
    row, exact = data["rows"][-1], np.linalg.norm(sf.BF().state_sum(ball, 2, boundary=0.5).values)
    assert row["norm"] == pytest.approx(np.linalg.norm(sampled.value[-1]), rel=1e-13)
    assert abs(row["norm"] - exact) < 4 * row["standard_error"] < 0.2 * exact
    assert data["summary"][-1]["samples"] == sampled.samples and "mean_sign" in capsys.readouterr().out
    assert "LineCollection" in (tmp_path / "ball.svg").read_text()  # the error bars
    logs = report(tmp_path, *line, "--samples", "1e4", "--log")["rows"][-1]
    assert logs["standard_error"] == pytest.approx(row["standard_error"] / row["norm"], rel=0.3)


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--seed 1", "give --samples"), ("--samples 1e4 --exact", "not exact"), ("--samples 1/2", "--samples is")],
)
def test_bad_sampling(flags, message, capsys):
    assert main(["sum", "bc", "sphere", "--cutoff", "2", *flags.split()]) == 2
    assert message in capsys.readouterr().err
