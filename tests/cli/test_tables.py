import io
import sys

import numpy as np
import pandas as pd
import pytest
from command import main
from samples import REFERENCES

import spinfoam as sf

ENTRIES = [entry for entry in REFERENCES["vertices"] if entry["model"] == "EPR"][1:4]
ROWS = [entry["j"] + entry["i"] for entry in ENTRIES]
NAMES = [f"j{n}" for n in range(10)] + [f"i{n}" for n in range(5)]
VALUES = [sf.EPR().vertex(entry["j"], entry["i"]) for entry in ENTRIES]


def table(rows, delimiter=",", cell="{}"):
    return "".join(delimiter.join(cell.format(x) for x in row) + "\n" for row in rows)


def saved(**options):
    stream = io.StringIO()
    np.savetxt(stream, ROWS, **options)
    return stream.getvalue()


PLAIN = table([NAMES, *ROWS])
PAPER = [f"J_{{{c},{e}}}" for c in (1, 2) for e in range(5)] + [f"I_{e}" for e in range(5)]
PAIRS = ["j12", "j23", "j34", "j45", "j15", "j13", "j24", "j35", "j14", "j25", "i1", "i2", "i3", "i4", "i5"]

GOOD = {
    "pairs": pd.DataFrame(ROWS, columns=PAIRS).sort_index(axis=1).to_csv(index=False),
    "pandas with no names": pd.DataFrame(ROWS).to_csv(),
    "pandas with no names and no index": pd.DataFrame(ROWS).to_csv(index=False),
    "two of pandas's files joined": pd.DataFrame(ROWS[:1]).to_csv() + pd.DataFrame(ROWS[1:]).to_csv(),
    "no header": table(ROWS),
    "semicolons": table([NAMES, *ROWS], ";"),
    "decimal commas": table([NAMES], ";") + table(ROWS, ";", "{},0"),
    "tabs": table([NAMES, *ROWS], "\t"),
    "aligned": table([NAMES, *ROWS], " ", "{:>5}"),
    "quoted": table([NAMES, *ROWS], ", ", '"{}"'),
    "reversed, upper case": table([row[::-1] for row in [NAMES, *ROWS]]).upper(),
    "the paper's names": table([PAPER, *ROWS], "\t"),
    "counted from one": table([[f"{name[0]}{int(name[1]) + 1}" for name in NAMES], *ROWS]),
    "savetxt": saved(),
    "savetxt with a header": saved(delimiter=",", header=" ".join(NAMES), footer="done"),
    "reversed under a commented header": "# " + table([row[::-1] for row in [NAMES, *ROWS]], " "),
    "title": "EPR vertices for j up to 6, run 5\n\n" + PLAIN,
    "title and no header": "Spins for run 5\n" + table(ROWS, " "),
    "comments and blanks": "# j and i\n" + PLAIN.replace("\n", " # note\n,,,\n\n% more\n"),
    "trailing delimiters": PLAIN.replace("\n", ",\n"),
    "excel's hint": "sep=;\n" + table([NAMES, *ROWS], ";"),
    "two files joined": table([NAMES, ROWS[0], NAMES, *ROWS[1:]]),
    "index and notes": table([["", *NAMES, "note"]] + [[n, *row, '"a, b; #c"'] for n, row in enumerate(ROWS)]),
    "crlf, no last newline": PLAIN.replace("\n", "\r\n").strip(),
    "cr": PLAIN.replace("\n", "\r"),
    **{name: ("Größe\n" + PLAIN).encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
}

BAD = {
    "line 3, column 2: 'x' is not a number": table([NAMES, ROWS[0], [1, "x", *ROWS[1][2:]]]),
    "line 1, column 3: 'x' is not a number": table([[1, 1, "x", *ROWS[1][3:]], ROWS[0]]),
    "line 2, column 1: j is 0.5": table([ROWS[0], [0.5, *ROWS[1][1:]]]),
    "line 1, column 11: i is -1": table([[*ROWS[0][:10], -1, 1, 1, 1, 1]]),
    "line 2, column 2: the cell is empty": table([NAMES, [1, "", *ROWS[1][2:]]], "\t"),
    "line 2, column 15: the row has 14 values": table([ROWS[0], ROWS[1][:-1]]),
    "line 1, column 16: the row has 16 values": table([[7, *row] for row in ROWS], " "),
    "line 1, column 2: 'j0' appears twice": table([["j0", "j0", *NAMES[2:]], *ROWS]),
    "line 1, column 15: the header has no i4": table([NAMES[:-1], ROWS[0][:-1]]),
    "line 1, column 1: 'a' is neither": table([list("abcdefghlmnopqr"), *ROWS]),
    "line 2, column 1: the comma in '1,000'": table([NAMES, ["1,000", *ROWS[0][1:]]], ";"),
    "line 3, column 1: this header orders the columns anew": table([NAMES, ROWS[0]])
    + "# "
    + table([NAMES[::-1], ROWS[0]]),
    "line 3, column 1: '#DIV/0!' is not a number": table([NAMES, ROWS[0], ["#DIV/0!", *ROWS[1][1:]]]),
    "line 2, column 3: a quote is never closed": table([ROWS[0], [1, 1, '"1', *ROWS[1][3:]], ROWS[2]]),
    "line 1, column 17: the header counts more than 15": pd.DataFrame([[*ROWS[0], 1]]).to_csv(),
    "has no rows": table([NAMES]),
    "save the table as text": b"PK\3\4 a workbook",
}


def evaluate(tmp_path, content, *more, model="epr"):
    (tmp_path / "in").write_bytes(content if isinstance(content, bytes) else content.encode())
    return main(["vertex", model, "--input", str(tmp_path / "in"), "--output", str(tmp_path / "out"), *more])


def results(tmp_path):
    return [line.rpartition(",")[2] for line in (tmp_path / "out").read_text().splitlines()[1:]]


@pytest.mark.parametrize("name", GOOD)
def test_tables_as_people_save_them(name, tmp_path):
    assert evaluate(tmp_path, GOOD[name]) == 0
    assert [float(x) for x in results(tmp_path)] == VALUES


@pytest.mark.parametrize("message", BAD)
def test_a_bad_table_names_the_place_and_spares_the_output(message, tmp_path, capsys):
    (tmp_path / "out").write_text("precious")
    assert evaluate(tmp_path, BAD[message]) == 2
    assert message in capsys.readouterr().err
    assert (tmp_path / "out").read_text() == "precious"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]


