"""The tensors that a user's function gives a simplex. There may be millions, so each takes little Python."""

cimport cython
from cpython.pythread cimport (
    NOWAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock, PyThread_release_lock,
    PyThread_type_lock
)
from libc.math cimport fabs, ldexp

import numpy as np

from ..base.spans cimport channels
from ..base.workspace cimport Table, Workspace
from ..vertex.tensor cimport node_faces
from .coupling cimport channel_count, four_wide
from .products cimport Entry
from .sources cimport MOST_SPINS, MOST_STATES, Cache, Source, Value

cdef extern from "pythread.h" nogil:
    int PyThread_acquire_lock_timed(PyThread_type_lock lock, long long microseconds, int is_interruptible)

cdef int FIRST_NAP = 250, LONGEST_NAP = 8000  # microseconds
cdef double ROUNDINGS = 4 * 2.0**-53
cdef double FAINTEST = 2.0**-1000  # more than scaling can take from a value by underflow
cdef int HEADROOM_BITS = 400  # a scaled value may be up to 2 to this power, so that two can still be multiplied

HEADROOM = HEADROOM_BITS


def intertwiner_counts(spins):
    """The shape of a vertex's tensor, from its ten twice-spins."""
    cdef int[MOST_SPINS] given = spins
    cdef int faces[4]
    cdef int counts[5]
    cdef int e
    for e in range(5):
        node_faces(given, e, faces)
        counts[e] = channels(faces[0], faces[1], faces[2], faces[3]).count
    return counts[0], counts[1], counts[2], counts[3], counts[4]


@cython.final
cdef class Turnstile:
    """Lets one thread at a time call a brief function.

    Threads that hand the interpreter's lock to and fro take twice as long as one alone. So a thread that finds the
    turnstile taken naps, for longer each time, and is not woken. That lets the other make many calls in a row.
    """

    cdef PyThread_type_lock lock
    cdef PyThread_type_lock pillow  # always held, so that to wait for it is to sleep, on any platform

    def __cinit__(self):
        self.lock, self.pillow = PyThread_allocate_lock(), PyThread_allocate_lock()
        if not (self.lock and self.pillow):
            raise MemoryError("no lock could be made; free some memory")
        PyThread_acquire_lock(self.pillow, NOWAIT_LOCK)

    def __dealloc__(self):
        if self.lock:
            PyThread_free_lock(self.lock)
        if self.pillow:
            PyThread_free_lock(self.pillow)

    cdef int enter(self, Workspace work) except -1 nogil:
        cdef int nap = FIRST_NAP
        while not PyThread_acquire_lock(self.lock, NOWAIT_LOCK):
            PyThread_acquire_lock_timed(self.pillow, nap, 0)
            nap = min(2 * nap, LONGEST_NAP)
            work.check()
        return 0

    cdef void leave(self) noexcept nogil:
        PyThread_release_lock(self.lock)


@cython.final
cdef class UserSource(Source):
    """The tensors of a user's function, divided by 2**exponent.

    function(the spins of a simplex, which couple) gives a float, or a contiguous array of doubles. `overflow` is the
    exception to raise for a value that is too large even after the division. Threads take turns at a function that
    `is_brief`. `legs` has the places of each node's spins, and `largest_sum` is that of a `CouplingRule`.
    """

    cdef const int[:, ::1] legs
    cdef int spin_count, largest_sum
    cdef int exponent
    cdef object overflow
    cdef Turnstile turnstile

    def __init__(self, int number, function, int exponent, overflow, bint is_brief, legs, int largest_sum):
        self.legs, self.largest_sum = np.array(four_wide(legs), np.intc), largest_sum
        self.spin_count = 1 + max(map(max, legs))
        self.turnstile = Turnstile() if is_brief else None
        self.number = number
        self.function = function
        self.exponent = exponent
        self.overflow = overflow

    cdef int look_up(self, const int *spins, Value *out, Cache cache, Workspace work) except -1 nogil:
        cdef Py_ssize_t node
        out.at = NULL
        for node in range(self.legs.shape[0]):
            if not channel_count(spins, &self.legs[node, 0], self.largest_sum):
                return 0
        return Source.look_up(self, spins, out, cache, work)

    cdef int compute(self, const int *spins, Table *table, Cache cache, Workspace work) except -1 nogil:
        work.check()
        if self.turnstile is not None:
            self.turnstile.enter(work)
        try:
            with gil:
                self.keep(self.function(tuple([spins[n] for n in range(self.spin_count)])), table, cache)
        finally:
            if self.turnstile is not None:
                self.turnstile.leave()
        return 0

    cdef int keep(self, values, Table *table, Cache cache) except -1:
        """Put what the user's function has returned into a table of the cache."""
        cdef int shape[MOST_STATES]
        cdef double single
        cdef const double[::1] flat
        if isinstance(values, float):
            single = values
            return self.write(&single, 1, cache.fill(table, NULL, 0))
        for n, length in enumerate(values.shape):
            shape[<int>n] = length
        flat = values.ravel()
        return self.write(&flat[0], flat.shape[0], cache.fill(table, shape, values.ndim))

    cdef int write(self, const double *values, Py_ssize_t size, Entry *out) except -1:
        """Divide some values by 2**exponent, and write them to `out` with their rounding errors."""
        cdef int half = self.exponent // 2  # the whole power of two may not fit a double
        cdef double first = ldexp(1, -half), second = ldexp(1, half - self.exponent), largest = 0, value
        cdef Py_ssize_t n
        for n in range(size):
            value = values[n] * first * second
            largest = max(largest, fabs(value))
            out[n] = Entry(value, max(ROUNDINGS * fabs(value), FAINTEST * (values[n] != 0)))
        if largest > ldexp(1, HEADROOM_BITS):
            raise self.overflow
        return 0
