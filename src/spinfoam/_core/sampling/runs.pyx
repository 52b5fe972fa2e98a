"""One run of a chain: it starts from its reference, is annealed from β = 0 to 1, and is then measured.

The integral of its energy over β is the logarithm of the run's weight. The mean of that weight is the sum of |term|,
however quick the annealing. This is R. Neal's annealed importance sampling (Statistics and Computing 11, 125).

A **guide** gives the odds of each spin on one face. It steers the chain's steps, and it makes the **mixed** reference,
whose spins are independent but for their parities. The other kind of reference sits on one labelling.
"""

cimport cython
from libc.stdint cimport uint64_t

import numpy as np

from ..base.chance cimport logarithm, random_bits, uniform
from ..base.workspace cimport Mark, Workspace
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from .chain cimport Chain, Move, Phase, SpinRow
from .observables cimport Observables

cdef double STIFFNESS = 40  # by which the logarithm of a reference falls with each step from its one labelling

cdef enum:
    SHORTEST_SWEEP = 16  # the fewest moves between two measurements, however short the menu


@cython.final
cdef class Runner:
    """Drives a chain through one run at a time. Call `start`, `anneal` and `measure`, in that order."""

    cdef Chain chain
    cdef Observables observables
    cdef const int[::1] output  # the states that are axes of the result
    cdef bint has_part  # whether the last state of the output is (real, imaginary)
    cdef const int[::1] kinds  # [face]
    cdef double[::1] measured  # the values of the observables at the latest labelling
    cdef Py_ssize_t entries

    def __init__(self, Chain chain, Observables observables, output, bint has_part, kinds, Py_ssize_t entries):
        """`kinds` has the kind of each face, and faces of one kind share a guide. The result has so many `entries`."""
        self.chain, self.observables, self.entries = chain, observables, entries
        self.output, self.kinds = np.array(output, np.intc), np.array(kinds, np.intc)
        self.has_part = has_part
        self.measured = np.zeros(observables.count)

    cdef void set_rows(self, int face, const double *guide, bint is_mixed) noexcept nogil:
        """Fill the chain's `SpinRow` for each spin of a face: its guided steps, and its share of the reference."""
        cdef int top = self.chain.top, spin
        cdef SpinRow *rows = self.chain.rows + face * (top + 1)
        cdef double[2] totals = [0, 0]
        cdef double above, around
        for spin in range(top + 1):
            totals[spin & 1] += guide[spin]
        for spin in range(top + 1):
            above = guide[spin + 1] if spin < top else 0
            around = above + (guide[spin - 1] if spin else 0)
            rows[spin].rise = above / around
            rows[spin].hastings = logarithm(guide[spin] * around)
            if is_mixed:
                rows[spin].reference = logarithm(guide[spin] / totals[spin & 1])
            else:
                rows[spin].reference = -STIFFNESS * abs(spin - self.chain.spins[face])

    cdef void shuffle(self, const double[:, ::1] guides) noexcept nogil:
        """Draw the chain's spins from the mixed reference. They must start as parities, 0 or 1."""
        cdef const Move *move
        cdef const double *guide
        cdef int *spins = &self.chain.spins[0]
        cdef int n, place, face, spin
        cdef double total
        for n in range(self.chain.move_count):
            move = self.chain.moves + n
            if move.is_cycle and random_bits(&self.chain.chance) & 1:
                for place in range(move.faces.count):
                    spins[move.faces.at[place]] ^= 1
        for n in range(self.chain.summed.shape[0]):
            face = self.chain.summed[n]
            guide, total = &guides[self.kinds[face], 0], 0
            for spin in range(spins[face], self.chain.top + 1, 2):
                total += guide[spin]
            total = total * uniform(&self.chain.chance) - guide[spins[face]]
            while total > 0 and spins[face] + 2 <= self.chain.top:
                spins[face] += 2
                total -= guide[spins[face]]

    cdef bint is_inside(self) noexcept nogil:
        """Whether the total spin of the summed faces is within the chain's bounds."""
        cdef long total = 0
        cdef int n
        for n in range(self.chain.summed.shape[0]):
            total += self.chain.spins[self.chain.summed[n]]
        return self.chain.least <= total <= self.chain.most

    def start(self, const int[::1] spins, const double[:, ::1] guides, int tries, bounds, uint64_t seed):
        """Set the chain's reference and its first labelling. The `spins` must have the right parities.

        With no `tries`, the reference sits on those spins. Otherwise they are 0 or 1, and the reference is mixed: it
        has every choice of parities, and then spins with the odds of guides[kind, spin].

        The total spin of the summed faces is to keep within the two `bounds`. Returns the share of the tries that do,
        and starts from the last of those. With no tries, the share is 1 or 0.
        """
        cdef Chain chain = self.chain
        cdef int[::1] chosen = np.array(spins)
        cdef int face, inside = 0, _
        chain.spins[:] = spins
        chain.least, chain.most = bounds
        chain.chance = seed
        for face in chain.summed:
            self.set_rows(face, &guides[self.kinds[face], 0], tries > 0)
        if not tries:
            return float(self.is_inside())
        with nogil:
            for _ in range(tries):
                chain.spins[:] = spins
                self.shuffle(guides)
                if self.is_inside():
                    inside += 1
                    chosen[:] = chain.spins
        chain.spins[:] = chosen
        return inside / <double>tries

    def anneal(self, const double[::1] betas, const long long[::1] moves, Workspace work):
        """Gives the integral of the energy over each stage, which leads from one β to the next in so many moves."""
        cdef Chain chain = self.chain
        cdef int stage, stages = betas.shape[0] - 1
        cdef double[::1] integrals = np.zeros(stages)
        cdef long long n, count
        cdef double step
        cdef Mark mark = work.scratch.top
        cdef unsigned mode = flush_subnormals()
        chain.work = work
        try:
            with nogil:
                chain.settle()
                for stage in range(stages):
                    count = moves[stage]
                    step = (betas[stage + 1] - betas[stage]) / max(count, 1)
                    for n in range(max(count, 1)):
                        integrals[stage] += step * chain.energy
                        if count:
                            chain.attempt(betas[stage] + (n + 1) * step)
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
            chain.work = None
        return np.asarray(integrals)

    cdef void add_with_phase(self, double[:, ::1] sums, Py_ssize_t entry, int sign) noexcept nogil:
        """Add a complex term to an entry of the output, in sums whose entries end with an axis (real, imaginary)."""
        cdef Phase phase = self.chain.phase()
        cdef Py_ssize_t real = entry & ~1 if self.has_part else 2 * entry
        cdef int n
        if self.has_part and entry & 1:  # the boundary's vectors gave an imaginary part
            phase = Phase(-phase.imaginary, phase.real)
        for n in range(self.observables.count):
            sums[n, real] += sign * phase.real * self.measured[n]
            sums[n, real + 1] += sign * phase.imaginary * self.measured[n]

    cdef int note(self, double[:, ::1] sums, double[:, ::1] histogram) noexcept nogil:
        """Add the present labelling to sums[observable, entry] and histogram[kind, spin]. Returns its sign."""
        cdef int sign = 0 if self.chain.zeros else 1 - 2 * (self.chain.negatives & 1), n, face
        cdef Py_ssize_t entry = 0
        for n in range(self.output.shape[0]):
            entry = entry * self.chain.states[self.output[n]].length + self.chain.states[self.output[n]].value
        self.observables.measure(&self.chain.spins[0], &self.measured[0])
        if self.chain.has_phase:
            self.add_with_phase(sums, entry, sign)
        else:
            for n in range(self.observables.count):
                sums[n, entry] += sign * self.measured[n]
        for n in range(self.chain.summed.shape[0]):
            face = self.chain.summed[n]
            histogram[self.kinds[face], self.chain.spins[face]] += 1
        return sign

    def measure(self, long long waiting, long long moves, int count, int kinds, Workspace work):
        """Make `waiting` moves, and then `moves` more, with about one measurement in each sweep of the menu.

        Returns four things:

        - the share of the measured terms that are not zero;
        - the means [observable, entry], with the signs of the terms;
        - the mean numbers [kind, spin] of faces;
        - `count` evenly spaced draws, as [n, (total spin, log |term|, sign, each observable)].
        """
        cdef Chain chain = self.chain
        cdef double[:, ::1] sums = np.zeros((self.observables.count, self.entries))
        cdef double[:, ::1] histogram = np.zeros((kinds, chain.top + 1))
        cdef double[:, ::1] draws = np.zeros((count, 2 + self.observables.count))
        cdef long long sweeps = max(1, moves // count // max(chain.menu.shape[0], <int>SHORTEST_SWEEP))
        cdef long long notes = sweeps * count
        cdef long long live = 0, carried = 0, _sweep, _move
        cdef int draw, sign = 0, n
        cdef Mark mark = work.scratch.top
        cdef unsigned mode = flush_subnormals()
        chain.work = work
        try:
            with nogil:
                for _move in range(waiting):
                    chain.attempt(1)
                for draw in range(count):
                    for _sweep in range(sweeps):
                        carried += moves
                        for _move in range(carried // notes):
                            chain.attempt(1)
                        carried %= notes
                        sign = self.note(sums, histogram)
                        live += sign != 0
                    draws[draw, 0], draws[draw, 1], draws[draw, 2] = chain.total, chain.log_term(), sign
                    for n in range(1, self.observables.count):
                        draws[draw, 2 + n] = self.measured[n]
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
            chain.work = None
        return live / <double>notes, np.divide(sums, notes), np.divide(histogram, notes), np.asarray(draws)
