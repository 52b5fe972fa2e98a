"""Evaluates the formula of a spin network in floating point, with a bound on its rounding error.

Each variable of the formula has a **window**: the twice-spins (first, count) that it takes, in steps of two. That of a
link which is not summed has one member. The formula is a small tensor network, whose indices are the summed variables.
Its leaves are the 6j symbols, then a weight for each summed variable, and then one number for all the other variables.
"""

cimport cython
from libc.math cimport fabs, frexp, ldexp
from libc.stdlib cimport abs
from libc.string cimport memset

import numpy as np

from ..base.doubled cimport Scaled, parity_sign, scaled_div, scaled_mul, scaled_sqrt, whole
from ..base.spans cimport Span, View, between, channels, last, meet, place, within
from ..base.workspace cimport Mark, Workspace
from ..foam.products cimport MOST_AXES, UNDERFLOW, Entry, Step, Tensor, copy_in, read_step, take_step
from ..simd.kernels cimport flush_subnormals, restore_subnormals
from ..symbols.recurrence cimport recoupling_block

cdef double ROUNDINGS = 2 * 2.0**-53  # of an entry of a leaf
cdef double FAINTEST = 1e-285  # more than the recurrence can lose to underflow
cdef int UNBOUNDED = 1 << 28  # caps the twice-spins of a window, so that their sums fit an int

LARGEST_RANK = MOST_AXES

# The leaf sqrt((x+1)(y+1)) {a b x; c d y}. If x or y are its last axes, the recurrence fills a whole row or matrix at
# once. Its other axes are the **outer** ones, and a loop runs through their values.
cdef struct Symbol:
    int a, b, x, c, d, y  # variables
    int axes[6]  # the variables among those that are summed
    int axis_count
    int outer_count  # the number of outer axes
    bint has_rows, has_columns  # whether x, and whether y, is an axis that the recurrence fills


cdef bint narrow(Span *own, Span first, Span second) noexcept nogil:
    """Keep the spins that may couple to two other windows, and say whether any was dropped."""
    cdef int count = own.count
    own[0] = within(own[0], max(first.first - last(second), second.first - last(first)), last(first) + last(second))
    if (own.first + first.first + second.first) & 1:
        own.count = 0
    return own.count < count


cdef bint narrow_all(Span *windows, const int[:, ::1] triads) noexcept nogil:
    """Narrow the windows by every triad, until none changes. Returns False if nothing couples."""
    cdef bint is_changing = True
    cdef Py_ssize_t n
    cdef int leg
    while is_changing:
        is_changing = False
        for n in range(triads.shape[0]):
            for leg in range(3):
                is_changing |= narrow(
                    windows + triads[n, leg], windows[triads[n, (leg + 1) % 3]], windows[triads[n, (leg + 2) % 3]]
                )
                if not windows[triads[n, leg]].count:
                    return False
    return True


def find_windows(const int[:, ::1] spins, const int[:, ::1] parents, const int[:, ::1] triads):
    """The spins that each variable can take, as [row, variable, (first, count)], given those that are not summed.

    Each summed variable couples two `parents`, which come before it. Every count is 0 in a row where nothing couples.
    """
    found = np.zeros((spins.shape[0], spins.shape[1] + parents.shape[0], 2), np.intc)
    cdef int[:, :, ::1] out = found
    cdef Span *windows
    cdef Span first, second
    cdef Py_ssize_t row, n, given = spins.shape[1]
    with nogil:
        for row in range(spins.shape[0]):
            windows = <Span *>&out[row, 0, 0]
            for n in range(given):
                windows[n] = Span(spins[row, n], 1)
            for n in range(parents.shape[0]):
                first, second = windows[parents[n, 0]], windows[parents[n, 1]]
                windows[given + n] = between(
                    (first.first + second.first) & 1, min(last(first) + last(second), UNBOUNDED)
                )
            if not narrow_all(windows, triads):
                memset(windows, 0, out.shape[1] * sizeof(Span))
    return found


