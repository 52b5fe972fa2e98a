"""The sources of the tensors in a foam's network. A source gives one small tensor for each ten spins or fewer.

Vertices are many, and are computed here. Other tensors are few, and come from a Python function.
"""

cimport cython
from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

import numpy as np

from ..base.doubled cimport dd, scaled, scaled_fits
from ..base.spans cimport Span, View, channels, moved
from ..base.workspace cimport Mark
from ..symbols.deformed cimport RootOfUnity, tables_of
from ..symbols.petals cimport UNIT
from ..vertex.batch cimport Result, small_vertex
from ..vertex.plan cimport BC, FIRST_K, FIRST_PLUS, FUSED, WIDTH, Kind
from ..vertex.tensor cimport Node, fuse_node, node_faces, volume, write_fused, write_symbol

cdef enum:
    LIMIT = 200 << 20  # bytes of a cache
    PASSING_LIMIT = 1 << 18  # bytes of a passing cache, which should stay in the processor's own
    TABLE_BYTES = 256  # what a table is counted as, besides its entries

cdef double ROUNDING = 2.0**-53
cdef double ENTRY_ROUNDINGS = 10  # of an entry's own size, in its error
cdef double TERM_ROUNDINGS = 5  # of the size of a tensor's terms, in the error of each of its entries
cdef double BC_RTOL = 1e-13

CACHE_BYTES = LIMIT
SOURCE_SPINS = MOST_SPINS  # the number of spins that a source is asked with; those that it does not take are 0


@cython.final
cdef class Cache:
    """The tensors that one thread has met."""

    def __cinit__(self, bint is_passing=False):
        self.memory = Workspace()
        self.limit = PASSING_LIMIT if is_passing else LIMIT
        self.passing = None if is_passing else Cache(True)

    cdef Table *find(self, const int *spins, int owner, int family) except NULL nogil:
        """The table for a tensor at some spins. A new one comes back with `filled` unset, and no entries.

        `owner` numbers the source or the leaves that it belongs to. `family`, from 0 to 3, keeps such numberings apart.
        """
        cdef int labels[12]
        memcpy(labels, spins, MOST_SPINS * sizeof(int))
        labels[10], labels[11] = owner & 0xffff, 4 * (owner >> 16) + family
        cdef Table *table = self.memory.array(labels, 0, 0)
        if not table.filled:
            table.entries.at = NULL
            self.held += TABLE_BYTES
        return table

    cdef Entry *fill(self, Table *table, const int *shape, int axes) except NULL nogil:
        """Give a table room for a tensor. Its `spins` keep the shape, if there are few enough axes."""
        cdef size_t size = sizeof(Entry)
        cdef int n
        memset(table.spins, 0, sizeof(table.spins))
        for n in range(axes):
            size *= shape[n]
            if n < MOST_STATES:
                table.spins[n] = shape[n]
        table.entries.at = <double *>self.memory.take(size)
        self.held += size
        return <Entry *>table.entries.at

    cdef bint trim(self) noexcept nogil:
        """Forget every tensor if the cache holds too much. Returns whether any was forgotten."""
        cdef bint has_trimmed = self.passing is not None and self.passing.trim()
        if self.held <= self.limit:
            return has_trimmed
        self.memory.forget()
        self.memory.scratch.top.chunk = NULL
        self.held = 0
        return True


cdef class Source:
    """Gives a tensor at any spins. This base class calls a Python function, and subclasses compute their own.

    function(ten spins) gives an array and the absolute errors of its entries, or None for zero. Sources with different
    tensors need different `number`s, by which a cache tells them apart.
    """

    def __init__(self, int number, function):
        self.number = number
        self.function = function

    def at(self, spins, Workspace work):
        """The tensor at ten spins and the absolute errors of its entries, or None for zero."""
        cdef int[MOST_SPINS] key = spins
        cdef Cache cache = Cache()
        cdef Value value
        cdef Py_ssize_t size = 2
        with nogil:
            self.look_up(key, &value, cache, work)
        if not value.at:
            return None
        shape = [value.shape[n] for n in range(MOST_STATES) if value.shape[n]]
        for length in shape:
            size *= length
        entries = np.array(<double[:size]>&value.at.value).reshape(*shape, 2)
        return entries[..., 0], entries[..., 1]

    cdef int look_up(self, const int *spins, Value *out, Cache cache, Workspace work) except -1 nogil:
        """Point `out` at the tensor for some spins, which is computed if the cache lacks it."""
        cdef Table *table = cache.find(spins, self.number, self.family)
        if not table.filled:
            self.compute(spins, table, cache, work)
            table.filled = True
        out.at = <Entry *>table.entries.at
        out.shape = table.spins
        return 0

    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil:
        """Fill a new table with the tensor for some spins. A table that is left with no entries stands for zero."""
        with gil:
            found = self.function(tuple([spins[n] for n in range(MOST_SPINS)]))
            if found is not None:
                keep(np.stack(np.broadcast_arrays(*found), axis=-1), table, cache)
        return 0


@cython.final
cdef class LongSource(Source):
    """A source whose Python function takes the workspace too, and so can be stopped."""

    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil:
        with gil:
            found = self.function(tuple([spins[n] for n in range(MOST_SPINS)]), work)
            if found is not None:
                keep(np.stack(found, axis=-1), table, cache)
        return 0


@cython.final
cdef class PowerSource(Source):
    """A power of two of any size. Its function gives the exponent. Only a leaf with no open face can take it."""

    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil:
        cache.fill(table, NULL, 0)[0] = Entry(1, 0)
        with gil:
            table.spins[EXPONENT] = self.function(tuple([spins[n] for n in range(MOST_SPINS)]))
        return 0


