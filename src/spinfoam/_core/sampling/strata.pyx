"""Adds up the terms of one stratum: the labellings whose largest spin is the top of their walk.

A term is the network's output times each observable. Its size is the norm of that output.
"""

cimport cython
from libc.math cimport INFINITY, fabs, frexp, ldexp, sqrt
from libc.stdint cimport uint64_t

import numpy as np

from ..base.chance cimport LOG_2, logarithm, stream
from ..base.doubled cimport Scaled, whole
from ..base.workspace cimport Mark, Workspace
from ..foam.labellings cimport Labellings, Visitor
from ..foam.network cimport Network
from ..foam.products cimport Tensor
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from .observables cimport Observables
from .proposal cimport Proposal


cdef enum:
    LEAST_EXPONENT = -(1 << 30)  # of sums that have had no term
    MOMENTS = 3  # the sums of the first, second and fourth powers of the sizes

NO_EXPONENT = LEAST_EXPONENT


cdef inline bint reaches_top(Labellings labellings, const int *spins) noexcept nogil:
    """Whether a labelling belongs to the stratum, which it does if one of its summed faces has the top spin."""
    cdef int depth
    for depth in range(labellings.known):
        if spins[labellings.order[depth]] == labellings.top:
            return True
    return not labellings.top


@cython.final
cdef class Counter(Visitor):
    """Counts the labellings of a walk that belong to its stratum."""

    cdef Labellings labellings
    cdef Workspace work
    cdef long long count

    cdef int step_back(self) except -1 nogil:
        return self.work.check()

    cdef int visit(self, const int *spins) except -1 nogil:
        self.count += reaches_top(self.labellings, spins)
        return 0


def count_orbits(Labellings labellings, Workspace work):
    """The number of orbits of a stratum's labellings, under the symmetries of the walk."""
    cdef int[::1] spins = np.array(labellings.start)
    cdef Counter counter = Counter()
    counter.labellings, counter.work = labellings, work
    with nogil:
        labellings.walk(&spins[0], 0, labellings.known, counter)
    return counter.count


