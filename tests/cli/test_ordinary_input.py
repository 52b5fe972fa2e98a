"""Notes with semicolons, tables and ranges of γ, long signatures, steep powers, and odd file names."""

import csv
import io
import json
import math

import pandas as pd
import pytest
from command import main

import spinfoam as sf


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, table=None, status=0):
        if table is not None:
            (tmp_path / "table").write_text(table, "utf-8")
        assert main([*line.split(), *["--input", "table"] * (table is not None)]) == status
        return capsys.readouterr()[status > 0]

    return run


def frame(text):
    return pd.read_csv(io.StringIO(text), comment="#", float_precision="round_trip")


@pytest.mark.parametrize(
    ("table", "note"),
    [
        ("j,note\n1,first; rough\n", "first; rough"),
        ('j,note\n1,"first; rough"\n', "first; rough"),
        ("j,note\n1,5; rough\n", "5; rough"),
        ("j;note\n1;first, rough\n", "first, rough"),
        ("j\tnote\n1\tfirst; rough, too\n", "first; rough, too"),
    ],
)
def test_the_header_shows_the_delimiter(table, note, run):
    found = frame(run("vertex bc", table))
    assert found.note.tolist() == [note] and found.vertex.tolist() == [sf.BC().vertex(1)]


@pytest.mark.parametrize("note", ["a;=1+1", "a; @SUM(1)", 'a;""=1+1', "a\t+cmd", "a;-1;-x"])
def test_a_formula_after_a_semicolon_stays_text(note, run):
    out = run("vertex bc", f'j,note\n1,"{note}"\n')
    for delimiter in ";\t":
        cells = [cell.lstrip(' "') for row in csv.reader(io.StringIO(out), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@", "-x"))]
    assert frame(out).note[0].replace("'", "") == note.replace('""', '"')


def lorentzian(gammas, j=1):
    return [sf.LorentzianEPRL(gamma).vertex(j, 1, shells=1) for gamma in gammas]


@pytest.mark.parametrize(
    "table", ["gamma\n0.5\n1.2\n0.5\n", "# a scan\nγ\n0,5\n\n1,2\n1/2\n", "run;Gamma\na;0,5\nb;1,2\nc;0,5\n"]
)
def test_a_table_with_gamma_and_no_spins(table, run):
    found = frame(run("vertex lorentzian --j 1 --i 1 --shells 1", table))
    assert found.vertex.tolist() == lorentzian([0.5, 1.2, 0.5])


def test_a_table_with_neither(run):
    assert "no column for an option" in run("vertex bc --j 1", "note\nfirst\n", status=2)


def test_a_range_of_gamma_for_vertices(run):
    found = frame(run("vertex lorentzian --gamma 0.1:0.3:0.1 --j 1:2 --i 1 --shells 1"))
    assert found.gamma.tolist() == [0.1, 0.2, 0.3] * 2
    assert found.vertex.tolist() == pytest.approx(
        lorentzian([0.1, 0.2, 0.3]) + lorentzian([0.1, 0.2, 0.3], 2), rel=1e-12
    )
    found = frame(run("vertex lorentzian --gamma 1:2 --i 1 --shells 1", "j,note\n1,a\n"))
    assert found.vertex.tolist() == pytest.approx(lorentzian([1, 2]), rel=1e-12) and found.note.tolist() == ["a", "a"]
    found = frame(run("vertex eprl --gamma 1/3:2/3:1/3 --j 6 --i 6"))
    assert found.vertex.tolist() == pytest.approx([sf.EPRL(gamma).vertex(6, 6) for gamma in ("1/3", "2/3")], rel=1e-12)
    assert "gamma is '1'" in run("vertex eprl --gamma 0:2 --j 2 --i 2", status=2)


@pytest.mark.parametrize(
    "line",
    [
        "sum lorentzian melon --boundary 1/2 --cutoff 1 --shells 0:1",
        "coherent lorentzian --j 1/2:1:1/2 --shells 1 --leading",
        "operators eprl star --j 1",
        "graviton eprl --j0 1 --rtol 1e-3",
    ],
)
@pytest.mark.filterwarnings("ignore:an angle has no spread")
def test_a_range_of_gamma_for_reports(line, run, tmp_path):
    both = frame(run(f"{line} --gamma 3:5:2 --output - --plot both.png --checkpoint run"))
    saved = (tmp_path / "run").read_bytes()
    for gamma in (3, 5):
        own = both[both.gamma == gamma].drop(columns="gamma").reset_index(drop=True)
        assert own.equals(frame(run(f"{line} --gamma {gamma} --output -")))
    run(f"{line} --gamma 3:5:2 --output both.json --checkpoint run")
    assert (tmp_path / "run").read_bytes() == saved and (tmp_path / "both.png").stat().st_size > 10_000
    assert json.loads((tmp_path / "both.json").read_text())["parameters"]["gamma"] == "3:5:2"


def test_a_plot_of_a_file_with_dollar_signs(run, tmp_path):
    (tmp_path / "a$_$^b").write_text("0 1 2 3 4\n0 1 2 3 5\n0 1 2 4 5\n")
    run("sum bc a$_$^b --no-header --boundary 1 --cutoff 3 --plot $x$.svg")
    assert "a$_$^b" in (tmp_path / "$x$.svg").read_text().replace("\\", "")


@pytest.mark.parametrize("power", [1000.5, -1000.5, 5000])
def test_powers_beyond_a_double(power, run):
    delta3 = sf.Triangulation.named("delta3")
    j = 3 if power > 0 else 1
    one = float(sf.BC().state_sum(delta3, inner=j, boundary=1, face=lambda j: 1))
    found = frame(run(f"sum bc delta3 --boundary 1 --cutoff 3 --face-power {power} --log --output -"))
    assert found.log.iloc[-1] == pytest.approx(math.log(one) + 2 * power * math.log(j + 1), rel=1e-14)
    found = frame(
        run("sum bc delta3 --boundary 1 --cutoff 1 --inner 1 --observable 0,1,2=exp(-2000*j) --log --output -")
    )
    assert found.log.iloc[-1] == pytest.approx(-2000, rel=1e-14)
    assert "pass --log" in run(f"sum bc delta3 --boundary 1 --cutoff 3 --face-power {power}", status=2)
    assert "--edge-power is" in run("sum bc sphere --cutoff 1 --edge-power 1e30", status=2)


@pytest.mark.filterwarnings("ignore::spinfoam.AccuracyWarning")
def test_an_unknown_error_stays_so_in_a_norm(run):
    line = "sum bf melon --boundary 1/2 --cutoff 2 --samples 3000 --method chains --plot z.png --output -"
    for form in ("", " --log"):
        assert frame(run(line + form)).standard_error.iloc[-1] == math.inf


def test_a_short_signature_of_63_simplices(run):
    regina = pytest.importorskip("regina")
    foam = sf.Triangulation([range(n, n + 5) for n in range(63)])
    theirs = regina.Triangulation4()
    simplices = [theirs.newPentachoron() for _ in range(len(foam))]
    for simplex, facet, other, vertices in foam.gluings:
        simplices[simplex].join(facet, simplices[other], regina.Perm5(*vertices))
    signature = theirs.isoSig()
    assert signature.startswith("-") and len(signature) < 100
    assert frame(run(f"sum bc {signature} --boundary 0 --output -")).Z.tolist() == [1]
