"""SU(2) at the root of unity q = exp(i pi / r): its numbers [n] = sin(n pi / r) / sin(pi / r), and its 6j matrices.

The matrix U[x, y] = sqrt([x+1] [y+1]) {a b x; c d y} has a recurrence in x, as at q = 1 (see arXiv:1009.2261). In
ordinary spins, with the four shifts s = b - a, -(a + b + 1), c - d and -(c + d + 1), let

    up(x) = prod [x + 1 + s] / ([2x + 1] [2x + 2]),    down(x) = prod [x - s] / ([2x] [2x + 1]).

A column is then the unit eigenvector, for the eigenvalue -[a + d - y] [a + d + y + 1], of the symmetric tridiagonal
matrix with the diagonal -up(x) - down(x), and with sqrt(up(x - 1) down(x)) between the rows x - 1 and x.
"""

cimport cython

import gmpy2

from ..base.doubled cimport dd_add, dd_div, dd_mul, dd_sqrt, parity_sign, scaled, scaled_div, scaled_mul, whole
from ..base.spans cimport last, moved
from ..base.workspace cimport Mark
from ..simd.kernels cimport simd, sixj_work
from .factorials cimport MAX_TWO_J
from .racah cimport sixj_series
from .recurrence cimport MOST_COLUMNS

cdef enum:
    LARGEST_TABLE = 6 * MAX_TWO_J + 4  # a ladder's m reaches three times the largest twice-spin
    SINE_BITS = 160  # the precision of the sines and cosines that are then rounded to double-double

LARGEST_R = 10**8


cdef DD in_two_words(value) except *:
    """Round a number of gmpy2 to double-double."""
    return dd(float(value), float(value - float(value)))


cdef Turn turned(Turn a, Turn b) noexcept nogil:
    """The complex product a b."""
    return Turn(
        dd_add(dd_mul(a.cosine, b.cosine), dd_shift(dd_mul(a.sine, b.sine), -1)),
        dd_add(dd_mul(a.sine, b.cosine), dd_mul(a.cosine, b.sine)),
    )


cdef Turn power_of_q(const Deformation *q, int n) noexcept nogil:
    """q^n, for n from 0 to r. It takes one product for each bit of n, and so loses few digits."""
    cdef Turn power = Turn(dd(1, 0), dd(0, 0))
    cdef bint is_reflected = 2 * n > q.r
    cdef int bit = 0
    n = q.r - n if is_reflected else n
    while n >> bit:
        if n >> bit & 1:
            power = turned(power, q.doublings[bit])
        bit += 1
    return Turn(dd_shift(power.cosine, -1 if is_reflected else 1), power.sine)


@cython.final
cdef class RootOfUnity:
    """The tables of powers, numbers and factorials at q = exp(i pi / r). They never change, so threads share them."""

    def __init__(self, int r):
        cdef Deformation *q = &self.tables
        cdef int n
        q.r, q.size = r, min(r + 1, LARGEST_TABLE)
        with gmpy2.context(precision=SINE_BITS):
            for n in range(POWER_BITS):
                sine, cosine = gmpy2.sin_cos(gmpy2.const_pi() * (1 << n) / r)
                q.doublings[n] = Turn(in_two_words(cosine), in_two_words(sine))
        self.memory = Workspace()
        cdef Turn *powers = <Turn *>self.memory.take(q.size * sizeof(Turn))
        cdef DD *numbers = <DD *>self.memory.take(q.size * sizeof(DD))
        cdef Scaled *factorials = <Scaled *>self.memory.take(q.size * sizeof(Scaled))
        cdef Scaled *inverses = <Scaled *>self.memory.take(q.size * sizeof(Scaled))
        for n in range(q.size):
            powers[n] = power_of_q(q, n)
            numbers[n] = dd_div(powers[n].sine, q.doublings[0].sine)
            factorials[n] = scaled_mul(factorials[n - 1], scaled(numbers[n], 0)) if n else whole(1)
            inverses[n] = scaled_div(whole(1), factorials[n]) if n < r else whole(0)
        q.powers, q.numbers, q.factorials, q.inverse_factorials = powers, numbers, factorials, inverses

    def dimension(self, int twice_spin):
        """The quantum dimension [2j + 1], or 0 if there is no such spin."""
        return self.tables.numbers[twice_spin + 1].hi if twice_spin + 1 < self.tables.size else 0.0


