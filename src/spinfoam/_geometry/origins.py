"""Remembers where the latest geometries came from, for the checkpoints of commit 075167a.

The keys of those files hash normals to their last bit, as LAPACK gave them. A geometry is made before it is known which
file its run will resume, so `_legacy` finds it again here, by its normals.
"""

import collections
from dataclasses import dataclass

from .._foams.triangulations.triangulation import Triangulation
from .._labels.annotations import Array

_MOST_SIMPLICES = 20_000  # of all the geometries that are remembered, unless the latest alone has more
_MOST_GEOMETRIES = 200


@dataclass
class Origin:
    """What `_legacy` needs of a geometry, to compute its normals again in the former way."""

    foam: Triangulation
    squares: list[Array]  # for each simplex, the squared lengths between its vertices
    signs: list[int]  # the orientation of each simplex
    areas: Array | None = None  # of a single simplex whose lengths were solved for
    typed: Array | None = None  # the squared lengths that were refitted to the areas, if a table gave some


LATEST: collections.deque[Origin] = collections.deque(maxlen=_MOST_GEOMETRIES)


def remember(foam: Triangulation, squares: list[Array], signs: list[int]) -> Origin:
    """Add a geometry to `LATEST`, and return its record."""
    if len(squares) + sum(len(origin.squares) for origin in list(LATEST)) > _MOST_SIMPLICES:
        LATEST.clear()
    LATEST.append(origin := Origin(foam, squares, signs))
    return origin
