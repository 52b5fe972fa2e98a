from libc.stdint cimport uint64_t

from ..base.workspace cimport Mark, Workspace


cdef extern from * nogil:
    const double UNDERFLOW "9.332636185032189e-302"  # 2^-1000, more than a product can lose to underflow

cdef enum:
    MOST_AXES = 64
    MAGNIFIED = 256  # multiplies the errors in a sample of them, so that its own rounding does not count

# A number, and a bound on its absolute error.
cdef struct Entry:
    double value, error

cdef struct Tensor:
    Entry *at
    long exponent  # of a power of two that multiplies it
    Py_ssize_t size
    Entry single  # where `at` points for a number that no cache holds
    Py_ssize_t strides[MOST_AXES]

# A product of two tensors. The leaves are numbered first, and then the results of the steps.
cdef struct Step:
    int left, right
    int depth  # how many of the walk's first faces settle its result
    Mark mark  # of the scratch memory, before its result
    int kept, count  # how many indices the result has, and how many there are in all
    int indices[MOST_AXES]  # those of the result first, and then those that are summed
    int left_axes[MOST_AXES]  # where each index is in the left tensor, or -1
    int right_axes[MOST_AXES]

cdef int read_step(Step *step, int left, int right, list left_axes, list right_axes, list kept) except -1
cdef int take_step(
    const Step *step, const Tensor *tensors, const int *lengths, double floor, Tensor *out, Workspace work
) except -1 nogil
cdef int copy_in(values, int *out) except -1
cdef void move(const Tensor *tensor, bint is_leaf, uint64_t *seed) noexcept nogil
cdef double error_of_largest(const Tensor *tensor) noexcept nogil
