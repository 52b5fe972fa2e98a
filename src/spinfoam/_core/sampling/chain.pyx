"""A Markov chain over the spins and the states of a foam, by Metropolis's rule.

At β, its weight is reference^(1 - β) |term|^β. The term is a product of factors, one from each leaf of the network, and
a move evaluates only those that it touches. The reference is a product over the faces, with all states equally likely.

Every labelling has the right parities, but need not couple. A factor that is zero counts as exp(-penalty), and so does
each tetrahedron with no channel. So a small β can pass through such labellings, and a larger one all but shuns them.

The plain twin of this kernel is examples/plain/sampler.py.
"""

cimport cython
from libc.math cimport fabs, sqrt

import numpy as np

from ..base.chance cimport LOG_2, below, logarithm, random_bits, uniform
from ..foam.coupling cimport channel_count, four_wide
from ..foam.sources cimport EXPONENT, Source, Value


# A move of a cycle draws one of CYCLE_KINDS numbers. With those between EVEN and TOGETHER, its steps are guided.
cdef enum:
    EVEN = 0  # each face takes its own step of 0 or ±2
    TOGETHER = 9  # from this number on, all the faces take the same step
    CYCLE_KINDS = 16


cdef inline Logged logged(double value, double penalty) noexcept nogil:
    """The logarithm of the size of a number, and its sign. Zero has the logarithm -penalty, and the sign 0."""
    if value == 0:
        return Logged(-penalty, 0)
    return Logged(logarithm(fabs(value)), 1 if value > 0 else -1)


cdef inline double split_off_phase(double real, double imaginary, Phase *phase) noexcept nogil:
    """Gives the modulus of a complex number, and sets its phase."""
    cdef double larger = max(fabs(real), fabs(imaginary)), norm
    if larger == 0:
        return 0
    real, imaginary = real / larger, imaginary / larger
    norm = sqrt(real * real + imaginary * imaginary)
    phase[0] = Phase(real / norm, imaginary / norm)
    return larger * norm


