"""Keeps pickles loading, wherever the code moves.

A pickle names each class by its module. So the public classes and functions call a public module their own.
"""

import sys
from types import ModuleType

# Where pickles of version 0.1.0 look for them.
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


def publish(package: str, *submodules: str) -> None:
    for module in (sys.modules[name] for name in (package, *submodules)):
        for name in module.__all__:
            if callable(public := getattr(module, name)):
                public.__module__ = module.__name__
    for home, names in _FORMER_HOMES.items():
        former = sys.modules.setdefault(f"{package}.{home}", ModuleType(f"{package}.{home}"))
        for name in names:
            setattr(former, name, getattr(sys.modules[package], name))
