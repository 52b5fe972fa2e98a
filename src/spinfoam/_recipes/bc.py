"""The Barrett-Crane model, whose vertex is the number (-1)^S Σ_a W(a)².

W is the 15j symbol with the five intertwiners a, and S is the sum of the ten labels j.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.foam.sources import Source, SquaredSource
from .._core.symbols.deformed import RootOfUnity
from .._core.vertex.plan import Kind
from .._costs import VertexTimes
from .._labels.annotations import Array
from .._labels.batches import Batch, Labels
from .._labels.coupling import CouplingRule
from .._labels.legs import Windows
from .._labels.pent import COUNTS, DIHEDRAL
from .._labels.roots import coupling_at, dimension_at, irrational, root_of_unity
from .._labels.row import MINUS
from .._labels.spins import FACE
from .._results.forms import Form
from .._results.numbers import Rational, Surd
from .._running.blocks import Verbatim
from .._running.progress import Advance
from .._running.run import Run
from .._vertex import exact, exact_tensors
from .._vertex.deformed import deformed_vertex
from .accelerator import Accelerator
from .intertwiners import BALANCED_SIDES, NoIntertwiners, Spins
from .recipe import Feature
from .riemannian import RiemannianRecipe

_VERTEX_RTOL = 1e-13  # the tolerance of the vertices that a foam's kernels ask Python for


class _BCAccelerator(Accelerator):
    def vertex_seconds(self, channels: float) -> float:
        return VertexTimes.OVERHEAD + VertexTimes.SYMBOL_ENTRY * channels**4


class BCRecipe(RiemannianRecipe):
    labels = Labels("BC", j=FACE)
    key = Verbatim("SquaredFoam()")
    kind = Kind.BC
    offers = frozenset({Feature.VERTEX, Feature.EXACT, Feature.STATES, Feature.ASYMPTOTICS})
    intertwiners = NoIntertwiners(BALANCED_SIDES)
    accelerator = _BCAccelerator()
    has_rational_norm = True
    gaussian_phase = DIHEDRAL + math.pi
    face_sign = -1

    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        return exact.squared_vertex(row, advance)

    def rational_tensor(self, spins: Spins, windows: Windows) -> Array:
        return np.array(exact_tensors.relabelled_squared_vertex(spins), object)

    def vertex_source(self, number: int, windows: Windows) -> Source:
        def vertex(spins: Spins) -> tuple[float, float]:
            batch = self.labels.batch({"j": spins}, COUNTS)
            run = Run(threads=1, progress=False, rtol=_VERTEX_RTOL)
            value, error = self.vertices(batch, normalized=True, form=Form(), with_errors=True, run=run)
            return value, abs(value) * error

        return SquaredSource(number, vertex, self.root)


@dataclass(frozen=True)
class DeformedBCRecipe(BCRecipe):
    """BC at q = exp(iπ/r), after Khavkine and Christensen, arXiv:0704.0278."""

    r: int

    offers = frozenset({Feature.VERTEX})

    @functools.cached_property
    def labels(self) -> Labels:  # type: ignore[override]
        return Labels(f"BC(r={self.r})", j=FACE)

    @property
    def key(self) -> str:  # type: ignore[override]
        return Verbatim(f"BC at r={self.r}")

    @functools.cached_property
    def root(self) -> RootOfUnity | None:
        return root_of_unity(self.r)

    @property
    def coupling(self) -> CouplingRule:
        return coupling_at(self.r)

    def face_amplitude(self, n: Any) -> Any:
        return dimension_at(self.r, n) ** 2

    def slow_vertex(self, row: Sequence[int], normalized: bool, bits: int, advance: Advance) -> Surd:
        return deformed_vertex(row[MINUS], self.r, bits, advance)

    def vertices(self, batch: Batch, normalized: bool, form: Form, with_errors: bool, run: Run) -> Any:
        if form.exact:
            raise irrational("the vertex", self.r)
        return super().vertices(batch, normalized, form, with_errors, run)
