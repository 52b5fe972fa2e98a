"""The commands on a table of edge lengths."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from command import main
from geometries import DELTA3, FLAT, delta3, delta3_lengths

import spinfoam as sf

J = [4, 5, 4, 5, 4, 5, 5, 5, 5, 5]
FRAME = pd.DataFrame([(a, b, math.sqrt(s)) for (a, b), s in delta3_lengths(FLAT).items()], columns=["a", "b", "length"])
FILES = {
    "plain": FRAME.to_csv(index=False, header=False, sep=" "),
    "pandas": FRAME.to_csv(),
    "turned": FRAME[["length", "b", "a"]].to_csv(index=False, sep=";", decimal=","),
    "savetxt": "# a b length\n" + "".join(" ".join(f"{x:.18e}" for x in row) + "\n" for row in FRAME.to_numpy()),
    "pairs": "".join(f"({int(a)}, {int(b)}): {length!r}\n" for a, b, length in FRAME.to_numpy().tolist()),
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def table(command, text):
        (tmp_path / "edges").write_bytes(text.encode())
        if main([*command.split(), "edges", "--output", "out.csv"]):
            return None
        return pd.read_csv("out.csv", comment="#")

    return table


def simplex_file(digits):
    geometry = sf.ReggeGeometry.from_areas(J)[0]
    rows = [f"{a + 1} {b + 1} {square**0.5:.{digits}g}\n" for (a, b), square in geometry.squared_lengths.items()]
    return "".join(rows), geometry.vertex(0).normals


@pytest.mark.parametrize("name", FILES)
def test_sum(name, run):
    found = run("sum bf delta3 --boundary 2 --cutoff 6 --lengths", FILES[name]).iloc[-1]
    expected = sf.BF().state_sum(DELTA3, 6, boundary=2, normals=delta3().normals).values
    assert complex(found["real"], found["imag"]) == pytest.approx(expected, rel=1e-10)


def test_the_areas_are_the_spins(run, tmp_path):
    text = FRAME.assign(length=3 * FRAME["length"] ** 2).to_csv(index=False, header=False)
    found = run("sum bf delta3 --cutoff 9 --log --output out.json --squared-lengths", text).iloc[-1]
    expected = sf.BF().state_sum(DELTA3, 9, boundary=3, normals=delta3().normals).values
    assert np.exp(found["log"] + 1j * found["phase"]) == pytest.approx(expected, rel=1e-10)
    assert "squared_lengths" in json.loads((tmp_path / "out.json").read_text())["parameters"]


@pytest.mark.parametrize("spins", ["", "--j 4,5,4,5,4,5,5,5,5,5"])
def test_coherent_with_its_leading_term(spins, run, tmp_path):
    text, normals = simplex_file(5)
    found = run(f"coherent bf {spins} --scale 1:2 --leading --plot a.png --lengths", text).iloc[-1]
    j = 2 * np.array(J)
    assert complex(found["real"], found["imag"]) == pytest.approx(sf.BF().coherent_vertex(j, normals), rel=1e-9)
    assert found["leading_abs"] == pytest.approx(abs(sf.BF().saddle_vertex(j, normals)), rel=1e-9)
    assert (tmp_path / "a.png").stat().st_size > 1000


def test_spins_out_of_proportion_get_a_note(run, capsys):
    text, normals = simplex_file(12)
    found = run("coherent bf --j 3 --lengths", text).iloc[-1]
    assert complex(found["real"], found["imag"]) == pytest.approx(sf.BF().coherent_vertex(3, normals), rel=1e-9)
    assert "not in proportion to the areas" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("sum bf delta3 --cutoff 1 --squared-lengths", FILES["pandas"], "give the file with --lengths"),
        ("sum bf delta3 --cutoff 1 --squared-lengths", FILES["savetxt"], "give the file with --lengths"),
        ("sum bf delta3 --cutoff 1 --squared-lengths", FILES["plain"], "which is no spin"),
        ("sum bf delta3 --cutoff 1 --lengths", FILES["plain"] + "0 9 1\n", "line 16, names no edge"),
        ("sum bf delta3 --cutoff 1 --lengths", FILES["plain"] + "1 0 1\n", "a second length"),
        ("sum bf delta3 --cutoff 1 --lengths", "0 1 1\n", "lacks the edge (0, 2)"),
        ("sum bf delta3 --cutoff 1 --lengths", "0 1 -1\n", "must be spacelike"),
        ("sum bf delta3 --cutoff 1 --exact --lengths", FILES["plain"], "leave --intertwiners and --exact out"),
        ("coherent bf --lengths", FILES["plain"], "has 6 vertices"),
        ("coherent bf --j 3 --leading --lengths", simplex_file(12)[0], "no critical point"),
    ],
)
def test_errors(command, text, message, run, capsys):
    assert run(command, text) is None and message in capsys.readouterr().err


def test_the_leading_term_goes_on_where_the_exact_sum_ends(run, capsys):
    table = run("sum bf delta3 --leading --scale 10 20 400 --max-seconds 20 --plot z.png --lengths", FILES["plain"])
    exact = complex(sf.BF().state_sum(DELTA3, 60, boundary=20, normals=delta3().normals))
    assert complex(table.real[1], table.imag[1]) == pytest.approx(exact, rel=1e-8)
    leading = table.leading_real + 1j * table.leading_imag
    assert list(leading) == pytest.approx([sf.BF().saddle_sum(delta3(), boundary=j) for j in (10, 20, 400)], rel=1e-8)
    assert list(table["abs"].isna()) == [False, False, True]
    assert "first scale with no exact sum = 400" in capsys.readouterr().out


def test_the_leading_term_with_given_spins_and_a_held_face(run):
    table = run("sum bf delta3 --leading --boundary 3 --inner 4 --scale 2 1e6 --log --lengths", FILES["plain"])
    expected = [sf.BF().saddle_sum(delta3(), boundary=3 * n, inner=4 * n, log=True).log for n in (2, 1e6)]
    assert list(table.leading_log) == pytest.approx(expected, rel=1e-8) and list(table.log.isna()) == [False, True]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("--scale 2 --le", "are for --leading"),
        ("--leading --face-power 0 --lengths", "does not go with --face-power"),
        ("--leading --scale 0 --lengths", "--scale is 0"),
    ],
)
def test_slips_with_leading(command, message, run, capsys):
    assert run(f"sum bf delta3 {command}", FILES["plain"]) is None and message in capsys.readouterr().err
