"""Walks depth first over the labellings of some faces that can couple, one from each orbit of the symmetries.

The one that stands for an orbit is its first in lexicographic order, so a labelling can be dropped as
soon as a symmetry takes its beginning to an earlier one. A face's **depth** is its place in the order of the walk.

The plain twin of this kernel is examples/plain/state_sum.py.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

import numpy as np

from ..base.chance cimport uniform
from .coupling cimport channel_count, four_wide, spin_on

cdef double COUNTLESS = 1e100  # labellings, beyond which a census only bounds their number


cdef class Visitor:
    """What a walk calls at each labelling. Subclasses list the labellings, count them or add up their terms."""

    cdef int visit(self, const int *spins) except -1 nogil:
        """Take one labelling. spins[face] is the parity, for a face whose role is PARITY."""

    cdef int step_back(self) except -1 nogil:
        """The walk calls this whenever it backs up, even where it finds nothing. An exception here stops it."""


@cython.final
cdef class Lister(Visitor):
    """Collects the spins of all `count` faces at each visit."""

    cdef list found
    cdef int count

    cdef int visit(self, const int *spins) except -1 nogil:
        with gil:
            PyErr_CheckSignals()
            self.found.append([spins[face] for face in range(self.count)])
        return 0


@cython.final
cdef class Labellings:
    """The labellings of a foam with spins up to `top`, and the walk over them. One thread at a time may use it."""

    def __init__(self, int top, start, roles, order, tetrahedra, int largest_sum, rules, symmetries, allowed=None):
        """`order` has the KNOWN faces first. Each symmetry is a permutation of those, by their depths.

        `start` has the spin of each fixed face, and `roles` the `Role` of each face.
        `largest_sum` is that of a `CouplingRule`.
        `rules` maps some depths to a constant and some faces, whose spins add up to an even number with it.
        `allowed[face, spin]` may forbid some spins, up to `top` at least.
        """
        self.top = top
        self.start = np.array(start, np.intc)
        self.largest_fixed = max(start)
        self.roles = np.array(roles, np.intc)
        self.order = np.array(order, np.intc)
        self.known = sum([roles[face] == KNOWN for face in order])
        self.tetrahedra = np.array(four_wide(tetrahedra), np.intc)
        self.is_allowed = np.zeros((0, 1), np.uint8) if allowed is None else np.ascontiguousarray(allowed, np.uint8)
        self.largest_sum = largest_sum
        self.symmetries = np.array(symmetries, np.intc).reshape(len(symmetries), self.known)
        self.undecided = undecided = np.zeros((self.known + 1, len(symmetries), 2), np.intc)
        undecided[0, :, 0] = range(len(symmetries))
        self.undecided_counts = np.full(self.known + 1, len(symmetries), np.intc)
        depths = {face: depth for depth, face in enumerate(order)}
        completed = [[] for _ in order]
        for n, faces in enumerate(tetrahedra):
            last = max([depths.get(face, -1) for face in faces])
            if last >= 0 and not any([roles[face] == FREE for face in faces]):
                completed[last].append(n)
        self.checks = np.array([n for some in completed for n in some], np.intc)
        self.check_starts = np.cumsum([0, *map(len, completed)]).astype(np.intc)
        listed = [rules.get(depth, ()) for depth in range(len(order))]
        self.rules = np.array([n for rule in listed for n in rule], np.intc)
        self.rule_starts = np.cumsum([0, *map(len, listed)]).astype(np.intc)

    cdef inline int last_value(self, int depth) noexcept nogil:
        """The largest spin of the face at a depth, or its largest parity if it gets only that."""
        return self.top if depth < self.known else min(self.top, 1)

    cdef bint can_couple(self, const int *spins, int depth) noexcept nogil:
        """Whether the face at a depth may have its present value, given the faces before it.

        The spin must be allowed, and obey the parity rule of its depth. The tetrahedra that it completes must have
        intertwiners, as far as is known.
        """
        cdef const int *faces
        cdef int n, total, face = self.order[depth]
        if self.is_allowed.shape[0] and depth < self.known and not self.is_allowed[face, spins[face]]:
            return False
        for n in range(self.check_starts[depth], self.check_starts[depth + 1]):
            faces = &self.tetrahedra[self.checks[n], 0]
            total = spins[faces[0]] + spins[faces[1]] + spins[faces[2]] + spin_on(spins, faces[3])
            if total & 1 or (depth < self.known and not channel_count(spins, faces, self.largest_sum)):
                return False
        total = 0
        for n in range(self.rule_starts[depth], self.rule_starts[depth + 1]):
            total += self.rules[n] if n == self.rule_starts[depth] else spins[self.rules[n]]
        return not total & 1

    cdef int list_spins(self, int *spins, int depth, int least, int *out) noexcept nogil:
        """List in `out` the spins from `least` on with which a known face `can_couple`, and return their number.

        The face's own entry in `spins` is overwritten.
        """
        # `parities` has a bit for each parity that is left. If `is_plain`, that and the two bounds decide alone.
        cdef int face = self.order[depth], most = self.top, parities = 3, count = 0, n, a, b, c, d, spin
        cdef bint is_plain = self.rule_starts[depth] == self.rule_starts[depth + 1]
        cdef const int *faces
        is_plain &= self.largest_sum >= 4 * max(self.top, self.largest_fixed)  # then no labelling reaches that bound
        is_plain &= not self.is_allowed.shape[0]
        spins[face] = 0
        for n in range(self.check_starts[depth], self.check_starts[depth + 1]):
            faces = &self.tetrahedra[self.checks[n], 0]
            if (faces[0] == face) + (faces[1] == face) + (faces[2] == face) + (faces[3] == face) > 1:
                is_plain = False
                continue
            a, b, c, d = spins[faces[0]], spins[faces[1]], spins[faces[2]], spin_on(spins, faces[3])
            least = max(least, 2 * max(a, b, c, d) - (a + b + c + d))
            most = min(most, a + b + c + d)
            parities &= 1 << ((a + b + c + d) & 1)
        for spin in range(least, most + 1):
            spins[face] = spin
            if parities >> (spin & 1) & 1 and (is_plain or self.can_couple(spins, depth)):
                out[count] = spin
                count += 1
        return count

    cdef bint is_first(self, const int *spins, int count) noexcept nogil:
        """Whether the first `count` known faces may begin the first labelling of an orbit.

        The call for `count` - 1 must have returned True just before. `undecided` lists the symmetries that may still
        keep the labelling, each with the depth up to which it has been compared.
        """
        cdef int n, symmetry, depth, source, difference, kept = 0
        for n in range(self.undecided_counts[count - 1]):
            symmetry, depth = self.undecided[count - 1, n, 0], self.undecided[count - 1, n, 1]
            difference = 0
            while depth < count and not difference:
                source = self.symmetries[symmetry, depth]
                if source >= count:
                    break
                difference = spins[self.order[source]] - spins[self.order[depth]]
                depth += 1
            if difference < 0:
                return False
            if not difference:
                self.undecided[count, kept, 0], self.undecided[count, kept, 1] = symmetry, depth
                kept += 1
        self.undecided_counts[count] = kept
        return True

    cdef void follow(self, const int *spins, int depth) noexcept nogil:
        """Restore `undecided` for the first `depth` faces, so that a walk can go on from a prefix."""
        cdef int count
        for count in range(1, min(depth, self.known) + 1):
            self.is_first(spins, count)

    cdef int orbit(self) noexcept nogil:
        """The size of the orbit of the labelling that is being visited."""
        return self.symmetries.shape[0] // self.undecided_counts[self.known]

    cdef int walk(self, int *spins, int depth, int stop, Visitor visitor) except -1 nogil:
        """Visit every way to go on from `depth` to `stop`."""
        cdef int first = depth, face
        self.follow(spins, depth)
        if depth == stop:
            return visitor.visit(spins)
        spins[self.order[depth]] = -1
        while depth >= first:
            face = self.order[depth]
            spins[face] += 1
            if spins[face] > self.last_value(depth):
                spins[face] = 0
                depth -= 1
                visitor.step_back()
            elif self.can_couple(spins, depth) and (depth >= self.known or self.is_first(spins, depth + 1)):
                if depth + 1 == stop:
                    visitor.visit(spins)
                else:
                    depth += 1
                    spins[self.order[depth]] = -1
        return 0

    def census(self, int size):
        """Estimate how many labellings reach each depth, whatever the symmetries, and give some that reach the last.

        A population of `size` labellings goes down together. At each depth it is drawn again from all the ways to go
        on, so that a dead end costs one member and not the whole estimate. Up to that size the counts are exact.
        """
        cdef int[:, ::1] members = np.tile(self.start, (size, 1))
        cdef int[:, ::1] drawn = np.empty_like(members)
        cdef int[:, ::1] ways = np.empty((size * (self.top + 1), 2), np.intc)  # a member, and its next value
        cdef int alive = 1, depth, face, member, value, found, way, n
        cdef double count = 1
        cdef bint is_exact = True
        cdef uint64_t state = 0
        counts = [count]
        for depth in range(self.order.shape[0]):
            face = self.order[depth]
            found = 0
            for member in range(alive):
                for value in range(self.last_value(depth) + 1):
                    members[member, face] = value
                    if self.can_couple(&members[member, 0], depth):
                        ways[found, 0], ways[found, 1] = member, value
                        found += 1
            if not found and not is_exact:  # the survivors may be too rare to have been drawn, so one is let through
                ways[0, 0] = ways[0, 1] = 0
                found = 1
            count = min(count * found / max(alive, 1), COUNTLESS * COUNTLESS)
            counts.append(count)
            alive = min(found, size if count < COUNTLESS else 1)
            is_exact &= alive == found
            for n in range(alive):
                way = min(<int>((n + uniform(&state)) * found / alive), found - 1)
                memcpy(&drawn[n, 0], &members[ways[way, 0], 0], members.shape[1] * sizeof(int))
                drawn[n, face] = ways[way, 1]
            members, drawn = drawn, members
        return counts, np.asarray(members[:alive])

    def choices(self, spins, int depth):
        """The values that one face can take after those before it, whatever the symmetries."""
        cdef int[::1] trial = np.array(spins, np.intc)
        found = []
        for value in range(self.last_value(depth) + 1):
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
        """The size of the orbit of a labelling, which must be the first of that orbit."""
        cdef int[::1] given = np.array(spins, np.intc)
        self.follow(&given[0], self.known)
        return self.orbit()
