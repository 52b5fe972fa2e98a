"""Chooses the vector kernels for this processor, and blocks large matrix products for the cache."""

from libc.math cimport fma

import os

from ..base.doubled cimport DD, dd, dd_add, dd_product
from ..base.spans cimport moved, view

cdef extern from "simd/simd.h" nogil:
    const Kernels *sf_supported(int n)
    unsigned sf_flush_subnormals()
    void sf_restore_subnormals(unsigned mode)

cdef enum:
    TILE_ROWS = 6  # as in narrow.h
    BLOCK_TILES = 40  # the most rows in a block of the left matrix, counted in tiles
    BLOCK_DEPTH = 104  # the most columns in a block of the left matrix


def supported():
    """The instruction sets that this processor runs, best first."""
    names = []
    while sf_supported(len(names)):
        names.append(sf_supported(len(names)).name.decode())
    return names


def active():
    """The name of the instruction set whose kernels are in use."""
    return simd.name.decode()


def select(name):
    """Use the kernels of one instruction set from now on, in all threads."""
    global simd
    names = supported()
    if name not in names:
        raise ValueError(f"SPINFOAM_KERNELS is {name!r}; unset it, or set it to one of {', '.join(names)}")
    simd = sf_supported(names.index(name))


def check_rounding():
    """Raise ImportError unless each operation rounds once, to the nearest double, as double-doubles need."""
    cdef volatile double small = 2.0**-30  # volatile, so that the compiler cannot work out the results itself
    cdef DD square = dd_product(1 + small, 1 + small)
    cdef DD above = dd_add(dd(1, 0), dd(small * small, 0))
    cdef DD below = dd_add(dd(1, 0), dd(-small * small, 0))
    if (square.lo, above.lo, -below.lo) != (small * small,) * 3:
        raise ImportError(
            "spinfoam needs doubles that round once, to the nearest; build it for a 64-bit processor without "
            "-ffast-math, and leave the rounding mode as it is"
        )


check_rounding()
select(os.environ.get("SPINFOAM_KERNELS") or supported()[0])


cdef unsigned flush_subnormals() noexcept nogil:
    """Make this thread treat subnormal numbers as zero. Returns the mode to give to `restore_subnormals`."""
    return sf_flush_subnormals()


cdef void restore_subnormals(unsigned mode) noexcept nogil:
    sf_restore_subnormals(mode)


cdef int multiply_in_blocks(
    const Arithmetic *ops, int m, int n, int k, const View *a, const View *b, const View *c, Workspace work
) except -1 nogil:
    """c = a b, with a strip of b in the first cache level and a block of a in the second."""
    cdef int depth = even_share(k, BLOCK_DEPTH)
    cdef int height = TILE_ROWS * even_share((m + TILE_ROWS - 1) // TILE_ROWS, BLOCK_TILES)
    cdef int p = 0, q
    cdef View left, right, out
    while p < m:
        out = moved(c, p, 0)
        q = 0
        while True:
            work.check()
            left = moved(a, p, q)
            right = moved(b, q, 0)
            ops.gemm(min(height, m - p), n, min(depth, k - q), &left, &right, NULL, &out, q > 0)
            q += depth
            if q >= k:
                break
        p += height
    return 0


def matmul(const double[:, :, ::1] a, const double[:, :, ::1] b, double[:, :, ::1] out, Workspace work):
    """The matrix product out[word, m, n] = a[word, m, k] b[word, k, n].

    The first axis has one word for doubles, or two for double-doubles. The rows of b and of out must be padded.
    """
    cdef bint wide = out.shape[0] == 2
    cdef View left = view(<double *>&a[0, 0, 0], a.shape[2], a.shape[1] * a.shape[2] * wide)
    cdef View right = view(<double *>&b[0, 0, 0], b.shape[2], b.shape[1] * b.shape[2] * wide)
    cdef View result = view(&out[0, 0, 0], out.shape[2], out.shape[1] * out.shape[2] * wide)
    with nogil:
        multiply(arithmetic(wide), a.shape[1], b.shape[2], a.shape[2], &left, &right, &result, work)


def fused_complex_products(const double[:, ::1] x, const double[:, ::1] y, double[:, ::1] out):
    """out[n] = x[n] y[n] for complex numbers [n, (real, imaginary)], rounded the same way on every machine."""
    cdef Py_ssize_t n
    for n in range(out.shape[0]):
        out[n, 0] = fma(x[n, 0], y[n, 0], -(x[n, 1] * y[n, 1]))
        out[n, 1] = fma(x[n, 0], y[n, 1], x[n, 1] * y[n, 0])
