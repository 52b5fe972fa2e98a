"""Turns the sums of a network into results: expectation values, limits, logarithms or roots, with their axes."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import gmpy2
import numpy as np

from ..._labels.annotations import Array
from ..._results.origins import (
    axis_count,
    boundary_axes,
    cutoff_axes,
    data_array,
    origin_of,
    shell_axes,
    unnamed_axes,
)
from ..._results.roots import Root
from ..._results.scaled import Scaled
from ..._results.wrappers import (
    Estimate,
    RelativeErrors,
    SignedLog,
    check_accuracy,
    no_tuple_arithmetic,
    single_complex,
    single_float,
)
from ..._running.warning import warn
from ..network.boundary import BoundaryTetrahedron
from ..network.summand import Summand
from ..triangulations.triangulation import Name
from .floats import CutoffSums


class _FoamSumFields(NamedTuple):
    values: Any
    axes: tuple[Array, ...]
    tetrahedra: tuple[Name, ...]
    cutoffs: Array | None


@no_tuple_arithmetic
class FoamSum(_FoamSumFields):
    """A state sum with open intertwiners, or with one value for each cutoff or number of shells.

    `values` has an axis for a range of shells, if there is one, then for the `cutoffs` if there are several, and then
    for each open tetrahedron. Last come the axes of the open `faces`, whose spins are the last of the `axes`.
    With `log=True` it is a SignedLog of two such arrays.
    The states along that of `tetrahedra[n]` are `axes[n]`: unit-norm intertwiners i, which couple the first two of
    `foam.faces_of(tetrahedra[n])` to the last two, with the signs of `vertex`. For FK they are rows (i, four k).
    `float` and `complex` take one that has a single value.
    """

    @property
    def faces(self) -> tuple[Name, ...]:
        """The boundary faces that were left open, in the order of their axes."""
        return tuple(origin_of(self).get("faces", ()))

    def to_xarray(self) -> Any:
        """The values as an `xarray.DataArray`, with labelled axes. Its attributes say what was summed, and how well.

        >>> BF().state_sum(Triangulation.named("melon"), 1, boundary=0.5, partial=True).to_xarray().dims
        ('cutoff', 'i_0_1_2_3_4', 'i_1_1_2_3_4')
        """
        origin = origin_of(self)
        known = [*cutoff_axes(self.cutoffs), *boundary_axes(self.tetrahedra, self.faces, self.axes)]
        first = shell_axes(origin) or unnamed_axes("shells_index", axis_count(self.values) - len(known))
        return data_array(self.values, first + known, origin)

    def __float__(self) -> float:
        return single_float(self.values, "values")

    def __complex__(self) -> complex:
        return single_complex(self.values, "values")


class Results:
    """Makes results of arrays whose axes start [cutoff, variant], and then (1, observable) if there is one."""

    def __init__(self, summand: Summand, partial: bool) -> None:
        self._summand = summand
        self._recipe = summand.recipe
        self._partial = partial
        self._shows_variants = summand.recipe.variants.shown > 0
        steps = range(summand.cutoff + 1) if partial else [summand.cutoff]
        self._cutoffs = summand.recipe.labels.units["j"].labels(n * summand.recipe.step for n in steps)

    def floats(self, sums: CutoffSums, log: bool, rtol: float) -> Estimate:
        """The result of a sum in floats. It warns if rounding misses the tolerance; a limit is judged by its caller."""
        result, errors = self.judged(sums, log)
        if not self._recipe.variants.are_fits:
            check_accuracy("the state sum", errors.rounding, rtol)
        return result

    def judged(self, sums: CutoffSums, log: bool) -> tuple[Estimate, RelativeErrors]:
        """The result with no warning, and the errors of its worst cutoff."""
        values, errors, exponents, observed_exponents = sums
        if self._summand.observable is not None:
            values, errors = self._ratios(values, errors)
            exponents = observed_exponents
        tails = np.zeros((len(values), 1))
        if self._recipe.variants.are_fits:
            limits, distances = zip(*map(self._recipe.variants.best_fit, values))
            values, errors = np.array(limits)[:, None], errors[:, :1]
            tails = _relative(values, np.array(distances)[:, None])
        roundings = _relative(values, errors)
        worst = np.unravel_index((roundings + tails).argmax(), roundings.shape)
        result = self.estimate(values, roundings + tails, exponents, log)
        return result, RelativeErrors(roundings[worst], tails[worst[0], 0])

    def estimate(self, values: Array, errors: Array, exponents: Sequence[int], log: bool) -> Estimate:
        """The result with these final values and relative errors. Each cutoff leaves out a power of two."""
        scaled = [Scaled(some, exponent) for some, exponent in zip(values, exponents)]
        if log:
            signs, logs = zip(*(some.signed_log() for some in scaled))
            return self._wrapped(SignedLog(self.shaped(signs), self.shaped(logs)), errors)
        mend = "pass log=True for its sign and logarithm"
        return self._wrapped(self.shaped([some.doubles("the state sum", mend) for some in scaled]), errors)

    def rationals(self, raw: Array) -> Estimate:
        """The result of an exact sum, taken from the paper's normalisation to unit norm."""
        summand = self._summand
        if summand.observable is not None:
            self.require_nonzero(raw[..., 0] != 0)
            raw = np.array([[above / below if below else math.nan] for below, above in raw[:, 0]], object)
        elif summand.boundary:
            squares = np.array(gmpy2.mpq(1), object)
            for tetrahedron in summand.boundary:
                squares = np.multiply.outer(squares, self._edge_amplitudes(tetrahedron))
            raw = np.asarray(np.frompyfunc(Root, 2, 1)(raw, squares))
        elif summand.skeleton.boundary and not (own := self._recipe.intertwiners).is_trivial:
            nodes = (
                [summand.fixed[face] for face in summand.skeleton.legs(node)] for node in summand.skeleton.boundary
            )
            square = math.prod(own.edge(own.tetrahedron(spins), 0) for spins in nodes)
            raw = np.asarray(np.frompyfunc(Root, 2, 1)(raw, square))
        return self.exactly(raw)

    def exactly(self, values: Array) -> Estimate:
        """The result with these final rationals, and no error."""
        return self._wrapped(self.shaped(values), np.zeros(values.shape[:2]))

    def _ratios(self, values: Array, errors: Array) -> tuple[Array, Array]:
        """The expectation values and their absolute errors, from the sums without and with the observable."""
        (below, above), (below_error, above_error) = np.moveaxis(values, 2, 0), np.moveaxis(errors, 2, 0)
        self.require_nonzero(defined := abs(below) > below_error)
        below = np.where(defined, below, 1)
        errors = np.where(defined, (above_error + abs(above / below) * below_error) / abs(below), 0)
        return np.where(defined, above / below, math.nan), errors

    def require_nonzero(self, nonzero: Array) -> None:
        """Refuse an expectation value if Z is zero. At a smaller cutoff, which may have no terms yet, only warn."""
        if not nonzero[-1].all():
            raise ZeroDivisionError("Z is zero within its error, so it has no expectation values; change the sum")
        if not nonzero.all():
            listing = ", ".join(f"{cutoff:g}" for cutoff in self._cutoffs[~nonzero.all(axis=1)])
            warn(f"Z is zero at cutoff {listing}, so there is no expectation value there, and it is given as nan")

    def _edge_amplitudes(self, tetrahedron: BoundaryTetrahedron) -> Array:
        states = tetrahedron.states
        if tetrahedron.vector is not None:
            states = [state for state, weight in zip(states, tetrahedron.vector) if weight]
        own = self._recipe.intertwiners
        amplitudes = np.array([own.edge(own.tetrahedron(tetrahedron.own_spins, k), i) for i, *k in states], object)
        return amplitudes if tetrahedron.vector is None else np.array(amplitudes.sum(), object)

    def shaped(self, values: Any) -> Array:
        """An array with the variants first, and without the axes that were not asked for."""
        wanted = (slice(None) if has_axis else 0 for has_axis in (self._shows_variants, self._partial))
        index: Any = (*wanted, ...)
        return np.asarray(np.swapaxes(values, 0, 1)[index])

    def _wrapped(self, values: Any, errors: Array) -> Estimate:
        """One number or a FoamSum, with its error. `values` is an array, or a SignedLog of arrays."""
        summand = self._summand
        has_axes = self._partial or self._shows_variants
        error = self.shaped(errors) if has_axes else errors.item()
        is_one_number = not summand.skeleton.boundary or summand.observable is not None
        if is_one_number and not (has_axes or summand.open_faces):
            value = SignedLog(*map(np.ndarray.item, values)) if isinstance(values, SignedLog) else values.item()
            return Estimate(value, error)
        return Estimate(FoamSum(values, *self.labels()), error)

    def labels(self) -> tuple[tuple[Array, ...], tuple[Name, ...], Array | None]:
        """The `axes`, `tetrahedra` and `cutoffs` of a FoamSum."""
        summand, labels = self._summand, self._recipe.labels
        names = dict(zip(summand.skeleton.boundary, summand.foam.boundary_tetrahedra))
        axes = []
        for tetrahedron in summand.open:
            spins = labels.units["i"].labels(spin for state in tetrahedron.states for spin in state)
            axes.append(spins.reshape(-1, 5) if "k" in labels else spins)
        for face in summand.open_faces:
            axes.append(labels.units["j"].labels(n * self._recipe.step for n in summand.supports[face]))
        tetrahedra = tuple(names[tetrahedron.node] for tetrahedron in summand.open)
        return tuple(axes), tetrahedra, self._cutoffs if self._partial else None


def _relative(values: Array, errors: Array) -> Array:
    """The largest error over the largest value, for each cutoff and variant. An undefined value has no error."""
    sizes, errors = (np.abs(array).max(axis=tuple(range(2, array.ndim)), initial=0) for array in (values, errors))
    if np.isinf(sizes).any() or np.isnan(errors[~np.isnan(sizes)]).any():
        raise OverflowError("the state sum left the range of a double; scale its weights")
    with np.errstate(all="ignore"):
        return np.asarray(np.where(errors > 0, errors / sizes, 0))
