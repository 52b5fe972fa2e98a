"""A vertex that is made once for all its relabellings: all 120, or the 24 that keep a gauge-fixed tetrahedron.

Relabelling changes how each tetrahedron pairs its faces, and turns some faces round.
"""

cimport cython
from libc.math cimport fabs
from libc.string cimport memcpy

import itertools

import numpy as np

from ..base.doubled cimport parity_sign
from ..base.spans cimport channels
from ..base.workspace cimport Mark, Table, Workspace
from ..vertex.tensor cimport node_faces
from .joints cimport basis_change
from .products cimport Entry
from .sources cimport MOST_SPINS, Cache, Source, Value, all_couple, face_between, relabel, sort_nodes

cdef enum:
    RELABELLINGS = 24  # that keep one tetrahedron
    BEST = -1  # in the place of a kept tetrahedron: the spins decide which is kept

BEST_GAUGE = BEST

cdef double ROUNDINGS = 3 * 2.0**-53


# [kept tetrahedron, relabelling]: for each node of the relabelled vertex, the given one; and the same for its faces.
cdef int ORDERS[5][RELABELLINGS][5]
cdef int PLACES[5][RELABELLINGS][MOST_SPINS]


cdef int list_relabellings() except -1:
    cdef int[MOST_SPINS] faces = list(range(MOST_SPINS))
    cdef int kept, n
    for kept in range(5):
        for n, others in enumerate(itertools.permutations([(kept + e) % 5 for e in range(1, 5)])):
            ORDERS[kept][n] = [kept, *others]
            relabel(faces, ORDERS[kept][n], PLACES[kept][n])
    return 0


list_relabellings()


cdef inline int compare(const int *spins, const int *places, const int *others) noexcept nogil:
    """Negative if one relabelling of the spins comes before another in lexicographic order, and 0 if they are equal."""
    cdef int face
    for face in range(MOST_SPINS):
        if spins[places[face]] != spins[others[face]]:
            return spins[places[face]] - spins[others[face]]
    return 0


cdef int standard_order(const int *spins, int kept) noexcept nogil:
    """The number of the relabelling in which a vertex is computed, of those that put the `kept` tetrahedron first.

    We take the one that is quickest to sum over shells, by an effort that is a fit to timings. A tie goes to the first
    spins in lexicographic order.
    """
    cdef int n, best = 0, effort, least = 1 << 30
    cdef const int *places
    for n in range(RELABELLINGS):
        places = PLACES[kept][n]
        effort = 3 * min(spins[places[2]], spins[places[6]], spins[places[7]], spins[places[9]])
        effort += spins[places[6]] + spins[places[9]] - spins[places[1]]
        if effort < least or (effort == least and compare(spins, places, PLACES[kept][best]) < 0):
            best, least = n, effort
    return best


cdef int find_best_gauges(const int *spins, int *gauges) noexcept nogil:
    """List in `gauges` the tetrahedra that are best to gauge-fix, and return their number.

    The best has the largest total spin. A tie goes to the one with the most even spins, and then to the one whose
    standard relabelling comes first. Several are left only if symmetries of the spins exchange them.
    """
    cdef long long keys[5]
    cdef long long best = -1
    cdef int faces[4]
    cdef int e, n, count = 0, difference
    cdef const int *places
    cdef const int *first = NULL
    for e in range(5):
        node_faces(spins, e, faces)
        keys[e] = 0
        for n in range(4):
            keys[e] += (<long long>faces[n] << 32) - faces[n] * faces[n]
        best = max(best, keys[e])
    for e in range(5):
        if keys[e] == best:
            places = PLACES[e][standard_order(spins, e)]
            difference = compare(spins, places, first) if first else -1
            if difference < 0:
                first, count = places, 0
            if difference <= 0:
                gauges[count] = e
                count += 1
    return count


