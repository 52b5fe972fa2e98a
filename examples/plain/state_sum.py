"""The Barrett-Crane state sum of a triangulation, as a walk over the labellings of its faces.

BC has no intertwiners, and its vertex does not change when its tetrahedra are renumbered. So a labelling's amplitude is
just a product. The other models need a change of basis on each inner tetrahedron as well.
"""

import collections
import functools
import itertools
import math
from collections.abc import Iterator, Sequence

from bc_vertex import bc_vertex
from ladder import channels

Face = tuple[int, ...]
Labelling = dict[Face, int]

cached_vertex = functools.cache(bc_vertex)


class Foam:
    """A triangulation, from the five vertices of each simplex."""

    def __init__(self, simplices: Sequence[Sequence[int]]) -> None:
        rows = [sorted(row) for row in simplices]
        pairs = [(e, (e + c) % 5) for c in (1, 2) for e in range(5)]  # a face lacks the vertices of such a pair
        self.simplices = [[tuple(v for n, v in enumerate(row) if n not in pair) for pair in pairs] for row in rows]
        uses = collections.Counter(four for row in rows for four in itertools.combinations(row, 4))
        self.tetrahedra = [list(itertools.combinations(four, 3)) for four in uses]
        self.boundary = {face for four in uses if uses[four] == 1 for face in itertools.combinations(four, 3)}
        self.inner = sorted({face for faces in self.simplices for face in faces} - self.boundary)

    def amplitude(self, spins: Labelling) -> float:
        """The product of the amplitudes of the inner faces and of the vertices."""
        of_faces = math.prod((spins[face] + 1) ** 2 for face in self.inner)
        return of_faces * math.prod(cached_vertex(tuple(spins[face] for face in faces)) for faces in self.simplices)

    def labellings(self, cutoff: int, spins: Labelling) -> Iterator[Labelling]:
        """Every way to give spins to the faces that have none yet. The walk turns back where a tetrahedron fails."""
        open_faces = [face for face in self.inner if face not in spins]
        if not open_faces:
            yield spins
            return
        face = open_faces[0]
        finished = [four for four in self.tetrahedra if face in four and not set(four) & set(open_faces[1:])]
        for spin in range(cutoff + 1):
            longer = spins | {face: spin}
            if all(channels([longer[own] for own in four]) for four in finished):
                yield from self.labellings(cutoff, longer)


def state_sum(simplices: Sequence[Sequence[int]], cutoff: int, boundary: int = 0) -> float:
    """`spinfoam.BC().state_sum`, with one twice-spin on all the boundary's faces."""
    foam = Foam(simplices)
    return math.fsum(map(foam.amplitude, foam.labellings(cutoff, dict.fromkeys(foam.boundary, boundary))))


if __name__ == "__main__":
    print("BC on the 4-sphere, at cutoff 1:", state_sum(list(itertools.combinations(range(6), 5)), 1))