cdef int fill_block(
    const Symbol *symbol, const Span *windows, const int *spins, Entry *out, Workspace work
) except -1 nogil:
    """Fill a symbol's entries at one value of its outer axes. Those that do not couple are left as they are."""
    cdef int a = spins[symbol.a], b = spins[symbol.b], c = spins[symbol.c], d = spins[symbol.d], p, q
    cdef Span xs = windows[symbol.x] if symbol.has_rows else Span(spins[symbol.x], 1)
    cdef Span ys = windows[symbol.y] if symbol.has_columns else Span(spins[symbol.y], 1)
    cdef Span rows = meet(xs, channels(a, b, c, d)), columns = meet(ys, channels(a, d, c, b))
    cdef Mark mark = work.scratch.top
    cdef View block
    cdef double value
    if not (rows.count and columns.count):
        return 0
    work.matrix(&block, rows.count, columns.count, False)
    recoupling_block(a, b, c, d, rows, columns, &block, work)
    out += <Py_ssize_t>place(xs, rows.first) * ys.count + place(ys, columns.first)
    for p in range(rows.count):
        for q in range(columns.count):
            value = block.at[p * block.stride + q]
            out[<Py_ssize_t>p * ys.count + q] = Entry(value, ROUNDINGS * fabs(value) + FAINTEST)
    work.scratch.top = mark
    return 0


cdef int fill_from(
    const Symbol *symbol, int axis, const Span *windows, int *spins, const Tensor *leaf, Entry *out, Workspace work
) except -1 nogil:
    """Fill the part of a symbol's leaf whose axes before `axis` have the values in `spins`."""
    cdef int n, variable
    if axis == symbol.outer_count:
        return fill_block(symbol, windows, spins, out, work)
    variable = symbol.axes[axis]
    for n in range(windows[variable].count):
        spins[variable] = windows[variable].first + 2 * n
        fill_from(symbol, axis + 1, windows, spins, leaf, out + n * leaf.strides[axis], work)
    return 0


cdef int fill_symbol(
    const Symbol *symbol, const Span *windows, int *spins, Tensor *leaf, Workspace work
) except -1 nogil:
    """Fill a leaf with a 6j symbol over its windows, less a power of two that brings its largest entry near 1."""
    cdef Py_ssize_t n
    cdef int axis, shift
    cdef double largest = 0, factor
    leaf.size = 1
    for axis in range(symbol.axis_count - 1, -1, -1):
        leaf.strides[axis] = leaf.size
        leaf.size *= windows[symbol.axes[axis]].count
    leaf.at = <Entry *>work.take(leaf.size * sizeof(Entry))
    memset(leaf.at, 0, leaf.size * sizeof(Entry))
    fill_from(symbol, 0, windows, spins, leaf, leaf.at, work)
    for n in range(leaf.size):
        largest = max(largest, fabs(leaf.at[n].value) + leaf.at[n].error)
    frexp(largest, &shift)
    leaf.exponent, factor = shift, ldexp(1, -shift)
    for n in range(leaf.size):
        leaf.at[n] = Entry(leaf.at[n].value * factor, leaf.at[n].error * factor)
    return 0


cdef Scaled dimension_power(int twice_spin, int power) noexcept nogil:
    """sqrt(2j + 1) to a power."""
    cdef Scaled square = whole(1)
    cdef int _
    for _ in range(abs(power)):
        square = scaled_mul(square, whole(twice_spin + 1))
    return scaled_sqrt(square if power >= 0 else scaled_div(whole(1), square))


cdef int fill_weights(Span window, int power, int turns, Tensor *leaf, Workspace work) except -1 nogil:
    """Fill the leaf of a summed variable's weights. The sign at its first value is left to `fill_constant`."""
    cdef Scaled weight
    cdef double value
    cdef int n
    leaf.size, leaf.strides[0] = window.count, 1
    leaf.at = <Entry *>work.take(leaf.size * sizeof(Entry))
    leaf.exponent = dimension_power(window.first, power).exponent
    for n in range(window.count):
        weight = dimension_power(window.first + 2 * n, power)
        value = parity_sign(turns * n) * ldexp(weight.x.hi, <int>(weight.exponent - leaf.exponent))
        leaf.at[n] = Entry(value, ROUNDINGS * fabs(value))
    return 0


