"""A typical user's program. .ci/run checks it with `mypy --strict` against the installed wheel."""

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from typing_extensions import assert_type

import spinfoam as sf
from spinfoam import recoupling, wigner

Floats = NDArray[np.float64]


def one_vertex() -> float:
    return sf.EPR().vertex(2, 1)


def vertices(model: sf.Model, rows: NDArray[np.int64], wanted: bool) -> None:
    assert_type(model.vertex([2] * 10, np.int64(1), normalized=True, threads=1), float)
    assert_type(model.vertex(Fraction(1, 2), 1, error=True).error, float)
    assert_type(model.vertex(2, 1, log=True).log, float)
    assert_type(model.vertex(rows, 1), Floats)
    assert_type(model.vertex([[2] * 10, [3] * 10], 1, error=True).value, Floats)
    assert_type(model.face(2) * model.edge([2, 2, 2, 2], 1), float)
    assert_type(model.vertex_tensor(2).values, Floats)
    assert_type(model.coherent_vertex(2, sf.regular_normals()), complex)
    print(model.vertex(2, 1, exact=True), model.vertex(2, 1, precision=200, error=wanted))
    model.vertex(2, 1, normalised=True)  # type: ignore[call-overload]


def symbols() -> None:
    assert_type(recoupling.sixj(2, 2, 2, 2, 2, 2), float)
    assert_type(recoupling.sixj(np.arange(3), 2, 2, 2, 2, 2), Floats)
    assert_type(wigner.wigner_3j(1, "1/2", 0.5, 0, 0.5, -0.5), float)
    assert_type(wigner.wigner_6j(1, 1, 1, 1, 1, 1, exact=True).square, int)
    assert_type(recoupling.theta(2, 2, 2, log=True).sign, float)


def foams(model: sf.Model) -> None:
    foam = sf.Triangulation([(0, 1, 2, 3, 4), (0, 1, 2, 3, 5)])
    assert_type(model.state_sum(sf.Triangulation.named("sphere"), 2, face=lambda j: 1), float)
    assert_type(model.state_sum(foam, 2, boundary=1), sf.FoamSum)
    assert_type(model.state_sum(foam.pachner((0, 1, 2, 3)), 2, boundary={1: 1, 2: 0.5j}, basis="sorted"), sf.FoamSum)


def lorentzian(model: sf.LorentzianEPRL) -> None:
    assert_type(model.vertex(1, 2, shells=3, gauge=1), float)
    assert_type(model.vertex(1, 2, shells=3, partial=True), Floats)
    assert_type(model.vertex(1, 2, shells=10, extrapolate=True).error, float)
    assert_type(model.vertex_tensor(1, shells=3).values, Floats)
    assert_type(model.coherent_vertex(*sf.lorentzian_simplex(), shells=3), complex)
    assert_type(model.state_sum(sf.Triangulation.named("melon"), 1, boundary=1, shells=3), sf.FoamSum)
    assert_type(model.contract(sf.semiclassical_state(model, 4, 5), shells=2, samples=100), complex)


def states(model: sf.Model) -> sf.Estimate:
    state = sf.FactoredState({1: 1, 2: 0.5j}, sf.Factor(lambda i: i + 1, range(3)))
    assert_type(model.contract(2 * state + state.pin(j0=1), checkpoint="run"), complex)
    assert_type(model.expectation(state, {"j0": lambda j: j}, error=True).value, complex)
    assert_type(model.marginal(state, "i0"), dict[Any, complex])
    assert_type(sf.CoherentState({0.5: 1}, sf.regular_normals()).correlate(np.eye(10), 1).pin(j0=0.5), sf.CoherentState)
    assert_type(sf.semiclassical_state(model, 3, (4, 1, 0.5), intertwiners="coherent"), sf.FactoredState)
    assert_type(sf.propagate(model, "9-1", 3, 5).mean, float)
    return model.contract(state, error=True)
