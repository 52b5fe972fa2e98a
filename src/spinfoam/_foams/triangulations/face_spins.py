"""Reads an argument that gives a spin to the boundary faces of a foam, or to some inner ones."""

from collections.abc import Callable, Container, Mapping
from typing import Any, TypeVar

import numpy as np

from .triangulation import Triangulation, face_name, find, skeleton_of

Value = TypeVar("Value")


def read_face_spins(
    foam: Triangulation,
    given: Any,
    argument: str,
    inner: bool | None,
    read: Callable[[Any, str], Value],
    is_for_all: bool = False,
) -> dict[int, Value]:
    """The spins that an argument gives, by the numbers of their faces.

    The faces must be inner ones if `inner` is True, and the boundary's if it is False. None allows both. `read` checks
    one spin, and is told its name for an error message. `is_for_all` says that `given` is one value for all the faces,
    so that `read` gets it whole even if it is a mapping.
    """
    if given is None:
        return {}
    kind = {True: "inner", False: "boundary", None: "boundary_faces or foam.inner"}[inner]
    faces = {n: None for n, face in enumerate(skeleton_of(foam).faces) if inner in (face.inner, None)}
    if not faces and not (isinstance(given, Mapping) and not given):
        raise ValueError(f"this foam has no {kind} faces; leave {argument} out")
    if is_for_all or not isinstance(given, Mapping):
        if not is_for_all and np.ndim(given):
            raise TypeError(f"{argument} is {given!r}; give one spin for all, or a mapping from faces to spins")
        return dict.fromkeys(faces, read(given, argument))
    spins: dict[int, Value] = {}
    for name, value in given.items():
        if not isinstance(face := find(foam, name), int) or face not in faces:
            raise ValueError(f"{argument} names {name!r}, which is not among foam.{kind}_faces")
        if spins.setdefault(face, spin := read(value, f"{argument}[{name!r}]")) != spin:
            raise ValueError(f"{argument} gives the face {name!r} two spins, under two names; remove one")
    return spins


def require_boundary(foam: Triangulation, given: Container[int]) -> None:
    """Refuse spins that leave out a boundary face."""
    if missing := [n for n, face in enumerate(skeleton_of(foam).faces) if not face.inner and n not in given]:
        raise ValueError(
            f"the boundary face {face_name(foam, missing[0])} has no spin; "
            "give boundary= one spin for all, or a mapping with each of foam.boundary_faces"
        )
