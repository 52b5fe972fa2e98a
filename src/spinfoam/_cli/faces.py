"""Reads what the command line puts on single faces: spins, and functions of the spin."""

import functools
import os
import re
from collections.abc import Callable, Sequence
from typing import Any

from .._foams.triangulations.triangulation import Name, Triangulation, face_name, find
from .._labels.spins import number
from .formulas import product_at
from .lines import is_number
from .values import numbered_rows

_SPIN_COLUMN = ("j", "spin")  # the names that a header may give to the column of spins


def _face(foam: Triangulation, numbers: Sequence[str], where: str) -> Name:
    """The face that some numbers name: its vertices, after the number of a simplex if the foam comes from gluings.

    `where` says in an error where the numbers were written.
    """
    vertices = tuple(map(number, numbers))  # a whole one needs no conversion: it equals and hashes as its int
    first = face_name(foam, 0)
    has_simplex = isinstance(first[-1], tuple)
    face = find(foam, (vertices[0], vertices[1:]) if has_simplex and vertices else vertices)
    if not isinstance(face, int):
        example = f"{first[0]}:{','.join(map(str, first[1]))}" if has_simplex else ",".join(map(str, first))
        raise ValueError(f"{where} names no face of this foam; write one such as {example}")
    return face_name(foam, face)


def _split(foam: Triangulation, word: str, flag: str) -> tuple[Name, str]:
    """The face and the text of a word FACE=TEXT."""
    name, _, text = word.partition("=")
    return _face(foam, re.findall(r"-?\d+", name), f"{flag} {word}"), text


def _rows(foam: Triangulation, path: str, flag: str) -> list[tuple[Name, Any]]:
    """The faces and spins in a file. A line ends with the spin, unless a header puts a column j or spin elsewhere."""
    rows = []
    for where, cells in numbered_rows(path, flag, _SPIN_COLUMN).rows:
        if len(cells) - foam.dimension not in (0, 1) or not all(map(is_number, cells)):
            count = "three" if foam.dimension == 4 else "two"
            raise ValueError(f"{where} is not a face and its spin; write {count} vertices, and then the spin")
        *vertices, spin = cells
        rows.append((_face(foam, vertices, where), number(spin)))
    return rows


def face_spins(foam: Triangulation, words: Sequence[str], faces: Sequence[Name], flag: str) -> Any:
    """The spins that a flag's words J, FACE=J or FILE give: None, one spin for all `faces`, or a mapping.

    A face that is named takes its own spin in the place of J.
    """
    common = None
    spins: dict[Name, Any] = {}
    for word in words:
        if is_number(word):
            common = number(word)
            continue
        if word == "-" or os.path.exists(word):
            rows = _rows(foam, word, flag)
        elif "=" in word:
            face, text = _split(foam, word, flag)
            rows = [(face, number(text))]
        else:
            raise ValueError(f"{flag} {word} is neither a spin nor a file; write J, FACE=J such as 0,1,2=3, or FILE")
        for face, spin in rows:
            if face in spins and spins[face] != spin:
                raise ValueError(f"{flag} gives the face {face} two spins; remove one")
            spins[face] = spin
    if not spins:
        return common
    return spins if common is None else dict.fromkeys(faces, common) | spins


def observable(foam: Triangulation, words: Sequence[str]) -> dict[Name, Callable[[Any], Any]] | None:
    """The observable that words FACE or FACE=FORMULA give. Several of them are multiplied."""
    formulas: dict[Name, list[str]] = {}
    for word in words:
        face, formula = _split(foam, word, "--observable")
        formulas.setdefault(face, []).append(formula or "j")
    return {face: functools.partial(product_at, some) for face, some in formulas.items()} or None
