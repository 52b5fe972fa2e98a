"""Kauffman and Lins's networks at q = 1, and Clebsch-Gordan coefficients, in exact rationals.

This module shares no numerical code with the floating-point symbols, so each can check the other.
"""

from cpython.exc cimport PyErr_CheckSignals

from gmpy2 import fac, mpq, mpz

from ..base.spans cimport couples


def loop(int a):
    """The value of a closed loop of twice-spin a, which is (-1)^a (a+1)."""
    return mpq(-(a + 1) if a & 1 else a + 1)


def theta(int a, int b, int c):
    """The theta network, (-1)^s (s+1)! (s-a)! (s-b)! (s-c)! / (a! b! c!), with s = (a+b+c)/2."""
    if not couples(a, b, c):
        return mpq(0)
    cdef int s = (a + b + c) // 2
    size = mpq(fac(s + 1) * fac(s - a) * fac(s - b) * fac(s - c), fac(a) * fac(b) * fac(c))
    return -size if s & 1 else size


def tet(int a, int b, int e, int c, int d, int f):
    """Tet[a b e; c d f]. With triad sums t and quadrilateral sums q, it is

    prod (q - t)! / (a! b! c! d! e! f!) * sum over z of (-1)^z (z+1)! / (prod (z - t)! prod (q - z)!).
    """
    if not (couples(a, d, e) and couples(b, c, e) and couples(a, b, f) and couples(c, d, f)):
        return mpq(0)
    cdef int[4] t = [(a + d + e) // 2, (b + c + e) // 2, (a + b + f) // 2, (c + d + f) // 2]
    cdef int[3] q = [(b + d + e + f) // 2, (a + c + e + f) // 2, (a + b + c + d) // 2]
    cdef long long low = max(t[0], t[1], t[2], t[3]), high = min(q[0], q[1], q[2]), z
    cdef int x, y
    total = below = mpz(1)
    for z in range(high, low, -1):  # Horner's rule on the ratios of terms, as the fraction total / below
        below = below * ((z - t[0]) * (z - t[1]) * (z - t[2]) * (z - t[3]))
        total = below - total * ((z + 1) * (q[0] - z + 1) * (q[1] - z + 1) * (q[2] - z + 1))
        PyErr_CheckSignals()
    total *= fac(low + 1)
    below *= fac(a) * fac(b) * fac(c) * fac(d) * fac(e) * fac(f)
    for x in t:
        below *= fac(low - x)
        for y in q:
            total *= fac(y - x)
    for y in q:
        below *= fac(y - low)
    return mpq(-total if low & 1 else total, below)


def clebsch(int a, int b, int c, int p, int q):
    """<a p, b q | c p+q> as (r, s), which stands for r sqrt(s), by Racah's sum."""
    if not couples(a, b, c) or abs(p) > a or abs(q) > b or abs(p + q) > c or (a + p) & 1 or (b + q) & 1:
        return mpq(0), mpq(1)
    cdef int s = (a + b + c) // 2, x
    cdef int[3] lows = [0, (b - c - p) // 2, (a - c + q) // 2]
    cdef int[3] highs = [s - c, (a - p) // 2, (b + q) // 2]
    cdef long long low = max(lows[0], lows[1], lows[2]), high = min(highs[0], highs[1], highs[2]), z
    total = below = mpz(1)
    for z in range(high, low, -1):
        below = below * ((z - lows[0]) * (z - lows[1]) * (z - lows[2]))
        total = below - total * ((highs[0] - z + 1) * (highs[1] - z + 1) * (highs[2] - z + 1))
        PyErr_CheckSignals()
    for x in range(3):
        below *= fac(low - lows[x]) * fac(highs[x] - low)
    square = (c + 1) * fac(s - a) * fac(s - b) * fac(s - c)
    for spin, m in ((a, p), (b, q), (c, p + q)):
        square *= fac((spin + m) // 2) * fac((spin - m) // 2)
    return mpq(-total if low & 1 else total, below), mpq(square, fac(s + 1))
