"""The types of spins and arrays, for type checkers."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray


class ArrayLike(Protocol):
    """A NumPy array, or a pandas column or table."""

    def __array__(self) -> NDArray[Any]: ...

    def __len__(self) -> int: ...


Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]

Spin: TypeAlias = float | Fraction | Decimal | str | np.integer[Any] | np.floating[Any]
Row: TypeAlias = Spin | Sequence[Spin]  # one spin for all labels of a kind, or one for each
Spins: TypeAlias = Spin | Sequence[Any] | Mapping[str, Any] | ArrayLike  # any number of them
IntertwinerChoices: TypeAlias = Spins | None  # a choice for each axis of a tensor, or one for all
Gauge: TypeAlias = int | Literal["best"]  # the gauge-fixed tetrahedron of the Lorentzian vertex
ShellCounts: TypeAlias = int | Sequence[int]  # one number of shells, or a range of them
