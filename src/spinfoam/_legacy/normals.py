"""The normals of a geometry with the last bits that they had in commit 075167a, which took them from LAPACK."""

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._foams.triangulations.skeleton import Node
from .._foams.triangulations.triangulation import find
from .._geometry.areas import EDGES
from .._geometry.origins import LATEST, Origin
from .._geometry.simplex import FlatSimplex, others
from .._labels.annotations import Array
from .._labels.face_normals import on_faces
from .._labels.pent import NODES, PAIRS
from .._states.coherent import CoherentState
from .._states.factored import State, intertwiners_of
from .areas import fitting_squares, refitted

SimplexNormals = Callable[[Origin, int], Array]


def _gram(squares: Array, vertices: list[int]) -> Array:
    own = squares[np.ix_(vertices, vertices)]
    return np.asarray((own[:1, 1:] + own[1:, :1] - own[1:, 1:]) / 2)


def _as_matrix(squares: Array) -> Array:
    upper = np.zeros((5, 5))
    upper[tuple(np.transpose(EDGES))] = squares
    return np.asarray(upper + upper.T)


def _largest_area(squares: Array) -> float:
    unit = float(abs(squares).max())
    grams = (_gram(_as_matrix(squares) / unit, others(*pair)) for pair in PAIRS)
    return max(math.sqrt(abs(np.linalg.det(gram))) / 2 for gram in grams) * unit


def _former_squares(origin: Origin, simplex: int) -> Array:
    """A simplex's squared lengths as a 5 by 5 matrix, from the former solver if they were solved for from areas."""
    if origin.areas is None:
        return origin.squares[simplex]
    present = np.array([origin.squares[simplex][edge] for edge in EDGES])
    if origin.typed is None:
        return _as_matrix(min(fitting_squares(origin.areas), key=lambda x: abs(x - present).max(), default=present))
    mended = refitted(origin.typed * origin.areas.max() / _largest_area(origin.typed), origin.areas)
    return _as_matrix(present if mended is None else mended)


def _former(origin: Origin, simplex: int) -> Array:
    """The normals of one simplex, as commit 075167a computed them."""
    squares = _former_squares(origin, simplex)
    squares = squares / float(abs(squares).max())
    normals = []
    for e in NODES:
        rows = np.linalg.inv(np.linalg.cholesky(_gram(squares, others(e)))).T
        inward = np.concatenate([-rows.sum(axis=0, keepdims=True), rows])
        normals.append((-1) ** (e + 1) * inward / np.linalg.norm(inward, axis=1, keepdims=True))
    return np.asarray(origin.signs[simplex] * np.array(normals) + 0.0)


def _present(origin: Origin, simplex: int) -> Array:
    """The normals of one simplex, as `ReggeGeometry.vertex` now gives them."""
    return np.asarray(origin.signs[simplex] * FlatSimplex(origin.squares[simplex]).normals() + 0.0)


def _of_foam(origin: Origin, names: list[Any], normals_of: SimplexNormals) -> list[Array] | None:
    """The normals of some tetrahedra, in the order of `faces_of`. None if the foam lacks one of them."""
    nodes = [node for name in names if isinstance(node := find(origin.foam, name), Node)]
    if len(nodes) < len(names):
        return None
    return [np.roll(normals_of(origin, simplex)[e], -e, axis=0) for simplex, e in nodes]


def _is_close(former: Any, present: Any) -> bool:
    """Whether two sets of normals are of one geometry. The former solver may have missed the simplex altogether."""
    return bool(abs(np.subtract(former, present)).max() < 1e-3)


def former_normals(given: Any) -> Any:
    """The argument `normals` of any call, with the last bits that commit 075167a gave it.

    The normals are recognised by value among those of the latest geometries. Any others come back as they are.
    """
    is_mapping = isinstance(given, Mapping)
    try:
        entries = {key: four for key, four in (given.items() if is_mapping else enumerate(given)) if four is not None}
        present = np.array(list(entries.values()), float)
    except (TypeError, ValueError):
        return given
    keys: list[Any] = list(entries)
    for origin in reversed(list(LATEST)) if keys else ():
        former: Any = None
        if all(key in NODES for key in keys):
            simplices = range(len(origin.squares))
            if found := [n for n in simplices if np.array_equal(_present(origin, n)[keys], present)]:
                former = _former(origin, found[0])[keys]
        elif np.array_equal(_of_foam(origin, keys, _present) or [], present):
            fours = _of_foam(origin, keys, _former) or []
            former = [on_faces(four, origin.foam.faces_of(key)) for key, four in zip(keys, fours)]
        if former is not None and _is_close(former, present):
            changed = dict(zip(keys, former))
            return dict(given) | changed if is_mapping else [changed.get(e) for e in range(len(given))]
    return given


def former_state(state: State) -> State:
    """The state with the normals of its coherent terms as `former_normals` gives them."""
    terms = []
    for coefficient, term in state.terms:
        if isinstance(term, CoherentState):
            given = [np.roll(np.array(four), e, axis=0) for e, four in enumerate(intertwiners_of(term))]
            normals = former_normals(given)
            term = copy.copy(term)
            term._intertwiners = tuple(tuple(map(tuple, np.roll(normals[e], -e, axis=0).tolist())) for e in NODES)
        terms.append((coefficient, term))
    return State(terms)
