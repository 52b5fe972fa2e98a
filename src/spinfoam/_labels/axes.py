"""The intertwiners that users choose for the axes of a tensor."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .spins import Unit, check, twice


def _axis(choice: object, name: str, unit: Unit) -> list[int]:
    """The twice-spins of a user's choice for one axis, checked."""
    array = check(choice, name, unit)
    spins: list[int] = twice(array, unit).ravel().tolist()
    if array.ndim > 1 or len(set(spins)) < len(spins):
        raise ValueError(f"{name} is {choice!r}; give one spin, or a range or list of different spins")
    return spins


def is_one_choice(choices: Any) -> bool:
    """Whether a choice of intertwiners is one for all five axes, and not a list with one for each."""
    return isinstance(choices, range | str) or not (isinstance(choices, Sequence) or np.ndim(choices))


def chosen_axes(choices: Any, unit: Unit, every: Sequence[Sequence[int]]) -> list[Sequence[int]]:
    """The twice-spins on each of the five axes. `every` has each axis in full, for where the choice is None."""
    if is_one_choice(choices):
        return [axis if choices is None else _axis(choices, "i", unit) for axis in every]
    if len(choices) != len(every):
        raise ValueError(f"i has {len(choices)} entries; give one range for all axes, or a choice for each of the five")
    return [every[e] if choice is None else _axis(choice, f"i[{e}]", unit) for e, choice in enumerate(choices)]
