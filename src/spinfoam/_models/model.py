"""The base of all models, and the one way for other code to ask for a model's recipe."""

from typing import Any

import gmpy2
import numpy as np
from numpy.typing import ArrayLike

from .._labels import spins
from .._labels.annotations import Complexes, Spins
from .._labels.batches import Labels
from .._labels.normals import checked_normals
from .._recipes.recipe import Feature, Recipe
from .._recipes.riemannian import RiemannianRecipe
from .._results.numbers import insulated
from .boundary_states import BoundaryStateCalls, riemannian_recipe
from .fixed_spin_defaults import FixedSpinDefaults
from .foams import FoamCalls
from .saddles import SaddleCalls


class Model(BoundaryStateCalls, FoamCalls, SaddleCalls, FixedSpinDefaults):
    """The base of all models. A call that a model lacks raises NotImplementedError.

    A model gives an amplitude to each face (`face`), each tetrahedron (`edge`) and each 4-simplex (`vertex`) of a
    triangulation. `state_sum` sums their product over the spins, and `contract` sums one vertex against a state.

    Spins are in the model's own units. For BC, EPR and FK a face labelled j carries (j/2, j/2), so j is
    a whole number, a twice-spin. Every other label, and the j of the other models, is an ordinary spin.

    >>> isinstance(LorentzianEPRL(1.2), Model)
    True
    """

    def face(self, j: Spins, *, exact: bool = False) -> Any:
        """The face amplitude A_f: the dimension of the representation on a face, for each j.

        For BC, EPR and FK, j is a twice-spin, and otherwise an ordinary spin. `exact` gives a fraction, a gmpy2.mpq.

        Returns:
            A float, or an array of them for a batch.

        >>> BC().face(2), BF().face(2)
        (9.0, 5.0)
        """
        unit = self._recipe.labels.units["j"]
        twice = spins.twice(spins.check(j, "j", unit), unit)
        dimension = np.asarray(self._recipe.face_amplitude(twice / self._recipe.step))
        if exact and self._recipe.coupling.largest_spin is not None:
            raise ValueError(f"a face amplitude of {self!r} is not rational; leave exact=True out")
        if exact:
            return np.frompyfunc(gmpy2.mpq, 1, 1)(dimension)
        return dimension if dimension.ndim else float(dimension)

    @insulated
    def coherent_intertwiner(self, j: Spins, normals: ArrayLike) -> Complexes:
        """The components of one Livine-Speziale intertwiner, for BF, EPR, FK and both kinds of EPRL.

        This is the coherent state of a tetrahedron whose four faces have the spins j and the given normals. The j are
        twice-spins for EPR and FK, and each normal is a unit vector or its polar angles (θ, φ).

        The components are on the unit-norm intertwiners that couple the first two faces to the last two, in increasing
        order. FK's are on its states (i, four k), in the order of a `FoamSum`'s axis.

        The normals go in the order of the faces. For a state sum, that is `foam.faces_of(tetrahedron)`. For axis e
        of `vertex_tensor`, it is towards the tetrahedra e + 1, … e + 4 mod 5, and **not** the increasing order of
        `coherent_vertex`: take `numpy.roll(normals[e], -e, axis=0)` of that call's normals.

        Returns:
            A complex array, with an entry for each intertwiner.

        >>> abs(BF().coherent_intertwiner(0.5, regular_normals()[0])).round(4)
        array([0.3333, 0.3333])
        """
        recipe = self._recipe.require(Feature.COHERENT)
        faces = spins.single_row(j, "j", recipe.labels.units["j"], 4)
        return recipe.intertwiners.coherent_components(faces, checked_normals(normals, (4,)))

    @property
    def _parameters(self) -> dict[str, Any]:
        """What tells this model from the others of its class, as plain numbers and strings."""
        return {}

    def __repr__(self) -> str:
        return f"{self._recipe.labels.model}()"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(repr(self))


def labels_of(model: Model) -> Labels:
    return model._recipe.labels


def any_recipe_for(model: Any, feature: Feature) -> Recipe:
    """A model's recipe, which must offer a feature."""
    if not isinstance(model, Model):
        raise TypeError(f"model is {model!r}; give an instance, such as spinfoam.EPR()")
    return model._recipe.require(feature)


def recipe_for(model: Model, feature: Feature) -> RiemannianRecipe:
    """A model's recipe, for a feature that only Riemannian models offer."""
    any_recipe_for(model, feature)
    return riemannian_recipe(model, feature)