cdef DD crossing_cosine(const Deformation *q, int m, int other) noexcept nogil:
    """The real part of q^(j (j + 1) - j' (j' + 1)), where the twice-spins m = 2j and other = 2j' have one parity."""
    cdef long long n = <long long>(max(m - other, other - m) >> 1) * ((m + other + 2) >> 1) % (2 * q.r)
    n = min(n, 2 * q.r - n)
    return q.powers[n].cosine if n < q.size else power_of_q(q, <int>n).cosine


cdef inline DD shifted_product(const Deformation *q, const int *shifts, int x, int sign) noexcept nogil:
    """The product of [(x + sign * shift) / 2] over four shifts, all in twice-spins."""
    cdef DD first = dd_mul(q_number(q, (x + sign * shifts[0]) // 2), q_number(q, (x + sign * shifts[1]) // 2))
    cdef DD second = dd_mul(q_number(q, (x + sign * shifts[2]) // 2), q_number(q, (x + sign * shifts[3]) // 2))
    return dd_mul(first, second)


cdef void fill_tridiagonal(
    const Deformation *q, int a, int b, int c, int d, Span every, DD *diagonal, DD *links
) noexcept nogil:
    """Fill the recurrence's matrix.

    Where the denominator of `up` or `down` is zero, the numerator has a double zero, and so the quotient is 0.
    """
    cdef int[4] shifts = [b - a, -(a + b + 2), c - d, -(c + d + 2)]
    cdef DD up = dd(0, 0), down
    cdef int n, x
    for n in range(every.count):
        x = every.first + 2 * n
        down = shifted_product(q, shifts, x, -1)
        if x:
            down = dd_div(down, dd_mul(q_number(q, x), q_number(q, x + 1)))
        if n:
            links[n] = dd_sqrt(dd_mul(up, down))
        up = shifted_product(q, shifts, x + 2, 1)
        if x + 2 < q.r:
            up = dd_div(up, dd_mul(q_number(q, x + 1), q_number(q, x + 2)))
        diagonal[n] = dd_shift(dd_add(up, down), -1)


cdef int deformed_block(
    const Deformation *q, int a, int b, int c, int d, Span rows, Span columns, const View *out, Workspace work
) except -1 nogil:
    """Fill `out` with some rows and columns of U, which must exist; in double-double if `out` has two planes."""
    cdef Span every = channels_at(q, a, b, c, d), some
    cdef Mark mark = work.scratch.top
    cdef DD *diagonal = <DD *>work.take(2 * every.count * sizeof(DD))
    cdef DD *links = diagonal + every.count
    cdef double *space = <double *>work.take(sixj_work(every.count) * sizeof(double))
    cdef View eigenvalues, part
    cdef DD product
    cdef int n, y, done = 0

    # The last column has one sign throughout, which is that of the only term of Racah's sum for its first entry.
    cdef double sign = parity_sign(sixj_series(a, b, every.first, c, d, last(channels_at(q, a, d, c, b))).first)
    fill_tridiagonal(q, a, b, c, d, every, diagonal, links)
    work.matrix(&eigenvalues, 1, min(columns.count, MOST_COLUMNS), True)
    while done < columns.count:
        work.check()
        some = Span(columns.first + 2 * done, min(columns.count - done, MOST_COLUMNS))
        for n in range(eigenvalues.stride):
            y = min(some.first + 2 * n, last(some))
            product = dd_mul(q_number(q, (a + d - y) // 2), q_number(q, (a + d + y) // 2 + 1))
            eigenvalues.at[n], eigenvalues.at[n + eigenvalues.plane] = -product.hi, -product.lo
        part = moved(out, 0, done)
        simd.tridiagonal_block(diagonal, links, &eigenvalues, sign, every, rows, some, &part, space)
        done += some.count
    work.scratch.top = mark
    return 0


def fill_columns(RootOfUnity root, int a, int b, int c, int d, double[:, ::1] out, int start, int stop, Workspace work):
    """Fill columns start to stop - 1 of `out`, which has the shape of the whole matrix U."""
    cdef const Deformation *q = tables_of(root)
    cdef Span columns = Span(channels_at(q, a, d, c, b).first + 2 * start, stop - start)
    cdef View part = View(&out[0, start], out.shape[1], 0)
    with nogil:
        deformed_block(q, a, b, c, d, channels_at(q, a, b, c, d), columns, &part, work)
