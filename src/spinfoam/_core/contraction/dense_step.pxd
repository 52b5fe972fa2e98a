from ..base.spans cimport View
from ..base.workspace cimport Workspace
from .step cimport Pair, Step


# A step at one pair (m, m'), written out in full.
cdef struct Matrix:
    View entries  # complex [row of the target, row of the source]
    int *columns  # [x, 2]: the first column that is not zero, and one past the last

cdef int open_matrix(Step step, Pair *pair, Workspace work) except -1 nogil
cdef int apply_matrix(
    Step step, const Pair *pair, const double *panel, int first, int stop, double *out, Workspace work
) except -1 nogil