@cython.final
cdef class Chain:
    """The state of one Markov chain, and its moves. runs.pyx drives it.

    One thread at a time may use it, and it keeps its cache from one run to the next.
    """

    def __init__(
        self,
        const double[:, ::1] face_weights,
        summed,
        tetrahedra,
        int largest_sum,
        states,
        leaves,
        moves,
        menu,
        double penalty,
    ):
        """A leaf is (source, faces, states, is_complex), and a move is (faces, states, tetrahedra, leaves, is_cycle).

        The weights are [face, spin], and the states count from 0. `largest_sum` is that of a `CouplingRule`.
        """
        cdef Factor *factor
        cdef int n, spin, place
        self.memory, self.cache = Workspace(), Cache()
        self.penalty = penalty
        self.top, self.factor_count, self.state_count = face_weights.shape[1] - 1, len(leaves), len(states)
        self.sources = [source for source, *_ in leaves]
        self.summed, self.menu = np.array(summed, np.intc), np.array(menu, np.intc)
        self.tetrahedra = np.array(four_wide(tetrahedra), np.intc)
        self.largest_sum = largest_sum
        self.spins, self.saved_spins = np.zeros((2, face_weights.shape[0]), np.intc)
        self.channels, self.trial_channels = np.zeros((2, len(tetrahedra)), np.intc)
        self.rows = <SpinRow *>self.memory.take(face_weights.size * sizeof(SpinRow))
        for n in range(face_weights.shape[0]):
            for spin in range(self.top + 1):
                self.rows[n * (self.top + 1) + spin].weight = logged(face_weights[n, spin], penalty)
        self.states = <Index *>self.memory.take(len(states) * sizeof(Index))
        for n, (tetrahedron, growth) in enumerate(states):
            self.states[n] = Index(tetrahedron, growth, 0, 1, 0, 1)
        self.factors = <Factor *>self.memory.take(len(leaves) * sizeof(Factor))
        for n, (source, faces, indices, is_complex) in enumerate(leaves):
            factor = self.factors + n
            factor.is_complex, factor.trial_phase = is_complex, Phase(1, 0)
            self.has_phase |= factor.is_complex
            factor.source, factor.face_count, factor.state_count = <PyObject *>source, len(faces), len(indices)
            for place, face in enumerate(faces):
                factor.faces[place] = face
            for place, index in enumerate(indices):
                factor.states[place] = index
        self.move_count = len(moves)
        self.moves = <Move *>self.memory.take(len(moves) * sizeof(Move))
        for n, (faces, indices, touched, changed, is_cycle) in enumerate(moves):
            self.moves[n].faces, self.moves[n].states = self.listing(faces), self.listing(indices)
            self.moves[n].tetrahedra, self.moves[n].factors = self.listing(touched), self.listing(changed)
            self.moves[n].is_cycle = is_cycle

    cdef Listing listing(self, values) except *:
        cdef int *at = <int *>self.memory.take(len(values) * sizeof(int))
        for n, value in enumerate(values):
            at[<int>n] = value
        return Listing(at, len(values))

    cdef int evaluate(self, Factor *factor) except -1 nogil:
        """Evaluate a factor at the proposed spins, and keep that as its `trial`."""
        cdef int key[MOST_SPINS]
        cdef Value value
        cdef Py_ssize_t place = 0
        cdef double entry
        cdef int n
        for n in range(MOST_SPINS):
            key[n] = self.spins[factor.faces[n]] if n < factor.face_count else 0
        (<Source>factor.source).look_up(key, &value, self.cache, self.work)
        for n in range(factor.state_count if value.at else 0):
            place = place * value.shape[n] + self.states[factor.states[n]].value
        if not value.at:
            entry = 0
        elif factor.is_complex:
            entry = split_off_phase(value.at[2 * place].value, value.at[2 * place + 1].value, &factor.trial_phase)
        else:
            entry = value.at[place].value
        factor.trial = logged(entry, self.penalty)
        if value.at and value.shape[EXPONENT]:
            factor.trial.log += LOG_2 * value.shape[EXPONENT]
        return 0

    cdef int count_channels(self, int tetrahedron) noexcept nogil:
        return channel_count(&self.spins[0], &self.tetrahedra[tetrahedron, 0], self.largest_sum)

    cdef int length_of(self, const Index *state, const int *counts) noexcept nogil:
        """The length of a state's index, if the tetrahedra have these `counts` of channels."""
        return state.factor if state.tetrahedron < 0 else state.factor * max(counts[state.tetrahedron] - 1, 0) + 1

    cdef void replace_sign(self, int old, int new) noexcept nogil:
        """Update `zeros` and `negatives`, when one factor of the term changes its sign."""
        self.zeros += (new == 0) - (old == 0)
        self.negatives += (new < 0) - (old < 0)

    cdef int settle(self) except -1 nogil:
        """Draw random states for the present spins, and compute every factor and the energy afresh."""
        cdef const SpinRow *row
        cdef int n
        self.energy = self.total = self.zeros = self.negatives = 0
        for n in range(self.summed.shape[0]):
            row = self.rows + self.summed[n] * (self.top + 1) + self.spins[self.summed[n]]
            self.total += self.spins[self.summed[n]]
            self.energy += row.weight.log - row.reference
            self.replace_sign(1, row.weight.sign)
        for n in range(self.tetrahedra.shape[0]):
            self.channels[n] = self.count_channels(n)
            self.energy -= self.penalty * (not self.channels[n])
        for n in range(self.state_count):
            self.states[n].length = self.length_of(self.states + n, &self.channels[0])
            self.states[n].value = below(self.states[n].length, &self.chance)
            self.energy += logarithm(self.states[n].length)
        for n in range(self.factor_count):
            self.evaluate(self.factors + n)
            self.factors[n].value = self.factors[n].trial
            self.factors[n].phase = self.factors[n].trial_phase
            self.energy += self.factors[n].value.log
            self.replace_sign(1, self.factors[n].value.sign)
        return 0

    cdef int step_size(self, int least) noexcept nogil:
        """A random change of one spin, up or down, by `least` or more. Each doubling is a quarter as likely."""
        cdef uint64_t bits = random_bits(&self.chance)
        cdef int step = least if bits >> 63 else -least
        while not bits & 3 and 2 * abs(step) <= self.top:
            step *= 2
            bits >>= 2
        return step

    cdef bint shift_spins(self, const Move *move, double *hastings) noexcept nogil:
        """Propose new spins for the faces of a move. Returns False if a spin leaves its range.

        A single face takes an even step. The faces of a cycle take one step together, or each its own. Their own steps
        are mostly **guided**: up or down by 1, with the odds of the guide. Seldom they are even, for weights that allow
        only whole spins. `hastings` gains the logarithm of the odds of the way back, over those of the way forth.
        """
        cdef int kind = below(CYCLE_KINDS, &self.chance) if move.is_cycle else TOGETHER, n, face
        cdef int step = self.step_size(1 if move.is_cycle else 2) if kind >= TOGETHER else 0
        cdef bint fits = True
        cdef const SpinRow *row
        for n in range(move.faces.count):
            face = move.faces.at[n]
            self.saved_spins[face] = self.spins[face]
            if kind == EVEN and self.top > 1:
                step = 2 * below(3, &self.chance) - 2
                step *= 0 <= self.spins[face] + step <= self.top
            elif kind < TOGETHER:
                row = self.rows + face * (self.top + 1) + self.spins[face]
                step = 1 if uniform(&self.chance) < row.rise else -1
                hastings[0] += row.hastings - row[step].hastings
            self.spins[face] += step
            fits &= 0 <= self.spins[face] <= self.top
        return fits

    cdef bint may_go_on(self, const Move *move, double beta, double *penalty) noexcept nogil:
        """Whether the proposed spins pass the tests that need no factor.

        The total spin must not move out of its bounds, or further from them. Then Metropolis's rule is applied to the
        tetrahedra with no channel alone. `penalty` gains the change in their penalty.
        """
        cdef long total = self.total
        cdef int n, tetrahedron
        for n in range(move.faces.count):
            total += self.spins[move.faces.at[n]] - self.saved_spins[move.faces.at[n]]
        if total < min(self.least, self.total) or total > max(self.most, self.total):
            return False
        for n in range(move.tetrahedra.count):
            tetrahedron = move.tetrahedra.at[n]
            self.trial_channels[tetrahedron] = self.count_channels(tetrahedron)
            penalty[0] += self.penalty * ((not self.trial_channels[tetrahedron]) - (not self.channels[tetrahedron]))
        return penalty[0] <= 0 or logarithm(uniform(&self.chance)) < -beta * penalty[0]

    cdef double redraw_states(self, const Move *move) noexcept nogil:
        """Draw a move's states afresh. Returns the logarithm of the factor by which their number of values grows."""
        cdef double growth = 0
        cdef Index *state
        cdef int n
        for n in range(move.states.count):
            state = self.states + move.states.at[n]
            state.saved_value, state.saved_length = state.value, state.length
            if move.faces.count:
                state.length = self.length_of(state, &self.trial_channels[0])
            state.value = below(state.length, &self.chance)
            if state.length != state.saved_length:
                growth += logarithm(state.length) - logarithm(state.saved_length)
        return growth

    cdef void keep(self, const Move *move) noexcept nogil:
        """Accept a move: its trial values become the present ones."""
        cdef const SpinRow *rows
        cdef Factor *factor
        cdef int n, face
        for n in range(move.faces.count):
            face = move.faces.at[n]
            rows = self.rows + face * (self.top + 1)
            self.total += self.spins[face] - self.saved_spins[face]
            self.replace_sign(rows[self.saved_spins[face]].weight.sign, rows[self.spins[face]].weight.sign)
        for n in range(move.tetrahedra.count):
            self.channels[move.tetrahedra.at[n]] = self.trial_channels[move.tetrahedra.at[n]]
        for n in range(move.factors.count):
            factor = self.factors + move.factors.at[n]
            self.replace_sign(factor.value.sign, factor.trial.sign)
            factor.value = factor.trial
            factor.phase = factor.trial_phase

    cdef void undo(self, const Move *move, bint with_states) noexcept nogil:
        """Reject a move: restore its spins, and its states too if they have been drawn."""
        cdef Index *state
        cdef int n
        for n in range(move.faces.count):
            self.spins[move.faces.at[n]] = self.saved_spins[move.faces.at[n]]
        for n in range(move.states.count if with_states else 0):
            state = self.states + move.states.at[n]
            state.value, state.length = state.saved_value, state.saved_length

    cdef int attempt(self, double beta) except -1 nogil:
        """Propose one random move from the menu, and accept or reject it at this β."""
        if self.work.stopped:
            self.work.check()
        if not self.menu.shape[0]:
            return 0
        cdef const Move *move = self.moves + self.menu[below(self.menu.shape[0], &self.chance)]
        # `term` and `reference` are the changes in their logarithms.
        cdef double hastings = 0, penalty = 0, term = 0, reference = 0, growth, gain
        cdef const SpinRow *rows
        cdef Factor *factor
        cdef int n, face
        if not (self.shift_spins(move, &hastings) and self.may_go_on(move, beta, &penalty)):
            self.undo(move, False)
            return 0
        for n in range(move.faces.count):
            face = move.faces.at[n]
            rows = self.rows + face * (self.top + 1)
            term += rows[self.spins[face]].weight.log - rows[self.saved_spins[face]].weight.log
            reference += rows[self.spins[face]].reference - rows[self.saved_spins[face]].reference
        growth = self.redraw_states(move)
        hastings += growth
        reference -= growth
        self.cache.trim()
        for n in range(move.factors.count):
            factor = self.factors + move.factors.at[n]
            self.evaluate(factor)
            term += factor.trial.log - factor.value.log
        gain = beta * term + (1 - beta) * reference + hastings
        if gain >= 0 or logarithm(uniform(&self.chance)) < gain:
            self.keep(move)
            self.energy += term - penalty - reference
        else:
            self.undo(move, True)
        return 0

    cdef double log_term(self) noexcept nogil:
        """The logarithm of the modulus of the present term."""
        cdef double total = 0
        cdef int n
        for n in range(self.summed.shape[0]):
            total += self.rows[self.summed[n] * (self.top + 1) + self.spins[self.summed[n]]].weight.log
        for n in range(self.factor_count):
            total += self.factors[n].value.log
        return total

    cdef Phase phase(self) noexcept nogil:
        """The product of the phases of the complex factors."""
        cdef Phase total = Phase(1, 0), own
        cdef int n
        for n in range(self.factor_count):
            if self.factors[n].is_complex:
                own = self.factors[n].phase
                total = Phase(
                    total.real * own.real - total.imaginary * own.imaginary,
                    total.real * own.imaginary + total.imaginary * own.real,
                )
        return total
