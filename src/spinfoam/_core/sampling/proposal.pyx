"""Draws a labelling whose largest spin is given, one face after another, with odds that it can learn.

Where symmetries permute the faces, the largest spin is put on a **leader**: the first face of an orbit. To make up for
that, the labelling's weight has a further factor: the number of faces in the orbits of the leaders with that spin,
over the number of all faces with it.

The odds of a spin are a product of factors from one table. Each of the following chooses one row of the table:

- for each tetrahedron of the face, the spins that it has so far; and their sum, with the face;
- the mean of all the spins so far, with the face;
- the largest spin; and the face. These two also ask whether a leader has had that spin yet.

The column is the spin's bin. For the last two of those rows, it is the bin of the spin's distance from the largest.

Learning makes given labellings likelier. Each factor takes a Newton step: its gradient, over all the Fisher information
that it has had.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

import numpy as np

from ..base.chance cimport LOG_2, logarithm, stream, uniform
from ..base.doubled cimport scaled_mul, whole

cdef enum:
    OWN_ROWS = (MOST_TETRAHEDRA + 1) * BINS + 2  # of the table, for each face
    SHARED_ROWS = (BINS + 1) * (BINS + 1) * (BINS + 1) + 2 * BINS  # at its start, which all faces share

cdef double BLIND = 0.2  # faces of a labelling whose spins ignore the odds, on average; that bounds every weight
cdef double CAUTION = 60  # the information that a new factor counts as having had
cdef double LARGE = 1e200  # an inverse probability above this is moved into a weight's exponent
cdef double WIDEST = 1e6  # the largest that a factor, or its inverse, may become


def _bins(int top):
    """The bin of each spin up to `top` at least. Each small spin has its own, and later bins grow ever wider."""
    growth = 1.0
    while True:
        widths = [1.0]
        for _ in range(BINS - 1):
            widths.append(widths[len(widths) - 1] * growth)
        counts = [int(width) for width in widths]
        if sum(counts) > top:
            return np.repeat(np.arange(BINS, dtype=np.intc), counts)
        growth += 0.01


@cython.final
cdef class Proposal:
    """The odds with which spins are drawn. Each thread needs its own, but they may share a table while none learns."""

    def __init__(self, int top, order, tetrahedra, leaders, table=None):
        """`order` has the summed faces, and `leaders` the depth of the leader of each.

        With no `table`, a new one is made, all of whose factors are 1.
        """
        depths = {face: depth for depth, face in enumerate(order)}
        self.order = np.array(order, np.intc)
        self.bins = _bins(top)
        self.orbits = orbits = np.bincount(np.array(leaders, int), minlength=len(order)).astype(np.intc)
        self.later = (np.count_nonzero(orbits) - np.cumsum(orbits > 0)).astype(np.intc)
        self.neighbours = neighbours = np.zeros((len(order), MOST_TETRAHEDRA, 4), np.intc)
        self.neighbour_counts = counts = np.zeros(len(order), np.intc)
        for faces in tetrahedra:
            for depth in {depths[face] for face in faces if face in depths}:
                earlier = [face for face in faces if depths.get(face, -1) < depth]
                if earlier and counts[depth] < MOST_TETRAHEDRA:
                    neighbours[depth, counts[depth], : 1 + len(earlier)] = len(earlier), *earlier
                    counts[depth] += 1
        self.table = np.ones((SHARED_ROWS + len(order) * OWN_ROWS, BINS)) if table is None else table
        self.factors = self.table
        self.allowed = np.zeros(top + 1, np.intc)
        self.odds = np.zeros(top + 1)

    cdef int bin_of(self, int spin) noexcept nogil:
        return self.bins[spin] if spin < self.bins.shape[0] else BINS - 1

    cdef void find_rows(self, const int *spins, int depth, int top, Choice *choice) noexcept nogil:
        """List the rows of the table that apply to the face at a depth. The first two go by distance from the top."""
        cdef int first_own = SHARED_ROWS + depth * OWN_ROWS, n, leg, total, a, b, c
        cdef int *rows = choice.rows
        cdef int leg_bins[3]
        cdef const int *faces
        rows[0] = SHARED_ROWS - 2 * BINS + 2 * self.bin_of(top) + (choice.led > 0)
        rows[1] = first_own + (choice.led > 0)
        rows[2] = first_own + 2 + self.bin_of((2 * choice.sum + depth - 1) // depth if depth else 0)
        choice.row_count = 3
        for n in range(self.neighbour_counts[depth]):
            faces = &self.neighbours[depth, n, 0]
            total = leg_bins[1] = leg_bins[2] = 0
            for leg in range(faces[0]):
                total += spins[faces[1 + leg]]
                leg_bins[leg] = 1 + self.bin_of(spins[faces[1 + leg]])
            a, c = min(leg_bins[0], leg_bins[1], leg_bins[2]), max(leg_bins[0], leg_bins[1], leg_bins[2])
            b = leg_bins[0] + leg_bins[1] + leg_bins[2] - a - c
            rows[choice.row_count] = (a * (BINS + 1) + b) * (BINS + 1) + c
            rows[choice.row_count + 1] = first_own + 2 + (n + 1) * BINS + self.bin_of(total)
            choice.row_count += 2

    cdef void weigh(self, Labellings labellings, int *spins, int depth, Choice *choice) noexcept nogil:
        """Fill `allowed` and `odds` for the face at a depth, and set the count, total and rows of the choice."""
        cdef double products[BINS]
        cdef int top = labellings.top, later_leaders = self.later[depth], n, column, spin
        cdef const double *row
        cdef int least = 0 if later_leaders or choice.led else top  # the last leader must take the top, if none has
        choice.count = labellings.list_spins(spins, depth, least, &self.allowed[0])
        choice.total = self.odds[0] = 1
        if choice.count < 2:
            return
        self.find_rows(spins, depth, top, choice)
        for column in range(BINS):
            products[column] = self.factors[choice.rows[2], column]
        for n in range(3, choice.row_count):
            row = &self.factors[choice.rows[n], 0]
            for column in range(BINS):
                products[column] *= row[column]
        choice.total = 0
        for n in range(choice.count):
            spin = self.allowed[n]
            column = self.bins[top - spin]
            self.odds[n] = products[self.bins[spin]]
            self.odds[n] *= self.factors[choice.rows[0], column] * self.factors[choice.rows[1], column]
            if spin == top and self.orbits[depth] and not choice.led:  # few leaders may be left to take the top
                self.odds[n] *= 1 + top / (2.0 * later_leaders)
            choice.total += self.odds[n]

    cdef void advance(self, Choice *choice, int *spins, int depth, int spin, int top) noexcept nogil:
        """Give the face at a depth its spin, and update the totals of the choice."""
        spins[self.order[depth]] = spin
        choice.sum += spin
        if spin == top:
            choice.tops += 1
            choice.led += self.orbits[depth]

    cdef bint draw(self, Labellings labellings, int *spins, uint64_t state, Scaled *weight) noexcept nogil:
        """Draw one labelling into `spins`. Returns False at a dead end.

        `weight` gets the labelling's factor for the leaders, over its probability.
        """
        cdef double inverse = 1, blind = BLIND / self.order.shape[0], chance = 0, left, scale, even
        cdef Choice choice
        cdef int depth, n = 0
        weight[0] = whole(1)
        choice.sum = choice.tops = choice.led = 0
        for depth in range(self.order.shape[0]):
            self.weigh(labellings, spins, depth, &choice)
            if not choice.count:
                return False
            if choice.count == 1:
                self.advance(&choice, spins, depth, self.allowed[0], labellings.top)
                continue
            left, scale, even = uniform(&state), (1 - blind) / choice.total, blind / choice.count
            for n in range(choice.count):
                chance = scale * self.odds[n] + even
                left -= chance
                if left < 0:
                    break
            self.advance(&choice, spins, depth, self.allowed[n], labellings.top)
            inverse /= chance
            if inverse > LARGE:
                weight[0], inverse = scaled_mul(weight[0], whole(inverse)), 1
        weight[0] = scaled_mul(weight[0], whole(inverse * choice.led / choice.tops))
        return True

    cdef void step_towards(self, int spin, int top, const Choice *choice, double[:, ::1] information) noexcept nogil:
        """Change the factors of a choice by one Newton step, so that `spin` becomes likelier."""
        cdef double shares[2][BINS]  # of the odds: by the distance from the top, and by the spin
        cdef double share, step
        cdef int n, column, row
        cdef int[2] chosen = [self.bins[top - spin], self.bins[spin]]
        for column in range(BINS):
            shares[0][column] = shares[1][column] = 0
        for n in range(choice.count):
            shares[0][self.bins[top - self.allowed[n]]] += self.odds[n] / choice.total
            shares[1][self.bins[self.allowed[n]]] += self.odds[n] / choice.total
        for n in range(choice.row_count):
            row = choice.rows[n]
            for column in range(self.bins[top] + 1):
                share = shares[n >= 2][column]
                if share:
                    step = (column == chosen[n >= 2]) - share
                    information[row, column] += (share * (1 - share) + step * step) / 2
                    step /= 2 * (information[row, column] + CAUTION)
                    step = self.factors[row, column] * (1 + step) / (1 - step)
                    self.factors[row, column] = min(max(step, 1 / WIDEST), WIDEST)

    def redraw(self, Labellings labellings, uint64_t seed, numbers):
        """The labellings of some numbered samples, and the logarithms of their weights; -inf at a dead end."""
        found = np.tile(labellings.start, (len(numbers), 1))
        logs = np.full(len(numbers), -np.inf)
        cdef int[:, ::1] rows = found
        cdef Scaled weight
        for n, number in enumerate(numbers):
            if self.draw(labellings, &rows[<Py_ssize_t>n, 0], stream(seed, number), &weight):
                logs[n] = logarithm(weight.x.hi) + weight.exponent * LOG_2
        return found, logs

    def learn(self, strata, int[:, ::1] examples, double[:, ::1] information):
        """Fit the odds to examples[n, face], each of which is in strata[n].

        `information` has the shape of the table.
        """
        cdef Labellings labellings
        cdef Choice choice
        cdef Py_ssize_t n
        cdef int depth, spin
        for n in range(examples.shape[0]):
            PyErr_CheckSignals()
            labellings = strata[n]
            choice.sum = choice.tops = choice.led = 0
            for depth in range(self.order.shape[0]):
                spin = examples[n, self.order[depth]]
                self.weigh(labellings, &examples[n, 0], depth, &choice)
                if choice.count > 1:
                    self.step_towards(spin, labellings.top, &choice, information)
                self.advance(&choice, &examples[n, 0], depth, spin, labellings.top)
