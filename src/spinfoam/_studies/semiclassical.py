"""The Gaussian boundary state of one 4-simplex. resonance.py gives it its phases."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args

import numpy as np

from .._labels import pent
from .._labels.annotations import Complexes
from .._labels.graphs import Permutation, pick
from .._labels.pent import DIHEDRAL, NAMES, NODES
from .._labels.spins import HALF, WHOLE, rounded
from .._models.model import Model, any_recipe_for
from .._recipes.lorentzian import LorentzianRecipe
from .._recipes.recipe import Feature
from .._recipes.riemannian import RiemannianRecipe
from .._results.arrays import exp
from .._results.numbers import insulated
from .._results.weights import Weights, exponential
from .._running.portable import square
from .._states.coherent import CoherentState, coupling_spins
from .._states.factored import FactoredState, intertwiners_of, with_factors, with_intertwiners
from .._states.intertwiners import ROVELLI_SPEZIALE, components
from .gaussians import Alpha, AlphaLike, Gaussian, checked_real
from .resonance import REGULAR_NORMALS, BoundarySimplex, regular_frame_phases, regular_leg_phases

IntertwinerName = Literal["gaussian", "coherent", "rovelli-speziale"]
INTERTWINERS = get_args(IntertwinerName)


def state_recipe(model: Any) -> RiemannianRecipe | LorentzianRecipe:
    """The recipe of a model that takes boundary states."""
    recipe = any_recipe_for(model, Feature.STATES)
    assert isinstance(recipe, RiemannianRecipe | LorentzianRecipe)
    return recipe


class Semiclassical:
    """The arguments of `semiclassical_state`, checked, and the states that the studies make of them.

    Attributes:
        centres: The mean spin of each face.
        window: The spins of a face of the regular simplex.
    """

    def __init__(
        self,
        model: Model,
        j0: float,
        alpha: AlphaLike,
        cutoff: float,
        phase: float | None,
        intertwiners: str | None,
        simplex: Any = None,
        orientation: Any = None,
    ) -> None:
        self.recipe = recipe = state_recipe(model)
        self.j0 = checked_real(j0, "j0", "a positive number")
        self.j0 = rounded(self.j0) or self.j0
        self._alpha = Alpha.checked(alpha)
        self._cutoff = checked_real(cutoff, "cutoff", "a positive number of standard deviations")
        picks_saddle = simplex is not None or orientation is not None
        if picks_saddle and phase is not None:
            raise ValueError("simplex and orientation bring the phases of their own saddle; leave phase out")
        phase = recipe.gaussian_phase if phase is None else phase
        self.phase = checked_real(phase, "phase", "an angle in radians", positive=False)
        self.intertwiners = self._checked_intertwiners(intertwiners, picks_saddle, repr(model))
        self._simplex = BoundarySimplex((1, REGULAR_NORMALS) if simplex is None else simplex)
        self.centres = [rounded(self.j0 * area) or self.j0 * area for area in self._simplex.areas.tolist()]
        if self._alpha.apart and len(set(self.centres)) > 1:
            raise ValueError("alpha ties faces that share no tetrahedron, which needs equal areas; make alpha[2] zero")
        self._own_phases = None  # the phase of each face; None if those of the regular simplex serve
        if picks_saddle or (self.intertwiners == "coherent" and "k" in recipe.labels):
            resonant = self._simplex.resonant_phases(recipe, orientation)
            self._own_phases = [own + (self.phase - recipe.gaussian_phase) for own in resonant]
        self._on_i = Gaussian(2 * self.j0 / math.sqrt(3), 2 * self.j0 / 3, math.pi / 2)
        self._windows = [self._on_faces([n]).window(self._cutoff, recipe.labels.units["j"]) for n in range(10)]
        self.window = self._windows[0]

    def _checked_intertwiners(self, given: Any, picks_saddle: bool, model: str) -> str:
        kinds = self.recipe.labels.kinds
        if given is None:
            needs_coherent = picks_saddle or isinstance(self.recipe, LorentzianRecipe)
            return "coherent" if needs_coherent and "i" in kinds else "gaussian"
        if not isinstance(given, str) or given not in INTERTWINERS:
            raise ValueError(f"intertwiners is {given!r}; write one of {', '.join(map(repr, INTERTWINERS))}")
        if given != "gaussian" and (kinds == "j" or ("k" in kinds and given != "coherent")):
            raise ValueError(f"intertwiners is {given!r}, which {model} lacks; leave it out, or use EPR or EPRL")
        if picks_saddle and given != "coherent" and "i" in kinds:
            raise ValueError(f"intertwiners is {given!r}, but simplex and orientation need coherent ones; leave it out")
        return given

    def symmetries(self) -> list[Permutation]:
        """Some relabellings of the simplex that keep each term of a sum over the state."""
        if self.intertwiners == "coherent" or self._own_phases:
            orders = self._simplex.rotations()
        else:  # the pairing of each tetrahedron's faces matters, and only the turns of the pent graph keep it
            orders = [tuple((e + turn) % 5 for e in NODES) for turn in NODES]
        return list(filter(self.recipe.is_kept_by, orders))

    @property
    def is_regular(self) -> bool:
        """Whether this is the regular simplex with its usual phases, whose ring is the same at each step."""
        return self._own_phases is None

    def _on_faces(self, faces: Sequence[int]) -> Gaussian:
        """The Gaussian of each of some like faces that move as one, once the others are summed over."""
        centre = self.centres[faces[0]]
        return Gaussian(centre, 2 * centre / self._alpha.effective(faces), self.phase)

    def _frame_phases(self, frees_node_0: bool) -> list[float]:
        """What each face needs beside `phase`: the part of the saddle's that comes from its intertwiners."""
        if self._own_phases:
            return [own - self.phase for own in self._own_phases]
        if self.intertwiners == "gaussian":
            return [0.0] * 10
        phases = list(regular_frame_phases())
        if self.intertwiners == ROVELLI_SPEZIALE:
            first, second, third, fourth = regular_leg_phases()
            ends = first + fourth, second + third
            phases = [phase + ends[n // 5] for n, phase in enumerate(phases)]
        if frees_node_0:  # its faces keep the phases that its intertwiner had, signs and all
            minus, plus, whole = self.recipe.intertwiners.sides
            for leg, n in enumerate(pent.faces_of(0)):
                phases[n] += regular_leg_phases()[leg] * (self.intertwiners == "coherent")
                phases[n] += math.pi * (minus + plus) / whole * (leg < 2)
        return phases

    def _faces(self, free: Mapping[str, Sequence[Any]]) -> list[Weights]:
        """The factor on each face, which has the diagonal of alpha."""
        places = [n for n, name in enumerate(NAMES["j"]) if name in free]
        faces = []
        frames = self._frame_phases(frees_node_0="i0" in free)
        for name, frame, centre, window in zip(NAMES["j"], frames, self.centres, self._windows):
            if name not in free:
                faces.append(Gaussian(centre, 2 * centre / self._alpha.same, self.phase + frame).weights(window))
                continue
            # A free face loses only its effective Gaussian, so with correlations some of the diagonal is left.
            left = (self._alpha.same - self._alpha.effective(places)) / (4 * self.j0) if self._alpha.correlates else 0
            faces.append({j: exponential(complex(-left * square(j - self.j0), frame * j)) for j in free[name]})
        return faces

    def state(self, free: Mapping[str, Sequence[Any]] | None = None) -> FactoredState:
        """The boundary state. The labels in `free` lose their own factor, and range over the given spins."""
        free = free or {}
        faces, labels = self._faces(free), self.recipe.labels
        state: FactoredState
        if self.intertwiners == "coherent":
            state = CoherentState(faces, self._simplex.normals)
        elif self.intertwiners == ROVELLI_SPEZIALE:
            spins = [coupling_spins(pick(faces, pent.faces_of(e))) for e in NODES]
            state = with_intertwiners(FactoredState(faces, spins, normalized=True), [ROVELLI_SPEZIALE] * 5)
        else:
            i_unit = HALF if self.recipe.intertwiners.sides.whole % 2 else WHOLE
            on_k = self._on_faces([0])._replace(phase=DIHEDRAL)
            i = self._on_i.weights(self._on_i.window(self._cutoff, i_unit)) if "i" in labels else None
            state = FactoredState(faces, i, on_k.weights(self.window) if "k" in labels else None, normalized=True)
        if "i0" in free:
            state = with_factors(state, {"i0": dict.fromkeys(free["i0"], 1)})
            state = with_intertwiners(state, [None, *intertwiners_of(state)[1:]])
        if self._alpha.correlates:
            means = np.sqrt(np.outer(self.centres, self.centres))
            state = state.correlate(self._alpha._replace(same=0).matrix() / (2 * means), self.centres)
        return state

    def dropped(self, free: Sequence[str], spins: Sequence[Any]) -> Complexes:
        """The factor that the labels in `free` lose, when they all take each of `spins` in turn, up to a constant."""
        if free[0] == "i0" and self.intertwiners != "gaussian":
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
    intertwiners: IntertwinerName | None = None,
    simplex: Any = None,
    orientation: Any = None,
) -> FactoredState:
    """Gaussians about one 4-simplex, which is the regular one with faces j0 unless given. The state carries √∏A_e.

    Args:
        model: BC, EPR, FK, BF, or either kind of EPRL.
        j0: In the model's own units, so a twice-spin for BC, EPR and FK. With a `simplex`, it multiplies the areas.
        alpha: The faces have exp(-δ·α·δ / 4), with δ = (j - its centre) / √(its centre). One number gives each the
            variance 2 centre / alpha, and `math.inf` freezes them. Three are the entries of α for one face, two of one
            tetrahedron, and others.
        cutoff: The window of each label, in its standard deviations.
        phase: Per unit of j, for the regular simplex. With Θ = arccos(-1/4), it is by default Θ + π for BC and FK,
            γ Θ for Riemannian EPRL with γ > 0, and otherwise Θ.
        intertwiners: "coherent" and "rovelli-speziale" follow their four faces, and bring the further phases that put
            the state on resonance. "gaussian" is the state of arXiv:0809.3190, and the default, except that the
            Lorentzian model, a `simplex` and an `orientation` take "coherent". FK lacks "rovelli-speziale".
        simplex: A pair (j, normals), as `lorentzian_simplex` gives, or a `ReggeGeometry` of one simplex. The state
            gets the phases of that simplex's own saddle point.
        orientation: Picks that saddle: 1 or -1, or for EPR, FK and Riemannian EPRL a pair of those, for the minus and
            the plus side. By default it is one that carries the Regge action.

    Returns:
        A `FactoredState`, for `model.contract` and its kin.

    >>> semiclassical_state(EPR(), j0=3, alpha=5)
    <FactoredState: j in 0...6, i in 0...7, normalized>
    >>> semiclassical_state(LorentzianEPRL(0.5), j0=4, alpha=5, simplex=lorentzian_simplex(5, 2))
    <CoherentState: j in 3...27.5, i in 0...55, normalized>
    """
    return Semiclassical(model, j0, alpha, cutoff, phase, intertwiners, simplex, orientation).state()
