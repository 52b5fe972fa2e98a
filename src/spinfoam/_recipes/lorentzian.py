"""The Lorentzian EPRL model at one number of shells. Its intertwiners are those of BF, and so are its joints."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._core.base.workspace import Workspace
from .._core.foam.sources import LongSource, Source
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.spins import HALF
from .._lorentzian.boosters import Representations
from .._lorentzian.jobs import whole_sum
from .._lorentzian.shell_sums import BoostedVertex
from .._lorentzian.vertices import Shells, check_range, coupling
from .._running.blocks import Verbatim
from .recipe import Feature, Recipe, Spins, Windows

# The time of one vertex tensor, from fits to timings.
_OVERHEAD = 1.5e-3  # seconds
_FLOP_RATE = 5e9


@dataclass(frozen=True)
class LorentzianRecipe(Recipe):
    labels = Labels("LorentzianEPRL", j=HALF, i=HALF)
    offers = frozenset({Feature.VERTEX, Feature.COHERENT, Feature.TENSOR})
    relabels_freely = False  # a finite number of shells singles out the gauge-fixed tetrahedron

    representations: Representations
    shells: Shells = field(default_factory=lambda: Shells(0))

    @property
    def key(self) -> str:
        gamma, shift = self.representations
        return Verbatim(
            f"LorentzianFoam(representations=Representations(gamma={gamma!r}, shift={shift}), "
            f"shells=Shells(count={self.shells.count}, gauge={self.shells.gauge}, partial=False, extrapolate=False))"
        )

    def vertex_source(self, number: int, windows: Windows) -> Source:
        def vertex(spins: Spins, work: Workspace) -> tuple[Array, Array] | None:
            if not all(every := coupling(spins)):
                return None
            axes = [axis if some is None else axis[some.start : some.stop] for axis, some in zip(every, windows)]
            values, errors = whole_sum(self.shells.vertex(self.representations, spins, axes), work)
            errors = np.broadcast_to(errors[0, :, None, None, None, None], values.shape[1:])
            return self.shells.turned_back(values[0]), self.shells.turned_back(errors)

        return LongSource(number, vertex)

    def check_spins(self, largest: int) -> None:
        check_range(self.representations, largest, self.shells.count)

    def _typical(self, channels: float) -> BoostedVertex:
        j = [round(channels) - 1] * 10
        return self.shells.vertex(self.representations, j, coupling(j))

    def vertex_seconds(self, channels: float) -> float:
        return _OVERHEAD + self._typical(channels).flop / _FLOP_RATE

    def vertex_bytes(self, channels: Spins) -> float:
        vertex = self._typical(min(channels))
        return vertex.bytes_needed(1) + 24.0 * math.prod(channels)
