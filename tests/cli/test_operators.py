"""The command `operators`."""

import pandas as pd
import pytest
from command import main

import spinfoam as sf


def test_the_table_and_its_picture(tmp_path):
    files = ["--output", str(tmp_path / "star.csv"), "--plot", str(tmp_path / "star.png")]
    assert main(["operators", "bf", "star", "--j", "1/2:1:1/2", *files]) == 0
    table = pd.read_csv(tmp_path / "star.csv", comment="#")
    assert table["j"].tolist() == [0.5, 1] and (tmp_path / "star.png").stat().st_size > 1000
    found = table.iloc[1][["volume", "angle_spread", "correlation_with_1", "correlation_with_2", "entropy_with_2"]]
    assert found.tolist() == pytest.approx(
        [0.385597024, 0.632593031, -0.142161525, -0.0124578776, 2.18741476], rel=1e-8
    )


def test_chosen_tetrahedra_of_a_foam_from_gluings(tmp_path):
    command = "operators lorentzian melon --gamma 1 --shells 1 --j 1 --cutoff 1 --tetrahedron 1:4,3,2,1 --output"
    assert main([*command.split(), str(tmp_path / "out.csv")]) == 0
    psi = sf.LorentzianEPRL(1).wave_function(sf.Triangulation.named("melon"), 1, boundary=1, shells=1)
    found = pd.read_csv(tmp_path / "out.csv", comment="#").iloc[0]
    assert found["volume"] == pytest.approx(psi.mean(sf.Volume(psi.tetrahedra[1])), rel=1e-8)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bf sphere --j 1", "has no boundary"),
        ("bf star --j 1 --other 1,2,3,4", "no boundary tetrahedron; write one such as 2,3,4,5"),
        ("bf delta3 --j 1", "cutoff is missing"),
        ("lorentzian star --j 1 --gamma 1 --shells 0:2", "takes one number"),
    ],
)
def test_errors(command, message, capsys):
    assert main(["operators", *command.split()]) == 2 and message in capsys.readouterr().err
