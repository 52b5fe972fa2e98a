"""Describes a user's function by its code and by all that it refers to, so that a checkpoint can tell when it changes.

Installed libraries are known by their names alone. What a function reads from a file or a device is not seen at all.
"""

import contextlib
import functools
import hashlib
import numbers
import os
import site
import sysconfig
import types
import warnings
import weakref
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

_DEEPEST = 60  # references followed one after another
_NOT_BEHAVIOUR = "__doc__", "__module__", "__firstlineno__", "__slotnames__"  # among the attributes of a class

# For each function, the variables that it has been seen to change. They are remembered from run to run, since a cache
# that is already full would no longer be seen to change.
_OWN_STATE: weakref.WeakKeyDictionary[Any, set[str]] = weakref.WeakKeyDictionary()


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return tuple(os.path.join(folder, "") for folder in (*folders, str(Path(__file__).parents[1])))


def _is_library(file: str | None) -> bool:
    """Whether a source file is Python's, an installed package's or spinfoam's. A built-in module's file is None."""
    return file is None or file.startswith(("<frozen", *_library_folders()))


def _names_in(code: types.CodeType) -> Iterator[str]:
    """The globals and attributes that some code names, with those of its inner functions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _captured(function: types.FunctionType) -> Iterator[tuple[str, Any]]:
    """Each variable that a function takes from outside, with its name."""
    yield "defaults", function.__defaults__
    yield from (function.__kwdefaults__ or {}).items()
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        try:
            yield name, cell.cell_contents
        except ValueError:  # the variable has no value yet
            continue
    names = dict.fromkeys(_names_in(function.__code__))
    for name in filter(function.__globals__.__contains__, names):
        yield name, (value := function.__globals__[name])
        if isinstance(value, types.ModuleType) and not _is_library(getattr(value, "__file__", None)):
            yield from ((f"{name}.{own}", vars(value)[own]) for own in names if own in vars(value))


def _has_user_code(kind: type) -> bool:
    methods = (own for own in vars(kind).values() if isinstance(own, types.FunctionType))
    return any(not _is_library(method.__code__.co_filename) for method in methods)


def _variables(value: Any) -> dict[str, Any]:
    """The attributes of an object. A library's may keep its data out of sight, so it is asked what it would pickle."""
    if not any(map(_has_user_code, type(value).__mro__)):
        with contextlib.suppress(Exception), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if not isinstance(reduced := value.__reduce_ex__(4), str):
                parts = *reduced[:3], *(tuple(items or ()) for items in reduced[3:5])
                return {f"pickled part {n}": part for n, part in enumerate(parts)}
    slots = (name for kind in type(value).__mro__ for name in getattr(kind, "__slots__", ()))
    found = {name: getattr(value, name) for name in slots if not name.startswith("__") and hasattr(value, name)}
    return found | dict(getattr(value, "__dict__", {}))


class _Describer:
    """Gives each variable a hash of its own, under the path of names that leads to it."""

    def __init__(self, with_containers: bool) -> None:
        self._with_containers = with_containers
        self._depth = 0
        self._met: dict[int, tuple[Any, str]] = {}  # by identity: each object, which must stay alive, and its hash
        self.hashes: dict[str, str] = {}

    def add(self, path: str, value: Any) -> None:
        self.hashes[path] = self._hash(path, value)

    def _hash(self, path: str, value: Any) -> str:
        if isinstance(value, int):
            return hex(value)  # Python refuses to write a huge one in decimals
        if value is None or isinstance(value, numbers.Number | str | bytes | range | os.PathLike):
            return repr(value)
        if id(value) not in self._met:
            self._met[id(value)] = value, "..."  # for a reference that leads back to it
            if self._depth < _DEEPEST:
                self._depth += 1
                parts = repr(list(self._parts(path, value)))
                self._met[id(value)] = value, hashlib.sha256(parts.encode()).hexdigest()
                self._depth -= 1
        return self._met[id(value)][1]

    def _parts(self, path: str, value: Any) -> Iterator[Any]:
        """The plain data whose hash describes a value that is not a number or a text."""
        yield type(value).__name__
        if isinstance(value, types.CodeType):
            yield value.co_code, value.co_names, self._hash(path, value.co_consts)
        elif isinstance(value, types.ModuleType):
            yield value.__name__
        elif isinstance(value, frozenset) or (isinstance(value, Set) and self._with_containers):
            yield sorted(self._hash(path, item) for item in value)
        elif isinstance(value, tuple) or (isinstance(value, list) and self._with_containers):
            yield [self._hash(f"{path}[{n}]", item) for n, item in enumerate(value)]
        elif isinstance(value, np.ndarray):
            if value.dtype == object:
                yield value.shape, value.dtype.str, self._hash(path, value.tolist())
            else:
                yield value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(value, Mapping):
            for n, (key, item) in enumerate(list(value.items()) if self._with_containers else ()):
                if isinstance(key, str):  # the entry gets its own hash, since a setting may stand beside a counter
                    self.add(f"{path}.{key}", item)
                else:
                    yield self._hash(f"{path}[{n}]", (key, item))
        else:
            yield from self._parts_of_object(path, value)

    def _parts_of_object(self, path: str, value: Any) -> Iterator[Any]:
        """The plain data that describe a function, a class or any other object that is not a container.

        Its variables get hashes of their own, so that one which keeps changing can be left out.
        """
        variables: dict[str, Any] = {}
        if isinstance(value, types.FunctionType):
            is_library = _is_library(value.__code__.co_filename)
            yield value.__qualname__ if is_library else self._hash(path, value.__code__)
            variables = {"wrapped": vars(value).get("__wrapped__")} if is_library else dict(_captured(value))
        elif isinstance(value, type):
            yield value.__qualname__
            for kind in filter(_has_user_code, value.__mro__):
                variables = {name: own for name, own in vars(kind).items() if name not in _NOT_BEHAVIOUR} | variables
        elif isinstance(value, types.MethodType):
            variables = {"self": value.__self__, "method": value.__func__}
        elif isinstance(value, functools.partial):
            variables = {"function": value.func, "arguments": value.args, **value.keywords}
        elif isinstance(value, property):
            variables = {"getter": value.fget}
        else:
            yield getattr(value, "__name__", None) if callable(value) else None
            variables = {"class": type(value), **_variables(value)}
        for name, variable in variables.items():
            self.add(f"{path}.{name}", variable)


def description(function: Any, with_containers: bool) -> dict[str, str]:
    """A hash for the function and for each variable that it reaches, by the path of names that leads there.

    Unless `with_containers` is true, the contents of lists, sets and mappings are left out.
    """
    describer = _Describer(with_containers)
    describer.add("function", function)
    return describer.hashes


def steady_part(function: Any, before: dict[str, str], after: dict[str, str]) -> list[tuple[str, str]]:
    """The paths and hashes of the variables that calls of the function leave as they are.

    `before` and `after` are its descriptions on either side of some calls. The variables that differ between them are
    taken to be its counters and caches.
    """
    changed = {path for path in before.keys() | after.keys() if before.get(path) != after.get(path)}
    with contextlib.suppress(TypeError):  # some callables take no weak reference
        changed = _OWN_STATE[function] = changed | _OWN_STATE.get(function, set())
    entries_of_changed = tuple(f"{path}[" for path in changed)
    steady = [path for path in before if path not in changed and not path.startswith(entries_of_changed)]
    return sorted((path, before[path]) for path in steady)
