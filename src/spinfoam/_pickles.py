"""Keeps pickles loading, wherever the code moves.

A pickle names each function and class by its module. So we set the `__module__` of each public function to the public
module that exports it. A class must keep its true module, or its source could not be found. Its instances are stored
under its public name instead.
"""

import copyreg
import functools
import sys
from types import ModuleType
from typing import Any

from ._labels.face_normals import on_faces

# The modules in which pickles of version 0.1.0 look for public names.
_FORMER_HOMES = {
    "_coherent": ["regular_normals"],
    "_contraction": ["Cost"],
    "_fusion": ["Fusion"],
    "_model": ["Model"],
    "_models": ["BC", "BF", "EPR", "EPRL", "FK"],
    "_results": ["AccuracyWarning", "Estimate", "SignedLog"],
    "_states": ["Factor", "FactoredState", "State"],
    "_studies.asymptotics": ["PowerLaw", "fit_power_law"],
    "_tensor": ["VertexTensor"],
    "_threads": ["cache_size", "clear_caches"],
}


def _restore(module: str, name: str, *arguments: Any) -> Any:
    """Make an instance of the public class `module.name`, as a pickle is loaded."""
    kind = getattr(sys.modules[module], name)
    return kind.__new__(kind, *arguments)


def _reduce(module: str, name: str, instance: Any) -> tuple[Any, ...]:
    """Tell pickle to store an instance as usual, but to make it again through `_restore`, by its public name."""
    make, arguments, *state = instance.__reduce_ex__(4)
    return _restore, (module, name, *(arguments if make is type(instance) else arguments[1:])), *state


def publish(package: str, *submodules: str) -> None:
    """Make pickles refer to all that the package and its public submodules export by those public names."""
    for name, maker in {"_restore": _restore, "_on_faces": on_faces}.items():
        maker.__module__, maker.__qualname__ = package, name
        vars(sys.modules[package])[name] = maker
    for module in (sys.modules[name] for name in (package, *submodules)):
        for name in module.__all__:
            if isinstance(public := getattr(module, name), type):
                copyreg.pickle(public, functools.partial(_reduce, module.__name__, name))
            elif callable(public):
                public.__module__ = module.__name__


def open_former_homes() -> None:
    """Put public names back into the modules where old pickles look for them, and make any that no longer exist."""
    for home, names in _FORMER_HOMES.items():
        former = sys.modules.setdefault(f"spinfoam.{home}", ModuleType(f"spinfoam.{home}"))
        vars(former).update({name: getattr(sys.modules["spinfoam"], name) for name in names})
