"""A user's function of a simplex's ten spins: the vertex of a custom model, or a further weight on each simplex.

A sum must know beforehand whether the function is complex, how large it is, and whether relabellings change it. A few
samples suggest those **assumptions**. Each later value is checked against them, and the sum starts again if one fails.
"""

import math
import operator
import pickle
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.foam.sources import Source
from .._core.foam.user_values import HEADROOM, UserSource, intertwiner_counts
from .._labels.annotations import Array
from .._labels.coupling import CouplingRule
from .._labels.graphs import Permutation, SimplexGraph
from .._labels.spins import Unit
from .._labels.user_calls import called, written
from .._results.arrays import parted
from .._results.numbers import out_of_range
from .._results.scaled import Scaled
from .._results.weights import weight
from .._running.tables import SharedTables

TABLE_BYTES = 1 << 30  # the size limit of the table of values that all threads of one sum share

_ASYMMETRY = 1e-11  # the relative change of a weight under a relabelling that is put down to rounding
_MOST_CHECKED = 1 << 21  # the most labellings whose check of symmetry is remembered

TenSpins = tuple[int, ...]


class Assumptions(NamedTuple):
    is_complex: bool = False
    exponent: int = 0  # the values are of the order of 2**exponent
    is_symmetric: bool = False  # whether the function's `relabellings` leave its values unchanged


class WrongAssumptionError(Exception):
    """Restarts a sum. The arguments are the name of a user's function, and the assumptions to make about it instead."""


