"""Follows a complex solution of a 4-simplex's ten Heron equations, as their right-hand sides move along a line.

The unknowns are the squared lengths. The equations are quadratic, so one factorisation of the Jacobian gives the whole
Taylor series of a path. The series predicts the next point, its radius of convergence sets the step, and Newton's
method corrects. A thin simplex loses twice the digits of its aspect ratio, so all of this runs in double-doubles.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

import numpy as np

from ..base.doubled cimport DD, dd, dd_add, dd_div, dd_mul, dd_shift, dd_times

cdef enum:
    SIZE = 10  # equations, and unknowns
    ORDER = 9  # of the series
    CORRECTIONS = 3  # steps of Newton's method after each prediction
    MOST_STEPS = 5000

cdef double STRIDE = 0.3  # the first try at a step, as a share of the series' radius of convergence
cdef double SHORTEST = 1e-7  # the shortest step, as a share of what is left of the path
cdef double CONTRACTION = 0.03  # each correction is at most this much of the move before it
cdef double SETTLED = 1e-15  # a correction that is this small beside the solution need not contract

# A complex number in double-doubles.
cdef struct Number:
    DD real, imag


cdef inline Number plus(Number a, Number b) noexcept nogil:
    return Number(dd_add(a.real, b.real), dd_add(a.imag, b.imag))


cdef inline Number doubled(Number a, double factor) noexcept nogil:
    """A number times a power of two, which may have either sign."""
    return Number(dd_shift(a.real, factor), dd_shift(a.imag, factor))


cdef inline Number minus(Number a, Number b) noexcept nogil:
    return plus(a, doubled(b, -1))


cdef inline Number stretched(Number a, double factor) noexcept nogil:
    return Number(dd_times(a.real, factor), dd_times(a.imag, factor))


cdef inline Number times(Number a, Number b) noexcept nogil:
    cdef DD real = dd_add(dd_mul(a.real, b.real), dd_shift(dd_mul(a.imag, b.imag), -1))
    return Number(real, dd_add(dd_mul(a.real, b.imag), dd_mul(a.imag, b.real)))


cdef inline Number inverse(Number a) noexcept nogil:
    cdef DD norm = dd_add(dd_mul(a.real, a.real), dd_mul(a.imag, a.imag))
    return Number(dd_div(a.real, norm), dd_shift(dd_div(a.imag, norm), -1))


cdef inline double magnitude(Number a) noexcept nogil:
    return fabs(a.real.hi) + fabs(a.imag.hi)


cdef double largest(const Number *vector) noexcept nogil:
    """The largest magnitude in a vector; infinite if an entry is nan."""
    cdef double size = 0
    cdef int n
    for n in range(SIZE):
        if not magnitude(vector[n]) < INFINITY:
            return INFINITY
        size = max(size, magnitude(vector[n]))
    return size


@cython.final
cdef class HeronPaths:
    """Follows solutions of the Heron equations of one 4-simplex. `sides` has the three edges of each face."""

    cdef const int[:, ::1] sides  # [face]: the numbers of its three edges
    cdef Number factors[SIZE][SIZE]  # of the Jacobian, as L and U, with the inverses of the pivots on the diagonal
    cdef int rows[SIZE]  # the face of each row of the factors
    cdef Number series[ORDER + 1][SIZE]  # the Taylor coefficients of the path; the first is the present point
    cdef Number goal[SIZE]  # the right-hand sides at the end of the path
    cdef Number way[SIZE]  # the right-hand sides at the start, less the goal

    def __init__(self, sides):
        self.sides = np.array(sides, np.intc)

    cdef inline Number slope(self, const Number *squares, int face, int side) noexcept nogil:
        """Half the derivative of a face's 16 area² by the squared length of one side."""
        cdef const int *edges = &self.sides[face, 0]
        return minus(plus(squares[edges[(side + 1) % 3]], squares[edges[(side + 2) % 3]]), squares[edges[side]])

    cdef Number heron(self, const Number *first, const Number *second, int face) noexcept nogil:
        """The symmetric bilinear form that gives a face's 16 area²."""
        cdef Number total = times(self.slope(first, face, 0), second[self.sides[face, 0]])
        cdef int side
        for side in range(1, 3):
            total = plus(total, times(self.slope(first, face, side), second[self.sides[face, side]]))
        return total

    cdef void factorise(self, const Number *squares) noexcept nogil:
        """Fill `factors` from the Jacobian at some squared lengths, with row pivots. A singular one leaves nan."""
        cdef int row, column, pivot, n
        cdef Number ratio
        for row in range(SIZE):
            self.rows[row] = row
            for column in range(SIZE):
                self.factors[row][column] = Number(dd(0, 0), dd(0, 0))
            for n in range(3):
                self.factors[row][self.sides[row, n]] = doubled(self.slope(squares, row, n), 2)
        for column in range(SIZE):
            pivot = column
            for row in range(column + 1, SIZE):
                if magnitude(self.factors[row][column]) > magnitude(self.factors[pivot][column]):
                    pivot = row
            self.rows[pivot], self.rows[column] = self.rows[column], self.rows[pivot]
            for n in range(SIZE):
                self.factors[pivot][n], self.factors[column][n] = self.factors[column][n], self.factors[pivot][n]
            self.factors[column][column] = inverse(self.factors[column][column])
            for row in range(column + 1, SIZE):
                if not magnitude(self.factors[row][column]):
                    continue
                ratio = self.factors[row][column] = times(self.factors[row][column], self.factors[column][column])
                for n in range(column + 1, SIZE):
                    if magnitude(self.factors[column][n]):
                        self.factors[row][n] = minus(self.factors[row][n], times(ratio, self.factors[column][n]))

    cdef void solve(self, const Number *given, Number *out) noexcept nogil:
        """Solve Jacobian × out = given, with the factors of the latest `factorise`."""
        cdef int row, column
        for row in range(SIZE):
            out[row] = given[self.rows[row]]
            for column in range(row):
                if magnitude(self.factors[row][column]):
                    out[row] = minus(out[row], times(self.factors[row][column], out[column]))
        for row in range(SIZE - 1, -1, -1):
            for column in range(row + 1, SIZE):
                if magnitude(self.factors[row][column]):
                    out[row] = minus(out[row], times(self.factors[row][column], out[column]))
            out[row] = times(out[row], self.factors[row][row])

    cdef double expand(self, double left) noexcept nogil:
        """Fill the Taylor series of the path at the present point, and estimate its radius of convergence.

        `left` is the share of the whole path that remains. The variable of the series runs from 0 to 1 along that.
        """
        cdef Number forcing[SIZE]
        cdef Number term
        cdef int order, face, n
        for face in range(SIZE):
            forcing[face] = stretched(self.way[face], -left)
        self.solve(forcing, self.series[1])
        for order in range(2, ORDER + 1):
            for face in range(SIZE):
                forcing[face] = Number(dd(0, 0), dd(0, 0))
                for n in range(1, order // 2 + 1):
                    term = self.heron(self.series[n], self.series[order - n], face)
                    forcing[face] = minus(forcing[face], term if 2 * n == order else doubled(term, 2))
            self.solve(forcing, self.series[order])
        return sqrt(sqrt(sqrt(largest(self.series[1]) / largest(self.series[ORDER]))))  # the root of degree ORDER - 1

    cdef bint step(self, double share, double left) noexcept nogil:
        """Cover a share of what is `left` of the path, or return False if Newton's method does not contract."""
        cdef Number trial[SIZE]
        cdef Number misses[SIZE]
        cdef Number correction[SIZE]
        cdef double moved = share * largest(self.series[1]), size
        cdef int n, order, _
        for n in range(SIZE):
            trial[n] = self.series[ORDER][n]
            for order in range(ORDER - 1, -1, -1):
                trial[n] = plus(stretched(trial[n], share), self.series[order][n])
        for _ in range(CORRECTIONS):
            for n in range(SIZE):
                misses[n] = plus(self.goal[n], stretched(self.way[n], left * (1 - share)))
                misses[n] = minus(misses[n], self.heron(trial, trial, n))
            self.factorise(trial)
            self.solve(misses, correction)
            size = largest(correction)
            if size > max(CONTRACTION * moved, SETTLED * largest(trial)):
                return False
            moved = size
            for n in range(SIZE):
                trial[n] = plus(trial[n], correction[n])
        for n in range(SIZE):
            self.series[0][n] = trial[n]
        return True

    cdef double walk(self, double nearest, double farthest) noexcept nogil:
        """Take steps until the path ends or stops short, as `follow` describes. Returns the share that is left."""
        cdef double left = 1, share
        cdef int _
        self.factorise(self.series[0])
        for _ in range(MOST_STEPS):
            if left < nearest or largest(self.series[0]) > farthest:
                break
            share = STRIDE * self.expand(left)
            share = share if share < 1 else 1
            while not self.step(share, left):
                share /= 2
                if share < SHORTEST:
                    return left
            left *= 1 - share
        return left

    def follow(self, squares, roots, double nearest, double farthest):
        """Go from any complex squared lengths to those whose 16 area² are the squares of the complex `roots`.

        Gives the end, and the share of the path that is left. That is 0 at a simple solution. The path stops short
        once less than `nearest` is left, or a squared length passes `farthest`, or no step succeeds.
        """
        cdef Number root
        cdef double left
        cdef int n
        for n in range(SIZE):
            self.series[0][n] = Number(dd(squares[n].real, 0), dd(squares[n].imag, 0))
        for n in range(SIZE):
            root = Number(dd(roots[n].real, 0), dd(roots[n].imag, 0))
            self.goal[n] = times(root, root)
            self.way[n] = minus(self.heron(self.series[0], self.series[0], n), self.goal[n])
        with nogil:
            left = self.walk(nearest, farthest)
        return np.array([complex(self.series[0][n].real.hi, self.series[0][n].imag.hi) for n in range(SIZE)]), left
