"""The three ways in which SU(2) 15j symbols make a Riemannian vertex.

All spins here are twice-spins, and `j` is twice what the user wrote.
"""

import abc
import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import gmpy2
import numpy as np

from .._core.symbols.petals import Scale
from .._core.vertex.plan import Kind
from .._core.vertex.quick import QuickCalls
from .._labels.annotations import Array
from .._labels.batches import Batch, Labels
from .._labels.pent import NODES
from .._labels.row import MINUS, PLUS, WIDTH, I, K, Tetrahedron, tetrahedron
from .._labels.spins import signs
from .._results.forms import Collector, Form
from .._results.numbers import Complex, Rational, Surd
from .._running.progress import Advance
from .._running.run import ROUNDING, Run
from .._running.threads import Borrowed
from .._symbols.exact import node_weight
from .._vertex import coherent, exact, floats


class Sides(NamedTuple):
    """The three spins of a face."""

    minus: int
    plus: int
    whole: int  # its SU(2) spin

    def have_parities(self, minus: int, plus: int) -> bool:
        """Whether two twice-spins are even or odd as those of some multiple of this face are."""
        return (minus % 2, plus % 2) in ((0, 0), (self.minus % 2, self.plus % 2))


class Recipe(abc.ABC):
    """How a model's labels become a row for the kernels, and what to do with that row.

    A face of SU(2) spin j carries j⁺ = plus_share * j, and j⁻ = |j - j⁺|.
    """

    kind: ClassVar[Kind]
    normalized_scale = Scale.UNIT
    has_rational_norm = False  # whether √∏A_e is rational

    def __init__(self, labels: Labels, plus_share: Fraction) -> None:
        self.labels = labels
        self.plus_share = plus_share
        steps = [labels.units[kind].step if kind in labels else 0 for kind in "jik"]
        share = plus_share.numerator, plus_share.denominator
        self.quick = QuickCalls(self.kind, share, steps[0], labels.units["j"].most, steps[1], steps[2])

    @abc.abstractmethod
    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        """A_e."""

    @abc.abstractmethod
    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        """A_v."""

    def coherent_vertex(self, row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
        """The amplitude and its relative error."""
        raise NotImplementedError(f"{self.labels.model} has no intertwiners")

    def coherent_signs(self, p_sum: Array, i: Array) -> Array:
        """What takes the components in intertwiners.py to the basis of the vertex, given the sum of the P pair."""
        return signs(p_sum - i)

    @functools.cached_property
    def step_sides(self) -> Sides:
        """Of the smallest face that is not zero. All others are multiples of it."""
        step = self.labels.units["j"].step
        minus, plus = self.sides(np.array(step))
        return Sides(int(minus), int(plus), step)

    @property
    def face_sign(self) -> int:
        """What a contraction's ring needs on a face, for each such step."""
        return 1

    def scale(self, normalized: bool) -> Scale:
        return self.normalized_scale if normalized else Scale.RAW

    def sides(self, j: Array) -> tuple[Array, Array]:
        """j⁻ and j⁺."""
        plus = j // self.plus_share.denominator * self.plus_share.numerator
        return abs(j - plus), plus

    def rows(self, j: Array, i: Array | None = None, k: Array | None = None) -> Array:
        """From j[n, 10], i[n, 5] and k[n, 20]."""
        rows = np.zeros((len(j), WIDTH), np.intc)
        rows[:, MINUS], rows[:, PLUS] = self.sides(j)
        if i is not None:
            rows[:, I] = i
        return rows

    def row(self, j: Sequence[int]) -> list[int]:
        """For calls that take no i."""
        row: list[int] = self.rows(np.array([j]))[0].tolist()
        return row

    def tetrahedron(self, j: Sequence[int], k: Sequence[int] | None = None) -> Tetrahedron:
        minus, plus = self.sides(np.array(j))
        return Tetrahedron(minus.tolist(), plus.tolist(), j if k is None else k)

    def exact_vertex(self, row: Sequence[int], normalized: bool, advance: Advance) -> Surd:
        value = self.rational_vertex(row, advance)
        if not normalized or not value:
            return Surd(value)
        return Surd(value, math.prod(self.edge(tetrahedron(row, e), row[I][e]) for e in NODES))

    def quick_vertex(
        self, j: object, i: object, k: object, normalized: bool, rtol: float
    ) -> tuple[float, float] | None:
        """One small vertex and its error, with little overhead; None for whatever needs `vertices`."""
        with Borrowed() as workspace:
            found = self.quick.vertex(j, i, k, self.scale(normalized), rtol - ROUNDING, workspace)
        return (found[0], found[1] + ROUNDING) if found and found[0] else found

    def vertices(self, batch: Batch, normalized: bool, form: Form, with_errors: bool, run: Run) -> Any:
        """What `Model.vertex` returns."""
        if form.exact and normalized and not self.has_rational_norm:
            raise ValueError("normalized=True is not rational, so exact=True cannot give it; use precision=bits")
        out = Collector("vertex", batch.shape, form, with_errors)

        def rows(start: int, stop: int) -> Array:
            return self.rows(*batch.rows(start, stop))

        def exactly(n: int, advance: Advance) -> Surd:
            return self.exact_vertex(rows(n, n + 1)[0].tolist(), normalized, advance)

        if form.needs_rationals:
            return out.fill_exactly(exactly, run.progress)
        rtol = run.rtol - ROUNDING if form.precision is None else 2.0 ** -(form.precision + 1)
        floats.evaluate(rows, exactly, self.kind, self.scale(normalized), out, run.but(rtol=rtol))
        return out.result()


class SingleSymbol(Recipe):
    """W(i), as in BF theory."""

    kind = Kind.SINGLE

    def __init__(self, labels: Labels) -> None:
        super().__init__(labels, Fraction(0))

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        return node_weight(faces.minus, i)

    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        return exact.single_vertex(row)

    def coherent_vertex(self, row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
        return coherent.single_symbol(row[MINUS], normals, run)


class SquaredSymbol(Recipe):
    """(-1)^S Σ W(a)², as in the Barrett-Crane model."""

    kind = Kind.SQUARED
    has_rational_norm = True

    def __init__(self, labels: Labels) -> None:
        super().__init__(labels, Fraction(1, 2))

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        return gmpy2.mpq(1)

    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        return exact.squared_vertex(row, advance)

    @property
    def face_sign(self) -> int:
        return -1


class FusedSymbols(Recipe):
    """(-1)^S Σ W⁻(a) W⁺(b) ∏ f(a, b). If `damped`, the edge amplitude has the weights C_jk of FK."""

    kind = Kind.FUSED

    def __init__(self, labels: Labels, plus_share: Fraction = Fraction(1, 2), damped: bool = False) -> None:
        super().__init__(labels, plus_share)
        self.damped = damped
        self.normalized_scale = Scale.DAMPED if damped else Scale.UNIT

    def rows(self, j: Array, i: Array | None = None, k: Array | None = None) -> Array:
        rows = super().rows(j, i)
        rows[:, K] = np.hstack([j, j]) if k is None else k
        return rows

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        return exact.fused_edge(faces, i, self.damped)

    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        return exact.fused_vertex(row, advance)

    def coherent_vertex(self, row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
        return coherent.two_symbols(row, normals, run)

    def coherent_signs(self, p_sum: Array, i: Array) -> Array:
        minus, plus = self.sides(p_sum)
        return signs(minus + plus)

    @property
    def face_sign(self) -> int:
        return int(signs(sum(self.step_sides)))
