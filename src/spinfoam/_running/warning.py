"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType

_LONG = 10  # seconds
_UNITS = [("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1)]


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("spinfoam._"):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def warn_if_slow(what: str, seconds: float) -> None:
    """Before work in rational arithmetic."""
    if seconds > _LONG:
        unit, length = next(pair for pair in _UNITS if seconds >= 2 * pair[1])
        warn(f"{what} will take roughly {float(f'{seconds / length:.1g}'):,.0f} {unit} in exact arithmetic")
