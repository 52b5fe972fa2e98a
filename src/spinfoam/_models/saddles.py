"""The calls of a model that give the asymptotics of its coherent vertex, and of its foams."""

import abc
import cmath
import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._continuation.foams import FoamSaddle, FoamSaddles
from .._continuation.vertices import complex_terms
from .._foams.triangulations.face_spins import read_face_spins, require_boundary
from .._geometry.regge import ReggeGeometry
from .._labels import spins
from .._labels.annotations import Spins
from .._labels.normals import checked_normals
from .._labels.pent import COUNTS
from .._labels.reals import positive_real
from .._recipes.recipe import Feature, Recipe
from .._recipes.saddles import SaddleRecipe
from .._results.numbers import checked_exp, insulated
from .._results.wrappers import AccuracyWarning, SignedLog
from .._running.warning import warn
from .._saddles.critical_points import NoCriticalPointError, on_faces_of
from .._saddles.terms import GaussianTerm, Saddle, copies_cancel, real_terms
from .overrides import own_face, warn_of_ignored

RealSpins = float | Mapping[Any, float] | None  # one spin for all faces, or one for each

_LARGEST_TWICE_SPIN = 2**53  # up to which a double tells whole spins from half-whole ones
_PHASE_NOISE = 1e-14  # the rounding error of an action, for each unit of the largest spin
_NOTICEABLE = 1e-3  # the error of an action, in radians, above which a warning is given


def _warn_of_rounding(recipe: SaddleRecipe, largest: float, simplices: int = 1) -> None:
    if (noise := _PHASE_NOISE * largest * recipe.phase_rate * simplices) > _NOTICEABLE:
        warn(f"at j = {largest:g}, rounding moves the actions by up to {noise:.1g} radians", AccuracyWarning)


def _leading_term(terms: Sequence[GaussianTerm | FoamSaddle], log: bool, call: str) -> Any:
    """The sum of some saddles' terms, as a complex number or a SignedLog. An overflow's message names the `call`."""
    exponents = [term.log_coefficient - term.action.imag for term in terms]
    top = max(exponent.real for exponent in exponents)
    if top == -math.inf:
        return SignedLog(0j, top) if log else 0j
    total = sum(cmath.exp(own - top) * cmath.exp(1j * term.action.real) for own, term in zip(exponents, terms))
    phase, log_modulus = (total / abs(total), top + math.log(abs(total))) if total else (0j, -math.inf)
    if log:
        return SignedLog(phase, log_modulus)
    return phase * checked_exp(log_modulus, "the leading term", f"pass log=True to {call}")


def check_geometry(geometry: Any, recipe: SaddleRecipe) -> None:
    """Refuses a geometry that has no leading term in a model."""
    if not isinstance(geometry, ReggeGeometry):
        raise TypeError(f"geometry is {geometry!r}; give a ReggeGeometry(foam, squared_lengths)")
    if geometry.foam.dimension != 4:
        raise ValueError("geometry has three dimensions; give one in four, or use PonzanoRegge().saddle_vertex")
    if not geometry.foam.boundary_tetrahedra:
        raise ValueError("geometry is closed, and a leading term needs a boundary; take one simplex out of its foam")
    if geometry.is_lorentzian and not recipe.wedge_form.has_boosts:
        raise ValueError(f"geometry is Lorentzian, and {recipe.labels.model} is not; use LorentzianEPRL")


