"""The complex critical points of a foam, which descend from a Regge geometry.

Each simplex has two real points, one for each orientation, and Spin(4) has that choice on each side. Any choice for
all the simplices is a **start**. The starts differ in the remainder that they leave on the summed faces.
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
from .._running.warning import warn
from .foam_integrals import FoamIntegral
from .paths import PathEnd, PathError, SaddlePath, SingularHessianError, distinct
from .windings import Windings

_MOST_STARTS = 64  # that are all looked at

# The logarithm of a start's estimated term, over the largest term.
_WORTH_FOLLOWING = math.log(1e-5)
_NEEDED = math.log(1e-2)  # above which a path that fails leaves no answer
_CAUTION = 0.5  # the share of an estimated suppression that is believed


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


def _read_starts(given: Any, size: int, sides: int) -> list[Array]:
    """Arrays [simplex, free side] of signs."""
    shape = (size, sides) if sides > 1 else (size,)
    each = "a pair of them for each" if sides > 1 else "one for each"
    mend = f"give a list of starts, such as [1, -1]. A start is 1 or -1 for all the simplices, or {each} of the {size}"
    try:
        starts = [np.broadcast_to(start, shape).reshape(size, sides) for start in given]
    except (TypeError, ValueError):
        raise ValueError(f"orientations is {given!r}; {mend}") from None
    if not starts or not all(np.isin(start, (1, -1)).all() for start in starts):
        raise ValueError(f"orientations is {given!r}; {mend}")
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
    return tuple(tuple(signs) if signs[1:] else signs[0] for signs in start.tolist())


class FoamSaddles:
    def __init__(self, recipe: SaddleRecipe, geometry: ReggeGeometry, fixed: Mapping[int, float]) -> None:
        """`fixed` has the ordinary spins of the held faces, and of the boundary unless those are its areas."""
        self._recipe = recipe
        self._foam = geometry.foam
        self._form = recipe.wedge_form
        skeleton = skeleton_of(geometry.foam)
        self._inner = [n for n, face in enumerate(skeleton.faces) if face.inner]
        summed = [face for face in self._inner if face not in fixed]
        self._integral = FoamIntegral(self._form, geometry, summed)
        self._windings = Windings(skeleton, summed, recipe.step / 2)
        areas = self._integral.areas
        given = [face for face in fixed if not skeleton.faces[face].inner]
        self._areas = areas * (sum(fixed[face] for face in given) / areas[given].sum() if given else 1)
        self.spins = self._areas.copy()
        self.spins[list(fixed)] = list(fixed.values())

    def _path(self, start: Array) -> SaddlePath:
        point = self._integral.start(start, self._areas)
        return SaddlePath(self._integral.exponent, point, self.spins, self._windings.offsets)

    def _refusal(self, error: PathError, start: Array) -> ValueError:
        reason = f"this geometry has no leading term that can be trusted: for the orientations {_written(start)}, "
        if not isinstance(error, SingularHessianError):
            return ValueError(
                f"{reason}{error}. Give a geometry that is nearer to flat and to the boundary's spins, "
                "or choose other starts with orientations="
            )
        if len(error.faces) < error.count:
            return ValueError(f"{reason}{error}, which holding faces cannot remove. Give a geometry that is less special")
        faces = ", ".join(str(face_name(self._foam, face)) for face in error.faces)
        return ValueError(
            f"{reason}the Hessian is singular, with {error.count} gauge direction{'s' * (error.count > 1)}. "
            f"Hold the faces {faces} with inner="
        )

    def _followed(self, start: Array) -> PathEnd:
        try:
            return self._path(start).followed()
        except PathError as error:
            raise self._refusal(error, start) from None

    def _those_that_count(self, starts: list[Array]) -> list[tuple[Array, PathEnd]]:
        """Follow the starts from the most promising on, until the rest cannot matter."""
        paths = list(map(self._path, starts))
        estimates = [path.estimate() for path in paths]
        hopes = [_CAUTION * exponent + size for exponent, size in estimates]
        best = max(exponent + size for exponent, size in estimates)
        ends = {}
        for n in sorted(range(len(starts)), key=lambda n: -hopes[n]):
            if hopes[n] < best + _WORTH_FOLLOWING:
                break
            try:
                ends[n] = paths[n].followed()
            except PathError as error:
                if not sum(estimates[n]) < best + _NEEDED:
                    raise self._refusal(error, starts[n]) from None
        return [(starts[n], ends[n]) for n in sorted(ends)]

    def saddles(self, orientations: Any) -> list[FoamSaddle]:
        """The points that descend from some starts, or with None from all that count."""
        shape = len(self._foam), self._form.free_sides
        if orientations is None:
            found = self._those_that_count(_all_starts(*shape))
        else:
            found = [(start, self._followed(start)) for start in _read_starts(orientations, *shape)]
        log_density, saddles = self._windings.log_density(self.spins), []
        for n in distinct(self._integral.exponent, [end for _, end in found]):
            start, (point, action, log_coefficient) = found[n]
            amplitudes = self._recipe.face_amplitude(point.spins[self._inner] * 2 / self._recipe.step)
            log_coefficient += log_density + np.log(amplitudes).sum() + self._integral.log_frame_measure(point.spins)
            spins = {face_name(self._foam, face): complex(point.spins[face]) for face in self._inner}
            saddles.append(FoamSaddle(action, complex(log_coefficient), spins, _written(start)))
        return saddles
