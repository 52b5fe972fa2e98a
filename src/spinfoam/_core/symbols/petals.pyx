"""Petals: the halves of a fusion coefficient.

For the seven spins (m, m', p, p', k, k', i), a petal is the matrix

    sqrt((k+1)(k'+1)) {m m' a;  p p' b;  k k' i}

over the minus channel a and the plus channel b. It has three planes: the two words of a
double-double, and a bound on the absolute error. Each column comes from one recoupling matrix, by

    9j = sum over x of (-1)^x (x+1) {m m' a; b i x} {p p' b; m' x k'} {k k' i; x m p}.
"""

from libc.math cimport fabs
from libc.string cimport memset

from ..base.doubled cimport (
    DD,
    Scaled,
    dd,
    dd_inverse_root,
    dd_mul,
    dd_shift,
    dd_sqrt,
    parity_sign,
    scaled,
    scaled_div,
    scaled_mul,
    scaled_sqrt,
    whole,
)
from ..base.spans cimport between, couple, couples, meet, moved, padded, place, view
from ..base.workspace cimport Mark
from ..simd.kernels cimport simd
from .factorials cimport damping, theta_size
from .recurrence cimport cached_block, recoupling_block, recurrence_error

ctypedef int (*BlockFiller)(int, int, int, int, Span, Span, const View *, Workspace) except -1 nogil

cdef double UNDERFLOW = 1e-285  # the most that an entry can lose when low words or a recurrence's tails underflow


cdef inline DD entry(const View *x, Py_ssize_t n) noexcept nogil:
    return dd(x.at[n], x.at[n + x.plane])


cdef inline void set_entry(const View *x, Py_ssize_t n, DD value) noexcept nogil:
    x.at[n] = value.hi
    x.at[n + x.plane] = value.lo


