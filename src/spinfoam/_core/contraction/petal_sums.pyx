"""Petals summed over their two k, which is all that a contraction sees of those spins."""

from libc.math cimport fabs, frexp, ldexp

from ..base.doubled cimport Scaled
from ..base.spans cimport Span, couple, couples, within
from ..base.workspace cimport Mark, Table, Workspace
from ..symbols.petals cimport Scale, scratch_petal
from .bonds cimport Bond, cell_of

cdef enum:
    MOST_CACHED = 160  # if two faces' labels add up to at most this, their 6j symbols for one i fit in the cache
    HEADROOM = 64  # the sums are rescaled when a petal's binary exponent passes theirs by more than this


cdef inline Scaled normal(Scaled number) noexcept nogil:
    """Bring the high word of a number between 1/2 and 1. Its low word is not scaled, and must not be used."""
    cdef int shift
    number.x.hi = frexp(number.x.hi, &shift)
    number.exponent += shift
    return number


cdef void shift_all(double[:, :, ::1] sums, int power) noexcept nogil:
    """Multiply all three planes of the sums by 2^power."""
    cdef Py_ssize_t plane, cell, row
    for plane in range(3):
        for cell in range(sums.shape[1]):
            for row in range(sums.shape[2]):
                sums[plane, cell, row] = ldexp(sums[plane, cell, row], power)


cdef void add_petal(
    Bond bond, const Table *petal, int place, double re, double im, double[:, :, ::1] out
) noexcept nogil:
    """Add (re + i im) times one petal to `out`. The petal's intertwiner has the index `place` in the bond's `kinds`."""
    cdef Py_ssize_t cell
    cdef int p, q, row
    cdef double entry
    for p in range(petal.rows.count):
        for q in range(petal.columns.count):
            cell = cell_of(bond, petal.rows.first + 2 * p, petal.columns.first + 2 * q)
            row = place - bond.firsts[cell]
            if 0 <= row < bond.depths[cell]:
                entry = petal.entries.at[p * petal.entries.stride + q]
                out[0, cell, row] += re * entry
                out[1, cell, row] += im * entry
                out[2, cell, row] += (fabs(re) + fabs(im)) * fabs(entry)


def sum_petals(
    Bond bond,
    const int[::1] intertwiners,
    int j1,
    int other,
    const int[::1] ks,
    const int[::1] other_ks,
    const double[:, :, ::1] weights,
    Scale scale,
    double[:, :, ::1] out,
    Workspace work,
):
    """out[plane, cell, row] = the sum over k and k' of weights[k, k', i] times the petal.

    The faces j1 and `other` are labels, and k and i are twice-spins. `weights` are complex, as pairs of doubles.
    The planes, which must start as zeros, are the real part, the imaginary part, and the sum of magnitudes.
    Returns the exponent of the power of two that they leave out, or None if there is no term.
    """
    cdef int[7] spins = [bond.minus * j1, bond.minus * other, bond.plus * j1, bond.plus * other, 0, 0, 0]
    cdef Span minus = within(couple(spins[0], spins[1]), bond.minus * bond.low, bond.minus * bond.high)
    cdef Span plus = within(couple(spins[2], spins[3]), bond.plus * bond.low, bond.plus * bond.high)
    cdef Mark mark = work.scratch.top
    cdef Table petal
    cdef Scaled factor
    cdef Py_ssize_t u, v, kind, place
    cdef long exponent = 0
    cdef bint found = False
    cdef bint many_ks = ks.shape[0] * other_ks.shape[0] > 1 and j1 + other <= MOST_CACHED
    cdef double re, im, size
    with nogil:
        for place in range(intertwiners.shape[0] if minus.count and plus.count else 0):
            kind = bond.kinds[place]
            for u in range(ks.shape[0]):
                for v in range(other_ks.shape[0]):
                    re, im = weights[u, v, 2 * kind], weights[u, v, 2 * kind + 1]
                    spins[4], spins[5], spins[6] = ks[u], other_ks[v], intertwiners[kind]
                    if re == im == 0 or ks[u] > spins[0] + spins[2] or other_ks[v] > spins[1] + spins[3]:
                        continue
                    if not couples(spins[4], spins[5], spins[6]):
                        continue
                    work.check()
                    work.trim()
                    scratch_petal(&petal, spins, minus, plus, many_ks, work)
                    factor = normal(petal.factors[<int>scale])
                    if not found:
                        exponent = factor.exponent
                        found = True
                    elif factor.exponent > exponent + HEADROOM:
                        shift_all(out, exponent - factor.exponent)
                        exponent = factor.exponent
                    size = ldexp(factor.x.hi, factor.exponent - exponent)
                    add_petal(bond, &petal, place, re * size, im * size, out)
                    work.scratch.top = mark
    return exponent if found else None
