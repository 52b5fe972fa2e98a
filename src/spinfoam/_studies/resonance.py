"""The phases that put a boundary state on resonance with one saddle point of the vertex.

With fixed normals, a saddle's term turns by some angle for each unit of each face's spin. A sum over the spins is large
only if the state turns the other way.
"""

import cmath
import functools
import itertools
import math
from typing import Any

import numpy as np

from .._foams.triangulations.triangulation import Triangulation
from .._geometry.regge import ReggeGeometry
from .._labels.annotations import Array
from .._labels.coupling import channels
from .._labels.graphs import Permutation
from .._labels.normals import checked_normals
from .._labels.pent import DIHEDRAL, NODES, PAIRS, PENT
from .._labels.reals import positive_real
from .._recipes.bf import BFRecipe
from .._recipes.recipe import Recipe
from .._recipes.saddles import SaddleRecipe
from .._saddles.critical_points import (
    NoCriticalPointError,
    areas_by_tetrahedron,
    by_orientation,
    critical_points,
    frames_of,
    on_faces_of,
)
from .._saddles.terms import face_phases
from .._states.intertwiners import ROVELLI_SPEZIALE, components

# The normals of a regular tetrahedron, P pair first. A half turn about z reverses their order, so the ring is its own
# transpose.
_X, _Z = math.sqrt(2 / 3), math.sqrt(1 / 3)
_NORMALS = ((_X, 0.0, _Z), (0.0, -_X, -_Z), (0.0, _X, -_Z), (-_X, 0.0, _Z))
REGULAR_NORMALS = [[_NORMALS[(other - e) % 5 - 1] for other in NODES if other != e] for e in NODES]

_SIXTHS = 6  # all the regular tetrahedron's own phases are multiples of π over this
_LARGE_FACE = 60  # a twice-spin at which a coherent intertwiner is near enough to its limit to tell those multiples
PHASE_DECIMALS = 9  # a checkpoint hashes the phases, whose last bits depend on the machine
_SAME_LENGTH = 1e-9  # two squared lengths count as equal if their ratio is this near to 1


class BoundarySimplex:
    """The spins and normals on which a state is centred.

    Attributes:
        areas: Its ten faces.
        normals: As `coherent_vertex` takes them.
    """

    def __init__(self, given: Any) -> None:
        """`given` is a pair (j, normals), or a `ReggeGeometry` of one simplex."""
        if isinstance(given, ReggeGeometry):
            if len(given.foam) > 1:
                raise ValueError(
                    f"simplex is a geometry of {len(given.foam)} simplices; give one of them, as geometry.vertex(0), "
                    "or use semiclassical_boundary for the whole foam"
                )
            given = given.vertex()
        if not (isinstance(given, tuple | list) and len(given) == 2):
            raise TypeError(f"simplex is {given!r}; give a pair (j, normals), such as lorentzian_simplex(5, 2)")
        j, normals = given
        if np.shape(j) not in ((), (len(PAIRS),)):
            raise ValueError(f"simplex has a j of shape {np.shape(j)}; give ten areas, or one number for all")
        areas = np.broadcast_to(np.asarray(j, object), len(PAIRS))
        self.areas = np.array([positive_real(area, f"simplex's j[{n}]") for n, area in enumerate(areas)])
        self.normals = checked_normals(normals, name="simplex's normals")
        self._unit_normals = self.normals / np.linalg.norm(self.normals, axis=2, keepdims=True)

    def _eigenvalues(self, has_boosts: bool) -> list[Array]:
        """The eigenvalues λ on the faces, for each of the one or two critical points."""
        try:
            points = critical_points(self.areas, self._unit_normals, frames_of(self._unit_normals), has_boosts)
        except NoCriticalPointError as error:
            raise ValueError(f"simplex has no saddle point in this model: {error.reason}. {error.advice}") from None
        return [point.eigenvalues for point in points]

    @functools.cached_property
    def _geometry(self) -> ReggeGeometry:
        """The simplex that has these tetrahedra, for data that have two critical points."""
        squares = {}
        for e, vectors in enumerate(areas_by_tetrahedron(self.areas)[..., None] * self._unit_normals):
            opposite = dict(zip(PENT.vertices_without(e), vectors))  # each face, by the vertex that it lacks
            squared_volume = 2 / 9 * abs(np.linalg.det(vectors[:3]))
            for first, second in itertools.combinations(opposite, 2):
                along = np.cross(opposite[first], opposite[second])
                squares[PENT.vertices_without(e, first, second)] = 4 / 9 * (along @ along) / squared_volume
        return ReggeGeometry(Triangulation([NODES]), squares)

    def resonant_phases(self, recipe: Recipe, orientation: Any) -> list[float]:
        """The phase per unit of each face's j that cancels one saddle's.

        An orientation of None stands for the usual one.
        """
        if not isinstance(recipe, SaddleRecipe):  # BC's vertex has the Regge action, and the sign (-1)^S
            (sign,) = _signs(-1 if orientation is None else orientation, 1)
            if len(self._eigenvalues(has_boosts=False)) < 2:
                raise ValueError("simplex is a vector geometry, which has no Regge action; give BC a true simplex")
            return [math.pi - sign * (math.pi - angle) for angle in self._geometry.dihedral_angles[0].tolist()]
        form = recipe.wedge_form
        signs = recipe.usual_orientation if orientation is None else _signs(orientation, form.free_sides)
        eigenvalues: Any = self._eigenvalues(form.has_boosts)
        if eigenvalues[1:]:
            eigenvalues = by_orientation(eigenvalues, self._geometry.dihedral_angles[0], self._geometry.is_lorentzian)
        chosen = [eigenvalues[0 if sign > 0 else -1] for sign in signs]
        phases = face_phases(form, frames_of(self._unit_normals), chosen)
        phases += on_faces_of(recipe.normal_phases(self.normals))
        return [-round(phase, PHASE_DECIMALS) for phase in phases.tolist()]

    def rotations(self) -> list[Permutation]:
        """The even relabellings that keep the simplex, and so each of its saddles."""
        if len(self._eigenvalues(has_boosts=True)) < 2:
            return [PENT.identity]
        squares, found = self._geometry.squared_lengths, []
        for order in PENT.relabellings():
            moved = (squares[min(order[a], order[b]), max(order[a], order[b])] / x for (a, b), x in squares.items())
            swaps = sum(first > second for first, second in itertools.combinations(order, 2))
            if swaps % 2 == 0 and all(abs(ratio - 1) < _SAME_LENGTH for ratio in moved):
                found.append(order)
        return found


