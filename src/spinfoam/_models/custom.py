"""A model that a user builds from plain functions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._foams.network.reader import ModelWeights
from .._labels import spins
from .._labels.annotations import Spins
from .._labels.spins import HALF
from .._labels.user_calls import called, name_of, require_function
from .._recipes.custom import CustomRecipe, ScalarRecipe
from .._recipes.recipe import Recipe
from .._recipes.user_functions import SimplexFunction
from .._results.weights import rational
from .model import Model
from .overrides import own_face


class CustomModel(Model):
    """A spin foam model with your own amplitudes. It has `state_sum`, `monte_carlo` and `wave_function`.

    Spins are ordinary spins, and any amplitude may be complex. Within one sum and one process, `vertex` is called once
    for each set of ten spins. Several threads may call it at once, unless you give the sum threads=1.

    Args:
        vertex: The amplitude of a 4-simplex, as a function of a tuple j of ten spins that couple. They are in the order
            that `BF.vertex` takes, and tetrahedron e is opposite the simplex's vertex e. The function returns an array
            with the shape and basis of `BF().vertex_tensor(j, normalized=True).values`, or one number if there are no
            intertwiners.
        face: The amplitude of an inner face, as a function of its spin. The default is 2j + 1.
        edge: The amplitude of an inner tetrahedron, as a symmetric function of its four spins. The default is 1.
        intertwiners: Whether each tetrahedron has an SU(2) intertwiner, as in BF, or none, as in BC.
        symmetric: A promise that no renumbering of a simplex changes the vertex, so that sums may use the foam's
            symmetries. A sum tests the promise on some samples, and raises ValueError if it is broken.
        key: A name for the model, in checkpoints and in `to_xarray`.

    >>> def damped(j):
    ...     return 0.5 ** sum(j) * BF().vertex_tensor(j, normalized=True).values
    >>> round(CustomModel(damped, symmetric=True).state_sum(Triangulation.named("sphere"), 0.5), 6)
    2.925289
    """

    def __init__(
        self,
        vertex: Callable[[tuple[float, ...]], Any],
        face: Callable[[float], Any] | None = None,
        edge: Callable[[float, float, float, float], Any] | None = None,
        intertwiners: bool = True,
        symmetric: bool = False,
        key: str | None = None,
    ) -> None:
        require_function(vertex, "vertex", "a simplex's ten spins")
        for argument, function, of_what in (("face", face, "one spin"), ("edge", edge, "four spins")):
            if function is not None:
                require_function(function, argument, of_what)
        for argument, flag in (("intertwiners", intertwiners), ("symmetric", symmetric)):
            if not isinstance(flag, bool | np.bool_):
                raise TypeError(f"{argument} is {flag!r}; write True or False")
        if key is not None and not isinstance(key, str):
            raise TypeError(f"key is {key!r}; give a string")
        self._vertex = vertex
        self._face = face
        self._edge = edge
        self._has_intertwiners = bool(intertwiners)
        self._is_symmetric = bool(symmetric)
        self._key = key

    def __repr__(self) -> str:
        return f"CustomModel({', '.join(f'{name}={value!r}' for name, value in self._parameters.items())})"

    @property
    def _parameters(self) -> dict[str, Any]:
        functions = {"vertex": self._vertex, "face": self._face, "edge": self._edge}
        names = {role: name_of(own) for role, own in functions.items() if own is not None}
        flags = {"intertwiners": self._has_intertwiners, "symmetric": self._is_symmetric}
        return names | flags | ({} if self._key is None else {"key": self._key})

    @property
    def _recipe(self) -> Recipe:
        function = SimplexFunction(
            self._vertex, name="vertex", unit=HALF, step=1, has_axes=self._has_intertwiners, user_key=self._key
        )
        return (CustomRecipe if self._has_intertwiners else ScalarRecipe)(function, self._is_symmetric)

    def _own_weights(self, exact: bool) -> ModelWeights:
        return ModelWeights(own_face(self, exact) or self._face, self._edge)

    def face(self, j: Spins, *, exact: bool = False) -> Any:
        """The model's face amplitude, for each j. `exact` gives an exact fraction, a gmpy2.mpq.

        Returns:
            A number, or an array of them for a batch.

        >>> CustomModel(lambda j: 1, face=lambda j: (2 * j + 1) ** 2, intertwiners=False).face(1)
        9.0
        """
        if self._face is None:
            return super().face(j, exact=exact)
        labels = spins.twice(spins.check(j, "j", HALF), HALF) / 2
        values = [called(self._face, "face", spin) for spin in labels.ravel().tolist()]
        array = np.array([rational(value, "face") for value in values], object) if exact else np.array(values) + 0.0
        return array.reshape(labels.shape) if labels.ndim else array.item()
