"""SU(2) BF theory, whose vertex is the 15j symbol W(i)."""

from collections.abc import Sequence

from .._core.foam.relabelled import RelabelledSource
from .._core.foam.sources import Source
from .._core.vertex.plan import Kind
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.legs import VertexLeg, Windows
from .._labels.row import MINUS
from .._labels.spins import HALF
from .._results.numbers import Complex, Rational
from .._running.blocks import Verbatim
from .._running.progress import Advance
from .._running.run import Run
from .._saddles.wedges import WedgeForm, su2_wedge
from .._vertex import coherent, exact, exact_tensors
from .accelerator import Accelerator
from .contracted import ContractedSymbol, ContractedVertex
from .intertwiners import Intertwiners, Spins
from .recipe import INTERTWINER_FEATURES, Feature
from .riemannian import RiemannianRecipe
from .saddles import SaddleRecipe


class _BFAccelerator(Accelerator):
    takes_vectors = True

    def scattered(self, source: Source, windows: Windows) -> Source:
        return source if any(windows) else RelabelledSource(source, kept=None, has_truncations=False)

    def contracted_vertex(self, spins: Spins, legs: Sequence[VertexLeg]) -> ContractedVertex:
        return ContractedSymbol(legs)


class BFRecipe(RiemannianRecipe, SaddleRecipe):
    labels = Labels("BF", j=HALF, i=HALF)
    key = Verbatim("SingleFoam()")
    kind = Kind.BF
    intertwiners = Intertwiners()
    accelerator = _BFAccelerator()
    offers = INTERTWINER_FEATURES | {Feature.VERTEX, Feature.EXACT, Feature.STATES}

    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        return exact.single_vertex(row)

    def rational_tensor(self, spins: Spins, windows: Windows) -> Array:
        return exact_tensors.single_tensor(spins, windows)

    def coherent_vertex(self, row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
        return coherent.single_symbol(row[MINUS], normals, run)

    @property
    def wedge_form(self) -> WedgeForm:
        return su2_wedge()
