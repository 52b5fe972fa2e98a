"""Keeps pickles loading, wherever the code moves.

A pickle names each function and class by its module. So the public functions call a public module their own. A class
must keep its true module, or its source could not be found. Its instances are stored under its public name instead.
"""

import copyreg
import functools
import sys
from typing import Any

from ._labels.face_normals import on_faces


def _restore(module: str, name: str, *arguments: Any) -> Any:
    kind = getattr(sys.modules[module], name)
    return kind.__new__(kind, *arguments)


def _reduce(module: str, name: str, instance: Any) -> tuple[Any, ...]:
    make, arguments, *state = instance.__reduce_ex__(4)
    return _restore, (module, name, *(arguments if make is type(instance) else arguments[1:])), *state


def publish(package: str, *submodules: str) -> None:
    for name, maker in {"_restore": _restore, "_on_faces": on_faces}.items():
        maker.__module__, maker.__qualname__ = package, name
        vars(sys.modules[package])[name] = maker
    for module in (sys.modules[name] for name in (package, *submodules)):
        for name in module.__all__:
            if isinstance(public := getattr(module, name), type):
                copyreg.pickle(public, functools.partial(_reduce, module.__name__, name))
            elif callable(public):
                public.__module__ = module.__name__
