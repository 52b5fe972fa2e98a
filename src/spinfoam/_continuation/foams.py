"""The complex critical points of a foam, which descend from a Regge geometry.

Each simplex has two real points, one for each orientation, and Spin(4) has that choice on each side. Any choice for
all the simplices is a **start**. The starts differ in their remainder, which is by how much they miss the
equations of the summed spins; paths.py turns that down to zero.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._foams.triangulations.triangulation import Name, face_name, skeleton_of
from .._geometry.regge import ReggeGeometry
from .._labels.annotations import Array
from .._recipes.saddles import SaddleRecipe
from .._results.numbers import checked_exp
from .._results.wrappers import AccuracyWarning, no_tuple_arithmetic
from .._running.blas import one_blas_thread
from .._running.warning import warn
from .foam_integrals import FoamIntegral
from .gauge import gauge_freedom
from .paths import PathEnd, PathError, SaddlePath, SingularHessianError, distinct
from .windings import Windings

_MOST_STARTS = 64  # up to which every start is looked at

# The logarithm of a term's size, over the largest term's.
_WORTH_FOLLOWING = math.log(1e-4)  # below which a term is left out
_NEEDED = math.log(1e-2)  # above which a path that fails leaves no answer


@no_tuple_arithmetic
class FoamSaddle(NamedTuple):
    """A critical point of a foam. Its share of the leading term is `coefficient * exp(1j * action)`.

    Attributes:
        action: A complex number, whose imaginary part is the exponent by which the term is suppressed.
        log_coefficient: The complex logarithm of `coefficient`, which a large foam needs.
        inner_spins: A mapping from the inner faces to their complex spins.
        orientations: The start that led here: 1 or −1 for each simplex, or a pair of those for EPR and Riemannian EPRL.
    """

    action: complex
    log_coefficient: complex
    inner_spins: dict[Name, complex]
    orientations: tuple[Any, ...]

    @property
    def coefficient(self) -> complex:
        """The factor of the term that varies as a power of the spins."""
        return checked_exp(self.log_coefficient, "this coefficient", "use log_coefficient")


def _read_starts(given: Any, size: int, sides: int, argument: str = "orientations") -> list[Array]:
    """A user's list of starts, checked, as arrays [simplex, free side] of signs, for a foam of `size` simplices."""
    shape = (size, sides) if sides > 1 else (size,)
    each = "a pair of them for each" if sides > 1 else "one for each"
    mend = f"1 or -1 for all the simplices, or {each} of the {size}"
    if argument == "orientations":
        problem = f"orientations is {given!r}; give a list of starts, such as [1, -1]. A start is {mend}"
    else:
        problem = f"{argument} is {given[0]!r}; write {mend}"
    try:
        starts = [np.broadcast_to(start, shape).reshape(size, sides) for start in given]
    except (TypeError, ValueError):
        raise ValueError(problem) from None
    if not starts or not all(np.isin(start, (1, -1)).all() for start in starts):
        raise ValueError(problem)
    return [start.astype(int) for start in starts]


def _all_starts(size: int, sides: int) -> list[Array]:
    """Every start; or if there are too many, those in which all simplices agree."""
    if 2 ** (size * sides) <= _MOST_STARTS:
        return [np.reshape(signs, (size, sides)) for signs in itertools.product((1, -1), repeat=size * sides)]
    warn(
        f"this foam has 2^{size * sides} choices of orientations, and only those in which all simplices agree are "
        "followed. The others may count as much; choose the starts with orientations=",
        AccuracyWarning,
    )
    return [np.tile(signs, (size, 1)) for signs in itertools.product((1, -1), repeat=sides)]


def _written(start: Array) -> tuple[Any, ...]:
    """A start as users write it: a sign, or a pair of signs, for each simplex."""
    return tuple(tuple(signs) if len(signs) > 1 else signs[0] for signs in start.tolist())