class SimplexFunction:
    """A user's function of ten spins, with the table of its checked values.

    It serves one call of the library, and asks the function once for each ten spins. A copy for a worker starts with an
    empty table.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        name: str,
        unit: Unit,
        step: int,
        has_axes: bool,
        user_key: str | None = None,
    ) -> None:
        """Wrap a function, which messages call by `name`.

        It takes spins in the `unit`, and `step` is as in `Recipe.step`. `has_axes` says whether each of its values
        is a tensor over the five intertwiners.
        """
        self.function = function
        self.name = name
        self.has_axes = has_axes
        self.user_key = user_key  # the user's own name for it in checkpoints
        self.assumed = Assumptions()
        self.relabellings: list[Callable[[Any], Any]] = []  # each reorders ten spins
        self.is_brief = False  # whether its calls are too short to gain from threads; no result depends on this
        self.samples_key = ""  # a hash of its values at the samples
        self._first_label = unit.label(step)  # the label of a face with n = 1
        self._start_table()

    def _start_table(self) -> None:
        self._table = SharedTables(TABLE_BYTES)
        self._symmetric_values: dict[TenSpins, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        import cloudpickle

        try:
            function = cloudpickle.dumps(self.function)
        except Exception as error:
            raise TypeError(
                f"{self.name} cannot be sent to a worker: {error}. Give a function that can be pickled, or use threads="
            ) from None
        left_out = {"_table": None, "_symmetric_values": None}
        return vars(self) | left_out | {"function": function}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, function=pickle.loads(state["function"]))
        self._start_table()

    @property
    def key(self) -> str:
        return f"{self.user_key!r} {self.samples_key} {tuple(self.assumed)}"

    def labels(self, spins: TenSpins) -> tuple[Any, ...]:
        """The spins as the user's function takes them."""
        return tuple([n * self._first_label for n in spins])

    def call_at(self, spins: TenSpins) -> str:
        """The call of the function at these spins, for a message."""
        return written(self.name, [self.labels(spins)])

    def returned(self, spins: TenSpins) -> Any:
        """What the function gives, unchecked."""
        return called(self.function, self.name, self.labels(spins))

    def values(self, spins: TenSpins) -> Any:
        """The checked doubles at ten spins that couple: an array, or a NumPy number."""
        check = self._checked_tensor if self.has_axes else self._checked_number
        return self._table.get(spins, lambda: check(self.returned(spins), spins))

    def _checked_number(self, value: Any, spins: TenSpins) -> Any:
        if isinstance(value, float) and math.isfinite(value):
            return np.float64(value)
        if np.ndim(value):
            raise ValueError(f"{self.call_at(spins)} has the shape {np.shape(value)}; return one number")
        (number,), exponent = Scaled.of([weight(value, self.call_at(spins))])
        if exponent:
            raise out_of_range(self.call_at(spins), exponent, "scale the function, or give 0 where it cannot matter")
        return number if number.imag else number.real

    def _checked_tensor(self, returned: Any, spins: TenSpins) -> Array:
        wanted = intertwiner_counts(spins)
        try:
            values = np.asarray(returned)
            values = values.astype(complex if values.dtype.kind in "cO" else float, order="C")
        except (TypeError, ValueError, OverflowError):
            raise TypeError(
                f"{self.call_at(spins)} gave a {type(returned).__name__}; return an array of numbers with the shape "
                f"{wanted}, such as the `values` of a VertexTensor"
            ) from None
        if values.shape != wanted:
            mend = ", or make the model with intertwiners=False" * (not values.ndim)
            raise ValueError(
                f"{self.call_at(spins)} has the shape {values.shape}; "
                f"return one axis for each tetrahedron's intertwiners, in the shape {wanted}{mend}"
            )
        if np.count_nonzero(np.isfinite(values)) < values.size:
            raise ValueError(
                f"{self.call_at(spins)} has the entry {values[~np.isfinite(values)][0]}; all must be finite"
            )
        return values if values.dtype.kind == "f" or values.imag.any() else values.real.copy()

    def _symmetric_value(self, spins: TenSpins) -> Any:
        """The value that a weight has at all the `relabellings` of these spins; None if they differ, or one fails."""
        if (known := self._symmetric_values.get(spins)) is not None:
            return known
        orbit = {relabel(spins): relabel for relabel in self.relabellings}
        labels = self.labels(spins)
        try:
            value = self.values(min(orbit))
            others = np.array([self.function(relabel(labels)) for relabel in orbit.values()], complex)
        except Exception:  # the sum itself may never need those spins; if it does, it meets the same exception
            return None
        if not abs(others - value).max() <= _ASYMMETRY * abs(value):
            return None
        if len(self._symmetric_values) > _MOST_CHECKED:
            self._symmetric_values.clear()
        self._symmetric_values.update(dict.fromkeys(orbit, value))
        return value

    def seek_symmetry(self, places: Sequence[Permutation], samples: Sequence[TenSpins]) -> None:
        """Assume that a weight is symmetric under a group of permutations, if it is so at the `samples`.

        Each of `places` is a permutation of the ten faces.
        """
        self.relabellings = [operator.itemgetter(*order) for order in places]
        is_symmetric = len(places) > 1 and all(self._symmetric_value(spins) is not None for spins in samples)
        self.assumed = self.assumed._replace(is_symmetric=is_symmetric)

    def _wrong(self, **changes: Any) -> WrongAssumptionError:
        """The exception that restarts a sum, with these changes to the assumptions."""
        return WrongAssumptionError(self.name, self.assumed._replace(**changes))

    def source(
        self, number: int, graph: SimplexGraph, coupling: CouplingRule, windows: Sequence[range | None] = ()
    ) -> Source:
        """The function as a source for the kernels. A complex one has a last axis (real, imaginary)."""
        assumed = self.assumed
        slices = [slice(window.start, window.stop) if window else slice(None) for window in windows]
        part = tuple(slices) if any(windows) else ()

        def doubles(spins: TenSpins) -> Any:
            values = self._symmetric_value(spins) if assumed.is_symmetric else self.values(spins)
            if values is None:
                raise self._wrong(is_symmetric=False)
            if values.dtype.kind == "c" and not assumed.is_complex:
                raise self._wrong(is_complex=True)
            values = values[part] if part else values
            return parted(np.asarray(values, complex)) if assumed.is_complex else values

        overflow = self._wrong(exponent=assumed.exponent + HEADROOM)
        return UserSource(number, doubles, assumed.exponent, overflow, self.is_brief, graph.legs, coupling.largest_sum)
