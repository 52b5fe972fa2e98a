# Which spins can meet on a tetrahedron of a foam. _labels/coupling.py is its twin in Python.

from ..base.spans cimport channels

cdef enum:
    NO_FACE = -1  # stands in the fourth place where only three faces meet, and has the spin 0


cdef inline int spin_on(const int *spins, int face) noexcept nogil:
    return 0 if face == NO_FACE else spins[face]


cdef inline int channel_count(const int *spins, const int *faces, int largest_sum) noexcept nogil:
    # The number of intertwiners of four faces, if no three twice-spins that couple may add up to over `largest_sum`.
    cdef int a = spins[faces[0]], b = spins[faces[1]], c = spins[faces[2]], d = spin_on(spins, faces[3])
    cdef int room = largest_sum - max(a + b, c + d) - max(a - b, b - a, c - d, d - c)
    return min(channels(a, b, c, d).count, (room >> 1) + 1) if room >= 0 else 0


cdef inline list four_wide(tetrahedra):
    # Each list of three or four faces, as one of four.
    return [[*faces, NO_FACE][:4] for faces in tetrahedra]
