"""The Gaussian boundary state of a regular 4-simplex.

With fixed normals, a saddle point of the vertex gives each face a phase per unit of j. Part of it is the Regge
action's, which `phase` cancels. The rest comes from how the intertwiners are written, and is cancelled here with them.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args

import numpy as np

from .._labels import pent
from .._labels.annotations import Complexes
from .._labels.graphs import pick
from .._labels.pent import DIHEDRAL, NAMES, NODES
from .._labels.spins import HALF, WHOLE, rounded
from .._models.model import Model, recipe_for
from .._recipes.recipe import Feature
from .._results.arrays import exp
from .._results.numbers import insulated
from .._results.weights import Weights, exponential
from .._running.portable import square
from .._states.coherent import CoherentState, coupling_spins
from .._states.factored import FactoredState, intertwiners_of, with_factors, with_intertwiners
from .._states.intertwiners import ROVELLI_SPEZIALE, components
from .gaussians import Alpha, AlphaLike, Gaussian, checked_real

IntertwinerName = Literal["gaussian", "coherent", "rovelli-speziale"]
INTERTWINERS = get_args(IntertwinerName)

# Of a regular tetrahedron, P pair first. A half turn about z reverses their order, so the ring is its own transpose.
_X, _Z = math.sqrt(2 / 3), math.sqrt(1 / 3)
_NORMALS = [(_X, 0.0, _Z), (0.0, -_X, -_Z), (0.0, _X, -_Z), (-_X, 0.0, _Z)]
# What cancels the saddles' phase, less ±Θ, with those on every tetrahedron: on the faces j_{1,e}, and on the j_{2,e}.
_COHERENT_PHASES = (4 * math.pi / 3, 5 * math.pi / 3)
# Their intertwiner is that of Rovelli and Speziale, times this phase per unit of each face.
_LEG_PHASES = (-math.pi / 3, -5 * math.pi / 6, 7 * math.pi / 6, 5 * math.pi / 3)


class Semiclassical:
    """The arguments of `semiclassical_state`, checked, and the states that the studies make of them."""

    def __init__(
        self, model: Model, j0: float, alpha: AlphaLike, cutoff: float, phase: float | None, intertwiners: str
    ) -> None:
        self.recipe = recipe_for(model, Feature.STATES)
        self.j0 = checked_real(j0, "j0", "a positive number")
        self.j0 = rounded(self.j0) or self.j0
        self._alpha = Alpha.checked(alpha)
        self._cutoff = checked_real(cutoff, "cutoff", "a positive number of standard deviations")
        phase = self.recipe.gaussian_phase if phase is None else phase
        self.phase = checked_real(phase, "phase", "an angle in radians", positive=False)
        if not isinstance(intertwiners, str) or intertwiners not in INTERTWINERS:
            raise ValueError(f"intertwiners is {intertwiners!r}; write one of {', '.join(map(repr, INTERTWINERS))}")
        if intertwiners != "gaussian" and self.recipe.labels.kinds != "ji":
            raise ValueError(
                f"intertwiners is {intertwiners!r}, which {model!r} lacks; leave it out, or use EPR or EPRL"
            )
        self._intertwiners = intertwiners
        self._on_i = Gaussian(2 * self.j0 / math.sqrt(3), 2 * self.j0 / 3, math.pi / 2)
        self.window = self._on_faces([0]).window(self._cutoff, self.recipe.labels.units["j"])

    def _on_faces(self, faces: Sequence[int]) -> Gaussian:
        """The Gaussian of each of some faces that move as one, once the others are summed over."""
        return Gaussian(self.j0, 2 * self.j0 / self._alpha.effective(faces), self.phase)

    def _frame_phases(self, frees_node_0: bool) -> list[float]:
        """What the intertwiners need on each face."""
        if self._intertwiners == "gaussian":
            return [0.0] * 10
        phases = [_COHERENT_PHASES[n // 5] for n in range(10)]
        if self._intertwiners == ROVELLI_SPEZIALE:
            ends = _LEG_PHASES[0] + _LEG_PHASES[3], _LEG_PHASES[1] + _LEG_PHASES[2]
            phases = [phase + ends[n // 5] for n, phase in enumerate(phases)]
        if frees_node_0:  # its faces keep the phases that its intertwiner had, signs and all
            minus, plus, whole = self.recipe.sides
            for leg, n in enumerate(pent.faces_of(0)):
                phases[n] += _LEG_PHASES[leg] * (self._intertwiners == "coherent")
                phases[n] += math.pi * (minus + plus) / whole * (leg < 2)
        return phases

    def _faces(self, free: Mapping[str, Sequence[Any]]) -> list[Weights]:
        """With the diagonal of alpha."""
        places = [n for n, name in enumerate(NAMES["j"]) if name in free]
        variance = 2 * self.j0 / self._alpha.same
        faces = []
        for name, frame in zip(NAMES["j"], self._frame_phases("i0" in free)):
            if name not in free:
                faces.append(Gaussian(self.j0, variance, self.phase + frame).weights(self.window))
                continue
            left = (self._alpha.same - self._alpha.effective(places)) / (4 * self.j0) if self._alpha.correlates else 0
            faces.append({j: exponential(complex(-left * square(j - self.j0), frame * j)) for j in free[name]})
        return faces

    def state(self, free: Mapping[str, Sequence[Any]] | None = None) -> FactoredState:
        """The labels in `free` lose their own factor, and range over the given spins."""
        free = free or {}
        faces, labels = self._faces(free), self.recipe.labels
        state: FactoredState
        if self._intertwiners == "coherent":
            normals = [[_NORMALS[(other - e) % 5 - 1] for other in NODES if other != e] for e in NODES]
            state = CoherentState(faces, normals)
        elif self._intertwiners == ROVELLI_SPEZIALE:
            spins = [coupling_spins(pick(faces, pent.faces_of(e))) for e in NODES]
            state = with_intertwiners(FactoredState(faces, spins, normalized=True), [ROVELLI_SPEZIALE] * 5)
        else:
            i_unit = HALF if self.recipe.sides.whole % 2 else WHOLE
            on_k = self._on_faces([0])._replace(phase=DIHEDRAL)
            i = self._on_i.weights(self._on_i.window(self._cutoff, i_unit)) if "i" in labels else None
            state = FactoredState(faces, i, on_k.weights(self.window) if "k" in labels else None, normalized=True)
        if "i0" in free:
            state = with_factors(state, {"i0": dict.fromkeys(free["i0"], 1)})
            state = with_intertwiners(state, [None, *intertwiners_of(state)[1:]])
        if self._alpha.correlates:
            state = state.correlate(self._alpha._replace(same=0).matrix() / (2 * self.j0), self.j0)
        return state

    def dropped(self, free: Sequence[str], spins: Sequence[Any]) -> Complexes:
        """The factor that some labels lose, where they all have one of these spins. Its scale is arbitrary."""
        if free[0] == "i0" and self._intertwiners != "gaussian":
            intertwiner = intertwiners_of(self.state())[0]
            assert intertwiner is not None
            face = int(2 * min(self.window, key=lambda j: abs(j - self.j0)))
            twice = [int(2 * i) for i in spins]
            table, _ = components(intertwiner, [[face]] * 4, twice)
            return np.asarray(
                table.ravel() * self.recipe.intertwiners.coherent_signs(np.array(2 * face), np.array(twice))
            )
        gaussian = self._on_i if free[0] == "i0" else self._on_faces([NAMES["j"].index(name) for name in free])
        distance = (np.array(spins) - gaussian.centre) ** 2
        distance -= distance.min()
        size = exp(-len(free) * distance / (2 * gaussian.variance)) if gaussian.variance else 1.0 * (distance == 0)
        return np.asarray(size * np.exp(1j * len(free) * gaussian.phase * np.array(spins)))


@insulated
def semiclassical_state(
    model: Model,
    j0: float,
    alpha: AlphaLike,
    cutoff: float = 2.8,
    phase: float | None = None,
    *,
    intertwiners: IntertwinerName = "gaussian",
) -> FactoredState:
    """Gaussians about the regular 4-simplex with faces j0. The state carries √∏A_e.

    Args:
        model: Any of the Riemannian ones.
        j0: In the model's own units, so a twice-spin for BC, EPR and FK.
        alpha: The faces have exp(-δ·α·δ / 4 j0), with δ = j - j0. One number gives them the variance 2 j0 / alpha, and
            `math.inf` freezes them. Three are the entries of α for one face, two of one tetrahedron, and others.
        cutoff: The window of each label, in its standard deviations.
        phase: Per unit of j. With Θ = arccos(-1/4), it is by default Θ + π for BC and FK, Θ for EPR and BF,
            and γ Θ for EPRL with γ > 0.
        intertwiners: For EPR, EPRL and BF, "coherent" and "rovelli-speziale" follow their four faces, and bring the
            further phases that put the default on resonance. "gaussian" is the state of arXiv:0809.3190.

    Returns:
        A `FactoredState`, for `model.contract` and its kin.

    >>> semiclassical_state(EPR(), j0=3, alpha=5)
    <FactoredState: j in 0...6, i in 0...7, normalized>
    """
    return Semiclassical(model, j0, alpha, cutoff, phase, intertwiners).state()
