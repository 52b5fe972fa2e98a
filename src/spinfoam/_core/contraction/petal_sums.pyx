"""Petals summed over their two k, which is all that a contraction sees of those spins."""

from libc.math cimport fabs, frexp, ldexp

from ..base.doubled cimport Scaled
from ..base.spans cimport Span, couple, couples, within
from ..base.workspace cimport Mark, Table, Workspace
from ..symbols.petals cimport Scale, scratch_petal
from .bonds cimport Bond

cdef enum:
    MOST_CACHED = 160  # the sum of two twice-spins whose symbols for one i fit in the cache


cdef inline Scaled normal(Scaled number) noexcept nogil:
    cdef int shift
    number.x.hi = frexp(number.x.hi, &shift)
    number.exponent += shift
    return number


cdef void shift_all(double[:, :, :, :] sums, int power) noexcept nogil:
    cdef Py_ssize_t plane, a, b, i
    for plane in range(3):
        for a in range(sums.shape[1]):
            for b in range(sums.shape[2]):
                for i in range(sums.shape[3]):
                    sums[plane, a, b, i] = ldexp(sums[plane, a, b, i], power)


def sum_petals(
    Bond bond,
    int j1,
    int other,
    const int[::1] ks,
    const int[::1] other_ks,
    const double[:, :, ::1] weights,
    Scale scale,
    double[:, :, :, :] out,
    Workspace work,
):
    """out[plane, a, b / 2, i] = the sum over k and k' of weights[k, k', i] times the petal.

    `weights` are complex, as pairs of doubles, and the channels count from the bond's lowest.
    The planes are the real part, the imaginary part, and the sum of magnitudes. Returns the power of
    two that they leave out, or None if there is no term.
    """
    cdef Span channels = within(couple(j1, other), bond.low, bond.high)
    cdef int[7] spins = [j1, other, j1, other, 0, 0, 0]
    cdef Mark mark = work.scratch.top
    cdef Table petal
    cdef Scaled factor
    cdef Py_ssize_t u, v, s, p, q, a, b
    cdef long exponent = 0
    cdef bint found = False
    cdef bint many_ks = ks.shape[0] * other_ks.shape[0] > 1 and j1 + other <= MOST_CACHED
    cdef double re, im, entry
    with nogil:
        for s in range(bond.intertwiners.count if channels.count else 0):
            for u in range(ks.shape[0]):
                for v in range(other_ks.shape[0]):
                    re, im = weights[u, v, 2 * s], weights[u, v, 2 * s + 1]
                    spins[4], spins[5], spins[6] = ks[u], other_ks[v], bond.intertwiners.spins[s]
                    if re == im == 0 or ks[u] > 2 * j1 or other_ks[v] > 2 * other:
                        continue
                    if not couples(spins[4], spins[5], spins[6]):
                        continue
                    work.check()
                    work.trim()
                    scratch_petal(&petal, spins, channels, channels, many_ks, work)
                    factor = normal(petal.factors[<int>scale])
                    if not found:
                        exponent = factor.exponent
                        found = True
                    elif factor.exponent > exponent + 64:
                        shift_all(out, exponent - factor.exponent)
                        exponent = factor.exponent
                    entry = ldexp(factor.x.hi, factor.exponent - exponent)
                    re, im = re * entry, im * entry
                    for p in range(channels.count):
                        a = channels.first + 2 * p - bond.low
                        for q in range(channels.count):
                            b = (channels.first + 2 * q - bond.low) >> 1
                            entry = petal.entries.at[p * petal.entries.stride + q]
                            out[0, a, b, s] += re * entry
                            out[1, a, b, s] += im * entry
                            out[2, a, b, s] += (fabs(re) + fabs(im)) * fabs(entry)
                    work.scratch.top = mark
    return exponent if found else None
