"""The Barrett-Crane model, whose vertex is the number (-1)^S Σ W(a)²."""

import math
from collections.abc import Sequence

import numpy as np

from .._core.foam.sources import Source, SquaredSource
from .._core.vertex.plan import Kind
from .._costs import VertexTimes
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.pent import COUNTS, DIHEDRAL
from .._labels.spins import FACE
from .._results.forms import Form
from .._results.numbers import Rational
from .._running.blocks import Verbatim
from .._running.progress import Advance
from .._running.run import Run
from .._vertex import exact, exact_tensors
from .accelerator import Accelerator
from .intertwiners import NoIntertwiners, Sides, Spins, Windows
from .recipe import Feature
from .riemannian import RiemannianRecipe


class _SquaredAccelerator(Accelerator):
    def vertex_seconds(self, channels: float) -> float:
        return VertexTimes.OVERHEAD + VertexTimes.SYMBOL_ENTRY * channels**4


class BCRecipe(RiemannianRecipe):
    labels = Labels("BC", j=FACE)
    key = Verbatim("SquaredFoam()")
    kind = Kind.SQUARED
    offers = frozenset({Feature.VERTEX, Feature.EXACT, Feature.STATES, Feature.ASYMPTOTICS})
    intertwiners = NoIntertwiners(Sides(1, 1, 2))
    accelerator = _SquaredAccelerator()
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
            value, error = self.vertices(batch, True, Form(), True, Run(1, False, rtol=1e-13))
            return value, abs(value) * error

        return SquaredSource(number, vertex)
