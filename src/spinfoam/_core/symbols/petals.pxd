from ..base.spans cimport Span, View
from ..base.workspace cimport Table, Workspace


# Which of a petal's `factors` turns it into a share of the amplitude.
cpdef enum Scale:
    RAW = 0  # the rational normalisation
    UNIT = 1  # unit-norm intertwiners
    DAMPED = 2  # unit-norm intertwiners, with the FK weights

cdef int fill_petal(Table *petal, Workspace work) except -1 nogil
cdef int scratch_petal(
    Table *petal, const int *spins, Span rows, Span columns, bint many_ks, Workspace work
) except -1 nogil


cdef inline View noise_of(const Table *petal) noexcept nogil:
    # The third plane of a petal, which bounds each entry's absolute error.
    cdef View noise = petal.entries
    noise.at += 2 * noise.plane
    return noise
