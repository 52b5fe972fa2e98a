from libc.stdint cimport uint64_t

from ..base.workspace cimport Workspace
from ..simd.kernels cimport LANES


# A complex matrix from the lanes of one panel to those of another.
cdef struct Mixing:
    double real[LANES][LANES]
    double imaginary[LANES][LANES]

# Orthonormal vectors, a panel at a time.
cdef struct Basis:
    int rows
    int count  # of panels
    double **panels
    double *spare  # one more panel, as scratch
    uint64_t seed
    bint three_terms  # whether, but for rounding, new vectors overlap the last two panels only

cdef void fill_at_random(double *panel, int rows, double size, bint add, uint64_t *seed) noexcept nogil
cdef void add_at_random(const double *x, int rows, double size, uint64_t *seed, double *out) noexcept nogil
cdef void conjugate(const double *x, int rows, double *out) noexcept nogil
cdef double norm_of(const double *x, int rows) noexcept nogil
cdef void overlaps(const double *x, const double *y, int rows, Mixing *out, Workspace work) noexcept nogil
cdef void mix(const double *x, const Mixing *by, int rows, bint subtract, double *out, Workspace work) noexcept nogil
cdef int extend(Basis *basis, double *panel, Workspace work) except -1 nogil