cdef int keep(entries, Table *table, Cache cache) except -1:
    """Copy an array whose last axis is (value, error) into a table of the cache."""
    cdef int shape[MOST_STATES]
    cdef const double[::1] flat = np.ascontiguousarray(entries, float).ravel()
    for n, length in enumerate(entries.shape[:entries.ndim - 1]):
        shape[n] = length
    memcpy(cache.fill(table, shape, entries.ndim - 1), &flat[0], flat.shape[0] * sizeof(double))
    return 0


cdef void sort_nodes(const int *spins, int *order) noexcept nogil:
    """Order the nodes by the sum of their spins, then of their squares, so that most relabellings come out alike."""
    cdef long long keys[5]
    cdef int faces[4]
    cdef int e, n
    for e in range(5):
        node_faces(spins, e, faces)
        keys[e] = 0
        for n in range(4):
            keys[e] += (<long long>faces[n] << 32) + faces[n] * faces[n]
        n = e
        while n and keys[order[n - 1]] > keys[e]:
            order[n] = order[n - 1]
            n -= 1
        order[n] = e


@cython.final
cdef class SquaredSource(Source):
    """The BC vertex, which its 120 relabellings share.

    A compiled kernel gives the small vertices. The Python function gives those that are large, or whose terms cancel.
    """

    cdef RootOfUnity root

    def __init__(self, int number, function, RootOfUnity root):
        self.number, self.function, self.root = number, function, root

    cdef int look_up(self, const int *spins, Value *out, Cache cache, Workspace work) except -1 nogil:
        cdef int order[5]
        cdef int sorted_spins[10]
        out.at = NULL
        if all_couple(spins):
            sort_nodes(spins, order)
            relabel(spins, order, sorted_spins)
            Source.look_up(self, sorted_spins, out, cache, work)
        return 0

    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil:
        cdef Mark mark = work.scratch.top
        cdef int row[WIDTH]
        cdef Result result
        cdef double value = 0
        memset(row, 0, sizeof(row))
        memcpy(row, spins, 10 * sizeof(int))
        memcpy(row + FIRST_PLUS, spins, 10 * sizeof(int))
        work.trim()
        small_vertex(row, BC, UNIT, tables_of(self.root), BC_RTOL, &result, work)
        work.scratch.top = mark
        if not isfinite(result.error) or not scaled_fits(scaled(dd(result.high, 0), <long>result.exponent), &value):
            return Source.compute(self, spins, table, cache, work)
        cache.fill(table, NULL, 0)[0] = Entry(value, (result.error + ROUNDING) * fabs(value))
        return 0


@cython.final
cdef class TensorSource(Source):
    """The normalized vertex over its five intertwiners."""

    cdef Kind kind
    cdef int multiples[3]  # a face's minus, plus and SU(2) twice-spins are these multiples of its spin
    cdef int skipped[5]  # for each node, how many of its first intertwiners are left out
    cdef int taken[5]  # how many intertwiners follow those; 0 for all

    def __init__(self, int number, Kind kind, multiples, windows):
        self.number = number
        self.kind = kind
        self.multiples = multiples
        for e, window in enumerate(windows):
            self.skipped[e], self.taken[e] = (window.start, len(window)) if window else (0, 0)

    cdef int look_up(self, const int *spins, Value *out, Cache cache, Workspace work) except -1 nogil:
        out.at = NULL
        return Source.look_up(self, spins, out, cache, work) if all_couple(spins) else 0

    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil:
        cdef Mark mark = work.scratch.top
        cdef int row[WIDTH]
        cdef int faces[3][4]
        cdef int shape[5]
        cdef Span windows[5]
        cdef Node nodes[5]
        cdef View weights[5]
        cdef int e, n
        cdef Py_ssize_t p, size
        cdef double terms
        work.trim()
        for n in range(10):
            row[n] = self.multiples[0] * spins[n]
            row[FIRST_PLUS + n] = self.multiples[1] * spins[n]
            row[FIRST_K + n] = self.multiples[2] * spins[n]
        for e in range(5):
            node_faces(row, e, faces[0])
            node_faces(row + FIRST_PLUS, e, faces[1])
            node_faces(row + FIRST_K, e, faces[2])
            windows[e] = channels(faces[2][0], faces[2][1], faces[2][2], faces[2][3])
            windows[e].first += 2 * self.skipped[e]
            shape[e] = windows[e].count = self.taken[e] or windows[e].count
            if self.kind == FUSED:
                fuse_node(faces[0], faces[1], faces[2], nodes + e, work)
                nodes[e].weights = moved(&nodes[e].weights, self.skipped[e], 0)
                nodes[e].count = shape[e]
            else:
                work.matrix(weights + e, 1, shape[e], False)
                for n in range(shape[e]):
                    weights[e].at[n] = 1 / sqrt(windows[e].first + 2 * n + 1)
        size = volume(windows, 0)
        cdef Entry *entries = cache.fill(table, shape, 5)
        cdef double *values = <double *>entries + size  # the second half, until they are spread out
        if self.kind == FUSED:
            terms = write_fused(row, nodes, values, work)
        else:
            terms = write_symbol(row, windows, weights, values, work)
        for p in range(size):
            entries[p] = Entry(values[p], ROUNDING * (ENTRY_ROUNDINGS * fabs(values[p]) + TERM_ROUNDINGS * terms))
        work.scratch.top = mark
        return 0