def best_gauges(const int[:, ::1] j):
    """Whether each tetrahedron is among the best to fix, as [row, tetrahedron], for rows of ten twice-spins."""
    found = np.zeros((j.shape[0], 5), np.uint8)
    cdef unsigned char[:, ::1] out = found
    cdef int gauges[5]
    cdef Py_ssize_t row
    cdef int n
    for row in range(j.shape[0]):
        for n in range(find_best_gauges(&j[row, 0], gauges)):
            out[row, gauges[n]] = 1
    return found.view(bool)


def standard_spins(spins, int gauge):
    """The ten spins at which a RelabelledSource asks for the vertex, when that tetrahedron is gauge-fixed."""
    cdef int[MOST_SPINS] given = spins
    cdef int n = standard_order(given, gauge)
    return [given[PLACES[gauge][n][face]] for face in range(MOST_SPINS)]


def relabelled_tensor(given, spins, order, Workspace work):
    """A real vertex tensor at some ten spins, with each node e numbered order[e] instead."""
    cdef int[MOST_SPINS] given_spins = spins
    cdef int[5] new_numbers = order
    cdef int shape[6]
    cdef int e
    shape[0] = 1
    for e in range(5):
        shape[1 + new_numbers[e]] = given.shape[e]
    cdef const double[::1] entries = np.stack([given, np.zeros(given.shape)], axis=-1).ravel()
    cdef double[::1] out = np.empty(entries.shape[0])
    write_relabelled(<const Entry *>&entries[0], given_spins, new_numbers, shape, <Entry *>&out[0], work)
    return np.asarray(out)[::2].reshape([shape[1 + e] for e in range(5)])


cdef void change_axis(
    const Entry *given, const double *matrix, Py_ssize_t before, int length, Py_ssize_t after, Entry *out
) noexcept nogil:
    """Apply matrix[x, y] to the middle axis of given[before, x, after], with its errors."""
    cdef Py_ssize_t outer, inner
    cdef int x, y
    cdef const Entry *entry
    cdef double value, error, factor
    for outer in range(before):
        for y in range(length):
            for inner in range(after):
                value = error = 0
                for x in range(length):
                    entry = given + (outer * length + x) * after + inner
                    factor = matrix[x * length + y]
                    value += factor * entry.value
                    error += fabs(factor) * (entry.error + ROUNDINGS * fabs(entry.value))
                out[(outer * length + y) * after + inner] = Entry(value, error)


@cython.final
cdef class RelabelledSource(Source):
    """A source of vertices that asks its `standard` source for one relabelling of each, and derives the others.

    The standard vertex has the `kept` tetrahedron, if there is one, as its number 0. Any axis of truncations comes
    first. With BEST_GAUGE, the spins decide which is kept; where several are best, the vertex is the mean over those. A
    vertex that keeps none is taken to be small, so its relabellings go in the passing cache.
    """

    cdef Source standard
    cdef int kept
    cdef bint has_truncations, keeps_one

    def __init__(self, Source standard, kept, bint has_truncations):
        self.number = standard.number
        self.standard = standard
        self.standard.family = 2  # keeps its tensors apart from ours, since the two share a number
        self.has_truncations = has_truncations
        self.keeps_one = kept is not None
        self.kept = kept or 0

    cdef int look_up(self, const int *spins, Value *out, Cache cache, Workspace work) except -1 nogil:
        out.at = NULL
        if not all_couple(spins):
            return 0
        if self.keeps_one:
            return Source.look_up(self, spins, out, cache, work)
        cdef Table *table = cache.passing.find(spins, self.number, self.family)
        if not table.filled:
            self.compute(spins, table, cache, work)
            table.filled = True
        out.at, out.shape = <Entry *>table.entries.at, table.spins
        return 0

    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil:
        cdef int gauges[5]
        cdef int order[5]
        cdef int standard[MOST_SPINS]
        cdef int shape[6]
        cdef int count = 1, n
        cdef Py_ssize_t size, p
        cdef Value value
        gauges[0] = self.kept
        if self.kept == BEST:
            count = find_best_gauges(spins, gauges)
        if self.keeps_one:
            memcpy(order, ORDERS[gauges[0]][standard_order(spins, gauges[0])], sizeof(order))
        else:
            sort_nodes(spins, order)
        relabel(spins, order, standard)
        self.standard.look_up(standard, &value, cache, work)
        size = shape[0] = value.shape[0] if self.has_truncations else 1
        for n in range(5):
            shape[1 + order[n]] = value.shape[self.has_truncations + n]
            size *= shape[1 + order[n]]
        cdef Entry *out
        if self.keeps_one:
            out = cache.fill(table, shape + 1 - self.has_truncations, 5 + self.has_truncations)
        else:
            out = cache.passing.fill(table, shape + 1 - self.has_truncations, 5 + self.has_truncations)
        write_relabelled(value.at, standard, order, shape, out, work)
        if count == 1:
            return 0

        cdef Mark mark = work.scratch.top
        cdef Entry *other = <Entry *>work.take(size * sizeof(Entry))
        for n in range(1, count):
            memcpy(order, ORDERS[gauges[n]][standard_order(spins, gauges[n])], sizeof(order))
            write_relabelled(value.at, standard, order, shape, other, work)
            for p in range(size):
                out[p] = Entry(out[p].value + other[p].value, out[p].error + other[p].error)
        for p in range(size):
            out[p] = Entry(out[p].value / count, out[p].error / count + ROUNDINGS * fabs(out[p].value))
        work.scratch.top = mark
        return 0


