from libc.stdint cimport uint64_t

from ..base.workspace cimport Workspace


cdef enum:
    MOST_AXES = 64
    MAGNIFIED = 256  # the errors of a sample, so that its own rounding does not count

# A number, and a bound on its absolute error.
cdef struct Entry:
    double value, error

cdef struct Tensor:
    Entry *at
    long exponent  # of a power of two that multiplies it
    Py_ssize_t size
    Py_ssize_t strides[MOST_AXES]

# One index of a product of two tensors. A stride is 0 in a tensor that lacks it.
cdef struct Loop:
    Py_ssize_t length, left_stride, right_stride

cdef int contract(
    const Tensor *left, const Tensor *right, const Loop *loops, int kept, int count, double floor, Tensor *out,
    Workspace work
) except -1 nogil
cdef void move(const Tensor *tensor, bint is_leaf, uint64_t *seed) noexcept nogil
cdef double error_of_largest(const Tensor *tensor) noexcept nogil
