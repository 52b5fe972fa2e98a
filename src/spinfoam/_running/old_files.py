"""The way to the code that opens the checkpoints of earlier releases.

That code replays much of the library, so it lies above all of it. The package says here how to load it, and nothing
does so until a run meets a file whose `Rules` are not the present ones.
"""

from collections.abc import Callable
from typing import Any

_loaders: list[Callable[[], Any]] = []


def load_with(loader: Callable[[], Any]) -> None:
    """Register the function that imports `_legacy` and returns it."""
    _loaders[:] = [loader]


def old_files() -> Any:
    """The package `_legacy`."""
    return _loaders[0]()