cdef void set_factors(Table *petal) noexcept nogil:
    """Set the petal's factor for each Scale. DAMPED differs from UNIT only if the minus and plus spins are equal."""
    cdef const int *s = petal.spins
    cdef Scaled dampings
    cdef Scaled legs = scaled_mul(theta_size(s[0], s[2], s[4]), theta_size(s[1], s[3], s[5]))
    legs = scaled_div(legs, whole((s[4] + 1.0) * (s[5] + 1.0)))
    petal.factors[<int>RAW] = scaled_sqrt(scaled_mul(legs, theta_size(s[4], s[5], s[6])))
    petal.factors[<int>UNIT] = petal.factors[<int>DAMPED] = scaled(dd_sqrt(dd_sqrt(dd(s[6] + 1, 0))), 0)
    if s[0] == s[2] and s[1] == s[3]:
        dampings = scaled_mul(damping(s[0], s[4] // 2), damping(s[1], s[5] // 2))
        petal.factors[<int>DAMPED] = scaled_mul(petal.factors[<int>UNIT], scaled_sqrt(dampings))


cdef int fill_petal(Table *petal, Workspace work) except -1 nogil:
    """Compute a cached petal, unless it is filled. The spins (m, p, k), (m', p', k') and (k, k', i) must couple."""
    return 0 if petal.filled else fill_columns(petal, False, work)


cdef int fill_columns(Table *petal, bint many_ks, Workspace work) except -1 nogil:
    """Compute a petal's three planes and its factors. An entry that is lost in its own error is left as zero.

    With `many_ks`, the two 6j symbols that do not depend on k come from the cache.
    """
    cdef BlockFiller block_for_any_k = cached_block if many_ks else recoupling_block
    cdef const int *s = petal.spins
    cdef int m = s[0], m2 = s[1], p = s[2], p2 = s[3], k = s[4], k2 = s[5], i = s[6]
    cdef int b, column, r, n
    cdef Span every_x = meet(couple(m, i), couple(p, k2)), xs, rows
    cdef Mark mark = work.scratch.top
    cdef View third  # [x]: the third 6j symbol, which no column changes, with the sum's factors
    cdef View second  # [x]: the second 6j symbol, for one column, times the third
    cdef View first  # [x, a]: the first 6j symbol, for one column
    cdef View roots  # [a]: 1 / sqrt(a + 1)
    cdef View sums  # [a]: the sums over x
    cdef View sizes  # [a]: the sums of the terms' magnitudes
    cdef View part, noise = noise_of(petal)
    cdef DD common = dd_mul(dd_sqrt(dd(k2 + 1, 0)), dd_inverse_root(p2 + 1)), value
    cdef double factor, rounding = recurrence_error(every_x.count)
    cdef Py_ssize_t at

    work.matrix(&third, 1, every_x.count, True)
    work.matrix(&second, 1, every_x.count, True)
    work.matrix(&roots, 1, petal.rows.count, True)
    work.matrix(&sums, 1, petal.rows.count, True)
    work.matrix(&sizes, 1, petal.rows.count, False)
    work.matrix(&first, every_x.count, petal.rows.count, True)
    memset(petal.entries.at, 0, 3 * petal.entries.plane * sizeof(double))

    part = view(third.at, 1, third.plane)
    recoupling_block(k2, p, m, i, every_x, between(k, k), &part, work)
    for n in range(every_x.count):
        value = dd_mul(dd_mul(entry(&third, n), common), dd_inverse_root(every_x.first + 2 * n + 1))
        set_entry(&third, n, dd_shift(value, parity_sign(every_x.first)))
    for r in range(petal.rows.count):
        set_entry(&roots, r, dd_inverse_root(petal.rows.first + 2 * r + 1))

    for column in range(petal.columns.count):
        b = petal.columns.first + 2 * column
        xs = meet(every_x, couple(m2, b))
        rows = meet(petal.rows, couple(b, i))
        if not xs.count or not rows.count:
            continue
        part = view(second.at, 1, second.plane)
        block_for_any_k(p, k2, m2, b, xs, between(p2, p2), &part, work)
        part = moved(&third, 0, place(every_x, xs.first))
        simd.wide.hadamard(1, xs.count, &second, NULL, &part, False, &second)
        block_for_any_k(m, i, b, m2, xs, rows, &first, work)
        simd.wide.gemm(1, rows.count, xs.count, &second, &first, NULL, &sums, False)
        memset(sizes.at, 0, rows.count * sizeof(double))
        for n in range(xs.count):
            factor = second.at[n]
            for r in range(rows.count):
                sizes.at[r] += fabs(factor * first.at[n * first.stride + r])
        for r in range(rows.count):
            n = place(petal.rows, rows.first) + r
            at = n * noise.stride + column
            noise.at[at] = rounding * sizes.at[r] * roots.at[n] + UNDERFLOW
            value = dd_mul(entry(&sums, r), entry(&roots, n))
            if fabs(value.hi) > noise.at[at] / 2:
                set_entry(&petal.entries, at, value)
    set_factors(petal)
    petal.filled = True
    work.scratch.top = mark
    return 0


cdef int scratch_petal(
    Table *petal, const int *spins, Span rows, Span columns, bint many_ks, Workspace work
) except -1 nogil:
    """Compute a petal in scratch memory, and not in the cache.

    Set `many_ks` if petals with other k and k' will follow. The cache then keeps the 6j symbols that they share.
    """
    cdef int n
    for n in range(7):
        petal.spins[n] = spins[n]
    petal.rows = rows
    petal.columns = columns
    petal.filled = False
    petal.entries.stride = padded(columns.count)
    petal.entries.plane = rows.count * petal.entries.stride
    petal.entries.at = <double *>work.take(3 * petal.entries.plane * sizeof(double))
    return fill_columns(petal, many_ks, work)


def petal_planes(spins, int first_row, int first_column, double[:, :, ::1] out, Workspace work):
    """Fill out[plane, a, b], from the given a and b on. Returns the factor for each Scale, as (high, low, exponent)."""
    cdef int[7] s = spins
    cdef Table petal
    cdef Mark mark = work.scratch.top
    cdef Py_ssize_t plane, r, c
    if not (couples(s[0], s[2], s[4]) and couples(s[1], s[3], s[5]) and couples(s[4], s[5], s[6])):
        out[...] = 0
        return [(0.0, 0.0, 0)] * 3
    with nogil:
        scratch_petal(
            &petal,
            s,
            between(first_row, first_row + 2 * out.shape[1] - 2),
            between(first_column, first_column + 2 * out.shape[2] - 2),
            False,
            work,
        )
        for plane in range(3):
            for r in range(out.shape[1]):
                for c in range(out.shape[2]):
                    out[plane, r, c] = petal.entries.at[plane * petal.entries.plane + r * petal.entries.stride + c]
    work.scratch.top = mark
    return [(petal.factors[r].x.hi, petal.factors[r].x.lo, petal.factors[r].exponent) for r in range(3)]