@cython.final
cdef class Adder(Visitor):
    """The sums of one block of work on a stratum. The terms are added in full, or drawn at random."""

    cdef Network network
    cdef Observables observables
    cdef Labellings labellings
    cdef Workspace work
    cdef int[::1] spins
    cdef double[::1] measured
    cdef long exponent  # of a power of two that multiplies every term
    cdef double[::1] moments  # the sums of the sizes, of their squares, and of their fourth powers
    cdef double[:, ::1] errors  # [observable, entry], of rounding
    cdef double[:, :, ::1] sums  # [replicate, observable, entry]

    def __init__(self, Network network, Observables observables, Labellings labellings, int replicates, entries):
        self.network, self.observables, self.labellings = network, observables, labellings
        self.spins = np.array(labellings.start)
        self.measured = np.zeros(observables.count)
        self.exponent = LEAST_EXPONENT
        self.moments = np.zeros(MOMENTS)
        self.errors = np.zeros((observables.count, entries))
        self.sums = np.zeros((replicates, observables.count, entries))

    def result(self):
        """The exponent, the moments, the errors and the sums, in one row."""
        return np.concatenate([[self.exponent], self.moments, self.errors, self.sums], axis=None)

    cdef void raise_exponent(self, long exponent) noexcept nogil:
        """Rescale all the sums to a larger power of two."""
        cdef double factor = ldexp(1, self.exponent - exponent)
        cdef Py_ssize_t n, size = self.errors.shape[0] * self.errors.shape[1]
        for n in range(size):
            (&self.errors[0, 0])[n] *= factor
        for n in range(size * self.sums.shape[0]):
            (&self.sums[0, 0, 0])[n] *= factor
        for n in range(MOMENTS):
            self.moments[n] *= factor
            factor *= factor
        self.exponent = exponent

    cdef double add(self, const int *spins, Scaled weight, int replicate) except? -1 nogil:
        """Add the term of one labelling, times a weight, to a replicate. Returns the logarithm of its weighted size."""
        if not self.network.find_leaves(spins, &weight):
            return -INFINITY
        cdef const Tensor *term = self.network.product()
        cdef double size = 0, error = 0, factor, value
        cdef long power = term.exponent + weight.exponent
        cdef Py_ssize_t n
        cdef int shift, observable
        for n in range(term.size):
            size += term.at[n].value * term.at[n].value
            error += term.at[n].error
        size = sqrt(size) * fabs(weight.x.hi)
        if size == error == 0:
            return -INFINITY
        frexp(size + error * fabs(weight.x.hi), &shift)
        if power + shift > self.exponent:
            self.raise_exponent(power + shift)
        factor = ldexp(1, power - self.exponent)
        value = size * factor
        for n in range(MOMENTS):
            self.moments[n] += value
            value *= value
        self.observables.measure(spins, &self.measured[0])
        for observable in range(self.observables.count):
            value = factor * weight.x.hi * self.measured[observable]
            for n in range(term.size):
                self.sums[replicate, observable, n] += value * term.at[n].value
                self.errors[observable, n] += fabs(value) * term.at[n].error
        return logarithm(size) + power * LOG_2 if size else -INFINITY

    cdef int step_back(self) except -1 nogil:
        return self.work.check()

    cdef int visit(self, const int *spins) except -1 nogil:
        if reaches_top(self.labellings, spins):
            self.add(spins, whole(self.labellings.orbit()), 0)
        return 0

    def add_every(self, const int[:, :] prefixes, int depth, Workspace work):
        """Add every labelling of the stratum that begins with one of prefixes[n, face], each for its whole orbit."""
        cdef Py_ssize_t n, face
        cdef Mark mark = work.scratch.top
        cdef unsigned mode = flush_subnormals()
        self.work = work
        self.network.begin(work)
        try:
            with nogil:
                for n in range(prefixes.shape[0]):
                    for face in range(prefixes.shape[1]):
                        self.spins[face] = prefixes[n, face]
                    self.labellings.walk(&self.spins[0], depth, self.labellings.known, self)
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
            self.network.work = None

    def add_drawn(
        self, Proposal proposal, uint64_t seed, long long first, long long stop, double[::1] logs, Workspace work
    ):
        """Draw and add the samples from `first` to `stop` - 1, each over its probability.

        `logs` gets the logarithms of their sizes, unless it is empty.
        """
        cdef long long number
        cdef Scaled weight
        cdef double log
        cdef Mark mark = work.scratch.top
        cdef unsigned mode = flush_subnormals()
        self.network.begin(work)
        try:
            with nogil:
                for number in range(first, stop):
                    work.check()
                    log = -INFINITY
                    if proposal.draw(self.labellings, &self.spins[0], stream(seed, number), &weight):
                        log = self.add(&self.spins[0], weight, number % self.sums.shape[0])
                    if logs.shape[0]:
                        logs[number - first] = log
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
            self.network.work = None

    def each(self, const int[:, ::1] rows, Workspace work):
        """The `result` of each single labelling in rows[n, face]. The adder must be new."""
        found = np.empty((rows.shape[0], len(self.result())))
        cdef double[:, ::1] out = found
        cdef Py_ssize_t n, p, size = self.errors.shape[0] * self.errors.shape[1]
        cdef Mark mark = work.scratch.top
        cdef unsigned mode = flush_subnormals()
        self.network.begin(work)
        try:
            with nogil:
                for n in range(rows.shape[0]):
                    self.add(&rows[n, 0], whole(1), 0)
                    out[n, 0], self.exponent = self.exponent, LEAST_EXPONENT
                    for p in range(MOMENTS):
                        out[n, 1 + p], self.moments[p] = self.moments[p], 0
                    for p in range(size):
                        out[n, 1 + MOMENTS + p], (&self.errors[0, 0])[p] = (&self.errors[0, 0])[p], 0
                        out[n, 1 + MOMENTS + size + p], (&self.sums[0, 0, 0])[p] = (&self.sums[0, 0, 0])[p], 0
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
            self.network.work = None
        return found
