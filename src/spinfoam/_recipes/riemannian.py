"""What the Riemannian models share: their labels become a row for the kernels of 15j symbols.

Labels are twice-spins here, and `j` is twice what the user wrote. A row is laid out in _labels/row.py.
"""

import abc
import functools
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from .._core.foam.sources import Source, TensorSource
from .._core.symbols.deformed import RootOfUnity
from .._core.symbols.petals import Scale
from .._core.vertex.plan import Kind
from .._core.vertex.quick import QuickCalls
from .._labels.annotations import Array
from .._labels.batches import Batch
from .._labels.legs import Windows
from .._labels.pent import DIHEDRAL, NODES
from .._labels.row import MINUS, PLUS, WIDTH, I, K, tetrahedron
from .._results.forms import Collector, Form
from .._results.numbers import BITS_FOR_A_DOUBLE, Complex, Rational, Surd
from .._running.progress import Advance
from .._running.run import ROUNDING, Run
from .._running.threads import Borrowed
from .._vertex import floats
from .intertwiners import Sides
from .recipe import Recipe


class RiemannianRecipe(Recipe):
    kind: ClassVar[Kind]  # which kernel makes the vertex
    normalized_scale: ClassVar[Scale] = Scale.UNIT  # the kernels' normalisation for `normalized=True`
    has_rational_norm: ClassVar[bool] = False  # whether √∏A_e is rational
    has_opposite_sides: ClassVar[bool] = False  # whether coherent states have opposite normals on the minus side

    @abc.abstractmethod
    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        """The exact vertex amplitude A_v of one row, in the rational normalisation."""

    def coherent_vertex(self, row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
        """The vertex with coherent intertwiners, and its relative error. It is needed for `Feature.COHERENT`."""
        raise NotImplementedError

    @property
    def for_coherent_states(self) -> "RiemannianRecipe":
        """The recipe to use in a sum against a boundary state whose intertwiners are all coherent."""
        return self

    @property
    def sides(self) -> Sides:
        return self.intertwiners.sides

    @property
    def root(self) -> RootOfUnity | None:
        """The tables of the model's root of unity, if it has one."""
        return None

    def vertex_source(self, number: int, windows: Windows) -> Source:
        return TensorSource(number, self.kind, self.sides, windows)

    @property
    def gaussian_phase(self) -> float:
        """The phase per unit of j in the studies' boundary state."""
        return DIHEDRAL

    @property
    def face_sign(self) -> int:
        """The sign that a sum against a boundary state must put on a face, for each step of its spin."""
        return 1

    @functools.cached_property
    def quick(self) -> QuickCalls:
        """The compiled calls that read a user's spins directly, so that a small vertex has little overhead."""
        units = self.labels.units
        j_step, i_step, k_step = (units[label].step if label in units else 0 for label in "jik")
        return QuickCalls(self.kind, self.sides[1:], j_step, units["j"].most, i_step, k_step, self.root)

    def scale(self, normalized: bool) -> Scale:
        return self.normalized_scale if normalized else Scale.RAW

    def rows(self, j: Array, i: Array | None = None, k: Array | None = None) -> Array:
        """The kernels' rows for the twice-spins j[row, 10], i[row, 5] and k[row, 20]."""
        rows = np.zeros((len(j), WIDTH), np.intc)
        spins = j // self.step
        rows[:, MINUS], rows[:, PLUS] = self.sides.minus * spins, self.sides.plus * spins
        if self.kind is Kind.FUSED:
            rows[:, K] = np.hstack([j, j]) if k is None else k
        if i is not None:
            rows[:, I] = i
        return rows

    def row(self, j: Sequence[int]) -> list[int]:
        """The kernels' row for ten twice-spins, for calls that take no i."""
        row: list[int] = self.rows(np.array([j]))[0].tolist()
        return row

    def slow_vertex(self, row: Sequence[int], normalized: bool, bits: int, advance: Advance) -> Surd:
        """The vertex to at least so many bits. A rational model gives it exactly."""
        value = self.rational_vertex(row, advance)
        if not normalized or not value:
            return Surd(value)
        return Surd(value, math.prod(self.intertwiners.edge(tetrahedron(row, e), row[I][e]) for e in NODES))

    def quick_vertex(
        self, j: object, i: object, k: object, normalized: bool, rtol: float
    ) -> tuple[float, float] | None:
        """One small vertex and its error, with little overhead; None for whatever needs `vertices`."""
        with Borrowed() as workspace:
            found = self.quick.vertex(j, i, k, self.scale(normalized), rtol - ROUNDING, workspace)
        return (found[0], found[1] + ROUNDING) if found and found[0] else found

    def vertices(self, batch: Batch, normalized: bool, form: Form, with_errors: bool, run: Run) -> Any:
        """The vertices of a batch of spins, in the form that `Model.vertex` returns."""
        if form.exact and normalized and not self.has_rational_norm:
            raise ValueError("normalized=True is not rational, so exact=True cannot give it; use precision=bits")
        out = Collector("vertex", batch.shape, form, with_errors)

        def rows(start: int, stop: int) -> Array:
            return self.rows(*batch.rows(start, stop))

        def exactly(n: int, advance: Advance) -> Surd:
            return self.slow_vertex(
                rows(n, n + 1)[0].tolist(), normalized, form.precision or BITS_FOR_A_DOUBLE, advance
            )

        if form.needs_rationals:
            return out.fill_exactly(exactly, run.progress)
        rtol = run.rtol - ROUNDING if form.precision is None else 2.0 ** -(form.precision + 1)
        floats.evaluate(rows, exactly, self.kind, self.scale(normalized), self.root, out, run.but(rtol=rtol))
        return out.result()
