"""The calls of a model that give the asymptotics of its coherent vertex."""

import abc
import cmath
import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._labels import spins
from .._labels.annotations import Spins
from .._labels.normals import checked_normals
from .._recipes.recipe import Feature, Recipe
from .._recipes.saddles import SaddleRecipe
from .._results.numbers import insulated, out_of_range
from .._results.wrappers import AccuracyWarning, SignedLog
from .._running.warning import warn
from .._saddles.critical_points import NoCriticalPointError
from .._saddles.terms import GaussianTerm, Saddle
from .overrides import warn_of_ignored

_LARGEST_TWICE_SPIN = 2**53  # up to which a double tells whole spins from half-whole ones
_PHASE_NOISE = 1e-14  # in an action, for each unit of the largest spin
_NOTICEABLE = 1e-3  # radians
_LEAST_LOG = -708  # of a double that has all its bits


def _exponential(log: complex, what: str) -> complex:
    if -math.inf < log.real < _LEAST_LOG:
        raise out_of_range(what, log.real / math.log(2), "pass log=True to saddle_vertex")
    return cmath.exp(log)


class SaddleCalls(abc.ABC):
    @property
    @abc.abstractmethod
    def _recipe(self) -> Recipe: ...

    def _gaussian_terms(self, j: Spins, normals: ArrayLike) -> list[GaussianTerm]:
        warn_of_ignored(self)
        recipe = self._recipe.require(Feature.SADDLES)
        assert isinstance(recipe, SaddleRecipe)
        faces = spins.check(j, "j", dataclasses.replace(recipe.labels.units["j"], most=_LARGEST_TWICE_SPIN), 10)
        if faces.ndim > 1:
            raise ValueError(f"j has shape {faces.shape}, but this takes no batch; give one number or 10")
        if not faces.all():
            raise ValueError(f"j[{faces.argmin()}] is 0, and a saddle point needs every spin large; write one above 0")
        vectors = checked_normals(normals)
        terms = recipe.gaussian_terms(faces.astype(float), vectors / np.linalg.norm(vectors, axis=2, keepdims=True))
        if (noise := _PHASE_NOISE * faces.max() * recipe.phase_rate) > _NOTICEABLE:
            warn(f"at j = {faces.max():g}, rounding moves the actions by up to {noise:.1g} radians", AccuracyWarning)
        return terms

    @insulated
    def saddles(self, j: Spins, normals: ArrayLike) -> list[Saddle]:
        """A list of the critical points of `coherent_vertex`, for BF, EPR and both kinds of EPRL.

        The arguments are those of that call, but the spins may be of any size. A simplex has two points, and a vector
        geometry has one. EPR and Riemannian EPRL have one for each pair of those. Other data have none, and their
        list is empty, with a warning if they are only mirrored or rounded. A degenerate point raises ValueError.

        >>> first, second = BF().saddles(10, regular_normals())
        >>> f"{abs(first.coefficient):.3e}"
        '4.676e-10'
        """
        try:
            terms = self._gaussian_terms(j, normals)
        except NoCriticalPointError as error:
            if error.is_likely_a_slip:
                warn(str(error))
            return []
        return [Saddle(action, _exponential(log, "a coefficient"), elements) for action, log, elements in terms]

    @insulated
    def saddle_vertex(self, j: Spins, normals: ArrayLike, *, log: bool = False) -> Any:
        """The leading term of `coherent_vertex` at large spin, phase included: the sum over its `saddles`.

        It is a complex number, or with `log` a SignedLog whose sign is the phase. The Lorentzian one is that of
        infinitely many shells. Data with no critical point, or a degenerate one, raise a ValueError that says why.

        >>> ratio = BF().coherent_vertex(10, regular_normals()) / BF().saddle_vertex(10, regular_normals())
        >>> round(ratio.real, 2)
        0.88
        """
        try:
            terms = self._gaussian_terms(j, normals)
        except NoCriticalPointError as error:
            raise ValueError(str(error)) from None
        top = max(term.log_coefficient.real for term in terms)
        if top == -math.inf:
            return SignedLog(0j, top) if log else 0j
        total = sum(cmath.exp(term.log_coefficient - top) * cmath.exp(1j * term.action) for term in terms)
        phase, size = (total / abs(total), top + math.log(abs(total))) if total else (0j, -math.inf)
        return SignedLog(phase, size) if log else phase * _exponential(size, "the leading term")
