"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Issue a warning from the innermost frame that is outside the library's private modules."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("spinfoam._"):
        frame = frame.f_back
        depth += 1
    warnings.warn(message, category, stacklevel=depth)
