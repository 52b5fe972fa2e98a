import csv
import importlib.util
import io
import json
import math
import sys
import types

import gmpy2
import pytest
from command import main
from samples import output_of

import spinfoam as sf
from spinfoam._running import progress


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert main(line.split()) == status
        printed = capsys.readouterr()
        assert status or not printed.err
        return (printed.err if status else printed.out).strip()

    return command


def test_vertices(run):
    assert float(run("vertex epr --j 12 --i 12")) == sf.EPR().vertex(12, 12)
    assert (
        run("vertex bc --j 2,2,1,3,1,5,6,2,6,2 --exact")
        == run("vertex BC --j 2 2 1 3 1 5 6 2 6 2 --exact")
        == "883/189000"
    )
    assert float(run("vertex fk --j 3 --i 1 --k 2 --normalized")) == sf.FK().vertex(3, 1, 2, normalized=True)
    assert gmpy2.mpq(run("vertex bf --j 1/2 --i 1 --exact")) == sf.BF().vertex(0.5, 1, exact=True)
    assert float(run("vertex eprl --gamma 1/3 --j 1.5 --i 2")) == sf.EPRL("1/3").vertex(1.5, 2)
    assert run("vertex bc --j 1 --precision 100").startswith("0.38888888888888888888888888888")
    sign, log, error = map(float, run("vertex bc --j 1 --log --error").split())
    assert sign == 1 and log == pytest.approx(math.log(7 / 18), rel=1e-13) and 0 < error < 1e-13


def test_the_entry_point_and_its_help():
    code = "import runpy; runpy.run_module('spinfoam', run_name='__main__')"
    assert "(j/2, j/2)" in output_of(code, "vertex", "--help")
    assert output_of(code, "--version") == f"spinfoam {sf.__version__}"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("vertex epr --j 3", "epr needs --i"),
        ("vertex bc --j 3 --i 1", "leave i out"),
        ("vertex bc --j 0.5", "write 1"),
        ("vertex bc --j x", "--j: 'x' is not a number"),
        ("vertex bc --j 1 2 3", "10 numbers"),
        ("vertex bc --j 1000000000", "largest"),
        ("vertex bc --j 5:1", "the range 5:1 is empty"),
        ("vertex epr --i 1:3 --input t.csv", "cannot go with --input"),
        ("vertex bc --j -1", "negative"),
        ("vertex eprl --j 3 --i 1", "--gamma"),
        ("vertex fk --j 70 --i 140 --k 70 --normalized", "pass --log"),
        ("vertex bc --input missing.csv", "missing.csv"),
        ("propagate bc --geometry 4-1 --j0 3", "has none"),
        ("graviton bc --j0 3 --output no/such.csv", "--output"),
        ("graviton bc --j0 3 --plot figure.txt", ".png"),
        ("graviton eprl --j0 3", "eprl needs --gamma"),
        ("graviton bc --j0 3 --correlate 1", "--correlate is 1; write two numbers"),
        ("graviton bc --j0 3 --alpha 1 --correlate -1,0", "not positive"),
        ("propagate bc --j0 3 --intertwiners coherent", "lacks"),
        ("asymptotics fk --j 1:5 --i 0", "k is missing"),
        ("asymptotics epr --j 1:5 --over i", "takes one"),
    ],
)
def test_errors_are_one_line(run, line, message):
    printed = run(line, status=2)
    assert printed.startswith("spinfoam: error: ") and message in printed and "\n" not in printed


def test_propagate_writes_its_parameters_and_a_plot(run, tmp_path):
    printed = run("propagate epr --geometry 4-1 --j0 3 --alpha inf --output p.json --output p.csv --plot p.png")
    packet = sf.propagate(sf.EPR(), "4-1", 3, float("inf"))
    assert "overlap = 0.95097" in printed
    data = json.loads((tmp_path / "p.json").read_text())
    assert (data["version"], data["parameters"]["alpha"], data["parameters"]["cutoff"]) == (
        sf.__version__,
        ["inf"],
        2.8,
    )
    assert [complex(row["re"], row["im"]) for row in data["rows"]] == packet.amplitude.tolist()
    lines = (tmp_path / "p.csv").read_text().splitlines()
    assert json.loads(lines[1].removeprefix("# parameters: ")) == data["parameters"]
    assert [float(row["re"]) for row in csv.DictReader(lines[3:])] == packet.amplitude.real.tolist()
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_graviton_with_one_checkpoint_for_several_sizes(run, tmp_path):
    line = "graviton bc --j0 3:4 --checkpoint run --output w.json --plot w.svg"
    first = run(line)
    saved = (tmp_path / "run").read_bytes()
    assert run(line) == first and (tmp_path / "run").read_bytes() == saved
    rows = json.loads((tmp_path / "w.json").read_text())["rows"]
    assert [complex(row["re"], row["im"]) for row in rows[100:]] == sf.graviton_propagator(
        sf.BC(), 4, 5
    ).ravel().tolist()
    assert "another problem" in run("graviton bc --j0 5 --checkpoint run", status=2)


def test_a_sampled_lorentzian_propagator_has_its_error(run, tmp_path):
    run("graviton lorentzian --gamma 0.5 --j0 6 --alpha 10 --shells 0 --rtol 0.5 --output w.json")
    w, error = sf.graviton_propagator(sf.LorentzianEPRL(0.5), 6, 10, shells=0, rtol=0.5, error=True)
    written = json.loads((tmp_path / "w.json").read_text())
    assert [complex(row["re"], row["im"]) for row in written["rows"]] == w.ravel().tolist()
    assert written["summary"] == [{"j0": 6, "standard_error": error}]


