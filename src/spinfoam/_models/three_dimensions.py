"""The two models of gravity in three dimensions."""

import dataclasses
import math
from typing import Any

import numpy as np

from .._core.symbols.scalars import Symbol
from .._geometry.tetrahedra import FlatTetrahedron
from .._labels import spins
from .._labels.annotations import Spins
from .._labels.roots import checked_r
from .._labels.spins import HALF
from .._labels.tetrahedral import TETRAHEDRAL
from .._recipes.ponzano_regge import PonzanoReggeRecipe, TuraevViroRecipe
from .._results.forms import Form
from .._symbols.scalars import evaluate
from .model import Model

_EDGES = len(TETRAHEDRAL.pairs)
_ANY_SIZE = dataclasses.replace(HALF, most=2**40)  # at larger spins, rounding would spoil the leading term's phase


class SixJModel(Model):
    """A model whose foams are triangulations by tetrahedra, with an ordinary spin on each edge."""

    _recipe: PonzanoReggeRecipe

    def vertex(self, j: Spins, *, exact: bool = False, log: bool = False, precision: int | None = None) -> Any:  # type: ignore[override, unused-ignore]
        """The amplitude of one tetrahedron: the 6j symbol of the six spins j, in the order of `wigner.wigner_6j`.

        With the tetrahedron's vertices numbered from 0 to 3, the spins are on its edges 23, 13, 12, 01, 02 and 03.
        One number means that all six are equal, and an array with further axes in front is a batch of tetrahedra.

        Returns:
            A float, or an array of them. `exact` gives a `wigner.Root`, `precision` a gmpy2.mpfr, and `log` a
            `SignedLog`.

        >>> PonzanoRegge().vertex(1, exact=True)
        1/6
        """
        columns = np.moveaxis(spins.check(j, "j", HALF, _EDGES), -1, 0)
        arguments = {f"j[{n}]": (column, HALF) for n, column in enumerate(columns)}
        return evaluate("the vertex", Symbol.SIXJ, Form(exact, log, precision, roots=True), arguments, self._recipe.r)


class PonzanoRegge(SixJModel):
    """The Ponzano-Regge model: Z = Σ ∏ (-1)^2j (2j + 1) ∏ (-1)^(j1+j2+j3) ∏ {6j}, in three dimensions.

    The products are over the inner edges, the inner triangles and the tetrahedra. The edges are the faces of its foam,
    so `boundary`, `inner`, `face` and `observable` name edges. With an inner vertex, the sum grows with its cutoff.

    >>> foam = Triangulation([(0, 1, 2, 3), (0, 1, 2, 4)])
    >>> PonzanoRegge().state_sum(foam, boundary=1, exact=True).values.item()
    -1/36
    """

    _recipe = PonzanoReggeRecipe()

    def saddle_vertex(self, j: Spins) -> float:  # type: ignore[override]
        """The leading term of `vertex` at large spins: cos(S + π/4) / √(12πV), after Ponzano and Regge.

        S and V are the Regge action and the volume of the tetrahedron whose edges have the lengths j + ½. If there is
        no such tetrahedron, the symbol falls exponentially, and this raises ValueError.

        >>> f"{PonzanoRegge().saddle_vertex(100):.3e}", f"{PonzanoRegge().vertex(100):.3e}"
        ('-4.698e-04', '-4.698e-04')
        """
        given = spins.check(j, "j", _ANY_SIZE, _EDGES).astype(float)
        if given.ndim > 1:
            raise ValueError(f"j has shape {given.shape}, but this takes no batch; give one number or {_EDGES}")
        if any(sum(triad) % 1 for triad in TETRAHEDRAL.on_nodes(given.tolist())):
            return 0.0
        try:
            tetrahedron = FlatTetrahedron.of_lengths(given + 0.5)
        except ValueError:
            raise ValueError(
                "the lengths j + 1/2 make no tetrahedron with a volume, so the 6j symbol has no oscillating leading "
                "term; use vertex"
            ) from None
        action = math.fsum(tetrahedron.lengths * (math.pi - tetrahedron.angles))
        return math.cos(action + math.pi / 4) / math.sqrt(12 * math.pi * tetrahedron.volume)


class TuraevViro(SixJModel):
    """The Turaev-Viro model: `PonzanoRegge` at q = exp(iπ/r), times η = (2/r) sin²(π/r) for each inner vertex.

    Its spins go up to r/2 - 1, so its sums need no cutoff. The sum of a closed foam depends only on the manifold, and
    not on its triangulation. An ideal vertex counts as an inner one, as it does in the program Regina.

    >>> round(TuraevViro(r=4).state_sum(Triangulation.named("sphere", dimension=3)), 12)
    0.25
    """

    def __init__(self, r: int) -> None:
        self._r = checked_r(r)

    @property
    def r(self) -> int:
        """The r of the model's root of unity."""
        return self._r

    @property
    def _recipe(self) -> PonzanoReggeRecipe:  # type: ignore[override]
        return TuraevViroRecipe(self._r)

    @property
    def _parameters(self) -> dict[str, Any]:
        return {"r": self._r}

    def __repr__(self) -> str:
        return f"TuraevViro(r={self._r})"
