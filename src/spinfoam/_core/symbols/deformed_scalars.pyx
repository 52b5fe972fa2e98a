"""Single recoupling symbols at a root of unity, in floating point.

As in scalars.pyx, each function either vouches for its result to 1e-15, or declines.
"""

from libc.math cimport NAN, fabs

from ..base.doubled cimport DD, dd, dd_add, dd_div, dd_mul, dd_shift, dd_sqrt, parity_sign
from ..base.doubled cimport scaled, scaled_mul, scaled_sqrt, whole
from ..base.spans cimport Span, View, between, meet, place
from .deformed cimport RootOfUnity, channels_at, couples_at, deformed_block, is_tetrahedron_at, q_number, tables_of
from .racah cimport Series, sixj_series
from .scalars cimport LOOP, SIXJ, THETA, Symbol

cdef enum:
    LONGEST_SUM = 60  # terms; a longer sum nearly always cancels too far

cdef double MOST_CANCELLATION = 1e12  # the factor by which a sum, or a step of the recurrence, may cancel
cdef double FAINTEST = 1e-280  # an entry of a recurrence below this may have lost digits
cdef double LARGEST_TERM = 1e200  # a sum is declined if the ratios of its terms build up beyond this


cdef Scaled theta_size(const Deformation *q, int a, int b, int c) noexcept nogil:
    """|theta| as in factorials.pyx, with the factorials of the quantum numbers [n]."""
    cdef int s = (a + b + c) // 2
    cdef Scaled size = scaled_mul(q.factorials[s + 1], q.factorials[s - a])
    size = scaled_mul(size, scaled_mul(q.factorials[s - b], q.factorials[s - c]))
    size = scaled_mul(size, scaled_mul(q.inverse_factorials[a], q.inverse_factorials[b]))
    return scaled_mul(size, q.inverse_factorials[c])


cdef bint by_racah(const Deformation *q, const int *s, Scaled *out) noexcept nogil:
    """Set `out` to {s0 s1 s2; s3 s4 s5} from Racah's sum. Returns False if that is too long or cancels too far.

    The sum is taken by Horner's rule on the ratios of its terms. The terms from z = r - 1 on are zero.
    """
    cdef Series series = sixj_series(s[0], s[1], s[2], s[3], s[4], s[5])
    cdef int z, n, k, last = min(series.last, q.r - 2)
    cdef DD total = dd(1, 0), above, below
    cdef Scaled square = whole(1)
    cdef double size = 1  # what `total` would be if nothing cancelled
    if last - series.first > LONGEST_SUM:
        return False
    for z in range(last, series.first, -1):
        above, below = q.numbers[z + 1], q.numbers[z - series.lows[3]]
        for n in range(3):
            above = dd_mul(above, q.numbers[series.highs[n] - z + 1])
            below = dd_mul(below, q.numbers[z - series.lows[n]])
        above = dd_div(above, below)
        total = dd_add(dd(1, 0), dd_shift(dd_mul(total, above), -1))
        size = 1 + size * above.hi
        if size > LARGEST_TERM:
            return False
    if size > MOST_CANCELLATION * fabs(total.hi):
        return False
    z = series.first
    out[0] = scaled_mul(scaled(dd_shift(total, parity_sign(z)), 0), q.factorials[z + 1])
    for n in range(4):
        out[0] = scaled_mul(out[0], q.inverse_factorials[z - series.lows[n]])
        square = scaled_mul(square, q.inverse_factorials[series.lows[n] + 1])
        for k in range(3):
            square = scaled_mul(square, q.factorials[series.highs[k] - series.lows[n]])
    for k in range(3):
        out[0] = scaled_mul(out[0], q.inverse_factorials[series.highs[k] - z])
    out[0] = scaled_mul(out[0], scaled_sqrt(square))
    return True


cdef int deformed_sixj(const Deformation *q, const int *s, Scaled *out, Workspace work) except -1 nogil:
    """Set `out` to {s0 s1 s2; s3 s4 s5}, whose four triads must couple. Returns 0 to decline.

    A declined value is still written, and its error is small beside the symbols with neighbouring s2.
    """
    if by_racah(q, s, out):
        return 1
    cdef Span rows = meet(channels_at(q, s[0], s[1], s[3], s[4]), between(s[2] - 2, s[2] + 2))
    cdef DD entries[3]
    cdef View column = View(&entries[0].hi, 2, 1)
    deformed_block(q, s[0], s[1], s[3], s[4], rows, between(s[5], s[5]), &column, work)
    cdef DD entry = entries[place(rows, s[2])]
    cdef double neighbours = min(fabs(entries[0].hi), fabs(entries[rows.count - 1].hi))
    out[0] = scaled(dd_div(entry, dd_sqrt(dd_mul(q_number(q, s[2] + 1), q_number(q, s[5] + 1)))), 0)
    return fabs(entry.hi) > max(FAINTEST, neighbours / MOST_CANCELLATION)


cdef int value_of(const Deformation *q, Symbol symbol, const int *spins, Scaled *out, Workspace work) except -1 nogil:
    """Set `out` to one symbol, or return 0 to decline. The spins of a tet are in the order of `recoupling.tet`."""
    cdef int s[6]
    cdef Scaled thetas
    out[0] = whole(0)
    if symbol == LOOP:
        if spins[0] <= q.r - 2:
            out[0] = scaled(dd_shift(q.numbers[spins[0] + 1], parity_sign(spins[0])), 0)
        return 1
    if symbol == THETA:
        if couples_at(q, spins[0], spins[1], spins[2]):
            thetas = theta_size(q, spins[0], spins[1], spins[2])
            out[0] = scaled_mul(thetas, whole(parity_sign((spins[0] + spins[1] + spins[2]) // 2)))
        return 1
    if symbol == SIXJ:
        return deformed_sixj(q, spins, out, work) if is_tetrahedron_at(q, spins) else 1
    s = [spins[0], spins[1], spins[5], spins[3], spins[4], spins[2]]
    if not is_tetrahedron_at(q, s):
        return 1
    if not deformed_sixj(q, s, out, work):
        return 0
    thetas = scaled_mul(
        scaled_mul(theta_size(q, s[0], s[1], s[2]), theta_size(q, s[0], s[4], s[5])),
        scaled_mul(theta_size(q, s[3], s[1], s[5]), theta_size(q, s[3], s[4], s[2])),
    )
    out[0] = scaled_mul(out[0], scaled_sqrt(thetas))
    return 1


def evaluate(RootOfUnity root, Symbol symbol, const int[:, ::1] rows, double[:, ::1] out, Workspace work):
    """Write one symbol's words (high, low, exponent) for each row of twice-spins.

    The high word is nan where the symbol is declined.
    """
    cdef const Deformation *q = tables_of(root)
    cdef Scaled value
    cdef Py_ssize_t n
    with nogil:
        for n in range(rows.shape[0]):
            work.check()
            if value_of(q, symbol, &rows[n, 0], &value, work):
                out[n, 0], out[n, 1], out[n, 2] = value.x.hi, value.x.lo, value.exponent
            else:
                out[n, 0] = NAN