def test_correlated_studies(run, tmp_path):
    line = "graviton eprl --gamma 1/3 --j0 3/2 --alpha 6 --correlate 1,0 --intertwiners coherent --checkpoint run"
    assert run(f"{line} --output w.json --plot w.png") == run(line)
    data = json.loads((tmp_path / "w.json").read_text())
    expected = sf.graviton_propagator(sf.EPRL("1/3"), 1.5, (6, 1, 0), intertwiners="coherent")
    assert [complex(row["re"], row["im"]) for row in data["rows"]] == expected.ravel().tolist()
    assert [data["parameters"][name] for name in ("gamma", "correlate", "intertwiners")] == ["1/3", [1, 0], "coherent"]
    assert "another problem" in run(line.replace("1,0", "1/2,0"), status=2)

    run("propagate bc --g 9-1 --j0 2 --alpha 6 8 --correlate -1/2,1/4 --output p.json --plot p.png")
    rows = [row for row in json.loads((tmp_path / "p.json").read_text())["rows"] if row["alpha"] == 8]
    expected = sf.propagate(sf.BC(), "9-1", 2, (8, -0.5, 0.25)).amplitude
    assert [complex(row["re"], row["im"]) for row in rows] == expected.tolist()


def test_asymptotics(run, tmp_path):
    run("asymptotics bc --j 10:40:5 --output a.json --plot a.pdf")
    (fit,) = json.loads((tmp_path / "a.json").read_text())["summary"]
    assert fit["exponent"] == pytest.approx(-2, abs=0.1)
    assert run("asymptotics epr --j 4 --over i").endswith("largest at i = 8")
    tiny = gmpy2.mpfr(run("asymptotics fk --j 60 --over k --i 120").splitlines()[-3].split()[1])
    assert abs(tiny / sf.FK().vertex(60, 120, 60, normalized=True, precision=53) - 1) < 1e-7 and float(tiny) == 0
    assert f"{sf.FK().vertex(6, 2, 1, normalized=True):.8g}" in run("asymptotics fk --j 6 --i 2 --k 1")


def test_plots_ask_for_matplotlib_before_any_work(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert importlib.util.find_spec("matplotlib") is None
    assert "pip install matplotlib" in run("graviton fk --j0 30 --plot w.png", status=2)
    assert "pip install matplotlib" in run("reproduce", status=2)


def test_reproduce_quick(run, tmp_path):
    run("reproduce --quick")
    assert len(list(tmp_path.glob("figures/*.png"))) == len(list(tmp_path.glob("figures/*.csv"))) == 7
    rows = list(csv.DictReader((tmp_path / "figures/epr-against-i.csv").read_text().splitlines()[3:]))
    assert float(rows[-1]["vertex"]) == sf.EPR().vertex(8, 16, normalized=True)


@pytest.mark.parametrize("terminal", [False, True])
def test_a_bar_shows_on_a_terminal_and_not_in_a_pipe(terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    sf.propagate(sf.BC(), "9-1", 3, 5)
    assert ("left" in stream.getvalue()) if terminal else not stream.getvalue()


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def test_a_range_is_a_sweep(run):
    rows = rows_of(run("vertex bc --j 2:20:2"))
    assert [(int(row["j7"]), float(row["vertex"])) for row in rows] == [(j, sf.BC().vertex(j)) for j in range(2, 21, 2)]
    rows = rows_of(run("vertex bf --j 1/2:1:1/2 --i 0:4 --exact"))
    assert [gmpy2.mpq(row["vertex"]) for row in rows] == [
        sf.BF().vertex(j, i, exact=True) for j in (0.5, 1) for i in range(5)
    ]
    rows = rows_of(run("vertex bc --j 2 2 0:4:2 2 2 2 2 2 2 2"))
    assert [float(row["vertex"]) for row in rows] == [sf.BC().vertex([2, 2, j] + [2] * 7) for j in (0, 2, 4)]
    assert len(rows_of(run("vertex bc --j 3:3"))) == 1


@pytest.mark.parametrize(("spins", "values"), [("--j 2", [2]), ("--j 1:3", [1, 2, 3]), ("--input in.csv", [1, 4])])
def test_vertices_as_json(run, tmp_path, spins, values):
    (tmp_path / "in.csv").write_text("j,note\n1,=a\n4,b\n")
    run(f"vertex bc {spins} --output t.json")
    data = json.loads((tmp_path / "t.json").read_text())
    assert [(row["j9"], row["vertex"]) for row in data["rows"]] == [(j, sf.BC().vertex(j)) for j in values]
    assert data["parameters"]["model"] == "bc" and data["rows"][0].get("note", "=a") == "=a"


@pytest.mark.parametrize(("text", "phase"), [("pi", math.pi), ("-1e-3", -1e-3), ("-2pi/3", -2 * math.pi / 3)])
def test_phases(run, text, phase):
    assert f"mean = {sf.propagate(sf.BC(), '9-1', 2, 5, phase=phase).mean:.8g}" in run(
        f"propagate bc --j0 2 --phase {text}"
    )


def test_a_notebook_without_widgets_gets_a_plain_bar(monkeypatch, capsys, recwarn):
    shell = types.SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    sf.propagate(sf.BC(), "9-1", 3, 5, progress=True)
    assert "left" in capsys.readouterr().err and not recwarn
