"""Walks depth first over the labellings of some faces that can couple, one from each orbit of the symmetries.

The one that stands for an orbit is its first in lexicographic order, so a labelling can be dropped as
soon as a symmetry takes its beginning to an earlier one.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

import numpy as np

from ..base.spans cimport channels


cdef class Visitor:
    cdef int visit(self, const int *spins) except -1 nogil:
        """Gets spins[face], which is the parity for a face whose role is PARITY."""


@cython.final
cdef class Lister(Visitor):
    cdef list found
    cdef int count

    cdef int visit(self, const int *spins) except -1 nogil:
        with gil:
            PyErr_CheckSignals()
            self.found.append([spins[face] for face in range(self.count)])
        return 0


@cython.final
cdef class Labellings:
    def __init__(self, int top, start, roles, order, tetrahedra, symmetries):
        """`order` has the KNOWN faces first. Each symmetry is a permutation of those, by their depths."""
        self.top = top
        self.start = np.array(start, np.intc)
        self.roles = np.array(roles, np.intc)
        self.order = np.array(order, np.intc)
        self.known = sum([roles[face] == KNOWN for face in order])
        self.tetrahedra = np.array(tetrahedra, np.intc)
        self.symmetries = np.array(symmetries, np.intc).reshape(len(symmetries), self.known)
        depths = {face: depth for depth, face in enumerate(order)}
        completed = [[] for _ in order]
        for n, faces in enumerate(tetrahedra):
            last = max([depths.get(face, -1) for face in faces])
            if last >= 0 and not any([roles[face] == FREE for face in faces]):
                completed[last].append(n)
        self.checks = np.array([n for some in completed for n in some], np.intc)
        self.check_starts = np.cumsum([0, *map(len, completed)]).astype(np.intc)

    cdef bint can_couple(self, const int *spins, int depth) noexcept nogil:
        """Whether the tetrahedra that this depth completes have intertwiners, as far as is known."""
        cdef const int *faces
        cdef int n, a, b, c, d
        for n in range(self.check_starts[depth], self.check_starts[depth + 1]):
            faces = &self.tetrahedra[self.checks[n], 0]
            a, b, c, d = spins[faces[0]], spins[faces[1]], spins[faces[2]], spins[faces[3]]
            if (a + b + c + d) & 1 or (depth < self.known and not channels(a, b, c, d).count):
                return False
        return True

    cdef int orbit(self, const int *spins, int count) noexcept nogil:
        """0 if the first `count` known faces rule the labelling out; with all of them, else the size of its orbit."""
        cdef int symmetry, depth, source, difference, keeping = 0
        for symmetry in range(self.symmetries.shape[0]):
            for depth in range(count):
                source = self.symmetries[symmetry, depth]
                difference = 1 if source >= count else spins[self.order[source]] - spins[self.order[depth]]
                if difference < 0:
                    return 0
                if difference > 0:
                    break
            else:
                keeping += 1
        return self.symmetries.shape[0] // keeping

    cdef int walk(self, int *spins, int depth, int stop, Visitor visitor) except -1 nogil:
        """Visit every way to go on from `depth` to `stop`."""
        cdef int value
        if depth == stop:
            return visitor.visit(spins)
        for value in range(1 + (self.top if depth < self.known else min(self.top, 1))):
            spins[self.order[depth]] = value
            if self.can_couple(spins, depth) and (depth >= self.known or self.orbit(spins, depth + 1)):
                self.walk(spins, depth + 1, stop, visitor)
        return 0

    def choices(self, spins, int depth):
        """The values that one face can take after those before it, whatever the symmetries."""
        cdef int[::1] trial = np.array(spins, np.intc)
        found = []
        for value in range(1 + (self.top if depth < self.known else min(self.top, 1))):
            trial[self.order[depth]] = value
            if self.can_couple(&trial[0], depth):
                found.append(value)
        return found

    def prefixes(self, int depth):
        """The spins of all faces, at each place where the walk reaches a depth."""
        cdef int[::1] spins = np.array(self.start)
        cdef Lister lister = Lister()
        lister.found = []
        lister.count = len(spins)
        self.walk(&spins[0], 0, depth, lister)
        return lister.found

    def orbit_size(self, spins):
        cdef int[::1] given = np.array(spins, np.intc)
        return self.orbit(&given[0], self.known)