class SaddleCalls(abc.ABC):
    @property
    @abc.abstractmethod
    def _recipe(self) -> Recipe: ...

    def _saddle_recipe(self) -> SaddleRecipe:
        warn_of_ignored(self)
        recipe = self._recipe.require(Feature.SADDLES)
        assert isinstance(recipe, SaddleRecipe)
        return recipe

    def _gaussian_terms(self, j: Spins, normals: ArrayLike, is_complex: bool) -> list[GaussianTerm]:
        """Check the data of one coherent vertex, and give the term of each of its real or complex critical points."""
        recipe = self._saddle_recipe()
        any_size = dataclasses.replace(recipe.labels.units["j"], most=_LARGEST_TWICE_SPIN)
        faces = spins.check(j, "j", any_size, COUNTS["j"])
        if faces.ndim > 1:
            raise ValueError(f"j has shape {faces.shape}, but this takes no batch; give one number or 10")
        if not faces.all():
            raise ValueError(f"j[{faces.argmin()}] is 0, and a saddle point needs every spin large; write one above 0")
        vectors = checked_normals(normals)
        vectors = vectors / np.linalg.norm(vectors, axis=2, keepdims=True)
        terms = (complex_terms if is_complex else real_terms)(recipe.wedge_form, faces.astype(float), vectors)
        if normals_phase := float(on_faces_of(recipe.normal_phases(vectors)) @ faces):
            terms = [term._replace(action=term.action + normals_phase) for term in terms]
        _warn_of_rounding(recipe, faces.max())
        if copies_cancel(faces / (recipe.step / 2)):
            return [term._replace(log_coefficient=-math.inf) for term in terms]
        return terms

    @insulated
    def saddles(self, j: Spins, normals: ArrayLike, *, complex: bool = False) -> list[Saddle]:
        """The critical points of `coherent_vertex`, for BF, EPR, FK and both kinds of EPRL.

        The coherent vertex is an integral over group elements. At large spins it is dominated by its critical points,
        or saddles, where the integrand is stationary and largest. The arguments are those of `coherent_vertex`, but
        the spins may be of any size.

        Spins and normals that describe a 4-simplex have two points. A vector geometry, whose tetrahedra close and can
        be turned to meet although their shapes do not match, has one. EPR, FK and Riemannian EPRL choose one of those
        on each side of Spin(4), so they have a point for each pair. Other data have none, and their list is empty,
        with a warning if they are only mirrored or rounded. A degenerate point raises ValueError.

        With `complex`, the data need only be near a geometry, and their tetrahedra need not close. That geometry's
        points are then followed to complex group elements, and their actions are complex.

        Returns:
            A list of `Saddle`.

        >>> first, second = BF().saddles(10, regular_normals())
        >>> f"{abs(first.coefficient):.3e}"
        '4.676e-10'
        """
        try:
            terms = self._gaussian_terms(j, normals, complex)
        except NoCriticalPointError as error:
            if error.is_likely_a_slip:
                warn(str(error))
            return []
        mend = "pass log=True to saddle_vertex"
        return [Saddle(action, checked_exp(log, "a coefficient", mend), elements) for action, log, elements in terms]

    @insulated
    def saddle_vertex(self, j: Spins, normals: ArrayLike, *, log: bool = False, complex: bool = False) -> Any:
        """The leading term of `coherent_vertex` at large spin, phase included: the sum over its `saddles`.

        It is a complex number, or with `log` a SignedLog whose sign is the phase. The Lorentzian one is that of
        infinitely many shells. Data with no critical point, or a degenerate one, raise a ValueError that says why.
        With `complex`, data near a geometry have a leading term too, which falls exponentially with the spins.

        >>> ratio = BF().coherent_vertex(10, regular_normals()) / BF().saddle_vertex(10, regular_normals())
        >>> round(ratio.real, 2)
        0.88
        """
        try:
            return _leading_term(self._gaussian_terms(j, normals, complex), log, "saddle_vertex")
        except NoCriticalPointError as error:
            raise ValueError(str(error)) from None

    @insulated
    def foam_saddles(
        self, geometry: ReggeGeometry, *, boundary: RealSpins = None, inner: RealSpins = None, orientations: Any = None
    ) -> list[FoamSaddle]:
        """The critical points of a foam's amplitude that descend from a geometry, which may be curved.

        This is for BF, EPR, FK and both kinds of EPRL. The search starts from a real critical point of each simplex,
        and follows it along a path to a point of the whole foam, which is complex in general. Other points may count
        too, and are not found. A path that meets a caustic (where two points merge), a singular Hessian, or a term
        that would grow with the spins raises a ValueError that says why.

        Args:
            geometry: The `ReggeGeometry` that gives the foam, the boundary's normals, and the points to start from.
            boundary: One spin for all boundary faces, or a mapping from each. Any positive numbers will do, if they are
                roughly in proportion to the geometry's areas. By default they are those areas.
            inner: Spins at which to hold some inner faces.
            orientations: A list of the starts to follow. A start gives each simplex an orientation: write 1 or -1 for
                all the simplices, or one of those for each. In EPR, FK and Riemannian EPRL an orientation is a pair,
                for the minus and the plus side. By default, every start that can add to the leading term is followed.
                If there are over 64 to choose from, only those in which all simplices agree are taken, with a warning.

        Returns:
            A list of `FoamSaddle`.

        >>> geometry = ReggeGeometry(Triangulation.named("star"), 1)
        >>> saddle, = BF().foam_saddles(geometry, boundary=20, orientations=[1])
        >>> saddle.orientations
        (1, 1, 1, 1, 1, 1)
        """
        recipe = self._saddle_recipe()
        check_geometry(geometry, recipe)
        if own_face(self) and geometry.foam.inner_faces:
            raise ValueError(
                f"{type(self).__name__} overrides face, which is unknown at complex spins; use the library's model, "
                "and weigh each of its foam_saddles at their inner_spins"
            )
        fixed = read_face_spins(geometry.foam, boundary, "boundary", inner=False, read=positive_real)
        if boundary is not None:
            require_boundary(geometry.foam, fixed)
        fixed |= read_face_spins(geometry.foam, inner, "inner", inner=True, read=positive_real)
        search = FoamSaddles(recipe, geometry, fixed)
        saddles = search.saddles(orientations)
        _warn_of_rounding(recipe, search.spins.max(), len(geometry.foam))
        return saddles

    def saddle_sum(
        self,
        geometry: ReggeGeometry,
        *,
        boundary: RealSpins = None,
        inner: RealSpins = None,
        orientations: Any = None,
        log: bool = False,
    ) -> Any:
        """The leading term of `state_sum` at large spin, phase included: the sum over the `foam_saddles`.

        It approximates the state sum with no cutoff, whose boundary tetrahedra have coherent intertwiners with the
        geometry's normals. The arguments are those of `foam_saddles`.

        Returns:
            A complex number, or with `log` a SignedLog whose sign is the phase.

        >>> geometry = ReggeGeometry(Triangulation([(0, 1, 2, 3, 4), (1, 2, 3, 4, 5)]), 1)
        >>> exact = BF().state_sum(geometry.foam, boundary=20, normals=geometry.normals)
        >>> round(abs(complex(exact) / BF().saddle_sum(geometry, boundary=20)), 1)
        0.9
        """
        saddles = self.foam_saddles(geometry, boundary=boundary, inner=inner, orientations=orientations)
        return _leading_term(saddles, log, "saddle_sum")
