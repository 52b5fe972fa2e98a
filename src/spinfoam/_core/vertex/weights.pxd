from ..base.spans cimport View
from ..base.workspace cimport Workspace
from .plan cimport Plan


cdef int set_weights(Plan *plan, Workspace work) except -1 nogil
cdef int set_margins(Plan *plan, int e, const View *sizes, Workspace work) except -1 nogil


cdef inline double narrow_rounding() noexcept nogil:
    return 2.0**-53


cdef inline double wide_petal_noise() noexcept nogil:
    # The unit in which `sizes` count the petals' errors in double-double. A smaller one would compound over five nodes.
    return 2.0**-80
