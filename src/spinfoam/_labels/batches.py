"""Arguments that hold many rows of spins at once."""

import math
from collections.abc import Mapping

import numpy as np

from .annotations import Array
from .spins import Unit, check, single_row, twice


class Batch:
    """Checked arguments whose leading axes broadcast. Rows are converted only when they are asked for."""

    def __init__(self, **arguments: tuple[object, Unit, int | None]) -> None:
        """Each keyword names an argument, and gives (its value, its unit, the length of its last axis).

        That length is None for an argument with a single spin in each row, which has no such axis.
        """
        arrays = []
        for name, (value, unit, width) in arguments.items():
            array = check(value, name, unit, width)
            arrays.append(array[..., None] if width is None else array)
        leading = [array.shape[:-1] for array in arrays]
        try:
            self.shape = np.broadcast_shapes(*leading) if any(leading) else ()
        except ValueError:
            shapes = ", ".join(f"{name} {shape}" for name, shape in zip(arguments, leading))
            raise ValueError(f"the batch shapes do not broadcast: {shapes}; give each the same rows") from None
        self.size = math.prod(self.shape)
        self._units = [unit for _, unit, _ in arguments.values()]
        self._arrays = [
            np.broadcast_to(array, (*self.shape, array.shape[-1])) if self.shape else array[None] for array in arrays
        ]

    def rows(self, start: int, stop: int) -> list[Array]:
        """The twice-spins of each argument, as (stop - start, width) arrays."""
        index = np.unravel_index(np.arange(start, stop), self.shape) if len(self.shape) > 1 else slice(start, stop)
        return [twice(array[index], unit) for array, unit in zip(self._arrays, self._units)]

    def row(self, n: int) -> list[list[int]]:
        """The twice-spins of each argument, in one row."""
        return [array[0].tolist() for array in self.rows(n, n + 1)]


class Labels:
    """Which of j, i and k a model has, and the unit of each."""

    def __init__(self, model: str, **units: Unit) -> None:
        self.model = model
        self.units = units
        self.kinds = "".join(units)

    def __contains__(self, kind: str) -> bool:
        return kind in self.units

    def require(self, given: Mapping[str, object]) -> None:
        """Check that the labels which are not None are just the model's."""
        for kind, value in given.items():
            if (value is None) == (kind in self):
                problem = f"{kind} is missing; give it" if value is None else f"leave {kind} out"
                raise TypeError(f"{self.model} has the labels {', '.join(self.kinds)}: {problem}")

    def batch(self, given: Mapping[str, object], widths: Mapping[str, int | None]) -> Batch:
        """The model's own labels among those `given`, as a batch. `widths` has the length of each one's last axis."""
        self.require(given)
        return Batch(**{kind: (given[kind], self.units[kind], widths[kind]) for kind in given if kind in self})

    def faces(self, j: object) -> list[int]:
        """The ten twice-spins of a call that takes no batch."""
        return single_row(j, "j", self.units["j"], 10)