@cython.final
cdef class Evaluator:
    """A spin network's formula, ready to evaluate. It never changes, so threads may share it."""

    cdef Workspace memory
    cdef Symbol *symbols
    cdef Step *steps
    cdef const int[::1] powers, turns
    cdef int given_count, symbol_count, leaf_count, step_count

    def __init__(self, symbols, powers, turns, int given_count, steps):
        """A symbol is (its six variables, its axes, has_rows, has_columns), and a step is as in a foam's network.

        Each variable has the factor sqrt(2j + 1)^power (-1)^(turns j). The first `given_count` are not summed.
        """
        cdef Symbol *symbol
        self.memory = Workspace()
        self.powers, self.turns = np.array(powers, np.intc), np.array(turns, np.intc)
        self.given_count, self.symbol_count, self.step_count = given_count, len(symbols), len(steps)
        self.symbols = <Symbol *>self.memory.take(len(symbols) * sizeof(Symbol))
        self.steps = <Step *>self.memory.take(len(steps) * sizeof(Step))
        all_axes = []
        for n, (variables, axes, has_rows, has_columns) in enumerate(symbols):
            symbol = self.symbols + <int>n
            symbol.a, symbol.b, symbol.x, symbol.c, symbol.d, symbol.y = variables
            copy_in(axes, symbol.axes)
            symbol.axis_count, symbol.outer_count = len(axes), len(axes) - has_rows - has_columns
            symbol.has_rows, symbol.has_columns = has_rows, has_columns
            all_axes.append(list(axes))
        all_axes += [[variable] for variable in range(given_count, len(powers))] + [[]]
        self.leaf_count = len(all_axes)
        for n, (left, right, kept) in enumerate(steps):
            read_step(self.steps + <int>n, left, right, all_axes[left], all_axes[right], list(kept))
            all_axes.append(list(kept))

    cdef void fill_constant(self, const Span *windows, Tensor *leaf) noexcept nogil:
        """Fill the last leaf: the factors of the variables that are not summed, and the signs at the first values."""
        cdef Scaled factor = whole(1)
        cdef int variable, turns = 0
        for variable in range(self.powers.shape[0]):
            turns = (turns + self.turns[variable] * (windows[variable].first & 3)) & 3
            if variable < self.given_count and self.powers[variable]:
                factor = scaled_mul(factor, dimension_power(windows[variable].first, self.powers[variable]))
        leaf.single = Entry(parity_sign(turns >> 1) * factor.x.hi, ROUNDINGS * factor.x.hi)
        leaf.at, leaf.size, leaf.exponent = &leaf.single, 1, factor.exponent

    cdef int evaluate(self, const Span *windows, double *out, Workspace work) except -1 nogil:
        """Evaluate the formula over one row of windows. `out` gets a power of two, the value and its error."""
        cdef int count = self.powers.shape[0], n
        cdef Tensor *tensors = <Tensor *>work.take((self.leaf_count + self.step_count) * sizeof(Tensor))
        cdef int *spins = <int *>work.take(2 * count * sizeof(int))
        cdef int *lengths = spins + count
        cdef Tensor *tensor = tensors
        for n in range(count):
            spins[n], lengths[n] = windows[n].first, windows[n].count
        for n in range(self.symbol_count):
            fill_symbol(self.symbols + n, windows, spins, tensor, work)
            tensor += 1
        for n in range(self.given_count, count):
            fill_weights(windows[n], self.powers[n], self.turns[n], tensor, work)
            tensor += 1
        self.fill_constant(windows, tensor)
        for n in range(self.step_count):
            tensor += 1
            take_step(self.steps + n, tensors, lengths, UNDERFLOW, tensor, work)
        out[0], out[1], out[2] = tensor.exponent, tensor.at.value, tensor.at.error
        return 0

    def run(self, const int[:, :, ::1] windows, Workspace work):
        """A power of two, the value and its absolute error, for each row of windows. No window may be empty."""
        found = np.empty((windows.shape[0], 3))
        cdef double[:, ::1] out = found
        cdef Mark mark = work.scratch.top
        cdef Py_ssize_t row
        cdef unsigned mode = flush_subnormals()
        try:
            with nogil:
                for row in range(windows.shape[0]):
                    work.check()
                    self.evaluate(<const Span *>&windows[row, 0, 0], &out[row, 0], work)
                    work.scratch.top = mark
        finally:
            restore_subnormals(mode)
            work.scratch.top = mark
        return found
