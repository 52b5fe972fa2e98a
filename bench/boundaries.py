"""Boundary states of the Lorentzian and FK vertices, and of whole foams."""

from pathlib import Path

from harness import Others, heading, in_new_process, measure, row, seconds

_SUPPORT = Path(__file__).parents[1] / "tests" / "support"
_LORENTZIAN = "w, error = sf.graviton_propagator(sf.LorentzianEPRL(0.5), {}, shells=2, rtol=0.02, error=True)"

_DELTA3 = f"""
import sys
sys.path.insert(0, {str(_SUPPORT)!r})
from geometries import delta3
geometry, spread = delta3(), 2.0
boundary = sf.semiclassical_boundary(BF, geometry, 10, alpha=20 / spread**2)
options = dict(boundary=boundary, normals=geometry.normals, observable={{(0, 1, 3): lambda j: j}})
"""


def weighted_boundaries(_: Others) -> None:
    heading("case", "first call", "memory", "standard error")
    for name, call, setup, error in (
        ("Lorentzian propagator, regular, j0 = 10, 2 shells", _LORENTZIAN.format("10, 5"), "", "error"),
        (
            "the same about `lorentzian_simplex(20, 8)`",
            _LORENTZIAN.format("1, 5, simplex=sf.lorentzian_simplex(20, 8)"),
            "",
            "error",
        ),
        (
            "BF on Δ3, 18 Gaussian faces about j = 10, a mean spin",
            "mean = BF.monte_carlo(geometry.foam, 32, rtol=0.05 * spread / 10, **options)",
            _DELTA3,
            "mean.standard_error / spread",
        ),
    ):
        took, _flop, memory, (found,) = measure(call, setup, report=f"float({error})")
        row(name, seconds(took), f"{memory / 1e6:.0f} MB", f"{found:.1%}")


def coherent_fk(_: Others) -> None:
    heading("coherent propagator, j0 = 12, rtol = 1e-3", "FK", "EPR", "ratio")
    call = "sf.graviton_propagator({}, 12, 5, intertwiners='coherent', rtol=1e-3)"
    fk, epr = (in_new_process(call.format(model)) for model in ("FK", "EPR"))
    row("first call", seconds(fk), seconds(epr), f"{fk / epr:.1f}")