cdef int write_relabelled(
    const Entry *given, const int *standard, const int *order, const int *shape, Entry *out, Workspace work
) except -1 nogil:
    """Relabel the vertex `given`, which has the `standard` spins, so that its node e becomes node order[e] of `out`.

    `shape` is that of out[truncation, five axes].
    """
    cdef int e, n, turns = 0
    cdef int inverse[5]
    cdef int lengths[5]
    cdef int faces[4]
    cdef int legs[4]
    cdef Py_ssize_t strides[5]
    cdef Py_ssize_t size = 1, before = shape[0]
    for e in range(5):
        inverse[order[e]] = e
        lengths[e] = shape[1 + order[e]]
        for n in range(e):
            turns += (order[n] > order[e]) * standard[face_between(n, e)]
    for e in range(4, -1, -1):
        strides[inverse[e]] = size
        size *= shape[1 + e]

    cdef Mark mark = work.scratch.top
    cdef Entry *spare = <Entry *>work.take(before * size * sizeof(Entry))
    cdef const Entry *latest = given
    cdef double *matrix
    cdef Py_ssize_t after = size
    work.trim()
    for e in range(5):
        node_faces(standard, e, faces)
        for n in range(4):
            legs[n] = (inverse[(order[e] + n + 1) % 5] - e + 4) % 5
        matrix = <double *>work.take(lengths[e] * lengths[e] * sizeof(double))
        basis_change(faces, legs, channels(faces[0], faces[1], faces[2], faces[3]), matrix, work)
        after //= lengths[e]
        change_axis(latest, matrix, before, lengths[e], after, out if e & 1 else spare)
        latest = out if e & 1 else spare
        before *= lengths[e]
    for n in range(shape[0]):
        latest = turned(latest, lengths, strides, 5, parity_sign(turns), out + n * size)
    work.scratch.top = mark
    return 0


cdef const Entry *turned(
    const Entry *given, const int *lengths, const Py_ssize_t *strides, int axes, double sign, Entry *out
) noexcept nogil:
    """Copy a contiguous tensor to other strides, times a sign. Returns the end of `given`."""
    cdef int n
    if not axes:
        out[0] = Entry(sign * given.value, given.error)
        return given + 1
    for n in range(lengths[0]):
        given = turned(given, lengths + 1, strides + 1, axes - 1, sign, out + n * strides[0])
    return given
