"""Columns that name an option, and rows that are not data."""

import io

import numpy as np
import pandas as pd
import pytest
from command import main

import spinfoam as sf

EXACTLY = {"vertex": float, "input_vertex": float}


@pytest.fixture
def run(tmp_path, capsys):
    def run(line, text, status=0):
        (tmp_path / "table").write_text(text, "utf-8")
        assert main([*line.split(), str(tmp_path / "table")]) == status
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out), converters=EXACTLY) if line[0] == "v" and out else out, err

    return run


@pytest.mark.parametrize("flags", ["--gamma 1.2 --shells 1", "--gamma 1.2 --shells 0:3", ""])
def test_each_row_has_its_own_options(flags, run):
    table, err = run(f"vertex lorentzian {flags} --input", "j,i,shells,gamma\n1,1,0,0.1\n1,1,5,2\n1,1,0,0.1\n")
    assert [f"{value:.3e}" for value in table.vertex] == ["-1.759e-07", "-3.096e-12", "-1.759e-07"]
    assert err.count("override --shells and --gamma") == len(err.splitlines()) == bool(flags)


def test_the_other_options_and_empty_cells(run):
    j = [1, 1, 1, 1, 1, 1, 2, 2, 1, 2]
    head, row = ";".join(f"j{n}" for n in range(10)), ";".join(map(str, j))
    text = f"{head};Gauge;ρ;γ\n{row};2;j;0,5\n{row};;;\n"
    table, _ = run("vertex lorentzian --gamma 1.2 --shells 1 --i 1 --input", text)
    models = sf.LorentzianEPRL(0.5, "j"), sf.LorentzianEPRL(1.2)
    assert table.vertex.tolist() == [models[0].vertex(j, 1, shells=1, gauge=2), models[1].vertex(j, 1, shells=1)]


def test_eprl(run):
    table, _ = run("vertex eprl --gamma 1/3 --input", "j,i,gamma,normalized\n1,1,3,no\n1.5,1,,True\n")
    assert table.vertex.tolist() == [sf.EPRL(3).vertex(1, 1), sf.EPRL("1/3").vertex(1.5, 1, normalized=True)]
    assert "line 3: the j is 1" in run("vertex eprl --input", "j,i,gamma\n1.5,1,1/3\n1,1,1/3\n", 2)[1]
    assert "line 2: gamma is 'big'" in run("vertex eprl --input", "j,i,gamma\n1,1,big\n", 2)[1]


def test_our_own_output_reads_back(run, capsys):
    assert main(["vertex", "lorentzian", "--gamma", "1.2", "--j", "1", "--i", "0:1", "--shells", "0:2"]) == 0
    table, _ = run("vertex lorentzian --gamma 1.2 --shells 1 --input", capsys.readouterr().out)
    assert len(table) == 6 and table.vertex.tolist() == pytest.approx(table.input_vertex.tolist(), rel=1e-12, abs=0)


def test_spins_override_their_flag_and_unused_columns_are_named(run):
    table, err = run("vertex epr --i 2 --input", "j,i,shells,model\n1,1,4,bf\n")
    assert table.vertex[0] == sf.EPR().vertex(1, 1)
    assert "override --i" in err and "'shells' has no effect" in err and "'model' has no effect" in err


@pytest.mark.parametrize("last", ["Total,3", "sum:,3", "Grand total,3\nMean,1.5", "Total,", "Total"])
def test_a_total_is_not_a_vertex(last, run):
    table, err = run("vertex bc --input", f"name,j\na,1\nb,2\n{last}\n")
    assert table.j0.tolist() == [1, 2] and "line 4 is labelled" in err and "skipped" in err


def test_other_rows_of_that_name_are_data(run):
    table, err = run("vertex bc --input", "name,j\na,1\nsum,2\nb,3\n")
    assert table.j0.tolist() == [1, 2, 3] and "line 3 is labelled 'sum', but is taken as data" in err
    table, err = run("vertex bc --input", "name,j\nsum,1\nsum,2\n")
    assert table.j0.tolist() == [1, 2] and not err


def test_a_first_row_that_counts(run):
    text = "0,1,2,3,4,5,6,7,8,9\n" + "1," * 9 + "1\n"
    for flag, rows in (("--header", 1), ("--no-header", 2)):
        table, err = run(f"vertex bc {flag} --input", text)
        assert len(table) == rows and not err


VECTORS = pd.DataFrame(sf.regular_normals().reshape(20, 3))
ANGLES = pd.DataFrame({0: np.arccos(VECTORS[2]), 1: np.arctan2(VECTORS[1], VECTORS[0])})
NORMALS = {
    "vectors": VECTORS.to_csv(),
    "vectors with no index": VECTORS.to_csv(index=False),
    "two levels of index": VECTORS.set_index(pd.MultiIndex.from_product([range(5), range(4)])).to_csv(),
    "angles": ANGLES.to_csv(),
    "angles with no index": ANGLES.to_csv(index=False),
    "angles that start like a header": "0,1\n" + ANGLES[1:].to_csv(index=False, header=False),
    "a Unicode minus": VECTORS.to_csv(index=False, header=False).replace("-", "−"),
}


@pytest.mark.parametrize("name", NORMALS)
def test_normals_as_pandas_saves_them(name, run):
    out, _ = run("coherent bf --j 1 --normals", NORMALS[name])
    assert float(out.split()[-2]) == pytest.approx(2.809970125e-4, rel=1e-9)
