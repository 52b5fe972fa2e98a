"""What the library does about a subclass that overrides a model's amplitudes."""

import inspect
from collections.abc import Callable
from typing import Any

from .._running.warning import warn

# For each amplitude whose override is ignored, the advice that ends the warning.
_MENDS = {
    "vertex": ". To sum a vertex of your own, make a CustomModel, or give vertex= a further factor",
    "edge": ". In a state sum, edge= gives each inner tetrahedron a further factor",
}


def _is_overridden(model: Any, name: str) -> bool:
    """Whether a model's call of this name comes from a user's subclass, or was set on the instance."""
    if name in vars(model):
        return True
    for kind in type(model).__mro__:
        if name in vars(kind):
            return not kind.__module__.startswith("spinfoam._")
    return False


def own_face(model: Any, exact: bool = False) -> Callable[[Any], Any] | None:
    """A subclass's face amplitude, as `state_sum` takes one. None if the model has the library's."""
    if not _is_overridden(model, "face"):
        return None
    if exact and "exact" in inspect.signature(model.face).parameters:
        return lambda j: model.face(j, exact=True)
    return model.face  # type: ignore[no-any-return]


def warn_of_ignored(model: Any) -> None:
    """Warn if a model overrides `vertex` or `edge`. Sums run in compiled kernels, which cannot call the override."""
    for name, mend in _MENDS.items():
        if _is_overridden(model, name):
            warn(f"{type(model).__name__} overrides {name}, but this call uses the library's own {name}{mend}")
