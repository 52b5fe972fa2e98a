"""The recipe of the Lorentzian EPRL model, for one choice of shells and gauge. Its intertwiners are those of BF."""

import functools
from dataclasses import dataclass, field
from typing import ClassVar

from .._core.foam.sources import Source
from .._labels.batches import Labels
from .._labels.graphs import Permutation
from .._labels.legs import Windows
from .._labels.pent import DIHEDRAL
from .._labels.spins import HALF
from .._lorentzian.representations import Representations
from .._lorentzian.shells import Shells, check_range
from .._running.blocks import Verbatim
from .._running.checkpoint import Rules
from .._running.old_files import old_files
from .._saddles.wedges import LorentzianWedge, WedgeForm
from .intertwiners import Intertwiners
from .recipe import INTERTWINER_FEATURES, Feature
from .saddles import SaddleRecipe
from .shell_tables import ShellTables
from .shell_variants import ShellVariants


@dataclass(frozen=True)
class LorentzianRecipe(SaddleRecipe):
    labels = Labels("LorentzianEPRL", j=HALF, i=HALF)
    offers = INTERTWINER_FEATURES | {Feature.VERTEX, Feature.STATES}
    gaussian_phase: ClassVar[float] = DIHEDRAL  # as in BF, whose saddles it has on Euclidean data
    intertwiners = Intertwiners()
    has_present_fits: ClassVar[bool] = True  # False where the limit is fitted as in an earlier release's checkpoint

    representations: Representations
    shells: Shells = field(default_factory=Shells)
    has_one_fit: bool = False  # whether the limit of many shells is estimated by the best fit alone

    @property
    def key(self) -> str:
        (gamma, shift), shells = self.representations.key, self.shells
        return Verbatim(
            f"LorentzianFoam(representations=Representations(gamma={gamma!r}, shift={shift}), shells=Shells("
            f"count={shells.count}, gauge={shells.gauge}, partial={shells.chosen or False}, "
            f"extrapolate={shells.extrapolate})){' limit' * shells.is_limit}{' single' * shells.is_single}"
            f"{' one fit' * self.has_one_fit}"
        )

    def vertex_source(self, number: int, windows: Windows) -> Source:
        return self.accelerator.source(number, windows)

    @property
    def variants(self) -> ShellVariants:
        return ShellVariants(self.representations, self.shells, self.has_one_fit)

    @functools.cached_property
    def accelerator(self) -> ShellTables:
        return ShellTables(self.variants)

    def is_kept_by(self, order: Permutation) -> bool:
        """A relabelling changes a truncated vertex if it moves the gauge-fixed tetrahedron.

        The gauge "best", which is None here, is chosen by the spins, so it follows any relabelling.
        """
        gauge = self.shells.gauge
        return gauge is None or order[gauge] == gauge

    def check_spins(self, largest: int) -> None:
        check_range(self.representations, largest, self.shells.count)

    @property
    def wedge_form(self) -> WedgeForm:
        return LorentzianWedge(self.representations.gamma, self.representations.shifts)

    @property
    def phase_rate(self) -> float:
        return 1 + self.representations.gamma

    def as_saved(self, rules: Rules) -> "LorentzianRecipe":
        """The recipe that fits the limit of many shells as a checkpoint with these rules did when it was written."""
        if rules is Rules.PRESENT or self.shells.is_limit or not self.shells.extrapolate:
            return self
        former: LorentzianRecipe = old_files().RichardsonRecipe(self.representations, self.shells)
        return former
