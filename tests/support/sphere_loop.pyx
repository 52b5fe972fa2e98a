# cython: boundscheck=False, wraparound=False
"""The loop of sphere_terms.py."""

from libc.stdint cimport int64_t

cdef enum:
    FACES = 20
    SIMPLICES = 6

cdef struct Sphere:
    int cutoff
    const double *vertices
    int64_t strides[FACES][SIMPLICES]
    int completed[FACES]  # how many tetrahedra each face is the last of
    int others[FACES][3][3]  # their other faces
    int spins[FACES]
    int64_t terms


cdef long double add_from(Sphere *sphere, int face, const int64_t *places) noexcept nogil:
    cdef int low = 0, high = sphere.cutoff, parity = -1, a, b, c, n, spin
    cdef int64_t moved[SIMPLICES]
    cdef long double total = 0, term
    for n in range(sphere.completed[face]):
        a = sphere.spins[sphere.others[face][n][0]]
        b = sphere.spins[sphere.others[face][n][1]]
        c = sphere.spins[sphere.others[face][n][2]]
        if parity >= 0 and parity != (a + b + c) & 1:
            return 0
        parity = (a + b + c) & 1
        low = max(low, parity, 2 * max(a, b, c) - a - b - c)
        high = min(high, a + b + c)
    spin = low
    while spin <= high:
        sphere.spins[face] = spin
        for n in range(SIMPLICES):
            moved[n] = places[n] + spin * sphere.strides[face][n]
        if face + 1 < FACES:
            total += add_from(sphere, face + 1, moved)
        else:
            term = 1
            for n in range(SIMPLICES):
                term *= sphere.vertices[moved[n]]
            total += term
            sphere.terms += 1
        spin += 1 if parity < 0 else 2
    return total


def add_terms(int cutoff, const double[::1] vertices, strides, tetrahedra):
    """Gives the number of labellings that couple, and their sum."""
    cdef Sphere sphere
    cdef int64_t[SIMPLICES] places = [0] * 6
    sphere.cutoff = cutoff
    sphere.vertices = &vertices[0]
    sphere.strides = strides.tolist()
    sphere.completed = [0] * 20
    sphere.terms = 0
    for *others, last in tetrahedra.tolist():
        sphere.others[last][sphere.completed[last]] = others
        sphere.completed[last] += 1
    cdef double total = add_from(&sphere, 0, places)
    return sphere.terms, total
