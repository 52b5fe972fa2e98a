from ..base.spans cimport View
from ..base.workspace cimport Workspace
from ..symbols.recurrence cimport recurrence_error
from .plan cimport Plan


cdef int set_weights(Plan *plan, Workspace work) except -1 nogil
cdef int set_margins(Plan *plan, int e, const View *sizes, Workspace work) except -1 nogil


cdef inline double narrow_rounding() noexcept nogil:
    # The relative error of one rounding in doubles.
    return 2.0**-53


cdef inline int longest_window(const Plan *plan) noexcept nogil:
    cdef int e, longest = 0
    for e in range(5):
        longest = max(longest, plan.minus.windows[e].count, plan.plus.windows[e].count)
    return longest


cdef inline double wide_petal_noise(const Plan *plan) noexcept nogil:
    # The unit in which `sizes` count the petals' errors in double-double. A smaller one would compound over five nodes.
    return 128 * recurrence_error(longest_window(plan))