def _signs(orientation: Any, sides: int) -> list[int]:
    """An orientation, checked, as one sign for each free side of the model."""
    signs = list(orientation) if isinstance(orientation, tuple | list) else [orientation] * sides
    if len(signs) != sides or not all(isinstance(sign, int | np.integer) and abs(sign) == 1 for sign in signs):
        mend = "1 or -1" + ", or a pair of those for the minus and the plus side" * (sides > 1)
        raise ValueError(f"orientation is {orientation!r}; write {mend}")
    return list(map(int, signs))


def _sixths(angle: float) -> int:
    """An angle as the nearest whole number of sixths of π."""
    return round(angle * _SIXTHS / math.pi)


@functools.cache
def regular_frame_phases() -> list[float]:
    """What each face needs beside the Regge action's phase, if every tetrahedron has the `REGULAR_NORMALS`.

    A half-whole spin tells phases apart modulo 4π. But 2π on the four faces of a tetrahedron changes nothing, and that
    freedom makes them all as small as they can be.
    """
    phases = BoundarySimplex((1, REGULAR_NORMALS)).resonant_phases(BFRecipe(), None)
    counts = np.array([_sixths(phase - DIHEDRAL) for phase in phases])
    choices = []
    for turns in itertools.product((0, 2 * _SIXTHS), repeat=len(NODES)):
        choices.append(((counts + [turns[a] + turns[b] for a, b in PAIRS]) % (4 * _SIXTHS)).tolist())
    return [count * math.pi / _SIXTHS for count in min(choices, key=sum)]


@functools.cache
def regular_leg_phases() -> list[float]:
    """The phase, per unit of each face, of a regular tetrahedron's coherent intertwiner over Rovelli and Speziale's."""

    def phase_with(*raised: int) -> float:
        """The phase between the two intertwiners, with the faces on some legs raised by ½ each."""
        faces = [_LARGE_FACE + raised.count(leg) for leg in range(4)]
        spins = [min(channels(*faces), key=lambda twice: abs(twice - 2 * _LARGE_FACE / math.sqrt(3)))]
        coherent, other = (components(own, [[n] for n in faces], spins).values for own in (_NORMALS, ROVELLI_SPEZIALE))
        return cmath.phase(coherent.item() / other.item())

    # The remainders bring the first phase between -π and π, and the others between -2π and 2π.
    first = (_sixths(phase_with(0, 0) - phase_with()) + _SIXTHS) % (2 * _SIXTHS) - _SIXTHS
    others = (_sixths(2 * (phase_with(0, leg) - phase_with())) - first for leg in (1, 2, 3))
    counts = [first, *((count + 2 * _SIXTHS) % (4 * _SIXTHS) - 2 * _SIXTHS for count in others)]
    return [count * math.pi / _SIXTHS for count in counts]