def test_other_columns_are_carried_along(tmp_path):
    assert evaluate(tmp_path, "name;J;i\nfirst, small;1;2\n", "--exact") == 0
    header, row = (tmp_path / "out").read_text().splitlines()
    assert header == ",".join([*NAMES, "name", "vertex"])
    assert row == "1," * 10 + "2," * 5 + f'"first, small",{sf.EPR().vertex(1, 2, exact=True)}'


def test_an_output_can_be_read_again_and_flags_fill_missing_labels(tmp_path):
    assert evaluate(tmp_path, "j\n1/2\n1.5\n", "--i", "1", model="bf") == 0
    first = results(tmp_path)
    assert [float(x) for x in first] == [sf.BF().vertex(j, 1) for j in (0.5, 1.5)]
    assert evaluate(tmp_path, (tmp_path / "out").read_text(), "--i", "1", model="bf") == 0
    assert results(tmp_path) == first


def test_notes_come_through_unchanged(tmp_path):
    note = '"спин\nодин"'.encode("cp1251")
    assert evaluate(tmp_path, b"note,j\n" + note + b",1\n", "--exact", model="bc") == 0
    assert (tmp_path / "out").read_bytes().endswith(b"1," + note + b",7/18\n")


def test_a_result_out_of_range_names_its_line(tmp_path, capsys):
    assert evaluate(tmp_path, "j i k\n1 1 1\n\n70 140 70\n", "--normalized", model="fk") == 2
    assert "line 4: the vertex is about 1e-" in capsys.readouterr().err


def test_standard_input_is_streamed(monkeypatch):
    source, positions = io.BytesIO(table(ROWS * 10_000).encode()), []

    class Watcher(io.StringIO):
        def write(self, text):
            positions.append(source.tell())
            return super().write(text)

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(source))
    monkeypatch.setattr(sys, "stdout", out := Watcher())
    assert main(["vertex", "epr", "--input", "-"]) == 0
    assert np.loadtxt(io.StringIO(out.getvalue()), delimiter=",", skiprows=1)[:, -1].tolist() == VALUES * 10_000
    assert positions[1] < positions[-1] / 2


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    assert evaluate(tmp_path, "j,=head\n1,=1+1\n1,-2.5\n1,@x\n1,+a\n1,-1+2\n", model="bc") == 0
    first = (tmp_path / "out").read_text()
    assert [line.split(",")[10] for line in first.splitlines()] == ["'=head", "'=1+1", "-2.5", "'@x", "'+a", "'-1+2"]