class FoamSaddles:
    """The critical points of one model on one foam, which descend from the real points of a geometry."""

    def __init__(self, recipe: SaddleRecipe, geometry: ReggeGeometry, fixed: Mapping[int, float]) -> None:
        """`fixed` has the ordinary spins of the held faces, and of the boundary unless those are its areas."""
        self._recipe = recipe
        self._foam = geometry.foam
        self._form = recipe.wedge_form
        skeleton = skeleton_of(geometry.foam)
        self._inner = [n for n, face in enumerate(skeleton.faces) if face.inner]
        self._is_lorentzian = geometry.is_lorentzian
        self._summed = summed = [face for face in self._inner if face not in fixed]
        self._integral = FoamIntegral(self._form, geometry, summed)
        self._windings = Windings(skeleton, summed, recipe.step / 2)
        areas = self._integral.areas
        given = [face for face in fixed if not skeleton.faces[face].inner]
        self._areas = areas * (sum(fixed[face] for face in given) / areas[given].sum() if given else 1)
        self.spins = self._areas.copy()
        self.spins[list(fixed)] = list(fixed.values())
        self._normal_phases = np.zeros(len(skeleton.faces))
        for node, normals in zip(skeleton.boundary, geometry.normals.values()):
            np.add.at(self._normal_phases, skeleton.legs(node), recipe.normal_phases(np.asarray(normals)))

    def _path(self, start: Array) -> SaddlePath:
        point = self._integral.start(start, self._areas)
        return SaddlePath(self._integral.exponent, point, self.spins, self._windings.offsets)

    def _refusal(self, error: PathError, start: Array) -> ValueError:
        """The error to show users for a path that failed.

        A path that heads for a gauge orbit may stall on the way, so any gauge freedom is named first.
        """
        opening = "this geometry has no leading term that can be trusted"
        is_like_bf = not self._is_lorentzian and bool((start == start[:, :1]).all())
        count, faces = gauge_freedom(skeleton_of(self._foam), self._summed, is_like_bf)
        if count:
            names = ", ".join(str(face_name(self._foam, face)) for face in faces)
            plural, fixable = "s" * (count > 1), len(faces)
            if fixable < count:
                mend = f"Its summed faces fix only {fixable}; hold them all with inner=, in a geometry that is curved"
            else:
                mend = f"Hold the face{plural} {names} with inner="
            directions = f"{count} gauge direction{plural}"
            return ValueError(f"{opening}: its foam has {directions}, along which the Hessian is singular. {mend}")
        return ValueError(
            f"{opening}: for the orientations {_written(start)}, {error}. Give a geometry that is nearer to flat and "
            "to the boundary's spins, hold some faces with inner=, or choose other starts with orientations="
        )

    def _followed(self, start: Array) -> PathEnd:
        try:
            end = self._path(start).followed()
        except PathError as error:
            raise self._refusal(error, start) from None
        assert end is not None
        return end

    def _those_that_count(self, starts: list[Array]) -> list[tuple[Array, PathEnd]]:
        """The starts whose terms matter, each with the end of its path.

        They are followed from the most promising on, each for as long as it can still matter.
        """
        paths = list(map(self._path, starts))
        estimates = [path.estimate() for path in paths]
        best, ends, failures = -math.inf, {}, {}
        for n in sorted(range(len(starts)), key=lambda n: -estimates[n]):
            if estimates[n] < best + _WORTH_FOLLOWING:
                break
            try:
                if end := paths[n].followed(best + _WORTH_FOLLOWING):
                    ends[n], best = end, max(best, paths[n].log_size)
            except SingularHessianError as error:
                raise self._refusal(error, starts[n]) from None
            except PathError as error:
                failures[n] = error
        for n, failure in failures.items():
            if not paths[n].log_size < best + _NEEDED:
                raise self._refusal(failure, starts[n])
        return [(starts[n], ends[n]) for n in sorted(ends) if paths[n].log_size >= best + _WORTH_FOLLOWING]

    def phases(self, orientation: Any) -> Array:
        """The angle by which the term of one start turns, for each unit of the spin of each boundary face."""
        (start,) = _read_starts([orientation], len(self._foam), self._form.free_sides, argument="orientation")
        try:
            with one_blas_thread(self._integral.exponent.count):
                return np.asarray(self._path(start).phases() + self._normal_phases)
        except PathError as error:
            raise self._refusal(error, start) from None

    def saddles(self, orientations: Any) -> list[FoamSaddle]:
        """The points that descend from the starts in `orientations`. None stands for all the starts that count."""
        shape = len(self._foam), self._form.free_sides
        with one_blas_thread(self._integral.exponent.count):
            if orientations is None:
                found = self._those_that_count(_all_starts(*shape))
            else:
                found = [(start, self._followed(start)) for start in _read_starts(orientations, *shape)]
        log_density, saddles = self._windings.log_density(self.spins), []
        for n in distinct(self._integral.exponent, [end for _, end in found]):
            start, (point, action, log_coefficient, *_) = found[n]
            action += float(self._normal_phases @ self.spins)
            amplitudes = self._recipe.face_amplitude(point.spins[self._inner] * 2 / self._recipe.step)
            log_coefficient += log_density + np.log(amplitudes).sum() + self._integral.log_frame_measure(point.spins)
            spins = {face_name(self._foam, face): complex(point.spins[face]) for face in self._inner}
            saddles.append(FoamSaddle(action, complex(log_coefficient), spins, _written(start)))
        return saddles
