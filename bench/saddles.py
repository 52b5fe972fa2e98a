"""Complex critical points of vertices and foams."""

from pathlib import Path

from harness import Others, heading, in_new_process, row, seconds

_SETUP = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parents[1] / "tests" / "support")!r})
from geometries import chain_of, delta3, double_delta3
lorentzian = sf.LorentzianEPRL(1, rho="j")
j, normals = sf.lorentzian_simplex(50, 20)
normals = normals + 0.005 * np.random.default_rng(0).normal(size=(5, 4, 3))
normals /= np.linalg.norm(normals, axis=2, keepdims=True)
curved, double = delta3(2.9), double_delta3(1e-3).solved()
rows = [(1, 2, *pair, apex) for apex in (6, 7) for pair in ((3, 4), (3, 5), (4, 5))]
"""


def complex_saddles(_: Others) -> None:
    heading("case", "first call")
    for name, call, setup in (
        ("BF on curved Δ3, j = 20", "sf.BF().saddle_sum(curved, boundary=20)", ""),
        ("the same at j = 1,000", "sf.BF().saddle_sum(curved, boundary=1000)", ""),
        ("EPRL on curved Δ3, γ = ⅓, all 64 points", "sf.EPRL('1/3').saddle_sum(curved, boundary=30)", ""),
        ("one bent Lorentzian vertex", "lorentzian.saddle_vertex(j, normals, complex=True)", ""),
        ("Lorentzian double Δ3, two points", "lorentzian.saddle_sum(double, orientations=[1, -1])", ""),
        (
            "the same, choosing among its 64 starts at j near 10⁶",
            "lorentzian.saddle_sum(double, boundary=spins, log=True)",
            "spins = double.spins(1e6)",
        ),
        *(
            (
                f"a chain of {6 * copies} Lorentzian simplices, two points",
                "lorentzian.saddle_sum(chain, orientations=[1, -1], log=True)",
                f"chain = chain_of(double, rows, {copies})",
            )
            for copies in (3, 9, 27, 81)
        ),
        ("spins that couple, for double Δ3", "double.spins(100)", ""),
        ("Regge's equations on double Δ3", "bent.solved()", "bent = double_delta3(1e-2)"),
    ):
        row(name, seconds(in_new_process(call, _SETUP + setup)))
